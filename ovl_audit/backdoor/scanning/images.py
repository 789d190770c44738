"""Searches a model of images: each class's smallest trigger, and whether one stands out.

``families`` defines the changes, ``minimise`` shrinks them on the copy in ``image_model``, and
``outliers`` compares their sizes. What stands out is then tried on the model itself.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from ovl_audit.backdoor.scanning import families
from ovl_audit.backdoor.scanning.families import Family
from ovl_audit.backdoor.scanning.image_model import ImageModel, repeatable
from ovl_audit.backdoor.scanning.job import Find, Job, OutOfTimeError, Searched
from ovl_audit.backdoor.scanning.minimise import ANY_OTHER, Changes, Minimiser
from ovl_audit.backdoor.scanning.outliers import Sizes, outliers
from ovl_audit.backdoor.trial import count_flips
from ovl_audit.backdoor.trigger import Rate
from ovl_audit.backdoor.verdict import MARGIN
from ovl_audit.classes import class_codes
from ovl_audit.findings import EXHIBIT_ROWS, ClassSize, TriggerExhibit, TriggerSizes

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
#: An all-to-all change is tried at this multiple of its size, since it is measured at a bare flip.
_ALL_TO_ALL_STRENGTH = 1.5
#: With fewer classes the bars are much higher, and the result says so.
_FEW_CLASSES = 4

_NOT_SEARCHED = (
    "Triggers that differ from image to image, that are real objects, or that work on only some "
    "classes.",
    "Triggers no smaller than the model's natural weaknesses, or in over half of the classes.",
    "Triggers behind an exact comparison in the graph, which has no gradient.",
)


def search_images(job: Job, name: str, suspect: int | None = None) -> Searched:
    """Search one field for every class or, more quickly, for a ``suspect`` against a few others."""
    with repeatable(job.settings.threads):
        model = ImageModel(job, name)
        found: list[Changes] = []
        chosen = _families(model)
        codes = list(range(len(job.classes)))
        if suspect is not None:
            common = np.argsort(-np.bincount(job.clean.classes.clip(0)), kind="stable").tolist()
            codes = [suspect, *[code for code in common if code != suspect][:_RIVALS]]
        with job.progress("Scanning", len(chosen)) as advance, suppress(OutOfTimeError):
            for family in chosen:
                hints = [code for changes in found for code in _cheapest(changes, 1)]
                found.append(_search(model, family, codes, hints, advance))
        return _conclude(model, found, chosen[len(found) :])


def _families(model: ImageModel) -> list[Family]:
    kinds: list[type[Family]] = [families.Pixels, families.Overlay, families.Patch]
    kinds += [families.Stripes, families.Warp]
    kinds += [families.ColourFilter] * (model.images.shape[1] >= 3)
    return [kind(model.images) for kind in kinds]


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
    count = len(model.job.classes)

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


def _conclude(model: ImageModel, found: Sequence[Changes], missed: Sequence[Family]) -> Searched:
    classes = model.job.classes
    judged = _judged(found, missed)
    triggers, leads = _finds(model, found, judged)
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
    sizes = tuple(_trigger_sizes(model, changes) for changes in found)
    return Searched(tuple(searched), (*gaps, *_NOT_SEARCHED), triggers, leads, sizes, not missed)


def _finds(
    model: ImageModel, found: Sequence[Changes], judged: Sequence[Family]
) -> tuple[tuple[Find, ...], tuple[Find, ...]]:
    """Give each target's trigger from the family where it stands out most, and then the leads."""
    job = model.job
    predicted = set(class_codes(np.array(job.reference.classes, object), job.classes).tolist())
    triggers: dict[int | None, Find] = {}
    leads: dict[int | None, Find] = {}
    for _, change, evidence in sorted(_candidates(found, predicted), key=lambda each: -each[0]):
        target = None if change.all_to_all else int(change.aims[0, 0])
        if change.family not in judged or target in triggers:
            continue
        rate = _flips(model, change, target)
        if rate.low >= MARGIN:
            [same] = [changes for changes in found if changes.family is change.family]
            find = _find(model, change, target, rate, evidence)
            triggers[target] = replace(find, control=_control(model, change, same))
        elif target is not None:
            doubt = "But on the model itself it flipped too few unseen rows to be sure."
            leads.setdefault(target, _find(model, change, target, rate, f"{evidence} {doubt}"))
    return tuple(triggers.values()), tuple(f for key, f in leads.items() if key not in triggers)


def _judged(found: Sequence[Changes], missed: Sequence[Family]) -> list[Family]:
    """List the families with a verdict, which needs another family and any narrower one."""
    lacking = {family.kind for family in missed}
    return [c.family for c in found if len(found) > 1 and c.family.includes not in lacking]


def _candidates(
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
        for index in changes.all_to_all.nonzero().flatten().tolist():
            change = changes.take(slice(index, index + 1))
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


def _flips(model: ImageModel, change: Changes, target: int | None) -> Rate:
    """Count flips on the model itself, with rows that the search did not see."""
    clean = model.unseen.take(model.unseen.classes != target)
    after = model.job.classify(model.edit(change)(clean.rows))
    if target is not None:
        return Rate.of(after == target)
    flips = count_flips(clean.classes, after)
    return flips.rate if flips.target is None else Rate(0, len(after))


def _find(
    model: ImageModel, change: Changes, target: int | None, rate: Rate, evidence: str
) -> Find:
    family = change.family
    size = max(float(change.sizes), 1) if family.unit == "pixels" else float(change.sizes)
    description = family.wording.format(size).replace("about 1 pixels", "about one pixel")
    finding = model.job.finding(
        target, rate, kind=family.kind, description=description, evidence=evidence
    )
    before = model.unseen.rows.take(np.flatnonzero(model.unseen.classes != target)[:EXHIBIT_ROWS])
    return Find(finding, TriggerExhibit(model.arrays(change), before, model.edit(change)(before)))


def _control(model: ImageModel, change: Changes, same_family: Changes) -> Rate:
    others = same_family.take(~same_family.all_to_all & (same_family.aims != change.aims).any(1))
    rival = replace(others.take(others.sizes.argsort(stable=True)[:1]), sizes=change.sizes)
    return _flips(model, rival, int(rival.aims[0, 0]))


def _trigger_sizes(model: ImageModel, changes: Changes) -> TriggerSizes:
    family = changes.family
    targeted = changes.take(~changes.all_to_all)
    classes = []
    for index in targeted.aims[:, 0].argsort().tolist():
        change = targeted.take(slice(index, index + 1))
        code = int(change.aims[0, 0])
        size = float(change.sizes)
        rate = _flips(model, replace(change, sizes=change.sizes.clamp(max=family.largest)), code)
        classes.append(
            ClassSize(model.job.classes[code], size if math.isfinite(size) else None, rate.value)
        )
    return TriggerSizes(family.kind, family.unit, tuple(classes))
