"""A monitor's windows as the entries of a store, which several processes may save to at once.

A save writes an entry for each window that has changed, and finishes them all in one step. It then
looks for another writer's entries for the same windows. Of two who save at once, at least one sees
the other, withdraws its own entries and merges again.
"""

import hashlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ovl_audit.errors import InputError, StoreError
from ovl_audit.messages import listed
from ovl_audit.monitoring import keys
from ovl_audit.monitoring.folder_store import FolderStore
from ovl_audit.monitoring.record import WindowRecord, open_record
from ovl_audit.monitoring.store import StoreEntry
from ovl_audit.storage.archive import to_bytes

_DIGEST_TAG = "ovl.window_file_sha256"
_AUDITED_TAG = "ovl.window_audited"
_TRIES = 10


@dataclass(frozen=True)
class SavedWindow:
    """A window's dump, and the time of its audit in milliseconds since 1970."""

    content: bytes
    audited: int

    @cached_property
    def digest(self) -> str:
        """The hash of the dump."""
        return hashlib.sha256(self.content).hexdigest()


class SavedWindows:
    """The windows in one monitor's store."""

    def __init__(self, store: FolderStore) -> None:
        self._store = store
        #: Every entry, the oldest first, as :meth:`write` last saw them.
        self._seen: list[StoreEntry] = []

    def names(self) -> set[str]:
        """Name the windows that the store held after :meth:`write`."""
        return set(_latest(self._seen))

    def read(self) -> dict[str, SavedWindow]:
        """Give every window, and change nothing. Damage raises a ValueError."""
        for _ in range(_TRIES):
            entries = _latest(self._store.entries("window"))
            found = {name: self._window(entry) for name, entry in entries.items()}
            unread = [entries[name] for name, window in found.items() if window is None]
            if not unread:
                return {name: window for name, window in found.items() if window}
            if any(self._store.reload(entry).state != "retired" for entry in unread):
                raise ValueError("a window's file is missing, or its checksum does not match")
        raise self._too_busy()

    def write(
        self,
        windows: Mapping[str, SavedWindow],
        last_seen: Mapping[str, str] | None,
        unmoved: Mapping[str, SavedWindow],
    ) -> dict[str, SavedWindow]:
        """Save windows, and give them with those that others have saved since ``last_seen``.

        Parameters
        ----------
        last_seen
            The digests of the windows that these began from. With None, nothing is taken in.
        unmoved
            The windows that an earlier format keeps outside the store.
        """
        for _ in range(_TRIES):
            before = self._store.entries("window")
            entries = _latest(before)
            stored = {name: self._window(entry) for name, entry in entries.items()}
            theirs = {name: window for name, window in stored.items() if window}
            merged = dict(windows)
            if last_seen is not None:
                merged = self._merged(windows, {**unmoved, **theirs}, last_seen)
            new = [
                self._begin(name, window, entries.get(name))
                for name, window in merged.items()
                if window != theirs.get(name)
            ]
            if self._commit(new, before):
                return merged
        raise self._too_busy()

    def tidy(self, names: Collection[str]) -> None:
        """Remove the entries that :meth:`write` replaced, and those of windows not in ``names``."""
        by_name: dict[str, list[StoreEntry]] = {}
        for entry in self._seen:
            by_name.setdefault(entry.tags[keys.WINDOW], []).append(entry)
        for name, entries in by_name.items():
            best = self._store.deduplicate(entries)
            if best and name not in names:
                self._store.retire(best, keep=False)
        self._store.remove_retired()

    def _begin(self, name: str, window: SavedWindow, after: StoreEntry | None) -> StoreEntry:
        tags = {keys.WINDOW: name, _DIGEST_TAG: window.digest, _AUDITED_TAG: str(window.audited)}
        entry = self._store.begin("window", name, tags, after=after)
        self._store.write(entry, keys.WINDOW_FILE, window.content)
        return entry

    def _commit(self, new: list[StoreEntry], before: list[StoreEntry]) -> bool:
        """Finish the entries, or withdraw them if another writer has saved any of their windows."""
        names = {entry.tags[keys.WINDOW] for entry in new}
        own = {entry.id for entry in new}
        known = own | {entry.id for entry in before if entry.state == "finished"}

        def look() -> list[StoreEntry] | None:
            now = self._store.entries("window")
            others = {
                e.tags[keys.WINDOW] for e in now if e.state == "finished" and e.id not in known
            }
            if others & names or not own <= {entry.id for entry in now}:
                return None
            # What another has saved meanwhile is not this writer's to tidy away.
            return [entry for entry in now if entry.tags[keys.WINDOW] not in others]

        if (seen := look()) is not None and new:
            self._store.finish_together(new)
            seen = look()
        if seen is None:
            for entry in new:
                self._store.retire(entry, keep=False)
            return False
        self._seen = seen
        return True

    def _window(self, entry: StoreEntry) -> SavedWindow | None:
        """Give an entry's window, unless its file is gone or damaged."""
        content = self._store.read(entry, keys.WINDOW_FILE) or b""
        window = SavedWindow(content, int(entry.tags[_AUDITED_TAG]))
        return window if window.digest == entry.tags[_DIGEST_TAG] else None

    def _merged(
        self,
        ours: Mapping[str, SavedWindow],
        theirs: Mapping[str, SavedWindow],
        last_seen: Mapping[str, str],
    ) -> dict[str, SavedWindow]:
        merged = dict(ours)
        clashes = []
        for name, other in theirs.items():
            own = ours.get(name)
            if other.digest == last_seen.get(name) or (own and _adds_nothing(other, own)):
                continue
            if own is None or own.digest == last_seen.get(name) or _adds_nothing(own, other):
                merged[name] = other
            else:
                clashes.append(name)
        if clashes:
            raise InputError(
                "Another process has saved other rows or labels, or a later audit, for "
                f"{listed(clashes)} in {self._store.scope}. Nothing was saved. Load the monitor "
                "again, and repeat the change."
            )
        return merged

    def _too_busy(self) -> StoreError:
        return StoreError(f"Other processes keep changing {self._store.scope}. Try again.")


def _latest(entries: list[StoreEntry]) -> dict[str, StoreEntry]:
    return {entry.tags[keys.WINDOW]: entry for entry in entries if entry.state == "finished"}


def _adds_nothing(window: SavedWindow, other: SavedWindow) -> bool:
    """Tell whether a window has the other's rows, but no later audit and no further label."""
    own = open_record(window.content)
    others = open_record(other.content)
    if own.kept is None or others.kept is None:
        return _results(own) == _results(others)
    if own.kept.sha256 != others.kept.sha256:
        return False
    if window.audited >= other.audited and _audit_results(own) != _audit_results(others):
        return False
    is_labelled = ~np.isnan(own.kept.labels)
    return bool((own.kept.labels[is_labelled] == others.kept.labels[is_labelled]).all())


def _results(record: WindowRecord) -> bytes:
    """Serialise what neither pruning nor the labels of other windows can change."""
    return to_bytes(replace(record, kept=None, id_hashes=None, feedback=None))


def _audit_results(record: WindowRecord) -> bytes:
    """Serialise what only a new audit can change."""
    return _results(replace(record, evidence=None, causes=(), segments=()))
