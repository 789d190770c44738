"""The columns that ``segments`` names, as tables with a line for each value."""

from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter

from ovl_audit.findings import Findings, Segment, Status
from ovl_audit.formatting import name
from ovl_audit.performance.metrics import METRICS
from ovl_audit.report.performance import STATUS_LABELS, metric_range


@dataclass(frozen=True)
class SegmentTable:
    """One column's segments: the cells under each of ``headings``, and each line's status."""

    column: str
    headings: tuple[str, ...]
    lines: list[tuple[tuple[str, ...], Status]]


def segment_tables(findings: Findings) -> list[SegmentTable]:
    """Show the headline metric of every segment. ``audit.json`` has the other metrics."""
    headline = findings.performance.metric if findings.performance else None
    tables = []
    for column, group in groupby(findings.segments, attrgetter("column")):
        segments = list(group)
        metric = headline or next((key for s in segments for key in s.metrics), None)
        headings: tuple[str, ...] = ("Value", "Rows")
        if metric:
            headings += (METRICS[metric].title, "95% interval", "Reference", "Status")
        lines = [(_cells(segment, metric), segment.status) for segment in segments]
        tables.append(SegmentTable(column, headings, lines))
    return tables


def _cells(segment: Segment, metric: str | None) -> tuple[str, ...]:
    cells = (name(segment.value), f"{segment.rows:,}")
    if metric is None:
        return cells
    status = STATUS_LABELS[segment.status]
    if (found := segment.metrics.get(metric)) is None:
        return (*cells, "", "", "", status)
    spell = METRICS[metric].format
    reference = "" if found.reference is None else spell(found.reference)
    if found.current is None:
        return (*cells, "no labels" if segment.rows else "", "", reference, status)
    interval = metric_range(metric, found.low, found.high)
    return (*cells, spell(found.current), interval, reference, status)
