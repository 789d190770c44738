"""Every condition on one column that the search tries, and sums over the rows that meet each."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse

from ovl_audit.causes.segments.binning import Binning
from ovl_audit.spaces import Array

#: The code of a reference row for which a column was not kept.
NOT_KEPT = 255
#: With more bins, a range that has two ends starts and stops only at every third cut.
_FEW_BINS = 24
_STEP = 3


@dataclass(frozen=True)
class Condition:
    """The rows whose bin in one column is from ``start`` to under ``stop``, or all the others."""

    column: int
    start: int
    stop: int
    negated: bool = False

    def holds(self, codes: Array, *, slack: int = 0) -> Array:
        """Mark the rows that meet it, or that lie within ``slack`` bins of doing so."""
        own = codes[:, self.column].astype(int)
        inside = (own >= self.start - slack) & (own < self.stop + slack)
        return np.asarray((inside != self.negated) & (own != NOT_KEPT))


class Conditions:
    """All the conditions on some columns, as arrays.

    Attributes
    ----------
    columns
        The column of each condition.
    costs
        Minus the log of each one's share of the significance level. The columns share it equally.
        Within a column, ranges with two ends share only half, so plainer conditions are preferred.
    """

    def __init__(self, binnings: Sequence[Binning]) -> None:
        self._binnings = binnings
        own = [_of_column(len(b.values), is_ordered=b.cuts is not None) for b in binnings]
        sizes = [len(costs) for _, costs in own]
        self.columns = np.repeat(np.arange(len(own)), sizes)
        self.costs = np.concatenate([costs for _, costs in own]) + np.log(len(own))
        self._bounds = np.concatenate([bounds for bounds, _ in own])
        # Each column has one slot more than it has bins, for the rows that were not kept.
        self._unkept = np.array([binning.missing + 1 for binning in binnings], np.uint8)
        self._offsets = np.concatenate([[0], np.cumsum(self._unkept.astype(int) + 1)])

    def __getitem__(self, index: int) -> Condition:
        start, stop, negated = self._bounds[index].tolist()
        return Condition(int(self.columns[index]), start, stop, bool(negated))

    def neighbours(self, condition: Condition) -> list[Condition]:
        """Give a range with its ends moved to each of the nearby cuts that were passed over."""
        binning = self._binnings[condition.column]
        bins = len(binning.values)
        if (
            binning.cuts is None
            or bins <= _FEW_BINS
            or not 0 < condition.start < condition.stop < bins
        ):
            return [condition]
        moves = range(1 - _STEP, _STEP)
        ends = [(condition.start + low, condition.stop + high) for low in moves for high in moves]
        return [
            Condition(condition.column, *pair) for pair in ends if 0 <= pair[0] < pair[1] <= bins
        ]

    def indicators(self, codes: Array) -> sparse.csc_array:
        """Give a matrix with a line for each bin of each column, and ones at the rows in it."""
        slots = (np.minimum(codes, self._unkept) + self._offsets[:-1].astype(np.int32)).ravel()
        starts = np.arange(len(codes) + 1, dtype=np.int32) * codes.shape[1]
        shape = (self._offsets[-1], len(codes))
        return sparse.csc_array((np.ones(len(slots)), slots, starts), shape=shape)

    def sums(self, indicators: sparse.csc_array, values: Array) -> Array:
        """Sum each line of ``values``, which has a number a row, over each condition's rows."""
        running = np.zeros((len(values), indicators.shape[0] + 1))
        np.cumsum((indicators @ values.T).T, axis=1, out=running[:, 1:])
        firsts = self._offsets[self.columns]
        starts, stops, negated = self._bounds.T
        inside = running.take(firsts + stops, axis=1) - running.take(firsts + starts, axis=1)
        if len(others := np.flatnonzero(negated)):
            lasts = self._offsets[self.columns[others] + 1] - 1
            inside[:, others] = running[:, lasts] - running[:, firsts[others]] - inside[:, others]
        return np.asarray(inside)


@cache
def _of_column(bins: int, *, is_ordered: bool) -> tuple[Array, Array]:
    """Give the start, stop and negation of each condition on a column, and its cost."""
    plain = [(bins + 1, bins + 2, 0)]
    between = []
    if is_ordered:
        plain += [(0, cut, 0) for cut in range(1, bins + 1)]
        plain += [(cut, bins, 0) for cut in range(1, bins)]
        cuts = range(1, bins, 1 if bins <= _FEW_BINS else _STEP)
        between = [(start, stop, 0) for start in cuts for stop in cuts if start < stop]
        between += [(code, code + 1, 0) for code in range(1, bins - 1) if bins > _FEW_BINS]
    else:
        plain += [(code, code + 1, 0) for code in range(bins)]
        plain += [(code, code + 1, 1) for code in range(bins) if bins > 2]
    kinds = [kind for kind in (plain, between) if kind]
    costs = np.concatenate([np.full(len(kind), np.log(len(kinds) * len(kind))) for kind in kinds])
    return np.array(plain + between), costs
