"""Predicts the model's loss on a row without its label.

A classifier's is the error rate that isotonic calibration gives its confidence, as in CBPE. For a
model without scores, a small forest learns the loss from the row's features and the model's answer.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.isotonic import IsotonicRegression
from sklearn.utils.extmath import randomized_svd

from ovl_audit.performance.task import Task
from ovl_audit.performance.tuning import ESTIMATE
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array, Matrix
from ovl_audit.stored_keys import stored_as

#: A wider space is cut to its leading principal components, which keeps the forest quick.
_MAX_COLUMNS = 48
_COMPONENTS = 12
#: Rows that fit one fold's trees or the components. Only a mean loss is needed, so few will do.
_FIT_ROWS = 4_000
_TREES_A_FOLD = 6


@stored_as("space axes")
@dataclass(frozen=True)
class Projection:
    """One space as the forest sees it: whole, or along its principal ``axes``."""

    space: str
    axes: Matrix | None

    @classmethod
    def fit(cls, space: str, matrix: Matrix, seed: int) -> Self:
        """Find the axes, if the space needs any."""
        if matrix.shape[1] <= _MAX_COLUMNS:
            return cls(space, None)
        rows = matrix[:_FIT_ROWS]
        axes = randomized_svd(rows - rows.mean(axis=0), _COMPONENTS, n_iter=1, random_state=seed)[2]
        return cls(space, np.ascontiguousarray(axes.T, np.float32))


def describe(projections: tuple[Projection, ...], rows: Rows, task: Task) -> Matrix:
    """Give the columns that the loss is predicted from, for rows with coded predictions.

    A classifier's confidence comes last.
    """
    parts = [
        rows.features[p.space] if p.axes is None else rows.features[p.space] @ p.axes
        for p in projections
    ]
    if rows.probabilities is not None and (task.threshold is not None or task.is_logged):
        # The predicted class need not be the likeliest.
        is_own = rows.require("predicted")[:, None] == np.arange(rows.probabilities.shape[1])
        parts.append(np.sum(rows.probabilities * is_own, axis=1, keepdims=True))
    elif rows.probabilities is not None:
        parts.append(rows.probabilities.max(axis=1, keepdims=True))
    return np.nan_to_num(np.hstack(parts, dtype=np.float32))


@stored_as("roots column threshold children value depth")
@dataclass(frozen=True)
class Forest:
    """Regression trees as arrays over all their nodes, which can be saved without pickle.

    A leaf is its own child on both sides.
    """

    roots: Array
    column: Array
    threshold: Array
    children: Array
    value: Array
    depth: int

    @classmethod
    def fit(
        cls,
        matrix: Matrix,
        losses: Array,
        seed: int,
        *,
        trees: int = _TREES_A_FOLD,
        weights: Array | None = None,
    ) -> Self:
        """Grow extremely randomised trees."""
        forest = ExtraTreesRegressor(trees, min_samples_leaf=ESTIMATE.leaf_rows, random_state=seed)
        forest.fit(matrix, losses, weights)
        grown = [estimator.tree_ for estimator in forest.estimators_]
        roots = np.cumsum([0, *(tree.node_count for tree in grown[:-1])])
        children = []
        for tree, root in zip(grown, roots, strict=True):
            pairs = np.column_stack([tree.children_left, tree.children_right])
            children.append(root + np.where(pairs < 0, np.arange(tree.node_count)[:, None], pairs))
        return cls(
            roots,
            np.concatenate([tree.feature for tree in grown]).clip(0).astype(np.int32),
            np.concatenate([tree.threshold for tree in grown]),
            np.concatenate(children).astype(np.int32),
            np.concatenate([tree.value.ravel() for tree in grown]),
            max(int(tree.max_depth) for tree in grown),
        )

    def predict(self, matrix: Matrix) -> Array:
        """Give the mean over the trees of the leaf that each row reaches."""
        nodes = np.tile(self.roots, (len(matrix), 1))
        rows = np.arange(len(matrix))[:, None]
        for _ in range(self.depth):
            right = matrix[rows, self.column[nodes]] > self.threshold[nodes]
            nodes = self.children[nodes, right.view(np.int8)]
        return np.asarray(self.value[nodes].mean(axis=1))


@stored_as("forest curves")
@dataclass(frozen=True)
class LossModel:
    """The loss as learned from one part of the reference.

    Attributes
    ----------
    forest
        For a model that gives no scores. Earlier releases fitted one beside the curves.
    curves
        Map a predicted class to the confidences and error rates of its calibration curve. The one
        under -1 serves all other classes.
    """

    forest: Forest | None
    curves: dict[int, tuple[Array, Array]]

    @classmethod
    def fit(cls, matrix: Matrix, rows: Rows, losses: Array, *, scored: bool, seed: int) -> Self:
        """Learn from labelled rows in random order. ``scored`` says that they have a confidence."""
        if not scored:
            return cls(Forest.fit(matrix[:_FIT_ROWS], losses[:_FIT_ROWS], seed), {})
        predicted = rows.require("predicted")
        confidence = matrix[:, -1].astype(float)
        common = np.flatnonzero(np.bincount(predicted) >= ESTIMATE.curve_rows)
        curves = {}
        for code in (-1, *common.tolist()):
            chosen = (predicted == code) | (code < 0)
            curve = IsotonicRegression(increasing=False).fit(confidence[chosen], losses[chosen])
            curves[code] = (curve.X_thresholds_, curve.y_thresholds_)
        return cls(None, curves)

    def predict(self, matrix: Matrix, predicted: Array) -> Array:
        """Give each row's expected loss."""
        estimates = [self.forest.predict(matrix)] if self.forest else []
        if self.curves:
            calibrated = np.empty(len(matrix))
            for code, curve in sorted(self.curves.items()):
                chosen = (predicted == code) | (code < 0)
                calibrated[chosen] = np.interp(matrix[chosen, -1], *curve)
            estimates.append(calibrated)
        return np.asarray(np.mean(estimates, axis=0))
