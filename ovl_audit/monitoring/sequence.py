"""What a run of windows shows that no single one does: the estimate's bias, and a lasting fall."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

from ovl_audit.findings import LastingFall, Performance
from ovl_audit.performance.backtest import Backtest
from ovl_audit.performance.estimate import Estimate, Evidence, UsualRange, Z, widened
from ovl_audit.performance.metrics import Measured, badness, from_badness

Alert: TypeAlias = Literal["worse", "worsened"]

#: The share of an error that lasts into the next window, until labels show otherwise, and how
#: many pairs of windows that guess is worth. Tuned on the electricity, weather and bike streams.
_PERSISTENCE, _PRIOR_PAIRS = 0.8, 10
#: Page's CUSUM, in standard deviations of one window. With these a steady stream signals once in
#: 335 windows on average, and a fall of one deviation beyond the reference's noise after 8.
_ALLOWANCE, _LIMIT = 0.5, 4.0
#: All windows share the reference's sampling error, which would add up like a real fall. So the
#: sum starts from the reference's one-sided 95% limit.
_REFERENCE_Z = 1.645


class Sequence:
    """Judges the windows of one baseline, which must be given in order."""

    def __init__(self) -> None:
        self._biases: dict[str, _Bias] = {}
        self._cusum = _Cusum()
        self._alerted: float | None = None

    def judge(self, name: str, evidence: Evidence) -> tuple[Performance, Performance, Alert | None]:
        """Conclude on the next window, with its labels and without, and learn from them."""
        corrected = {}
        for metric, estimate in evidence.estimates.items():
            bias = self._biases.setdefault(metric, _Bias(evidence.backtests[metric]))
            if better := bias.advance(estimate):
                corrected[metric] = better
            if seen := evidence.measured(metric):
                bias.learn(metric, estimate, seen)
        corrected = corrected if evidence.headline in corrected else {}
        performance = label_free = evidence.judge(corrected)
        if evidence.labels:
            label_free = replace(evidence, labels=None).judge(corrected)
        usual = UsualRange.of(evidence.headline, evidence.backtests[evidence.headline])
        # An estimate from earlier labels would count those labels twice.
        if performance.source != "earlier_labels":
            self._cusum.add(name, evidence, usual)
        lasting = self._cusum.fall(usual)
        if lasting and performance.estimate is not None:
            performance = replace(performance, lasting=lasting)
            if badness(usual.name, performance.estimate) > usual.reference + usual.margin / 2:
                performance = replace(performance, status="worse")
        return performance, label_free, self._alert(performance, usual)

    def _alert(self, performance: Performance, usual: UsualRange) -> Alert | None:
        """Ring once for a fall, and again only when the interval shows that it has deepened."""
        if performance.estimate is None or performance.low is None or performance.high is None:
            return None
        now, *ends = (
            badness(usual.name, v)
            for v in (performance.estimate, performance.low, performance.high)
        )
        if performance.status != "worse":
            is_back = now <= max(badness(usual.name, edge) for edge in usual.limits)
            if is_back and not performance.lasting:
                self._alerted = None
            return None
        if self._alerted is not None and min(ends) <= self._alerted + usual.margin:
            return None
        alert: Alert = "worse" if self._alerted is None else "worsened"
        self._alerted = now
        return alert


@dataclass
class _Bias:
    """A Kalman filter on the label-free estimate's error, which follows an AR(1) process.

    ``level`` is the error expected in the window at hand, and ``variance`` what is unknown of it
    beyond one window's step. The other fields are sums from which the process is learned.
    """

    past: Backtest
    level: float = 0.0
    variance: float = 0.0
    age: int | None = None
    surprises: list[float] = field(default_factory=list)
    last: float = 0.0
    products: float = 0.0
    squares: float = 0.0

    def advance(self, estimate: Estimate) -> Estimate | None:
        """Move to the next window, and correct its estimate if any labels have been seen."""
        if self.age is None:
            return None
        step = self._step()
        prior = _PRIOR_PAIRS * max(step, 1e-12)
        persistence = min(
            max((self.products + prior * _PERSISTENCE) / (self.squares + prior), 0), 1
        )
        self.level *= persistence
        self.variance = persistence**2 * (self.variance + (step if self.age else 0))
        self.age += 1
        count = max(self.past.windows, 3) + len(self.surprises)
        # Labels on the last window say little of rows that are unlike it.
        unexplained = estimate.stray**2 * (1 - _PERSISTENCE ** (2 * self.age)) / 2
        stray = math.sqrt(max(widened(count) ** 2 * step, unexplained) + self.variance)
        return replace(estimate, centre=estimate.centre + self.level, stray=stray)

    def learn(self, metric: str, estimate: Estimate, seen: Measured) -> None:
        """Take in a window's measured value."""
        error, noise = badness(metric, seen.value) - estimate.centre, seen.error**2
        surprise = (error - self.level) ** 2 - noise
        if self.age == 1:
            self.products += error * self.last
            self.squares += self.last**2
        unknown = estimate.stray**2 if self.age is None else self.variance + self._step()
        # A jump far beyond the noise is believed, however steady the past was.
        unknown = max(unknown, surprise - 3 * noise)
        if self.age is not None:
            self.surprises.append(surprise)
        gain = unknown / (unknown + noise) if unknown else 0.0
        self.level += gain * (error - self.level)
        self.variance, self.age, self.last = (1 - gain) * unknown, 0, self.level

    def _step(self) -> float:
        """Estimate the variance of the error's change in one window, from recent ones."""
        recent, windows = self.surprises[-52:], max(self.past.windows, 3)
        return max(0.0, (windows * self.past.spread**2 + sum(recent)) / (windows + len(recent)))


@dataclass
class _Cusum:
    """Adds up each window's fall beyond an allowance. ``run`` has the windows since it was 0."""

    total: float = 0.0
    run: list[tuple[str, float, float]] = field(default_factory=list)
    signalled: bool = False

    def add(self, name: str, evidence: Evidence, usual: UsualRange) -> None:
        """Take in a window's own evidence: its labels, or else its label-free estimate."""
        past = usual.past
        if seen := evidence.measured(usual.name):
            value, error = badness(usual.name, seen.value), seen.error
        else:
            estimate = evidence.estimates[usual.name]
            value, error = estimate.centre, estimate.error
        between = past.variation * widened(past.windows) if past.windows else 0.0
        deviation = math.hypot(error, between) or 1e-12
        fall = value - usual.reference - _REFERENCE_Z * _reference_error(past)
        allowance = max(_ALLOWANCE * deviation, usual.margin / 2)
        # One window cannot signal alone, and a long fall must not take as long to be forgotten.
        step = min((fall - allowance) / deviation, _LIMIT * 0.75)
        self.total = min(max(0.0, self.total + step), _LIMIT * 1.25)
        self.run = [*self.run, (name, value, deviation)] if self.total else []
        self.signalled = self.total >= (_LIMIT / 2 if self.signalled else _LIMIT)

    def fall(self, usual: UsualRange) -> LastingFall | None:
        """Give the mean over the run, with its interval, if the sum has signalled."""
        if not self.signalled:
            return None
        weight = sum(deviation**-2 for _, _, deviation in self.run)
        mean = sum(value * deviation**-2 for _, value, deviation in self.run) / weight
        value, *ends = (from_badness(usual.name, mean + z / weight**0.5) for z in (0, -Z, Z))
        return LastingFall(self.run[0][0], len(self.run), value, min(ends), max(ends))


def _reference_error(past: Backtest) -> float:
    return math.hypot(past.error, past.variation / math.sqrt(past.windows or 1))
