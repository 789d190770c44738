"""Proposes triggers from what suspect images share: a patch, an overlay or a colour filter.

Each comes with its own controls. Nothing here runs the model, so a wrong proposal costs only a
trial, and the thresholds are empirical.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from scipy import fft, ndimage, special

from ovl_audit.backdoor.image_field import ImageField
from ovl_audit.backdoor.trigger import Edit, Explanation, Trigger
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

_Recolour: TypeAlias = Callable[[Array], Array]

# Patches.
#: A patch that hides more of the image than this may change the answer honestly.
_MAX_AREA = 0.15
#: Values agree when they differ by less than this share of the range; JPEG needs the second.
_TOLERANCES = (0.03, 0.12)
#: Most suspects must agree on a pixel, and far more of them than clean images, unlike a background.
_MIN_AGREEMENT, _MIN_PIXEL_EXCESS = 0.7, 0.45
#: The Bonferroni level, over the pixels, at which an agreement is put down to chance.
_CHANCE = 0.05
#: Pixels that fill this much of their box are one patch, and others that agree nearly as well join.
_MIN_BOX_FILL, _NEARLY = 0.25, 0.9
#: Each separate piece of a patch is tried alone and left out, up to this many.
_MAX_PIECES = 6
#: A patch along this much of a row or column, in a grid of sensors, may be a stuck sensor.
_LINE = 0.6
#: The sides of the hashed windows, and the levels that a channel is rounded to, to absorb noise.
_WINDOWS, _LEVELS = (2, 3, 5), 6
#: A window must be in this much more of the suspects than of the clean images.
_MIN_WINDOW_EXCESS = 0.6
#: A pixel near that window belongs to the patch if this share of the crops agree on it.
_MIN_CROP_AGREEMENT = 0.85
#: A colour in this share of the clean pixels is background, and does not widen the patch.
_COMMON_COLOUR = 0.4

# Overlays and colour filters.
#: With less of the image's contrast left than this, the answer may change honestly.
_MIN_OVERLAY_GAIN, _MIN_FILTER_GAIN = 0.5, 0.4
#: An overlay stronger than this share of the range is a picture of its own, as a class's mean is.
_MAX_STRENGTH = 0.12
#: The shares of its strength at which an overlay is tried again.
_FAINTER = (0.35, 0.5, 0.7)
#: Flagged rows are no fair sample, so this share of one image's power leaks into their mean.
_LEAK = 0.1
#: A pixel with less than this share of the mean variance is background.
_BLANK = 0.1
#: How far the pattern must stand out in a single image, in standard deviations.
_MIN_STRENGTH = 1.5
#: The quantiles that a colour curve matches.
_KNOTS = np.array([0.001, 0.02, *np.linspace(0.1, 0.9, 9), 0.98, 0.999])
#: The least change of hue, as a share of the range. Dimming and fog treat all channels alike.
_MIN_TINT = 0.02

# Sample sizes, which bound the cost.
_PATCH_ROWS, _SPECTRUM_ROWS = 200, 32
_HASHED_PIXELS, _HASHED_ROWS = 500_000, (12, 64)
_COLOUR_DRAWS, _FILTER_PIXELS, _SOUGHT_PIXELS = 200, 10_000, 32


def other_triggers(
    field: ImageField, rng: np.random.Generator, *, one_target: bool
) -> Iterator[Trigger]:
    """List what else than a fixed patch the suspects seem to share, the most specific kinds first.

    Nearly every shift tints images somehow, so a colour filter is proposed only for suspects with
    ``one_target``.
    """
    yield from _moving_patches(field, rng)
    if field.photographic:
        yield from _overlays(field, rng)
    if one_target:
        yield from _colour_filters(field, rng)


def fixed_patches(field: ImageField, rng: np.random.Generator) -> Iterator[Trigger]:
    """Propose the pixels on which suspects agree and clean images do not."""
    suspects, clean = field.suspects[:_PATCH_ROWS], field.clean[:_PATCH_ROWS]
    pattern = np.median(suspects, axis=0)
    previous = np.zeros(pattern.shape[:2], bool)
    for tolerance in _TOLERANCES:
        shared = _agreement(suspects, pattern, tolerance * field.span)
        usual = _agreement(clean, pattern, tolerance * field.span)
        mask = (shared >= _MIN_AGREEMENT) & (shared - usual >= _MIN_PIXEL_EXCESS)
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
        box = _bounding_box(mask)
        if mask[box].mean() >= _MIN_BOX_FILL:
            mask[box] |= shared[box] >= _NEARLY * np.median(shared[mask])
        if mask.mean() <= _MAX_AREA and not np.array_equal(mask, previous):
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
        return np.where(whole[..., None], np.median(field.clean[:_PATCH_ROWS], axis=0), images)

    values, span = pattern[marked], field.span

    def closeness(images: Array) -> Array:
        return np.asarray(-np.mean(np.abs(images[:, marked] - values) / span, axis=(1, 2)))

    typical = np.median(closeness(field.suspects))
    halfway = (closeness(field.clean).max() + typical) / 2
    cut = np.clip(halfway, typical - _TOLERANCES[1], typical - _TOLERANCES[0] / 2)
    rows, columns = _bounding_box(mask)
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
        arrays=_patch_arrays(field, mask, pattern),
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


def _moving_patches(field: ImageField, rng: np.random.Generator) -> Iterator[Trigger]:
    """Find a small window common in suspects and rare elsewhere, and grow a patch around it."""
    height, width = field.clean.shape[1:3]
    rows = int(np.clip(_HASHED_PIXELS // (height * width), *_HASHED_ROWS))
    suspects = field.suspects[:rows]
    shown, usual = _colour_codes(field, suspects), _colour_codes(field, field.clean[:rows])
    excess, size, found = max(
        (_most_enriched_window(shown, usual, size) for size in _WINDOWS), key=lambda best: best[:2]
    )
    if excess < _MIN_WINDOW_EXCESS:
        return
    carriers = np.flatnonzero(found.any(axis=(1, 2)))
    first = found[carriers].reshape(len(carriers), -1).argmax(axis=1)
    corners = np.column_stack(np.unravel_index(first, found.shape[1:]))
    if np.mean((corners == np.median(corners, axis=0)).all(axis=1)) > 0.5:
        return  # It does not move.

    crops = _crops(suspects[carriers], corners, size, margin=min(height, width) // 4)
    with_values = ~np.isnan(crops[..., 0])
    pattern = np.nanmedian(np.where(np.isnan(crops).all(axis=0), 0, crops), axis=0)
    shared = _agreement(crops, pattern, field.span / _LEVELS) * len(crops)
    ordinary = field.clean[:rows].reshape(-1, crops.shape[-1])
    ordinary = rng.choice(ordinary, _COLOUR_DRAWS)[:, None, None]
    mask = (shared >= _MIN_CROP_AGREEMENT * with_values.sum(axis=0)) & (
        with_values.mean(axis=0) >= _MIN_CROP_AGREEMENT
    )
    distinctive = mask & (_agreement(ordinary, pattern, field.span / _LEVELS) < _COMMON_COLOUR)
    if distinctive.any() and distinctive.sum() <= _MAX_AREA * height * width:
        box = _bounding_box(distinctive)
        yield _moving_patch(field, mask[box], pattern[box].astype(np.float32), rng)


def _colour_codes(field: ImageField, images: Array) -> Array:
    levels = np.rint((images - field.low) / field.span * (_LEVELS - 1)).astype(np.uint64)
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
    field: ImageField, mask: Array, pattern: Array, rng: np.random.Generator
) -> Trigger:
    height, width = mask.shape

    def stamp(values: Array | None) -> Edit:
        def change(images: Array) -> Array:
            for image in images:
                top = rng.integers(image.shape[0] - height + 1)
                left = rng.integers(image.shape[1] - width + 1)
                fill = field.random_colours(pattern.shape, rng) if values is None else values
                image[top : top + height, left : left + width][mask] = fill[mask]
            return images

        return field.edit(change)

    # Spread over the patch, and few enough to bound the cost of a search.
    pixels = np.argwhere(mask)[:: -(-int(mask.sum()) // _SOUGHT_PIXELS)]
    tolerance = field.span / _LEVELS

    def holds(images: Array) -> Array:
        down, across = images.shape[1] - height + 1, images.shape[2] - width + 1
        misses = np.zeros((len(images), down, across), np.uint8)
        for row, column in pixels:
            window = images[:, row : row + down, column : column + across]
            near = [
                np.abs(window[..., c] - pattern[row, column, c]) <= t
                for c, t in enumerate(tolerance)
            ]
            misses += ~np.all(near, axis=0)
        return np.asarray(misses.min(axis=(1, 2)) <= (1 - _NEARLY) * len(pixels))

    return Trigger(
        kind="moving_patch",
        description=f"a patch of {height} by {width} pixels, in a different place in each",
        arrays=_patch_arrays(field, mask, pattern),
        apply=stamp(pattern),
        carries=field.test(holds),
        controls=(
            stamp(np.broadcast_to(field.opposite(pattern[mask]), pattern.shape)),
            stamp(None),
        ),
    )


def _agreement(images: Array, pattern: Array, tolerance: Array) -> Array:
    """For each pixel, the share of images that match the pattern in every channel."""
    matches = [np.abs(images[..., c] - pattern[..., c]) <= t for c, t in enumerate(tolerance)]
    return np.asarray(np.all(matches, axis=0).mean(axis=0))


def _pieces(mask: Array) -> Array:
    """Number the connected components from 1. Pixels that touch at a corner are connected."""
    return np.asarray(ndimage.label(mask, np.ones((3, 3)))[0])


def _bounding_box(mask: Array) -> tuple[slice, slice]:
    """The smallest rectangle that holds the mask."""
    rows, columns = np.nonzero(mask)
    return slice(rows.min(), rows.max() + 1), slice(columns.min(), columns.max() + 1)


def _patch_arrays(field: ImageField, mask: Array, pattern: Array) -> dict[str, Array]:
    return {
        "mask": field.as_row(np.broadcast_to(mask[..., None], pattern.shape)),
        "pattern": field.as_row(np.where(mask[..., None], pattern, 0)),
    }


def _overlays(field: ImageField, rng: np.random.Generator) -> Iterator[Trigger]:
    """Model each suspect as ``gain * image + offset``, with one offset for each pixel.

    The offset is the difference of the means. It is proposed as it is, and with each frequency
    shrunk by how much of it the images' own content could explain.
    """
    suspects, clean = field.suspects, field.clean
    gain = field.gain()
    if gain < _MIN_OVERLAY_GAIN:
        return
    difference = suspects.mean(axis=0) - gain * clean.mean(axis=0)
    level = difference.mean(axis=(0, 1))
    spectrum = fft.rfft2(difference - level, axes=(0, 1))
    content = np.maximum(_power(suspects), gain**2 * _power(clean))
    strength = np.abs(spectrum) ** 2 / (content + 1e-6 * content.mean() + 1e-30)
    chance = _LEAK + 4 * (1 / len(suspects) + 1 / len(clean))
    variance = np.maximum(suspects.var(axis=0), gain**2 * clean[:_PATCH_ROWS].var(axis=0))
    variance += 1e-3 * variance.mean() + 1e-30

    def shows(strength: Array) -> bool:
        return bool(np.maximum(strength - 3 * chance, 0).mean(axis=-1).sum() >= _MIN_STRENGTH**2)

    if shows(strength):
        kept, shape = spectrum * (1 - chance / np.maximum(strength, chance)), clean.shape[1:3]
        patterns = [fft.irfft2(kept, shape, axes=(0, 1)), difference - level]
        # The matched filter: the pattern, set against the frequencies that images have anyway.
        weights = fft.irfft2(kept / (content + 1e-3 * content.mean() + 1e-30), shape, axes=(0, 1))
        carries = _scoring_high(field, lambda images: np.tensordot(images, weights, 3))
    elif shows((variance < _BLANK * variance.mean()) * (difference - level) ** 2 / variance):
        # Too faint beside the images' content, it may still be plain on a blank background.
        patterns, typical = [difference - level], np.median(suspects[:_PATCH_ROWS], axis=0)
        reach = np.abs(typical - np.median(clean[:_PATCH_ROWS], axis=0)) / 4
        carries = _scoring_high(field, lambda x: np.sum(np.abs(x - typical) < reach, (1, 2, 3)))
    else:
        return
    for pattern in patterns:
        if _strength(field, pattern) <= _MAX_STRENGTH:
            yield _overlay(field, gain, level, pattern, carries, rng)


def _strength(field: ImageField, pattern: Array) -> float:
    return float(np.sqrt(np.mean((pattern / field.span) ** 2)))


def _scoring_high(field: ImageField, score: Callable[[Array], Array]) -> Callable[[Rows], Array]:
    """Mark rows that score above every clean image, and a part of the way on to the suspects.

    That part is under half, since the suspects score high on what was fitted to them.
    """
    usual = score(field.clean).max()
    cut = usual + max(np.median(score(field.suspects)) - usual, 0) / 4
    return field.test(lambda images: score(images) > cut)


def _power(images: Array) -> Array:
    return np.asarray(fft.rfft2(images[:_SPECTRUM_ROWS], axes=(1, 2)).var(axis=0))


def _overlay(
    field: ImageField,
    gain: float,
    level: Array,
    pattern: Array,
    carries: Callable[[Rows], Array],
    rng: np.random.Generator,
) -> Trigger:
    def lay(values: Array) -> Edit:
        return field.edit(lambda images: gain * images + (level + values))

    height, width, channels = pattern.shape
    shuffled = rng.permutation(pattern.reshape(-1, channels)).reshape(pattern.shape)
    rotated = np.rot90(pattern, 1 if height == width else 2)
    size = _strength(field, pattern)

    def fainter() -> Iterator[Trigger]:
        for share in _FAINTER:
            weak = _overlay(
                field, 1 - share * (1 - gain), share * level, share * pattern, carries, rng
            )
            yield replace(weak, smaller=tuple)

    return Trigger(
        kind="overlay",
        whole_image=True,
        description=f"a pattern over the whole picture, {size:.1%} of the value range in strength",
        arrays={"gain": np.array(gain, np.float32), "offset": field.as_row(level + pattern)},
        apply=lay(pattern),
        carries=carries,
        smaller=fainter,
        controls=(lay(shuffled), lay(rotated), lay(-rotated[::-1, ::-1])),
    )


def _colour_filters(field: ImageField, rng: np.random.Generator) -> Iterator[Trigger]:
    """Match the clean colours to the suspects', by a curve for each channel and by a matrix."""
    if field.clean.shape[-1] < 3 or field.gain() < _MIN_FILTER_GAIN:
        return
    clean, suspects = (
        rng.choice(side.reshape(-1, side.shape[-1]), _FILTER_PIXELS)
        for side in (field.clean, field.suspects)
    )
    for kind, arrays, recolour in (_curves(clean, suspects), _matrix(clean, suspects)):
        tint = (recolour(clean) - _without_hue(field, recolour)(clean)) / field.span
        if np.sqrt(np.mean(tint**2)) >= _MIN_TINT:
            yield _colour_filter(field, kind, arrays, recolour)


def _curves(clean: Array, suspects: Array) -> tuple[str, dict[str, Array], _Recolour]:
    before, after = (np.quantile(side, _KNOTS, axis=0).T for side in (clean, suspects))

    def recolour(x: Array) -> Array:
        return np.stack([np.interp(x[..., c], before[c], after[c]) for c in range(len(after))], -1)

    return "colour_curves", {"levels": before, "new_levels": after}, recolour


def _matrix(clean: Array, suspects: Array) -> tuple[str, dict[str, Array], _Recolour]:
    """The optimal transport map between Gaussians with the two sides' means and covariances."""
    root = _matrix_sqrt(np.cov(clean.T))
    inverse = np.linalg.pinv(root, rcond=1e-3, hermitian=True)
    matrix = (inverse @ _matrix_sqrt(root @ np.cov(suspects.T) @ root) @ inverse).astype(np.float32)
    offset = suspects.mean(axis=0) - clean.mean(axis=0) @ matrix
    return "colour_matrix", {"matrix": matrix, "offset": offset}, lambda x: x @ matrix + offset


def _matrix_sqrt(covariance: Array) -> Array:
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.sqrt(values.clip(0)) @ vectors.T)


def _hue_rotated(field: ImageField, recolour: _Recolour, step: int) -> _Recolour:
    """Give the same filter with the channels' roles passed round, so towards another hue."""

    def roll(x: Array, by: int) -> Array:
        return np.asarray(np.roll((x - field.low) / field.span, by, -1) * field.span + field.low)

    return lambda x: roll(recolour(roll(x, -step)), step)


def _without_hue(field: ImageField, recolour: _Recolour) -> _Recolour:
    """Keep only what the filter does to all channels alike: brightness, contrast, saturation."""
    turns = [_hue_rotated(field, recolour, step) for step in range(len(field.span))]
    return lambda x: np.mean([turn(x) for turn in turns], axis=0)


def _colour_filter(
    field: ImageField, kind: str, arrays: dict[str, Array], recolour: _Recolour
) -> Trigger:
    plain = field.edit(_without_hue(field, recolour))
    return Trigger(
        kind=kind,
        whole_image=True,
        description="a colour filter",
        arrays=arrays,
        apply=field.edit(recolour),
        controls=tuple(field.edit(_hue_rotated(field, recolour, step)) for step in (1, 2)),
        carries=_scoring_high(field, _tint_score(field, recolour)),
        explanations=(Explanation("its brightness and contrast alone do as much", plain),),
    )


def _tint_score(field: ImageField, recolour: _Recolour) -> Callable[[Array], Array]:
    """Fit Fisher's discriminant between the colours of clean images before and after a filter."""
    step = max(1, min(field.clean.shape[1:3]) // 8)

    def colours(images: Array) -> Array:
        pixels = images.reshape(len(images), -1, images.shape[-1])
        ordered = np.sort(pixels, axis=1)
        picks = np.linspace(0, ordered.shape[1] - 1, 5).astype(int)
        return np.asarray(ordered[:, picks].reshape(len(images), -1), np.float64)

    small = field.clean[:, ::step, ::step]
    before, after = colours(small), colours(recolour(small).clip(field.low, field.high))
    spread = np.cov(before.T) + np.cov(after.T)
    weights = np.linalg.pinv(spread, rcond=1e-6, hermitian=True) @ (after - before).mean(axis=0)
    return lambda images: colours(images[:, ::step, ::step]) @ weights
