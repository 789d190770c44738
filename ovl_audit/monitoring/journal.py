"""Keys and values in a folder or bucket, which several processes may change at once with no lock.

Each change is a new file, in which every value has the time that it was set. The latest value of
a key wins, so files can be merged in any order and any number of times. A writer that has read
many files merges them into one, and removes them only afterwards.
"""

import json
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import TypeAlias
from uuid import uuid4

from ovl_audit.errors import InputError, StoreError
from ovl_audit.storage import single_files
from ovl_audit.storage.address import Location

#: By record and then by key, a time in nanoseconds and a value. None is a value that was removed.
_Records: TypeAlias = dict[str, dict[str, tuple[int, str | None]]]
#: A record with this key is gone for good, and keeps no other.
REMOVED = "removed"
_VERSION = 1
_MOST_FILES = 16
_TRIES = 100


class Journal:
    """Records, each of keys and values. :meth:`refresh` takes in what others have written."""

    def __init__(self, folder: Location) -> None:
        self._folder = folder
        self._records: _Records = {}
        self._values: dict[str, dict[str, str]] = {}
        self._merged: set[str] = set()
        self._latest = 0

    @property
    def records(self) -> Mapping[str, Mapping[str, str]]:
        """The values of each record."""
        return self._values

    def refresh(self) -> None:
        """Read the files that are new."""
        before = None
        for _ in range(_TRIES):
            names = {name for name in single_files.names_in(self._folder) if name.endswith(".json")}
            # A listing that overlaps a merge may miss both the old files and the new one.
            if names == before and names <= self._merged:
                self._merged = names
                return
            for name in sorted(names - self._merged):
                self._read(name)
            before = names
        raise StoreError(f"Cannot read {self._folder}: it keeps changing. Try again.")

    def update(self, record: str, values: Mapping[str, str | None]) -> None:
        """Set values of a record in one step."""
        self.update_all([record], values)

    def update_all(self, records: Iterable[str], values: Mapping[str, str | None]) -> None:
        """Give several records the same values in one step."""
        # Another machine's clock may be ahead of this one's.
        at = max(time.time_ns(), self._latest + 1)
        timed = {key: (at, value) for key, value in values.items()}
        change: _Records = dict.fromkeys(records, timed)
        self._write(change)
        self._merge(change)
        if len(self._merged) > _MOST_FILES:
            with suppress(OSError, InputError, StoreError):
                self._compact()

    def _compact(self) -> None:
        old = set(self._merged)
        self._write(self._records)
        for name in old:
            single_files.remove(self._folder / name)
            self._merged.remove(name)

    def _write(self, records: _Records) -> None:
        name = f"{uuid4().hex}.json"
        content = json.dumps({"format_version": _VERSION, "records": records})
        single_files.write_bytes(self._folder / name, content.encode())
        self._merged.add(name)

    def _read(self, name: str) -> None:
        file = self._folder / name
        if (content := single_files.read_bytes(file)) is None:
            return
        try:
            document = json.loads(content)
            is_newer = document["format_version"] > _VERSION
            if not is_newer:
                self._merge(document["records"])
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(
                f"{file} is damaged. Restore it, or delete it and lose what it recorded."
            ) from None
        if is_newer:
            raise InputError(f"{file} was written by a newer release. Upgrade ovl-audit.")
        self._merged.add(name)

    def _merge(self, records: _Records) -> None:
        for name, changes in records.items():
            own = self._records.setdefault(name, {})
            for key, (at, value) in changes.items():
                self._latest = max(self._latest, at)
                if key not in own or (at, value or "") > (own[key][0], own[key][1] or ""):
                    own[key] = (at, value)
            if REMOVED in own:
                own = self._records[name] = {REMOVED: own[REMOVED]}
            self._values[name] = {key: v for key, (_, v) in own.items() if v is not None}
