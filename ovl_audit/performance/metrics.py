"""The metrics, from true labels or from expected losses, with their sampling errors.

Classes are codes: ``0`` to ``count - 1`` for the model's, and higher ones for any other.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import stats

from ovl_audit.binomial import binomial_limits
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array, Label
from ovl_audit.stored_keys import stored_as

#: Lower is better for these. The others are scores from 0 to 1.
ERRORS = ("mae", "rmse")
#: Each side of a 95% interval.
TAIL = 0.025


@stored_as("classes scored")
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
    """

    classes: tuple[Label, ...] = ()
    scored: tuple[int, ...] = ()

    @property
    def headline(self) -> str:
        """The metric that a result leads with."""
        return "accuracy" if self.classes else "mae"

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

    def losses(self, rows: Rows) -> Array:
        """Give 1 for each wrong row and 0 for a right one, or else its absolute error."""
        true = rows.require("labels")
        predicted = rows.require("predicted")
        return np.asarray(true != predicted if self.classes else np.abs(true - predicted), float)


@stored_as("value low high error")
@dataclass(frozen=True)
class Measured:
    """A metric on labelled rows, with a 95% interval. ``error`` is on the scale of badness."""

    value: float
    low: float
    high: float
    error: float

    @classmethod
    def of_score(cls, value: float, rows: float) -> Self:
        """Give the Clopper-Pearson interval for an effective number of rows (Korn and Graubard)."""
        value = min(max(value, 0.0), 1.0)
        low, high = binomial_limits(value * rows, rows, TAIL)
        # Two rows of each kind are added, or a perfect score would claim to have no error.
        eased = (value * rows + 2) / (rows + 4)
        return cls(value, float(low), float(high), math.sqrt(eased * (1 - eased) / rows))

    @classmethod
    def of_error(cls, value: float, standard_error: float, rows: int) -> Self:
        """Give a t interval on the log scale, since errors are skewed."""
        relative = standard_error / value if value > 0 else 0.0
        factor = math.exp(stats.t.isf(TAIL, rows - 1) * relative)
        return cls(value, value / factor, value * factor, relative)


def badness(metric: str, value: float) -> float:
    """Put a metric on the scale on which it is compared: higher is worse, and errors are logs."""
    return math.log(max(value, 1e-30)) if metric in ERRORS else -value


def from_badness(metric: str, amount: float) -> float:
    """Undo :func:`badness`, within the metric's range."""
    return math.exp(min(amount, 700)) if metric in ERRORS else min(max(-amount, 0.0), 1.0)


def measure(task: Task, rows: Rows) -> dict[str, Measured]:
    """Measure each metric that these labelled rows define, except ROC AUC.

    Examples
    --------
    >>> rows = Rows(labels=np.array([0, 0, 1, 1]), predicted=np.array([0, 0, 0, 1]))
    >>> {name: round(m.value, 2) for name, m in measure(Task((0, 1), (1,)), rows).items()}
    {'accuracy': 0.75, 'precision': 1.0, 'recall': 0.5, 'f1': 0.67}
    """
    losses = task.losses(rows)
    count = len(rows)
    if not task.classes:
        if count < 2:
            return {}
        rmse = math.sqrt(np.mean(losses**2))
        root = math.sqrt(count)
        rmse_error = np.std(losses**2, ddof=1) / root / (2 * rmse) if rmse else 0.0
        return {
            "mae": Measured.of_error(float(losses.mean()), losses.std(ddof=1) / root, count),
            "rmse": Measured.of_error(rmse, float(rmse_error), count),
        }
    found = {"accuracy": Measured.of_score(1 - float(losses.mean()), count)}
    hits, predicted, true = (part[list(task.scored)] for part in confusion(task, rows))
    for name, (parts, wholes) in _ratios(hits, predicted, true).items():
        # F1 is a rising function of a proportion, which has exact limits.
        sizes = wholes - hits if name == "f1" else wholes
        if seen := np.count_nonzero(sizes):
            values = parts[sizes > 0] / wholes[sizes > 0]
            found[name] = _macro(values, seen**2 / np.sum(1 / sizes[sizes > 0]), len(sizes))
    return found


def confusion(task: Task, rows: Rows) -> tuple[Array, Array, Array]:
    """Count for each class the rows rightly given it, all rows given it, and those truly in it."""
    true = rows.require("labels")
    predicted = rows.require("predicted")
    count = len(task.classes)
    hits, given, truly = (
        np.bincount(codes, minlength=count)[:count]
        for codes in (true[true == predicted], predicted, true)
    )
    return hits, given, truly


def measure_auc(task: Task, rows: Rows) -> dict[str, Measured]:
    """Measure ROC AUC, one class against the rest, with DeLong's standard error."""
    if rows.probabilities is None:
        return {}
    true = rows.require("labels")
    usable = [k for k in task.scored if 0 < np.count_nonzero(true == k) < len(true)]
    if not usable:
        return {}
    areas, influence = zip(
        *(_auc(rows.probabilities[:, k], true == k) for k in usable), strict=True
    )
    value = float(np.mean(areas))
    variance = float(np.sum(np.mean(influence, axis=0) ** 2))
    # No more certain than a proportion of all the rows; a perfect one, than of the rarer side's.
    rarer = sum(min(np.sum(true == k), np.sum(true != k)) for k in usable)
    size = min(value * (1 - value) / variance, 4 * len(true)) if variance > 1e-30 else rarer
    return {"roc_auc": _macro(np.array(areas), max(size, 1), len(task.scored))}


def expect(task: Task, rows: Rows, losses: Array) -> dict[str, float]:
    """Give what each metric would be if every row had its expected loss. No label is read."""
    if not task.classes:
        return {"mae": float(losses.mean()), "rmse": math.sqrt(np.mean(losses**2))}
    predicted = rows.require("predicted")
    count = len(task.classes)
    scored = list(task.scored)
    hits = np.bincount(predicted, 1 - losses, count)[:count]
    given = np.bincount(predicted, minlength=count)[:count]
    found = {"accuracy": 1 - float(losses.mean())}
    if rows.probabilities is None:
        # Without scores, nothing says which class a wrong row belongs to, so all others share it.
        true = hits + (losses.sum() - (given - hits)) / max(count - 1, 1)
    else:
        chances = _class_chances(rows.probabilities, predicted, losses)
        true = chances.sum(axis=0)
        areas = [_auc(rows.probabilities[:, k], chances[:, k])[0] for k in scored]
        if not np.isnan(areas).all():
            found["roc_auc"] = float(np.nanmean(areas))
    for name, (parts, wholes) in _ratios(hits[scored], given[scored], true[scored]).items():
        if wholes.any():
            found[name] = float(np.mean(parts[wholes > 0] / wholes[wholes > 0]))
    return found


def _ratios(hits: Array, predicted: Array, true: Array) -> dict[str, tuple[Array, Array]]:
    return {
        "precision": (hits, predicted),
        "recall": (hits, true),
        "f1": (2 * hits, predicted + true),
    }


def _macro(values: Array, size: float, classes: int) -> Measured:
    """Average over classes. One that the rows say nothing of could lie anywhere from 0 to 1."""
    mean = Measured.of_score(float(values.mean()), size)
    share = len(values) / classes
    return Measured(mean.value, mean.low * share, mean.high * share + 1 - share, mean.error)


def _class_chances(probabilities: Array, predicted: Array, losses: Array) -> Array:
    """Spread each row's chance of being wrong over the other classes, as their scores do."""
    is_predicted = predicted[:, None] == np.arange(probabilities.shape[1])
    others = np.where(is_predicted, 0, probabilities.astype(float) + 1e-12)
    others *= (losses / np.maximum(others.sum(axis=1), 1e-300))[:, None]
    return np.where(is_predicted, 1 - losses[:, None], others)


def _auc(scores: Array, positive: Array) -> tuple[float, Array]:
    """Give the area under the ROC curve and each row's influence on it.

    ``positive`` may hold chances in place of 0 and 1, which scikit-learn's function does not take.
    """
    positive = positive.astype(float)
    total = positive.sum()
    rest = (1 - positive).sum()
    if min(total, rest) <= 0:
        return math.nan, np.zeros(len(scores))
    _, rank = np.unique(scores, return_inverse=True)
    ups = np.bincount(rank, positive) / total
    downs = np.bincount(rank, 1 - positive) / rest
    beats = np.cumsum(downs) - downs / 2
    beaten = 1 - np.cumsum(ups) + ups / 2
    area = float(ups @ beats)
    influence = (
        positive * (beats[rank] - area) / total + (1 - positive) * (beaten[rank] - area) / rest
    )
    return area, influence
