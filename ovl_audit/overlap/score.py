"""Algorithm 2: how well one row fits among clean rows."""

from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from ovl_audit.overlap.arguments import as_class_codes, as_samples, check_finite, check_k, norm_name
from ovl_audit.overlap.conditions import ConditionStats, ball_edges, in_balls, shell_of
from ovl_audit.overlap.norms import block_norms, blocks, norms_and_mean, unit_exponent
from ovl_audit.spaces import Array, NormName

#: Clean rows within this many powers of two of 1 need no rescaling.
_SAFE_EXPONENT = 100
#: So far beyond the clean rows that the score has stopped changing, yet safe to square.
_MAX_NORM = 1e120
#: Lifts the smallest float64 above 1. Beside all-zero clean rows, every other row is far.
_ALL_ZERO_EXPONENT = 1100


def overlap_score(
    reference: ArrayLike,
    rows: ArrayLike,
    *,
    norm: float | str = 2,
    k: int = 50,
    iterative: bool = False,
    labels: ArrayLike | None = None,
) -> Array:
    """Score each row against clean rows, by Algorithm 2 of Fu et al. Higher is more normal.

    The score of `x` is `overlap_bound([x], reference)`. It depends only on that row and the clean
    rows, and not on the rest of the batch.

    Parameters
    ----------
    reference, rows
        The clean rows and the rows to score, as arrays of finite numbers. A 1-D array is one
        column, and rows of more dimensions are flattened.
    norm
        The norm that measures a row, which is 1, 2 or infinity.
    k
        The number of conditions, as for `overlap_bound`.
    iterative
        Whether to score again, with the conditions `g_j(x) = [score(x) <= j / k]` in place of
        balls.
    labels
        The class of each clean row. A row is then scored against each class by itself, and gets its
        best score. Use this for a classifier's features, whose classes lie apart. By default all
        clean rows form one group.

    Returns
    -------
    ndarray
        One float64 score from 0 to 1 for each row.

    Raises
    ------
    InputError
        If an array or an option cannot be used.

    Notes
    -----
    The score sees only a row's norm and its distance to the clean mean, and depends on the origin.
    `OverlapDetector` centres and whitens the data first, and calibrates a threshold.

    Examples
    --------
    >>> overlap_score([1, 2, 3, 4], [2.5, 40]).round(3).tolist()
    [0.875, 0.081]

    A row between two classes is unlike either of them:

    >>> overlap_score([1, 2, 8, 9], [5, 8.5], labels=["a", "a", "b", "b"]).round(2).tolist()
    [0.58, 0.97]
    """
    name = norm_name(norm)
    check_k(k)
    clean, matrix = as_samples(reference, rows, "rows")
    if labels is None:
        return _one_class_scores(clean, matrix, name, k, iterative=iterative)
    codes = as_class_codes(labels, len(clean))
    by_class = (
        _one_class_scores(clean[codes == code], matrix, name, k, iterative=iterative)
        for code in range(codes.max() + 1)
    )
    return reduce(np.maximum, by_class)


def _one_class_scores(
    clean: Array, matrix: Array, name: NormName, k: int, *, iterative: bool
) -> Array:
    exponent = _exponent(clean)
    _, mean = norms_and_mean(clean, name, exponent=exponent)
    clean_norms, clean_distances = _norms_and_distances(clean, mean, name, exponent)
    norms, distances = _norms_and_distances(matrix, mean, name, exponent)
    ordered = np.sort(clean_norms)
    scores = _score_from_norms(ordered, norms, distances, k)
    if not iterative:
        return scores
    levels = np.arange(1, k + 1) / k
    clean_scores = _score_from_norms(ordered, clean_norms, clean_distances, k)
    below = _below_levels(clean_scores, clean_norms, levels)
    radii = np.maximum(norms, ordered[-1])
    separation = _level_separation(below, np.searchsorted(levels, scores), norms, radii)
    return _combine(distances, separation, radii)


def _score_from_norms(clean: Array, norms: Array, distances: Array, k: int) -> Array:
    """Run Algorithm 2 with balls, given the clean rows' norms in rising order.

    >>> _score_from_norms(np.array([1.0, 2, 3, 4]), np.array([2.5]), np.array([0.0]), 50).tolist()
    [0.875]
    """
    beyond = norms > clean[-1]
    separation = np.zeros(len(norms))
    if clean[-1] > 0:
        separation[~beyond] = _separation_within(clean, norms[~beyond], k)
    if beyond.any():
        separation[beyond] = _separation_beyond(clean, norms[beyond], k)
    return _combine(distances, separation, np.maximum(norms, clean[-1]))


def _combine(distances: Array, separation: Array, radii: Array) -> Array:
    gaps = np.divide(distances, 2 * radii, out=np.zeros(len(radii)), where=radii > 0)
    return np.asarray(np.maximum(1 - gaps - separation / 2, 0.0))


def _separation_within(clean: Array, norms: Array, k: int) -> Array:
    """Give ``max_j s_j`` for rows no farther out than the clean rows, which share their balls.

    Balls that miss a row score the same for every row. Of those that hold it, the smallest
    scores best, since both factors of ``s_j`` fall as the ball grows.
    """
    radius = clean[-1]
    edges = ball_edges(radius, k)
    balls = in_balls(clean, edges)
    best_missing = np.maximum.accumulate(np.r_[0.0, (1 - balls.radii / radius) * balls.shares])
    first = shell_of(norms, edges)
    holding = (1 - np.maximum(balls.radii[first], norms) / radius) * (1 - balls.shares[first])
    return np.asarray(np.maximum(best_missing[first], holding))


def _separation_beyond(clean: Array, norms: Array, k: int) -> Array:
    """Give ``max_j s_j`` for rows that set ``r_B`` themselves, and lie in the last ball alone."""
    order = np.argsort(norms)
    radii = norms[order]
    best = np.zeros(len(radii))
    pending = len(radii)
    for j in range(1, k):
        edges = j * radii[:pending] / k
        start = np.searchsorted(edges, clean[0])
        rows = slice(start, pending)
        counts = np.searchsorted(clean, edges[start:], side="right")
        separation = (1 - clean[counts - 1] / radii[rows]) * (counts / len(clean))
        np.maximum(best[rows], separation, out=best[rows])
        # Once a ball holds every clean row, larger ones add nothing.
        pending = int(np.searchsorted(edges, clean[-1]))
    separation = np.empty_like(best)
    separation[order] = best
    return separation


def _below_levels(scores: Array, norms: Array, levels: Array) -> ConditionStats:
    order = np.argsort(scores)
    counts = np.searchsorted(scores[order], levels, side="right")
    return ConditionStats(
        counts / len(scores), np.maximum.accumulate(np.r_[0.0, norms[order]])[counts]
    )


def _level_separation(below: ConditionStats, first: Array, norms: Array, radii: Array) -> Array:
    """Give ``max_j s_j`` for nested conditions, of which each row meets those from ``first`` on."""
    radii = np.where(radii > 0, radii, 1.0)
    best = (1 - np.maximum(below.radii[first], norms) / radii) * (1 - below.shares[first])
    for j in np.flatnonzero(np.diff(below.shares, prepend=0.0)):
        np.maximum(best, (1 - below.radii[j] / radii) * below.shares[j], out=best, where=j < first)
    return np.asarray(best)


def _exponent(clean: Array) -> int:
    exponent = unit_exponent(clean, "reference")
    if exponent is None:
        return _ALL_ZERO_EXPONENT
    return exponent if abs(exponent) > _SAFE_EXPONENT else 0


def _norms_and_distances(
    matrix: Array, mean: Array, norm: NormName, exponent: int
) -> tuple[Array, Array]:
    """Give the norms of ``matrix * 2**exponent``, and its distances to the mean."""
    norms, distances = np.empty((2, len(matrix)))
    with np.errstate(all="ignore"):
        for rows, block in blocks(matrix, np.float64):
            scaled = np.ldexp(block, exponent) if exponent else block
            norms[rows] = block_norms(scaled, norm)
            if not norms[rows].max() < _MAX_NORM:
                check_finite(block, "rows")
                scaled = scaled.clip(-_MAX_NORM, _MAX_NORM)
                norms[rows] = block_norms(scaled, norm)
            distances[rows] = block_norms(scaled - mean, norm)
    return norms, distances
