"""All that a schedule does with files: it lists, stamps, hashes and reads them only here."""

import glob
import hashlib
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from itertools import takewhile
from pathlib import Path
from typing import Any

import pandas as pd

from ovl_audit.auditing.reading import read_frame
from ovl_audit.errors import EmptyDataError, InputError
from ovl_audit.storage.address import Address, Entry, Location, as_location, listing_of
from ovl_audit.storage.digest import hash_file
from ovl_audit.storage.transfer import local_copy

_UNFINISHED = (".tmp", ".temp", ".part", ".partial", ".crdownload", "._copying_", "~")


@dataclass(frozen=True)
class _Listed(Address):
    """A match as its bucket's listing showed it, which saves a request for each old window."""

    stamp: str = field(default="", compare=False)
    modified: float = field(default=0.0, compare=False)


def find_files(pattern: str) -> Mapping[str, Location]:
    """Give the matches, named by their path below the pattern's fixed folder."""
    if isinstance(address := as_location(pattern), Address):
        return _find_objects(address)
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
def local(path: Location) -> Iterator[Location]:
    """Yield a file or folder for the core to open."""
    if not path.exists():
        raise InputError(f"{path} does not exist.")
    yield path


def read_table(
    path: Location, options: Mapping[str, Any], *, timestamp: str | None = None
) -> pd.DataFrame | None:
    """Read all rows as an audit would, or give None if there are none."""
    with local(path) as readable:
        try:
            return read_frame(readable, **{**options, "timestamp": timestamp, "window": None})
        except EmptyDataError:
            return None
        except InputError:
            # A folder whose files are all still being written has no rows yet.
            if not _sizes_and_times(path):
                return None
            raise


def stamp(path: Location) -> str:
    """Give what any write to a file or folder changes, without reading it."""
    try:
        return _stamp_of(_sizes_and_times(path))
    except FileNotFoundError:
        return "gone"


def content_hash(path: Location) -> str:
    """Hash a file, or the names and contents of a folder's files."""
    total = hashlib.sha256()
    with local_copy(path) as copy:
        for part in _parts(copy):
            total.update(part.relative_to(copy).as_posix().encode(errors="replace"))
            total.update(hash_file(part).digest())
    return total.hexdigest()


def modified(path: Location) -> float:
    """Give the time of the last write, or the present for a file that has just been removed."""
    if isinstance(path, Address):
        return path.modified if isinstance(path, _Listed) else time.time()
    try:
        return max(part.stat().st_mtime for part in _parts(path) or [path])
    except FileNotFoundError:
        return time.time()


def settled_stamps(paths: Iterable[Location], seconds: float) -> dict[Location, str]:
    """Wait until the newest file is `seconds` old, and stamp those that did not change meanwhile.

    Waiting, rather than passing over young files, suits a job that downloads its data first.
    """
    before = {path: path.stamp if isinstance(path, _Listed) else stamp(path) for path in paths}
    listed = [path for path in before if isinstance(path, _Listed)]
    now = time.time()
    # A store's times are whole seconds, so a second write within one would not show.
    seconds = max(seconds, 1.0) if listed else seconds
    old = {path for path in listed if now - path.modified > seconds}
    age = now - max(map(modified, before), default=0.0)
    time.sleep(min(max(seconds - age, 0.0), seconds))
    return {
        path: mark for path, mark in before.items() if path in old or stamp(path) == mark != "gone"
    }


def _find_objects(pattern: Address) -> dict[str, Location]:
    """Match a listing. In a bucket, a folder does not exist until it holds something."""
    *folders, last = pattern.key.split("/")
    fixed = list(takewhile(lambda part: not glob.has_magic(part), folders))
    root = Address(pattern.scheme, pattern.bucket, "/".join(fixed))
    wanted = [*folders[len(fixed) :], last]
    entries = _candidates(root, wanted[0])
    if not entries and not Address(root.scheme, root.bucket).exists():
        raise InputError(f"The bucket of {pattern} does not exist.")
    matches: dict[Path, list[tuple[int, int]]] = {}
    for key, entry in entries.items():
        if entry is not None and _is_finished(file := Path(key)):
            for name in (file, *file.parents[:-1]):
                if _fits(name.parts, wanted):
                    matches.setdefault(name, []).append((entry.size, entry.modified * 10**9))
    if not matches and not glob.has_magic(pattern.key):
        raise InputError(f"{pattern} does not exist.")
    found: dict[str, Location] = {}
    for name in _outermost(matches.keys()):
        parts = matches[name]
        key = (root / name.as_posix()).key
        latest = max(written for _, written in parts) / 1e9
        found[name.as_posix()] = _Listed(root.scheme, root.bucket, key, _stamp_of(parts), latest)
    return found


def _candidates(root: Address, first: str) -> dict[str, Entry | None]:
    """List what a pattern with this first part may match, and as little else as can be."""
    if not glob.has_magic(first):
        return listing_of(root, [first])
    if root.store == "gcs":
        # There, one level costs as much as all.
        return root.listing()
    entries = root.listing(recursive=False)
    below = (name for name, entry in entries.items() if entry is None)
    return root.listing() if any(fnmatchcase(name, first) for name in below) else entries


def _fits(parts: Sequence[str], pattern: Sequence[str]) -> bool:
    if not pattern:
        return not parts
    if pattern[0] == "**":
        return any(_fits(parts[skipped:], pattern[1:]) for skipped in range(len(parts) + 1))
    return bool(parts) and fnmatchcase(parts[0], pattern[0]) and _fits(parts[1:], pattern[1:])


def _sizes_and_times(path: Location) -> list[tuple[int, int]]:
    """Give each file's bytes, and the time of its last write in nanoseconds."""
    if isinstance(path, Path):
        return [(each.st_size, each.st_mtime_ns) for each in map(Path.stat, _parts(path))]
    own = path.entry()
    entries = [own] if own else [e for n, e in path.listing().items() if _is_finished(Path(n))]
    return [(entry.size, entry.modified * 10**9) for entry in entries if entry]


def _stamp_of(parts: Sequence[tuple[int, int]]) -> str:
    latest = max((written for _, written in parts), default=0)
    return f"{len(parts)}-{sum(size for size, _ in parts)}-{latest}"


def _outermost(names: Set[Path]) -> list[Path]:
    """Drop the folders that only hold matches, and the parts of a table that is matched whole."""
    # Spark writes one table as day.parquet/part-0.parquet. Any other folder only holds files.
    tables = {
        f for n in names for f in n.parents if f.suffix and f.suffix == n.suffix and f in names
    }
    holders = {folder for name in names for folder in name.parents} - tables
    return sorted(n for n in names if n not in holders and not tables.intersection(n.parents))


def _each_once(matches: Mapping[Path, Path]) -> dict[Path, Path]:
    """Drop the matches whose rows another match has too."""
    kept: dict[Path, Path] = {}
    # A link such as latest.csv gives way to the file that it points to.
    for name in sorted(_outermost(matches.keys()), key=lambda name: matches[name].is_symlink()):
        real = matches[name].resolve()
        if not any(map(kept.__contains__, real.parents)):
            kept.setdefault(real, name)
    return {name: matches[name] for name in kept.values()}


def _parts(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return sorted(p for p in path.rglob("*") if p.is_file() and _is_finished(p.relative_to(path)))


def _is_finished(name: Path) -> bool:
    is_hidden = any(part.startswith((".", "_", "~$")) for part in name.parts)
    return not (is_hidden or name.name.lower().endswith(_UNFINISHED))
