"""Clean rows and suspects as two tables of numbers, with one column for each value in a row."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

#: Whole numbers with no more distinct values than this are taken for category codes.
_FEW_LEVELS = 25
#: Bounds the memory of each side, unless that would leave too few rows to compare.
_MAX_VALUES = 4_000_000
_MIN_ROWS = 32


@dataclass(frozen=True)
class ColumnMatrix:
    """Text becomes codes, and whatever is missing or infinite becomes NaN.

    Column ``j`` is value ``positions[j]`` of the flattened field ``fields[j]``.
    """

    clean: Array
    suspects: Array
    fields: Array
    positions: Array
    is_text: Array

    @classmethod
    def of(
        cls, clean: Rows, suspects: Rows, names: Sequence[str], *, min_rows: int = _MIN_ROWS
    ) -> Self:
        """Lay out the named fields, which hold numbers, booleans or text."""
        widths = [int(np.prod(clean.fields[name].shape[1:])) for name in names]
        limit = max(min_rows, _MAX_VALUES // sum(widths))
        sides = [(clean.fields[name][:limit], suspects.fields[name][:limit]) for name in names]
        table = np.hstack([_numbers(np.concatenate(pair)) for pair in sides])
        split = min(limit, len(clean))
        return cls(
            table[:split],
            table[split:],
            np.repeat(np.array(names, object), widths),
            np.concatenate([np.arange(width) for width in widths]),
            np.repeat([clean.fields[name].dtype.kind in "OUS" for name in names], widths),
        )

    def name(self, column: int) -> str:
        """Name a column as the user knows it."""
        field = self.fields[column]
        alone = np.count_nonzero(self.fields == field) == 1
        return str(field) if alone else f"{field}[{self.positions[column]}]"

    def is_categorical(self, column: int) -> bool:
        """Tell whether a column of the clean rows is text, or a few whole numbers."""
        seen = np.unique(self.clean[:, column])
        few = len(seen) <= min(_FEW_LEVELS, len(self.clean) / 4)
        return bool(self.is_text[column] or (few and not np.any(seen % 1 > 0)))

    def read(self, rows: Rows, column: int) -> Array:
        """Give one column of raw rows, in its own type."""
        values = rows.fields[self.fields[column]]
        return np.asarray(values.reshape(len(values), -1)[:, self.positions[column]])

    def write(self, rows: Rows, columns: dict[int, Array]) -> Rows:
        """Copy raw rows with some columns replaced, widening a type that cannot hold the values."""
        fields = dict(rows.fields)
        for column, values in columns.items():
            name = self.fields[column]
            kind = np.result_type(fields[name], values)
            if fields[name] is rows.fields[name] or kind != fields[name].dtype:
                fields[name] = fields[name].astype(kind, order="C")
            fields[name].reshape(len(rows), -1)[:, self.positions[column]] = values
        return replace(rows, fields=fields)


def readable_fields(rows: Rows) -> list[str]:
    """Name the fields that can be laid out as columns: all but times and empty ones."""
    return [
        name
        for name, values in rows.fields.items()
        if values.dtype.kind not in "Mm" and values.size
    ]


def _numbers(values: Array) -> Array:
    if values.dtype.kind in "OUS":
        codes = pd.factorize(values.ravel())[0]
        return np.where(codes < 0, np.nan, codes).reshape(len(values), -1)
    numbers = values.reshape(len(values), -1).astype(np.float64)
    return np.where(np.isfinite(numbers), numbers, np.nan)
