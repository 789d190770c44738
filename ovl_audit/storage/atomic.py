"""Writes that either finish or leave what was there before."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from ovl_audit.errors import InputError
from ovl_audit.storage.address import Address, as_location
from ovl_audit.storage.transfer import check_store_writable, upload_file, upload_folder


@contextmanager
def replacing(place: str | PathLike[str]) -> Iterator[Path]:
    """Yield a path to write a file or folder at; it becomes ``place`` if no error is raised."""
    target = as_location(place)
    if isinstance(target, Path):
        with staged_folder(target.parent) as stage:
            yield stage / target.name
        return
    with tempfile.TemporaryDirectory(prefix="ovl-audit-") as scratch:
        yield (path := Path(scratch, target.name))
        if path.is_dir():
            upload_folder(path, target, stale=target.listing(recursive=False))
        else:
            upload_file(path, target)


@contextmanager
def staged_folder(place: str | PathLike[str], *, stale: Iterable[str] = ()) -> Iterator[Path]:
    """Yield an empty folder whose entries move into ``place`` if no error is raised.

    Entries named in ``stale`` are removed at the same time. Other entries are left alone.
    """
    folder = as_location(place)
    if isinstance(folder, Address):
        with tempfile.TemporaryDirectory(prefix="ovl-audit-") as scratch:
            yield Path(scratch)
            upload_folder(Path(scratch), folder, stale)
        return
    work = _work_folder(folder)
    try:
        new = work / "new"
        old = work / "old"
        new.mkdir()
        old.mkdir()
        yield new
        _swap_in(new, folder, old, stale)
    finally:
        shutil.rmtree(work, ignore_errors=True)


def check_writable(place: str | PathLike[str]) -> None:
    """Fail now, rather than after long work, if the folder cannot take files."""
    folder = as_location(place)
    if isinstance(folder, Address):
        check_store_writable(folder)
        return
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    _work_folder(existing).rmdir()


def _work_folder(folder: Path) -> Path:
    # Inside the destination, because a rename cannot cross file systems.
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return Path(tempfile.mkdtemp(prefix=".ovl-audit-", dir=folder))
    except (FileExistsError, NotADirectoryError) as error:
        raise InputError(f"Cannot write to {folder}: it is a file, not a folder.") from error
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}.") from error


def _swap_in(new: Path, folder: Path, old: Path, stale: Iterable[str]) -> None:
    names = sorted(entry.name for entry in new.iterdir())
    for name in names:
        if (folder / name).is_dir() and not (new / name).is_dir():
            raise InputError(f"Cannot write the file {folder / name}: a folder has that name.")
    moves = [
        (folder / name, old / name) for name in {*names, *stale} if (folder / name).exists()
    ] + [(new / name, folder / name) for name in names]
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            source.rename(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.rename(source)
        raise
