"""Joins files of late labels to the windows that have their ids.

An index says which windows each file has labels for, so a file is looked up once. A window's run
says which files it has taken. The two are compared on every tick, which is all that recovery needs.
"""

import base64
import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from mlflow.entities import Run
from pydantic import BaseModel, ValidationError

from ovl_audit import AuditResult, InputError, Settings, window_order
from ovl_audit_mlflow.schedule import files
from ovl_audit_mlflow.schedule.baselines import JobBaseline
from ovl_audit_mlflow.schedule.columns import Hashes, as_ids, find_column, hash_texts
from ovl_audit_mlflow.schedule.log import TickLog
from ovl_audit_mlflow.schedule.monitor import JobMonitor

_INDEX = "labels.json"
_GONE = "gone"
_TAKEN_TAG = "ovl.label_files_sha256"
#: The id hashes of this many windows are packed into one file, unless that would pass 32 MB.
_PACK_WINDOWS = 16
_PACK_IDS = 4_000_000
#: A file with more unknown ids is read again for new windows, so that the index stays small.
_MOST_WAITING = 2_000
#: How many of the newest windows learn anew from earlier ones' labels. Each takes a model's fit.
_RELEARNED = 30


class _LabelFile(BaseModel):
    """``waiting`` has the hashes of the ``unknown`` ids in base64, if they are few."""

    stamp: str
    sha256: str
    windows: list[str] = []
    unknown: int = 0
    waiting: str | None = None


class _LabelIndex(BaseModel):
    """``searched`` has the runs that the files were looked up in, and ``packs`` their id counts."""

    key: str = ""
    files: dict[str, _LabelFile] = {}
    searched: list[str] = []
    packs: dict[str, dict[str, int]] = {}


def window_ids(result: AuditResult, window: str, id_column: str) -> tuple[Any, str | None]:
    """Give a window's ids, and what is wrong with them. No such fault stops its audit."""
    if result.ids is None:
        return None, f"There is no id column '{id_column}', so this window cannot take late labels."
    ids = as_ids(pd.Series(result.ids))
    unusable = np.flatnonzero((ids == "") | ids.duplicated(keep=False))
    if not len(unusable):
        return ids, None
    ids.iloc[unusable] = [f"(row {row} of {window})" for row in unusable]
    return (
        ids,
        f"{len(unusable):,} rows have a missing or repeated id, and cannot take late labels.",
    )


@dataclass
class LateLabels:
    """The label files of one job."""

    pattern: str
    monitor: JobMonitor
    baseline: JobBaseline
    log: TickLog
    _paths: dict[str, files.Place] = field(default_factory=dict)
    _index: _LabelIndex = field(default_factory=_LabelIndex)

    def __post_init__(self) -> None:
        # Consecutive windows mostly share their files.
        self._labels = lru_cache(maxsize=4)(self._read)

    def take(self) -> None:
        """Give each window the labels that it does not have yet."""
        job = self.monitor.job
        store = self.monitor.store
        content = store.read(store.index, _INDEX, job.rows_folder) or b""
        key = _digest([job.id_column, job.options])
        with suppress(ValidationError):
            self._index = _LabelIndex.model_validate_json(content)
        if self._index.key != key:
            self._index = _LabelIndex(key=key)
        self._look_up(self._to_look_up())
        if (updated := self._index.model_dump_json().encode()) != content:
            store.write(store.index, _INDEX, updated, job.rows_folder)
        self._join()

    def _to_look_up(self) -> dict[str, _LabelFile]:
        """Find the files that are new, or that a new run may have ids of."""
        found = files.find_files(self.pattern)
        index = self._index
        settled = files.settled_stamps(found.values(), self.monitor.job.settle_seconds)
        searched = set(index.searched)
        new = {n: r for n, r in self.monitor.with_ids().items() if r.info.run_id not in searched}
        ids = lru_cache(lambda: np.concatenate([*map(self.monitor.id_hashes, new.values())]))
        wanted = {}
        for name, path in found.items():
            entry = index.files.get(name)
            if path not in settled:
                self.log.say(f"{name} is still being written; left for the next tick")
                continue
            with self.log.isolating():
                same = entry is not None and entry.stamp == settled[path]
                sha256 = entry.sha256 if entry and same else files.content_hash(path)
                is_current = False
                if entry and entry.sha256 == sha256 and entry.stamp != _GONE:
                    entry.stamp = settled[path]
                    may_match = bool(new and entry.unknown) and (
                        entry.waiting is None or np.isin(_decoded(entry.waiting), ids()).any()
                    )
                    is_current = not may_match and new.keys().isdisjoint(entry.windows)
                self._paths[name] = path
                if not is_current:
                    wanted[name] = _LabelFile(stamp=settled[path], sha256=sha256)
        for name in index.files.keys() - self._paths.keys():
            # By the time that it can be read again, more windows may have been audited.
            index.files[name].stamp = _GONE
            index.files[name].waiting = None
        waiting = [index.files[name].unknown for name in self._paths.keys() - wanted.keys()]
        if any(waiting):
            self.log.say(f"{sum(waiting):,} labels still wait for a window that has their ids")
        return wanted

    def _look_up(self, wanted: Mapping[str, _LabelFile]) -> None:
        """Search every window, since an id that two of them have must not be given to either."""
        index = self._index
        runs = self.monitor.with_ids()
        hashes = {}
        before = {name: index.files.pop(name, None) for name in wanted}
        for name in wanted:
            with self.log.isolating():
                hashes[name] = hash_texts(self._labels(name).index)
        index.searched = [run.info.run_id for run in runs.values()]
        if not hashes:
            return
        distinct, places = np.unique(np.concatenate([*hashes.values()]), return_inverse=True)
        lookup = pd.Index(distinct)
        names = list(runs)
        owner, rival = np.full((2, len(distinct)), -1)
        for name, ids in self._id_hashes(runs):
            hits = lookup.get_indexer(pd.Index(ids))
            hits = hits[hits >= 0]
            rival[hits] = owner[hits]
            owner[hits] = names.index(name)
        ends = np.cumsum([len(part) for part in hashes.values()])
        for name, own in zip(hashes, np.split(places, ends[:-1]), strict=True):
            if (shared := rival[own] >= 0).any():
                first = own[shared][0]
                self.log.fail(
                    f"{name} has {shared.sum():,} ids{self._some(name, shared)} that several "
                    f"windows have, such as {names[rival[first]]} and {names[owner[first]]}. An "
                    "id must name one row of the job. None of the file's labels was taken."
                )
                continue
            entry = wanted[name]
            unknown = owner[own] < 0
            entry.windows = [names[number] for number in np.unique(owner[own][~unknown])]
            entry.unknown = int(unknown.sum())
            if entry.unknown <= _MOST_WAITING:
                waiting = hashes[name][unknown].astype("<u8").tobytes()
                entry.waiting = base64.b64encode(waiting).decode()
            if entry.unknown:
                is_news = (old := before[name]) is None or old.sha256 != entry.sha256
                (self.log.warn if is_news else self.log.say)(
                    f"{name} has {entry.unknown:,} unknown ids{self._some(name, unknown)}: no "
                    "window that was audited with id_column has them. Leave the file in place, "
                    "and a later tick takes those labels once their window is audited."
                )
            index.files[name] = entry

    def _id_hashes(self, runs: Mapping[str, Run]) -> Iterator[tuple[str, Hashes]]:
        """Give each window's id hashes, and pack them so that later searches take few requests."""
        store = self.monitor.store
        folder = self.monitor.job.rows_folder
        packs = self._index.packs
        left = {run.info.run_id: name for name, run in runs.items()}
        for pack, counts in list(packs.items()):
            content = store.read(store.index, pack, folder) if counts.keys() & left.keys() else None
            if content is None or len(content) != 8 * sum(counts.values()):
                del packs[pack]
                continue
            parts = np.split(np.frombuffer(content, "<u8"), np.cumsum([*counts.values()])[:-1])
            yield from ((left.pop(i), p) for i, p in zip(counts, parts, strict=True) if i in left)
        loose: dict[str, Hashes] = {}
        for run_id, name in left.items():
            ids = self.monitor.id_hashes(runs[name])
            yield name, ids
            if len(ids) <= _PACK_IDS // _PACK_WINDOWS:
                loose[run_id] = ids
            if len(loose) == _PACK_WINDOWS:
                pack = f"ids-{_digest(list(loose))[:16]}.bin"
                store.write(store.index, pack, np.concatenate([*loose.values()]).tobytes(), folder)
                packs[pack] = {i: len(part) for i, part in loose.items()}
                loose = {}

    def _join(self) -> None:
        """Go through the windows in order, so that each learns from the labels before it."""
        monitor = self.monitor
        sources = dict[str, dict[str, str]]()
        # Files that are gone stay listed, or their going would count as a change.
        for name in sorted(self._index.files, key=window_order):
            for window in self._index.files[name].windows:
                sources.setdefault(window, {})[name] = self._index.files[name].sha256
        runs = monitor.with_ids()
        labelled = set[str]()
        newest = set(list(runs)[-_RELEARNED:])
        for window, run in runs.items():
            own = sources.get(window, {})
            names = [name for name in _untaken(own, run) if name in self._paths]
            is_stale = window in newest and labelled & {*monitor.history.learns_from(window)}
            if names or is_stale:
                with self.log.about(window).isolating() as log:
                    self._add(window, run, names, _digest(own), log)
                labelled |= {window} if names else set()

    def _add(self, window: str, run: Run, names: list[str], taken: str, log: TickLog) -> None:
        """Add the labels of files, of which a later one overrules an earlier one."""
        with self.monitor.with_rows(window) as history:
            if (ids := history.ids(window)) is None:
                raise InputError(
                    "Its stored rows are gone or damaged, so it cannot take labels. Delete its "
                    "run to have it audited again."
                )
            # Even with no labels, this has the window learn anew from those before it.
            judged = None if names else history.add_labels(window, [None] * len(ids))
            for name in names:
                try:
                    judged = history.add_labels(window, self._labels(name).reindex(ids).to_numpy())
                except InputError as error:
                    log.fail(f"{name}: {error}")
                    taken = "some"
            if judged is None:
                return
            is_news = names and run.data.tags.get(_TAKEN_TAG) != taken
            self.monitor.save(window, run, rows=True, tags={_TAKEN_TAG: taken})
        if is_news and judged.performance:
            status = judged.performance.status
            count = judged.performance.labelled
            log.say(f"{count:,} of {judged.rows:,} rows have labels; performance is {status}")
            for warning in judged.warnings:
                log.warn(warning)

    def _read(self, name: str) -> "pd.Series[Any]":
        """Give a file's labels by their ids."""
        options = self.baseline.options
        id_column = self.monitor.job.id_column
        table = files.read_table(self._paths[name], options)
        label = Settings.of(options).label
        if table is None:
            return pd.Series([], dtype=object)
        key = find_column(table, id_column)
        others = [column for column in table.columns if column != key]
        column = find_column(table, label or "y") or (others[0] if len(others) == 1 else None)
        if key is None or column is None:
            # A file without a header has values where its names should be.
            raise InputError(
                f"{name} needs the columns '{id_column}' and '{label or 'y'}', but has "
                f"{table.shape[1]} columns{self._quoted(table.columns.astype(str))}."
            )
        ids = as_ids(table[key])
        if (absent := ids == "").any():
            raise InputError(
                f"{name} has no id in {absent.sum():,} rows, the first being row "
                f"{absent.argmax()}. None of the file's labels was taken."
            )
        if len(repeated := ids[ids.duplicated()].unique()):
            raise InputError(
                f"{name} has {len(repeated):,} repeated ids{self._quoted(repeated)}. Each must "
                "stand once in a file. None of the file's labels was taken."
            )
        return pd.Series(table[column].to_numpy(object), pd.Index(ids, dtype=object))

    def _some(self, name: str, chosen: Any) -> str:
        return self._quoted(self._labels(name).index[chosen])

    def _quoted(self, ids: Any) -> str:
        shown = ", ".join(repr(text[:40]) for text in ids[:3]) + (", …" if len(ids) > 3 else "")
        return f" ({shown})" if Settings.of(self.baseline.options).include_data else ""


def _untaken(own: Mapping[str, str], run: Run) -> list[str]:
    """Skip the files that a run has taken, as they would undo corrections whose file is gone."""
    entries = list(own.items())
    taken = run.data.tags.get(_TAKEN_TAG)
    counts = (n for n in range(len(own), 0, -1) if _digest(dict(entries[:n])) == taken)
    return list(own)[next(counts, 0) :]


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()


def _decoded(text: str) -> Hashes:
    return np.frombuffer(base64.b64decode(text), "<u8")
