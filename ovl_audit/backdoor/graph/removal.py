"""Cuts a branch that a scan found out of a model, from the arrays that were saved with the find."""

from collections.abc import Mapping

import numpy as np
import onnx

from ovl_audit.backdoor.graph.branch import Branch
from ovl_audit.backdoor.graph.editing import with_weights
from ovl_audit.backdoor.graph.flow import Dataflow
from ovl_audit.errors import InputError
from ovl_audit.messages import quoted
from ovl_audit.model.onnx.graph import Graph, attribute
from ovl_audit.model.onnx.nodes import NodeWriter
from ovl_audit.model.onnx.scopes import prune, scopes, set_nodes
from ovl_audit.spaces import Array

#: While the gate rests, one of these may hand the model's own tensor on unchanged.
_ELEMENTWISE = ("Where", "Add", "Sub", "Mul", "Div", "Sum", "Max", "Min")


def removal_arrays(branch: Branch) -> dict[str, Array]:
    """Give what :func:`remove_branch` needs: the gate, its rest, and the merges that do nothing."""
    flow = branch.flow
    idle = [
        (merge, operands[0])
        for merge, operands in branch.merges.items()
        if flow.operator(merge) in _ELEMENTWISE
        for operands in [[name for name in operands if branch.sleepers.agree(merge, name)]]
        if len(operands) == 1
    ]
    return {
        "gate": np.array(branch.gate),
        "gate_rest": branch.sleepers.rests[branch.gate].value,
        "idle_merges": np.array(idle, str).reshape(-1, 2),
    }


def remove_branch(proto: onnx.ModelProto, *finds: Mapping[str, Array]) -> onnx.ModelProto:
    """Fix each gate at its clean value, and drop the nodes and weights that are then unused.

    Parameters
    ----------
    proto
        The model that was scanned. It is not changed, and external weights stay where they are.
    *finds
        The arrays of each trigger of the kind "graph". Give them all at once, since they name
        tensors of the scanned model.

    Returns
    -------
    onnx.ModelProto
        With local functions inlined. Where a gate's shape is still needed, its test stays in the
        graph, but none of its values reach an output.

    Raises
    ------
    InputError
        If the model has no such gate.
    """
    flow = _dataflow(proto)
    model = flow.copy()
    rests = {str(find["gate"]): find["gate_rest"] for find in finds}
    if missing := [gate for gate in rests if gate not in flow.makers]:
        raise InputError(f"The model has no tensor {quoted(missing[0])}, which the scan found.")
    idle = dict(pair for find in finds for pair in find["idle_merges"].tolist())
    writer = NodeWriter(model, "fixed")
    for graph in scopes(model.graph):
        for node in graph.node:
            if node.op_type == "If" and node.input[0] in rests:
                _inline_if(writer, graph, node, is_true=bool(rests[node.input[0]]))
            elif node.output[0] in idle:
                writer.add("Identity", idle[node.output[0]], output=node.output[0])
            else:
                writer.nodes.append(node)
                for index, gate in enumerate(node.output):
                    if gate in rests:
                        node.output[index] = writer.name()
                        _fix(writer, node.output[index], gate, rests[gate], flow.types.get(gate))
        set_nodes(graph, writer.take())
    prune(model.graph)
    for part in ("producer_name", "producer_version", "domain", "model_version", "doc_string"):
        setattr(model, part, getattr(proto, part))
    model.metadata_props.extend(proto.metadata_props)
    return with_weights(model, proto)


def holds_branch(proto: onnx.ModelProto, find: Mapping[str, Array]) -> bool:
    """Tell whether a find's gate still carries the input's values to an output, by any input."""
    flow = _dataflow(proto)
    gate = str(find["gate"])
    outputs = {value.name for value in flow.model.graph.output}
    return gate in flow.parents and not outputs.isdisjoint(flow.after([gate]))


def _dataflow(proto: onnx.ModelProto) -> Dataflow:
    return Dataflow(proto, [value.name for value in Graph(proto).inputs])


def _fix(writer: NodeWriter, computed: str, gate: str, rest: Array, kind: int | None) -> None:
    shape = writer.add("Shape", computed)
    if rest.ndim:
        rows = writer.add("Shape", writer.reshape(computed, -1, rest.size))
        values = writer.add("Reshape", writer.add("Expand", writer.constant(rest), rows), shape)
    else:
        values = writer.add("Expand", writer.constant(rest), shape)
    writer.cast_back(values, computed, kind, gate)


def _inline_if(
    writer: NodeWriter, graph: onnx.GraphProto, node: onnx.NodeProto, *, is_true: bool
) -> None:
    taken = attribute(node, "then_branch" if is_true else "else_branch")
    graph.initializer.extend(taken.initializer)
    writer.nodes += taken.node
    for result, output in zip(taken.output, node.output, strict=True):
        writer.add("Identity", result.name, output=output)
