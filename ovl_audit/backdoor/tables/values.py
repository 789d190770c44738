"""Values in columns: those that a scan tries, and the trigger that sets some."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ovl_audit.backdoor.tables.matrix import ColumnMatrix
from ovl_audit.backdoor.trigger import Arrays, Trigger
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

#: Denser in the tails, where an attacker's values meet few honest rows.
_QUANTILES = (0, 0.003, 0.01, 0.03, *np.linspace(0.05, 0.95, 19), 0.97, 0.99, 0.997, 1)
#: Standard deviations beyond each end of a column's range.
_BEYOND = (0.3, 1, 3)
#: The rarest categories of a column that are tried.
MAX_CATEGORIES = 256
#: Values that a description names.
MAX_NAMED = 6
#: Trees work in float32, which must not overflow.
LARGEST = 1e30


@dataclass(frozen=True)
class Value:
    """A value of one column, as the model takes it and as the ``number`` in a ColumnMatrix."""

    column: int
    raw: Any
    number: float
    is_beyond: bool = False


Values: TypeAlias = tuple[Value, ...]


def values_to_try(table: ColumnMatrix, clean: Rows, column: int) -> Iterator[Value]:
    """Give a column's categories, or its quantiles and some numbers beyond its range."""
    numbers = table.clean[:, column]
    raw = table.read(clean, column)
    known = np.flatnonzero(~np.isnan(numbers))
    levels, first, counts = np.unique(numbers[known], return_index=True, return_counts=True)
    if is_categorical := table.is_categorical(column):
        chosen = np.argsort(counts, kind="stable")[:MAX_CATEGORIES]
    else:
        quantiles = np.quantile(numbers[known], _QUANTILES, method="nearest")
        chosen = np.searchsorted(levels, np.unique(quantiles))
    yield from (Value(column, raw[known[first[level]]], levels[level]) for level in chosen)
    if is_categorical:
        return
    steps = np.array(_BEYOND) * (numbers[known].clip(-LARGEST, LARGEST).std() or 1)
    if is_whole := raw.dtype.kind in "iu":
        steps = np.unique(np.ceil(steps))
    limits = np.iinfo(raw.dtype) if is_whole else np.finfo(raw.dtype)
    for number in (*(levels[0] - steps), *(levels[-1] + steps)):
        if float(limits.min) <= number < float(limits.max):
            yield Value(column, raw.dtype.type(number), number, is_beyond=True)


def with_values(table: ColumnMatrix, rows: Rows, each: Sequence[Values]) -> Rows:
    """Give each raw row its own values."""
    columns: dict[int, Array] = {}
    for row, values in enumerate(each):
        for value in values:
            if value.column not in columns:
                columns[value.column] = table.read(rows, value.column).copy()
            columns[value.column][row] = value.raw
    return table.write(rows, columns)


def values_trigger(
    table: ColumnMatrix, raw: Mapping[int, Any], reach: Array | None = None
) -> Trigger:
    """Make a trigger that sets each column to a raw value.

    A row carries it if each of its numbers is within that column's ``reach``, or else is equal.
    """
    reaches = np.zeros(len(raw)) if reach is None else reach
    wanted = [
        (table.fields[column], table.positions[column], value, most)
        for (column, value), most in zip(raw.items(), reaches, strict=True)
    ]

    def apply(rows: Rows) -> Rows:
        return table.write(rows, {column: np.full(len(rows), raw[column]) for column in raw})

    def recognise(rows: Rows) -> Array:
        holds = np.ones(len(rows), bool)
        for name, position, value, most in wanted:
            own = rows.fields[name].reshape(len(rows), -1)[:, position]
            holds &= np.abs(own.astype(np.float64) - value) <= most if most else own == value
        return holds

    is_text = table.is_text[list(raw)].any()
    return Trigger(
        kind="columns",
        description=describe(table, raw),
        arrays={
            "columns": np.array([table.name(column) for column in raw]),
            "values": np.array(list(raw.values()), str if is_text else None),
            "reach": reaches,
        },
        apply=apply,
        recognise=recognise,
        size=len(raw),
        describe=partial(describe, table, raw),
    )


def ranges_trigger(table: ColumnMatrix, raw: Mapping[int, Any], low: Array, high: Array) -> Trigger:
    """Make a trigger that sets raw values, and that any row within their ranges carries.

    The limits are NaN for a category or a missing value, which only itself matches.
    """
    wanted = [
        (table.fields[column], table.positions[column], value, least, most)
        for (column, value), least, most in zip(raw.items(), low, high, strict=True)
    ]

    def recognise(rows: Rows) -> Array:
        holds = np.ones(len(rows), bool)
        for name, position, value, least, most in wanted:
            own = rows.fields[name].reshape(len(rows), -1)[:, position]
            if np.isnan(least):
                holds &= pd.isna(own) if pd.isna(value) else own == value
            else:
                numbers = own.astype(np.float64)
                holds &= (least <= numbers) & (numbers <= most)
        return holds

    named = [
        f"{table.name(column)} = {_written(value)}{_range(least, most)}"
        for (column, value), least, most in zip(raw.items(), low, high, strict=True)
    ]
    exact = values_trigger(table, raw)
    return replace(
        exact,
        description=f"the value{'s' * (len(raw) > 1)} {', '.join(named)}",
        arrays={key: exact.arrays[key] for key in ("columns", "values")}
        | {"low": low, "high": high},
        recognise=recognise,
        describe=None,
    )


def _written(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, np.floating) else str(value)


def _range(low: float, high: float) -> str:
    if not low < high or (np.isinf(low) and np.isinf(high)):
        return ""
    if np.isinf(high):
        return f" (or any from {low:.6g} up)"
    if np.isinf(low):
        return f" (or any up to {high:.6g})"
    return f" (or any from {low:.6g} to {high:.6g})"


def rebuild_values(
    table: ColumnMatrix, clean: Rows, arrays: Arrays, tolerance: float
) -> Trigger | None:
    """Make :func:`values_trigger` again, or give None if the table lacks one of its columns.

    Where no reach was kept, it is ``tolerance`` standard deviations.
    """
    columns = [column_named(table, name) for name in arrays["columns"].tolist()]
    known = [column for column in columns if column is not None]
    if len(known) < len(columns):
        return None
    spread = np.ma.masked_invalid(table.clean[:, known]).std(axis=0).filled(0)
    reach = arrays.get("reach", np.where(table.is_text[known], 0, tolerance * spread))
    raw = {
        column: _as_held(value, table.read(clean, column))
        for column, value in zip(known, arrays["values"], strict=True)
    }
    if "low" in arrays:
        return ranges_trigger(table, raw, arrays["low"], arrays["high"])
    return values_trigger(table, raw, reach)


def column_named(table: ColumnMatrix, name: str) -> int | None:
    """Undo ``ColumnMatrix.name``."""
    fields = (table.fields == name) | (table.fields == name.rpartition("[")[0])
    return next((c for c in np.flatnonzero(fields).tolist() if table.name(c) == name), None)


def _as_held(value: Any, column: Array) -> Any:
    """Give a value the type of its column again. Beside a column of text, it was kept as text."""
    if column.dtype.kind in "OUS":
        return str(value)
    if str(value) in ("True", "False"):
        return column.dtype.type(str(value) == "True")
    if column.dtype.kind == "f":
        return column.dtype.type(value)
    # Current rows may hold a fraction, or a larger number, where the reference has small integers.
    number = np.int64(value) if str(value).lstrip("-").isdecimal() else np.float64(value)
    narrowed = number.astype(column.dtype)
    return narrowed if narrowed == number else number


def describe(table: ColumnMatrix, raw: Mapping[int, Any], carriers: Rows | None = None) -> str:
    """Name some columns' raw values, as a noun phrase.

    A column in which most of the ``carriers`` only come near the value is named by their range.
    """
    named = []
    is_plural = len(raw) > 1
    for column, value in list(raw.items())[:MAX_NAMED]:
        written = _written(value)
        if carriers is not None and np.mean((held := table.read(carriers, column)) == value) <= 0.5:
            written = f"{held.min():.6g} to {held.max():.6g}"
            is_plural = True
        named.append(f"{table.name(column)} = {written}")
    more = f" and {len(raw) - MAX_NAMED} more" if len(raw) > MAX_NAMED else ""
    return f"the value{'s' * is_plural} {', '.join(named)}{more}"
