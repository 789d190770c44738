"""A field of images in one form: float32, channels last, in the data's own units."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import fft

from ovl_audit.backdoor.trigger import Arrays, Edit
from ovl_audit.data.images import ImageLayout, from_channels_last, image_layout, to_channels_last
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

#: Bounds the memory of each side, unless that would leave too few rows to compare.
_MAX_VALUES = 8_000_000
_MIN_ROWS = 32
#: Correlations and spectra are estimated from this many images, to bound their cost.
_SAMPLE_ROWS = 64
#: Neighbouring pixels correlate at least this much, and unrelated columns do not.
_MIN_CORRELATION = 0.3
#: So many at a time stay in the cache.
_SORTED_PIXELS = 512


@dataclass(frozen=True)
class ImageField:
    """Clean and suspect images, and the way back to rows that the model accepts.

    ``low`` and ``high`` are the range of each channel, and ``span`` is the clean images' own.
    ``photographic`` is false for a grid of another sort, such as time steps by sensors.
    """

    name: str
    row_shape: tuple[int, ...]
    shape: tuple[int, ...]
    layout: ImageLayout
    photographic: bool
    clean: Array
    suspects: Array
    low: Array
    high: Array
    span: Array

    @classmethod
    def of(
        cls, name: str, clean: Array, suspects: Array, shape: tuple[int, ...] | None = None
    ) -> Self:
        """Lay out a field of images, whose ``shape`` may be known already."""
        shape = shape or image_shape(clean)
        layout = image_layout(shape) if shape else None
        assert shape is not None
        assert layout is not None
        row_shape = clean.shape[1:]
        rows = max(_MIN_ROWS, _MAX_VALUES // clean[0].size)
        clean, suspects = (_as_images(side[:rows], shape, layout) for side in (clean, suspects))
        for side in (clean, suspects):
            side[~np.isfinite(side)] = 0
        low, high = _channel_range(clean)
        lowest, highest = _channel_range(suspects)
        span = np.where(high > low, high - low, 1).astype(np.float32)
        low = np.minimum(low, lowest)
        high = np.maximum(high, highest)
        photographic = layout != "hw" or _is_smooth(clean)
        return cls(name, row_shape, shape, layout, photographic, clean, suspects, low, high, span)

    def images(self, rows: Rows) -> Array:
        """Give the rows' images, with zeros for values that are not finite."""
        images = _as_images(rows.fields[self.name], self.shape, self.layout)
        return np.nan_to_num(images, copy=False, posinf=0, neginf=0)

    def gain(self) -> float:
        """Compare the suspects' spread with the clean one, at the pixels that vary most."""
        spread = self.clean.std(axis=0)
        varying = (spread >= np.median(spread)) & (spread > 0)
        if not varying.any():
            return 0.0
        return min(1.0, float(np.median(self.suspects.std(axis=0)[varying] / spread[varying])))

    def edit(self, change: Callable[[Array], Array]) -> Edit:
        """Turn a change to images into a change to rows, keeping their range and dtype."""
        # Limits for a whole line of pixels: NumPy is slow to repeat just three values.
        low, high = (np.tile(limit, (self.clean.shape[2], 1)) for limit in (self.low, self.high))

        def apply(rows: Rows) -> Rows:
            values = rows.fields[self.name]
            images = change(_as_images(values, self.shape, self.layout)).clip(low, high)
            if values.dtype.kind != "f":
                images = np.rint(images)
            changed = from_channels_last(images, self.layout).astype(values.dtype, order="C")
            return replace(rows, fields={**rows.fields, self.name: changed.reshape(values.shape)})

        return apply

    def test(self, marks: Callable[[Array], Array]) -> Callable[[Rows], Array]:
        """Turn a test of images into a test of rows, which holds none of this field's images."""
        name = self.name
        shape = self.shape
        layout = self.layout
        step = max(1, _MAX_VALUES // math.prod(shape))

        def carries(rows: Rows) -> Array:
            blocks = np.split(rows.fields[name], range(step, len(rows), step))
            with np.errstate(invalid="ignore", over="ignore"):
                return np.concatenate([marks(_as_images(x, shape, layout)) for x in blocks])

        return carries

    def match_spectrum(self, rng: np.random.Generator) -> Edit:
        """Imitate the suspects with ordinary damage: their brightness and power spectrum alone.

        Frequencies that the suspects have lost are damped, as by blur or dimming. Those that they
        have gained are filled with fresh noise.
        """
        (level, power), (new_level, new_power) = map(_level_and_power, (self.clean, self.suspects))
        damping = np.sqrt(np.minimum(1, new_power / (power + 1e-30)))
        noise = np.sqrt(np.maximum(0, new_power - power))

        def change(images: Array) -> Array:
            spectrum = damping * _spectrum(images - level)
            spectrum += noise * rng.standard_normal(images.shape, np.float32)
            return np.asarray(new_level + fft.idctn(spectrum, axes=(1, 2), norm="ortho"))

        return self.edit(change)

    def scoring_high(self, score: Callable[[Array], Array]) -> Callable[[Rows], Array]:
        """Mark rows that score above every clean image, and a part of the way on to the suspects.

        That part is under half, since the suspects score high on what was fitted to them.
        """
        usual = score(self.clean).max()
        cut = usual + max(np.median(score(self.suspects)) - usual, 0) / 4
        return self.test(lambda images: score(images) > cut)

    def as_row(self, image: Array) -> Array:
        """Put one image, or a part of one, in the layout of the data."""
        row = np.ascontiguousarray(from_channels_last(image[None], self.layout)[0])
        return row.reshape(self.row_shape) if row.shape == self.shape else row

    def as_image(self, row: Array) -> Array:
        """Undo :meth:`as_row`."""
        shape = self.shape if row.shape == self.row_shape else row.shape
        return np.asarray(_as_images(row[None], shape, self.layout)[0])

    def arrays(self) -> Arrays:
        """Give what every trigger keeps of its field: the name, and each channel's range."""
        return {"field": np.array(self.name), "range": np.stack([self.low, self.high])}

    def with_suspects(self, change: Callable[[Array], Array]) -> Self:
        """Take changed clean images for the suspects, where the real ones are no longer at hand."""
        changed = change(self.clean[:_SAMPLE_ROWS].copy()).clip(self.low, self.high)
        return replace(self, suspects=changed.astype(np.float32))

    def reaching(self, colours: Array) -> Self:
        """Widen the range so that it holds some colours."""
        limits = np.vstack([self.low, self.high, colours])
        return replace(self, low=limits.min(axis=0), high=limits.max(axis=0))

    def opposite(self, pixels: Array) -> Array:
        """Give the negative of the pixels' mean colour."""
        return np.asarray(self.low + self.high - pixels.mean(axis=0))

    def random_colours(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        """Draw pixels uniformly from the range of the data."""
        return np.asarray(self.low + (self.high - self.low) * rng.random(shape), np.float32)


def image_shape(rows: Array) -> tuple[int, ...] | None:
    """Give the shape of one row as an image, or None if it is not one.

    A flat row is a square image if values one line apart are alike, and more so than values half
    a line apart. A spectrum or a series of the same length fails the second test.
    """
    if rows.dtype.kind not in "biuf":
        return None
    shape = rows.shape[1:]
    if len(shape) != 1:
        return shape if image_layout(shape) else None
    grey = math.isqrt(shape[0])
    colour = math.isqrt(shape[0] // 3)
    options = [((grey, grey), 1), ((colour, colour, 3), 3), ((3, colour, colour), 1)]
    for option, step in options:
        if math.prod(option) == shape[0] and image_layout(option):
            line = option[1] * step
            below = _correlation(rows, line)
            across = _correlation(rows, option[1] // 2 * step)
            if min(below, _correlation(rows, step), below - across) >= _MIN_CORRELATION:
                return option
    return None


def _is_smooth(grids: Array) -> bool:
    """Tell whether neighbours are alike along both axes, which sensors side by side are not."""
    return min(_correlation(grids, 1), _correlation(grids, grids.shape[2])) >= _MIN_CORRELATION


def _correlation(rows: Array, lag: int) -> float:
    flat = np.nan_to_num(rows[:_SAMPLE_ROWS].astype(np.float64), posinf=0, neginf=0)
    flat = flat.reshape(len(flat), -1)
    flat -= flat.mean(axis=0)
    return float(np.mean(flat[:, lag:] * flat[:, :-lag]) / (np.mean(flat**2) + 1e-300))


def median_image(images: Array) -> Array:
    """Give the median of finite images at each pixel, far faster than ``np.median``."""
    flat = images.reshape(len(images), -1)
    middle = [(len(images) - 1) // 2, len(images) // 2]
    blocks = (flat[:, at : at + _SORTED_PIXELS] for at in range(0, flat.shape[1], _SORTED_PIXELS))
    medians = [np.sort(block.T.copy())[:, middle].mean(axis=1) for block in blocks]
    return np.concatenate(medians).reshape(images.shape[1:])


def _as_images(values: Array, shape: tuple[int, ...], layout: ImageLayout) -> Array:
    view = to_channels_last(values.reshape(-1, *shape), layout)
    images = np.empty(view.shape, np.float32)
    # A channel at a time, which is several times faster than one transposing copy.
    for channel in range(view.shape[-1]):
        images[..., channel] = view[..., channel]
    return images


def _channel_range(images: Array) -> tuple[Array, Array]:
    return images.min(axis=0).min(axis=(0, 1)), images.max(axis=0).max(axis=(0, 1))


def _level_and_power(images: Array) -> tuple[Array, Array]:
    level = images.mean(axis=0).mean(axis=(0, 1))
    return level, np.mean(_spectrum(images[:_SAMPLE_ROWS] - level) ** 2, axis=0)


def _spectrum(images: Array) -> Array:
    # A Fourier transform would take the jump between opposite edges for fine detail.
    return np.asarray(fft.dctn(images, axes=(1, 2), norm="ortho"))
