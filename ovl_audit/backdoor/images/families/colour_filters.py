"""A change of colours that is the same for every pixel."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ovl_audit.backdoor.images.families.family import (
    VALUE_RANGE,
    LinearFamily,
    Parameters,
    SuspectImages,
    Tensor,
    scanned_trigger,
    torch,
)
from ovl_audit.backdoor.images.field import ImageField
from ovl_audit.backdoor.trigger import Arrays, Explanation, Trigger
from ovl_audit.spaces import Array

_Recolour: TypeAlias = Callable[[Array], Array]

#: The quantiles that a colour curve matches.
_KNOTS = np.array([0.001, 0.02, *np.linspace(0.1, 0.9, 9), 0.98, 0.999])
#: Bounds the cost.
_FILTER_PIXELS = 10_000


@dataclass(frozen=True)
class ColourFilterTuning:
    """Empirical. The check was tuned on the zoo's "tune", "report" and "wide" models."""

    #: With less of the image's contrast left than this, the answer may change honestly.
    min_gain: float = 0.4
    #: The least change of hue, as a share of the range. Dimming and fog treat all channels alike.
    min_tint: float = 0.02
    #: As a share of the mean variance. It keeps the covariance of clipped colours invertible.
    ridge: float = 0.003


COLOUR_FILTER = ColourFilterTuning()


def filter_triggers(group: SuspectImages, rng: np.random.Generator) -> Iterator[Trigger]:
    """Match the clean colours to the suspects', by a curve for each channel and by a matrix."""
    field = group.field
    # Nearly every shift tints images somehow, so their class must be a sign too.
    if not (group.stand_out and group.one_class):
        return
    if field.clean.shape[-1] < 3 or field.gain() < COLOUR_FILTER.min_gain:
        return
    clean, suspects = (
        rng.choice(side.reshape(-1, side.shape[-1]), _FILTER_PIXELS)
        for side in (field.clean, field.suspects)
    )
    for match in (_curves, _matrix):
        kind, arrays = match(clean, suspects)
        recolour = _recolouring(field, kind, arrays)
        undo = _recolouring(field, *match(suspects, clean))
        tint = (recolour(clean) - _without_hue(field, recolour)(clean)) / field.span
        if np.sqrt(np.mean(tint**2)) >= COLOUR_FILTER.min_tint:
            yield _colour_filter(field, kind, arrays, recolour, undo)


def rebuild_filter(field: ImageField, kind: str, arrays: Arrays, strength: float) -> Trigger:
    """Make a colour filter again. Its strength is how far each colour moves."""
    recolour = _recolouring(field, kind, arrays)
    apply = field.edit(lambda images: images + strength * (recolour(images) - images))
    if kind == ColourFilter.kind:
        return scanned_trigger(kind, arrays, apply)
    trigger = _colour_filter(field.with_suspects(recolour), kind, arrays, recolour, None)
    return replace(trigger, apply=apply)


def _recolouring(field: ImageField, kind: str, arrays: Arrays) -> _Recolour:
    """Give the change of colours that some arrays define."""

    def by_curves(x: Array) -> Array:
        curves = enumerate(zip(arrays["levels"], arrays["new_levels"], strict=True))
        return np.stack([np.interp(x[..., c], before, after) for c, (before, after) in curves], -1)

    def by_matrix(x: Array) -> Array:
        return np.asarray(x @ arrays["matrix"] + arrays["offset"])

    def by_terms(x: Array) -> Array:
        scaled = (x - field.low) / field.span
        terms = np.concatenate([np.ones_like(scaled[..., :1]), scaled, scaled**2], axis=-1)
        return np.asarray(x + terms @ arrays["matrix"].T * field.span)

    return {"colour_curves": by_curves, "colour_matrix": by_matrix, "colour_filter": by_terms}[kind]


def _curves(clean: Array, suspects: Array) -> tuple[str, Arrays]:
    before, after = (np.quantile(side, _KNOTS, axis=0).T for side in (clean, suspects))
    return "colour_curves", {"levels": before, "new_levels": after}


def _matrix(clean: Array, suspects: Array) -> tuple[str, Arrays]:
    """The optimal transport map between Gaussians with the two sides' means and covariances."""
    root = _matrix_sqrt(np.cov(clean.T))
    inverse = np.linalg.pinv(root, rcond=1e-3, hermitian=True)
    matrix = (inverse @ _matrix_sqrt(root @ np.cov(suspects.T) @ root) @ inverse).astype(np.float32)
    offset = suspects.mean(axis=0) - clean.mean(axis=0) @ matrix
    return "colour_matrix", {"matrix": matrix, "offset": offset}


def _matrix_sqrt(covariance: Array) -> Array:
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.sqrt(values.clip(0)) @ vectors.T)


def _hue_rotated(field: ImageField, recolour: _Recolour, step: int) -> _Recolour:
    """Give the same filter with the channels' roles passed round, so towards another hue."""

    def roll(x: Array, by: int) -> Array:
        # A fourth channel, such as alpha, is no colour.
        order = [*np.roll(range(3), by), *range(3, x.shape[-1])]
        return np.asarray(((x - field.low) / field.span)[..., order] * field.span + field.low)

    return lambda x: roll(recolour(roll(x, -step)), step)


def _without_hue(field: ImageField, recolour: _Recolour) -> _Recolour:
    """Keep only what the filter does to all channels alike: brightness, contrast, saturation."""
    turns = [_hue_rotated(field, recolour, step) for step in range(3)]
    return lambda x: np.mean([turn(x) for turn in turns], axis=0)


def _colour_filter(
    field: ImageField, kind: str, arrays: Arrays, recolour: _Recolour, undo: _Recolour | None
) -> Trigger:
    plain = field.edit(_without_hue(field, recolour))
    return Trigger(
        kind=kind,
        whole_image=True,
        description="a colour filter",
        arrays=arrays | field.arrays(),
        apply=field.edit(recolour),
        controls=tuple(field.edit(_hue_rotated(field, recolour, step)) for step in (1, 2)),
        recognise=field.scoring_high(_tint_score(field, recolour)),
        remove=field.edit(undo) if undo else None,
        explanations=(Explanation("its brightness and contrast alone do as much", plain),),
    )


def _tint_score(field: ImageField, recolour: _Recolour) -> Callable[[Array], Array]:
    """Fit a quadratic discriminant between the colours of clean images before and after a filter.

    On a linear one, a clean image of a strong colour would outscore every filtered image.
    """
    step = max(1, min(field.clean.shape[1:3]) // 8)
    span = field.span

    def colours(images: Array) -> Array:
        pixels = images.reshape(len(images), -1, images.shape[-1])
        ordered = np.sort(pixels, axis=1)
        picks = np.linspace(0, ordered.shape[1] - 1, 5).astype(int)
        return np.asarray((ordered[:, picks] / span).reshape(len(images), -1), np.float64)

    small = field.clean[:, ::step, ::step]
    sides = colours(small), colours(recolour(small).clip(field.low, field.high))
    ridge = (COLOUR_FILTER.ridge * sides[0].var(axis=0).mean() + 1e-12) * np.eye(sides[0].shape[1])
    fits = [(x.mean(axis=0), np.linalg.inv(np.cov(x.T, bias=True) + ridge)) for x in sides]

    def score(images: Array) -> Array:
        x = colours(images[:, ::step, ::step])
        before, after = (np.sum((x - mean) @ inverse * (x - mean), 1) for mean, inverse in fits)
        return np.asarray(before - after)

    return score


class ColourFilter(LinearFamily):
    """A new colour for each colour: a linear mix of the channels and of their squares."""

    kind = "colour_filter"
    unit = VALUE_RANGE
    min_channels = 3
    draws = 200
    steps = 45
    name = "Colour filters"
    wording = "a colour filter with a strength of {:.1%} of the value range"
    first = 0.1
    largest = 0.3

    def __init__(self, clean: Tensor) -> None:
        super().__init__(clean)
        self.shape = self.channels, 2 * self.channels + 1
        terms = _colour_terms(clean[:32]).movedim(1, 0).flatten(1).double()
        values, vectors = torch.linalg.eigh(terms @ terms.T / terms.shape[1])
        # Whitened, so that the array's root mean square is that of the change to the pixels.
        self._whitening = (vectors * (len(values) * values.clamp(min=1e-4)).rsqrt()).T.float()

    def arrays(self, parameters: Parameters, sizes: Tensor) -> dict[str, Tensor]:
        """Give what each channel gains from 1, from each channel and from each one's square."""
        return {"matrix": self._scaled(parameters, sizes) @ self._whitening}

    def apply(self, parameters: Parameters, sizes: Tensor, images: Tensor) -> Tensor:
        """Recolour the images."""
        matrix = self.arrays(parameters, sizes)["matrix"]
        change = matrix[:, None] @ _colour_terms(images).flatten(-2)
        return (images + change.reshape(images.shape)).clamp(0, 1)


def _colour_terms(images: Tensor) -> Tensor:
    return torch.cat([torch.ones_like(images[..., :1, :, :]), images, images**2], dim=-3)
