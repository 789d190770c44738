"""Reads cells of text twice: first to choose each column's type, then to convert them."""

import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

from ovl_audit.data.limits import BATCH_BYTES, check_columns
from ovl_audit.data.names import find
from ovl_audit.data.options import ReadOptions
from ovl_audit.data.readers.chunks import Chunk, ChunkReader
from ovl_audit.data.readers.text.column_types import (
    ColumnProfile,
    ColumnType,
    TypeInference,
    agreed_form,
    commas_note,
    may_be_pairs,
)
from ovl_audit.errors import InputError
from ovl_audit.messages import Note

DecimalPoint: TypeAlias = Literal["always", "usually", "unknown"]

#: The cells held as Python objects at one time.
CHUNK_CELLS = 500_000
_HELD_BYTES = 2 * BATCH_BYTES


@dataclass(frozen=True)
class TextTable:
    """A table before its types are known.

    Attributes
    ----------
    chunks
        Starts a pass. A column is text with null for an empty cell, or else is passed through.
    locate
        Says where a column first holds a value, such as "line 7", or gives "".
    point
        What 1.234 is: "always" a fraction, "usually" one, or in a file with semicolons "unknown".
    header
        The names of the columns, in formats that fix them.
    unnamed
        Columns without a name. They are no features, and are dropped if empty.
    """

    chunks: Callable[[], Iterator[dict[str, pa.Array]]]
    locate: Callable[[str, str], str]
    notes: list[Note]
    point: DecimalPoint = "always"
    header: tuple[str, ...] = ()
    unnamed: tuple[str, ...] = ()


def read_table(table: TextTable, options: ReadOptions) -> ChunkReader:
    """Type the columns from every row, so that no batch can differ from another."""
    profiles: dict[str, ColumnProfile] = {}
    held: list[dict[str, pa.Array]] = []
    rows = size = 0
    for chunk in table.chunks():
        for name, column in chunk.items():
            profile = profiles.setdefault(name, ColumnProfile(options.missing_values))
            if pa.types.is_string(column.type):
                profile.add(column)
        check_columns(len(profiles))
        rows += len(Chunk(chunk))
        size += sum(column.nbytes for column in chunk.values())
        # A small file is parsed only once.
        held = [*held, chunk] if size <= _HELD_BYTES else []
    types = _choose_types(table, profiles, rows, options)
    index = tuple(name for name in table.unnamed if name in types)
    if index:
        text = "left out columns that have no name in the header"
        table.notes.append(Note("unnamed_columns", text, index, severity="info"))

    def chunks() -> Iterator[Chunk]:
        seen = 0
        for chunk in held or table.chunks():
            blank = pa.nulls(len(Chunk(chunk)), pa.string())
            columns = {name: _convert(chunk.get(name, blank), types[name]) for name in types}
            seen += len(blank)
            yield Chunk(columns, index=index)
        if seen != rows:
            raise InputError("it changed while it was being read.")

    return ChunkReader(chunks, rows, notes=table.notes)


def normalise_cells(text: pa.Array) -> pa.Array:
    """Trim cells, compose their accents and make empty ones null."""
    text = pc.utf8_trim_whitespace(text)
    accented = pc.invert(pc.string_is_ascii(text)).fill_null(False)
    if accented.true_count:
        composed = [normalise_cell(cell) for cell in text.filter(accented).to_pylist()]
        text = pc.replace_with_mask(text, accented, pa.array(composed, text.type))
    return pc.if_else(pc.equal(text, ""), None, text)


def normalise_cell(text: str) -> str:
    """Trim one cell and compose its accents."""
    return unicodedata.normalize("NFC", text.strip())


def _convert(column: pa.Array, kind: ColumnType) -> pa.Array:
    return kind.convert(column) if pa.types.is_string(column.type) else column


def _has_points(profiles: list[ColumnProfile]) -> bool:
    return any(profile.counts["."] and not profile.words for profile in profiles)


def _choose_types(
    table: TextTable, profiles: dict[str, ColumnProfile], rows: int, options: ReadOptions
) -> dict[str, ColumnType]:
    as_text = {find(name, profiles) for name in options.text_columns} | set(table.unnamed)
    others = [profile for name, profile in profiles.items() if name not in as_text]
    mark = options.decimal or agreed_form(others, (".", ","))
    if table.point == "usually" and options.decimal != "," and _has_points(others):
        pairs = [name for name, p in profiles.items() if may_be_pairs(p)]
        as_text.update(pairs)
        if numeric := [name for name in pairs if not profiles[name].words]:
            table.notes.append(commas_note(numeric))
    order = agreed_form(others, ("day", "month"))
    day_first = order == "day" if options.day_first is None and order else options.day_first
    point = {"always": ".", "usually": mark or ".", "unknown": mark}[table.point]
    inference = TypeInference(rows, {".?": point, ",?": mark}, day_first, table.locate, table.notes)
    declared = {find(name, profiles) for name in options.column_types}

    def choose(name: str, profile: ColumnProfile) -> ColumnType:
        try:
            return (inference.text if name in as_text else inference.choose)(name, profile)
        except InputError:
            if name not in declared:
                raise
            return inference.text(name, profile)

    return {
        name: choose(name, profile)
        for name, profile in profiles.items()
        if name not in table.unnamed or profile.counts.total()
    }
