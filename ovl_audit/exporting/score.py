"""The row score and its p-value, given a row's radius. See ``detection.radial``."""

import math

import numpy as np

from ovl_audit.detection.conformal import TIE_TOLERANCE
from ovl_audit.detection.radial import RadialBound
from ovl_audit.exporting.radius import FARTHEST
from ovl_audit.model.onnx.nodes import NodeWriter
from ovl_audit.spaces import Array

#: Rounding to float32 may lengthen a radius by this share, and it still ties with a reference row.
_ROUNDING = 5e-7
#: The same, for a radius that several reference rows share. In discrete data, rounding must never
#: put a row beyond all of its duplicates.
_REPEATED_ROUNDING = 1e-4
_BISECTIONS = 50


def row_score(nodes: NodeWriter, bound: RadialBound, ordered: Array, radius: str) -> str:
    """Add what :meth:`RadialBound.score` does. ``ordered`` has the reference's scores."""
    largest = nodes.add("Max", radius, bound.radii[-1:])
    inside = nodes.add("Div", bound.shares * bound.radii, largest)
    edges = bound.radii * _allowances(bound.score(bound.radii), ordered)
    is_outside = nodes.add("Less", edges, radius)
    terms = nodes.add("Where", is_outside, nodes.add("Add", inside, 1 - bound.shares), 1.0)
    nearness = nodes.add("Sub", 1.0, nodes.add("Div", radius, largest))
    return nodes.add("Mul", nodes.add("Add", nearness, nodes.over("ReduceMin", terms, [1])), 0.5)


def p_value(nodes: NodeWriter, bound: RadialBound, ordered: Array, radius: str) -> str:
    """Rank a row among the reference's, by its radius, which float32 holds better than its score.

    The reference's radii are laid out as a square. A row is compared with its first column and
    then with one line, so that a batch needs little memory however large the reference is.
    """
    reached = _radii_of(bound, ordered / (1 + TIE_TOLERANCE)) * _allowances(ordered, ordered)
    # The first counts the row itself.
    cuts = np.r_[np.inf, np.sort(reached)[::-1]]
    side = math.isqrt(len(cuts)) + 1
    square = np.pad(cuts, (0, side * side - len(cuts)), constant_values=-1).reshape(side, side)

    def count_farther(limits: str | Array) -> str:
        is_farther = nodes.cast(nodes.add("Less", radius, limits))
        return nodes.over("ReduceSum", is_farther, [1], keepdims=0)

    line = count_farther(square[1:, 0])
    within = count_farther(nodes.add("Gather", square, nodes.cast(line, np.int64)))
    rank = nodes.add("Add", nodes.add("Mul", line, float(side)), within)
    return nodes.add("Div", rank, float(len(cuts)))


def _allowances(scores: Array, ordered: Array) -> Array:
    """Give the factor on the radius behind each score, up to which a row ties with it."""
    first = ordered.searchsorted(scores * (1 - _ROUNDING))
    last = ordered.searchsorted(scores * (1 + _ROUNDING), side="right")
    # Two rows of a large reference may be that close by chance.
    is_repeated = last - first > max(1, len(ordered) / 1000)
    return 1 + np.where(is_repeated, _REPEATED_ROUNDING, _ROUNDING)


def _radii_of(bound: RadialBound, scores: Array) -> Array:
    """Find the radius at which the falling score passes each value, by bisecting its logarithm."""
    high = np.full(len(scores), FARTHEST)
    low = 1 / high
    for _ in range(_BISECTIONS):
        middle = np.sqrt(low * high)
        is_short = bound.score(middle) >= scores
        low = np.where(is_short, middle, low)
        high = np.where(is_short, high, middle)
    return high
