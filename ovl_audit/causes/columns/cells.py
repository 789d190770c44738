"""Signs that single cells show: missing, out of range, of a new kind, or piled on one value."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeAlias

import numpy as np

from ovl_audit.causes.columns.periods import ReferencePeriods
from ovl_audit.causes.columns.suspect import (
    SuspectColumn,
    broken_share,
    by_nearest,
    by_rank,
    on_all_values,
    same_row,
)
from ovl_audit.causes.columns.table import ColumnPair, share_of
from ovl_audit.causes.columns.tuning import COLUMN_TUNING
from ovl_audit.findings import Sign
from ovl_audit.spaces import Array

#: Marks the cells that are odd, given the sorted finite values of the reference.
_Rule: TypeAlias = Callable[[Array, Array], Array]

#: The usual range leaves out this share of the values at each end.
_TAIL = 0.005
#: Numbers this close, for their size, differ only in how they were written down.
_ROUNDING = 1e-4
#: Numbers with more values than this are no list of codes, so a new extreme is ordinary.
_MAX_CODES = 32


def odd_cells(index: int, column: ColumnPair, periods: ReferencePeriods) -> Iterator[SuspectColumn]:
    """Find kinds of cell that are far commoner now than in any period of the reference."""
    rules: dict[Sign, _Rule] = {"missing": _is_missing, "new": _is_new_category}
    if not column.is_text:
        has_codes = len(column.levels) <= _MAX_CODES
        new = partial(_is_new_number, has_codes=has_codes)
        rules |= {"negated": _is_negated, "far": _is_far, "tiny": _is_tiny, "new": new}
    for sign, rule in rules.items():
        # A continuous column's values are all new, and always were.
        if sign == "new" and len(column.levels) > len(column.sorted_before) / 4:
            continue
        marked = rule(column.sorted_before, column.now)
        if np.count_nonzero(marked) <= COLUMN_TUNING.least_share * len(marked):
            continue
        odd_before = np.zeros(len(column.before), bool)
        for rows, others in periods.left_out(column.before):
            odd_before[rows] = rule(others, column.before[rows])
        usual = periods.shares(odd_before)
        # Numbers that are often new are on no fixed list, so they cannot have left it.
        if sign == "new" and not column.is_text and usual.max() > COLUMN_TUNING.rare_share:
            continue
        if _is_beyond(float(marked.mean()), usual, periods):
            yield _odd(index, sign, column, marked, float(usual.mean()))


def pile(index: int, column: ColumnPair, periods: ReferencePeriods) -> SuspectColumn | None:
    """Find the value whose share grew most, if no period of the reference has such a pile."""
    now = column.sorted_now
    fewest = 1 + int(COLUMN_TUNING.least_share * len(now))
    if not (len(column.sorted_before) and (now[fewest:] == now[:-fewest]).any()):
        return None
    value, excess = _largest_pile(column.sorted_before, column.sorted_now)
    marked = column.now == value
    if min(excess, marked.mean()) <= COLUMN_TUNING.least_share:
        return None
    share = float(share_of(column.sorted_now, np.array(value)))
    usual = periods.shares(column.before == value, among=np.isfinite(column.before))
    if not _is_beyond(share, usual, periods):
        return None
    if share == 1:
        # A column that changes seldom, such as the month, is constant in some periods too.
        tops = periods.against_others(column.before, lambda _, own: share_of(own, own).max())
        if tops.max(initial=0) > 1 - 2 * COLUMN_TUNING.least_share:
            return None
    else:
        piles = periods.against_others(column.before, lambda a, b: _largest_pile(a, b)[1])
        if excess <= periods.limit(piles) + COLUMN_TUNING.least_share:
            return None
    if share < 1 and not column.is_text and _took_its_neighbours(column, value, excess):
        pair = by_nearest(column.before, column.now)
        # A batch of only some codes, such as some hours of the day, looks the same.
        is_sure = len(column.levels) > _MAX_CODES
        return SuspectColumn(
            index, "rounded", *on_all_values(column.now), pair=pair, is_sure=is_sure
        )
    broken = broken_share(share, float(usual.mean())) * len(column.sorted_now) / len(marked)
    return SuspectColumn(index, "pile", marked, broken)


def _is_beyond(share: float, usual: Array, periods: ReferencePeriods) -> bool:
    if share == 1:
        return bool(usual.max(initial=0) < 1 - COLUMN_TUNING.least_share)
    return share > periods.share_limit(usual)


def _odd(index: int, sign: Sign, column: ColumnPair, marked: Array, usual: float) -> SuspectColumn:
    share = broken_share(float(marked.mean()), usual)
    if sign == "missing" or column.is_text:
        return SuspectColumn(index, sign, marked, share, pair=same_row)
    pair = by_rank(column.before, column.now)
    if sign == "negated":
        pair = by_nearest(-column.before, np.where(marked | (column.now == 0), column.now, np.nan))
    if marked.sum() >= COLUMN_TUNING.whole_share * np.sum(~np.isnan(column.now)):
        marked, share = on_all_values(column.now)
    return SuspectColumn(index, sign, marked, share, pair=pair)


def _is_missing(known: Array, values: Array) -> Array:
    return np.isnan(values)


def _is_far(known: Array, values: Array) -> Array:
    if not len(known):
        return np.isinf(values)
    edge = int(_TAIL * len(known))
    low = known[edge]
    high = known[-1 - edge]
    reach = COLUMN_TUNING.far_spans * (high - low)
    outside = (values < low - reach) | (values > high + reach)
    if outside.any():
        outside[outside] = share_of(known, values[outside]) == 0
    return np.asarray(outside)


def _is_negated(known: Array, values: Array) -> Array:
    """Mark the negative values of a column that had none, if they mirror its usual ones.

    A temperature that falls below zero does not: most of its negative values are close to zero.
    """
    negative = (values < 0) & np.isfinite(values)
    if not len(known) or known[0] < 0 or known[-1] == 0 or not negative.any():
        return np.zeros(len(values), bool)
    positive = known[known > 0]
    mirrored = -values[negative]
    low, high = positive[(np.array([0.1, 0.995]) * len(positive)).astype(np.intp)]
    fits = np.mean((mirrored >= low / 2) & (mirrored <= 2 * high)) > COLUMN_TUNING.whole_share
    return np.asarray(negative & fits)


def _is_tiny(known: Array, values: Array) -> Array:
    sizes = np.abs(known[known != 0])
    if not len(sizes):
        return np.zeros(len(values), bool)
    edge = int(4 * _TAIL * len(sizes))
    smallest = np.partition(sizes, edge)[edge] / COLUMN_TUNING.tiny_factor
    return np.asarray((values != 0) & (np.abs(values) < smallest))


def _is_new_category(known: Array, values: Array) -> Array:
    return np.asarray((share_of(known, values) == 0) & ~np.isnan(values))


def _is_new_number(known: Array, values: Array, *, has_codes: bool) -> Array:
    if not len(known):
        return np.isfinite(values)
    slack = _ROUNDING * np.abs(np.nan_to_num(values, posinf=0, neginf=0))
    is_new = known.searchsorted(values - slack) == known.searchsorted(values + slack, "right")
    is_inside = (values > known[0]) & (values < known[-1])
    if np.all(known == np.rint(known)):
        is_inside |= np.isfinite(values) & (values != np.rint(values))
    return np.asarray(is_new & (np.isfinite(values) if has_codes else is_inside))


def _largest_pile(known: Array, values: Array) -> tuple[float, float]:
    """Give the value whose share most exceeds its share of the ``known`` ones, and that excess."""
    levels, counts = np.unique(values, return_counts=True)
    excess = counts / len(values) - share_of(known, levels)
    return float(levels[excess.argmax()]), float(excess.max())


def _took_its_neighbours(column: ColumnPair, value: float, excess: float) -> bool:
    """Tell whether a pile holds the values that used to lie around it, and are now gone."""
    now = column.sorted_now
    known = column.sorted_before
    below = now[now < value].max(initial=-np.inf)
    above = now[now > value].min(initial=np.inf)
    is_nearest = (known >= (below + value) / 2) & (known <= (value + above) / 2)
    gone = np.mean(is_nearest & (known != value))
    return bool(gone >= excess / 2 and known[0] <= value <= known[-1])
