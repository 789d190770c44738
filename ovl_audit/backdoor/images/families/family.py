"""What a family of image triggers is made of: a proposer for audits, and a change for scans.

A proposer reads a trigger off suspect images, in NumPy and without running the model. So a wrong
proposal costs only a trial. A rebuilder makes either kind of trigger again from its arrays, in
NumPy too, for a guard or a repair.

A change is differentiable, and its size can be set. Its images are changes by rows by channels by
height by width, from 0 to 1. Many changes are searched at once, so every parameter has them on its
first axis.
"""

from __future__ import annotations

import importlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, TypeAlias

import numpy as np

from ovl_audit.backdoor.images.field import ImageField
from ovl_audit.backdoor.trigger import Arrays, Edit, Trigger

if TYPE_CHECKING:
    import torch as torch
    from torch import Tensor as Tensor
else:

    class _LazyTorch:
        """Imports PyTorch at its first use. An audit reads the families' files without it."""

        def __getattr__(self, name):
            if name.startswith("_"):
                raise AttributeError(name)
            return getattr(importlib.import_module("torch"), name)

    torch = _LazyTorch()
    Tensor = object


@dataclass(frozen=True)
class SuspectImages:
    """A group of current images, which ``field`` holds beside clean ones.

    Attributes
    ----------
    stand_out
        Whether they are more unusual than clean rows would be. Every batch has some suspects, so
        a proposer that is costly waits for this.
    one_class
        Whether the model gives them all one class.
    """

    field: ImageField
    stand_out: bool
    one_class: bool


Proposer: TypeAlias = Callable[[SuspectImages, np.random.Generator], Iterator[Trigger]]
#: Makes a trigger again from its kind, its arrays and a multiple of its strength.
Rebuilder: TypeAlias = Callable[[ImageField, str, Arrays, float], Trigger]
Parameters: TypeAlias = list[Tensor]
#: Steps down the gradients, at a share of the full learning rate.
Step: TypeAlias = Callable[[float], None]

VALUE_RANGE = "share of the value range"


def scanned_trigger(kind: str, arrays: Arrays, apply: Edit) -> Trigger:
    """Make a scan's change again. It only comes near the true trigger, so it recognises none."""
    return Trigger(kind=kind, description=kind, arrays=arrays, apply=apply)


class Family(ABC):
    """One kind of change, for images like ``clean``.

    Attributes
    ----------
    name, wording
        What several are called, and a noun phrase for one, with a place for its size.
    bar
        How many times smaller than the other classes' a class's change must be to stand out. Areas
        vary more among honest classes than strengths do. The bars were set on the zoo's
        tuning models.
    includes
        The kind of a narrower family, whose changes are all of this kind too. A natural weakness
        needs the freedom of the wider family, so a planted trigger stands out more in the narrower.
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
    min_channels: ClassVar[int] = 1
    draws: ClassVar[int]
    steps: ClassVar[int]
    first: float
    largest: float

    def __init__(self, clean: Tensor) -> None:
        self.channels, self.height, self.width = clean.shape[1:]
        self._rows = torch.arange(self.height).to(clean)[:, None]
        self._columns = torch.arange(self.width).to(clean)

    def describe(self, size: float) -> str:
        """Name a change of some size."""
        return self.wording.format(size)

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


class LinearFamily(Family):
    """A change that is linear in one array, whose root mean square is the size."""

    shape: tuple[int, ...]

    def draw(self, count: int, generator: torch.Generator) -> tuple[Parameters, Tensor]:
        noise = torch.randn(count, *self.shape, generator=generator)
        return [normalised(noise)], torch.full((count,), self.first)

    def _scaled(self, parameters: Parameters, sizes: Tensor) -> Tensor:
        return normalised(parameters[0]) * sizes.reshape(-1, *[1] * len(self.shape))

    def optimiser(self, parameters: Parameters) -> Step:
        # Adam would move every value alike, and so waste size on those that do nothing.
        [direction] = parameters
        momentum = torch.zeros_like(direction)

        @torch.no_grad()
        def step(share: float) -> None:
            assert direction.grad is not None
            momentum.lerp_(normalised(direction.grad), 0.4)
            direction.copy_(normalised(direction - 0.7 * share * momentum))

        return step


def adam(parameters: Parameters, rates: tuple[float, ...]) -> Step:
    """Prepare Adam, with a learning rate for each parameter."""
    optimiser = torch.optim.Adam([{"params": [p]} for p in parameters], betas=(0.5, 0.9), eps=1e-12)

    def step(share: float) -> None:
        for group, rate in zip(optimiser.param_groups, rates, strict=True):
            group["lr"] = rate * share
        optimiser.step()

    return step


def per_image(numbers: Tensor) -> Tensor:
    """Shape one number for each change so that it spreads over an image."""
    return numbers[:, None, None, None]


def total(values: Tensor) -> Tensor:
    """Sum each change's values."""
    return values.sum(tuple(range(1, values.ndim)), keepdim=True)


def normalised(values: Tensor) -> Tensor:
    """Scale each change's values to a root mean square of 1."""
    return values * (total(values**2) / values[0].numel() + 1e-30).rsqrt()
