"""Embeddings, sequences and pictures: fields with many values a row, average-pooled if wide."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np

from ovl_audit.data.images import image_layout
from ovl_audit.encoding.cells import as_numbers
from ovl_audit.encoding.scaling import KNEE, medians, soft_clip, subsample
from ovl_audit.spaces import Array, Matrix
from ovl_audit.stored_keys import stored_as

# These bound the time to fit, and the memory of the float copy of some rows.
_FIT_ROWS = 512
_BLOCK_VALUES = 1 << 20
#: If no value varies in the reference, this share of the largest counts as one deviation.
_CONSTANT_SPREAD = 1e-4

#: Rows of up to this many values (a 32 by 32 colour picture) are kept whole; wider ones are
#: average-pooled to at most ``_POOLED``.
MAX_WHOLE = 3072
_POOLED = 1024


@stored_as("field shape block centre scale")
@dataclass(frozen=True)
class TensorField:
    """A field's values, or block means, each centred and all divided by one scale.

    One scale keeps their relative sizes: a pixel that hardly varies is not blown up.

    Attributes
    ----------
    shape, block
        The shape of a row, and of the blocks that are averaged.
    centre
        The median of each block; float32 where that is precise enough to work in.
    """

    field: str
    shape: tuple[int, ...]
    block: tuple[int, ...]
    centre: Array
    scale: float

    @classmethod
    def fit(cls, field: str, sample: Array) -> Self:
        """Learn the centre and scale."""
        shape = sample.shape[1:]
        block = _block_shape(shape)
        sample = as_numbers(field, sample, shape)
        rows = subsample(np.arange(len(sample)), _FIT_ROWS)
        with np.errstate(all="ignore"):
            means = _means(sample, rows, block, np.dtype(np.float64))
            centre = medians(means)
            peak = float(np.abs(centre).max())
            scale = _spread(means - centre) or _CONSTANT_SPREAD * (peak or 1.0)
            if peak <= 1e4 * scale and 1e-25 < scale < 1e25:
                # Pooled again, so that a block which never changes comes out as exactly 0.
                centre = medians(_means(sample, rows, block, np.dtype(np.float32)))
        return cls(field, shape, block, centre, scale)

    @property
    def width(self) -> int:
        """The number of matrix columns."""
        return len(self.centre)

    def encode(self, fields: Mapping[str, Array], out: Matrix) -> None:
        """Write the encoded rows to ``out``."""
        values = as_numbers(self.field, fields[self.field], self.shape)
        with np.errstate(all="ignore"):
            for rows in _row_slices(len(values), self.shape):
                scores = block_means(values[rows], self.block, self.centre.dtype)
                scores -= self.centre
                scores /= self.scale
                out[rows] = soft_clip(scores)


def spatial_axes(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Give the axes of a picture's height and width, or none for other rows."""
    layout = image_layout(shape)
    if layout is None:
        return ()
    return (1, 2) if layout == "chw" else (0, 1)


def pooled_shape(shape: tuple[int, ...], block: tuple[int, ...]) -> tuple[int, ...]:
    """Count the blocks along each axis. The last may be smaller than the others."""
    return tuple(-(-side // size) for side, size in zip(shape, block, strict=True))


def block_means(rows: Array, block: tuple[int, ...], dtype: np.dtype[np.floating]) -> Array:
    """Give a new matrix with the mean of each block of each row. Every value is read."""
    if max(block) == 1:
        return rows.astype(dtype).reshape(len(rows), -1)
    sums = np.ascontiguousarray(rows, dtype)
    for axis, size in enumerate(block, start=1):
        if size > 1:
            sums = _block_sums(sums, axis, size)
    sides = zip(rows.shape[1:], block, strict=True)
    sizes = [np.minimum(size, side - np.arange(0, side, size)) for side, size in sides]
    means = sums / reduce(np.multiply.outer, sizes).astype(dtype)
    return np.asarray(means.reshape(len(rows), -1))


def _row_slices(rows: int, shape: tuple[int, ...]) -> Iterator[slice]:
    step = max(1, _BLOCK_VALUES // math.prod(shape))
    return (slice(start, start + step) for start in range(0, rows, step))


def _means(
    sample: Array, rows: Array, block: tuple[int, ...], dtype: np.dtype[np.floating]
) -> Array:
    slices = _row_slices(len(rows), sample.shape[1:])
    return np.concatenate([block_means(sample[rows[part]], block, dtype) for part in slices])


def _spread(deviations: Array) -> float:
    """Give a typical row's root mean square, raised if need be to keep its peak below the knee."""
    sizes = np.where(np.isfinite(deviations), np.abs(deviations), 0.0)
    peaks = sizes.max(axis=1)
    sizes = sizes[peaks > 0]
    peaks = peaks[peaks > 0]
    if not len(peaks):
        return 0.0
    root_mean_squares = peaks * np.sqrt(np.mean((sizes / peaks[:, None]) ** 2, axis=1))
    return float(np.median(np.maximum(root_mean_squares, 2 * peaks / KNEE)))


def _block_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Choose the smallest blocks that are enough. A picture's channels are never mixed."""
    block = [1] * len(shape)
    if math.prod(shape) <= MAX_WHOLE:
        return tuple(block)
    while math.prod(sides := pooled_shape(shape, tuple(block))) > _POOLED:
        for axis in spatial_axes(shape) or [int(np.argmax(sides))]:
            block[axis] = min(block[axis] + 1 + block[axis] // 16, shape[axis])
    return tuple(block)


def _block_sums(values: Array, axis: int, size: int) -> Array:
    before = values.shape[:axis]
    side = values.shape[axis]
    after = values.shape[axis + 1 :]
    flat = values.reshape(math.prod(before), side, math.prod(after))
    whole = side - side % size
    sums = np.einsum("abcd->abd", flat[:, :whole].reshape(len(flat), -1, size, flat.shape[2]))
    if whole < side:
        sums = np.concatenate([sums, flat[:, whole:].sum(axis=1, keepdims=True)], axis=1)
    return np.asarray(sums.reshape(*before, -1, *after))
