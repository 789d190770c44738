"""Made-up findings and exhibits, so that the report is tested without running an audit."""

from dataclasses import replace

import numpy as np

from ovl_audit.findings import (
    Accuracy,
    DataOrigin,
    Drift,
    FeatureShift,
    Findings,
    MetricEstimate,
    ModelOrigin,
    Performance,
    Poison,
    Provenance,
    SpaceFinding,
    TriggerExhibit,
    TriggerFinding,
)
from ovl_audit.report.exhibits import Exhibits, Scatter, ScoreSpread
from ovl_audit.rows import Rows
from ovl_audit.spaces import NORMS

HOSTILE = "</script><img src=x onerror=alert(1)>"


def performance(status="usual", source="model", *, metric="accuracy", **fields):
    """A model that was 90% right, or had an MAE of 0.9."""
    value = {"usual": 0.9, "unknown": 0.86, "worse": 0.7}[status]
    value = 1.8 - value if metric == "mae" else value
    actual = value if source == "labels" else None
    lead = MetricEstimate(0.9, value, value - 0.03, value + 0.03, actual, status, 0.88, 0.92)
    labelled = {"labels": 1000, "sampled_labels": 100}.get(source, 0)
    rest = {"metric": metric, "source": source, "metrics": {metric: lead}, "labelled": labelled}
    return Performance(**vars(lead) | rest | fields)


def backdoored(text="amount"):
    """Findings with every part present, and ``text`` wherever a user's words can appear."""
    spaces = tuple(
        SpaceFinding(name, kind, norm, 0.97 - 0.01 * gap, 0.98, gap, 0.9)
        for name, kind, gap in [("input", "input", 2), (text, "hidden", 9), ("output", "output", 4)]
        for norm in NORMS
    )
    return Findings(
        verdicts={"drift": "drift", "backdoor": "backdoor_confirmed"},
        drift=Drift(True, 1e-8, 0.88, 0.79, 0.82, 1e-8, 1e-6, (FeatureShift(text, 0.2, 0, text),)),
        accuracy=Accuracy(0.98, 0.99, 0.8118, 0.8118, 0.0, "backdoor", 0.97, 0.79, is_bound=True),
        spaces=spaces,
        most_separable=spaces[4],
        poison=Poison(
            200,
            0.2,
            0.01,
            text,
            TriggerFinding(
                flip_rate=0.99, control_flip_rate=0.02, kind=text, description=text, rows_tested=500
            ),
            (text,),
        ),
        provenance=Provenance(
            ModelOrigin(text, "a" * 64, (text,)),
            DataOrigin(text, "b" * 64, 2000, 2000),
            DataOrigin(text, "c" * 64, 1000, 1000),
            seed=0,
            settings={"alpha": 0.05, "label": text},
            versions={"ovl-audit": "1"},
        ),
        warnings=(text,),
    )


def clean():
    return replace(
        backdoored(),
        verdicts={"drift": "clean", "backdoor": "clean"},
        drift=Drift(False, 0.6, 0.98, 1.0, 1.0, 0.6, 0.7),
        accuracy=Accuracy(0.98, 0.99, 0.99, 0.99, 0.98, "reference"),
        most_separable=None,
        poison=Poison(0, 0.0, 0.0),
        warnings=(),
    )


def drifted():
    return replace(
        backdoored(),
        verdicts={"drift": "drift", "backdoor": "clean"},
        accuracy=Accuracy(0.98, 0.99, 0.92, 0.81, 0.6, "confidence", 0.9),
        poison=Poison(1, 0.001, 0.001),
    )


def judged(findings, *arguments, **fields):
    return replace(findings, performance=performance(*arguments, **fields))


def mislabelled():
    """Labels prove a fall, though the inputs look the same."""
    findings = judged(clean(), "worse", "labels")
    accuracy = replace(findings.accuracy, ceiling=findings.performance.high, is_bound=True)
    return replace(findings, verdicts={"performance": "drift"}, accuracy=accuracy)


def without_labels(findings):
    return replace(findings, accuracy=Accuracy())


def without_model(findings):
    provenance = replace(findings.provenance, model=None)
    return replace(without_labels(findings), provenance=provenance, spaces=findings.spaces[:3])


def every_kind():
    suspected = replace(
        backdoored(), verdicts={"backdoor": "backdoor_suspected"}, poison=Poison(9, 0.009, 0.01)
    )
    return {
        "confirmed": backdoored(),
        "suspected": suspected,
        "drift": drifted(),
        "clean": clean(),
        "confirmed, worse": judged(backdoored(), "worse"),
        "drift, unknown": judged(drifted(), "unknown"),
        "clean, usual": judged(clean(), "usual", "sampled_labels"),
        "clean, worse": judged(clean(), "worse", "earlier_labels"),
        "mislabelled": mislabelled(),
        "regressor": judged(without_labels(drifted()), "worse", metric="mae"),
        "no labels": without_labels(drifted()),
        "no model, drift": without_model(drifted()),
        "no model, clean": without_model(clean()),
    }


def exhibits(before, after, *, points=500, text="amount"):
    """Exhibits in which the rows ``after`` are both the suspects and the trigger's work."""
    rng = np.random.default_rng(0)
    flagged = rng.random(points) < 0.2
    cloud = rng.normal(size=(2, points, 2)).astype(np.float32)
    cloud[1, flagged, 0] += 6
    rows = len(before)
    shown = (np.arange(rows), np.full(rows, text, dtype=object), np.full(rows, 0.001))
    return Exhibits(
        ScoreSpread(-cloud[0, :, 0], -cloud[1, :, 0], -3.0),
        Scatter(text, cloud[0], cloud[1], flagged),
        Rows(after.fields, **dict(zip(("positions", "predicted", "p_value"), shown, strict=True))),
        before,
        TriggerExhibit({}, before, after),
    )


def image_exhibits(shape=(1, 28, 28), *, rows=12, **options):
    before = np.random.default_rng(0).random((rows, *shape), dtype=np.float32)
    after = before.copy()
    after[..., -3:, -3:] = 1
    return exhibits(Rows({"x": before}), Rows({"x": after}), **options)


def table_exhibits(text="amount", *, columns=5, **options):
    rng = np.random.default_rng(0)
    fields = {f"c{i}": rng.normal(size=12) for i in range(columns)}
    fields |= {text: rng.normal(size=12), "city": np.array([text, None] * 6, dtype=object)}
    after = fields | {text: np.full(12, 77.0)}
    return exhibits(Rows(fields), Rows(after), text=text, **options)
