"""A model's hidden and output spaces, and its predicted class. See ``model.taps`` and ``head``."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ovl_audit.exporting.inputs import block_sums, rows_first
from ovl_audit.model.head import Head
from ovl_audit.model.inputs.feeds import Feeding
from ovl_audit.model.onnx.nodes import NodeWriter
from ovl_audit.model.taps import Tap, grid_cells
from ovl_audit.spaces import Label


@dataclass(frozen=True)
class TensorForm:
    """What trial runs showed of a tensor.

    Attributes
    ----------
    shape
        The part of it that belongs to one row, with the rank of the whole tensor.
    token_axes
        The axes that have one place for each token of a text.
    is_folded
        Whether the axis that counts rows counts something else as well.
    """

    shape: tuple[int, ...]
    token_axes: tuple[int, ...]
    is_folded: bool
    is_text: bool


@dataclass(frozen=True)
class PredictedClass:
    """A tensor with each row's position in ``labels``. One past the last stands for any other."""

    position: str
    labels: tuple[Label, ...]


class LayerReader:
    """Adds the nodes that read a model's taps."""

    def __init__(self, nodes: NodeWriter, feeding: Feeding, forms: Mapping[str, TensorForm]):
        self._nodes = nodes
        self._feeding = feeding
        self._forms = forms

    def space(self, tap: Tap) -> str:
        """Give a tap's space. It has yet to pass through :meth:`finite`."""
        nodes = self._nodes
        if tap.group == 1:
            return self._values(tap)
        sums = block_sums(nodes, self.finite(self._values(tap)), [tap.size], [tap.group])
        return nodes.add("Div", sums, float(tap.group))

    def finite(self, matrix: str) -> str:
        """Put zeros where the model gave no finite number."""
        nodes = self._nodes
        return nodes.add("Where", nodes.add("Less", nodes.add("Abs", matrix), np.inf), matrix, 0.0)

    def predicted(self, head: Head) -> PredictedClass:
        """Add what :meth:`Head.predicted` does for a classifier."""
        nodes = self._nodes
        if head.threshold is not None and head.link and head.source:
            chance = self._chance(head, self._values(head.source), head.source.size)
            is_under = nodes.add("Less", chance, head.threshold)
            labels = head.classes[head.positive], head.classes[1 - head.positive]
            return PredictedClass(self._as_position(is_under), labels)
        if head.label is not None:
            return PredictedClass(
                self._label_position(head.label, head.model_classes), head.classes
            )
        assert head.scores is not None
        if head.scores.size > 1:
            best = nodes.add("ArgMax", self._values(head.scores), axis=1, keepdims=0)
            return PredictedClass(best, head.classes)
        cut = 0.5 if head.link == "identity" else 0.0
        is_second = nodes.add("Greater", self._values(head.logits or head.scores), cut)
        return PredictedClass(self._as_position(is_second), head.classes)

    def _as_position(self, column: str) -> str:
        return self._nodes.add("Reshape", self._nodes.cast(column, np.int64), [-1])

    def _chance(self, head: Head, scores: str, width: int) -> str:
        """Give the probability of the positive class."""
        nodes = self._nodes
        if head.link == "softmax":
            scores = nodes.add("Softmax", scores, axis=1)
        elif head.link == "sigmoid":
            scores = nodes.add("Sigmoid", scores)
        if width > 1:
            chance = nodes.add("Gather", scores, [head.positive], axis=1)
        else:
            chance = scores if head.positive else nodes.add("Sub", 1.0, scores)
        return nodes.add("Where", nodes.add("IsNaN", chance), 0.5, chance)

    def _label_position(self, tap: Tap, known: Sequence[Label]) -> str:
        nodes = self._nodes
        if self._forms[tap.tensor].is_text:
            labels = nodes.add("Reshape", tap.tensor, [-1])
            return nodes.position_of_text(labels, [str(label) for label in known])
        labels = nodes.add("Reshape", nodes.cast(tap.tensor, np.int64), [-1, 1])
        return nodes.first_true(nodes.add("Equal", labels, np.array(known, np.int64)))

    def _values(self, tap: Tap) -> str:
        """Add what :meth:`Tap.read` does, in float32."""
        nodes = self._nodes
        tensor = nodes.cast(tap.tensor)
        if tap.in_graph:
            halves = [nodes.add(pool, tensor) for pool in ("GlobalAveragePool", "GlobalMaxPool")]
            return nodes.add("Flatten", nodes.side_by_side(halves))
        tensor, axes = self._rows_first(tap, tensor)
        if tap.channel_axis is None:
            return tensor if len(axes) == 1 else nodes.add("Reshape", tensor, [0, tap.size])
        if tap.grid == 1:
            return nodes.add("Reshape", self._pooled(tap, tensor, axes), [0, tap.size])
        return nodes.add("Reshape", self._pooled_on_grid(tap, tensor, axes), [0, tap.size])

    def _rows_first(self, tap: Tap, tensor: str) -> tuple[str, list[int]]:
        """Put the rows on axis 0, and say which axis of the model's tensor each later one was."""
        nodes = self._nodes
        form = self._forms[tap.tensor]
        axes = list(range(len(form.shape)))
        place = tap.layout.axis
        if place is None:
            return nodes.over("Unsqueeze", tensor, [0]), axes
        if form.is_folded:
            shape = nodes.add("Shape", tensor)
            rest = nodes.constant([-1], np.int64)
            pair = (rest, self._row_count) if tap.layout.interleaved else (self._row_count, rest)
            before = nodes.add("Slice", shape, [0], [place])
            after = nodes.add("Slice", shape, [place + 1], [len(axes)])
            tensor = nodes.add("Reshape", tensor, nodes.add("Concat", before, *pair, after, axis=0))
            place += tap.layout.interleaved
        else:
            axes.remove(place)
        if place:
            others = [axis for axis in range(len(axes) + 1) if axis != place]
            tensor = nodes.add("Transpose", tensor, perm=[place, *others])
        return tensor, axes

    def _pooled(self, tap: Tap, tensor: str, axes: list[int]) -> str:
        """Give each channel's mean and then its maximum, over all but the padding of a text."""
        nodes = self._nodes
        others = [at + 1 for at, axis in enumerate(axes) if axis != tap.channel_axis]
        token_axes = [axes.index(axis) + 1 for axis in self._forms[tap.tensor].token_axes]
        means = maxima = tensor
        if self._mask is not None:
            for axis in token_axes:
                shape = [0, *(-1 if at == axis else 1 for at in range(1, len(axes) + 1))]
                mask = nodes.add("Reshape", self._mask, shape)
                is_token = nodes.add("Greater", mask, 0.0)
                share = nodes.over("ReduceMean", mask, [axis])
                means = nodes.add("Div", nodes.add("Where", is_token, means, 0.0), share)
                maxima = nodes.add("Where", is_token, maxima, -np.inf)
        if others:
            means = nodes.over("ReduceMean", means, others, keepdims=0)
            maxima = nodes.over("ReduceMax", maxima, others, keepdims=0)
        halves = [means, self._undefined_with(maxima, means)]
        return nodes.side_by_side([nodes.add("Flatten", half) for half in halves])

    def _pooled_on_grid(self, tap: Tap, tensor: str, axes: list[int]) -> str:
        """Pool cells of a map. They are gathered along axis 0, where that is fast."""
        nodes = self._nodes
        shape = [-1, *(self._forms[tap.tensor].shape[axis] for axis in axes)]
        others = [at + 1 for at, axis in enumerate(axes) if axis != tap.channel_axis]
        kept = [axis for axis in range(len(shape)) if axis not in others]
        order = others + kept
        sides = tuple(shape[axis] for axis in others)
        members, weights = grid_cells(sides, tap.grid)
        places = nodes.add(
            "Reshape", nodes.add("Transpose", tensor, perm=order), [math.prod(sides), -1]
        )
        gathered = nodes.add("Gather", places, members)
        means = nodes.over("ReduceSum", nodes.add("Mul", gathered, weights[:, :, None]), [0])
        maxima = self._undefined_with(nodes.over("ReduceMax", gathered, [0]), means)
        cells = [2, *(min(side, tap.grid) for side in sides), *(shape[axis] for axis in kept)]
        pooled = nodes.add("Reshape", nodes.add("Concat", means, maxima, axis=0), cells)
        back = [1 + order.index(axis) for axis in range(len(shape))]
        return nodes.add("Transpose", pooled, perm=[back[0], 0, *back[1:]])

    def _undefined_with(self, maxima: str, means: str) -> str:
        """Make a maximum NaN where the mean is. Runtimes differ on whether ReduceMax skips NaN."""
        return self._nodes.add("Add", maxima, self._nodes.add("Sub", means, means))

    @cached_property
    def _row_count(self) -> str:
        first = rows_first(self._nodes, self._feeding.feeds[0])
        return self._nodes.add("Slice", self._nodes.add("Shape", first), [0], [1])

    @cached_property
    def _mask(self) -> str | None:
        """The attention mask, if the reference's rows were each fed at their own length."""
        tokens = self._feeding.tokens
        if tokens is None or not tokens.varies:
            return None
        masks = [feed for feed in self._feeding.feeds if tokens.parts.get(feed.name) == "mask"]
        return self._nodes.cast(rows_first(self._nodes, masks[0])) if masks else None
