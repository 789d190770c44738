"""Counts what the current data has and the reference lacks, over every row."""

import heapq
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ovl_audit.data.parsing import stray_note
from ovl_audit.encoding.cells import count_non_finite, distinct_text
from ovl_audit.encoding.strings import CategoryColumn
from ovl_audit.messages import Note, quoted
from ovl_audit.spaces import Array
from ovl_audit.stored_keys import stored_as

# For each column, so that the summary of any number of rows is bounded.
_KEPT_CATEGORIES = 200
# Chance passes this about once in 30,000 columns.
_CLEAR_RISE_SIGMAS = 4


@stored_as("rows missing infinite cells")
@dataclass(frozen=True)
class NonFiniteCounts:
    """The missing and infinite cells of some rows, for the columns that have any.

    ``cells`` is the number of cells a row, for the same columns.
    """

    rows: int
    missing: dict[str, int]
    infinite: dict[str, int]
    cells: dict[str, int]

    @classmethod
    def of(cls, rows: int, counts: Mapping[str, tuple[Array, Array]], *, bare: bool) -> Self:
        """Total each field's counts. The columns of a bare matrix are kept apart."""
        if bare:
            [(missing, infinite)] = counts.values()
            counts = {str(i): (missing[i], infinite[i]) for i in np.flatnonzero(missing + infinite)}
        affected = {name: pair for name, pair in counts.items() if pair[0].any() or pair[1].any()}
        return cls(
            rows,
            {name: int(pair[0].sum()) for name, pair in affected.items()},
            {name: int(pair[1].sum()) for name, pair in affected.items()},
            {name: pair[0].size for name, pair in affected.items()},
        )

    def merge(self, other: Self) -> Self:
        """Count the rows of both."""
        return type(self)(
            self.rows + other.rows,
            _added(self.missing, other.missing),
            _added(self.infinite, other.infinite),
            self.cells | other.cells,
        )


@dataclass(frozen=True)
class Novelties:
    """New categories, and missing or infinite values. Merging is exact in any order.

    Attributes
    ----------
    new_rows
        For each column, the rows whose category the reference lacks.
    new_categories
        Their counts by category. Only the first in sorted order are kept, a choice that does not
        depend on the batching.
    strays
        For each column of numbers held as text, the first word among them in sorted order.
    """

    reference: NonFiniteCounts
    current: NonFiniteCounts
    new_rows: dict[str, int]
    new_categories: dict[str, dict[str, int]]
    strays: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        fields: Mapping[str, Array],
        categories: Sequence[CategoryColumn],
        reference: NonFiniteCounts,
        *,
        bare: bool,
    ) -> Self:
        """Count one batch."""
        rows = len(next(iter(fields.values())))
        gaps = NonFiniteCounts.of(
            rows, {name: count_non_finite(v) for name, v in fields.items()}, bare=bare
        )
        unknown = {c.field: _unknown(c, fields[c.field]) for c in categories if c.complete}
        new_rows = {name: sum(counts.values()) for name, counts in unknown.items() if counts}
        return cls(reference, gaps, new_rows, {name: _first(unknown[name]) for name in new_rows})

    def merge(self, other: Self) -> Self:
        """Count the rows of both."""
        new_rows = _added(self.new_rows, other.new_rows)
        ours = self.new_categories
        theirs = other.new_categories
        new = {name: _first(_added(ours.get(name, {}), theirs.get(name, {}))) for name in new_rows}
        strays = dict(sorted([*self.strays.items(), *other.strays.items()], reverse=True))
        return type(self)(self.reference, self.current.merge(other.current), new_rows, new, strays)

    def notes(self) -> tuple[Note, ...]:
        """Give the warnings, with the most affected columns first."""
        before = self.reference
        now = self.current
        notes = (
            *(stray_note("current", *stray) for stray in sorted(self.strays.items())),
            self._category_note(),
            self._rise_note("missing", before.missing, now.missing),
            self._rise_note("infinite", before.infinite, now.infinite),
        )
        return tuple(note for note in notes if note.subjects)

    def _category_note(self) -> Note:
        subjects = []
        examples: dict[str, int] = {}
        for name in _most_first(self.new_rows):
            counts = self.new_categories[name]
            more = "at least " if len(counts) == _KEPT_CATEGORIES else ""
            subjects.append(
                f"{quoted(name)} ({more}{len(counts)} new, in {self.new_rows[name]:,} of "
                f"{self.current.rows:,} rows)"
            )
            examples |= {f"{quoted(text)} in {quoted(name)}": n for text, n in counts.items()}
        text = "Columns have new categories that the reference lacks"
        return Note("new_categories", text, tuple(subjects), tuple(_most_first(examples)))

    def _rise_note(self, kind: str, before: dict[str, int], now: dict[str, int]) -> Note:
        subjects = []
        for name in _most_first(now):
            cells = self.current.cells[name]
            old = before.get(name, 0)
            total = self.current.rows * cells
            old_total = self.reference.rows * cells
            # The cells of a row tend to go missing together, so they count as one observation.
            if _rose(old / cells, self.reference.rows, now[name] / cells, self.current.rows):
                subjects.append(
                    f"{quoted(name)} ({now[name]:,} of {total:,}, against {old:,} of {old_total:,})"
                )
        text = f"Columns have more {kind} values than in the reference"
        return Note(f"more_{kind}", text, tuple(subjects), advice="No row was dropped.")


def _unknown(column: CategoryColumn, values: Array) -> dict[str, int]:
    codes, texts = distinct_text(values)
    counts = zip(texts, np.bincount(codes + 1)[1:].tolist(), strict=True)
    return {text: count for text, count in counts if text not in column.in_reference}


def _added(first: dict[str, int], second: dict[str, int]) -> dict[str, int]:
    total = Counter(first)
    total.update(second)
    return dict(total)


def _first(counts: dict[str, int]) -> dict[str, int]:
    return {text: counts[text] for text in heapq.nsmallest(_KEPT_CATEGORIES, counts)}


def _most_first(counts: dict[str, int]) -> list[str]:
    return sorted((name for name in counts if counts[name]), key=lambda name: (-counts[name], name))


def _rose(before: float, rows_before: int, now: float, rows_now: int) -> bool:
    """Apply a one-sided two-proportion z-test. Any rise from none counts."""
    share = (before + now) / (rows_before + rows_now)
    error = math.sqrt(share * (1 - share) * (1 / rows_before + 1 / rows_now))
    return not before or now / rows_now - before / rows_before > _CLEAR_RISE_SIGMAS * error
