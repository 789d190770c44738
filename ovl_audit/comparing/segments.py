"""The segments and the classes in which the challenger is worse."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ovl_audit.auditing.extra_columns import reference_segments
from ovl_audit.causes.segments.binning import Binning, holds_numbers
from ovl_audit.causes.segments.inputs import MAX_VALUES
from ovl_audit.causes.segments.properties import Properties
from ovl_audit.causes.segments.search import BinnedRows, Candidate, find_segments
from ovl_audit.causes.segments.tuning import TUNING
from ovl_audit.comparing.strata import WeightedPair
from ovl_audit.data.decisions import decide_columns
from ovl_audit.data.names import find, is_code_name
from ovl_audit.findings import MetricChange, SegmentChange
from ovl_audit.formatting import quoted_name
from ovl_audit.performance.metrics import METRICS, Metric
from ovl_audit.rows import Rows
from ovl_audit.settings import Settings
from ovl_audit.spaces import Array

#: The fields that hold each row's bin in every column that is searched, and that is named.
SEARCHED = "searched"
NAMED = "named"
#: A named column with too many numbers to list gets a line for each of this many ranges.
_RANGES = 5


@dataclass(frozen=True)
class SegmentColumns:
    """The bins of what either model is fed and of the named columns, a byte for each."""

    settings: Settings
    properties: Properties
    searched: tuple[Binning, ...]
    named: tuple[Binning, ...]

    @classmethod
    def fit(cls, pilot: Rows, fed: Rows, settings: Settings) -> Self:
        """Choose the bins from a sample, which is given both as it was read and as it is fed."""
        decisions, _ = decide_columns(fed.fields, pilot.positions, settings, keep_all=False)
        unbinned = cls(settings, Properties.of_fields(fed.fields, decisions), (), ())
        named = reference_segments(pilot, settings)
        return replace(
            unbinned,
            searched=tuple(
                unbinned._search_binning(name, values)
                for name, values in unbinned._columns(fed, named).items()
            ),
            named=tuple(unbinned._named_binning(name, values) for name, values in named.items()),
        )

    def code(self, batch: Rows, fed: Rows) -> dict[str, Array]:
        """Give the fields ``SEARCHED`` and ``NAMED`` of a batch."""
        named = reference_segments(batch, self.settings)
        return {
            SEARCHED: _coded(self.searched, self._columns(fed, named), len(batch)),
            NAMED: _coded(self.named, named, len(batch)),
        }

    def shown(self, binning: Binning) -> Binning:
        """Give bins as a report may quote them."""
        return binning if self.settings.include_data else binning.withheld()

    def _columns(self, fed: Rows, named: dict[str, Array]) -> dict[str, Array]:
        columns = self.properties.read(self.properties.lighten(fed))
        return columns | {name: v for name, v in named.items() if find(name, columns) is None}

    def _search_binning(self, name: str, values: Array) -> Binning:
        if holds_numbers([values]):
            return Binning.of_numbers(name, values, TUNING.ranges)
        return Binning.of_categories(name, [values], TUNING.values)

    def _named_binning(self, name: str, values: Array) -> Binning:
        binning = Binning.of_categories(name, [values], MAX_VALUES + 1)
        is_ordered = holds_numbers([values]) and not is_code_name(name)
        if len(binning.values) <= MAX_VALUES and is_ordered:
            in_order = sorted(binning.values, key=lambda value: float(str(value)))
            return replace(binning, values=tuple(in_order))
        if is_ordered:
            return Binning.of_numbers(name, values, _RANGES, piles=False)
        return Binning.of_categories(name, [values], MAX_VALUES)


def named_segments(
    columns: SegmentColumns,
    sizes: list[Array],
    weighted: WeightedPair | None,
    metric: Metric,
    margin: float | None,
) -> list[SegmentChange]:
    """Compare the models in each bin of the named columns, whose rows ``sizes`` counts."""
    tests = sum(int(np.count_nonzero(own)) for own in sizes)
    segments = []
    for column, binning in enumerate(map(columns.shown, columns.named)):
        for code in np.flatnonzero(sizes[column]).tolist():
            change = MetricChange(margin=margin)
            labelled = 0
            if weighted is not None:
                inside = weighted.pair.champion.fields[NAMED][:, column] == code
                change = weighted.change(metric, margin, within=inside, tests=tests)
                labelled = weighted.take(inside).labelled
            value = binning.label(code)
            segment = SegmentChange(
                **vars(change),
                columns=(binning.column,),
                value=value,
                description=f"{quoted_name(binning.column)} is {quoted_name(value)}",
                rows=int(sizes[column][code]),
                labelled=labelled,
                metric=metric.name,
            )
            segments.append(segment)
    return segments


def found_segments(
    columns: SegmentColumns, weighted: WeightedPair, metric: Metric, margin: float | None
) -> list[SegmentChange]:
    """Search for rows that the challenger gets wrong more often, beyond what it does elsewhere.

    Each is reported in the headline metric if that is worse there, and else by its errors.
    """
    task = weighted.task
    codes = weighted.pair.champion.fields[SEARCHED]
    searched = np.flatnonzero(~weighted.assumed)[: columns.settings.sample_rows]
    pair = weighted.pair.take(searched)
    before = task.losses(pair.champion)
    after = task.losses(pair.challenger)
    if task.classes:
        # Errors that both models make say nothing. Without them, the search's test is McNemar's.
        shared = before * after
        before = before - shared
        after = after - shared
    candidates = find_segments(
        columns.searched,
        BinnedRows(codes[searched], before),
        BinnedRows(codes[searched], after),
        classes=len(task.classes),
    )
    segments = []
    for candidate in candidates:
        inside = candidate.holds(codes)
        part = weighted.take(inside)
        for tried in dict.fromkeys([metric, METRICS[task.loss_metric]]):
            change = weighted.change(tried, margin if tried is metric else None, within=inside)
            if change.status == "worse":
                names, description = _described(columns, candidate)
                segment = SegmentChange(
                    **vars(change),
                    columns=names,
                    value=None,
                    description=description,
                    rows=part.rows,
                    labelled=part.labelled,
                    metric=tried.name,
                )
                segments.append(segment)
                break
    return segments


def worse_classes(weighted: WeightedPair) -> tuple[SegmentChange, ...] | None:
    """Give the true classes whose rows the challenger gets wrong more often, the worst first."""
    task = weighted.task
    pair = weighted.pair
    if not task.classes or weighted.assumed.any():
        return None
    metric = METRICS[task.loss_metric]
    rises = pair.weights * (task.losses(pair.challenger) - task.losses(pair.champion))
    tests = len(np.unique(pair.labels))
    found = []
    for code in np.flatnonzero(np.bincount(pair.labels, rises) > 0).tolist():
        inside = pair.labels == code
        change = weighted.change(metric, within=inside, tests=tests)
        if change.status == "worse":
            part = weighted.take(inside)
            worse = SegmentChange(
                **vars(change),
                columns=(),
                value=task.classes[code],
                description=f"the true class is {quoted_name(task.classes[code])}",
                rows=part.rows,
                labelled=part.labelled,
                metric=metric.name,
            )
            found.append(worse)
    return tuple(sorted(found, key=lambda each: each.difference or 0))


def _coded(binnings: tuple[Binning, ...], columns: dict[str, Array], rows: int) -> Array:
    codes = np.empty((rows, len(binnings)), np.uint8)
    for place, binning in enumerate(binnings):
        codes[:, place] = binning.code(columns[binning.column])
    return codes


def _described(columns: SegmentColumns, segment: Candidate) -> tuple[tuple[str, ...], str]:
    names = []
    phrases = []
    for part in sorted(segment.conditions, key=lambda part: part.column):
        binning = columns.shown(columns.searched[part.column])
        names.append(binning.column)
        phrases.append(binning.phrase(part.start, part.stop, negated=part.negated))
    return tuple(names), " and ".join(phrases)
