"""Finds a few values that lead clean rows into the leaves that the reference does not support.

It runs no model. The path to a leaf is a condition on each of some columns, so the rows that
would reach it with other values can be counted: each condition is a mask of 64 rows in one word.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ovl_audit.backdoor.tables.trees.splits import ColumnSplits, ColumnValues
from ovl_audit.backdoor.tables.trees.tuning import TREE_SCAN
from ovl_audit.spaces import Array

#: The place of a value among those of its column, by column.
Choice: TypeAlias = dict[int, int]

#: In one trigger.
MOST_VALUES = 3
SEARCH_ROWS = 64
#: Bound the leaves whose paths are read, and those times the columns.
_MAX_LEAVES = 20_000
_MAX_CONDITIONS = 2_000_000
_ALL_ROWS = np.uint64(2**SEARCH_ROWS - 1)
_ROUNDS = 2
#: The share of a value's push that may be lost within the range that is told for it.
_LOSS = 0.25


@dataclass(frozen=True)
class _Conditions:
    """The ``leaves`` whose paths test a column, and which of its ``values`` each ``allows``."""

    values: ColumnValues
    leaves: Array
    allows: Array


class LeafSearch:
    """The search for one class, from the ``excess`` push of each node and the rows' features."""

    def __init__(self, splits: ColumnSplits, excess: Array, features: Array) -> None:
        self._splits = splits
        features = features[np.arange(SEARCH_ROWS) % len(features)]
        leaves = self._likely_leaves(excess)
        masks = self._masks(leaves, features)
        # The last column stands for what no value changes.
        narrowest = np.argsort(np.bitwise_count(masks[:, :-1]), axis=1, kind="stable")
        narrowest = narrowest[:, :MOST_VALUES]
        freed = masks.copy()
        np.put_along_axis(freed, narrowest, _ALL_ROWS, axis=1)
        narrow = _share(masks[:, :-1]).min(axis=1)
        # Honest trends hold over wide ranges, and a trigger over a narrow one.
        weights = excess[leaves] / (1 + (narrow / TREE_SCAN.narrow) ** 2)
        promise = weights * _share(np.bitwise_and.reduce(freed, axis=1))
        best = np.argsort(-promise, kind="stable")[: TREE_SCAN.leaves]
        self._passing = masks[best]
        self._narrowest = narrowest[best]
        self._promise = promise[best]
        self._excess = weights[best]
        self._conditions = dict(self._read_conditions(leaves[best]))

    def raw(self, choice: Choice) -> dict[int, Any]:
        """Give the raw values that a choice stands for."""
        return {c: self._conditions[c].values.raw[place] for c, place in choice.items()}

    def choices(self) -> list[Choice]:
        """Start from each of the most promising leaves, and improve one value at a time."""
        starts = _distinct(
            [self._start(leaf) for leaf in range(len(self._excess))[: TREE_SCAN.starts]]
        )
        return _distinct([better for start in starts for better in self._improved(start)])

    def limits(self, choice: Choice, column: int) -> tuple[float, float]:
        """Give the range around a chosen number in which most of its push remains, or NaN."""
        values = self._conditions[column].values
        place = choice[column]
        if not len(values.cuts) or np.isnan(values.raw[place]):
            return np.nan, np.nan
        gains = dict(self._gains(_without(choice, column)))[column]
        is_weak = gains < gains[place] - _LOSS * (gains[place] - gains.min())
        weak = np.flatnonzero(is_weak)
        first = np.max(weak[weak < place], initial=-1) + 1
        last = np.min(weak[weak > place], initial=len(gains)) - 1
        return self._splits.limits(column, values, int(first), int(last))

    def _likely_leaves(self, excess: Array) -> Array:
        """Prefer shallow leaves, which most rows can be led to."""
        trees = self._splits.trees
        depths = np.concatenate([np.full(x.stop - x.start, d) for d, x in enumerate(trees.levels)])
        leaves = np.flatnonzero(trees.is_leaf & (excess > 0) & (depths > 0))
        most = min(_MAX_LEAVES, _MAX_CONDITIONS // len(self._splits.table.fields))
        return leaves[np.argsort(-excess[leaves] / depths[leaves], kind="stable")[:most]]

    def _masks(self, leaves: Array, features: Array) -> Array:
        """Give, as leaves by columns, the rows that meet a path's conditions on a column."""
        trees = self._splits.trees
        places, nodes, branches = trees.paths(leaves)
        tests, which = np.unique(nodes, return_inverse=True)
        is_true = trees.is_true(tests[:, None], features.T[trees.features[tests]])
        words = np.ascontiguousarray(np.packbits(is_true, axis=1)).view(np.uint64)[which, 0]
        masks = np.full((len(leaves), len(self._splits.table.fields) + 1), _ALL_ROWS)
        columns = self._splits.columns[trees.features[nodes]]
        np.bitwise_and.at(masks, (places, columns), np.where(branches, words, ~words))
        return masks

    def _read_conditions(self, leaves: Array) -> Iterator[tuple[int, _Conditions]]:
        trees = self._splits.trees
        places, nodes, branches = trees.paths(leaves)
        columns = self._splits.columns[trees.features[nodes]]
        for column in np.unique(columns[columns >= 0]).tolist():
            steps = np.flatnonzero(columns == column)
            steps = steps[np.argsort(places[steps], kind="stable")]
            tests, which = np.unique(nodes[steps], return_inverse=True)
            values = self._splits.between(column, tests)
            fed = values.values.T[np.searchsorted(values.features, trees.features[tests])]
            is_met = trees.is_true(tests[:, None], fed)[which] == branches[steps, None]
            own, firsts = np.unique(places[steps], return_index=True)
            allows = np.logical_and.reduceat(is_met, firsts).astype(np.float32)
            yield column, _Conditions(values, own, allows)

    def _start(self, leaf: int) -> Choice:
        """Meet a leaf's narrowest conditions, with the values that like leaves agree on most."""
        choice = {}
        for column in self._narrowest[leaf].tolist():
            conditions = self._conditions.get(column)
            if conditions is None or leaf not in conditions.leaves:
                continue
            leaves = conditions.leaves
            weights = self._promise[leaves] * (1 - _share(self._passing[leaves, column]))
            votes = weights.astype(np.float32) @ conditions.allows
            is_allowed = conditions.allows[np.searchsorted(leaves, leaf)] > 0
            choice[column] = _middle_best(np.where(is_allowed, votes, -1))
        return choice

    def _improved(self, choice: Choice) -> Iterator[Choice]:
        """Give the best choice of each size near one, from the largest down."""
        while len(choice) < min(MOST_VALUES, len(self._conditions)):
            choice = self._extended(choice)
        while choice:
            for _ in range(_ROUNDS):
                for column in list(choice):
                    choice = self._extended(_without(choice, column))
            yield choice
            smaller = [_without(choice, column) for column in choice]
            choice = max(smaller, key=lambda each: float(np.sum(self._reached(each)[0])))

    def _reached(self, choice: Choice) -> tuple[Array, Array, Array]:
        """Give each leaf's mean excess over the rows, its excess if it is open, and the masks."""
        weights = self._excess.astype(np.float32)
        masks = self._passing.copy()
        for column, place in choice.items():
            conditions = self._conditions[column]
            weights[conditions.leaves] *= conditions.allows[:, place]
            masks[:, column] = _ALL_ROWS
        return weights * _share(np.bitwise_and.reduce(masks, axis=1)), weights, masks

    def _extended(self, choice: Choice) -> Choice:
        """Add the value, of any other column, that gives rows the most excess push."""
        column, gains = max(self._gains(choice), key=lambda each: float(each[1].max()))
        return choice | {column: _middle_best(gains)}

    def _gains(self, choice: Choice) -> Iterator[tuple[int, Array]]:
        """Give each other column, and the excess push that each of its values would add."""
        now, weights, masks = self._reached(choice)
        masks = np.pad(masks, ((0, 0), (1, 0)), constant_values=_ALL_ROWS)
        before = np.bitwise_and.accumulate(masks, axis=1)[:, :-2]
        after = np.bitwise_and.accumulate(masks[:, ::-1], axis=1)[:, ::-1][:, 2:]
        freed = weights[:, None] * _share(before & after)
        for column, conditions in self._conditions.items():
            if column not in choice:
                leaves = conditions.leaves
                yield column, freed[leaves, column] @ conditions.allows - now[leaves].sum()


def _share(masks: Array) -> Array:
    return np.asarray(np.bitwise_count(masks) / np.float32(SEARCH_ROWS), np.float32)


def _middle_best(gains: Array) -> int:
    """Of values that do equally well, take one that is far from the splits."""
    best = np.flatnonzero(gains >= gains.max() - 1e-6)
    return int(best[(len(best) - 1) // 2])


def _without(choice: Choice, column: int) -> Choice:
    return {other: place for other, place in choice.items() if other != column}


def _distinct(choices: list[Choice]) -> list[Choice]:
    return [dict(each) for each in dict.fromkeys(tuple(sorted(c.items())) for c in choices) if each]
