"""A batch in bins: all that is needed to find its segments, whenever its labels come."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ovl_audit.causes.segments.binning import Binning
from ovl_audit.causes.segments.conditions import NOT_KEPT
from ovl_audit.causes.segments.pricing import repriced
from ovl_audit.causes.segments.search import BinnedRows, Candidate, find_segments
from ovl_audit.causes.segments.table import NamedColumn
from ovl_audit.causes.segments.tuning import TUNING
from ovl_audit.findings import Cause, Segment
from ovl_audit.formatting import quoted_name
from ovl_audit.performance.estimate import Z
from ovl_audit.performance.task import Task
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array
from ovl_audit.stored_keys import stored_as

#: What a cause calls the true class, which is searched for images and text.
CLASS = "class"


@stored_as("task rows sampled kept binnings codes reference by_class named past")
@dataclass(frozen=True)
class BinnedBatch:
    """A byte for each column of a bounded number of current and reference rows.

    Attributes
    ----------
    task
        None without a model that predicts a class or a number.
    rows
        How many rows the whole batch has.
    sampled, kept
        The kept rows, with positions and coded predictions, in the order in which a sample draws
        them. The first ``sampled`` are a uniform sample, and any others had labels at the audit.
    binnings, codes, reference
        The columns that are searched, with the kept and the reference rows in their bins.
    by_class
        Whether the last column is the true class, whose codes come with the labels.
    past
        The rows behind ``reference``, if their losses are not enough to give the headline metric.
    """

    task: Task | None
    rows: int
    sampled: int
    kept: Rows
    binnings: tuple[Binning, ...]
    codes: Array
    reference: BinnedRows | None
    by_class: bool
    named: tuple[NamedColumn, ...]
    past: Rows | None = None

    def judge(self, labels: Array) -> tuple[list[Cause], tuple[Segment, ...]]:
        """Give the causes and the named segments, from the kept rows' coded labels or NaN."""
        places = np.arange(len(self.kept))
        labelled = Rows(positions=places[:0])
        if self.task:
            rows = replace(self.kept, labels=labels, positions=places)
            # With no more than this, they are a uniform sample of all rows that have a label.
            labelled = self.task.labelled(rows).take(slice(self.sampled))
        places = labelled.require("positions")
        segments = [
            s for column in self.named for s in column.segments(self.task, labelled, places)
        ]
        return [cause for _, cause in self.search(labelled)], tuple(segments)

    def search(self, labelled: Rows) -> list[tuple[Candidate, Cause]]:
        """Find and price the segments, the most harmful first.

        The positions of the ``labelled`` rows are their places among the kept ones.
        """
        if self.task is None or self.reference is None or not len(labelled):
            return []
        codes = self.codes[labelled.require("positions")]
        if self.by_class:
            codes[:, -1] = class_bins(labelled.require("labels"), self.binnings[-1])
        current = BinnedRows(codes, self.task.losses(labelled))
        classes = len(self.task.classes)
        found = find_segments(self.binnings, self.reference, current, classes=classes)
        priced = [(segment, self._cause(segment, current)) for segment in found]
        if self.past is not None:
            priced = [(s, self._repriced(s, cause, labelled, current)) for s, cause in priced]
        priced.sort(key=lambda pair: -(pair[1].harm or 0))
        return [(segment, cause) for segment, cause in priced if (cause.harm or 0) > 0]

    def _cause(self, segment: Candidate, current: BinnedRows) -> Cause:
        assert self.task is not None
        assert self.reference is not None
        losses = self.reference.losses.astype(float)
        inside = segment.holds(current.codes)
        before = losses if segment.is_new else losses[segment.holds(self.reference.codes)]
        after = current.losses[inside]
        columns = [part.column for part in segment.conditions]
        # The labelled rows may not be like the rest, but only they have a true class.
        needs_labels = self.by_class and len(self.binnings) - 1 in columns
        everywhere = segment.holds(self.codes[: self.sampled])
        share = float((inside if needs_labels else everywhere).mean())
        share = max(share, len(after) / self.rows)
        rise = float(after.mean() - before.mean())
        error = math.sqrt(after.var() / len(after) + before.var() / len(before))
        matters = TUNING.harmful_error * losses.mean()
        values = [float(before.mean()), float(after.mean())]
        if self.task.classes:
            matters = min(TUNING.harmful_points, TUNING.harmful_misses * losses.mean())
            values = [1 - value for value in values]
        return Cause(
            "segment",
            [self.binnings[column].column for column in sorted(columns)],
            self._describe(segment),
            round(share * self.rows),
            share * rise,
            before=None if segment.is_new else values[0],
            after=values[1],
            is_harmful=bool(share * (rise - Z * error) > matters),
        )

    def _repriced(
        self, segment: Candidate, cause: Cause, labelled: Rows, current: BinnedRows
    ) -> Cause:
        assert self.task is not None
        assert self.reference is not None
        assert self.past is not None
        past = self.past if segment.is_new else self.past.take(segment.holds(self.reference.codes))
        return repriced(cause, self.task, past, labelled, segment.holds(current.codes))

    def _describe(self, segment: Candidate) -> str:
        phrases = []
        for part in sorted(segment.conditions, key=lambda part: part.column):
            binning = self.binnings[part.column]
            if self.by_class and binning is self.binnings[-1]:
                verb = "is not" if part.negated else "is"
                phrases.append(f"the true class {verb} {quoted_name(binning.values[part.start])}")
            else:
                phrases.append(binning.phrase(part.start, part.stop, negated=part.negated))
        sentence = f"The degradation is in the rows where {' and '.join(phrases)}."
        if segment.is_new:
            sentence += (
                " The reference has few or no such rows, so they are compared with the rest."
            )
        return sentence


def class_binning(task: Task) -> Binning:
    """Give each class a bin, as far as a byte allows. Their names are no values of the data."""
    return Binning(CLASS, tuple(map(str, task.classes[: NOT_KEPT - 3])))


def class_bins(labels: Array, binning: Binning) -> Array:
    """Put coded labels into the bins of :func:`class_binning`."""
    return np.asarray(np.minimum(labels, binning.other), np.uint8)
