"""A second distance, for rows that belong to none of a classifier's classes.

The summed distance is made for poisoned rows, on which a model is confident. A foreign row is a
little unusual in the hidden layers and gets low class scores, which the sum counts in its favour.
So such rows have a distance of their own, and a row's radius is the larger of the two.

Hard clean rows look much like foreign ones. The foreign radius therefore levels off at a ceiling,
so that they cannot push poisoned rows out of the tail of the scores, where rows are flagged.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ovl_audit.detection.distances import distance_spread, margins_of
from ovl_audit.detection.tuning import FOREIGN
from ovl_audit.spaces import Array
from ovl_audit.stored_keys import stored_as

#: With two classes, low scores only mark a row near the boundary.
FEWEST_CLASSES = 3
#: Values that all but tie must not magnify rounding, so this share of their mean adds to a spread.
_LEAST_SPREAD = 0.02


@stored_as("origin unit")
@dataclass(frozen=True)
class LowConfidence:
    """How far a row's best class score falls short of the usual, as one more coordinate of it.

    The best score is measured from the row's mean score. That ranks rows much as energy does
    (Liu et al., 2020), and does not change when a constant is added to all of a row's logits.
    """

    origin: float
    unit: float

    @classmethod
    def fit(cls, outputs: Array) -> Self:
        """Choose the unit so that, near the mean, the square rises by one for each deviation."""
        confidence = _confidence(outputs)
        spread = _spread(confidence)
        deviations = FOREIGN.confidence_origin
        return cls(float(confidence.mean() + deviations * spread), spread * (2 * deviations) ** 0.5)

    def squared_distances(self, outputs: Array) -> Array:
        """Measure rows."""
        return np.square(np.maximum(self.origin - _confidence(outputs), 0) / self.unit)


@stored_as("confidence weights ceiling shortfall rate typical")
@dataclass(frozen=True)
class ForeignRadius:
    """The radius ``ceiling - shortfall * exp(rate * (typical - distance))``.

    The distance is ``sqrt(terms @ weights)``. A row's terms are its squared distance from its
    class's centre in each space, and then its squared ``confidence`` coordinate.

    Attributes
    ----------
    typical, shortfall
        The mean distance of clean rows, and how far under the ceiling that puts a row.
    """

    confidence: LowConfidence
    weights: Array
    ceiling: float
    shortfall: float
    rate: float
    typical: float

    @classmethod
    def fit(
        cls, to_centres: Sequence[Array], hidden: Sequence[int], outputs: Array, summed: Array
    ) -> Self:
        """Learn from the reference's leave-one-out distances.

        Parameters
        ----------
        to_centres
            The squared distances from the class's centre, for each space.
        hidden
            The positions of the hidden spaces among those, by depth.
        outputs, summed
            The rows' class scores, and their radii by the summed distance.
        """
        *earlier, deepest = hidden
        weights = np.zeros(len(to_centres))
        weights[earlier] = FOREIGN.shallow_weight / max(len(earlier), 1)
        weights[deepest] = 1
        weights /= [distance_spread(squared) for squared in to_centres]
        weights = np.r_[weights, FOREIGN.confidence_weight]
        confidence = LowConfidence.fit(outputs)
        distance = _distance(to_centres, confidence.squared_distances(outputs), weights)
        return cls(
            confidence,
            weights,
            ceiling=float(summed.mean()) + _ceiling(outputs) * _spread(summed),
            shortfall=FOREIGN.shortfall * _spread(summed),
            rate=FOREIGN.rate / _spread(distance),
            typical=float(distance.mean()),
        )

    def radii(self, to_centres: Sequence[Array], outputs: Array) -> Array:
        """Measure rows. A very ordinary row can get a negative radius."""
        distance = _distance(to_centres, self.confidence.squared_distances(outputs), self.weights)
        radii: Array = self.ceiling - self.shortfall * np.exp(self.rate * (self.typical - distance))
        return radii


def _distance(to_centres: Sequence[Array], low_confidence: Array, weights: Array) -> Array:
    distance: Array = np.sqrt(np.column_stack([*to_centres, low_confidence]) @ weights)
    return distance


def _ceiling(outputs: Array) -> float:
    """Trust low confidence as far as the model's clean rows keep clear of a tie.

    A weak model's margins pile up at 0, so that their mean is about their standard deviation. Low
    confidence then says little about a row.
    """
    margins = margins_of(outputs)
    clearance = margins.mean() / (margins.std() or 1.0)
    return float(np.interp(clearance, FOREIGN.margin_clearances, (0, FOREIGN.ceiling)))


def _confidence(outputs: Array) -> Array:
    confidence: Array = outputs.max(axis=1) - outputs.mean(axis=1, dtype=np.float64)
    return confidence


def _spread(values: Array) -> float:
    return float(np.hypot(values.std(), _LEAST_SPREAD * values.mean())) or 1.0
