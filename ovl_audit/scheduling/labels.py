"""Takes late labels from a job's files, and has each window join those that it still lacks.

A window's labels follow from the deliveries alone: for each id, the latest value in the file that
is last by name. An index says which windows each delivery is for, and a window's entry says which
it has taken. The two are compared on every tick, which is all that recovery needs.
"""

import json
import time
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ovl_audit.errors import InputError
from ovl_audit.monitoring import keys
from ovl_audit.monitoring.ids import hash_texts
from ovl_audit.monitoring.label_join import IdOwners, codes_by_id, find_owners
from ovl_audit.monitoring.store import StoreEntry
from ovl_audit.scheduling import files
from ovl_audit.scheduling.baselines import JobBaseline
from ovl_audit.scheduling.hashes import digest, hash_labels
from ovl_audit.scheduling.id_packs import packed_id_hashes
from ovl_audit.scheduling.label_deliveries import LabelDeliveries, LabelDelivery
from ovl_audit.scheduling.log import TickLog
from ovl_audit.scheduling.stored_history import PRUNED_TAG, StoredHistory
from ovl_audit.spaces import Array
from ovl_audit.storage.address import Location
from ovl_audit.storage.archive import from_bytes, reading, to_bytes
from ovl_audit.stored_keys import stored_as
from ovl_audit.windows import time_windows, window_order

_INDEX = "label_index.bin"
_EARLIER_INDEX = "labels.json"
_TAKEN_TAG = "ovl.label_files_sha256"
#: How many of the newest windows learn anew from earlier ones' labels. Each takes a model's fit.
_RELEARNED = 30


@stored_as("stamp sha256 deliveries")
@dataclass
class _LabelFile:
    """The version of a file that was last taken, and its deliveries at that time."""

    stamp: str
    sha256: str
    deliveries: list[str]


@stored_as("windows waiting problem has_joined")
@dataclass
class _LabelMatch:
    """Where a delivery's labels go.

    Attributes
    ----------
    waiting
        The hashes of the ids that no window has yet.
    problem
        Why some of its labels can never be joined.
    has_joined
        Whether a window has ever had one of its ids.
    """

    windows: list[str]
    waiting: Array | None = None
    problem: str | None = None
    has_joined: bool = False


@stored_as("key files matches searched packs")
@dataclass
class _LabelIndex:
    """Losing it costs only time. ``searched`` has the entries that ``matches`` took account of."""

    key: str
    files: dict[str, _LabelFile] = field(default_factory=dict)
    matches: dict[str, _LabelMatch] = field(default_factory=dict)
    searched: list[str] = field(default_factory=list)
    packs: dict[str, dict[str, int]] = field(default_factory=dict)


class LateLabels:
    """The label files of one job."""

    def __init__(
        self, pattern: str, history: StoredHistory, baseline: JobBaseline, log: TickLog
    ) -> None:
        self._pattern = pattern
        self._history = history
        self._log = log
        self._deliveries = LabelDeliveries(baseline)
        self._index = _LabelIndex(digest([history.job.id_column, history.job.options]))
        self._found: dict[str, Location] = {}

    def take(self) -> None:
        """Record the labels that are new, and give each window those that it does not have yet."""
        store = self._history.store
        folder = self._history.job.rows_folder
        content = store.read(store.index, _INDEX, folder) or b""
        with suppress(InputError), reading(_INDEX):
            if (stored := from_bytes(_LabelIndex, content)).key == self._index.key:
                self._index = stored
        self._match_recorded()
        with self._log.isolating():
            self._read_files()
        self._report()
        self._prune()
        if (updated := to_bytes(self._index)) != content:
            store.write(store.index, _INDEX, updated, folder)
        self._join()

    def _match_recorded(self) -> None:
        """Look up again the deliveries that a new or replaced window may have ids of."""
        index = self._index
        entries = self._history.with_ids()
        searched = set(index.searched)
        new = {name: entry for name, entry in entries.items() if entry.id not in searched}
        new_ids = np.empty(0, np.uint64)
        if new and any(match.waiting is not None for match in index.matches.values()):
            new_ids = np.concatenate([*map(self._history.id_hashes, new.values())])
        for delivery in self._deliveries.by_id.values():
            match = index.matches.get(delivery.id)
            if (
                match is None
                or (match.problem and new)
                or not new.keys().isdisjoint(match.windows)
                or (match.waiting is not None and np.isin(match.waiting, new_ids).any())
            ):
                labels = self._deliveries.labels(delivery.id)
                index.matches[delivery.id] = self._matched(labels, self._owners(labels), match)
        index.searched = [entry.id for entry in entries.values()]

    def _read_files(self) -> None:
        self._found = dict(files.find_files(self._pattern))
        settled = files.settled_stamps(self._found.values(), self._history.job.settle_seconds)
        for name, path in self._found.items():
            if path not in settled:
                self._log.say(f"{name} is still being written; left for the next tick")
                continue
            with self._log.isolating():
                self._read_file(name, path, settled[path])

    def _read_file(self, name: str, path: Location, stamp: str) -> None:
        deliveries = self._deliveries
        known = self._index.files.get(name)
        own = deliveries.of_file(name)
        if known and any(d.id not in known.deliveries and not d.is_of(known.sha256) for d in own):
            # A killed or overlapping tick took another version, so all of this one is news.
            known = None
        if known and known.stamp == stamp:
            return
        read_at = time.time_ns()
        sha256 = files.content_hash(path)
        if known is None or known.sha256 != sha256:
            labels = deliveries.read_file(name, path)
            if files.stamp(path) != stamp:
                self._log.say(f"{name} changed while it was read; left for the next tick")
                return
            hashes = hash_labels(labels)
            if known:
                labels = labels[~pd.Index(hashes).isin(deliveries.last_seen(name, known.sha256))]
            if len(labels):
                self._deliver(name, sha256, labels, read_at)
            deliveries.remember(name, sha256, hashes)
        taken = [delivery.id for delivery in deliveries.of_file(name)]
        self._index.files[name] = _LabelFile(stamp, sha256, taken)

    def _deliver(self, name: str, sha256: str, labels: "pd.Series[Any]", read_at: int) -> None:
        owners = self._owners(labels)
        if shared := self._shared(labels, owners):
            raise InputError(f"{name} {shared} None of the file's new labels was taken.")
        match = self._matched(labels, owners, None)
        self._index.matches[self._deliveries.add(name, sha256, labels, read_at).id] = match
        if match.waiting is not None and match.problem is None:
            unknown = self._deliveries.quoted(labels.index[owners.owner < 0])
            self._log.warn(
                f"{name} has {len(match.waiting):,} unknown ids{unknown}: no window that was "
                "audited with id_column has them. They are kept until one does."
            )

    def _owners(self, labels: "pd.Series[Any]") -> IdOwners:
        return find_owners(
            hash_texts(labels.index), packed_id_hashes(self._history, self._index.packs)
        )

    def _shared(self, labels: "pd.Series[Any]", owners: IdOwners) -> str | None:
        if not (shared := owners.rival >= 0).any():
            return None
        first = shared.argmax()
        return (
            f"has {shared.sum():,} ids{self._deliveries.quoted(labels.index[shared])} that several "
            f"windows have, such as {owners.names[owners.rival[first]]} and "
            f"{owners.names[owners.owner[first]]}. An id must name one row of the job."
        )

    def _matched(
        self, labels: "pd.Series[Any]", owners: IdOwners, before: _LabelMatch | None
    ) -> _LabelMatch:
        """Say where labels go. An id that two windows have is given to no window that lacks it."""
        is_unknown = owners.owner < 0
        unknown = hash_texts(labels.index[is_unknown])
        waiting = unknown if len(unknown) else None
        had_joined = before is not None and (before.has_joined or bool(before.windows))
        has_joined = had_joined or not is_unknown.all()
        if shared := self._shared(labels, owners):
            return _LabelMatch(before.windows if before else [], waiting, shared, has_joined)
        windows = [owners.names[number] for number in np.unique(owners.owner[~is_unknown])]
        problem = None
        if waiting is not None and owners.without_ids:
            problem = (
                f"has {len(waiting):,} unknown ids, and the stored ids of {owners.without_ids[0]} "
                f"are gone. Restore them, or {self._audit_again(owners.without_ids[0])}"
            )
        elif before is None or before.problem:
            problem = self._too_late(windows, unknown)
        return _LabelMatch(windows, waiting, problem, has_joined)

    def _too_late(self, windows: list[str], unknown: Array) -> str | None:
        for name in windows:
            if PRUNED_TAG in self._history.entries[name].tags:
                return f"has labels for {name}, whose rows were removed after keep_days."
        for name, ids in self._history.overwritten_ids().items() if len(unknown) else ():
            if count := np.isin(unknown, ids).sum():
                return (
                    f"has labels for {count:,} rows that {name} held before it was overwritten. "
                    "Give each delivery of data a name of its own, or set timestamp and window."
                )
        return None

    def _audit_again(self, window: str) -> str:
        entry = self._history.store.describe(self._history.entries[window])
        return f"delete {entry} to have the window audited again."

    def _prune(self) -> None:
        """Forget old deliveries, once no window that could still take labels needs them."""
        entries = self._history.entries
        matches = self._index.matches
        for delivery in list(self._deliveries.by_id.values()):
            windows = filter(entries.__contains__, matches[delivery.id].windows)
            is_needed = any(PRUNED_TAG not in entries[name].tags for name in windows)
            if not is_needed and self._deliveries.is_old(delivery):
                self._deliveries.remove(delivery)
        self._index.matches = {i: matches[i] for i in self._deliveries.by_id}

    def _report(self) -> None:
        """Fail the tick while a file's newest labels, or the latest window, cannot be joined."""
        matches = self._index.matches
        latest = {delivery.file: delivery for delivery in self._deliveries.by_id.values()}
        for name, delivery in latest.items():
            if name not in self._found:
                continue
            if problem := matches[delivery.id].problem or self._never_joined(name):
                self._log.fail(f"{name} {problem}")
        for name, entry in list(self._history.entries.items())[-1:]:
            if keys.TAKES_NO_LABELS in entry.tags:
                self._log.fail(
                    f"none can be joined to the latest window, {name}, which was audited without "
                    f"ids or without an estimate. Fix that, and {self._audit_again(name)}"
                )
        waiting = [len(match.waiting) for match in matches.values() if match.waiting is not None]
        if waiting:
            self._log.say(f"{sum(waiting):,} labels wait for a window that has their ids")

    def _never_joined(self, name: str) -> str | None:
        """Describe a file's labels that have matched no window, though their rows are overdue."""
        is_overdue = False
        for delivery in self._deliveries.of_file(name):
            match = self._index.matches[delivery.id]
            if match.has_joined or match.windows or match.waiting is None:
                is_overdue = False
                continue
            # A file that is overwritten daily always has new labels, so its earlier ones count.
            is_overdue = is_overdue or self._has_later_window(delivery)
            if is_overdue and self._is_still_offered(delivery):
                ids = self._deliveries.labels(delivery.id).index
                return (
                    f"has {len(ids):,} labels whose ids{self._deliveries.quoted(ids)} match no "
                    "window, though a later window has been audited. Write the ids as the data "
                    "does, or remove those rows or the file."
                )
        return None

    def _has_later_window(self, delivery: LabelDelivery) -> bool:
        """Tell whether the latest window was audited since, and its rows cannot be in the next."""
        job = self._history.job
        entries = list(self._history.entries.values())
        if not entries or entries[-1].started * 1_000_000 <= delivery.time:
            return False
        if job.window is None:
            return True
        start = pd.Timestamp(int(entries[-1].tags[keys.WINDOW_TIME]), unit="ms")
        [(_, span, _)] = time_windows([start], job.window)
        next_closes = (span + 1).end_time.timestamp() + 60 * job.delay_minutes
        return not span.end_time.timestamp() < delivery.time / 1e9 <= next_closes

    def _join(self) -> None:
        """Go through the windows in order, so that each learns from the labels before it."""
        history = self._history
        sources: dict[str, list[LabelDelivery]] = {}
        for delivery in sorted(self._deliveries.by_id.values(), key=_precedence):
            for window in self._index.matches[delivery.id].windows:
                sources.setdefault(window, []).append(delivery)
        entries = {n: e for n, e in history.with_ids().items() if PRUNED_TAG not in e.tags}
        newest = set(list(entries)[-_RELEARNED:])
        labelled = set[str]()
        for window, entry in entries.items():
            own = sources.get(window, [])
            is_new = bool(own) and entry.tags.get(_TAKEN_TAG) != _taken(own)
            if is_new or (
                window in newest and labelled and labelled & {*history.learns_from(window)}
            ):
                with self._log.about(window).isolating() as log:
                    if self._add(window, entry, own, log):
                        labelled.add(window)

    def _add(self, window: str, entry: StoreEntry, own: list[LabelDelivery], log: TickLog) -> bool:
        """Give a window all its labels, have it learn anew, and tell whether the labels changed."""
        history = self._history
        with history.with_rows(window):
            kept = history.kept_rows(window)
            if kept is None or kept.ids is None:
                raise InputError(
                    "Its stored rows are gone or damaged, so it cannot take labels. Restore them, "
                    f"or {self._audit_again(window)}"
                )
            codes = np.full(len(kept.ids), np.nan)
            tags = {_TAKEN_TAG: _taken(own)}
            taken: dict[str, Array] = {}
            for delivery in own:
                try:
                    new = codes_by_id(self._deliveries.labels(delivery.id), kept, window)
                except InputError as error:
                    if self._is_still_offered(delivery):
                        log.fail(f"{delivery.file}: {error}")
                        tags[_TAKEN_TAG] = "some"
                    continue
                if self._was_overruled(delivery, window):
                    new = np.where(np.isnan(kept.labels), new, np.nan)
                codes = np.where(np.isnan(new), codes, new)
                taken[delivery.id] = new
            if taken and entry.tags.get(_TAKEN_TAG) != tags[_TAKEN_TAG]:
                self._warn_of_ignored(max(taken), taken[max(taken)], codes, log)
            is_news = history.set_labels(window, codes)
            if is_news and keys.SHOWN not in entry.tags:
                tags[keys.SHOWN] = "earlier labels"
            judged = history[window]
            history.save(window, entry, rows=True, tags=tags)
        if is_news and judged.performance:
            status = judged.performance.status
            count = judged.performance.labelled
            log.say(f"{count:,} of {judged.rows:,} rows have labels; performance is {status}")
            for warning in judged.warnings:
                log.warn(warning)
        return is_news

    def _warn_of_ignored(self, delivery_id: str, own: Array, codes: Array, log: TickLog) -> None:
        """Warn if the newest labels lose to older ones, which they may be meant to correct."""
        if count := (~np.isnan(own) & (own != codes)).sum():
            log.warn(
                f"{count:,} labels of {self._deliveries.by_id[delivery_id].file} are not used, as "
                "a file whose name sorts later gives those rows other labels. To correct those, "
                "use a name that sorts later still."
            )

    def _is_still_offered(self, delivery: LabelDelivery) -> bool:
        known = self._index.files.get(delivery.file)
        if known is None or delivery.file not in self._found:
            return False
        return self._deliveries.is_still_in_file(delivery, known.sha256)

    def _was_overruled(self, delivery: LabelDelivery, window: str) -> bool:
        """Tell whether an earlier release corrected this file by one that is no longer the same."""
        if delivery is not self._deliveries.of_file(delivery.file)[0]:
            return False
        return delivery.file in self._earlier_files and any(
            window in file["windows"]
            and window_order(name) > window_order(delivery.file)
            and not any(other.is_of(file["sha256"]) for other in self._deliveries.of_file(name))
            for name, file in self._earlier_files.items()
        )

    @cached_property
    def _earlier_files(self) -> dict[str, dict[str, Any]]:
        store = self._history.store
        content = store.read(store.index, _EARLIER_INDEX, self._history.job.rows_folder)
        with suppress(ValueError, KeyError):
            return dict(json.loads(content or b"")["files"])
        return {}


def _precedence(delivery: LabelDelivery) -> tuple[Any, str]:
    return window_order(delivery.file), delivery.id


def _taken(deliveries: list[LabelDelivery]) -> str:
    return digest([delivery.id for delivery in deliveries])
