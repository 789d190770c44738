"""Copies files and folders from an object store and to it, a block at a time.

A store cannot rename, so a folder cannot change in one step. While it changes it holds a mark,
and a folder with that mark is never read.
"""

import shutil
import tempfile
import weakref
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path, PureWindowsPath
from typing import TypeVar
from uuid import uuid4

from ovl_audit.errors import InputError, StoreError
from ovl_audit.storage.address import Address, Entry, as_location

T = TypeVar("T")

_PREFIX = ".ovl-audit-"
_INCOMPLETE = f"{_PREFIX}incomplete"
# Each block is one request. Together, these two bound the memory.
_BLOCK_BYTES = 8 << 20
_THREADS = 8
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
        return download(address, _inside(self._root, address.key, self._bucket), only)

    @contextmanager
    def errors_renamed(self) -> Iterator[None]:
        """Have bad input name the address, and not the copy."""
        try:
            yield
        except InputError as error:
            message = str(error).replace(str(self._root), str(self._bucket))
            raise InputError(message) from error.__cause__


@contextmanager
def local_copy(
    place: str | PathLike[str], *, only: Collection[str] | None = None
) -> Iterator[Path]:
    """Yield a local path as it is, and for an address a copy that lasts as long as the block.

    Of a folder, ``only`` names the entries that are needed.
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


def download(address: Address, target: Path, only: Collection[str] | None = None) -> Path:
    """Copy an object, or a folder less its hidden files, as it was at one moment."""
    if before := address.entry():
        _get(address, target)
        is_same = address.entry() == before
    else:
        entries = _visible(address, only)
        if not entries and not address.exists():
            raise InputError(f"Cannot read {address}: it does not exist.")
        paths = {name: _inside(target, name, address) for name in entries}
        with _local_errors(address):
            for folder in (target, *(paths[name] for name in entries if entries[name] is None)):
                folder.mkdir(parents=True, exist_ok=True)
        files = [name for name in entries if entries[name]]
        _each(lambda name: _get(address / name, paths[name]), files)
        # Objects that have arrived since then spoil nothing.
        is_same = entries.items() <= _visible(address, only).items()
    if not is_same:
        raise StoreError(f"Cannot read {address}: it changed while it was read. Try again.")
    return target


def upload_file(source: Path, address: Address) -> None:
    """Replace one object, or leave it as it was."""
    if address.is_dir():
        raise InputError(f"Cannot write the file {address}: a folder has that name.")
    # Closing a stream commits it even after an error, so the bytes go to another key first.
    staged = address.parent / f"{_PREFIX}{uuid4().hex}"
    try:
        _stage(source, staged)
        _commit(source, staged, address)
    finally:
        _discard(staged)


def upload_folder(source: Path, address: Address, stale: Iterable[str] = ()) -> None:
    """Replace the entries that ``source`` has and remove the ``stale`` ones. Others are left.

    The old entries stay whole until all the new files are in the store. A JSON file at the top
    is what makes a folder an audit, a baseline or a monitor, so it goes first and comes last.
    """
    _check_not_file(address)
    new = {path.relative_to(source).as_posix(): path for path in sorted(source.rglob("*"))}
    files = [name for name, path in new.items() if path.is_file()]
    indexes = [name for name in files if "/" not in name and name.endswith(".json")]
    old = _entries(address, {*(entry.name for entry in source.iterdir()), *stale} - {_INCOMPLETE})
    if clash := [name for name in files if name in old and old[name] is None]:
        raise InputError(f"Cannot write the file {address / clash[0]}: a folder has that name.")
    stage = address / f"{_PREFIX}{uuid4().hex}"

    def commit(name: str) -> None:
        _commit(new[name], stage / name, address / name)

    try:
        _each(lambda name: _stage(new[name], stage / name), files)
    except BaseException:
        _discard(stage)
        raise
    try:
        _touch(address / _INCOMPLETE)
        _each(_delete, [address / name for name in indexes if name in old])
        gone = {name for name in old if name not in new or (old[name] and new[name].is_dir())}
        _each(_delete, [address / name for name in gone if name.rpartition("/")[0] not in gone])
        _each(commit, [name for name in files if name not in indexes])
        # An empty folder of pictures still numbers a class.
        _each(_make_folder, [address / n for n, path in new.items() if _is_empty_folder(path)])
        _each(commit, indexes)
        _delete(address / _INCOMPLETE)
    except (InputError, StoreError) as error:
        advice = f"Write {address} again, or take the new files from {stage}."
        raise type(error)(f"{error} {advice}") from None
    _discard(stage)


def check_store_writable(folder: Address) -> None:
    """Write and delete an object, as every upload must."""
    _check_not_file(folder)
    probe = folder / f"{_PREFIX}{uuid4().hex}"
    _touch(probe)
    _delete(probe)


def _entries(folder: Address, only: Collection[str] | None) -> dict[str, Entry | None]:
    if only is None:
        return folder.listing()
    entries = {name: e for name, e in folder.listing(recursive=False).items() if name in only}
    for name in [name for name, entry in entries.items() if entry is None]:
        entries |= {f"{name}/{below}": e for below, e in (folder / name).listing().items()}
    return entries


def _visible(folder: Address, only: Collection[str] | None) -> dict[str, Entry | None]:
    entries = _entries(folder, None if only is None else {*only, _INCOMPLETE})
    if any(name.rpartition("/")[2] == _INCOMPLETE for name in entries):
        raise InputError(f"Cannot read {folder}: a write to it failed, or is still under way.")
    return {name: entry for name, entry in entries.items() if "/." not in f"/{name}"}


def _inside(root: Path, name: str, folder: Address) -> Path:
    # Windows rules see both kinds of separator, and drives as well as roots.
    written = PureWindowsPath(name)
    if written.root or ".." in written.parts or not (root / name).is_relative_to(root):
        raise InputError(f"Cannot read {folder}: the key {name!r} cannot be a file's name.")
    return root / name


@contextmanager
def _local_errors(address: Address) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StoreError(
            f"Cannot keep a local copy of {address}: {error.strerror}. TMPDIR says where it goes."
        ) from None


def _get(address: Address, target: Path) -> None:
    with _local_errors(address):
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("wb") as file:
            file.writelines(_blocks(address))


def _blocks(address: Address) -> Iterator[bytes]:
    with address.connected("read") as (store, path), store.open_input_file(path) as stream:
        left = stream.size()
        while left:
            if not (block := stream.read(min(left, _BLOCK_BYTES))):
                raise OSError("the object ended early")
            left -= len(block)
            yield block


def _put(source: Path, address: Address) -> None:
    with (
        source.open("rb") as file,
        address.connected("write") as (store, path),
        store.open_output_stream(path, compression=None, metadata=_metadata(source)) as stream,
    ):
        shutil.copyfileobj(file, stream, _BLOCK_BYTES)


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
                _delete(address)
        raise


def _touch(address: Address) -> None:
    with address.parent.connected("write to") as (store, path):
        store.open_output_stream(f"{path}/{address.name}").close()


def _make_folder(address: Address) -> None:
    with address.connected("write") as (store, path):
        store.create_dir(path)


def _delete(address: Address) -> None:
    with address.connected("delete") as (store, path):
        kind = store.get_file_info(path).type.name
        if kind != "NotFound":
            (store.delete_file if kind == "File" else store.delete_dir)(path)


def _discard(staged: Address) -> None:
    """Tidy up if the store allows it. What stays behind is hidden, and never read."""
    with suppress(InputError, StoreError):
        _delete(staged)


def _check_not_file(folder: Address) -> None:
    if folder.is_file():
        raise InputError(f"Cannot write to {folder}: it is a file, not a folder.")


def _is_empty_folder(path: Path) -> bool:
    return path.is_dir() and not any(path.iterdir())


def _each(action: Callable[[T], None], items: Iterable[T]) -> None:
    """Act on several objects at once, and start no more after the first error."""
    with ThreadPoolExecutor(_THREADS) as pool:
        list(pool.map(action, items))
