"""The performance check: is the model hurt, and how high can its accuracy still be?"""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ovl_audit.check import Check, Context, Outcome, needs_classifier
from ovl_audit.classes import (
    placeholder_notes,
    placeholders_in,
    unknown_label_notes,
    unread_target_notes,
)
from ovl_audit.errors import InputError
from ovl_audit.findings import (
    Accuracy,
    BrokenColumns,
    ColumnCost,
    DriftSection,
    Performance,
    PerformanceSection,
    Poison,
)
from ovl_audit.messages import Note
from ovl_audit.performance.backtest import Backtest, backtest, cross_fit, recall_floors
from ovl_audit.performance.ceiling import (
    assess_accuracy,
    exceeded_notes,
    reconciled,
    unknown_q_notes,
)
from ovl_audit.performance.choice import (
    MIN_LABELLED,
    check_defined,
    check_options,
    has_labels,
    task_of,
)
from ovl_audit.performance.estimate import Estimate, Shift
from ovl_audit.performance.evidence import Evidence
from ovl_audit.performance.labels import (
    DESCRIBED,
    LabelFindings,
    Predictions,
    code_predictions,
    coded,
)
from ovl_audit.performance.loss_model import LossModel, Projection, describe
from ovl_audit.performance.measured import effective_rows
from ovl_audit.performance.metrics import METRICS, as_loss, expect, from_loss
from ovl_audit.performance.skill import shortfall
from ovl_audit.performance.task import Task
from ovl_audit.reference import Reference
from ovl_audit.rows import Rows
from ovl_audit.sampling import number_stretches, sampling_key
from ovl_audit.spaces import INPUT, OUTPUT, Array
from ovl_audit.stored_keys import stored_as

#: Bounds on the totals: labelled rows kept, and labels that are no class (as when they are ids).
_MAX_LABELLED = 100_000
_MAX_UNKNOWN = 10_000
#: Taken for how far windows fail to overlap, when rows are in time order but none are named.
_UNKNOWN_MOVEMENT = 0.5
#: The log loss of a row whose true class got no chance, in single precision.
_SURE_LOG_LOSS = 16.0


@dataclass(frozen=True)
class LabelTotals:
    """The labelled rows: their number and summed loss, and a uniform sample of them, coded.

    ``unknown`` are labels that are no class, or no number; ``usable`` says that there were others.
    ``placeholders`` are those, such as "pending", that were taken to be missing.
    """

    labelled: int = 0
    loss: float = 0.0
    sample: Rows = field(default_factory=Rows)
    usable: bool = False
    unknown: tuple[str, ...] = ()
    placeholders: tuple[str, ...] = ()

    def merge(self, other: Self) -> Self:
        """Sum up the rows of both."""
        sample = Rows.concat(
            [rows for rows in (self.sample, other.sample) if len(rows)] or [Rows()]
        )
        return type(self)(
            self.labelled + other.labelled,
            self.loss + other.loss,
            _at_most(sample, _MAX_LABELLED) if len(sample) > 2 * _MAX_LABELLED else sample,
            self.usable or other.usable,
            tuple(sorted({*self.unknown, *other.unknown})[:_MAX_UNKNOWN]),
            tuple(sorted({*self.placeholders, *other.placeholders})),
        )


@dataclass(frozen=True)
class State:
    """What a history needs to judge a batch again. Labels have not moved ``accuracy``."""

    evidence: Evidence
    predictions: Predictions
    labelled: Rows
    accuracy: Accuracy

    def weighted_metrics(self, weights: Array) -> dict[str, float]:
        """Measure the labelled rows again, by a weight for each row of the batch."""
        if not len(self.labelled):
            return {}
        labelled = _at_most(self.labelled, _MAX_LABELLED)
        labelled, sample = (
            replace(rows, weights=weights[rows.require("positions")])
            for rows in (labelled, self.predictions.sample)
        )
        predictions = replace(self.predictions, sample=sample)
        found = predictions.measure(labelled, predictions.rows)
        return {name: seen.value for name, seen in found.metrics.items()}


@stored_as("task projections loss_models backtests recall_floors correct labelled")
@dataclass(frozen=True)
class PerformanceCheck(Check[LabelTotals]):
    """Gives the sections ``performance`` and ``accuracy``.

    It reads the overlap from the drift check, the poisoned share from the backdoor check, and
    the cost of any broken columns. Without reference labels it has no ``backtests``.
    """

    name = "performance"
    totals_type = LabelTotals

    task: Task = field(default_factory=Task)
    projections: tuple[Projection, ...] = ()
    loss_models: tuple[LossModel, ...] = ()
    backtests: dict[str, Backtest] = field(default_factory=dict)
    recall_floors: dict[int, float] = field(default_factory=dict)
    correct: int | None = None
    labelled: int = 0

    @classmethod
    def fit(cls, reference: Reference) -> Self:
        """Learn the model's loss on the reference, and backtest the estimate."""
        sample = reference.sample
        seed = reference.settings.seed
        task = task_of(reference)
        check_options(task, reference)
        if not has_labels(sample):
            return cls(task)
        rows, _ = coded(task, reference.label_classes, sample)
        correct = int(np.sum(task.losses(rows) == 0))
        if len(rows) < MIN_LABELLED:
            return cls(task, correct=correct, labelled=len(rows))
        scored = bool(task.classes) and rows.probabilities is not None
        hidden = [space.name for space in reference.pipeline.spaces if space.kind == "hidden"]
        projections = tuple(
            Projection.fit(space, sample.features[space], seed)
            for space in (INPUT, *hidden[-1:], OUTPUT)
        )
        matrix = describe(projections, rows, task)
        stretches = number_stretches(rows)
        in_order = reference.in_time_order
        rows = Rows(
            labels=rows.labels,
            predicted=rows.predicted,
            probabilities=task.scores(rows),
            weights=rows.weights,
        )
        models, expected = cross_fit(task, matrix, rows, stretches, scored=scored, seed=seed)
        backtests = backtest(task, rows, expected, stretches, in_order=in_order)
        check_defined(task, backtests)
        floors = recall_floors(task, rows, stretches, in_order=in_order)
        return cls(task, projections, models, backtests, floors, correct, len(rows))

    def count(self, reference: Reference, rows: Rows) -> LabelTotals:
        """Compare a batch's predictions with its labels."""
        if not has_labels(rows):
            return LabelTotals()
        rows = Rows(
            labels=rows.labels,
            positions=rows.positions,
            predicted=rows.predicted,
            weights=rows.weights,
        )
        labelled, unknown = coded(self.task, reference.label_classes, rows)
        usable = len(labelled) > 0 and not self.task.none_is_a_class(labelled.require("labels"))
        loss = float(self.task.losses(labelled).sum())
        placeholders = placeholders_in(rows.require("labels"), reference.label_classes)
        return LabelTotals(len(labelled), loss, labelled, usable, unknown, placeholders)

    def conclude(self, context: Context, totals: LabelTotals) -> Outcome[PerformanceSection]:
        """Estimate the metrics, and bound the accuracy."""
        rows = context.current.rows
        if not self.backtests:
            accuracy, notes = self._ceiling(context, totals, None)
            if context.reference.pipeline.plan:
                notes += _unestimated_notes(context.reference)
            notes += exceeded_notes(accuracy, rows, context.settings)
            notes += self._label_notes(totals, rows, context.reference)
            return Outcome(PerformanceSection(None, accuracy), notes=notes)

        predictions = self._predictions(context)
        estimates = self._estimates(context, predictions)
        # The ceiling allows for poisoned rows itself, so it starts from the plain estimate.
        weight_column = context.settings.weight_column
        plain = None if weight_column else estimates.get("accuracy")
        estimate = from_loss("accuracy", plain.centre) if plain else None
        accuracy, notes = self._ceiling(context, totals, estimate)
        labels = self._measure(predictions, totals) if totals.usable else None
        if labels and labels.selection in ("by_outcome", "placeholders"):
            accuracy = replace(accuracy, actual=None)
        if labels and labels.selection == "placeholders":
            totals = replace(totals, labelled=labels.labelled, unknown=())
        poison = context.section(Poison)
        if poison.poisoned_share is not None:
            shares = poison.poisoned_share, poison.flipped_share or 0.0
            estimates = {n: self._poisoned(n, e, *shares) for n, e in estimates.items()}
        if cost := context.section(BrokenColumns).cost:
            estimates = self._with_cost(context, estimates, cost)
        skill = _task_with_skill(context)
        evidence = Evidence(
            self.task.headline,
            self.task.positive_class,
            self.backtests,
            estimates,
            labels,
            accuracy.ceiling if accuracy.q_source == "backdoor" and not weight_column else None,
            cost,
            self.task.threshold,
            weight_column,
            skill.no_skill,
            skill.is_mismatched,
        )
        state = State(evidence, predictions, totals.sample if totals.usable else Rows(), accuracy)
        performance = evidence.judge()
        accuracy = reconciled(accuracy, performance, evidence.without_labels().judge())
        notes += [*_skill_notes(evidence.no_skill), *evidence.notes()]
        notes += self._undefined_notes(performance)
        notes += exceeded_notes(accuracy, rows, context.settings)
        notes += self._label_notes(totals, rows, context.reference)
        section = PerformanceSection(performance, accuracy)
        return Outcome(section, performance.verdict, notes, state=state)

    @property
    def _has_forest(self) -> bool:
        return self.loss_models[0].forest is not None

    def _predictions(self, context: Context) -> Predictions:
        """Give each sampled row its expected loss."""
        task = self.task
        current = context.current
        weights = current.sample.weights
        if weights is not None and not weights.any():
            raise InputError("The current rows all have a weight of 0, so nothing can be measured.")
        predicted = code_predictions(task, current.sample.require("predicted"))
        matrix = describe(self.projections, replace(current.sample, predicted=predicted), task)
        expected = np.mean([model.predict(matrix, predicted) for model in self.loss_models], axis=0)
        sample = Rows(
            positions=current.sample.positions,
            features={DESCRIBED: matrix},
            predicted=predicted,
            probabilities=task.scores(current.sample),
            weights=weights,
        )
        label_classes = context.reference.label_classes
        return Predictions(task, label_classes, self.recall_floors, current.rows, sample, expected)

    def _estimates(self, context: Context, predictions: Predictions) -> dict[str, Estimate]:
        shift = _shift(context)
        # A batch whose weights are more uneven than the reference's is worth fewer rows.
        worth = _evenness(predictions.sample) / _evenness(context.reference.sample)
        return {
            name: Estimate.of(
                name,
                past,
                value,
                rows=predictions.rows * worth,
                shift=shift,
                shrink=self._has_forest,
            )
            for name, value in expect(self.task, predictions.sample, predictions.expected).items()
            if (past := self.backtests.get(name))
        }

    def _poisoned(self, name: str, estimate: Estimate, share: float, flipped: float) -> Estimate:
        """Count the poisoned rows as wrong, however sure of them the model is.

        Those beyond the ``flipped`` share may belong to the target class, and count as half.
        """
        spared = (share - flipped) / 2
        lowered = self._lowered(name, share, flipped)
        if METRICS[name].is_error:
            centre = max(estimate.centre, lowered)
            reach = as_loss(name, self.backtests[name].value + share * _SURE_LOG_LOSS) - centre
            return replace(estimate, centre=centre, downside=max(estimate.downside, reach))
        # How they move a metric other than accuracy depends on the classes that they came from.
        doubt = share / 8 if name == "accuracy" else share
        model_error = math.hypot(estimate.model_error, doubt, spared / 2)
        return replace(estimate, centre=max(estimate.centre, lowered), model_error=model_error)

    def _lowered(self, name: str, share: float, flipped: float) -> float:
        kept = self.backtests[name].value * (1 - share)
        if METRICS[name].is_error:
            # A wrong answer gave the true class a chance of at most a half.
            return as_loss(name, kept + flipped * math.log(2))
        return as_loss(name, kept + (share - flipped) / 2)

    def _with_cost(
        self, context: Context, estimates: dict[str, Estimate], cost: ColumnCost
    ) -> dict[str, Estimate]:
        """Allow for broken columns. Their replay also gives metrics that the rows leave open."""
        poison = context.section(Poison)
        moved = {}
        for name, past in self.backtests.items():
            estimate = estimates.get(name)
            if estimate is None and name in cost.losses:
                rows = context.current.rows
                estimate = Estimate.of(name, past, past.expected, rows=rows, shift=Shift())
            if estimate is not None:
                start = self._without_cost(name, poison)
                moved[name] = estimate.with_cost(name, past, cost, start)
        return moved

    def _without_cost(self, name: str, poison: Poison) -> float:
        """Give a metric's loss if no column were broken.

        Only a confirmed backdoor is surely another fault. A suspected one may be the same column.
        """
        if poison.poisoned_share and poison.trigger and poison.trigger.status == "confirmed":
            return self._lowered(name, poison.poisoned_share, poison.flipped_share or 0.0)
        past = self.backtests[name]
        return as_loss(name, past.value) + (past.carried if self._has_forest else 0.0)

    def _measure(self, predictions: Predictions, totals: LabelTotals) -> LabelFindings:
        labels = predictions.measure(_at_most(totals.sample, _MAX_LABELLED), totals.labelled)
        lead = labels.metrics.get(self.task.loss_metric)
        if lead is None or labels.share < 1 or predictions.sample.weights is not None:
            return labels
        # Exact, even where the metrics rest on a sample of the labelled rows.
        mean = totals.loss / totals.labelled
        exact = 1 - mean if self.task.classes else mean
        lead = replace(lead, value=exact, low=min(lead.low, exact), high=max(lead.high, exact))
        return replace(labels, metrics=labels.metrics | {self.task.loss_metric: lead})

    def _ceiling(
        self, context: Context, totals: LabelTotals, estimate: float | None
    ) -> tuple[Accuracy, list[Note]]:
        """Apply Theorem 2. With no model, a given ``p`` stands for any classifier that good."""
        reference = context.reference
        current = context.current
        settings = context.settings
        if reference.classes is None and (reference.pipeline.plan or settings.p is None):
            return Accuracy(), [needs_classifier(reference, "the accuracy ceiling")]
        poison = context.section(Poison)
        accuracy = assess_accuracy(
            correct=self.correct,
            labelled=self.labelled,
            given_p=settings.p,
            given_q=settings.q,
            drift=context.section(DriftSection).drift,
            current_rows=current.rows,
            estimate=estimate,
            actual=(totals.labelled - totals.loss) / totals.labelled if totals.usable else None,
            poisoned_share=poison.poisoned_share,
            flipped_share=poison.flipped_share or 0.0,
            alpha=settings.alpha,
        )
        return accuracy, unknown_q_notes(
            accuracy, context.section(DriftSection).drift, bool(self.backtests)
        )

    def _undefined_notes(self, performance: Performance) -> list[Note]:
        if performance.estimate is not None:
            return []
        metric = METRICS[performance.metric]
        text = (
            f"The metric {metric.label} is not defined on the current rows: it needs {metric.needs}"
        )
        return [Note("metric_undefined", text, severity="serious")]

    def _label_notes(self, totals: LabelTotals, rows: int, reference: Reference) -> list[Note]:
        notes = []
        if self.task.classes:
            notes = unknown_label_notes(
                "current", totals.unknown, self.task.classes, usable=totals.usable
            )
        else:
            notes = unread_target_notes("current", totals.unknown)
        # The same labels in the reference are the same problem, which has its warning already.
        named = {
            v for note in reference.notes if note.code == "unknown_labels" for v in note.values
        }
        notes = [note for note in notes if not named.issuperset(note.values)]
        notes += placeholder_notes("current", totals.placeholders)
        if 0 < totals.labelled < rows:
            text = f"Only {totals.labelled:,} of the {rows:,} current rows have a label"
            notes.append(Note("some_labels", text, severity="info"))
        return notes


def _task_with_skill(context: Context) -> Task:
    """Ask the reference, since a baseline from an earlier release has not stored the answer."""
    if (key := (PerformanceCheck.name, "no_skill")) not in context.cache:
        context.cache[key] = task_of(context.reference)
    task: Task = context.cache[key]
    return task


def _skill_notes(cause: str | None) -> list[Note]:
    if cause is None:
        return []
    text = f"The model {shortfall(cause)} on its own reference"
    return [Note("no_skill", text, advice=cause, severity="serious")]


def _evenness(rows: Rows) -> float:
    return 1.0 if rows.weights is None else effective_rows(rows.weights) / len(rows)


def _shift(context: Context) -> Shift:
    drift = context.section(DriftSection).drift
    reference = context.reference
    moving = _UNKNOWN_MOVEMENT if reference.in_time_order else 0.0
    if drift.usual_overlap is not None:
        moving = 1 - drift.usual_overlap
    lowest = np.quantile(reference.scorer.reference_scores, 0.01)
    outlying = float(np.mean(context.current.sample.require("row_score") < lowest))
    return Shift(1 - drift.overlap_estimate if drift.differs else 0.0, outlying, moving)


def _unestimated_notes(reference: Reference) -> list[Note]:
    if any(note.code == "ranker" for note in reference.notes):
        return []
    cause = f"the reference has fewer than {MIN_LABELLED} usable labels"
    if reference.sample.predicted is None:
        cause = "the model gives neither a class nor one number for each row"
    return [Note("no_performance", f"Performance was not estimated, as {cause}", severity="info")]


def _at_most(rows: Rows, count: int) -> Rows:
    """Keep a uniform sample, the same in the same order however the rows arrived."""
    return rows.take(np.argsort(sampling_key(rows.require("positions"), 0))[:count])
