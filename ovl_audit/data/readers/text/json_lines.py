"""Reads JSON Lines, and a JSON array of records."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from ovl_audit.data.forms import normalise_cell, normalise_cells
from ovl_audit.data.limits import BATCH_ROWS, MAX_LINE_BYTES, MAX_ROW_BYTES, check_columns
from ovl_audit.data.options import ReadOptions
from ovl_audit.data.readers.text.decoding import find_encoding, open_text
from ovl_audit.data.readers.text.table import CHUNK_CELLS, TextTable
from ovl_audit.errors import InputError
from ovl_audit.messages import Note, encodable
from ovl_audit.rows import BARE


def open_json(path: Path, options: ReadOptions) -> TextTable:
    """Open records. Nested objects become columns named like "user.age"."""
    notes: list[Note] = []
    records = _Records(path, find_encoding(path, options.encoding, notes, lines=False))
    return TextTable(records.chunks, records.locate, notes)


@dataclass(frozen=True)
class _Records:
    path: Path
    encoding: str

    def chunks(self) -> Iterator[dict[str, pa.Array]]:
        chunk: list[dict[str, Any]] = []
        names: dict[str, Any] = {}
        size = 0
        for _, record, length in self._records():
            chunk.append(record)
            names |= record
            size += length
            is_full = len(chunk) * len(names) > CHUNK_CELLS or size > MAX_LINE_BYTES
            if is_full or len(chunk) == BATCH_ROWS:
                yield _columns(chunk, names)
                chunk = []
                size = 0
        if chunk:
            yield _columns(chunk, names)

    def locate(self, name: str, value: str) -> str:
        places = (
            at for at, row, _ in self._records() if normalise_cell(str(row.get(name))) == value
        )
        return next(places, "")

    def _records(self) -> Iterator[tuple[str, dict[str, Any], int]]:
        """Give the place of each record, its values and its length as text."""
        with open_text(self.path, self.encoding) as stream:
            start = "".join(stream.read(4096).split())
            stream.seek(0)
            if start.startswith(("[{", "[[")) and not _has_whole_lines(stream):
                text = stream.read(MAX_ROW_BYTES + 1)
                values = _parsed(text, 1)
                for number, value in enumerate(values, 1):
                    yield f"record {number}", _flat(value, number), len(text) // len(values)
                return
            for number, line in enumerate(iter(lambda: stream.readline(MAX_ROW_BYTES + 1), ""), 1):
                if not line.isspace():
                    value = _parsed(line, number)
                    if number == 1 and self.path.suffix.lower() == ".json":
                        _check_is_record(value)
                    yield f"line {number}", _flat(value, number), len(line)


def _check_is_record(value: Any) -> None:
    items = list(value.values()) if isinstance(value, dict) else []
    if items and all(isinstance(item, list | dict) for item in items):
        raise InputError(
            "it seems to hold whole columns, not records. Write one record on each line, as "
            "to_json(orient='records', lines=True) does, in a .jsonl file."
        )


def _has_whole_lines(stream: IO[str]) -> bool:
    """Tell lines that each hold a nested list from one array that spans the file."""
    first, second = (stream.readline(MAX_ROW_BYTES).strip() for _ in range(2))
    stream.seek(0)
    return bool(first.endswith("]]") and second.startswith("[["))


def _parsed(text: str, first_line: int) -> Any:
    if len(text) > MAX_ROW_BYTES:
        raise InputError(
            f"one JSON value is over the limit of {MAX_ROW_BYTES >> 20} MiB. "
            "Write one record on each line."
        )
    try:
        return json.loads(text.rstrip())
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {first_line + error.lineno - 1} is not valid JSON ({error.msg}, at character "
            f"{error.colno}). Each line must hold one whole record."
        ) from None


def _flat(value: Any, number: int, prefix: str = "") -> dict[str, Any]:
    if isinstance(value, list):
        return {BARE: value}
    if not isinstance(value, dict):
        raise InputError(f"record {number} is a single value, not an object or a list.")
    record: dict[str, Any] = {}
    for key, item in value.items():
        name = prefix + encodable(key.strip())
        if isinstance(item, dict):
            record |= _flat(item, number, f"{name}.")
        else:
            record[name] = encodable(item) if isinstance(item, str) else item
    return record


def _columns(chunk: list[dict[str, Any]], names: dict[str, Any]) -> dict[str, pa.Array]:
    check_columns(len(names))
    return {name: _column([record.get(name) for record in chunk]) for name in names}


def _column(values: list[Any]) -> pa.Array:
    if any(isinstance(value, list) for value in values):
        try:
            return pa.array(values)
        except (pa.ArrowException, OverflowError, UnicodeError):
            values = [json.dumps(value) if isinstance(value, list) else value for value in values]
    return normalise_cells(
        pa.array([None if value is None else str(value) for value in values], pa.string())
    )
