"""A faint pattern over the whole picture, such as a blend or stripes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ovl_audit.backdoor.images.families.family import (
    VALUE_RANGE,
    Family,
    LinearFamily,
    Parameters,
    Step,
    SuspectImages,
    Tensor,
    adam,
    normalised,
    per_image,
    scanned_trigger,
    torch,
)
from ovl_audit.backdoor.images.field import ImageField, median_image
from ovl_audit.backdoor.trigger import Arrays, Edit, Trigger
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

#: Sample sizes, which bound the cost.
_PIXEL_ROWS = 200
_SPECTRUM_ROWS = 32


@dataclass(frozen=True)
class OverlayTuning:
    """Empirical. The check was tuned on the zoo's "tune", "report" and "wide" models."""

    #: With less of the image's contrast left than this, the answer may change honestly.
    min_gain: float = 0.5
    #: An overlay stronger than this share of the range is a picture of its own, as a class's mean
    #: is.
    max_strength: float = 0.12
    #: The shares of its strength at which an overlay is tried again.
    fainter: tuple[float, ...] = (0.35, 0.5, 0.7)
    #: Flagged rows are no fair sample, so this share of one image's power leaks into their mean.
    leak: float = 0.1
    #: A pixel with less than this share of the mean variance is background.
    blank: float = 0.1
    #: How far the pattern must stand out in a single image, in standard deviations.
    min_signal: float = 1.5


OVERLAY = OverlayTuning()


def overlay_triggers(group: SuspectImages, rng: np.random.Generator) -> Iterator[Trigger]:
    """Model each suspect as ``gain * image + offset``, with one offset for each pixel.

    The offset is the difference of the means. It is proposed as it is, and with each frequency
    shrunk by how much of it the images' own content could explain.
    """
    field = group.field
    if not (group.stand_out and field.photographic):
        return
    suspects = field.suspects
    clean = field.clean
    gain = field.gain()
    if gain < OVERLAY.min_gain:
        return
    difference = suspects.mean(axis=0) - gain * clean.mean(axis=0)
    level = difference.mean(axis=(0, 1))
    spectrum = fft.rfft2(difference - level, axes=(0, 1))
    content = np.maximum(_power(suspects), gain**2 * _power(clean))
    strength = np.abs(spectrum) ** 2 / (content + 1e-6 * content.mean() + 1e-30)
    chance = OVERLAY.leak + 4 * (1 / len(suspects) + 1 / len(clean))
    variance = np.maximum(suspects.var(axis=0), gain**2 * clean[:_PIXEL_ROWS].var(axis=0))
    variance += 1e-3 * variance.mean() + 1e-30

    def shows(strength: Array) -> bool:
        return bool(
            np.maximum(strength - 3 * chance, 0).mean(axis=-1).sum() >= OVERLAY.min_signal**2
        )

    if shows(strength):
        kept = spectrum * (1 - chance / np.maximum(strength, chance))
        shape = clean.shape[1:3]
        patterns = [fft.irfft2(kept, shape, axes=(0, 1)), difference - level]
        carries = _matched_filter(field, kept, content)
    elif shows((variance < OVERLAY.blank * variance.mean()) * (difference - level) ** 2 / variance):
        # Too faint beside the images' content, it may still be plain on a blank background.
        patterns = [difference - level]
        typical = median_image(suspects[:_PIXEL_ROWS])
        reach = np.abs(typical - median_image(clean[:_PIXEL_ROWS])) / 4
        carries = field.scoring_high(lambda x: np.sum(np.abs(x - typical) < reach, (1, 2, 3)))
    else:
        return
    remove = field.edit(lambda images: (images - difference) / gain)
    for pattern in patterns:
        if _strength(field, pattern) <= OVERLAY.max_strength:
            yield _overlay(field, gain, level, pattern, carries, remove, rng)


def rebuild_overlay(field: ImageField, kind: str, arrays: Arrays, strength: float) -> Trigger:
    """Make an overlay or stripes again. Only an audit's overlay has a gain."""
    offset = field.as_image(arrays["offset"])
    gain = float(arrays.get("gain", 1))
    scaled_gain = max(1 - strength * (1 - gain), 0)
    apply = _laid(field, scaled_gain, strength * offset)
    if "gain" not in arrays:
        return scanned_trigger(kind, arrays, apply)
    field = field.with_suspects(lambda images: gain * images + offset)
    level = offset.mean(axis=(0, 1))
    pattern = offset - level
    carries = _matched_filter(field, fft.rfft2(pattern, axes=(0, 1)), _power(field.clean))
    remove = field.edit(lambda images: (images - offset) / gain)
    trigger = _overlay(field, gain, level, pattern, carries, remove, np.random.default_rng(0))
    return replace(trigger, apply=apply)


def _laid(field: ImageField, gain: float, offset: Array) -> Edit:
    return field.edit(lambda images: gain * images + offset)


def _matched_filter(field: ImageField, spectrum: Array, content: Array) -> Callable[[Rows], Array]:
    """Seek a pattern by its spectrum, set against the frequencies that images have anyway."""
    whitened = spectrum / (content + 1e-3 * content.mean() + 1e-30)
    weights = fft.irfft2(whitened, field.clean.shape[1:3], axes=(0, 1))
    return field.scoring_high(lambda images: np.tensordot(images, weights, 3))


def _strength(field: ImageField, pattern: Array) -> float:
    return float(np.sqrt(np.mean((pattern / field.span) ** 2)))


def _power(images: Array) -> Array:
    return np.asarray(fft.rfft2(images[:_SPECTRUM_ROWS], axes=(1, 2)).var(axis=0))


def _overlay(
    field: ImageField,
    gain: float,
    level: Array,
    pattern: Array,
    carries: Callable[[Rows], Array],
    remove: Edit,
    rng: np.random.Generator,
) -> Trigger:
    def lay(values: Array) -> Edit:
        return _laid(field, gain, level + values)

    height, width, channels = pattern.shape
    shuffled = rng.permutation(pattern.reshape(-1, channels)).reshape(pattern.shape)
    # Half a turn would fit any image, but leaves stripes as they are.
    rotated = np.rot90(pattern)[np.ix_(np.arange(height) % width, np.arange(width) % height)]
    size = _strength(field, pattern)

    def fainter() -> Iterator[Trigger]:
        for share in OVERLAY.fainter:
            weak = _overlay(
                field, 1 - share * (1 - gain), share * level, share * pattern, carries, remove, rng
            )
            yield replace(weak, smaller=tuple)

    return Trigger(
        kind="overlay",
        whole_image=True,
        description=f"a pattern over the whole picture, {size:.1%} of the value range in strength",
        arrays={
            "gain": np.array(gain, np.float32),
            "offset": field.as_row(level + pattern),
            **field.arrays(),
        },
        apply=lay(pattern),
        recognise=carries,
        smaller=fainter,
        remove=remove,
        # With two classes, a control may push away from the target, and then its negative shows.
        controls=(lay(shuffled), lay(rotated), lay(-rotated)),
    )


class Overlay(LinearFamily):
    """Any faint image that is added to every row, as in a blended attack."""

    kind = "overlay"
    unit = VALUE_RANGE
    draws = 40
    steps = 70
    includes = "stripes"
    name = "Overlays"
    wording = "an overlay with a strength of {:.1%} of the value range"
    first = 0.05
    largest = 0.3

    def __init__(self, clean: Tensor) -> None:
        super().__init__(clean)
        self.shape = self.channels, self.height, self.width

    def arrays(self, parameters: Parameters, sizes: Tensor) -> dict[str, Tensor]:
        """Give the overlay."""
        return {"offset": self._scaled(parameters, sizes)}

    def apply(self, parameters: Parameters, sizes: Tensor, images: Tensor) -> Tensor:
        """Add the overlay."""
        return (images + self._scaled(parameters, sizes)[:, None]).clamp(0, 1)


class Stripes(Family):
    """A faint plane wave, of any direction, frequency and colour, as in SIG."""

    kind = "stripes"
    unit = VALUE_RANGE
    draws = 1000
    steps = 50
    name = "Stripes"
    wording = "stripes with a strength of {:.1%} of the value range"
    first = 0.06
    largest = 0.25

    def draw(self, count: int, generator: torch.Generator) -> tuple[Parameters, Tensor]:
        """Draw cycles for each side: most often few, and along one axis."""
        limits = torch.tensor([self.height, self.width]) / 2
        spread = 2 * torch.rand(count, 2, generator=generator) - 1
        cycles = spread.sign() * ((limits + 1) ** spread.abs() - 1)
        cycles[0::3, 0] = cycles[1::3, 1] = 0
        shared = torch.randn(count, 2, 1, generator=generator)
        own = torch.randn(count, 2, self.channels, generator=generator)
        weights = shared + own * torch.rand(count, 1, 1, generator=generator) ** 2
        return [cycles, normalised(weights)], torch.full((count,), self.first)

    def arrays(self, parameters: Parameters, sizes: Tensor) -> dict[str, Tensor]:
        """Give the wave."""
        cycles, weights = parameters
        down = self._rows / self.height - 0.5
        across = self._columns / self.width - 0.5
        phase = 2 * math.pi * (per_image(cycles[:, 0]) * down + per_image(cycles[:, 1]) * across)
        cosine, sine = weights[..., None, None].unbind(1)
        return {"offset": per_image(sizes) * normalised(cosine * phase.cos() + sine * phase.sin())}

    def apply(self, parameters: Parameters, sizes: Tensor, images: Tensor) -> Tensor:
        """Add the wave."""
        return (images + self.arrays(parameters, sizes)["offset"][:, None]).clamp(0, 1)

    def optimiser(self, parameters: Parameters) -> Step:
        """Use Adam."""
        return adam(parameters, (0.1, 0.2))
