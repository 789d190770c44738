"""Two-sample tests for one feature at a time: rank tests for numbers, G-tests for shares."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ovl_audit.encoding.scaling import MISSING
from ovl_audit.spaces import Array, Matrix

#: The ways in which a number can move, in the order of ``NumberTests.z_scores``.
TESTS = ("missing", "location", "spread", "shape")

# The quantiles at which samples are cut: finer in the tails, where a few moved rows show.
_TAIL_LEVELS = np.array([0.002, 0.005, 0.01, 0.02, 0.04])
_LEVELS = np.r_[_TAIL_LEVELS, np.arange(1, 14) / 14, 1 - _TAIL_LEVELS[::-1]]


@dataclass(frozen=True)
class NumberTests:
    """For each feature, the share of mass that moved and the logarithm of a p-value.

    ``z_scores`` is features by ``TESTS``: the size of the z-score that each test gave.
    """

    shift: Array
    log_p: Array
    z_scores: Array


def compare_numbers(reference: Matrix, current: Matrix) -> NumberTests:
    """Compare encoded columns by their ranks, so that ties and heavy tails do no harm.

    The shift is Kuiper's distance, the most that the mass of any interval changed. It equals the
    total variation where the densities cross at most twice, as after a change of mean or scale.
    """
    before, now = _cumulative_counts(reference, current)
    rows = len(reference), len(current)
    excess = now / rows[1] - before / rows[0]
    cuts = proportion_z(before, now, *rows)
    cells = np.diff(before, prepend=0), np.diff(now, prepend=0)
    # The first cell holds the missing values, which have no rank.
    location, spread = _rank_z(cells[0][:, 1:], cells[1][:, 1:])
    z_scores = np.column_stack([cuts[:, 0], location, spread, cuts.max(axis=1)])
    occupied = np.count_nonzero(cells[0] + cells[1], axis=1)
    log_p = log_p_value(z_scores)
    log_p[:, -1] += np.log(np.maximum(occupied - 1, 1))
    shift = excess.max(axis=1) - excess.min(axis=1)
    return NumberTests(shift, log_p.min(axis=1) + np.log(len(TESTS)), z_scores)


def compare_categories(before: Array, now: Array) -> tuple[float, float]:
    """Give the share of mass that moved between slots, and the logarithm of a p-value."""
    rows = int(before.sum()), int(now.sum())
    z = proportion_z(before, now, *rows)
    slots = max(int(np.count_nonzero(before + now)), 2)
    # The sum sees many small changes, and the largest a single one.
    together = special.chdtrc(slots, np.sum(z**2))
    log_p = min(log_p_value(z.max()) + np.log(slots), np.log(max(together, 1e-300)))
    excess = now / rows[1] - before / rows[0]
    noise = (before + now) / (rows[0] * rows[1]) * (1 - (before + now) / sum(rows))
    sizes = np.sqrt(np.maximum(excess**2 - noise, 0.0))
    shift = max(sizes[excess > 0].sum(), sizes[excess < 0].sum())
    return float(shift), float(log_p + np.log(2))


def proportion_z(before: Array, now: Array, rows_before: int, rows_now: int) -> Array:
    """Compare counts by the root of the G statistic, corrected for continuity."""
    share = (before + now) / (rows_before + rows_now)
    excess = now - share * rows_now
    excess = np.sign(excess) * np.maximum(np.abs(excess) - 0.5, 0.0)
    statistic = np.zeros(share.shape)
    for rows, extra in ((rows_now, excess), (rows_before, -excess)):
        statistic += special.rel_entr(share * rows + extra, share * rows)
        statistic += special.rel_entr((1 - share) * rows - extra, (1 - share) * rows)
    return np.asarray(np.sqrt(2 * np.maximum(statistic, 0.0)))


def log_p_value(z: Array) -> Array:
    """Give the logarithm of the two-sided p-value, which tells apart even the largest shifts."""
    return np.asarray(np.log(2) + special.log_ndtr(-z))


def _cumulative_counts(reference: Matrix, current: Matrix) -> tuple[Array, Array]:
    """Count each side's rows up to common cuts: missing, either side of pooled quantiles, all."""
    sides = [_sorted_columns(side) for side in (reference, current)]
    pooled = np.concatenate(sides, axis=1)
    pooled.sort(axis=1)
    # With a cut where the first sample would end, disjoint samples are seen to be disjoint.
    ranks = np.r_[_LEVELS * pooled.shape[1], len(reference), len(current)].astype(np.intp)
    edges = pooled[:, ranks]
    ends = np.tile(np.array([-np.inf, np.inf], np.float32), (len(edges), 1))
    cuts = np.sort(np.hstack([ends, edges, np.nextafter(edges, np.float32(-np.inf))]), axis=1)
    before, now = (
        np.array([column.searchsorted(at, "right") for column, at in zip(side, cuts, strict=True)])
        for side in sides
    )
    return before, now


def _sorted_columns(matrix: Matrix) -> Array:
    columns = matrix.T.copy()
    columns[columns == MISSING] = -np.inf
    columns.sort(axis=1)
    return columns


def _rank_z(before: Array, now: Array) -> tuple[Array, Array]:
    """Give Wilcoxon's test of location and Mood's of spread, on counts in ordered cells."""
    pooled = before + now
    rows = np.maximum(pooled.sum(axis=1, keepdims=True), 2)
    ranks = (np.cumsum(pooled, axis=1) - pooled / 2) / rows - 0.5
    share = now.sum(axis=1) / rows[:, 0]
    z = []
    for scores in (ranks, ranks**2):
        centred = (scores - np.sum(scores * pooled, axis=1, keepdims=True) / rows) * (pooled > 0)
        total = np.abs(np.sum(centred * now, axis=1))
        variance = share * (1 - share) * np.sum(centred**2 * pooled, axis=1)
        # Bernstein's term keeps a few odd rows in a sparse column from passing for a shift.
        variance += np.abs(centred).max(axis=1) * total / 3
        z.append(total / np.sqrt(variance + 1e-12))
    return z[0], z[1]
