"""The pass over the data: both models answer every row, and what is kept of them is bounded."""

from dataclasses import dataclass, replace

import numpy as np

from ovl_audit.comparing.pair import Pair, PairSample
from ovl_audit.comparing.segments import NAMED, SegmentColumns
from ovl_audit.comparing.strata import (
    FIRST_CHANGED,
    STRATA,
    STRATUM,
    WeightedPair,
    differ_within_strata,
    rests_on_changed_rows,
    strata_of,
)
from ovl_audit.performance.labels import code_labels
from ovl_audit.performance.metrics import METRICS
from ovl_audit.performance.task import Task
from ovl_audit.rows import Rows
from ovl_audit.sampling import BottomK, sampling_key
from ovl_audit.settings import Settings
from ovl_audit.spaces import Array, Label

#: The labelled rows that are kept hold this many class scores for each model, unless the option
#: ``sample_rows`` asks for more. The time of the jackknife grows with it.
_MAX_SCORES = 200_000
#: Of the labels that are no class, as many as a warning could show.
_MAX_UNKNOWN = 1_000
#: Two exports of one model differ by no more than this, relatively.
_ROUNDING = 1e-5


@dataclass(frozen=True)
class UnlabelledRows:
    """Positions and ids of rows without a label, in random order, by whether their answer changed.

    ``unchanged`` is empty if the headline metric needs no label of those.
    """

    changed: Rows
    unchanged: Rows

    def pick(self, count: int) -> Rows:
        """Take half from each kind, and more of one if the other runs out."""
        others = min(len(self.unchanged), max(count // 2, count - len(self.changed)))
        parts = [self.changed.take(slice(count - others)), self.unchanged.take(slice(others))]
        return Rows.concat(parts)


class ComparisonTotals:
    """Counts of all rows, and samples of them.

    Attributes
    ----------
    counts
        For each stratum, the number of rows with a usable label and the number without.
    named_sizes
        For each named column, the number of rows in each bin.
    unknown
        Labels that are no class of either model, or no number. They count as missing.
    broken, newly_broken
        The rows for which each model gave NaN or infinite values, and for which only the
        challenger did.
    """

    def __init__(
        self,
        task: Task,
        label_classes: dict[str, Label],
        columns: SegmentColumns,
        tolerance: float,
        settings: Settings,
    ) -> None:
        self._task = task
        self._label_classes = label_classes
        self._tolerance = tolerance
        self._seed = settings.seed
        capacity = max(settings.sample_rows, _MAX_SCORES // max(len(task.classes), 1))
        self._labelled = PairSample(capacity, settings.seed)
        self._unlabelled = PairSample(settings.sample_rows, settings.seed)
        self._are_alike = True
        self._are_graded = not task.classes
        self.counts = np.zeros((STRATA, 2), np.int64)
        self._measurable = np.zeros((STRATA, 2), np.int64)
        self.named_sizes = [np.zeros(binning.missing + 1, np.int64) for binning in columns.named]
        self.unknown: set[str] = set()
        self.broken = {"champion": 0, "challenger": 0}
        self.newly_broken = 0
        self._changed = BottomK(settings.sample_rows)
        self._unchanged = BottomK(settings.sample_rows)
        self._no_rows = Rows()

    @property
    def rows(self) -> int:
        """How many rows there were."""
        return int(self.counts.sum())

    @property
    def labelled_rows(self) -> int:
        """How many of them had a usable label."""
        return int(self.counts[:, 0].sum())

    @property
    def changed_rows(self) -> int:
        """How many of them the models answered differently."""
        return int(self.counts[FIRST_CHANGED:].sum())

    def add(self, batch: Rows, pair: Pair, bins: dict[str, Array]) -> None:
        """Take a batch, both models' answers for it, and its bins."""
        strata = strata_of(self._task, pair, self._tolerance)
        self._watch(pair)
        for sizes, codes in zip(self.named_sizes, bins[NAMED].T, strict=True):
            sizes += np.bincount(codes, minlength=len(sizes))
        labels = self._coded_labels(batch)
        has_label = np.isfinite(labels)
        pair = replace(pair, champion=replace(pair.champion, fields={STRATUM: strata, **bins}))
        pair = pair.with_columns(labels=labels, weights=batch.weights)
        # A regressor's NaN has no error to measure. `newly_broken` counts against the challenger.
        is_answered = np.isfinite(pair.champion.require("predicted"))
        is_answered &= np.isfinite(pair.challenger.require("predicted"))
        is_measured = is_answered & (pair.weights > 0)
        np.add.at(self.counts, (strata, (~has_label).astype(int)), 1)
        np.add.at(self._measurable, (strata, (~has_label).astype(int)), is_measured)
        self._labelled.add(pair.take(has_label & is_measured))
        self._unlabelled.add(pair.take(~has_label & is_measured))
        listed = Rows(positions=batch.positions, extra=batch.extra)
        self._no_rows = listed.take(np.arange(0))
        is_changed = strata >= FIRST_CHANGED
        for kept, marks in ((self._changed, is_changed), (self._unchanged, ~is_changed)):
            rows = listed.take(marks & ~has_label & is_measured)
            kept.add(rows, sampling_key(rows.require("positions"), self._seed))

    def weighted(self, *, is_one_model: bool) -> WeightedPair | None:
        """Give the labelled rows as they stand for all, or None if they cannot."""
        labelled = self._labelled.collect()
        if len(labelled) and self._task.classes:
            labelled = labelled.with_columns(labels=labelled.labels.astype(np.int64))
        found = WeightedPair.of(self._task, labelled, self._unlabelled.collect(), self._measurable)
        if found is None or self.labels_are_one_sided():
            return None
        # Equal answers may be luck, but equal scores on every row are not.
        are_twins = self._are_alike and (self._are_graded or is_one_model)
        return replace(found, are_twins=are_twins)

    def unlabelled_rows(self) -> UnlabelledRows:
        """Give the rows from which those to label are picked."""
        changed = self._changed.collect() or self._no_rows
        unchanged = self._unchanged.collect() or self._no_rows
        if rests_on_changed_rows(METRICS[self._task.headline], self._task):
            unchanged = self._no_rows
        return UnlabelledRows(changed, unchanged)

    def labels_are_one_sided(self) -> bool:
        """Tell whether only one class has labels so far, as when only frauds get confirmed."""
        if not self._task.classes or self.labelled_rows == self.rows:
            return False
        # The rows that changed may well be of one class, if they alone were sent to be labelled.
        has_unchanged = self._measurable[:FIRST_CHANGED, 0].any()
        return bool(has_unchanged and np.ptp(self._labelled.collect().labels) == 0)

    def labels_are_selective(self) -> bool:
        """Tell whether the labelled rows are unlike the others that got the same answers."""
        return differ_within_strata(self._labelled.collect(), self._unlabelled.collect())

    def _coded_labels(self, batch: Rows) -> Array:
        if batch.labels is None or batch.labels.ndim != 1:
            return np.full(len(batch), np.nan)
        codes, unknown = code_labels(self._task, self._label_classes, batch.labels)
        if len(self.unknown) < _MAX_UNKNOWN:
            self.unknown.update(unknown)
        # As errors of both models, labels such as "pending" would make the two look alike.
        return np.where(codes < (len(self._task.classes) or np.inf), codes, np.nan)

    def _watch(self, pair: Pair) -> None:
        """Count the answers that are no numbers, and see whether the models are one function."""
        champion = pair.champion
        challenger = pair.challenger
        before = champion.require("broken")
        after = challenger.require("broken")
        self.broken["champion"] += int(before.sum())
        self.broken["challenger"] += int(after.sum())
        self.newly_broken += int((after & ~before).sum())
        answers = [(champion.require("predicted"), challenger.require("predicted"))]
        scores = champion.probabilities
        if scores is not None and challenger.probabilities is not None:
            answers.append((scores, challenger.probabilities))
            self._are_graded |= bool(((scores > 0) & (scores < 1)).any())
        self._are_alike = self._are_alike and all(
            np.allclose(*two, rtol=_ROUNDING, atol=_ROUNDING * float(np.std(two[0])))
            for two in answers
        )
