"""What an audit found. Field names are the keys of ``audit.json``."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias

from ovl_audit.findings.as_json import FORMAT_VERSION, to_json
from ovl_audit.findings.provenance import Provenance
from ovl_audit.findings.scan import ModelScan
from ovl_audit.findings.verdicts import Verdict
from ovl_audit.spaces import Label, NormName, SpaceKind
from ovl_audit.stored_keys import stored_as

Status: TypeAlias = Literal["usual", "worse", "unknown"]
TriggerStatus: TypeAlias = Literal["confirmed", "suspected", "explained"]
Source: TypeAlias = Literal["model", "earlier_labels", "sampled_labels", "labels"]


@dataclass(frozen=True)
class FeatureShift:
    """How far one column, channel or pixel moved.

    ``shift`` runs from 0 to 1 and estimates the share of that feature's mass that does not
    overlap. ``p_value`` is corrected for the number of features. ``change`` says how, in words.
    """

    name: str
    shift: float
    p_value: float
    change: str


@dataclass(frozen=True)
class Drift:
    """The outcome of the drift test.

    Attributes
    ----------
    differs
        The shift is significant and above the minimum effect, or extreme rows are in excess.
    detected
        The same, and if the reference has windows, more than they differ from one another.
    usual_overlap
        The lowest overlap of a reference window with the others.
    calibration
        How the reference rows that p-values rank against were scored.
    p_value
        One p-value over all spaces and norms, joining ``bulk_p_value`` and ``tail_p_value``.
    overlap_bound
        The paper's Algorithm 1, on data centred and scaled by the reference.
    overlap_estimate, overlap_certified
        The witness's estimate of the overlap, and an upper bound at confidence ``1 - alpha``.
    features
        The features that moved most, first.
    """

    detected: bool
    p_value: float
    overlap_bound: float
    overlap_estimate: float
    overlap_certified: float
    bulk_p_value: float
    tail_p_value: float | None
    features: tuple[FeatureShift, ...] = ()
    differs: bool = field(default=False, kw_only=True)
    usual_overlap: float | None = field(default=None, kw_only=True)
    calibration: Literal["held_out", "leave_one_out"] = field(default="leave_one_out", kw_only=True)


@dataclass(frozen=True)
class SpaceFinding:
    """Algorithm 1 in one space and norm.

    ``noise_floor`` is the same figure with no shift, at these sample sizes. ``separation`` is
    how far the bound falls below its floor, on a scale that is fair across widths and norms.
    """

    name: str
    kind: SpaceKind
    norm: NormName
    overlap_bound: float
    noise_floor: float
    separation: float
    ceiling_q0: float | None = None

    @property
    def stands_out(self) -> bool:
        """Whether the bound is further under its floor than chance takes any of a dozen."""
        return self.separation >= 3.5


@stored_as(
    "reference reference_upper ceiling ceiling_q0 q q_source estimate actual overlap is_bound"
)
@dataclass(frozen=True)
class Accuracy:
    """Accuracy on the reference, and how high it can be on the current data.

    ``ceiling`` is the headline, and assumes accuracy ``q`` on the shifted rows. ``ceiling_q0``
    assumes that they are all wrong. ``estimate`` comes from the model's confidence, and
    ``actual`` from current labels. ``reference_upper`` is the p that the ceilings use, and
    ``overlap`` the overlap that the headline uses. ``is_bound`` says that the ceiling rests on a
    given q, a backdoor or labels, and not on a guess.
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
    """

    metric: str
    source: Source
    metrics: dict[str, MetricEstimate]
    labelled: int = 0
    positive_class: Label | None = None
    worse_classes: tuple[Label, ...] = ()
    lasting: LastingFall | None = None

    @property
    def fall_is_measured(self) -> bool:
        """Whether the status is "worse" by this batch's own labels."""
        return self.status == "worse" and self.source in ("labels", "sampled_labels")


@dataclass(frozen=True)
class TriggerFinding:
    """How often a recovered trigger, and a control of equal size, flip clean predictions.

    Attributes
    ----------
    target_class, source_class
        Where the flips go, or None if each class goes to its own; and the one class that they
        come from, if the trigger works on no other.
    rows
        The current rows that carry it. Estimated from a sample, in a large batch with no
        confirmed trigger.
    flip_rate_low, innocent_rate_high
        The lower confidence limit of the flip rate, and the upper limit of the best innocent
        explanation's. Their difference decides ``status``.
    reason
        Why it is not confirmed, as a clause that can follow "because".
    also_shared
        What else its carriers share, which the flips do not need.
    """

    flip_rate: float
    control_flip_rate: float
    kind: str
    description: str
    rows_tested: int
    _: KW_ONLY
    status: TriggerStatus = "suspected"
    target_class: Label | None = None
    source_class: Label | None = None
    rows: int = 0
    flip_rate_low: float | None = None
    innocent_rate_high: float | None = None
    reason: str | None = None
    also_shared: str | None = None


@dataclass(frozen=True)
class Poison:
    """The flagged rows: those with a p-value up to ``threshold``, or with a confirmed trigger.

    ``triggers`` lists every pattern that flips clean rows, the strongest first. ``trigger`` is
    that first one, unless it is explained.

    Under a backdoor verdict, ``poisoned_share`` estimates the share of current rows on which the
    trigger worked, and ``flipped_share`` the share that it moved out of another class.
    """

    flagged: int
    rate: float
    threshold: float
    target_class: Label | None = None
    trigger: TriggerFinding | None = None
    evidence: tuple[str, ...] = ()
    poisoned_share: float | None = None
    flipped_share: float | None = None
    triggers: tuple[TriggerFinding, ...] = field(default=(), kw_only=True)


@dataclass(frozen=True)
class Findings:
    """The content of ``audit.json``.

    A check's section needs no field here: without one it is kept in ``other_sections``, and is an
    attribute and a key all the same.
    """

    verdict: Verdict
    drift: Drift
    accuracy: Accuracy
    spaces: tuple[SpaceFinding, ...]
    most_separable: SpaceFinding | None
    poison: Poison
    provenance: Provenance
    warnings: tuple[str, ...]
    performance: Performance | None = field(default=None, kw_only=True)
    scan: ModelScan | None = field(default=None, kw_only=True)
    other_sections: dict[str, Any] = field(default_factory=dict, kw_only=True)

    @classmethod
    def of(cls, sections: Mapping[str, Any], **others: Any) -> Self:
        """Build from the checks' sections and the remaining fields."""
        declared = {f.name: sections[f.name] for f in fields(cls) if f.name in sections}
        rest = {name: section for name, section in sections.items() if name not in declared}
        if taken := [name for name in rest if hasattr(cls, name) or name == "format_version"]:
            raise TypeError(
                f"A check's section cannot be named {taken[0]!r}: the result uses that."
            )
        return cls(**declared, **others, other_sections=rest)

    @property
    def batch_verdict(self) -> Verdict:
        """The verdict that the current data gets without the scan."""
        in_batch = self.poison.trigger is not None or self.poison.target_class is not None
        if in_batch or self.scan is None or not self.scan.triggers:
            return self.verdict
        by_labels = self.performance is not None and self.performance.fall_is_measured
        return "drift" if self.drift.detected or by_labels else "clean"

    def to_dict(self) -> dict[str, Any]:
        """Give the findings as strict JSON values."""
        body = {f.name: to_json(getattr(self, f.name)) for f in fields(Findings)}
        rest = body.pop("other_sections")
        return {"format_version": FORMAT_VERSION, **body, **rest}

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            if name in vars(self).get("other_sections", ()):
                return self.other_sections[name]
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
