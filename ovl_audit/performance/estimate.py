"""A metric's estimate without labels, and how far off it may be."""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import Self

from scipy import stats

from ovl_audit.findings import ColumnCost
from ovl_audit.performance.backtest import Backtest
from ovl_audit.performance.measured import TAIL
from ovl_audit.performance.metrics import METRICS, as_loss, from_loss
from ovl_audit.performance.tuning import ESTIMATE
from ovl_audit.stored_keys import stored_as

#: The half-width of a 95% interval, in standard deviations.
Z = float(stats.norm.isf(TAIL))


@dataclass(frozen=True)
class Shift:
    """How a batch stands to the reference, as shares from 0 to 1.

    Attributes
    ----------
    apart, outlying
        Its mass that does not overlap the reference, and its rows beyond the reference's range.
    moving
        How far the reference's own windows fail to overlap one another.
    """

    apart: float = 0.0
    outlying: float = 0.0
    moving: float = 0.0

    @property
    def risk(self) -> float:
        """The share of the greatest variance that the estimate's error may have here.

        More of some familiar rows, in data that had stood still, is what the loss model is best
        at. Rows that it has never seen, or a world that keeps changing, are not.
        """
        novelty = ESTIMATE.novelty_weight * (self.moving + self.outlying)
        return self.apart * min(1.0, ESTIMATE.covariate_share + novelty)


@stored_as("centre noise stray downside")
@dataclass(frozen=True)
class Estimate:
    """A label-free estimate, on the scale of loss.

    Attributes
    ----------
    noise
        The standard deviation from sampling the batch and the reference.
    model_error
        That of the estimate's own error, scaled so that ``1.96 * model_error`` holds 95% of it.
    downside
        How much further the interval reaches on the bad side, for rows unlike any seen before.
    """

    centre: float
    noise: float
    model_error: float
    downside: float = 0.0

    @classmethod
    def of(
        cls,
        name: str,
        past: Backtest,
        expected: float,
        *,
        rows: float,
        shift: Shift,
        shrink: bool = False,
    ) -> Self:
        """Make one from the loss model's value for a batch.

        In data that keeps moving, a small change in a forest's estimate is mostly its own error.
        With ``shrink`` it is shrunk towards none, as in the non-negative garrote, and what is left
        of the last reference window's error is added. Calibrated confidence gains nothing by that.
        """
        change = as_loss(name, expected) - as_loss(name, past.expected)
        tested = (widened(past.windows) * past.spread) ** 2 if past.windows else 0.0
        # Windows whose errors persist are worth fewer independent ones.
        tested *= (1 + past.persistence) / (1 - past.persistence)
        untested = shift.risk * _largest_model_error(name, past.value) ** 2
        variance = max(tested, untested)
        if shrink and change:
            threshold = max(tested, ESTIMATE.shrinkage * shift.moving * untested)
            change *= change**2 / (change**2 + threshold)
        centre = as_loss(name, past.value) + change + (past.carried if shrink else 0.0)
        noise = past.error * math.sqrt(past.rows / rows)
        if METRICS[name].is_share:
            # A score that has fallen from near 1 is noisier than it was.
            score = from_loss(name, centre)
            noise = max(noise, math.sqrt(score * (1 - score) / rows) if change > 0 else 0)
        doubt = (ESTIMATE.change_sd + ESTIMATE.outlying_change_sd * shift.outlying) * change
        if METRICS[name].is_share:
            reach = ESTIMATE.outlying_score_loss * past.value
        else:
            reach = math.log(ESTIMATE.outlying_error_factor)
        model_error = math.sqrt(variance + doubt**2)
        return cls(centre, math.hypot(noise, past.error), model_error, reach * shift.outlying**2)

    def with_cost(self, name: str, past: Backtest, cost: ColumnCost, start: float) -> Self:
        """Allow for broken columns, without which the metric would be at ``start``.

        The loss model may have seen a part of their cost or none of it, so the two are not added.
        It reads a harmful column's broken values too, so its figure then only bounds the bad side.
        """
        moved = self
        if name in cost.losses and cost.is_harmful:
            swing = widened(past.windows) * past.variation if past.windows else 0.0
            model_error = math.hypot(swing, cost.errors[name])
            moved = type(self)(start + cost.losses[name], self.noise, model_error)
        elif name in cost.losses:
            centre = max(self.centre, start + cost.losses[name])
            model_error = max(self.model_error, cost.errors[name])
            # The replay has measured what the outlying rows do.
            moved = replace(self, centre=centre, model_error=model_error, downside=0.0)
        worst = max(start + cost.worst.get(name, 0.0), self.centre)
        reach = max(worst - moved.centre, Z * moved.error)
        downside = math.sqrt(reach**2 - (Z * moved.error) ** 2)
        return replace(moved, downside=max(moved.downside, downside))

    @property
    def error(self) -> float:
        """The standard deviation in all."""
        return math.hypot(self.noise, self.model_error)


@cache
def widened(windows: int) -> float:
    """Give the factor by which a spread from so few windows must grow, to predict the next one."""
    return float(stats.t.isf(TAIL, max(windows - 1, 1))) / Z * math.sqrt(1 + 1 / windows)


def _largest_model_error(name: str, value: float) -> float:
    if not METRICS[name].is_share:
        return ESTIMATE.error_sd
    return ESTIMATE.score_sd * math.sqrt(max(value * (1 - value), ESTIMATE.min_row_variance))
