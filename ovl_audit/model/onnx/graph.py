"""Answers questions about how a model's tensors depend on each other."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from graphlib import CycleError, TopologicalSorter
from typing import Any

import onnx

from ovl_audit.errors import InputError
from ovl_audit.model.onnx import operators
from ovl_audit.model.onnx.file import parts

# Exposing every tensor moves outputs by under 1e-6 in float32. bfloat16 keeps only 8 bits.
_TOLERANCE = 1e-4
_HALF_PRECISION_TOLERANCE = 2e-2


class Graph:
    """A read-only index of a model's top-level graph.

    Attributes
    ----------
    inputs
        What must be fed. Old files also list their weights as inputs; those are left out.
    depth
        The position of each tensor that is computed from the values of the inputs.
    operators
        Every operator in the model, nested ones too.
    tolerance
        The share of a tensor's largest value by which rounding alone may move it.
    """

    def __init__(self, proto: onnx.ModelProto) -> None:
        graph = proto.graph
        self._weights = {tensor.name: tensor for tensor in graph.initializer}
        stored = {*self._weights, *(sparse.values.name for sparse in graph.sparse_initializer)}
        self.inputs = [value for value in graph.input if value.name not in stored]
        self.outputs = [value.name for value in graph.output]
        self.operators = {p.op_type for p in parts(proto) if isinstance(p, onnx.NodeProto)}
        self.tolerance = _HALF_PRECISION_TOLERANCE if _has_half_precision(graph) else _TOLERANCE
        self.producers = {name: node for node in graph.node for name in node.output if name}
        self.consumers: dict[str, list[onnx.NodeProto]] = defaultdict(list)
        self.depth = {value.name: -1 for value in self.inputs}
        for position, node in enumerate(in_order(list(graph.node))):
            sources = self.sources(node)
            for name in sources:
                self.consumers[name].append(node)
            if sources and node.op_type not in operators.MEASURING:
                self.depth.update({name: position for name in node.output if name})

    @property
    def rounds_coarsely(self) -> bool:
        """Whether the model is quantised, or computes in half precision."""
        is_quantised = any("quantize" in name.lower() for name in self.operators)
        return is_quantised or self.tolerance > _TOLERANCE

    @property
    def computed(self) -> list[str]:
        """The tensors that depend on the data, from first to last."""
        return [name for name, depth in self.depth.items() if depth >= 0]

    def operator(self, tensor: str) -> str:
        """Name the operator that makes a tensor; empty for an input or a weight."""
        return str(self.producers[tensor].op_type) if tensor in self.producers else ""

    def sources(self, node: onnx.NodeProto) -> list[str]:
        """List the inputs of a node that depend on the data."""
        return [name for name in _reads(node) if name in self.depth]

    def parents(self, tensor: str) -> list[str]:
        """List the data that a tensor is directly computed from."""
        return self.sources(self.producers[tensor]) if tensor in self.producers else []

    def ancestors(self, tensor: str) -> list[str]:
        """List a tensor and all the computed tensors behind it, from first to last."""
        seen = {tensor}
        pending = [tensor]
        while pending:
            fresh = set(self.parents(pending.pop())) - seen
            seen |= fresh
            pending += fresh
        return [name for name in self.computed if name in seen]

    def trace_back(self, tensor: str, through: Collection[str]) -> Iterator[str]:
        """Give a tensor, then step back for as long as its operator is one of `through`."""
        yield tensor
        while self.operator(tensor) in through and (parents := self.parents(tensor)):
            tensor = parents[0]
            yield tensor

    def origin(self, tensor: str) -> str:
        """Step back over operators that only move or recode values."""
        return list(self.trace_back(tensor, operators.RECODING | operators.RESHAPING))[-1]

    def embedding_rows(self) -> dict[str, int]:
        """Give, for each input that indexes a stored table, the rows of the largest such table."""
        found: dict[str, int] = {}
        for node in self.producers.values():
            if node.op_type not in operators.LOOKUPS or len(node.input) < 2:
                continue
            is_fused = node.op_type.endswith("EmbedLayerNormalization")
            table, ids = (
                (node.input[2:3], node.input[0]) if is_fused else (node.input[:1], node.input[1])
            )
            name = "".join(table)
            source = self.origin(ids)
            if self.operator(name) in operators.RECODING:
                name = self.producers[name].input[0]
            weight = self._weights.get(name) or self.constant(name)
            is_table = weight is not None and len(weight.dims) == 2 and not attribute(node, "axis")
            if weight and is_table and self.depth.get(source) == -1:
                found[source] = max(found.get(source, 0), weight.dims[0])
        return found

    def constant(self, tensor: str) -> onnx.TensorProto | None:
        """Give the value of a weight or Constant node, if it is stored in the file itself."""
        value = self._weights.get(tensor)
        if self.operator(tensor) == "Constant":
            value = attribute(self.producers[tensor], "value")
        return None if value is None or value.external_data else value


def attribute(node: onnx.NodeProto, name: str) -> Any:
    """Give the value of a node's attribute, or None."""
    found = [entry for entry in node.attribute if entry.name == name]
    return onnx.helper.get_attribute_value(found[0]) if found else None


def _has_half_precision(graph: onnx.GraphProto) -> bool:
    types = {tensor.data_type for tensor in graph.initializer}
    types |= {value.type.tensor_type.elem_type for value in graph.input}
    types |= {attribute(node, "to") for node in graph.node if node.op_type == "Cast"}
    return bool(types & {onnx.TensorProto.FLOAT16, onnx.TensorProto.BFLOAT16})


def _reads(node: onnx.NodeProto) -> list[str]:
    """List a node's inputs, with what its subgraphs take from outside."""
    nested = [
        name
        for entry in node.attribute
        for graph in (entry.g, *entry.graphs)
        for inner in graph.node
        for name in _reads(inner)
    ]
    return [*node.input, *nested]


def in_order(nodes: list[onnx.NodeProto]) -> list[onnx.NodeProto]:
    """Sort nodes if need be: the standard asks for that, but onnxruntime does not."""
    maker = {name: index for index, node in enumerate(nodes) for name in node.output if name}
    needs = {i: {maker[n] for n in _reads(node) if n in maker} for i, node in enumerate(nodes)}
    if all(earlier < index for index, needed in needs.items() for earlier in needed):
        return nodes
    try:
        return [nodes[index] for index in TopologicalSorter(needs).static_order()]
    except CycleError as error:
        raise InputError("The model is damaged: its graph holds a cycle.") from error
