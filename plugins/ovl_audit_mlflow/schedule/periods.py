"""Cuts timestamped files into calendar periods, reading only the files that are new.

An index says which periods each file has rows in, with their number and the sum of their hashes.
A period's content is the sum over its files, so moving rows between files changes nothing.
"""

import hashlib
import json
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np
import pandas as pd
from mlflow.entities import Run
from pydantic import BaseModel, ValidationError

from ovl_audit import InputError, read_frame, time_windows
from ovl_audit_mlflow.schedule import files
from ovl_audit_mlflow.schedule.baselines import JobBaseline
from ovl_audit_mlflow.schedule.columns import Hashes, find_column, hash_rows
from ovl_audit_mlflow.schedule.config import Job, Period
from ovl_audit_mlflow.schedule.log import TickLog
from ovl_audit_mlflow.schedule.state import WINDOW_TIME_TAG, JobStore
from ovl_audit_mlflow.schedule.windows import CONTENT_TAG, ROWS_TAG, Arrivals, Gap, IncomingWindow

ROW_HASHES = "row_hashes.bin"
_INDEX = "periods.json"
#: The content that a run was last found to cover, where that is not what it audited.
_COVERS_TAG = "ovl.window_covers"


class _Part(BaseModel):
    """One file's rows in one period. ``start`` is the period's, in seconds since 1970."""

    start: int
    rows: int
    total: int


class _TimedFile(BaseModel):
    stamp: str = ""
    sha256: str = ""
    parts: dict[str, _Part] = {}


class _PeriodIndex(BaseModel):
    """``key`` stands for the options under which the files were read."""

    key: str = ""
    files: dict[str, _TimedFile] = {}


@dataclass
class Periods:
    """The periods of one job."""

    job: Job
    period: Period
    store: JobStore
    baseline: JobBaseline
    log: TickLog
    #: The files that the last period needed, each cut into its periods, with its warnings.
    _held: dict[files.Place, tuple[dict[str, pd.DataFrame], tuple[str, ...]]] = field(
        default_factory=dict
    )
    _unreadable: list[str] = field(default_factory=list)

    def find(self, audited: Mapping[str, Run]) -> Arrivals:
        """Give the periods that are complete."""
        job = self.job
        found = files.find_files(self.job.current)
        if not found:
            self.log.say(f"nothing matches {job.current}")
        index, is_incomplete, growing_from = self._scan(found)
        parts: dict[str, dict[files.Place, _Part]] = {}
        for name, entry in index.files.items():
            for period, part in entry.parts.items():
                parts.setdefault(period, {})[found[name]] = part
        every = [_PeriodWindow(self, name, parts[name]) for name in parts]
        closed_until = min(time.time() - 60 * job.delay_minutes, growing_from)
        open_from = self._span(closed_until).start_time.timestamp()
        if is_incomplete:
            # Nothing says which periods that file is for, and the newest is the likeliest.
            open_from = min(open_from, max((w.time for w in every), default=-np.inf))
        first = pd.Timestamp(job.start).timestamp() if job.start else -np.inf

        windows: list[IncomingWindow] = []
        for window in sorted((w for w in every if w.time >= first), key=lambda w: w.time):
            if window.time >= open_from:
                self.log.say(f"{window.name} is still open; left for a later tick")
            elif window.rows >= job.min_rows:
                windows.append(window)
            elif window.name not in audited:
                self.log.say(f"{window.name} has {window.rows} rows, under min_rows; not audited")
        if is_incomplete or self._unreadable:
            return Arrivals(windows)
        filled = [int(run.data.tags[WINDOW_TIME_TAG]) / 1000 for run in audited.values()]
        return Arrivals(windows, self._gaps([*filled, *(w.time for w in windows)], open_from))

    def read(
        self, name: str, paths: list[files.Place]
    ) -> tuple[list[pd.DataFrame], tuple[str, ...]]:
        """Give each file's rows of a period, and the warnings. No other file stays in memory."""
        self._held = {path: self._held[path] for path in paths if path in self._held}
        self._held |= {path: self._cut(path) for path in paths if path not in self._held}
        pieces = [cut[name] for cut, _ in map(self._held.__getitem__, paths) if name in cut]
        if not pieces:
            raise InputError("Its files changed while they were read. The next tick tries again.")
        notes = [f"{n} could not be read, so this window may lack rows." for n in self._unreadable]
        notes += [note for _, found in self._held.values() for note in found]
        return pieces, tuple(dict.fromkeys(notes))

    def _scan(self, found: Mapping[str, files.Place]) -> tuple[_PeriodIndex, bool, float]:
        """Update the index. Say if a growing file was left out, and where another may go on."""
        job = self.job
        stored = _PeriodIndex()
        with suppress(ValidationError):
            stored = _PeriodIndex.model_validate_json(
                self.store.read(self.store.index, _INDEX) or ""
            )
        reading = json.dumps([job.timestamp, job.window, job.options], sort_keys=True, default=str)
        key = hashlib.sha256(reading.encode()).hexdigest()
        known = stored.files if stored.key == key else {}
        settled = files.settled_stamps(found.values(), job.settle_seconds)
        index = _PeriodIndex(key=key)
        is_incomplete = False
        growing_from = np.inf
        for name, path in sorted(found.items()):
            entry = known.get(name, _TimedFile())
            problem = None
            if settled.get(path) == entry.stamp:
                index.files[name] = entry
                continue
            try:
                entry = self._described(path, entry)
            except (InputError, OSError) as error:
                problem = error
            if settled.get(path) == files.stamp(path):
                if problem is None:
                    index.files[name] = entry.model_copy(update={"stamp": settled[path]})
                else:
                    self.log.fail(str(problem))
                    self._unreadable.append(name)
                continue
            self.log.say(f"{name} is still being written")
            if problem is not None or not entry.parts:
                is_incomplete = True
                continue
            # A file that was there at the last tick is a log, and grows at its end.
            starts = [part.start for part in entry.parts.values()]
            growing_from = min(growing_from, max(starts) if name in known else min(starts))
            index.files[name] = _TimedFile(parts=entry.parts)
        if index != stored:
            self.store.write(self.store.index, _INDEX, index.model_dump_json().encode())
        return index, is_incomplete, growing_from

    def _described(self, path: files.Place, known: _TimedFile) -> _TimedFile:
        if (sha256 := files.content_hash(path)) == known.sha256:
            return known
        self._held.clear()
        cut, _ = self._held[path] = self._cut(path)
        if not cut:
            self.log.say(f"{path.name} has no rows")
        parts = {
            name: _Part(
                start=int(self._span(rows.index[0].timestamp()).start_time.timestamp()),
                rows=len(rows),
                total=int(hash_rows(rows).sum()),
            )
            for name, rows in cut.items()
        }
        return _TimedFile(sha256=sha256, parts=parts)

    def _cut(self, path: files.Place) -> tuple[dict[str, pd.DataFrame], tuple[str, ...]]:
        options = self.baseline.options
        timestamp = self.job.timestamp
        try:
            table = files.read_table(path, options, timestamp=timestamp)
        except InputError:
            whole = files.read_table(path, options)
            column = None if whole is None else find_column(whole, timestamp)
            if whole is None or column is None:
                raise
            timed = whole[whole[column].notna()]
            if len(timed) in (0, len(whole)):
                raise
            table = read_frame(timed, **options | {"timestamp": timestamp, "window": None})
            note = (
                f"{path.name} has no time in column '{column}' for {len(whole) - len(timed):,} of "
                f"its {len(whole):,} rows. Those are in no window."
            )
            self.log.warn(note)
            table.attrs["notes"] = (*whole.attrs["notes"], note)
        if table is None:
            return {}, ()
        cut = {name: table.iloc[rows] for name, _, rows in time_windows(table.index, self.period)}
        return cut, tuple(table.attrs["notes"])

    def _gaps(self, filled: list[float], open_from: float) -> list[Gap]:
        """Find the periods without enough rows, from `start` or else the first that has them."""
        job = self.job
        if job.start is None and not filled:
            return []
        first = pd.Timestamp(job.start).timestamp() if job.start else min(filled)
        spans = pd.period_range(self._span(first), self._span(open_from))[:-1]
        starts = spans.start_time.as_unit("s").astype("int64").tolist()
        taken = set(filled)
        gaps = []
        for has_rows, group in groupby((s for s in starts if s >= first), taken.__contains__):
            if not has_rows:
                empty = list(group)
                name, last = (self._named(start)[0] for start in (empty[0], empty[-1]))
                what = "no data" if job.min_rows == 1 else f"under {job.min_rows:,} rows"
                when = name if name == last else f"each {self.period} from {name} to {last}"
                gaps.append(Gap(name, f"{what} for {when}", empty[-1] == starts[-1]))
        return gaps

    def _named(self, seconds: float) -> tuple[str, pd.Period]:
        [(name, span, _)] = time_windows([pd.Timestamp(int(seconds), unit="s")], self.period)
        return name, span

    def _span(self, seconds: float) -> pd.Period:
        return self._named(seconds)[1]


class _PeriodWindow:
    """The rows of one period, which are read only when they are needed."""

    def __init__(self, periods: Periods, name: str, parts: Mapping[files.Place, _Part]) -> None:
        self._periods = periods
        self._paths = list(parts)
        self.name = name
        self.time = float(next(iter(parts.values())).start)
        self.rows = sum(part.rows for part in parts.values())
        self._content = _content(self.rows, sum(part.total for part in parts.values()))

    @property
    def tags(self) -> dict[str, str]:
        return {ROWS_TAG: str(self.rows), CONTENT_TAG: self._content}

    def is_covered_by(self, run: Run) -> bool:
        """Late and rewritten rows call for a new audit. Rows that have expired do not."""
        tags = run.data.tags
        store = self._periods.store
        seen = {tags.get(CONTENT_TAG), tags.get(_COVERS_TAG)}
        audited = int(tags.get(ROWS_TAG, 0))
        if self._content in seen:
            return True
        # Runs of the first release have only a count.
        if self.rows > audited or (self.rows == audited and any(seen)):
            return False
        kept = store.read(run, ROW_HASHES, self._periods.job.rows_folder)
        if kept and not np.isin(self._hashes(), np.frombuffer(kept, "<u8")).all():
            return False
        store.tag(run, {_COVERS_TAG: self._content})
        return True

    @contextmanager
    def opened(self) -> Iterator[object]:
        yield pd.concat(self._read()[0], ignore_index=True)

    def is_unchanged(self) -> bool:
        hashes = self._hashes()
        return _content(len(hashes), int(hashes.sum())) == self._content

    def notes(self) -> tuple[str, ...]:
        return self._read()[1]

    def row_hashes(self) -> bytes:
        return self._hashes().astype("<u8").tobytes()

    def _hashes(self) -> Hashes:
        return np.concatenate([hash_rows(piece) for piece in self._read()[0]])

    def _read(self) -> tuple[list[pd.DataFrame], tuple[str, ...]]:
        return self._periods.read(self.name, self._paths)


def _content(rows: int, total: int) -> str:
    return hashlib.sha256(f"{rows} {total % 2**64}".encode()).hexdigest()
