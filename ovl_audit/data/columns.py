"""Turns NumPy, pandas and Arrow columns, and labels, into the few plain types of a batch."""

import re
from collections.abc import Collection
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from ovl_audit.errors import InputError
from ovl_audit.messages import encodable, spelling
from ovl_audit.spaces import Array, Label

#: A NumPy or Arrow array. Both slice without a copy.
RawColumn: TypeAlias = Any

TIME = "datetime64[us]"
_NUMBERS = ("floating", "mixed-integer-float", "decimal", "integer-na")
_UNIFORM = ("string", "integer", "boolean", "datetime", "date", "timedelta", "time", "bytes")

_TRUTH = {"true": 1, "false": 0}
# Labels with more distinct values than this are taken for measurements.
_MAX_SPELLINGS = 20


class UnusableColumnError(InputError):
    """A column holds something other than numbers, text, times or equal-sized arrays."""


class SeveralTargetsError(InputError):
    """The labels have several values a row, and are not one-hot."""


def plain(column: RawColumn) -> Array:
    """Give a column in the form that :class:`Rows` documents, as a view where possible."""
    if isinstance(column, np.ndarray):
        return _from_numpy(column)
    return _from_arrow(column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column)


def missing(values: Array) -> Array:
    """Mark the missing values of a plain column."""
    return np.asarray(pd.isna(values))


def from_series(series: "pd.Series[Any] | pd.Index[Any]") -> RawColumn:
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
    except (pa.ArrowException, TypeError, UnicodeError):
        pass  # Sparse columns, mixed categories and lone surrogates have no Arrow twin.
    return typed(np.asarray(series))


def typed(values: Array) -> RawColumn:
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
    return pa.array([encodable(spelling(value)) for value in values], pa.string(), mask=absent)


def normalise_labels(values: Array, *, keep_text: bool = False) -> Array:
    """Give labels as int64 where all are whole numbers, else as float64 or text.

    >>> normalise_labels(np.array(["1", "2.0"], dtype=object))
    array([1, 2])
    >>> normalise_labels(np.array([[0, 0, 1], [1, 0, 0]]))
    array([2, 0])
    """
    if values.ndim > 1:
        values = _from_columns(values.reshape(len(values), -1))
    if values.dtype == object:
        numbers = None if keep_text else text_as_numbers(values)
        if numbers is None:
            return values
        values = numbers
    if values.dtype.kind == "M":
        raise InputError("the labels are dates. Name a column of classes or numbers as the label.")
    if values.dtype.kind == "f" and not np.all((values == values.round()) & (abs(values) < 2**53)):
        return values.astype(np.float64)
    return values.astype(np.int64)


def text_as_numbers(values: Array) -> Array | None:
    """Read text as numbers, with true as 1; give None if any value is neither."""
    codes, words = pd.factorize(values)
    spelled = [_TRUTH.get(word.strip().lower(), word) for word in words]
    numbers = np.asarray(pd.to_numeric(spelled, errors="coerce"))
    if np.isnan(numbers).any():
        return None
    if numbers.dtype.kind == "f":
        # The parser of pandas can be off in the last digit.
        numbers = np.array(spelled, dtype=object).astype(np.float64)
    return np.asarray((np.append(numbers, np.nan) if (codes < 0).any() else numbers)[codes])


def spellings_matter(labels: Array) -> bool:
    """Tell whether text labels would lose something as numbers, as "01" would."""
    words = pd.unique(labels[~missing(labels)])
    numbers = text_as_numbers(words)
    if numbers is None or any(re.fullmatch(r"0\d+", word) for word in words):
        return True
    # Such as the versions "1.1" and "1.10". Among measurements that is only a way of rounding.
    return len(np.unique(numbers)) < len(words) <= _MAX_SPELLINGS and bool(np.any(numbers % 1))


def class_named(label: object, classes: Collection[Label]) -> Label | None:
    """Find the class that is spelt like a label, or else the only one with its value or letters.

    >>> class_named("01", ["1", "01"]), class_named(1, ["False", "True"]), class_named("2.0", [2])
    ('01', 'True', 2)
    """
    text = spelling(label).strip()
    for key in (str, str.casefold, _as_number):
        alike = [name for name in classes if key(spelling(name).strip()) == key(text)]
        if alike:
            return alike[0] if len(alike) == 1 else None
    return None


def _as_number(text: str) -> float | str:
    try:
        return float(_TRUTH.get(text.lower(), text))
    except ValueError:
        return text


def as_text(values: Array) -> Array:
    """Spell any plain column as text, with None where it is missing."""
    codes, distinct = pd.factorize(values.ravel())
    words = pd.DatetimeIndex(distinct).astype(str) if values.dtype.kind == "M" else distinct
    return np.asarray(np.array([*map(spelling, words), None], object)[codes].reshape(values.shape))


def first_word(values: Array) -> str:
    """Find the value for which :func:`text_as_numbers` gave None."""
    words = pd.unique(values)
    return str(next(w for w in words if text_as_numbers(np.array([w], object)) is None))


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
    if cells.ndim == 1:
        absent = absent | np.array([_is_empty(cell) for cell in cells], bool)
        if absent.all():
            return np.full(len(cells), np.nan)
    try:
        stacked = np.array(cells[~absent].tolist())
        if stacked.dtype == object:
            stacked = stacked.astype(np.float64)
    except (ValueError, TypeError):
        raise UnusableColumnError("holds lists of different lengths, or other objects") from None
    if cells.ndim != 1 or stacked.dtype.kind not in "biuf" or not stacked.size:
        raise UnusableColumnError("holds lists of something other than numbers")
    return _spread(stacked, absent)


def _is_empty(cell: object) -> bool:
    if isinstance(cell, np.ndarray):
        return not cell.size
    return isinstance(cell, list | tuple) and not cell


def _spread(present: Array, absent: Array) -> Array:
    """Put rows of NaN where a whole cell is missing."""
    if not absent.any():
        return present
    values = np.full((len(absent), *present.shape[1:]), np.nan, np.result_type(present, "f4"))
    values[~absent] = present
    return values


def _from_arrow(column: pa.Array) -> Array:
    kind = column.type
    types = pa.types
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
    sizes = column.value_lengths().fill_null(0).to_numpy()
    lengths = np.unique(sizes[sizes > 0]).tolist()
    if not lengths:
        return np.full(len(column), np.nan)
    if len(lengths) > 1:
        raise UnusableColumnError("holds lists of different lengths")
    items = _from_arrow(column.flatten())
    if items.dtype.kind not in "biuf":
        raise UnusableColumnError("holds lists of something other than numbers")
    return _spread(items.reshape(-1, lengths[0], *items.shape[1:]), sizes == 0)


def _nulls(column: pa.Array) -> Array:
    return np.asarray(column.is_null().to_numpy(zero_copy_only=False))


def _from_columns(values: Array) -> Array:
    if values.shape[1] == 1:
        return values[:, 0]
    hot = values == 1
    count = hot.sum(axis=1)
    if not np.all(hot | (values == 0) | missing(values)) or count.max() > 1:
        raise SeveralTargetsError(
            f"the labels have {values.shape[1]} values a row and are not one-hot. "
            "Give one class or one target for each row."
        )
    return np.where(count == 1, hot.argmax(axis=1), np.nan)
