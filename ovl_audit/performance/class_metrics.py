"""The metrics of a classifier's answers, which all come from the confusion matrix."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ovl_audit.performance.measured import Measured, effective_trials
from ovl_audit.performance.task import Task, confusion, expected_confusion
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

#: From the counts of a confusion matrix, gives each class a numerator, a denominator, and the
#: number of rows that their ratio rests on.
Ratio: TypeAlias = Callable[[Array, Array, Array], tuple[Array, Array, Array]]


def measure_accuracy(task: Task, rows: Rows) -> Measured:
    """Measure the share of right answers."""
    wrong = task.losses(rows)
    value = 1 - float(np.average(wrong, weights=rows.weights))
    if (weights := rows.weights) is None:
        return Measured.of_score(value, len(rows))
    right = 1 - wrong
    size = effective_trials(weights @ right, weights.sum(), weights**2 @ right, weights @ weights)
    return Measured.of_score(value, float(size))


def expect_accuracy(task: Task, rows: Rows, losses: Array) -> float:
    """Give the expected share of right answers."""
    return 1 - float(np.average(losses, weights=rows.weights))


def precision(hits: Array, predicted: Array, true: Array) -> tuple[Array, Array, Array]:
    """Set the hits against the rows that were given the class."""
    return hits, predicted, predicted


def recall(hits: Array, predicted: Array, true: Array) -> tuple[Array, Array, Array]:
    """Set the hits against the rows that are truly in the class."""
    return hits, true, true


def f1(hits: Array, predicted: Array, true: Array) -> tuple[Array, Array, Array]:
    """Set the hits against both. F1 is a rising function of a proportion, with exact limits."""
    return 2 * hits, predicted + true, predicted + true - hits


def by_class(ratio: Ratio, task: Task, rows: Rows) -> tuple[Array, Array]:
    """Give each class's ratio and the effective number of rows behind it, which may be 0."""
    counts = confusion(task, rows)
    parts, wholes, sizes = ratio(*counts)
    if rows.weights is not None:
        squares = confusion(task, replace(rows, weights=rows.weights**2))
        sizes = effective_trials(counts[0], sizes, squares[0], ratio(*squares)[2])
    return parts / np.where(wholes > 0, wholes, 1), sizes


def recall_trials(task: Task, rows: Rows) -> tuple[Array, Array]:
    """Give each class's hits and rows, as effective numbers if the rows have weights."""
    if rows.weights is None:
        hits, _, true = confusion(task, rows)
        return hits, true
    values, sizes = by_class(recall, task, rows)
    return values * sizes, sizes


def measure_ratio(ratio: Ratio, task: Task, rows: Rows) -> Measured | None:
    """Average a ratio over the scored classes."""
    values, sizes = (each[list(task.scored)] for each in by_class(ratio, task, rows))
    seen = sizes > 0
    if not seen.any():
        return None
    size = float(seen.sum() ** 2 / np.sum(1 / sizes[seen]))
    if rows.weights is not None and len(sizes) > 1:
        # One heavy row that is wrong moves two classes at once.
        mean = float(values[seen].mean())
        variance = _variance_of_mean(ratio, task, rows, np.array(task.scored)[seen])
        size = min(size, max(mean * (1 - mean) / variance, 1)) if variance > 1e-30 else size
    return Measured.of_classes(values[seen], size, len(sizes))


def _variance_of_mean(ratio: Ratio, task: Task, rows: Rows, classes: Array) -> float:
    """Give the variance of a ratio's mean over some classes, by the delta method."""
    parts, wholes, _ = ratio(*(count[classes] for count in confusion(task, rows)))
    # How each class's ratio moves with its hits, its predicted rows and its true rows.
    on_part, on_whole, _ = ratio(*np.eye(3))
    slopes = np.zeros((3, len(task.classes) + 2))
    slopes[:, classes] = (on_part[:, None] - on_whole[:, None] * parts / wholes) / wholes
    true = rows.require("labels")
    predicted = rows.require("predicted")
    influence = slopes[0, true] * (true == predicted) + slopes[1, predicted] + slopes[2, true]
    return float(np.sum((rows.require("weights") * influence / len(classes)) ** 2))


def expect_ratio(ratio: Ratio, task: Task, rows: Rows, losses: Array) -> float | None:
    """Average a ratio's expected value over the scored classes."""
    counts = expected_confusion(task, rows, losses)
    parts, wholes, _ = ratio(*(count[list(task.scored)] for count in counts))
    return float(np.mean(parts[wholes > 0] / wholes[wholes > 0])) if wholes.any() else None


def measure_balanced_accuracy(task: Task, rows: Rows) -> Measured | None:
    """Average the recall over the classes, whether or not one is the positive class."""
    scored = list(_with_every_class(task).scored)
    values, sizes = (each[scored] for each in by_class(recall, task, rows))
    seen = sizes > 0
    if not seen.any():
        return None
    values = values[seen]
    sizes = sizes[seen]
    # A rare class's recall is often far from the mean, so each class has its own variance.
    eased = (values * sizes + 1) / (sizes + 2)
    variance = np.sum(eased * (1 - eased) / sizes) / len(sizes) ** 2
    size = min(eased.mean() * (1 - eased.mean()) / variance, sizes.sum())
    return Measured.of_classes(values, float(size), len(scored))


def expect_balanced_accuracy(task: Task, rows: Rows, losses: Array) -> float | None:
    """Average the expected recall likewise."""
    return expect_ratio(recall, _with_every_class(task), rows, losses)


def _with_every_class(task: Task) -> Task:
    every = tuple(range(len(task.classes)))
    return task if task.positive_class is None else replace(task, scored=every)
