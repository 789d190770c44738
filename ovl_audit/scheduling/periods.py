"""Windows that are calendar periods, and the gaps between them.

A period is known by the number of its rows and the sum of their hashes, so moving rows between
files changes nothing. It has the rows that its files hold, and those that they once held.
"""

import hashlib
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from ovl_audit.errors import EmptyDataError
from ovl_audit.monitoring import keys
from ovl_audit.monitoring.ids import Hashes, hash_texts
from ovl_audit.monitoring.store import StoreEntry
from ovl_audit.scheduling import files
from ovl_audit.scheduling.baselines import JobBaseline
from ovl_audit.scheduling.hashes import hash_rows
from ovl_audit.scheduling.log import TickLog
from ovl_audit.scheduling.period_index import Part, PeriodIndex
from ovl_audit.scheduling.stored_history import ROW_HASHES
from ovl_audit.scheduling.windows import Arrivals, Gap, IncomingWindow
from ovl_audit.storage.address import Location
from ovl_audit.windows import Period

#: The parts that an entry was last found to cover, where those do not add up to what it audited.
_COVERS_TAG = "ovl.window_covers"


class Periods:
    """The periods of one job."""

    def __init__(self, period: Period, baseline: JobBaseline, log: TickLog) -> None:
        self._job = baseline.job
        self._log = log
        self._index = PeriodIndex(period, baseline, log)

    def find(self, audited: Mapping[str, StoreEntry]) -> Arrivals:
        """Give the periods that are complete."""
        job = self._job
        index = self._index
        found = files.find_files(job.current)
        if not found:
            self._log.say(f"nothing matches {job.current}")
        index.update(found)
        every = self._windows(found)
        closed_until = min(time.time() - 60 * job.delay_minutes, index.growing_from)
        open_from = index.span(closed_until)[1].start_time.timestamp()
        if index.is_incomplete:
            # Nothing says which periods that file is for, and the newest is the likeliest.
            open_from = min(open_from, max((w.time for w in every), default=-np.inf))
        first = pd.Timestamp(job.start).timestamp() if job.start else -np.inf

        windows: list[IncomingWindow] = []
        for window in sorted((w for w in every if w.time >= first), key=lambda w: w.time):
            if window.time >= open_from:
                self._log.say(f"{window.name} is still open; left for a later tick")
            elif window.rows >= job.min_rows:
                windows.append(window)
            elif window.name not in audited:
                self._log.say(f"{window.name} has {window.rows} rows, under min_rows; not audited")
        if index.is_incomplete or index.unreadable:
            return Arrivals(windows)
        filled = [int(entry.tags[keys.WINDOW_TIME]) / 1000 for entry in audited.values()]
        filled += [window.time for window in windows]
        begun = min(filled or [window.time for window in every], default=np.inf)
        gaps = self._gaps(filled, first if job.start else begun, open_from)
        has_data = any(window.time <= time.time() for window in every)
        return Arrivals(windows, gaps, has_data or index.growing_from < np.inf)

    def _windows(self, found: Mapping[str, Location]) -> list["_PeriodWindow"]:
        index = self._index
        present = index.present()
        windows = []
        for name in present.keys() | index.gone().keys():
            parts = present.get(name, {})
            readable = {found[f]: part for f, part in parts.items() if f not in index.unreadable}
            others = [part for file, part in parts.items() if file in index.unreadable]
            gone = [*index.gone().get(name, ()), *others]
            windows.append(_PeriodWindow(index, name, readable, gone))
        return windows

    def _gaps(self, filled: list[float], first: float, open_from: float) -> list[Gap]:
        """Find the closed periods without enough rows, from the time `first` on."""
        job = self._job
        if first >= open_from:
            return []
        opening = self._index.span(first)[1]
        before = opening if opening.start_time.timestamp() < first else opening - 1
        taken = sorted({start for start in filled if first <= start < open_from})
        spans = pd.to_datetime(taken, unit="s").to_period(opening.freqstr.partition("-")[0][0])
        end = self._index.span(open_from)[1]
        what = "no data" if job.min_rows == 1 else f"under {job.min_rows:,} rows"
        gaps = []
        for left, right in pairwise([before, *spans, end]):
            if right.ordinal - left.ordinal > 1:
                name = self._index.span((left + 1).start_time.timestamp())[0]
                last = self._index.span((right - 1).start_time.timestamp())[0]
                when = name if name == last else f"each {job.window} from {name} to {last}"
                gaps.append(Gap(name, f"{what} for {when}", right == end))
        return gaps


class _PeriodWindow:
    """The rows of one period, which are read only when they are needed."""

    def __init__(
        self, index: PeriodIndex, name: str, present: Mapping[Location, Part], gone: Sequence[Part]
    ) -> None:
        self._index = index
        self.name = name
        # A file that was delivered twice counts once.
        paths = {part.file: path for path, part in reversed(list(present.items()))}
        self._present = {path: part for path, part in present.items() if paths[part.file] == path}
        self._gone = list({part.file: part for part in gone if part.file not in paths}.values())
        parts = [*self._present.values(), *self._gone]
        self.time = float(parts[0].start)
        self.rows = sum(part.rows for part in parts)
        self._parts_key = _content(self.rows, sum(part.total for part in parts))

    @cached_property
    def tags(self) -> dict[str, str]:
        hashes = self._hashes()
        content = _content(len(hashes), int(hashes.sum()))
        covered = {} if content == self._parts_key else {_COVERS_TAG: self._parts_key}
        return {keys.ROWS: str(len(hashes)), keys.CONTENT: content} | covered

    def is_covered_by(self, entry: StoreEntry) -> bool:
        """Late, rewritten and moved rows call for a new audit. Rows that have expired do not."""
        if self._parts_key in (entry.tags.get(keys.CONTENT), entry.tags.get(_COVERS_TAG)):
            return True
        if not self._has_nothing_new(entry):
            return False
        self._index.baseline.store.tag(entry, {_COVERS_TAG: self._parts_key})
        return True

    @contextmanager
    def opened(self) -> Iterator[object]:
        pieces, _, lost = self._read()
        if not pieces:
            raise EmptyDataError(_lost(lost))
        if lost:
            self._index.log.about(self.name).warn(_lost(lost))
        yield pd.concat(pieces, ignore_index=True)

    def is_unchanged(self) -> bool:
        pieces, _ = self._index.read(self.name, list(self._present))
        found = [(len(rows), int(hash_rows(rows).sum())) for rows in pieces]
        return found == [(part.rows, part.total) for part in self._present.values()]

    def notes(self) -> tuple[str, ...]:
        _, notes, lost = self._read()
        return tuple(dict.fromkeys([*notes, *([_lost(lost)] if lost else [])]))

    def row_hashes(self) -> bytes:
        return self._hashes().astype("<u8").tobytes()

    def _has_nothing_new(self, entry: StoreEntry) -> bool:
        baseline = self._index.baseline
        hashes = self._hashes()
        audited = int(entry.tags.get(keys.ROWS, 0))
        if keys.CONTENT not in entry.tags:
            # The first release kept only a count.
            return len(hashes) <= audited
        if self.tags[keys.CONTENT] == entry.tags[keys.CONTENT] or not len(hashes):
            return True
        has_moved = 1000 * self._index.last_move(self.name) > entry.started
        kept = baseline.store.read(entry, ROW_HASHES, baseline.job.rows_folder) or b""
        is_within = np.isin(hashes, np.frombuffer(kept, "<u8")).all()
        if is_within and len(hashes) < audited and not has_moved:
            return True
        if len(hashes) < audited and (lost := self._read()[2]):
            # A few late rows must not take the place of all that was found in the others.
            self._index.log.about(self.name).warn(
                f"Its files have changed, but {lost:,} of its rows are gone and have no copy. The "
                f"audit of its {audited:,} rows stands, and any new rows are not audited."
            )
            return True
        return False

    def _hashes(self) -> Hashes:
        return np.concatenate([np.empty(0, np.uint64), *map(hash_rows, self._read()[0])])

    def _read(self) -> tuple[list[pd.DataFrame], list[str], int]:
        """Give the rows in pieces, the warnings, and how many rows are gone with no copy."""
        index = self._index
        pieces, notes = index.read(self.name, list(self._present))
        if len(pieces) > 1:
            pieces = self._without_repeats(pieces)
        lost = 0
        # The latest first, since a row that was rewritten counts as it was last seen.
        for part in reversed(self._gone):
            if (rows := index.copy_of(part)) is None:
                lost += part.rows
                continue
            for other in pieces:
                rows = rows[~self._is_among(rows, other)]
            pieces += [rows] if len(rows) else []
        return pieces, notes, lost

    def _without_repeats(self, pieces: list[pd.DataFrame]) -> list[pd.DataFrame]:
        """Drop each row whose id and time a later file has too, as that is the same row again."""
        seen = np.empty(0, np.uint64)
        kept = []
        for rows in reversed(pieces):
            if (ids := self._index.ids_of(rows)) is None:
                kept.append(rows)
                continue
            hashes = hash_rows(pd.DataFrame(index=rows.index)) ^ hash_texts(ids)
            kept.append(rows[~np.isin(hashes, seen) | (ids == "")])
            seen = np.concatenate([seen, hashes])
        return [rows for rows in reversed(kept) if len(rows)]

    def _is_among(self, rows: pd.DataFrame, others: pd.DataFrame) -> np.ndarray:
        found = np.isin(hash_rows(rows), hash_rows(others))
        ids = self._index.ids_of(rows)
        other_ids = self._index.ids_of(others)
        if ids is None or other_ids is None:
            return found
        return np.asarray(found | (ids.isin(other_ids) & (ids != "")))


def _lost(rows: int) -> str:
    return f"Up to {rows:,} rows that were seen for this window are gone, and have no copy."


def _content(rows: int, total: int) -> str:
    return hashlib.sha256(f"{rows} {total % 2**64}".encode()).hexdigest()
