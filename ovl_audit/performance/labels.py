"""Measures a batch on whatever labels it has: a few or all, at once or late."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy import stats

from ovl_audit.binomial import binomial_limits
from ovl_audit.classes import as_classes, as_numbers, class_codes, words_in
from ovl_audit.findings import LabelSelection
from ovl_audit.performance.class_metrics import recall_trials
from ovl_audit.performance.measured import TAIL, Measured
from ovl_audit.performance.metrics import as_loss, expect, measure
from ovl_audit.performance.task import Task, confusion, expected_confusion
from ovl_audit.performance.tuning import STATUS
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array, Label
from ovl_audit.stored_keys import stored_as

#: The name, among a sample's features, of the columns that the loss is predicted from.
DESCRIBED = "described"


@stored_as("labelled share metrics representative worse_classes unknown selection offsets")
@dataclass(frozen=True)
class LabelFindings:
    """What the labels show.

    Attributes
    ----------
    share
        The share of the rows that have one.
    representative
        False if the labelled rows differ from the others, or are too few to tell.
    worse_classes
        Rare classes whose recall is proven to have fallen.
    unknown
        How many of the rows measured have a label that is no class of the model.
    selection
        Set if the labels are not to be taken as they stand.
    offsets
        Where the labelled rows are unlike the rest, how much worse each metric was expected to be
        on them than on all rows, on the scale of loss.
    """

    labelled: int
    share: float
    metrics: dict[str, Measured]
    representative: bool = True
    worse_classes: tuple[Label, ...] = ()
    unknown: int = 0
    selection: LabelSelection | None = None
    offsets: dict[str, float] = field(default_factory=dict)


@stored_as("task label_classes recall_floors rows sample expected")
@dataclass(frozen=True)
class Predictions:
    """All that is needed of a batch to take its labels later, without the model or the data.

    Attributes
    ----------
    label_classes
        The class that each spelling of a label stands for.
    recall_floors
        The lowest usual recall of each rare class, by its code.
    sample, expected
        A uniform sample with positions, coded predictions and scores, and its expected losses.
    """

    task: Task
    label_classes: dict[str, Label]
    recall_floors: dict[int, float]
    rows: int
    sample: Rows
    expected: Array

    def measure(self, labelled: Rows, count: int) -> LabelFindings:
        """Measure on the :func:`coded` rows, a uniform sample of the ``count`` that have labels."""
        task = self.task
        place = pd.Index(self.sample.require("positions")).get_indexer(
            pd.Index(labelled.require("positions"))
        )
        inside = place >= 0
        if labelled.weights is None and self.sample.weights is not None:
            # Labels that come late find a weight only in the sample.
            weighed = replace(labelled.take(inside), weights=self.sample.weights[place[inside]])
            return self.measure(weighed, count if count == self.rows else len(weighed))
        if not len(labelled):
            return LabelFindings(0, 0.0, {}, representative=False)
        is_unknown = np.zeros(len(labelled), bool)
        if task.classes:
            is_unknown = labelled.require("labels") >= len(task.classes)
        if self._are_placeholders(labelled, is_unknown, place):
            found = self.measure(labelled.take(~is_unknown), round(count * np.mean(~is_unknown)))
            return replace(found, selection=found.selection or "placeholders")

        scored = replace(self.sample.take(place[inside]), labels=labelled.require("labels")[inside])
        # Only the sample has scores, which some metrics need.
        metrics = measure(task, scored) | measure(task, labelled)
        found = LabelFindings(count, count / self.rows, metrics, unknown=int(is_unknown.sum()))
        is_enough = count >= STATUS.min_labels
        if count < self.rows and (not is_enough or self._unlike(labelled, place[inside])):
            found = replace(found, representative=False)
            return self._with_selection(found, labelled, scored, self.expected[place[inside]])
        if count < self.rows and labelled.weights is None:
            expected = np.where(inside, self.expected[place], self.expected.mean())
            metrics[task.loss_metric] = self._corrected(task.losses(labelled), expected)
        return replace(found, metrics=metrics, worse_classes=self._worse_classes(labelled))

    def _are_placeholders(self, labelled: Rows, is_unknown: Array, place: Array) -> bool:
        """Tell whether most labels are no class, on rows that are like those with a class.

        A new or renamed class would stand out. These only say that the outcome is not known yet.
        """
        rest = int(np.sum(~is_unknown))
        if not STATUS.min_labels <= rest < len(labelled) / 2:
            return False
        inside = place >= 0
        sides = place[inside & is_unknown], place[inside & ~is_unknown]
        columns = [self.sample.require("predicted"), *self._columns]
        return all(map(len, sides)) and not any_differ(
            [(c[sides[0]], c[sides[1]]) for c in columns]
        )

    def _with_selection(
        self, found: LabelFindings, labelled: Rows, scored: Rows, expected: Array
    ) -> LabelFindings:
        """Allow for how rows that are unlike the rest came to be labelled.

        ``scored`` are those of them in the sample, and ``expected`` their expected losses.
        """
        task = self.task
        is_one_class = not np.ptp(labelled.require("labels"))
        is_enough = found.labelled >= STATUS.min_labels
        if task.classes and (is_enough or is_one_class) and _follow_outcome(task, scored, expected):
            missed = self._missed_classes(labelled, found.labelled)
            if is_one_class or not missed:
                return replace(found, metrics={}, worse_classes=missed, selection="by_outcome")
        own = expect(task, scored, expected)
        whole = expect(task, self.sample, self.expected)
        offsets = {n: as_loss(n, own[n]) - as_loss(n, whole[n]) for n in own if n in whole}
        margin = STATUS.score_margin if task.classes else STATUS.error_margin
        is_harder = is_enough and offsets.get(task.loss_metric, 0.0) > margin
        return replace(found, offsets=offsets, selection="harder_rows" if is_harder else None)

    def _missed_classes(self, labelled: Rows, count: int) -> tuple[Label, ...]:
        """Name the classes with more misses than the whole batch should have.

        That holds however the rows were chosen, since the others can only add misses.
        """
        hits, _, true = confusion(self.task, replace(labelled, weights=None))
        misses = (true - hits) * count / len(labelled)
        sample = replace(self.sample, weights=None)
        hits, _, true = expected_confusion(self.task, sample, self.expected)
        usual = np.maximum(true - hits, 0) * self.rows / len(sample)
        # The reference, from which the usual number comes, is taken to be as noisy as the batch.
        noise = STATUS.outcome_deviations * np.sqrt(2 * usual + 1)
        codes = np.flatnonzero(misses > usual * (1 + STATUS.miss_allowance) + noise)
        return tuple(self.task.classes[code] for code in codes)

    @property
    def _columns(self) -> list[Array]:
        return [self.expected, *self.sample.features[DESCRIBED].T]

    def _corrected(self, losses: Array, expected: Array) -> Measured:
        """Allow for the labelled rows being easier or harder than the rest, by chance.

        This is prediction-powered inference with a tuned weight (Angelopoulos et al., 2023).
        """
        weight = 0.0
        if expected.var() > 1e-12:
            weight = float(np.clip(np.cov(losses, expected, ddof=0)[0, 1] / expected.var(), 0, 1))
        mean = float(losses.mean() + weight * (self.expected.mean() - expected.mean()))
        # Never more than twice as sharp: a few rows can flatter the loss model.
        gain = min(losses.var() / max(np.var(losses - weight * expected), 1e-300), 2) or 1.0
        if self.task.classes:
            return Measured.of_score(1 - mean, len(losses) * gain)
        error = float(losses.std(ddof=1) / np.sqrt(len(losses) * gain))
        return Measured.of_error(mean if mean > 0 else float(losses.mean()), error, len(losses))

    def _unlike(self, labelled: Rows, sampled: Array) -> bool:
        """Test each column of the labelled rows against the others'."""
        others = np.setdiff1d(np.arange(len(self.sample)), sampled)
        if not len(others):
            return False
        pairs = [(labelled.require("predicted"), self.sample.require("predicted")[others])]
        if len(sampled):
            pairs += [(column[sampled], column[others]) for column in self._columns]
        return any_differ(pairs)

    def _worse_classes(self, labelled: Rows) -> tuple[Label, ...]:
        if not self.recall_floors:
            return ()
        hits, true = recall_trials(self.task, labelled)
        highest = binomial_limits(hits, true, TAIL / len(self.recall_floors))[1]
        return tuple(
            self.task.classes[code]
            for code, floor in self.recall_floors.items()
            if highest[code] < floor - STATUS.clear_score
        )


def any_differ(pairs: list[tuple[Array, Array]]) -> bool:
    """Tell whether any pair of samples differs, with a Bonferroni level."""
    tests = (stats.ks_2samp(*pair, method="asymp") for pair in pairs)
    level = STATUS.unlike_level / len(pairs)
    return any(test.pvalue < level and test.statistic > STATUS.unlike_distance for test in tests)


def _follow_outcome(task: Task, rows: Rows, expected: Array) -> bool:
    """Tell whether labelled rows have far more of a class, or of errors, than they should."""
    rows = replace(rows, weights=None)
    by_class = confusion(task, rows)[2] - expected_confusion(task, rows, expected)[2]
    excess = max(by_class.max(), task.losses(rows).sum() - expected.sum())
    return bool(excess > STATUS.outcome_deviations * np.sqrt(expected @ (1 - expected) + 1))


def coded(task: Task, label_classes: dict[str, Label], rows: Rows) -> tuple[Rows, tuple[str, ...]]:
    """Keep the rows that have a label, with it and the prediction coded; and the unknown labels."""
    codes, unknown = code_labels(task, label_classes, rows.require("labels"))
    predicted = code_predictions(task, rows.require("predicted"))
    return task.labelled(replace(rows, labels=codes, predicted=predicted)), unknown


def code_labels(
    task: Task, label_classes: dict[str, Label], labels: Array
) -> tuple[Array, tuple[str, ...]]:
    """Give each label's class code or number, or NaN if it is missing; and the unknown labels.

    A label that is no class counts as an error. One that is no number counts as missing.
    """
    if not task.classes:
        return as_numbers(labels), words_in(labels)
    true, unknown = as_classes(labels, label_classes)
    codes = class_codes(true, task.classes)
    # Apart from the code of an unknown prediction, so that the two never match.
    return np.where(
        pd.isna(true), np.nan, np.where(codes < 0, len(task.classes) + 1, codes)
    ), unknown


def code_predictions(task: Task, predicted: Array) -> Array:
    """Give each prediction's class code, or its number."""
    if not task.classes:
        return np.asarray(predicted, float)
    codes = class_codes(predicted, task.classes)
    return np.where(codes < 0, len(task.classes), codes)
