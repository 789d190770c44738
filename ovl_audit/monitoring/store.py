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
from ovl_audit.model.published.hub import is_hub_address
from ovl_audit.monitoring import keys
from ovl_audit.storage import single_files
from ovl_audit.storage.address import Location, as_location
from ovl_audit.windows import window_order

Kind = Literal["window", "gap", "baseline", "scan", "history", "index"]
_ABANDONED_AFTER_MS = 24 * 3600 * 1000


@dataclass
class StoreEntry:
    """One record in a `ScheduleStore`, such as a run in MLflow.

    Attributes
    ----------
    id
        A name that no other entry of the store has.
    tags
        Short strings by key, which say what the entry holds.
    started
        When it was created, in milliseconds since 1970.
    ended
        When it was finished, in milliseconds since 1970, or 0 until then.
    state
        "writing", "finished" or "retired". Only a finished entry counts.
    claims
        The keys that `ScheduleStore.claim` has granted on it.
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
    """A model's address with any alias resolved, so that it always means the same model.

    Attributes
    ----------
    uri
        The address.
    model_id
        The id of the logged model behind it, if there is one.
    name
        The model's name in a registry, if it is registered.
    version
        Its version in that registry.
    """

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
    """The place where one scheduled job keeps its state, as entries with tags and files.

    To support a new kind of store, subclass this and implement the abstract methods, from `search`
    to `describe`. The other methods are built on those.

    There is no lock. An entry counts only once it is finished. If several entries hold the same
    thing, the newest finished one wins and the older ones are retired. So overlapping runs of a
    schedule can repeat work, but never undo it.

    Parameters
    ----------
    job
        The job's name.
    scope
        A string that tells this store's alerts from those of another store with the same job and
        windows.

    Attributes
    ----------
    errors
        The types of exception that the store raises when a request fails.
    """

    #: What the store raises when a request fails.
    errors: ClassVar[tuple[type[Exception], ...]] = (OSError, StoreError, InputError)

    def __init__(self, job: str, scope: str) -> None:
        self.job = job
        self.scope = scope

    @abstractmethod
    def search(self, tags: Mapping[str, str], since: int = 0) -> list[StoreEntry]:
        """Find the entries that have some tags and are not retired.

        Parameters
        ----------
        tags
            The tags that an entry must have, with their values.
        since
            A time in milliseconds since 1970. Unless it is 0, entries that ended no later than this
            may be left out.

        Returns
        -------
        list of StoreEntry
            The entries, in any order.
        """

    @abstractmethod
    def reload(self, entry: StoreEntry) -> StoreEntry:
        """Read an entry from the store again.

        Parameters
        ----------
        entry
            An earlier copy of the entry.

        Returns
        -------
        StoreEntry
            The entry as it is now.
        """

    @abstractmethod
    def create(self, title: str, tags: Mapping[str, str], started: int) -> StoreEntry:
        """Create an entry.

        Parameters
        ----------
        title
            The name under which people see it.
        tags
            Its first tags.
        started
            Its time of creation, in milliseconds since 1970.

        Returns
        -------
        StoreEntry
            The new entry, in the state "writing".
        """

    @abstractmethod
    def finish(self, entry: StoreEntry) -> None:
        """Mark an entry as finished, so that it counts.

        Parameters
        ----------
        entry
            The entry, with all its files written.
        """

    @abstractmethod
    def retire(self, entry: StoreEntry, *, keep: bool) -> None:
        """Mark an entry as retired, so that it no longer counts.

        Parameters
        ----------
        entry
            The entry to retire.
        keep
            Whether people should still be able to look at it.
        """

    @abstractmethod
    def set_tags(self, entry: StoreEntry, tags: Mapping[str, str]) -> None:
        """Set several tags of an entry in one atomic step.

        Parameters
        ----------
        entry
            The entry to change.
        tags
            The tags to set. The entry's other tags stay as they are.
        """

    @abstractmethod
    def remove_tag(self, entry: StoreEntry, key: str) -> None:
        """Remove a tag, if the entry has it.

        Parameters
        ----------
        entry
            The entry to change.
        key
            The tag's key.
        """

    @abstractmethod
    def claim(self, entry: StoreEntry, key: str) -> bool:
        """Ask for a key that at most one of all the processes that ask is granted.

        Parameters
        ----------
        entry
            The entry on which the key is claimed.
        key
            A name for the work that only one process should do.

        Returns
        -------
        bool
            Whether this call was granted the key.
        """

    @abstractmethod
    def read_file(self, entry: StoreEntry, name: str) -> bytes | None:
        """Read one of an entry's files.

        Parameters
        ----------
        entry
            The entry that has the file.
        name
            The file's name.

        Returns
        -------
        bytes or None
            The content, or None if there is no such file.
        """

    @abstractmethod
    def write_file(self, entry: StoreEntry, name: str, content: bytes) -> None:
        """Write one of an entry's files.

        Parameters
        ----------
        entry
            The entry that gets the file.
        name
            The file's name.
        content
            The bytes to write.
        """

    @abstractmethod
    def remove_file(self, entry: StoreEntry, name: str) -> None:
        """Remove one of an entry's files, if it is there.

        Parameters
        ----------
        entry
            The entry that has the file.
        name
            The file's name.
        """

    @abstractmethod
    def describe(self, entry: StoreEntry) -> str:
        """Name an entry for a message that asks someone to delete it.

        Parameters
        ----------
        entry
            The entry to name.

        Returns
        -------
        str
            A phrase by which a person can find the entry.
        """

    def pin_model(self, address: str) -> PinnedModel:
        """Resolve a model's address. A store with a model registry overrides this.

        Parameters
        ----------
        address
            The model as the schedule's configuration names it.

        Returns
        -------
        PinnedModel
            The model that the address means at this moment.

        Raises
        ------
        InputError
            If this store cannot resolve such an address.
        """
        if address.startswith(("models:/", "runs:/")):
            raise InputError(f"The model {address} is in MLflow, so the config needs tracking_uri.")
        return PinnedModel(address)

    def fetch_model(self, model: PinnedModel, scratch: Path) -> Location | str:
        """Make a model available for reading. A store with a model registry overrides this.

        Parameters
        ----------
        model
            What `pin_model` returned.
        scratch
            A temporary folder into which the model may be downloaded.

        Returns
        -------
        Path, Address or str
            Where the model can be read.

        Raises
        ------
        InputError
            If there is no model at that address.
        """
        if is_hub_address(model.uri):
            return model.uri
        place = as_location(model.uri)
        if not place.exists():
            raise InputError(f"The model {place} does not exist.")
        return place

    def entries(self, kind: Kind) -> list[StoreEntry]:
        """List the job's entries of one kind, whether or not they are finished.

        Parameters
        ----------
        kind
            What the entries hold, such as "window", "baseline" or "scan".

        Returns
        -------
        list of StoreEntry
            The entries, the oldest first.
        """
        return sorted(self._find(kind, {}), key=_rank)

    def finished(self, kind: Kind) -> list[StoreEntry]:
        """List the job's finished entries of one kind.

        Parameters
        ----------
        kind
            What the entries hold, as for `entries`.

        Returns
        -------
        list of StoreEntry
            The entries, the oldest first.
        """
        return [entry for entry in self.entries(kind) if entry.state == "finished"]

    def latest(self, kind: Kind, tags: Mapping[str, str] | None = None) -> StoreEntry | None:
        """Find the newest finished entry of one kind, and retire the older ones.

        Parameters
        ----------
        kind
            What the entry holds, as for `entries`.
        tags
            Tags that the entries must have. By default all entries of the kind are considered.

        Returns
        -------
        StoreEntry or None
            The entry, or None if none is finished.
        """
        return self.deduplicate(self._find(kind, tags or {}))

    def by_window(
        self, kind: Kind, known: Mapping[str, StoreEntry] | None = None, since: int = 0
    ) -> dict[str, StoreEntry]:
        """Find the newest finished entry of each window, and retire the older ones.

        Parameters
        ----------
        kind
            What the entries hold, as for `entries`.
        known
            Entries from an earlier call, to which the fetched ones are added.
        since
            A time in milliseconds since 1970. Only entries that ended after it need be fetched.

        Returns
        -------
        dict
            Each window's entry by the window's name, in the order of the windows.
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
        """Create an entry for this job.

        Parameters
        ----------
        kind
            What the entry will hold, as for `entries`.
        title
            The name under which people see it, after the job's name.
        tags
            Its first tags.
        after
            An entry that the new one must count as newer than, even if clocks differ.

        Returns
        -------
        StoreEntry
            The new entry, which is not yet finished.
        """
        # Another machine's clock may be ahead of this one's.
        started = max(now_ms(), after.started + 1 if after else 0)
        every = {keys.JOB: self.job, keys.KIND: kind, **tags}
        return self.create(f"{self.job} {title}"[:250], every, started)

    @contextmanager
    def writing(
        self, kind: Kind, title: str, tags: Mapping[str, str], *, after: StoreEntry | None = None
    ) -> Iterator[StoreEntry]:
        """Create an entry for a `with` block, and finish it unless the block raises an error.

        Parameters
        ----------
        kind, title, tags, after
            These are as for `begin`.

        Yields
        ------
        StoreEntry
            The new entry. It is retired if the block raises an error.
        """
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
        """Set tags both in the store and on this copy of the entry.

        Parameters
        ----------
        entry
            The entry to change.
        tags
            The tags to set.
        """
        if tags:
            self.set_tags(entry, tags)
            entry.tags.update(tags)

    def read(self, entry: StoreEntry, name: str, folder: Location | None = None) -> bytes | None:
        """Read a file that `write` stored.

        Parameters
        ----------
        entry, name, folder
            These are as they were given to `write`.

        Returns
        -------
        bytes or None
            The content, or None if the file is no longer there.
        """
        if folder is None:
            return self.read_file(entry, name)
        return single_files.read_bytes(folder / entry.id / name)

    def write(
        self, entry: StoreEntry, name: str, content: bytes, folder: Location | None = None
    ) -> None:
        """Store a file for an entry, either in the store or in a separate folder.

        Parameters
        ----------
        entry
            The entry that the file belongs to.
        name
            The file's name.
        content
            The bytes to write.
        folder
            A folder for data that must stay out of the store. By default the store gets the file.
        """
        if folder is None:
            self.write_file(entry, name, content)
        else:
            single_files.write_bytes(folder / entry.id / name, content)

    def remove(self, entry: StoreEntry, name: str, folder: Location | None = None) -> None:
        """Remove a file that `write` stored.

        Parameters
        ----------
        entry, name, folder
            These are as they were given to `write`.
        """
        if folder is None:
            self.remove_file(entry, name)
        else:
            single_files.remove(folder / entry.id / name)

    def _find(self, kind: Kind, tags: Mapping[str, str], since: int = 0) -> list[StoreEntry]:
        return self.search({keys.JOB: self.job, keys.KIND: kind, **tags}, since)

    def deduplicate(self, duplicates: list[StoreEntry]) -> StoreEntry | None:
        """Keep the newest finished one of several entries, and retire the older ones.

        Parameters
        ----------
        duplicates
            Entries that all hold the same thing.

        Returns
        -------
        StoreEntry or None
            The entry that was kept, or None if none is finished.
        """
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
