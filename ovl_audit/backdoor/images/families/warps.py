"""A warp. It cannot be read off the rows that carry it, so it has no proposer."""

from __future__ import annotations

from ovl_audit.backdoor.images.families.family import LinearFamily, Parameters, Tensor, torch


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
