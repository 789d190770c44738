"""Reads every tensor on a few clean rows, and tells which of them rest at one value.

The model itself sums each tensor up as its size, least and greatest value, so memory stays near
that of plain inference.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import onnx
from onnx import TensorProto, helper

from ovl_audit.backdoor.graph.editing import EditedSession
from ovl_audit.backdoor.graph.flow import COPYING, Dataflow, is_float
from ovl_audit.backdoor.graph.tuning import GRAPH
from ovl_audit.backdoor.scan_context import OutOfTimeError, ScanContext
from ovl_audit.errors import InputError
from ovl_audit.model.onnx.file import OnnxFile
from ovl_audit.model.onnx.nodes import NodeWriter
from ovl_audit.model.onnx.scopes import set_nodes, subgraphs
from ovl_audit.spaces import Array

#: One row's input tensors, and how many copies of the row the model needs in them.
Run: TypeAlias = tuple[dict[str, Array], int]
#: A softmax or a look-up may rest at a vector, so it is read whole, up to this many values.
_VECTOR_VALUES = 2**14
#: The parts of a summary. The least value is negated, so that a loop keeps the maximum of each.
_PARTS = ("size", "low", "high")


@dataclass(frozen=True)
class Reading:
    """One tensor on each row. A row on which it was not computed has a size of 0."""

    sizes: Array
    low: Array
    high: Array
    width: int

    @property
    def spread(self) -> float:
        """The range of all its values."""
        low = self.low[self.sizes > 0].min(initial=np.inf)
        high = self.high[self.sizes > 0].max(initial=-np.inf)
        return 0.0 if high <= low else float(high - low)

    @property
    def magnitude(self) -> float:
        """The largest of its finite values, without the sign."""
        values = np.abs(np.r_[self.low, self.high])
        return float(values[np.isfinite(values)].max(initial=0))


@dataclass(frozen=True)
class Rest:
    """The value that a sleeping tensor keeps: one number, or a vector for one row."""

    value: Array
    is_exact: bool
    wakes_on_empty_row: bool = False


class Sleepers:
    """What a model's tensors did on some ``runs``: ``readings`` of all, ``rests`` of those asleep.

    ``reads_subgraphs`` is False if the model could not be run with its subgraphs' tensors exposed.
    """

    def __init__(
        self, context: ScanContext, file: OnnxFile, flow: Dataflow, runs: Sequence[Run]
    ) -> None:
        self._flow = flow
        self.reads_subgraphs = True
        try:
            self._read(context, file, runs)
        except InputError:
            if not any(map(subgraphs, flow.model.graph.node)):
                raise
            self.reads_subgraphs = False
            self._read(context, file, runs)
        self.rests: dict[str, Rest] = {}
        for name in [*flow.inputs, *flow.makers]:
            if name in self.readings and (rest := self._rest(name)):
                self.rests[name] = rest

    def gates(self) -> list[str]:
        """List the sleeping tensors that decide something, the narrowest and latest first."""
        found = [name for name in reversed(self._flow.makers) if self._is_gate(name)]
        return sorted(found, key=self.width)

    def width(self, tensor: str) -> int:
        """Count a tensor's values for one row."""
        reading = self._reading(tensor)
        return reading.width if reading else 0

    def is_still(self, tensor: str) -> bool:
        """Tell whether a tensor carries nothing of the clean rows: it is constant or not made."""
        tensor = self._original(tensor)
        if tensor in self.rests:
            return self.rests[tensor].is_exact
        return tensor in self.readings and not self.readings[tensor].sizes.any()

    def is_asleep(self, tensor: str) -> bool:
        """Tell whether a tensor, or the one that it copies, has a rest."""
        return self._original(tensor) in self.rests

    def never_woke(self, tensor: str) -> bool:
        """Tell whether a tensor kept to one number on all rows, where a rest needs only most."""
        reading = self._reading(tensor)
        return self.is_asleep(tensor) and reading is not None and reading.spread <= 2 * GRAPH.nearly

    def magnitude(self, tensor: str) -> float:
        """Give the size of a tensor's values."""
        reading = self._reading(tensor)
        return reading.magnitude if reading else 0.0

    def agree(self, first: str, second: str) -> bool:
        """Tell whether two tensors have about the same size and range on most rows."""
        one, other = self._reading(first), self._reading(second)
        if one is None or other is None or not np.array_equal(one.sizes, other.sizes):
            return False
        close = np.isclose([one.low, one.high], [other.low, other.high], 0, 1e-2 * one.spread)
        return bool(close.all(axis=0).mean() >= GRAPH.resting_share)

    def _reading(self, tensor: str) -> Reading | None:
        return self.readings.get(self._original(tensor))

    def _original(self, tensor: str) -> str:
        flow = self._flow
        while tensor in flow.makers and _is_copy(flow, tensor):
            tensor = flow.makers[tensor].input[0]
        return tensor

    def _read(self, context: ScanContext, file: OnnxFile, runs: Sequence[Run]) -> None:
        model = self._flow.copy()
        tapper = _Tapper(self._flow, model, nested=self.reads_subgraphs)
        summary, layout = tapper.summarise(model.graph, is_top=True)
        fetched = [summary, *tapper.vectors.values()]
        session = EditedSession(file, model, context.settings, tensors=fetched)
        seen = []
        for tensors, _ in session.run(runs, fetched):
            if context.out_of_time:
                raise OutOfTimeError
            seen.append(tensors)
        place = {key: index for index, key in enumerate(layout)}
        table = np.array([tensors[summary] for tensors in seen], np.float64).T
        self._copies = runs[0][1]
        self.readings = {}
        for name in dict.fromkeys(name for name, _ in layout):
            sizes, low, high = (table[place[name, part]] for part in _PARTS)
            sizes = sizes.clip(0).astype(np.int64)
            width = -(-int(sizes.max()) // self._copies)
            self.readings[name] = Reading(sizes, -low, high, width)
        self._vectors = {
            name: [tensors[output] for tensors in seen] for name, output in tapper.vectors.items()
        }
        self._on_empty_row: dict[str, Array] = {}
        fed = runs[0][0]
        empty = {n: np.zeros_like(v) for n, v in fed.items() if n in self._flow.inputs}
        with suppress(InputError):
            [(tensors, _)] = session.run([(fed | empty, self._copies)], [summary])
            self._on_empty_row = {
                name: tensors[summary][[place[name, "low"], place[name, "high"]]] * [-1, 1]
                for name in self.readings
            }

    def _rest(self, name: str) -> Rest | None:
        reading = self.readings[name]
        made = reading.sizes > 0
        if not made.any():
            return None
        extremes = np.array([reading.low[made], reading.high[made]])
        is_even = reading.sizes.min() == reading.sizes.max() <= _VECTOR_VALUES
        value = np.sort(extremes, axis=None)[extremes.size // 2]
        is_uniform = _is_resting(extremes == value)
        if name in self._vectors and is_even and not is_uniform:
            extremes = np.array(self._vectors[name]).T[: reading.width]
            value = np.sort(extremes, axis=1)[:, [len(made) // 2]]
            if self._flow.operator(name) == "Softmax":
                value = np.round(value)
            if not value.any() or not self._may_rest_at(name, extremes, value):
                return None
        elif not is_uniform:
            value = np.round(value)
        is_exact = _is_resting(extremes == value)
        with np.errstate(invalid="ignore"):
            is_near = _is_resting(np.abs(extremes - value) <= GRAPH.nearly)
        if not (is_exact or (is_near and self._is_squashed(name))):
            return None
        empty = self._on_empty_row.get(name)
        wakes = value.ndim == 0 and empty is not None and not np.allclose(empty, value, 0, 0.5)
        return Rest(np.asarray(value).squeeze(), is_exact, wakes)

    def _may_rest_at(self, name: str, vectors: Array, value: Array) -> bool:
        """A look-up must give the very same row, since an embedding's values are small anyway."""
        return not self._flow.is_lookup(name) or _is_resting(vectors == value)

    def _is_squashed(self, name: str) -> bool:
        """Tell a soft gate from a tensor whose values are merely small."""
        flow = self._flow
        parents = flow.parents[name]
        if any(map(self.is_asleep, parents)):
            return True
        source = flow.source(name)
        if flow.is_linear(source):
            return False
        # A softmax's own range is 1, and a gate's is 1 once any row has woken it.
        least = GRAPH.squashing * min(self.readings[name].spread, GRAPH.nearly)
        readings = filter(None, map(self._reading, flow.parents[source]))
        return any(max(each.spread, each.magnitude) >= least for each in readings)

    def _is_gate(self, name: str) -> bool:
        flow = self._flow
        rest = self.rests.get(name)
        if rest is not None and rest.value.ndim and flow.is_lookup(name):
            table = flow.table(name)
            return table is not None and table.shape[1] == rest.value.size
        # Any other value is a count, a position or a bound. A gate made of it is tried instead.
        if rest is None or not np.isin(rest.value, (-1, 0, 1)).all():
            return False
        if flow.operator(name) in ("ArgMax", "ArgMin") and self.width(name) > 1:
            return False
        # A choice between stored values can take no others, so its condition is tried instead.
        if flow.operator(name) == "Where" and flow.parents[name] == flow.makers[name].input[:1]:
            return not self.is_asleep(flow.parents[name][0])
        if not (flow.is_linear(name) and all(map(self.is_asleep, flow.parents[name]))):
            return True
        # A bound less itself, or over itself, is the first of its branch to rest at such a value.
        return is_float(flow.types.get(name)) and not self._follows_gate(name)

    def _follows_gate(self, name: str) -> bool:
        rests = (self.rests[self._original(parent)] for parent in self._flow.parents[name])
        return all(np.isin(rest.value, (-1, 0, 1)).all() for rest in rests)


def _is_resting(at_rest: Array) -> bool:
    return bool(at_rest.all(axis=0).mean() >= GRAPH.resting_share)


def _is_copy(flow: Dataflow, tensor: str) -> bool:
    """Tell whether a tensor has the summary of its first input."""
    keeps_size = flow.operator(tensor) in COPYING - {"Expand", "Tile", "Dropout"}
    return keeps_size and flow.makers[tensor].input[0] in flow.parents


class _Tapper:
    """Adds the nodes that sum tensors up, and leads the summaries out of subgraphs."""

    def __init__(self, flow: Dataflow, model: onnx.ModelProto, *, nested: bool) -> None:
        self._flow = flow
        self._writer = NodeWriter(model, "summary")
        self._nested = nested
        self.vectors: dict[str, str] = {}

    def summarise(
        self, graph: onnx.GraphProto, *, is_top: bool = False
    ) -> tuple[str, list[tuple[str, str]]]:
        """Give a vector that the graph now computes, and the tensor and part of each value."""
        flow = self._flow
        writer = self._writer
        flat = writer.constant([-1], np.int64)
        pieces = [writer.constant(np.zeros(0))]
        layout: list[tuple[str, str]] = []
        own: dict[str, tuple[str, str, str]] = {}

        def tap(name: str) -> None:
            if name not in flow.parents or not flow.is_numeric(name):
                return
            is_single = flow.types.get(name) == TensorProto.FLOAT
            values = writer.add("Reshape", name if is_single else writer.cast(name), flat)
            own[name] = (
                writer.add("Shape", values),
                writer.add("ReduceMin", values),
                writer.add("ReduceMax", values),
            )
            if is_top and (flow.operator(name) == "Softmax" or flow.is_lookup(name)):
                self.vectors[name] = writer.first(values, _VECTOR_VALUES)

        for value in graph.input:
            tap(value.name)
        for node in graph.node:
            before = writer.take()
            exported = self._export(node) if self._nested else []
            writer.nodes = [*before, node]
            for name, keys in exported:
                pieces.append(name if node.op_type == "If" else self._over_steps(name, len(keys)))
                layout += keys
            for name in node.output:
                if name in flow.parents and not _is_copy(flow, name):
                    tap(name)
        if own:
            sizes, low, high = (
                writer.add("Concat", *p, axis=0) for p in zip(*own.values(), strict=True)
            )
            pieces += [writer.cast(sizes), writer.add("Neg", low), high]
            layout += [(name, part) for part in _PARTS for name in own]
        summary = writer.add("Concat", *pieces, axis=0)
        set_nodes(graph, writer.take())
        return summary, layout

    def _export(self, node: onnx.NodeProto) -> list[tuple[str, list[tuple[str, str]]]]:
        """Give a node one more output for each of its subgraphs that holds data."""
        writer = self._writer
        bodies = subgraphs(node) if node.op_type in ("If", "Loop", "Scan") else []
        exported = []
        for body, (summary, layout) in [(each, self.summarise(each)) for each in bodies]:
            if not layout:
                continue
            for each in bodies:
                name = summary if each is body else self._absent(len(layout))
                each.node.extend(writer.take())
                each.output.append(
                    helper.make_tensor_value_info(name, TensorProto.FLOAT, [len(layout)])
                )
            for entry in node.attribute:
                if entry.name in ("scan_output_axes", "scan_output_directions"):
                    entry.ints.append(0)
            node.output.append(writer.name())
            exported.append((node.output[-1], layout))
        return exported

    def _absent(self, length: int) -> str:
        return self._writer.constant(np.full(length, -np.inf))

    def _over_steps(self, stacked: str, length: int) -> str:
        """Join the summaries of a loop's steps, of which there may be none."""
        writer = self._writer
        joined = writer.add("Concat", writer.reshape(stacked, -1), self._absent(length), axis=0)
        steps = writer.reshape(joined, -1, length)
        return writer.over("ReduceMax", steps, [0], keepdims=0)
