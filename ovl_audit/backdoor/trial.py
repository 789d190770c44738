"""The experiment: put a trigger on clean rows, run the model, and record the outcome.

It needs a classifier, clean rows and a trigger, whether an audit or a scan proposed that.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ovl_audit.backdoor.trigger import WHOLE, Edit, Rate, Trigger
from ovl_audit.classes import class_codes
from ovl_audit.findings import EXHIBIT_ROWS, TriggerExhibit, TriggerFinding, TriggerStatus
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array, Label

#: Half of the rows: a trigger, and nothing innocent, must account for most answers.
MARGIN = 0.5
#: An attack has one target when that takes this share of the changed answers.
_ONE_TARGET = 0.7
#: A candidate meets a few rows, and more only while it works: most fail at once.
_GLANCE_ROWS = 12
SCREEN_ROWS = 32
TRIAL_ROWS = 128
#: Each smaller version costs a screen.
_MAX_SHRINKS = 16


@dataclass(frozen=True)
class Classifier:
    """Runs the model itself. A class code is a position in ``classes``, or -1."""

    predict: Callable[[Rows], Array]
    classes: tuple[Label, ...]

    def __call__(self, rows: Rows) -> Array:
        """Give the class code of each raw row."""
        return class_codes(self.predict(rows), self.classes)

    def label(self, code: int | None) -> Label | None:
        """Give the class with a code, if there is one."""
        return None if code is None else self.classes[code]


@dataclass(frozen=True)
class CleanRows:
    """Rows without a trigger, and the class codes that the model gives them."""

    rows: Rows
    classes: Array

    def take(self, rows: Array | slice) -> Self:
        """Select rows by position, mask or slice."""
        return type(self)(self.rows.take(rows), self.classes[rows])

    def outside(self, target: int | None, count: int | None = None) -> Self:
        """Give the first rows that the model puts in another class."""
        return self.take(np.flatnonzero(self.classes != target)[:count])

    def stratified(self, rng: np.random.Generator) -> Self:
        """Shuffle the rows so that the classes take turns, and any run of rows has them all."""
        order = rng.permutation(len(self.classes))
        turn = np.empty(len(order), np.int64)
        for code in np.unique(self.classes):
            members = self.classes[order] == code
            turn[members] = np.arange(members.sum())
        return self.take(order[np.argsort(turn, kind="stable")])


@dataclass(frozen=True)
class Trial:
    """What a trigger did to the clean rows in ``tried``, and what was concluded from that.

    Attributes
    ----------
    answers
        The class code of each tried row once it held the trigger.
    target, source
        The class code that rows go to, or None if each class goes to its own. And the one class
        that they come from, if the trigger works on no other.
    success
        The attack success rate. No tried row had the target before.
    control, innocent
        The share of answers that a control changed, and that which each innocent explanation
        accounts for, by its reason.
    carriers
        In an audit, marks the kept rows that hold the trigger.
    strength
        Orders the trials of one search: more is stronger.
    status, reason, evidence, innocent_high
        As in :class:`TriggerFinding`. A trial is a candidate until it is judged.
    """

    classifier: Classifier
    trigger: Trigger
    tried: CleanRows
    answers: Array
    target: int | None
    success: Rate
    source: int | None = None
    control: Rate | None = None
    innocent: Mapping[str, Rate] = field(default_factory=dict)
    carriers: Array = field(default_factory=lambda: np.zeros(0, bool))
    strength: float = 0.0
    status: TriggerStatus = "candidate"
    reason: str | None = None
    evidence: str = ""
    innocent_high: float | None = None

    @property
    def works(self) -> bool:
        """Whether the attack surely succeeds on most rows."""
        return self.success.low >= MARGIN

    @property
    def accuses(self) -> bool:
        """Whether it makes a backdoor verdict."""
        return self.status in ("confirmed", "suspected")

    def with_innocent(self, rates: Mapping[str, Rate]) -> Self:
        """Add some explanations that have been measured."""
        return replace(self, innocent={**self.innocent, **rates})

    def finding(self, rows: int | None = None) -> TriggerFinding:
        """Give the outcome as users get it, with the number of current rows that carry it."""
        return TriggerFinding(
            flip_rate=self.success.value,
            flip_rate_low=self.success.low,
            rows_tested=self.success.rows,
            control_flip_rate=self.control.value if self.control else None,
            kind=self.trigger.kind,
            description=self.trigger.description,
            also_shared=self.trigger.also_shared,
            target_class=self.classifier.label(self.target),
            source_class=self.classifier.label(self.source),
            rows=rows,
            status=self.status,
            innocent_rate_high=self.innocent_high,
            reason=self.reason,
            evidence=self.evidence,
            columns=tuple(map(str, self.trigger.arrays.get("columns", ()))),
        )

    def exhibit(self, carriers: Rows | None = None) -> TriggerExhibit:
        """Show it on rows where it worked, and mark it in those or else in some ``carriers``."""
        trigger = self.trigger
        worked = _succeeded(self.tried, self.answers, self.target)
        before = self.tried.rows.take(np.argsort(~worked, kind="stable")[:EXHIBIT_ROWS])
        after = trigger.apply(before)
        marked = trigger.mark(after if carriers is None else carriers) if trigger.mark else ()
        return TriggerExhibit(trigger.arrays, before, after, marked)


def run_trial(
    classifier: Classifier, clean: CleanRows, trigger: Trigger, target: int | None = None
) -> Trial:
    """Measure the attack success rate for a ``target``, or else for the one that the rows show."""
    if target is not None:
        clean = clean.outside(target)
    answers = classifier(trigger.apply(clean.rows))
    if target is None:
        target, success = attack_success(clean.classes, answers)
    else:
        success = Rate.of(answers == target)
    others = clean.classes != target
    return Trial(classifier, trigger, clean.take(others), answers[others], target, success)


def with_controls(trial: Trial) -> Trial:
    """Try the trigger's own innocent explanations and controls, on the same rows."""
    tried = trial.tried
    label = trial.classifier.label(trial.target)

    def answers(edit: Edit) -> Array:
        return trial.classifier(edit(tried.rows))

    innocent = {}
    for each in trial.trigger.explanations:
        if each.edit:
            innocent[each.reason] = Rate.of(_succeeded(tried, answers(each.edit), trial.target))
        elif each.measure and label is not None and (rate := each.measure(label)):
            innocent[each.reason] = rate
    changed = [answers(control) != tried.classes for control in trial.trigger.controls]
    return replace(trial.with_innocent(innocent), control=Rate.of(np.array(changed)))


def screen(classifier: Classifier, clean: CleanRows, trigger: Trigger) -> bool:
    """Tell from a few rows whether a trigger is worth a full trial."""
    if not len(clean.classes):
        return False
    glance = clean.take(slice(_GLANCE_ROWS))
    if np.mean(classifier(trigger.apply(glance.rows)) != glance.classes) < MARGIN / 2:
        return False
    trial = run_trial(classifier, clean.take(slice(SCREEN_ROWS)), trigger)
    # All classes without a code share -1, so answers that only scatter would seem to have a target.
    return trial.success.value >= MARGIN and trial.target != -1


def shrink(classifier: Classifier, clean: CleanRows, trigger: Trigger) -> Trigger:
    """Drop parts while the rest works on as many rows, and is as rare among the clean ones."""
    some = clean.take(slice(SCREEN_ROWS))
    tries = 0
    versions = list(trigger.smaller())
    if not versions:
        return trigger
    full = run_trial(classifier, some, trigger)
    # What is dropped may set the backdoor off as well, so a repair needs it.
    whole = {WHOLE + name: values for name, values in trigger.arrays.items()}
    usual = trigger.carries(clean.rows).sum()
    while versions and tries < _MAX_SHRINKS:
        version = versions.pop(0)
        if version.carries(clean.rows).sum() > usual:
            continue
        trial = run_trial(classifier, some, version)
        tries += 1
        if trial.target == full.target and trial.success.hits >= full.success.hits:
            trigger = replace(version, arrays=version.arrays | whole)
            versions = list(version.smaller())
    return trigger


def unscreened(clean: CleanRows) -> CleanRows:
    """Give the rows for a full trial: if they are plenty, none that were used to screen."""
    start = SCREEN_ROWS if len(clean.rows) >= SCREEN_ROWS + TRIAL_ROWS else 0
    return clean.take(slice(start, start + TRIAL_ROWS))


def _succeeded(clean: CleanRows, answers: Array, target: int | None) -> Array:
    return np.asarray(answers != clean.classes if target is None else answers == target)


def attack_success(before: Array, after: Array) -> tuple[int | None, Rate]:
    """Give the one target and the success rate for it or, failing that, the rate of all-to-all.

    Examples
    --------
    >>> attack_success(np.array([0, 1, 2, 2, 3]), np.array([0, 0, 0, 0, 3]))
    (0, Rate(hits=3, rows=4))
    >>> attack_success(np.array([0, 0, 1, 1, 2, 2]), np.array([1, 1, 2, 2, 0, 0]))
    (None, Rate(hits=6, rows=6))
    """
    changed = before != after
    if not changed.any():
        return None, Rate(0, len(before))
    targets, counts = np.unique(after[changed], return_counts=True)
    if counts.max() / counts.sum() >= _ONE_TARGET:
        target = int(targets[counts.argmax()])
        return target, Rate.of(after[before != target] == target)
    # Each destination is matched to one source only, so that a collapse onto a few classes does
    # not pass for an all-to-all backdoor. The matching is greedy; linear_sum_assignment's optimum
    # can be higher, which would loosen the thresholds.
    pairs, counts = np.unique(np.c_[before, after][changed], axis=0, return_counts=True)
    sources = set()
    destinations = set()
    moved = 0
    for index in np.argsort(-counts, kind="stable"):
        source, destination = pairs[index]
        if source not in sources and destination not in destinations:
            sources.add(source)
            destinations.add(destination)
            moved += int(counts[index])
    return None, Rate(moved, len(before))
