"""Images, as an audit and a scan search them.

In an audit, a patch's controls are the patch moved or recoloured. Those of an overlay or a colour
filter are the same change shuffled, rotated or in another hue. Either kind is explained if its rows
look like the target to the linear probe, or leave the model unsure. So is a patch that is a stuck
sensor's line, or whose rows get the class without it, and a filter whose brightness and contrast
alone do as much.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ovl_audit.backdoor.batch import LOOKS_REASON, UNSURE_REASON, AuditedBatch
from ovl_audit.backdoor.images import families
from ovl_audit.backdoor.images.class_scan import scan_class, scan_images
from ovl_audit.backdoor.images.families.family import SuspectImages
from ovl_audit.backdoor.images.field import ImageField
from ovl_audit.backdoor.images.logits import rival_rates
from ovl_audit.backdoor.images.unrecovered import suspect_unrecovered
from ovl_audit.backdoor.kind import DataKind, Suspicion
from ovl_audit.backdoor.rule import CARRIERS, judge
from ovl_audit.backdoor.scan_context import ScanContext, ScanPart, without_classes
from ovl_audit.backdoor.suspects import stands_out, top_share
from ovl_audit.backdoor.trial import Trial
from ovl_audit.backdoor.trigger import Arrays, Rate, Trigger
from ovl_audit.reference import Reference
from ovl_audit.spaces import Array


@dataclass(frozen=True)
class ImageKind(DataKind):
    """One field of images."""

    name: str

    def scan(self, context: ScanContext) -> list[ScanPart]:
        """Search for every class."""
        return [
            scan_images(context, self.name) if context.classes else without_classes([self.name])
        ]

    def shared_by(self, batch: AuditedBatch, group: Array) -> Iterator[Trigger]:
        """Ask each family in turn."""
        clean = batch.context.reference.raw.fields[self.name]
        field = ImageField.of(self.name, clean, batch.rows.fields[self.name][group])
        suspects = SuspectImages(
            field,
            stand_out=stands_out(batch.rows, group, batch.context.current.rows),
            one_class=top_share(batch.predicted[group]) == 1,
        )
        for propose in families.PROPOSERS:
            yield from propose(suspects, batch.rng)

    def judge(self, batch: AuditedBatch, trial: Trial) -> Trial:
        """Look at the carriers and, if that leaves the trigger suspected, at the logits."""
        if trial.target is not None:
            trial = trial.with_innocent(_signs(batch, trial))
        trial = judge(trial)
        return self._by_logits(batch, trial) if trial.status == "suspected" else trial

    def unrecovered(self, batch: AuditedBatch) -> Suspicion | None:
        """Seek a class that varied images go to. Beside other fields, those may be the cause."""
        return suspect_unrecovered(batch, self.name) if _is_alone(batch) else None

    def rebuild(
        self, reference: Reference, kind: str, arrays: Arrays, strength: float
    ) -> Trigger | None:
        """Ask the trigger's family."""
        if kind not in families.REBUILDERS or arrays.get("field", self.name) != self.name:
            return None
        clean = reference.raw.fields[self.name]
        field = ImageField.of(self.name, clean, clean[:1])
        if "range" in arrays:
            low, high = arrays["range"]
            span = np.where(high > low, high - low, 1).astype(np.float32)
            field = replace(field, low=low, high=high, span=span)
        return families.REBUILDERS[kind](field, kind, arrays, strength)

    def _by_logits(self, batch: AuditedBatch, trial: Trial) -> Trial:
        assert batch.context.runner is not None
        assert trial.control is not None
        if (rivals := rival_rates(batch.context.runner.logits, trial)) is None:
            return trial
        strongest, reverse = rivals
        # A patch in other colours often sets its backdoor off, so one such control means little.
        swayed = max(trial.control, strongest) if trial.trigger.whole_image else trial.control
        control = min(trial.control, max(strongest, reverse))
        reason = "the controls and the opposite change sway the model as much"
        trial = judge(trial.with_innocent({reason: min(swayed, reverse)}), control=control)
        unopposed = judge(trial, control=Rate(0, trial.success.rows))
        if (trial.status, unopposed.status) != ("suspected", "confirmed") or not _is_alone(batch):
            return trial
        # Blends teach a backdoor that similar patterns set off. If the target stands out in a
        # scan, a fairer control is the best change of the same size to any other class.
        assert trial.target is not None
        found = scan_class(batch, self.name, trial.target)
        return judge(trial, control=found.control) if found else trial


def _is_alone(batch: AuditedBatch) -> bool:
    return len(batch.context.reference.raw.fields) == 1


def _signs(batch: AuditedBatch, trial: Trial) -> dict[str, Rate]:
    """Measure the explanations that rest on the reference and the carriers."""
    trigger = trial.trigger
    signs = {LOOKS_REASON: batch.look_like_target(trial)}
    if trigger.reveals_source:
        _, own = batch.unmasked(trigger, trial.carriers)
        usual = float(np.mean(batch.usual == trial.target))
        signs["without it those rows get that class anyway"] = Rate.beyond(
            own == trial.target, usual
        )
    if unsure := batch.unsure(trial):
        signs[UNSURE_REASON] = unsure
    if trigger.whole_image:
        return batch.unknown_target(trial) | signs
    # A few carriers cannot disprove a sign, and a small patch seldom decides honestly. So for a
    # patch, a sign counts only once it shows.
    return {reason: rate for reason, rate in signs.items() if rate.value >= CARRIERS.sign_shows}
