"""A saved monitor under kills and a second writer."""

import shutil
from contextlib import suppress
from itertools import count

import pytest

import ovl_audit as oa
from ovl_audit.storage import single_files
from tests.model.graphs import tiny_classifier
from tests.scheduling.faults import FOLDER_WRITES, Killed, before_write, kill
from tests.scheduling.jobs import day


def fitted(**options):
    reference = day(0, right=0.95).drop(columns="id").sample(frac=1, random_state=0)
    return oa.Baseline.fit(tiny_classifier(), reference, label="target", **options)


def audit(monitor, number):
    monitor.audit(day(number).drop(columns="target"), name=str(number))


def label(monitor, number, **options):
    monitor.add_labels(str(number), day(number, **options)[["id", "target"]])


def labelled(folder):
    return {w.name: w.performance.labelled for w in oa.Monitor.load(folder).windows}


@pytest.fixture
def saved(tmp_path):
    monitor = oa.Monitor(fitted(), id_column="id")
    audit(monitor, 1)
    return monitor.save(tmp_path / "monitor")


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
        assert labelled(saved) in ({"1": 0}, {"1": 200}, {"1": 200, "2": 0}), number
        assert labelled(monitor.save(saved)) == {"1": 200, "2": 0}, number
        assert {path.name for path in saved.iterdir()} == {"baseline", "monitor.json", "windows"}
        assert len(single_files.names_in(saved / "windows")) == 2
        if not reached:
            break
    assert number >= 4


@pytest.mark.parametrize("moment", range(4))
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


def test_a_new_monitor_warns_of_the_windows_that_it_replaces(saved):
    with pytest.warns(UserWarning, match="had other windows: '1'"):
        oa.Monitor(fitted()).save(saved)
    assert labelled(saved) == {}


def test_a_private_monitor_warns_that_it_saves_ids(tmp_path):
    monitor = oa.Monitor(fitted(include_data=False), id_column="id")
    audit(monitor, 1)
    with pytest.warns(UserWarning, match="include_data=False"):
        monitor.save(tmp_path)
