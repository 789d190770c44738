"""``rows.csv``: one line for each current row, written a batch at a time."""

from os import PathLike
from pathlib import Path
from typing import Self

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

COLUMNS = ("row", "predicted", "score", "row_score", "p_value", "flagged")
HEADER = ",".join(COLUMNS).encode() + b"\n"

_FORMULA = r"^(\s*[=+\-@]|[\t\r\n])"
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"


class RowsWriter:
    """Writes record batches with the fields in ``COLUMNS``. Use it as a context manager."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self._path = Path(path)

    def __enter__(self) -> Self:
        self._file = self._path.open("wb")
        # Arrow would put the header's names in quotes.
        self._file.write(HEADER)
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    def write(self, record_batch: pa.RecordBatch) -> None:
        """Append rows. Floats keep every digit, and ``flagged`` becomes 0 or 1."""
        columns = {name: record_batch.column(name) for name in COLUMNS}
        columns["predicted"] = _without_formulas(columns["predicted"])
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
