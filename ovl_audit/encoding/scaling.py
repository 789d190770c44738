"""Robust scaling of the input space, in which 1 is about a standard deviation."""

import numpy as np

from ovl_audit.spaces import Array

#: Values are kept as they are up to ``KNEE``, grow as a logarithm beyond it, and stop at ``LIMIT``.
KNEE = 8.0
LIMIT = 24.0
#: The encoded value of an event that the reference never, or hardly ever, shows.
RARE = 6.0
#: Stands for a missing value. It is off the round numbers that discrete columns land on.
MISSING = np.float32(-6.0123)

# A count this small may be luck, so it is treated like the count of 0 that it might have been.
_CHANCE_COUNT = 3
# In standard deviations of the difference of two Poisson counts.
_CLEAR_GAP_SIGMAS = 3
# So few values off the median would fit their own scale far better than new ones do.
_FEW_VALUES = 5
# The share of a normal distribution within one standard deviation of its centre.
_ONE_SIGMA = 0.6827


def indicator_value(count: Array | int, rows: int) -> Array:
    """Give the value at which an indicator that is set ``count`` times has about unit variance.

    It rises smoothly to ``RARE``, so that events which the reference missed by chance look like
    the rare ones that it caught.
    """
    share = (np.asarray(count) - _CHANCE_COUNT) / max(rows - _CHANCE_COUNT, 1)
    return np.asarray(1 / np.sqrt(np.maximum(share, RARE**-2)))


def count_above_gap(falling_counts: Array, most: int) -> int:
    """Find how many counts, up to ``most``, stand so far above the next that luck is ruled out.

    A plain threshold would pick those that happen to be high in the reference. Fresh rows from
    the same source would then fall short in all of them at once, which reads as drift.
    """
    upper = falling_counts[:most]
    lower = np.r_[falling_counts[1:], 0][:most]
    clear = np.flatnonzero(upper - lower > _CLEAR_GAP_SIGMAS * np.sqrt(upper + lower))
    return int(clear[-1]) + 1 if len(clear) else 0


def medians(values: Array) -> Array:
    """Give each column's lower median over its finite values, or 0 if it has none."""
    return _order_statistic(values, np.isfinite(values), 0.5)


def robust_deviations(deviations: Array, *, held_out: bool = False) -> Array:
    """Give each column's robust standard deviation, or 0 if it is all but constant.

    The typical size is taken over the deviations that are not zero, so a column that mostly holds
    one value has a spread too. If the rows are ``held_out`` of every test, one such is enough.
    """
    moved = np.isfinite(deviations) & (deviations != 0)
    typical = _order_statistic(np.abs(deviations), moved, _ONE_SIGMA)
    counts = moved.sum(axis=0)
    rows = len(deviations)
    few = 0 if held_out else min(_FEW_VALUES, rows / 8)
    return np.where(counts > few, typical / indicator_value(counts, rows), 0.0)


def soft_clip(scores: Array) -> Array:
    """Compress far values and mark NaN as missing, in place. Order is kept up to ``LIMIT``."""
    if not (scores.min(initial=0) >= -KNEE and scores.max(initial=0) <= KNEE):
        odd = ~(np.abs(scores) <= KNEE)
        far = scores[odd]
        sizes = np.minimum(KNEE + np.log1p(np.abs(far) - KNEE), LIMIT)
        scores[odd] = np.where(np.isnan(far), MISSING, np.copysign(sizes, far))
    return scores


def undo_soft_clip(encoded: Array) -> Array:
    """Undo :func:`soft_clip`, giving NaN where missing and an infinity at the limit."""
    sizes = np.abs(encoded, dtype=np.float64)
    sizes = np.where(sizes > KNEE, KNEE + np.expm1(sizes - KNEE), sizes)
    scores = np.copysign(np.where(np.abs(encoded) >= LIMIT, np.inf, sizes), encoded)
    return np.where(encoded == MISSING, np.nan, scores)


def subsample(values: Array, rows: int) -> Array:
    """Take at most ``rows`` rows, in order, at random, since a stride could match a period."""
    if len(values) <= rows:
        return values
    chosen = np.random.default_rng(0).choice(len(values), rows, replace=False)
    return np.asarray(values[np.sort(chosen)])


def _order_statistic(values: Array, usable: Array, level: float) -> Array:
    ordered = np.ascontiguousarray(np.where(usable, values, np.inf).T)
    ordered.sort(axis=1)
    counts = usable.sum(axis=0)
    picked = ordered[np.arange(len(ordered)), (level * (counts - 1)).astype(np.intp)]
    return np.where(counts > 0, picked, 0.0)
