"""Looks for every sign in every column, and keeps the one that explains each column best."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ovl_audit.causes.columns.cells import odd_cells, pile
from ovl_audit.causes.columns.distributions import (
    has_moved,
    negated,
    remapped,
    rescaled,
    shifted,
    swapped,
)
from ovl_audit.causes.columns.neighbours import Neighbours, shuffled
from ovl_audit.causes.columns.periods import ReferencePeriods
from ovl_audit.causes.columns.relations import Relations
from ovl_audit.causes.columns.suspect import SuspectColumn
from ovl_audit.causes.columns.table import ColumnPair
from ovl_audit.causes.columns.tuning import COLUMN_TUNING

#: Of signs that cover about as many rows, the earlier says more.
_PRECEDENCE = ("swapped", "pile", "negated", "rescaled", "far", "tiny", "new")
#: A column is slow, as the month is, if a batch spans fewer of its runs of one value than this.
_MIN_RUNS = 10


def find_suspects(
    columns: Sequence[ColumnPair],
    periods: ReferencePeriods,
    before: Neighbours,
    now: Neighbours,
    rows: int,
) -> list[SuspectColumn]:
    """Give the suspects in a batch with so many ``rows``.

    A column has at most two: one for its missing values, and one for those that it has.
    """
    relations = Relations(columns, periods)
    moved = [index for index, column in enumerate(columns) if has_moved(column, periods)]
    signs = list(swapped(moved, columns))
    for index, column in enumerate(columns):
        signs += odd_cells(index, column, periods)
        signs += filter(None, [rescaled(index, column, periods)])
    slow = {
        index
        for index, column in enumerate(columns)
        if periods.in_time_order and rows < _MIN_RUNS * before.run_length(column.before)
    }
    brisk = (index for index in range(len(columns)) if index not in slow)
    piles = [piled for index in brisk if (piled := pile(index, columns[index], periods))]
    odd = {each.column for each in (*signs, *piles)}
    real = {
        each.column: relations.is_real(each, odd - {each.column})
        for each in piles
        if each.sign == "pile"
    }
    signs += _weighed(piles, real, columns)
    for index in moved:
        column = columns[index]
        codes = None if real.get(index) else remapped(index, column)
        alone = relations.moved_alone(index)
        signs += filter(None, [negated(index, column), codes])
        signs += filter(None, [shifted(index, column, moved_alone=alone)])
    gaps = [each for each in signs if each.sign == "missing"]
    signs = [each for each in signs if each.sign != "missing"]
    signed = {each.column for each in signs}
    free = slow | {index for index in signed if _wanders(columns[index], periods)}
    found = _best([_doubted(each) if each.column in free else each for each in signs])
    found |= {each.column: each for each in shuffled(columns, periods, before, now, _sure(found))}
    # Stale values look rounded too, but rounding keeps a column's relations.
    rounded = {index for index, each in found.items() if each.sign == "rounded"}
    for each in relations.lost(_sure(found) - rounded):
        if each.is_sure or each.column not in found:
            found[each.column] = each
    return [*found.values(), *gaps]


def _sure(found: dict[int, SuspectColumn]) -> set[int]:
    return {index for index, each in found.items() if each.is_sure}


def _weighed(
    piles: Sequence[SuspectColumn],
    real: dict[int, bool | None],
    columns: Sequence[ColumnPair],
) -> Iterator[SuspectColumn]:
    """Leave out piles that are a real change in the mix of rows, and doubt those that may be."""
    for each in piles:
        if each.sign != "pile" or real[each.column] is False:
            yield each
        elif real[each.column] is None:
            column = columns[each.column]
            usual = np.mean(column.before == column.now[each.marked][0])
            is_constant = column.sorted_now[0] == column.sorted_now[-1]
            has_leapt = each.marked.mean() > COLUMN_TUNING.sure_factor * usual
            is_category = usual > 0 and column.is_discrete
            yield replace(each, is_sure=bool(is_constant or (has_leapt and not is_category)))


def _best(signs: Sequence[SuspectColumn]) -> dict[int, SuspectColumn]:
    by_column: dict[int, list[SuspectColumn]] = {}
    for each in signs:
        by_column.setdefault(each.column, []).append(each)
    best = {}
    for index, own in by_column.items():
        is_sure = any(each.is_sure for each in own)
        widest = max(each.share for each in own if each.is_sure == is_sure)
        close = [each for each in own if each.share >= COLUMN_TUNING.whole_share * widest]
        # An unsure change of unit still says best what a sure sign on the same rows has found.
        close = [each for each in close if each.is_sure == is_sure or each.sign == "rescaled"]
        best[index] = replace(min(close, key=_precedence), is_sure=is_sure)
    return best


def _precedence(suspect: SuspectColumn) -> int:
    return (*_PRECEDENCE, suspect.sign).index(suspect.sign)


def _wanders(column: ColumnPair, periods: ReferencePeriods) -> bool:
    """Tell whether a column leaves its range by itself, as a counter or an interest rate does."""
    if column.is_text or not periods.in_time_order:
        return False
    outside = periods.against_others(
        column.before, lambda others, own: float(np.mean((own < others[0]) | (own > others[-1])))
    )
    return bool(outside.max(initial=0) > COLUMN_TUNING.whole_share)


def _doubted(suspect: SuspectColumn) -> SuspectColumn:
    """Doubt a sign that a slow or wandering column would show sooner or later."""
    is_leap = suspect.factor and abs(np.log(suspect.factor)) > 2 * np.log(COLUMN_TUNING.sure_factor)
    if is_leap or suspect.sign in ("swapped", "pile"):
        return suspect
    return replace(suspect, is_sure=False)
