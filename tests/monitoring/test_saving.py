"""A saved monitor under kills and a second writer."""

import shutil
import time
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import count

import pandas as pd
import pytest

import ovl_audit as oa
from tests.model.graphs import tiny_classifier
from tests.released.names import FOLDER as RELEASED
from tests.scheduling.faults import FOLDER_WRITES, Killed, before_write, kill
from tests.scheduling.jobs import day


@cache
def fitted(**options):
    reference = day(0, right=0.95).drop(columns="id").sample(frac=1, random_state=0)
    return oa.Baseline.fit(tiny_classifier(), reference, label="target", **options)


@cache
def audited(number):
    return fitted().audit(day(number).drop(columns="target"), id_column="id")


def audit(monitor, number):
    result = audited(number)
    monitor.add(result, name=str(number), ids=result.ids, id_column="id")


def label(monitor, number, **options):
    monitor.add_labels(str(number), day(number, **options)[["id", "target"]])


def labelled(folder):
    return {w.name: w.performance.labelled for w in oa.Monitor.load(folder).windows}


@pytest.fixture
def saved(tmp_path):
    monitor = oa.Monitor(fitted(), id_column="id")
    audit(monitor, 1)
    return monitor.save(tmp_path / "monitor")


@pytest.mark.slow
@pytest.mark.parametrize("has_new_baseline", [False, True])
def test_a_killed_save_leaves_a_monitor_that_loads_and_saves(saved, tmp_path, has_new_baseline):
    first = shutil.copytree(saved, tmp_path / "first")
    monitor = oa.Monitor.load(saved)
    label(monitor, 1)
    audit(monitor, 2)
    if has_new_baseline:
        monitor.baseline = fitted(seed=1)
    for number in count():
        shutil.rmtree(saved)
        shutil.copytree(first, saved)
        writes = [*FOLDER_WRITES, (shutil, "move")]
        with suppress(Killed), before_write(number, kill, writes) as reached:
            monitor.save(saved)
        assert labelled(saved) in ({"1": 0}, {"1": 200, "2": 0}), number
        assert labelled(monitor.save(saved)) == {"1": 200, "2": 0}, number
        assert not (saved / "baseline-next").exists()
        assert len(list(saved.glob("windows/*/window.bin"))) == 2
        if not reached:
            break
    assert number >= 4


@pytest.mark.parametrize("moment", range(0, 12, 2))
def test_two_writers_keep_each_others_windows_and_labels(saved, moment):
    first, second = (oa.Monitor.load(saved) for _ in range(2))
    audit(first, 2)
    label(first, 1)
    audit(second, 3)
    with before_write(moment, lambda: first.save(saved)) as reached:
        second.save(saved)
    if not reached:
        first.save(saved)
    assert labelled(saved) == {"1": 200, "2": 0, "3": 0}


def test_other_labels_for_the_same_window_are_refused(saved):
    first, second = (oa.Monitor.load(saved) for _ in range(2))
    label(first, 1)
    label(second, 1, right=0.5)
    first.save(saved)
    with pytest.raises(oa.InputError, match="Another process has saved other rows or labels"):
        second.save(saved)
    assert oa.Monitor.load(saved).windows == first.windows


@pytest.mark.parametrize("moment", range(7))
def test_of_two_who_label_one_window_at_once_one_is_told(saved, moment):
    monitors = [oa.Monitor.load(saved) for _ in range(2)]
    label(monitors[0], 1)
    label(monitors[1], 1, right=0.5)
    succeeded = []

    def save(monitor):
        with suppress(oa.InputError):
            monitor.save(saved)
            succeeded.append(monitor)

    with before_write(moment, lambda: save(monitors[0])) as reached:
        save(monitors[1])
    assert reached
    [winner] = succeeded
    assert oa.Monitor.load(saved).windows == winner.windows


def test_a_killed_save_over_the_first_format_loses_no_window(tmp_path):
    shown = oa.Monitor.load(RELEASED / "monitor/saved").windows
    for number in count(step=3):
        folder = shutil.copytree(RELEASED / "monitor/saved", tmp_path / str(number))
        monitor = oa.Monitor.load(folder)
        with suppress(Killed), before_write(number, kill) as reached:
            monitor.save(folder)
        assert oa.Monitor.load(folder).windows == shown, number
        if not reached:
            break


def test_a_monitor_that_has_lost_its_journal_is_refused(saved):
    shutil.rmtree(saved / "windows-journal")
    with pytest.raises(oa.InputError, match="a window is missing"):
        oa.Monitor.load(saved)


def test_old_rows_are_pruned_and_their_results_stay(saved, monkeypatch):
    monitor = oa.Monitor.load(saved)
    label(monitor, 1)
    for number in range(2, 6):
        audit(monitor, number)
        label(monitor, number)
    monitor.save(saved)
    now = time.time()
    for days, has_rows in [(399, True), (401, False)]:
        monkeypatch.setattr(time, "time", lambda days=days: now + days * 86_400)
        pruned = oa.Monitor.load(oa.Monitor.load(saved).save(saved))
        assert [pruned.ids(str(n)) is not None for n in range(1, 6)] == [has_rows, *[True] * 4]
    assert pruned.windows == monitor.windows
    assert len(list(saved.glob("windows/*/window.bin"))) == 5
    with pytest.raises(oa.InputError, match="keep_days"):
        label(pruned, 1)
    pruned.add_labels("5", pd.concat([day(1), day(5)])[["id", "target"]])


def test_keep_days_is_checked_and_saved(tmp_path):
    with pytest.raises(oa.InputError, match="keep_days"):
        oa.Monitor(fitted(), keep_days=-1)
    monitor = oa.Monitor.load(oa.Monitor(fitted(), id_column="id", keep_days=0).save(tmp_path))
    audit(monitor, 1)
    audit(monitor, 2)
    assert [monitor.ids(name) is None for name in "12"] == [True, False]


def test_a_new_monitor_warns_of_the_windows_that_it_replaces(saved):
    with pytest.warns(UserWarning, match="had other windows: '1'"):
        oa.Monitor(fitted()).save(saved)
    assert labelled(saved) == {}


def test_a_private_monitor_warns_that_it_saves_ids(tmp_path):
    monitor = oa.Monitor(fitted(include_data=False), id_column="id")
    monitor.audit(day(1), name="1")
    with pytest.warns(UserWarning, match="include_data=False"):
        monitor.save(tmp_path)


@pytest.mark.parametrize("has_labels", [False, True])
def test_a_save_does_not_undo_anothers_new_audit_of_the_same_rows(saved, has_labels):
    first, second = (oa.Monitor.load(saved) for _ in range(2))
    result = replace(audited(1), verdicts=audited(1).verdicts | {"drift": "drift"})
    first.add(result, name="1", ids=result.ids, id_column="id")
    first.save(saved)
    if has_labels:
        label(second, 1)
        with pytest.raises(oa.InputError, match="a later audit"):
            second.save(saved)
    else:
        second.save(saved)
    assert oa.Monitor.load(saved)["1"].verdict == "drift"


def test_a_merged_monitor_loads_with_what_its_windows_learned_from_each_other(saved):
    first, second = (oa.Monitor.load(saved) for _ in range(2))
    label(first, 1)
    audit(second, 2)
    first.save(saved)
    second.save(saved)
    loaded = oa.Monitor.load(saved)
    assert loaded["2"].performance.source == "earlier_labels"
    assert loaded.windows == second.windows
