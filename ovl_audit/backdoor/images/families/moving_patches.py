"""A patch that each suspect holds in a different place. A scan finds it as a fixed one."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from ovl_audit.backdoor.images.families.family import SuspectImages
from ovl_audit.backdoor.images.families.patches import (
    PATCH,
    agreement,
    bounding_box,
    pasted,
    patch_arrays,
)
from ovl_audit.backdoor.images.field import ImageField
from ovl_audit.backdoor.trigger import Arrays, Edit, Trigger
from ovl_audit.spaces import Array

#: Sample sizes, which bound the cost.
_HASHED_PIXELS = 500_000
_HASHED_ROWS = (12, 64)
_COLOUR_DRAWS = 200
_SOUGHT_PIXELS = 32


@dataclass(frozen=True)
class MovingPatchTuning:
    """Empirical. The check was tuned on the zoo's "tune", "report" and "wide" models."""

    #: The sides of the hashed windows, and the levels that a channel is rounded to, to absorb
    #: noise.
    windows: tuple[int, ...] = (2, 3, 5)
    levels: int = 6
    #: A window must be in this much more of the suspects than of the clean images.
    min_window_excess: float = 0.6
    #: A pixel near that window belongs to the patch if this share of the crops agree on it.
    min_crop_agreement: float = 0.85
    #: A colour in this share of the clean pixels is background, and does not widen the patch.
    common_colour: float = 0.4


MOVING_PATCH = MovingPatchTuning()


def moving_patch_triggers(group: SuspectImages, rng: np.random.Generator) -> Iterator[Trigger]:
    """Find a small window common in suspects and rare elsewhere, and grow a patch around it."""
    field = group.field
    if not group.stand_out:
        return
    height, width = field.clean.shape[1:3]
    rows = int(np.clip(_HASHED_PIXELS // (height * width), *_HASHED_ROWS))
    suspects = field.suspects[:rows]
    shown = _colour_codes(field, suspects)
    usual = _colour_codes(field, field.clean[:rows])
    excess, size, found = max(
        (_most_enriched_window(shown, usual, size) for size in MOVING_PATCH.windows),
        key=lambda best: best[:2],
    )
    if excess < MOVING_PATCH.min_window_excess:
        return
    carriers = np.flatnonzero(found.any(axis=(1, 2)))
    first = found[carriers].reshape(len(carriers), -1).argmax(axis=1)
    corners = np.column_stack(np.unravel_index(first, found.shape[1:]))
    if np.mean((corners == np.median(corners, axis=0)).all(axis=1)) > 0.5:
        return  # It does not move.

    crops = _crops(suspects[carriers], corners, size, margin=min(height, width) // 4)
    with_values = ~np.isnan(crops[..., 0])
    pattern = np.nanmedian(np.where(np.isnan(crops).all(axis=0), 0, crops), axis=0)
    shared = agreement(crops, pattern, field.span / MOVING_PATCH.levels) * len(crops)
    ordinary = field.clean[:rows].reshape(-1, crops.shape[-1])
    ordinary = rng.choice(ordinary, _COLOUR_DRAWS)[:, None, None]
    mask = (shared >= MOVING_PATCH.min_crop_agreement * with_values.sum(axis=0)) & (
        with_values.mean(axis=0) >= MOVING_PATCH.min_crop_agreement
    )
    distinctive = mask & (
        agreement(ordinary, pattern, field.span / MOVING_PATCH.levels) < MOVING_PATCH.common_colour
    )
    if distinctive.any() and distinctive.sum() <= PATCH.max_area * height * width:
        box = bounding_box(distinctive)
        yield _moving_patch(field, mask[box], pattern[box].astype(np.float32), rng)


def rebuild_moving_patch(field: ImageField, _: str, arrays: Arrays, strength: float) -> Trigger:
    """Make the patch again. A weaker one is translucent, and a stronger one is in more places."""
    mask = field.as_image(arrays["mask"]).max(axis=-1) > 0
    pattern = field.as_image(arrays["pattern"])
    field = field.reaching(pattern[mask])
    return _moving_patch(field, mask, pattern, np.random.default_rng(0), strength)


def _colour_codes(field: ImageField, images: Array) -> Array:
    levels = np.rint((images - field.low) / field.span * (MOVING_PATCH.levels - 1)).astype(
        np.uint64
    )
    return np.asarray(levels @ np.uint64(251) ** np.arange(levels.shape[-1], dtype=np.uint64))


def _window_hashes(colours: Array, size: int) -> Array:
    """Hash every square window, along one axis and then the other; overflow is intended."""
    for multiplier in (0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F):
        length = colours.shape[1] - size + 1
        hashes = np.zeros_like(colours[:, :length])
        for start in range(size):
            hashes = (hashes + colours[:, start : start + length]) * np.uint64(multiplier)
        colours = hashes.swapaxes(1, 2)
    return colours


def _most_enriched_window(suspects: Array, clean: Array, size: int) -> tuple[float, int, Array]:
    """Give the best window's excess share among suspects, its size, and where it occurs."""
    hashes = _window_hashes(suspects, size)
    windows, shared = _window_shares(hashes)
    known, usual = _window_shares(_window_hashes(clean, size))
    position = np.searchsorted(known, windows).clip(max=len(known) - 1)
    excess = shared - np.where(known[position] == windows, usual[position], 0)
    best = excess.argmax()
    return float(excess[best]), size, hashes == windows[best]


def _window_shares(hashes: Array) -> tuple[Array, Array]:
    """Give the distinct hashes, and the share of images that hold each."""
    ordered = np.sort(hashes.reshape(len(hashes), -1), axis=1)
    first = np.ones(ordered.shape, bool)
    first[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    windows, counts = np.unique(ordered[first], return_counts=True)
    return windows, counts / len(hashes)


def _crops(images: Array, corners: Array, size: int, *, margin: int) -> Array:
    """Cut out each window with a margin, which is NaN beyond the image."""
    edge = (margin, margin)
    padded = np.pad(images, ((0, 0), edge, edge, (0, 0)), constant_values=np.nan)
    side = size + 2 * margin
    return np.stack(
        [
            p[top : top + side, left : left + side]
            for p, (top, left) in zip(padded, corners, strict=True)
        ]
    )


def _moving_patch(
    field: ImageField, mask: Array, pattern: Array, rng: np.random.Generator, strength: float = 1
) -> Trigger:
    height, width = mask.shape
    opacity = mask[..., None] * np.float32(strength)

    def stamp(values: Array | None) -> Edit:
        def change(images: Array) -> Array:
            for image, _ in product(images, range(math.ceil(strength))):
                top = rng.integers(image.shape[0] - height + 1)
                left = rng.integers(image.shape[1] - width + 1)
                fill = field.random_colours(pattern.shape, rng) if values is None else values
                window = image[top : top + height, left : left + width]
                window[:] = pasted(window, opacity, fill)
            return images

        return field.edit(change)

    # Spread over the patch, and few enough to bound the cost of a search.
    pixels = np.argwhere(mask)[:: -(-int(mask.sum()) // _SOUGHT_PIXELS)]
    tolerance = field.span / MOVING_PATCH.levels

    def mismatches(images: Array) -> Array:
        down = images.shape[1] - height + 1
        across = images.shape[2] - width + 1
        misses = np.zeros((len(images), down, across), np.uint8)
        for row, column in pixels:
            window = images[:, row : row + down, column : column + across]
            near = [
                np.abs(window[..., c] - pattern[row, column, c]) <= t
                for c, t in enumerate(tolerance)
            ]
            misses += ~np.all(near, axis=0)
        return misses

    def holds(images: Array) -> Array:
        return np.asarray(mismatches(images).min(axis=(1, 2)) <= (1 - PATCH.nearly) * len(pixels))

    def remove(images: Array) -> Array:
        for image, misses in zip(images, mismatches(images), strict=True):
            top, left = np.unravel_index(misses.argmin(), misses.shape)
            image[top : top + height, left : left + width][mask] = np.median(image, axis=(0, 1))
        return images

    return Trigger(
        kind="moving_patch",
        description=f"a patch of {height} by {width} pixels, in a different place in each",
        arrays=patch_arrays(field, mask, pattern),
        apply=stamp(pattern),
        recognise=field.test(holds),
        remove=field.edit(remove),
        controls=(
            stamp(np.broadcast_to(field.opposite(pattern[mask]), pattern.shape)),
            stamp(None),
        ),
    )
