"""In time order a row is like the one before it. A shuffled column no longer is."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ovl_audit.causes.columns.periods import ReferencePeriods
from ovl_audit.causes.columns.suspect import SuspectColumn, at_random, on_all_values
from ovl_audit.causes.columns.table import ColumnPair
from ovl_audit.causes.columns.tuning import COLUMN_TUNING
from ovl_audit.spaces import Array

#: Fewer pairs of neighbours say too little.
_MIN_PAIRS = 50
#: A column that is less like the row before has too little to lose.
_MIN_LIKENESS = 0.3
#: Rows that seem this many times further apart than the reference's are not compared.
_MAX_THINNING = 2.5


@dataclass(frozen=True)
class Neighbours:
    """The pairs of sampled rows that follow one another in their data."""

    first: Array
    second: Array

    @classmethod
    def of(cls, positions: Array | None) -> Self:
        """Find them among rows in any order."""
        if positions is None:
            return cls(np.empty(0, np.intp), np.empty(0, np.intp))
        order = np.argsort(positions)
        follows = np.flatnonzero(np.diff(positions[order]) == 1)
        return cls(order[follows], order[follows + 1])

    def __len__(self) -> int:
        return len(self.first)

    def run_length(self, values: Array) -> float:
        """Give how many times longer a value lasts than it would in random order."""
        changes = np.count_nonzero(values[self.first] != values[self.second])
        by_chance = np.mean(values[1:] != values[:-1]) * len(self)
        return float((by_chance + 1) / (changes + 1))

    def is_sorted(self, values: Array) -> bool:
        """Tell whether values take many steps, and all in one direction."""
        rises = np.count_nonzero(values[self.second] > values[self.first])
        falls = np.count_nonzero(values[self.second] < values[self.first])
        return bool(min(rises, falls) == 0 and max(rises, falls) >= _MIN_PAIRS / 5)

    def step(self, column: ColumnPair, values: Array) -> float:
        """Give the mean distance between neighbours."""
        steps = np.abs(values[self.first] - values[self.second])
        steps = steps[np.isfinite(steps)]
        return float(np.sum(steps > 0 if column.is_text else steps) / max(len(steps), 1))

    def likeness(self, column: ColumnPair, values: Array, group: Array) -> Array:
        """Give each group's correlation between neighbours, if it varies and has enough of them.

        It is one less the ratio of their squared difference to that of any two rows.
        """
        present = ~np.isnan(values)
        usable = present[self.first] & present[self.second]
        first = self.first[usable]
        second = self.second[usable]
        count = int(group.max()) + 1
        sizes = np.maximum(np.bincount(group[present], minlength=count), 1)
        if column.is_text:
            apart = values[first] != values[second]
            cells = values[present].astype(np.intp) * count + group[present]
            cells, counts = np.unique(cells, return_counts=True)
            chance = 1 - np.bincount(cells % count, counts**2, count) / sizes**2
        else:
            # Ranks among its own side, so that a column out of its usual range still has some.
            ordered = np.sort(values[present])
            ranks = ordered.searchsorted(values) + ordered.searchsorted(values, "right")
            ranks = ranks / (2 * max(len(ordered), 1))
            apart = (ranks[first] - ranks[second]) ** 2
            means = np.bincount(group[present], ranks[present], count) / sizes
            deviations = (ranks - means[group])[present]
            chance = 2 * np.bincount(group[present], deviations**2, count) / sizes
        pairs = np.bincount(group[first], minlength=count)
        known = (pairs >= _MIN_PAIRS / 5) & (chance > 1e-9)
        found = np.bincount(group[first], apart, count)[known] / pairs[known]
        return np.asarray(1 - found / chance[known])


def shuffled(
    columns: Sequence[ColumnPair],
    periods: ReferencePeriods,
    before: Neighbours,
    now: Neighbours,
    ignored: Collection[int],
) -> Iterator[SuspectColumn]:
    """Find the columns whose neighbours are no longer alike, while those of others still are."""
    if min(len(before), len(now)) < _MIN_PAIRS:
        return
    # A batch that was sorted by a column has lost its order in time.
    if any(
        now.is_sorted(c.now) and not before.is_sorted(c.before) for c in columns if not c.is_text
    ):
        return
    smooth = {}
    for index, column in enumerate(columns):
        if index in ignored or _glance(column, before) < _MIN_LIKENESS / 2:
            continue
        usual = before.likeness(column, column.before, periods.period)
        current = now.likeness(column, column.now, np.zeros(len(column.now), np.intp))
        if len(current) and len(usual) > 2 and usual.mean() > _MIN_LIKENESS:
            smooth[index] = usual, float(current[0])
    # Were each column an autoregression, this is how many steps apart the rows would now be.
    steps = {
        index: math.log(np.clip(found, 0.01, 0.98)) / math.log(min(usual.mean(), 0.98))
        for index, (usual, found) in smooth.items()
    }
    for index, (usual, found) in smooth.items():
        column = columns[index]
        usual_step = before.step(column, column.before)
        # A column that hardly varies in this batch is less like its neighbours, but no rougher.
        is_rougher = COLUMN_TUNING.weakened * now.step(column, column.now) > usual_step
        if found >= COLUMN_TUNING.weakened * usual.mean() or not is_rougher:
            continue
        others = [step for other, step in steps.items() if other != index]
        # With no other smooth column, the rows may merely have come in another order.
        thinning = float(np.quantile(others, 0.5, method="lower")) if others else math.inf
        if thinning > _MAX_THINNING:
            continue
        expected = usual.clip(0.01, 1) ** max(thinning, 1)
        kept = found / expected.mean()
        noise = (1 - found**2) / len(now)
        if kept < COLUMN_TUNING.weakened and -found > periods.limit(-expected, max(noise, 0)):
            marked, share = on_all_values(column.now)
            share *= 1 if kept < COLUMN_TUNING.lost else 1 - math.sqrt(kept)
            yield SuspectColumn(index, "shuffled", marked, share, pair=at_random)


def _glance(column: ColumnPair, neighbours: Neighbours) -> float:
    """Guess the likeness from a few pairs, to spare the full work where rows are independent."""
    first = column.before[neighbours.first[: 8 * _MIN_PAIRS]]
    second = column.before[neighbours.second[: 8 * _MIN_PAIRS]]
    anywhere = column.before[: len(first)]
    if not column.is_discrete:
        edges = column.sorted_before[len(column.sorted_before) * np.arange(1, 4) // 4]
        first, second, anywhere = map(edges.searchsorted, (first, second, anywhere))
    changes = int(np.count_nonzero(first != second))
    by_chance = int(np.count_nonzero(first != anywhere))
    return 1 - changes / max(by_chance, 1)
