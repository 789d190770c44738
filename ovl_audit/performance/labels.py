"""Measures a batch on whatever labels it has: a few or all, at once or late."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from ovl_audit.binomial import binomial_limits
from ovl_audit.classes import as_classes, as_numbers, class_codes
from ovl_audit.performance.measured import TAIL, Measured
from ovl_audit.performance.metrics import measure
from ovl_audit.performance.task import Task, confusion
from ovl_audit.performance.tuning import STATUS
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array, Label
from ovl_audit.stored_keys import stored_as

#: The name, among a sample's features, of the columns that the loss is predicted from.
DESCRIBED = "described"


@stored_as("labelled share metrics representative worse_classes unknown")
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
    """

    labelled: int
    share: float
    metrics: dict[str, Measured]
    representative: bool = True
    worse_classes: tuple[Label, ...] = ()
    unknown: int = 0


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
        place = pd.Index(self.sample.require("positions")).get_indexer(
            pd.Index(labelled.require("positions"))
        )
        inside = place >= 0
        scored = replace(self.sample.take(place[inside]), labels=labelled.require("labels")[inside])
        # Only the sample has scores, which some metrics need.
        metrics = measure(self.task, scored) | measure(self.task, labelled)
        representative = count == self.rows or (
            count >= STATUS.min_labels and not self._unlike(labelled, place[inside])
        )
        if count < self.rows and representative:
            expected = np.where(inside, self.expected[place], self.expected.mean())
            metrics[self.task.headline] = self._corrected(self.task.losses(labelled), expected)
        worse = self._worse_classes(labelled) if representative else ()
        classes = len(self.task.classes)
        unknown = int(np.sum(labelled.require("labels") >= classes)) if classes else 0
        return LabelFindings(count, count / self.rows, metrics, representative, worse, unknown)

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
        """Test each column of the labelled rows against the others', with a Bonferroni level."""
        others = np.setdiff1d(np.arange(len(self.sample)), sampled)
        if not len(others):
            return False
        pairs = [(labelled.require("predicted"), self.sample.require("predicted")[others])]
        if len(sampled):
            columns = [self.expected, *self.sample.features[DESCRIBED].T]
            pairs += [(column[sampled], column[others]) for column in columns]
        tests = (stats.ks_2samp(*pair, method="asymp") for pair in pairs)
        level = STATUS.unlike_level / len(pairs)
        return any(
            test.pvalue < level and test.statistic > STATUS.unlike_distance for test in tests
        )

    def _worse_classes(self, labelled: Rows) -> tuple[Label, ...]:
        if not self.recall_floors:
            return ()
        hits, _, true = confusion(self.task, labelled)
        highest = binomial_limits(hits, true, TAIL / len(self.recall_floors))[1]
        return tuple(
            self.task.classes[code]
            for code, floor in self.recall_floors.items()
            if highest[code] < floor - STATUS.clear_score
        )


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
        numbers = as_numbers(labels)
        return numbers, tuple(sorted(set(map(str, labels[np.isnan(numbers) & pd.notna(labels)]))))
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
