"""What the performance check found. Field names are keys of ``audit.json``."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from ovl_audit.spaces import Label
from ovl_audit.stored_keys import stored_as

Status: TypeAlias = Literal["usual", "worse", "unknown"]
Source: TypeAlias = Literal["model", "earlier_labels", "sampled_labels", "labels"]
#: Why labels were not taken as they stand: only rows with certain outcomes have one, or rows that
#: are harder than the rest, or most are no class and seem to stand for an outcome not yet known.
LabelSelection: TypeAlias = Literal["by_outcome", "harder_rows", "placeholders"]


@stored_as(
    "reference reference_upper ceiling ceiling_q0 q q_source estimate actual overlap is_bound"
)
@dataclass(frozen=True)
class Accuracy:
    """Accuracy on the reference, and how high it can be on the current data.

    ``ceiling`` is the headline, and assumes accuracy ``q`` on the shifted rows. ``ceiling_q0``
    assumes that they are all wrong. ``estimate`` is what :class:`Performance` gives for accuracy
    without current labels, and ``actual`` comes from those. ``reference_upper`` is the p that the
    ceilings use, and ``overlap`` the overlap that the headline uses. ``is_bound`` says that the
    ceiling rests on a given q, a backdoor or labels, and not on a guess.
    """

    reference: float | None = None
    reference_upper: float | None = None
    ceiling: float | None = None
    ceiling_q0: float | None = None
    q: float | None = None
    q_source: Literal["user", "backdoor", "confidence", "reference"] | None = None
    estimate: float | None = None
    actual: float | None = None
    overlap: float | None = None
    is_bound: bool = False


@dataclass(frozen=True)
class MetricEstimate:
    """One metric on the reference and on the current data, with a 95% interval.

    Attributes
    ----------
    estimate, low, high
        None if the rows do not define the metric, as when no row is of the positive class.
    actual
        The measured value, once every row has a label.
    status
        "worse" if the interval shows a fall, "usual" if it rules out a clear one, else "unknown".
        The replay of a harmful column can show a fall too.
    usual_low, usual_high
        The range of the reference's own windows, and at least its noise.
    """

    reference: float
    estimate: float | None
    low: float | None
    high: float | None
    actual: float | None
    status: Status
    usual_low: float
    usual_high: float


@dataclass(frozen=True)
class LastingFall:
    """A fall that shows over several windows: the first, their number, and their mean."""

    since: str
    windows: int
    estimate: float
    low: float
    high: float


@dataclass(frozen=True)
class Performance(MetricEstimate):
    """Whether the model is hurt. The inherited figures are those of ``metric``.

    Attributes
    ----------
    status
        That of ``metric``, or "worse" if ``metrics``, ``worse_classes`` or ``lasting`` say so.
    source, labelled
        What the estimate rests on, and how many current rows have a label.
    positive_class
        The class that precision, recall and F1 are for. With more than two they are macro averages.
    worse_classes
        Rare classes whose recall the labels show to have fallen.
    lasting
        Set by a :class:`Monitor`, when small falls have added up.
    threshold, weight_column
        The options that the figures were measured with, if they were given.
    no_skill
        Set if the model does no better than a constant on the reference. It gives the likely cause,
        and the status is then never "usual".
    label_selection
        Set if the labels were not taken as they stand.
    """

    metric: str
    source: Source
    metrics: dict[str, MetricEstimate]
    labelled: int = 0
    positive_class: Label | None = None
    worse_classes: tuple[Label, ...] = ()
    lasting: LastingFall | None = None
    threshold: float | None = None
    weight_column: str | None = None
    no_skill: str | None = None
    label_selection: LabelSelection | None = None

    @property
    def fall_is_measured(self) -> bool:
        """Whether the status is "worse" by this batch's own labels."""
        return self.status == "worse" and self.source in ("labels", "sampled_labels")

    @property
    def verdict(self) -> Literal["drift"] | None:
        """A fall that labels prove is drift. Otherwise this check gives a status and no verdict."""
        return "drift" if self.fall_is_measured else None


@dataclass(frozen=True)
class PerformanceSection:
    """The metrics, if they could be estimated, and the ceiling on accuracy."""

    performance: Performance | None
    accuracy: Accuracy
