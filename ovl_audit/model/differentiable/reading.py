"""Reads the nodes and weights that lie behind one tensor of an ONNX model."""

from graphlib import TopologicalSorter
from typing import Any

import numpy as np
import onnx
import torch
from torch import Tensor

from ovl_audit.messages import listed
from ovl_audit.model.differentiable.operators import OPERATORS
from ovl_audit.model.differentiable.operators.node import Node
from ovl_audit.model.differentiable.program import ConversionError, Program
from ovl_audit.model.onnx.model import OnnxModel
from ovl_audit.spaces import Array


def read_program(model: OnnxModel, output: str, device: torch.device) -> Program:
    """Cut the graph at `output`, so that what follows it needs no conversion."""
    graph, proto = model.graph, model.file.proto
    needs: dict[str, list[str]] = {}
    pending = [output]
    while pending:
        name = pending.pop()
        if name not in needs:
            needs[name] = (
                [n for n in graph.producers[name].input if n] if name in graph.producers else []
            )
            pending += needs[name]
    order = [
        graph.producers[n] for n in TopologicalSorter(needs).static_order() if n in graph.producers
    ]
    protos = list({tuple(node.output): node for node in order}.values())
    if unknown := sorted({node.op_type for node in protos} - set(OPERATORS)):
        raise ConversionError(f"it uses {listed(unknown)}, which cannot be converted")

    def value(item: Any) -> Any:
        if isinstance(item, onnx.TensorProto):
            return as_tensor(onnx.numpy_helper.to_array(item, str(model.file.folder)), device)
        return item.decode() if isinstance(item, bytes) else item

    opset = max(entry.version for entry in proto.opset_import if entry.domain in ("", "ai.onnx"))
    nodes = [
        Node(
            node.op_type,
            tuple(node.input),
            tuple(node.output),
            {a.name: value(onnx.helper.get_attribute_value(a)) for a in node.attribute},
            opset,
            node.output[0] in graph.depth,
        )
        for node in protos
    ]
    weights = {t.name: value(t) for t in proto.graph.initializer if t.name in needs}
    return Program(nodes, weights, output)


def as_tensor(values: Array, device: torch.device) -> Tensor:
    """Copy an array, with every kind of float as float32."""
    return torch.tensor(
        values if values.dtype.kind in "biu" else values.astype(np.float32), device=device
    )
