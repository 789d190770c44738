"""A light copy of a model that is free to edit, and the means to add nodes to it and to run it."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from math import prod
from typing import Any

import numpy as np
import onnx
import onnx.inliner
import onnxruntime as ort
from onnx import helper, numpy_helper

from ovl_audit.model.onnx.file import OnnxFile
from ovl_audit.model.onnx.graph import in_order
from ovl_audit.model.onnx.session import Session
from ovl_audit.model.options import ModelOptions
from ovl_audit.model.taps import Tap

#: A weight with more values is left out of the light copy.
_LIGHT_VALUES = 2**16
_LEFT_OUT = "ovl_audit: left out"
#: Starts the name of all that is added.
ADDED = "ovl_audit/"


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


def subgraphs(node: onnx.NodeProto) -> list[onnx.GraphProto]:
    """List the branches of an If, or the body of a loop."""
    return [entry.g for entry in node.attribute if entry.type == onnx.AttributeProto.GRAPH]


def scopes(graph: onnx.GraphProto) -> Iterator[onnx.GraphProto]:
    """Give a graph and every subgraph within it, the innermost first."""
    for node in graph.node:
        for inner in subgraphs(node):
            yield from scopes(inner)
    yield graph


def set_nodes(graph: onnx.GraphProto, nodes: Iterable[onnx.NodeProto]) -> None:
    """Replace a graph's nodes, which may be among the new ones."""
    kept = onnx.GraphProto(node=nodes)
    del graph.node[:]
    graph.node.extend(kept.node)


def prune(graph: onnx.GraphProto) -> set[str]:
    """Drop the nodes and weights that no output needs. Give the names that are still read."""
    needed = {value.name for value in graph.output}
    kept = []
    for node in reversed(graph.node):
        if needed.intersection(node.output):
            needed.update(filter(None, node.input), *map(prune, subgraphs(node)))
            kept.append(node)
    set_nodes(graph, reversed(kept))
    unused = {weight.name for weight in graph.initializer} - needed
    for values in (graph.initializer, graph.input, graph.value_info):
        for index in reversed(range(len(values))):
            name = values[index].name
            if name in unused or (values is graph.value_info and name not in needed):
                del values[index]
    return needed


class NodeWriter:
    """Collects new nodes in the form that the model's opset asks for. Methods give the output."""

    def __init__(self, model: onnx.ModelProto, prefix: str) -> None:
        versions = (each.version for each in model.opset_import if each.domain in ("", "ai.onnx"))
        self.opset = next(versions, 0)
        if not self.opset:
            self.opset = 13
            model.opset_import.add(domain="", version=self.opset)
        self.nodes: list[onnx.NodeProto] = []
        self._names = (f"{ADDED}{prefix}/{number}" for number in count())

    def name(self) -> str:
        """Give a name that nothing has yet."""
        return next(self._names)

    def add(self, operator: str, *inputs: str, output: str = "", **attributes: Any) -> str:
        """Add a node with one output."""
        output = output or self.name()
        self.nodes.append(helper.make_node(operator, inputs, [output], **attributes))
        return output

    def constant(self, values: Any, dtype: Any = np.float32) -> str:
        """Add a Constant node."""
        return self.add("Constant", value=numpy_helper.from_array(np.asarray(values, dtype)))

    def floats(self, tensor: str) -> str:
        """Cast to float32."""
        return self.add("Cast", tensor, to=onnx.TensorProto.FLOAT)

    def cast_back(self, values: str, like: str, kind: int | None, output: str) -> None:
        """Give floats the type of another tensor, which is ``kind`` if that is known."""
        if kind is None and self.opset >= 15:
            self.add("CastLike", values, like, output=output)
        else:
            self.add("Cast", values, output=output, to=kind or onnx.TensorProto.FLOAT)

    def reshape(self, tensor: str, *shape: int) -> str:
        """Give a tensor a fixed shape."""
        return self.add("Reshape", tensor, self.constant(shape, np.int64))

    def first(self, vector: str, most: int) -> str:
        """Keep the start of a vector."""
        if self.opset < 10:
            return self.add("Slice", vector, starts=[0], ends=[most])
        return self.add("Slice", vector, *(self.constant([end], np.int64) for end in (0, most)))

    def take(self) -> list[onnx.NodeProto]:
        """Give the nodes that were added since the last call."""
        nodes = self.nodes
        self.nodes = []
        return nodes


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
