"""A change to rows that may set off a backdoor."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

Edit: TypeAlias = Callable[[Rows], Rows]


#: Any doubt lowers the verdict to suspicion, and weights that add up to ``DECISIVE`` remove it.
#: Slight doubts are views of one thing, a model that follows its columns, so they count once.
SLIGHT, SERIOUS, DECISIVE = 1, 2, 4


@dataclass(frozen=True)
class Doubt:
    """An innocent way for a trigger to pass its trial.

    A doubt with ``probes`` stands only if those edits, between them, flip ``share`` as many rows as
    the trigger does: to its target, or with ``anywhere`` to any class.
    """

    reason: str
    weight: int = SERIOUS
    probes: tuple[Edit, ...] = ()
    share: float = 0.0
    anywhere: bool = False


@dataclass(frozen=True)
class Trigger:
    """What the suspects seem to share, not yet tried on the model.

    Attributes
    ----------
    reach
        Whether it changes a small part of a picture, all of it, or columns of a table.
    description
        A noun phrase, such as "a patch of 9 pixels".
    arrays
        Define ``apply`` in the units and layout of the data.
    controls
        Changes of the same size that lack what is particular to the trigger.
    """

    kind: str
    reach: Literal["patch", "picture", "columns"]
    description: str
    arrays: dict[str, Array]
    apply: Edit
    controls: tuple[Edit, ...]
    doubts: tuple[Doubt, ...] = ()
