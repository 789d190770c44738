"""What the check for broken columns found. Field names are keys of ``audit.json``."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal, TypeAlias

from ovl_audit.findings.causes import Cause
from ovl_audit.findings.performance import Performance
from ovl_audit.stored_keys import stored_as

Sign: TypeAlias = Literal[
    "missing",
    "pile",
    "rounded",
    "far",
    "tiny",
    "new",
    "rescaled",
    "negated",
    "shifted",
    "remapped",
    "swapped",
    "reversed",
    "unrelated",
    "shuffled",
]
ColumnStatus: TypeAlias = Literal["harmful", "unsettled", "harmless"]


@dataclass(frozen=True)
class BrokenColumn:
    """A column that shows a sign of being broken, or several that were priced together.

    The fields that it shares with :class:`Cause` mean the same.

    Attributes
    ----------
    status
        What the replay showed. It is "unsettled" if harm was neither shown nor ruled out.
    is_sure
        False if a real change in the world could look the same. It is then never "harmful".
    """

    columns: list[str]
    sign: Sign
    description: str
    rows: int
    status: ColumnStatus
    _: KW_ONLY
    is_sure: bool = True
    harm: float | None = None
    before: float | None = None
    after: float | None = None
    changed_share: float | None = None


@stored_as("columns losses errors worst is_harmful")
@dataclass(frozen=True)
class ColumnCost:
    """What the broken columns cost together, for each metric by its name.

    A cost is the points that a score loses, or the logarithm of the factor by which an error grows.

    Attributes
    ----------
    columns
        Those that are harmful or unsettled.
    losses, errors
        The cost of the sure signs, and its standard error. Empty unless it is measurable.
    worst
        An upper limit of the cost, if the unsure signs are faults too.
    """

    columns: tuple[str, ...]
    losses: dict[str, float]
    errors: dict[str, float]
    worst: dict[str, float]
    is_harmful: bool


@dataclass(frozen=True)
class BrokenColumns:
    """The columns that were checked, and the signs in them, the most harmful first.

    ``checked`` is empty if the check could not run, as on images and free text. ``cost`` is None
    if every sign is harmless, or there are no predictions. With logged ones it has no figures.
    """

    checked: tuple[str, ...] = ()
    found: tuple[BrokenColumn, ...] = ()
    cost: ColumnCost | None = None


def as_judged(causes: Iterable[Cause], performance: Performance | None) -> list[Cause]:
    """Call no column harmful once labels have overruled its replay."""
    if performance is None or performance.status == "worse":
        return list(causes)
    return [replace(c, is_harmful=False) if c.kind == "column" else c for c in causes]
