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
    """The accuracy ceiling, which says how high a classifier's current accuracy can be.

    The ceiling is `(p - q) * overlap + q`, where p is the accuracy on the reference and q is the
    accuracy on the shifted rows. It can show that accuracy has dropped, but never that it is fine.
    A figure is None if it could not be computed.

    Attributes
    ----------
    reference
        The accuracy on the reference.
    reference_upper
        The p in the formula. It is an upper confidence limit of `reference`, unless you gave `p`.
    ceiling
        The accuracy ceiling.
    ceiling_q0
        The ceiling that follows from the drift test's `overlap_bound` if every shifted row is
        wrong. Harmless drift can take it below the true accuracy.
    q
        The q in the formula.
    q_source
        Where q came from. "user" is the option `q`, and "backdoor" is the rows that contain a
        trigger. "confidence" is the estimate without labels, and "reference" sets q to p.
    estimate
        The accuracy that is estimated without current labels.
    actual
        The accuracy that the current labels give.
    overlap
        The overlap in the formula.
    is_bound
        Whether the ceiling rests on your own q, on a backdoor or on labels. If not, it rests on a
        guess, and the interval in `Performance` is the better guide.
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
    """One metric on the reference and on the current data.

    Attributes
    ----------
    reference
        The value on the reference.
    estimate
        The estimated value on the current data. It is None if the rows do not define the metric, as
        when no row is of the positive class.
    low
        The lower end of the estimate's 95% interval, or None.
    high
        The upper end of that interval, or None.
    actual
        The measured value if every current row has a label, and otherwise None.
    status
        "worse" means that the interval, or the cost of a broken column, shows a degradation.
        "usual" means that the interval rules out a clear one. Otherwise it is "unknown".
    usual_low
        The lower end of the usual range, which covers the reference's own windows of time and its
        sampling noise.
    usual_high
        The upper end of the usual range.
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
    """A sustained degradation, which shows only over several windows together.

    Attributes
    ----------
    since
        The name of the first of those windows.
    windows
        How many windows it has lasted.
    estimate
        The mean of the primary metric over them.
    low
        The lower end of that mean's interval.
    high
        The upper end of that interval.
    """

    since: str
    windows: int
    estimate: float
    low: float
    high: float


@dataclass(frozen=True)
class Performance(MetricEstimate):
    """Whether the model performs worse on the current data than on the reference.

    It has every attribute of `MetricEstimate`, with the figures of the primary metric.

    Attributes
    ----------
    status
        "usual", "worse" or "unknown". It is the primary metric's status, but is also "worse" if
        another main metric clearly degraded, or if `worse_classes` or `lasting` is set.
    metric
        The name of the primary metric.
    metrics
        The figures of every metric, by its name.
    source
        What the estimate rests on. "model" means the model's outputs alone, and "earlier_labels"
        means that labels of earlier windows corrected them. "sampled_labels" and "labels" mean that
        some or all of the current rows have labels.
    labelled
        How many current rows have a label.
    positive_class
        The class that precision, recall and F1 refer to. It is None if they are averages over the
        classes, or if the model is a regressor.
    worse_classes
        The rare classes whose recall has degraded according to the labels.
    lasting
        The sustained degradation that a `Monitor` found over several windows, or None.
    threshold
        The option `threshold`, if it was given.
    weight_column
        The option `weight_column`, if it was given.
    no_skill
        If the model does no better than a constant on the reference, this gives the likely cause,
        and the status is never "usual". Otherwise it is None.
    label_selection
        Why the labels were not taken at face value, or None if they were. "by_outcome" means that
        only rows with certain outcomes have one, and "harder_rows" that the labelled rows are
        harder than the rest. "placeholders" means that most labels are no class of the model, and
        seem to stand for an outcome that is not yet known.
    mismatched
        Whether the reference has enough rows to show that the model's answers do not match its
        labels. The gate "performance" then cannot be judged, and `no_skill` gives the likely cause.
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
    mismatched: bool = False

    @property
    def fall_is_measured(self) -> bool:
        """Whether the status is "worse" by this batch's own labels."""
        return self.status == "worse" and self.source in ("labels", "sampled_labels")

    @property
    def verdict(self) -> Literal["drift"] | None:
        """The verdict "drift" if labels prove a degradation, and otherwise None."""
        return "drift" if self.fall_is_measured else None


@dataclass(frozen=True)
class PerformanceSection:
    """The metrics, if they could be estimated, and the ceiling on accuracy."""

    performance: Performance | None
    accuracy: Accuracy
