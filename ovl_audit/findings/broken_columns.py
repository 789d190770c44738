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
    """A column that shows a sign of being broken, or several that broke together.

    The audit measures a fault's cost by replaying it: it puts the same fault into reference rows
    and runs the model on them.

    Attributes
    ----------
    columns
        The names of the columns.
    sign
        The symptom, such as "missing" for more missing values or "rescaled" for another unit.
    description
        What happened, in one or two sentences.
    rows
        How many current rows it affects.
    status
        "harmful" or "harmless", as the replay showed. It is "unsettled" if harm was neither shown
        nor ruled out.
    is_sure
        False if a real change in the world could look the same. The status is then never "harmful".
    harm
        What the fault costs the whole batch, in the unit of the primary metric. Positive is worse.
        It is None if the cost is not known.
    before
        The primary metric on the replayed reference rows without the fault, if it is known.
    after
        The primary metric on the same rows with the fault, if it is known.
    changed_share
        The share of the model's predictions that the fault changes, if it is known.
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

    For a score such as accuracy, the cost is how much the score drops. For an error such as MAE, it
    is the logarithm of the factor by which the error grows.

    Attributes
    ----------
    columns
        The columns whose status is "harmful" or "unsettled".
    losses
        The cost of the signs that are surely faults. It is empty if that cannot be measured.
    errors
        The standard error of each cost in `losses`.
    worst
        An upper limit of the cost, if the doubtful signs are faults too.
    is_harmful
        Whether the joint cost is surely large enough to matter.
    """

    columns: tuple[str, ...]
    losses: dict[str, float]
    errors: dict[str, float]
    worst: dict[str, float]
    is_harmful: bool


@dataclass(frozen=True)
class BrokenColumns:
    """The outcome of the check for broken columns.

    Attributes
    ----------
    checked
        The columns that were checked. It is empty if the check could not run, as on images and free
        text.
    found
        Every sign of a fault, the most harmful first.
    cost
        The joint cost of the faults. It is None if every sign is harmless, or if there are no
        predictions. With logged predictions it holds no figures.
    """

    checked: tuple[str, ...] = ()
    found: tuple[BrokenColumn, ...] = ()
    cost: ColumnCost | None = None


def as_judged(causes: Iterable[Cause], performance: Performance | None) -> list[Cause]:
    """Call no column harmful once labels have overruled its replay."""
    if performance is None or performance.status == "worse":
        return list(causes)
    return [replace(c, is_harmful=False) if c.kind == "column" else c for c in causes]
