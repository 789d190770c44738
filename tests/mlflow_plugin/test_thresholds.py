from dataclasses import replace

import mlflow
import pytest
from mlflow.models.evaluation.validation import ModelValidationFailedException

import ovl_audit as oa
from examples.mlflow.promote import promote
from ovl_audit_mlflow import audit_thresholds
from ovl_audit_mlflow.metrics import audit_metrics, audit_tags, performance_metrics
from tests.mlflow_plugin.stores import labelled, log_onnx, register, table
from tests.model.graphs import tiny_classifier


def passes(figures, **limits):
    try:
        result = mlflow.models.EvaluationResult(figures, {})
        mlflow.validate_evaluation_results(audit_thresholds(**limits), result)
    except ModelValidationFailedException:
        return False
    return True


@pytest.mark.parametrize(
    ("fail_on", "passing"), [("drift", ["clean"]), ("backdoor", ["clean", "drift"])]
)
def test_the_gate_passes_only_milder_verdicts(poisoned, fail_on, passing):
    figures = {v: audit_metrics(replace(poisoned, verdicts={"any": v})) for v in oa.VERDICTS}
    assert [v for v in oa.VERDICTS if passes(figures[v], fail_on=fail_on)] == passing


@pytest.mark.parametrize(
    ("option", "key", "good", "bad"),
    [
        ("min_ceiling", "ovl/accuracy_ceiling", 0.6, 0.4),
        ("min_overlap", "ovl/overlap_certified", 0.6, 0.4),
        ("max_flagged_rate", "ovl/flagged_rate", 0.4, 0.6),
    ],
)
def test_a_limit_fails_on_a_bad_or_missing_figure_and_on_a_backdoor(option, key, good, bad):
    clean, limit = {"ovl/verdict_level": 0.0}, {option: 0.5}
    assert passes({**clean, key: good}, **limit)
    assert not passes({**clean, key: bad}, **limit)
    assert not passes(clean, **limit)
    assert not passes({"ovl/verdict_level": 2.0, key: good}, fail_on="backdoor", **limit)


def test_an_evaluation_with_no_audit_fails():
    assert not passes({"accuracy_score": 1.0})


@pytest.mark.parametrize("verdict", oa.VERDICTS)
@pytest.mark.parametrize("status", ["usual", "unknown", "worse", None])
def test_the_performance_gate_fails_on_harm_on_a_backdoor_and_on_no_estimate(
    poisoned, verdict, status
):
    performance = status and replace(poisoned.performance, status=status)
    figures = audit_metrics(replace(poisoned, verdicts={"any": verdict}, performance=performance))
    expected = verdict in ("clean", "drift") and status in ("usual", "unknown")
    assert passes(figures, fail_on="performance") == expected


def test_inverted_labels_fail_every_gate_on_accuracy():
    baseline = oa.Baseline.fit(tiny_classifier(), labelled(seed=0), label="target")
    current = labelled(seed=1)
    right, wrong = map(baseline.audit, (current, current.assign(target=(current.target + 1) % 3)))
    for limits in (
        {"fail_on": "drift"},
        {"fail_on": "performance"},
        {"fail_on": "backdoor", "min_ceiling": 0.9},
        {"fail_on": "backdoor", "min_estimates": {"f1": 0.9}},
    ):
        assert passes(audit_metrics(right), **limits)
        assert not passes(audit_metrics(wrong), **limits)
    assert audit_tags(wrong)["ovl.performance_status"] == "worse"
    assert audit_tags(wrong)["ovl.performance_source"] == "labels"


def test_a_regressors_errors_are_logged_and_gated_from_above():
    reference, current = (table(seed=s).eval(f"y = a + {s + 1} * b") for s in (0, 1))
    result = oa.audit(lambda rows: rows["a"].to_numpy(), reference, current, label="y")
    figures, error = performance_metrics(result.performance), 2 * current.b.abs().mean()
    for name in ("performance_estimate", "performance_actual", "performance/mae_estimate"):
        assert figures[f"ovl/{name}"] == pytest.approx(error)
    assert figures["ovl/performance_low"] < error < figures["ovl/performance_high"]
    assert figures["ovl/performance_reference"] == pytest.approx(reference.b.abs().mean())
    assert figures["ovl/performance_level"] == figures["ovl/performance/rmse_level"] == 2
    for limit, expected in ((error + 0.1, True), (error - 0.1, False)):
        gate = {"fail_on": "backdoor", "max_estimates": {"mae": limit}}
        assert passes(audit_metrics(result), **gate) == expected


@pytest.mark.parametrize(
    "limits",
    [
        {"fail_on": "never"},
        {"min_ceiling": 90},
        {"min_estimates": {"mae": 0.5}},
        {"min_estimates": {"f1": 80}},
        {"min_estimates": 0.8},
        {"max_estimates": {"mae": "2"}},
    ],
)
def test_bad_limits_are_refused(limits):
    with pytest.raises(oa.InputError, match=next(iter(limits))):
        audit_thresholds(**limits)


@pytest.mark.filterwarnings("ignore:Hint. Inferred schema")
def test_the_example_moves_the_alias_only_when_the_audit_passes(client):
    name, _ = register(client)
    log_onnx(register_as=name)
    labelled(seed=0).to_parquet("reference.parquet")
    for shift, champion in ((2, "1"), (0, "2")):
        labelled(seed=1, shift=shift).to_parquet("current.parquet")
        moved = promote(name, "2", "reference.parquet", "current.parquet", label="target")
        assert moved == (champion == "2")
        assert client.get_model_version_by_alias(name, "champion").version == champion


@pytest.mark.parametrize(("offset", "is_passed"), [(1000, False), (1.6, True)])
def test_only_a_model_that_does_not_match_its_labels_lacks_the_level(offset, is_passed):
    rows = table(seed=0).eval("y = a + b")
    result = oa.audit(lambda rows: rows["a"].to_numpy() + offset, rows, rows, label="y")
    figures = audit_metrics(result)
    assert result.performance.no_skill
    assert ("ovl/performance_level" in figures) == is_passed
    assert passes(figures, fail_on="performance") == is_passed
