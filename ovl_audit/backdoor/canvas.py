"""One picture field in one form: float32, channels last, in the data's own units."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ovl_audit.backdoor.grid import is_smooth, picture_shape
from ovl_audit.backdoor.trigger import Edit
from ovl_audit.data.images import Layout, from_channels_last, image_layout, to_channels_last
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

_MAX_VALUES = 8_000_000
_MIN_ROWS = 32


@dataclass(frozen=True)
class Canvas:
    """Clean and suspect pictures, and the way back to rows that the model accepts.

    ``low`` and ``high`` are the range of each channel, and ``span`` is the clean pictures' own.
    ``photographic`` is false for a grid of another sort, such as time steps by sensors.
    """

    field: str
    row_shape: tuple[int, ...]
    shape: tuple[int, ...]
    layout: Layout
    photographic: bool
    clean: Array
    suspects: Array
    low: Array
    high: Array
    span: Array

    @classmethod
    def of(cls, field: str, clean: Array, suspects: Array) -> Self | None:
        """Give None unless the field holds pictures."""
        shape = picture_shape(clean) if clean.dtype.kind in "biuf" else None
        layout = image_layout(shape) if shape else None
        if shape is None or layout is None:
            return None
        row_shape, rows = clean.shape[1:], max(_MIN_ROWS, _MAX_VALUES // clean[0].size)
        clean, suspects = (_pictures(side[:rows], shape, layout) for side in (clean, suspects))
        for side in (clean, suspects):
            side[~np.isfinite(side)] = 0
        (low, high), (lowest, highest) = _channel_range(clean), _channel_range(suspects)
        span = np.where(high > low, high - low, 1).astype(np.float32)
        low, high = np.minimum(low, lowest), np.maximum(high, highest)
        photographic = layout != "hw" or is_smooth(clean)
        return cls(field, row_shape, shape, layout, photographic, clean, suspects, low, high, span)

    def gain(self) -> float:
        """Compare the suspects' spread with the clean one, at the pixels that vary most."""
        spread = self.clean.std(axis=0)
        varying = (spread >= np.median(spread)) & (spread > 0)
        if not varying.any():
            return 0.0
        return min(1.0, float(np.median(self.suspects.std(axis=0)[varying] / spread[varying])))

    def edit(self, change: Callable[[Array], Array]) -> Edit:
        """Turn a change to pictures into a change to rows, keeping their range and dtype."""
        # Limits for a whole line of pixels: NumPy is slow to repeat just three values.
        low, high = (np.tile(limit, (self.clean.shape[2], 1)) for limit in (self.low, self.high))

        def apply(batch: Rows) -> Rows:
            values = batch.fields[self.field]
            pictures = change(_pictures(values, self.shape, self.layout)).clip(low, high)
            if values.dtype.kind != "f":
                pictures = np.rint(pictures)
            changed = from_channels_last(pictures, self.layout).astype(values.dtype, order="C")
            return replace(
                batch, fields={**batch.fields, self.field: changed.reshape(values.shape)}
            )

        return apply

    def as_row(self, picture: Array) -> Array:
        """Put one picture, or a part of one, in the layout of the data."""
        row = np.ascontiguousarray(from_channels_last(picture[None], self.layout)[0])
        return row.reshape(self.row_shape) if row.shape == self.shape else row

    def opposite(self, pixels: Array) -> Array:
        """Give the negative of the pixels' mean colour."""
        return np.asarray(self.low + self.high - pixels.mean(axis=0))

    def random_colours(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        """Draw pixels uniformly from the range of the data."""
        return np.asarray(self.low + (self.high - self.low) * rng.random(shape), np.float32)


def _pictures(values: Array, shape: tuple[int, ...], layout: Layout) -> Array:
    view = to_channels_last(values.reshape(-1, *shape), layout)
    pictures = np.empty(view.shape, np.float32)
    # A channel at a time, which is several times faster than one transposing copy.
    for channel in range(view.shape[-1]):
        pictures[..., channel] = view[..., channel]
    return pictures


def _channel_range(pictures: Array) -> tuple[Array, Array]:
    return pictures.min(axis=0).min(axis=(0, 1)), pictures.max(axis=0).max(axis=(0, 1))
