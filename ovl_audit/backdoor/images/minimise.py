"""Finds the smallest change of a family that sends clean images where an attacker wants them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ovl_audit.backdoor.images.families.family import Family, Parameters

#: In place of a class: any but the row's own.
ANY_OTHER = -1
#: Rows for each change: to rank random draws, in a step of a start, and to rank the starts.
_DRAW_ROWS = 3
_START_ROWS = 4
_RANK_ROWS = 12
#: Each start gets this many steps before the best goes on.
_START_STEPS = 8
#: Costs are counted in rows that are run without a gradient. One with a gradient costs this many.
GRADIENT_COST = 2.3
START_COST = GRADIENT_COST * _START_STEPS * _START_ROWS + _RANK_ROWS


@dataclass(frozen=True)
class MinimiserTuning:
    """The method was tuned on the zoo's "tune", "report", "wide" and "scan_tune" models."""

    #: A change is fitted to move this share of the rows, each by this share of the usual margin.
    success: float = 0.9
    margin: float = 0.75
    #: It works if it moves this share of other rows. A trigger may level off near ``success``
    #: whatever its size, and would then seem out of reach on half of all samples.
    measured_success: float = 0.8
    #: All-to-all answers are no surer than real rows, and a model learns them less well.
    all_to_all_success: float = 0.75
    all_to_all_margin: float = 0.1
    #: The most that one step changes the logarithm of a size.
    size_rate: float = 0.15
    #: The share of the learning rate that is left at the last step.
    last_rate: float = 0.15


MINIMISER = MinimiserTuning()


@dataclass(frozen=True)
class Descent:
    """How long changes are improved, and how closely their sizes are then measured.

    ``length`` is a share of the family's steps, and ``first_rate`` a share of its learning rate.
    """

    length: float
    first_rate: float
    step_rows: int
    measure_rows: int
    bisections: int

    def steps(self, family: Family) -> int:
        """Count the steps."""
        return round(self.length * family.steps)

    def cost(self, family: Family) -> float:
        """Give what one change costs."""
        descending = GRADIENT_COST * self.steps(family) * self.step_rows
        return descending + self.bisections * self.measure_rows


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
class Draws:
    """What random changes did to a few rows, whose class codes are ``classes``.

    ``rises`` is changes by rows by logits, allowing for each change's size. Large images' changes
    would not all fit in memory, so only a seed is kept for each block of them.
    """

    family: Family
    seeds: Sequence[int]
    rises: Tensor
    classes: Tensor

    def best(self, aims: Tensor, ranks: Tensor) -> Changes:
        """Give each aim the changes with its row of ``ranks``, where 0 does most for that aim."""
        wanted = aims[:, self.classes]
        row = torch.arange(len(self.classes))
        away = -self.rises[:, None, row, self.classes]
        gains = torch.where(wanted == ANY_OTHER, away, self.rises[:, row, wanted]).mean(dim=2)
        ranked = gains.T.argsort(dim=1, descending=True, stable=True)
        best = ranked.gather(1, ranks.to(ranked) % len(gains)).flatten()
        step = len(gains) // len(self.seeds)
        parts = []
        for block in sorted(set((best // step).tolist())):
            parameters, sizes = _random(self.family, step, self.seeds[block], gains)
            drawn = Changes(self.family, sizes, parameters, sizes)
            parts.append(drawn.take(best[best // step == block] % step))
        found = Changes.concat(parts).take(torch.argsort(best // step, stable=True).argsort())
        return replace(found, aims=aims.repeat_interleave(ranks.shape[1], dim=0))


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

    @torch.no_grad()
    def draws(self, family: Family) -> Draws:
        """Try many random changes on a few rows, once for all classes."""
        step = max(1, self.batch_rows // _DRAW_ROWS)
        # The first rows are of different classes.
        images = self.fitting.images[:_DRAW_ROWS]
        before = self._logits(images)
        seeds = []
        rises = []
        for _ in range(0, family.draws, step):
            seeds.append(int(torch.randint(2**62, (), generator=self.generator)))
            parameters, sizes = _random(family, step, seeds[-1], images)
            changed = family.apply(parameters, sizes, images.expand(step, *images.shape))
            rise = self._logits(changed.flatten(0, 1)).reshape(step, *before.shape) - before
            rises.append((rise - rise.mean(dim=2, keepdim=True)) / sizes[:, None, None].sqrt())
        return Draws(family, seeds, torch.cat(rises), self.fitting.classes[:_DRAW_ROWS])

    def starts(self, tried: Changes, tries: int) -> tuple[Changes, Tensor]:
        """Improve changes a little, and give the best of each run of ``tries``, with its loss."""
        tried = self._descend(tried, [1.0] * _START_STEPS, _START_ROWS, tried.family.first)
        rows = self.fitting.draw(tried.take(slice(0, None, tries)), _RANK_ROWS, self.generator)
        losses = _loss(self._measure(tried, self.fitting, rows.repeat_interleave(tries, dim=0)))
        least, best = losses.mean(dim=1).reshape(-1, tries).min(dim=1)
        return tried.take(best + tries * torch.arange(len(best)).to(best)), least

    def minimise(self, changes: Changes, descent: Descent) -> Changes:
        """Improve changes, and give each at the size at which it just works, or at infinity."""
        improved = self.improve(changes, descent)
        rows = self.measuring.draw(changes, descent.measure_rows, self.generator)
        return self.resized(improved, rows, descent.bisections)

    def improve(self, changes: Changes, descent: Descent) -> Changes:
        """Descend the gradients. The sizes that result have not been measured."""
        family = changes.family
        rates = np.geomspace(descent.first_rate, MINIMISER.last_rate, descent.steps(family))
        return self._descend(changes, rates.tolist(), descent.step_rows, family.largest)

    def resized(self, changes: Changes, rows: Tensor, bisections: int) -> Changes:
        """Give each change the size at which it just works on its measuring rows, or infinity."""
        largest = changes.family.largest
        sizes = changes.sizes.clamp(max=largest)
        low = sizes / 2
        high = torch.full_like(sizes, math.inf)
        for _ in range(bisections):
            # A change that failed at the largest size is not tried again.
            if not (is_open := low < largest).any():
                break
            some = replace(changes, sizes=sizes).take(is_open)
            works = torch.zeros_like(is_open)
            surplus = self._measure(some, self.measuring, rows[is_open])
            works[is_open] = _shortfall(some, surplus, MINIMISER.measured_success) <= 0
            low = torch.where(works, low, sizes)
            high = torch.where(works, sizes, high)
            sizes = torch.where(high.isinf(), 1.4 * low, (low * high).sqrt()).clamp(max=largest)
        return replace(changes, sizes=high)

    @torch.enable_grad()
    def _descend(
        self, changes: Changes, rates: Sequence[float], rows: int, largest: float
    ) -> Changes:
        """Improve each change at its size, then shrink the size if it worked and grow it if not.

        Unlike a penalty on the size, that needs no weight, which would differ with the model.
        """
        parameters = [p.clone().requires_grad_() for p in changes.parameters]
        changes = replace(changes, parameters=parameters, sizes=changes.sizes.clamp(max=largest))
        step = changes.family.optimiser(parameters)
        every_row = self.fitting.draw(changes, len(rates) * rows, self.generator)
        for rate, drawn in zip(rates, torch.split(every_row, rows, 1), strict=True):
            reached = []
            for surplus in self._surpluses(changes, self.fitting, drawn):
                torch.autograd.backward(_loss(surplus).sum())
                reached.append(surplus.detach())
            step(rate)
            for parameter in parameters:
                parameter.grad = None
            growth = _shortfall(changes, torch.cat(reached), MINIMISER.success).clamp(max=1)
            sizes = changes.sizes * torch.exp(MINIMISER.size_rate * math.sqrt(rate) * growth)
            changes = replace(changes, sizes=sizes.clamp(max=largest))
        return replace(changes, parameters=[p.detach() for p in parameters])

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


def draws_cost(family: Family) -> float:
    """Count the rows that :meth:`Minimiser.draws` runs."""
    return family.draws * _DRAW_ROWS


def _random(family: Family, count: int, seed: int, like: Tensor) -> tuple[Parameters, Tensor]:
    parameters, sizes = family.draw(count, torch.Generator().manual_seed(seed))
    return [p.to(like) for p in parameters], sizes.to(like)


def _loss(surplus: Tensor) -> Tensor:
    """A smooth hinge, which goes on pushing a little past the margin."""
    return functional.softplus(1 - 4 * surplus)


def _shortfall(changes: Changes, surplus: Tensor, success: float) -> Tensor:
    """Give -1 where a change moves all its rows, 0 where just enough, and more where too few."""
    needed = torch.where(changes.all_to_all, MINIMISER.all_to_all_success, success)
    return (needed - (surplus >= 0).float().mean(dim=1) - 1e-6) / (1 - needed)
