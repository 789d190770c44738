"""A candidate trigger: what a proposer hands to the trial."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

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
    """

    kind: str
    scope: Literal["patch", "image", "columns"]
    description: str
    arrays: dict[str, Array]
    apply: Edit
    controls: tuple[Edit, ...]
    doubts: tuple[Doubt, ...] = ()
