"""A light copy of a model that is free to edit, and the means to run it."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import prod
from typing import Any

import onnx
import onnx.inliner
import onnxruntime as ort

from ovl_audit.model.onnx.file import OnnxFile
from ovl_audit.model.onnx.graph import in_order
from ovl_audit.model.onnx.scopes import set_nodes, subgraphs
from ovl_audit.model.onnx.session import Session
from ovl_audit.model.options import ModelOptions
from ovl_audit.model.taps import Tap

#: A weight with more values is left out of the light copy.
_LIGHT_VALUES = 2**16
_LEFT_OUT = "ovl_audit: left out"


def light_copy(proto: onnx.ModelProto) -> onnx.ModelProto:
    """Copy a model without its large weights, with local functions inlined and all names unique.

    The same model always gives the same names, so a saved scan can refer to them.
    """
    source = proto.graph
    light = onnx.ModelProto(ir_version=max(proto.ir_version, 4), opset_import=proto.opset_import)
    light.functions.extend(proto.functions)
    graph = light.graph
    graph.name = source.name
    graph.node.extend(source.node)
    for part in ("input", "output", "value_info", "sparse_initializer"):
        getattr(graph, part).extend(getattr(source, part))
    for weight in source.initializer:
        if prod(weight.dims) <= _LIGHT_VALUES:
            graph.initializer.append(weight)
        else:
            graph.initializer.add(
                name=weight.name, dims=weight.dims, data_type=weight.data_type, doc_string=_LEFT_OUT
            )
    for convert in (False, True):
        if light.functions:
            # A function of another opset needs converting. One that stays is reported by the scan.
            with suppress(RuntimeError, onnx.checker.ValidationError):
                light = onnx.inliner.inline_local_functions(light, convert_version=convert)
    _name_uniquely(light.graph, {}, set())
    return light


def with_weights(light: onnx.ModelProto, proto: onnx.ModelProto) -> onnx.ModelProto:
    """Give a copy of a light model that has the weights of the model that it was made from."""
    whole = onnx.ModelProto()
    whole.CopyFrom(light)
    weights = {weight.name: weight for weight in proto.graph.initializer}
    for weight in whole.graph.initializer:
        if is_left_out(weight):
            weight.CopyFrom(weights[weight.name])
    return whole


def is_left_out(weight: onnx.TensorProto) -> bool:
    """Tell whether a light copy has only this weight's name and shape."""
    return bool(weight.doc_string == _LEFT_OUT)


@dataclass(frozen=True)
class _EditedFile(OnnxFile):
    """Puts the weights back only for loading, so that no second copy of them is kept."""

    light: onnx.ModelProto

    def editable_copy(self) -> onnx.ModelProto:
        return with_weights(self.light, self.proto)


class EditedSession(Session):
    """Runs an edited light copy of a file's model as it is written, node by node in order.

    A tensor that is summed up by the nodes after it is then freed at once. Optimising would also
    take longer than the few runs that follow.
    """

    def __init__(
        self,
        file: OnnxFile,
        light: onnx.ModelProto,
        options: ModelOptions,
        *,
        tensors: Iterable[str] = (),
        taps: Sequence[Tap] = (),
    ) -> None:
        edited = _EditedFile(file.name, file.content, file.proto, file.folder, file.weights, light)
        super().__init__(edited, options, tensors=tensors, taps=taps)

    def _settings(self) -> Any:
        settings = super()._settings()
        settings.graph_optimization_level = ort.GraphOptimizationLevel.ORT_DISABLE_ALL
        settings.execution_order = ort.ExecutionOrder.PRIORITY_BASED
        settings.enable_mem_pattern = False
        settings.enable_mem_reuse = False
        return settings


def _name_uniquely(graph: onnx.GraphProto, outer: dict[str, str], taken: set[str]) -> None:
    """Sort the nodes, and rename what a subgraph defines if another has used the name."""
    nodes = list(graph.node)
    if (ordered := in_order(nodes)) is not nodes:
        set_nodes(graph, ordered)
    names = dict(outer)
    own = [value.name for value in (*graph.input, *graph.initializer)]
    for name in dict.fromkeys([*own, *(name for node in graph.node for name in node.output)]):
        unique = name
        while name and unique in taken:
            unique += "'"
        names[name] = unique
        taken.add(unique)
    for value in (*graph.input, *graph.initializer, *graph.output, *graph.value_info):
        value.name = names.get(value.name, value.name)
    for node in graph.node:
        node.input[:] = [names.get(name, name) for name in node.input]
        node.output[:] = [names[name] for name in node.output]
        for inner in subgraphs(node):
            _name_uniquely(inner, names, taken)
