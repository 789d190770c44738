"""Proposes a patch that the suspects hold in one place."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage, special

from ovl_audit.backdoor.image_field import ImageField, median_image
from ovl_audit.backdoor.trigger import Edit, Explanation, Trigger
from ovl_audit.spaces import Array

#: A patch that hides more of the image than this may change the answer honestly.
MAX_AREA = 0.15
#: Values agree when they differ by less than this share of the range; JPEG needs the second.
_TOLERANCES = (0.03, 0.12)
#: Most suspects must agree on a pixel, and far more of them than clean images, unlike a background.
_MIN_AGREEMENT = 0.7
_MIN_PIXEL_EXCESS = 0.45
#: The Bonferroni level, over the pixels, at which an agreement is put down to chance.
_CHANCE = 0.05
#: Pixels that fill this much of their box are one patch, and others that agree nearly as well join.
_MIN_BOX_FILL = 0.25
NEARLY = 0.9
#: Each separate piece of a patch is tried alone and left out, up to this many.
_MAX_PIECES = 6
#: A patch along this much of a row or column, in a grid of sensors, may be a stuck sensor.
_LINE = 0.6
#: Bounds the cost.
_PATCH_ROWS = 200


def fixed_patches(field: ImageField, rng: np.random.Generator) -> Iterator[Trigger]:
    """Propose the pixels on which suspects agree and clean images do not."""
    suspects = field.suspects[:_PATCH_ROWS]
    clean = field.clean[:_PATCH_ROWS]
    pattern = median_image(suspects)
    previous = np.zeros(pattern.shape[:2], bool)
    for tolerance in _TOLERANCES:
        shared = agreement(suspects, pattern, tolerance * field.span)
        agreed = shared >= _MIN_AGREEMENT
        usual = np.zeros_like(shared)
        usual[agreed] = agreement(clean[:, agreed], pattern[agreed], tolerance * field.span)
        mask = agreed & (shared - usual >= _MIN_PIXEL_EXCESS)
        # A few rows agree on many pixels by chance. One more match keeps a share above zero.
        usual = (usual * len(clean) + 1) / (len(clean) + 1)
        agreeing = np.rint(shared[mask] * len(suspects)).astype(int)
        chance = special.bdtrc(agreeing - 1, len(suspects), usual[mask]) * mask.size
        pieces = _pieces(mask)
        mask = np.isin(pieces, pieces[mask][chance < _CHANCE])
        if not mask.any():
            continue
        marked = mask.copy()
        # Black squares of a chequer agree with a black background too, but belong to the patch.
        box = bounding_box(mask)
        if mask[box].mean() >= _MIN_BOX_FILL:
            mask[box] |= shared[box] >= NEARLY * np.median(shared[mask])
        if mask.mean() <= MAX_AREA and not np.array_equal(mask, previous):
            yield _fixed_patch(field, mask, marked, pattern, rng)
        previous = mask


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
    cut = np.clip(halfway, typical - _TOLERANCES[1], typical - _TOLERANCES[0] / 2)
    rows, columns = bounding_box(mask)
    count = int(mask.sum())
    line = not field.photographic and max(mask.mean(axis=axis).max() for axis in (0, 1)) > _LINE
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
        carries=field.test(lambda images: closeness(images) >= cut),
        smaller=smaller,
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
    }
