"""Where a metric lies when nothing is wrong, and the status that follows from that."""

import math
from dataclasses import dataclass, field
from typing import Self

from scipy.special import ndtri

from ovl_audit.findings import Status
from ovl_audit.performance.backtest import Backtest
from ovl_audit.performance.estimate import Z, widened
from ovl_audit.performance.measured import TAIL, Measured
from ovl_audit.performance.metrics import METRICS, as_loss, from_loss
from ovl_audit.performance.tuning import STATUS


def clear_degradation(name: str) -> float:
    """Give what a metric must lose to be clearly worse, on the scale of loss."""
    return STATUS.clear_score if METRICS[name].is_share else math.log(1 + STATUS.clear_error)


@dataclass(frozen=True)
class UsualRange:
    """Where a metric lies when nothing is wrong. The fields are on the scale of loss.

    Attributes
    ----------
    margin, clear
        A degradation that matters, and a clear one. Neither is within the reference's own noise.
    """

    name: str
    past: Backtest = field(repr=False)
    reference: float
    margin: float
    clear: float

    @classmethod
    def of(cls, name: str, past: Backtest) -> Self:
        """Set it from the reference."""
        if METRICS[name].is_share:
            margin = min(STATUS.score_margin, STATUS.share_of_misses * (1 - past.value))
        else:
            margin = math.log(1 + STATUS.error_margin)
        clear = clear_degradation(name)
        noise = Z * past.error
        return cls(name, past, as_loss(name, past.value), max(margin, noise), max(clear, noise))

    @property
    def limits(self) -> tuple[float, float]:
        """The lowest and the highest usual value: all the reference's windows, and the margin."""
        near = (from_loss(self.name, self.reference + m) for m in (-self.margin, self.margin))
        values = (*near, self.past.best, self.past.worst)
        return min(values), max(values)

    def allows(self, seen: Measured) -> bool:
        """Tell whether a measured value is within the margin, and far from twice ``clear``."""
        degradation, *ends = (
            as_loss(self.name, v) - self.reference for v in (seen.value, seen.low, seen.high)
        )
        return degradation <= self.margin and max(ends) <= 2 * self.clear

    def status(
        self, value: float, low: float, high: float, *, is_headline: bool, seen: bool
    ) -> Status:
        """Say whether an interval shows a degradation, rules out a clear one, or does neither.

        ``seen`` says that it comes from labels.
        """
        degradation, *ends = (as_loss(self.name, v) - self.reference for v in (value, low, high))
        worst = as_loss(self.name, self.past.worst) - self.reference
        past = self.past
        error = (degradation - min(ends)) / Z
        needed = self.margin
        if not is_headline:
            # The other metrics are many and noisier, so they must show more before they ring.
            swing = Z * widened(past.windows) * past.variation if past.windows else 0.0
            extra = -ndtri(TAIL * STATUS.others_level_share) - Z
            needed = max(worst, swing) + min(self.clear, 2 * self.margin) + extra * error
        # The worst of a few windows may be nowhere near the worst that is usual.
        usual_swing = -ndtri(STATUS.swing_level) * past.variation
        if min(ends) > needed and degradation - error > worst and degradation > usual_swing:
            return "worse"
        is_within = degradation <= max(worst, self.margin)
        # Labels can be trusted up to their interval's end. An estimate may miss more than that.
        reach = worst + self.clear if seen else max(worst + self.margin, self.clear)
        return "usual" if is_within and max(ends) <= reach else "unknown"
