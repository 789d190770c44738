"""Writes the rows that passed an audit, in any of the file formats and in bounded memory."""

import csv
import gzip
import json
import math
import re
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ovl_audit.data.columns import RawColumn, missing, plain
from ovl_audit.data.options import DEFAULT_OPTIONS, ReadOptions
from ovl_audit.data.readers import as_path, open_reader
from ovl_audit.data.readers.chunks import ChunkReader, errors_named
from ovl_audit.data.readers.files import format_suffix
from ovl_audit.data.readers.memory import LABELS
from ovl_audit.data.readers.pictures import PICTURE_SUFFIXES
from ovl_audit.data.readers.text.grid import FORMULA, NUMBER
from ovl_audit.errors import EmptyDataError, InputError
from ovl_audit.messages import listed, quoted
from ovl_audit.rows import BARE
from ovl_audit.spaces import Array
from ovl_audit.storage.address import Location, as_location
from ovl_audit.storage.atomic import replacing, staged_folder
from ovl_audit.storage.ownership import manifest_files, read_start, relative_names, write_manifest

_Chunks: TypeAlias = Iterator[dict[str, RawColumn]]

_FORMULA = re.compile(FORMULA)
_NOT_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
# Excel's limits. It keeps 15 digits of a number.
_SHEET_COLUMNS = 16_384
_CELL_LENGTH = 32_767
_SHEET_DIGITS = 10**15


def export_rows(
    data: object, keep: Array, destination: Location, *, options: ReadOptions = DEFAULT_OPTIONS
) -> Location:
    """Write the rows where `keep` is true, with all their columns and labels, or write nothing.

    The suffix of `destination` chooses the format. Without one, the files of a folder of
    pictures are copied. Labels that came apart from the columns are written as "y".
    """
    destination = as_location(destination)
    keep = np.asarray(keep, dtype=bool)
    source = as_path(data)
    with errors_named(f"Cannot export to {destination}"):
        if source and _overlap(source, destination):
            raise InputError("that would change the data itself. Choose another place.")
        reader = open_reader(data, options)
        if not reader.repeatable:
            raise InputError("an iterator can be read only once. Pass a list or a file.")
        if reader.rows is not None:
            _check_count(reader.rows, keep)
        write = _WRITERS.get(format_suffix(destination))
        is_pictures = bool(reader.files) and reader.files[0].suffix.lower() in PICTURE_SUFFIXES
        if write is None and (destination.suffix or not is_pictures):
            raise InputError(f"its name must end in one of {', '.join(_WRITERS)}.")
        if write:
            with replacing(destination) as path:
                write(_kept(reader, keep), path)
        elif reader.root:
            stage: Path
            with staged_folder(destination, lambda old: _earlier_export(old, stage)) as stage:
                _copy_pictures(reader, keep, reader.root, stage)
                write_manifest(stage, relative_names(stage))
    return destination


def _overlap(*places: Location) -> bool:
    first, second = (
        place.resolve() if isinstance(place, Path) else Path(place.bucket, place.key)
        for place in places
    )
    return first.is_relative_to(second) or second.is_relative_to(first)


def _check_count(rows: int, keep: Array) -> None:
    if keep.shape != (rows,):
        raise InputError(f"the data has {rows:,} rows now, but {keep.size:,} were audited.")


def _earlier_export(folder: Location, stage: Path) -> list[str]:
    """Name the files of an earlier export. Refuse any other, since it would read as exported."""
    names = manifest_files(folder)
    if isinstance(folder, Path):
        found = [name for name in relative_names(folder) if not (folder / name).is_dir()]
    else:
        found = [name for name, entry in folder.listing().items() if entry]
    for name in sorted(set(found).difference(names)):
        if "/." in f"/{name}":
            continue
        # Earlier releases wrote no manifest. A picture that is written again unchanged is kept.
        if not (stage / name).is_file() or read_start(folder / name) != read_start(stage / name):
            raise InputError(
                f"{folder / name} is not from an earlier export, and would be lost among the "
                "pictures that passed. Move it, or choose another folder."
            )
        names.append(name)
    return names


def _kept(reader: ChunkReader, keep: Array) -> Iterator[dict[str, RawColumn]]:
    start = 0
    for chunk in reader.batches():
        mask = keep[start : start + len(chunk)]
        start += len(chunk)
        if len(mask) < len(chunk):
            continue
        columns = dict(chunk.columns)
        if chunk.labels is not None:
            columns["label" if LABELS in columns else LABELS] = chunk.labels
        yield {
            name: column[mask] if isinstance(column, np.ndarray) else column.filter(pa.array(mask))
            for name, column in columns.items()
        }
    _check_count(start, keep)
    if not start:
        raise EmptyDataError("the data has no rows.")


def _copy_pictures(reader: ChunkReader, keep: Array, root: Path, folder: Path) -> None:
    # Every class keeps its folder, so that the classes keep their numbers.
    for entry in root.iterdir():
        if entry.is_dir() and not entry.name.startswith((".", "__MACOSX")):
            (folder / entry.name).mkdir()
    for number in np.flatnonzero(keep):
        target = folder / reader.files[number].relative_to(root)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(reader.files[number], target)


def _write_delimited(chunks: _Chunks, path: Path) -> None:
    with _open_text(path) as stream:
        writer = csv.writer(stream, delimiter="\t" if ".tsv" in path.name.lower()[-7:] else ",")
        for row in _rows(chunks):
            writer.writerow(
                [_escape_formula(cell) if isinstance(cell, str) else cell for cell in row]
            )


def _escape_formula(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) and not NUMBER.fullmatch(text) else text


def _write_workbook(chunks: _Chunks, path: Path) -> None:
    # openpyxl is slow to import, and seldom needed.
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    from ovl_audit.data.readers.text.workbook import SHEET_ROWS

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()

    def cell(value: Any) -> Any:
        is_exact = not isinstance(value, int | float) or abs(value) < _SHEET_DIGITS
        if is_exact and not isinstance(value, str):
            return value.replace(tzinfo=None) if getattr(value, "tzinfo", None) else value
        text = _NOT_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", str(value))
        if len(text) > _CELL_LENGTH:
            raise InputError(f"{quoted(text)} is too long for a cell. Use .parquet or .csv.")
        made = WriteOnlyCell(sheet, text)
        made.data_type = "s"
        return made

    try:
        for line, row in enumerate(_rows(chunks), 1):
            if line > SHEET_ROWS or len(row) > _SHEET_COLUMNS:
                raise InputError("the rows do not fit in a sheet. Use .parquet or .csv.")
            sheet.append([cell(value) for value in row])
    finally:
        # Saving also removes openpyxl's own temporary file.
        book.save(path)


def _write_json_lines(chunks: _Chunks, path: Path) -> None:
    with _open_text(path) as stream:
        for chunk in chunks:
            for record in _table(chunk).to_pylist():
                stream.write(json.dumps(_strict(record), ensure_ascii=False, default=str) + "\n")


def _strict(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def _write_parquet(chunks: _Chunks, path: Path) -> None:
    # A later chunk may widen a type, so the chunks wait on disk until all types are known.
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        parts = []
        for number, chunk in enumerate(chunks):
            parts.append(Path(folder, str(number)))
            pq.write_table(_table(chunk), parts[-1])
        schemas = [pq.read_schema(part) for part in parts]
        try:
            schema = pa.unify_schemas(schemas, promote_options="permissive")
        except pa.ArrowException as error:
            raise InputError(f"its parts have different types ({error}). Use .csv.") from None
        with pq.ParquetWriter(path, schema) as writer:
            for part in parts:
                writer.write_table(pq.read_table(part, schema=schema))


def _write_arrays(chunks: _Chunks, path: Path) -> None:
    # The header needs the number of rows and the widest dtype, so the chunks wait on disk.
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        parts: dict[str, list[Path]] = {}
        for number, chunk in enumerate(map(_same_columns(), chunks)):
            for position, (name, column) in enumerate(chunk.items()):
                parts.setdefault(name, []).append(Path(folder, f"{number}-{position}.npy"))
                with errors_named(f"column {quoted(name)}"):
                    np.save(parts[name][-1], _without_objects(plain(column)))
        if path.suffix.lower() == ".npz":
            with zipfile.ZipFile(path, "w") as archive:
                for name, files in parts.items():
                    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                        _join_arrays(files, member)
        elif len(parts) == 1:
            with path.open("wb") as stream:
                _join_arrays(parts.popitem()[1], stream)
        else:
            raise InputError(f"one array cannot hold {listed(parts)}. Use .npz.")


def _without_objects(values: Array) -> Array:
    return np.where(missing(values), "", values).astype(str) if values.dtype == object else values


def _join_arrays(files: list[Path], stream: IO[bytes]) -> None:
    kinds = [(part.dtype, part.shape) for part in (np.load(f, mmap_mode="r") for f in files)]
    dtype = np.result_type(*{dtype for dtype, _ in kinds})
    shape = (sum(shape[0] for _, shape in kinds), *kinds[0][1][1:])
    header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(stream, header)
    for file in files:
        stream.write(np.load(file).astype(dtype, copy=False).tobytes())


def _open_text(path: Path) -> IO[str]:
    if path.suffix.lower() == ".gz":
        return gzip.open(path, "wt", encoding="utf-8", newline="")
    return path.open("w", encoding="utf-8", newline="")


def _same_columns() -> Callable[[dict[str, RawColumn]], dict[str, RawColumn]]:
    """Make a function that puts the columns of each chunk in the order of the first."""
    names: list[str] = []

    def ordered(chunk: dict[str, RawColumn]) -> dict[str, RawColumn]:
        names[:] = names or chunk
        if differing := set(names) ^ set(chunk):
            raise InputError(f"only some rows have {listed(sorted(differing))}. Use .parquet.")
        return {name: chunk[name] for name in names}

    return ordered


def _rows(chunks: _Chunks) -> Iterator[list[Any]]:
    """Give the header and then each row, with a column for every number of an array."""
    for number, chunk in enumerate(map(_same_columns(), chunks)):
        columns: dict[str, list[Any]] = {}
        for name, column in chunk.items():
            if isinstance(column, np.ndarray) and column.ndim > 1:
                flat = column.reshape(len(column), math.prod(column.shape[1:]))
                prefix = "" if name == BARE else f"{name}_"
                columns |= {f"{prefix}{i}": _cells(values) for i, values in enumerate(flat.T)}
            else:
                columns[name] = _cells(column)
        if number == 0:
            yield list(columns)
        yield from map(list, zip(*columns.values(), strict=True))


def _cells(column: RawColumn) -> list[Any]:
    return [
        json.dumps(cell, default=str) if isinstance(cell, list | dict) else cell
        for cell in (None if cell != cell else cell for cell in _arrow(column).to_pylist())
    ]


def _table(chunk: dict[str, RawColumn]) -> pa.Table:
    return pa.table({name: _arrow(column) for name, column in chunk.items()})


def _arrow(column: RawColumn) -> pa.Array:
    if not isinstance(column, np.ndarray):
        is_zoned = pa.types.is_timestamp(column.type) and column.type.tz
        return column.cast(pa.timestamp(column.type.unit, "UTC")) if is_zoned else column
    if column.dtype == object and column.ndim == 1:
        cells = [cell.tolist() if isinstance(cell, np.ndarray) else cell for cell in column]
        return pa.array(cells, from_pandas=True)
    values = plain(column)
    array = pa.array(values.ravel(), from_pandas=values.ndim == 1)
    for side in reversed(values.shape[1:]):
        array = pa.FixedSizeListArray.from_arrays(array, side)
    return array


_WRITERS: dict[str, Callable[[_Chunks, Path], None]] = {
    ".csv": _write_delimited,
    ".tsv": _write_delimited,
    ".jsonl": _write_json_lines,
    ".ndjson": _write_json_lines,
    ".xlsx": _write_workbook,
    ".parquet": _write_parquet,
    ".npy": _write_arrays,
    ".npz": _write_arrays,
}
