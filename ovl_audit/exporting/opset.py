"""Brings an old model up to the oldest opset in which the row score can be written."""

import onnx
from onnx import helper, version_converter

from ovl_audit.errors import InputError
from ovl_audit.model.onnx.graph import in_order
from ovl_audit.model.onnx.nodes import opset_of

#: Older opsets cannot compare floats for equality, or pad and slice by a tensor.
_OLDEST_OPSET = 11


def make_extensible(model: onnx.ModelProto) -> None:
    """Sort a model's nodes as the standard asks, and raise its versions if they are too old."""
    graph = model.graph
    nodes = in_order(list(graph.node))
    graph.ClearField("node")
    graph.node.extend(nodes)
    if model.ir_version < onnx.IR_VERSION_2019_1_22:
        # Such files had to list their weights as inputs. In later ones, that lets callers set them.
        weights = {tensor.name for tensor in graph.initializer}
        inputs = [value for value in graph.input if value.name not in weights]
        graph.ClearField("input")
        graph.input.extend(inputs)
    model.ir_version = max(model.ir_version, onnx.IR_VERSION_2019_9_19)
    opset = opset_of(model)
    if opset is not None and opset >= _OLDEST_OPSET:
        return
    if any(_is_outdated(node, opset or 1) for node in graph.node):
        _convert(model, opset)
    others = [entry for entry in model.opset_import if entry.domain not in ("", "ai.onnx")]
    model.ClearField("opset_import")
    model.opset_import.extend([helper.make_opsetid("", _OLDEST_OPSET), *others])


def _is_outdated(node: onnx.NodeProto, opset: int) -> bool:
    if node.domain not in ("", "ai.onnx") or not onnx.defs.has(node.op_type):
        return False
    return onnx.defs.get_schema(node.op_type, _OLDEST_OPSET).since_version > opset


def _convert(model: onnx.ModelProto, opset: int | None) -> None:
    """Take only the nodes and weights from the converter, which may rewrite declarations too."""
    try:
        converted = version_converter.convert_version(model, _OLDEST_OPSET).graph
    except (RuntimeError, version_converter.ConvertError, onnx.shape_inference.InferenceError) as e:
        raise InputError(
            f"The model's opset {opset} is too old for the row score, and onnx cannot convert it: "
            f"{e}. Export the model with opset {_OLDEST_OPSET} or later."
        ) from e
    for field in ("node", "initializer"):
        model.graph.ClearField(field)  # type: ignore[arg-type, unused-ignore]
        getattr(model.graph, field).extend(getattr(converted, field))
