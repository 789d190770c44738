"""A metric that is added to its table, and a check that is added to its list, reach all outputs."""

import json
from dataclasses import dataclass

import numpy as np
import pytest
from sklearn.metrics import recall_score

import ovl_audit as oa
from ovl_audit.auditing.checks import CHECKS
from ovl_audit.check import Check, Outcome
from ovl_audit.performance.measured import Measured
from ovl_audit.performance.metrics import METRICS, Metric
from ovl_audit.performance.task import confusion, expected_confusion
from tests.evidently_plugin import loans


def measure_specificity(task, rows):
    hits, _, true = (count[1 - task.scored[0]] for count in confusion(task, rows))
    return Measured.of_score(hits / true, true) if true else None


def expect_specificity(task, rows, losses):
    hits, _, true = (count[1 - task.scored[0]] for count in expected_confusion(task, rows, losses))
    return hits / true if true else None


SPECIFICITY = Metric("specificity", "true negative rate", measure_specificity, expect_specificity)


@dataclass(frozen=True)
class TooOld:
    rows: int

    def merge(self, other):
        return TooOld(self.rows + other.rows)


@dataclass(frozen=True)
class AgeCheck(Check[TooOld]):
    name = "age_limit"
    totals_type = TooOld

    def count(self, reference, rows):
        return TooOld(int(np.sum(rows.fields["age"] > 5)))

    def conclude(self, context, totals):
        return Outcome(totals, "drift" if totals.rows else "clean")


@pytest.fixture(scope="module", autouse=True)
def extended():
    METRICS[SPECIFICITY.name] = SPECIFICITY
    CHECKS.append(AgeCheck)
    yield
    CHECKS.remove(AgeCheck)
    del METRICS[SPECIFICITY.name]


@pytest.fixture(scope="module")
def folder(extended, tmp_path_factory):
    folder = tmp_path_factory.mktemp("extended")
    model = loans.save_model(folder / "model.onnx")
    return oa.Baseline.fit(model, loans.clean(0), label="label").save(folder / "baseline")


@pytest.fixture(scope="module")
def current():
    """Too few rows are too old for any other check to notice."""
    rows = loans.clean(1)
    rows.loc[:1, "age"] = 5.5
    return rows


@pytest.fixture(scope="module")
def result(folder, current):
    return oa.Baseline.load(folder).audit(current)


def test_they_reach_the_result_and_the_report(result, current):
    true = recall_score(current["label"], result.rows["predicted"], pos_label=0)
    assert result.performance.metrics["specificity"].actual == pytest.approx(true)
    assert (result.verdict, result.drift.detected) == ("drift", False)
    assert result.to_dict()["age_limit"] == {"rows": 2}
    for page in (result.html(), result.summary()):
        assert "True negative rate" in page
        assert f"{true:.1%}" in page
        assert "Age limit: Drift; rows: 2." in page


def test_they_reach_a_monitor_and_outlast_late_labels_and_saving(folder, current, result, tmp_path):
    monitor = oa.Monitor(oa.Baseline.load(folder))
    assert monitor.audit(current.drop(columns="label"), name="1").verdict == "drift"
    monitor.add_labels("1", current["label"].to_numpy())
    [window] = oa.Monitor.load(monitor.save(tmp_path)).windows
    assert (window.verdict, window.verdicts["age_limit"]) == ("drift", "drift")
    assert window.gate("drift").status == "failed"
    assert window.performance.metrics["specificity"] == result.performance.metrics["specificity"]


def test_they_reach_mlflow(result, tmp_path):
    mlflow = pytest.importorskip("mlflow")
    from ovl_audit_mlflow import audit_thresholds
    from ovl_audit_mlflow.recording import record

    client = mlflow.MlflowClient(f"sqlite:///{tmp_path.as_posix()}/mlflow.db")
    experiment = client.create_experiment("trial", (tmp_path / "artifacts").as_uri())
    run_id = client.create_run(experiment).info.run_id
    record(client, run_id, result, name="current", model=None)
    logged = client.get_run(run_id).data
    assert json.loads(logged.tags["ovl.verdicts"])["age_limit"] == "drift"
    assert (logged.metrics["ovl/age_limit/rows"], logged.metrics["ovl/verdict_level"]) == (2, 1)
    key = "ovl/performance/specificity_estimate"
    assert logged.metrics[key] == result.performance.metrics["specificity"].estimate
    assert audit_thresholds(min_estimates={"specificity": 0.9})[key].greater_is_better


def test_they_reach_evidently(folder, current, result):
    plugin = pytest.importorskip("ovl_audit_evidently")
    from tests.evidently_plugin.runs import run

    metrics = [
        plugin.OverlapAuditPreset(baseline=folder),
        plugin.EstimatedPerformance(baseline=folder, metric="specificity"),
    ]
    snapshot = run(metrics, None, current)
    specificity = result.performance.metrics["specificity"].estimate
    assert snapshot.dict()["metrics"][-1]["value"] == specificity
    failed = [test.name for test in snapshot.tests_results if test.status.value == "FAIL"]
    assert failed == ["The age_limit check is clean"]
    page = snapshot.get_html_str(as_iframe=False)
    assert "True negative rate" in page
    assert "Age limit" in page
