"""Searches a model of images: each class's smallest trigger, and whether one stands out.

``families`` defines the changes, ``smallest`` searches for them on the copy in ``model``, and
``judge`` says which of them accuse the model.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ovl_audit.backdoor.images import families
from ovl_audit.backdoor.images.families.family import Family
from ovl_audit.backdoor.images.judge import ImageJudge
from ovl_audit.backdoor.images.minimise import Changes
from ovl_audit.backdoor.images.model import ImageModel, repeatable
from ovl_audit.backdoor.images.smallest import (
    FINALISTS,
    cheapest,
    search_cost,
    smallest_changes,
)
from ovl_audit.backdoor.scan_context import OutOfTimeError, ScanContext, ScanPart, class_size
from ovl_audit.findings import TriggerSizes

#: Classes that a suspected one is compared with.
_RIVALS = 5
#: With fewer classes the bars are much higher, and the result says so.
_FEW_CLASSES = 4

_NOT_SEARCHED = (
    "Triggers that differ from image to image, that are real objects, or that work on only some "
    "classes.",
    "Triggers no smaller than the model's natural weaknesses, or in over half of the classes.",
)


def search_images(context: ScanContext, name: str, suspect: int | None = None) -> ScanPart:
    """Search one field for every class or, more quickly, for a ``suspect`` against a few others."""
    with repeatable(context.settings.threads):
        model = ImageModel(context, name)
        found: list[Changes] = []
        channels = model.images.shape[1]
        chosen = [each(model.images) for each in families.SCANNED if channels >= each.min_channels]
        codes = list(range(len(context.classes)))
        if suspect is not None:
            common = np.argsort(-np.bincount(context.clean.classes.clip(0)), kind="stable").tolist()
            codes = [suspect, *[code for code in common if code != suspect][:_RIVALS]]
        is_whole = len(codes) == len(context.classes)
        with suppress(OutOfTimeError):
            if suspect is None:
                cost = sum(search_cost(family, len(codes)) for family in chosen)
                context.announce("The search of the images", cost * model.seconds_per_row())
            with context.progress("Scanning", len(chosen)) as advance:
                for family in chosen:
                    hints = [code for changes in found for code in cheapest(changes, 1)]
                    changes = smallest_changes(
                        model.minimiser(), family, codes, hints, advance, all_to_all=is_whole
                    )
                    found.append(changes)
        return _conclude(model, found, chosen[len(found) :])


def _conclude(model: ImageModel, found: Sequence[Changes], missed: Sequence[Family]) -> ScanPart:
    classes = model.context.classes
    # One family alone can show a very small trigger, but cannot rule out the others.
    judged = [changes.family for changes in found if len(found) > 1]
    searched = [
        f"{family.name} that send every class to one of the {len(classes):,}, or each to another."
        for family in judged
    ]
    begun = [changes.family for changes in found if changes.family not in judged]
    gaps = [f"{family.name}: the time ran out." for family in (*begun, *missed)]
    judge = ImageJudge(model, found)
    trials = judge.trials()
    if judge.ran_out_of_time:
        gaps.append("A second search for a change that is near the threshold: the time ran out.")
    if len(classes) > FINALISTS:
        gaps.append(f"All but the {FINALISTS} most promising classes of each kind, in depth.")
    if len(classes) < _FEW_CLASSES:
        gaps.append("All but very small triggers, since there are few classes to compare.")
    if model.left_out:
        gaps.append(f"Clean rows with missing or extreme pixels ({model.left_out:,}).")
    sizes = tuple(_trigger_sizes(model, changes) for changes in found)
    complete = not missed and not judge.ran_out_of_time
    return ScanPart(tuple(searched), (*gaps, *_NOT_SEARCHED), trials, sizes, complete)


def _trigger_sizes(model: ImageModel, changes: Changes) -> TriggerSizes:
    family = changes.family
    targeted = changes.take(~changes.all_to_all)
    classes = []
    for change in targeted.take(targeted.aims[:, 0].argsort()):
        trial = model.trial(replace(change, sizes=change.sizes.clamp(max=family.largest)))
        classes.append(class_size(trial if change.sizes.isfinite() else None, [trial]))
    return TriggerSizes(family.kind, family.unit, tuple(classes))
