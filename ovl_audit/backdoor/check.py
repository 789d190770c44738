"""The backdoor check: do the current rows carry a trigger that the model obeys?"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ovl_audit.backdoor.carriers import Carriers, misled_shares
from ovl_audit.backdoor.search import Found, Search
from ovl_audit.backdoor.suspects import MIN_SUSPECTS
from ovl_audit.backdoor.unrecovered import Unrecovered, suspect_unrecovered
from ovl_audit.check import Check, Context, Outcome, needs_classifier
from ovl_audit.findings import EXHIBIT_ROWS, Poison, TriggerExhibit, TriggerFinding, Verdict
from ovl_audit.messages import Note
from ovl_audit.spaces import Label


@dataclass(frozen=True)
class BackdoorCheck(Check[None]):
    """Gives the section ``poison``. Its state is the positions of confirmed triggers' carriers."""

    name = "backdoor"

    def conclude(self, context: Context, totals: None) -> Outcome[Poison]:
        """Search for triggers, and flag the carriers of those that are confirmed."""
        current = context.current
        poison = Poison(current.flagged, current.flagged / current.rows, current.threshold)
        if context.reference.classes is None:
            note = needs_classifier(context.reference, "the backdoor check")
            return Outcome(poison, notes=[note])

        search = Search(context)
        found = search.run()
        carriers = Carriers.of(search, found)
        listed = [
            _finding(each, max(carriers.count(i), int(each.carriers.sum())), search.classes)
            for i, each in enumerate(found)
        ]
        notes = [*search.notes, *(_dismissal(t) for t in listed if t.status == "explained")]
        recovered = any(each.status != "explained" for each in listed)
        unrecovered = Unrecovered() if recovered else suspect_unrecovered(search)
        listed = [*_from_model(unrecovered), *listed]
        notes = [*notes, *unrecovered.notes]
        if not context.settings.include_data:
            listed = [_without_values(each) for each in listed]
        poison = replace(poison, triggers=tuple(listed))
        accused = [each for each in listed if each.status != "explained"]
        if not recovered and unrecovered.target is None:
            return Outcome(poison, "clean", [*notes, *_few_flagged(current.flagged)])

        confirmed = [i for i, each in enumerate(listed) if each.status == "confirmed"]
        held = carriers.rows.take(np.isin(carriers.triggers, confirmed))
        flagged = current.flagged + int(np.sum(held.require("p_value") > current.threshold))
        poisoned, flipped = misled_shares(search, found, carriers, unrecovered.target)
        target = accused[0].target_class if accused else search.classes[unrecovered.target or 0]
        evidence = _evidence(accused) if recovered else _signs(search, target, unrecovered)
        poison = replace(
            poison,
            flagged=flagged,
            rate=flagged / current.rows,
            target_class=target,
            trigger=accused[0] if accused else None,
            evidence=tuple(evidence) if context.settings.include_data else (),
            poisoned_share=poisoned,
            flipped_share=flipped,
        )
        notes += _unflagged_carriers(bool(confirmed), carriers, search)
        verdict: Verdict = "backdoor_confirmed" if confirmed else "backdoor_suspected"
        exhibits = [_exhibit(found[0], search)] if recovered else []
        exhibits += [unrecovered.find.exhibit] if unrecovered.find else []
        return Outcome(poison, verdict, notes, tuple(exhibits), np.sort(held.require("positions")))


def _finding(found: Found, rows: int, classes: Sequence[Label]) -> TriggerFinding:
    trigger = found.trial.trigger
    flips = found.trial.flips
    judgement = found.judgement
    return TriggerFinding(
        flips.rate.value,
        found.trial.control.value,
        trigger.kind,
        trigger.description,
        flips.rate.rows,
        status=judgement.status,
        target_class=None if flips.target is None else classes[flips.target],
        source_class=None if found.source is None else classes[found.source],
        rows=rows,
        flip_rate_low=flips.rate.low,
        innocent_rate_high=judgement.innocent_high,
        reason=judgement.reason,
        also_shared=trigger.also_shared,
    )


def _from_model(unrecovered: Unrecovered) -> Iterator[TriggerFinding]:
    if find := unrecovered.find:
        each = find.finding
        yield TriggerFinding(
            each.flip_rate,
            find.control.value if find.control else 0.0,
            each.kind,
            each.description,
            each.rows_tested,
            target_class=each.target_class,
            flip_rate_low=each.flip_rate_low,
            reason="it was found in the model, and could not be read off the rows",
        )


def _exhibit(found: Found, search: Search) -> TriggerExhibit:
    trigger = found.trial.trigger
    tried = found.trial.tried.rows
    before = tried.take(np.arange(len(tried))[:EXHIBIT_ROWS])
    carriers = search.rows.take(np.flatnonzero(found.carriers)[:EXHIBIT_ROWS])
    marked = trigger.mark(carriers) if trigger.mark else ()
    return TriggerExhibit(trigger.arrays, before, trigger.apply(before), marked)


def _evidence(accused: Sequence[TriggerFinding]) -> Iterator[str]:
    for each in accused:
        yield f"{each.rows:,} current rows share {each.description}."
        if each.also_shared:
            yield f"They also share {each.also_shared}, which the flips do not need."
        tried = "clean rows of other classes"
        where = f"class {each.target_class}"
        if each.target_class is None:
            tried = "clean rows"
            where = "a wrong class that depends on their own"
        elif each.source_class is not None:
            tried = f"clean rows of class {each.source_class}"
        yield (
            f"Put on {each.rows_tested} {tried}, it sends {each.flip_rate:.0%} to {where}. "
            f"Controls of the same size change {each.control_flip_rate:.0%} of the answers."
        )
        if each.status == "confirmed" and each.control_flip_rate > (each.innocent_rate_high or 1):
            yield (
                "They do not account for it: they move the model far less, or a search of the "
                "model shows that class to be far easier to reach than the others."
            )
        if each.reason:
            yield f"That is not proof, because {each.reason}."


def _signs(search: Search, target: Label | None, unrecovered: Unrecovered) -> Iterator[str]:
    usual = np.mean(search.usual == unrecovered.target)
    yield (
        f"The model gives class {target} to {unrecovered.share:.0%} of the most unusual rows, "
        f"against {usual:.0%} of the reference. They are varied, and do not look like that class."
    )
    yield "Noise, blur and brightness like theirs do not have that effect on clean rows."
    if find := unrecovered.find:
        yield f"A search of the model found {find.finding.description}. {find.finding.evidence}"
    else:
        yield "No trigger could be recovered."


def _dismissal(found: TriggerFinding) -> Note:
    where = "another class" if found.target_class is None else f"class {found.target_class}"
    return Note(
        "trigger_dismissed",
        f"{found.rows:,} current rows share a pattern that sends {found.flip_rate:.0%} of clean "
        f"rows to {where}. That is not called a backdoor, because {found.reason}",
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


def _unflagged_carriers(confirmed: bool, carriers: Carriers, search: Search) -> Iterator[Note]:
    if confirmed and not carriers.complete:
        text = (
            "The current data could not be read a second time, so the trigger was sought in only "
            f"{len(search.rows):,} of its {search.context.current.rows:,} rows, and other rows "
            "that carry it may have passed"
        )
        advice = "Audit a file, an array or a list of batches, which does not change meanwhile."
        yield Note("carriers_not_sought", text, advice=advice, severity="serious")


def _without_values(found: TriggerFinding) -> TriggerFinding:
    return replace(found, description=f"a trigger of the kind '{found.kind}'", also_shared=None)
