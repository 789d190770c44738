"""The backdoor check: do the current rows carry a trigger that the model obeys?"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ovl_audit.backdoor.batch import AuditedBatch
from ovl_audit.backdoor.carriers import Carriers, misled_shares
from ovl_audit.backdoor.kind import DataKind, Suspicion
from ovl_audit.backdoor.kinds import kinds_of
from ovl_audit.backdoor.search import find_triggers
from ovl_audit.backdoor.suspects import MIN_SUSPECTS
from ovl_audit.backdoor.trial import Trial
from ovl_audit.check import Check, Context, Outcome, needs_classifier
from ovl_audit.findings import EXHIBIT_ROWS, Poison, TriggerExhibit, TriggerFinding, Verdict
from ovl_audit.messages import Note


@dataclass(frozen=True)
class BackdoorCheck(Check[None]):
    """Gives the section ``poison``. Its state is the positions of confirmed triggers' carriers."""

    name = "backdoor"

    def conclude(self, context: Context, totals: None) -> Outcome[Poison]:
        """Search for triggers, and flag the carriers of those that are confirmed."""
        current = context.current
        poison = Poison(current.flagged, current.flagged / current.rows, current.threshold)
        if context.reference.is_logged:
            # No trigger can be tried. The reference's notes say so.
            return Outcome(poison)
        if context.reference.classes is None:
            note = needs_classifier(context.reference, "the backdoor check")
            return Outcome(poison, notes=[note])

        batch = AuditedBatch(context)
        kinds = kinds_of(context.reference)
        trials = find_triggers(batch, kinds)
        carriers = Carriers.of(batch, trials)
        listed = [_finding(batch, each, carriers.count(index)) for index, each in enumerate(trials)]
        explained = [each for each in listed if each.status == "explained"]
        suspicion = _recovered(trials, listed) or _unrecovered(batch, kinds)
        notes = list(batch.notes)
        triggers = (*suspicion.triggers, *explained) if suspicion else tuple(explained)
        if not context.settings.include_data:
            triggers = tuple(each.without_values() for each in triggers)
        poison = replace(poison, triggers=triggers)
        if suspicion is None:
            return Outcome(poison, "clean", [*notes, *_few_flagged(current.flagged)])

        confirmed = [index for index, each in enumerate(trials) if each.status == "confirmed"]
        held = carriers.rows.take(np.isin(carriers.triggers, confirmed))
        flagged = current.flagged + int(np.sum(held.require("p_value") > current.threshold))
        poisoned, flipped = misled_shares(batch, trials, carriers, suspicion.target_class)
        poison = replace(
            poison,
            flagged=flagged,
            rate=flagged / current.rows,
            target_class=suspicion.target_class,
            trigger=triggers[0] if suspicion.triggers else None,
            evidence=tuple(suspicion.evidence) if context.settings.include_data else (),
            poisoned_share=poisoned,
            flipped_share=flipped,
        )
        if confirmed and not carriers.complete:
            notes.append(_carriers_not_sought(batch))
        verdict: Verdict = "backdoor_confirmed" if confirmed else "backdoor_suspected"
        others = [each for each in trials[1:] if each.accuses]
        shown = [suspicion.shown, *others] if suspicion.shown else []
        exhibits = tuple(_exhibit(batch, each) for each in shown)
        return Outcome(poison, verdict, notes, exhibits, np.sort(held.require("positions")))


def _finding(batch: AuditedBatch, trial: Trial, counted: int) -> TriggerFinding:
    found = trial.finding(rows=max(counted, int(trial.carriers.sum())))
    if trial.trigger.describe is None or not trial.carriers.any():
        return found
    carriers = batch.raw(np.flatnonzero(trial.carriers))
    return replace(found, description=trial.trigger.describe(carriers))


def _recovered(trials: Sequence[Trial], listed: Sequence[TriggerFinding]) -> Suspicion | None:
    accused = [each for each in listed if each.status != "explained"]
    if not accused:
        return None
    return Suspicion(accused[0].target_class, list(_evidence(accused)), accused, trials[0])


def _unrecovered(batch: AuditedBatch, kinds: Sequence[DataKind]) -> Suspicion | None:
    return next(filter(None, (kind.unrecovered(batch) for kind in kinds)), None)


def _exhibit(batch: AuditedBatch, trial: Trial) -> TriggerExhibit:
    return trial.exhibit(batch.raw(np.flatnonzero(trial.carriers)[:EXHIBIT_ROWS]))


def _evidence(accused: Sequence[TriggerFinding]) -> Iterator[str]:
    for each in accused:
        control = each.control_flip_rate
        assert control is not None
        yield f"{each.rows:,} current rows share {each.description}."
        if each.also_shared:
            yield (
                f"They also share {each.also_shared}, which is not needed to change the "
                "predictions."
            )
        tried = "clean rows of other classes"
        where = f"class {each.target_class}"
        if each.target_class is None:
            tried = "clean rows"
            where = "a wrong class that depends on their own"
        elif each.source_class is not None:
            tried = f"clean rows of class {each.source_class}"
        yield (
            f"Applied to {each.rows_tested} {tried}, it sends {each.flip_rate:.0%} to {where}. "
            f"Controls of the same size change {control:.0%} of the answers."
        )
        if each.status == "confirmed" and control > (each.innocent_rate_high or 1):
            yield (
                "The controls do not explain the effect: they move the model far less, or a "
                "search of the model shows that class to be far easier to reach than the others."
            )
        if each.reason:
            yield f"That is not proof, because {each.reason}."


def dismissal(found: TriggerFinding) -> Note:
    """Warn of an explained pattern. The figures are left out, so that like warnings merge."""
    return Note(
        "trigger_dismissed",
        "Some current rows share a pattern that changes the model's answers. It is not counted as "
        f"a backdoor, because {found.reason}",
        values=(found.description,),
        values_title="What they share",
        advice="Check where it comes from.",
    )


def _few_flagged(flagged: int) -> Iterator[Note]:
    if 0 < flagged < MIN_SUSPECTS:
        yield Note(
            "too_few_flagged",
            f"A backdoor check needs at least {MIN_SUSPECTS} flagged rows and had {flagged}",
            advice="Look at them in the report, or audit a larger batch.",
        )


def _carriers_not_sought(batch: AuditedBatch) -> Note:
    text = (
        "The current data could not be read a second time, so the trigger was sought in only "
        f"{len(batch.rows):,} of its {batch.context.current.rows:,} rows, and other rows "
        "that carry it may have passed"
    )
    advice = "Audit a file, an array or a list of batches, which does not change meanwhile."
    return Note("carriers_not_sought", text, advice=advice, severity="serious")
