"""Decides whether flagged rows are merely unusual, or carry a backdoor's trigger."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ovl_audit.backdoor.case import Case
from ovl_audit.backdoor.classes import Classes
from ovl_audit.backdoor.evidence import (
    describe_dismissal,
    describe_doubt,
    describe_signs,
    describe_trial,
)
from ovl_audit.backdoor.extent import Extent
from ovl_audit.backdoor.judgement import suspicious_without_trigger
from ovl_audit.backdoor.repeats import repeating_rows
from ovl_audit.backdoor.search import MIN_SUSPECTS, run_trials
from ovl_audit.backdoor.signs import Signs
from ovl_audit.backdoor.trial import Bench, Trial
from ovl_audit.findings import TriggerFinding
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array, Label

_SHOWN_ROWS = 6


@dataclass(frozen=True)
class Investigation:
    """The verdict, and what it rests on.

    Attributes
    ----------
    target_class
        None without a verdict, and for a backdoor that sends each class to a different one.
    arrays, before, after
        What defines the trigger, and a few clean rows without and with it.
    extent
        How much of the current data the backdoor accounts for.
    """

    verdict: Literal["backdoor_suspected", "backdoor_confirmed"] | None = None
    target_class: Label | None = None
    evidence: tuple[str, ...] = ()
    trigger: TriggerFinding | None = None
    arrays: dict[str, Array] = field(default_factory=dict)
    before: Rows | None = None
    after: Rows | None = None
    notes: tuple[str, ...] = ()
    extent: Extent | None = None


def investigate(case: Case, *, seed: int) -> Investigation:
    """Recover what the suspects share, try it on clean rows, and weigh the result.

    A backdoor is confirmed by a trigger that flips clean rows and leaves no doubt. It is suspected
    when one doubt stands, or when pictures show every sign of a trigger that was not recovered.
    Pictures cost at most 1,500 rows of inference. If the flagged rows of a table show nothing,
    rows that repeat a rare number are examined in their place.
    """
    flagged = len(case.suspects)
    found = _examine(case, seed) if flagged >= MIN_SUSPECTS else Investigation()
    if not (found.verdict or found.notes):
        found = _examine_repeats(case, seed)
    if found.verdict is None and 0 < flagged < MIN_SUSPECTS:
        note = (
            f"A backdoor check needs at least {MIN_SUSPECTS} flagged rows and had "
            f"{flagged}. Look at them in the report, or audit a larger batch."
        )
        return Investigation(notes=(note,))
    return found


def _examine_repeats(case: Case, seed: int) -> Investigation:
    rows = repeating_rows(case)
    if rows is None:
        return Investigation()
    repeating = replace(
        case,
        suspects=case.unusual.take(rows),
        suspects_seen=case.unusual_seen.take(rows),
        suspects_name="repeating rows",
    )
    found = _examine(repeating, seed)
    if found.verdict is None:
        return Investigation()
    lead = f"At least {len(rows):,} current rows repeat a number that is rare in the reference."
    note = (
        "The trigger was found from repeated values, not from the flags, so rows that carry it "
        "may have passed. Remove them by the trigger's values."
    )
    return replace(found, evidence=(lead, *found.evidence), notes=(note,))


def _examine(case: Case, seed: int) -> Investigation:
    rng = np.random.default_rng(seed)
    classes = Classes.of(case)
    signs = Signs.of(case, classes, rng)
    usual = classes.answers(case.reference)[: len(case.clean)]
    bench = Bench(case.clean, usual, lambda rows: classes.encode(case.predict(rows))).balanced(rng)

    doubted = []
    for trial in run_trials(case, classes, signs, bench, rng):
        if not trial.doubts:
            return _from_trial(case, trial, signs, classes, bench)
        doubted.append(trial)
    if standing := [trial for trial in doubted if not trial.explained]:
        return _from_trial(case, standing[0], signs, classes, bench)
    if doubted:
        return Investigation(notes=(describe_dismissal(doubted[0], classes, case.suspects_name),))
    if suspicious_without_trigger(case, signs, bench, rng):
        unexplained = (
            "Noise, blur and brightness like theirs do not have that effect on clean rows, "
            "but no trigger could be recovered."
        )
        return Investigation(
            verdict="backdoor_suspected",
            target_class=classes.names[signs.favourite],
            evidence=(*describe_signs(signs, classes, case.suspects_name), unexplained),
            extent=Extent.with_target(case, classes, signs.favourite),
        )
    return Investigation()


def _from_trial(
    case: Case, trial: Trial, signs: Signs, classes: Classes, bench: Bench
) -> Investigation:
    trigger, flips = trial.trigger, trial.flips
    evidence = describe_trial(trial, classes, case.suspects_name)
    if trial.doubts:
        evidence += (describe_doubt(trial),)
    if flips.target is not None:
        evidence += describe_signs(signs, classes, case.suspects_name)
    before = bench.rows.take(np.flatnonzero(bench.classes != flips.target)[:_SHOWN_ROWS])
    return Investigation(
        verdict="backdoor_suspected" if trial.doubts else "backdoor_confirmed",
        target_class=None if flips.target is None else classes.names[flips.target],
        evidence=evidence,
        trigger=TriggerFinding(
            flips.rate, trial.control_rate, trigger.kind, trigger.description, flips.rows
        ),
        arrays=trigger.arrays,
        before=before,
        after=trigger.apply(before),
        extent=(
            Extent.all_to_all(case, flips.rate)
            if flips.target is None
            else Extent.with_target(case, classes, flips.target)
        ),
    )
