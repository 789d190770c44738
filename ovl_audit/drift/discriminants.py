"""Candidate scores that tell two samples apart, for a witness to choose from or blend.

Linear and quadratic discriminants see shifts of the first two moments. In the input space,
decision trees also see shifts confined to a range, a category or a mix of a few.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np
from sklearn.tree import DecisionTreeRegressor

from ovl_audit.drift.preprocessing import FULL_WIDTH, PrincipalAxes, WinsorisingScaler
from ovl_audit.drift.tuning import DRIFT_STATISTICS
from ovl_audit.spaces import Array, Matrix, SpaceKind

#: The trees see only this many columns, those that moved most.
_TREE_COLUMNS = 12
_RANDOM_TREES = 6
#: Rows are scored in blocks of this many values, to bound memory.
_BLOCK_VALUES = 1_000_000


@dataclass(frozen=True)
class Discriminants:
    """Maps rows to one column for each candidate score, higher for rows like the current ones."""

    scaler: WinsorisingScaler
    quadratic: QuadraticScores
    trees: TreeScores | None

    @classmethod
    def fit(
        cls, reference: Matrix, current: Matrix, kind: SpaceKind, rng: np.random.Generator
    ) -> Self:
        """Learn every score from a sample of each side."""
        scaler, values = WinsorisingScaler.fit(np.concatenate([reference, current]), kind, rng)
        sides = values[: len(reference)], values[len(reference) :]
        moments = Moments.of(*sides)
        quadratic = QuadraticScores.fit(*sides, moments, PrincipalAxes.fit(values, rng))
        if kind != "input":
            return cls(scaler, quadratic, None)
        trees = TreeScores.fit(values, len(reference), moments, int(rng.integers(2**31)))
        return cls(scaler, quadratic, trees)

    def __call__(self, rows: Matrix) -> Array:
        step = max(1, _BLOCK_VALUES // rows.shape[1])
        return np.vstack([self._block(rows[at : at + step]) for at in range(0, len(rows), step)])

    def _block(self, rows: Matrix) -> Array:
        values = self.scaler(rows)
        scores = self.quadratic(values).astype(float)
        return scores if self.trees is None else np.hstack([scores, self.trees(values)])


@dataclass(frozen=True)
class Moments:
    """How each standardised column moved: ``gap`` in its mean and ``spread`` in its mean square.

    ``noise`` is the standard error of a gap between means, for a feature of unit variance.
    """

    origin: Array
    gap: Array
    spread: Array
    noise: float

    @classmethod
    def of(cls, reference: Matrix, current: Matrix) -> Self:
        """Compare two samples."""
        origin = reference.mean(axis=0)
        return cls(
            origin,
            current.mean(axis=0) - origin,
            _mean_square(current) - _mean_square(reference),
            (1 / len(reference) + 1 / len(current)) ** 0.5,
        )


@dataclass(frozen=True)
class QuadraticScores:
    """Scores of the form ``x @ linear + x**2 @ diagonal + ((x - origin) @ basis)**2 @ rotated``."""

    linear: Matrix
    diagonal: Matrix
    origin: Array
    basis: Matrix
    rotated: Matrix

    @classmethod
    def fit(cls, reference: Matrix, current: Matrix, moments: Moments, axes: PrincipalAxes) -> Self:
        """Learn every score from standardised rows, given the axes of both samples together."""
        basis, after = _common_axes(reference, current, axes)
        gap = moments.gap
        sparse_gap = _hard_threshold(moments.gap, moments.noise)
        change = (1 - 1 / after) / 2
        edge = DRIFT_STATISTICS.spectrum_edge * moments.noise * len(after) ** 0.5
        clear = np.abs(np.log(after)) > edge
        nothing = np.zeros_like(gap)
        discriminants = [
            gap,
            sparse_gap,
            _solve(axes, sparse_gap, DRIFT_STATISTICS.light_ridge),
            _solve(axes, gap, DRIFT_STATISTICS.light_ridge),
            _solve(axes, gap, DRIFT_STATISTICS.heavy_ridge),
        ]
        scores: list[tuple[Array, Array, Array]] = [
            *((weights, nothing, 0 * change) for weights in discriminants),
            # Radii: outward and inward, the same whitened, and where the spread moved.
            (nothing, nothing + 1, 0 * change),
            (nothing, nothing - 1, 0 * change),
            (nothing, nothing, np.ones_like(change)),
            (nothing, nothing, -1 / after),
            (nothing, _hard_threshold(moments.spread, 2**0.5 * moments.noise), 0 * change),
            # Gaussian likelihood ratios: along every axis, and along those that clearly changed.
            (basis @ (gap @ basis / after), nothing, change),
            (basis @ (gap @ basis / after * clear), nothing, change * clear),
        ]
        linear, diagonal, rotated = (
            np.column_stack(part).astype(np.float32) for part in zip(*scores, strict=True)
        )
        return cls(linear, diagonal, moments.origin, basis, rotated)

    def __call__(self, values: Matrix) -> Matrix:
        along = values @ self.basis - self.origin @ self.basis
        scores: Matrix = values @ self.linear + values**2 @ self.diagonal + along**2 @ self.rotated
        return scores


@dataclass(frozen=True)
class TreeScores:
    """One small greedy tree, and the mean of a few deep randomised ones, on the same columns."""

    columns: Array
    greedy: DecisionTreeRegressor
    randomised: tuple[DecisionTreeRegressor, ...]

    @classmethod
    def fit(cls, values: Matrix, references: int, moments: Moments, seed: int) -> Self:
        """Learn from standardised rows, of which the first ``references`` are the reference."""
        columns = _most_moved(values[:references], values[references:], moments)
        chosen = np.asfortranarray(values[:, columns])
        sizes = [references, len(values) - references]
        target = np.repeat([-1.0, 1.0], sizes)
        weight = np.repeat(np.reciprocal(sizes, dtype=float), sizes)
        leaf = max(1, round(min(sizes) ** 0.5 / 4))

        def grow(**options: int | str) -> DecisionTreeRegressor:
            tree = DecisionTreeRegressor(min_samples_leaf=leaf, **options)
            return tree.fit(chosen, target, sample_weight=weight, check_input=False)

        # Wider rows are not tables, and get no deep trees.
        count = _RANDOM_TREES if 1 < values.shape[1] <= FULL_WIDTH else 0
        return cls(
            columns,
            grow(max_leaf_nodes=10, max_depth=5, random_state=seed),
            tuple(
                grow(
                    splitter="random",
                    max_features=min(4, len(columns)),
                    max_leaf_nodes=64,
                    random_state=seed + index,
                )
                for index in range(count)
            ),
        )

    def __call__(self, values: Matrix) -> Array:
        chosen = np.ascontiguousarray(values[:, self.columns])
        scores = [self.greedy.predict(chosen, check_input=False)]
        if self.randomised:
            votes = [tree.predict(chosen, check_input=False) for tree in self.randomised]
            scores.append(np.mean(votes, axis=0))
        return np.column_stack(scores)


def _mean_square(values: Matrix) -> Array:
    squares: Array = np.einsum("ij,ij->j", values, values) / len(values)
    return squares


def _hard_threshold(moves: Array, noise: float) -> Array:
    """Zero the moves that the largest of so many errors could explain, but never the largest."""
    sizes = np.abs(moves)
    limit = min(noise * (2 * np.log(2 * len(moves))) ** 0.5, sizes.max())
    return np.where(sizes >= limit, moves, 0)


def _solve(axes: PrincipalAxes, gap: Array, ridge: float) -> Array:
    """Apply the inverse covariance, taking the directions without an axis as equal."""
    along = gap @ axes.directions
    weights: Array = axes.directions @ (along / (axes.variances + ridge))
    if axes.rest is not None:
        weights += (gap - axes.directions @ along) / (axes.rest + ridge)
    return weights


def _common_axes(reference: Matrix, current: Matrix, axes: PrincipalAxes) -> tuple[Matrix, Array]:
    """Find a basis that whitens the reference and decorrelates the current rows.

    Also gives the variances of the current rows in it.
    """
    whitening = axes.directions / np.sqrt(axes.variances + DRIFT_STATISTICS.light_ridge)
    rank = whitening.shape[1]
    covariances = []
    for values in (reference, current):
        along = values @ whitening
        along -= along.mean(axis=0)
        prior = DRIFT_STATISTICS.covariance_prior * rank + 1
        covariances.append((along.T @ along + prior * np.eye(rank)) / (len(along) + prior))
    inverse_root = np.linalg.inv(np.linalg.cholesky(covariances[0])).T
    after, rotation = np.linalg.eigh(inverse_root.T @ covariances[1] @ inverse_root)
    return (whitening @ inverse_root @ rotation).astype(np.float32), after


def _most_moved(reference: Matrix, current: Matrix, moments: Moments) -> Array:
    moves = np.maximum(np.abs(moments.gap), np.abs(moments.spread) / 2**0.5)
    if _TREE_COLUMNS < len(moves) <= FULL_WIDTH:
        products = current.T @ current / len(current) - reference.T @ reference / len(reference)
        moves = np.maximum(moves, DRIFT_STATISTICS.product_discount * np.abs(products).max(axis=1))
    return np.sort(np.argsort(-moves, kind="stable")[:_TREE_COLUMNS])
