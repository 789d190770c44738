"""Whether a model does better on its own reference than a constant would, and if not, why.

Such a model cannot get much worse, so to call it "usual" would be no comfort. Nor would it be
where many labels are no class of the model, or where some classes are swapped.

A sound model can fail to beat a constant too, on a few rows or by a cautious threshold. So a gate
goes by `is_mismatched`, which asks for evidence that the answers and the labels do not belong
together.
"""

import numpy as np
from scipy import stats
from scipy.optimize import linear_sum_assignment

from ovl_audit.performance.metrics import METRICS
from ovl_audit.performance.score_metrics import roc_curve_area
from ovl_audit.performance.task import Task, confusion
from ovl_audit.performance.tuning import SKILL
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

_UNRELATED = (
    "Its answers hardly follow the labels. Check that the labels are joined to the right rows, "
    "and the order and the scaling of the inputs."
)
_ORDER = (
    "Its classes seem to be in the wrong order. Give the label of each score, in order, with the "
    "option classes."
)
_SWAPPED = (
    "Some of its classes seem to be swapped. Give the label of each score, in order, with the "
    "option classes."
)
_MISNAMED = (
    "Many of the labels are not among its classes. Give the label of each score, in order, with "
    "the option classes."
)
_THRESHOLD = (
    "Its scores do rank the rows, so the threshold seems to be wrong. Give the one in use with "
    "the option threshold, or set the option metric to roc_auc."
)
_LOG_PREDICTIONS = (
    "It seems to predict the log of the target. Give labels on that scale, or add the inverse to "
    "the model."
)
_LOG_LABELS = "The labels seem to be the log of what it predicts. Give them on its scale."
_SCALE = (
    "Its answers follow the labels on another scale, as with other units, a standardised target "
    "or a ranker's scores. Give labels on the model's scale."
)
#: The causes that lie in how the answers are read. Drift does not bring them about.
MISREADINGS = (_ORDER, _SWAPPED, _MISNAMED, _LOG_PREDICTIONS, _LOG_LABELS)
#: The search for a better order takes the cube of the number of classes.
_MAX_REORDERED = 200


def lack_of_skill(task: Task, rows: Rows) -> str | None:
    """Give the likely cause if a constant does as well on these coded rows, and else None."""
    if task.classes:
        return _of_classifier(task, rows)
    return _of_regressor(rows.require("labels"), rows.require("predicted"))


def is_mismatched(task: Task, rows: Rows, cause: str | None) -> bool:
    """Tell whether the rows rule out a sound model, given the cause that `lack_of_skill` found."""
    if cause is None or cause == _THRESHOLD:
        return False
    if cause in (_SWAPPED, _MISNAMED):
        return True
    if not task.classes:
        return _regressor_is_mismatched(rows.require("labels"), rows.require("predicted"))
    return _recall_is_poor(task, rows) and (cause == _ORDER or not _scores_may_rank(rows))


def shortfall(cause: str) -> str:
    """Say what a model does, given the cause that `lack_of_skill` found."""
    if cause in (_SWAPPED, _MISNAMED):
        return "gives answers that do not match the labels"
    return "does no better than a constant"


def _of_classifier(task: Task, rows: Rows) -> str | None:
    """Go by balanced accuracy. Plain accuracy would condemn any useful model of a rare class."""
    if np.mean(rows.require("labels") >= len(task.classes)) >= SKILL.unknown_share:
        return _MISNAMED
    hits, _, true = confusion(task, rows)
    if np.count_nonzero(true) < 2:
        # No model beats a constant on one class, but a sound one gives that class at times.
        return None if hits.any() else _UNRELATED
    ranks = _scores_rank(task, rows)
    if _beats_chance(task, rows):
        return _SWAPPED if _has_swapped_classes(task, rows) else None
    if ranks:
        return None if METRICS[task.headline].reads_scores else _THRESHOLD
    return _ORDER if _is_misordered(task, rows) else _UNRELATED


def _beats_chance(task: Task, rows: Rows) -> bool:
    hits, given, true = confusion(task, rows)
    seen = true > 0
    shares = given[seen] / len(rows)
    # The mean recall and its standard error if the answers had nothing to do with the labels. An
    # answer that is none of the classes in these rows lowers it.
    chance = shares.mean()
    error = np.sqrt(np.sum(shares * (1 - shares) / true[seen])) / seen.sum()
    gain = np.mean(hits[seen] / true[seen]) - chance
    return bool(gain > min(SKILL.deviations * error, SKILL.clear_gain * (1 - chance)) + 1e-12)


def _useful_level(chance: float) -> float:
    return chance + SKILL.useful_gain * (1 - chance)


def _recall_is_poor(task: Task, rows: Rows) -> bool:
    """Tell whether the mean recall is below a useful model's by more than luck explains."""
    hits, _, true = confusion(task, rows)
    seen = true > 0
    useful = _useful_level(1 / len(task.classes))
    error = np.sqrt(np.sum(useful * (1 - useful) / true[seen])) / seen.sum()
    return bool(np.mean(hits[seen] / true[seen]) < useful - SKILL.deviations * error)


def _scores_rank(task: Task, rows: Rows) -> bool:
    if rows.probabilities is None or len(task.classes) != 2:
        return False
    area, error = _class_area(rows, 1)
    return area - 0.5 > SKILL.deviations * error


def _scores_may_rank(rows: Rows) -> bool:
    """Tell whether the mean ROC AUC of the classes is above chance, or may be a useful model's."""
    if rows.probabilities is None:
        return False
    labels = rows.require("labels")
    seen = np.unique(labels[labels < rows.probabilities.shape[1]])
    if len(seen) < 2:
        return False
    # Two classes have the same area, so the second adds no evidence.
    counted = seen[1:] if len(seen) == 2 else seen
    areas, errors = np.transpose([_class_area(rows, code) for code in counted])
    margin = SKILL.deviations * np.linalg.norm(errors) / len(counted)
    return bool(areas.mean() > min(0.5 + margin, _useful_level(0.5) - margin))


def _class_area(rows: Rows, code: int) -> tuple[float, float]:
    """Give the ROC AUC of one class against the rest, and its standard error by chance."""
    positive = (rows.require("labels") == code).astype(float)
    area, _ = roc_curve_area(rows.require("probabilities")[:, code], positive, 1 - positive)
    return area, float(np.sqrt((1 / positive.sum() + 1 / (1 - positive).sum()) / 12))


def _is_misordered(task: Task, rows: Rows) -> bool:
    """Tell whether the model would do well if its classes were renamed."""
    count = len(task.classes)
    if count > _MAX_REORDERED:
        return False
    table = _answers_by_label(count, rows)
    recalls = table / np.maximum(table.sum(axis=0), 1)
    best = recalls[linear_sum_assignment(recalls, maximize=True)].mean()
    return bool(best > _useful_level(1 / count))


def _has_swapped_classes(task: Task, rows: Rows) -> bool:
    """Tell whether some classes get each other's answers far more often than their own."""
    count = len(task.classes)
    if count > _MAX_REORDERED:
        return False
    table = _answers_by_label(count, rows)
    common = np.flatnonzero(table.sum(axis=0) >= SKILL.swapped_rows)
    recalls = table[np.ix_(common, common)] / table.sum(axis=0)[common]
    answers, labels = linear_sum_assignment(recalls, maximize=True)
    gains = (recalls[answers, labels] - recalls[labels, labels])[answers != labels]
    return bool(len(gains) and gains.mean() >= SKILL.swapped_recall)


def _answers_by_label(count: int, rows: Rows) -> Array:
    """Count the rows with each answer, down the table, and each label, across it."""
    known = (rows.require("labels") < count) & (rows.require("predicted") < count)
    true = rows.require("labels")[known]
    predicted = rows.require("predicted")[known]
    return np.bincount(predicted * count + true, minlength=count**2).reshape(count, count)


def _of_regressor(true: Array, predicted: Array) -> str | None:
    if not np.ptp(true) or _beats_constant(true, predicted):
        return None
    if not np.ptp(predicted) or abs(stats.spearmanr(true, predicted)[0]) < SKILL.correlation:
        return _UNRELATED
    if _is_log(predicted, of=true):
        return _LOG_PREDICTIONS
    return _LOG_LABELS if _is_log(true, of=predicted) else _SCALE


def _regressor_is_mismatched(true: Array, predicted: Array) -> bool:
    """Tell whether the answers surely do not follow the labels, or do so on another scale.

    A weak model, or one of a high quantile, follows them on their scale and still loses to a
    constant.
    """
    if not np.ptp(predicted):
        return True
    correlation = stats.spearmanr(true, predicted)[0]
    margin = SKILL.deviations / np.sqrt(len(true) - 1)
    if correlation <= margin:
        return bool(correlation + margin < SKILL.correlation)
    slope = stats.linregress(predicted, true).slope
    is_stretched = not 1 / SKILL.scale_factor < slope < SKILL.scale_factor
    is_shifted = abs(predicted.mean() - true.mean()) > SKILL.scale_shift * true.std()
    # The slope of a weak model is too uncertain to go by.
    return bool(is_shifted or (is_stretched and correlation >= SKILL.correlation))


def _beats_constant(true: Array, predicted: Array) -> bool:
    """Compare with the best constant for each error: the median for MAE, the mean for RMSE."""
    errors = np.abs(true - predicted)
    by_mae = errors.mean() / np.abs(true - np.median(true)).mean()
    by_rmse = np.sqrt(np.mean(errors**2)) / true.std()
    return bool(min(by_mae, by_rmse) < 1 - SKILL.error_gain)


def _is_log(values: Array, *, of: Array) -> bool:
    logs = [np.log1p(of)] if of.min() >= 0 else []
    logs += [np.log(of), np.log10(of)] if of.min() > 0 else []
    return any(np.ptp(log) and _beats_constant(log, values) for log in logs)
