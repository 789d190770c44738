"""The table of metrics. Reports, monitors and plugins show whatever it lists.

To add one, write its two functions here and give it a line in ``METRICS``.
"""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Literal, TypeAlias

import numpy as np

from ovl_audit.formatting import decimal, percent, quantity
from ovl_audit.performance.measured import Measured
from ovl_audit.performance.task import Task, class_chances, confusion, expected_confusion
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

#: From the counts of a confusion matrix, gives each class a numerator, a denominator, and the
#: number of rows that their ratio rests on.
_Ratio: TypeAlias = Callable[[Array, Array, Array], tuple[Array, Array, Array]]


@dataclass(frozen=True)
class Metric:
    """One measure of a model's performance.

    Attributes
    ----------
    name
        Its key in results, options and MLflow.
    label
        Its name inside a sentence.
    measure
        Gives the value and its interval on labelled rows, or None if they do not define it.
    expect
        Gives the value if every row had its expected loss, or None likewise. It reads no label.
    task
        The kind of model that it is for.
    is_error
        True for an error, which is positive and better when lower. False for a score, which runs
        from 0 to 1 and is better when higher.
    format
        Writes a value as people usually do.
    """

    name: str
    label: str
    measure: Callable[[Task, Rows], Measured | None]
    expect: Callable[[Task, Rows, Array], float | None]
    _: KW_ONLY
    task: Literal["classifier", "regressor"] = "classifier"
    is_error: bool = False
    format: Callable[[float | None], str] = percent

    @property
    def title(self) -> str:
        """Its name at the start of a line."""
        return self.label[:1].upper() + self.label[1:]


def measure(task: Task, rows: Rows) -> dict[str, Measured]:
    """Measure each metric that these labelled rows define.

    Examples
    --------
    >>> rows = Rows(labels=np.array([0, 0, 1, 1]), predicted=np.array([0, 0, 0, 1]))
    >>> {name: round(m.value, 2) for name, m in measure(Task((0, 1), (1,)), rows).items()}
    {'accuracy': 0.75, 'precision': 1.0, 'recall': 0.5, 'f1': 0.67}
    """
    if not len(rows):
        return {}
    found = {metric.name: metric.measure(task, rows) for metric in _metrics_for(task)}
    return {name: value for name, value in found.items() if value is not None}


def expect(task: Task, rows: Rows, losses: Array) -> dict[str, float]:
    """Give what each metric would be if every row had its expected loss. No label is read."""
    found = {metric.name: metric.expect(task, rows, losses) for metric in _metrics_for(task)}
    return {name: value for name, value in found.items() if value is not None}


def as_loss(metric: str, value: float) -> float:
    """Put a metric on the scale of loss, where higher is worse: a score negated, an error's log."""
    return math.log(max(value, 1e-30)) if METRICS[metric].is_error else -value


def from_loss(metric: str, loss: float) -> float:
    """Undo :func:`as_loss`, within the metric's range."""
    return math.exp(min(loss, 700)) if METRICS[metric].is_error else min(max(-loss, 0.0), 1.0)


def _metrics_for(task: Task) -> list[Metric]:
    kind = "classifier" if task.classes else "regressor"
    return [metric for metric in METRICS.values() if metric.task == kind]


def _measure_accuracy(task: Task, rows: Rows) -> Measured:
    return Measured.of_score(1 - float(task.losses(rows).mean()), len(rows))


def _expect_accuracy(task: Task, rows: Rows, losses: Array) -> float:
    return 1 - float(losses.mean())


def _precision(hits: Array, predicted: Array, true: Array) -> tuple[Array, Array, Array]:
    return hits, predicted, predicted


def _recall(hits: Array, predicted: Array, true: Array) -> tuple[Array, Array, Array]:
    return hits, true, true


def _f1(hits: Array, predicted: Array, true: Array) -> tuple[Array, Array, Array]:
    # F1 is a rising function of a proportion, which has exact limits.
    return 2 * hits, predicted + true, predicted + true - hits


def _measure_ratio(ratio: _Ratio, task: Task, rows: Rows) -> Measured | None:
    parts, wholes, sizes = ratio(*(count[list(task.scored)] for count in confusion(task, rows)))
    seen = sizes > 0
    if not seen.any():
        return None
    size = int(seen.sum()) ** 2 / np.sum(1 / sizes[seen])
    return _macro(parts[seen] / wholes[seen], size, len(sizes))


def _expect_ratio(ratio: _Ratio, task: Task, rows: Rows, losses: Array) -> float | None:
    counts = expected_confusion(task, rows, losses)
    parts, wholes, _ = ratio(*(count[list(task.scored)] for count in counts))
    return float(np.mean(parts[wholes > 0] / wholes[wholes > 0])) if wholes.any() else None


def _ratio_metric(name: str, label: str, ratio: _Ratio) -> Metric:
    """Make a score from the confusion matrix, averaged over the scored classes."""
    return Metric(name, label, partial(_measure_ratio, ratio), partial(_expect_ratio, ratio))


def _macro(values: Array, size: float, classes: int) -> Measured:
    """Average over classes. One that the rows say nothing of could lie anywhere from 0 to 1."""
    mean = Measured.of_score(float(values.mean()), size)
    share = len(values) / classes
    return Measured(mean.value, mean.low * share, mean.high * share + 1 - share, mean.error)


def _measure_auc(task: Task, rows: Rows) -> Measured | None:
    """Take each class against the rest, with DeLong's standard error."""
    if rows.probabilities is None:
        return None
    true = rows.require("labels")
    usable = [k for k in task.scored if 0 < np.count_nonzero(true == k) < len(true)]
    if not usable:
        return None
    areas, influence = zip(
        *(_auc(rows.probabilities[:, k], true == k) for k in usable), strict=True
    )
    value = float(np.mean(areas))
    variance = float(np.sum(np.mean(influence, axis=0) ** 2))
    # No more certain than a proportion of all the rows; a perfect one, than of the rarer side's.
    rarer = sum(min(np.sum(true == k), np.sum(true != k)) for k in usable)
    size = min(value * (1 - value) / variance, 4 * len(true)) if variance > 1e-30 else rarer
    return _macro(np.array(areas), max(size, 1), len(task.scored))


def _expect_auc(task: Task, rows: Rows, losses: Array) -> float | None:
    if rows.probabilities is None:
        return None
    chances = class_chances(rows, losses)
    areas = [_auc(rows.probabilities[:, k], chances[:, k])[0] for k in task.scored]
    return None if np.isnan(areas).all() else float(np.nanmean(areas))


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


def _measure_mae(task: Task, rows: Rows) -> Measured | None:
    if len(rows) < 2:
        return None
    losses = task.losses(rows)
    error = losses.std(ddof=1) / math.sqrt(len(rows))
    return Measured.of_error(float(losses.mean()), error, len(rows))


def _expect_mae(task: Task, rows: Rows, losses: Array) -> float:
    return float(losses.mean())


def _measure_rmse(task: Task, rows: Rows) -> Measured | None:
    if len(rows) < 2:
        return None
    squares = task.losses(rows) ** 2
    rmse = math.sqrt(np.mean(squares))
    error = np.std(squares, ddof=1) / math.sqrt(len(rows)) / (2 * rmse) if rmse else 0.0
    return Measured.of_error(rmse, float(error), len(rows))


def _expect_rmse(task: Task, rows: Rows, losses: Array) -> float:
    return math.sqrt(np.mean(losses**2))


_regression_error = partial(Metric, task="regressor", is_error=True, format=quantity)

#: Every metric by its name, in the order in which they are shown.
METRICS: dict[str, Metric] = {
    metric.name: metric
    for metric in (
        Metric("accuracy", "accuracy", _measure_accuracy, _expect_accuracy),
        _ratio_metric("precision", "precision", _precision),
        _ratio_metric("recall", "recall", _recall),
        _ratio_metric("f1", "F1", _f1),
        Metric("roc_auc", "ROC AUC", _measure_auc, _expect_auc, format=decimal),
        _regression_error("mae", "MAE", _measure_mae, _expect_mae),
        _regression_error("rmse", "RMSE", _measure_rmse, _expect_rmse),
    )
}
