"""The paired interval of any metric, and the status that follows from it.

The rows are cut into ``G`` groups, and the difference between the two models is measured again
without each. The variance is ``(G - 1) / G`` times the sum of the squared deviations of those
differences. This is the delete-a-group jackknife, which needs nothing of a metric but its value.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from ovl_audit.comparing.pair import Pair
from ovl_audit.comparing.tuning import TUNING
from ovl_audit.findings import ComparisonStatus, MetricChange
from ovl_audit.performance.measured import TAIL
from ovl_audit.performance.metrics import Metric
from ovl_audit.performance.task import Task, confusion, weights_of
from ovl_audit.rows import Rows


@dataclass(frozen=True)
class PairedEstimate:
    """A metric of both models, with the standard error of their difference."""

    metric: Metric
    champion: float
    challenger: float
    error: float
    degrees: int

    def judged(self, margin: float | None = None, *, tests: int = 1) -> MetricChange:
        """Give the 95% interval and the status, which allows for this many ``tests`` at once."""
        if margin is None:
            margin = default_margin(self.metric, self.champion)
        difference = self.challenger - self.champion
        reach = self._reach(TAIL)
        gain = -difference if self.metric.is_error else difference
        status = _status(gain, self._reach(TAIL / tests), margin)
        low = difference - reach
        high = difference + reach
        return MetricChange(self.champion, self.challenger, difference, low, high, margin, status)

    def _reach(self, tail: float) -> float:
        return float(stats.t.isf(tail, self.degrees)) * self.error


def default_margin(metric: Metric, champion: float) -> float:
    """Give the degradation that is tolerated where the user names none."""
    if metric.is_error:
        return TUNING.margin_of_error * champion
    scaled = TUNING.margin_of_shortfall * (1 - champion)
    return min(max(scaled, TUNING.least_margin), TUNING.margin)


def paired_estimate(
    metric: Metric, task: Task, pair: Pair, *, unseen_weight: float | None = None
) -> PairedEstimate | None:
    """Measure both models on labelled rows in random order. Give None if they are too few.

    Parameters
    ----------
    unseen_weight
        Where few answers differ, the jackknife sees too little variance, and with none it sees
        none. So two more rows of this weight are allowed for, one that only the champion gets right
        and one that only the challenger does, as in Bonett and Price's interval for paired
        proportions. By default they weigh as much as the average row.
    """
    if len(pair) < TUNING.min_labels:
        return None
    champion = _measured_columns(pair.champion)
    challenger = _measured_columns(pair.challenger)
    values = [value_of(metric, task, rows) for rows in (champion, challenger)]
    if np.isnan(values).any():
        return None
    count = min(TUNING.groups, len(pair))
    groups = np.arange(len(pair)) % count
    differences = []
    for group in range(count):
        kept = np.flatnonzero(groups != group)
        before = value_of(metric, task, champion.take(kept))
        after = value_of(metric, task, challenger.take(kept))
        differences.append(after - before)
    variance = (count - 1) * float(np.var(differences))
    if unseen_weight is None:
        unseen_weight = float(pair.weights.mean())
    if unseen_weight:
        variance += 2 * _effect_of_one_row(metric, task, champion, unseen_weight) ** 2
    if math.isnan(variance):
        return None
    return PairedEstimate(metric, values[0], values[1], math.sqrt(variance), count - 1)


def value_of(metric: Metric, task: Task, rows: Rows) -> float:
    """Give a metric's value, or NaN if the rows do not define it."""
    measured = metric.measure(task, rows)
    if not measured or not math.isfinite(measured.value):
        return math.nan
    if metric.name != "precision":
        return measured.value
    # A class that is never predicted counts as 0, or a model would gain by giving up a hard one.
    _, given, true = (counts[list(task.scored)] for counts in confusion(task, rows))
    return measured.value * float(np.count_nonzero(given) / np.count_nonzero(given + true))


def _status(gain: float, reach: float, margin: float) -> ComparisonStatus:
    if gain - reach > 0:
        return "better"
    if gain - reach >= -margin:
        return "no_worse"
    return "worse" if gain + reach < 0 and gain < -margin else "unknown"


def _measured_columns(rows: Rows) -> Rows:
    return Rows(
        labels=rows.labels,
        predicted=rows.predicted,
        probabilities=rows.probabilities,
        weights=weights_of(rows),
    )


def _effect_of_one_row(metric: Metric, task: Task, rows: Rows, weight: float) -> float:
    """Give the most that a metric differs between one more right answer and one more wrong one."""
    effects = [0.0]
    for answers in _classifier_answers(task, rows) if task.classes else _regressor_answers(rows):
        right, wrong = (
            value_of(metric, task, Rows.concat([rows, replace(row, weights=np.array([weight]))]))
            for row in answers
        )
        effects.append(abs(right - wrong))
    return float(np.nanmax(effects))


def _classifier_answers(task: Task, rows: Rows) -> list[tuple[Rows, Rows]]:
    """Make up a right and a wrong answer for a row of the rarest class, and of the commonest."""
    labels = rows.require("labels")
    present, counts = np.unique(labels, return_counts=True)
    ranked = present[np.argsort(counts, kind="stable")].tolist()

    def answer(true: int, given: int) -> Rows:
        scores = rows.probabilities
        if scores is not None and given in ranked:
            scores = scores[labels == given].mean(axis=0, keepdims=True)
        elif scores is not None:
            scores = np.full_like(scores[:1], 1 / scores.shape[1])
        return Rows(labels=np.array([true]), predicted=np.array([given]), probabilities=scores)

    rarest = ranked[0]
    commonest = ranked[-1]
    if rarest == commonest:
        other = (rarest + 1) % max(len(task.classes), 2)
        return [(answer(rarest, rarest), answer(rarest, other))]
    return [
        (answer(rarest, rarest), answer(rarest, commonest)),
        (answer(commonest, commonest), answer(commonest, rarest)),
    ]


def _regressor_answers(rows: Rows) -> list[tuple[Rows, Rows]]:
    """Make up an exact answer for a typical row, and one that has a typical error."""
    labels = rows.require("labels")
    typical = np.array([np.median(np.abs(labels))])
    error = math.sqrt(np.mean((rows.require("predicted") - labels) ** 2))
    return [
        (Rows(labels=typical, predicted=typical), Rows(labels=typical, predicted=typical + error))
    ]
