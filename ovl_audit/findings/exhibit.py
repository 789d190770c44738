"""What the report shows of a trigger."""

from dataclasses import dataclass
from typing import TypeAlias

from ovl_audit.rows import Rows
from ovl_audit.spaces import Array
from ovl_audit.stored_keys import stored_as

#: Rows that are shown with a trigger.
EXHIBIT_ROWS = 6
#: A text in pieces, each with whether it is part of a trigger.
MarkedText: TypeAlias = tuple[tuple[str, bool], ...]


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
