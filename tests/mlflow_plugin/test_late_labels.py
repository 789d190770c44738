"""Files of labels that come before or after the rows that a schedule audits."""

import re

import pytest

from ovl_audit_mlflow.hooks import tick
from tests.mlflow_plugin.stores import artifact, history, runs
from tests.scheduling.jobs import day, days_arrive, send, with_labels

pytestmark = pytest.mark.slow


def figure(client, name):
    found = [run for run in runs(client) if run.info.status == "FINISHED"]
    return [run.data.metrics.get(f"ovl/performance_{name}") for run in found]


def test_late_labels_reach_the_run_the_history_the_gate_and_the_webhook(
    client, relay, inbox, tmp_path
):
    config = with_labels(tmp_path, fail_on="performance", tracking_uri=relay.address)
    days_arrive(tmp_path, 1, 2, 3)
    assert (tick(config), inbox.posts) == (0, [])
    send(tmp_path, "late.csv", day(1, right=0.6), day(2, right=0.95), day(3, right=0.95))
    assert tick(config) == 1
    writes = []
    relay.before_write = lambda path, body: writes.append(path)
    assert (tick(config), writes) == (0, [])

    assert figure(client, "actual") == pytest.approx([0.6, 0.95, 0.95])
    tags = runs(client)[0].data.tags
    assert (tags["ovl.verdict"], tags["ovl.performance_status"]) == ("drift", "worse")
    assert history(client) == [(0, 1), (1, 0), (2, 0)]
    assert "60.0%" in artifact(runs(client, "history")[0], "history.html")
    assert "Performance worse" in artifact(runs(client)[0], "ovl/report.html")
    assert max(len(value) for run in runs(client) for value in run.data.tags.values()) <= 5000
    [post] = inbox.posts
    assert post["report"] == f"{post['run']}/artifacts/ovl/report.html"
    assert (post["window"], post["reason"], post["verdict"]) == ("1.csv", "performance", "drift")
    assert (post["performance"]["alert"], post["performance"]["estimate"]) == ("worse", 0.6)


def test_a_private_job_keeps_ids_and_rows_in_its_own_folder(client, inbox, tmp_path, capsys):
    private = {"options": {"label": "target", "include_data": False}, "rows_folder": "rows"}
    config = with_labels(tmp_path, private)
    days_arrive(tmp_path, 1)
    assert tick(config) == 0
    send(tmp_path, "a.csv", day(1, right=0.5), day(2)[:1])
    assert tick(config) == 0
    assert figure(client, "actual") == [0.5]
    assert "1 unknown ids: " in capsys.readouterr().err
    every = client.search_runs([client.experiment_id])
    uploaded = {entry.path for run in every for entry in client.list_artifacts(run.info.run_id)}
    assert uploaded - {f"alert-{post['id']}.json" for post in inbox.posts} == {
        "ovl",
        "history.html",
    }

    [stored] = (tmp_path / "rows").glob("*/window.bin")
    stored.write_bytes(stored.read_bytes()[:-100])
    days_arrive(tmp_path, 2)
    send(tmp_path, "b.csv", day(1)[:5])
    (tmp_path / "labels/headless.csv").write_text("ann,cat\nbob,dog\n")
    assert tick(config) == 2
    complaints = capsys.readouterr().err
    assert "1.csv: Its stored rows are gone or damaged" in complaints
    assert "headless.csv needs the columns 'id' and 'target', but has 2 columns." in complaints
    assert figure(client, "labelled_rows") == [200, 1]


def test_losing_the_server_while_labels_are_added_loses_nothing(
    client, relay, inbox, tmp_path, monkeypatch
):
    """Each kind of write is cut off the first time that it is tried."""
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    config, writes = with_labels(tmp_path, fail_on="performance", tracking_uri=relay.address), []
    days_arrive(tmp_path, 1)
    assert tick(config) == 0
    send(tmp_path, "a.csv", day(1, right=0.5))

    def cut_at_a_new_write(path, body):
        marks = (b"ovl.window_state", b"ovl.alert_due", b"ovl.gate")
        step = re.sub(r"-.*\.", ".", path.rpartition("/")[2]), *(mark in body for mark in marks)
        relay.is_down = step not in writes
        writes.append(step)

    relay.before_write = cut_at_a_new_write
    while (status := tick(config)) == 3:
        assert relay.is_down
        assert len(set(writes)) < 30
        relay.is_down = False
    assert len(set(writes)) > 6
    assert (status, figure(client, "actual"), history(client)) == (1, [0.5], [(0, 1)])
    assert len(inbox.posts) == 1
