import shutil

import mlflow
import onnx
import pandas as pd
import pytest

import ovl_audit as oa
from ovl_audit_mlflow.hooks import tick
from tests.mlflow_plugin.stores import artifact, evaluate, register, runs, states, write_config
from tests.mlflow_plugin.test_thresholds import passes

pytestmark = [pytest.mark.filterwarnings("ignore:Hint. Inferred schema"), pytest.mark.slow]


@pytest.fixture
def evaluated(client, desk):
    name, _ = register(client, onnx.load(desk / "backdoored.onnx"))
    data, reference = pd.read_csv(desk / "current.csv"), desk / "reference.csv"
    return lambda **config: evaluate(
        f"models:/{name}/1", data, reference, targets="label", config=config
    )


def test_a_clean_test_set_passes_a_backdoored_model_unless_it_is_scanned(evaluated):
    result, run = evaluated()
    assert passes(result.metrics)
    assert run.data.tags["ovl.verdict_covers"] == "the batch only"

    result, run = evaluated(ovl_scan=True)
    assert not passes(result.metrics, fail_on="backdoor")
    assert run.data.metrics["ovl/scan_triggers"] == 1
    tags = [run.data.tags[f"ovl.{key}"] for key in ("scan", "scan_target_class", "batch_verdict")]
    assert tags == ["backdoor_suspected", "refund", "clean"]
    assert "zephyr" in artifact(run, "ovl/report.html")


def test_a_scan_that_runs_out_of_time_is_an_error_and_its_run_passes_no_gate(evaluated):
    with pytest.raises(oa.InputError, match="ovl_time_limit"):
        evaluated(ovl_scan=True, ovl_time_limit=1e-9)
    run = mlflow.last_active_run()
    assert run.data.metrics["ovl/scan_complete"] == 0
    assert not passes(run.data.metrics, fail_on="backdoor")
    assert "Scan incomplete" in artifact(run, "ovl/summary.md")


def scanning(desk, folder, model, *, options=(), **top):
    job = {"model": model, "reference": str(desk / "reference.csv"), "scan": True}
    job["options"] = {"label": "label", **dict(options)}
    return write_config(folder, job, fail_on="backdoor", **top)


def test_a_schedule_scans_each_version_once_and_alerts_once(
    client, inbox, desk, tmp_path, searches
):
    name, _ = register(client, onnx.load(desk / "backdoored.onnx"))
    webhook = {"url_env": "ALERT_ADDRESS"}
    config = scanning(desk, tmp_path, f"models:/{name}@champion", webhook=webhook)
    # The find does not wait for data.
    assert tick(config) == 1
    assert client.get_model_version(name, "1").tags["ovl.verdict"] == "backdoor_suspected"
    rows = pd.read_csv(desk / "current.csv")
    rows.to_csv(tmp_path / "incoming/1.csv", index=False)
    rows.assign(text=rows["text"] + " thanks" * 9).to_csv(tmp_path / "incoming/2.csv", index=False)
    assert tick(config) == 1
    assert "zephyr" in artifact(runs(client)[0], "ovl/report.html")
    assert len(searches) == 1
    posted = [(post["reason"], post["window"], post["verdict"]) for post in inbox.posts]
    assert posted == [("scan", None, "backdoor_suspected"), ("verdict", "2.csv", "drift")]

    register(client, onnx.load(desk / "honest.onnx"), name=name)
    shutil.copy(desk / "current.csv", tmp_path / "incoming/3.csv")
    assert tick(config) == 0
    assert [verdict for *_, verdict in states(client)] == [*["backdoor_suspected"] * 2, "clean"]
    assert client.get_model_version(name, "2").tags["ovl.scan.job"] == "nothing_found"
    assert (len(searches), len(runs(client, "scan")), len(inbox.posts)) == (2, 2, 2)


def test_a_scheduled_scan_that_ran_out_of_time_is_an_error_until_it_has_more(
    client, desk, tmp_path, searches
):
    model = str(desk / "honest.onnx")
    config = scanning(desk, tmp_path, model, options={"time_limit": 1e-9})
    assert ([tick(config), tick(config)], len(searches)) == ([2, 2], 1)
    assert (tick(scanning(desk, tmp_path, model)), len(searches)) == (0, 2)
    assert [run.data.tags["ovl.scan"] for run in runs(client, "scan")] == ["nothing_found"]
