"""What can be learned only by seeing every reference row, in bounded memory."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ovl_audit.encoding.cells import as_columns, count_gaps, distinct_text, is_text
from ovl_audit.errors import InputError
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

_MAX_CATEGORIES = 10_000
_MAX_CHARACTERS = 2_000_000


@dataclass
class ColumnSurvey:
    """One field, over the rows so far.

    Attributes
    ----------
    missing, infinite
        Counts of such cells, in the shape of one row.
    counts
        Rows for each text value. If ``overflowed``, later values found no room.
    rising
        No number has been below the one before it.
    """

    missing: Array | int = 0
    infinite: Array | int = 0
    counts: Counter[str] = field(default_factory=Counter)
    overflowed: bool = False
    rising: bool = True
    _last: float = -np.inf
    _characters: int = 0

    def add(self, values: Array) -> None:
        """Take in the field's next rows."""
        missing, infinite = count_gaps(values)
        self.missing, self.infinite = self.missing + missing, self.infinite + infinite
        if values.ndim > 1:
            return
        if is_text(values):
            self._count(values)
        elif self.rising and values.dtype.kind in "iuf":
            self.rising = bool(values[0] >= self._last and np.all(values[1:] >= values[:-1]))
            self._last = float(values[-1])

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
class Survey:
    """Categories, missing values and order, for each field of the reference."""

    rows: int = 0
    columns: dict[str, ColumnSurvey] = field(default_factory=dict)

    def add(self, batch: Rows) -> None:
        """Take in the reference's next rows."""
        if not len(batch):
            return
        self.rows += len(batch)
        for name, values in as_columns(batch.fields).items():
            column = self.columns.setdefault(name, ColumnSurvey())
            shapes = np.shape(column.missing), values.shape[1:]
            if all(shapes) and shapes[0] != shapes[1]:
                raise InputError(
                    f"Column {name!r} of the reference has rows of shape {shapes[0]} and of shape "
                    f"{shapes[1]}. Pad or resize them to one shape."
                )
            column.add(values)
