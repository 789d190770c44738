"""Runs the model with one gate set by hand: woken, or held at its rest."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from onnx import TensorProto, helper

from ovl_audit.backdoor.graph.branch import Branch
from ovl_audit.backdoor.graph.editing import EditedSession
from ovl_audit.backdoor.graph.flow import Dataflow, outstanding_rows
from ovl_audit.backdoor.graph.sleeping import Run
from ovl_audit.backdoor.scan_context import OutOfTimeError, ScanContext
from ovl_audit.model.onnx.file import OnnxFile
from ovl_audit.model.onnx.nodes import NodeWriter
from ovl_audit.model.onnx.scopes import scopes, set_nodes
from ovl_audit.spaces import Array

#: Of a side network's units, so many are woken in turn.
_UNITS = 8
#: A ramp is also driven to this multiple of the values that it reads.
_OVERSHOOT = 2.0


class ForcedModel:
    """A model in which each of some gates can be replaced, in whatever subgraph it lies."""

    def __init__(
        self,
        context: ScanContext,
        file: OnnxFile,
        flow: Dataflow,
        gates: Sequence[str],
        outputs: Sequence[str],
    ) -> None:
        self._context = context
        model = flow.copy()
        writer = NodeWriter(model, "force")
        # Each gate becomes ``gate * keep + add``, flat, where those two are inputs of the model.
        self._controls = {gate: (writer.name(), writer.name()) for gate in gates}
        for graph in scopes(model.graph):
            for node in graph.node:
                writer.nodes.append(node)
                for index, gate in enumerate(node.output):
                    if gate in self._controls:
                        node.output[index] = writer.name()
                        self._hook(writer, node.output[index], gate, flow.types.get(gate))
            set_nodes(graph, writer.take())
        self._idle: dict[str, Array] = {}
        for keep, add in self._controls.values():
            self._idle |= {keep: np.ones(1, np.float32), add: np.zeros(1, np.float32)}
        model.graph.input.extend(
            helper.make_tensor_value_info(name, TensorProto.FLOAT, [None]) for name in self._idle
        )
        taps = context.plan.head.taps
        self._session = EditedSession(file, model, context.settings, tensors=outputs, taps=taps)

    def run(
        self,
        runs: Iterable[Run],
        names: Sequence[str],
        gate: str = "",
        values: Iterable[Array] = (),
    ) -> Iterator[Run]:
        """Fetch tensors for each run. A ``gate`` takes the next of the flat ``values`` in each."""
        each = iter(values)
        for fed, rows in runs:
            if self._context.out_of_time:
                raise OutOfTimeError
            controls = dict(self._idle)
            if gate:
                keep, add = self._controls[gate]
                controls[keep] = np.zeros(1, np.float32)
                controls[add] = np.asarray(next(each), np.float32).ravel()
            yield from self._session.run([(fed | controls, rows)], names)

    def _hook(self, writer: NodeWriter, computed: str, gate: str, kind: int | None) -> None:
        keep, add = self._controls[gate]
        flat = writer.reshape(writer.cast(computed), -1)
        changed = writer.add("Add", writer.add("Mul", flat, keep), add)
        # A tensor may be empty, as are the rows of an expert that gets none.
        exactly: dict[str, Any] = {"allowzero": 1} if writer.opset >= 14 else {}
        shaped = writer.add("Reshape", changed, writer.add("Shape", computed), **exactly)
        writer.cast_back(shaped, computed, kind, gate)


def wakings(branch: Branch, copies: int) -> Iterator[list[Array]]:
    """Give ways to wake a gate, each as its flat values on every row that was read.

    Only one of a row's values wakes. That is all that a trigger needs, while one position of a
    mask, or one dead unit, does little.
    """
    flow = branch.flow
    sleepers = branch.sleepers
    rest = sleepers.rests[branch.gate].value
    sizes = sleepers.readings[branch.gate].sizes
    table = flow.table(branch.gate)
    if table is not None and not len(outstanding_rows(table, rest)):
        return
    if table is not None and table.shape[1] == branch.width:
        # One look-up for a row can only give another row of its table.
        for index in outstanding_rows(table, rest)[:2]:
            yield [np.resize(table[index], max(size, 1)) for size in sizes]
        return
    levels = [0.0 if rest.ndim == 0 and rest == 1 else 1.0]
    is_layer_of_units = branch.is_learned and branch.width > 1 and not flow.is_lookup(branch.gate)
    if branch.is_ramp and not is_layer_of_units:
        read = [_OVERSHOOT * sleepers.magnitude(name) for name in flow.parents[branch.gate]]
        if flow.is_lookup(branch.gate):
            read = [float(np.abs(table).max()) for table in flow.constants(branch.gate)]
        levels += [max(read)] if read and max(read) > 1 else []
    # Not the first position, on which a model of text may lean heavily.
    places = np.array([1 / 3])
    if is_layer_of_units:
        units = min(branch.width, _UNITS)
        places = (np.arange(units) + 0.5) / units
    for level in levels:
        for place in places:
            yield [_woken(rest, int(size), copies, place, level) for size in sizes]


def _woken(rest: Array, size: int, copies: int, place: float, level: float) -> Array:
    # A gate that sums up the whole batch has fewer values than there are copies of the row.
    rows = copies if size >= copies and size % copies == 0 else 1
    values = np.full((rows, max(size // rows, 1)), 0 if rest.ndim else rest, np.float32)
    values[:, int(place * values.shape[1])] = level
    return values.ravel()
