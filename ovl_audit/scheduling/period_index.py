"""Which rows a job's timestamped files hold for each period, and which they once held.

New and changed files are read once. Their rows are copied to the store for a while, so that a
period keeps the rows of a file that is then overwritten or removed.
"""

import io
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pydantic import BaseModel, ValidationError

from ovl_audit.auditing.reading import read_frame
from ovl_audit.data.names import find
from ovl_audit.errors import InputError
from ovl_audit.monitoring.ids import Hashes, id_keys, spelled
from ovl_audit.scheduling import files
from ovl_audit.scheduling.baselines import JobBaseline
from ovl_audit.scheduling.hashes import digest, hash_rows
from ovl_audit.scheduling.log import TickLog
from ovl_audit.storage.address import Location
from ovl_audit.windows import Period, time_windows

_INDEX = "periods.json"
#: Copies serve late rows, which come far sooner than late labels do.
_COPY_DAYS = 35
_LARGEST_COPY = 256 << 20
#: Earlier times, such as 0001-01-01 and the Unix time 0, are what systems write for "unknown".
_FIRST_REAL_TIME = pd.Timestamp("1970-01-02")


class Part(BaseModel):
    """One file's rows in one period.

    Attributes
    ----------
    start, first, last
        The period's start, and the times of the first and last row, in seconds since 1970.
    total
        The sum of the rows' hashes.
    copied
        When the rows were copied to the store, or None if there is no copy.
    """

    start: int
    rows: int
    total: int
    first: float | None = None
    last: float | None = None
    copied: float | None = None

    @property
    def file(self) -> str:
        """The name of its copy, which equal parts share."""
        return f"rows-{self.start}-{self.rows}-{self.total:x}.parquet"


class _TimedFile(BaseModel):
    stamp: str = ""
    sha256: str = ""
    parts: dict[str, Part] = {}


class _StoredIndex(BaseModel):
    """``key`` stands for the options under which files were read, and ``cut`` for the periods.

    ``gone`` has, by period, the rows that no file holds any more. ``moved`` has the time at which
    rows last left it for another period.
    """

    key: str = ""
    cut: str = ""
    files: dict[str, _TimedFile] = {}
    gone: dict[str, list[Part]] = {}
    moved: dict[str, float] = {}

    def parts(self) -> list[Part]:
        present = [part for file in self.files.values() for part in file.parts.values()]
        return present + [part for parts in self.gone.values() for part in parts]


@dataclass
class PeriodIndex:
    """The index of one job. The other attributes are what :meth:`update` found.

    Attributes
    ----------
    is_incomplete
        Whether a file that is being written had to be left out.
    growing_from
        The start of the earliest period that a growing file may add to.
    """

    period: Period
    baseline: JobBaseline
    log: TickLog
    is_incomplete: bool = False
    growing_from: float = np.inf
    unreadable: list[str] = field(default_factory=list)
    _index: _StoredIndex = field(default_factory=_StoredIndex)
    #: The files that the last period needed, each cut into its periods, with its warnings.
    _held: dict[Location, tuple[dict[str, pd.DataFrame], tuple[str, ...]]] = field(
        default_factory=dict
    )

    def update(self, found: Mapping[str, Location]) -> None:
        """Take in the files as they are now."""
        store = self.baseline.store
        stored = _StoredIndex()
        with suppress(ValidationError):
            stored = _StoredIndex.model_validate_json(store.read(store.index, _INDEX) or "")
        index = self._index = self._under_present_options(stored)
        settled = files.settled_stamps(found.values(), self.baseline.job.settle_seconds)
        for name in index.files.keys() - found.keys():
            for period, part in index.files.pop(name).parts.items():
                self._add_gone(period, part)
        for name, path in sorted(found.items()):
            if settled.get(path) != index.files.get(name, _TimedFile()).stamp:
                self._take(name, path, settled.get(path))
        oldest = time.time() - 86_400 * min(_COPY_DAYS, self.baseline.job.keep_days)
        for part in index.parts():
            if part.copied and part.copied < oldest and self._has_closed(part):
                part.copied = None
        if index != stored:
            store.write(store.index, _INDEX, index.model_dump_json().encode())
            copies = [{p.file for p in each.parts() if p.copied} for each in (stored, index)]
            for file in copies[0] - copies[1]:
                store.remove(store.index, file, self.baseline.job.rows_folder)

    def present(self) -> dict[str, dict[str, Part]]:
        """Give the parts that files hold, by period and then by the file's name."""
        parts: dict[str, dict[str, Part]] = {}
        for name, file in sorted(self._index.files.items()):
            for period, part in file.parts.items():
                parts.setdefault(period, {})[name] = part
        return parts

    def gone(self) -> Mapping[str, list[Part]]:
        """Give the parts that no file holds any more, by period."""
        return self._index.gone

    def last_move(self, period: str) -> float:
        """Give the time at which rows last left a period for another, or 0 if none has."""
        return self._index.moved.get(period, 0.0)

    def read(self, period: str, paths: list[Location]) -> tuple[list[pd.DataFrame], list[str]]:
        """Give each file's rows of a period, and the warnings. No other file stays in memory."""
        self._held = {path: self._held[path] for path in paths if path in self._held}
        self._held |= {path: self._cut(path) for path in paths if path not in self._held}
        cuts = [self._held[path][0] for path in paths]
        if not all(period in cut for cut in cuts):
            raise InputError("Its files changed while they were read. The next tick tries again.")
        notes = [f"{n} could not be read, so this window may lack rows." for n in self.unreadable]
        notes += [note for _, found in self._held.values() for note in found]
        return [cut[period] for cut in cuts], notes

    def copy_of(self, part: Part) -> pd.DataFrame | None:
        """Give a part's rows from the store, if it has them."""
        store = self.baseline.store
        folder = self.baseline.job.rows_folder
        content = store.read(store.index, part.file, folder) if part.copied else None
        with suppress(pa.ArrowException):
            return pd.read_parquet(io.BytesIO(content)) if content else None
        return None

    def ids_of(self, rows: pd.DataFrame) -> "pd.Index[str] | None":
        """Give the keys of the rows' ids, if the job and the rows have ids."""
        column = find(self.baseline.job.id_column or "", list(rows.columns))
        return None if column is None else id_keys(spelled(rows[column]))

    def span(self, seconds: float) -> tuple[str, pd.Period]:
        """Give the period that a time lies in, with its name."""
        [(name, span, _)] = time_windows([pd.Timestamp(int(seconds), unit="s")], self.period)
        return name, span

    def _has_closed(self, part: Part) -> bool:
        """A period that has yet to be audited keeps its copies, however long it is."""
        end = self.span(part.start)[1].end_time.timestamp()
        return end + 60 * self.baseline.job.delay_minutes + 86_400 < time.time()

    def _under_present_options(self, stored: _StoredIndex) -> _StoredIndex:
        job = self.baseline.job
        key = digest([job.timestamp, job.window, job.options])
        cut = f"{job.timestamp} {job.window}"
        if key != stored.key and cut != stored.cut:
            return _StoredIndex(key=key, cut=cut)
        index = stored.model_copy(update={"key": key, "cut": cut}, deep=True)
        if key != stored.key:
            for file in index.files.values():
                file.stamp = file.sha256 = ""
        return index

    def _take(self, name: str, path: Location, stamp: str | None) -> None:
        """Read a file that is new or has changed. ``stamp`` is None if it is still changing."""
        index = self._index
        known = index.files.get(name, _TimedFile())
        cut = problem = None
        try:
            if (sha256 := files.content_hash(path)) != known.sha256:
                self._held.clear()
                cut, _ = self._held[path] = self._cut(path)
        except (InputError, OSError) as error:
            problem = error
        is_settled = stamp is not None and stamp == files.stamp(path)
        if problem is not None and is_settled:
            self.log.fail(str(problem))
            self.unreadable.append(name)
        elif stamp is not None and is_settled:
            parts = known.parts if cut is None else self._replace(name, known.parts, cut)
            index.files[name] = _TimedFile(stamp=stamp, sha256=sha256, parts=parts)
        else:
            self.log.say(f"{name} is still being written")
            starts = [self._part(rows).start for rows in (cut or {}).values()]
            self.is_incomplete |= not starts
            if starts:
                # A file that was there at the last tick is a log, and grows at its end.
                grows_from = max(starts) if name in index.files else min(starts)
                self.growing_from = min(self.growing_from, grows_from)
            if cut and known.parts:
                index.files[name] = _TimedFile(parts=self._replace(name, known.parts, cut))

    def _replace(
        self, name: str, before: Mapping[str, Part], cut: Mapping[str, pd.DataFrame]
    ) -> dict[str, Part]:
        """Describe a file's new content, and keep the rows that have only rolled out of it."""
        if not cut:
            self.log.say(f"{name} has no rows")
        parts = {period: self._part(rows) for period, rows in cut.items()}
        for period, part in parts.items():
            is_same = period in before and before[period].file == part.file
            parts[period] = before[period] if is_same else self._copied(part, cut[period])
            if not is_same:
                self._drop_returned(period, part, cut[period])
        if self._has_only_new_times(name, before, parts, cut):
            return parts
        for period, old in before.items():
            if period not in parts:
                self._keep_unmoved(name, period, old, cut)
            elif old.file != parts[period].file:
                self._keep_dropped(name, period, old, cut)
        return parts

    def _has_only_new_times(
        self,
        name: str,
        before: Mapping[str, Part],
        parts: Mapping[str, Part],
        cut: Mapping[str, pd.DataFrame],
    ) -> bool:
        """Tell whether a file without ids holds the same rows, and only some times were corrected.

        If every time is new, it may as well be a later export that repeats the last.
        """
        counts = [sum(part.rows for part in each.values()) for each in (before, parts)]
        if not cut or counts[0] != counts[1] or self.ids_of(next(iter(cut.values()))) is not None:
            return False
        copies = [rows for part in before.values() if (rows := self.copy_of(part)) is not None]
        if len(copies) < len(before):
            return False
        old = pd.concat(copies)
        new = pd.concat(cut.values())
        old_values = np.sort(self._timeless_hashes(old))
        if not np.array_equal(old_values, np.sort(self._timeless_hashes(new))):
            return False
        if not np.isin(hash_rows(old), hash_rows(new)).any():
            self.log.warn(
                f"{name} was rewritten with the same rows at other times. Without id_column, they "
                "may count at both."
            )
            return False
        for period, part in before.items():
            if (moved := part.rows - len(cut.get(period, ()))) > 0:
                self._note_move(name, period, moved)
        return True

    def _keep_unmoved(
        self, name: str, period: str, old: Part, cut: Mapping[str, pd.DataFrame]
    ) -> None:
        """Keep the rows of a period that a file has left, but for those with only a new time.

        An id alone does not tell, as the next period's export may number its rows afresh.
        """
        rows = self.copy_of(old) if cut and self.baseline.job.id_column else None
        if rows is None or self.ids_of(rows) is None:
            self._add_gone(period, old)
            return
        present = np.concatenate([self._timeless_hashes(new) for new in cut.values()])
        left = rows[~np.isin(self._timeless_hashes(rows), present)]
        if len(left) == len(rows):
            self._add_gone(period, old)
            return
        self._note_move(name, period, len(rows) - len(left))
        if len(left):
            self._add_gone(period, self._copied(self._part(left), left))

    def _timeless_hashes(self, rows: pd.DataFrame) -> Hashes:
        column = find(self.baseline.job.timestamp or "", list(rows.columns))
        cells = rows if column is None else rows.drop(columns=column)
        return hash_rows(cells.set_axis(pd.DatetimeIndex([_FIRST_REAL_TIME] * len(rows))))

    def _note_move(self, name: str, period: str, count: int) -> None:
        self._index.moved[period] = time.time()
        self.log.warn(f"{name} was rewritten, and {count:,} rows of {period} are in other periods")

    def _keep_dropped(
        self, name: str, period: str, old: Part, cut: Mapping[str, pd.DataFrame]
    ) -> None:
        """Tell rows that an export has moved past from rows that were rewritten.

        A row was rewritten if its id is still in the file, in any period. Without ids, all were
        rewritten if the file still covers the time of any row that it dropped.
        """
        new = cut[period]
        first = min(rows.index.min() for rows in cut.values())
        last = max(rows.index.max() for rows in cut.values())
        if (rows := self.copy_of(old)) is None:
            if old.first is not None and old.last is not None:
                is_apart = old.last < first.timestamp() or old.first > last.timestamp()
                has_rolled = old.first < first.timestamp() and len(new) < old.rows
                if is_apart or has_rolled:
                    count = old.rows if is_apart else old.rows - len(new)
                    self._add_gone(period, old.model_copy(update={"rows": count, "copied": None}))
            return
        dropped = rows[~np.isin(hash_rows(rows), hash_rows(new))]
        old_ids = self.ids_of(dropped)
        new_ids = self.ids_of(new)
        if old_ids is not None and new_ids is not None:
            is_here = old_ids.isin(new_ids)
            is_moved = np.zeros(len(dropped), bool)
            for other in cut.values() if not is_here.all() else ():
                if (ids := self.ids_of(other)) is not None:
                    is_moved |= old_ids.isin(ids[ids != ""]) & ~is_here
            if is_moved.any():
                self._note_move(name, period, int(is_moved.sum()))
            dropped = dropped[~(is_here | is_moved)]
        elif ((dropped.index >= first) & (dropped.index <= last)).any():
            self.log.warn(f"{name} was rewritten, and {len(dropped):,} rows of {period} are gone")
            return
        if len(dropped):
            self._add_gone(period, self._copied(self._part(dropped), dropped))

    def _drop_returned(self, period: str, part: Part, rows: pd.DataFrame) -> None:
        """Stop counting rows as gone once a file holds them again, as after a merge of files."""

        def has_returned(other: Part) -> bool:
            copy = self.copy_of(other) if other.rows < part.rows else None
            is_within = copy is not None and np.isin(hash_rows(copy), hash_rows(rows)).all()
            return bool(is_within) or other.file == part.file

        gone = self._index.gone.pop(period, [])
        is_merge = (part.rows, part.total) == (
            sum(other.rows for other in gone),
            sum(other.total for other in gone) % 2**64,
        )
        if not is_merge and (left := [other for other in gone if not has_returned(other)]):
            self._index.gone[period] = left

    def _add_gone(self, period: str, part: Part) -> None:
        parts = self._index.gone.setdefault(period, [])
        if all(part.file != other.file for other in parts):
            parts.append(part)

    def _part(self, rows: pd.DataFrame) -> Part:
        first = rows.index.min().timestamp()
        return Part(
            start=int(self.span(first)[1].start_time.timestamp()),
            rows=len(rows),
            total=int(hash_rows(rows).sum()),
            first=first,
            last=rows.index.max().timestamp(),
        )

    def _copied(self, part: Part, rows: pd.DataFrame) -> Part:
        job = self.baseline.job
        store = self.baseline.store
        is_wanted = job.start is None or part.start >= pd.Timestamp(job.start).timestamp()
        is_small = rows.memory_usage(deep=True).sum() <= _LARGEST_COPY
        if not (is_wanted and is_small and job.may_keep_rows(self.baseline.options)):
            return part
        plain = rows.copy(deep=False)
        plain.attrs = {}
        try:
            content = plain.to_parquet()
        except (pa.ArrowException, ValueError):
            return part  # Parquet has no place for such cells as pictures.
        store.write(store.index, part.file, content, job.rows_folder)
        return part.model_copy(update={"copied": time.time()})

    def _cut(self, path: Location) -> tuple[dict[str, pd.DataFrame], tuple[str, ...]]:
        job = self.baseline.job
        options = self.baseline.options
        try:
            table, count = self._timed_rows(path, options)
        except InputError:
            # A file from the first days of a month cannot show the order of day and month.
            if self.baseline.day_first is None:
                raise
            table, count = self._timed_rows(path, options | {"day_first": self.baseline.day_first})
        if table is None:
            return {}, ()
        notes = tuple(table.attrs["notes"])
        earliest = min(_FIRST_REAL_TIME, pd.Timestamp(job.start or _FIRST_REAL_TIME))
        table = table[table.index >= earliest.tz_localize(pd.DatetimeIndex(table.index).tz)]
        if table.empty:
            raise InputError(
                f"{path.name} has only times before {earliest:%Y-%m-%d} in column "
                f"'{job.timestamp}'. If they are real, set start."
            )
        if len(table) < count:
            note = (
                f"{path.name} has no time in column '{job.timestamp}' for {count - len(table):,} "
                f"of its {count:,} rows. Those are in no window."
            )
            self.log.warn(note)
            notes = (*notes, note)
        cut = {name: table.iloc[rows] for name, _, rows in time_windows(table.index, self.period)}
        return cut, notes

    def _timed_rows(
        self, path: Location, options: dict[str, Any]
    ) -> tuple[pd.DataFrame | None, int]:
        """Give the rows that have a time, with that as their index, and the number of all."""
        timestamp = self.baseline.job.timestamp
        try:
            table = files.read_table(path, options, timestamp=timestamp)
        except InputError:
            whole = files.read_table(path, options)
            column = None if whole is None else find(timestamp or "", list(whole.columns))
            if whole is None or column is None:
                raise
            timed = whole[whole[column].notna()]
            if len(timed) in (0, len(whole)):
                raise
            table = read_frame(timed, **options | {"timestamp": timestamp, "window": None})
            table.attrs["notes"] = whole.attrs["notes"]
            return table, len(whole)
        return table, 0 if table is None else len(table)
