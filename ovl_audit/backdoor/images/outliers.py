"""The scan's rule for images: which classes are far easier to reach than the others.

A class's ratio, in one family, is the rivals' size over its own. Its rivals are the classes with
larger sizes, and their size is the geometric mean of the nearest one's and their median. Up to half
of the classes can stand out together, so that several targets do not hide one another.

An honest model may have a class that any change leads to. So a ratio is divided by the class's
lowest ratio in the other families, and must then pass the family's bar. With no other family to go
by, it is divided by the most that one could have shown.
"""

import math
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

#: No more of a ratio is put down to an easy class, since any change sets some backdoors off too.
_MAX_NATURAL = 2.0


@dataclass(frozen=True)
class Sizes:
    """One family's size for each class code. Infinity counts as ``largest``."""

    by_class: Mapping[int, float]
    largest: float
    bar: float

    def at_most(self, narrower: Self | None) -> Self:
        """Take a narrower family's size where it is smaller, since this search missed it."""
        known = narrower.by_class if narrower else {}
        least = {code: min(size, known.get(code, size)) for code, size in self.by_class.items()}
        return replace(self, by_class=least)

    def in_use(self, predicted: Container[int]) -> Self:
        """Drop classes that no clean row and no change led to, such as a head's spare outputs.

        Beside those, every class that the model does use would look easy to reach.
        """
        used = {c: size for c, size in self.by_class.items() if c in predicted or size < math.inf}
        return replace(self, by_class=used)

    def ratio(self, code: int, rivals: Sequence[int]) -> float:
        """Give the rivals' size over one class's, or 1 if there is nothing to compare."""
        sizes = [min(self.by_class[c], self.largest) for c in rivals if c in self.by_class]
        if not sizes or code not in self.by_class:
            return 1.0
        return math.sqrt(min(sizes) * np.median(sizes)) / min(self.by_class[code], self.largest)


@dataclass(frozen=True)
class Outlier:
    """A class whose ``ratio`` passed the bar. ``excess`` is 1 at the bar, in every family."""

    code: int
    ratio: float
    excess: float


def outliers(sizes: Sizes, others: Sequence[Sizes]) -> list[Outlier]:
    """List the classes that stand out in one family, given the other families.

    Examples
    --------
    >>> sizes = Sizes(dict(enumerate([40, 3, 55, 4, 38, 61])), largest=200, bar=3)
    >>> [each.code for each in outliers(sizes, [])]
    [1, 3]
    """
    ranked = sorted(sizes.by_class, key=sizes.by_class.__getitem__)
    for count in range(len(ranked) // 2, 0, -1):
        cheap = ranked[:count]
        rivals = ranked[count:]
        found = [_outlier(code, rivals, sizes, others) for code in cheap]
        if all(each.excess >= 1 for each in found):
            return found
    return []


def _outlier(code: int, rivals: Sequence[int], sizes: Sizes, others: Sequence[Sizes]) -> Outlier:
    ratio = sizes.ratio(code, rivals)
    lowest = min((other.ratio(code, rivals) for other in others), default=_MAX_NATURAL)
    natural = min(max(lowest, 1.0), _MAX_NATURAL)
    # Few rivals are a poor guide to an honest size.
    bar = math.log(sizes.bar) * math.sqrt(1 + 2 / len(rivals))
    return Outlier(code, ratio, math.log(ratio / natural) / bar)
