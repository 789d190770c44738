"""``rows.csv``: one line for each current row, written a batch at a time."""

import csv
import io
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Self

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

COLUMNS = ("row", "predicted", "score", "row_score", "p_value", "flagged")
#: How every such file starts. The name of a column of ids may follow.
HEADER = ",".join(COLUMNS).encode()

_FORMULA = r"^(\s*[=+\-@]|[\t\r\n])"
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"


def id_heading(id_column: str) -> str:
    """Name the ids in a list of rows: as in the data, unless another column has that name.

    >>> id_heading("request"), id_heading("row")
    ('request', 'id')
    """
    return "id" if id_column.lower() in COLUMNS else id_column


class RowsWriter:
    """Writes the named ``columns`` of record batches. Use it as a context manager."""

    def __init__(self, path: str | PathLike[str], columns: Sequence[str] = COLUMNS) -> None:
        self._path = Path(path)
        self._columns = columns

    def __enter__(self) -> Self:
        # Arrow would put all of the header's names in quotes.
        header = io.StringIO()
        csv.writer(header).writerow(_without_formulas(pa.array(self._columns)).to_pylist())
        self._file = self._path.open("wb")
        self._file.write(header.getvalue().removesuffix("\r\n").encode() + b"\n")
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    def write(self, record_batch: pa.RecordBatch) -> None:
        """Append rows. Floats keep every digit, and ``flagged`` becomes 0 or 1."""
        columns = {name: _without_formulas(record_batch.column(name)) for name in self._columns}
        if "flagged" in columns:
            columns["flagged"] = columns["flagged"].cast(pa.int8())
        options = pyarrow.csv.WriteOptions(include_header=False)
        pyarrow.csv.write_csv(pa.table(columns), self._file, options)


def _without_formulas(values: pa.Array) -> pa.Array:
    """Put an apostrophe before any text that a spreadsheet would run."""
    if pa.types.is_primitive(values.type) or pa.types.is_null(values.type):
        return values
    encoded = values.cast(pa.string()).dictionary_encode()
    names = encoded.dictionary
    runs = pc.and_not(
        pc.match_substring_regex(names, _FORMULA), pc.match_substring_regex(names, _NUMBER)
    )
    return pc.if_else(runs, pc.binary_join_element_wise("'", names, ""), names).take(
        encoded.indices
    )
