"""What broken columns cost, in every metric or else in changed answers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ovl_audit.causes.columns.replay import PARTS, Replay
from ovl_audit.causes.columns.suspect import SuspectColumn
from ovl_audit.causes.columns.tuning import COLUMN_TUNING
from ovl_audit.errors import InputError
from ovl_audit.findings import Sign
from ovl_audit.performance.estimate import Z
from ovl_audit.performance.labels import code_predictions
from ovl_audit.performance.measured import Measured
from ovl_audit.performance.metrics import METRICS, as_loss, measure
from ovl_audit.performance.task import Task
from ovl_audit.performance.usual_range import clear_degradation
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

#: Up to this many suspects are replayed one by one. More are halved until the costly ones stand
#: alone, or the model has run this many times.
_ONE_BY_ONE = 6
_MAX_RUNS = 32


@dataclass(frozen=True)
class Price:
    """The outcome of one replay. It has no metrics if the reference has no labels.

    Attributes
    ----------
    changed_share
        The share of the answers that changed, or None if the model could not be run.
    before, after, harm
        The headline metric on the matched rows, and how much worse the second is.
    losses, errors
        How much worse each metric got, on the scale of loss, and the standard error of that.
    size, error
        The cost as a multiple of a harmful one, and its standard error.
    """

    changed_share: float | None = None
    before: float | None = None
    after: float | None = None
    harm: float | None = None
    losses: dict[str, float] = field(default_factory=dict)
    errors: dict[str, float] = field(default_factory=dict)
    size: float = 0.0
    error: float = math.inf

    def true_error(self, metric: str) -> float:
        """Give the standard error of a metric's loss as that of the current rows."""
        return math.hypot(self.errors[metric], COLUMN_TUNING.transfer_error * self.losses[metric])

    @property
    def is_harmful(self) -> bool:
        """Whether the cost is large enough to matter, and surely more than none."""
        return self.size >= 1 and self.size > Z * self.error

    @property
    def is_measurable(self) -> bool:
        """Whether the cost is worth a mention, and surely more than none."""
        return self.size >= COLUMN_TUNING.measurable and self.size > Z * self.error

    @property
    def is_harmless(self) -> bool:
        """Whether a harmful cost is ruled out."""
        return not self.is_measurable and self.size + Z * self.error < 1


class Pricing:
    """Compares the model's answers with and without some broken columns.

    ``labels`` and ``weights`` are those of the reference's rows, if it has any. Labels are coded.
    """

    def __init__(
        self, replay: Replay, task: Task, labels: Array | None, weights: Array | None = None
    ) -> None:
        self._replay = replay
        self._task = task
        self._labels = None if labels is None else labels[replay.matched]
        self._weights = None if weights is None else weights[replay.matched]
        self._prices: dict[frozenset[tuple[int, Sign]], Price] = {}

    def price(self, suspects: Sequence[SuspectColumn]) -> Price:
        """Replay these suspects together."""
        key = frozenset((suspect.column, suspect.sign) for suspect in suspects)
        if key not in self._prices:
            try:
                self._prices[key] = self._compare(suspects)
            except InputError:
                self._prices[key] = Price()
        return self._prices[key]

    def each(
        self, groups: Sequence[Sequence[SuspectColumn]]
    ) -> Iterator[tuple[list[SuspectColumn], Price]]:
        """Price each group. Of very many, those that cost little together stay together."""
        waiting = [list(groups)] if len(groups) > _ONE_BY_ONE else [[group] for group in groups]
        while waiting:
            together = waiting.pop(0)
            suspects = [suspect for group in together for suspect in group]
            price = self.price(suspects)
            has_runs = len(self._prices) + len(waiting) < _MAX_RUNS
            if len(together) > 1 and has_runs and not price.is_harmless:
                half = len(together) // 2
                waiting += [together[:half], together[half:]]
            else:
                yield suspects, price

    @cached_property
    def _sound(self) -> Rows:
        return self._coded(self._replay.run([]))

    @cached_property
    def _sound_metrics(self) -> dict[str, Measured]:
        return measure(self._task, self._sound)

    def _coded(self, answers: Rows) -> Rows:
        task = self._task
        predicted = code_predictions(task, answers.require("predicted"))
        if not (is_finite := np.isfinite(predicted)).all():
            # No answer is taken to be as bad as one that ignores the row.
            known = predicted[is_finite] if self._labels is None else self._labels
            predicted = np.where(is_finite, predicted, np.median(known) if len(known) else 0.0)
        return Rows(
            labels=self._labels,
            predicted=predicted,
            probabilities=task.scores(answers),
            weights=self._weights,
        )

    def _compare(self, suspects: Sequence[SuspectColumn]) -> Price:
        broken = self._coded(self._replay.run(suspects))
        before = self._sound.require("predicted")
        tolerance = 0 if self._task.classes else COLUMN_TUNING.changed_deviations * before.std()
        changed = np.abs(broken.require("predicted") - before) > tolerance
        share = float(changed.mean())
        error = self._standard_error(changed)
        if self._labels is None:
            harmful = COLUMN_TUNING.harmful_changes
            return Price(share, size=share / harmful, error=error / harmful)
        price = replace(self._cost(broken), changed_share=share)
        # Gains and losses that cancel on the reference need not cancel on later rows.
        upset = COLUMN_TUNING.upsetting_changes
        is_upset = self._task.classes and share >= upset and price.size + Z * price.error > 0
        if is_upset and not price.is_harmful and all(each.is_sure for each in suspects):
            return replace(price, size=share / upset, error=error / upset)
        return price

    def _cost(self, broken: Rows) -> Price:
        before = self._sound_metrics
        after = measure(self._task, broken)
        pairing = self._pairing_factor(broken)
        losses = {}
        errors = {}
        for name in (name for name in before if name in after):
            losses[name] = as_loss(name, after[name].value) - as_loss(name, before[name].value)
            errors[name] = pairing * math.hypot(before[name].error, after[name].error)

        def size_of(names: Sequence[str], harmful: float) -> tuple[float, float]:
            scale = np.array([harmful * clear_degradation(name) for name in names])
            size = np.mean([losses[name] for name in names] / scale)
            return float(size), float(np.mean([errors[name] for name in names] / scale))

        # The fault may leave the headline undefined, as precision is when nothing is positive.
        headline = self._task.headline if self._task.headline in losses else self._task.loss_metric
        if headline not in losses:
            return Price()
        sizes = [size_of([headline], COLUMN_TUNING.harmful_headline)]
        # On average, since precision that is traded for recall is no loss.
        if others := [name for name in losses if name != headline and METRICS[name].is_watched]:
            sizes.append(size_of(others, COLUMN_TUNING.harmful_others))
        size, error = max([(size, error) for size, error in sizes if size > Z * error] or sizes)
        if headline != self._task.headline:
            return Price(losses=losses, errors=errors, size=size, error=error)
        rise = after[headline].value - before[headline].value
        return Price(
            before=before[headline].value,
            after=after[headline].value,
            harm=rise if METRICS[headline].is_error else -rise,
            losses=losses,
            errors=errors,
            size=size,
            error=error,
        )

    def _pairing_factor(self, broken: Rows) -> float:
        """Give the standard error of a change as a share of that between independent samples.

        The same rows on both sides make it smaller, and rows that are matched twice make it larger.
        It is found from each row's loss, and taken to hold for every metric.
        """
        before = self._task.losses(self._sound)
        after = self._task.losses(broken)
        if not self._task.classes:
            before = before / (before.mean() or 1)
            after = after / (after.mean() or 1)
        independent = math.sqrt((before.var() + after.var()) / len(before))
        return self._standard_error(after - before) / independent if independent else 0.0

    def _standard_error(self, values: Array) -> float:
        """Give that of the mean, from the spread between the parts of the replay."""
        means = np.bincount(self._replay.part, values) / np.bincount(self._replay.part)
        return float(means.std(ddof=1)) / math.sqrt(PARTS)
