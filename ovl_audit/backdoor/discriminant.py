"""Recognises a trigger by its effect on a model's last hidden layers.

A scan's pixels may differ from those of the true trigger, but both set off the same neurons. So a
linear discriminant between clean rows and rows with the scan's trigger also finds the true one. In
the input and the early layers it would learn the scan's own pixels.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ovl_audit.rows import Rows
from ovl_audit.spaces import Array
from ovl_audit.stored_keys import stored_as

_FOLDS = 5


@dataclass(frozen=True)
class DiscriminantTuning:
    """Set on ten of the zoo's models, of which none is in its "fresh" set."""

    #: How many of the last hidden layers are read.
    layers: int = 2
    #: The ridge, as a share of the mean variance.
    shrinkage: float = 0.2
    #: No threshold is lower than this. Where the sides lie far apart, it leaves room for drift.
    min_threshold: float = 1 / 3


DISCRIMINANT = DiscriminantTuning()


@stored_as("spaces weights offset")
@dataclass(frozen=True)
class Discriminant:
    """A linear score, whose mean is about 0 for clean rows and 1 for those with the trigger."""

    spaces: tuple[str, ...]
    weights: Array
    offset: float

    @classmethod
    def fit(
        cls, spaces: tuple[str, ...], clean: Rows, stamped: Rows, origins: Array
    ) -> tuple[Self, Array, Array]:
        """Learn from both sides. ``origins`` are the stamped rows' places in ``clean``.

        Returns
        -------
        The mean of several folds' discriminants. Then the scores of the clean and of the stamped
        rows, each from a fold that saw that row in neither form.
        """
        usual = _joined(clean, spaces)
        changed = _joined(stamped, spaces)
        folds = np.arange(len(usual)) % _FOLDS
        folds[origins] = np.arange(len(origins)) % _FOLDS
        scores = np.zeros(len(usual))
        stamped_scores = np.zeros(len(changed))
        weights = np.zeros(usual.shape[1])
        offset = 0.0
        for fold in range(_FOLDS):
            held = folds == fold
            own, start = _direction(usual[~held], changed[~held[origins]])
            scores[held] = usual[held] @ own - start
            stamped_scores[held[origins]] = changed[held[origins]] @ own - start
            weights += own / _FOLDS
            offset += start / _FOLDS
        return cls(spaces, weights, offset), scores, stamped_scores

    def score(self, rows: Rows) -> Array:
        """Score rows that have their features."""
        return np.asarray(_joined(rows, self.spaces) @ self.weights - self.offset)


def _joined(rows: Rows, spaces: tuple[str, ...]) -> Array:
    return np.hstack([rows.features[space] for space in spaces], dtype=np.float64)


def _direction(clean: Array, stamped: Array) -> tuple[Array, float]:
    """Give Fisher's weights under the clean rows' covariance, and those rows' mean score."""
    centre = clean.mean(axis=0)
    spread = np.sqrt(clean.var(axis=0) + stamped.var(axis=0))
    # Nearly constant features would otherwise drown the rest.
    scale = spread + (0.1 * spread.mean() or 1.0)
    scaled = (clean - centre) / scale
    shift = (stamped.mean(axis=0) - centre) / scale
    covariance = scaled.T @ scaled / len(scaled)
    ridge = DISCRIMINANT.shrinkage * covariance.diagonal().mean() + 1e-9
    direction = np.linalg.solve(covariance + ridge * np.eye(len(covariance)), shift)
    weights = direction / (direction @ shift or 1.0) / scale
    return weights, float(centre @ weights)
