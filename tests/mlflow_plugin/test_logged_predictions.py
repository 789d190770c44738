import pytest

import ovl_audit as oa
from ovl_audit_mlflow.hooks import tick
from tests.auditing.logs import CHURN, churn, prices
from tests.mlflow_plugin.stores import evaluate, findings, runs, write_config

pytestmark = pytest.mark.filterwarnings("ignore:Hint. Inferred schema")
ASKED = {"targets": "y", "predictions": "predicted"}
STUCK = churn(1).assign(predicted="churned")


@pytest.mark.parametrize("kept", [["a", "b"], []])
def test_predictions_stand_in_for_the_model(client, kept):
    reference, current = (log[[*kept, "predicted", "y"]] for log in (churn(0), STUCK))
    result, run = evaluate(None, current, reference, **ASKED, model_type="classifier")

    assert result.metrics["ovl/performance_actual"] == pytest.approx((STUCK.y == "churned").mean())
    assert run.data.tags["ovl.performance_status"] == "worse"
    assert "backdoor" not in run.data.tags["ovl.verdicts"]


def test_the_model_type_sets_the_task(client):
    reference, current = ((prices(seed) / 20).round() for seed in (0, 1))
    result, _ = evaluate(None, current, reference, **ASKED, model_type="regressor")
    assert findings(result)["performance"]["metric"] == "mae"


def test_a_baseline_of_logs_takes_the_predictions_under_any_name(client, tmp_path):
    folder = oa.Baseline.fit(None, churn(0), **CHURN).save(tmp_path / "baseline")
    current = STUCK.rename(columns={"predicted": "answer"})
    result, _ = evaluate(None, current, folder, targets="y", predictions="answer")
    assert result.metrics["ovl/performance_level"] == 2
    assert result.metrics["ovl/performance/roc_auc_estimate"] > 0.9


@pytest.mark.parametrize(
    ("reference", "current", "cause"),
    [
        (churn(0).drop(columns="predicted"), STUCK, "the reference has only"),
        (churn(0), STUCK.assign(predicted=STUCK.predicted.mask(STUCK.a > 2)), "missing values"),
    ],
)
def test_unusable_predictions_are_left_out_with_a_warning(client, reference, current, cause):
    result, _ = evaluate(None, current, reference, **ASKED, config={"pos_label": "churned"})
    warning = findings(result)["warnings"][0]
    assert "'predicted' were left out" in warning
    assert cause in warning
    assert "ovl/performance_level" not in result.metrics


@pytest.mark.parametrize(("gate", "exit_status"), [("performance", 1), ("backdoor", 2)])
def test_a_schedule_reads_logs_through_its_options(client, tmp_path, gate, exit_status):
    churn(0).to_parquet(tmp_path / "reference.parquet")
    config = write_config(tmp_path, {"options": CHURN}, fail_on=gate)
    STUCK.to_parquet(tmp_path / "incoming" / "day-1.parquet")

    assert tick(config) == exit_status
    (run,) = runs(client)
    assert run.data.tags["ovl.performance_status"] == "worse"
