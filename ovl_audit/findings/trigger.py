"""A trigger that was tried on the model, and what the report shows of it."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal, TypeAlias

from ovl_audit.rows import Rows
from ovl_audit.spaces import Array, Label
from ovl_audit.stored_keys import stored_as

TriggerStatus: TypeAlias = Literal["confirmed", "suspected", "explained"]
#: Rows that are shown with a trigger.
EXHIBIT_ROWS = 6
#: A text in pieces, each with whether it is part of a trigger.
MarkedText: TypeAlias = tuple[tuple[str, bool], ...]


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


@stored_as("target_class kind flip_rate flip_rate_low rows_tested description evidence")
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


@stored_as("arrays before after marked")
@dataclass(frozen=True)
class TriggerExhibit:
    """For the report alone: a trigger's arrays, and clean rows before and after it.

    ``marked`` shows a trigger in the text of current rows that carry it.
    """

    arrays: dict[str, Array]
    before: Rows
    after: Rows
    marked: tuple[MarkedText, ...] = ()
