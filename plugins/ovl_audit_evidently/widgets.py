"""What each metric shows. Only counters and tables, which Evidently draws as plain text."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import pandas as pd
from evidently.legacy.model.widget import BaseWidgetInfo
from evidently.legacy.renderers.html_widgets import CounterData, counter, table_data

from ovl_audit import METRICS, AuditResult, describe_cause

if TYPE_CHECKING:
    from ovl_audit import MetricEstimate, ModelScan, Performance

SOURCES = {
    "model": "estimated without labels",
    "earlier_labels": "estimated with earlier labels",
    "sampled_labels": "by a sample of labels",
    "labels": "by the labels",
}
_MAX_LINES = 20
_MAX_SUSPECTS = 10
_MAX_TEXT = 600
_NORMS: dict[Any, str] = {"l1": "L1", "l2": "L2", "linf": "L∞"}
_Q_SOURCES = {
    "user": "set by you",
    "backdoor": "from the backdoor verdict",
    "confidence": "from the estimate without labels",
    "reference": "as on the reference",
}


def verdict(result: AuditResult) -> list[BaseWidgetInfo]:
    """Show the verdict in plain words."""
    text = f"{result.headline} {result.scope}".strip()
    label = _spelt(result.verdict)
    if result.verdict == "incomplete":
        label = "No verdict: scan incomplete"
    return [_counters("", {text: label})]


def causes(result: AuditResult) -> list[BaseWidgetInfo]:
    """List what hurts the model, the most harmful first."""
    rows = [
        (describe_cause(cause, result.performance), f"{cause.rows:,}") for cause in result.causes
    ]
    return _table("", ("Cause", "Rows"), rows)


def segments(result: AuditResult) -> list[BaseWidgetInfo]:
    """Show the headline metric for each value of the columns that ``segments`` names."""
    if result.performance is None:
        return []
    name = result.performance.metric
    shown = []
    for column, group in groupby(result.segments, attrgetter("column")):
        rows = [
            (s.value, f"{s.rows:,}", figure(name, m.current), figure(name, m.reference), s.status)
            for s in group
            if (m := s.metrics.get(name))
        ]
        header = (inert(column), "Rows", METRICS[name].title, "Reference", "Status")
        shown += _table("", header, rows)
    return shown


def check(result: AuditResult, name: str) -> list[BaseWidgetInfo]:
    """Show one check's verdict, and its numbers if it has no metric of its own."""
    numbers = result.numbers(name) if name in result.other_sections else {}
    figures = {key.replace("_", " "): f"{value:,.6g}" for key, value in numbers.items()}
    return [_counters(_spelt(name), {"verdict": _spelt(result.verdicts[name]), **figures})]


def scan(found: "ModelScan") -> list[BaseWidgetInfo]:
    """Show a scan's outcome, its triggers and leads, and what it did and did not search."""
    figures = {
        "outcome": _spelt(found.verdict),
        "triggers": str(len(found.triggers)),
        "candidate triggers, which do not affect the verdict": str(len(found.leads)),
    }
    shown = [_counters("Scan of the model", figures)]
    for title, finds in (("Trigger", found.triggers), ("Candidate trigger", found.leads)):
        rows = [
            (
                each.description,
                each.target,
                f"{each.flip_rate:.1%} of {each.rows_tested:,}",
                f"{each.effect} {each.evidence}".strip(),
            )
            for each in finds
        ]
        shown += _table("", (title, "Target class", "Attack success rate", "Evidence"), rows)
        nodes = [(each.description, ", ".join(each.nodes)) for each in finds if each.nodes]
        shown += _table("", (title, "Nodes"), nodes)
    shown += _table("", ("Why the scan is incomplete",), [(line,) for line in found.unjudged])
    for title, lines in (("Searched", found.searched), ("Not searched", found.not_searched)):
        shown += _table("", (title,), [(line,) for line in lines])
    return shown


def _spelt(verdict: str) -> str:
    return verdict.replace("_", " ").capitalize()


def heading(text: str) -> list[BaseWidgetInfo]:
    """Say which group the widgets below are for."""
    return [_counters("", {text: ""})]


def failure(error: Exception) -> list[BaseWidgetInfo]:
    """Say why there is no result."""
    return _table("", ("Not audited",), [(error,)])


def performance(whole: "Performance", name: str, found: "MetricEstimate") -> list[BaseWidgetInfo]:
    """Set one metric against the reference, over a table of all."""
    figures = {
        "status": found.status.capitalize(),
        f"{METRICS[name].title} now, {SOURCES[whole.source]}": figure(name, found.estimate),
        "95% interval": interval(name, found),
        "on the reference": figure(name, found.reference),
    }
    header = ("Metric", "Now", "95% interval", "Reference", "Status")
    rows = [
        (METRICS[n].title, figure(n, m.estimate), interval(n, m), figure(n, m.reference), m.status)
        for n, m in whole.metrics.items()
    ]
    return [
        _counters("Performance", figures),
        *_table("", header, rows),
        *_table("", ("Rare classes whose recall fell",), [(c,) for c in whole.worse_classes]),
    ]


def figure(metric: str, value: float | None) -> str:
    """Write a metric's value as the audit's own report does."""
    return "undefined" if value is None else METRICS[metric].format(value)


def interval(metric: str, found: "MetricEstimate") -> str:
    """Spell an estimate's interval, if it has one."""
    if found.low is None:
        return ""
    return f"{figure(metric, found.low)} to {figure(metric, found.high)}"


def drift(result: AuditResult) -> list[BaseWidgetInfo]:
    """Show the test's outcome and the features that moved."""
    found = result.drift
    figures = {
        "drift": "Detected" if found.detected else "Not detected",
        "overlap, at most": f"{found.overlap_certified:.1%}",
        "overlap, estimated": f"{found.overlap_estimate:.1%}",
        "p-value": f"{found.p_value:.2g}",
    }
    alpha = result.provenance.settings["alpha"]
    moved = [
        (f.name, f.change, f"{f.shift:.1%}", f"{f.p_value:.2g}")
        for f in found.features
        if f.shift > 0 and f.p_value <= alpha
    ]
    predictions = [(result.predictions.description,)] if result.predictions else []
    return [
        _counters("Overlap with the reference", figures),
        *_table("", ("Predictions",), predictions),
        *_table("Features that moved", ("Feature", "Change", "Shift", "p-value"), moved),
    ]


def warnings(result: AuditResult) -> list[BaseWidgetInfo]:
    """List what limited the audit."""
    return _table("", ("Warnings",), [(warning,) for warning in result.warnings])


def ceiling(result: AuditResult) -> list[BaseWidgetInfo]:
    """Set the ceiling against the reference accuracy, with its assumption."""
    accuracy = result.accuracy
    shares = {
        "on the reference": accuracy.reference,
        "now, at most" if accuracy.is_bound else "ceiling, with a guessed q": accuracy.ceiling,
        "now, by the labels": accuracy.actual,
    }
    shown = _counters("Accuracy", {k: f"{v:.1%}" for k, v in shares.items() if v is not None})
    basis = (
        f"assumes an accuracy of q = {accuracy.q:.1%} on the shifted rows, "
        f"{_Q_SOURCES[accuracy.q_source or 'user']}"
    )
    if accuracy.is_bound and result.performance and result.performance.fall_is_measured:
        basis = "is no higher than the labels allow"
    shown.details = f"The ceiling {basis}. It cannot show that accuracy is fine."
    return [shown]


def poison(result: AuditResult) -> list[BaseWidgetInfo]:
    """Show how many rows are flagged, the evidence for a backdoor, and the worst rows."""
    found = result.poison
    figures = {f"of rows flagged ({found.flagged:,})": f"{found.rate:.1%}"}
    if found.target_class is not None:
        figures["target class"] = str(found.target_class)
    if found.trigger is not None:
        figures["attack success rate of the pattern"] = f"{found.trigger.flip_rate:.1%}"
        figures["attack success rate of a control"] = f"{found.trigger.control_flip_rate:.1%}"
    place = ("Position", "Id") if result.id_column else ("Position",)
    return [
        _counters("Poisoned or unusual rows", figures),
        *_table("", ("Evidence",), [(sentence,) for sentence in found.evidence]),
        *_table("Most suspicious rows", (*place, "Predicted", "p-value"), _suspects(result)),
    ]


def _suspects(result: AuditResult) -> list[tuple[object, ...]]:
    if not result.poison.flagged:
        return []
    pieces = (p[p["flagged"] == 1].nsmallest(_MAX_SUSPECTS, "score") for p in result.iter_rows())
    worst = pd.concat(pieces).nsmallest(_MAX_SUSPECTS, "score")
    predicted = worst["predicted"].astype(object).where(worst["predicted"].notna(), "")
    place = [worst[column] for column in ("row", result.id_column) if column]
    return list(zip(*place, predicted, worst["p_value"].map("{:.2g}".format), strict=True))


def spaces(result: AuditResult) -> list[BaseWidgetInfo]:
    """Name the most separable space, over a table of spaces by norms."""
    best = result.most_separable
    figures = {"no space shows drift": "None"}
    if best is not None:
        where = "visible in the raw input" if best.kind == "input" else "inside the model"
        figures = {f"{_NORMS[best.norm]} norm; {where}": best.name}
    cells = {
        (s.name, s.norm): f"{s.overlap_bound:.3f} ({s.noise_floor:.3f})" for s in result.spaces
    }
    names = dict.fromkeys(space.name for space in result.spaces)
    rows = [(name, *(cells.get((name, norm), "") for norm in _NORMS)) for name in names]
    header = ("Overlap bound (noise floor)", *_NORMS.values())
    return [_counters("Most separable space", figures), *_table("", header, rows)]


def _counters(title: str, figures: dict[str, str]) -> BaseWidgetInfo:
    counters = [CounterData(inert(label), inert(value)) for label, value in figures.items()]
    return counter(title=title, counters=counters)


def _table(
    title: str, header: Iterable[str], rows: Sequence[Sequence[object]]
) -> list[BaseWidgetInfo]:
    data = [[inert(cell) for cell in row] for row in rows[:_MAX_LINES]]
    if len(rows) > _MAX_LINES:
        data.append([f"and {len(rows) - _MAX_LINES:,} more"])
    return [table_data(title=title, column_names=list(header), data=data)] if data else []


def inert(value: object) -> str:
    """Keep text from closing the script element that Evidently pastes it into unescaped.

    A word joiner after each ``<`` stops it opening a tag, and cannot be seen.
    """
    text = str(value)
    if len(text) > _MAX_TEXT:
        text = f"{text[:_MAX_TEXT]}…"
    return text.replace("<", "<\N{WORD JOINER}")
