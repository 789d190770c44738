"""From the evidence on one batch to a value, a 95% interval and a status for each metric."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from ovl_audit.findings import ColumnCost, MetricEstimate, Performance, Source
from ovl_audit.messages import Note
from ovl_audit.performance.backtest import Backtest
from ovl_audit.performance.estimate import Estimate, Z
from ovl_audit.performance.labels import LabelFindings
from ovl_audit.performance.measured import Measured
from ovl_audit.performance.metrics import METRICS, as_loss, from_loss
from ovl_audit.performance.tuning import STATUS
from ovl_audit.performance.usual_range import UsualRange
from ovl_audit.spaces import Label
from ovl_audit.stored_keys import stored_as

_UNLIKE_NOTE = Note(
    "labels_unlike",
    "The labelled rows are not like the rest, or too few to be sure that they are",
    advice=(
        "They may not be representative, so the interval is wider. Label the rows that "
        "rows_to_label (--rows-to-label) picks."
    ),
    severity="serious",
)
_BY_OUTCOME_NOTE = Note(
    "labels_by_outcome",
    "Which rows have a label seems to depend on their outcome, as when only the frauds are "
    "reported, so no metric was measured from them",
    advice=(
        "They were only used to check whether the model misses more cases than expected in the "
        "whole batch. If the other rows are known to be negative, label them so. Or label the "
        "rows that rows_to_label (--rows-to-label) picks."
    ),
    severity="serious",
)
_PLACEHOLDERS_NOTE = Note(
    "labels_placeholders",
    "Most labels are not among the model's classes, and their rows are like the others, so they "
    "were taken to be outcomes that are not known yet",
    advice="Name such a label in the option missing_values, or leave it empty.",
    severity="serious",
)


@stored_as(
    "headline positive_class backtests estimates labels ceiling column_cost threshold "
    "weight_column no_skill is_mismatched"
)
@dataclass(frozen=True)
class Evidence:
    """All that a batch's performance is judged from. It is small, and a history keeps it.

    ``estimates`` has every metric of ``backtests`` that the batch defines. ``ceiling`` is set
    under a backdoor, whose rows the model gets wrong with confidence. ``column_cost`` is set if a
    column is broken or may be, and the ``estimates`` already allow for it. The last four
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
    is_mismatched: bool = False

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
            mismatched=self.is_mismatched,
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

    def _is_hurt(self, usual: UsualRange) -> bool:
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
