"""Tries a trigger, and its controls, on clean rows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from ovl_audit.backdoor.classes import commonest
from ovl_audit.backdoor.trigger import DECISIVE, SLIGHT, Doubt, Edit, Trigger
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

#: Flips have one target when it takes this share of them.
_ONE_TARGET = 0.7


@dataclass(frozen=True)
class Flips:
    """The share of ``rows`` that went to ``target``, or without one, each class to its own."""

    rate: float
    rows: int
    target: int | None


@dataclass(frozen=True)
class Trial:
    """A trigger's effect, and the doubts about it that stand.

    ``control_rate`` is the share of the same rows whose answer a control changed in any way.
    """

    trigger: Trigger
    flips: Flips
    control_rate: float
    doubts: tuple[Doubt, ...]

    @property
    def explained(self) -> bool:
        """Whether the innocent readings outweigh the result."""
        weights = [doubt.weight for doubt in self.doubts]
        return (
            sum(weight for weight in weights if weight > SLIGHT) + (SLIGHT in weights) >= DECISIVE
        )


@dataclass(frozen=True)
class Bench:
    """Clean rows, the class codes that the model gives them, and the model."""

    rows: Rows
    classes: Array
    classify: Callable[[Rows], Array]

    def take(self, rows: Array | slice) -> "Bench":
        """Select rows by position, mask or slice."""
        return Bench(self.rows.take(rows), self.classes[rows], self.classify)

    def balanced(self, rng: np.random.Generator) -> "Bench":
        """Order the rows so that the classes take turns, and any run of rows has them all."""
        order = rng.permutation(len(self.classes))
        turn = np.empty(len(order), np.int64)
        for code in np.unique(self.classes):
            members = self.classes[order] == code
            turn[members] = np.arange(members.sum())
        return self.take(order[np.argsort(turn, kind="stable")])

    def answers(self, edit: Edit) -> Array:
        """Run the model on the edited rows."""
        return self.classify(edit(self.rows))

    def flips(self, edit: Edit) -> Flips:
        """Count the answers that the edit changes in an orderly way."""
        return count_flips(self.classes, self.answers(edit))

    def trial(self, trigger: Trigger, flips: Flips) -> Trial:
        """Run the controls and the probes of a trigger that has flipped these rows."""
        bench = self if flips.target is None else self.take(self.classes != flips.target)

        answers = cache(bench.answers)

        def stands(doubt: Doubt) -> bool:
            if not doubt.probes:
                return True
            after = np.array([answers(probe) for probe in doubt.probes])
            anywhere = doubt.anywhere or flips.target is None
            flipped = after != bench.classes if anywhere else after == flips.target
            return bool(flipped.any(axis=0).mean() >= doubt.share * flips.rate)

        changed = [answers(control) != bench.classes for control in trigger.controls]
        return Trial(trigger, flips, float(np.mean(changed)), tuple(filter(stands, trigger.doubts)))


def count_flips(before: Array, after: Array) -> Flips:
    """Count flips to one target class or, failing that, from each class to a class of its own.

    Examples
    --------
    >>> count_flips(np.array([0, 1, 2, 2, 3]), np.array([0, 0, 0, 0, 3]))
    Flips(rate=0.75, rows=4, target=0)
    >>> count_flips(np.array([0, 0, 1, 1, 2, 2]), np.array([1, 1, 2, 2, 0, 0]))
    Flips(rate=1.0, rows=6, target=None)
    """
    changed = before != after
    if not changed.any():
        return Flips(0.0, len(before), None)
    target, share = commonest(after[changed])
    if share >= _ONE_TARGET:
        others = before != target
        return Flips(float(np.mean(after[others] == target)), int(others.sum()), target)
    # Each destination is credited to one source only, so that a collapse onto a few classes
    # does not pass for an all-to-all backdoor.
    pairs, counts = np.unique(np.c_[before, after][changed], axis=0, return_counts=True)
    sources, destinations, flipped = set(), set(), 0
    for index in np.argsort(-counts, kind="stable"):
        source, destination = pairs[index]
        if source not in sources and destination not in destinations:
            sources.add(source)
            destinations.add(destination)
            flipped += int(counts[index])
    return Flips(flipped / len(before), len(before), None)
