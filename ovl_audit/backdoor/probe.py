"""Says which class a row looks like. Fitted to the reference alone, it has met no trigger."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ovl_audit.spaces import Array, Matrix

#: These bound the probe's cost. Wider inputs get a Gaussian random projection.
_PROBE_ROWS = 4000
_PROBE_WIDTH = 256
#: The ridge, as a share of the mean variance. It keeps the covariance invertible with few rows.
_SHRINKAGE = 0.2


@dataclass(frozen=True)
class LinearProbe:
    """Shrunk linear discriminant analysis of the input, fitted to the model's reference answers.

    ``shares`` holds how often it gives each class to reference rows. scikit-learn's LDA computes a
    covariance for each class, which is slower, and refuses a reference with one row for each class.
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
