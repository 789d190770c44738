"""Finds the header among the first rows of a sheet or a CSV file."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

from ovl_audit.data.names import column_names
from ovl_audit.errors import InputError
from ovl_audit.messages import quoted

#: The number of a line, and its cells.
Row: TypeAlias = tuple[int, list[str]]

NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?")
_RULE = re.compile(r"[-=]+")


@dataclass(frozen=True)
class Header:
    """The names of the columns, and the last line before the data."""

    names: list[str]
    unnamed: tuple[str, ...]
    last_line: int


def find_header(rows: list[Row], declared: int | None, notes: list[str]) -> Header:
    """Choose the header from the first rows that are not empty."""
    if not rows:
        raise InputError("it is empty.")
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
        notes.append(
            f"took line {rows[position][0]} as the header, and skipped what is above it. "
            "If that is wrong, set the read option header_line."
        )
    below = rows[position + 1 : position + 2]
    if below and len(header.names) > 1 and _RULE.fullmatch("".join(below[0][1])):
        notes.append(f"skipped line {below[0][0]}, which has only dashes.")
        return Header(header.names, header.unnamed, below[0][0])
    return header


def _after_titles(rows: list[Row]) -> int:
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


def _is_header(rows: list[Row], has_title: bool, notes: list[str]) -> bool:
    """Tell names from a first row of data, by the columns that hold numbers further down."""
    (line, first), below = rows[0], [cells for _, cells in rows[1:]]
    tops = [
        top
        for i, top in enumerate(first)
        if top
        and (cells := [row[i] for row in below if i < len(row) and row[i]])
        and sum(bool(NUMBER.fullmatch(cell)) for cell in cells) > len(cells) / 2
    ]
    if not tops or not all(map(NUMBER.fullmatch, tops)):
        return True
    advice = "If that is wrong, set the read option header_line."
    digits = [cell for cell in first if NUMBER.fullmatch(cell)]
    if digits == [str(number) for number in range(len(digits))] and first[0] in ("", "0"):
        if len(digits) < 3:
            notes.append(f"took the numbers on line {line} as column names. {advice}")
        return True
    is_rising = all(a < b for a, b in pairwise((len(top), top) for top in tops))
    could_be_names = len(set(tops)) == len(tops) and (is_rising or all(map(str.isdigit, tops)))
    if has_title or could_be_names:
        raise InputError(
            f"line {line} has numbers such as {quoted(tops[0])}, which may be column names or "
            f"data. Set the read option header_line to the line with the names, or to 0 for none."
        )
    notes.append(f"it has no header, so its columns are numbered from 0. {advice}")
    return False


def _numbered(first: Row) -> Header:
    return Header(column_names(range(len(first[1]))), (), first[0] - 1)


def _named(rows: list[Row]) -> Header:
    line, cells = rows[0]
    # NumPy writes its header as a comment.
    cells = [cells[0].removeprefix("# "), *cells[1:]]
    names = [unicodedata.normalize("NFC", c) or f"column {i}" for i, c in enumerate(cells, 1)]
    unnamed = tuple(name for name, cell in zip(names, cells, strict=True) if not cell)
    return Header(column_names(names), unnamed, line)
