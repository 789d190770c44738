"""Counts the reference's categories, and its missing and infinite values."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ovl_audit.data.names import is_code_name
from ovl_audit.encoding.cells import as_columns, count_non_finite, distinct_text, is_text
from ovl_audit.errors import InputError
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

# For each column. They bound memory when it holds ids or free text.
_MAX_CATEGORIES = 10_000
_MAX_CHARACTERS = 2_000_000


@dataclass
class ColumnCounts:
    """One field, over the rows so far.

    Attributes
    ----------
    missing, infinite
        Counts of such cells, in the shape of one row.
    counts
        Rows for each text value. If ``overflowed``, later values found no room.
    """

    missing: Array | int = 0
    infinite: Array | int = 0
    counts: Counter[str] = field(default_factory=Counter)
    overflowed: bool = False
    _characters: int = 0

    @classmethod
    def of(cls, values: Array) -> Self:
        """Count just these rows."""
        counted = cls()
        counted.add(values)
        return counted

    def add(self, values: Array, *, is_code: bool = False) -> None:
        """Take in the field's next rows. Numbers are counted one by one only if they are codes."""
        missing, infinite = count_non_finite(values)
        self.missing = self.missing + missing
        self.infinite = self.infinite + infinite
        if values.ndim == 1 and (is_code or is_text(values)):
            self._count(values)

    def converted(self, convert: Callable[[Array], Array], sample: Array, rows: int) -> Self:
        """Give the counts after a conversion, of which ``sample`` is some of the outcome.

        They are exact where every value was listed, and otherwise come from the sample.
        """
        if self.overflowed or not self.counts:
            found = self.of(sample)
            found.overflowed |= self.overflowed
            found.missing = np.rint(found.missing * rows / len(sample)).astype(np.int64)
            found.infinite = np.rint(found.infinite * rows / len(sample)).astype(np.int64)
            return found
        values = convert(np.array(list(self.counts), dtype=object))
        times = np.array(list(self.counts.values()))
        missing, infinite = count_non_finite(values[None])
        found = type(self)(self.missing + missing @ times, self.infinite + infinite @ times)
        if is_text(values):
            for text, count in zip(values[missing == 0], times[missing == 0].tolist(), strict=True):
                found.counts[text] += count
        return found

    def _count(self, values: Array) -> None:
        codes, texts = distinct_text(values)
        for text, count in zip(texts, np.bincount(codes + 1)[1:].tolist(), strict=True):
            if text not in self.counts:
                self._characters += len(text)
                if len(self.counts) >= _MAX_CATEGORIES or self._characters > _MAX_CHARACTERS:
                    self.overflowed = True
                    continue
            self.counts[text] += count


@dataclass
class ReferenceCounts:
    """Categories and missing values, for each field of the rows that it is given."""

    rows: int = 0
    columns: dict[str, ColumnCounts] = field(default_factory=dict)

    def add(self, batch: Rows) -> None:
        """Take in the reference's next rows."""
        if not len(batch):
            return
        self.rows += len(batch)
        for name, values in as_columns(batch.fields).items():
            column = self.columns.setdefault(name, ColumnCounts())
            shapes = np.shape(column.missing), values.shape[1:]
            if all(shapes) and shapes[0] != shapes[1]:
                raise InputError(
                    f"Column {name!r} of the reference has rows of shape {shapes[0]} and of shape "
                    f"{shapes[1]}. Pad or resize them to one shape."
                )
            column.add(values, is_code=is_code_name(name))
