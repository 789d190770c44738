"""Reads CSV and TSV files."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from ovl_audit.data.limits import BATCH_BYTES, MAX_LINE_BYTES
from ovl_audit.data.options import ReadOptions
from ovl_audit.data.readers.text.decoding import find_encoding, open_text
from ovl_audit.data.readers.text.grid import NUMBER, SAMPLE_ROWS, Line, is_blank, read_grid
from ovl_audit.data.readers.text.table import TextTable
from ovl_audit.errors import InputError
from ovl_audit.messages import Note

# On a tie the first wins: a comma may be a decimal mark, but a semicolon is no part of a number.
_DELIMITERS = "\t;,|"
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*')


def open_delimited(path: Path, options: ReadOptions) -> TextTable:
    """Open a table of delimited text."""
    notes: list[Note] = []
    encoding = find_encoding(path, options.encoding, notes, lines=True)
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))
    with open_text(path, encoding) as stream:
        head = stream.readlines(BATCH_BYTES // 16)[: 10 * SAMPLE_ROWS]
    hint = _EXCEL_HINT.fullmatch(head[0]) if head else None
    delimiter = options.delimiter or (hint[1] if hint else _find_delimiter(head))
    return read_grid(
        lambda: islice(_rows(path, encoding, delimiter), 1 if hint else 0, None),
        options,
        notes,
        point="unknown" if delimiter == ";" else "usually",
        is_sheet=False,
    )


def _rows(path: Path, encoding: str, delimiter: str) -> Iterator[Line]:
    # The csv module, because Arrow and pandas pad short lines or read past an unclosed quote.
    with open_text(path, encoding) as stream:
        reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True, strict=True)
        line = 1
        try:
            for cells in reader:
                yield line, cells
                line = reader.line_num + 1
        except csv.Error as error:
            raise InputError(
                f"line {line} has a quote that is not closed where its cell ends ({error}). "
                "If the file is whole, correct that line or set the read option delimiter."
            ) from None


def _find_delimiter(lines: list[str]) -> str:
    """Choose the delimiter that gives the most lines the same number of cells."""
    filled = [line.strip() for line in lines if line.strip()]
    if not filled:
        return ","
    is_one_name = not re.search(f"[{_DELIMITERS}]", filled[0])
    if is_one_name and all(re.fullmatch(r"[+-]?\d+(,\d+)?", line) for line in filled[1:]):
        return ";" if "," in "".join(filled) else ","
    scores = {delimiter: _agreement(lines, delimiter) for delimiter in _DELIMITERS}
    if any(scores.values()):
        return max(scores, key=scores.__getitem__)
    last = filled[-1].split()
    is_spaced = len(last) == len(filled[0].removeprefix("# ").split()) > 1
    return " " if is_spaced and all(map(NUMBER.fullmatch, last)) else ","


def _agreement(lines: list[str], delimiter: str) -> int:
    try:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return 0
    widths = Counter(len(cells) for cells in rows if not is_blank(cells))
    width, count = max(widths.items(), key=lambda item: item[::-1], default=(1, 0))
    return count if width > 1 else 0
