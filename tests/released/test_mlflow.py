"""A released detector and schedule go on working, and runs keep their names."""

import os
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ovl_audit as oa
from tests.released import names
from tests.released.names import FOLDER, RELEASED, command, key_paths

pytestmark = pytest.mark.slow

mlflow = pytest.importorskip("mlflow")
plugin = pytest.importorskip("ovl_audit_mlflow")


WITH_LABELS = pytest.mark.parametrize("client", ["schedule_with_labels"], indirect=True)


@pytest.fixture
def client(request, tmp_path, monkeypatch):
    """A released store, restored in the working folder and upgraded as MLflow asks of users."""
    from mlflow.db import commands

    shutil.copytree(FOLDER / getattr(request, "param", "schedule"), tmp_path, dirs_exist_ok=True)
    dump = (tmp_path / "mlflow.sql").read_text(encoding="utf-8")
    dump = dump.replace("file:///FOLDER", tmp_path.as_uri()).replace("/FOLDER", tmp_path.as_posix())
    with closing(sqlite3.connect(tmp_path / "mlflow.db")) as database:
        database.executescript(dump)
    uri = f"sqlite:///{tmp_path.as_posix()}/mlflow.db"
    commands.main(["upgrade", uri], standalone_mode=False)
    for name in [name for name in os.environ if name.startswith("MLFLOW_") and "TELEM" not in name]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    monkeypatch.chdir(tmp_path)
    return mlflow.MlflowClient(uri)


@pytest.fixture
def inbox(monkeypatch):
    from tests.mlflow_plugin.servers import Inbox

    with Inbox() as inbox:
        monkeypatch.setenv("ALERT_ADDRESS", inbox.address)
        monkeypatch.setenv("ALERT_TOKEN", "token")
        yield inbox


def runs(client, job, kind="window", experiment="watch"):
    query = f"tags.`ovl.audit` = '{job}' and tags.`ovl.kind` = '{kind}' and status = 'FINISHED'"
    return client.search_runs([client.get_experiment_by_name(experiment).experiment_id], query)


def windows(client, job):
    return sorted((run.data.tags["ovl.window"], run.info.run_id) for run in runs(client, job))


def run_names(client, run):
    def artifacts(folder=None):
        for entry in client.list_artifacts(run.info.run_id, folder):
            yield from artifacts(entry.path) if entry.is_dir else [entry.path]

    tags = [key for key in run.data.tags if not key.startswith("mlflow.")]
    kinds = {"metric": run.data.metrics, "param": run.data.params, "tag": tags}
    return [
        f"{kind} {n}" for kind, found in (kinds | {"artifact": artifacts()}).items() for n in found
    ]


def test_the_package():
    names.assert_package_kept(plugin)
    thresholds = plugin.audit_thresholds(
        fail_on="performance",
        min_ceiling=0.5,
        min_overlap=0.5,
        max_flagged_rate=0.5,
        min_estimates=dict.fromkeys(["accuracy", "precision", "recall", "f1", "roc_auc"], 0.5),
        max_estimates=dict.fromkeys(["mae", "rmse"], 0.5),
    )
    names.assert_kept("mlflow thresholds", list(thresholds))


def test_a_logged_detector_predicts_as_it_did(tmp_path, monkeypatch):
    model = shutil.copytree(FOLDER / "detector/model", tmp_path / "model")
    # Without the copy of the released code, today's code has to open it.
    (model / "code").mkdir()
    monkeypatch.setattr(sys, "path", list(sys.path))
    rows, then = (pd.read_csv(FOLDER / f"detector/{name}.csv") for name in ("current", "predicted"))
    served = mlflow.pyfunc.load_model(str(model)).predict(rows)
    assert list(served["flagged"]) == list(then["flagged"])
    for now in (served, plugin.load_model(str(model)).score_rows(rows)):
        assert list(now["predicted"]) == list(then["predicted"])
        np.testing.assert_allclose(now["row_score"], then["row_score"], atol=1e-4)
        # Rounding on another CPU can move a row past one of the 80 reference rows.
        np.testing.assert_allclose(now["p_value"], then["p_value"], atol=1 / 80)


def test_a_schedule_goes_on_from_its_store(client, inbox):
    before = {job: windows(client, job) for job in ("files", "days")}
    assert [len(done) for done in before.values()] == [4, 2]
    shutil.copy("incoming/day-3.csv", "incoming/day-5.csv")
    events = pd.read_csv("events.csv")
    pd.concat([events, events.tail(30).assign(at="2024-03-04 12:00")]).to_csv(
        "events.csv", index=False
    )

    assert command("schedule", "audit.toml") == 0

    for job, new, levels in (
        ("files", "day-5.csv", [0, 1, 0, 1, 0]),
        ("days", "2024-03-04", [0] * 3),
    ):
        *old, last = windows(client, job)
        assert (old, last[0]) == (before[job], new)
        [history] = runs(client, job, "history")
        points = client.get_metric_history(history.info.run_id, "ovl/verdict_level")
        assert sorted((point.step, point.value) for point in points) == list(enumerate(levels))
        page = Path(client.download_artifacts(history.info.run_id, "history.html"))
        assert all(name in page.read_text(encoding="utf-8") for name, _ in (*old, last))
    # The alert for day-2 was delivered at the time, and the one for day-4 was refused.
    [alert] = inbox.posts
    assert (alert["window"], alert["verdict"]) == ("day-4.csv", "drift")
    assert inbox.headers[0]["Idempotency-Key"] == alert["id"]
    assert inbox.headers[0]["Authorization"] == "Bearer token"
    alerted = client.get_run(alert["run_id"]).data
    assert alerted.tags["ovl.alerted"] == "drift"
    assert {"ovl.alert_attempt_1", "ovl.alert_attempt_2"} <= set(alerted.params)
    names.assert_kept("webhook id", [alert["id"]])
    names.assert_kept("webhook", key_paths(alert))
    names.assert_kept("mlflow model version", list(client.get_model_version("tiny", "1").tags))
    new_run = client.get_run(windows(client, "files")[-1][1])
    names.assert_kept("mlflow window", run_names(client, new_run))
    names.assert_kept("mlflow history", run_names(client, runs(client, "files", "history")[0]))


@WITH_LABELS
def test_a_schedule_goes_on_with_its_late_labels_and_its_scan(client, inbox, searches):
    before = {job: windows(client, job) for job in ("weeks", "private")}
    [scan] = runs(client, "private", "scan")
    shutil.copy("later/week-3.csv", "labels")
    shutil.copy("later/week-4.csv", "incoming")
    shutil.copy("later/ticket-labels.csv", ".")

    # The stored scan still fails the gate.
    assert command("schedule", "audit.toml") == 1

    assert searches == []
    assert [run.info.run_id for run in runs(client, "private", "scan")] == [scan.info.run_id]
    assert windows(client, "weeks")[:-1] == before["weeks"]
    assert windows(client, "private") == before["private"]
    weeks = [client.get_run(run_id) for _, run_id in windows(client, "weeks")]
    # The last 30 had been waiting for their window.
    labelled = [run.data.metrics["ovl/performance_labelled_rows"] for run in weeks]
    assert labelled == [120, 60, 120, 30]
    statuses = [run.data.tags["ovl.performance_status"] for run in weeks]
    assert statuses == ["usual", "usual", "worse", "worse"]
    assert weeks[2].data.metrics["ovl/accuracy_actual"] == pytest.approx(51 / 120)
    [private] = runs(client, "private")
    assert private.data.metrics["ovl/performance_labelled_rows"] == 60
    assert private.data.tags["ovl.verdict"] == "backdoor_suspected"
    # The scan's alert and week 3's drift were sent at the time.
    [alert] = inbox.posts
    assert (alert["window"], alert["performance"]["alert"]) == ("week-3.csv", "worse")
    names.assert_kept("webhook on performance", key_paths(alert))
    names.assert_kept("webhook reason", [alert["reason"]])
    names.assert_kept("mlflow window with labels", run_names(client, weeks[-1]))


@WITH_LABELS
def test_the_names_in_a_scheduled_scan(client, inbox):
    config = Path("audit.toml").read_text()
    top, _, scanned = config.split("[[audit]]")
    Path("audit.toml").write_text(f"{top}[[audit]]{scanned.replace('private', 'new')}")
    assert command("schedule", "audit.toml") == 1
    names.assert_kept("mlflow scan", run_names(client, runs(client, "new", "scan")[0]))
    names.assert_kept("mlflow window with a scan", run_names(client, runs(client, "new")[0]))
    [alert] = [post for post in inbox.posts if post["reason"] == "scan"]
    names.assert_kept("webhook on a scan", key_paths(alert))


def test_the_baseline_that_a_schedule_stored_opens(client, tmp_path):
    [stored] = runs(client, "files", "baseline")
    folder = client.download_artifacts(stored.info.run_id, "baseline")
    [model] = tmp_path.glob("mlartifacts/training/**/model.onnx")
    assert oa.Baseline.load(folder, model=model).audit("incoming/day-4.csv").verdict == "drift"


def test_each_period_names_its_windows_as_it_did(client):
    """A window is known by its name, so another name would have it audited again."""
    pd.read_csv("events.csv").head(30).to_csv("day.csv", index=False)
    periods = ("hour", "day", "week", "month", "quarter", "year")
    job = (
        '[[audit]]\nname = "{0}"\nwindow = "{0}"\ntimestamp = "at"\n'
        'baseline = "baseline"\ncurrent = "day.csv"\nsettle_seconds = 0\n'
    )
    Path("periods.toml").write_text('experiment = "watch"\n' + "".join(map(job.format, periods)))
    assert command("schedule", "periods.toml") == 0
    names.assert_kept("windows", {period: windows(client, period)[0][0] for period in periods})


def test_the_names_in_a_run_of_the_command(client):
    baseline = FOLDER / "1/classifier"
    data = ["--baseline", baseline, "--current", baseline / "current.csv"]
    assert command("run", *data, "--out", "out", "--experiment", "once") == 0
    [run] = client.search_runs([client.get_experiment_by_name("once").experiment_id])
    names.assert_kept("mlflow run", run_names(client, run))


def test_the_evaluator_takes_its_options_and_logs_its_names(client):
    settings = RELEASED["settings"] | {"layers": ["relu2"], "reference": "reference.csv"}
    config = {f"ovl_{name}": value for name, value in settings.items() if name != "label"}
    rows = pd.read_csv("incoming/day-2.csv", dtype=dict.fromkeys("abcd", "float32"))
    with mlflow.start_run(
        experiment_id=client.get_experiment_by_name("watch").experiment_id
    ) as run:
        result = mlflow.models.evaluate(
            "models:/tiny@champion",
            rows,
            targets="y",
            model_type="ovl_audit",
            evaluators="ovl_audit",
            evaluator_config=config,
        )
    assert result.metrics["ovl/verdict_level"] == oa.VERDICTS.index("drift")
    names.assert_kept("mlflow result", [*result.metrics, *result.artifacts])
    names.assert_kept("mlflow evaluation", run_names(client, client.get_run(run.info.run_id)))
