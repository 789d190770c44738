"""Allowances for sparse columns under leave-one-out calibration. Held-out rows need none.

A rare value looks more normal in the rows that were fitted on than in new rows.
"""

import numpy as np

from ovl_audit.detection.tuning import ROW_SCORE
from ovl_audit.spaces import Array

#: A column is sparse if this share of the reference holds one value.
_USUAL_SHARE = 0.8
_PROBE_ROWS = 31
#: Leaving a row out costs its shares once. Twice also covers its pull on the centre.
_CAUTION = 2.0
#: With this many rows alone in a column, a value in a column that the reference missed is routine.
_MANY_SINGLETONS = 4
#: The reference may miss, or nearly miss, values that are expected in fewer of its rows than this.
_RARE_ROWS = 5
#: In standard deviations. Held-out rows are scaled a little differently from new ones.
_SAME_VALUE = 0.05


def sparsity_correction(reference: Array) -> Array:
    """Give the factor on each reference row's held-out squared distance; 1 in dense data.

    The closed forms leave a row out of each column's spread, but not out of the variance floor
    and the ridge, which are means over all columns. That errs by about one part in the number of
    rows, which is harmless unless scores tie. In sparse data they do: every reference row that is
    alone in its column would rank just inside every new row in a column that the reference missed.

    With ``a`` and ``b`` the row's shares of the raw and the scaled sum of squares, counting only
    its rare values, the factor is ``exp(2 (a + b))``. It settles such ties against the alarm.

    Examples
    --------
    >>> sparsity_correction(np.eye(100)[:, :50])[[0, 99]].round(2)
    array([1.08, 1.  ])
    """
    rows = len(reference)
    usual = _usual_values(reference)
    unusual = np.count_nonzero(reference != usual, axis=0)
    sparse = (unusual > 0) & (rows - unusual >= _USUAL_SHARE * rows)
    if not sparse.any():
        return np.ones(rows)
    variance = reference.var(axis=0, dtype=np.float64)
    floored = np.maximum(variance, ROW_SCORE.variance_floor * variance.mean())
    if not floored.all():
        return np.ones(rows)
    weights = 1 / variance.sum() + 1 / (floored[sparse] * np.sum(variance / floored))
    squares = np.square(reference[:, sparse] - usual[sparse], dtype=np.float64)
    correction: Array = np.exp(_CAUTION * (squares @ weights) / rows)
    return correction


def unsampled_columns(reference: Array, pool: Array) -> Array:
    """Mark the scaled columns that a reference of this size may miss, if it misses many.

    Clean new rows in such columns are suspicious and have few reference rows among them, so
    together they look like a group with a trigger. A real trigger is too common in the pool of
    both samples to be marked.
    """
    rows, width = reference.shape
    usual = _usual_values(reference)
    unusual = reference != usual
    singleton = np.count_nonzero(unusual, axis=0) == 1
    if np.count_nonzero(unusual[:, singleton].any(axis=1)) < _MANY_SINGLETONS:
        return np.zeros(width, bool)
    shares = np.mean(np.abs(pool - usual) > _SAME_VALUE, axis=0)
    return np.asarray(shares < min(_RARE_ROWS / rows, 1 - _USUAL_SHARE))


def _usual_values(reference: Array) -> Array:
    """Find the commonest value of each sparse column, as the median of a few rows."""
    probe = np.sort(reference[:: -(-len(reference) // _PROBE_ROWS)], axis=0)
    return np.asarray(probe[len(probe) // 2])
