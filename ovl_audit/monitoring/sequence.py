"""What only a run of windows shows: the estimate's errors, a lasting degradation, and alerts."""

import copy
import math
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

from ovl_audit.findings import LastingFall, Performance
from ovl_audit.monitoring.broken_columns import with_earlier_labels
from ovl_audit.monitoring.feedback import Feedback
from ovl_audit.monitoring.tuning import MONITOR
from ovl_audit.performance.backtest import Backtest
from ovl_audit.performance.estimate import Estimate, Z, widened
from ovl_audit.performance.evidence import Evidence
from ovl_audit.performance.metrics import as_loss, from_loss
from ovl_audit.performance.usual_range import UsualRange

Alert: TypeAlias = Literal["worse", "worsened"]

#: All windows share the reference's sampling error, which would add up like a real degradation.
#: So the sum starts from the reference's one-sided 95% limit.
_REFERENCE_Z = 1.645


class Sequence:
    """Judges the windows of one baseline, which must be given in order.

    ``after`` is the sequence of the same model's previous baseline. An alert that it has raised
    is not raised again.
    """

    def __init__(self, after: "Sequence | None" = None) -> None:
        self._misses: dict[str, list[float]] = {}
        self._cusum = _Cusum()
        self._alerted: float | None = after._alerted if after else None
        self._labelled: tuple[Evidence, Performance] | None = None

    def copy(self) -> "Sequence":
        """Give a sequence that goes on from here, and leaves this one as it is."""
        other = copy.copy(self)
        other._misses = {metric: list(misses) for metric, misses in self._misses.items()}
        other._cusum = replace(self._cusum, run=list(self._cusum.run))
        return other

    def judge(
        self, name: str, evidence: Evidence, feedback: Feedback | None
    ) -> tuple[Performance, Performance, Alert | None]:
        """Conclude on the next window, with its labels and without, and learn from them."""
        corrected: dict[str, Estimate] = {}
        audited = evidence
        if evidence.column_cost and self._labelled:
            evidence, corrected = with_earlier_labels(evidence, *self._labelled)
        if feedback is None or evidence.has_broken_column:
            feedback = Feedback("", {})
        for metric, shift in feedback.shifts.items():
            past = evidence.backtests[metric]
            misses = self._misses.setdefault(metric, [])
            own = evidence.estimates[metric]
            # The labels behind the shift are a sample too, for each metric as for the mean loss.
            unit = evidence.backtests[evidence.loss_metric].error or 1
            noise = feedback.noise * past.error / unit
            own = replace(own, noise=math.hypot(own.noise, noise))
            estimate = _corrected(own, shift, feedback.gap, past, misses)
            corrected[metric] = estimate
            if evidence.is_measured and (seen := evidence.measured(metric)):
                miss = abs(as_loss(metric, seen.value) - estimate.centre)
                # A jump is a new level to learn. In full, it would make later intervals useless.
                usual_miss = math.sqrt(own.error**2 + max(sum(misses), 0) / max(len(misses), 1))
                misses.append(min(miss, MONITOR.jump_deviations * usual_miss) ** 2 - seen.error**2)
        performance = label_free = evidence.judge(corrected)
        if evidence.labels:
            label_free = evidence.without_labels().judge(corrected)
        usual = UsualRange.of(evidence.headline, evidence.backtests[evidence.headline])
        if audited.is_measured:
            self._labelled = audited, performance
        # A replay errs alike in every window, so its costs must not add up to a proof.
        if evidence.measured(usual.name) or not evidence.has_broken_column:
            awaits_labels = performance.source == "earlier_labels"
            self._cusum.add(name, evidence, usual, awaits_labels=awaits_labels)
        lasting = self._cusum.lasting(usual)
        if lasting and (value := performance.estimate) is not None:
            performance = replace(performance, lasting=lasting)
            if as_loss(usual.name, value) > usual.reference + usual.margin / 2:
                performance = replace(performance, status="worse")
        return performance, label_free, self._alert(performance, usual)

    def _alert(self, performance: Performance, usual: UsualRange) -> Alert | None:
        """Ring once for a degradation, and again only once the interval shows it has deepened."""
        if performance.estimate is None or performance.low is None or performance.high is None:
            return None
        now, *ends = (
            as_loss(usual.name, v)
            for v in (performance.estimate, performance.low, performance.high)
        )
        if performance.status != "worse":
            is_back = now <= max(as_loss(usual.name, edge) for edge in usual.limits)
            if is_back and not performance.lasting:
                self._alerted = None
            return None
        if self._alerted is not None and min(ends) <= self._alerted:
            return None
        alert: Alert = "worse" if self._alerted is None else "worsened"
        # From here, another alert needs an interval that is wholly beyond this one.
        self._alerted = max(*ends, now + usual.margin)
        return alert


def _corrected(
    own: Estimate, shift: float, gap: int, past: Backtest, misses: list[float]
) -> Estimate:
    """Move an estimate by its feedback, and size its interval by how such estimates have fared.

    ``misses`` are their squared errors beyond sampling noise. The backtest's count with them.
    """
    recent = misses[-MONITOR.recent_errors :]
    windows = max(past.windows, 3)
    variance = max(0.0, windows * past.spread**2 + sum(recent)) / (windows + len(recent))
    tested = widened(windows + len(recent)) ** 2 * variance
    unknown = 1 - MONITOR.still_known ** (gap + 1)
    untested = own.model_error**2 * unknown
    model_error = math.sqrt(max(tested, untested) + (MONITOR.correction_sd * shift) ** 2)
    return replace(
        own,
        centre=own.centre + shift,
        model_error=model_error,
        downside=own.downside * math.sqrt(unknown),
    )


@dataclass
class _Cusum:
    """Adds up each window's degradation beyond an allowance. ``run`` has those since it was 0."""

    total: float = 0.0
    run: list[tuple[str, float, float]] = field(default_factory=list)
    signalled: bool = False

    def add(self, name: str, evidence: Evidence, usual: UsualRange, *, awaits_labels: bool) -> None:
        """Take in a window's own evidence, so that no labels are counted twice."""
        past = usual.past
        if seen := evidence.measured(usual.name):
            value = as_loss(usual.name, seen.value)
            error = seen.error
        elif estimate := evidence.estimates.get(usual.name):
            value = estimate.centre
            error = estimate.error
        else:
            return
        between = past.variation * widened(past.windows) if past.windows else 0.0
        deviation = math.hypot(error, between) or 1e-12
        degradation = value - usual.reference
        allowance = MONITOR.allowance * deviation + _REFERENCE_Z * _reference_error(past)
        # However many rows prove it, a trivial degradation is no alarm.
        allowance = max(allowance, usual.margin / 2)
        step = min((degradation - allowance) / deviation, MONITOR.limit * MONITOR.max_step)
        # An estimate cannot disprove a degradation that labels showed, so that only fades.
        is_evidence = step > 0 or not awaits_labels
        step = step if is_evidence else max(step, -MONITOR.allowance)
        lasting = self.lasting(usual)
        at_worst = value + MONITOR.jump_deviations * deviation
        if seen and lasting and at_worst < as_loss(usual.name, lasting.estimate):
            # Labels show that this degradation is over, so any lesser one must prove itself anew.
            self.total = 0.0
            self.run = []
            self.signalled = False
        self.total = min(max(0.0, self.total + step), MONITOR.limit * MONITOR.max_total)
        if is_evidence:
            self.run.append((name, value, deviation))
        if not self.total:
            self.run = []
        self.signalled = self.total >= MONITOR.limit * (MONITOR.release if self.signalled else 1)

    def lasting(self, usual: UsualRange) -> LastingFall | None:
        """Give the mean over the run, with its interval, if the sum has signalled."""
        if not self.signalled:
            return None
        weight = sum(deviation**-2 for _, _, deviation in self.run)
        mean = sum(value * deviation**-2 for _, value, deviation in self.run) / weight
        value, *ends = (from_loss(usual.name, mean + z / weight**0.5) for z in (0, -Z, Z))
        return LastingFall(self.run[0][0], len(self.run), value, min(ends), max(ends))


def _reference_error(past: Backtest) -> float:
    return math.hypot(past.error, past.variation / math.sqrt(past.windows or 1))
