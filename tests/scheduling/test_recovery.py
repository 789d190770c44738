"""Ticks that are killed, overlap, or find the disk full."""

import errno
import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count

import pytest

from ovl_audit import run_schedule as tick
from ovl_audit.monitoring.folder_store import FolderStore
from ovl_audit.monitoring.journal import Journal
from ovl_audit.scheduling import delivery
from tests.scheduling.faults import FOLDER_WRITES, Killed, before_write, kill
from tests.scheduling.jobs import day, days_arrive, entries, figure, send, verdicts, with_labels
from tests.scheduling.simulation import Simulation


@pytest.fixture(autouse=True)
def _no_waiting(monkeypatch):
    monkeypatch.setattr(delivery, "_CLAIM_SECONDS", 0.0)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 2, 3))])
def test_no_row_label_or_alert_is_lost_or_doubled(inbox, tmp_path, seed):
    simulation = Simulation(tmp_path, inbox, seed, out="out")
    simulation.run(
        tick, lambda: FolderStore.of_schedule(tmp_path / "out", "job"), FOLDER_WRITES, steps=10
    )


def fill_the_disk():
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["kill", "full disk", "another tick"])
@pytest.mark.parametrize("stride", [7, pytest.param(1, marks=pytest.mark.slow)])
def test_a_fault_before_any_write_loses_nothing(inbox, tmp_path, fault, stride):
    config = with_labels(tmp_path, out="out", fail_on="performance")
    days_arrive(tmp_path, 1)
    send(tmp_path, "a.csv", day(1, right=0.5))
    action = {"kill": kill, "full disk": fill_the_disk, "another tick": lambda: tick(config)}[fault]
    for number in count(0, stride):
        shutil.rmtree(tmp_path / "out", ignore_errors=True)
        inbox.posts.clear()
        with suppress(Killed), before_write(number, action) as reached:
            assert tick(config) != 0, number
        if not reached:
            break
        assert tick(config) == 1, number
        assert (verdicts(tmp_path), figure(tmp_path, "actual")) == ({"1.csv": "drift"}, [0.5]), (
            number
        )
        assert len(entries(tmp_path, "baseline")) == 1, number
        assert "50.0%" in (tmp_path / "out/job/history.html").read_text(encoding="utf-8"), number
        assert len({post["id"] for post in inbox.posts}) == 1, number
    assert number > 25


def test_writers_that_share_a_journal_lose_nothing_of_each_other(tmp_path):
    def write(writer):
        journal = Journal(tmp_path)
        for number in range(40):
            journal.refresh()
            journal.update("shared", {f"{writer} {number}": "set"})

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(write, range(3)))
    journal = Journal(tmp_path)
    journal.refresh()
    assert len(journal.records["shared"]) == 120
    assert len(list(tmp_path.iterdir())) < 40


def test_of_ticks_that_claim_at_once_at_most_one_wins(tmp_path):
    first, second = (FolderStore.of_schedule(tmp_path, "job") for _ in range(2))
    with first.writing("gap", "gap", {}) as entry:
        pass
    won = []
    with before_write(0, lambda: won.append(second.claim(entry, "key"))):
        won.append(first.claim(entry, "key"))
    assert (won, first.reload(entry).claims) == ([True, False], {"key"})


@pytest.mark.parametrize(
    ("content", "message"), [("{", "is damaged"), (json.dumps({"format_version": 9}), "newer")]
)
def test_a_journal_that_cannot_be_read_fails_the_tick(inbox, tmp_path, capsys, content, message):
    config = with_labels(tmp_path, out="out")
    (folder := tmp_path / "out/job/state/journal").mkdir(parents=True)
    (folder / "a.json").write_text(content)
    assert tick(config) == 2
    assert message in capsys.readouterr().err
