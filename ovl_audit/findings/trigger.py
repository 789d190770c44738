"""A trigger that was tried on the model, and what the report shows of it."""

from dataclasses import dataclass, replace
from typing import Literal, Self, TypeAlias

from ovl_audit.rows import Rows
from ovl_audit.spaces import Array, Label
from ovl_audit.stored_keys import stored_as

TriggerStatus: TypeAlias = Literal["confirmed", "suspected", "explained", "candidate"]
#: Rows that are shown with a trigger.
EXHIBIT_ROWS = 6
#: A text in pieces, each with whether it is part of a trigger.
MarkedText: TypeAlias = tuple[tuple[str, bool], ...]


@stored_as(
    "flip_rate control_flip_rate kind description rows_tested status target_class source_class "
    "rows flip_rate_low innocent_rate_high reason also_shared evidence effect nodes"
)
@dataclass(frozen=True, kw_only=True)
class TriggerFinding:
    """What a trigger did to clean rows, whether an audit read it off rows or a scan found it.

    Attributes
    ----------
    flip_rate, flip_rate_low
        The attack success rate on ``rows_tested`` clean rows, and its lower confidence limit.
    control_flip_rate
        The share of answers that a control of equal size changed, if one was tried. A scan counts
        only those that went to the control's own target.
    description, also_shared
        A noun phrase for it, and one for what else its carriers share but the attack does not
        need. Under ``include_data=False`` they quote no value of the data.
    status
        Only "confirmed" and "suspected" make a verdict. An audit's trigger may be "explained", and
        each of a scan's ``leads`` is a "candidate".
    target_class, source_class
        Where the rows go, or None if each class goes to its own; and the one class that they come
        from, if the trigger works on no other.
    rows
        The current rows that carry it, or None from a scan, which does not look at them. It is
        estimated from a sample in a large batch with no confirmed trigger.
    innocent_rate_high, reason
        From an audit: the upper limit of the best innocent explanation's rate, and why the trigger
        is not confirmed, as a clause that can follow "because".
    evidence
        From a scan: why it stands out, or why that is no proof. It quotes no value of the data.
    effect
        From a scan: what it does, in a sentence, where that is more than sending rows to a class.
        A ``target_class`` of None then means that it has no target.
    nodes
        For the kind "graph", the nodes of the branch in order. One with no name goes by its output.
    """

    flip_rate: float
    control_flip_rate: float | None = None
    kind: str
    description: str
    rows_tested: int
    status: TriggerStatus = "suspected"
    target_class: Label | None = None
    source_class: Label | None = None
    rows: int | None = None
    flip_rate_low: float | None = None
    innocent_rate_high: float | None = None
    reason: str | None = None
    also_shared: str | None = None
    evidence: str = ""
    effect: str = ""
    nodes: tuple[str, ...] = ()

    @property
    def target(self) -> str:
        """The target class as text, or else "all-to-all" or "none"."""
        if self.target_class is not None:
            return str(self.target_class)
        return "none" if self.effect else "all-to-all"

    def without_values(self) -> Self:
        """Leave out whatever may quote the data."""
        return replace(self, description=f"a trigger of the kind '{self.kind}'", also_shared=None)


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
