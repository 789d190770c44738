"""Honest stand-ins for the model. Fitted to the reference alone, they have met no trigger."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from sklearn.ensemble import RandomForestClassifier

from ovl_audit.backdoor.column_matrix import ColumnMatrix, readable_fields
from ovl_audit.backdoor.trial import CleanRows, Trial
from ovl_audit.backdoor.trigger import Rate
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array, Matrix

#: These bound the probe's cost. Wider inputs get a Gaussian random projection.
_PROBE_ROWS = 4000
_PROBE_WIDTH = 256
#: The ridge, as a share of the mean variance. It keeps the covariance invertible with few rows.
_SHRINKAGE = 0.2
#: A small forest, since one is fitted for each trial.
_TREES = 24
_LEAF_ROWS = 3


def forest_flips(taught: CleanRows, trial: Trial, rng: np.random.Generator) -> Rate:
    """Count a trigger's flips on a random forest that learned the classes in ``taught``."""
    tried = trial.tried.rows
    target = trial.flips.target
    both = Rows.concat([tried, trial.trigger.apply(tried)])
    table = ColumnMatrix.of(taught.rows, both, readable_fields(taught.rows), min_rows=len(both))
    # Trees work in float32, which must not overflow.
    clean, asked = (side.clip(-1e30, 1e30) for side in (table.clean, table.suspects))
    forest = RandomForestClassifier(
        _TREES, min_samples_leaf=_LEAF_ROWS, random_state=int(rng.integers(2**31))
    ).fit(clean, taught.classes[: len(clean)])
    before, after = np.split(forest.predict(asked), 2)
    return Rate.of(after != before if target is None else after == target)


@dataclass(frozen=True)
class LinearProbe:
    """Shrunk linear discriminant analysis of the input, fitted to the model's reference answers.

    It has met no trigger, so it says which class a row looks like. ``shares`` holds how often it
    gives each class to reference rows. scikit-learn's LDA computes a covariance for each class,
    which is slower, and refuses a reference with one row for each class.
    """

    weights: Array
    offsets: Array
    shares: Array

    @classmethod
    def fit(cls, rows: Matrix, classes: Array, count: int, rng: np.random.Generator) -> Self:
        """Learn from reference rows and their codes, out of ``count`` classes."""
        rows = rows[:_PROBE_ROWS]
        classes = classes[:_PROBE_ROWS]
        width = rows.shape[1]
        basis = (
            np.eye(width, dtype=np.float32)
            if width <= _PROBE_WIDTH
            else rng.standard_normal((width, _PROBE_WIDTH), np.float32)
        )
        points = (rows @ basis).astype(np.float64)
        sizes = np.bincount(classes, minlength=count)
        means = np.zeros((count, points.shape[1]))
        np.add.at(means, classes, points)
        means /= np.maximum(sizes, 1)[:, None]
        residuals = points - means[classes]
        covariance = residuals.T @ residuals / len(points)
        ridge = _SHRINKAGE * covariance.diagonal().mean() + 1e-9
        directions = np.linalg.solve(covariance + ridge * np.eye(len(covariance)), means.T)
        offsets = np.log(np.maximum(sizes, 1)) - np.sum(means.T * directions, axis=0) / 2
        offsets[sizes == 0] = -np.inf
        fitted = np.argmax(points @ directions + offsets, axis=1)
        shares = np.bincount(fitted, minlength=count) / len(fitted)
        return cls((basis @ directions).astype(np.float32), offsets, shares)

    def predict(self, rows: Matrix) -> Array:
        """Give each row's class code."""
        return np.asarray(np.argmax(rows @ self.weights + self.offsets, axis=1))
