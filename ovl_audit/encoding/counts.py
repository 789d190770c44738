"""Profiles the reference's columns: their counts over every row, and which of them are features.

Ids, free text and timestamps are not, because they differ between any two batches.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from ovl_audit.data.dates import looks_like_time
from ovl_audit.data.names import is_id_name, name_words
from ovl_audit.encoding.cells import as_columns, count_non_finite, distinct_text, is_text
from ovl_audit.encoding.scaling import subsample
from ovl_audit.errors import InputError
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

# For each column. They bound memory when it holds ids or free text.
_MAX_CATEGORIES = 10_000
_MAX_CHARACTERS = 2_000_000

Role: TypeAlias = Literal["feature", "id", "free text", "timestamp"]

# In fewer rows than this, values that never repeat are no sign of an id.
_MIN_ROWS = 8
# Up to this many values, a column such as "store_id" is still compared as a feature.
_MANY_VALUES = 64
# The mean number of words from which values are prose and not names.
_SENTENCE_WORDS = 4
#: A real feature avoids this many expected repeats less than once in a thousand tables.
_EXPECTED_REPEATS = 7
#: 1990 to 2100 in seconds; finer units are these times a power of 1,000.
_EPOCHS = (6.3e8, 4.1e9)
_COMPACT_DATES = (19_000_101, 21_001_231)

_COUNTER_NAME = re.compile(r"(^| )(no|nr|num|number|key|index|idx|seq|serial|identifier)$")
_TIME_NAME = re.compile(
    r"(^| )(timestamp|datetime|date|time|ts|dt|epoch|created|updated)( |$)| at$"
)
_CLOCK_NAME = re.compile(r"(^| )(timestamp|datetime)$|^(date|time|ts)$")


@dataclass
class ColumnCounts:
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
        missing, infinite = count_non_finite(values)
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
class ReferenceCounts:
    """Categories, missing values and order, for each field of the reference."""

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
            column.add(values)


def role_of(name: str, values: Array, counted: ColumnCounts) -> Role:
    """Judge one field from a sample of its values. In doubt, it is a feature."""
    if values.ndim > 1:
        return "feature"
    if values.dtype.kind == "M":
        return "timestamp"
    if is_text(values):
        return _text_role(name, values)
    if values.dtype.kind == "b":
        return "feature"
    return _number_role(name, values[np.isfinite(values)], counted.rising)


def _text_role(name: str, values: Array) -> Role:
    codes, texts = distinct_text(values)
    if not texts:
        return "feature"
    some = subsample(np.array(texts, dtype=object), 200).tolist()
    counts = np.bincount(codes + 1)[1:]
    dated = np.array([looks_like_time(text) for text in some])
    if np.average(dated, weights=subsample(counts, 200)) >= 0.8:
        return "timestamp"
    singles, rows = int(np.sum(counts == 1)), int(counts.sum())
    # In a few rows even a real category seldom repeats, so it takes more to call it an id.
    unrepeated = singles > rows / 2 if singles > _MANY_VALUES else singles == rows >= _MIN_ROWS
    is_prose = np.mean([len(text.split()) for text in some]) >= _SENTENCE_WORDS
    if is_prose and (unrepeated or singles > max(rows / 10, _MANY_VALUES / 4)):
        return "free text"
    if unrepeated or (is_id_name(name) and len(texts) > _MANY_VALUES):
        return "id"
    return "feature"


def _number_role(name: str, values: Array, rising: bool) -> Role:
    if len(values) < _MIN_ROWS or values.min() == values.max():
        return "feature"
    if _is_time(name, float(values.min()), float(values.max()), rising):
        return "timestamp"
    if not np.array_equal(values, np.floor(values)):
        return "feature"
    ordered = np.sort(values)
    rows, distinct = len(values), 1 + int(np.count_nonzero(ordered[1:] != ordered[:-1]))
    if is_id_name(name) and (distinct == rows or distinct > _MANY_VALUES):
        return "id"
    if distinct < rows:
        return "feature"
    is_serial = rising and (np.ptp(np.diff(ordered)) == 0 or _COUNTER_NAME.search(name_words(name)))
    is_dense = _is_dense(ordered) or _is_dense(ordered[rows // 4 : -rows // 4])
    return "id" if is_serial or is_dense else "feature"


def _is_dense(ordered: Array) -> bool:
    """Tell whether distinct integers lie too close together for chance to have avoided repeats."""
    pairs = len(ordered) * (len(ordered) - 1) / 2
    return pairs >= _EXPECTED_REPEATS * (float(ordered[-1]) - float(ordered[0]) + 1)


def _is_time(name: str, low: float, high: float, rising: bool) -> bool:
    is_epoch = any(_EPOCHS[0] <= low / 1000**i and high / 1000**i <= _EPOCHS[1] for i in range(4))
    if _TIME_NAME.search(name_words(name)) and (
        is_epoch or (_COMPACT_DATES[0] <= low and high <= _COMPACT_DATES[1])
    ):
        return True
    return rising and (is_epoch or bool(_CLOCK_NAME.search(name_words(name))))
