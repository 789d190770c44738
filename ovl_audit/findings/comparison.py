"""What a comparison of two models found. Field names are the keys of ``compare.json``."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from ovl_audit.errors import InputError
from ovl_audit.findings.provenance import DataOrigin, ModelOrigin
from ovl_audit.findings.scan import ModelScan
from ovl_audit.findings.verdicts import GateResult
from ovl_audit.spaces import Label

#: How the challenger stands against the champion.
ComparisonStatus: TypeAlias = Literal["better", "no_worse", "worse", "unknown"]


@dataclass(frozen=True)
class MetricChange:
    """One metric of both models on the same rows. A figure that the labels do not give is None.

    Attributes
    ----------
    difference, low, high
        The challenger's value less the champion's, and the paired 95% interval of that.
    margin
        The largest degradation that is tolerated, in the metric's own units.
    status
        "better" if the interval shows a gain. "no_worse" if it rules out a degradation beyond the
        margin. "worse" if it shows a degradation, and the difference is beyond the margin.
    """

    champion: float | None = None
    challenger: float | None = None
    difference: float | None = None
    low: float | None = None
    high: float | None = None
    margin: float | None = None
    status: ComparisonStatus = "unknown"


@dataclass(frozen=True, kw_only=True)
class SegmentChange(MetricChange):
    """One metric of both models on some of the rows. Its status allows for there being many such.

    Attributes
    ----------
    columns
        The columns that define the rows. Empty for the rows of one true class.
    value
        The class, or the value of a column that the user named. None if the search found the rows.
    description
        Which rows they are, to follow the word "where".
    rows, labelled
        How many such rows there are, and how many labels the figures rest on.
    """

    columns: tuple[str, ...]
    value: Label | None
    description: str
    rows: int
    labelled: int
    metric: str


@dataclass(frozen=True)
class ComparisonProvenance:
    """What is needed to repeat a comparison."""

    champion: ModelOrigin
    challenger: ModelOrigin
    data: DataOrigin
    seed: int
    settings: dict[str, Any]
    versions: dict[str, str]


@dataclass(frozen=True, kw_only=True)
class ComparisonFindings(MetricChange):
    """The content of ``compare.json``. The figures at its top are those of ``metric``.

    Attributes
    ----------
    status
        That of ``metric``, but never "better" or "no_worse" if the challenger fails its scan, or
        gives no answer where the champion does.
    reason, remedy
        Why the status is "unknown", as a clause, and what to do, with options in backquotes.
    changed, changed_share
        The number and the share of all rows on which the two models answer differently.
    segments
        Those that the search found to be worse, and then every value of each named column.
    classes
        The true classes whose rows the challenger gets wrong more often. None if not measured.
    """

    metric: str
    reason: str | None
    remedy: str
    positive_class: Label | None
    rows: int
    labelled: int
    changed: int
    changed_share: float
    metrics: dict[str, MetricChange]
    segments: tuple[SegmentChange, ...]
    classes: tuple[SegmentChange, ...] | None
    scan: ModelScan | None
    provenance: ComparisonProvenance
    warnings: tuple[str, ...]

    def gate(self, gate: str = "worse") -> GateResult:
        """Say whether the challenger passes a gate.

        The gate "worse" is passed by a challenger that is better or no worse, and "no_worse" only
        by one that is better. What a scan finds fails both.
        """
        if gate not in ("worse", "no_worse"):
            raise InputError(f"A comparison's gate is 'worse' or 'no_worse', not {gate!r}.")
        if self.scan and self.scan.triggers:
            return GateResult("failed", "the scan found a trigger in the challenger")
        if self.status == "worse":
            return GateResult("failed", "the challenger is worse than the champion")
        if self.status == "unknown":
            return GateResult("unjudged", self.reason, self.remedy)
        if self.status == gate:
            return GateResult("failed", "the challenger was not shown to be better")
        return GateResult("passed")
