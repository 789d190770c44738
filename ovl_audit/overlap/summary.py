"""All that Algorithm 1 needs from a sample, in a bounded form that merges."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ovl_audit.errors import InputError
from ovl_audit.overlap.arguments import check_finite, check_k
from ovl_audit.overlap.bound import bound_from_parts
from ovl_audit.overlap.conditions import ConditionStats, ball_edges
from ovl_audit.overlap.norms import row_norms, vector_norm
from ovl_audit.spaces import NORMS, Array, NormName
from ovl_audit.stored_keys import stored_as

# The grid is part of the stored format. A bin is named by the exponent and the first 12 mantissa
# bits of a float64, so it is at most 1/4096 of its value wide. The bits above name the norm.
_DROPPED_BITS = 40
_BINS_PER_NORM = 1 << (63 - _DROPPED_BITS)


@stored_as("count total bins counts largest")
@dataclass(frozen=True)
class NormSummary:
    """A sample's sum, and a sparse histogram of its row norms on a fixed grid.

    However the rows are batched and merged, the histogram is the same, and the sum is the same
    to float64 rounding.

    Attributes
    ----------
    count, total
        The number of rows, and their float64 sum.
    bins
        The occupied bins of all three norms, in rising order.
    counts, largest
        For each bin, the number of rows in it and their largest norm.
    """

    count: int
    total: Array
    bins: Array
    counts: Array
    largest: Array

    @classmethod
    def of(cls, matrix: Array) -> Self:
        """Summarise a matrix of finite rows."""
        norms = np.sort(row_norms(matrix), axis=1)
        check_finite(norms, "The matrix")
        bins = _bins(norms, np.arange(len(NORMS))[:, None]).ravel()
        is_last = np.ones(len(bins), bool)
        is_last[:-1] = bins[:-1] != bins[1:]
        ends = np.flatnonzero(is_last)
        counts = ends + 1
        counts[1:] = ends[1:] - ends[:-1]
        total = matrix.sum(axis=0, dtype=np.float64)
        return cls(len(matrix), total, bins[ends], counts, norms.ravel()[ends])

    def merge(self, other: Self) -> Self:
        """Summarise the rows of both."""
        _check_widths(self, other)
        at = np.searchsorted(self.bins, other.bins)
        fresh = at == np.searchsorted(self.bins, other.bins, side="right")
        at += np.cumsum(fresh) - fresh
        size = len(self.bins) + np.count_nonzero(fresh)
        old = np.ones(size, bool)
        old[at[fresh]] = False
        bins = np.zeros(size, np.int32)
        counts = np.zeros(size, np.int64)
        largest = np.zeros(size)
        bins[old] = self.bins
        counts[old] = self.counts
        largest[old] = self.largest
        bins[at] = other.bins
        counts[at] += other.counts
        largest[at] = np.maximum(largest[at], other.largest)
        return type(self)(self.count + other.count, self.total + other.total, bins, counts, largest)


def summary_bounds(
    reference: NormSummary, current: NormSummary, *, k: int = 50
) -> dict[NormName, float]:
    """Run Algorithm 1 in each norm, with every ball widened to the end of its edge's bin.

    The algorithm allows any conditions, so this is an instance of the bound, not an approximation
    to one. It differs from ``overlap_bound`` only through rows within 0.025% of a ball's edge.

    Examples
    --------
    >>> reference = NormSummary.of(np.array([[1.0], [1.0]]))
    >>> current = NormSummary.of(np.array([[1.0]])).merge(NormSummary.of(np.array([[4.0]])))
    >>> summary_bounds(reference, current)
    {'l1': 0.625, 'l2': 0.625, 'linf': 0.625}
    """
    check_k(k)
    _check_widths(reference, current)
    if not (reference.count and current.count):
        raise InputError("The bound needs at least one reference row and one current row.")
    sides = reference, current
    difference = reference.total / reference.count - current.total / current.count
    bounds = {}
    for index, name in enumerate(NORMS):
        radius = max(float(side.largest[_span(side, index)][-1]) for side in sides)
        last_bins = _bins(ball_edges(radius, k), index)
        first, second = (_up_to(side, index, last_bins) for side in sides)
        gap = vector_norm(difference / radius, name) * radius if radius else 0.0
        bounds[name] = bound_from_parts(first, second, gap=gap, radius=radius)
    return bounds


def _bins(norms: Array, index: Array | int) -> Array:
    return ((norms.view(np.int64) >> _DROPPED_BITS) + index * _BINS_PER_NORM).astype(np.int32)


def _span(summary: NormSummary, index: int) -> slice:
    return slice(*np.searchsorted(summary.bins, np.array([index, index + 1]) * _BINS_PER_NORM))


def _up_to(summary: NormSummary, index: int, last_bins: Array) -> ConditionStats:
    span = _span(summary, index)
    ends = np.searchsorted(summary.bins[span], last_bins, side="right")
    counts = np.r_[0, np.cumsum(summary.counts[span])]
    return ConditionStats(counts[ends] / summary.count, np.r_[0.0, summary.largest[span]][ends])


def _check_widths(first: NormSummary, second: NormSummary) -> None:
    if len(first.total) != len(second.total):
        raise InputError(
            f"Summaries of {len(first.total)} and {len(second.total)} features do not compare."
        )
