"""Signs that a column shows as a whole: another unit, sign or codes, or another column's values."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ovl_audit.causes.columns.periods import ReferencePeriods
from ovl_audit.causes.columns.suspect import SuspectColumn, by_nearest, by_rank, on_all_values
from ovl_audit.causes.columns.table import ColumnPair, distance, share_of
from ovl_audit.causes.columns.tuning import COLUMN_TUNING
from ovl_audit.spaces import Array

#: The quantiles at which two samples are compared.
_QUANTILES = np.array([0.15, 0.3, 0.5, 0.7, 0.85])
_MEDIAN = 2
#: Fewer values have no quantiles to speak of.
_MIN_VALUES = 20


def has_moved(column: ColumnPair, periods: ReferencePeriods) -> bool:
    """Tell whether a column moved far, and clearly further than any period of the reference."""
    if column.distance < COLUMN_TUNING.moved_distance or len(column.sorted_now) < _MIN_VALUES:
        return False
    compare = partial(distance, is_discrete=column.is_discrete)
    usual = periods.against_others(column.before, compare)
    noise = math.sqrt(-math.log(periods.level) / (2 * len(column.sorted_now)))
    return bool(column.distance > usual.max(initial=0) + max(noise, COLUMN_TUNING.least_share))


def rescaled(index: int, column: ColumnPair, periods: ReferencePeriods) -> SuspectColumn | None:
    """Find values that are all one multiple of the usual ones."""
    if column.is_text or not len(now := column.sorted_now) or now[0] == now[-1]:
        return None
    ratios = _log_ratios(column.sorted_before, now)
    size = float(ratios[_MEDIAN])
    if not abs(size) >= math.log(COLUMN_TUNING.possible_factor) or np.ptp(ratios) > abs(size) / 2:
        return None
    usual = periods.against_others(column.before, lambda a, b: _log_ratios(a, b)[_MEDIAN])
    usual = usual[np.isfinite(usual)]
    noise = float(np.var(np.log(np.abs(column.sorted_now[column.sorted_now != 0]))))
    limit = periods.limit(np.sign(size) * usual, 2 * noise / np.count_nonzero(column.sorted_now))
    if abs(size) <= limit:
        return None
    return SuspectColumn(
        index,
        "rescaled",
        *on_all_values(column.now),
        pair=by_nearest(column.before * math.exp(size), column.now),
        is_sure=abs(size) >= math.log(COLUMN_TUNING.sure_factor),
        factor=math.exp(size),
    )


def negated(index: int, column: ColumnPair) -> SuspectColumn | None:
    """Find a column that moved, and that fits the reference once its sign is changed back."""
    if column.is_text or not _explains(column.sorted_before, -column.sorted_now[::-1], column):
        return None
    pair = by_nearest(-column.before, column.now)
    return SuspectColumn(index, "negated", *on_all_values(column.now), pair=pair)


def remapped(index: int, column: ColumnPair) -> SuspectColumn | None:
    """Find a column that moved, and whose codes have each other's usual shares."""
    if not column.is_discrete:
        return None
    sides = column.sorted_before, column.sorted_now
    levels = np.unique(np.concatenate(sides))
    before, now = (share_of(side, levels) for side in sides)
    misfit = np.abs(np.sort(before) - np.sort(now)).sum() / 2
    # Two shares can trade places by chance, so they must do it more exactly.
    needed = COLUMN_TUNING.better_fit * (2 if len(levels) == 2 else 1)
    if needed * misfit >= column.distance or now.max() == 1:
        return None
    # If the categories that remain kept their shares, the others only got new names.
    changes = np.abs(before - now)[(before > 0) & (now > 0)]
    if column.is_text and len(changes) and needed * changes.sum() / 2 < column.distance:
        return None
    keys = [
        np.where(
            np.isnan(values),
            np.nan,
            np.argsort(np.argsort(shares))[levels.searchsorted(values).clip(0, len(levels) - 1)],
        )
        for values, shares in ((column.before, before), (column.now, now))
    ]
    return SuspectColumn(index, "remapped", *on_all_values(column.now), pair=by_rank(*keys))


def swapped(moved: Sequence[int], columns: Sequence[ColumnPair]) -> Iterator[SuspectColumn]:
    """Find two columns that moved, each of which now fits the other's reference."""
    numeric = [index for index in moved if not columns[index].is_text]
    if len(numeric) < 2:
        return
    before = np.array([_quantiles(columns[index].sorted_before) for index in numeric])
    now = np.array([_quantiles(columns[index].sorted_now) for index in numeric])
    taken: set[int] = set()
    for place, first in enumerate(numeric):
        # Only the likeliest partner is tested, so that the cost does not grow with the square.
        gaps = _relative_gap(before, now[place]) + _relative_gap(now, before[place])
        gaps[place] = np.inf
        second = numeric[int(gaps.argmin())]
        both = ((first, second), (second, first))
        if taken & {first, second} or not all(
            _explains(columns[other].sorted_before, columns[own].sorted_now, columns[own])
            for own, other in both
        ):
            continue
        taken |= {first, second}
        for own, other in both:
            values = columns[own].now
            pair = by_nearest(columns[other].before, values)
            yield SuspectColumn(own, "swapped", *on_all_values(values), pair=pair, other=other)


def shifted(index: int, column: ColumnPair, *, moved_alone: bool) -> SuspectColumn | None:
    """Find a column that moved out of its range, or far away from those that it goes with."""
    known = column.sorted_before
    now = column.sorted_now
    if column.is_discrete:
        return None
    outside = np.mean((now < known[0]) | (now > known[-1]))
    is_alone = moved_alone and column.distance >= 2 * COLUMN_TUNING.moved_distance
    if not is_alone and outside < COLUMN_TUNING.whole_share:
        return None
    pair = by_rank(column.before, column.now)
    return SuspectColumn(index, "shifted", *on_all_values(column.now), pair=pair, is_sure=is_alone)


def _explains(known: Array, undone: Array, column: ColumnPair) -> bool:
    return COLUMN_TUNING.better_fit * distance(known, undone) < column.distance


def _quantiles(ordered: Array) -> Array:
    return np.asarray(ordered[(_QUANTILES * len(ordered)).astype(np.intp)])


def _relative_gap(many: Array, one: Array) -> Array:
    return np.asarray((np.abs(many - one) / (np.abs(many) + np.abs(one) + 1e-300)).sum(axis=1))


def _log_ratios(known: Array, values: Array) -> Array:
    """Compare the sizes of the values that are not zero, at each quantile. NaN if they are few."""
    sizes = [np.sort(np.abs(side[side != 0])) for side in (known, values)]
    if min(map(len, sizes)) < _MIN_VALUES:
        return np.full(len(_QUANTILES), np.nan)
    return np.asarray(np.log(_quantiles(sizes[1])) - np.log(_quantiles(sizes[0])))
