"""The store that needs no server: a folder or a bucket.

A journal holds the tags of all entries, so that a tick reads them in a few requests. Each entry
has a folder for its files, and is forgotten if someone deletes that.
"""

from collections.abc import Iterable, Mapping
from typing import Self
from uuid import uuid4

from ovl_audit.monitoring.journal import REMOVED, Journal
from ovl_audit.monitoring.store import ScheduleStore, StoreEntry, now_ms
from ovl_audit.storage import single_files
from ovl_audit.storage.address import Location

_STARTED = "started"
_ENDED = "ended"
_CLAIM = "claim "
_TITLE_FILE = "title.txt"


class FolderStore(ScheduleStore):
    """The entries of one job. ``folder`` has their files, and ``journal`` their tags."""

    def __init__(self, folder: Location, journal: Location, job: str, scope: str = "") -> None:
        super().__init__(job, scope)
        self._folder = folder
        self._journal = Journal(journal)

    @classmethod
    def of_schedule(cls, out: Location, job: str) -> Self:
        """Open the store that a schedule keeps for a job below ``out``."""
        return cls(out / job / "state", out / job / "state" / "journal", job, str(out))

    def search(self, tags: Mapping[str, str], since: int = 0) -> list[StoreEntry]:
        self._journal.refresh()
        found = [
            entry_id
            for entry_id, values in self._journal.records.items()
            if tags.items() <= values.items()
            and not (since and int(values.get(_ENDED, 0)) <= since)
        ]
        present = set(single_files.names_in(self._folder)) if found else set()
        return [self._entry(entry_id) for entry_id in found if entry_id in present]

    def reload(self, entry: StoreEntry) -> StoreEntry:
        self._journal.refresh()
        return self._entry(entry.id)

    def create(self, title: str, tags: Mapping[str, str], started: int) -> StoreEntry:
        entry = StoreEntry(uuid4().hex, dict(tags), started)
        self.write_file(entry, _TITLE_FILE, f"{title}\n".encode(errors="replace"))
        self._journal.update(entry.id, {**tags, _STARTED: str(started)})
        return entry

    def finish(self, entry: StoreEntry) -> None:
        self.finish_together([entry])

    def finish_together(self, entries: Iterable[StoreEntry]) -> None:
        """Make several entries count in one step."""
        self._journal.update_all((entry.id for entry in entries), {_ENDED: str(now_ms())})

    def retire(self, entry: StoreEntry, *, keep: bool) -> None:
        # What people may want of a replaced window is its report, which is not kept here.
        self._journal.update(entry.id, {REMOVED: "true"})
        self.remove_retired()

    def remove_retired(self) -> None:
        """Remove the files of every retired entry, even those that a killed process left."""
        for name in single_files.names_in(self._folder):
            if REMOVED in self._journal.records.get(name, ()):
                single_files.remove(self._folder / name)

    def set_tags(self, entry: StoreEntry, tags: Mapping[str, str]) -> None:
        self._journal.update(entry.id, tags)

    def remove_tag(self, entry: StoreEntry, key: str) -> None:
        self._journal.update(entry.id, {key: None})

    def claim(self, entry: StoreEntry, key: str) -> bool:
        """Ask first and look afterwards. Of two who ask at once, at least one sees the other."""
        prefix = f"{_CLAIM}{key} "
        mine = prefix + uuid4().hex
        self._journal.update(entry.id, {mine: key})
        self._journal.refresh()
        if [name for name in self._journal.records[entry.id] if name.startswith(prefix)] == [mine]:
            return True
        self._journal.update(entry.id, {mine: None})
        return False

    def read_file(self, entry: StoreEntry, name: str) -> bytes | None:
        return single_files.read_bytes(self._folder / entry.id / name)

    def write_file(self, entry: StoreEntry, name: str, content: bytes) -> None:
        single_files.write_bytes(self._folder / entry.id / name, content)

    def remove_file(self, entry: StoreEntry, name: str) -> None:
        single_files.remove(self._folder / entry.id / name)

    def describe(self, entry: StoreEntry) -> str:
        return f"the folder {self._folder / entry.id}"

    def _entry(self, entry_id: str) -> StoreEntry:
        values = self._journal.records[entry_id]
        if REMOVED in values:
            return StoreEntry(entry_id, {}, 0, state="retired")
        return StoreEntry(
            entry_id,
            {key: value for key, value in values.items() if key.startswith("ovl.")},
            int(values[_STARTED]),
            int(values.get(_ENDED, 0)),
            "finished" if _ENDED in values else "writing",
            {value for key, value in values.items() if key.startswith(_CLAIM)},
        )
