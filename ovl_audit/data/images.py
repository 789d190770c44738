"""Recognises rows that are pictures, in either channel order."""

from typing import Literal, TypeAlias

import numpy as np

from ovl_audit.spaces import Array

ImageLayout: TypeAlias = Literal["hw", "chw", "hwc"]

#: What makes white in 8 bits, 255, white in 16 bits.
EIGHT_TO_SIXTEEN_BITS = 257

# Grey or colour, with or without alpha. A side is longer, so that it is never taken for channels.
_CHANNEL_COUNTS = (1, 2, 3, 4)
_MIN_SIDE = 5


def image_layout(row_shape: tuple[int, ...]) -> ImageLayout | None:
    """Name the layout of one row, or give None if it is not shaped like a picture."""
    if len(row_shape) == 2 and min(row_shape) >= _MIN_SIDE:
        return "hw"
    if len(row_shape) == 3:
        if row_shape[0] in _CHANNEL_COUNTS and min(row_shape[1:]) >= _MIN_SIDE:
            return "chw"
        if row_shape[2] in _CHANNEL_COUNTS and min(row_shape[:2]) >= _MIN_SIDE:
            return "hwc"
    return None


def to_channels_last(images: Array, layout: ImageLayout) -> Array:
    """View images as rows by height by width by channels."""
    if layout == "hw":
        return images[..., None]
    return np.moveaxis(images, 1, -1) if layout == "chw" else images


def from_channels_last(images: Array, layout: ImageLayout) -> Array:
    """Undo :func:`to_channels_last`."""
    if layout == "hw":
        return images[..., 0]
    return np.moveaxis(images, -1, 1) if layout == "chw" else images
