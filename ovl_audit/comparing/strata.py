"""Lets the labelled rows speak for all, when their labels were chosen by the models' answers.

Rows fall into four strata: by whether the two answers differ and, with two classes, by the
champion's answer. Within a stratum, labels are taken to be drawn at random. Each labelled row is
weighted by the rows that it stands for, which is post-stratification.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import stats

from ovl_audit.comparing.interval import paired_estimate, value_of
from ovl_audit.comparing.pair import Pair
from ovl_audit.comparing.tuning import TUNING
from ovl_audit.findings import MetricChange
from ovl_audit.performance.labels import any_differ
from ovl_audit.performance.metrics import Metric
from ovl_audit.performance.task import Task
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

#: The field that holds each row's stratum.
STRATUM = "stratum"
STRATA = 4
#: The strata from this one on hold the rows whose answer changed.
FIRST_CHANGED = 2


def strata_of(task: Task, pair: Pair, tolerance: float) -> Array:
    """Give each row its stratum. A regressor's answers differ if by more than ``tolerance``."""
    before = pair.champion.require("predicted")
    after = pair.challenger.require("predicted")
    if task.classes:
        changed = before != after
    else:
        changed = ~np.isclose(before, after, rtol=1e-6, atol=tolerance, equal_nan=True)
    is_second_class = (before == 1) & (len(task.classes) == 2)
    return np.asarray(FIRST_CHANGED * changed + is_second_class, np.uint8)


def rests_on_changed_rows(metric: Metric, task: Task) -> bool:
    """Tell whether a metric's difference needs no label of the rows where the models agree.

    That is so of accuracy. It is found out by trial, on made-up rows with two sets of such labels.
    """
    count = len(task.classes)
    if count < 2:
        return False
    rng = np.random.default_rng(0)
    rows = 500
    labels, other_labels, before, other = rng.integers(min(count, 3), size=(4, rows))
    after = np.where(rng.random(rows) < 0.4, other, before)
    differences = []
    for true in (labels, np.where(before == after, other_labels, labels), before):
        true = np.where(before == after, true, labels)
        champion = value_of(metric, task, Rows(labels=true, predicted=before))
        challenger = value_of(metric, task, Rows(labels=true, predicted=after))
        differences.append(challenger - champion)
    return bool(np.ptp(differences) < 1e-12)


def differ_within_strata(labelled: Pair, unlabelled: Pair) -> bool:
    """Tell whether the models' answers show that a stratum's labels were not drawn at random."""
    if not len(labelled) or not len(unlabelled):
        return False
    samples: list[tuple[Array, Array]] = []
    for stratum in range(STRATA):
        sides = [
            pair.take(pair.champion.fields[STRATUM] == stratum) for pair in (labelled, unlabelled)
        ]
        if min(map(len, sides)) >= TUNING.min_labels:
            samples += zip(_graded_answers(sides[0]), _graded_answers(sides[1]), strict=True)
    return bool(samples) and any_differ(samples)


def _graded_answers(pair: Pair) -> Iterator[Array]:
    for rows in (pair.champion, pair.challenger):
        yield rows.require("predicted")
        if rows.probabilities is not None:
            yield rows.probabilities.max(axis=1)


@dataclass(frozen=True)
class WeightedPair:
    """Labelled rows in random order, weighted so that they stand for all the rows.

    Attributes
    ----------
    stands_for
        How many rows of the data each stands for.
    assumed
        Marks the rows that have no label, but on which the models agree. They are given that
        answer as their label, so only a metric that rests on the changed rows can be measured.
    are_twins
        Whether the two models are one function, so that no difference can have gone unseen.
    """

    task: Task
    pair: Pair
    stands_for: Array
    assumed: Array
    are_twins: bool = False

    @classmethod
    def of(cls, task: Task, labelled: Pair, unlabelled: Pair, counts: Array) -> Self | None:
        """Weight a sample of the labelled rows. Give None if they cannot speak for the rest.

        ``counts`` has a line for each stratum, with its numbers of labelled and unlabelled rows.
        """
        if not len(labelled):
            return None
        if not counts[:, 1].any():
            stands_for = np.full(len(labelled), counts.sum() / len(labelled))
            return cls(task, labelled, stands_for, np.zeros(len(labelled), bool))
        groups = _merged_strata(counts)
        totals = np.stack([np.bincount(groups, column, STRATA) for column in counts.T], axis=1)
        is_thin = _is_thin(totals)
        if is_thin[groups[FIRST_CHANGED:]].any():
            return None
        pair = labelled.take(~is_thin[groups[labelled.champion.fields[STRATUM]]])
        assumed = np.zeros(len(pair), bool)
        if is_thin.any() and task.classes:
            agreed = unlabelled.take(is_thin[groups[unlabelled.champion.fields[STRATUM]]])
            pair = pair.joined(agreed.with_columns(labels=agreed.champion.predicted))
            assumed = np.arange(len(pair)) >= len(assumed)
        elif is_thin.any():
            return None
        own = groups[pair.champion.fields[STRATUM]]
        stands_for = totals.sum(axis=1)[own] / np.bincount(own, minlength=STRATA)[own]
        return cls(task, pair.with_columns(weights=pair.weights * stands_for), stands_for, assumed)

    @property
    def rows(self) -> int:
        """How many rows of the data these stand for."""
        return round(float(self.stands_for.sum()))

    @property
    def labelled(self) -> int:
        """How many of these rows have a label of their own."""
        return int(np.count_nonzero(~self.assumed))

    def change(
        self,
        metric: Metric,
        margin: float | None = None,
        *,
        within: Array | None = None,
        tests: int = 1,
    ) -> MetricChange:
        """Compare the models by one metric, on all rows or on those that ``within`` marks."""
        part = self if within is None else self.take(within)
        is_assumed = part.assumed.any()
        if is_assumed and not rests_on_changed_rows(metric, self.task):
            return MetricChange(margin=margin)
        found = paired_estimate(metric, self.task, part.pair, unseen_weight=self._unseen_weight())
        if found is None:
            return MetricChange(margin=margin)
        change = found.judged(margin, tests=tests)
        return replace(change, champion=None, challenger=None) if is_assumed else change

    def take(self, rows: Array) -> Self:
        """Select rows."""
        return replace(
            self,
            pair=self.pair.take(rows),
            stands_for=self.stands_for[rows],
            assumed=self.assumed[rows],
        )

    def _unseen_weight(self) -> float:
        """Give the weight that one more row would have, if the models disagreed on it."""
        if self.are_twins:
            return 0.0
        weights = self.pair.weights
        changed = self.pair.champion.fields[STRATUM] >= FIRST_CHANGED
        if changed.any() and weights[changed].any():
            return float(weights[changed].mean())
        return float(weights.mean())


def _merged_strata(counts: Array) -> Array:
    """Join strata where one has too few labels, if chance alone explains that."""
    groups = np.arange(STRATA)
    for first in (0, FIRST_CHANGED):
        if _may_merge(counts[first : first + 2]):
            groups[first + 1] = first
    if _may_merge(counts.reshape(2, 2, 2).sum(axis=1)):
        groups[:] = 0
    return groups


def _may_merge(two: Array) -> bool:
    return bool(_is_thin(two).any() and stats.fisher_exact(two).pvalue > TUNING.uneven_level)


def _is_thin(counts: Array) -> Array:
    """Mark the lines whose labels are too few to speak for their other rows."""
    labelled, unlabelled = counts.T
    return np.asarray(labelled < np.minimum(TUNING.min_labels, unlabelled))
