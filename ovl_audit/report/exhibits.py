"""What the report draws besides the findings. Its size does not grow with the rows."""

from dataclasses import dataclass

from ovl_audit.rows import Rows
from ovl_audit.spaces import Array, Matrix


@dataclass(frozen=True)
class Scatter:
    """Samples of both sides in one space: position along the shift, and distance from that line."""

    space: str
    reference: Matrix
    current: Matrix
    flagged: Array


@dataclass(frozen=True)
class ScoreSpread:
    """Samples of final scores. Rows at or below ``threshold`` were flagged."""

    reference: Array
    current: Array
    threshold: float | None


@dataclass(frozen=True)
class TriggerExhibit:
    """A recovered trigger: arrays that define it, and clean rows before and after it."""

    arrays: dict[str, Array]
    before: Rows
    after: Rows


@dataclass(frozen=True)
class Exhibits:
    """Material for the figures. Those that show raw data are None when the user leaves it out."""

    scores: ScoreSpread
    scatter: Scatter | None = None
    suspects: Rows | None = None
    clean: Rows | None = None
    trigger: TriggerExhibit | None = None
