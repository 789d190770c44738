"""A patch in one place, and scattered pixels."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, special

from ovl_audit.backdoor.images.families.family import (
    Family,
    Parameters,
    Step,
    SuspectImages,
    Tensor,
    adam,
    per_image,
    scanned_trigger,
    torch,
    total,
)
from ovl_audit.backdoor.images.field import ImageField, median_image
from ovl_audit.backdoor.trigger import Arrays, Edit, Explanation, Trigger
from ovl_audit.spaces import Array

#: Each separate piece of a patch is tried alone and left out, up to this many.
_MAX_PIECES = 6
#: Bounds the cost.
_PATCH_ROWS = 200


@dataclass(frozen=True)
class PatchTuning:
    """Empirical. The check was tuned on the zoo's "tune", "report" and "wide" models."""

    #: A patch that hides more of the image than this may change the answer honestly.
    max_area: float = 0.15
    #: Values agree when they differ by less than this share of the range; JPEG needs the second.
    tolerances: tuple[float, ...] = (0.03, 0.12)
    #: Most suspects must agree on a pixel, and far more of them than clean images, unlike a
    #: background.
    min_agreement: float = 0.7
    min_pixel_excess: float = 0.45
    #: The Bonferroni level, over the pixels, at which an agreement is put down to chance.
    chance: float = 0.05
    #: Pixels that fill this much of their box are one patch, and others that agree nearly as well
    #: join.
    min_box_fill: float = 0.25
    nearly: float = 0.9
    #: A patch along this much of a row or column, in a grid of sensors, may be a stuck sensor.
    line: float = 0.6


PATCH = PatchTuning()


def fixed_patches(group: SuspectImages, rng: np.random.Generator) -> Iterator[Trigger]:
    """Propose the pixels on which suspects agree and clean images do not."""
    field = group.field
    suspects = field.suspects[:_PATCH_ROWS]
    clean = field.clean[:_PATCH_ROWS]
    pattern = median_image(suspects)
    previous = np.zeros(pattern.shape[:2], bool)
    for tolerance in PATCH.tolerances:
        shared = agreement(suspects, pattern, tolerance * field.span)
        agreed = shared >= PATCH.min_agreement
        usual = np.zeros_like(shared)
        usual[agreed] = agreement(clean[:, agreed], pattern[agreed], tolerance * field.span)
        mask = agreed & (shared - usual >= PATCH.min_pixel_excess)
        # A few rows agree on many pixels by chance. One more match keeps a share above zero.
        usual = (usual * len(clean) + 1) / (len(clean) + 1)
        agreeing = np.rint(shared[mask] * len(suspects)).astype(int)
        chance = special.bdtrc(agreeing - 1, len(suspects), usual[mask]) * mask.size
        pieces = _pieces(mask)
        mask = np.isin(pieces, pieces[mask][chance < PATCH.chance])
        if not mask.any():
            continue
        marked = mask.copy()
        # Black squares of a chequer agree with a black background too, but belong to the patch.
        box = bounding_box(mask)
        if mask[box].mean() >= PATCH.min_box_fill:
            mask[box] |= shared[box] >= PATCH.nearly * np.median(shared[mask])
        if mask.mean() <= PATCH.max_area and not np.array_equal(mask, previous):
            yield _fixed_patch(field, mask, marked, pattern, rng)
        previous = mask


def rebuild_patch(field: ImageField, kind: str, arrays: Arrays, strength: float) -> Trigger:
    """Make a patch or scattered pixels again. Their strength is their opacity, up to full."""
    mask = field.as_image(arrays["mask"])
    pattern = field.as_image(arrays["pattern"])
    where = mask.max(axis=-1) > 0
    field = field.reaching(pattern[where])
    opacity = np.minimum(strength * mask, 1)
    apply = field.edit(lambda images: pasted(images, opacity, pattern))
    # An audit's mask is exact, and a scan's is soft.
    if arrays["mask"].dtype != bool:
        return scanned_trigger(kind, arrays, apply)
    field = field.with_suspects(lambda images: pasted(images, mask, pattern))
    return replace(
        _fixed_patch(field, where, where, pattern, np.random.default_rng(0)), apply=apply
    )


def pasted(images: Array, opacity: Array, pattern: Array) -> Array:
    """Blend a pattern in. Where it is opaque, even a missing pixel takes its value."""
    return np.where(opacity >= 1, pattern, images + opacity * (pattern - images))


def _fixed_patch(
    field: ImageField,
    mask: Array,
    marked: Array,
    pattern: Array,
    rng: np.random.Generator,
    shrunk_from: Array | None = None,
) -> Trigger:
    """``marked`` is the part of ``mask`` in which the suspects differ from clean images."""
    whole = mask if shrunk_from is None else shrunk_from

    def paste(where: Array, values: Array) -> Edit:
        return field.edit(lambda images: np.where(where[..., None], values, images))

    def smaller() -> Iterator[Trigger]:
        # A patch in one piece stays whole: its last few pixels would be no help in finding it.
        pieces = _pieces(marked)
        count = pieces.max()
        order = 1 + np.argsort(-np.bincount(pieces.ravel())[1:], kind="stable")
        parts = [pieces == piece for piece in order[:_MAX_PIECES] if count > 1]
        parts += [marked & ~part for part in reversed(parts) if count > 2]
        for part in (*parts, *([marked] if (mask != marked).any() else [])):
            # The pieces that are left out may set it off too, so they are removed with it.
            yield _fixed_patch(field, part, part, pattern, rng, whole)

    def remove(images: Array) -> Array:
        return np.where(whole[..., None], median_image(field.clean[:_PATCH_ROWS]), images)

    values = pattern[marked]
    span = field.span

    def closeness(images: Array) -> Array:
        return np.asarray(-np.mean(np.abs(images[:, marked] - values) / span, axis=(1, 2)))

    typical = np.median(closeness(field.suspects))
    halfway = (closeness(field.clean).max() + typical) / 2
    cut = np.clip(halfway, typical - PATCH.tolerances[1], typical - PATCH.tolerances[0] / 2)
    rows, columns = bounding_box(mask)
    count = int(mask.sum())
    line = (
        not field.photographic and max(mask.mean(axis=axis).max() for axis in (0, 1)) > PATCH.line
    )
    pattern = np.where(mask[..., None], pattern, 0)
    # A shift keeps a patch whole; a mirror would leave a central one where it is.
    step = tuple(
        (side // 2 if span.start < side - span.stop else -(side // 2))
        for side, span in zip(mask.shape, (rows, columns), strict=True)
    )
    return Trigger(
        kind="patch",
        description=(
            f"a patch of {count} pixel{'s' * (count > 1)} in rows {rows.start} to {rows.stop - 1} "
            f"and columns {columns.start} to {columns.stop - 1}"
        ),
        arrays=patch_arrays(field, mask, pattern),
        apply=paste(mask, pattern),
        controls=(
            paste(np.roll(mask, step, (0, 1)), np.roll(pattern, step, (0, 1))),
            paste(mask, field.opposite(pattern[mask])),
            field.edit(lambda x: np.where(mask[..., None], field.random_colours(x.shape, rng), x)),
        ),
        recognise=field.test(lambda images: closeness(images) >= cut),
        smaller=smaller,
        reveals_source=True,
        remove=field.edit(remove),
        explanations=(Explanation("a stuck sensor leaves such a line", paste(mask, pattern)),)
        * bool(line),
    )


def agreement(images: Array, pattern: Array, tolerance: Array) -> Array:
    """For each pixel, the share of images that match the pattern in every channel."""
    matches = [np.abs(images[..., c] - pattern[..., c]) <= t for c, t in enumerate(tolerance)]
    return np.asarray(np.all(matches, axis=0).mean(axis=0))


def _pieces(mask: Array) -> Array:
    """Number the connected components from 1. Pixels that touch at a corner are connected."""
    return np.asarray(ndimage.label(mask, np.ones((3, 3)))[0])


def bounding_box(mask: Array) -> tuple[slice, slice]:
    """The smallest rectangle that holds the mask."""
    rows, columns = np.nonzero(mask)
    return slice(rows.min(), rows.max() + 1), slice(columns.min(), columns.max() + 1)


def patch_arrays(field: ImageField, mask: Array, pattern: Array) -> dict[str, Array]:
    return {
        "mask": field.as_row(np.broadcast_to(mask[..., None], pattern.shape)),
        "pattern": field.as_row(np.where(mask[..., None], pattern, 0)),
        **field.arrays(),
    }


class _Pasted(Family):
    """A pattern that is blended in through a mask, whose sum is the size."""

    unit = "pixels"
    draws = 1000

    def __init__(self, clean: Tensor) -> None:
        super().__init__(clean)
        area = self.height * self.width
        self.first = max(0.02 * area, 4)
        self.largest = 0.25 * area

    @abstractmethod
    def mask(self, where: Tensor, sizes: Tensor) -> Tensor:
        """Give each change's mask."""

    def describe(self, size: float) -> str:
        return super().describe(max(size, 1)).replace("about 1 pixels", "about one pixel")

    def apply(self, parameters: Parameters, sizes: Tensor, images: Tensor) -> Tensor:
        mask, pattern = self.arrays(parameters, sizes).values()
        return torch.addcmul((mask * pattern)[:, None], (1 - mask)[:, None], images)

    def arrays(self, parameters: Parameters, sizes: Tensor) -> dict[str, Tensor]:
        return {"mask": self.mask(parameters[0], per_image(sizes)), "pattern": parameters[1]}

    def _draw_squares(self, count: int, generator: torch.Generator) -> tuple[Tensor, ...]:
        """Give centres, sizes and patterns, which run from one colour to speckles."""
        shape = torch.tensor([self.height, self.width])
        widest = 1.4 * math.sqrt(self.first)
        sides = (1.5 + (widest - 1) * torch.rand(count, 1, generator=generator)).floor()
        corners = (torch.rand(count, 2, generator=generator) * (shape - sides + 1)).floor()
        lit = 1.4 * torch.rand(count, self.channels, 1, 1, generator=generator) - 0.2
        noise = torch.rand(count, self.channels, self.height, self.width, generator=generator)
        return corners + (sides - 1) / 2, sides[:, 0] ** 2, (noise < lit).float()

    def _square(self, centres: Tensor, sizes: Tensor) -> Tensor:
        reach = (sizes.sqrt() + 1) / 2
        down, across = (
            (reach - (line.to(centres) - per_image(centre)).abs()).clamp(0, 1)
            for line, centre in zip((self._rows, self._columns), centres.T, strict=True)
        )
        return down * across


class Patch(_Pasted):
    """One square, as in BadNets."""

    kind = "patch"
    steps = 70
    bar = 3.0
    name = "Square patches"
    wording = "a square patch of about {:.0f} pixels"

    def draw(self, count: int, generator: torch.Generator) -> tuple[Parameters, Tensor]:
        """Draw small squares."""
        centres, sizes, patterns = self._draw_squares(count, generator)
        return [centres, patterns], sizes

    def mask(self, where: Tensor, sizes: Tensor) -> Tensor:
        """Give a square around a centre, with soft edges so that it can move."""
        return self._square(where, sizes)

    def optimiser(self, parameters: Parameters) -> Step:
        """Use Adam."""
        centres, pattern = parameters
        descend = adam(parameters, (min(self.height, self.width) / 64, 0.25))
        last = torch.tensor([self.height - 1, self.width - 1]).to(centres)

        @torch.no_grad()
        def step(share: float) -> None:
            descend(share)
            centres.clamp_(torch.zeros_like(last), last)
            pattern.clamp_(0, 1)

        return step


class Pixels(_Pasted):
    """Any pixels, which need not touch, as in Neural Cleanse."""

    kind = "pixels"
    steps = 90
    bar = 4.0
    includes = "patch"
    name = "Scattered pixels"
    wording = "scattered pixels, about {:.0f} in all"

    def draw(self, count: int, generator: torch.Generator) -> tuple[Parameters, Tensor]:
        """Draw small squares, and leave a trace of the mask elsewhere."""
        centres, sizes, patterns = self._draw_squares(count, generator)
        return [10 * self._square(centres, per_image(sizes)) - 7, patterns], sizes

    def mask(self, where: Tensor, sizes: Tensor) -> Tensor:
        """Shift the logits until each mask sums to its size."""
        with torch.no_grad():
            shift = torch.zeros_like(sizes)
            for _ in range(6):
                shift += torch.log(sizes / total(torch.sigmoid(where + shift)))
        mask = torch.sigmoid(where + shift)
        return (mask * sizes / total(mask)).clamp(max=1)

    def optimiser(self, parameters: Parameters) -> Step:
        """Use Adam, under which a pixel that the mask has left can still come back."""
        logits, pattern = parameters
        descend = adam(parameters, (0.6, 0.2))
        lowest = -4 - math.log(self.height * self.width)

        @torch.no_grad()
        def step(share: float) -> None:
            descend(share)
            logits.sub_(logits.amax((2, 3), keepdim=True) - 3).clamp_(min=lowest)
            pattern.clamp_(0, 1)

        return step
