"""Picks a few columns of raw rows, however many there are, and shows their cells as text."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ovl_audit.formatting import printable
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

#: Characters of a value on one line, and of a text that is shown as a paragraph.
_MAX_WORD = 32
_MAX_TEXT = 400


@dataclass(frozen=True)
class ShownColumn:
    """One table column, or one position in an array field."""

    field: str
    index: tuple[int, ...] = ()

    @property
    def name(self) -> str:
        return f"{self.field}[{', '.join(map(str, self.index))}]" if self.index else self.field

    def values(self, batch: Rows) -> Array:
        """Give this column's value in each row."""
        return np.asarray(np.moveaxis(batch.fields[self.field], 0, -1)[self.index])

    def is_prose(self, batch: Rows) -> bool:
        """Tell whether some of its values are too long for one line of a table."""
        return any(len(text) > _MAX_WORD for text in self.cells(batch))

    def cells(self, batch: Rows) -> list[str]:
        """Give those values as text."""
        return [cell(value, limit=_MAX_TEXT) for value in self.values(batch)]


def cell(value: object, *, limit: int = _MAX_WORD) -> str:
    """Show one value."""
    if value is None or pd.isna(np.asarray(value)):
        return "missing"
    if isinstance(value, float | np.floating):
        whole = abs(float(value)) < 1e12 and float(value).is_integer()
        return f"{value:.0f}" if whole else f"{value:.5g}"
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, unit="auto"))
    return printable(value, limit=limit)


def changed_columns(before: Rows, after: Rows, *, limit: int) -> tuple[list[ShownColumn], int]:
    """Find the columns that changed in the most rows, and count all that changed."""
    shares = {}
    for field, old in before.fields.items():
        new = after.fields[field]
        shares[field] = ((old != new) & ~(pd.isna(old) & pd.isna(new))).mean(axis=0)
    total = sum(int(np.count_nonzero(share)) for share in shares.values())
    return _top_columns(shares, limit=min(limit, total)), total


def most_different_columns(
    clean: Rows, suspects: Rows, *, moved: Sequence[str], limit: int
) -> list[ShownColumn]:
    """Choose the columns that moved, then those where the suspects are most out of range."""
    first = [ShownColumn(f) for f in moved if f in suspects.fields and suspects.fields[f].ndim == 1]
    scores = {
        field: _out_of_range(clean.fields.get(field, values), values)
        for field, values in suspects.fields.items()
    }
    return list(dict.fromkeys([*first, *_top_columns(scores, limit=limit)]))[:limit]


def _out_of_range(clean: Array, suspects: Array) -> Array:
    """Score each position from 0 to 1, by how far the suspects lie outside the clean values."""
    if suspects.dtype.kind not in "fiub" or clean.dtype.kind not in "fiub":
        known = set(clean.ravel().tolist())
        new = np.array([value not in known for value in suspects.ravel().tolist()])
        return np.asarray(new.reshape(suspects.shape).mean(axis=0) / 2)
    clean = clean.astype(float)
    suspects = suspects.astype(float)
    with np.errstate(all="ignore"):
        low = np.fmin.reduce(clean)
        high = np.fmax.reduce(clean)
        beyond = np.maximum(np.maximum(low - suspects, suspects - high), 0)
        score = np.where(beyond == 0, 0, np.nan_to_num(beyond / (beyond + high - low), nan=0.5))
    missing_on_both_sides = np.isnan(suspects) & np.isnan(clean).any(axis=0)
    return np.asarray(np.where(missing_on_both_sides, 0, score).mean(axis=0))


def _top_columns(scores: dict[str, Array], *, limit: int) -> list[ShownColumn]:
    ranked = []
    for field, values in scores.items():
        for position in np.argsort(-np.ravel(values), kind="stable")[:limit]:
            index = tuple(map(int, np.unravel_index(position, np.shape(values))))
            ranked.append((float(np.ravel(values)[position]), ShownColumn(field, index)))
    ranked.sort(key=lambda pair: -pair[0])
    return [column for _, column in ranked[:limit]]
