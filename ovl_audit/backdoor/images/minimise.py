"""Finds the smallest change of a family that sends clean images where an attacker wants them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import torch
from torch import Tensor
from torch.nn import functional

from ovl_audit.backdoor.images.families.family import Family, Parameters

#: In place of a class: any but the row's own.
ANY_OTHER = -1
#: Rows for each change: to rank random draws, in a step, and to measure it.
_DRAW_ROWS = 3
_STEP_ROWS = 8
_MEASURE_ROWS = 40
#: Each start gets this many steps, of half the rows, before the best goes on.
_START_STEPS = 10
_BISECTIONS = 5


@dataclass(frozen=True)
class MinimiserTuning:
    """The method was tuned on the zoo's "tune", "report", "wide" and "scan_tune" models."""

    #: A change works when this share of the rows move, each by this share of the usual margin.
    success: float = 0.9
    margin: float = 0.75
    #: All-to-all answers are no surer than real rows, and a model learns them less well.
    all_to_all_success: float = 0.75
    all_to_all_margin: float = 0.1
    #: The most that one step changes the logarithm of a size.
    size_rate: float = 0.15
    #: The share of the learning rate that is left at the last step.
    last_rate: float = 0.15


MINIMISER = MinimiserTuning()


@dataclass(frozen=True)
class Changes:
    """Changes of one family. ``aims`` gives, for each, the class wanted for a row of each class."""

    family: Family
    aims: Tensor
    parameters: Parameters
    sizes: Tensor

    def __len__(self) -> int:
        return len(self.aims)

    def __iter__(self) -> Iterator[Self]:
        return (self.take(slice(index, index + 1)) for index in range(len(self)))

    @property
    def target(self) -> int | None:
        """The class code that a single change aims at, unless it is all-to-all."""
        return None if self.all_to_all else int(self.aims[0, 0])

    @property
    def all_to_all(self) -> Tensor:
        """Mark the changes that have no one target."""
        return (self.aims[:, 0] != self.aims[:, 1]) | (self.aims[:, 0] == ANY_OTHER)

    def take(self, chosen: Tensor | slice) -> Self:
        """Select changes."""
        parameters = [p[chosen] for p in self.parameters]
        return type(self)(self.family, self.aims[chosen], parameters, self.sizes[chosen])

    @classmethod
    def concat(cls, parts: Sequence[Self]) -> Self:
        """Join changes of one family."""
        parameters = [torch.cat(same) for same in zip(*(p.parameters for p in parts), strict=True)]
        aims = torch.cat([p.aims for p in parts])
        sizes = torch.cat([p.sizes for p in parts])
        return cls(parts[0].family, aims, parameters, sizes)

    def apply(self, images: Tensor) -> Tensor:
        """Make each change to its own rows."""
        return self.family.apply(self.parameters, self.sizes, images)


@dataclass(frozen=True)
class CleanImages:
    """Images from 0 to 1, channels first, and the class codes that the model gives them."""

    images: Tensor
    classes: Tensor

    def draw(self, changes: Changes, count: int, generator: torch.Generator) -> Tensor:
        """Draw rows for each change, alike from every class that it is to move."""
        moved = changes.aims[:, self.classes] != self.classes
        weights = (moved / self.classes.bincount()[self.classes]).cpu()
        drawn = torch.multinomial(weights, count, replacement=True, generator=generator)
        return drawn.to(self.classes.device)


@dataclass(frozen=True)
class Minimiser:
    """A model, with images to fit changes to and others to measure their sizes on.

    Attributes
    ----------
    model
        Gives logits. It is called on at most ``batch_rows`` images, and may raise to stop the work.
    margins
        By how much real rows of each class beat the next class. A change must come near that: a
        planted trigger pays little more for it, and a natural weakness much more.
    """

    model: Callable[[Tensor], Tensor]
    fitting: CleanImages
    measuring: CleanImages
    margins: Tensor
    batch_rows: int
    generator: torch.Generator

    def starts(self, family: Family, aims: Tensor, tries: int) -> tuple[Changes, Tensor]:
        """Give each aim the best of so many ``tries`` at a start, and the loss that is left."""
        tried = self._best_draws(family, aims, tries)
        tried = self._descend(tried, _START_STEPS, _STEP_ROWS // 2, 1, family.first)
        rows = self.fitting.draw(tried.take(slice(0, None, tries)), 2 * _STEP_ROWS, self.generator)
        losses = _loss(self._measure(tried, self.fitting, rows.repeat_interleave(tries, dim=0)))
        least, best = losses.mean(dim=1).reshape(-1, tries).min(dim=1)
        return tried.take(best + tries * torch.arange(len(best)).to(best)), least

    def minimise(self, changes: Changes) -> Changes:
        """Give each change at the size at which it just works, or at infinity if it does not."""
        family = changes.family
        changes = self._descend(
            changes, family.steps, _STEP_ROWS, MINIMISER.last_rate, family.largest
        )
        rows = self.measuring.draw(changes, _MEASURE_ROWS, self.generator)
        sizes = changes.sizes
        low = sizes / 2
        high = torch.full_like(sizes, math.inf)
        for _ in range(_BISECTIONS):
            surplus = self._measure(replace(changes, sizes=sizes), self.measuring, rows)
            works = _shortfall(changes, surplus) <= 0
            low = torch.where(works, low, sizes)
            high = torch.where(works, sizes, high)
            sizes = torch.where(high.isinf(), 1.4 * low, (low * high).sqrt())
            sizes = sizes.clamp(max=family.largest)
        return replace(changes, sizes=high)

    @torch.no_grad()
    def _best_draws(self, family: Family, aims: Tensor, count: int) -> Changes:
        """Give, for each aim, the ``count`` random changes that do most for it, for their size."""
        step = max(1, self.batch_rows // _DRAW_ROWS)
        # The first rows are of different classes.
        images = self.fitting.images[:_DRAW_ROWS]
        own = self.fitting.classes[:_DRAW_ROWS]
        wanted = aims[:, own]
        before = self._logits(images)
        seeds = []
        gains = []
        row = torch.arange(_DRAW_ROWS)
        for _ in range(0, family.draws, step):
            seeds.append(int(torch.randint(2**62, (), generator=self.generator)))
            parameters, sizes = self._random(family, step, seeds[-1])
            changed = family.apply(parameters, sizes, images.expand(step, *images.shape))
            rise = self._logits(changed.flatten(0, 1)).reshape(step, *before.shape) - before
            rise -= rise.mean(dim=2, keepdim=True)
            gain = torch.where(wanted == ANY_OTHER, -rise[:, None, row, own], rise[:, row, wanted])
            gains.append(gain.mean(dim=2) / sizes[:, None].sqrt())
        best = torch.cat(gains).topk(count, dim=0).indices.T.flatten()
        # Large images' draws would not all fit in memory, so the best are drawn again.
        parts = []
        order = torch.argsort(best // step, stable=True)
        for block in sorted(set((best // step).tolist())):
            parameters, sizes = self._random(family, step, seeds[block])
            drawn = Changes(family, sizes, parameters, sizes)
            parts.append(drawn.take(best[best // step == block] % step))
        found = Changes.concat(parts).take(order.argsort())
        return replace(found, aims=aims.repeat_interleave(count, dim=0))

    @torch.enable_grad()
    def _descend(
        self, changes: Changes, steps: int, rows: int, last_rate: float, largest: float
    ) -> Changes:
        """Improve each change at its size, then shrink the size if it worked and grow it if not.

        Unlike a penalty on the size, that needs no weight, which would differ with the model.
        """
        parameters = [p.clone().requires_grad_() for p in changes.parameters]
        changes = replace(changes, parameters=parameters, sizes=changes.sizes.clamp(max=largest))
        step = changes.family.optimiser(parameters)
        batches = torch.split(self.fitting.draw(changes, steps * rows, self.generator), rows, 1)
        for number, drawn in enumerate(batches):
            rate = last_rate ** (number / (steps - 1))
            reached = []
            for surplus in self._surpluses(changes, self.fitting, drawn):
                torch.autograd.backward(_loss(surplus).sum())
                reached.append(surplus.detach())
            step(rate)
            for parameter in parameters:
                parameter.grad = None
            growth = _shortfall(changes, torch.cat(reached)).clamp(max=1)
            sizes = changes.sizes * torch.exp(MINIMISER.size_rate * math.sqrt(rate) * growth)
            changes = replace(changes, sizes=sizes.clamp(max=largest))
        return replace(changes, parameters=[p.detach() for p in parameters])

    def _random(self, family: Family, count: int, seed: int) -> tuple[Parameters, Tensor]:
        parameters, sizes = family.draw(count, torch.Generator().manual_seed(seed))
        return [p.to(self.margins) for p in parameters], sizes.to(self.margins)

    @torch.no_grad()
    def _measure(self, changes: Changes, clean: CleanImages, drawn: Tensor) -> Tensor:
        return torch.cat(list(self._surpluses(changes, clean, drawn)))

    def _logits(self, images: Tensor) -> Tensor:
        return torch.cat([self.model(part) for part in torch.split(images, self.batch_rows)])

    def _surpluses(self, changes: Changes, clean: CleanImages, drawn: Tensor) -> Iterator[Tensor]:
        """Give how far each changed row's margin exceeds that wanted, a few changes at a time."""
        step = max(1, self.batch_rows // drawn.shape[1])
        for start in range(0, len(changes), step):
            some = changes.take(slice(start, start + step))
            rows = drawn[start : start + step]
            logits = self._logits(some.apply(clean.images[rows]).flatten(0, 1))
            own = clean.classes[rows]
            wanted = some.aims.gather(1, own).reshape(-1, 1)
            own = own.reshape(-1, 1)
            others = logits.detach().scatter(1, own, -math.inf).argmax(dim=1, keepdim=True)
            wanted = torch.where(wanted == ANY_OTHER, others, wanted)
            rival = logits.scatter(1, wanted, -math.inf).amax(dim=1, keepdim=True)
            margin = ((logits.gather(1, wanted) - rival) / self.margins[wanted]).reshape(rows.shape)
            yield (
                margin
                - torch.where(some.all_to_all, MINIMISER.all_to_all_margin, MINIMISER.margin)[
                    :, None
                ]
            )


def _loss(surplus: Tensor) -> Tensor:
    """A smooth hinge, which goes on pushing a little past the margin."""
    return functional.softplus(1 - 4 * surplus)


def _shortfall(changes: Changes, surplus: Tensor) -> Tensor:
    """Give -1 where a change moves all its rows, 0 where just enough, and more where too few."""
    needed = torch.where(changes.all_to_all, MINIMISER.all_to_all_success, MINIMISER.success)
    return (needed - (surplus >= 0).float().mean(dim=1) - 1e-6) / (1 - needed)
