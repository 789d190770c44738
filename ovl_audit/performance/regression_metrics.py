"""The metrics of a regressor. A row's loss is its absolute error."""

import math

import numpy as np

from ovl_audit.performance.measured import Measured, effective_rows, mean_with_error
from ovl_audit.performance.task import Task, weights_of
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array


def measure_mae(task: Task, rows: Rows) -> Measured | None:
    """Measure the mean absolute error."""
    return Measured.of_mean(task.losses(rows), rows.weights)


def expect_mae(task: Task, rows: Rows, losses: Array) -> float:
    """Give the mean of the expected errors."""
    return float(np.average(losses, weights=rows.weights))


def measure_rmse(task: Task, rows: Rows) -> Measured | None:
    """Measure the root mean squared error."""
    squared = Measured.of_mean(task.losses(rows) ** 2, rows.weights)
    if squared is None:
        return None
    value, low, high = map(math.sqrt, (squared.value, squared.low, squared.high))
    return Measured(value, low, high, squared.error / 2)


def expect_rmse(task: Task, rows: Rows, losses: Array) -> float:
    """Give the root mean square of the expected errors."""
    return math.sqrt(np.average(losses**2, weights=rows.weights))


def measure_mape(task: Task, rows: Rows) -> Measured | None:
    """Measure the mean error as a share of the target. A target of 0 leaves it undefined."""
    sizes = np.abs(rows.require("labels"))
    return Measured.of_mean(task.losses(rows) / sizes, rows.weights) if sizes.all() else None


def expect_mape(task: Task, rows: Rows, losses: Array) -> float:
    """Take each target to be as large as its prediction, or as its error if that is larger."""
    sizes = np.maximum(np.abs(rows.require("predicted")), losses)
    return float(np.average(losses / np.where(sizes > 0, sizes, 1), weights=rows.weights))


def measure_r2(task: Task, rows: Rows) -> Measured | None:
    """Measure the share of the targets' variance that is explained, if they vary at all."""
    true = rows.require("labels")
    if len(rows) < 2 or not np.ptp(true):
        return None
    weights = weights_of(rows)
    errors = task.losses(rows) ** 2
    deviations = (true - np.average(true, weights=weights)) ** 2
    variance = np.average(deviations, weights=weights)
    unexplained = float(np.average(errors, weights=weights) / variance)
    # The delta method, since both parts of the ratio come from the same rows.
    _, error = mean_with_error((errors - unexplained * deviations) / variance, weights)
    rest = Measured.of_error(unexplained, error, effective_rows(weights))
    return Measured(1 - rest.value, 1 - rest.high, 1 - rest.low, rest.error / 2)


def expect_r2(task: Task, rows: Rows, losses: Array) -> float | None:
    """Take the targets to vary as much as the predictions and the errors together."""
    predicted = rows.require("predicted")
    finite = np.isfinite(predicted)
    if not finite.any():
        return None
    weights = weights_of(rows)[finite]
    deviations = predicted[finite] - np.average(predicted[finite], weights=weights)
    explained = np.average(deviations**2, weights=weights)
    # A normal error's mean square is this multiple of its squared mean size.
    total = explained + math.pi / 2 * np.average(losses[finite] ** 2, weights=weights)
    return float(explained / total) if total > 0 else None
