"""Keeps local copies of what is in an object store, and uploads to it, a block at a time."""

import json
import shutil
import tempfile
import weakref
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from uuid import uuid4

from ovl_audit.errors import InputError, StoreError
from ovl_audit.storage.address import (
    BLOCK_BYTES,
    INCOMPLETE,
    Address,
    as_location,
    delete,
    download,
    for_each,
    local_path,
)
from ovl_audit.storage.ownership import Replacement, is_index

_PREFIX = ".ovl-audit-"
# S3 copies no larger object in one request.
_MAX_COPY_BYTES = 5 * 10**9


class LocalCopy:
    """A temporary place for an address's files, which lasts until it is removed or collected."""

    def __init__(self, address: Address) -> None:
        self._bucket = Address(address.scheme, address.bucket)
        self._root = Path(tempfile.mkdtemp(prefix="ovl-audit-")).resolve()
        self._finalizer = weakref.finalize(self, shutil.rmtree, self._root, ignore_errors=True)

    def remove(self) -> None:
        """Delete the files now."""
        self._finalizer()

    def fetch(self, address: Address, only: Collection[str] | None = None) -> Path:
        """Download an object or a folder of the same bucket, to the same relative place."""
        return download(address, local_path(self._root, address.key, self._bucket), only)

    @contextmanager
    def errors_renamed(self) -> Iterator[None]:
        """Have bad input name the address, and not the copy."""
        try:
            yield
        except InputError as error:
            message = str(error).replace(str(self._root), str(self._bucket))
            raise type(error)(message) from error.__cause__


@contextmanager
def local_copy(
    place: str | PathLike[str], *, only: Collection[str] | None = None
) -> Iterator[Path]:
    """Make a file or a folder readable on the local disk for a `with` block.

    Parameters
    ----------
    place
        A path, or an address in an object store.
    only
        The names that are needed from a folder. By default all of it is copied.

    Yields
    ------
    Path
        A local path as it is. For an address, it is a copy that is deleted when the block ends.

    Raises
    ------
    InputError
        If the address does not exist, or may not be read.
    StoreError
        If the store cannot be reached.
    """
    location = as_location(place)
    if isinstance(location, Path):
        yield location
        return
    copy = LocalCopy(location)
    try:
        with copy.errors_renamed():
            yield copy.fetch(location, only)
    finally:
        copy.remove()


def upload_file(source: Path, address: Address) -> None:
    """Replace one object, or leave it as it was."""
    if address.is_dir():
        raise InputError(f"Cannot write the file {address}: a folder has that name.")
    # Closing a stream commits it even after an error, so the bytes go to another key first.
    staged, scratch = _scratch_key(address.parent)
    try:
        _stage(source, staged)
        _commit(source, staged, address)
    finally:
        _discard(scratch)


def upload_folder(source: Path, address: Address, change: Replacement) -> None:
    """Put the files of ``source`` in place of those of an earlier save.

    The old files stay whole until all the new ones are in the store. The index files are what
    makes a folder an audit, a baseline or a monitor, so they go first and come last.
    """
    _check_not_file(address)
    stage = address / f"{_PREFIX}{uuid4().hex}"

    def commit(name: str) -> None:
        _commit(source / name, stage / name, address / name)

    try:
        for_each(lambda name: _stage(source / name, stage / name), change.new_files)
    except BaseException:
        _discard(stage)
        raise
    indexes = [name for name in change.new_files if is_index(name)]
    others = [name for name in change.new_files if not is_index(name)]
    overwritten = set(others)
    try:
        # With no index, only this tells the next save which files it may replace.
        names = sorted({*change.old_files, *change.new_files})
        _write(address / INCOMPLETE, json.dumps(names).encode())
        for_each(delete, [address / name for name in change.old_files if name not in overwritten])
        for name in change.old_folders:
            _delete_if_empty(address / name)
        for_each(commit, others)
        # An empty folder of pictures still numbers a class.
        empty = [name for name in change.new_folders if not any((source / name).iterdir())]
        for_each(_make_folder, [address / name for name in empty])
        for_each(commit, indexes)
        delete(address / INCOMPLETE)
    except (InputError, StoreError) as error:
        advice = f"Write {address} again, or take the new files from {stage}."
        raise type(error)(f"{error} {advice}") from None
    _discard(stage)


def check_store_writable(folder: Address) -> None:
    """Write and delete an object, as every upload must."""
    _check_not_file(folder)
    probe, scratch = _scratch_key(folder)
    _write(probe, b"")
    delete(scratch)


def _scratch_key(folder: Address) -> tuple[Address, Address]:
    """Give a hidden key in a folder, and what to delete to be rid of it."""
    hidden = folder / f"{_PREFIX}{uuid4().hex}"
    # In Azure, PyArrow can wait out a lease of 15 seconds to delete a file, but not a folder.
    return (hidden / "file" if folder.store == "azure" else hidden), hidden


def _put(source: Path, address: Address) -> None:
    with (
        source.open("rb") as file,
        address.connected("write") as (store, path),
        store.open_output_stream(path, compression=None, metadata=_metadata(source)) as stream,
    ):
        shutil.copyfileobj(file, stream, BLOCK_BYTES)


def _metadata(source: Path) -> dict[str, str] | None:
    """Have a browser show a report, and not download it."""
    return {"Content-Type": "text/html; charset=utf-8"} if source.suffix == ".html" else None


def _stage(source: Path, staged: Address) -> None:
    if source.stat().st_size <= _MAX_COPY_BYTES:
        _put(source, staged)


def _commit(source: Path, staged: Address, address: Address) -> None:
    size = source.stat().st_size
    if size <= _MAX_COPY_BYTES:
        with staged.connected("read") as (_, copied), address.connected("write") as (store, path):
            store.copy_file(copied, path)
        return
    before = address.entry()
    try:
        _put(source, address)
    except BaseException:
        with suppress(InputError, StoreError):
            if address.entry() != before:
                delete(address)
        raise


def _write(address: Address, content: bytes) -> None:
    with (
        address.parent.connected("write to") as (store, path),
        store.open_output_stream(f"{path}/{address.name}") as stream,
    ):
        stream.write(content)


def _make_folder(address: Address) -> None:
    with address.connected("write") as (store, path):
        store.create_dir(path)


def _delete_if_empty(folder: Address) -> None:
    if folder.is_dir() and not folder.listing(recursive=False):
        delete(folder)


def _discard(staged: Address) -> None:
    """Tidy up if the store allows it. What stays behind is hidden, and never read."""
    with suppress(InputError, StoreError):
        delete(staged)


def _check_not_file(folder: Address) -> None:
    if folder.is_file():
        raise InputError(f"Cannot write to {folder}: it is a file, not a folder.")
