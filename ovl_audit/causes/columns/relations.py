"""How columns go together. A column that was joined to the wrong rows no longer does."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ovl_audit.causes.columns.periods import ReferencePeriods
from ovl_audit.causes.columns.suspect import SuspectColumn, at_random, by_nearest, on_all_values
from ovl_audit.causes.columns.table import FEW_LEVELS, ColumnPair
from ovl_audit.causes.columns.tuning import COLUMN_TUNING
from ovl_audit.spaces import Array

#: A continuous column is cut at these quantiles. The last bin of all holds the missing values.
_CUTS = np.arange(1, 6) / 6
_BINS = FEW_LEVELS + 1
#: Up to this many columns, every pair is tried. Beyond it each gets its few likeliest partners.
_ALL_PAIRS = 20
_PARTNERS = 3
#: Correlations that only choose partners are taken from this many rows, clipped at the outer two
#: of these quantiles.
_GLANCE_ROWS = 1000
_CLIPPED = np.array([0.02, 0.5, 0.98])
#: Added to a bin's share before dividing by it, so that nearly empty bins weigh little.
_SMOOTHING = 0.02
#: Standard errors from which a difference is taken to be real.
_CLEAR_Z = 4.0


@dataclass(frozen=True)
class _Strength:
    """How strongly each period, and the batch, shows the reference's pattern of some relations."""

    usual: Array
    now: float

    @property
    def kept(self) -> float:
        return self.now / float(self.usual.mean())


class Relations:
    """The columns that each one goes with, in the reference and now."""

    def __init__(self, columns: Sequence[ColumnPair], periods: ReferencePeriods) -> None:
        self._columns = columns
        self._periods = periods

    def moved_alone(self, index: int) -> bool:
        """Tell whether a column has close partners, and none of them moved."""
        sizes = np.abs(self._correlations[index])
        close = np.flatnonzero(sizes >= COLUMN_TUNING.close_correlation).tolist()
        moves = [self._columns[other].distance for other in close]
        return bool(moves) and max(moves) < COLUMN_TUNING.moved_distance

    def is_real(self, suspect: SuspectColumn, ignored: Collection[int]) -> bool | None:
        """Tell whether the rows of a pile look like the reference's rows with that value.

        If they do, there are really more such rows. None if the other columns cannot tell.
        """
        column = self._columns[suspect.column]
        holds = column.before == column.now[suspect.marked][0]
        others = [other for other in self._partners[suspect.column] if other not in ignored]
        if min(holds.sum(), (~holds).sum()) < 10 * _PARTNERS or not others:
            return None
        scores = [self._likeness(self._columns[other], holds) for other in others]
        scores.sort(key=lambda score: -score[0].var())
        before, now = (np.sum(side, axis=0) for side in zip(*scores[:_PARTNERS], strict=True))
        gap = before[holds].mean() - before[~holds].mean()
        broken = suspect.share / suspect.marked.mean() * (1 - holds.mean())
        noise = before.var() * (1 / holds.sum() + 1 / suspect.marked.sum())
        # A season moves the other columns too, and so makes any rows look more or less alike.
        seasons = self._periods.shares(before - gap * holds)
        if gap * broken <= self._periods.limit(seasons, noise) - seasons.mean():
            return None
        return bool(before[holds].mean() - now[suspect.marked].mean() < gap * broken / 2)

    def lost(self, ignored: Collection[int]) -> Iterator[SuspectColumn]:
        """Find the columns whose relations weakened, blaming the one that lost most first."""
        # A batch of one kind of row has other relations, so columns that moved are left out.
        live = {
            index
            for index, column in enumerate(self._columns)
            if index not in ignored
            and column.distance < COLUMN_TUNING.moved_distance
            and len(column.sorted_now)
            and column.sorted_now[0] < column.sorted_now[-1]
        }
        strengths = self._strengths(live)
        while weak := [index for index in live if self._is_weak(strengths[index].values())]:
            blamed = [index for index in weak if self._is_to_blame(index, strengths)]
            index = min(blamed or weak, key=lambda own: _total(strengths[own].values()).kept)
            yield self._suspect(index, _total(strengths[index].values()), is_blamed=bool(blamed))
            live.remove(index)
            # Where it is not clear which of two broke, the other is a suspect too.
            for other in strengths[index] if blamed else ():
                del strengths[other][index]

    def _suspect(self, index: int, total: _Strength, *, is_blamed: bool) -> SuspectColumn:
        column = self._columns[index]
        marked, share = on_all_values(column.now)
        is_sure = is_blamed and total.kept < COLUMN_TUNING.lost
        if total.kept < -COLUMN_TUNING.lost and not column.is_text:
            pair = by_nearest(-column.before, column.now)
            return SuspectColumn(index, "reversed", marked, share, pair=pair, is_sure=is_sure)
        share *= 1 if total.kept < COLUMN_TUNING.lost else 1 - total.kept
        return SuspectColumn(index, "unrelated", marked, share, pair=at_random, is_sure=is_sure)

    def _is_weak(self, parts: Collection[_Strength], least: float | None = None) -> bool:
        if not parts:
            return False
        total = _total(parts)
        usual = float(total.usual.mean())
        if usual < (least or COLUMN_TUNING.least_strength) or total.kept >= COLUMN_TUNING.weakened:
            return False
        return -total.now > self._periods.limit(-total.usual, usual / self._periods.rows)

    def _is_to_blame(self, index: int, strengths: dict[int, dict[int, _Strength]]) -> bool:
        """Tell whether it lost more than one relation, or its partner lost only that one."""
        own = strengths[index]
        partner = max(own, key=lambda other: own[other].usual.mean())
        if self._is_weak([part for other, part in own.items() if other != partner], 1e-9):
            return True
        theirs = [part for other, part in strengths[partner].items() if other != index]
        if not theirs:
            return False
        total = _total(theirs)
        noise = np.sqrt(total.usual.mean() / self._periods.rows)
        return bool(total.kept > COLUMN_TUNING.weakened and total.now > _CLEAR_Z * noise)

    def _strengths(self, live: Collection[int]) -> dict[int, dict[int, _Strength]]:
        """Measure each relation that every period of the reference has."""
        periods = self._periods
        pairs = {
            (min(own, other), max(own, other))
            for own in self._worth_testing(live)
            for other in self._partners[own]
            if other in live
        }
        used = {index for pair in pairs for index in pair}
        bins = {index: self._bins_by_period(self._columns[index]) for index in used}
        # The batch is one more period.
        count = len(periods.members)
        period = np.concatenate([periods.period, np.full(periods.rows, count)]) * _BINS**2
        found: dict[int, dict[int, _Strength]] = {index: {} for index in live}
        for first, second in sorted(pairs):
            cells = period + bins[first] * _BINS + bins[second]
            tables = _residuals(np.bincount(cells, minlength=(count + 1) * _BINS**2))
            before = tables[:-1]
            total = before.sum(axis=0)
            usual = np.sum(before * (total - before), axis=1) / (count - 1)
            is_clear = usual.mean() > _CLEAR_Z * usual.std(ddof=1) / np.sqrt(count)
            if is_clear and usual.min() > usual.mean() / 5:
                strength = _Strength(usual, float(tables[-1] @ total / count))
                found[first][second] = strength
                found[second][first] = strength
        return found

    def _worth_testing(self, live: Collection[int]) -> Collection[int]:
        """In a wide table, choose the columns whose correlations weakened, and their partners."""
        if len(self._columns) <= _ALL_PAIRS:
            return live
        now = _standardised([(column.now, column.sorted_now) for column in self._columns])
        chosen = set()
        for own in live:
            others = [other for other in self._partners[own] if other in live]
            usual = self._correlations[own, others]
            if (now[others] @ now[own]) @ usual < COLUMN_TUNING.weakened * (usual @ usual):
                chosen |= {own, *others}
        return chosen

    def _bins_by_period(self, column: ColumnPair) -> Array:
        """Bin a number by its rank within its own period, so that a season does not move it."""
        if column.is_discrete:
            return _level_bins(column, np.concatenate([column.before, column.now]))
        before = np.empty(len(column.before), np.intp)
        for rows in self._periods.members if self._periods.in_time_order else [slice(None)]:
            values = column.before[rows]
            before[rows] = _rank_bins(np.sort(values[np.isfinite(values)]), values)
        return np.concatenate([before, _rank_bins(column.sorted_now, column.now)])

    @staticmethod
    def _likeness(other: ColumnPair, holds: Array) -> tuple[Array, Array]:
        """Give each row, before and now, the chance of the value by one other column."""
        both = np.concatenate([other.before, other.now])
        is_discrete = other.is_discrete
        bins = _level_bins(other, both) if is_discrete else _rank_bins(other.sorted_before, both)
        before = bins[: len(holds)]
        excess = np.bincount(before, holds - holds.mean(), _BINS)
        chances = excess / (np.bincount(before, minlength=_BINS) + _SMOOTHING * len(holds))
        return chances[before], chances[bins[len(holds) :]]

    @cached_property
    def _correlations(self) -> Array:
        """The correlations of the reference's columns, with 0 for a column and itself."""
        before = _standardised([(column.before, column.sorted_before) for column in self._columns])
        correlations = before @ before.T
        np.fill_diagonal(correlations, 0)
        return np.asarray(correlations)

    @cached_property
    def _partners(self) -> list[list[int]]:
        count = len(self._columns)
        if count <= _ALL_PAIRS:
            return [[other for other in range(count) if other != own] for own in range(count)]
        sizes = np.abs(self._correlations)
        best = np.argpartition(-sizes, _PARTNERS, axis=1)[:, :_PARTNERS]
        chance = _CLEAR_Z / np.sqrt(min(_GLANCE_ROWS, len(self._columns[0].before)))
        return [row[sizes[own, row] > chance].tolist() for own, row in enumerate(best)]


def _standardised(columns: Sequence[tuple[Array, Array]]) -> Array:
    """Scale columns, each given with its sorted values, so that their products are correlations.

    Extreme values are clipped, and missing ones become the median.
    """
    values = np.array([own[:_GLANCE_ROWS] for own, _ in columns])
    marks = [
        ordered[(_CLIPPED * len(ordered)).astype(np.intp)] if len(ordered) else np.zeros(3)
        for _, ordered in columns
    ]
    low, median, high = np.array(marks).T[:, :, None]
    values = np.where(np.isnan(values), median, values.clip(low, high))
    values -= values.mean(axis=1, keepdims=True)
    values /= np.maximum(np.linalg.norm(values, axis=1, keepdims=True), 1e-300)
    return np.asarray(np.nan_to_num(values), np.float32)


def _total(parts: Collection[_Strength]) -> _Strength:
    usual = np.sum([part.usual for part in parts], axis=0)
    return _Strength(usual, sum(part.now for part in parts))


def _residuals(counts: Array) -> Array:
    """Give each table's standardised residuals. Their squares add up to its contingency."""
    tables = counts.reshape(-1, _BINS, _BINS)[:, :-1, :-1]
    shares = tables / np.maximum(tables.sum(axis=(1, 2), keepdims=True), 1)
    rows = shares.sum(axis=2, keepdims=True)
    columns = shares.sum(axis=1, keepdims=True)
    residuals = (shares - rows * columns) / np.sqrt((rows + _SMOOTHING) * (columns + _SMOOTHING))
    return np.asarray(residuals.reshape(len(tables), -1))


def _rank_bins(ordered: Array, values: Array) -> Array:
    edges = ordered[(_CUTS * len(ordered)).astype(np.intp)] if len(ordered) else ordered
    return np.where(np.isnan(values), _BINS - 1, edges.searchsorted(values))


def _level_bins(column: ColumnPair, values: Array) -> Array:
    """Give each of the commonest values a bin. The others count as missing."""
    levels, counts = np.unique(column.sorted_before, return_counts=True)
    kept = np.r_[np.sort(levels[np.argsort(-counts, kind="stable")[:FEW_LEVELS]]), np.nan]
    places = kept.searchsorted(values)
    return np.where(kept[places] == values, places, _BINS - 1)
