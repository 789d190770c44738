"""The families of image triggers, as differentiable changes whose size can be set.

Images are changes by rows by channels by height by width, from 0 to 1. Many changes are searched
at once, so every parameter has them on its first axis.

A patch is also a mask, and stripes are also an overlay. But a natural weakness needs the freedom
of the wider family, so a planted trigger stands out more in the narrower one.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, TypeAlias

import torch
from torch import Tensor
from torch.nn import functional

Parameters: TypeAlias = list[Tensor]
#: Steps down the gradients, at a share of the full learning rate.
Step: TypeAlias = Callable[[float], None]

_VALUE_RANGE = "share of the value range"


class Family(ABC):
    """One kind of change, for images like ``clean``.

    Attributes
    ----------
    name, wording
        What several are called, and a noun phrase for one, with a place for its size.
    bar
        How many times smaller than the other classes' a class's change must be to stand out. Areas
        vary more among honest classes than strengths do.
    includes
        The kind of a narrower family, whose changes are all of this kind too.
    first, largest
        The size at which starts are compared, and that past which the image is no longer itself.
    draws
        Random changes to start from the best of. Far from a planted trigger, gradients do not lead
        to it, so a family with many local minima needs many.
    steps
        Of gradient descent, after which the sizes hardly fall.
    """

    kind: ClassVar[str]
    unit: ClassVar[str]
    name: ClassVar[str]
    wording: ClassVar[str]
    bar: ClassVar[float] = 2.5
    includes: ClassVar[str | None] = None
    draws: ClassVar[int]
    steps: ClassVar[int]
    first: float
    largest: float

    def __init__(self, clean: Tensor) -> None:
        self.channels, self.height, self.width = clean.shape[1:]
        self._rows = torch.arange(self.height).to(clean)[:, None]
        self._columns = torch.arange(self.width).to(clean)

    @abstractmethod
    def draw(self, count: int, generator: torch.Generator) -> tuple[Parameters, Tensor]:
        """Draw changes at random, with their sizes."""

    @abstractmethod
    def apply(self, parameters: Parameters, sizes: Tensor, images: Tensor) -> Tensor:
        """Make each change, at its size, to its own rows."""

    @abstractmethod
    def arrays(self, parameters: Parameters, sizes: Tensor) -> dict[str, Tensor]:
        """Give what defines each change."""

    @abstractmethod
    def optimiser(self, parameters: Parameters) -> Step:
        """Prepare to improve the parameters in place."""


class _Pasted(Family):
    """A pattern that is blended in through a mask, whose sum is the size."""

    unit = "pixels"
    draws = 1000

    def __init__(self, clean: Tensor) -> None:
        super().__init__(clean)
        area = self.height * self.width
        self.first = max(0.02 * area, 4)
        self.largest = 0.25 * area

    @abstractmethod
    def mask(self, where: Tensor, sizes: Tensor) -> Tensor:
        """Give each change's mask."""

    def apply(self, parameters: Parameters, sizes: Tensor, images: Tensor) -> Tensor:
        mask, pattern = self.arrays(parameters, sizes).values()
        return torch.addcmul((mask * pattern)[:, None], (1 - mask)[:, None], images)

    def arrays(self, parameters: Parameters, sizes: Tensor) -> dict[str, Tensor]:
        return {"mask": self.mask(parameters[0], _wide(sizes)), "pattern": parameters[1]}

    def _draw_squares(self, count: int, generator: torch.Generator) -> tuple[Tensor, ...]:
        """Give centres, sizes and patterns, which run from one colour to speckles."""
        shape = torch.tensor([self.height, self.width])
        widest = 1.4 * math.sqrt(self.first)
        sides = (1.5 + (widest - 1) * torch.rand(count, 1, generator=generator)).floor()
        corners = (torch.rand(count, 2, generator=generator) * (shape - sides + 1)).floor()
        lit = 1.4 * torch.rand(count, self.channels, 1, 1, generator=generator) - 0.2
        noise = torch.rand(count, self.channels, self.height, self.width, generator=generator)
        return corners + (sides - 1) / 2, sides[:, 0] ** 2, (noise < lit).float()

    def _square(self, centres: Tensor, sizes: Tensor) -> Tensor:
        reach = (sizes.sqrt() + 1) / 2
        down, across = (
            (reach - (line.to(centres) - _wide(centre)).abs()).clamp(0, 1)
            for line, centre in zip((self._rows, self._columns), centres.T, strict=True)
        )
        return down * across


class Patch(_Pasted):
    """One square, as in BadNets."""

    kind = "patch"
    steps = 70
    bar = 3.0
    name = "Square patches"
    wording = "a square patch of about {:.0f} pixels"

    def draw(self, count: int, generator: torch.Generator) -> tuple[Parameters, Tensor]:
        """Draw small squares."""
        centres, sizes, patterns = self._draw_squares(count, generator)
        return [centres, patterns], sizes

    def mask(self, where: Tensor, sizes: Tensor) -> Tensor:
        """Give a square around a centre, with soft edges so that it can move."""
        return self._square(where, sizes)

    def optimiser(self, parameters: Parameters) -> Step:
        """Use Adam."""
        centres, pattern = parameters
        adam = _adam(parameters, (min(self.height, self.width) / 64, 0.25))
        last = torch.tensor([self.height - 1, self.width - 1]).to(centres)

        @torch.no_grad()
        def step(share: float) -> None:
            adam(share)
            centres.clamp_(torch.zeros_like(last), last)
            pattern.clamp_(0, 1)

        return step


class Pixels(_Pasted):
    """Any pixels, which need not touch, as in Neural Cleanse."""

    kind = "pixels"
    steps = 90
    bar = 4.0
    includes = "patch"
    name = "Scattered pixels"
    wording = "scattered pixels, about {:.0f} in all"

    def draw(self, count: int, generator: torch.Generator) -> tuple[Parameters, Tensor]:
        """Draw small squares, and leave a trace of the mask elsewhere."""
        centres, sizes, patterns = self._draw_squares(count, generator)
        return [10 * self._square(centres, _wide(sizes)) - 7, patterns], sizes

    def mask(self, where: Tensor, sizes: Tensor) -> Tensor:
        """Shift the logits until each mask sums to its size."""
        with torch.no_grad():
            shift = torch.zeros_like(sizes)
            for _ in range(6):
                shift += torch.log(sizes / _total(torch.sigmoid(where + shift)))
        mask = torch.sigmoid(where + shift)
        return (mask * sizes / _total(mask)).clamp(max=1)

    def optimiser(self, parameters: Parameters) -> Step:
        """Use Adam, under which a pixel that the mask has left can still come back."""
        logits, pattern = parameters
        adam = _adam(parameters, (0.6, 0.2))
        lowest = -4 - math.log(self.height * self.width)

        @torch.no_grad()
        def step(share: float) -> None:
            adam(share)
            logits.sub_(logits.amax((2, 3), keepdim=True) - 3).clamp_(min=lowest)
            pattern.clamp_(0, 1)

        return step


class Stripes(Family):
    """A faint plane wave, of any direction, frequency and colour, as in SIG."""

    kind = "stripes"
    unit = _VALUE_RANGE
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
        return [cycles, _unit(weights)], torch.full((count,), self.first)

    def arrays(self, parameters: Parameters, sizes: Tensor) -> dict[str, Tensor]:
        """Give the wave."""
        cycles, weights = parameters
        down = self._rows / self.height - 0.5
        across = self._columns / self.width - 0.5
        phase = 2 * math.pi * (_wide(cycles[:, 0]) * down + _wide(cycles[:, 1]) * across)
        cosine, sine = weights[..., None, None].unbind(1)
        return {"offset": _wide(sizes) * _unit(cosine * phase.cos() + sine * phase.sin())}

    def apply(self, parameters: Parameters, sizes: Tensor, images: Tensor) -> Tensor:
        """Add the wave."""
        return (images + self.arrays(parameters, sizes)["offset"][:, None]).clamp(0, 1)

    def optimiser(self, parameters: Parameters) -> Step:
        """Use Adam."""
        return _adam(parameters, (0.1, 0.2))


class _Direction(Family):
    """A change that is linear in one array, whose root mean square is the size."""

    shape: tuple[int, ...]

    def draw(self, count: int, generator: torch.Generator) -> tuple[Parameters, Tensor]:
        noise = torch.randn(count, *self.shape, generator=generator)
        return [_unit(noise)], torch.full((count,), self.first)

    def _scaled(self, parameters: Parameters, sizes: Tensor) -> Tensor:
        return _unit(parameters[0]) * sizes.reshape(-1, *[1] * len(self.shape))

    def optimiser(self, parameters: Parameters) -> Step:
        # Adam would move every value alike, and so waste size on those that do nothing.
        [direction] = parameters
        momentum = torch.zeros_like(direction)

        @torch.no_grad()
        def step(share: float) -> None:
            assert direction.grad is not None
            momentum.lerp_(_unit(direction.grad), 0.4)
            direction.copy_(_unit(direction - 0.7 * share * momentum))

        return step


class Overlay(_Direction):
    """Any faint image that is added to every row, as in a blended attack."""

    kind = "overlay"
    unit = _VALUE_RANGE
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


class Warp(_Direction):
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
        return {"flow": functional.interpolate(coarse, size, mode="bicubic", align_corners=True)}

    def apply(self, parameters: Parameters, sizes: Tensor, images: Tensor) -> Tensor:
        """Resample the images."""
        lines = (torch.linspace(-1, 1, side).to(images) for side in (self.width, self.height))
        grid = torch.stack(torch.meshgrid(*lines, indexing="xy"))
        grid = grid + 2 * self.arrays(parameters, sizes)["flow"]
        # A change's rows share its grid, so they pass as channels of one image.
        moved = functional.grid_sample(
            images.flatten(1, 2), grid.movedim(1, -1), padding_mode="border", align_corners=True
        )
        return moved.reshape(images.shape)


class ColourFilter(_Direction):
    """A new colour for each colour: a linear mix of the channels and of their squares."""

    kind = "colour_filter"
    unit = _VALUE_RANGE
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


def _adam(parameters: Parameters, rates: tuple[float, ...]) -> Step:
    adam = torch.optim.Adam([{"params": [p]} for p in parameters], betas=(0.5, 0.9), eps=1e-12)

    def step(share: float) -> None:
        for group, rate in zip(adam.param_groups, rates, strict=True):
            group["lr"] = rate * share
        adam.step()

    return step


def _colour_terms(images: Tensor) -> Tensor:
    return torch.cat([torch.ones_like(images[..., :1, :, :]), images, images**2], dim=-3)


def _wide(numbers: Tensor) -> Tensor:
    return numbers[:, None, None, None]


def _total(values: Tensor) -> Tensor:
    return values.sum(tuple(range(1, values.ndim)), keepdim=True)


def _unit(values: Tensor) -> Tensor:
    return values * (_total(values**2) / values[0].numel() + 1e-30).rsqrt()
