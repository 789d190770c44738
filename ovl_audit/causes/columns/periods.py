"""Cuts the reference into periods like the current batch, which show how far a statistic moves."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from ovl_audit.causes.columns.tuning import COLUMN_TUNING
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

#: A reference without windows is cut into this many, and more windows than this are joined.
_WINDOWS = 8
#: These bound the number of periods, and the noise of each.
_MAX_PERIODS = 48
_MIN_ROWS = 50
#: The number of columns that the tuned level is for.
_COLUMNS_AT_LEVEL = 10


@dataclass(frozen=True)
class ReferencePeriods:
    """The period of each reference row, and what a limit needs to know of the current batch.

    Attributes
    ----------
    window, period
        Each row's numbers. A period lies within one window, and is left out together with it.
    in_time_order
        Whether they are stretches of time. If not, they are random parts.
    rows
        How many current rows are compared.
    shortness
        How many times longer a period is than the batch, and at least 1.
    level
        The chance that one more period would pass a limit.
    """

    window: Array
    period: Array
    in_time_order: bool
    rows: int
    shortness: float
    level: float

    @classmethod
    def of(
        cls, rows: Rows, *, in_time_order: bool, total: int, batch: int, sampled: int, columns: int
    ) -> Self:
        """Cut a random sample of ``total`` reference rows, for ``sampled`` rows of a ``batch``."""
        level = COLUMN_TUNING.level * min(1.0, _COLUMNS_AT_LEVEL / columns)
        if not in_time_order or rows.positions is None:
            parts = np.arange(len(rows)) % _WINDOWS
            return cls(parts, parts, False, sampled, 1.0, level)
        named = rows.window
        if named is None or len(np.unique(named[named >= 0])) < 3:
            named = _cut(rows.positions, _WINDOWS)
        # Rows in no window join the first.
        named = np.unique(np.maximum(named, named[named >= 0].min()), return_inverse=True)[1]
        count = int(named.max()) + 1
        most = max(3, min(_MAX_PERIODS, len(rows) // _MIN_ROWS))
        stretch = named * min(count, most) // count
        count = min(count, most)
        pieces = int(np.clip(round(total / count / batch), 1, most // count))
        period = stretch * pieces
        for number in range(count):
            own = stretch == number
            period[own] += _cut(rows.positions[own], min(pieces, max(own.sum() // _MIN_ROWS, 1)))
        period = np.unique(period, return_inverse=True)[1]
        window = stretch * min(count, _WINDOWS) // count
        shortness = max(1.0, total / (int(period.max()) + 1) / batch)
        return cls(window, period, True, sampled, shortness, level)

    @cached_property
    def members(self) -> list[Array]:
        """The rows of each period."""
        return [np.flatnonzero(self.period == number) for number in range(self.period.max() + 1)]

    def shares(self, marked: Array, among: Array | None = None) -> Array:
        """Give each period's mean of the marks, perhaps ``among`` some of its rows."""
        if among is None:
            return np.asarray(np.bincount(self.period, marked) / np.bincount(self.period))
        counts = np.bincount(self.period, among)
        return np.asarray(np.bincount(self.period, marked & among)[counts > 0] / counts[counts > 0])

    def left_out(self, values: Array) -> Iterator[tuple[Array, Array]]:
        """Give the rows of each window, with the sorted finite values of all the others."""
        order = np.argsort(values)
        order = order[np.isfinite(values[order])]
        for number in range(self.window.max() + 1):
            yield np.flatnonzero(self.window == number), values[order[self.window[order] != number]]

    def against_others(self, values: Array, compare: Callable[[Array, Array], float]) -> Array:
        """Compare the sorted finite values of the other windows with those of each period."""
        found = []
        for rows, others in self.left_out(values):
            for number in np.unique(self.period[rows]):
                own = values[self.members[number]]
                own = np.sort(own[np.isfinite(own)])
                if len(own) and len(others):
                    found.append(compare(others, own))
        return np.array(found)

    def limit(self, usual: Array, noise: float = 0.0) -> float:
        """Give a t prediction limit for the batch, or the highest usual value if that is more.

        ``noise`` is the variance from sampling the batch's own rows.
        """
        count = len(usual)
        if count < 2:
            return math.inf
        variance = np.var(usual, ddof=1) * (self.shortness + 1 / count) + noise
        # Two more degrees of freedom, or three windows would let nothing pass.
        reach = -special.stdtrit(count + 2, self.level) * math.sqrt(variance)
        return float(max(usual.max(), usual.mean() + reach))

    def share_limit(self, usual: Array) -> float:
        """Give the share of the rows that a sign must pass. It is found on the arcsine scale."""
        angle = self.limit(np.arcsin(np.sqrt(usual.clip(0, 1))), 1 / (4 * self.rows))
        highest = usual.max(initial=0) + COLUMN_TUNING.least_share
        return float(max(math.sin(min(angle, math.pi / 2)) ** 2, highest))


def _cut(positions: Array, count: int) -> Array:
    """Number equal stretches of the rows, in the order of their positions."""
    return np.asarray(np.argsort(np.argsort(positions)) * count // len(positions))
