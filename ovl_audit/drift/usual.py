"""How much the reference's own windows differ from one another, and whether a batch differs more.

Real data nearly always differs from its past. So each window is compared with all the others,
and a batch has drifted only if it lies outside what those comparisons predict. The overlap alone
cannot show that where windows already share no rows, so each feature is also compared by its
mean, its spread, and the share of its values that are out of range.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import stats

from ovl_audit.drift.duplicates import independent_shares
from ovl_audit.drift.tuning import DRIFT_RULE
from ovl_audit.drift.witness import OverlapEstimate, estimate_overlap
from ovl_audit.rows import Rows
from ovl_audit.spaces import INPUT, OUTPUT, Array, Features, Matrix, Space
from ovl_audit.stored_keys import stored_as

#: Windows, and rows a side, whose overlap is measured. Each costs about as much as an audit.
_MAX_WINDOWS = 12
_MAX_ROWS = 2_000
#: In standard deviations. Keeps the log of the spread finite where a window is constant.
_MIN_SPREAD = 0.05
#: Rows count as extreme beyond this share of the reference's scores.
_EXTREME = 0.01
#: The level at which early and late rows are said to differ, and the share that must not overlap.
_ORDER_LEVEL = 0.001
_ORDER_EFFECT = 0.04


@stored_as("overlaps extremes centre variance")
@dataclass(frozen=True)
class UsualDrift:
    """What each window looks like beside the others.

    Attributes
    ----------
    overlaps
        The overlap of each window with the rest.
    extremes
        Each window's share of extreme rows, as its arcsine root, which evens out the variance.
    centre, variance
        The mean and variance, over the windows, of each feature's three statistics.
    """

    overlaps: Array
    extremes: Array
    centre: Array
    variance: Array

    @classmethod
    def fit(cls, spaces: Sequence[Space], sample: Rows, scores: Array, seed: int) -> Self:
        """Leave out each window of the sample in turn. ``scores`` are its rows' own."""
        window = sample.require("window")
        matrix = _watched(sample.features)
        count = int(window.max()) + 1
        rng = np.random.default_rng(seed)
        chosen = np.unique(np.linspace(0, count - 1, min(count, _MAX_WINDOWS)).round())
        overlaps = [
            _overlap(spaces, sample, window != k, window == k, rng).estimate for k in chosen
        ]
        parts = [matrix[window == k] for k in range(count)]
        whole = _ColumnStandard.of(matrix)
        lows, highs = (
            np.array([edge(part, axis=0) for part in parts]) for edge in (np.min, np.max)
        )
        statistics = np.array(
            [
                whole.compare(part, np.delete(lows, k, 0).min(0), np.delete(highs, k, 0).max(0))
                for k, part in enumerate(parts)
            ]
        )
        extremes = [_extreme(scores[window != k], scores[window == k]) for k in range(count)]
        return cls(
            np.array(overlaps),
            np.array(extremes),
            statistics.mean(axis=0),
            statistics.var(axis=0, ddof=1),
        )

    def is_exceeded(
        self,
        reference: Features,
        current: Features,
        overlap: float,
        scores: tuple[Array, Array],
        alpha: float,
    ) -> bool:
        """Tell whether a batch is outside the prediction limits, which share ``alpha``."""
        windows = len(self.extremes)
        rows = len(scores[1])
        level = alpha / 3
        moment = DRIFT_RULE.unseen_moment
        movement = np.array([[moment], [moment], [DRIFT_RULE.unseen_share]])
        unseen = (movement * (1 - self.overlaps.mean())) ** 2
        if overlap < _limit(self.overlaps, 0.0, level, side=-1):
            return True
        if _extreme(*scores) > _limit(self.extremes, 0.25 / rows + unseen[2, 0], level, side=1):
            return True
        before = _watched(reference)
        found = _ColumnStandard.of(before).compare(_watched(current), before.min(0), before.max(0))
        typical = np.median(self.variance, axis=1, keepdims=True)
        freedom = windows - 1 + DRIFT_RULE.prior_windows
        variance = ((windows - 1) * self.variance + DRIFT_RULE.prior_windows * typical) / freedom
        variance = variance * (1 + 1 / windows) + unseen + 1 / rows
        distances = np.abs(found - self.centre) / np.sqrt(variance)
        return bool(distances.max() > stats.t.isf(level / found.size, freedom))


def early_and_late_differ(space: Space, sample: Rows, seed: int) -> bool:
    """Tell whether the first third of the reference can be told from the last."""
    positions = sample.require("positions")
    first, last = np.quantile(positions, [1 / 3, 2 / 3])
    rng = np.random.default_rng(seed)
    found = _overlap([space], sample, positions <= first, positions > last, rng, most=500)
    return found.p_value < _ORDER_LEVEL and found.certified < 1 - _ORDER_EFFECT


@dataclass(frozen=True)
class _ColumnStandard:
    mean: Array
    deviation: Array
    is_binary: Array

    @classmethod
    def of(cls, matrix: Matrix) -> Self:
        deviation = matrix.std(axis=0, dtype=float)
        is_binary = np.all((matrix == matrix.min(axis=0)) | (matrix == matrix.max(axis=0)), axis=0)
        mean = matrix.mean(axis=0, dtype=float)
        return cls(mean, np.where(deviation > 0, deviation, 1.0), is_binary)

    def compare(self, matrix: Matrix, low: Array, high: Array) -> Array:
        """Give each column's standardised mean, log spread, and share out of range."""
        outside = np.mean((matrix < low) | (matrix > high), axis=0)
        spread = np.log(matrix.std(axis=0, dtype=float) / self.deviation + _MIN_SPREAD)
        return np.array(
            [
                (matrix.mean(axis=0, dtype=float) - self.mean) / self.deviation,
                # A flag's spread only repeats its mean, and collapses in a window that lacks it.
                np.where(self.is_binary, 0.0, spread),
                outside,
            ]
        )


def _watched(features: Features) -> Matrix:
    return np.hstack([features[name] for name in (INPUT, OUTPUT) if name in features])


def _extreme(reference_scores: Array, scores: Array) -> float:
    return float(np.arcsin(np.sqrt(np.mean(scores < np.quantile(reference_scores, _EXTREME)))))


def _limit(values: Array, noise: float, level: float, *, side: int) -> float:
    """Give a one-sided prediction limit for one more of these values."""
    spread = np.sqrt(values.var(ddof=1) * (1 + 1 / len(values)) + noise)
    return float(values.mean() + side * stats.t.isf(level, len(values) - 1) * spread)


def _overlap(
    spaces: Sequence[Space],
    sample: Rows,
    left: Array,
    right: Array,
    rng: np.random.Generator,
    most: int = _MAX_ROWS,
) -> OverlapEstimate:
    # The sample is in random order, so its first rows are a uniform sample too.
    first, second = (
        {space.name: sample.features[space.name][np.flatnonzero(side)[:most]] for space in spaces}
        for side in (left, right)
    )
    independence, _ = independent_shares(first[spaces[0].name], second[spaces[0].name])
    return estimate_overlap(spaces, first, second, alpha=0.05, independence=independence, rng=rng)
