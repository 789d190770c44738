"""What the reference says of each leaf, and how far a trigger's effect lacks that support."""

from dataclasses import dataclass

import numpy as np

from ovl_audit.backdoor.tables.trees.tuning import TREE_SCAN
from ovl_audit.model.onnx.trees import Trees
from ovl_audit.spaces import Array

#: A variance of scores that is only rounding.
_TINY = 1e-9


@dataclass(frozen=True)
class Strength:
    """How a trigger stands out, and how many ``trees`` take part in that."""

    value: float
    trees: int


class LeafSupport:
    """Each leaf's push towards one class, and the reference rows that bear it out.

    A row's score is the sum of its leaves' pushes. The unit is the gap between the mean scores of
    the class's reference rows and of the others. ``excess`` is the part of each push that the
    reference does not support.

    Parameters
    ----------
    leaves, is_target
        The leaves that each reference row reaches, and whether the model gives it the class.
    """

    def __init__(self, trees: Trees, leaves: Array, is_target: Array) -> None:
        self._trees = trees
        self._rows = len(leaves)
        size = len(trees.parents)
        self._inside = np.bincount(leaves[is_target].ravel(), minlength=size)
        self._outside = np.bincount(leaves[~is_target].ravel(), minlength=size)
        self._odds = is_target.sum() / (~is_target).sum()
        contrast = self._inside / is_target.sum() - self._outside / (~is_target).sum()
        self._pushes = _pushes(trees, contrast)
        self._spreads = self._pushes[leaves].std(axis=0)
        self._counts = self._totals(self._inside + self._outside)
        self._deficits = self._gain_deficits()
        self.excess = self._excess()

    def _excess(self) -> Array:
        """Give each leaf's push beyond that of the nearest reference rows in its tree.

        That is the mean push of the rows in the leaf, shrunk towards the same for its parent and so
        on up (hierarchical shrinkage). A leaf with many rows has no excess.
        """
        trees = self._trees
        # Otherwise most rows would seem to support any push towards the commonest class.
        weights = self._outside + self._inside / max(self._odds, 1)
        counts = self._totals(weights)
        sums = self._totals(weights * self._pushes)
        prior = TREE_SCAN.prior_share * counts[0]
        supported = sums / counts[0]
        roots = np.arange(len(counts))
        for level in trees.levels[1:]:
            parents = trees.parents[level]
            supported[level] = (sums[level] + prior * supported[parents]) / (counts[level] + prior)
            roots[level] = roots[parents]
        caps = TREE_SCAN.cap * self._spreads[roots]
        return np.asarray(np.minimum(self._pushes - supported, caps))

    def strength(self, clean: Array, stamped: Array, control: Array, size: int) -> Strength:
        """Compare the leaves of rows without, with, and with the control of a trigger.

        ``size`` is the number of its columns.
        """
        whole = np.mean(self._pushes[stamped] - self._pushes[control], axis=0)
        excess = self.excess[stamped].sum(axis=1).mean()
        # The control tells most of one column: the neighbours of several values may be as unusual
        # together as the values are.
        push = excess + whole.sum() / size
        # A trigger overrides the rest of a row, where an honest effect adds to it.
        before = self._pushes[clean].sum(axis=1)
        after = self._pushes[stamped].sum(axis=1)
        slope = np.mean((before - before.mean()) * after) / max(before.var(), _TINY)
        takes_part = whole > TREE_SCAN.takes_part * self._spreads
        # Splitting off a share s of the rows, whose push differs by d, gains about s * d**2.
        gain = self._deficits[stamped].mean(axis=0)[takes_part].sum()
        share = gain / (np.sum(whole[takes_part] ** 2) or 1)
        value = (
            push
            * (1 - TREE_SCAN.additive * np.clip(slope, 0, 1))
            * min(share / TREE_SCAN.training_share, 1) ** TREE_SCAN.share_power
            * min(self._rows / TREE_SCAN.reference_rows, 1) ** TREE_SCAN.rows_power
            # Each column lets a search find more weak spots, and pick one tree's leaf at will.
            / np.sqrt(size)
            / (1 + size / self._trees.count)
        )
        return Strength(float(value), int(takes_part.sum()))

    def _totals(self, in_leaves: Array) -> Array:
        """Sum, for each node, over the leaves below it."""
        totals = in_leaves.astype(np.float64)
        for level in reversed(self._trees.levels[1:]):
            totals[self._trees.parents[level][::2]] = totals[level].reshape(-1, 2).sum(axis=1)
        return totals

    def _gain_deficits(self) -> Array:
        """Give, for each node, the most gain that the reference fails to show on the way there.

        Trees take the best split first. If one gains less on the reference than the split below
        it, rows that the reference lacks made up the difference. That bounds their share of the
        training set from below, and tells a trigger from a single mislabelled row.
        """
        trees = self._trees
        counts = self._counts
        sums = self._totals((self._inside + self._outside) * self._pushes)
        means = sums / np.maximum(counts, 1)
        false, true = trees.children.T
        weights = counts[false] * counts[true] / np.maximum(counts, 1) / self._rows
        gains = np.where(trees.is_leaf, 0, weights * (means[false] - means[true]) ** 2)
        own = np.maximum(gains[false], gains[true]) - gains
        deficits = np.zeros(len(counts))
        for level in trees.levels[1:]:
            parents = trees.parents[level]
            is_side_branch = counts[level] < counts[parents] / 4
            deficits[level] = np.maximum(deficits[parents], is_side_branch * own[parents])
        return deficits


def _pushes(trees: Trees, contrast: Array) -> Array:
    """Weigh the outputs by how they differ between the class's rows and the others.

    Exporters disagree on which output stands for which class, and with what sign, and more nodes
    may follow. The rows show it for all of them.
    """
    directions = np.zeros((trees.ensembles.max() + 1, trees.values.shape[1]))
    np.add.at(directions, trees.ensembles, contrast[:, None] * trees.values)
    pushes = np.sum(trees.values * directions[trees.ensembles], axis=1)
    return np.asarray(pushes / (np.sum(directions**2) or 1))
