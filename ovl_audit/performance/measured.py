"""A metric's value on labelled rows, with its confidence interval."""

import math
from dataclasses import dataclass
from typing import Self

from scipy import stats

from ovl_audit.binomial import binomial_limits
from ovl_audit.stored_keys import stored_as

#: Each side of a 95% interval.
TAIL = 0.025


@stored_as("value low high error")
@dataclass(frozen=True)
class Measured:
    """A value with a 95% interval. ``error`` is its standard error, on the scale of loss."""

    value: float
    low: float
    high: float
    error: float

    @classmethod
    def of_score(cls, value: float, rows: float) -> Self:
        """Give the Clopper-Pearson interval for an effective number of rows (Korn and Graubard)."""
        value = min(max(value, 0.0), 1.0)
        low, high = binomial_limits(value * rows, rows, TAIL)
        # Two rows of each kind are added, or a perfect score would claim to have no error.
        eased = (value * rows + 2) / (rows + 4)
        return cls(value, float(low), float(high), math.sqrt(eased * (1 - eased) / rows))

    @classmethod
    def of_error(cls, value: float, standard_error: float, rows: int) -> Self:
        """Give a t interval on the log scale, since errors are skewed."""
        relative = standard_error / value if value > 0 else 0.0
        factor = math.exp(stats.t.isf(TAIL, rows - 1) * relative)
        return cls(value, value / factor, value * factor, relative)
