"""The metrics of a classifier's scores. Rows without scores define none of them."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ovl_audit.performance.measured import Measured, effective_rows
from ovl_audit.performance.task import Task, class_chances, weights_of
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

#: From the rows' scores and their weights as positives and as negatives, gives the area under a
#: curve and each row's influence on it. Unlike in scikit-learn, a row may be partly both.
Curve: TypeAlias = Callable[[Array, Array, Array], tuple[float, Array]]


def roc_curve_area(scores: Array, positive: Array, negative: Array) -> tuple[float, Array]:
    """Give the area under the ROC curve. The influences give DeLong's standard error."""
    total = positive.sum()
    rest = negative.sum()
    if min(total, rest) <= 0:
        return math.nan, np.zeros(len(scores))
    _, rank = np.unique(scores, return_inverse=True)
    ups = np.bincount(rank, positive) / total
    downs = np.bincount(rank, negative) / rest
    beats = np.cumsum(downs) - downs / 2
    beaten = 1 - np.cumsum(ups) + ups / 2
    area = float(ups @ beats)
    influence = positive * (beats[rank] - area) / total + negative * (beaten[rank] - area) / rest
    return area, influence


def precision_curve_area(scores: Array, positive: Array, negative: Array) -> tuple[float, Array]:
    """Give the average precision: the mean, over the positives, of the precision at their score."""
    total = positive.sum()
    if total <= 0:
        return math.nan, np.zeros(len(scores))
    _, rank = np.unique(-scores, return_inverse=True)
    ups = np.bincount(rank, positive)
    above = np.cumsum(np.bincount(rank, positive + negative))
    precision = np.cumsum(ups) / above
    area = float(ups @ precision / total)
    # A row also moves the precision at every lower score.
    raises = np.cumsum((ups * (1 - precision) / above)[::-1])[::-1]
    lowers = np.cumsum((ups * precision / above)[::-1])[::-1]
    influence = positive * (precision + raises - area)[rank] - negative * lowers[rank]
    return area, influence / total


def measure_area(curve: Curve, task: Task, rows: Rows) -> Measured | None:
    """Take each scored class against the rest, and average their areas."""
    if rows.probabilities is None:
        return None
    true = rows.require("labels")
    weights = weights_of(rows)
    usable = [k for k in task.scored if 0 < np.count_nonzero(true == k) < len(true)]
    if not usable:
        return None
    areas = []
    influence = np.zeros(len(rows))
    rarer = 0.0
    for k in usable:
        inside = true == k
        area, own = curve(rows.probabilities[:, k], weights * inside, weights * ~inside)
        areas.append(area)
        influence += own / len(usable)
        rarer += min(effective_rows(weights[inside]), effective_rows(weights[~inside]))
    value = float(np.mean(areas))
    variance = float(influence @ influence)
    # No more certain than a proportion of all the rows; a perfect one, than of the rarer side's.
    size = rarer
    if variance > 1e-30:
        size = min(value * (1 - value) / variance, 4 * effective_rows(weights))
    return Measured.of_classes(np.array(areas), max(size, 1), len(task.scored))


def expect_area(curve: Curve, task: Task, rows: Rows, losses: Array) -> float | None:
    """Count each row towards every class by its chance of being in it."""
    if rows.probabilities is None:
        return None
    chances = class_chances(rows, losses)
    weights = weights_of(rows)
    areas = [
        curve(rows.probabilities[:, k], weights * chances[:, k], weights * (1 - chances[:, k]))[0]
        for k in task.scored
    ]
    return None if np.isnan(areas).all() else float(np.nanmean(areas))


def measure_log_loss(task: Task, rows: Rows) -> Measured | None:
    """Average the negative log of the probability that each row's true class was given."""
    if rows.probabilities is None:
        return None
    true = rows.require("labels")
    count = rows.probabilities.shape[1]
    given = rows.probabilities[np.arange(len(rows)), np.minimum(true, count - 1)]
    # A label that is no class of the model was given no chance at all.
    return Measured.of_mean(_negative_log(given * (true < count)), rows.weights)


def expect_log_loss(task: Task, rows: Rows, losses: Array) -> float | None:
    """Average it over the classes that each row may be in."""
    if rows.probabilities is None:
        return None
    each = np.sum(class_chances(rows, losses) * _negative_log(rows.probabilities), axis=1)
    return float(np.average(each, weights=rows.weights))


def _negative_log(probabilities: Array) -> Array:
    """Clip at the precision of the numbers, as scikit-learn does."""
    least = float(np.finfo(np.result_type(probabilities, np.float32)).eps)
    return np.asarray(-np.log(probabilities.astype(float).clip(least, 1 - least)))
