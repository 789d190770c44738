"""Tries the label-free estimate on the reference itself, leaving out one stretch at a time."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats

from ovl_audit.binomial import binomial_limits
from ovl_audit.performance.class_metrics import recall_trials
from ovl_audit.performance.loss_model import LossModel
from ovl_audit.performance.measured import TAIL
from ovl_audit.performance.metrics import as_loss, expect, from_loss, measure
from ovl_audit.performance.task import Task
from ovl_audit.performance.tuning import STATUS
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array, Matrix
from ovl_audit.stored_keys import stored_as

#: More windows than this share folds, so that the cost of a fit does not grow with them.
_MAX_FOLDS = 8
#: Stretches that are not the user's windows count only if they differ at this level.
_DIFFER_LEVEL = 0.01


@stored_as("value error rows expected best worst windows variation spread persistence carried")
@dataclass(frozen=True)
class Backtest:
    """What the reference says of one metric. Errors and spreads are on the scale of loss.

    Attributes
    ----------
    value, error, rows
        The metric on the whole reference, its standard error, and the labelled rows behind it.
    expected
        The label-free estimate of ``value``. Later estimates are taken relative to it.
    best, worst
        The metric in the best and the worst window, less what is sampling noise.
    windows
        How many windows the figures below rest on. It is 0 if the rows are in no order.
    variation, spread
        The standard deviation, beyond sampling noise, of the windows' values and of the
        estimate's errors on them.
    persistence, carried
        The lag-one autocorrelation of those errors, and what is left of the last in new data.
    """

    value: float
    error: float
    rows: int
    expected: float
    best: float
    worst: float
    windows: int = 0
    variation: float = 0.0
    spread: float = 0.0
    persistence: float = 0.0
    carried: float = 0.0


def cross_fit(
    task: Task, matrix: Matrix, rows: Rows, stretches: Array, *, scored: bool, seed: int
) -> tuple[tuple[LossModel, ...], Array]:
    """Fit a loss model without each fold of stretches, and predict the rows that it left out."""
    # Some windows may have no labelled rows.
    present = np.unique(np.maximum(stretches, 0), return_inverse=True)[1]
    count = int(present.max()) + 1
    folds = present * min(count, _MAX_FOLDS) // count
    losses = task.losses(rows)
    expected = np.empty(len(rows))
    models = []
    for fold in np.unique(folds):
        out = folds == fold
        kept = rows.take(~out)
        model = LossModel.fit(
            matrix[~out], kept, losses[~out], scored=scored, seed=seed + int(fold)
        )
        expected[out] = model.predict(matrix[out], rows.require("predicted")[out])
        models.append(model)
    return tuple(models), expected


def backtest(
    task: Task, rows: Rows, expected: Array, stretches: Array, *, in_order: bool
) -> dict[str, Backtest]:
    """Compare each stretch's metrics with the whole's, and with their estimates.

    Parameters
    ----------
    expected
        Each row's loss as predicted without its stretch.
    in_order
        Whether the stretches are known to be windows of time. If not, they are tested for it.
    """
    whole = measure(task, rows)
    estimates = expect(task, rows, expected)
    parts = []
    for stretch in range(int(stretches.max()) + 1):
        if (chosen := stretches == stretch).any():
            part = rows.take(chosen)
            parts.append((measure(task, part), expect(task, part, expected[chosen]), len(part)))
    found = {}
    for name in (name for name in whole if name in estimates):
        value = whole[name].value
        error = whole[name].error
        known = [(m[name].value, e[name], n) for m, e, n in parts if name in m and name in e]
        actual = np.array([as_loss(name, v) - as_loss(name, value) for v, _, _ in known])
        guessed = np.array([as_loss(name, e) - as_loss(name, estimates[name]) for _, e, _ in known])
        noise = np.array([error**2 * len(rows) / n for _, _, n in known]) + 1e-30
        if name == task.loss_metric and len(known) > 1:
            in_order |= stats.chi2.sf(np.sum(actual**2 / noise), len(known) - 1) < _DIFFER_LEVEL
        base = (value, error, len(rows), estimates[name])
        if not in_order or len(known) < 2:
            found[name] = Backtest(*base, value, value)
            continue
        between, missed = (_excess_variance(v, noise) for v in (actual, actual - guessed))
        # Each window is shrunk by its own noise, or a small and unlucky one would excuse anything.
        shrunk = actual * between / (between + noise)
        best, worst = (
            from_loss(name, as_loss(name, value) + float(edge))
            for edge in (shrunk.min(initial=0), shrunk.max(initial=0))
        )
        variation = math.sqrt(between)
        spread = math.sqrt(missed)
        persistence = _persistence(actual - guessed) if spread else 0.0
        carried = persistence * float((actual - guessed)[-1] * missed / (missed + noise[-1]))
        found[name] = Backtest(
            *base, best, worst, len(known), variation, spread, persistence, carried
        )
    return found


def _excess_variance(deviations: Array, noise: Array) -> float:
    """Estimate the variance between windows beyond their noise (DerSimonian and Laird, 1986)."""
    weights = 1 / noise
    excess = weights @ deviations**2 - (len(noise) - 1)
    return max(0.0, float(excess / (weights.sum() - weights @ weights / weights.sum())))


def _persistence(errors: Array) -> float:
    """Give the lag-one autocorrelation, or 0 unless it is significant at 5%."""
    count = len(errors)
    centred = errors - errors.mean()
    found = float(centred[1:] @ centred[:-1] / max(centred @ centred, 1e-300))
    # Its mean and standard deviation among independent values (Moran, 1948).
    limit = -1 / count + 1.645 * (count - 2) / (count * math.sqrt(count - 1))
    return found if found > max(limit, 0) else 0.0


def recall_floors(task: Task, rows: Rows, stretches: Array, *, in_order: bool) -> dict[int, float]:
    """Give each rare class the lowest recall that the reference allows for, by its code."""
    if not task.classes:
        return {}
    hits, true = recall_trials(task, rows)
    counts = np.bincount(rows.require("labels"), minlength=len(true))[: len(true)]
    rare = np.flatnonzero((true > 0) & (counts < STATUS.rare_class_share * len(rows)))
    floors = binomial_limits(hits, true, TAIL)[0]
    for stretch in range(int(stretches.max()) + 1 if in_order else 0):
        hits, true = recall_trials(task, rows.take(stretches == stretch))
        # Its upper limit, so that a window with two rows of the class does not set the floor at 0.
        floors = np.minimum(floors, binomial_limits(hits, true, 0.25)[1])
    return {int(code): float(floors[code]) for code in rare}
