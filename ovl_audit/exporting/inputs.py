"""The input space, computed from the tensors that the model is fed. See ``encoding``."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from ovl_audit.encoding.encoder import Encoder, EncoderPart
from ovl_audit.encoding.numbers import NumberColumns
from ovl_audit.encoding.scaling import KNEE, LIMIT, MISSING, RARE
from ovl_audit.encoding.strings import CategoryColumn
from ovl_audit.encoding.tensors import TensorField, pooled_shape
from ovl_audit.errors import InputError
from ovl_audit.messages import quoted
from ovl_audit.model.inputs.feeds import Feed, Feeding
from ovl_audit.model.onnx.nodes import NodeWriter
from ovl_audit.spaces import Array


def input_space(nodes: NodeWriter, encoder: Encoder, feeding: Feeding) -> str:
    """Add what :meth:`Encoder.encode` does, and name the matrix."""
    if feeding.tokens and feeding.tokens.columns:
        raise InputError(
            "The baseline's row score reads the text itself, and the model's graph gets only "
            "token ids. Fit the baseline again: it then scores text by the model's layers."
        )
    fed = FedValues(nodes, feeding.feeds)
    return nodes.side_by_side([_encoded(nodes, part, fed) for part, _ in encoder.parts()])


def rows_first(nodes: NodeWriter, feed: Feed) -> str:
    """Give an input with its rows on axis 0."""
    if feed.batch_axis is None:
        return nodes.over("Unsqueeze", feed.name, [0])
    if feed.batch_axis == 0:
        return feed.name
    others = [axis for axis in range(len(feed.shape) + 1) if axis != feed.batch_axis]
    return nodes.add("Transpose", feed.name, perm=[feed.batch_axis, *others])


def block_sums(nodes: NodeWriter, matrix: str, shape: Sequence[int], block: Sequence[int]) -> str:
    """Add up blocks of rows that have this shape. The last along an axis may be smaller."""
    sides = list(shape)
    for axis, size in enumerate(block):
        if size > 1:
            before = math.prod(sides[:axis])
            after = math.prod(sides[axis + 1 :])
            lines = nodes.add("Reshape", matrix, [0, before, sides[axis], after])
            lines = nodes.pad(lines, [0, 0, -sides[axis] % size, 0])
            sides[axis] = math.ceil(sides[axis] / size)
            blocks = nodes.add("Reshape", lines, [0, before * sides[axis], size, after])
            matrix = nodes.over("ReduceSum", blocks, [2], keepdims=0)
    return nodes.add("Flatten", matrix)


class FedValues:
    """Finds the data's fields in the model's inputs."""

    def __init__(self, nodes: NodeWriter, feeds: Sequence[Feed]) -> None:
        self._nodes = nodes
        self._places: dict[str, tuple[Feed, range]] = {}
        for feed in feeds:
            whole = range(math.prod(feed.shape))
            if len(feed.columns) == len(whole):
                self._places |= {
                    name: (feed, whole[at : at + 1]) for at, name in enumerate(feed.columns)
                }
            if feed.field is not None:
                self._places[feed.field] = feed, whole

    def dtypes(self, fields: Sequence[str]) -> list[np.dtype[np.generic]]:
        """Give the type in which the model gets each column of these fields."""
        return [
            np.dtype("float32" if feed.dtype == "bfloat16" else feed.dtype)
            for feed, columns in map(self._place, fields)
            for _ in columns
        ]

    def matrix(self, fields: Sequence[str], dtype: type[np.floating]) -> str:
        """Give the fields side by side, as rows by columns."""
        nodes = self._nodes
        places = [self._place(field) for field in fields]
        starts = {}
        parts = []
        width = 0
        for feed in dict.fromkeys(feed for feed, _ in places):
            size = math.prod(feed.shape)
            parts.append(
                nodes.add("Reshape", nodes.cast(rows_first(nodes, feed), dtype), [0, size])
            )
            starts[feed] = width
            width += size
        joined = nodes.side_by_side(parts)
        wanted = [starts[feed] + column for feed, columns in places for column in columns]
        return (
            joined if wanted == list(range(width)) else nodes.add("Gather", joined, wanted, axis=1)
        )

    def _place(self, field: str) -> tuple[Feed, range]:
        if field not in self._places:
            raise InputError(
                f"The row score reads the column {quoted(field)}, which the model is not fed. "
                "Fit the baseline without it in the option 'columns'."
            )
        return self._places[field]


def _encoded(nodes: NodeWriter, part: EncoderPart, fed: FedValues) -> str:
    if isinstance(part, NumberColumns):
        return _numbers(nodes, part, fed)
    if isinstance(part, TensorField):
        return _tensor(nodes, part, fed)
    if isinstance(part, CategoryColumn) and part.closed and part.new_slots == 1:
        return _category(nodes, part, fed)
    raise _needs_text(part.field)


def _needs_text(field: str) -> InputError:
    return InputError(
        f"The row score reads the column {quoted(field)} as text, which the model's graph does "
        "not get. Fit the baseline with it as a number, by the option 'column_types'."
    )


def _working_type(dtypes: Sequence[np.dtype[np.generic]]) -> type[np.floating]:
    """Prefer float32, since some runtimes have no float64."""
    return (
        np.float32 if all(np.can_cast(dtype, np.float32) for dtype in set(dtypes)) else np.float64
    )


def _as_fed(values: Array, dtypes: Sequence[np.dtype[np.generic]]) -> Array:
    """Round values as the model's inputs do, so that they can be tested for equality."""
    pairs = zip(values, dtypes, strict=True)
    return np.array([v.astype(dtype) if dtype.kind == "f" else v for v, dtype in pairs], float)


def _offsets(nodes: NodeWriter, matrix: str, centre: Array, dtype: type[np.floating]) -> str:
    """Subtract a centre in two steps if the type cannot hold it, and give float32."""
    rounded = centre.astype(dtype)
    offsets = nodes.cast(nodes.add("Sub", matrix, nodes.constant(rounded, dtype)))
    return nodes.add("Sub", offsets, centre - rounded) if (centre != rounded).any() else offsets


def _numbers(nodes: NodeWriter, part: NumberColumns, fed: FedValues) -> str:
    dtypes = fed.dtypes(part.fields)
    dtype = _working_type(dtypes)
    values = fed.matrix(part.fields, dtype)
    if dtype is np.float64 and part.fits_float32.any():
        rounded = nodes.cast(nodes.cast(values), dtype)
        values = nodes.add("Where", part.fits_float32, rounded, values)
    constant = part.scale == 0
    centre = part.origin + part.centre
    offsets = _offsets(nodes, values, np.where(constant, _as_fed(centre, dtypes), centre), dtype)
    scores = nodes.add("Div", offsets, np.where(constant, 1.0, part.scale))
    missing = nodes.add("IsNaN", scores)
    if constant.any():
        sides = nodes.add("Mul", nodes.add("Sign", scores), RARE)
        scores = nodes.add("Where", constant, sides, scores)
    marks = np.full(len(centre), MISSING)
    marks[part.indicator_columns] = 0
    scores = nodes.add("Where", missing, marks, _soft_clip(nodes, scores))
    if not len(part.indicator_columns):
        return scores
    gaps = nodes.add("Gather", nodes.cast(missing), part.indicator_columns, axis=1)
    return nodes.side_by_side([scores, nodes.add("Mul", gaps, part.indicator_values)])


def _tensor(nodes: NodeWriter, part: TensorField, fed: FedValues) -> str:
    dtype = part.centre.dtype.type
    values = fed.matrix([part.field], dtype)
    if pooled_shape(part.shape, part.block) != part.shape:
        sides = zip(part.shape, part.block, strict=True)
        sizes = [np.minimum(size, side - np.arange(0, side, size)) for side, size in sides]
        counts = nodes.constant(reduce(np.multiply.outer, sizes).ravel(), dtype)
        values = nodes.add("Div", block_sums(nodes, values, part.shape, part.block), counts)
    scores = nodes.add("Div", _offsets(nodes, values, part.centre, dtype), part.scale)
    return nodes.add("Where", nodes.add("IsNaN", scores), float(MISSING), _soft_clip(nodes, scores))


def _category(nodes: NodeWriter, part: CategoryColumn, fed: FedValues) -> str:
    """Encode a column of numbers that are codes, by looking its rows up in a table."""
    try:
        known = np.array(part.known, float)
    except ValueError as error:
        raise _needs_text(part.field) from error
    dtypes = fed.dtypes([part.field])
    dtype = _working_type(dtypes)
    values = fed.matrix([part.field], dtype)
    codes = nodes.constant(_as_fed(known, dtypes * len(known)), dtype)
    missing = nodes.add("IsNaN", nodes.cast(values))
    matches = nodes.side_by_side([nodes.add("Equal", values, codes), missing])
    spellings = np.array([*part.known, None, "a new code"], object)
    table = np.empty((len(spellings), part.width), np.float32)
    part.encode({part.field: spellings}, table)
    return nodes.add("Gather", table, nodes.first_true(matches))


def _soft_clip(nodes: NodeWriter, scores: str) -> str:
    """Compress far values. The caller replaces what becomes of NaN."""
    near = nodes.add("Clip", scores, -KNEE, KNEE)
    excess = nodes.add("Abs", nodes.add("Sub", scores, near))
    growth = nodes.add("Min", nodes.add("Log", nodes.add("Add", excess, 1.0)), LIMIT - KNEE)
    # Where there is any growth, `near` is at the knee, on the value's side.
    return nodes.add("Mul", near, nodes.add("Add", nodes.add("Div", growth, KNEE), 1.0))
