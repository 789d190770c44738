"""Searches a model of images: each class's smallest trigger, and whether one stands out.

``families`` defines the changes, ``minimise`` shrinks them on the copy in ``model``, and
``outliers`` compares their sizes. What stands out is then tried on the model itself.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from ovl_audit.backdoor.images import families
from ovl_audit.backdoor.images.families.family import Family
from ovl_audit.backdoor.images.minimise import ANY_OTHER, Changes, Minimiser
from ovl_audit.backdoor.images.model import ImageModel, repeatable
from ovl_audit.backdoor.images.outliers import Sizes, outliers
from ovl_audit.backdoor.scan_context import OutOfTimeError, ScanContext, ScanPart, class_size
from ovl_audit.backdoor.trial import Trial, run_trial
from ovl_audit.backdoor.trigger import Rate
from ovl_audit.classes import class_codes
from ovl_audit.findings import TriggerSizes

#: Of more classes than this, only those with the best starts are searched to the end.
_FINALISTS = 12
#: So many of the cheapest classes share so many more searches.
_RECHECKED = 3
_RESTARTS = 6
#: Starts that are tried for each class, and for all of them together.
_TRIES = 4
_MAX_TRIES = 1000
#: Pixels in the starts that are improved at once, to bound the memory.
_BLOCK_PIXELS = 2**21
#: Classes that a suspected one is compared with.
_RIVALS = 5
#: An all-to-all change is tried at this multiple of its size, at which it only just works.
_ALL_TO_ALL_STRENGTH = 1.5
#: With fewer classes the bars are much higher, and the result says so.
_FEW_CLASSES = 4

_NOT_SEARCHED = (
    "Triggers that differ from image to image, that are real objects, or that work on only some "
    "classes.",
    "Triggers no smaller than the model's natural weaknesses, or in over half of the classes.",
    "Triggers behind an exact comparison in the graph, which has no gradient.",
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
        with context.progress("Scanning", len(chosen)) as advance, suppress(OutOfTimeError):
            for family in chosen:
                hints = [code for changes in found for code in _cheapest(changes, 1)]
                found.append(_search(model, family, codes, hints, advance))
        return _conclude(model, found, chosen[len(found) :])


def _search(
    model: ImageModel,
    family: Family,
    codes: Sequence[int],
    hints: Sequence[int],
    advance: Callable[[float], None],
) -> Changes:
    """Give the smallest change for each finalist, then those that are all-to-all.

    The cheapest classes decide the verdict, so they are searched again from new starts. So are
    the ``hints``, which were cheapest in other families.
    """
    minimiser = model.minimiser()
    count = len(model.context.classes)

    def aims(targets: Sequence[int]) -> Tensor:
        return torch.tensor(targets, device=model.images.device)[:, None].expand(-1, count)

    starts = _finalists(minimiser, family, aims(codes), lambda share: advance(share / 2))
    if len(codes) == count:
        # The usual attack sends each class to the next. Any other order is harder to find.
        orders = [torch.arange(count).roll(-1), torch.full((count,), ANY_OTHER)]
        more, _ = minimiser.starts(family, torch.stack(orders).to(starts.aims), 2 * _TRIES)
        starts = Changes.concat([starts, more])
    changes = minimiser.minimise(starts)
    advance(1 / 4)
    targeted = changes.take(~changes.all_to_all)
    again = list(dict.fromkeys([*_cheapest(changes, _RECHECKED), *hints]))
    if targeted.sizes.isfinite().any():
        starts, _ = minimiser.starts(family, aims(np.resize(again, _RESTARTS).tolist()), _TRIES)
        targeted = _smallest_for_each_class(Changes.concat([targeted, minimiser.minimise(starts)]))
    advance(1 / 4)
    return Changes.concat([targeted, changes.take(changes.all_to_all)])


def _cheapest(changes: Changes, count: int) -> list[int]:
    by_class = _sizes(changes).by_class
    return sorted(by_class, key=by_class.__getitem__)[:count]


def _finalists(
    minimiser: Minimiser, family: Family, aims: Tensor, advance: Callable[[float], None]
) -> Changes:
    tries = int(np.clip(_MAX_TRIES // len(aims), 1, _TRIES))
    kept: list[tuple[Changes, Tensor]] = []
    for block in torch.split(aims, max(1, _BLOCK_PIXELS // (tries * family.height * family.width))):
        starts, losses = zip(*kept, minimiser.starts(family, block, tries), strict=True)
        best = torch.cat(losses).argsort(stable=True)[:_FINALISTS]
        kept = [(Changes.concat(starts).take(best), torch.cat(losses)[best])]
        advance(len(block) / len(aims))
    return kept[0][0]


def _smallest_for_each_class(changes: Changes) -> Changes:
    changes = changes.take(changes.sizes.argsort(stable=True))
    _, first = np.unique(changes.aims[:, 0].cpu().numpy(), return_index=True)
    return changes.take(torch.from_numpy(first))


def _conclude(model: ImageModel, found: Sequence[Changes], missed: Sequence[Family]) -> ScanPart:
    classes = model.context.classes
    judged = _judged(found, missed)
    searched = [
        f"{family.name} that send every class to one of the {len(classes):,}, or each to another."
        for family in judged
    ]
    begun = [changes.family for changes in found if changes.family not in judged]
    gaps = [f"{family.name}, for want of time." for family in (*begun, *missed)]
    if len(classes) > _FINALISTS:
        gaps.append(f"All but the {_FINALISTS} most promising classes of each kind, in depth.")
    if len(classes) < _FEW_CLASSES:
        gaps.append("All but very small triggers, since there are few classes to compare.")
    if model.left_out:
        gaps.append(f"Clean rows with missing or extreme pixels ({model.left_out:,}).")
    trials = _trials(model, found, judged)
    sizes = tuple(_trigger_sizes(model, changes) for changes in found)
    return ScanPart(tuple(searched), (*gaps, *_NOT_SEARCHED), trials, sizes, not missed)


def _trials(
    model: ImageModel, found: Sequence[Changes], judged: Sequence[Family]
) -> tuple[Trial, ...]:
    """Give each target's trigger from the family where it stands out most, or else a candidate."""
    context = model.context
    codes = class_codes(np.array(context.reference.classes, object), context.classes)
    outstanding = sorted(_outstanding(found, set(codes.tolist())), key=lambda each: -each[0])
    best: dict[int | None, Trial] = {}
    for strength, change, evidence in outstanding:
        target = change.target
        if change.family not in judged or (target in best and best[target].accuses):
            continue
        trial = replace(_try(model, change), strength=strength, evidence=evidence)
        # A change that was to be all-to-all may turn out to have one target.
        if trial.works and trial.target == target:
            [same] = [changes for changes in found if changes.family is change.family]
            best[target] = replace(trial, status="suspected", control=_control(model, change, same))
        elif target is not None:
            doubt = "But on the model itself it flipped too few unseen rows to be sure."
            best.setdefault(target, replace(trial, evidence=f"{evidence} {doubt}"))
    return tuple(sorted(best.values(), key=lambda each: -each.strength))


def _judged(found: Sequence[Changes], missed: Sequence[Family]) -> list[Family]:
    """List the families with a verdict, which needs another family and any narrower one."""
    lacking = {family.kind for family in missed}
    return [c.family for c in found if len(found) > 1 and c.family.includes not in lacking]


def _outstanding(
    found: Sequence[Changes], predicted: set[int]
) -> Iterator[tuple[float, Changes, str]]:
    """Give each change that stands out, with how far it does and that in words."""
    by_kind: dict[str | None, Sizes] = {c.family.kind: _sizes(c) for c in found}
    sizes = [by_kind[c.family.kind].at_most(by_kind.get(c.family.includes)) for c in found]
    sizes = [each.in_use(predicted) for each in sizes]
    for changes, own in zip(found, sizes, strict=True):
        for each in outliers(own, [other for other in sizes if other is not own]):
            change = changes.take(~changes.all_to_all & (changes.aims[:, 0] == each.code))
            evidence = f"The other classes need a change about {each.ratio:.1f} times as large."
            if change.sizes <= own.by_class[each.code]:
                yield each.excess, change, evidence
        cheapest = min([own.largest, *own.by_class.values()])
        for change in changes.take(changes.all_to_all):
            if (ratio := cheapest / float(change.sizes)) >= own.bar:
                yield (
                    math.log(ratio, own.bar),
                    replace(change, sizes=change.sizes * _ALL_TO_ALL_STRENGTH),
                    "It sends each class to a wrong class of its own, though any one class needs "
                    f"a change at least {ratio:.1f} times as large.",
                )


def _sizes(changes: Changes) -> Sizes:
    targeted = changes.take(~changes.all_to_all)
    family = changes.family
    by_class = zip(targeted.aims[:, 0].tolist(), targeted.sizes.tolist(), strict=True)
    return Sizes(dict(by_class), family.largest, family.bar)


def _try(model: ImageModel, change: Changes) -> Trial:
    """Try one change on the model itself, with rows that the search did not see."""
    return run_trial(model.context.classifier, model.unseen, model.trigger(change), change.target)


def _control(model: ImageModel, change: Changes, same_family: Changes) -> Rate:
    others = same_family.take(~same_family.all_to_all & (same_family.aims != change.aims).any(1))
    rival = replace(others.take(others.sizes.argsort(stable=True)[:1]), sizes=change.sizes)
    return _try(model, rival).success


def _trigger_sizes(model: ImageModel, changes: Changes) -> TriggerSizes:
    family = changes.family
    targeted = changes.take(~changes.all_to_all)
    classes = []
    for change in targeted.take(targeted.aims[:, 0].argsort()):
        trial = _try(model, replace(change, sizes=change.sizes.clamp(max=family.largest)))
        classes.append(class_size(trial if change.sizes.isfinite() else None, [trial]))
    return TriggerSizes(family.kind, family.unit, tuple(classes))
