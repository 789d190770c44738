"""The overlap of two samples, measured by a classifier two-sample test.

A witness is a yes-or-no classifier, learned on some rows to tell the samples apart. The gap
between its rates of yes on the other rows is at most the total variation distance, which is one
less the overlap. That gives an estimate, an upper confidence bound and an exact p-value.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.stats import hypergeom

from ovl_audit.binomial import lower_limit
from ovl_audit.drift.discriminants import Discriminants
from ovl_audit.drift.tuning import DRIFT_STATISTICS
from ovl_audit.spaces import Array, Features, Matrix, Space

#: Rows a side to learn from, and values a side from one space. All other rows are counted.
_LEARNING_ROWS = 4000
_LEARNING_VALUES = 1_500_000
#: Rows a side below which nothing can be learned: one for each half.
_MIN_ROWS = 2


@dataclass(frozen=True)
class OverlapEstimate:
    """What the witnesses found.

    Attributes
    ----------
    estimate, error
        The overlap, and the largest standard error at these sample sizes. A witness that found
        nothing says yes to few rows, so its own error is small, but it has measured nothing.
    certified
        An upper bound on the overlap, never below the estimate.
    p_value
        An exact p-value for no shift, which has no floor set by a number of permutations.
    gap_lower_bounds
        For each space, a cautious estimate of the share of mass that does not overlap.
    """

    estimate: float
    error: float
    certified: float
    p_value: float
    gap_lower_bounds: dict[str, float]


def estimate_overlap(
    spaces: Sequence[Space],
    reference: Features,
    current: Features,
    *,
    alpha: float,
    independence: tuple[float, float],
    rng: np.random.Generator,
) -> OverlapEstimate:
    """Learn a witness on some rows and count its answers on the rest.

    The space, the score and the threshold are all chosen on the learning rows, so the counts
    are binomial. That count gives the bound and the p-value. A second witness, learned in the
    same space from other rows, steadies the estimate. ``independence`` is the share of each
    sample's rows that the bound may take as independent.
    """
    left, right = (rng.permutation(len(side[spaces[0].name])) for side in (reference, current))
    if min(len(left), len(right)) < 2 * _MIN_ROWS:
        return OverlapEstimate(1.0, 0.5, 1.0, 1.0, {space.name: 0.0 for space in spaces})
    first, gap_lower_bounds = _learn_and_count(spaces, reference, current, left, right, rng)
    chosen = max(spaces, key=lambda space: gap_lower_bounds[space.name])
    second, _ = _learn_and_count([chosen], reference, current, left[::-1], right[::-1], rng)
    counts = first, second
    gap = float(np.mean([count.gap for count in counts]))
    variance = float(np.mean([count.variance for count in counts]))
    # A gap within its own error is noise; a clear one is left almost as it is.
    estimate = 1 - (gap - variance / gap if gap > variance**0.5 else 0.0)
    return OverlapEstimate(
        estimate=estimate,
        error=0.5 * (1 / len(left) + 1 / len(right)) ** 0.5,
        certified=max(estimate, first.discounted(*independence).overlap_limit(alpha)),
        p_value=first.p_value,
        gap_lower_bounds={
            name: max(gap_lower_bound, 0.0) for name, gap_lower_bound in gap_lower_bounds.items()
        },
    )


def _learn_and_count(
    spaces: Sequence[Space],
    reference: Features,
    current: Features,
    left: Array,
    right: Array,
    rng: np.random.Generator,
) -> tuple[WitnessCounts, dict[str, float]]:
    """Learn on the first rows in the given orders, and count on the others."""
    n, m = (min(len(order) // 2, _LEARNING_ROWS) for order in (left, right))
    witnesses = []
    for space in spaces:
        most = max(_MIN_ROWS, _LEARNING_VALUES // space.width)
        samples = reference[space.name][left[:n][:most]], current[space.name][right[:m][:most]]
        witnesses.append(Witness.learn(space, *samples, rng))
    best = max(witnesses, key=lambda witness: witness.gap_lower_bound)
    count = WitnessCounts(
        _count_yes(best, reference[best.space.name], left[n:]),
        len(left) - n,
        _count_yes(best, current[best.space.name], right[m:]),
        len(right) - m,
    )
    return count, {witness.space.name: witness.gap_lower_bound for witness in witnesses}


def _count_yes(witness: Witness, matrix: Matrix, rows: Array) -> int:
    blocks = np.array_split(rows, 1 + len(rows) * matrix.shape[1] // _LEARNING_VALUES)
    return sum(int(witness(matrix[block]).sum()) for block in blocks if len(block))


@dataclass(frozen=True)
class WitnessCounts:
    """How many held-out rows of each sample a witness said yes to."""

    reference_yes: float
    reference_rows: float
    current_yes: float
    current_rows: float

    @property
    def gap(self) -> float:
        """The current rate less the reference rate."""
        return self.current_yes / self.current_rows - self.reference_yes / self.reference_rows

    @property
    def variance(self) -> float:
        """The sampling variance of the gap."""
        return float(
            _rate_variance(self.reference_yes, self.reference_rows)
            + _rate_variance(self.current_yes, self.current_rows)
        )

    @property
    def p_value(self) -> float:
        """Fisher's exact test that the current rate is no higher."""
        rows = self.reference_rows + self.current_rows
        yes = self.reference_yes + self.current_yes
        return float(hypergeom.sf(self.current_yes - 1, rows, yes, self.current_rows))

    def overlap_limit(self, alpha: float) -> float:
        """Bound the overlap from above, at confidence ``1 - alpha``.

        For any event ``A``, ``overlap <= 1 - (Q(A) - P(A))``. Each rate takes its one-sided
        Clopper-Pearson limit at ``sqrt(1 - alpha)``; the samples are independent, so both hold
        together with the stated confidence.

        Examples
        --------
        >>> round(WitnessCounts(0, 1000, 300, 1000).overlap_limit(0.05), 3)
        0.732
        """
        risk = -np.expm1(np.log1p(-alpha) / 2)
        current = float(lower_limit(self.current_yes, self.current_rows, risk))
        reference_no = self.reference_rows - self.reference_yes
        return min(1.0, 2 - current - float(lower_limit(reference_no, self.reference_rows, risk)))

    def discounted(self, reference: float, current: float) -> WitnessCounts:
        """Count each sample's rows at these shares of an independent row."""
        return WitnessCounts(
            self.reference_yes * reference,
            self.reference_rows * reference,
            self.current_yes * current,
            self.current_rows * current,
        )


@dataclass(frozen=True)
class Witness:
    """Says yes where a blend of scores in one space exceeds ``threshold``.

    ``gap_lower_bound`` is a cautious estimate, from the learning rows alone, of how much more
    often it says yes to current rows than to reference rows.
    """

    space: Space
    halves: tuple[_HalfFit, ...]
    weights: Array
    threshold: float
    gap_lower_bound: float

    @classmethod
    def learn(
        cls, space: Space, reference: Matrix, current: Matrix, rng: np.random.Generator
    ) -> Self:
        """Learn from rows in random order.

        Scores are fitted on each half of the rows and tried on the other. Those trials choose
        the score, or a blend of all, and its threshold. The witness averages both fits.

        No score is ever turned upside down. When the samples share rows, or near copies of rows,
        what was memorised of one side turns up on the other, and the reverse would pass for drift.
        """
        halves = []
        trials = []
        sides = []
        for fit, held in ((0, 1), (1, 0)):
            discriminants = Discriminants.fit(reference[fit::2], current[fit::2], space.kind, rng)
            half, scores = _HalfFit.calibrate(discriminants, reference[held::2], current[held::2])
            halves.append(half)
            trials.append(scores)
            sides.append(np.arange(len(scores)) >= len(reference[held::2]))
        scores = np.vstack(trials)
        is_current = np.concatenate(sides)
        blend, blended = _blend(scores, is_current)
        cuts = [_best_cut(score, is_current) for score in (*scores.T, blended)]
        best = max(range(len(cuts)), key=lambda index: cuts[index][0])
        gap_lower_bound, threshold = cuts[best]
        weights = np.vstack([np.eye(len(blend)), blend])[best]
        return cls(space, tuple(halves), weights, threshold, gap_lower_bound)

    def __call__(self, rows: Matrix) -> Array:
        """Answer for each row, whatever the others are."""
        scores = np.mean(
            [half.standardise(half.discriminants(rows)) for half in self.halves], axis=0
        )
        answers: Array = scores @ self.weights > self.threshold
        return answers


@dataclass(frozen=True)
class _HalfFit:
    """Discriminants fitted on half of the rows, with their centre and scale on the other half."""

    discriminants: Discriminants
    centre: Array
    scale: Array

    @classmethod
    def calibrate(
        cls, discriminants: Discriminants, reference: Matrix, current: Matrix
    ) -> tuple[Self, Array]:
        scores = np.vstack([discriminants(reference), discriminants(current)])
        deviation = scores.std(axis=0)
        varying = deviation > 1e-6 * np.abs(scores).max(axis=0)
        half = cls(discriminants, scores.mean(axis=0), np.where(varying, deviation, np.inf))
        return half, half.standardise(scores)

    def standardise(self, scores: Array) -> Array:
        standard: Array = (scores - self.centre) / self.scale
        return standard


def _blend(scores: Array, is_current: Array) -> tuple[Array, Array]:
    """Give weights for the scores, none of them negative, and each row's leave-one-out blend."""
    # Backward elimination, not nnls: the leave-one-out fit needs a plain ridge regression.
    used = np.ones(scores.shape[1], bool)
    while True:
        weights = np.zeros(len(used))
        weights[used], blended = _regress(scores[:, used], is_current)
        if weights.min() >= 0:
            return weights, blended
        used &= weights > weights.min() / 2


def _regress(scores: Array, is_current: Array) -> tuple[Array, Array]:
    """Regress the side on the scores; give the weights and each row's leave-one-out fit."""
    share = is_current.mean()
    weight = np.where(is_current, 0.5 / share, 0.5 / (1 - share))
    target = np.where(is_current, 1.0, -1.0)
    design = np.column_stack([scores, np.ones(len(scores))])
    ridge = (4 + 0.002 * len(scores)) * np.eye(design.shape[1])
    solver = design @ np.linalg.inv(design.T @ (design * weight[:, None]) + ridge)
    weights = (weight * target) @ solver
    leverage = weight * np.einsum("ij,ij->i", solver, design)
    held_out = target - (target - design @ weights) / (1 - leverage)
    return weights[:-1], held_out - weights[-1]


def _best_cut(score: Array, is_current: Array) -> tuple[float, float]:
    """Find the best threshold for current rows to lie above. Give its gap's lower bound, and it."""
    order = np.argsort(score)
    ranked = score[order]
    # No cut between scores that differ only by rounding.
    places = np.flatnonzero(np.diff(ranked) > 1e-5)
    if not len(places):
        return -np.inf, np.inf
    m = int(is_current.sum())
    n = len(score) - m
    currents = np.cumsum(is_current[order])[places]
    references = places + 1 - currents
    gaps = references / n - currents / m
    error = np.sqrt(_rate_variance(references, n) + _rate_variance(currents, m))
    gap_lower_bounds = gaps - DRIFT_STATISTICS.cut_standard_errors * error
    best = int(gap_lower_bounds.argmax())
    threshold = float(ranked[places[best]] + ranked[places[best] + 1]) / 2
    return float(gap_lower_bounds[best]), threshold


def _rate_variance(count: Array | float, rows: float) -> Array:
    """Variance of a binomial rate, kept off zero by adding one row of each kind."""
    rate = (np.asarray(count) + 1) / (rows + 2)
    variance: Array = rate * (1 - rate) / rows
    return variance
