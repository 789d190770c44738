"""A whole table as a DataFrame, for cutting it into windows of time."""

import numpy as np
import pandas as pd
import pyarrow as pa

from ovl_audit.data.columns import TIME, RawColumn, UnusableColumnError, missing, plain
from ovl_audit.data.dates import parse_times
from ovl_audit.data.forms import ColumnProfile, as_cells
from ovl_audit.data.ids import read_ids
from ovl_audit.data.inference import TypeInference
from ovl_audit.data.names import find
from ovl_audit.data.options import DEFAULT_OPTIONS, ReadOptions
from ovl_audit.data.readers import as_path, open_reader
from ovl_audit.data.readers.chunks import Chunk, errors_named, errors_redacted
from ovl_audit.data.readers.memory import LABELS
from ovl_audit.errors import EmptyDataError, InputError
from ovl_audit.messages import listed, quoted, sentences
from ovl_audit.spaces import Array

# From 1973 to 2286 in each unit, so the size of a count tells its unit.
_EPOCH_UNITS = {"s": 1e8, "ms": 1e11, "us": 1e14, "ns": 1e17}


def read_frame(
    data: object,
    options: ReadOptions = DEFAULT_OPTIONS,
    *,
    timestamp: str | None = None,
    id_column: str | None = None,
) -> pd.DataFrame:
    """Read all rows into memory, with all their columns. Any slice can be opened as data.

    Parameters
    ----------
    timestamp
        A column of dates, of text or of Unix times. It becomes the index, in UTC without a zone,
        and so is no feature. The rows keep their order.
    id_column
        A column of ids, which keep every digit. It is a column even if it was an index.

    Returns
    -------
    DataFrame
        With an array in each cell of a tensor column, labels that came apart from the columns
        under "y", and the reader's warnings, as sentences, in ``attrs["notes"]``.

    Examples
    --------
    >>> frame = read_frame({"Day": ["31/01/2024", "01/02/2024"], "n": [4, 5]}, timestamp="day")
    >>> frame.loc["2024-02", "n"].tolist()
    [5]
    """
    with errors_named(str(as_path(data) or "The data")), errors_redacted(options, timestamp):
        reader = open_reader(data, options)
        parts = [_frame(chunk, timestamp, id_column) for chunk in reader.chunks() if len(chunk)]
        if not parts:
            raise EmptyDataError("it has no rows.")
        frame = pd.concat(parts, ignore_index=True)
        if timestamp is not None:
            name = find(timestamp, list(frame.columns))
            if name is None:
                raise InputError(f"it has no column {quoted(timestamp)}, only {listed(frame)}.")
            times = as_times(name, frame.pop(name), options)
            frame.index = pd.DatetimeIndex(times, name=name)
    # The options of a whole audit also say whether a message may quote the data.
    include_data = getattr(options, "include_data", True)
    frame.attrs["notes"] = sentences(reader.notes, include_data=include_data)
    return frame


def _frame(chunk: Chunk, timestamp: str | None, id_column: str | None) -> pd.DataFrame:
    time = timestamp and find(timestamp, chunk.columns)
    ids = id_column and find(id_column, chunk.columns)
    dropped = set(chunk.index) - {time, ids}
    columns = {name: column for name, column in chunk.columns.items() if name not in dropped}
    if chunk.labels is not None:
        columns.setdefault(LABELS, chunk.labels)
    cells = {
        name: read_ids(name, column) if name == ids != time else _cells(column)
        for name, column in columns.items()
    }
    return pd.DataFrame(cells)


def _cells(column: RawColumn) -> object:
    try:
        values = plain(column)
    except UnusableColumnError:
        return column if isinstance(column, np.ndarray) else column.to_pandas()
    return values if values.ndim == 1 else list(values)


def as_times(name: str, series: "pd.Series[float]", options: ReadOptions) -> Array:
    """Read a column of dates, of text or of Unix times, none of which may be missing."""
    values = series.to_numpy()
    if values.dtype == object:
        values = _parsed(name, np.asarray(series.astype("string"), object), options)
    if (absent := missing(values)).any():
        raise InputError(f"row {absent.argmax()} has no time in column {quoted(name)}.")
    times = _counted_times(values) if values.dtype.kind in "iuf" else values
    if times.dtype.kind != "M" or np.isnat(times).any():
        raise _no_time(name, values[missing(times).argmax()])
    return times.astype(TIME)


def _parsed(name: str, text: Array, options: ReadOptions) -> Array:
    """Read text as dates or numbers, and refuse it if any value is neither or is in doubt."""
    profile = ColumnProfile.of(text, options.missing_values)
    options = options.model_copy(update={"text_columns": ()})
    found = TypeInference({name: profile}, len(text), options).infer(name)
    if found.doubt:
        row = as_cells(text).index(found.doubt.value).as_py()
        raise found.doubt.error(name, f"row {row}")
    if "word" in profile.examples:
        raise _no_time(name, profile.examples["word"])
    values, stray = found.parser.parse(text, as_integers=found.is_whole)
    if stray is not None:
        raise _no_time(name, stray)
    return values


def _no_time(name: str, value: object) -> InputError:
    return InputError(
        f"column {quoted(name)} has {quoted(value)}, which is no date or Unix time. "
        "Write times like 2024-01-31 14:30."
    )


def _counted_times(values: Array) -> Array:
    """Read Unix times, or dates written like 20240131; give other numbers back unchanged."""
    low = values.min()
    high = values.max()
    if low >= 19000101 and high <= 29991231:
        digits = values.astype(np.int64).astype(str)
        text = pa.array([f"{day[:4]}-{day[4:6]}-{day[6:]}" for day in digits])
        return parse_times(text, day_first=False)
    for unit, start in _EPOCH_UNITS.items():
        if start <= low and high < min(100 * start, 2.0**63):
            return values.astype(np.int64).astype(f"datetime64[{unit}]")
    return values
