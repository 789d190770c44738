"""Finds the weights that distillation may train, and cuts out the part of the graph after them.

Statistics, scalers and other constants stay as they are: training them can write NaN into a model.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Self

import onnx

from ovl_audit.model.onnx import operators
from ovl_audit.model.onnx.file import parts
from ovl_audit.model.onnx.graph import Graph
from ovl_audit.model.onnx.model import OnnxModel
from ovl_audit.repairing.draft import NotApplicableError, is_float, stored_tensors

#: Of a larger model, only the last layers are trained. Adam holds four copies of these.
_MAX_WEIGHTS = 30_000_000
_LAYERS = ("Conv", "ConvTranspose", "Gemm", "MatMul")
_MOVES = {"Identity", "Cast", "Transpose"}


@dataclass(frozen=True)
class TrainedPart:
    """The nodes that depend on the trained ``weights``, as a model.

    It takes those weights as inputs, with the tensors in ``inputs``, which the model is fed or
    computes before.
    """

    proto: onnx.ModelProto
    weights: tuple[str, ...]
    inputs: tuple[str, ...]

    @classmethod
    def of(cls, model: OnnxModel, scores: str) -> Self:
        """Choose the layers that lead to the tensor ``scores``."""
        whole = model.file.proto
        graph = model.graph
        stored = stored_tensors(whole.graph)
        weights: dict[str, int] = {}
        for name in _layer_weights(graph, scores):
            if name in stored and is_float(stored[name]) and name not in weights:
                size = math.prod(stored[name].dims)
                if weights and sum(weights.values()) + size > _MAX_WEIGHTS:
                    break
                weights[name] = size
        if not weights:
            raise NotApplicableError("The model has no layers with weights of floats to train.")
        trained = _descendants(whole.graph, weights)
        fed = _descendants(whole.graph, [value.name for value in graph.inputs])
        nodes = [
            node
            for node in whole.graph.node
            if not weights.keys() & set(node.output)
            and (trained & set(node.output) or not fed & set(node.output))
        ]
        read = {name for node in nodes for name in _read_by(node)}
        inputs = sorted(read & fed - trained)
        kept = [t for t in whole.graph.initializer if t.name in read and t.name not in weights]
        declared = [onnx.ValueInfoProto(name=name) for name in (*inputs, *weights)]
        outputs = [onnx.ValueInfoProto(name=scores)]
        proto = onnx.helper.make_model(
            onnx.helper.make_graph(nodes, "trained", declared, outputs, kept),
            opset_imports=whole.opset_import,
            functions=whole.functions,
        )
        return cls(proto, tuple(weights), tuple(inputs))


def _layer_weights(graph: Graph, scores: str) -> Iterator[str]:
    """Name the kernels, embeddings and biases of the layers behind a tensor, the last first."""
    for tensor in reversed(graph.ancestors(scores)):
        node = graph.producers[tensor]
        follows_layer = any(graph.operator(each) in _LAYERS for each in graph.parents(tensor))
        is_lookup = node.op_type == "Gather" and node.input[1] in graph.depth
        if is_lookup or node.op_type in _LAYERS or (node.op_type == "Add" and follows_layer):
            for name in node.input:
                while graph.operator(name) in _MOVES | operators.RESHAPING:
                    name = graph.producers[name].input[0]
                yield name


def _descendants(graph: onnx.GraphProto, names: Collection[str]) -> set[str]:
    """Give some tensors, and all that are computed from their values or their shapes."""
    made: dict[str, list[str]] = {}
    for node in graph.node:
        for name in _read_by(node):
            made.setdefault(name, []).extend(filter(None, node.output))
    found = set(names)
    pending = list(names)
    while pending:
        fresh = set(made.get(pending.pop(), ())) - found
        found |= fresh
        pending += fresh
    return found


def _read_by(node: onnx.NodeProto) -> set[str]:
    """Name what a node reads, within its branches too."""
    nodes = (part for part in parts(node) if isinstance(part, onnx.NodeProto))
    return {name for each in nodes for name in each.input if name}
