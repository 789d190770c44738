"""A warp. It cannot be read off the rows that carry it, so it has no proposer."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ovl_audit.backdoor.images.families.family import (
    LinearFamily,
    Parameters,
    Tensor,
    scanned_trigger,
    torch,
)
from ovl_audit.backdoor.images.field import ImageField
from ovl_audit.backdoor.trigger import Arrays, Trigger
from ovl_audit.spaces import Array


def rebuild_warp(field: ImageField, kind: str, arrays: Arrays, strength: float) -> Trigger:
    """Make a warp again. Its strength is how far the pixels move."""
    height, width = field.clean.shape[1:3]
    across, down = strength * arrays["flow"].reshape(2, height, width)
    places = np.indices((height, width)) + np.stack([down * (height - 1), across * (width - 1)])

    def warp(images: Array) -> Array:
        for image in images:
            for plane in np.moveaxis(image, -1, 0):
                plane[:] = ndimage.map_coordinates(plane, places, order=1, mode="nearest")
        return images

    return scanned_trigger(kind, arrays, field.edit(warp))


class Warp(LinearFamily):
    """A smooth displacement of the pixels, as in WaNet."""

    kind = "warp"
    unit = "share of the side"
    draws = 200
    steps = 70
    name = "Smooth warps"
    wording = "a warp that moves pixels by {:.1%} of the side"
    first = 0.04
    largest = 0.12
    shape = (2, 8, 8)

    def arrays(self, parameters: Parameters, sizes: Tensor) -> dict[str, Tensor]:
        """Give how far across and down each pixel is read from, as shares of the sides."""
        coarse = self._scaled(parameters, sizes)
        size = (self.height, self.width)
        return {
            "flow": torch.nn.functional.interpolate(
                coarse, size, mode="bicubic", align_corners=True
            )
        }

    def apply(self, parameters: Parameters, sizes: Tensor, images: Tensor) -> Tensor:
        """Resample the images."""
        lines = (torch.linspace(-1, 1, side).to(images) for side in (self.width, self.height))
        grid = torch.stack(torch.meshgrid(*lines, indexing="xy"))
        grid = grid + 2 * self.arrays(parameters, sizes)["flow"]
        # A change's rows share its grid, so they pass as channels of one image.
        moved = torch.nn.functional.grid_sample(
            images.flatten(1, 2), grid.movedim(1, -1), padding_mode="border", align_corners=True
        )
        return moved.reshape(images.shape)
