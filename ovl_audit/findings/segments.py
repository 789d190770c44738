"""Performance for each value of the columns that are named. Field names are ``audit.json``'s."""

from dataclasses import dataclass

from ovl_audit.findings.performance import Status
from ovl_audit.stored_keys import stored_as


@stored_as("reference current low high status")
@dataclass(frozen=True)
class SegmentMetric:
    """One metric in one segment. A figure is None where no labelled rows define it.

    Attributes
    ----------
    low, high
        The 95% interval of ``current``.
    status
        "worse" if the interval shows a fall from the same segment of the reference, "usual" if it
        rules out a clear one, and else "unknown".
    """

    reference: float | None
    current: float | None = None
    low: float | None = None
    high: float | None = None
    status: Status = "unknown"


@stored_as("column value rows reference_rows labelled status metrics")
@dataclass(frozen=True)
class Segment:
    """The rows that have one value of a column, or a value in one range.

    Attributes
    ----------
    value
        As text, such as "north", "20 to under 35", "(missing)" or "(other values)". Under
        ``include_data=False`` it is only numbered, as in "(value 1)".
    rows, reference_rows
        How many such rows there are now and in the reference, which may lack the column.
    labelled
        How many current rows the metrics rest on.
    status
        That of the headline metric, or "worse" if any metric's is.
    metrics
        Every metric, by its name.
    """

    column: str
    value: str
    rows: int
    reference_rows: int | None
    labelled: int
    status: Status
    metrics: dict[str, SegmentMetric]
