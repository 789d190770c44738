"""A column that shows a sign of being broken, and how to break a reference row likewise.

A sign is unsure where a real change in the world could look the same. That holds for

- more rows of a known category, when no other column predicts it;
- a small change of scale, or a shift in a column with no close relative;
- relations that weakened but are not lost, or a lost one where either column may be at fault;
- new values in a column that changes seldom or keeps leaving its range, such as an interest rate.
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias

import numpy as np

from ovl_audit.findings import Sign
from ovl_audit.spaces import Array

#: Takes current rows and the reference rows matched with them. Gives for each reference row the
#: current row whose cell it gets.
Pairing: TypeAlias = Callable[[Array, Array], Array]


def same_row(current: Array, matched: Array) -> Array:
    """Copy each cell as it is, for a fault that leaves no trace of the true value."""
    return current


def at_random(current: Array, matched: Array) -> Array:
    """Copy the cell of some other row, since it is not known which rows hold a wrong one."""
    return np.roll(current, 1)


def by_rank(before: Array, now: Array) -> Pairing:
    """Give the reference row with the k-th lowest key the cell with the k-th lowest.

    That repeats any change which keeps the order of the values, without knowing the change.
    """

    def pair(current: Array, matched: Array) -> Array:
        sources = np.full(len(matched), -1)
        known = np.flatnonzero(~np.isnan(before[matched]))
        ordered = current[np.argsort(now[current], kind="stable")]
        places = (np.arange(len(known)) + 0.5) * len(ordered) / max(len(known), 1)
        sources[known[np.argsort(before[matched[known]])]] = ordered[places.astype(np.intp)]
        return np.asarray(sources)

    return pair


def by_nearest(before: Array, now: Array) -> Pairing:
    """Give each reference row the current cell that is nearest to its own value in ``before``.

    That repeats rounding or a cap, and any change that can be applied to ``before`` itself.
    """
    present = np.flatnonzero(np.isfinite(now))
    levels, first = np.unique(now[present], return_index=True)
    edges = levels[1:] / 2 + levels[:-1] / 2

    def pair(current: Array, matched: Array) -> Array:
        values = before[matched]
        return np.where(np.isnan(values), -1, present[first[edges.searchsorted(values)]])

    return pair


@dataclass(frozen=True)
class SuspectColumn:
    """One sign in one column.

    Attributes
    ----------
    marked, share
        The current rows that show it, and the share of all rows that seem broken. Some of the
        marked rows would show it anyway.
    pair
        Chooses the cells to copy. It gives -1 for a row that stays as it is.
    is_sure
        False if a real change in the world could look the same. It then raises no alarm.
    factor
        The ratio of the values to the usual ones, if they have one.
    other
        The column that it is swapped with.
    """

    column: int
    sign: Sign
    marked: Array
    share: float
    _: KW_ONLY
    pair: Pairing = same_row
    is_sure: bool = True
    factor: float | None = None
    other: int | None = None


def on_all_values(now: Array) -> tuple[Array, float]:
    """Mark every row that has a value, and give their share."""
    present = ~np.isnan(now)
    return present, float(present.mean())


def broken_share(now: float, usual: float) -> float:
    """Give the share of rows that are broken, if the rest are marked as often as usual.

    >>> round(broken_share(0.6, 0.2), 2)
    0.5
    """
    return max(now - usual, 0.0) / max(1 - usual, 1e-12)
