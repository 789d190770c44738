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
    "rows flip_rate_low innocent_rate_high reason also_shared evidence effect nodes columns"
)
@dataclass(frozen=True, kw_only=True)
class TriggerFinding:
    """A possible backdoor trigger, and what it did when it was put into clean rows.

    An audit recovers triggers from the current rows, and a scan finds them in the model.

    Attributes
    ----------
    kind
        The kind of trigger, such as "patch", "overlay" or "graph".
    description
        A phrase that describes it. Under `include_data=False` it quotes no value of the data.
    status
        "confirmed" and "suspected" triggers set the verdict. An "explained" one has an innocent
        cause, and a "candidate" is one of a scan's `leads`.
    target_class
        The class to which it sends rows. It is None if each class goes to a different one, or if
        `effect` says that the trigger does something else.
    source_class
        The only class on which it works, or None if it works on several.
    flip_rate
        The attack success rate, which is the share of the tested clean rows that the trigger sends
        to its target.
    flip_rate_low
        The lower confidence limit of that rate, or None.
    rows_tested
        How many clean rows it was tested on.
    control_flip_rate
        The share of predictions that a control changed, or None if none was tried. A control is a
        change of the same size that is not the trigger. A scan counts only the predictions that
        went to the control's own target.
    innocent_rate_high
        The upper confidence limit of the success rate that the best innocent explanation reaches.
        Only an audit gives it.
    rows
        How many current rows contain the trigger. In a large batch with no confirmed trigger, this
        is estimated from a sample. Only an audit gives it.
    reason
        Why an audit did not confirm the trigger, as a clause that can follow "because", or None.
    also_shared
        A phrase for what else the rows with the trigger have in common, though the attack does not
        need it, or None.
    evidence
        Why a scan thinks that the trigger stands out, or why that is no proof. It quotes no value
        of the data.
    effect
        A sentence from a scan that says what the trigger does, if that is more than sending rows to
        a class.
    nodes
        For the kind "graph", the names of the suspicious nodes in order. A node without a name is
        listed by its output.
    columns
        For the kind "columns", the names of the columns whose values make up the trigger.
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
    columns: tuple[str, ...] = ()

    @property
    def target(self) -> str:
        """The target class as text. Without one, it is "all-to-all" or "none"."""
        if self.target_class is not None:
            return str(self.target_class)
        return "none" if self.effect else "all-to-all"

    def without_values(self) -> Self:
        """Remove whatever may quote the data, as `include_data=False` does.

        Returns
        -------
        TriggerFinding
            A copy whose description gives only the kind of trigger.
        """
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
