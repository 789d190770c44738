"""A file of external weights, which must stay the one that the model's hash covers.

Weights may be too large to copy, so they are read in place, and whoever reads them checks that the
file has not changed. onnxruntime maps them into memory, so even a loaded model sees a change.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from ovl_audit.errors import InputError
from ovl_audit.storage.digest import hash_file


class FileVersion(NamedTuple):
    """Which file lies at a path, and what any write to it would change."""

    identity: tuple[int, int]
    size: int
    times: tuple[int, int]


class WeightFile:
    """One file of a model's weights, as it was when the model was opened."""

    def __init__(self, path: Path, model_name: str) -> None:
        self.path = path
        self._model_name = model_name
        self._digest: bytes | None = None
        self._version = self._present_version()
        self.size = self._version.size

    @property
    def digest(self) -> bytes:
        """The SHA-256 of the content."""
        if self._digest is None:
            with self.unchanged():
                digest = self._hash()
            self._digest = digest
        return self._digest

    @contextmanager
    def unchanged(self) -> Iterator[FileVersion]:
        """Refuse other content at the path, before the block reads it and after.

        A file that was written again with the same content is accepted.
        """
        version = self._present_version()
        if version != self._version and (self._digest is None or self._hash() != self._digest):
            raise self._refusal("have changed")
        yield version
        if self._present_version() != version:
            raise self._refusal("have changed")
        self._version = version

    def check_loaded(self, loaded: FileVersion) -> None:
        """Refuse to run a model that has mapped this version, if that file was written to since.

        A file that was deleted or replaced stays mapped as it was, and so does no harm.
        """
        version = _version_of(self.path)
        if version and version.identity == loaded.identity and version != self._version:
            with self.unchanged():
                pass

    def _present_version(self) -> FileVersion:
        if (version := _version_of(self.path)) is None:
            raise self._refusal("have been removed")
        return version

    def _hash(self) -> bytes:
        try:
            return hash_file(self.path).digest()
        except OSError as error:
            raise InputError(
                f"The weights '{self.path}' cannot be read: {error.strerror}."
            ) from error

    def _refusal(self, event: str) -> InputError:
        return InputError(
            f"The weights '{self.path}' {event} since the model '{self._model_name}' was opened. "
            "Put the earlier file back, load a baseline that was saved with its model, or fit a "
            "new one."
        )


def _version_of(path: Path) -> FileVersion | None:
    try:
        status = path.stat()
    except OSError:
        return None
    # A copy can restore the time of the last write, but not that of the last change.
    times = status.st_mtime_ns, status.st_ctime_ns
    return FileVersion((status.st_dev, status.st_ino), status.st_size, times)
