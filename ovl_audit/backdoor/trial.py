"""The experiment: put a trigger and its controls on clean rows, and count the flipped answers.

It needs a model, clean rows and a trigger, wherever that came from.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from ovl_audit.backdoor.trigger import Edit, Rate, Trigger
from ovl_audit.backdoor.verdict import MARGIN
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array, Label

#: Runs a classifier, and gives an integer class code for each row.
Classify: TypeAlias = Callable[[Rows], Array]

#: Flips have one target when it takes this share of them. Otherwise they count as all-to-all.
_ONE_TARGET = 0.7
#: A candidate meets a few rows, and more only while it flips enough: most fail at once.
_GLANCE_ROWS = 12
_SCREEN_ROWS = 32
_TRIAL_ROWS = 128
ROWS_USED = _SCREEN_ROWS + _TRIAL_ROWS
#: Each smaller version costs a screen.
_MAX_SHRINKS = 16


@dataclass(frozen=True)
class CleanRows:
    """Rows without a trigger, and the class codes that the model gives them."""

    rows: Rows
    classes: Array

    def take(self, rows: Array | slice) -> Self:
        """Select rows by position, mask or slice."""
        return type(self)(self.rows.take(rows), self.classes[rows])

    def stratified(self, rng: np.random.Generator) -> Self:
        """Shuffle the rows so that the classes take turns, and any run of rows has them all."""
        order = rng.permutation(len(self.classes))
        turn = np.empty(len(order), np.int64)
        for code in np.unique(self.classes):
            members = self.classes[order] == code
            turn[members] = np.arange(members.sum())
        return self.take(order[np.argsort(turn, kind="stable")])


@dataclass(frozen=True)
class Flips:
    """How many rows went to ``target``, or without one, each class to its own."""

    rate: Rate
    target: int | None


@dataclass(frozen=True)
class Trial:
    """A trigger's effect on the rows in ``tried``, none of which had its target class.

    ``control`` counts the answers that a control changed in any way. ``innocent`` holds the flips
    that each innocent explanation accounts for, by its reason.
    """

    trigger: Trigger
    tried: CleanRows
    flips: Flips
    control: Rate
    innocent: dict[str, Rate]


def screen(model: Classify, clean: CleanRows, trigger: Trigger) -> bool:
    """Tell from a few rows whether a trigger is worth a trial."""
    if not len(clean.classes):
        return False
    glance = clean.take(slice(_GLANCE_ROWS))
    if np.mean(model(trigger.apply(glance.rows)) != glance.classes) < MARGIN / 2:
        return False
    return _flips(model, clean.take(slice(_SCREEN_ROWS)), trigger).rate.value >= MARGIN


def shrink(model: Classify, clean: CleanRows, trigger: Trigger) -> Trigger:
    """Drop parts while the rest flips as many rows, and is as rare among the clean ones."""
    some = clean.take(slice(_SCREEN_ROWS))
    tries = 0
    versions = list(trigger.smaller())
    if not versions:
        return trigger
    full = _flips(model, some, trigger)
    usual = trigger.carries(clean.rows).sum()
    while versions and tries < _MAX_SHRINKS:
        version = versions.pop(0)
        if version.carries(clean.rows).sum() > usual:
            continue
        flips = _flips(model, some, version)
        tries = tries + 1
        if flips.target == full.target and flips.rate.hits >= full.rate.hits:
            trigger = version
            versions = list(version.smaller())
    return trigger


def run_trial(
    model: Classify, clean: CleanRows, trigger: Trigger, classes: Sequence[Label]
) -> Trial | None:
    """Count the flips and, if they are surely most of the rows, try the innocent explanations.

    Where clean rows are plenty, it uses none that the trigger was screened or shrunk on.
    """
    start = _SCREEN_ROWS if len(clean.rows) >= ROWS_USED else 0
    tried = clean.take(slice(start, start + _TRIAL_ROWS))
    flips = _flips(model, tried, trigger)
    target = flips.target
    # A class without a code is one that no current row was given.
    if flips.rate.low < MARGIN or target == -1:
        return None
    tried = tried.take(tried.classes != target)

    def flipped(edit: Edit) -> Rate:
        after = model(edit(tried.rows))
        return Rate.of(after != tried.classes if target is None else after == target)

    innocent = {}
    for each in trigger.explanations:
        if each.edit:
            innocent[each.reason] = flipped(each.edit)
        elif each.measure and target is not None and (rate := each.measure(classes[target])):
            innocent[each.reason] = rate
    changed = [model(control(tried.rows)) != tried.classes for control in trigger.controls]
    return Trial(trigger, tried, flips, Rate.of(np.array(changed)), innocent)


def _flips(model: Classify, clean: CleanRows, trigger: Trigger) -> Flips:
    return count_flips(clean.classes, model(trigger.apply(clean.rows)))


def count_flips(before: Array, after: Array) -> Flips:
    """Count flips to one target class or, failing that, from each class to a class of its own.

    Examples
    --------
    >>> count_flips(np.array([0, 1, 2, 2, 3]), np.array([0, 0, 0, 0, 3]))
    Flips(rate=Rate(hits=3, rows=4), target=0)
    >>> count_flips(np.array([0, 0, 1, 1, 2, 2]), np.array([1, 1, 2, 2, 0, 0]))
    Flips(rate=Rate(hits=6, rows=6), target=None)
    """
    changed = before != after
    if not changed.any():
        return Flips(Rate(0, len(before)), None)
    targets, counts = np.unique(after[changed], return_counts=True)
    if counts.max() / counts.sum() >= _ONE_TARGET:
        target = int(targets[counts.argmax()])
        return Flips(Rate.of(after[before != target] == target), target)
    # Each destination is matched to one source only, so that a collapse onto a few classes does
    # not pass for an all-to-all backdoor. The matching is greedy; linear_sum_assignment's optimum
    # can be higher, which would loosen the thresholds.
    pairs, counts = np.unique(np.c_[before, after][changed], axis=0, return_counts=True)
    sources = set()
    destinations = set()
    flipped = 0
    for index in np.argsort(-counts, kind="stable"):
        source, destination = pairs[index]
        if source not in sources and destination not in destinations:
            sources.add(source)
            destinations.add(destination)
            flipped += int(counts[index])
    return Flips(Rate(flipped, len(before)), None)
