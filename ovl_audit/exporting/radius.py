"""A row's distance from the reference, given its spaces. See ``detection.scorer``.

The arithmetic is in float32, which every runtime has. Constants are combined in float64 first.
For a small model the cost lies in the number of nodes, so the spaces are handled side by side
wherever that is possible. Each distance is written as a length, and the radius is the length of
them all.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ovl_audit.detection.distances import Margin, NearestNeighbours, squared_lengths
from ovl_audit.detection.foreign import ForeignRadius
from ovl_audit.detection.scaling import MAX_WIDTH, PolarTransform
from ovl_audit.detection.scorer import DistanceScorer, FittedSpace
from ovl_audit.detection.tuning import ROW_SCORE
from ovl_audit.model.onnx.nodes import NodeWriter
from ovl_audit.spaces import Array

#: A radius that overflows counts as this.
FARTHEST = 1e18
#: Added to a layer's length, so that a silent layer is not divided by zero.
_SHORTEST = 1e-30


@dataclass(frozen=True)
class ClassCodes:
    """A tensor with each row's class code. The code ``count`` stands for a new class."""

    tensor: str
    count: int

    def look_up(self, nodes: NodeWriter, by_class: Array) -> str:
        """Give each row its class's row of a table whose last row serves the classes it lacks."""
        rows = np.r_[np.minimum(np.arange(self.count), len(by_class) - 1), -1]
        return nodes.add("Gather", by_class.reshape(len(by_class), -1)[rows], self.tensor)


def row_radius(
    nodes: NodeWriter,
    scorer: DistanceScorer,
    inputs: str | None,
    layers: str,
    outputs: str,
    classes: ClassCodes | None,
) -> str:
    """Add what :meth:`DistanceScorer.radii` does.

    Parameters
    ----------
    inputs
        The input space, or None if it has no weight in the score.
    layers, outputs
        The hidden spaces and the output space side by side, and the output space alone.
    """
    first, *inner = scorer.spaces
    spaces = inner if inputs is None else [first, *inner]
    scaled = _scaled_layers(nodes, inner, layers)
    if inputs is not None:
        scaled.insert(0, _scaled_input(nodes, first, inputs))
    lengths = [
        _to_neighbours(nodes, space.neighbours, space.neighbour_weight, rows)
        for space, rows in zip(spaces, scaled, strict=True)
        if space.neighbours is not None
    ]
    residuals = None if classes is None else _from_centres(nodes, spaces, scaled, classes)
    if classes is not None and residuals is not None:
        lengths.append(residuals)
        if (margin := inner[-1].margin) is not None:
            lengths.append(_margin(nodes, margin, outputs, classes))
    radius = nodes.over("ReduceL2", nodes.side_by_side(lengths), [1])
    if scorer.foreign is not None and residuals is not None:
        foreign = _foreign_radius(nodes, scorer.foreign, spaces, residuals, outputs)
        radius = nodes.add("Max", radius, foreign)
    return nodes.add("Where", nodes.add("Less", radius, FARTHEST), radius, FARTHEST)


@dataclass(frozen=True)
class ScaledRows:
    """Rows as :class:`FlooredScaler` gives them, which is ``tensor + shortfall``.

    The shortfall is what float32 loses of the centre. Later constants make up for it.
    """

    tensor: str
    shortfall: Array


def _scaled_input(nodes: NodeWriter, space: FittedSpace, matrix: str) -> ScaledRows:
    centre = space.scaler.centre.astype(np.float32)
    scaled = nodes.add("Mul", nodes.add("Sub", matrix, centre), space.scaler.factor)
    padded = nodes.pad(scaled, [0, _padding(len(centre))])
    return _sketched(nodes, padded, len(centre), space.scaler.apply(centre[None])[0])


def _scaled_layers(
    nodes: NodeWriter, spaces: Sequence[FittedSpace], matrix: str
) -> list[ScaledRows]:
    """Put the hidden spaces in polar form, scale all spaces, and take them apart."""
    widths = [len(space.scaler.centre) - bool(space.polar) for space in spaces]
    owners = np.repeat(np.arange(len(spaces)), widths)
    if any(space.polar for space in spaces):
        matrix = _directions_and_lengths(nodes, [space.polar for space in spaces], owners, matrix)
    columns = []
    centres = []
    factors = []
    shortfalls = []
    for at, space in enumerate(spaces):
        own = np.flatnonzero(owners == at)
        units = np.ones(len(own))
        if space.polar:
            own = np.r_[own, len(owners) + at]
            units = np.r_[units, space.polar.typical_length * math.sqrt(widths[at])]
        centre = (space.scaler.centre * units).astype(np.float32)
        padding = 0, _padding(len(own))
        columns.append(np.pad(own, padding))
        centres.append(np.pad(centre, padding))
        factors.append(np.pad(space.scaler.factor / units, padding))
        shortfalls.append(space.scaler.apply(centre[None] / units)[0])
    arranged = nodes.add("Gather", matrix, np.concatenate(columns), axis=1)
    offsets = nodes.add("Sub", arranged, np.concatenate(centres))
    parts = nodes.split(nodes.add("Mul", offsets, np.concatenate(factors)), list(map(len, columns)))
    return [
        _sketched(nodes, part, len(own), shortfall)
        for part, own, shortfall in zip(parts, columns, shortfalls, strict=True)
    ]


def _directions_and_lengths(
    nodes: NodeWriter, polars: Sequence[PolarTransform | None], owners: Array, matrix: str
) -> str:
    """Scale each polar space to unit length, and append a column with each space's length."""
    is_rooted = np.array([bool(polar and polar.rooted) for polar in polars])[owners]
    if is_rooted.any():
        roots = nodes.add("Sqrt", nodes.add("Abs", matrix))
        signed = nodes.add("Mul", roots, nodes.add("Sign", matrix))
        matrix = nodes.add("Where", is_rooted, signed, matrix)
    is_polar = np.array([polar is not None for polar in polars])[owners]
    members = np.eye(len(polars))[owners] * is_polar[:, None]
    lengths = nodes.add("Sqrt", nodes.add("MatMul", nodes.add("Mul", matrix, matrix), members))
    divisors = nodes.add("Gemm", lengths, members.T, np.where(is_polar, _SHORTEST, 1.0))
    return nodes.side_by_side([nodes.add("Div", matrix, divisors), lengths])


def _padding(width: int) -> int:
    """Count the columns of zeros that let a wide space be cut into equal parts for its sketch."""
    return -width % MAX_WIDTH if width > MAX_WIDTH else 0


def _sketched(nodes: NodeWriter, padded: str, width: int, shortfall: Array) -> ScaledRows:
    if width <= MAX_WIDTH:
        return ScaledRows(padded, shortfall)
    stacked = nodes.add("Reshape", padded, [0, math.ceil(width / MAX_WIDTH), MAX_WIDTH])
    return ScaledRows(nodes.over("ReduceSum", stacked, [1], keepdims=0), shortfall)


def _from_centres(
    nodes: NodeWriter,
    spaces: Sequence[FittedSpace],
    scaled: Sequence[ScaledRows],
    classes: ClassCodes,
) -> str:
    """Give the weighted, whitened residuals from the class's centre in every space."""
    whites = []
    centres = []
    weights = []
    for space, rows in zip(spaces, scaled, strict=True):
        assert space.centres is not None
        whitening = space.centres.whitening
        whites.append(nodes.add("MatMul", rows.tensor, whitening))
        centres.append((space.centres.centres - rows.shortfall) @ whitening)
        by_class = np.sqrt(space.centre_weight * space.centres.discounts)
        weights.append(np.broadcast_to(by_class[:, None], centres[-1].shape))
    own_centres = classes.look_up(nodes, np.hstack(centres))
    residuals = nodes.add("Sub", nodes.side_by_side(whites), own_centres)
    return nodes.add("Mul", residuals, classes.look_up(nodes, np.hstack(weights)))


def _to_neighbours(
    nodes: NodeWriter, neighbours: NearestNeighbours, weight: float, rows: ScaledRows
) -> str:
    count = min(ROW_SCORE.neighbours, len(neighbours.points) - 1)
    unit = math.sqrt(weight) / count
    points = unit * (neighbours.points - rows.shortfall @ neighbours.whitening)
    white = nodes.add("MatMul", rows.tensor, unit * neighbours.whitening)
    closeness = nodes.add("Gemm", white, points.T, -squared_lengths(points) / 2)
    nearest = nodes.add("Gather", points, nodes.largest(closeness, count)[1])
    offsets = nodes.add("Sub", nearest, nodes.over("Unsqueeze", white, [1]))
    return nodes.over("ReduceSum", nodes.over("ReduceL2", offsets, [2], keepdims=0), [1])


def _margin(nodes: NodeWriter, margin: Margin, outputs: str, classes: ClassCodes) -> str:
    origin = ROW_SCORE.margin_origin
    best, _ = nodes.largest(outputs, 2)
    gaps = nodes.add("MatMul", best, np.array([[1.0], [-1.0]]))
    surplus = nodes.add("Sub", gaps, classes.look_up(nodes, margin.means - origin * margin.spread))
    unit = margin.spread * math.sqrt(2 * origin / margin.weight)
    return nodes.add("Div", nodes.add("Relu", surplus), unit)


def _foreign_radius(
    nodes: NodeWriter,
    foreign: ForeignRadius,
    spaces: Sequence[FittedSpace],
    residuals: str,
    outputs: str,
) -> str:
    """Add what :meth:`ForeignRadius.radii` does, given the residuals as the sum weighs them."""
    confidence = foreign.confidence
    best = nodes.over("ReduceMax", outputs, [1])
    ahead = nodes.add("Sub", best, nodes.over("ReduceMean", outputs, [1]))
    lacking = nodes.add("Relu", nodes.add("Sub", confidence.origin, ahead))
    units = np.array([*(space.centre_weight for space in spaces), confidence.unit**2])
    widths = [*(min(len(space.scaler.centre), MAX_WIDTH) for space in spaces), 1]
    # An input space that has no weight is not among the spaces.
    factors = foreign.rate * np.sqrt(foreign.weights[-len(units) :] / units)
    coordinates = nodes.add("Mul", nodes.side_by_side([residuals, lacking]), factors.repeat(widths))
    distance = nodes.over("ReduceL2", coordinates, [1])
    start = foreign.rate * foreign.typical + math.log(foreign.shortfall)
    return nodes.add("Sub", foreign.ceiling, nodes.add("Exp", nodes.add("Sub", start, distance)))
