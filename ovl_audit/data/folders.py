"""Reads a folder: pictures, or the parts of one table."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from ovl_audit.data.files import PART_SUFFIXES, format_suffix
from ovl_audit.data.options import ReadOptions
from ovl_audit.data.parts import read_parts
from ovl_audit.data.pictures import PICTURE_SUFFIXES, read_pictures
from ovl_audit.data.piece import Reader
from ovl_audit.errors import InputError
from ovl_audit.messages import listed

_CLUTTER = ("__MACOSX", "Thumbs.db", "desktop.ini")


def read_folder(root: Path, options: ReadOptions) -> Reader:
    """Open the files of the commonest kind, in the order of their paths."""
    files = list(_walk(root))
    if (root / "_delta_log").is_dir():
        raise InputError("it is a Delta table, whose files include deleted rows. Export it first.")
    kinds = {path: _kind(root, path) for path in files}
    common = Counter(kind for kind in kinds.values() if kind not in ("other", "bookkeeping"))
    if not common:
        raise InputError("it holds no pictures and no CSV, JSON Lines, Parquet or NumPy files.")
    kind = common.most_common(1)[0][0]
    chosen = [path for path in files if kinds[path] == kind]
    if kind == "picture":
        classes = [entry.name for entry in _entries(root) if entry.is_dir()]
        reader = read_pictures(root, chosen, classes, options)
    else:
        reader = read_parts(root, chosen, options)
    if others := [p.relative_to(root) for p in files if kinds[p] not in (kind, "bookkeeping")]:
        reader.notes.append(f"read only its {kind} files, and not {listed(others)}.")
    return reader


def _walk(folder: Path, above: tuple[Path, ...] = ()) -> Iterator[Path]:
    """List the visible files under a folder, following links but not in circles."""
    real = folder.resolve()
    if real not in above:
        for entry in _entries(folder):
            yield from _walk(entry, (*above, real)) if entry.is_dir() else [entry]


def _entries(folder: Path) -> list[Path]:
    names = sorted(entry.name for entry in folder.iterdir())
    return [folder / name for name in names if name not in _CLUTTER and not name.startswith(".")]


def _kind(root: Path, path: Path) -> str:
    if path.suffix.lower() in PICTURE_SUFFIXES:
        return "picture"
    if any(part.startswith("_") and "=" not in part for part in path.relative_to(root).parts):
        return "bookkeeping"
    suffix = format_suffix(path)
    if path.name.startswith("part-") and suffix == ".json":
        return ".jsonl"
    # Hive names its Parquet files like 000000_0.
    if suffix == ".pq" or (not suffix and path.name[0].isdigit()):
        return ".parquet"
    return suffix if suffix in PART_SUFFIXES else "other"
