"""Searches for the rest of a trigger in images, of which only a part may have been recovered.

A scan stops at the smallest change that works, such as one pixel of four, or stripes that resemble
a blended picture. A model can learn to ignore just that change. So larger changes of the widest
family that holds it are optimised to give the attacker's answer. The planted trigger is the model's
easiest way there, so they come to contain it. Repeating the search on the edited model finds what
the edit left, as in adversarial unlearning (Zeng et al., 2022).
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from ovl_audit.backdoor.found import FoundTrigger
from ovl_audit.backdoor.images.families.colour_filters import ColourFilter
from ovl_audit.backdoor.images.families.family import Family, Parameters, normalised
from ovl_audit.backdoor.images.families.overlays import Overlay
from ovl_audit.backdoor.images.families.patches import Pixels
from ovl_audit.backdoor.images.families.warps import Warp
from ovl_audit.backdoor.images.field import ImageField
from ovl_audit.backdoor.images.minimise import Changes, Minimiser
from ovl_audit.backdoor.images.model import ImageModel, repeatable
from ovl_audit.backdoor.scan_context import ScanContext
from ovl_audit.repairing.tuning import REPAIR
from ovl_audit.spaces import Array

#: A family, and the parameters and sizes of the changes that a search starts from.
_Starts = tuple[Family, Parameters, Sequence[float]]
#: The share of the learning rate that is left at the last step.
_LAST_RATE = 0.2
#: The logits of a mask outside the recovered trigger and within it. Every pixel can still join.
_OUTSIDE = -3.0
_INSIDE = 2.0


def completions(
    context: ScanContext, name: str, found: FoundTrigger, aims: Array, *, searches: int = 1
) -> list[list[FoundTrigger]]:
    """Give, for each of some searches on other draws of rows, larger triggers like ``found``.

    Parameters
    ----------
    context
        The model to search, and the training rows.
    name
        The field of images.
    aims
        For each class code, the code that the attacker wants for rows of that class.

    Raises
    ------
    InputError
        If the model gives no gradients, or the rows are too few or are no pictures.
    """
    with repeatable(context.settings.threads):
        model = ImageModel(context, name)
        minimiser = model.minimiser()
        device = model.images.device
        results = []
        for _ in range(searches):
            family, parameters, sizes = _starts(model, found, minimiser.generator)
            starts = Changes(
                family,
                torch.as_tensor(aims, device=device).expand(len(sizes), -1),
                [each.to(device).clone().requires_grad_() for each in parameters],
                torch.tensor(sizes, device=device).clamp(max=family.largest),
            )
            triggers = map(model.trigger, _strengthened(starts, minimiser))
            arrays = ({**each.arrays, "kind": np.array(each.kind)} for each in triggers)
            results.append([replace(found, arrays=each) for each in arrays])
        return results


@torch.enable_grad()
def _strengthened(changes: Changes, minimiser: Minimiser) -> Changes:
    """Raise the log odds of the wanted class without limit. A scan stops once a change works."""
    clean = minimiser.fitting
    step = changes.family.optimiser(changes.parameters)
    together = max(1, minimiser.batch_rows // REPAIR.search_rows)
    for rate in np.geomspace(1, _LAST_RATE, REPAIR.search_steps):
        for start in range(0, len(changes), together):
            some = changes.take(slice(start, start + together))
            rows = clean.draw(some, REPAIR.search_rows, minimiser.generator)
            logits = minimiser.model(some.apply(clean.images[rows]).flatten(0, 1))
            wanted = some.aims.gather(1, clean.classes[rows]).reshape(-1, 1)
            rivals = logits.scatter(1, wanted, -math.inf).logsumexp(1, keepdim=True)
            torch.autograd.backward((rivals - logits.gather(1, wanted)).sum())
        step(float(rate))
        for parameter in changes.parameters:
            parameter.grad = None
    return replace(changes, parameters=[each.detach() for each in changes.parameters])


def _starts(model: ImageModel, found: FoundTrigger, generator: torch.Generator) -> _Starts:
    """Give the starts of one search, the smallest first."""
    if "mask" in found.arrays:
        return _pixel_starts(model, found, generator)
    count = len(REPAIR.searched_strengths)
    family: Family
    if "flow" in found.arrays:
        family = Warp(model.images)
        flow = torch.as_tensor(found.arrays["flow"]).reshape(1, 2, family.height, family.width)
        change = torch.nn.functional.interpolate(flow, family.shape[1:], mode="area")
        parameters = [_directions(change, count)]
    elif found.kind in ("overlay", "stripes"):
        family = Overlay(model.images)
        offset = _planes(model.field.as_image(found.arrays["offset"]) / model.field.span)
        # The mean of an audit's offset only makes up for the contrast that the blend took away.
        change = offset - offset.mean((2, 3), keepdim=True)
        parameters = [_directions(change, count)]
    else:
        # A colour filter has so few parameters that any start will do.
        family = ColourFilter(model.images)
        change = _pixel_changes(model.field, found, model.context)
        parameters, _ = family.draw(count, generator)
    size = float(change.square().mean().sqrt())
    return family, parameters, [size * each for each in REPAIR.searched_strengths]


def _pixel_starts(model: ImageModel, found: FoundTrigger, generator: torch.Generator) -> _Starts:
    """Start the small masks from the recovered one, and the large ones evenly over the image."""
    family = Pixels(model.images)
    field = model.field
    mask = _planes(field.as_image(found.arrays["mask"]).max(axis=-1, keepdims=True))
    pattern = _planes((field.as_image(found.arrays["pattern"]) - field.low) / field.span)
    grown = [mask] * len(REPAIR.grown_areas)
    fresh = [torch.zeros_like(mask)] * len(REPAIR.fresh_areas)
    masks = torch.cat(grown + fresh)
    noise = torch.rand(len(masks), *pattern.shape[1:], generator=generator)
    parameters = [_OUTSIDE + (_INSIDE - _OUTSIDE) * masks, noise.lerp(pattern.clamp(0, 1), masks)]
    # A scan may fade a pixel to a small part of itself, but the planted ones are whole.
    area = max(float(mask.sum()), 1)
    largest = max(area, REPAIR.max_searched_area * family.height * family.width)
    multiples = (*REPAIR.grown_areas, *REPAIR.fresh_areas)
    return family, parameters, [min(area * each, largest) for each in multiples]


def _pixel_changes(field: ImageField, found: FoundTrigger, context: ScanContext) -> Tensor:
    """Give what a trigger adds to some clean images, as shares of the value range."""
    rows = context.clean.rows.take(slice(REPAIR.step_rows))
    stamped = found.rebuild(context.reference).apply(rows)
    return torch.as_tensor((field.images(stamped) - field.images(rows)) / field.span)


def _directions(change: Tensor, count: int) -> Tensor:
    return normalised(change).expand(count, *change.shape[1:])


def _planes(image: Array) -> Tensor:
    """Turn one image into a batch of one, with its channels first."""
    return torch.as_tensor(image, dtype=torch.float32).movedim(-1, 0)[None]
