"""Where a monitor or a job keeps what it has learned: entries, each with small tags and some files.

There is no lock, since a killed tick could not release one. An entry counts only once it is
finished, which is the last thing written. Where several entries hold the same thing, the newest
finished one wins, and any tick retires those that are older than it. All ticks rank entries alike
and none retires a newer one, so overlapping ticks can repeat work but never undo it.
"""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import ClassVar, Literal

from ovl_audit.errors import InputError, StoreError
from ovl_audit.monitoring import keys
from ovl_audit.storage import single_files
from ovl_audit.storage.address import Location, as_location
from ovl_audit.windows import window_order

Kind = Literal["window", "gap", "baseline", "scan", "history", "index"]
_ABANDONED_AFTER_MS = 24 * 3600 * 1000


@dataclass
class StoreEntry:
    """One record of a store, such as a run in MLflow.

    Attributes
    ----------
    started, ended
        In milliseconds since 1970. ``ended`` is 0 until the entry is finished.
    claims
        The keys that :meth:`ScheduleStore.claim` has given out.
    figures
        The metrics that the store shows for it, if it shows any.
    """

    id: str
    tags: dict[str, str]
    started: int
    ended: int = 0
    state: Literal["writing", "finished", "retired"] = "writing"
    claims: set[str] = field(default_factory=set)
    figures: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class PinnedModel:
    """An address that will not move, with the logged model and the registry entry behind it."""

    uri: str
    model_id: str | None = None
    name: str | None = None
    version: str | None = None

    @property
    def tags(self) -> dict[str, str]:
        """The tags that say which model an entry is about."""
        tags = {keys.MODEL: self.uri, keys.MODEL_NAME: self.name, keys.MODEL_VERSION: self.version}
        return {key: value for key, value in tags.items() if value}


class ScheduleStore(ABC):
    """The entries of one job. A store implements the abstract methods, and inherits the rules.

    Parameters
    ----------
    job
        The job's name.
    scope
        Tells this store's alerts from those of another with the same job and windows.
    """

    #: What the store raises when a request fails.
    errors: ClassVar[tuple[type[Exception], ...]] = (OSError, StoreError, InputError)

    def __init__(self, job: str, scope: str) -> None:
        self.job = job
        self.scope = scope

    @abstractmethod
    def search(self, tags: Mapping[str, str], since: int = 0) -> list[StoreEntry]:
        """Give the entries with these tags that are not retired.

        Those that ended no later than ``since`` may be left out, unless it is 0.
        """

    @abstractmethod
    def reload(self, entry: StoreEntry) -> StoreEntry:
        """Give an entry as it is now."""

    @abstractmethod
    def create(self, title: str, tags: Mapping[str, str], started: int) -> StoreEntry:
        """Begin an entry."""

    @abstractmethod
    def finish(self, entry: StoreEntry) -> None:
        """Make an entry count."""

    @abstractmethod
    def retire(self, entry: StoreEntry, *, keep: bool) -> None:
        """Make an entry count no longer. With ``keep``, people can still look at it."""

    @abstractmethod
    def set_tags(self, entry: StoreEntry, tags: Mapping[str, str]) -> None:
        """Set all of some tags or none, and leave the others as they are."""

    @abstractmethod
    def remove_tag(self, entry: StoreEntry, key: str) -> None:
        """Remove a tag, if the entry has it."""

    @abstractmethod
    def claim(self, entry: StoreEntry, key: str) -> bool:
        """Ask for a key, which at most one of all who ask is given."""

    @abstractmethod
    def read_file(self, entry: StoreEntry, name: str) -> bytes | None:
        """Give one of an entry's files, or None if there is none."""

    @abstractmethod
    def write_file(self, entry: StoreEntry, name: str, content: bytes) -> None:
        """Write one of an entry's files."""

    @abstractmethod
    def remove_file(self, entry: StoreEntry, name: str) -> None:
        """Remove one of an entry's files, if it is there."""

    @abstractmethod
    def describe(self, entry: StoreEntry) -> str:
        """Name an entry, for a message that asks someone to delete it."""

    def pin_model(self, address: str) -> PinnedModel:
        """Find what a model's address means at this moment."""
        if address.startswith(("models:/", "runs:/")):
            raise InputError(f"The model {address} is in MLflow, so the config needs tracking_uri.")
        return PinnedModel(address)

    def fetch_model(self, model: PinnedModel, scratch: Path) -> Location:
        """Give a model's ONNX file, which may lie in ``scratch``."""
        place = as_location(model.uri)
        if not place.exists():
            raise InputError(f"The model {place} does not exist.")
        if not place.is_file():
            raise InputError(f"{place} is a folder. Give the .onnx file itself.")
        return place

    def entries(self, kind: Kind) -> list[StoreEntry]:
        """Give every entry of a kind, finished or not, the oldest first, and retire none."""
        return sorted(self._find(kind, {}), key=_rank)

    def finished(self, kind: Kind) -> list[StoreEntry]:
        """Give the finished ones of :meth:`entries`."""
        return [entry for entry in self.entries(kind) if entry.state == "finished"]

    def latest(self, kind: Kind, tags: Mapping[str, str] | None = None) -> StoreEntry | None:
        """Give the newest finished entry, and retire its duplicates."""
        return self.deduplicate(self._find(kind, tags or {}))

    def by_window(
        self, kind: Kind, known: Mapping[str, StoreEntry] | None = None, since: int = 0
    ) -> dict[str, StoreEntry]:
        """Give each window's finished entry, in window order, and retire its duplicates.

        Only entries that ended after ``since`` are fetched, and added to the ``known``.
        """
        duplicates = {name: {entry.id: entry} for name, entry in (known or {}).items()}
        for entry in self._find(kind, {}, since):
            duplicates.setdefault(entry.tags[keys.WINDOW], {})[entry.id] = entry
        latest = {
            name: self.deduplicate(list(duplicates[name].values()))
            for name in sorted(duplicates, key=window_order)
        }
        return {name: entry for name, entry in latest.items() if entry}

    @cached_property
    def index(self) -> StoreEntry:
        """The entry that holds what was read from the job's files."""
        while not (found := self.finished("index")):
            with self.writing("index", "index", {}):
                pass
        return found[0]

    def begin(
        self, kind: Kind, title: str, tags: Mapping[str, str], *, after: StoreEntry | None = None
    ) -> StoreEntry:
        """Give a new entry, which will outrank ``after`` once it is finished."""
        # Another machine's clock may be ahead of this one's.
        started = max(now_ms(), after.started + 1 if after else 0)
        every = {keys.JOB: self.job, keys.KIND: kind, **tags}
        return self.create(f"{self.job} {title}"[:250], every, started)

    @contextmanager
    def writing(
        self, kind: Kind, title: str, tags: Mapping[str, str], *, after: StoreEntry | None = None
    ) -> Iterator[StoreEntry]:
        """Yield a new entry, and finish it if all goes well. It will outrank ``after``."""
        entry = self.begin(kind, title, tags, after=after)
        try:
            yield entry
        except Exception:
            with suppress(*self.errors):
                self.retire(entry, keep=False)
            raise
        try:
            self.finish(entry)
        except self.errors:
            # Being retired in favour of an overlapping tick's entry is no failure.
            if self.reload(entry).state != "retired":
                raise

    def tag(self, entry: StoreEntry, tags: Mapping[str, str]) -> None:
        """Set tags in the store, and on this copy of the entry."""
        if tags:
            self.set_tags(entry, tags)
            entry.tags.update(tags)

    def read(self, entry: StoreEntry, name: str, folder: Location | None = None) -> bytes | None:
        """Give what :meth:`write` kept, if it is still there."""
        if folder is None:
            return self.read_file(entry, name)
        return single_files.read_bytes(folder / entry.id / name)

    def write(
        self, entry: StoreEntry, name: str, content: bytes, folder: Location | None = None
    ) -> None:
        """Keep bytes with an entry or, if the store must not have them, in ``folder``."""
        if folder is None:
            self.write_file(entry, name, content)
        else:
            single_files.write_bytes(folder / entry.id / name, content)

    def remove(self, entry: StoreEntry, name: str, folder: Location | None = None) -> None:
        """Remove what :meth:`write` kept."""
        if folder is None:
            self.remove_file(entry, name)
        else:
            single_files.remove(folder / entry.id / name)

    def _find(self, kind: Kind, tags: Mapping[str, str], since: int = 0) -> list[StoreEntry]:
        return self.search({keys.JOB: self.job, keys.KIND: kind, **tags}, since)

    def deduplicate(self, duplicates: list[StoreEntry]) -> StoreEntry | None:
        """Of entries that hold one thing, give the newest finished one, and retire older ones."""
        finished = [entry for entry in duplicates if entry.state == "finished"]
        best = max(finished, key=_rank, default=None)
        for entry in duplicates:
            # Whatever fails here, such as another tick having been quicker, the next look repeats.
            with suppress(*self.errors):
                if best and _rank(entry) < _rank(best):
                    self._hand_over(entry, best)
                elif entry is not best and now_ms() - entry.started > _ABANDONED_AFTER_MS:
                    self.retire(entry, keep=False)
        return best

    def _hand_over(self, old: StoreEntry, best: StoreEntry) -> None:
        """Retire an entry, once the one that takes its place has the alerts that it still owes."""
        old = self.reload(old)
        if old.state == "retired":
            return
        owed = keys.owed_alerts(old.tags)
        for alert_id in owed:
            if content := self.read_file(old, keys.alert_file(alert_id)):
                self.write_file(best, keys.alert_file(alert_id), content)
        marks = {key: value for key, value in old.tags.items() if keys.is_about_alerts(key)}
        is_other_data = old.tags.get(keys.CURRENT) != best.tags.get(keys.CURRENT)
        is_superseded = old.state == "finished" and is_other_data
        if is_superseded:
            marks = {key: value for key, value in marks.items() if any(i in key for i in owed)}
        marks = {key: value for key, value in marks.items() if key not in best.tags}
        if old.state == "writing" and keys.SHOWN in best.tags:
            # In a folder, its tick may have written over the report.
            marks[keys.SHOWN] = "unknown"
        self.tag(best, marks)
        if is_superseded:
            self.tag(old, {keys.SUPERSEDED_BY: best.id})
        # What was found in data that has since been replaced stays on view.
        self.retire(old, keep=is_superseded)


def now_ms() -> int:
    """Give the time in milliseconds since 1970."""
    return int(time.time() * 1000)


def _rank(entry: StoreEntry) -> tuple[int, str]:
    return entry.started, entry.id
