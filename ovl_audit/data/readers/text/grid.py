"""Finds the header in the lines of a sheet or a CSV file, and cuts the rest into columns."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice, pairwise
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ovl_audit.data.forms import normalise_cell, normalise_cells
from ovl_audit.data.inference import DecimalPoint
from ovl_audit.data.limits import BATCH_BYTES, BATCH_ROWS
from ovl_audit.data.names import column_names
from ovl_audit.data.options import ReadOptions
from ovl_audit.data.readers.text.table import CHUNK_CELLS, TextTable
from ovl_audit.errors import EmptyDataError, InputError
from ovl_audit.messages import Note, quoted

#: The number of a line, and its cells.
Line: TypeAlias = tuple[int, list[str]]

NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?")
_RULE = re.compile(r"[-=]+")

# The first rows, from which the header is chosen.
SAMPLE_ROWS = 60
#: Text that a spreadsheet would run. In a CSV file it is written with an apostrophe in front.
FORMULA = r"'*\s*[=+\-@][\s\S]"

_TOTAL = re.compile(r"\s*(grand )?(totals?|sum|summe|gesamt|totale?|totaal):?\s*", re.IGNORECASE)


def read_grid(
    rows: Callable[[], Iterator[Line]],
    options: ReadOptions,
    notes: list[Note],
    *,
    point: DecimalPoint,
    is_sheet: bool,
) -> TextTable:
    """Find the table in rows of cells. A sheet's rows may end early; a file's may not."""
    filled = (row for row in rows() if not is_blank(row[1]))
    sample = list(islice(filled, SAMPLE_ROWS + (options.header_line or 0)))
    if is_sheet:
        width = max((len(cells) for _, cells in sample), default=0)
        sample = [(line, cells + [""] * (width - len(cells))) for line, cells in sample]
    header = _find_header(sample, options.header_line, notes)
    if not is_sheet:
        names = [re.sub(f"^'({FORMULA})", r"\1", name) for name in header.names]
        header = replace(header, names=names)
    grid = _Grid(rows, header, notes, is_sheet)
    return TextTable(grid.chunks, grid.locate, notes, point, tuple(header.names), header.unnamed)


def is_blank(cells: list[str]) -> bool:
    """Whether a row has nothing in it."""
    return not any(map(str.strip, cells))


@dataclass(frozen=True)
class _Header:
    """The names of the columns, and the last line before the data."""

    names: list[str]
    unnamed: tuple[str, ...]
    last_line: int


@dataclass(frozen=True)
class _Grid:
    rows: Callable[[], Iterator[Line]]
    header: _Header
    notes: list[Note]
    is_sheet: bool

    def chunks(self) -> Iterator[dict[str, pa.Array]]:
        width = len(self.header.names)
        step = width * max(1, min(BATCH_ROWS, CHUNK_CELLS // width))
        # One flat list: a list for each row would keep the garbage collector busy.
        chunk: list[str] = []
        size = 0
        for _, cells in self._without_total(self._body()):
            chunk += cells
            size += len("".join(cells))
            if len(chunk) == step or size > BATCH_BYTES:
                yield self._columns(chunk)
                chunk = []
                size = 0
        if chunk:
            yield self._columns(chunk)

    def locate(self, name: str, value: str) -> str:
        position = self.header.names.index(name)
        lines = (line for line, cells in self._body() if normalise_cell(cells[position]) == value)
        return next((f"line {line}" for line in lines), "")

    def _columns(self, chunk: list[str]) -> dict[str, pa.Array]:
        flat = normalise_cells(pa.array(chunk, pa.string()))
        if not self.is_sheet and pc.starts_with(flat, "'").true_count:
            flat = pc.replace_substring_regex(flat, f"^'({FORMULA})", r"\1")
        starts = np.arange(0, len(flat), len(self.header.names))
        return {name: flat.take(starts + i) for i, name in enumerate(self.header.names)}

    def _body(self) -> Iterator[Line]:
        width = len(self.header.names)
        empty = 0
        inner = 0
        for line, cells in self.rows():
            if line <= self.header.last_line:
                continue
            # In a file of one column, "" is how a missing value is written.
            if is_blank(cells) and not (width == 1 and cells == [""]):
                empty += 1
                continue
            inner = empty
            yield line, cells if len(cells) == width else self._fitted(line, cells)
        if inner:
            text = f"skipped {inner:,} empty line(s), which are not counted as rows"
            self.notes.append(Note("empty_lines", text, severity="info"))

    def _fitted(self, line: int, cells: list[str]) -> list[str]:
        names = self.header.names
        is_short = not self.is_sheet and not set(names[len(cells) :]) <= set(self.header.unnamed)
        if is_short or not is_blank(cells[len(names) :]):
            raise InputError(
                f"line {line} has {len(cells)} cell(s), but the header has {len(names)}. If the "
                "file is whole, correct that line or set the read option delimiter or header_line."
            )
        return (cells + [""] * len(names))[: len(names)]

    def _without_total(self, rows: Iterator[Line]) -> Iterator[Line]:
        """Drop a last row of sums, unless its first word is also an ordinary value."""
        names = self.header.names
        unnamed = self.header.unnamed
        first = next((i for i, name in enumerate(names) if name not in unnamed), 0)
        for row in rows:
            if not _TOTAL.fullmatch(row[1][first]):
                yield row
                continue
            rest = [cell.strip() for cell in row[1][first + 1 :] if cell.strip()]
            following = next(rows, None)
            if following is None and rest and all(map(NUMBER.fullmatch, rest)):
                self.notes.append(Note("totals_line", f"skipped line {row[0]}, which holds totals"))
            else:
                yield from chain([row], [following] if following else [], rows)


def _find_header(rows: list[Line], declared: int | None, notes: list[Note]) -> _Header:
    """Choose the header from the first rows that are not empty."""
    if not rows:
        raise EmptyDataError("it is empty.")
    rows = [(line, [cell.strip() for cell in cells]) for line, cells in rows]
    if declared == 0:
        return _numbered(rows[0])
    if declared is not None:
        position = next((i for i, (line, _) in enumerate(rows) if line == declared), None)
        if position is None:
            raise InputError(f"the read option header_line is {declared}, but that line is empty.")
        return _named(rows[position:])
    position = _after_titles(rows)
    if not _is_header(rows[position:], position > 0, notes):
        return _numbered(rows[position])
    header = _named(rows[position:])
    if position:
        text = f"took line {rows[position][0]} as the header, and skipped what is above it"
        notes.append(_header_guess(text))
    below = rows[position + 1 : position + 2]
    if below and len(header.names) > 1 and _RULE.fullmatch("".join(below[0][1])):
        text = f"skipped line {below[0][0]}, which has only dashes"
        notes.append(Note("dashes_line", text, severity="info"))
        return _Header(header.names, header.unnamed, below[0][0])
    return header


def _after_titles(rows: list[Line]) -> int:
    """Skip the rows that leave most of the table's columns without a name."""
    body = [cells for _, cells in rows[len(rows) // 2 :]]
    width = Counter(map(len, body)).most_common(1)[0][0]
    used = {i for cells in body for i, cell in enumerate(cells[:width]) if cell}
    for position, (_, cells) in enumerate(rows):
        filled = {i for i, cell in enumerate(cells) if cell}
        is_comment = cells[0].startswith("#") and len(cells) != width
        # A DataFrame is saved with no name for its index.
        is_complete = used - filled <= {0}
        # Two cells may be a key and its value, unless data comes next.
        below = [cell for _, row in rows[position + 1 : position + 2] for cell in row]
        is_names = len(filled) > 2 or (len(cells) == width and any(map(NUMBER.fullmatch, below)))
        if not is_comment and (is_complete or (is_names and len(filled) > len(used) / 2)):
            return position
    return 0


def _is_header(rows: list[Line], has_title: bool, notes: list[Note]) -> bool:
    """Tell names from a first row of data, by the columns that hold numbers further down."""
    (line, first) = rows[0]
    below = [cells for _, cells in rows[1:]]
    tops = [
        top
        for i, top in enumerate(first)
        if top
        and (cells := [row[i] for row in below if i < len(row) and row[i]])
        and sum(bool(NUMBER.fullmatch(cell)) for cell in cells) > len(cells) / 2
    ]
    if not tops or not all(map(NUMBER.fullmatch, tops)):
        return True
    digits = [cell for cell in first if NUMBER.fullmatch(cell)]
    if digits == [str(number) for number in range(len(digits))] and first[0] in ("", "0"):
        if len(digits) < 3:
            notes.append(_header_guess(f"took the numbers on line {line} as column names"))
        return True
    is_rising = all(a < b for a, b in pairwise((len(top), top) for top in tops))
    could_be_names = len(set(tops)) == len(tops) and (is_rising or all(map(str.isdigit, tops)))
    if has_title or could_be_names:
        raise InputError(
            f"line {line} has numbers such as {quoted(tops[0])}, which may be column names or "
            f"data. Set the read option header_line to the line with the names, or to 0 for none."
        )
    notes.append(_header_guess("it has no header, so its columns are numbered from 0"))
    return False


def _header_guess(text: str) -> Note:
    return Note("header_guessed", text, advice="If that is wrong, set the read option header_line.")


def _numbered(first: Line) -> _Header:
    return _Header(column_names(range(len(first[1]))), (), first[0] - 1)


def _named(rows: list[Line]) -> _Header:
    line, cells = rows[0]
    # NumPy writes its header as a comment.
    cells = [cells[0].removeprefix("# "), *cells[1:]]
    names = [unicodedata.normalize("NFC", c) or f"column {i}" for i, c in enumerate(cells, 1)]
    unnamed = tuple(name for name, cell in zip(names, cells, strict=True) if not cell)
    return _Header(column_names(names), unnamed, line)
