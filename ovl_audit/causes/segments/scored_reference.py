"""The reference as segments are compared with it: its columns, and its labelled rows."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ovl_audit.causes.segments.properties import Properties
from ovl_audit.causes.segments.table import backtest_bins
from ovl_audit.data.names import find
from ovl_audit.performance.backtest import Backtest
from ovl_audit.performance.choice import task_of
from ovl_audit.performance.labels import coded
from ovl_audit.performance.task import Task
from ovl_audit.reference import Reference
from ovl_audit.rows import Rows
from ovl_audit.sampling import number_stretches
from ovl_audit.spaces import Array, Label


@dataclass(frozen=True)
class ScoredReference:
    """What does not depend on the current data, and so is worked out once for a baseline.

    It leaves out the features, since a result keeps it for as long as late labels may come.

    Attributes
    ----------
    task
        None without a model that predicts a class or a number.
    rows
        How many rows the whole reference has.
    labelled
        The sample's labelled rows, coded. Their positions are their places in the sample. They
        have windows if the reference is in time order.
    searched
        The model's columns, or the properties of its images or text.
    fitted, fed
        The columns that were named at the fit, and those that the model is fed. Like ``searched``,
        each holds the first rows of the sample.
    """

    task: Task | None
    label_classes: dict[str, Label]
    rows: int
    labelled: Rows
    searched: dict[str, Array]
    fitted: dict[str, Array]
    fed: dict[str, Array]
    _latest: dict[str, tuple[bytes, list[dict[str, Backtest]]]] = field(default_factory=dict)

    @classmethod
    def of(cls, reference: Reference, properties: Properties) -> Self:
        """Choose the scored classes and the windows as the performance check does."""
        sample = reference.sample
        task = None if sample.predicted is None else task_of(reference)
        labelled = Rows()
        searched = {}
        if task and sample.labels is not None and sample.labels.ndim == 1:
            rows = Rows(
                labels=sample.labels,
                positions=np.arange(len(sample)),
                window=number_stretches(sample) if reference.in_time_order else None,
                predicted=sample.predicted,
                probabilities=task.scores(sample),
                weights=sample.weights,
            )
            labelled, _ = coded(task, reference.label_classes, rows)
            searched = properties.read(properties.lighten(reference.raw))
        raw = reference.raw.fields
        fed = {name: values.ravel() for name, values in raw.items() if values[:1].size == 1}
        count = reference.origin.rows
        return cls(task, reference.label_classes, count, labelled, searched, sample.extra, fed)

    def first(self, count: int) -> Rows:
        """Give the labelled rows among the first so many of the sample."""
        return self.labelled.take(slice(np.searchsorted(self.labelled.require("positions"), count)))

    def backtests(self, name: str, codes: Array, bins: int) -> list[dict[str, Backtest]]:
        """Measure each bin of a named column. Most batches have the same bins as the one before."""
        if self.task is None or not len(self.labelled):
            return [{} for _ in range(bins)]
        key, found = self._latest.get(name, (b"", []))
        if key != codes.tobytes() or len(found) != bins:
            rows = self.first(len(codes))
            found = backtest_bins(self.task, rows, codes[rows.require("positions")], bins)
            self._latest[name] = codes.tobytes(), found
        return found

    def column(self, name: str) -> Array | None:
        """Give as many rows of a named column as were kept, if any were."""
        for columns in (self.fitted, self.fed):
            if found := find(name, columns):
                return columns[found]
        return None
