"""Turns NumPy, pandas and Arrow columns into the few plain types of a batch."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ovl_audit.data.piece import Column
from ovl_audit.errors import InputError
from ovl_audit.spaces import Array

TIME = "datetime64[us]"
_NUMBERS = ("floating", "mixed-integer-float", "decimal", "integer-na")
_UNIFORM = ("string", "integer", "boolean", "datetime", "date", "timedelta", "time", "bytes")


class UnusableColumnError(InputError):
    """A column holds something other than numbers, text, times or equal-sized arrays."""


def plain(column: Column) -> Array:
    """Give a column in the form that :class:`Rows` documents, as a view where possible."""
    if isinstance(column, np.ndarray):
        return _from_numpy(column)
    return _from_arrow(column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column)


def missing(values: Array) -> Array:
    """Mark the missing values of a plain column."""
    return np.asarray(pd.isna(values))


def as_text(value: object) -> str:
    """Spell a value so that 1, 1.0 and "1" agree."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def from_series(series: "pd.Series[Any] | pd.Index[Any]") -> Column:
    """View a pandas column, with one type chosen for the whole of it."""
    if isinstance(series.dtype, np.dtype):
        return typed(series.to_numpy())
    if isinstance(series.dtype, pd.PeriodDtype):
        return pd.PeriodIndex(series).to_timestamp().to_numpy()
    try:
        column = pa.array(series.array)
        # Intervals, such as the bins of pandas.cut, are categories named by their bounds.
        if not isinstance(getattr(column.type, "value_type", column.type), pa.ExtensionType):
            return column
    except (pa.ArrowException, TypeError):
        pass  # Sparse columns and mixed categories have no Arrow twin.
    return typed(np.asarray(series))


def typed(values: Array) -> Column:
    """Give a column of Python scalars one type, so that no slice of it can differ."""
    if values.dtype != object or values.ndim != 1:
        return values
    absent = missing(values)
    present = values[~absent]
    if not len(present):
        return pa.nulls(len(values))
    if isinstance(present[0], np.ndarray | list | tuple | dict | set):
        return values
    kind = pd.api.types.infer_dtype(present)
    if kind in _NUMBERS:
        return np.where(absent, np.nan, values).astype(np.float64)
    try:
        if kind in _UNIFORM or kind == "datetime64":
            return pa.array(values, mask=absent)
    except (pa.ArrowException, OverflowError, UnicodeError):
        pass  # Integers beyond 64 bits keep every digit as text, and lone surrogates are escaped.
    encoded = [as_text(value).encode(errors="backslashreplace") for value in values]
    return pa.array(encoded, pa.string(), mask=absent)


def _from_numpy(values: Array) -> Array:
    kind = values.dtype.kind
    if isinstance(values, np.ma.MaskedArray):
        filler: Any = np.nan if kind in "biuf" else None
        return _from_numpy(np.where(np.ma.getmaskarray(values), filler, values.data))
    if kind in "biuf":
        return np.asarray(values, dtype=values.dtype.newbyteorder("="))
    if kind == "M":
        return values.astype(TIME, copy=False)
    if kind == "m":
        return np.asarray(values / np.timedelta64(1, "s"))
    if kind in "SUT":
        return _from_arrow(typed(values.ravel().astype(object))).reshape(values.shape)
    if values.dtype.name == "bfloat16":
        return values.astype(np.float32)
    if kind != "O":
        raise UnusableColumnError(f"holds values of type {values.dtype}")
    column = typed(values.ravel())
    if isinstance(column, np.ndarray) and column.dtype == object:
        return _stack(values)
    return plain(column).reshape(values.shape)


def _stack(cells: Array) -> Array:
    absent = missing(cells)
    try:
        stacked = np.array(cells[~absent].tolist())
        if stacked.dtype == object:
            stacked = stacked.astype(np.float64)
    except (ValueError, TypeError):
        raise UnusableColumnError("holds lists of different lengths, or other objects") from None
    if cells.ndim != 1 or stacked.dtype.kind not in "biuf" or not stacked.size:
        raise UnusableColumnError("holds lists of something other than numbers")
    return _spread(stacked, absent)


def _spread(present: Array, absent: Array) -> Array:
    """Put rows of NaN where a whole cell is missing."""
    if not absent.any():
        return present
    values = np.full((len(absent), *present.shape[1:]), np.nan, np.result_type(present, "f4"))
    values[~absent] = present
    return values


def _from_arrow(column: pa.Array) -> Array:
    kind, types = column.type, pa.types
    if isinstance(kind, pa.FixedShapeTensorType):
        return _spread(column.drop_null().to_numpy_ndarray(), _nulls(column))
    if isinstance(kind, pa.BaseExtensionType):
        return _from_arrow(column.storage)
    if types.is_dictionary(kind):
        return _from_arrow(column.dictionary_decode())
    if hasattr(column, "value_lengths"):
        return _from_lists(column)
    if types.is_timestamp(kind) or types.is_date(kind) or types.is_duration(kind):
        return _from_numpy(column.to_numpy(zero_copy_only=False))
    if types.is_decimal(kind):
        # Arrow's direct cast is off by a rounding step for many values.
        column = column.cast(pa.string()).cast(pa.float64())
    elif types.is_null(kind) or (types.is_boolean(kind) and column.null_count):
        column = column.cast(pa.float64())
    elif not (types.is_integer(kind) or types.is_floating(kind) or types.is_boolean(kind)):
        return _text(column)
    return np.asarray(column.to_numpy(zero_copy_only=False))


def _text(column: pa.Array) -> Array:
    try:
        text = column.cast(pa.large_string())
    except pa.ArrowException:
        raise UnusableColumnError(f"holds values of type {column.type}") from None
    # Each distinct value becomes one Python string. Empty text is missing, as it is in a CSV file.
    coded = text.dictionary_encode()
    words = np.array([*(word or None for word in coded.dictionary.to_pylist()), None], object)
    return np.asarray(words[coded.indices.fill_null(-1).to_numpy()])


def _from_lists(column: pa.Array) -> Array:
    if pa.types.is_map(column.type):
        raise UnusableColumnError(f"holds values of type {column.type}")
    lengths = pc.unique(column.value_lengths().drop_null()).to_pylist()
    if not lengths:
        return np.full(len(column), np.nan)
    if len(lengths) > 1 or lengths == [0]:
        raise UnusableColumnError("holds lists of different lengths")
    items = _from_arrow(column.flatten())
    if items.dtype.kind not in "biuf":
        raise UnusableColumnError("holds lists of something other than numbers")
    return _spread(items.reshape(-1, lengths[0], *items.shape[1:]), _nulls(column))


def _nulls(column: pa.Array) -> Array:
    return np.asarray(column.is_null().to_numpy(zero_copy_only=False))
