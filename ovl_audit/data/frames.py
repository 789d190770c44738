"""A whole table as a DataFrame, for cutting it into windows of time."""

import numpy as np
import pandas as pd

from ovl_audit.data.columns import RawColumn, UnusableColumnError, from_series, plain
from ovl_audit.data.ids import read_ids
from ovl_audit.data.names import find
from ovl_audit.data.options import DEFAULT_OPTIONS, ReadOptions
from ovl_audit.data.readers import as_path, open_reader
from ovl_audit.data.readers.chunks import Chunk, errors_named, errors_redacted
from ovl_audit.data.readers.memory import LABELS
from ovl_audit.data.times import as_times
from ovl_audit.errors import EmptyDataError, InputError
from ovl_audit.messages import listed, quoted, sentences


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
        A column of times, as dates, text or numbers. It becomes the index, in UTC without a zone,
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
            frame.index = _index(name, frame.pop(name), options)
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


def _index(name: str, series: "pd.Series[float]", options: ReadOptions) -> pd.DatetimeIndex:
    times = as_times(name, plain(from_series(series)), options)
    if (absent := np.isnat(times)).any():
        raise InputError(f"row {absent.argmax()} has no time in column {quoted(name)}.")
    return pd.DatetimeIndex(times, name=name)
