"""The backdoor check: do the unusual rows carry a trigger that the model obeys?"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ovl_audit.backdoor.column_matrix import readable_fields
from ovl_audit.backdoor.from_images import image_triggers
from ovl_audit.backdoor.from_tables import column_triggers
from ovl_audit.backdoor.image_field import ImageField
from ovl_audit.backdoor.suspects import Suspects, flagged_rows, repeating_rows
from ovl_audit.backdoor.trial import CleanRows, Flips, Trial, run_trials
from ovl_audit.backdoor.trigger import Trigger
from ovl_audit.backdoor.verdict import is_explained, strongest, suspected_without_trigger, weigh
from ovl_audit.check import Check, Context, Outcome, needs_classifier
from ovl_audit.classes import class_codes
from ovl_audit.findings import Poison, TriggerExhibit, TriggerFinding, Verdict
from ovl_audit.messages import Note
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

#: What fewer rows share cannot be told from chance.
_MIN_SUSPECTS = 5
#: If the top class has this share of the suspects, those of other classes are false alarms.
_ONE_GROUP = 0.8
#: With less than this share, the top class is not searched as a group of its own.
_MIN_GROUP = 0.3
#: Halving a mixed group to shed its innocent rows leaves at least this many.
_MIN_LEADING = 20
#: Allows for false alarms among the flagged rows, which lean towards the target class.
_TRUE_ALARMS = 0.95
_SHOWN_ROWS = 6


@dataclass(frozen=True)
class BackdoorCheck(Check[None]):
    """Gives the section ``poison``."""

    name = "backdoor"

    def conclude(self, context: Context, totals: None) -> Outcome:
        """Examine the flagged rows or, if they show nothing, rows that repeat a rare number."""
        if context.reference.classes is None:
            return _no_backdoor(context, needs_classifier(context.reference, "the backdoor check"))
        flagged = flagged_rows(context.current)
        found = (
            _examine(context, flagged, "flagged rows") if len(flagged) >= _MIN_SUSPECTS else None
        )
        if found := found or _examine_repeats(context):
            return found if context.settings.include_data else _without_values(found)
        if 0 < len(flagged) < _MIN_SUSPECTS:
            note = Note(
                "too_few_flagged",
                f"A backdoor check needs at least {_MIN_SUSPECTS} flagged rows and had "
                f"{len(flagged)}",
                advice="Look at them in the report, or audit a larger batch.",
            )
            return _no_backdoor(context, note)
        return _no_backdoor(context)


def _examine(context: Context, rows: Rows, name: str) -> Outcome | None:
    """Propose triggers from what the rows share, try them on clean rows, and weigh the result."""
    reference, rng = context.reference, np.random.default_rng(context.settings.seed)
    suspects = Suspects.of(name, reference.sample, rows, rng)

    def model(rows: Rows) -> Array:
        assert context.runner is not None
        return class_codes(context.runner.predict(rows), suspects.classes)

    def matches_suspects(flips: Flips) -> bool:
        if flips.target is None:
            return suspects.top_share < _ONE_GROUP
        return flips.target == suspects.top_class

    predicted = reference.sample.require("predicted")[: len(reference.raw)]
    clean = CleanRows(reference.raw, class_codes(predicted, suspects.classes)).stratified(rng)
    trials = run_trials(model, clean, _propose(reference.raw, suspects, rng), matches_suspects)
    trial = strongest(weigh(trial, suspects, context, rng) for trial in trials)
    if trial and is_explained(trial):
        return _no_backdoor(context, _dismissal(trial, suspects))
    if trial:
        return _with_trigger(context, suspects, trial, clean)
    if suspected_without_trigger(model, clean, reference.raw, suspects, rng):
        return _without_trigger(context, suspects)
    return None


def _examine_repeats(context: Context) -> Outcome | None:
    rows = repeating_rows(context.reference.raw, context.current)
    found = None if rows is None else _examine(context, rows, "repeating rows")
    if rows is None or found is None or found.verdict == "clean":
        return None
    lead = f"At least {len(rows):,} current rows repeat a number that is rare in the reference."
    note = Note(
        "trigger_in_unflagged_rows",
        "The trigger was found from repeated values, not from the flags, so rows that carry it "
        "may have passed",
        advice="Remove them by the trigger's values.",
        severity="serious",
    )
    poison = found.sections["poison"]
    poison = replace(poison, evidence=(lead, *poison.evidence))
    return replace(found, sections={"poison": poison}, notes=[note])


def _propose(clean: Rows, suspects: Suspects, rng: np.random.Generator) -> Iterator[Trigger]:
    """Look at the suspects of the top class, then at all of them, for an all-to-all backdoor."""

    def shared_by(rows: Rows, *, one_target: bool) -> Iterator[Trigger]:
        columns = []
        for name in readable_fields(clean):
            if field := ImageField.of(name, clean.fields[name], rows.fields[name]):
                yield from image_triggers(field, rng, one_target=one_target)
            else:
                columns.append(name)
        if columns:
            yield from column_triggers(clean, rows, columns, rng)

    top = np.flatnonzero(suspects.predicted == suspects.top_class)
    mixed = suspects.top_share < _ONE_GROUP
    if len(top) >= _MIN_SUSPECTS and suspects.top_share >= _MIN_GROUP:
        # Innocent rows of other classes mean innocent rows of this one, among the less suspicious.
        leading = top[: max(_MIN_LEADING, len(top) // 2)] if mixed else top
        yield from shared_by(suspects.rows.take(leading), one_target=True)
    if mixed:
        yield from shared_by(suspects.rows, one_target=False)


def _flag_counts(context: Context) -> Poison:
    current = context.current
    return Poison(current.flagged, current.flagged / current.rows, current.threshold)


def _no_backdoor(context: Context, *notes: Note) -> Outcome:
    return Outcome({"poison": _flag_counts(context)}, notes=notes)


def _with_trigger(context: Context, suspects: Suspects, trial: Trial, clean: CleanRows) -> Outcome:
    trigger, flips = trial.trigger, trial.flips
    if flips.target is None:
        poison = _all_to_all(context, flips.rate)
        tried, where = "clean rows", "a wrong class that depends on their own"
    else:
        poison = _targeted(context, suspects)
        tried, where = "clean rows of other classes", f"class {poison.target_class}"
    evidence = [
        f"The {suspects.name} share {trigger.description}.",
        f"Put on {flips.rows} {tried}, it sends {flips.rate:.0%} to {where}. "
        f"Controls of the same size change {trial.control_rate:.0%} of the answers.",
    ]
    if trial.doubts:
        evidence.append(f"That is not proof, because {_reasons(trial)}.")
    if flips.target is not None:
        evidence += _describe(suspects)
    finding = TriggerFinding(
        flips.rate,
        trial.control_rate,
        trigger.kind,
        trigger.description,
        flips.rows,
        status="suspected" if trial.doubts else "confirmed",
        target_class=poison.target_class,
        rows=len(suspects.rows),
    )
    poison = replace(poison, trigger=finding, triggers=(finding,), evidence=tuple(evidence))
    verdict: Verdict = "backdoor_suspected" if trial.doubts else "backdoor_confirmed"
    before = clean.rows.take(np.flatnonzero(clean.classes != flips.target)[:_SHOWN_ROWS])
    exhibit = TriggerExhibit(trigger.arrays, before, trigger.apply(before))
    return Outcome({"poison": poison}, verdict, exhibits={"trigger": exhibit})


def _without_trigger(context: Context, suspects: Suspects) -> Outcome:
    evidence = (
        *_describe(suspects),
        "Noise, blur and brightness like theirs do not have that effect on clean rows, "
        "but no trigger could be recovered.",
    )
    poison = replace(_targeted(context, suspects), evidence=evidence)
    return Outcome({"poison": poison}, "backdoor_suspected")


def _targeted(context: Context, suspects: Suspects) -> Poison:
    """Estimate, cautiously, how many current rows a backdoor to the top class accounts for.

    The flipped share is the rise in that class's predictions, less a standard error, which assumes
    that the true classes have kept their shares. The poisoned share counts the flagged rows of
    that class, less those that innocent drift explains.
    """
    before, now = (
        class_codes(side.require("predicted"), suspects.classes) == suspects.top_class
        for side in (context.reference.sample, context.current.sample)
    )
    error = float(np.sqrt(before.var() / len(before) + now.var() / len(now)))
    flipped = max(0.0, float(now.mean() - before.mean() - error))
    flagged = context.current.sample.require("flagged")
    innocent = np.mean(flagged & ~now) * before.mean() / max(1 - before.mean(), 1e-9)
    counted = _TRUE_ALARMS * float(np.mean(flagged & now) - innocent)
    return replace(
        _flag_counts(context),
        target_class=suspects.classes[suspects.top_class],
        # Where most poisoned rows escape the flags, the predictions still give them away.
        poisoned_share=max(0.0, counted, flipped - error),
        flipped_share=flipped,
    )


def _all_to_all(context: Context, flip_rate: float) -> Poison:
    """Assume that the flagged rows carry the trigger, and that it works as it did in its trial."""
    share = float(np.mean(context.current.sample.require("flagged"))) * _TRUE_ALARMS * flip_rate
    return replace(_flag_counts(context), poisoned_share=share, flipped_share=share)


def _describe(suspects: Suspects) -> Iterator[str]:
    name = suspects.classes[suspects.top_class]
    yield (
        f"The model gives class {name} to {suspects.top_share:.0%} of the {suspects.name} "
        f"examined, against {suspects.reference_share:.0%} of the reference."
    )
    if (rank := suspects.confidence_rank) is not None:
        yield f"It is surer of the typical such row than of {rank:.0%} of the reference."
    yield (
        f"A linear classifier fitted to the reference's inputs takes {suspects.probe_share:.0%} of "
        f"those rows for class {name}."
    )


def _dismissal(trial: Trial, suspects: Suspects) -> Note:
    target = trial.flips.target
    where = "another class" if target is None else f"class {suspects.classes[target]}"
    return Note(
        "trigger_dismissed",
        f"The {suspects.name} share a pattern that sends {trial.flips.rate:.0%} of clean rows to "
        f"{where}. That is not called a backdoor, because {_reasons(trial)}",
        values=(trial.trigger.description,),
        values_title="What they share",
        advice="Check where it comes from.",
    )


def _reasons(trial: Trial) -> str:
    weightiest = sorted(trial.doubts, key=lambda doubt: -doubt.weight)[:2]
    return ", and ".join(doubt.reason for doubt in weightiest)


def _without_values(found: Outcome) -> Outcome:
    poison = found.sections["poison"]
    if trigger := poison.trigger:
        trigger = replace(trigger, description=f"a trigger of the kind '{trigger.kind}'")
    poison = replace(poison, trigger=trigger, triggers=(trigger,) if trigger else (), evidence=())
    return replace(found, sections={"poison": poison})
