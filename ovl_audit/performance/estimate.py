"""From the evidence on one batch to an estimate, a 95% interval and a status for each metric."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Self

from scipy import stats
from scipy.special import ndtri

from ovl_audit.findings import ColumnCost, MetricEstimate, Performance, Source, Status
from ovl_audit.messages import Note
from ovl_audit.performance.backtest import Backtest
from ovl_audit.performance.labels import LabelFindings
from ovl_audit.performance.measured import TAIL, Measured
from ovl_audit.performance.metrics import METRICS, as_loss, from_loss
from ovl_audit.performance.tuning import ESTIMATE, STATUS
from ovl_audit.spaces import Label
from ovl_audit.stored_keys import stored_as

#: The half-width of a 95% interval, in standard deviations.
Z = float(stats.norm.isf(TAIL))
_UNLIKE_NOTE = Note(
    "labels_unlike",
    "The labelled rows are not like the rest, or too few to be sure that they are",
    advice="They may not be representative, so the interval is wider. Label the rows that "
    "rows_to_label gives.",
    severity="serious",
)
_BY_OUTCOME_NOTE = Note(
    "labels_by_outcome",
    "Which rows have a label seems to depend on their outcome, as when only the frauds are "
    "reported, so no metric was measured from them",
    advice="They were only checked for more misses than the whole batch should have. If the other "
    "rows are known to be negative, label them so. Or label the rows that rows_to_label gives.",
    severity="serious",
)
_PLACEHOLDERS_NOTE = Note(
    "labels_placeholders",
    "Most labels are no class of the model, and their rows are like the others, so they were "
    "taken to be outcomes that are not known yet",
    advice="Name such a label in the option missing_values, or leave it empty.",
    severity="serious",
)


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


def clear_degradation(name: str) -> float:
    """Give what a metric must lose to be clearly worse, on the scale of loss."""
    return STATUS.clear_score if METRICS[name].is_share else math.log(1 + STATUS.clear_error)


@cache
def widened(windows: int) -> float:
    """Give the factor by which a spread from so few windows must grow, to predict the next one."""
    return float(stats.t.isf(TAIL, max(windows - 1, 1))) / Z * math.sqrt(1 + 1 / windows)


def _largest_model_error(name: str, value: float) -> float:
    if not METRICS[name].is_share:
        return ESTIMATE.error_sd
    return ESTIMATE.score_sd * math.sqrt(max(value * (1 - value), ESTIMATE.min_row_variance))


@stored_as(
    "headline positive_class backtests estimates labels ceiling column_cost threshold "
    "weight_column no_skill"
)
@dataclass(frozen=True)
class Evidence:
    """All that a batch's performance is judged from. It is small, and a history keeps it.

    ``estimates`` has every metric of ``backtests`` that the batch defines. ``ceiling`` is set
    under a backdoor, whose rows the model gets wrong with confidence. ``column_cost`` is set if a
    column is broken or may be, and the ``estimates`` already allow for it. The last three
    fields are those of :class:`Performance`.
    """

    headline: str
    positive_class: Label | None
    backtests: dict[str, Backtest]
    estimates: dict[str, Estimate]
    labels: LabelFindings | None = None
    ceiling: float | None = None
    column_cost: ColumnCost | None = None
    threshold: float | None = None
    weight_column: str | None = None
    no_skill: str | None = None

    @property
    def loss_metric(self) -> str:
        """The metric that any labels define, and so the one that says whether they are enough."""
        return next((name for name in ("accuracy", "mae") if name in self.backtests), self.headline)

    @property
    def has_broken_column(self) -> bool:
        """Whether the estimates were moved by the cost of a broken column."""
        return bool(self.column_cost and self.column_cost.losses)

    @property
    def is_measured(self) -> bool:
        """Whether there are enough labels, on rows like the rest, to learn from."""
        return bool(self.labels and self.labels.representative and self.measured(self.loss_metric))

    def without_labels(self) -> Self:
        """Give the evidence that the batch would have had with no labels of its own."""
        return replace(self, labels=None)

    def measured(self, name: str) -> Measured | None:
        """Give what the labels show of the whole batch, if they are enough to go by."""
        labels = self.labels
        if labels is None or name not in labels.metrics:
            return None
        seen = labels.metrics[name]
        share = labels.share
        if share == 1:
            return seen
        _, low, high = self._label_free(self.loss_metric, self.estimates[self.loss_metric])
        mean = labels.metrics[self.loss_metric]
        if labels.labelled < STATUS.min_labels and mean.low <= high and mean.high >= low:
            return None
        if self._leaves_cost_open(labels):
            return None
        if labels.representative or name not in self.estimates:
            return seen
        # The other rows may be like the labelled ones, or as the estimate has them.
        value, low, high = self._label_free(name, self.estimates[name])
        value, low, high = (
            share * ours + (1 - share) * rest
            for ours, rest in zip(
                (seen.value, seen.low, seen.high),
                (value, min(low, seen.low), max(high, seen.high)),
                strict=True,
            )
        )
        # They may also be harder or easier rows, as the estimate has already allowed for.
        offset = share * labels.offsets.get(name, 0.0)
        value, *ends = (from_loss(name, as_loss(name, v) - offset) for v in (value, low, high))
        low = min(low, *ends)
        high = max(high, *ends)
        return Measured(value, low, high, abs(as_loss(name, high) - as_loss(name, low)) / 2 / Z)

    def notes(self) -> list[Note]:
        """Warn if the labels may not speak for the other rows."""
        labels = self.labels
        if labels is None:
            return []
        if labels.selection == "by_outcome":
            return [_BY_OUTCOME_NOTE]
        notes = [_PLACEHOLDERS_NOTE] if labels.selection == "placeholders" else []
        if not labels.representative and self.measured(self.loss_metric):
            notes.append(_UNLIKE_NOTE)
        return notes

    def judge(self, corrected: Mapping[str, Estimate] | None = None) -> Performance:
        """Conclude from labels, or else from estimates, which earlier labels may have corrected."""
        estimates = {**self.estimates, **(corrected or {})}
        labels = self.labels
        metrics = {name: self._judge(name, estimates.get(name)) for name in self.backtests}
        source: Source = "earlier_labels" if corrected else "model"
        if labels and self.measured(self.loss_metric):
            source = "labels" if labels.share == 1 else "sampled_labels"
        worse_classes = labels.worse_classes if labels else ()
        headline = metrics[self.headline]
        any_worse = worse_classes or any(
            found.status == "worse" and METRICS[name].sets_status(self.headline)
            for name, found in metrics.items()
        )
        is_hurt = source not in ("labels", "sampled_labels") and self._has_harmful_column
        return Performance(
            **{**vars(headline), "status": "worse" if any_worse or is_hurt else headline.status},
            metric=self.headline,
            source=source,
            metrics=metrics,
            labelled=labels.labelled if labels else 0,
            positive_class=self.positive_class,
            worse_classes=worse_classes,
            threshold=self.threshold,
            weight_column=self.weight_column,
            no_skill=self.no_skill,
            label_selection=labels.selection if labels else None,
        )

    @property
    def _has_harmful_column(self) -> bool:
        return bool(self.column_cost and self.column_cost.is_harmful)

    def _leaves_cost_open(self, labels: LabelFindings) -> bool:
        """Tell whether labels are too few to show a harmful column's cost, or to refute it."""
        if not self._has_harmful_column or labels.worse_classes:
            return False
        is_refuted = False
        for name in labels.metrics.keys() & self.estimates.keys():
            if not METRICS[name].sets_status(self.headline):
                continue
            seen = labels.metrics[name]
            usual = UsualRange.of(name, self.backtests[name])
            is_headline = name == self.headline
            figures = seen.value, seen.low, seen.high
            if usual.status(*figures, is_headline=is_headline, seen=True) == "worse":
                return False
            worst = max(as_loss(name, seen.low), as_loss(name, seen.high))
            is_refuted |= self._is_hurt(usual) and worst < self.estimates[name].centre
        return not (is_refuted and labels.representative)

    def _is_hurt(self, usual: "UsualRange") -> bool:
        """Tell whether a harmful column costs a metric enough to matter."""
        cost = self.column_cost
        return bool(cost and cost.is_harmful and cost.losses.get(usual.name, 0) > usual.margin)

    def _label_free(self, name: str, estimate: Estimate) -> tuple[float, float, float]:
        offsets = (0, -Z * estimate.error, math.hypot(Z * estimate.error, estimate.downside))
        value, *ends = (from_loss(name, estimate.centre + offset) for offset in offsets)
        most = self.ceiling if name == "accuracy" and self.ceiling is not None else math.inf
        return min(value, most), min(*ends, most), min(max(ends), most)

    def _judge(self, name: str, estimate: Estimate | None) -> MetricEstimate:
        usual = UsualRange.of(name, self.backtests[name])
        blank = MetricEstimate(usual.past.value, None, None, None, None, "unknown", *usual.limits)
        if seen := self.measured(name):
            value = seen.value
            low = seen.low
            high = seen.high
        elif estimate and not (self.labels and self.labels.share == 1):
            value, low, high = self._label_free(name, estimate)
        else:
            return blank
        status = usual.status(value, low, high, is_headline=name == self.headline, seen=bool(seen))
        if seen and estimate and status == "unknown" and self.is_measured and usual.allows(seen):
            # A few labels that agree with a usual estimate leave it standing.
            guessed = usual.status(*self._label_free(name, estimate), is_headline=False, seen=False)
            status = "usual" if guessed == "usual" and not self.column_cost else status
        if (cost := self.column_cost) and not seen and status != "worse":
            is_sure = cost.losses.get(name, 0) > Z * cost.errors.get(name, 0)
            status = "worse" if is_sure and self._is_hurt(usual) else "unknown"
        # Labels that could not measure this metric may still have discredited its estimate.
        if not seen and self.measured(self.loss_metric):
            status = "unknown"
        is_set_aside = self.labels is not None and self.labels.selection == "by_outcome"
        if status == "usual" and (self.no_skill or is_set_aside):
            status = "unknown"
        actual = value if seen and self.labels and self.labels.share == 1 else None
        return MetricEstimate(blank.reference, value, low, high, actual, status, *usual.limits)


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
