"""Reads the nodes and weights that lie behind one tensor of an ONNX model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from graphlib import TopologicalSorter
from typing import Any

import numpy as np
import onnx
import onnx.inliner
import torch
from onnx.external_data_helper import ExternalDataInfo, uses_external_data
from torch import Tensor

from ovl_audit.messages import listed
from ovl_audit.model.differentiable.operators import OPERATORS
from ovl_audit.model.differentiable.operators.node import Node
from ovl_audit.model.differentiable.program import ConversionError, Program
from ovl_audit.model.differentiable.rewriting.logarithm import logarithm
from ovl_audit.model.differentiable.rewriting.lowering import lowered
from ovl_audit.model.differentiable.rewriting.rectifiers import cheaper_rectifiers
from ovl_audit.model.onnx.file import OnnxFile
from ovl_audit.model.onnx.graph import Graph
from ovl_audit.spaces import Array

_STANDARD = ("", "ai.onnx")


def read_program(file: OnnxFile, output: str, device: torch.device, *, log: bool) -> Program:
    """Cut the graph at `output`, or at its logarithm, so that what follows needs no conversion."""
    proto = onnx.inliner.inline_local_functions(file.proto) if file.proto.functions else file.proto
    converter = _GraphConverter(file, proto, device)
    producers = converter.producers(proto.graph)
    if log:
        added = logarithm(producers, output)
        producers |= {node.outputs[0]: node for node in added}
        output = added[-1].outputs[0]
    return converter.program(proto.graph, producers, [output])


def as_tensor(values: Array, device: torch.device) -> Tensor:
    """Copy an array, with every kind of float as float32."""
    if values.dtype.kind in "OSU":
        raise ConversionError("it computes with text")
    exact = values.dtype.kind in "biu"
    return torch.from_numpy(values.astype(values.dtype if exact else np.float32)).to(device)


class _GraphConverter:
    """Holds what a graph shares with the branches inside it."""

    def __init__(self, file: OnnxFile, proto: onnx.ModelProto, device: torch.device) -> None:
        self._file = file
        self._device = device
        self._computed = Graph(proto).depth
        self._opset = max(
            (e.version for e in proto.opset_import if e.domain in _STANDARD), default=1
        )

    def producers(self, graph: onnx.GraphProto) -> dict[str, Node]:
        """Give the node that makes each tensor."""
        nodes = [simple for node in graph.node for simple in lowered(self._node(node))]
        return {name: node for node in nodes for name in node.outputs if name}

    def program(
        self, graph: onnx.GraphProto, producers: Mapping[str, Node], outputs: Sequence[str]
    ) -> Program:
        """Convert just what the outputs need."""
        needs: dict[str, tuple[str, ...]] = {}
        pending = list(outputs)
        while pending:
            if (name := pending.pop()) not in needs:
                needs[name] = producers[name].inputs if name in producers else ()
                pending += needs[name]
        order = (producers[n] for n in TopologicalSorter(needs).static_order() if n in producers)
        nodes = list({node.outputs: node for node in order}.values())
        if unknown := sorted({node.operator for node in nodes} - set(OPERATORS)):
            is_optimised = any(name.startswith("com.microsoft") for name in unknown)
            advice = ". If an optimiser wrote that, scan the model that it was given" * is_optimised
            raise ConversionError(f"it uses {listed(unknown)}, which cannot be converted{advice}")
        nodes = [
            replace(node, attributes={k: self._loaded(v) for k, v in node.attributes.items()})
            for node in nodes
        ]
        weights = {t.name: self._loaded(t) for t in graph.initializer if t.name in needs}
        return Program(cheaper_rectifiers(nodes, outputs), weights, outputs)

    def _node(self, node: onnx.NodeProto) -> Node:
        values = {a.name: onnx.helper.get_attribute_value(a) for a in node.attribute}
        values = {k: v.decode("latin-1") if isinstance(v, bytes) else v for k, v in values.items()}
        if node.op_type == "Constant" and not {"value", "sparse_value"} & set(values):
            values = {"value": onnx.numpy_helper.from_array(np.array(*values.values()))}
        # onnxruntime has its own QuantizeLinear, DequantizeLinear and kinds of Gelu.
        is_standard = node.domain in _STANDARD or node.op_type.endswith(("izeLinear", "Gelu"))
        return Node(
            node.op_type if is_standard else f"{node.domain}.{node.op_type}",
            (*node.input, *_outer_names(node)),
            tuple(node.output),
            values,
            self._opset,
            on_data=any(name in self._computed for name in node.output),
        )

    def _loaded(self, value: Any) -> Any:
        if isinstance(value, onnx.GraphProto):
            return self.program(value, self.producers(value), [o.name for o in value.output])
        if not isinstance(value, onnx.TensorProto):
            return value
        if uses_external_data(value):
            # From the path that the loader checked. onnx's own reader also edits the shared model.
            place = ExternalDataInfo(value)
            file = self._file.weights[place.location]
            with file.unchanged(), file.path.open("rb") as stream:
                stream.seek(place.offset or 0)
                content = stream.read(place.length or -1)
            value = onnx.TensorProto(dims=value.dims, data_type=value.data_type, raw_data=content)
        return as_tensor(onnx.numpy_helper.to_array(value), self._device)


def _outer_names(node: onnx.NodeProto) -> list[str]:
    """List what a node's branches take from the graph around them."""
    names: set[str] = set()
    for graph in (entry.g for entry in node.attribute):
        read = {name for inner in graph.node for name in (*inner.input, *_outer_names(inner))}
        own = {name for inner in graph.node for name in inner.output}
        names |= read - own - {"", *(tensor.name for tensor in graph.initializer)}
    return sorted(names)
