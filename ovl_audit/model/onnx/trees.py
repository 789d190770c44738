"""Reads the splits of a graph's tree ensembles, and follows rows through them.

LightGBM, XGBoost, CatBoost and scikit-learn are all exported as TreeEnsembleClassifier or
TreeEnsembleRegressor. TreeEnsemble replaces both from opset 5 of ``ai.onnx.ml``.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import onnx
from onnx import numpy_helper

from ovl_audit.errors import InputError
from ovl_audit.model.onnx.graph import Graph
from ovl_audit.model.onnx.operators import TREES
from ovl_audit.spaces import Array

#: In the order of TreeEnsemble's codes.
_MODES = ("LEQ", "LT", "GTE", "GT", "EQ", "NEQ", "MEMBER")
_MEMBER = _MODES.index("MEMBER")
#: For each mode, whether a value below, at or above the threshold, or NaN, takes the true branch.
_IS_TRUE = np.array(
    [[1, 1, 0, 0], [1, 0, 0, 0], [0, 1, 1, 0], [0, 0, 1, 0], [0, 1, 0, 0], [1, 0, 1, 1], [0] * 4],
    bool,
)
#: A file may use one node in many places, so a small one could unfold without end.
_MAX_NODES = 20_000_000
_MAX_DEPTH = 10_000


@dataclass(frozen=True)
class _Nodes:
    """One operator's nodes in the order of its file. See :class:`Trees` for the attributes."""

    roots: Array
    children: Array
    features: Array
    modes: Array
    thresholds: Array
    missing_is_true: Array
    members: Array
    values: Array


@dataclass(frozen=True)
class Trees:
    """The nodes of some ensembles, level by level. The first level holds the roots.

    Attributes
    ----------
    levels
        The nodes at each depth.
    parents, children
        Each node's parent, and its false and its true child. They are -1 where there is none.
    features
        What each node tests, as a column of all the ensembles' inputs side by side.
    members
        The sets that nodes test, as complex numbers: a node, plus one of its members times i.
        Such a node has its number in that list in place of a threshold.
    values
        Nodes by outputs: what a leaf adds to each output of its ensemble.
    ensembles
        The ensemble that each node belongs to.
    """

    levels: tuple[slice, ...]
    parents: Array
    children: Array
    features: Array
    modes: Array
    thresholds: Array
    missing_is_true: Array
    members: Array
    values: Array
    ensembles: Array

    @classmethod
    def read(cls, operators: Sequence[onnx.NodeProto], offsets: Mapping[str, int]) -> Self:
        """Join some operators. ``offsets`` gives the first column of each one's input tensor."""
        parts = [_nodes(each) for each in operators]
        sizes = [len(part.modes) for part in parts]
        starts = np.cumsum([0, *sizes])[:-1]
        placed = list(zip(parts, starts, strict=True))
        order, levels, parents, children = _unfolded(
            np.concatenate([part.roots + start for part, start in placed]),
            np.vstack([np.where(p.children < 0, -1, p.children + start) for p, start in placed]),
        )
        ensembles = np.repeat(np.arange(len(parts)), sizes)[order]
        first_columns = np.array([offsets[each.input[0]] for each in operators])
        width = max(part.values.shape[1] for part in parts)
        values = [np.pad(p.values, ((0, 0), (0, width - p.values.shape[1]))) for p in parts]
        modes = np.concatenate([part.modes for part in parts])[order]
        thresholds = np.concatenate([part.thresholds for part in parts])[order]
        return cls(
            levels=levels,
            parents=parents,
            children=children,
            features=np.concatenate([p.features for p in parts])[order] + first_columns[ensembles],
            modes=modes,
            thresholds=np.where(modes == _MEMBER, order, thresholds),
            missing_is_true=np.concatenate([part.missing_is_true for part in parts])[order],
            members=np.concatenate([part.members + start for part, start in placed]),
            values=np.vstack(values)[order],
            ensembles=ensembles,
        )

    @property
    def count(self) -> int:
        """How many trees there are."""
        return int(self.levels[0].stop)

    @property
    def is_leaf(self) -> Array:
        """Marks the leaves."""
        return np.asarray(self.children[:, 0] < 0)

    def is_true(self, nodes: Array, values: Array) -> Array:
        """Tell whether each value takes the true branch of its node. The two are broadcast."""
        thresholds = self.thresholds[nodes]
        modes = self.modes[nodes]
        is_missing = np.isnan(values)
        side = (values >= thresholds).astype(np.uint8) + (values > thresholds)
        found = _IS_TRUE[modes, np.where(is_missing, 3, side)]
        if len(self.members):
            found |= (modes == _MEMBER) & np.isin(thresholds + 1j * values, self.members)
        return np.asarray(found | (is_missing & self.missing_is_true[nodes]))

    def tested_values(self, nodes: Array) -> tuple[Array, Array]:
        """Give the numbers that some nodes compare with, and those that they test for equality."""
        modes = self.modes[nodes]
        thresholds = self.thresholds[nodes]
        members = self.members.imag[np.isin(self.members.real, thresholds[modes == _MEMBER])]
        exact = thresholds[(modes >= _MODES.index("EQ")) & (modes != _MEMBER)]
        exact = np.union1d(exact, members)
        return np.union1d(thresholds[modes != _MEMBER], exact), exact

    def leaves(self, features: Array) -> Array:
        """Give the leaf that each row reaches in each tree: rows by trees."""
        reached = np.tile(np.arange(self.count), len(features))
        is_split = ~self.is_leaf
        moving = np.flatnonzero(is_split[reached])
        while len(moving):
            nodes = reached[moving]
            values = features[moving // self.count, self.features[nodes]]
            nodes = self.children[nodes, self.is_true(nodes, values).view(np.uint8)]
            reached[moving] = nodes
            moving = moving[is_split[nodes]]
        return reached.reshape(len(features), self.count)

    def paths(self, leaves: Array) -> tuple[Array, Array, Array]:
        """List every step to some leaves: its leaf's place, its node, and the branch taken."""
        places = np.arange(len(leaves))
        nodes = leaves
        steps = [(places[:0], nodes[:0], np.zeros(0, bool))]
        while (has_parent := self.parents[nodes] >= 0).any():
            places = places[has_parent]
            below = nodes[has_parent]
            nodes = self.parents[below]
            steps.append((places, nodes, self.children[nodes, 1] == below))
        places, nodes, branches = map(np.concatenate, zip(*steps, strict=True))
        return places, nodes, branches


def tree_operators(graph: Graph) -> list[onnx.NodeProto]:
    """List the ensembles of the top-level graph that read the data and lead to an output."""
    used = dict.fromkeys(name for output in graph.outputs for name in graph.ancestors(output))
    found = [graph.producers[name] for name in used if graph.operator(name) in TREES]
    return list({tuple(node.output): node for node in found}.values())


def _nodes(operator: onnx.NodeProto) -> _Nodes:
    given: dict[str, Any] = {}
    for entry in operator.attribute:
        value = onnx.helper.get_attribute_value(entry)
        is_tensor = isinstance(value, onnx.TensorProto)
        name = entry.name.removesuffix("_as_tensor")
        given[name] = numpy_helper.to_array(value) if is_tensor else np.array(value)
    if not len(given.get("nodes_missing_value_tracks_true", ())):
        given["nodes_missing_value_tracks_true"] = np.zeros(len(given["nodes_modes"]))
    if operator.op_type == "TreeEnsemble":
        return _indexed_nodes(given)
    return _numbered_nodes(given, "class" if operator.op_type.endswith("Classifier") else "target")


def _numbered_nodes(given: Mapping[str, Array], output: str) -> _Nodes:
    """Read the older operators, whose nodes and leaves have a tree's number and their own."""
    trees = given["nodes_treeids"]
    keys = trees + 1j * given["nodes_nodeids"]
    order = np.argsort(keys)

    def places(trees: Array, numbers: Array) -> Array:
        found = np.searchsorted(keys[order], trees + 1j * numbers)
        return np.asarray(order[found.clip(max=len(order) - 1)])

    names, codes = np.unique(given["nodes_modes"], return_inverse=True)
    is_leaf = (names == b"LEAF")[codes]
    modes = [0 if n == b"LEAF" else _MODES.index(n.decode().removeprefix("BRANCH_")) for n in names]
    children = [places(trees, given[f"nodes_{side}nodeids"]) for side in ("false", "true")]
    outputs = given[f"{output}_ids"]
    leaves = places(given[f"{output}_treeids"], given[f"{output}_nodeids"])
    values = np.zeros((len(trees), outputs.max() + 1), np.float32)
    np.add.at(values, (leaves, outputs), given[f"{output}_weights"])
    return _Nodes(
        roots=np.unique(trees, return_index=True)[1],
        children=np.where(is_leaf[:, None], -1, np.column_stack(children)),
        features=np.where(is_leaf, 0, given["nodes_featureids"]),
        modes=np.array(modes)[codes],
        thresholds=given["nodes_values"].astype(np.float64),
        missing_is_true=given["nodes_missing_value_tracks_true"] != 0,
        members=np.zeros(0, complex),
        values=values,
    )


def _indexed_nodes(given: Mapping[str, Array]) -> _Nodes:
    """Read TreeEnsemble, which lists its leaves apart. Here they follow the other nodes."""
    splits = len(given["nodes_modes"])
    outputs = given["leaf_targetids"]
    after = (0, len(outputs))
    children = [
        given[f"nodes_{side}nodeids"] + splits * (given[f"nodes_{side}leafs"] != 0)
        for side in ("false", "true")
    ]
    values = np.zeros((splits + len(outputs), outputs.max() + 1), np.float32)
    values[splits + np.arange(len(outputs)), outputs] = given["leaf_weights"]
    listed = given.get("membership_values", np.zeros(0)).astype(np.float64)
    is_end = np.isnan(listed)
    owners = np.flatnonzero(given["nodes_modes"] == _MEMBER)[np.cumsum(is_end)[~is_end]]
    return _Nodes(
        roots=given["tree_roots"],
        children=np.pad(np.column_stack(children), (after, (0, 0)), constant_values=-1),
        features=np.pad(given["nodes_featureids"], after),
        modes=np.pad(given["nodes_modes"].astype(int), after),
        thresholds=np.pad(given["nodes_splits"].astype(np.float64), after),
        missing_is_true=np.pad(given["nodes_missing_value_tracks_true"] != 0, after),
        members=owners + 1j * listed[~is_end],
        values=values,
    )


def _unfolded(roots: Array, children: Array) -> tuple[Array, tuple[slice, ...], Array, Array]:
    """Walk down from the roots, copying a node that has several parents.

    Returns
    -------
    The original of each node, and then ``levels``, ``parents`` and ``children``.
    """
    originals = []
    levels: list[slice] = []
    parents = [np.full(len(roots), -1)]
    level = roots
    start = 0
    while len(level):
        if start + len(level) > _MAX_NODES or len(levels) > _MAX_DEPTH:
            raise InputError(
                f"The model's trees cannot be scanned: they have over {_MAX_NODES:,} nodes or "
                f"{_MAX_DEPTH:,} levels."
            )
        originals.append(level)
        levels.append(slice(start, start + len(level)))
        splits = np.flatnonzero(children[level, 0] >= 0)
        parents.append(np.repeat(start + splits, 2))
        start += len(level)
        level = children[level[splits]].ravel()
    above = np.concatenate(parents)
    below = np.full((start, 2), -1)
    below[above[len(roots) :: 2]] = np.arange(len(roots), start).reshape(-1, 2)
    return np.concatenate(originals), tuple(levels), above, below
