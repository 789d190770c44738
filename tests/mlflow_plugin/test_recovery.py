"""Ticks that overlap, are killed, or lose the server."""

import socket
import subprocess
import sys
from itertools import count

import pytest
from mlflow import MlflowClient

from ovl_audit.scheduling import delivery
from ovl_audit_mlflow import tracking
from ovl_audit_mlflow.hooks import tick
from ovl_audit_mlflow.schedule.store import RunStore
from tests.mlflow_plugin.stores import arrive, artifact, history, runs, states, write_config
from tests.programs import PATIENCE
from tests.scheduling.simulation import Simulation

pytestmark = pytest.mark.slow

WEBHOOK = {"url_env": "ALERT_ADDRESS"}


@pytest.fixture(autouse=True)
def _no_waiting(client, monkeypatch):
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    # A request is held for as long as a whole other tick takes.
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_TIMEOUT", str(PATIENCE))
    monkeypatch.setattr(delivery, "_CLAIM_SECONDS", 0.0)


def one_bad_window(folder, store, job="job"):
    config = write_config(
        folder, {"name": job}, tracking_uri=store, webhook=WEBHOOK, fail_on="drift"
    )
    if not (folder / "incoming/1.parquet").exists():
        arrive(folder, "1.parquet", shift=2)
    return config


def assert_complete(client, job="job"):
    assert states(client, job) == [("1.parquet", "FINISHED", "drift")]
    assert "<html" in artifact(runs(client, job=job)[0], "ovl/report.html")
    assert history(client, job=job) == [(0, 1)]
    assert "1.parquet" in artifact(runs(client, "history", job)[0], "history.html")
    assert [run.info.status for run in runs(client, "baseline", job)] == ["FINISHED"]


def test_losing_the_server_before_any_write_loses_nothing(client, relay, inbox, tmp_path):
    """To the store this is also a kill at that point, since nothing later reaches it."""
    for cut in count():
        job, writes = f"cut-{cut}", []

        def fail_at_the_cut(path, body, cut=cut, writes=writes):
            # A run's files are uploaded in a row, so a cut before the first stands for all.
            if not (writes and "artifacts" in path and "artifacts" in writes[-1]):
                writes.append(path)
                relay.is_down = len(writes) > cut

        config, relay.before_write = one_bad_window(tmp_path, relay.address, job), fail_at_the_cut
        status = tick(config)
        if not relay.is_down:
            break
        assert status in (1, 3), writes
        relay.is_down, relay.before_write = False, lambda path, body: None
        assert tick(config) == 1, writes
        assert_complete(client, job)

    assert cut > 15
    # Only a cut between the post and its record repeats an alert, and then under the same id.
    assert len({post["id"] for post in inbox.posts}) == cut + 1
    assert len(inbox.posts) == cut + 2


def test_an_outage_ends_the_tick_after_a_few_retries(client, relay, tmp_path, monkeypatch, capsys):
    monkeypatch.delenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES")
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR", "0")
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_BACKOFF_JITTER", "0")
    config = write_config(tmp_path, {}, {"name": "second"}, tracking_uri=relay.address)
    arrive(tmp_path, "1.parquet")
    relay.before_write = lambda path, body: setattr(relay, "is_down", True)
    assert tick(config) == 3
    assert "MLflow does not answer" in capsys.readouterr().err
    # Four tries at most for the write, and four to ask whether the server is there at all.
    assert 1 < relay.dropped <= 8


def test_a_server_that_never_answers_ends_the_tick(tmp_path, monkeypatch, capsys):
    monkeypatch.delenv("MLFLOW_HTTP_REQUEST_TIMEOUT")
    assert int(tracking._DEFAULTS["MLFLOW_HTTP_REQUEST_TIMEOUT"]) < 60
    monkeypatch.setitem(tracking._DEFAULTS, "MLFLOW_HTTP_REQUEST_TIMEOUT", "1")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"http://127.0.0.1:{silent.getsockname()[1]}"
        assert tick(write_config(tmp_path, tracking_uri=address)) == 3
    assert "timeout=1)" in capsys.readouterr().err


def test_the_next_tick_completes_a_killed_one(client, relay, inbox, tmp_path):
    config = one_bad_window(tmp_path, relay.address)
    process = subprocess.Popen([sys.executable, "-m", "ovl_audit", "schedule", str(config)])
    relay.before_write = lambda path, body: path.endswith("report.html") and process.kill()
    try:
        assert process.wait(PATIENCE) == -9
    finally:
        process.kill()
    assert states(client) == [("1.parquet", "RUNNING", None)]

    relay.before_write = lambda path, body: None
    assert tick(config) == 1
    assert_complete(client)
    assert len(inbox.posts) == 1


@pytest.mark.parametrize(
    ("request_path", "nth"),
    [
        *[("runs/create", nth) for nth in (1, 2, 3)],
        *[("runs/update", nth) for nth in (1, 2, 3)],
        ("baseline.json", 1),
        ("report.html", 1),
        ("history.html", 1),
        ("log-parameter", 1),
    ],
)
def test_overlapping_ticks_leave_one_run_and_one_alert(
    client, relay, inbox, tmp_path, request_path, nth
):
    """A whole tick runs while another is held just before one of its writes."""
    config, seen, statuses = one_bad_window(tmp_path, relay.address), count(1), []

    def overtake(path, body):
        if path.endswith(request_path) and not statuses and next(seen) == nth:
            statuses.append(None)
            statuses[0] = tick(config)

    relay.before_write = overtake
    assert [tick(config), *statuses] == [1, 1]
    assert_complete(client)
    assert len(inbox.posts) == 1


def test_no_row_label_or_alert_is_lost_or_doubled(client, inbox, tmp_path):
    methods = ("create_run", "log_batch", "log_param", "set_terminated", "delete_run")
    writes = [(RunStore, "write_file"), *((MlflowClient, name) for name in methods)]
    simulation = Simulation(tmp_path, inbox, 0)
    simulation.run(tick, lambda: RunStore(client, client.experiment_id, "job"), writes, steps=6)
