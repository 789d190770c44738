"""Decides what a save may replace in a folder: only the files that an earlier save wrote.

Each format names those from its own index file, such as ``monitor.json``. A folder with no index
of its own, such as one of exported pictures, gets a manifest.
"""

import json
import os
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any, Self, TypeAlias

from ovl_audit.errors import InputError
from ovl_audit.storage.address import INCOMPLETE, Address, Location, listing_of, read_blocks

#: Names what an earlier save wrote in a folder, by relative paths. Absent files may be among them.
EarlierFiles: TypeAlias = Callable[[Location], Iterable[str]]

MANIFEST = ".ovl-audit-files.json"


@dataclass(frozen=True)
class Replacement:
    """What one save adds to a folder and takes from it, by relative paths.

    ``old_folders`` go only if they end up empty, and are listed from the deepest.
    """

    new_files: list[str]
    new_folders: list[str]
    old_files: list[str]
    old_folders: list[str]

    @classmethod
    def plan(cls, stage: Path, folder: Location, earlier: EarlierFiles) -> Self:
        """Plan to move all that is in ``stage`` into ``folder``, or refuse to."""
        new = {name: (stage / name).is_file() for name in relative_names(stage)}
        old = replaceable(folder, new, earlier)
        return cls(
            new_files=[name for name in new if new[name]],
            new_folders=[name for name in new if not new[name]],
            old_files=[name for name in old if old[name]],
            old_folders=[name for name in reversed(old) if not old[name] and name not in new],
        )


def replaceable(folder: Location, new: dict[str, bool], earlier: EarlierFiles) -> dict[str, bool]:
    """Give what is left of an earlier save, and refuse if anything else is in the way of ``new``.

    Both map a relative path to whether it is a file, and not a folder.
    """
    named = {*earlier(folder), *_interrupted_files(folder, new)}
    # An index is only a file in the folder, and must not lead out of it.
    ours = {name for name in named if _stays_inside(name)}
    parents = {str(parent) for name in ours for parent in PurePosixPath(name).parents[:-1]}
    found = _existing(folder, {*new, *ours, *parents})
    for name in sorted(new.keys() & found.keys()):
        if new[name] and not found[name]:
            raise InputError(f"Cannot write the file {folder / name}: a folder has that name.")
        if found[name] and name not in ours:
            raise InputError(
                f"Cannot write to {folder}: {folder / name} is not from an earlier save, and would "
                "be lost. Move it, or choose another folder."
            )
    return {
        name: is_file
        for name, is_file in sorted(found.items())
        if name in ours or (name in parents and not is_file)
    }


def is_index(name: str) -> bool:
    """Tell whether a file says what else a save wrote, as a JSON file at the top does."""
    return "/" not in name and name.endswith(".json")


def read_start(file: Location, size: int | None = None) -> bytes:
    """Give a file's first ``size`` bytes or all of them, and none if there is no such file."""
    if not file.is_file():
        return b""
    if isinstance(file, Address):
        return b"".join(read_blocks(file, size))
    try:
        with file.open("rb") as stream:
            return stream.read(size)
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from error


def read_index(file: Location, keys: Collection[str]) -> dict[str, Any] | None:
    """Give a JSON file's content if it has the keys that show it to be ours."""
    content = _read_json(file)
    return content if isinstance(content, dict) and content.keys() >= set(keys) else None


def write_manifest(folder: Path, names: Iterable[str]) -> None:
    """Record what a save wrote, in a folder that has no other index."""
    (folder / MANIFEST).write_text(json.dumps(sorted(names), indent=0), encoding="utf-8")


def manifest_files(folder: Location) -> list[str]:
    """Name what :func:`write_manifest` recorded, and the manifest itself."""
    return [MANIFEST, *_read_names(folder / MANIFEST)]


def relative_names(folder: Path) -> list[str]:
    """Name every file and folder below a folder, each folder before its content."""
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*"))


def _interrupted_files(folder: Location, new: Collection[str]) -> Collection[str]:
    """Name the files of an upload that failed after it had removed the index."""
    if isinstance(folder, Path) or not (folder / INCOMPLETE).is_file():
        return ()
    # Earlier releases left the mark empty.
    return _read_names(folder / INCOMPLETE) or new


def _read_names(file: Location) -> list[str]:
    content = _read_json(file)
    return list(map(str, content)) if isinstance(content, list) else []


def _read_json(file: Location) -> Any:
    content = read_start(file)
    try:
        return json.loads(content)
    except (ValueError, RecursionError):
        return None


def _stays_inside(name: str) -> bool:
    return not Path(name).anchor and not {"", ".", ".."} & {*name.split("/"), *Path(name).parts}


def _existing(folder: Location, names: Collection[str]) -> dict[str, bool]:
    """Tell, for each of the names that exists, whether it is a file."""
    if isinstance(folder, Path):
        return {n: not (folder / n).is_dir() for n in names if os.path.lexists(folder / n)}
    entries = listing_of(folder, {name.partition("/")[0] for name in names})
    return {name: entries[name] is not None for name in names if name in entries}
