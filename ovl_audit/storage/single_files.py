"""Reads, replaces and removes one file at a time, alike on a disk and in a bucket.

A reader sees a file whole or not at all, even while another process replaces or removes it.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import uuid4

from ovl_audit.errors import InputError, StoreError
from ovl_audit.storage.address import Address, Location, delete
from ovl_audit.storage.ownership import read_start
from ovl_audit.storage.transfer import upload_file


def read_bytes(path: Location) -> bytes | None:
    """Give what :func:`write_bytes` wrote, if it is there."""
    if isinstance(path, Path):
        try:
            return path.read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None
    try:
        return read_start(path) or None
    except (InputError, StoreError):
        # Another tick may have removed it in the meantime.
        if path.is_file():
            raise
        return None


def write_bytes(path: Location, content: bytes) -> None:
    """Replace a file in one step."""
    with _replacing(path) as staged:
        staged.write_bytes(content)


def write_file(path: Location, source: Path) -> None:
    """Replace a file with a copy of another, in one step."""
    if isinstance(path, Address):
        upload_file(source, path)
        return
    with _replacing(path) as staged:
        shutil.copyfile(source, staged)


def remove(path: Location) -> None:
    """Remove a file or a folder, if it is there."""
    if isinstance(path, Address):
        delete(path)
    elif path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def remove_if_empty(folder: Location) -> None:
    """Remove a folder that holds nothing but empty folders."""
    if isinstance(folder, Path):
        for inner, _, _ in os.walk(folder, topdown=False):
            with suppress(OSError):
                Path(inner).rmdir()
    elif folder.is_dir() and not any(folder.listing().values()):
        remove(folder)


def names_in(folder: Location) -> list[str]:
    """Name what lies directly in a folder, which need not exist."""
    if isinstance(folder, Address):
        return list(folder.listing(recursive=False))
    try:
        return os.listdir(folder)  # noqa: PTH208
    except FileNotFoundError:
        return []


@contextmanager
def _replacing(path: Location) -> Iterator[Path]:
    if isinstance(path, Address):
        with TemporaryDirectory() as scratch:
            yield (staged := Path(scratch, path.name))
            upload_file(staged, path)
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    staged = path.with_name(f".{uuid4().hex}")
    try:
        yield staged
        # Otherwise a power cut could leave the new name on an empty file.
        with staged.open("rb+") as file:
            os.fsync(file.fileno())
        staged.replace(path)
    finally:
        staged.unlink(missing_ok=True)
