"""How the values of a model's tensors depend on each other, through every subgraph."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from ovl_audit.backdoor.graph.editing import is_left_out, light_copy
from ovl_audit.model.onnx import operators
from ovl_audit.model.onnx.graph import attribute
from ovl_audit.model.onnx.nodes import NodeWriter
from ovl_audit.model.onnx.scopes import scopes, set_nodes, subgraphs
from ovl_audit.spaces import Array

#: Give every value that they get, and no other.
COPYING = operators.RESHAPING | {"Identity", "Expand", "Tile", "Dropout"}
#: Give some of the values that they get.
SELECTING = operators.family(
    "Gather GatherElements GatherND Slice Split ArrayFeatureExtractor Compress"
)
#: Sum up many values of one tensor. Whatever depends on those values changes with them.
_SUMMING = operators.family(
    "ReduceSum ReduceMean CumSum AveragePool GlobalAveragePool Neg Add Sub Sum Mean Concat Pad "
    "Scaler BatchNormalization DequantizeLinear FeatureVectorizer"
)
_LAYERS = (
    operators.LINEAR
    | operators.PREDICTORS
    | operators.RECURRENT
    | {"Attention", "MultiHeadAttention", "GroupQueryAttention", "EmbedLayerNormalization"}
)
#: Give true or false.
TESTS = operators.family("Equal Greater GreaterOrEqual Less LessOrEqual And Or Xor Not IsNaN IsInf")
#: Stands for a type that is no tensor of numbers.
_NO_NUMBERS = -1
_UNREADABLE = (_NO_NUMBERS, TensorProto.STRING, TensorProto.COMPLEX64, TensorProto.COMPLEX128)


class Dataflow:
    """An index of a light copy of a model. A tensor is *data* if the inputs' values reach it.

    Attributes
    ----------
    model
        The light copy, which nothing may change.
    makers
        The node that makes each tensor, in the order of the graph.
    parents, children
        For each tensor of data, the data that it is made from and that is made from it. A loop
        makes a cycle.
    """

    def __init__(self, proto: onnx.ModelProto, inputs: Collection[str]) -> None:
        self.model = light_copy(proto)
        self.inputs = set(inputs)
        self._stored = {weight.name: weight for weight in proto.graph.initializer}
        self._index()
        self._added = self._spell_out_choices()
        if self._added:
            del self.types
            self._index()

    def copy(self) -> onnx.ModelProto:
        """Give a light copy that is free to edit."""
        copy = onnx.ModelProto()
        copy.CopyFrom(self.model)
        return copy

    def operator(self, tensor: str) -> str:
        """Name the operator that makes a tensor. The inputs of a subgraph are only handed on."""
        return str(self.makers[tensor].op_type) if tensor in self.makers else "Identity"

    def label(self, tensor: str) -> str:
        """Name the node that makes a tensor, as a viewer shows it."""
        name = self.makers[tensor].name if tensor in self.makers else ""
        return str(name or tensor.rstrip("'"))

    def before(self, tensors: Iterable[str], without: Collection[str] = ()) -> set[str]:
        """Give some tensors, and all the data that they are made from, not by way of some."""
        return _reached(tensors, self.parents, without)

    def after(self, tensors: Iterable[str]) -> set[str]:
        """Give some tensors, and all that is made from them."""
        return _reached(tensors, self.children)

    def source(self, tensor: str) -> str:
        """Step back over the nodes that only copy or select values."""
        while (
            tensor in self.makers
            and self.operator(tensor) in SELECTING | COPYING
            and self.parents[tensor] == self.makers[tensor].input[:1]
        ):
            [tensor] = self.parents[tensor]
        return tensor

    def ordered(self, tensors: Collection[str]) -> list[str]:
        """Put those tensors that a node of the model makes in the order of the graph."""
        return [name for name in self.makers if name in tensors and name not in self._added]

    def is_linear(self, tensor: str) -> bool:
        """Tell whether a tensor is a fixed weighted sum of its parents, and so decides nothing."""
        operator = self.operator(tensor)
        if operator in COPYING | SELECTING | _SUMMING and not self.is_lookup(tensor):
            return True
        if operator in ("Cast", "CastLike"):
            source = self.types.get(self.makers[tensor].input[0])
            return is_float(self.types.get(tensor)) or source == TensorProto.BOOL
        is_scaled = operator in operators.LINEAR | {"Mul", "Div"} and len(self.parents[tensor]) == 1
        if is_scaled and operator == "Div":
            is_whole = not is_float(self.types.get(tensor))
            return self.makers[tensor].input[0] in self.parents and not is_whole
        return is_scaled

    def is_lookup(self, tensor: str) -> bool:
        """Tell whether a tensor is read from a stored table."""
        is_read = self.operator(tensor) in operators.LOOKUPS
        return is_read and self.makers[tensor].input[0] not in self.parents

    def is_layer(self, tensor: str) -> bool:
        """Tell whether a tensor is made with weights of the kind that training sets."""
        return self.operator(tensor) in _LAYERS or self.is_lookup(tensor)

    def is_numeric(self, tensor: str) -> bool:
        """Tell whether a tensor can be cast to floats. Most of unknown type can."""
        kind = self.types.get(tensor)
        operator = self.operator(tensor)
        if kind is None and (operator in COPYING | SELECTING | {"Concat"}):
            return all(map(self.is_numeric, self.parents[tensor][:1]))
        if kind is None:
            return not any(word in operator for word in ("Sequence", "Map", "String", "Token"))
        return kind not in _UNREADABLE

    def constant(self, tensor: str) -> Array | None:
        """Give the value of a weight or a Constant node, seen through casts and reshapes."""
        while tensor in self.makers and self.operator(tensor) in COPYING | {"Cast", "CastLike"}:
            tensor = self.makers[tensor].input[0]
        value = self._weights.get(tensor)
        if self.operator(tensor) == "Constant":
            value = helper.get_attribute_value(self.makers[tensor].attribute[0])
        if isinstance(value, TensorProto):
            value = self._stored[tensor] if is_left_out(value) else value
            return None if value.external_data else numpy_helper.to_array(value)
        return np.asarray(value) if isinstance(value, int | float | list) else None

    def table(self, tensor: str) -> Array | None:
        """Give the numbers that a look-up reads, with one flat row for each index."""
        if self.operator(tensor) != "Gather" or not self.is_lookup(tensor):
            return None
        node = self.makers[tensor]
        table = self.constant(node.input[0])
        if table is None or not table.size or table.dtype.kind == "O":
            return None
        table = np.moveaxis(table, attribute(node, "axis") or 0, 0)
        return table.reshape(len(table), -1)

    def constants(self, tensor: str) -> list[Array]:
        """List the stored values among the inputs of a tensor's node."""
        names = self.makers[tensor].input if tensor in self.makers else ()
        values = (self.constant(name) for name in names if name not in self.parents)
        return [value for value in values if value is not None]

    @cached_property
    def types(self) -> dict[str, int]:
        """The element type of each tensor, where the standard's inference can tell it."""
        model = self.model
        with suppress(onnx.shape_inference.InferenceError, onnx.checker.ValidationError):
            model = onnx.shape_inference.infer_shapes(model)
        found = {name: weight.data_type for name, weight in self._weights.items()}
        for graph in scopes(model.graph):
            for value in (*graph.input, *graph.value_info, *graph.output):
                if value.type.tensor_type.elem_type:
                    found[value.name] = value.type.tensor_type.elem_type
                elif value.type.WhichOneof("value") not in (None, "tensor_type"):
                    found[value.name] = _NO_NUMBERS
        for name, node in self.makers.items():
            # Inference stops at operators outside the standard.
            if name not in found and node.op_type in TESTS:
                found[name] = TensorProto.BOOL
            elif name not in found and node.op_type == "Cast":
                found[name] = attribute(node, "to")
        return found

    def _index(self) -> None:
        self.makers: dict[str, onnx.NodeProto] = {}
        self._weights: dict[str, TensorProto] = {}
        sources: dict[str, list[str]] = defaultdict(list)
        self._index_scope(self.model.graph, sources)
        readers = defaultdict(list)
        for name, read in sources.items():
            for source in read:
                readers[source].append(name)
        data = _reached(self.inputs, readers)
        self.parents = {n: [s for s in dict.fromkeys(sources[n]) if s in data] for n in data}
        self.children = {name: list(dict.fromkeys(readers[name])) for name in data}

    def _index_scope(self, graph: onnx.GraphProto, sources: dict[str, list[str]]) -> None:
        self._weights |= {weight.name: weight for weight in graph.initializer}
        for node in graph.node:
            for inner in subgraphs(node):
                self._index_scope(inner, sources)
            self.makers |= {name: node for name in node.output if name}
            for name, read in _sources(node):
                sources[name] += read
            is_measure = node.op_type in operators.MEASURING
            if is_measure and self._is_found_by_value(node.input[0]):
                sources[node.output[0]].append(node.input[0])

    def _is_found_by_value(self, tensor: str) -> bool:
        """Tell whether a tensor's shape is itself a count of values, and so is data."""
        while tensor in self.makers and self.operator(tensor) in operators.RESHAPING:
            tensor = self.makers[tensor].input[0]
        return self.operator(tensor) in ("NonZero", "Compress", "Unique")

    def _spell_out_choices(self) -> set[str]:
        """Write each Max or Min of two tensors as a Where. Give the conditions, which can sleep."""
        writer = NodeWriter(self.model, "choice")
        conditions = set()
        for graph in scopes(self.model.graph) if writer.opset >= 9 else ():
            for node in graph.node:
                is_choice = node.op_type in ("Max", "Min") and len(node.input) == 2
                if is_choice and self._are_float_data(node.input):
                    test = "Greater" if node.op_type == "Max" else "Less"
                    condition = writer.add(test, *node.input)
                    node.op_type = "Where"
                    node.input.insert(0, condition)
                    conditions.add(condition)
                writer.nodes.append(node)
            if len(nodes := writer.take()) > len(graph.node):
                set_nodes(graph, nodes)
        return conditions

    def _are_float_data(self, names: Sequence[str]) -> bool:
        # They share one type, so it is enough to know either's.
        kinds = {self.types.get(name) for name in names}
        is_data = all(name in self.parents for name in names)
        return is_data and not kinds.isdisjoint((TensorProto.FLOAT, TensorProto.DOUBLE))


def outstanding_rows(table: Array, usual: Array | None = None) -> Array:
    """List the few rows of a table that lie furthest from a ``usual`` row, or from its median."""
    rows = table.astype(np.float32, copy=False)
    distances = np.abs(rows - (np.median(rows[:1000], axis=0) if usual is None else usual)).max(1)
    return np.argsort(-distances, kind="stable")[: min(np.count_nonzero(distances), 8)]


def is_float(kind: int | None) -> bool:
    """Tell whether an element type holds fractions. An unknown one is taken to."""
    halves = (TensorProto.FLOAT16, TensorProto.BFLOAT16)
    return kind in (None, TensorProto.FLOAT, TensorProto.DOUBLE, *halves)


def _sources(node: onnx.NodeProto) -> list[tuple[str, list[str]]]:
    """Pair each tensor that a node defines, in its subgraphs too, with its sources."""
    inputs = list(node.input)
    outputs = list(node.output)
    bodies = subgraphs(node)
    if node.op_type in operators.MEASURING:
        return []
    if node.op_type == "CastLike":
        return [(outputs[0], inputs[:1])]
    if not bodies:
        return [(name, inputs) for name in outputs if name]
    results = [[value.name for value in body.output] for body in bodies]
    if node.op_type == "If":
        return [(name, [*inputs, *own]) for name, *own in zip(outputs, *results, strict=False)]
    arguments = [value.name for value in bodies[0].input]
    # A Loop starts with its count and condition, and its body gives the condition first.
    skipped = 2 if node.op_type == "Loop" else 0
    control = [*inputs[:skipped], *results[0][: skipped // 2]]
    given = results[0][skipped // 2 :]
    states = inputs[skipped : len(inputs) - (attribute(node, "num_scan_inputs") or 0)]
    pairs = [*zip(arguments[skipped:], inputs[skipped:], strict=False)]
    pairs += zip(arguments[skipped : skipped + len(states)], given, strict=False)
    pairs += zip(outputs, given, strict=False)
    pairs += zip(outputs, states, strict=False)
    return [*((name, [source]) for name, source in pairs), *((name, control) for name in outputs)]


def _reached(
    start: Iterable[str], steps: Mapping[str, list[str]], without: Collection[str] = ()
) -> set[str]:
    seen = set(start)
    pending = list(seen)
    while pending:
        fresh = [n for n in steps.get(pending.pop(), ()) if n not in seen and n not in without]
        seen.update(fresh)
        pending += fresh
    return seen
