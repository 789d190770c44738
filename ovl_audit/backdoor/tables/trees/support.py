"""What the reference says of each leaf: how far its push towards a class is borne out by rows."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ovl_audit.backdoor.tables.trees.tuning import TREES
from ovl_audit.model.onnx.trees import Trees
from ovl_audit.spaces import Array


@dataclass(frozen=True)
class LeafSupport:
    """Each leaf's push towards one class, in the model and according to the reference.

    A row's score is the sum of its leaves' pushes. The mean score of the class's reference rows is
    1 above that of the others.

    Attributes
    ----------
    pushes
        As in the model.
    supported
        The mean push of the reference rows in the leaf, shrunk towards the same mean for its
        parent, and so on up the tree (hierarchical shrinkage, Agarwal et al., 2022). A leaf with
        many rows keeps its push, and an empty one takes that of the nearest rows.
    counts
        The reference rows that reach each node.
    boundary
        The score above which the reference has as many rows as it has in the class.
    """

    pushes: Array
    supported: Array
    counts: Array
    boundary: float

    @classmethod
    def of(cls, trees: Trees, leaves: Array, is_target: Array) -> Self:
        """Measure it from the leaves that the reference's rows reach, and which have the class."""
        size = len(trees.parents)
        inside = np.bincount(leaves[is_target].ravel(), minlength=size)
        outside = np.bincount(leaves[~is_target].ravel(), minlength=size)
        pushes = _pushes(trees, inside / is_target.sum() - outside / (~is_target).sum())
        counts = inside + outside
        sums = counts * pushes
        for level in reversed(trees.levels[1:]):
            np.add.at(counts, trees.parents[level], counts[level].copy())
            np.add.at(sums, trees.parents[level], sums[level].copy())
        prior = TREES.prior_share * len(leaves)
        supported = sums / len(leaves)
        for level in trees.levels[1:]:
            above = supported[trees.parents[level]]
            supported[level] = (sums[level] + prior * above) / (counts[level] + prior)
        boundary = np.quantile(pushes[leaves].sum(axis=1), 1 - is_target.mean())
        return cls(pushes, supported, counts, float(boundary))

    @property
    def excess(self) -> Array:
        """The part of each leaf's push that the reference does not support."""
        return np.asarray(self.pushes - self.supported)


def _pushes(trees: Trees, contrast: Array) -> Array:
    """Weigh the outputs by how they differ between the class's rows and the others.

    Exporters disagree on which output stands for which class, and with what sign, and more nodes
    may follow. The rows show it for all of them.
    """
    directions = np.zeros((trees.ensembles.max() + 1, trees.values.shape[1]))
    np.add.at(directions, trees.ensembles, contrast[:, None] * trees.values)
    pushes = np.sum(trees.values * directions[trees.ensembles], axis=1)
    return np.asarray(pushes / (np.sum(directions**2) or 1))
