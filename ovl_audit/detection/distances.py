"""Squared distances of a row from the reference, in one scaled space.

Each ``fit`` also gives every reference row's leave-one-out distance in closed form, so that the
same rows can calibrate the score. Its ``held_out`` argument is the rows as they would have been
scaled had they been left out.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import solve_triangular
from scipy.sparse import csr_array

from ovl_audit.detection.scaling import row_blocks
from ovl_audit.detection.tuning import ROW_SCORE
from ovl_audit.spaces import (
    Array,
)
from ovl_audit.stored_keys import stored_as

#: With this many classes of one row, a new class is nothing unusual.
MANY_SINGLETONS = 5

#: The neighbour search is exhaustive, so it runs over a sample. Wide spaces cost more and keep
#: fewer; their distances differ less anyway.
MAX_PROTOTYPES = 1000
MAX_WIDE_PROTOTYPES = 500
WIDE = 100
#: Keeps the products of the search finite in float32.
_SEARCH_LIMIT = 1e15
#: Rounding to float32 moves points off their line by less than this share of its length.
_OFF_LINE = 1e-6


@stored_as("whitening centres discounts")
@dataclass(frozen=True)
class ClassCentres:
    """Mahalanobis distance to the class mean, under one shrunk covariance for all classes.

    Attributes
    ----------
    centres
        The last is the overall mean. It serves the classes that the reference lacks.
    discounts
        Factors on squared distance. Rows lie farther from a mean of few rows by no fault of
        their own: from a mean of ``n``, by ``(n + 1) / n``.
    """

    whitening: Array
    centres: Array
    discounts: Array

    @classmethod
    def fit(cls, scaled: Array, held_out: Array, classes: Array) -> tuple[Self, Array]:
        """Fit to centred rows, and give each one's squared distance had it been left out."""
        counts = np.bincount(classes, minlength=classes.max() + 2)
        centres = class_sums(scaled, classes, len(counts)) / np.maximum(counts, 1)[:, None]
        residuals = scaled - centres[classes]
        whitening = whitening_matrix(residuals, ridge=ridge_for(*scaled.shape))

        size = counts[classes]
        singleton = size == 1
        others = np.maximum(size - 1, 1)
        from_others = held_out - centres[classes] + residuals / others[:, None]
        # A class of one row vanishes with it, and the row is measured from the mean of the rest.
        from_others[singleton] = held_out[singleton] + scaled[singleton] / (len(scaled) - 1)
        own = residuals @ whitening * np.sqrt(size / others)[:, None]
        squared = _held_out_squared_lengths(from_others @ whitening, own) * others / size

        new_class = _new_class_discount(squared[singleton], squared[~singleton])
        squared[singleton] *= new_class
        discounts = np.where(counts > 0, counts / (counts + 1), new_class)
        return cls(whitening, centres, discounts), squared

    def squared_distances(self, scaled: Array, classes: Array) -> Array:
        """Measure new rows."""
        known = np.minimum(classes, len(self.centres) - 1)
        white = (scaled - self.centres[known]) @ self.whitening
        squared: Array = squared_lengths(white) * self.discounts[known]
        return squared


@stored_as("whitening points")
@dataclass(frozen=True)
class NearestNeighbours:
    """Mean Mahalanobis distance to the nearest few of ``points``, a whitened reference sample."""

    whitening: Array
    points: Array

    @classmethod
    def fit(cls, scaled: Array, held_out: Array, rng: np.random.Generator) -> tuple[Self, Array]:
        """Fit to centred rows, and give each one's squared distance had it been left out."""
        rows, width = scaled.shape
        whitening = whitening_matrix(scaled, ridge=ROW_SCORE.neighbour_ridge)
        white = scaled @ whitening
        chosen = rng.permutation(rows)[: MAX_WIDE_PROTOTYPES if width > WIDE else MAX_PROTOTYPES]
        model = cls(whitening, white[chosen])
        itself = np.full(rows, -1)
        itself[chosen] = np.arange(len(chosen))
        own = white * np.sqrt(rows / (rows - 1))
        queries = held_out @ whitening
        lengths = [
            np.sqrt(_held_out_squared_lengths(queries - model.points[nearest], own))
            for nearest in model._nearest(queries, itself)
        ]
        return model, np.mean(lengths, axis=0) ** 2

    def squared_distances(self, scaled: Array) -> Array:
        """Measure new rows."""
        white = scaled @ self.whitening
        nearest = self._line.nearest(white) if self._line else self._nearest(white)
        total = sum(np.sqrt(squared_lengths(white - self.points[n])) for n in nearest)
        squared: Array = np.square(total / len(nearest))
        return squared

    @cached_property
    def _line(self) -> "_Line | None":
        return _Line.through(self.points)

    @cached_property
    def _search_matrix(self) -> Array:
        """Give the points as columns, with one more row, so a product gives q . p - |p|^2 / 2."""
        matrix = np.vstack([self.points.T, -squared_lengths(self.points) / 2])
        return np.ascontiguousarray(matrix, np.float32)

    def _nearest(self, white: Array, itself: Array | None = None) -> Array:
        """Find neighbours by rows, in float32. Callers measure the distances exactly."""
        width, count = self._search_matrix.shape
        queries = np.ones((len(white), width), np.float32)
        np.clip(white, -_SEARCH_LIMIT, _SEARCH_LIMIT, out=queries[:, :-1])
        nearest = np.empty((min(ROW_SCORE.neighbours, count - 1), len(white)), dtype=np.intp)
        for block in row_blocks(len(white), count):
            closeness = queries[block] @ self._search_matrix
            rows = np.arange(len(closeness))
            if itself is not None:
                among = itself[block] >= 0
                closeness[rows[among], itself[block][among]] = -np.inf
            for found in nearest:
                found[block] = closeness.argmax(axis=1)
                closeness[rows, found[block]] = -np.inf
        return nearest


@dataclass(frozen=True)
class _Line:
    """Points on a line, such as a regressor's outputs or two probabilities that sum to 1.

    A row's neighbours are then consecutive in ``order``, and one binary search among ``borders``
    finds the first of them.
    """

    direction: Array
    order: Array
    borders: Array

    @classmethod
    def through(cls, points: Array) -> Self | None:
        """Sort the points along their line, or give None if they are on none."""
        offsets = points - points[0]
        farthest = offsets[squared_lengths(offsets).argmax()]
        length = np.linalg.norm(farthest)
        count = ROW_SCORE.neighbours
        if not length or len(points) <= count:
            return None
        direction = farthest / length
        if np.abs(offsets - np.outer(offsets @ direction, direction)).max() > _OFF_LINE * length:
            return None
        along = points @ direction
        order = along.argsort()
        return cls(direction, order, (along[order[:-count]] + along[order[count:]]) / 2)

    def nearest(self, white: Array) -> Array:
        """Find neighbours by rows."""
        first = self.borders.searchsorted(white @ self.direction)
        nearest: Array = self.order[first + np.arange(ROW_SCORE.neighbours)[:, None]]
        return nearest


@stored_as("means spread weight")
@dataclass(frozen=True)
class Margin:
    """The gap between the two best class scores, as one more coordinate of a row.

    Clean rows far from their class's centre are mostly hard ones, with a small margin. Poisoned
    rows are far from it although the model is sure. So only a large margin adds distance.

    Attributes
    ----------
    means
        By class. The last serves the classes that the reference lacks.
    weight
        A factor on the squared coordinate.
    """

    means: Array
    spread: float
    weight: float = 1.0

    @classmethod
    def fit(cls, outputs: Array, classes: Array, weight: float = 1.0) -> tuple[Self, Array]:
        """Fit, and give each row's squared coordinate had it been left out of its class's mean."""
        margins = margins_of(outputs)
        count = classes.max() + 2
        prior = ROW_SCORE.margin_prior_rows
        sums = np.bincount(classes, margins, count) + prior * margins.mean()
        sizes = np.bincount(classes, minlength=count) + prior
        surplus = margins - (sums[classes] - margins) / (sizes[classes] - 1)
        # Margins that all but tie, such as saturated probabilities, must not magnify rounding.
        margin = cls(sums / sizes, float(surplus.std() + 0.01 * margins.mean()) or 1.0, weight)
        return margin, margin._squared(surplus)

    def squared_distances(self, outputs: Array, classes: Array) -> Array:
        """Measure new rows."""
        return self._squared(
            margins_of(outputs) - self.means[np.minimum(classes, len(self.means) - 1)]
        )

    def _squared(self, surplus: Array) -> Array:
        # Near the mean this rises by about one for each standard deviation.
        origin = ROW_SCORE.margin_origin
        squared: Array = np.maximum(surplus / self.spread + origin, 0) ** 2 / (2 * origin)
        return self.weight * squared


def distance_spread(squared: Array) -> float:
    """Give the unit in which squared distances of different kinds can be added up."""
    # The share of the mean keeps distances that all but tie from taking over.
    return float(squared.std() + 0.05 * squared.mean()) or 1.0


def whitening_matrix(residuals: Array, *, ridge: float) -> Array:
    """Give ``W`` with ``W W' = (R'R + ridge * m * I)^-1``, where ``m`` is the mean of diag(R'R)."""
    scatter = (residuals.T @ residuals).astype(np.float64)
    identity = np.eye(len(scatter))
    # Columns arrive with about unit variance, so the 1e-3 only matters if rows do not vary.
    scatter += ridge * max(scatter.trace() / len(scatter), 1e-3) * identity
    matrix: Array = solve_triangular(np.linalg.cholesky(scatter), identity, lower=True).T
    return matrix


def squared_lengths(vectors: Array) -> Array:
    """Give the squared Euclidean length of each row."""
    lengths: Array = np.vecdot(vectors, vectors)
    return lengths


def class_sums(matrix: Array, classes: Array, count: int) -> Array:
    """Add up the rows of each of ``count`` classes."""
    rows = len(classes)
    members = csr_array((np.ones(rows, matrix.dtype), (classes, np.arange(rows))), (count, rows))
    sums: Array = members @ matrix
    return sums


def ridge_for(rows: int, width: int) -> float:
    """Shrink in step with the sampling error of a covariance, which goes as this root."""
    return ROW_SCORE.class_ridge * min(math.sqrt(width / rows), 1.0)


def _held_out_squared_lengths(vectors: Array, own: Array) -> Array:
    """Measure whitened vectors as if the scatter lacked the matching row of ``own``.

    By the Sherman-Morrison formula, taking ``u u'`` out of a whitened scatter turns ``|v|^2``
    into ``|v|^2 + (u . v)^2 / (1 - |u|^2)``, so no refit is needed.
    """
    along = np.einsum("ij,ij->i", vectors, own)
    lengths: Array = squared_lengths(vectors) + along**2 / (1 - squared_lengths(own))
    return lengths


def _new_class_discount(singleton: Array, rest: Array) -> float:
    """Level new classes with the rest if they are common, lest they fill the tail of the scores."""
    if (
        len(singleton) < MANY_SINGLETONS
        or len(rest) < MANY_SINGLETONS
        or not (singleton.any() and rest.any())
    ):
        return 1.0
    return float(rest.mean() / singleton.mean())


def margins_of(outputs: Array) -> Array:
    """Give the gap between each row's two best class scores."""
    best = np.partition(outputs, -2, axis=1)[:, -2:].astype(np.float64)
    margins: Array = best[:, 1] - best[:, 0]
    return margins
