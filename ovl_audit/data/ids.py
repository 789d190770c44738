"""Reads a column of row ids. They are names, so no digit of one may be rounded away."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa

from ovl_audit.data.columns import RawColumn, UnusableColumnError, as_text, plain
from ovl_audit.errors import InputError
from ovl_audit.messages import quoted
from ovl_audit.spaces import Array


def read_ids(name: str, column: RawColumn) -> Array:
    """Give ids as integers if the column's type fits int64, else as text, with None if missing.

    Examples
    --------
    >>> read_ids("id", pa.array([2**60 + 1, None])).tolist()
    [1152921504606846977, None]
    >>> read_ids("id", np.array([7.0, np.nan])).tolist()
    ['7', None]
    """
    if not isinstance(column, np.ndarray):
        if pa.types.is_dictionary(column.type):
            column = column.cast(column.type.value_type)
        if (exact := _exact_ids(column)) is not None:
            return exact
    try:
        values = plain(column)
    except UnusableColumnError as error:
        raise InputError(f"the id column {quoted(name)} {error}.") from None
    if values[:1].size > 1:
        raise InputError(f"the id column {quoted(name)} has several values a row.")
    values = values.reshape(len(values))
    if values.dtype.kind in "iu" and values.dtype != np.uint64:
        return values.astype(np.int64)
    if values.dtype.kind == "M":
        # In full, since what could be left off depends on the other rows of the batch.
        return np.array([None if pd.isna(t) else str(t) for t in pd.DatetimeIndex(values)], object)
    return values if values.dtype == object else as_text(values)


def _exact_ids(column: RawColumn) -> Array | None:
    """Read the types of Arrow that a plain column would round to floats, or would refuse."""
    kind = column.type
    if kind == pa.uint64() or isinstance(kind, pa.UuidType) or pa.types.is_decimal(kind):
        return np.array([None if v is None else _spelt(v) for v in column.to_pylist()], object)
    if pa.types.is_integer(kind) and column.null_count:
        return np.array(column.to_pylist(), object)
    return None


def _spelt(value: object) -> str:
    if not isinstance(value, Decimal):
        return str(value)
    return str(int(value)) if value == int(value) else f"{value:f}".rstrip("0")
