"""Reads the cells of a batch's fields: which are missing, and what they hold."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ovl_audit.data.dates import parse_times, spelt_in_full
from ovl_audit.data.forms import as_cells
from ovl_audit.errors import InputError
from ovl_audit.messages import spelling
from ovl_audit.rows import BARE
from ovl_audit.spaces import Array

_MAX_TEXT_COLUMNS = 256


def is_text(values: Array) -> bool:
    """Tell whether a field holds strings."""
    return values.dtype.kind in "OUST"


def as_columns(fields: Mapping[str, Array]) -> dict[str, Array]:
    """Flatten fields of one value a row, and split a bare matrix of strings into its columns."""
    columns = {}
    for name, values in fields.items():
        shape = values.shape[1:]
        is_bare = name == BARE and len(shape) == 1
        if is_bare and is_text(values) and shape[0] <= _MAX_TEXT_COLUMNS:
            columns.update({str(index): column for index, column in enumerate(values.T)})
        else:
            is_single = not is_bare and set(shape) == {1}
            columns[name] = values.reshape(-1) if is_single else values
    return columns


def distinct_text(values: Array) -> tuple[Array, list[str]]:
    """Give a code for each row, -1 if missing, and the texts that the codes stand for.

    The strings of a row that has several are joined with spaces.
    """
    if values.ndim > 1:
        rows = values.reshape(len(values), -1).tolist() if len(values) else []
        joined = [" ".join(cell for cell in row if isinstance(cell, str)) or None for row in rows]
        values = np.array(joined, dtype=object)
    codes, distinct = pd.factorize(values)
    return codes, [spelling(value) for value in distinct]


def count_non_finite(values: Array) -> tuple[Array, Array]:
    """Count the missing cells and the infinite ones, over axis 0."""
    none = np.zeros(values.shape[1:], np.int64)
    if values.dtype.kind in "biu":
        return none, none
    if values.dtype.kind != "f":
        return np.asarray(pd.isna(values)).sum(axis=0), none
    flat = values.reshape(-1)
    with np.errstate(all="ignore"):
        if np.isfinite(np.vecdot(flat, flat)):
            return none, none
    return np.isnan(values).sum(axis=0), np.isinf(values).sum(axis=0)


def as_numbers(name: str, values: Array, shape: tuple[int, ...]) -> Array:
    """Check a numeric field. A wholly missing one may come in any dtype, or without its shape."""
    if (is_text(values) or values.shape[1:] != shape) and np.all(pd.isna(values)):
        return np.full((len(values), *shape), np.nan, np.float32)
    if values.dtype.kind not in "biuf":
        raise _mismatch(name, "numbers", "text" if is_text(values) else values.dtype)
    if values.shape[1:] != shape:
        raise _mismatch(name, f"rows of shape {shape}", values.shape[1:])
    return values


def as_seconds(name: str, values: Array) -> Array:
    """Give dates, also as text, in seconds since 1970. Text that is no clear date is missing."""
    if is_text(values):
        cells = spelt_in_full(as_cells(values.ravel()))
        values = parse_times(cells, day_first=None).reshape(values.shape)
    if values.dtype.kind == "M":
        return np.asarray(
            (values.astype("M8[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "s")
        )
    if not np.all(pd.isna(values)):
        raise _mismatch(name, "dates", values.dtype)
    return np.full(values.shape, np.nan)


def _mismatch(name: str, expected: str, arrived: Any) -> InputError:
    return InputError(
        f"Column {name!r} has {expected} in the reference, but {arrived} here. "
        "Prepare both in the same way."
    )
