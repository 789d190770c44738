"""Files of labels that come before or after the rows that a schedule audits."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import ovl_audit as oa
from ovl_audit import run_schedule as tick
from ovl_audit.scheduling import id_packs
from tests.model.graphs import tiny_classifier
from tests.scheduling.jobs import (
    audit_json,
    day,
    days_arrive,
    entries,
    figure,
    folder_config,
    row_counts,
    send,
    with_labels,
)


def set_up(folder, job=(), **top):
    return with_labels(folder, job, out="out", **top)


@pytest.mark.slow
def test_ticks_conclude_what_one_monitor_does_and_alert_when_a_fall_deepens(inbox, tmp_path):
    config, shares = set_up(tmp_path), {1: 0.7, 2: 0.7, 3: 0.3}
    baseline = oa.Baseline.fit(tiny_classifier(), tmp_path / "reference.parquet", label="target")
    monitor = oa.Monitor(baseline, id_column="id")
    for number in (1, 2, 3, 4):
        days_arrive(tmp_path, number)
        monitor.audit(tmp_path / f"incoming/{number}.csv", name=f"{number}.csv")
        if last := number - 1:
            send(tmp_path, f"{last}.csv", day(last, right=shares[last]))
            monitor.add_labels(f"{last}.csv", tmp_path / f"labels/{last}.csv")
        assert tick(config) == 0
    for name in ("estimate", "low"):
        expected = [getattr(window.performance, name) for window in monitor.windows]
        assert figure(tmp_path, name) == pytest.approx(expected, rel=2e-3)
    raised = [(p["window"], p["performance"]["alert"]) for p in inbox.posts]
    assert raised == [("1.csv", "worse"), ("3.csv", "worsened")]


def test_more_labels_that_show_a_deeper_fall_in_the_same_window_are_posted(inbox, tmp_path):
    config, rows = set_up(tmp_path), day(1, right=0.2)
    days_arrive(tmp_path, 1)
    send(tmp_path, "a.csv", rows[:60])
    assert tick(config) == 0
    send(tmp_path, "b.csv", rows[60:])
    assert [tick(config), tick(config)] == [0, 0]
    assert [post["performance"]["alert"] for post in inbox.posts] == ["worse", "worsened"]
    assert len({post["id"] for post in inbox.posts}) == 2


def test_a_correction_outlasts_its_file(inbox, tmp_path):
    config = set_up(tmp_path)
    days_arrive(tmp_path, 1)
    send(tmp_path, "a.csv", day(1, right=0)[:150])
    send(tmp_path, "b.csv", day(1)[:150])
    assert tick(config) == 0
    (tmp_path / "labels/b.csv").unlink()
    send(tmp_path, "c.csv", day(1)[150:])
    assert tick(config) == 0
    assert (figure(tmp_path, "actual"), inbox.posts) == ([1.0], [])


@pytest.mark.parametrize("small_index", [False, True])
def test_labels_wait_for_their_window_and_outlast_their_file(
    inbox, tmp_path, capsys, monkeypatch, small_index
):
    if small_index:
        monkeypatch.setattr(id_packs, "_PACK_WINDOWS", 1)
    config = set_up(tmp_path)
    days_arrive(tmp_path, 1)
    send(tmp_path, "a.csv", day(1)[:50], day(2))
    assert tick(config) == 0
    assert "a.csv has 200 unknown ids ('02" in capsys.readouterr().err
    days_arrive(tmp_path, 2)
    assert tick(config) == 0
    assert figure(tmp_path, "labelled") == [50, 200]

    (tmp_path / "labels/a.csv").unlink()
    send(tmp_path, "b.csv", day(1)[50:80], day(2, right=0.9)[180:])
    day(1)[10:].drop(columns="target").to_csv(tmp_path / "incoming/1.csv", index=False)
    assert tick(config) == 0
    assert figure(tmp_path, "labelled") == [70, 200]
    assert figure(tmp_path, "actual") == [None, pytest.approx(0.9)]


def test_a_bad_label_file_is_explained_and_taken_once_it_is_mended(inbox, tmp_path, capsys):
    config = set_up(tmp_path)
    days_arrive(tmp_path, 1)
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
    assert figure(tmp_path, "labelled") == [0, 30]

    days_arrive(tmp_path, 2)
    send(tmp_path, "twice.csv", day(1)[20:40])
    send(tmp_path, "words.csv", day(1)[40:60])
    (tmp_path / "labels/bare.csv").unlink()
    assert tick(config) == 0
    assert figure(tmp_path, "labelled") == [60, 30]


def test_a_performance_gate_that_could_never_fail_is_refused(tmp_path, capsys):
    config = folder_config(tmp_path, fail_on="performance")
    days_arrive(tmp_path, 1)
    assert tick(config) == 2
    assert "needs a model and a reference with labels" in capsys.readouterr().err


@pytest.mark.parametrize(("fail_on", "posts"), [("performance", 0), ("backdoor", 1)])
def test_a_performance_gate_does_not_post_harmless_drift(inbox, tmp_path, fail_on, posts):
    config, rows = set_up(tmp_path, fail_on=fail_on), day(1).drop(columns="target")
    numbers = rows.select_dtypes("number")
    rows.assign(**(numbers * 3)).to_csv(tmp_path / "incoming/1.csv", index=False)
    assert tick(config) == 0
    assert (entries(tmp_path)[0].tags["ovl.verdict"], len(inbox.posts)) == ("drift", posts)


def page(folder, name):
    return (folder / "out/job" / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("can_redraw", [True, False])
def test_labels_that_prove_a_fall_reach_the_report_that_the_alert_links_to(
    inbox, tmp_path, can_redraw
):
    config = set_up(tmp_path, fail_on="performance")
    days_arrive(tmp_path, 1)
    assert tick(config) == 0
    assert "Performance worse" not in page(tmp_path, "windows/1.csv/report.html")
    if not can_redraw:
        # As for a window that an earlier release audited.
        next((tmp_path / "out").rglob("report.bin")).unlink()
    rows = day(1)
    rows.loc[rows["a"] > 0.3, "target"] = (rows["target"] + 1) % 3
    send(tmp_path, "a.csv", rows)
    assert tick(config) == 1

    [post] = inbox.posts
    report = Path(post["report"]).read_text(encoding="utf-8")
    assert "Performance worse" in report
    assert ("as_audited.html" in report) != can_redraw
    found = audit_json(tmp_path, "1.csv")
    assert (found["performance"]["status"], found["causes"][0]["columns"]) == ("worse", ["a"])
    assert post["causes"][0]["columns"] == ["a"]
    text = re.sub(r"<style.*?</style>|<[^>]*>", " ", page(tmp_path, "history.html"), flags=re.S)
    assert "Main cause" in text
    assert "drift" not in text.lower() + post["text"].partition(str(tmp_path))[0]


def test_a_growing_file_undoes_no_correction_and_redoes_no_window(inbox, tmp_path):
    config = set_up(tmp_path)
    days_arrive(tmp_path, 1, 2)
    send(tmp_path, "a.csv", day(1, right=0))
    send(tmp_path, "b.csv", day(1))
    assert tick(config) == 0
    (tmp_path / "labels/b.csv").unlink()
    stored = tmp_path / "out/job/state" / entries(tmp_path)[0].id / "window.bin"
    written = stored.stat().st_mtime_ns
    send(tmp_path, "a.csv", day(1, right=0), day(2))
    assert (tick(config), figure(tmp_path, "actual")) == (0, [1.0, 1.0])
    assert stored.stat().st_mtime_ns == written


def test_labels_that_wait_outlast_their_file(inbox, tmp_path):
    config = set_up(tmp_path)
    send(tmp_path, "latest.csv", day(1, right=0.9))
    assert tick(config) == 0
    send(tmp_path, "latest.csv", day(2))
    days_arrive(tmp_path, 1, 2)
    assert (tick(config), figure(tmp_path, "actual")) == (0, pytest.approx([0.9, 1.0]))


def test_a_copy_of_a_file_with_ids_is_no_second_window(inbox, tmp_path):
    config = set_up(tmp_path, fail_on="performance")
    days_arrive(tmp_path, 1)
    shutil.copy(tmp_path / "incoming/1.csv", tmp_path / "incoming/2.csv")
    send(tmp_path, "a.csv", day(1, right=0.5))
    assert (tick(config), figure(tmp_path, "actual")) == (1, [0.5])


@pytest.mark.parametrize(("right", "status"), [(0.95, 1), (0.7, 0)])
def test_a_new_reference_forgets_no_fall_unless_it_shows_the_same(inbox, tmp_path, right, status):
    config = set_up(tmp_path, fail_on="performance")
    days_arrive(tmp_path, 1)
    send(tmp_path, "a.csv", day(1, right=0.7))
    assert tick(config) == 1
    day(50, right=right).drop(columns="id").sample(frac=1, random_state=0).to_parquet(
        tmp_path / "reference.parquet", index=False
    )
    days_arrive(tmp_path, 2)
    assert tick(config) == status
    assert [post["window"] for post in inbox.posts] == ["1.csv"]


def test_labels_for_an_overwritten_file_count_or_fail_the_tick(inbox, tmp_path, capsys):
    config = set_up(tmp_path, fail_on="performance")
    for number, labelled_day, status in ((1, None, 0), (2, 1, 1), (3, None, 0), (3, 2, 2)):
        day(number).drop(columns="target").to_csv(tmp_path / "incoming/today.csv", index=False)
        if labelled_day:
            send(tmp_path, f"{labelled_day}.csv", day(labelled_day, right=0.3))
        assert tick(config) == status
    assert "2.csv has labels for 200 rows that today.csv held before" in capsys.readouterr().err
    assert [post["reason"] for post in inbox.posts] == ["performance"]


def test_labels_whose_stored_ids_are_lost_fail_the_tick(inbox, tmp_path, capsys):
    config = set_up(tmp_path, {"rows_folder": "rows"})
    days_arrive(tmp_path, 1)
    assert tick(config) == 0
    shutil.rmtree(tmp_path / "rows")
    send(tmp_path, "a.csv", day(1))
    assert [tick(config), tick(config)] == [2, 2]
    assert "the stored ids of 1.csv are gone" in capsys.readouterr().err


def test_a_column_that_is_not_the_label_is_not_taken_for_it(inbox, tmp_path, capsys):
    config = set_up(tmp_path)
    days_arrive(tmp_path, 1)
    day(1)[["id"]].assign(reviewed=1).to_csv(tmp_path / "labels/a.csv", index=False)
    assert (tick(config), figure(tmp_path, "labelled")) == (2, [0])
    assert "needs the columns 'id' and 'target'" in capsys.readouterr().err


def test_pruning_removes_old_rows_and_keeps_what_they_showed(inbox, tmp_path, capsys):
    config = set_up(tmp_path, {"keep_days": 0})
    days_arrive(tmp_path, 1, 2, 3, 4, 5)
    send(tmp_path, "a.csv", day(1, right=0.9))
    send(tmp_path, "b.csv", *map(day, (2, 3, 4)))
    assert [tick(config), tick(config)] == [0, 0]
    state = tmp_path / "out/job/state"
    assert [(state / e.id / "window.bin").exists() for e in entries(tmp_path)] == [False] + [
        True
    ] * 4
    assert len(list(state.rglob("labels-*.parquet"))) == 1
    assert figure(tmp_path, "actual")[0] == pytest.approx(0.9)
    send(tmp_path, "c.csv", day(1))
    assert tick(config) == 2
    assert "1.csv, whose rows were removed after keep_days" in capsys.readouterr().err


@pytest.mark.parametrize("include_data", [True, False])
def test_a_private_tick_quotes_no_cell(inbox, tmp_path, capsys, include_data):
    options = {"label": "target", "include_data": include_data}
    config = set_up(tmp_path, {"options": options, "rows_folder": "rows"})
    rows = day(1).astype(object)
    rows.loc[50, "a"] = "Ann's account"
    rows.to_csv(tmp_path / "incoming/1.csv", index=False)
    assert tick(config) == 2
    complaint = capsys.readouterr().err
    assert ("Column 'a'" in complaint, "account" in complaint) == (True, include_data)


def test_rows_that_another_file_delivers_again_keep_their_labels(inbox, tmp_path):
    config = set_up(tmp_path, {"timestamp": "when", "window": "month"}, fail_on="performance")
    rows = day(1).drop(columns="target").assign(when="2024-01-05")
    rows.to_csv(tmp_path / "incoming/a.csv", index=False)
    send(tmp_path, "a.csv", day(1, right=0.5))
    assert tick(config) == 1
    rows[50:].round(3).to_csv(tmp_path / "incoming/b.csv", index=False)
    assert (tick(config), row_counts(tmp_path), figure(tmp_path, "labelled")) == (1, [200], [200])


def test_a_fall_that_is_proved_after_a_channel_was_added_is_posted(inbox, tmp_path):
    config = set_up(tmp_path, fail_on="performance")
    with_channel = config.read_text()
    config.write_text(re.sub(r"webhook = .*", "", with_channel))
    days_arrive(tmp_path, 1)
    assert tick(config) == 0
    config.write_text(with_channel)
    send(tmp_path, "1.csv", day(1, right=0.3))
    assert [tick(config), tick(config)] == [1, 1]
    assert [(post["window"], post["reason"]) for post in inbox.posts] == [("1.csv", "performance")]


def test_ticks_fail_for_as_long_as_the_latest_window_has_no_ids(inbox, tmp_path):
    config = set_up(tmp_path, fail_on="performance")
    day(1).drop(columns=["target", "id"]).to_csv(tmp_path / "incoming/1.csv", index=False)
    assert tick(config) == 2
    send(tmp_path, "1.csv", day(1, right=0.3))
    assert tick(config) == 2
    days_arrive(tmp_path, 1)
    assert (tick(config), figure(tmp_path, "labelled")) == (1, [200])


def test_a_correction_that_loses_by_its_name_is_reported(inbox, tmp_path, capsys):
    config = set_up(tmp_path)
    days_arrive(tmp_path, 1)
    send(tmp_path, "labels.csv", day(1))
    assert (tick(config), capsys.readouterr().err) == (0, "")
    send(tmp_path, "corrections.csv", day(1, right=0.5))
    assert (tick(config), figure(tmp_path, "actual")) == (0, [1.0])
    assert "100 labels of corrections.csv are not used" in capsys.readouterr().err


def misspelled(number):
    rows = day(number)
    return rows.assign(id="x" + rows["id"])


@pytest.mark.slow
@pytest.mark.parametrize("remedy", ["remove", "rewrite"])
@pytest.mark.parametrize("second", [[], [2], [1, 2]], ids=["same", "overwritten", "growing"])
def test_labels_that_match_no_window_fail_once_a_later_one_is_audited(
    inbox, tmp_path, capsys, second, remedy
):
    config = set_up(tmp_path, fail_on="performance")
    days_arrive(tmp_path, 1)
    send(tmp_path, "a.csv", misspelled(1))
    assert [tick(config), tick(config)] == [0, 0]
    days_arrive(tmp_path, 2)
    if second:
        send(tmp_path, "a.csv", *map(misspelled, second))
    assert [tick(config), tick(config)] == [2, 2]
    assert "match no window, though a later window" in capsys.readouterr().err
    (tmp_path / "labels/a.csv").unlink()
    if remedy == "rewrite":
        send(tmp_path, "a.csv", day(1))
    assert tick(config) == 0


@pytest.mark.parametrize(("days_ago", "status"), [(1, 0), (30, 2)])
def test_labels_wait_for_a_period_that_is_still_open(inbox, tmp_path, days_ago, status):
    config = set_up(tmp_path, {"timestamp": "when", "window": "day"})
    send(tmp_path, "a.csv", day(2))
    when = pd.Timestamp.now("UTC") - pd.Timedelta(days=days_ago)
    assert tick(config) == 0
    rows = day(1).drop(columns="target").assign(when=when)
    rows.to_csv(tmp_path / "incoming/1.csv", index=False)
    assert (tick(config), row_counts(tmp_path)) == (status, [200])


def test_labels_that_were_joined_fail_no_tick_once_their_window_is_overwritten(inbox, tmp_path):
    config = set_up(tmp_path)
    send(tmp_path, "a.csv", day(1))
    for number in (1, 2, 3):
        day(number).drop(columns="target").to_csv(tmp_path / "incoming/today.csv", index=False)
        assert tick(config) == 0


@pytest.mark.parametrize("first_kept", [0, 150], ids=["rest stays", "rest expires"])
def test_a_row_whose_time_is_corrected_into_another_period_counts_once(inbox, tmp_path, first_kept):
    config = set_up(tmp_path, {"timestamp": "when", "window": "month"})
    rows = day(1).drop(columns="target").assign(when="2024-01-05")
    rows.to_csv(tmp_path / "incoming/a.csv", index=False)
    assert tick(config) == 0
    rows.loc[150:, "when"] = "2024-02-05"
    rows[first_kept:].to_csv(tmp_path / "incoming/a.csv", index=False)
    send(tmp_path, "a.csv", day(1))
    assert (tick(config), row_counts(tmp_path)) == (0, [150, 50])
    assert figure(tmp_path, "labelled") == [150, 50]

    audited = entries(tmp_path)
    rows[180:].to_csv(tmp_path / "incoming/a.csv", index=False)
    assert tick(config) == 0
    assert [entry.id for entry in entries(tmp_path)] == [entry.id for entry in audited]


def test_an_export_that_numbers_its_rows_afresh_takes_none_from_the_last_period(inbox, tmp_path):
    config = set_up(tmp_path, {"timestamp": "when", "window": "month"})
    for month, count in ((1, 200), (2, 150)):
        rows = day(month)[:count].assign(id=range(count), when=f"2024-0{month}-05")
        rows.drop(columns="target").to_csv(tmp_path / "incoming/a.csv", index=False)
        assert tick(config) == 0
    assert row_counts(tmp_path) == [200, 150]
