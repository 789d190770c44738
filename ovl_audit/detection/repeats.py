"""Tells copies of a record, which are one piece of evidence, from ties in discrete data.

Rows are taken for copies if their columns hold too many values for whole rows to agree by
chance, and the other sample does not repeat the same rows. Rows are known by their ``row_keys``.
"""

import numpy as np
import pandas as pd

from ovl_audit.detection.scaling import row_blocks
from ovl_audit.spaces import Array, Matrix

#: Data with about this many distinct rows or fewer is discrete, and its repeats are ties.
DISCRETE_VALUES = 50
#: A repeat is no tie if independent columns would give that row this seldom in the whole sample.
_CHANCE = 0.05
#: Bound the time to judge that.
_JUDGED_ROWS = 500
_JUDGED_COLUMNS = 256
#: A row is much repeated if it has more than this many times the copies of the median row.
_MUCH_REPEATED = 10
#: If it is also this share of its sample, it is a point mass: a default or a stuck source, which
#: is a fact about the distribution.
_POINT_MASS = 0.1
#: Fewer distinct rows than this are always taken for the values of discrete data.
_MIN_DISTINCT = 10
#: A table was loaded several times over, up to this many, if that divides the count of every row.
#: Ten counts are all even by chance once in a thousand.
_MAX_LOADS = 5


def row_keys(matrix: Matrix) -> Array:
    """Hash each row, in the same way in every process.

    Examples
    --------
    >>> keys = row_keys(np.array([[0.0, 1.0], [1.0, 0.0], [-0.0, 1.0]]))
    >>> (keys == keys[0]).tolist()
    [True, False, True]
    """
    factors = np.random.SeedSequence(0).generate_state(matrix.shape[1], np.uint64) | np.uint64(1)
    keys = np.empty(len(matrix), np.uint64)
    for block in row_blocks(*matrix.shape):
        # Adding zero turns -0.0 into 0.0.
        keys[block] = np.add(matrix[block], 0, dtype=np.float32).view(np.uint32) @ factors
    return keys


def holds_copies(matrix: Matrix, keys: Array) -> bool:
    """Tell whether most repeated rows agree in more columns than chance explains."""
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    if counts.max() == 1 or len(counts) < _MIN_DISTINCT:
        return False
    # Some of the repeated rows, then some of the others.
    repeated, single = (np.sort(first[kind])[:_JUDGED_ROWS] for kind in (counts > 1, counts == 1))
    rows = matrix[np.r_[repeated, single]]
    varying = np.flatnonzero((rows != rows[0]).any(axis=0))
    expected = np.full(len(repeated), np.log(len(rows)))
    for column in varying[:: 1 + len(varying) // _JUDGED_COLUMNS]:
        codes, _ = pd.factorize(rows[:, column], use_na_sentinel=False)
        expected += np.log(np.bincount(codes)[codes[: len(repeated)]] / len(rows))
    return bool(np.median(expected) < np.log(_CHANCE))


def independent_rows(keys: Array, other: Array | None = None, *, copies: bool) -> Array:
    """Give the positions of the rows that are separate evidence, keeping the earliest.

    Parameters
    ----------
    keys, other
        This sample, and the one that it is compared with.
    copies
        What :func:`holds_copies` says of this sample.

    Examples
    --------
    >>> keys = np.array([7, 8, 7, 9, 8, 9])
    >>> independent_rows(keys, np.array([1, 2, 3]), copies=True)
    array([0, 1, 3])
    >>> independent_rows(keys, np.array([9, 8, 7]), copies=True)
    array([0, 1, 2, 3, 4, 5])
    """
    codes, distinct = pd.factorize(keys if other is None else np.concatenate([keys, other]))
    own, theirs = (np.bincount(c, minlength=len(distinct)) for c in np.split(codes, [len(keys)]))
    if own.max() == 1:
        return np.arange(len(keys))
    if copies and (other is None or _stay_on_one_side(own, theirs)):
        is_mass = much_repeated(own) & (own > _POINT_MASS * len(keys))
        records = (own > 0) & (theirs == 0) & ~is_mass
        # The other rows were logged as often as the records were.
        allowed = np.where(records, 1, np.ceil(own / (own[records].mean() if records.any() else 1)))
    else:
        allowed = own // _loads(own[own > 0])
    codes = codes[: len(keys)]
    return np.flatnonzero(pd.Series(codes).groupby(codes).cumcount().to_numpy() < allowed[codes])


def much_repeated(counts: Array) -> Array:
    """Mark the distinct rows that are repeated far more often than the others."""
    return np.asarray(counts > _MUCH_REPEATED * np.median(counts[counts > 0]))


def _stay_on_one_side(own: Array, theirs: Array) -> bool:
    """Tell whether repeated rows are in both samples at most half as often as ties would be."""
    total = own + theirs
    share = own.sum() / total.sum()
    expected = np.sum(1 - share ** total[total > 1] - (1 - share) ** total[total > 1])
    return bool(np.count_nonzero((own > 0) & (theirs > 0)) <= expected / 2)


def _loads(counts: Array) -> int:
    divisor = int(np.gcd.reduce(counts))
    return divisor if divisor <= _MAX_LOADS and len(counts) >= _MIN_DISTINCT else 1
