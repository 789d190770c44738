import json

import numpy as np
import onnxruntime
import pandas as pd
import pytest
from evidently import BinaryClassification, DataDefinition, Dataset, Report
from evidently.metrics.group_by import GroupBy
from evidently.tests import Reference, gte, lte

import ovl_audit as oa
from ovl_audit_evidently import (
    AccuracyCeiling,
    EstimatedPerformance,
    MostSeparableSpace,
    OverlapAuditPreset,
    OverlapDrift,
    PoisonedShare,
    audits,
)
from tests.evidently_plugin import loans
from tests.evidently_plugin.runs import run, statuses, values

REFERENCE = loans.clean(0)
ROLES = DataDefinition(
    id_column="number",
    timestamp="when",
    classification=[BinaryClassification(target="label", prediction_probas="risk")],
)


def with_roles(frame, start):
    """Add columns that all drift, and that the model could not be fed."""
    steps = start + np.arange(len(frame))
    return frame.assign(number=steps % 700 + start, when=1.5 * steps, risk=start / 9000)


def test_the_preset_reports_what_the_audit_finds(loan_model):
    current = loans.poisoned(1)
    snapshot = run([OverlapAuditPreset(model=loan_model, label="label", q=0)], REFERENCE, current)
    audit = oa.audit(loan_model, REFERENCE, current, label="label", q=0)
    assert values(snapshot) == {
        "OverlapDrift": audit.drift.overlap_certified,
        "AccuracyCeiling": audit.accuracy.ceiling,
        "PoisonedShare": audit.poison.rate,
        "MostSeparableSpace": audit.most_separable.overlap_bound,
        "EstimatedPerformance": audit.performance.estimate,
    }
    assert audit.poison.rate == pytest.approx(loans.POISONED_SHARE, abs=0.03)
    assert statuses(snapshot) == ["FAIL", "FAIL", "FAIL", "WARNING", "FAIL"]


def test_clean_data_passes_every_default_test_and_is_strict_json(loan_model):
    metrics = (
        OverlapDrift,
        AccuracyCeiling,
        PoisonedShare,
        MostSeparableSpace,
        EstimatedPerformance,
    )
    reference, current = with_roles(REFERENCE, 0), with_roles(loans.clean(1), 5000)
    snapshot = run(
        [m(model=str(loan_model)) for m in metrics], reference, current, definition=ROLES
    )
    assert statuses(snapshot) == ["SUCCESS"] * 5
    assert "NaN" not in snapshot.dumps()


def test_harmless_drift_fails_only_the_drift_test(loan_baseline):
    found = statuses(run([OverlapAuditPreset(baseline=loan_baseline)], None, loans.drifted(1)))
    assert found[0] == "FAIL"
    assert "FAIL" not in found[1:]


def test_the_preset_runs_the_model_no_more_than_one_audit_does(loan_model, monkeypatch):
    calls, original = [], onnxruntime.InferenceSession.run
    monkeypatch.setattr(
        onnxruntime.InferenceSession, "run", lambda *a, **k: calls.append(1) or original(*a, **k)
    )
    oa.audit(loan_model, REFERENCE, loans.clean(1), label="label")
    for_one_audit = len(calls)
    run([OverlapAuditPreset(model=loan_model, label="label")], REFERENCE, loans.clean(1))
    assert len(calls) == 2 * for_one_audit > 0


def test_one_report_run_twice_audits_each_batch():
    report = Report([OverlapDrift()], include_tests=True)
    found = [statuses(report.run(data, REFERENCE)) for data in (loans.clean(1), loans.drifted(1))]
    assert found == [["SUCCESS"], ["FAIL"]]


def test_metrics_that_differ_in_one_option_do_not_share_a_result():
    metrics = [
        OverlapDrift(columns=["age"]),
        OverlapDrift(columns=["age"], min_effect=0.9),
        OverlapDrift(columns=["fee", "term"]),
    ]
    current = loans.clean(1).assign(age=lambda frame: frame.age.abs().clip(upper=1.5))
    assert statuses(run(metrics, REFERENCE, current)) == ["FAIL", "SUCCESS", "SUCCESS"]


def test_a_definition_on_one_side_is_enough():
    current = Dataset.from_pandas(with_roles(loans.clean(1), 5000), ROLES)
    assert statuses(run([OverlapDrift()], with_roles(REFERENCE, 0), current)) == ["SUCCESS"]


def test_columns_that_the_definition_leaves_out_are_not_compared_unless_named():
    definition = DataDefinition(numerical_columns=["fee", "term"])
    metrics = [OverlapDrift(), OverlapDrift(columns="age")]
    snapshot = run(metrics, REFERENCE, loans.drifted(1), definition=definition)
    assert statuses(snapshot) == ["SUCCESS", "FAIL"]


def test_declared_codes_are_categories_whether_int_or_float():
    codes = np.random.default_rng(0).integers(0, 30, (2, 1000)) * 100
    reference = pd.DataFrame({"postcode": codes[0]})
    definition = DataDefinition(categorical_columns=["postcode"])
    for offset, expected in ((0.0, "SUCCESS"), (1.0, "FAIL")):
        current = pd.DataFrame({"postcode": codes[1] + offset})
        snapshot = run([OverlapDrift()], reference, current, definition=definition)
        assert statuses(snapshot) == [expected]


@pytest.mark.parametrize("dtype", ["uint8", "Int64", "Float64", "double[pyarrow]"])
def test_columns_of_a_type_unknown_to_evidently_are_compared(dtype):
    counts = np.random.default_rng(0).integers(0, 50, (2, 500))
    reference, current = (pd.DataFrame({"n": c}).astype(dtype) for c in (counts[0], counts[1] + 25))
    assert values(run([OverlapDrift()], reference, current))["OverlapDrift"] < 0.65


def test_integer_column_names_and_missing_values_are_handled():
    reference, current = map(pd.DataFrame, np.random.default_rng(0).normal(size=(2, 500, 3)))
    current.loc[:200, 1] = np.nan
    snapshot = run([OverlapDrift(), OverlapDrift(columns=[0, 2])], reference, current)
    assert statuses(snapshot) == ["FAIL", "SUCCESS"]


@pytest.mark.slow
def test_an_embedding_block_is_one_metric_with_a_small_payload():
    names = [f"e{i}" for i in range(768)]
    blocks = np.random.default_rng(0).normal(size=(2, 300, 768))
    reference, current = (pd.DataFrame(b, columns=names) for b in (blocks[0], blocks[1] + 0.2))
    definition = DataDefinition(embeddings={"text": names})
    snapshot = run([OverlapDrift(embedding="text")], reference, current, definition=definition)
    assert statuses(snapshot) == ["FAIL"]
    assert len(snapshot.dumps()) < 20_000


def test_tests_follow_evidentlys_switches():
    frames = REFERENCE[["age"]], loans.drifted(1)[["age"]]
    own = OverlapDrift(tests=[gte(0.1), lte(0.1, is_critical=False)])
    assert statuses(run([own], *frames, include_tests=False)) == ["SUCCESS", "WARNING"]
    assert statuses(run([OverlapDrift()], *frames, include_tests=False)) == []
    assert statuses(run([OverlapDrift(tests=[])], *frames)) == []
    assert statuses(run([OverlapAuditPreset(include_tests=False)], *frames)) == []


def test_max_drop_sets_the_ceiling_test(loan_baseline):
    metrics = [AccuracyCeiling(baseline=loan_baseline, q=0, max_drop=drop) for drop in (0.02, 0.5)]
    assert statuses(run(metrics, None, loans.poisoned(1))) == ["FAIL", "SUCCESS"]


def inverted(frame):
    return frame.assign(label=1 - frame.label)


def test_labels_that_prove_a_fall_fail_the_tests_of_accuracy(loan_baseline):
    snapshot = run([OverlapAuditPreset(baseline=loan_baseline)], None, inverted(loans.clean(1)))
    failed = [test.id for test in snapshot.tests_results if test.status.value == "FAIL"]
    assert failed == ["accuracy_may_have_held", "performance_is_not_worse"]
    assert values(snapshot)["EstimatedPerformance"] < values(snapshot)["AccuracyCeiling"] < 0.1
    titles = [widget["title"] for widget in snapshot.dump_dict()["widgets"]]
    assert titles.index("Performance") < titles.index("Overlap with the reference")


def test_labels_fail_the_ceiling_test_against_a_given_p_too(loan_model, tmp_path):
    saved = oa.Baseline.fit(loan_model, REFERENCE[loans.FEATURES], p=0.95).save(tmp_path / "saved")
    metric = AccuracyCeiling(baseline=saved, label="label")
    assert statuses(run([metric], None, inverted(loans.clean(1)))) == ["FAIL"]


@pytest.mark.parametrize(("options", "is_bound"), [({}, False), ({"q": 0}, True)])
def test_accuracy_is_called_at_most_only_under_a_bound(loan_baseline, options, is_bound):
    current = loans.drifted(1)[loans.FEATURES]
    snapshot = run([AccuracyCeiling(baseline=loan_baseline, **options)], None, current)
    assert ("at most" in snapshot.tests_results[0].description) == is_bound
    assert ("at most" in json.dumps(snapshot.dump_dict()["widgets"])) == is_bound


def test_performance_is_any_metric_of_the_model_and_warns_when_unknown(loan_baseline):
    current = loans.clean(1, rows=30)
    metrics = [EstimatedPerformance(baseline=loan_baseline, metric="recall")]
    snapshot = run(metrics, None, current)
    recall = (current.income > current.debt)[current.label == 1].mean()
    assert values(snapshot)["EstimatedPerformance"] == pytest.approx(recall)
    assert statuses(snapshot) == ["WARNING"]
    with pytest.raises(oa.InputError, match="no mae, only accuracy"):
        run([EstimatedPerformance(baseline=loan_baseline, metric="mae")], None, current)


def test_a_regressor_with_more_error_fails(tmp_path):
    model = loans.save_regressor(tmp_path / "margin.onnx")
    reference, fine, hurt = (
        loans.clean(seed).eval(f"label = income - debt + {scale} * age")
        for seed, scale in ((0, 1), (1, 1), (1, 2))
    )
    metric = EstimatedPerformance(model=model, label="label")
    assert statuses(run([metric], reference, fine)) == ["SUCCESS"]
    snapshot = run([metric], reference, hurt)
    assert statuses(snapshot) == ["FAIL"]
    assert values(snapshot)["EstimatedPerformance"] == pytest.approx(2 * hurt.age.abs().mean())


def test_the_definitions_timestamp_can_cut_the_reference_into_windows():
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.arange(1000) // 200, unit="D")
    reference = REFERENCE[["age"]].assign(age=REFERENCE.age + 2 * (days.day % 2), when=days)
    current = loans.clean(1, rows=200)[["age"]].assign(when=pd.Timestamp("2024-01-06"))
    metrics = [OverlapDrift(), OverlapDrift(timestamp="when", window="day")]
    snapshot = run(metrics, reference, current, definition=DataDefinition(timestamp="when"))
    assert statuses(snapshot) == ["FAIL", "SUCCESS"]


def test_each_group_gets_its_own_audit_once_and_a_new_group_spoils_no_other(monkeypatch):
    def towns(seed, **shifts):
        parts = [
            loans.clean(seed + n, 200)[["age"]].add(shift).assign(town=town)
            for n, (town, shift) in enumerate(shifts.items())
        ]
        return pd.concat(parts)

    reference, current = towns(0, York=0, Leeds=0), towns(5, York=0, Leeds=2, Hull=0)
    alone = [
        oa.audit(None, *(f[f.town == town] for f in (reference, current))).drift.overlap_certified
        for town in ("York", "Leeds")
    ]
    audited = []
    monkeypatch.setattr(
        audits, "audit", lambda *a: audited.append(a[2].town.iloc[0]) or oa.audit(*a)
    )
    metrics = [GroupBy(OverlapDrift(), "town"), GroupBy(MostSeparableSpace(), "town")]
    snapshot = run(metrics, reference, current)
    found = [metric["value"] for metric in snapshot.dict()["metrics"]]
    assert found[:3] == pytest.approx([*alone, np.nan], nan_ok=True)
    assert statuses(snapshot) == ["SUCCESS", "FAIL", "ERROR", "SUCCESS", "WARNING", "ERROR"]
    assert "Leeds" in snapshot.tests_results[1].name
    assert audited.count("Leeds") == 1


def test_tests_may_be_relative_to_the_reference(loan_baseline):
    floor, cap = [gte(Reference(absolute=0.05))], [lte(Reference(absolute=0.05))]
    kinds = (EstimatedPerformance, OverlapDrift, AccuracyCeiling, MostSeparableSpace)
    metrics = [kind(baseline=loan_baseline, tests=floor) for kind in kinds]
    metrics.append(PoisonedShare(baseline=loan_baseline, tests=cap))
    assert statuses(run(metrics, REFERENCE, loans.clean(1))) == ["SUCCESS"] * 5
    assert statuses(run(metrics, REFERENCE, loans.poisoned(1))) == ["FAIL"] * 5


def test_the_preset_leaves_out_what_cannot_be_computed_and_says_why(loan_model):
    frames = REFERENCE[loans.FEATURES], loans.clean(1)[loans.FEATURES]
    assert set(values(run([OverlapAuditPreset()], *frames))) == {
        "OverlapDrift",
        "MostSeparableSpace",
    }
    snapshot = run([OverlapAuditPreset(model=loan_model)], *frames)
    assert "AccuracyCeiling" not in values(snapshot)
    assert "no accuracy ceiling" in json.dumps(snapshot.dump_dict()["widgets"])


def test_a_model_without_classes_is_not_cleared_of_backdoors(loan_model):
    frames = REFERENCE[loans.FEATURES], loans.clean(1)[loans.FEATURES]
    snapshot = run([OverlapAuditPreset(model=loan_model, task="embedding")], *frames)
    assert set(values(snapshot)) == {"OverlapDrift", "MostSeparableSpace"}


@pytest.mark.parametrize(
    ("metric", "options", "message"),
    [
        (OverlapDrift, {"colums": ["age"]}, "Did you mean 'columns'"),
        (OverlapAuditPreset, {"alhpa": 0.1}, "Did you mean 'alpha'"),
        (PoisonedShare, {"max_drop": 0.1}, "no option 'max_drop'"),
        (AccuracyCeiling, {"q": 2}, "'q' cannot be 2"),
        (OverlapDrift, {"model": np.zeros(3)}, "must be a path"),
        (OverlapDrift, {"columns": ["a"], "embedding": "b"}, "not both"),
    ],
)
def test_a_bad_option_is_refused_at_once(metric, options, message):
    with pytest.raises(oa.InputError, match=message):
        metric(**options)


@pytest.mark.parametrize(
    ("metric", "reference", "message"),
    [
        (OverlapDrift(), None, "reference_data"),
        (OverlapDrift(columns=["wage"]), REFERENCE, "wage"),
        (OverlapDrift(embedding="text"), REFERENCE, "no embedding 'text'"),
        (AccuracyCeiling(), REFERENCE, "needs a classifier"),
        (EstimatedPerformance(), REFERENCE, "needs a classifier or a regressor"),
        (PoisonedShare(), REFERENCE, "needs a classifier"),
    ],
)
def test_what_is_missing_is_named(metric, reference, message):
    with pytest.raises(oa.InputError, match=message):
        run([metric], reference, loans.clean(1, rows=100))


def test_options_survive_evidentlys_own_serialisation(tmp_path):
    metric = AccuracyCeiling(model=tmp_path / "m.onnx", layers=["a"], q=0.5, max_drop=0.1)
    restored = AccuracyCeiling.parse_raw(metric.json())
    assert restored.get_fingerprint() == metric.get_fingerprint()
    assert restored.settings == {"layers": ["a"], "q": 0.5}
