"""What a window of incoming data is, and the simplest kind: one file or folder."""

from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

from ovl_audit.monitoring import keys
from ovl_audit.monitoring.store import StoreEntry
from ovl_audit.scheduling import files
from ovl_audit.scheduling.config import Job
from ovl_audit.scheduling.log import TickLog
from ovl_audit.storage.address import Location

_STAMP_TAG = "ovl.window_stamp"


class IncomingWindow(Protocol):
    """Rows that are audited together, and known again by their content.

    Attributes
    ----------
    time
        In seconds since 1970.
    """

    name: str
    time: float

    @property
    def tags(self) -> dict[str, str]:
        """What a later tick needs in order to tell whether the window has changed."""

    def is_covered_by(self, entry: StoreEntry) -> bool:
        """Tell whether an entry has audited all of this content."""

    def opened(self) -> AbstractContextManager[object]:
        """Yield the rows in a form that can be audited."""

    def is_unchanged(self) -> bool:
        """Tell whether what was read is what had been found."""

    def notes(self) -> tuple[str, ...]:
        """Give the warnings from reading it, which the audit cannot know."""

    def row_hashes(self) -> bytes | None:
        """Give what tells expired rows from rewritten ones, if its rows can expire."""


@dataclass(frozen=True)
class Gap:
    """Consecutive periods with too few rows, or an empty file. It is named after the first."""

    name: str
    text: str
    is_latest: bool


@dataclass(frozen=True)
class Arrivals:
    """The complete windows, the gaps between and after them, and whether any data is there."""

    windows: list[IncomingWindow] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)
    has_data: bool = True


@dataclass
class FileWindow:
    """One file or folder."""

    name: str
    time: float
    path: Location
    stamp: str

    @cached_property
    def tags(self) -> dict[str, str]:
        """Its stamp and the hash of its bytes."""
        return {_STAMP_TAG: self.stamp, keys.CONTENT: files.content_hash(self.path)}

    def is_covered_by(self, entry: StoreEntry) -> bool:
        """Tell whether these bytes were audited. A copy with a new date needs no new audit."""
        tags = entry.tags
        if tags.get(_STAMP_TAG) == self.stamp:
            return True
        return tags.get(keys.CONTENT) == self.tags[keys.CONTENT]

    def opened(self) -> AbstractContextManager[object]:
        """Yield the path, so that the audit reads it in batches."""
        return files.local(self.path)

    def is_unchanged(self) -> bool:
        """Tell whether the file is still as it was found."""
        return files.stamp(self.path) == self.stamp

    def notes(self) -> tuple[str, ...]:
        """Give none, since the audit reads the file itself."""
        return ()

    def row_hashes(self) -> None:
        """Give none, since any change to a file calls for a new audit."""


def find_file_windows(job: Job, log: TickLog) -> Arrivals:
    """Give a window for each match that is not being written."""
    found = files.find_files(job.current)
    if not found:
        log.say(f"nothing matches {job.current}")
    settled = files.settled_stamps(found.values(), job.settle_seconds)
    for name in (name for name, path in found.items() if path not in settled):
        log.say(f"{name} is still being written; left for the next tick")
    ready = {name: path for name, path in found.items() if path in settled}
    windows: list[IncomingWindow] = [
        FileWindow(name, files.modified(path), path, settled[path]) for name, path in ready.items()
    ]
    return Arrivals(windows, has_data=bool(found))
