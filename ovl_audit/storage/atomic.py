"""Writes that either finish or leave what was there before, and never cost a user's own file."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from os import PathLike
from pathlib import Path

from ovl_audit.errors import InputError
from ovl_audit.storage.address import Address, as_location
from ovl_audit.storage.ownership import (
    EarlierFiles,
    Replacement,
    manifest_files,
    relative_names,
    replaceable,
    write_manifest,
)
from ovl_audit.storage.transfer import check_store_writable, upload_file, upload_folder


@contextmanager
def replacing(place: str | PathLike[str]) -> Iterator[Path]:
    """Write a file or a folder in a `with` block, so that a failure leaves the old one intact.

    A file replaces the existing file. A folder replaces only the files that an earlier call wrote
    there, which a hidden file in it lists.

    Parameters
    ----------
    place
        The destination, as a path or an address in an object store.

    Yields
    ------
    Path
        A temporary local path at which to write. What is there moves to `place` if the block raises
        no error.

    Raises
    ------
    InputError
        If a folder would overwrite a file that no earlier call wrote, or a file would replace a
        folder.
    """
    target = as_location(place)
    with _work_folder(target.parent) as work:
        yield (path := work / target.name)
        if path.is_dir():
            write_manifest(path, relative_names(path))
            with staged_folder(target, manifest_files) as stage:
                for entry in list(path.iterdir()):
                    shutil.move(entry, stage)
        elif isinstance(target, Address):
            upload_file(path, target)
        elif target.is_dir():
            raise InputError(f"Cannot write the file {target}: a folder has that name.")
        elif path.exists():
            path.replace(target)


@contextmanager
def staged_folder(place: str | PathLike[str], earlier: EarlierFiles) -> Iterator[Path]:
    """Yield an empty folder whose files move into ``place`` if no error is raised.

    The files that ``earlier`` names are removed at the same time, and all others are left alone.
    If one of those is in the way, nothing changes and an :class:`InputError` names it.
    """
    folder = as_location(place)
    with _work_folder(folder) as work:
        stage = work / "new"
        stage.mkdir()
        yield stage
        change = Replacement.plan(stage, folder, earlier)
        if isinstance(folder, Address):
            upload_folder(stage, folder, change)
        else:
            _swap_in(stage, folder, change, work)


def check_writable(place: str | PathLike[str], files: Iterable[str], earlier: EarlierFiles) -> None:
    """Fail now, rather than after long work, if the folder cannot take these files."""
    folder = as_location(place)
    if isinstance(folder, Address):
        check_store_writable(folder)
    else:
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        with _work_folder(existing):
            pass
    replaceable(folder, dict.fromkeys(files, True), earlier)


@contextmanager
def _work_folder(folder: Path | Address) -> Iterator[Path]:
    """Yield a temporary folder. It is inside a local one, as a rename cannot cross file systems."""
    if isinstance(folder, Address):
        work = tempfile.mkdtemp(prefix="ovl-audit-")
    else:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            work = tempfile.mkdtemp(prefix=".ovl-audit-", dir=folder)
        except (FileExistsError, NotADirectoryError) as error:
            raise InputError(f"Cannot write to {folder}: it is a file, not a folder.") from error
        except OSError as error:
            raise InputError(f"Cannot write to {folder}: {error.strerror}.") from error
    try:
        yield Path(work)
    finally:
        shutil.rmtree(work, ignore_errors=True)


def _swap_in(stage: Path, folder: Path, change: Replacement, work: Path) -> None:
    """Move the old files out and the new ones in, and undo every step if one fails."""
    with ExitStack() as undo:

        def move(source: Path, target: Path) -> None:
            # A rename, unless a subfolder is a link to another disk.
            shutil.move(source, target)
            undo.callback(shutil.move, target, source)

        for number, name in enumerate(reversed(_indexes_first(change.old_files))):
            move(folder / name, work / str(number))
        for name in change.new_folders:
            if not (folder / name).is_dir():
                (folder / name).mkdir()
                undo.callback((folder / name).rmdir)
        for name in _indexes_first(change.new_files):
            move(stage / name, folder / name)
        undo.pop_all()
    for name in change.old_folders:
        with suppress(OSError):
            (folder / name).rmdir()


def _indexes_first(names: Iterable[str]) -> list[str]:
    """Put each file before those that it names, so that a killed save leaves none unaccounted for.

    A monitor has a second index in its baseline's folder, and a model names its weights.
    """

    def rank(name: str) -> tuple[bool, bool, int, str]:
        return not name.endswith(".json"), not name.endswith(".onnx"), name.count("/"), name

    return sorted(names, key=rank)
