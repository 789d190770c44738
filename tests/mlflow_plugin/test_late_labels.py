"""Files of labels that come before or after the rows that a schedule audits."""

import pandas as pd
import pytest

import ovl_audit as oa
from ovl_audit_mlflow.hooks import tick
from ovl_audit_mlflow.schedule import labels
from tests.mlflow_plugin.stores import artifact, history, labelled, runs, write_config
from tests.model.graphs import tiny_classifier


def day(number, *, right=1.0):
    """Rows with ids, and labels that agree with the model on the share `right` of them."""
    rows = labelled(seed=number).assign(id=[f"{number:02}{row:04}" for row in range(200)])
    rows.loc[200 * right :, "target"] = (rows["target"] + 1) % 3
    return rows


def set_up(folder, job=(), **top):
    (folder / "labels").mkdir()
    (folder / "model.onnx").write_bytes(tiny_classifier().SerializeToString())
    reference = day(0, right=0.95).drop(columns="id").sample(frac=1, random_state=0)
    reference.to_parquet(folder / "reference.parquet", index=False)
    usual = {"model": "model.onnx", "labels": "labels/*", "id_column": "id"}
    usual |= {"options": {"label": "target"}, **dict(job)}
    return write_config(folder, usual, webhook={"url_env": "ALERT_ADDRESS"}, **top)


def arrive(folder, *numbers):
    for number in numbers:
        day(number).drop(columns="target").to_csv(folder / f"incoming/{number}.csv", index=False)


def send(folder, name, *parts):
    rows = pd.concat(parts).sample(frac=1, random_state=0)
    rows[["target", "id"]].to_csv(folder / "labels" / name, index=False)


def figure(client, name):
    found = [run for run in runs(client) if run.info.status == "FINISHED"]
    return [run.data.metrics.get(f"ovl/performance_{name}") for run in found]


def test_late_labels_reach_the_run_the_history_the_gate_and_the_webhook(
    client, relay, inbox, tmp_path
):
    config = set_up(tmp_path, fail_on="performance", tracking_uri=relay.address)
    arrive(tmp_path, 1, 2, 3)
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
    [post] = inbox.posts
    assert (post["window"], post["reason"], post["verdict"]) == ("1.csv", "performance", "drift")
    assert (post["performance"]["alert"], post["performance"]["estimate"]) == ("worse", 0.6)


def test_ticks_conclude_what_one_monitor_does_and_alert_when_a_fall_deepens(
    client, inbox, tmp_path
):
    config, shares = set_up(tmp_path), {1: 0.7, 2: 0.7, 3: 0.3}
    baseline = oa.Baseline.fit(tiny_classifier(), tmp_path / "reference.parquet", label="target")
    monitor = oa.Monitor(baseline, id_column="id")
    for number in (1, 2, 3, 4):
        arrive(tmp_path, number)
        monitor.audit(tmp_path / f"incoming/{number}.csv", name=f"{number}.csv")
        if last := number - 1:
            send(tmp_path, f"{last}.csv", day(last, right=shares[last]))
            monitor.add_labels(f"{last}.csv", tmp_path / f"labels/{last}.csv")
        assert tick(config) == 0
    for name in ("estimate", "low"):
        expected = [getattr(window.performance, name) for window in monitor.windows]
        assert figure(client, name) == pytest.approx(expected, rel=2e-3)
    raised = [(p["window"], p["performance"]["alert"]) for p in inbox.posts]
    assert raised == [("1.csv", "worse"), ("3.csv", "worsened")]


def test_more_labels_that_show_a_deeper_fall_in_the_same_window_are_posted(client, inbox, tmp_path):
    config, rows = set_up(tmp_path), day(1, right=0.2)
    arrive(tmp_path, 1)
    send(tmp_path, "a.csv", rows[:60])
    assert tick(config) == 0
    send(tmp_path, "b.csv", rows[60:])
    assert [tick(config), tick(config)] == [0, 0]
    assert [post["performance"]["alert"] for post in inbox.posts] == ["worse", "worsened"]
    assert len({post["id"] for post in inbox.posts}) == 2


def test_a_correction_outlasts_its_file(client, inbox, tmp_path):
    config = set_up(tmp_path)
    arrive(tmp_path, 1)
    send(tmp_path, "a.csv", day(1, right=0)[:150])
    send(tmp_path, "b.csv", day(1)[:150])
    assert tick(config) == 0
    (tmp_path / "labels/b.csv").unlink()
    send(tmp_path, "c.csv", day(1)[150:])
    assert tick(config) == 0
    assert (figure(client, "actual"), inbox.posts) == ([1.0], [])


@pytest.mark.parametrize("small_index", [False, True])
def test_labels_wait_for_their_window_and_outlast_their_file(
    client, inbox, tmp_path, capsys, monkeypatch, small_index
):
    if small_index:
        monkeypatch.setattr(labels, "_MOST_WAITING", 0)
        monkeypatch.setattr(labels, "_PACK_WINDOWS", 1)
    config = set_up(tmp_path)
    arrive(tmp_path, 1)
    send(tmp_path, "a.csv", day(1)[:50], day(2))
    assert tick(config) == 0
    assert "a.csv has 200 unknown ids ('02" in capsys.readouterr().err
    arrive(tmp_path, 2)
    assert tick(config) == 0
    assert figure(client, "labelled_rows") == [50, 200]

    (tmp_path / "labels/a.csv").unlink()
    send(tmp_path, "b.csv", day(1)[50:80], day(2, right=0.9)[180:])
    day(1)[10:].drop(columns="target").to_csv(tmp_path / "incoming/1.csv", index=False)
    assert tick(config) == 0
    assert figure(client, "labelled_rows") == [70, 200]
    assert figure(client, "actual") == [None, pytest.approx(0.9)]


def test_a_bad_label_file_is_explained_and_taken_once_it_is_mended(client, inbox, tmp_path, capsys):
    config = set_up(tmp_path)
    arrive(tmp_path, 1)
    second = pd.concat([day(2), day(1)[:1], day(2)[:1]])
    second.drop(columns="target").to_csv(tmp_path / "incoming/2.csv", index=False)
    send(tmp_path, "shared.csv", day(1)[:20])
    send(tmp_path, "twice.csv", day(1)[20:40], day(1)[20:21])
    send(tmp_path, "words.csv", day(1)[40:60].assign(target="cat"))
    send(tmp_path, "fine.csv", day(2)[1:31])
    day(1).drop(columns="id").to_csv(tmp_path / "labels/bare.csv", index=False)
    assert tick(config) == 2
    complaints = capsys.readouterr().err
    assert "2.csv: 2 rows have a missing or repeated id" in complaints
    assert "shared.csv has 1 ids ('010000') that several windows have" in complaints
    assert "twice.csv has 1 repeated ids ('010020')" in complaints
    assert "words.csv: The labels for window '1.csv' are not among the model's" in complaints
    assert "bare.csv needs the columns 'id' and 'target'" in complaints
    assert figure(client, "labelled_rows") == [0, 30]

    arrive(tmp_path, 2)
    send(tmp_path, "twice.csv", day(1)[20:40])
    send(tmp_path, "words.csv", day(1)[40:60])
    (tmp_path / "labels/bare.csv").unlink()
    assert tick(config) == 0
    assert figure(client, "labelled_rows") == [60, 30]


def test_a_private_job_keeps_ids_and_rows_in_its_own_folder(client, inbox, tmp_path, capsys):
    private = {"options": {"label": "target", "include_data": False}, "rows_folder": "rows"}
    config = set_up(tmp_path, private)
    arrive(tmp_path, 1)
    assert tick(config) == 0
    send(tmp_path, "a.csv", day(1, right=0.5), day(2)[:1])
    assert tick(config) == 0
    assert figure(client, "actual") == [0.5]
    assert "1 unknown ids: " in capsys.readouterr().err
    every = client.search_runs([client.experiment_id])
    uploaded = {entry.path for run in every for entry in client.list_artifacts(run.info.run_id)}
    assert uploaded == {"ovl", "history.html"}

    [stored] = (tmp_path / "rows").glob("*/window.bin")
    stored.write_bytes(stored.read_bytes()[:-100])
    arrive(tmp_path, 2)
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
    config, writes = set_up(tmp_path, fail_on="performance", tracking_uri=relay.address), []
    arrive(tmp_path, 1)
    assert tick(config) == 0
    send(tmp_path, "a.csv", day(1, right=0.5))

    def cut_at_a_new_write(path, body):
        marks = (b"ovl.window_state", b"ovl.alert_due", b"ovl.gate")
        step = path.rpartition("/")[2], *(mark in body for mark in marks)
        relay.is_down = step not in writes
        writes.append(step)

    relay.before_write = cut_at_a_new_write
    while (status := tick(config)) == 3:
        assert relay.is_down
        assert len(set(writes)) < 20
        relay.is_down = False
    assert len(set(writes)) > 6
    assert (status, figure(client, "actual"), history(client)) == (1, [0.5], [(0, 1)])
    assert len(inbox.posts) == 1


def test_a_performance_gate_that_could_never_fail_is_refused(client, tmp_path, capsys):
    config = write_config(tmp_path, fail_on="performance")
    arrive(tmp_path, 1)
    assert tick(config) == 2
    assert "needs a model and a reference with labels" in capsys.readouterr().err


@pytest.mark.parametrize(("fail_on", "posts"), [("performance", 0), ("backdoor", 1)])
def test_a_performance_gate_does_not_post_harmless_drift(client, inbox, tmp_path, fail_on, posts):
    config, rows = set_up(tmp_path, fail_on=fail_on), day(1).drop(columns="target")
    numbers = rows.select_dtypes("number")
    rows.assign(**(numbers * 3)).to_csv(tmp_path / "incoming/1.csv", index=False)
    assert tick(config) == 0
    assert (runs(client)[0].data.tags["ovl.verdict"], len(inbox.posts)) == ("drift", posts)
