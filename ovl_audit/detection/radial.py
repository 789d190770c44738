"""The paper's one-class score in a space where the reference is centred on the origin."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ovl_audit.detection.scaling import row_blocks
from ovl_audit.spaces import Array
from ovl_audit.stored_keys import stored_as

#: One ball at every second percentile of the reference.
BALLS = 50


@stored_as("radii shares")
@dataclass(frozen=True)
class RadialBound:
    """Algorithm 2 for rows given by their distance ``t`` from the centre of the reference.

    With ``r_B = max(t, largest reference radius)`` and a share ``F_j`` of the reference inside
    the ball of radius ``r_j``::

        score = 1 - t / (2 r_B) - max_{r_j < t} (1 - r_j / r_B) F_j / 2

    The bound holds for any set of conditions, and ours differ from the paper's in two ways. The
    balls sit at quantiles of the reference. And only balls that leave the row outside count, since
    the others mark a row down for being closer to the centre than most. The score then falls
    strictly from 1 at the centre towards 0.

    Examples
    --------
    >>> RadialBound.fit(np.array([1.0, 2.0])).score(np.array([0.0, 1.5, 10.0]))
    array([1. , 0.5, 0.1])
    """

    radii: Array
    shares: Array

    @classmethod
    def fit(cls, reference: Array) -> Self:
        """Place the balls, given the radius of each reference row."""
        # Identical reference rows have no radius, which would score every other row 0.
        ordered = np.sort(reference) if reference.any() else np.ones(1)
        radii = np.unique(
            np.quantile(ordered, np.linspace(0, 1, BALLS + 1)[1:], method="inverted_cdf")
        )
        return cls(radii, np.searchsorted(ordered, radii, side="right") / len(ordered))

    def score(self, radius: Array) -> Array:
        """Bound the overlap of each row with the reference."""
        largest = self.radii[-1]
        score: Array = (1 - radius / largest + self._kept[self.radii.searchsorted(radius)]) / 2
        (beyond,) = (radius > largest).nonzero()
        for block in row_blocks(len(beyond), BALLS):
            score[beyond[block]] = self._terms(radius[beyond[block], None]).min(axis=1) / 2
        return score

    @cached_property
    def _kept(self) -> Array:
        """Give ``1 - max(...)`` for a row within the reference, by the balls that it is outside."""
        return np.minimum.accumulate(np.r_[1, self._terms(self.radii[-1])])

    def _terms(self, largest: Array) -> Array:
        """Give ``1 - max(...)`` as terms to minimise, since far rows would round it to 0."""
        terms: Array = 1 - self.shares + self.shares * self.radii / largest
        return terms
