"""The backdoor check: do the unusual rows carry a trigger that the model obeys?"""

from dataclasses import dataclass, replace

import numpy as np

from ovl_audit.backdoor.case import Case
from ovl_audit.backdoor.investigation import Investigation, investigate
from ovl_audit.check import Check, Context, Outcome, needs_classifier
from ovl_audit.findings import Poison, TriggerExhibit
from ovl_audit.rows import Rows


@dataclass(frozen=True)
class BackdoorCheck(Check[None]):
    """Gives the section ``poison``."""

    name = "backdoor"

    def conclude(self, context: Context, totals: None) -> Outcome:
        """Recover what the flagged rows share, and try it on clean rows."""
        current = context.current
        poison = Poison(current.flagged, current.flagged / current.rows, current.threshold)
        if context.reference.classes is None:
            note = needs_classifier(context.reference, "the backdoor check")
            return Outcome({"poison": poison}, notes=[note])
        found = _investigate(context)
        poison = replace(
            poison,
            target_class=found.target_class,
            trigger=found.trigger,
            evidence=found.evidence,
            poisoned_share=found.extent.poisoned if found.extent else None,
            flipped_share=found.extent.turned if found.extent else None,
        )
        if not context.settings.include_data:
            poison = _without_values(poison)
        exhibits = {}
        if found.before is not None and found.after is not None:
            exhibits["trigger"] = TriggerExhibit(found.arrays, found.before, found.after)
        return Outcome({"poison": poison}, found.verdict or "clean", found.notes, exhibits)


def _investigate(context: Context) -> Investigation:
    reference, current = context.reference, context.current
    assert context.runner is not None
    order = np.argsort(current.lowest.need("score"), kind="stable")
    suspects = current.lowest.take(order[current.lowest.need("flagged")[order]])
    case = Case(
        reference=reference.sample,
        reference_labels=reference.sample.labels,
        clean=reference.raw,
        current=current.sample,
        current_flagged=current.sample.need("flagged"),
        suspects=Rows(suspects.fields),
        suspects_seen=suspects,
        unusual=Rows(current.lowest.fields),
        unusual_seen=current.lowest,
        current_rows=current.rows,
        predict=context.runner.predict,
    )
    return investigate(case, seed=context.settings.seed)


def _without_values(poison: Poison) -> Poison:
    trigger = poison.trigger
    if trigger is not None:
        trigger = replace(trigger, description=f"a trigger of the kind '{trigger.kind}'")
    return replace(poison, trigger=trigger, evidence=())
