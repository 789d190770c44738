"""What a model predicts, and the loss of each of its answers.

Classes are codes: ``0`` to ``count - 1`` for the model's, and higher ones for any other.
"""

from dataclasses import dataclass, replace

import numpy as np

from ovl_audit.rows import Rows
from ovl_audit.spaces import Array, Label
from ovl_audit.stored_keys import stored_as

#: ROC AUC sorts the rows once for each class, which is slow with more.
MAX_SCORED_CLASSES = 50


@stored_as("classes scored metric threshold has_chosen_class no_skill is_logged is_mismatched")
@dataclass(frozen=True)
class Task:
    """What is measured.

    Attributes
    ----------
    classes
        The model's classes, in the order of its scores. Empty for a regressor.
    scored
        The codes of the classes that precision, recall, F1 and ROC AUC average over: the positive
        one of two, or else all that the reference has.
    metric
        The metric that the user chose to lead with, if any.
    threshold
        The probability from which the positive class is predicted, if the user gave one.
    has_chosen_class
        Whether the user named the scored class, which may then be one of many.
    no_skill
        If the model does no better than a constant on the reference, the likely cause.
    is_logged
        Whether the predictions were logged, and so may have been made at any threshold.
    is_mismatched
        Whether the reference shows that the model's answers do not match its labels.
    """

    classes: tuple[Label, ...] = ()
    scored: tuple[int, ...] = ()
    metric: str | None = None
    threshold: float | None = None
    has_chosen_class: bool = False
    no_skill: str | None = None
    is_logged: bool = False
    is_mismatched: bool = False

    @property
    def headline(self) -> str:
        """The metric that a result leads with."""
        return self.metric or self.loss_metric

    @property
    def loss_metric(self) -> str:
        """The metric that the mean of :meth:`losses` gives."""
        return "accuracy" if self.classes else "mae"

    @property
    def positive_class(self) -> Label | None:
        """The scored class of two, or the one that the user chose."""
        is_single = len(self.classes) == 2 or self.has_chosen_class
        return self.classes[self.scored[0]] if is_single else None

    def labelled(self, rows: Rows) -> Rows:
        """Keep the rows that can be scored, given coded labels with NaN for the missing ones."""
        kept = rows.take(
            np.isfinite(rows.require("labels")) & np.isfinite(rows.require("predicted"))
        )
        return (
            replace(kept, labels=kept.require("labels").astype(np.int64)) if self.classes else kept
        )

    def none_is_a_class(self, codes: Array) -> bool:
        """Tell whether coded labels are all missing or unknown to a classifier."""
        return bool(self.classes) and not np.any(codes < len(self.classes))

    def scores(self, rows: Rows) -> Array | None:
        """Give the rows' scores for each class, if they have them and the classes are few."""
        scores = rows.probabilities
        if scores is None or not scores.shape[1] == len(self.classes) <= MAX_SCORED_CLASSES:
            return None
        return np.nan_to_num(scores)

    def losses(self, rows: Rows) -> Array:
        """Give 1 for each wrong row and 0 for a right one, or else its absolute error."""
        true = rows.require("labels")
        predicted = rows.require("predicted")
        return np.asarray(true != predicted if self.classes else np.abs(true - predicted), float)


def weights_of(rows: Rows) -> Array:
    """Give the rows' weights, which are all 1 if they have none."""
    return np.ones(len(rows)) if rows.weights is None else rows.weights


def confusion(task: Task, rows: Rows) -> tuple[Array, Array, Array]:
    """Weigh for each class the rows rightly given it, all rows given it, and those truly in it."""
    true = rows.require("labels")
    predicted = rows.require("predicted")
    count = len(task.classes)
    weights = weights_of(rows)
    hits = np.bincount(true, weights * (true == predicted), count)[:count]
    given = np.bincount(predicted, weights, count)[:count]
    truly = np.bincount(true, weights, count)[:count]
    return hits, given, truly


def expected_confusion(task: Task, rows: Rows, losses: Array) -> tuple[Array, Array, Array]:
    """Do as :func:`confusion` does, from each row's chance of being wrong and with no label."""
    predicted = rows.require("predicted")
    count = len(task.classes)
    weights = weights_of(rows)
    hits = np.bincount(predicted, weights * (1 - losses), count)[:count]
    given = np.bincount(predicted, weights, count)[:count]
    if rows.probabilities is not None:
        return hits, given, weights @ class_chances(rows, losses)
    # Without scores, nothing says which class a wrong row belongs to, so all others share it.
    return hits, given, hits + (weights @ losses - (given - hits)) / max(count - 1, 1)


def class_chances(rows: Rows, losses: Array) -> Array:
    """Spread each row's chance of being wrong over the other classes, as their scores do."""
    probabilities = rows.require("probabilities")
    is_predicted = rows.require("predicted")[:, None] == np.arange(probabilities.shape[1])
    others = np.where(is_predicted, 0, probabilities.astype(float) + 1e-12)
    others *= (losses / np.maximum(others.sum(axis=1), 1e-300))[:, None]
    return np.where(is_predicted, 1 - losses[:, None], others)
