"""What an audit found. Field names are the keys of ``audit.json``."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, fields, is_dataclass
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias

import numpy as np

from ovl_audit.rows import Rows
from ovl_audit.spaces import Array, Label, NormName, SpaceKind

FORMAT_VERSION = 1

Verdict: TypeAlias = Literal["clean", "drift", "backdoor_suspected", "backdoor_confirmed"]
ScanVerdict: TypeAlias = Literal["nothing_found", "backdoor_suspected"]
ScanOutcome: TypeAlias = Literal["nothing_found", "incomplete", "backdoor_suspected"]
Status: TypeAlias = Literal["usual", "worse", "unknown"]
TriggerStatus: TypeAlias = Literal["confirmed", "suspected", "explained"]
#: A text in pieces, each with whether it is part of a trigger.
MarkedText: TypeAlias = tuple[tuple[str, bool], ...]
Source: TypeAlias = Literal["model", "earlier_labels", "sampled_labels", "labels"]
#: From best to worst.
VERDICTS: tuple[Verdict, ...] = ("clean", "drift", "backdoor_suspected", "backdoor_confirmed")
#: The verdicts that fail each gate.
GATES: dict[str, tuple[Verdict, ...]] = {"drift": VERDICTS[1:], "backdoor": VERDICTS[2:]}


def gate_failure(gate: str, verdict: str, status: str | None = None) -> str | None:
    """Say why a verdict and a status of performance fail a gate, or give None if they do not.

    >>> gate_failure("performance", "drift", "worse"), gate_failure("backdoor", "drift", "worse")
    ('performance is worse than on the reference', None)
    """
    # A backdoor hurts too, however few rows carry its trigger.
    if verdict in GATES["backdoor" if gate == "performance" else gate]:
        return f"the verdict is {verdict}"
    if gate == "performance" and status == "worse":
        return "performance is worse than on the reference"
    return None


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
class TriggerExhibit:
    """For the report alone: a trigger's arrays, and clean rows before and after it.

    ``marked`` shows a trigger in the text of current rows that carry it.
    """

    arrays: dict[str, Array]
    before: Rows
    after: Rows
    marked: tuple[MarkedText, ...] = ()


@dataclass(frozen=True)
class ScanTrigger:
    """A change that the scan found, tried on the model with rows that the search did not see.

    Attributes
    ----------
    target_class
        Where the flips go, or None if each class goes to its own.
    flip_rate, flip_rate_low
        The share of ``rows_tested`` that it sent there, and its lower confidence limit.
    description
        A noun phrase. Under ``include_data=False`` it quotes no value of the data.
    evidence
        Why it stands out or, for a lead, why it is no proof. It quotes no value of the data.
    """

    target_class: Label | None
    kind: str
    flip_rate: float
    flip_rate_low: float
    rows_tested: int
    description: str
    evidence: str


@dataclass(frozen=True)
class ClassSize:
    """The smallest change found that leads to one class, and the share of rows that it flips.

    ``size`` is None if no change of the kind was enough.
    """

    target_class: Label
    size: float | None
    flip_rate: float


@dataclass(frozen=True)
class TriggerSizes:
    """Each class's smallest change of one ``kind``, measured in ``unit``."""

    kind: str
    unit: str
    classes: tuple[ClassSize, ...]


@dataclass(frozen=True)
class ModelScan:
    """What a search of the model itself found, from clean rows alone.

    Attributes
    ----------
    triggers
        What makes the verdict, the strongest first.
    leads
        Changes that force a class, but that an honest model may follow too. They make no verdict.
    searched, not_searched
        The kinds of trigger that the verdict speaks for and those that it does not, in words.
    complete
        False if the time ran out before every class was covered. A gate must not pass then.
    """

    verdict: ScanVerdict
    triggers: tuple[ScanTrigger, ...]
    leads: tuple[ScanTrigger, ...]
    searched: tuple[str, ...]
    not_searched: tuple[str, ...]
    complete: bool
    sizes: tuple[TriggerSizes, ...]

    @property
    def outcome(self) -> ScanOutcome:
        """The verdict, or "incomplete" if the time ran out with nothing found. Gates read this."""
        return self.verdict if self.complete or self.triggers else "incomplete"


@dataclass(frozen=True)
class DataOrigin:
    """Which rows were read. ``rows_sampled`` of them served the steps that need a sample."""

    name: str
    sha256: str
    rows: int
    rows_sampled: int


@dataclass(frozen=True)
class ModelOrigin:
    """Which model ran. Only an ONNX model has a hash; it covers external weights too."""

    name: str
    sha256: str | None
    layers: tuple[str, ...]


@dataclass(frozen=True)
class Provenance:
    """What is needed to repeat the audit."""

    model: ModelOrigin | None
    reference: DataOrigin
    current: DataOrigin
    seed: int
    settings: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class ScanProvenance:
    """What is needed to repeat a scan."""

    model: ModelOrigin
    reference: DataOrigin
    seed: int
    settings: dict[str, Any]
    versions: dict[str, str]


@dataclass(frozen=True)
class ScanFindings(ModelScan):
    """The content of ``scan.json``."""

    provenance: ScanProvenance
    warnings: tuple[str, ...]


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


def to_json(value: Any) -> Any:
    """Turn nested dataclasses into strict JSON values: what is not finite becomes None."""
    if is_dataclass(value):
        return {f.name: to_json(getattr(value, f.name)) for f in fields(value)}
    if isinstance(value, dict):
        return {str(key): to_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    if isinstance(value, np.generic | np.ndarray):
        return to_json(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
