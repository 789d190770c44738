"""A metric's value on labelled rows, with its confidence interval."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import stdtrit

from ovl_audit.binomial import binomial_limits
from ovl_audit.spaces import Array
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
    def of_classes(cls, values: Array, rows: float, classes: int) -> Self:
        """Average a score over classes. One that has no value could lie anywhere from 0 to 1."""
        mean = cls.of_score(float(values.mean()), rows)
        share = len(values) / classes
        return cls(mean.value, mean.low * share, mean.high * share + 1 - share, mean.error)

    @classmethod
    def of_error(cls, value: float, standard_error: float, rows: float) -> Self:
        """Give a t interval on the log scale, since errors are skewed."""
        relative = standard_error / value if value > 0 else 0.0
        factor = math.exp(min(-stdtrit(max(rows - 1, 1), TAIL) * relative, 100))
        return cls(value, value / factor, value * factor, relative)

    @classmethod
    def of_mean(cls, errors: Array, weights: Array | None) -> Self | None:
        """Give the mean of some rows' errors. One row says nothing of their spread."""
        if len(errors) < 2:
            return None
        weights = np.ones(len(errors)) if weights is None else weights
        return cls.of_error(*mean_with_error(errors, weights), effective_rows(weights))


def mean_with_error(values: Array, weights: Array) -> tuple[float, float]:
    """Give a weighted mean and its standard error."""
    mean = float(np.average(values, weights=weights))
    rows = effective_rows(weights)
    variance = np.sum((weights * (values - mean)) ** 2) / weights.sum() ** 2
    return mean, math.sqrt(variance * rows / max(rows - 1, 1))


def effective_rows(weights: Array) -> float:
    """Give the number of equal rows that say as much as these weighted ones (Kish, 1965).

    >>> effective_rows(np.array([2.0, 2.0, 2.0])), effective_rows(np.array([3.0, 1.0]))
    (3.0, 1.6)
    """
    return float(weights.sum() ** 2 / (weights @ weights)) if weights.any() else 0.0


def effective_trials(hits: Array, total: Array, squared_hits: Array, squared_total: Array) -> Array:
    """Give the effective number of rows behind a weighted proportion.

    The arguments are sums of the weights and of their squares, over the hits and over all rows.
    The result is Kish's number, or less where the heavy rows fall on the rarer outcome.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        share = hits / total
        spread = (1 - share) ** 2 * squared_hits + share**2 * (squared_total - squared_hits)
        by_variance = np.where(hits * (total - hits) > 0, hits * (total - hits) / spread, np.inf)
        return np.where(total > 0, np.clip(by_variance, 1, total**2 / squared_total), 0.0)
