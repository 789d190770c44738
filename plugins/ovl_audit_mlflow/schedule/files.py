"""All that a schedule does with files: it lists, stamps, hashes and reads them only here."""

import glob
import hashlib
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path
from typing import Any
from uuid import uuid4

import pandas as pd

from ovl_audit import InputError, read_frame

_UNFINISHED = (".tmp", ".temp", ".part", ".partial", ".crdownload", "._copying_", "~")


def find_files(pattern: str) -> dict[str, Path]:
    """Give the matches, named by their path below the pattern's fixed folder."""
    *folders, _ = Path(pattern).parts
    # An escaped character, as in "[[]", is no wildcard.
    fixed = takewhile(lambda part: not glob.has_magic(part.replace("[[]", "")), folders)
    root = Path(*(part.replace("[[]", "[") for part in fixed))
    if not root.is_dir():
        raise InputError(f"The folder {root} does not exist.")
    matches = [Path(match) for match in glob.glob(pattern, recursive=True)]  # noqa: PTH207
    if not matches and not glob.has_magic(pattern):
        raise InputError(f"{pattern} does not exist.")
    named = {path.relative_to(root): path for path in matches}
    finished = {name: path for name, path in named.items() if name.parts and _is_finished(name)}
    return {name.as_posix(): path for name, path in _each_once(finished).items()}


@contextmanager
def local(path: Path) -> Iterator[Path]:
    """Yield a file or folder as a path that the core can open."""
    if not path.exists():
        raise InputError(f"{path} does not exist.")
    yield path


def read_table(
    path: Path, options: Mapping[str, Any], *, timestamp: str | None = None
) -> pd.DataFrame | None:
    """Read all rows as an audit would, or give None if there are none."""
    with local(path) as readable:
        try:
            return read_frame(readable, **{**options, "timestamp": timestamp, "window": None})
        except InputError as error:
            if means_empty(error) or not _parts(path):
                return None
            raise


def means_empty(error: InputError) -> bool:
    """Tell whether the core refused a file because it has no bytes, or only a header."""
    return str(error).endswith(("it is empty.", "it has no rows."))


def read_bytes(path: Path) -> bytes | None:
    """Give what :func:`write_bytes` wrote, if anything."""
    return path.read_bytes() if path.is_file() else None


def write_bytes(path: Path, content: bytes) -> None:
    """Replace a file in one step."""
    path.parent.mkdir(parents=True, exist_ok=True)
    staged = path.with_name(f".{uuid4().hex}")
    staged.write_bytes(content)
    staged.replace(path)


def stamp(path: Path) -> str:
    """Give what any write to a file or folder changes, without reading it."""
    try:
        parts = [part.stat() for part in _parts(path)]
    except FileNotFoundError:
        return "gone"
    latest = max((part.st_mtime_ns for part in parts), default=0)
    return f"{len(parts)}-{sum(part.st_size for part in parts)}-{latest}"


def content_hash(path: Path) -> str:
    """Hash a file, or the names and contents of a folder's files."""
    total = hashlib.sha256()
    for part in _parts(path):
        with part.open("rb") as file:
            total.update(part.relative_to(path).as_posix().encode(errors="replace"))
            total.update(hashlib.file_digest(file, "sha256").digest())
    return total.hexdigest()


def modified(path: Path) -> float:
    """Give the time of the last write, or the present for a file that has just been removed."""
    try:
        return max(part.stat().st_mtime for part in _parts(path) or [path])
    except FileNotFoundError:
        return time.time()


def settled_stamps(paths: Iterable[Path], seconds: float) -> dict[Path, str]:
    """Wait until the newest file is `seconds` old, and stamp those that did not change meanwhile.

    Waiting, rather than passing over young files, suits a job that downloads its data first.
    """
    before = {path: stamp(path) for path in paths}
    age = time.time() - max(map(modified, before), default=0.0)
    time.sleep(min(max(seconds - age, 0.0), seconds))
    return {path: mark for path, mark in before.items() if stamp(path) == mark != "gone"}


def _each_once(matches: Mapping[Path, Path]) -> dict[Path, Path]:
    """Drop the matches whose rows another match has too."""
    # Spark writes one table as day.parquet/part-0.parquet. Any other folder only holds files.
    tables = {f for n in matches for f in n.parents if f.suffix and f.suffix == n.suffix}
    tables &= matches.keys()
    holders = {folder for name in matches for folder in name.parents} - tables
    kept: dict[Path, Path] = {}
    # A link such as latest.csv gives way to the file that it points to.
    for name in sorted(matches, key=lambda name: (matches[name].is_symlink(), name)):
        real = matches[name].resolve()
        is_within = tables.intersection(name.parents) or any(map(kept.__contains__, real.parents))
        if name not in holders and not is_within:
            kept.setdefault(real, name)
    return {name: matches[name] for name in kept.values()}


def _parts(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return sorted(p for p in path.rglob("*") if p.is_file() and _is_finished(p.relative_to(path)))


def _is_finished(name: Path) -> bool:
    is_hidden = any(part.startswith((".", "_", "~$")) for part in name.parts)
    return not (is_hidden or name.name.lower().endswith(_UNFINISHED))
