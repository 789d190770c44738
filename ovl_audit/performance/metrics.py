"""The table of metrics. Reports, monitors and plugins show whatever it lists.

To add one, write its two functions and give it a line in ``METRICS``.
"""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Literal

from ovl_audit.formatting import decimal, percent, quantity
from ovl_audit.performance import class_metrics, regression_metrics, score_metrics
from ovl_audit.performance.measured import Measured
from ovl_audit.performance.task import MAX_SCORED_CLASSES, Task
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array


@dataclass(frozen=True)
class Metric:
    """One measure of a model's performance, as `METRICS` holds it.

    Attributes
    ----------
    name
        Its key in results, options and MLflow.
    label
        Its name inside a sentence.
    measure
        A function that returns the value and its interval on labelled rows, or None if the rows do
        not define it. If the rows have weights, all of them are positive.
    expect
        A function that returns the value if every row had its expected loss, or None if that is not
        defined. It reads no label.
    task
        The kind of model that it is for, which is "classifier" or "regressor".
    is_error
        True for an error, which is positive and better when lower. False for a score, which is at
        most 1 and better when higher.
    lowest
        The least value that it can have.
    is_watched
        Whether it can make the status "worse" without being the primary metric. Each metric that
        can adds false alarms.
    reads_scores
        Whether it uses a classifier's scores rather than its predicted classes.
    needs
        What the model and the rows must have for it to be defined, in words.
    format
        A function that writes a value as people usually do, such as a percentage.
    """

    name: str
    label: str
    measure: Callable[[Task, Rows], Measured | None]
    expect: Callable[[Task, Rows, Array], float | None]
    _: KW_ONLY
    task: Literal["classifier", "regressor"] = "classifier"
    is_error: bool = False
    lowest: float = 0.0
    is_watched: bool = False
    reads_scores: bool = False
    needs: str = "labelled rows"
    format: Callable[[float | None], str] = percent

    @property
    def title(self) -> str:
        """Its name at the start of a line."""
        return self.label[:1].upper() + self.label[1:]

    @property
    def highest(self) -> float:
        """The greatest value that it can have."""
        return math.inf if self.is_error else 1.0

    @property
    def is_share(self) -> bool:
        """Whether it runs from 0 to 1. Such a metric changes by points, and any other by ratios."""
        return (self.lowest, self.highest) == (0, 1)

    def sets_status(self, headline: str) -> bool:
        """Tell whether this metric counts towards the overall status of performance.

        Parameters
        ----------
        headline
            The name of the primary metric.
        """
        return self.is_watched or self.name == headline


def measure(task: Task, rows: Rows) -> dict[str, Measured]:
    """Measure each metric that these labelled rows define, by their weights if they have any.

    Examples
    --------
    >>> import numpy as np
    >>> rows = Rows(labels=np.array([0, 0, 1, 1]), predicted=np.array([0, 0, 0, 1]))
    >>> {name: round(m.value, 2) for name, m in measure(Task((0, 1), (1,)), rows).items()}
    {'accuracy': 0.75, 'precision': 1.0, 'recall': 0.5, 'f1': 0.67, 'balanced_accuracy': 0.75}
    """
    if rows.weights is not None:
        rows = rows.take(rows.weights > 0)
    if not len(rows):
        return {}
    found = {metric.name: metric.measure(task, rows) for metric in metrics_for(task)}
    return {name: value for name, value in found.items() if value is not None}


def expect(task: Task, rows: Rows, losses: Array) -> dict[str, float]:
    """Give what each metric would be if every row had its expected loss. No label is read."""
    if rows.weights is not None:
        losses = losses[rows.weights > 0]
        rows = rows.take(rows.weights > 0)
    if not len(losses):
        return {}
    found = {metric.name: metric.expect(task, rows, losses) for metric in metrics_for(task)}
    return {name: value for name, value in found.items() if value is not None}


def metrics_for(task: Task) -> list[Metric]:
    """List the metrics of this kind of model."""
    kind = "classifier" if task.classes else "regressor"
    return [metric for metric in METRICS.values() if metric.task == kind]


def as_loss(metric: str, value: float) -> float:
    """Put a metric on the scale of loss, where higher is worse: a share negated, an error's log.

    R² becomes the log of the RMSE in standard deviations of the targets, so it has RMSE's margins.
    """
    if METRICS[metric].is_share:
        return -value
    if METRICS[metric].is_error:
        return math.log(max(value, 1e-30))
    return math.log(max(1 - value, 1e-15)) / 2


def from_loss(metric: str, loss: float) -> float:
    """Undo :func:`as_loss`, within the metric's range."""
    if METRICS[metric].is_share:
        return min(max(-loss, 0.0), 1.0)
    if METRICS[metric].is_error:
        return math.exp(min(loss, 700))
    return 1 - math.exp(min(2 * loss, 700))


def _ratio(name: str, label: str, ratio: class_metrics.Ratio, needs: str) -> Metric:
    """Make a score from the confusion matrix, averaged over the scored classes."""
    measure = partial(class_metrics.measure_ratio, ratio)
    expect = partial(class_metrics.expect_ratio, ratio)
    return Metric(name, label, measure, expect, is_watched=True, needs=needs)


def _area(name: str, label: str, curve: score_metrics.Curve, *, is_watched: bool) -> Metric:
    """Make a score from the area under a curve, averaged over the scored classes."""
    measure = partial(score_metrics.measure_area, curve)
    expect = partial(score_metrics.expect_area, curve)
    needs = f"{_SCORES}, and rows of more than one class"
    return Metric(
        name,
        label,
        measure,
        expect,
        is_watched=is_watched,
        reads_scores=True,
        needs=needs,
        format=decimal,
    )


_SCORES = f"a model that gives a score for each of at most {MAX_SCORED_CLASSES} classes"
_POSITIVES = "rows of the positive class"

METRICS: dict[str, Metric] = {
    metric.name: metric
    for metric in (
        Metric(
            "accuracy",
            "accuracy",
            class_metrics.measure_accuracy,
            class_metrics.expect_accuracy,
            is_watched=True,
        ),
        _ratio("precision", "precision", class_metrics.precision, "rows predicted as positive"),
        _ratio("recall", "recall", class_metrics.recall, _POSITIVES),
        _ratio("f1", "F1", class_metrics.f1, _POSITIVES),
        _area("roc_auc", "ROC AUC", score_metrics.roc_curve_area, is_watched=True),
        _area(
            "average_precision",
            "average precision",
            score_metrics.precision_curve_area,
            is_watched=False,
        ),
        Metric(
            "balanced_accuracy",
            "balanced accuracy",
            class_metrics.measure_balanced_accuracy,
            class_metrics.expect_balanced_accuracy,
        ),
        Metric(
            "log_loss",
            "log loss",
            score_metrics.measure_log_loss,
            score_metrics.expect_log_loss,
            is_error=True,
            reads_scores=True,
            needs=_SCORES,
            format=quantity,
        ),
        Metric(
            "mae",
            "MAE",
            regression_metrics.measure_mae,
            regression_metrics.expect_mae,
            task="regressor",
            is_error=True,
            is_watched=True,
            format=quantity,
        ),
        Metric(
            "rmse",
            "RMSE",
            regression_metrics.measure_rmse,
            regression_metrics.expect_rmse,
            task="regressor",
            is_error=True,
            is_watched=True,
            format=quantity,
        ),
        Metric(
            "mape",
            "MAPE",
            regression_metrics.measure_mape,
            regression_metrics.expect_mape,
            task="regressor",
            is_error=True,
            needs="targets that are never 0",
        ),
        Metric(
            "r2",
            "R²",
            regression_metrics.measure_r2,
            regression_metrics.expect_r2,
            task="regressor",
            lowest=-math.inf,
            needs="targets that vary",
            format=decimal,
        ),
    )
}
"""Every `Metric` by its name, in the order in which they are shown.

A classifier has "accuracy", "precision", "recall", "f1", "roc_auc", "average_precision",
"balanced_accuracy" and "log_loss". A regressor has "mae", "rmse", "mape" and "r2".
"""
