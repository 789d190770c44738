"""A candidate trigger: what a proposer hands to the trial."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from ovl_audit.rows import Rows
from ovl_audit.spaces import Array, Label

#: Gives a changed copy of the rows' raw values.
Edit: TypeAlias = Callable[[Rows], Rows]

#: The weights of doubts. :func:`ovl_audit.backdoor.verdict.is_explained` adds them up.
SLIGHT, SERIOUS, DECISIVE = 1, 2, 4


@dataclass(frozen=True)
class Doubt:
    """An innocent explanation of a trigger's effect.

    A doubt with ``ablations`` stands only if those edits, between them, flip ``share`` as many rows
    as the trigger does: to its target, or with ``any_class`` to any class.
    """

    reason: str
    weight: int = SERIOUS
    ablations: tuple[Edit, ...] = ()
    share: float = 0.0
    any_class: bool = False


@dataclass(frozen=True)
class Rate:
    """So many ``hits`` in so many ``rows``."""

    hits: int
    rows: int


@dataclass(frozen=True)
class Explanation:
    """An innocent reading of a trigger's effect, and how to measure the flips that it accounts for.

    Attributes
    ----------
    reason
        A clause that can follow "because". It quotes no value of the data.
    edit
        A change without the trigger's secret. Its flips are counted as the trigger's are.
    measure
        In place of an edit, gives a rate from the target class, or None if it does not apply.
    """

    reason: str
    edit: Edit | None = None
    measure: Callable[[Label], Rate | None] | None = None


@dataclass(frozen=True, kw_only=True)
class Trigger:
    """A change to rows that may set off a backdoor, not yet tried on the model.

    Attributes
    ----------
    scope
        Whether it changes a small part of an image, all of it, or columns of a table.
    description
        A noun phrase, such as "a patch of 9 pixels". It may quote values of the data.
    arrays
        Define ``apply`` in the units and layout of the data.
    controls
        Changes of the same size that lack what is particular to the trigger.
    carries
        Marks the raw rows that hold it. Spark sends it to executors, so it should hold little.
    smaller
        Gives versions with a part left out, the boldest first.
    caveat
        An innocent reading that no experiment can rule out. It leaves the trigger suspected.
    """

    kind: str
    scope: Literal["patch", "image", "columns", "text"] = "text"
    description: str
    arrays: dict[str, Array]
    apply: Edit
    controls: tuple[Edit, ...]
    doubts: tuple[Doubt, ...] = ()
    carries: Callable[[Rows], Array] | None = None
    explanations: tuple[Explanation, ...] = ()
    smaller: Callable[[], Iterable["Trigger"]] = tuple
    caveat: str | None = None
