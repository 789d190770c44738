"""Searches one family for each class's smallest change, with most effort on the cheapest classes.

Those decide the verdict. The others only show what is usual, for which a rough size is enough.
"""

from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch import Tensor

from ovl_audit.backdoor.images.families.family import Family
from ovl_audit.backdoor.images.minimise import (
    ANY_OTHER,
    START_COST,
    Changes,
    Descent,
    Draws,
    Minimiser,
    draws_cost,
)

#: Of more classes than this, only those with the best starts are searched to the end.
FINALISTS = 12
#: So many of the cheapest classes share so many more searches, from new starts.
_RECHECKED = 2
_RESTARTS = 3
#: Starts that are tried for each class, and for all of them together.
_TRIES = 3
_MAX_TRIES = 1000
#: Pixels in the starts that are improved at once, to bound the memory.
_BLOCK_PIXELS = 2**21
#: The cheapest classes' changes, so many of them, are improved further and measured more closely.
_REFINED = 2
_REFINING = Descent(length=0.4, first_rate=0.6, step_rows=8, measure_rows=40, bisections=5)
#: So is an all-to-all change that is this many times smaller than any of them.
_FAR = 1.5
#: Every class's change gets a short descent in a first search, and a further one in a second.
_FIRST = Descent(length=0.5, first_rate=1, step_rows=4, measure_rows=20, bisections=4)
_SECOND = Descent(length=0.5, first_rate=0.8, step_rows=8, measure_rows=50, bisections=4)


def search_cost(family: Family, classes: int) -> float:
    """Give about how many rows a first search runs, weighing those with a gradient more."""
    starts = classes * _tries(classes) + (_RESTARTS + 4) * _TRIES
    descents = min(classes, FINALISTS) + 2 + _RESTARTS
    return (
        draws_cost(family)
        + starts * START_COST
        + descents * _FIRST.cost(family)
        + _REFINED * _REFINING.cost(family)
    )


def smallest_changes(
    minimiser: Minimiser,
    family: Family,
    codes: Sequence[int],
    hints: Sequence[int],
    advance: Callable[[float], None],
    *,
    all_to_all: bool,
) -> Changes:
    """Give the smallest change for each finalist among ``codes``, and any ``all_to_all`` ones.

    The classes in ``hints`` are searched again like the cheapest, since they were cheap elsewhere.
    The calls to ``advance`` add up to 1.
    """
    count = len(minimiser.margins)
    device = minimiser.margins.device
    draws = minimiser.draws(family)

    def aims(targets: Sequence[int]) -> Tensor:
        return torch.tensor(targets, device=device)[:, None].expand(-1, count)

    tries = _tries(len(codes))
    starts = _finalists(minimiser, draws, aims(codes), tries, lambda share: advance(share / 3))
    if all_to_all:
        # The usual attack sends each class to the next. Any other order is harder to find.
        orders = torch.stack([torch.arange(count).roll(-1), torch.full((count,), ANY_OTHER)])
        more, _ = _starts(minimiser, draws, orders.to(device), 2 * _TRIES)
        starts = Changes.concat([starts, more])
    changes = minimiser.minimise(starts, _FIRST)
    advance(1 / 3)
    if changes.sizes[~changes.all_to_all].isfinite().any():
        again = list(dict.fromkeys([*cheapest(changes, _RECHECKED), *hints]))
        restarts = np.resize(again, max(_RESTARTS, len(again))).tolist()
        # Each restart takes the best draws that its class has not had yet.
        used = tries + _TRIES * (torch.arange(len(restarts)) // len(again))
        starts, _ = _starts(minimiser, draws, aims(restarts), _TRIES, used)
        changes = _smallest_for_each_aim(changes, minimiser.minimise(starts, _FIRST))
    changes = _refined(minimiser, changes)
    advance(1 / 3)
    return changes


def searched_again(minimiser: Minimiser, first: Changes) -> Changes:
    """Search again for each aim of the ``first`` changes, and measure each on the same new rows.

    Each aim keeps the best of its first change, a new one, and the better of those improved. A
    planted trigger is often found from only one start in many, so to miss it the second time would
    be no sign of honesty. What the first search owed to unlucky rivals or lucky rows does not last.
    """
    starts, _ = _starts(minimiser, minimiser.draws(first.family), first.aims, _TRIES)
    best = _smallest_for_each_aim(first, minimiser.minimise(starts, _FIRST))
    rows = minimiser.measuring.draw(best, _SECOND.measure_rows, minimiser.generator)
    # A descent can lose a trigger as well as improve it.
    versions = (best, minimiser.improve(best, _SECOND))
    resized = [minimiser.resized(each, rows, _SECOND.bisections) for each in versions]
    return _smallest_for_each_aim(*resized)


def cheapest(changes: Changes, count: int) -> list[int]:
    """Give the classes with the smallest changes."""
    targeted = changes.take(~changes.all_to_all)
    return targeted.aims[targeted.sizes.argsort(stable=True)[:count], 0].tolist()


def _tries(classes: int) -> int:
    return int(np.clip(_MAX_TRIES // classes, 1, _TRIES))


def _starts(
    minimiser: Minimiser, draws: Draws, aims: Tensor, tries: int, used: Tensor | None = None
) -> tuple[Changes, Tensor]:
    ranks = torch.arange(tries).expand(len(aims), -1)
    if used is not None:
        ranks = ranks + used[:, None]
    return minimiser.starts(draws.best(aims, ranks), tries)


def _finalists(
    minimiser: Minimiser, draws: Draws, aims: Tensor, tries: int, advance: Callable[[float], None]
) -> Changes:
    family = draws.family
    kept: list[tuple[Changes, Tensor]] = []
    for block in torch.split(aims, max(1, _BLOCK_PIXELS // (tries * family.height * family.width))):
        starts, losses = zip(*kept, _starts(minimiser, draws, block, tries), strict=True)
        best = torch.cat(losses).argsort(stable=True)[:FINALISTS]
        kept = [(Changes.concat(starts).take(best), torch.cat(losses)[best])]
        advance(len(block) / len(aims))
    return kept[0][0]


def _refined(minimiser: Minimiser, changes: Changes) -> Changes:
    """Improve the cheapest classes' changes, and the all-to-all ones that are far smaller."""
    by_class = changes.sizes[~changes.all_to_all].sort().values[:_REFINED]
    limits = torch.where(changes.all_to_all, by_class[0] / _FAR, by_class[-1])
    chosen = changes.take(changes.sizes.isfinite() & (changes.sizes <= limits))
    if not len(chosen):
        return changes
    return _smallest_for_each_aim(changes, minimiser.minimise(chosen, _REFINING))


def _smallest_for_each_aim(*parts: Changes) -> Changes:
    changes = Changes.concat(parts)
    changes = changes.take(changes.sizes.argsort(stable=True))
    _, first = np.unique(changes.aims[:, :2].cpu().numpy(), axis=0, return_index=True)
    return changes.take(torch.from_numpy(first))
