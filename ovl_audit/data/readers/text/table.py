"""Reads cells of text twice: first to choose each column's type, then to convert them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import pyarrow as pa

from ovl_audit.data.forms import ColumnProfile
from ovl_audit.data.inference import DecimalPoint, InferredType, TypeInference
from ovl_audit.data.limits import BATCH_BYTES, check_columns
from ovl_audit.data.names import find
from ovl_audit.data.options import ReadOptions
from ovl_audit.data.parsing import Parser
from ovl_audit.data.readers.chunks import Chunk, ChunkReader
from ovl_audit.errors import InputError
from ovl_audit.messages import Note, quoted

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
        Whether the format makes 1.234 a fraction.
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
    options = options.model_copy(update={"text_columns": (*options.text_columns, *table.unnamed)})
    inference = TypeInference(profiles, rows, options, point=table.point)
    types, number_parsers = _choose_types(table, profiles, inference, options)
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
            yield Chunk(columns, index=index, number_parsers=number_parsers)
        if seen != rows:
            raise InputError("it changed while it was being read.")

    return ChunkReader(
        chunks, rows, notes=table.notes, locate=table.locate, day_orders=inference.day_orders
    )


def _choose_types(
    table: TextTable,
    profiles: dict[str, ColumnProfile],
    inference: TypeInference,
    options: ReadOptions,
) -> tuple[dict[str, InferredType], dict[str, Parser]]:
    """Infer each column's type, and keep as text those that converting would take anything from.

    Also gives the parser of each column of numbers that a stray word keeps as text.
    """
    declared = {find(name, profiles) for name in options.column_types}
    types = {}
    strays = {}
    number_parsers = {}
    for name, profile in profiles.items():
        if name in table.unnamed and not profile.counts.total():
            continue
        found = inference.infer(name)
        if found.doubt and name not in declared:
            raise found.doubt.error(name, table.locate(name, found.doubt.value))
        if found.misfit and not found.parser.unit and name not in declared:
            strays[name] = found.misfit
            if found.parser.kind == "number":
                number_parsers[name] = found.parser
        if found.doubt or found.misfit:
            found = inference.as_text(name)
        table.notes.extend(found.notes)
        if not profile.markers:
            # This saves searching the column for them again.
            found = replace(found, parser=replace(found.parser, missing=()))
        types[name] = found
    if strays:
        table.notes.append(_strays_note(table, strays))
    return types, number_parsers


def _strays_note(table: TextTable, strays: dict[str, str]) -> Note:
    # Finding a value takes a pass over the file, so only the first gets its line.
    first, *others = strays
    place = table.locate(first, strays[first]) or "a row"
    return Note(
        "kept_as_text",
        "columns with some text among their numbers, booleans or dates were kept as written",
        (f"{quoted(first)} ({place})", *map(quoted, others)),
        tuple(map(quoted, strays.values())),
        advice="The read option missing_values reads such text as missing.",
    )


def _convert(column: pa.Array, found: InferredType) -> pa.Array:
    if not pa.types.is_string(column.type):
        return column
    return found.parser.convert(column, as_integers=found.is_whole)
