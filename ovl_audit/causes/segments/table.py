"""Every metric for each value of a column that the user names."""

from dataclasses import dataclass, replace

import numpy as np

from ovl_audit.causes.segments.binning import Binning
from ovl_audit.causes.segments.tuning import TUNING
from ovl_audit.findings import Segment, SegmentMetric
from ovl_audit.performance.backtest import Backtest, backtest
from ovl_audit.performance.measured import Measured
from ovl_audit.performance.metrics import METRICS, measure
from ovl_audit.performance.task import Task
from ovl_audit.performance.tuning import STATUS
from ovl_audit.performance.usual_range import UsualRange
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array
from ovl_audit.stored_keys import stored_as


@stored_as("binning codes rows reference_rows backtests")
@dataclass(frozen=True)
class NamedColumn:
    """All that is known of a named column without current labels.

    Attributes
    ----------
    codes
        The bin of each current row that is kept.
    rows, reference_rows
        How many rows each bin has in all. The reference may lack the column.
    backtests
        What the reference says of each metric in each bin.
    """

    binning: Binning
    codes: Array
    rows: Array
    reference_rows: Array | None
    backtests: tuple[dict[str, Backtest], ...]

    @property
    def is_grouped(self) -> bool:
        """Whether some values have no bin of their own."""
        sides = (self.rows, self.reference_rows)
        return any(rows is not None and rows[self.binning.other] > 0 for rows in sides)

    def segments(self, task: Task | None, labelled: Rows, places: Array) -> list[Segment]:
        """Measure each bin that has rows on either side. ``places`` index ``codes``."""
        codes = self.codes[places]
        found = []
        for code, rows in enumerate(self.rows.tolist()):
            before = None if self.reference_rows is None else int(self.reference_rows[code])
            if not rows and not before:
                continue
            own = labelled.take(codes == code)
            metrics = _metrics(task, self.backtests[code], own) if task else {}
            status = metrics[task.headline].status if task else "unknown"
            if task and any(
                metric.status == "worse" and METRICS[name].sets_status(task.headline)
                for name, metric in metrics.items()
            ):
                status = "worse"
            if task and task.no_skill and status == "usual":
                status = "unknown"
            value = self.binning.label(code)
            found.append(
                Segment(self.binning.column, value, rows, before, len(own), status, metrics)
            )
        return found


def backtest_bins(task: Task, rows: Rows, codes: Array, bins: int) -> list[dict[str, Backtest]]:
    """Measure each bin of the labelled reference rows, and how it swings between their windows."""
    return [_backtests(task, rows.take(codes == code)) for code in range(bins)]


def _backtests(task: Task, rows: Rows) -> dict[str, Backtest]:
    if rows.window is not None and len(rows) >= 2 * STATUS.min_labels:
        return backtest(task, rows, task.losses(rows), rows.window, in_order=True)
    return {
        name: Backtest(seen.value, seen.error, len(rows), seen.value, seen.value, seen.value)
        for name, seen in measure(task, rows).items()
    }


def _metrics(task: Task, backtests: dict[str, Backtest], rows: Rows) -> dict[str, SegmentMetric]:
    kind = "classifier" if task.classes else "regressor"
    measured = measure(task, rows)
    metrics = {
        name: _judged(name, backtests.get(name), measured.get(name), name == task.headline)
        for name, metric in METRICS.items()
        if metric.task == kind
    }
    if len(rows) >= TUNING.min_rows:
        return metrics
    return {name: replace(metric, status="unknown") for name, metric in metrics.items()}


def _judged(
    name: str, past: Backtest | None, seen: Measured | None, is_headline: bool
) -> SegmentMetric:
    reference = None if past is None else past.value
    if seen is None:
        return SegmentMetric(reference)
    figures = (seen.value, seen.low, seen.high)
    if past is None or past.rows < STATUS.min_labels or not np.isfinite(figures).all():
        return SegmentMetric(reference, *figures)
    status = UsualRange.of(name, past).status(*figures, is_headline=is_headline, seen=True)
    return SegmentMetric(reference, *figures, status)
