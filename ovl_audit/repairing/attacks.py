"""The triggers to remove, in the versions that a repair is trained on and tested with.

A recovered trigger is the least change that works, and only near the one that was planted. A model
can learn to ignore just that change, so it meets stronger ones, and ones that are partly random.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ovl_audit.backdoor.found import FoundTrigger
from ovl_audit.backdoor.images.field import ImageField, image_shape
from ovl_audit.backdoor.trigger import Edit
from ovl_audit.reference import Reference
from ovl_audit.repairing.tuning import REPAIR
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array


@dataclass(frozen=True)
class Attack:
    """One trigger. Logic in the graph that no known input wakes has no edits at all.

    Attributes
    ----------
    own
        Puts it on rows as it was found.
    trained, tested
        Other versions, of which the two have none in common.
    """

    found: FoundTrigger
    own: Edit | None = None
    trained: Sequence[Edit] = ()
    tested: Sequence[Edit] = ()

    @classmethod
    def of(cls, found: FoundTrigger, reference: Reference) -> Self:
        """Make a trigger's versions, for rows like the reference's."""
        if not found.has_input:
            return cls(found)

        def at(strength: float) -> Edit:
            return found.rebuild(reference, strength).apply

        trained = [at(strength) for strength in REPAIR.trained_strengths]
        tested = [at(strength) for strength in REPAIR.tested_strengths]
        attack = cls(found, at(1), trained, tested)
        # Logic tests for exact values, so a stronger input is only another input.
        return replace(attack, tested=()) if attack.is_logic else attack

    @property
    def is_logic(self) -> bool:
        """Whether it is logic that was added to the graph."""
        return self.found.finding.kind == "graph"
