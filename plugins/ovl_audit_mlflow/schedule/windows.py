"""What a window of incoming data is, and the simplest kind: one file or folder."""

from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

from mlflow.entities import Run

from ovl_audit_mlflow.schedule import files
from ovl_audit_mlflow.schedule.config import Job
from ovl_audit_mlflow.schedule.log import TickLog

CONTENT_TAG = "ovl.window_sha256"
ROWS_TAG = "ovl.window_rows"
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

    def is_covered_by(self, run: Run) -> bool:
        """Tell whether a run has audited all of this content."""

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
    """The complete windows, and the gaps between and after them."""

    windows: list[IncomingWindow] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)


@dataclass
class FileWindow:
    """One file or folder."""

    name: str
    time: float
    path: files.Place
    stamp: str

    @cached_property
    def tags(self) -> dict[str, str]:
        """Its stamp and the hash of its bytes."""
        return {_STAMP_TAG: self.stamp, CONTENT_TAG: files.content_hash(self.path)}

    def is_covered_by(self, run: Run) -> bool:
        """Tell whether a run audited these bytes. A copy with a new date needs no new audit."""
        tags = run.data.tags
        return tags.get(_STAMP_TAG) == self.stamp or tags.get(CONTENT_TAG) == self.tags[CONTENT_TAG]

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
    return Arrivals([FileWindow(n, files.modified(p), p, settled[p]) for n, p in ready.items()])
