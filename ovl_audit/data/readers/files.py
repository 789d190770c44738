"""Opens a path: one file by its format, or a folder of pictures or of the parts of one table."""

import zipfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq

from ovl_audit.data.columns import RawColumn
from ovl_audit.data.forms import normalise_cells
from ovl_audit.data.limits import check_columns, check_unpacked, rows_per_batch
from ovl_audit.data.names import find
from ovl_audit.data.options import ReadOptions
from ovl_audit.data.readers.chunks import Chunk, ChunkReader, errors_named, parser_errors
from ovl_audit.data.readers.numpy_files import read_npy, read_npz
from ovl_audit.data.readers.pictures import PICTURE_SUFFIXES, read_pictures
from ovl_audit.data.readers.text.delimited import open_delimited
from ovl_audit.data.readers.text.json_lines import open_json
from ovl_audit.data.readers.text.table import TextTable, read_table
from ovl_audit.errors import EmptyDataError, InputError
from ovl_audit.messages import Note, listed, quoted
from ovl_audit.storage.address import FOLDER_MARKER, Address, Location

_DELIMITED = (".csv", ".tsv", ".tab", ".txt")
_JSON = (".jsonl", ".ndjson", ".json")
_WORKBOOKS = (".xlsx", ".xlsm")
_BINARY = (".parquet", ".pq", ".npy", ".npz", *_WORKBOOKS)
_TEXT_SUFFIXES = _DELIMITED + _JSON
#: The formats that the parts of one table, in a folder, can have.
PART_SUFFIXES = frozenset({*_DELIMITED, *_JSON, *_BINARY} - {".txt", ".json"})

_FORMATS = "Use CSV, TSV, JSON Lines, Parquet, xlsx, .npy, .npz or a folder of pictures."

_BUFFER_BYTES = 1 << 16
_VALUE_BYTES = 8

_SYSTEM_FILES = ("__MACOSX", "Thumbs.db", "desktop.ini")

_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


def read_path(path: Path, options: ReadOptions) -> ChunkReader:
    """Open a file or a folder."""
    with parser_errors():
        reader = _read_folder(path, options) if path.is_dir() else _read_file(path, options)
    return replace(reader, root=path)


def format_suffix(path: Location) -> str:
    """Give the suffix that names the format, such as ".csv" for "DATA.CSV.gz"."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def is_text_file(path: Location) -> bool:
    """Whether a path is a file, not empty, whose cells have no declared types."""
    with suppress(OSError, ValueError):
        is_text = format_suffix(path) in (*_TEXT_SUFFIXES, *_WORKBOOKS)
        if isinstance(path, Address):
            return is_text and (entry := path.entry()) is not None and entry.size > 0
        return is_text and path.is_file() and path.stat().st_size > 0
    return False


def _read_file(path: Path, options: ReadOptions) -> ChunkReader:
    """Open one file. Damage, whenever it shows, is reported as bad input."""
    with parser_errors():
        reader = _choose(path)(path, options)

    def chunks() -> Iterator[Chunk]:
        with parser_errors():
            yield from reader.chunks()

    return replace(reader, chunks=chunks, files=(path,))


def _open_table(path: Path, options: ReadOptions) -> TextTable:
    """Open a CSV or JSON file as far as its cells."""
    return (open_json if format_suffix(path) in _JSON else open_delimited)(path, options)


def _choose(path: Path) -> Callable[[Path, ReadOptions], ChunkReader]:
    """Choose a reader by the first bytes of the file, and then by its name."""
    if not path.is_file():
        raise InputError("it is not a regular file." if path.exists() else "it does not exist.")
    with path.open("rb") as stream:
        head = stream.read(64)
    suffix = format_suffix(path)
    if not head:
        raise EmptyDataError("it is empty.")
    if head.startswith(b"\x93NUMPY"):
        return lambda path, _: read_npy(path)
    if head.startswith(b"PAR1") and (suffix not in _DELIMITED or head[4:5] == b"\x15"):
        return lambda path, _: _read_parquet(path)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _read_archive
    if head.startswith(b"version https://git-lfs"):
        raise InputError("it is a Git LFS pointer. Fetch the file with `git lfs pull`.")
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old or password-protected workbook. Save it as plain xlsx.")
    if suffix in _TEXT_SUFFIXES:
        return lambda path, options: read_table(_open_table(path, options), options)
    what = (
        f"damaged, or not really a {suffix} file" if suffix in _BINARY else "of an unknown format"
    )
    raise InputError(f"it is {what}. {_FORMATS}")


def _read_archive(path: Path, options: ReadOptions) -> ChunkReader:
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    if any(name.startswith("xl/") for name in names):
        # openpyxl is slow to import, and seldom needed.
        from ovl_audit.data.readers.text.workbook import read_workbook

        return read_workbook(path, options)
    if any(name.endswith(".npy") for name in names):
        return read_npz(path)
    raise InputError(f"it is a zip archive with no arrays and no sheets. Unpack it. {_FORMATS}")


def _read_parquet(path: Path) -> ChunkReader:
    """Open a file to be read a few pages at a time, however large its row groups."""
    metadata = pq.read_metadata(path)
    check_columns(metadata.num_columns)
    groups = [metadata.row_group(number) for number in range(metadata.num_row_groups)]
    check_unpacked(sum(group.total_byte_size for group in groups), path.stat().st_size)
    step = rows_per_batch(max(map(_parquet_row_bytes, groups), default=1))

    def chunks() -> Iterator[Chunk]:
        # Without these settings Arrow holds whole column chunks, and keeps those it has read.
        with pq.ParquetFile(path, pre_buffer=False, buffer_size=_BUFFER_BYTES) as file:
            yield from map(Chunk.of_arrow, file.iter_batches(step, use_threads=False))

    return ChunkReader(chunks, metadata.num_rows)


def _parquet_row_bytes(group: pq.RowGroupMetaData) -> float:
    chunks = (group.column(number) for number in range(group.num_columns))
    size: int = sum(max(c.total_uncompressed_size, c.num_values * _VALUE_BYTES) for c in chunks)
    return size / max(1, int(group.num_rows))


def _read_folder(root: Path, options: ReadOptions) -> ChunkReader:
    """Open the files of the commonest kind, in the order of their paths."""
    files = list(_walk(root))
    if (root / "_delta_log").is_dir():
        raise InputError("it is a Delta table, whose files include deleted rows. Export it first.")
    kinds = {path: _file_kind(root, path) for path in files}
    common = Counter(kind for kind in kinds.values() if kind not in ("other", "metadata"))
    if not common:
        refusal = InputError if "other" in kinds.values() else EmptyDataError
        raise refusal("it holds no pictures and no CSV, JSON Lines, Parquet or NumPy files.")
    kind = common.most_common(1)[0][0]
    chosen = [path for path in files if kinds[path] == kind]
    if kind == "picture":
        classes = [entry.name for entry in _entries(root) if entry.is_dir()]
        reader = read_pictures(root, chosen, classes, options)
    else:
        reader = _read_parts(root, chosen, options)
    if others := [p.relative_to(root) for p in files if kinds[p] not in (kind, "metadata")]:
        text = f"read only its {kind} files, and left out {len(others):,} other(s)"
        reader.notes.append(Note("files_left_out", text, values=tuple(map(quoted, others))))
    return reader


def _walk(folder: Path, above: tuple[Path, ...] = ()) -> Iterator[Path]:
    """List the visible files under a folder, following links but not in circles."""
    real = folder.resolve()
    if real not in above:
        for entry in _entries(folder):
            yield from _walk(entry, (*above, real)) if entry.is_dir() else [entry]


def _entries(folder: Path) -> list[Path]:
    names = sorted(entry.name for entry in folder.iterdir())
    return [
        folder / name
        for name in names
        if not (name in _SYSTEM_FILES or name.startswith(".") or name.endswith(FOLDER_MARKER))
    ]


def _file_kind(root: Path, path: Path) -> str:
    if path.suffix.lower() in PICTURE_SUFFIXES:
        return "picture"
    if any(part.startswith("_") and "=" not in part for part in path.relative_to(root).parts):
        return "metadata"
    suffix = format_suffix(path)
    if path.name.startswith("part-") and suffix == ".json":
        return ".jsonl"
    # Hive names its Parquet files like 000000_0.
    if suffix == ".pq" or (not suffix and path.name[0].isdigit()):
        return ".parquet"
    return suffix if suffix in PART_SUFFIXES else "other"


def _read_parts(root: Path, files: Sequence[Path], options: ReadOptions) -> ChunkReader:
    """Open files of one format as one table, with their Hive partitions as columns."""
    is_text = format_suffix(files[0]) in _TEXT_SUFFIXES
    # Spark writes an empty text file for a partition without rows.
    parts = {str(p.relative_to(root)): p for p in files if not is_text or p.stat().st_size}
    partitions = dict(zip(parts, _partitions(list(parts), options), strict=True))
    if is_text and parts:
        reader = read_table(_joined_tables(parts, partitions, options), options)
        return replace(reader, files=tuple(files))
    notes: list[Note] = []

    def chunks() -> Iterator[Chunk]:
        for name, path in parts.items():
            with errors_named(name, is_part=len(parts) > 1):
                reader = _read_file(path, options)
                for chunk in reader.chunks():
                    yield replace(chunk, columns=_with_partition(chunk.columns, partitions[name]))
            notes.extend(note for note in reader.notes if note not in notes)

    return ChunkReader(chunks, files=tuple(files), notes=notes)


def _joined_tables(
    parts: dict[str, Path], partitions: dict[str, dict[str, pa.Scalar]], options: ReadOptions
) -> TextTable:
    """Join text files before they are typed, so that a column has one type in all of them."""
    opened: dict[str, TextTable] = {}
    for name, path in parts.items():
        with errors_named(name, is_part=len(parts) > 1), parser_errors():
            opened[name] = _open_table(path, options)
    first = next(iter(opened.values()))
    notes: list[Note] = []

    def chunks() -> Iterator[dict[str, pa.Array]]:
        for name, table in opened.items():
            with errors_named(name, is_part=len(parts) > 1), parser_errors():
                renamed = _renaming(table.header, first.header)
                for chunk in table.chunks():
                    columns = {renamed.get(key, key): column for key, column in chunk.items()}
                    yield _with_partition(columns, partitions[name])
            notes.extend(note for note in table.notes if note not in notes)

    def locate(column: str, value: str) -> str:
        for name, table in opened.items():
            if place := table.locate(find(column, table.header) or column, value):
                return f"{place} of {name}"
        return ""

    return replace(first, chunks=chunks, locate=locate, notes=notes)


def _renaming(header: Sequence[str], first: Sequence[str]) -> dict[str, str]:
    renamed = {name: match for name in header if (match := find(name, dict.fromkeys(first)))}
    if differing := {renamed.get(name, name) for name in header} ^ set(first):
        raise InputError(f"its columns differ from the first file's: {listed(sorted(differing))}.")
    return renamed


def _with_partition(
    columns: dict[str, RawColumn], values: dict[str, pa.Scalar]
) -> dict[str, RawColumn]:
    rows = len(Chunk(columns))
    return columns | {name: pa.repeat(v, rows) for name, v in values.items() if name not in columns}


def _partitions(names: Sequence[str], options: ReadOptions) -> list[dict[str, pa.Scalar]]:
    """Read folder names such as "year=2024" as typed values, for each file."""
    folders = [[part.partition("=") for part in Path(name).parent.parts] for name in names]
    keys = [{unquote(key): unquote(value) for key, sign, value in path if sign} for path in folders]
    chunk = {
        column: normalise_cells(
            pa.array([key.get(column, "").replace(_HIVE_NULL, "") for key in keys])
        )
        for column in dict.fromkeys(column for key in keys for column in key)
    }
    if not chunk:
        return [{} for _ in names]
    # Hive has its own mark for a missing value, so "NA" is a name.
    options = options.model_copy(update={"missing_values": ()})
    reader = read_table(TextTable(lambda: iter([chunk]), lambda *_: "a folder name", []), options)
    columns = next(reader.chunks()).columns
    return [{column: values[i] for column, values in columns.items()} for i in range(len(names))]
