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
    """One metric of two models on the same rows.

    A figure is None if the labels are not enough to give it.

    Attributes
    ----------
    champion
        The value for the model in use.
    challenger
        The value for the model that may replace it.
    difference
        The challenger's value minus the champion's. For an error such as MAE, a negative difference
        is a gain.
    low
        The lower end of the paired 95% interval of the difference.
    high
        The upper end of that interval.
    margin
        The largest degradation that is tolerated, in the metric's own unit.
    status
        "better" means that the interval shows a gain. "no_worse" means that it rules out a
        degradation beyond the margin. "worse" means that it shows a degradation, and that the
        difference is beyond the margin. Otherwise the status is "unknown".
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
    """One metric of two models on a part of the rows.

    It has every attribute of `MetricChange`. Its status is corrected for the number of parts that
    were tested.

    Attributes
    ----------
    columns
        The columns that define the part. It is empty for the rows of one true class.
    value
        The class, or the value of a column that the option `segments` names. It is None if a search
        found the part.
    description
        Which rows these are, as a phrase that can follow the word "where".
    rows
        How many such rows there are.
    labelled
        How many labels the figures rest on.
    metric
        The name of the metric.
    """

    columns: tuple[str, ...]
    value: Label | None
    description: str
    rows: int
    labelled: int
    metric: str


@dataclass(frozen=True)
class ComparisonProvenance:
    """What is needed to repeat a comparison.

    Attributes
    ----------
    champion
        The model in use.
    challenger
        The model that may replace it.
    data
        The rows on which both ran.
    seed
        The seed of every random choice.
    settings
        The options, by name.
    versions
        The versions of ovl-audit and its main libraries, by name.
    """

    champion: ModelOrigin
    challenger: ModelOrigin
    data: DataOrigin
    seed: int
    settings: dict[str, Any]
    versions: dict[str, str]


@dataclass(frozen=True, kw_only=True)
class ComparisonFindings(MetricChange):
    """The content of `compare.json`. `ComparisonResult` describes each field."""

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
        """Decide whether the challenger passes a gate.

        Parameters
        ----------
        gate
            The best status that fails. So "worse" passes a challenger that is better or no worse,
            and "no_worse" passes only one that is better. A trigger that the scan found fails both.

        Returns
        -------
        GateResult
            Whether the gate passed or failed, and why. It is "unjudged" if the comparison's status
            is "unknown".

        Raises
        ------
        InputError
            If there is no such gate.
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
