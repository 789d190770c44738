"""Reads the files of a folder as one table, with Hive partitions as columns."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa

from ovl_audit.data.failures import naming, parsing
from ovl_audit.data.files import TEXT_SUFFIXES, format_suffix, read_file, text_cells
from ovl_audit.data.names import find
from ovl_audit.data.options import ReadOptions
from ovl_audit.data.piece import Column, Piece, Reader
from ovl_audit.data.text.table import Cells, read_cells, tidy
from ovl_audit.errors import InputError
from ovl_audit.messages import listed

_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


def read_parts(root: Path, files: Sequence[Path], options: ReadOptions) -> Reader:
    """Open files of one format, in the given order."""
    is_text = format_suffix(files[0]) in TEXT_SUFFIXES
    # Spark writes an empty text file for a partition without rows.
    parts = {str(p.relative_to(root)): p for p in files if not is_text or p.stat().st_size}
    partitions = dict(zip(parts, _partitions(list(parts), options), strict=True))
    if is_text and parts:
        reader = read_cells(_joined_cells(parts, partitions, options), options)
        return replace(reader, files=tuple(files))
    notes: list[str] = []

    def pieces() -> Iterator[Piece]:
        for name, path in parts.items():
            with naming(name):
                reader = read_file(path, options)
                for piece in reader.pieces():
                    yield replace(piece, columns=_with_partition(piece.columns, partitions[name]))
            notes.extend(note for note in reader.notes if note not in notes)

    return Reader(pieces, files=tuple(files), notes=notes)


def _joined_cells(
    parts: dict[str, Path], partitions: dict[str, dict[str, pa.Scalar]], options: ReadOptions
) -> Cells:
    """Join text files before they are typed, so that a column has one type in all of them."""
    opened: dict[str, Cells] = {}
    for name, path in parts.items():
        with naming(name), parsing():
            opened[name] = text_cells(path, options)
    first = next(iter(opened.values()))
    notes: list[str] = []

    def chunks() -> Iterator[dict[str, pa.Array]]:
        for name, cells in opened.items():
            with naming(name), parsing():
                renamed = _renaming(cells.header, first.header)
                for chunk in cells.chunks():
                    columns = {renamed.get(key, key): column for key, column in chunk.items()}
                    yield _with_partition(columns, partitions[name])
            notes.extend(note for note in cells.notes if note not in notes)

    def locate(column: str, value: str) -> str:
        for name, cells in opened.items():
            if place := cells.locate(find(column, cells.header) or column, value):
                return f"{place} of {name}"
        return ""

    return replace(first, chunks=chunks, locate=locate, notes=notes)


def _renaming(header: Sequence[str], first: Sequence[str]) -> dict[str, str]:
    renamed = {name: match for name in header if (match := find(name, dict.fromkeys(first)))}
    if differing := {renamed.get(name, name) for name in header} ^ set(first):
        raise InputError(f"its columns differ from the first file's: {listed(sorted(differing))}.")
    return renamed


def _with_partition(columns: dict[str, Column], values: dict[str, pa.Scalar]) -> dict[str, Column]:
    rows = len(Piece(columns))
    return columns | {name: pa.repeat(v, rows) for name, v in values.items() if name not in columns}


def _partitions(names: Sequence[str], options: ReadOptions) -> list[dict[str, pa.Scalar]]:
    """Read folder names such as "year=2024" as typed values, for each file."""
    folders = [[part.partition("=") for part in Path(name).parent.parts] for name in names]
    keys = [{unquote(key): unquote(value) for key, sign, value in path if sign} for path in folders]
    chunk = {
        column: tidy(pa.array([key.get(column, "").replace(_HIVE_NULL, "") for key in keys]))
        for column in dict.fromkeys(column for key in keys for column in key)
    }
    if not chunk:
        return [{} for _ in names]
    # Hive has its own mark for a missing value, so "NA" is a name.
    options = options.model_copy(update={"missing_values": ()})
    reader = read_cells(Cells(lambda: iter([chunk]), lambda *_: "a folder name", []), options)
    columns = next(reader.pieces()).columns
    return [{column: values[i] for column, values in columns.items()} for i in range(len(names))]
