"""Performance for each value of the columns that are named. Field names are ``audit.json``'s."""

from dataclasses import dataclass

from ovl_audit.findings.performance import Status
from ovl_audit.stored_keys import stored_as


@stored_as("reference current low high status")
@dataclass(frozen=True)
class SegmentMetric:
    """One metric in one segment. A figure is None if no labelled rows define it.

    Attributes
    ----------
    reference
        The value on the reference's rows of the segment.
    current
        The value on the current rows of the segment.
    low
        The lower end of the 95% interval of `current`.
    high
        The upper end of that interval.
    status
        "worse" means that the interval shows a degradation from `reference`, and "usual" that it
        rules out a clear one. Otherwise it is "unknown".
    """

    reference: float | None
    current: float | None = None
    low: float | None = None
    high: float | None = None
    status: Status = "unknown"


@stored_as("column value rows reference_rows labelled status metrics")
@dataclass(frozen=True)
class Segment:
    """The performance on the rows that have one value of a column, or a value in one range.

    Attributes
    ----------
    column
        The column's name.
    value
        The value as text, such as "north", "20 to under 35", "(missing)" or "(other values)". Under
        `include_data=False` values are only numbered, as in "(value 1)".
    rows
        How many current rows have the value.
    reference_rows
        How many reference rows have it, or None if the reference lacks the column.
    labelled
        How many labelled current rows the metrics rest on.
    status
        The status of the primary metric, or "worse" if that is any metric's status.
    metrics
        The figures of every metric, by its name.
    """

    column: str
    value: str
    rows: int
    reference_rows: int | None
    labelled: int
    status: Status
    metrics: dict[str, SegmentMetric]
