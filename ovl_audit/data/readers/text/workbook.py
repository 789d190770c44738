"""Reads one sheet of an xlsx workbook."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils.escape import unescape

from ovl_audit.data.forms import NUMBER_FORMS
from ovl_audit.data.inference import DecimalPoint
from ovl_audit.data.limits import BATCH_BYTES, MAX_ROW_BYTES, check_unpacked
from ovl_audit.data.names import find
from ovl_audit.data.options import ReadOptions
from ovl_audit.data.readers.chunks import ChunkReader
from ovl_audit.data.readers.text.grid import SAMPLE_ROWS, Line, read_grid
from ovl_audit.data.readers.text.table import read_table
from ovl_audit.errors import InputError
from ovl_audit.messages import Note, listed, quoted

# Excel's limit.
SHEET_ROWS = 1_048_576

_UNCALCULATED = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")
_NO_RESULTS = Note(
    "uncalculated_formulas",
    "formulas that have no stored result were read as missing",
    advice="Save the workbook from a spreadsheet program to calculate them.",
    severity="serious",
)


def read_workbook(path: Path, options: ReadOptions) -> ChunkReader:
    """Open the named sheet, or the only one that holds a table."""
    notes: list[Note] = []
    _check_archive(path, notes)
    with _opened(path) as book:
        name = _choose_sheet(book, options.sheet, notes)
        point = _decimal_point(book[name])

    def rows() -> Iterator[Line]:
        with _opened(path) as book:
            yield from _rows(book[name])

    table = read_grid(rows, options, notes, point=point, is_sheet=True)
    return read_table(table, options)


def _check_archive(path: Path, notes: list[Note]) -> None:
    with zipfile.ZipFile(path) as archive:
        check_unpacked(sum(info.file_size for info in archive.infolist()), path.stat().st_size)
        for info in archive.infolist():
            if not info.filename.startswith("xl/worksheets/"):
                if info.file_size > MAX_ROW_BYTES:
                    raise InputError(
                        f"its part {quoted(info.filename)} is over the limit of "
                        f"{MAX_ROW_BYTES >> 20} MiB. Save the sheet as CSV."
                    )
                continue
            with archive.open(info) as stream:
                if _UNCALCULATED.search(stream.read(BATCH_BYTES)):
                    notes.append(_NO_RESULTS)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with path.open("rb") as stream:
        with warnings.catch_warnings():
            # These are about styles and extensions, which hold no data.
            warnings.simplefilter("ignore", UserWarning)
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        yield book


def _choose_sheet(book: Any, wanted: str | None, notes: list[Note]) -> str:
    names: list[str] = [sheet.title for sheet in book.worksheets]
    if wanted is not None:
        if name := find(wanted, names):
            return name
        raise InputError(f"it has no sheet {quoted(wanted)}, only {listed(names)}.")
    shown = [name for name in names if book[name].sheet_state == "visible"]
    if len(shown) == 1:
        return shown[0]
    sizes = {name: _full_rows(book[name]) for name in shown}
    tables = [name for name in shown if sizes[name] > 1] or [n for n in shown if sizes[n] >= 0]
    if len(tables) != 1:
        raise InputError(f"it has the sheets {listed(names)}. Set the read option sheet.")
    if others := [name for name in shown if name not in tables and sizes[name] >= 0]:
        text = f"read the sheet {quoted(tables[0])}, and left out the others"
        notes.append(Note("sheets_left_out", text, tuple(map(quoted, others))))
    return tables[0]


def _decimal_point(sheet: Any) -> DecimalPoint:
    """Say what 1.234 is: a fraction in a cell of numbers, but typed as text it is as in a CSV."""
    sheet.reset_dimensions()
    cells = [cell for row in islice(sheet.iter_rows(values_only=True), SAMPLE_ROWS) for cell in row]
    types = {type(cell) for cell in cells if re.fullmatch(NUMBER_FORMS[".?"], str(cell))}
    return "usually" if types == {str} else "always"


def _full_rows(sheet: Any) -> int:
    """Count the first rows that have several cells; give -1 for an empty sheet."""
    counts = [sum(map(bool, cells)) for _, cells in islice(_rows(sheet), SAMPLE_ROWS)]
    return sum(count > 1 for count in counts) if any(counts) else -1


def _rows(sheet: Any) -> Iterator[Line]:
    # Some programs record a wrong size, which would cut the table short.
    sheet.reset_dimensions()
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if line > SHEET_ROWS:
            raise InputError(f"it has more than the {SHEET_ROWS:,} rows that a sheet can hold.")
        yield line, [_spelled(value) for value in values]


def _spelled(value: object) -> str:
    if isinstance(value, str):
        return str(unescape(value))
    if isinstance(value, timedelta):
        return str(value.total_seconds())
    return "" if value is None else str(value)
