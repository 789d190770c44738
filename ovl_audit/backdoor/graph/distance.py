"""Builds a model of one gate alone, which also says how far an input is from waking it.

A gate is flat around clean rows, so a search learns nothing from the gate itself. As in
search-based software testing, each comparison is replaced by the gap between its two sides: the
*branch distance*. A conjunction adds the gaps up, and a disjunction takes the least.
"""

import numpy as np
import onnx

from ovl_audit.backdoor.graph.branch import Branch
from ovl_audit.backdoor.graph.flow import COPYING, SELECTING, outstanding_rows
from ovl_audit.model.onnx.graph import attribute
from ovl_audit.model.onnx.nodes import NodeWriter
from ovl_audit.model.onnx.scopes import prune, scopes, set_nodes, subgraphs

#: The input at which each activation is fully off, and fully on.
_ACTIVATIONS = {
    **dict.fromkeys(["Relu", "LeakyRelu", "ThresholdedRelu", "Clip", "Floor", "Ceil"], (0.0, 1.0)),
    **dict.fromkeys(["Sign", "Round"], (0.0, 1.0)),
    **dict.fromkeys(["Sigmoid", "HardSigmoid", "Tanh", "Erf", "Softplus"], (-8.0, 8.0)),
    "Exp": (-8.0, 0.0),
}
_COMPARISONS = ("Equal", "Greater", "GreaterOrEqual", "Less", "LessOrEqual")
_ALL = ("And", "Mul", "Min", "ReduceMin", "ReduceProd")
_ANY = ("Or", "Max", "ReduceMax")
_SUMS = ("Add", "Sub", "Sum", "Div")
#: Keeps a comparison that fails on a tie from looking met.
_TIE = 1e-3
#: Beyond this many nodes before the gate, values stand for themselves.
_DEEPEST = 60


def distance_model(branch: Branch) -> tuple[onnx.ModelProto, str, str]:
    """Give a light model with two outputs, and their names: the distance, and the gate's values."""
    model = branch.flow.copy()
    writer = NodeWriter(model, "distance")
    graph = model.graph
    while not any(branch.gate in node.output for node in graph.node):
        _lift(writer, graph, branch.gate)
    rest = branch.sleepers.rests[branch.gate].value
    if (table := branch.flow.table(branch.gate)) is not None:
        distances = _to_index(branch, writer, int(outstanding_rows(table, rest)[0]))
    else:
        distances = _Distances(branch, writer).of(branch.gate, up=bool(rest.ndim or rest != 1))
        if rest.ndim:
            distances = writer.add("Add", distances, writer.constant(1e6 * rest))
    outputs = writer.add("ReduceMin", distances), writer.cast(branch.gate)
    graph.node.extend(writer.take())
    del graph.output[:]
    graph.output.extend(onnx.ValueInfoProto(name=name) for name in outputs)
    prune(graph)
    return model, *outputs


def _to_index(branch: Branch, writer: NodeWriter, wanted: int) -> str:
    """Give the distance of a look-up from reading one row of its table."""
    flow = branch.flow
    [index] = flow.parents[branch.gate]
    chooser = flow.source(index)
    if flow.operator(chooser) == "ArgMax":
        scores = writer.cast(flow.parents[chooser][0])
        axis = attribute(flow.makers[chooser], "axis") or 0
        own = writer.add("Gather", scores, writer.constant([wanted], np.int64), axis=axis)
        return writer.add("ReduceSum", writer.add("Relu", writer.add("Sub", scores, own)))
    if branch.sleepers.is_asleep(index):
        return _Distances(branch, writer).of(index, up=wanted > branch.sleepers.magnitude(index))
    return writer.add("Abs", writer.add("Sub", writer.cast(index), writer.constant(wanted)))


def _lift(writer: NodeWriter, graph: onnx.GraphProto, gate: str) -> None:
    """Replace the node that holds a gate by that subgraph, as on the first step of a loop."""
    for node in graph.node:
        holding = [
            body
            for body in subgraphs(node)
            if any(gate in inner.output for scope in scopes(body) for inner in scope.node)
        ]
        if not holding:
            writer.nodes.append(node)
            continue
        [body] = holding
        arguments = list(node.input)
        if node.op_type == "Loop":
            arguments[:2] = writer.constant(0, np.int64), writer.constant(True, bool)
        for value, argument in zip(body.input, arguments, strict=False):
            writer.add("Identity", argument, output=value.name)
        graph.initializer.extend(body.initializer)
        writer.nodes += body.node
        break
    set_nodes(graph, writer.take())


class _Distances:
    """Writes, for a tensor, how far each of its values is from being high (``up``) or low."""

    def __init__(self, branch: Branch, writer: NodeWriter) -> None:
        self._branch = branch
        self._flow = branch.flow
        self._writer = writer
        self._written: dict[tuple[str, bool], str] = {}
        self._depth = 0

    def of(self, tensor: str, *, up: bool) -> str:
        """Give a tensor of floats that are 0 or more, of the same shape."""
        if (tensor, up) not in self._written:
            self._depth += 1
            is_logic = tensor in self._flow.makers and tensor in self._branch.test
            found = self._by_rule(tensor, up) if is_logic and self._depth < _DEEPEST else None
            bound = 2 * self._branch.sleepers.magnitude(tensor) + 1
            self._written[tensor, up] = found or self._gap(tensor, bound if up else -bound, up)
            self._depth -= 1
        return self._written[tensor, up]

    def _by_rule(self, tensor: str, up: bool) -> str | None:
        flow = self._flow
        add = self._writer.add
        node = flow.makers[tensor]
        operator = node.op_type
        parents = flow.parents[tensor]
        if operator in _COMPARISONS:
            return self._comparison(tensor, up)
        if operator in ("Not", "Neg", "Reciprocal"):
            return self.of(parents[0], up=not up)
        if operator in ("Cast", "CastLike", "Sqrt"):
            return self.of(parents[0], up=up)
        if operator in _ACTIVATIONS:
            gap = self._gap(parents[0], _ACTIVATIONS[operator][up], up)
            unmet = self._writer.cast(add("Greater", gap, self._writer.constant(0)))
            return add("Add", gap, add("Mul", unmet, self.of(parents[0], up=up)))
        if operator == "Softmax" and up:
            return add("Neg", self._like(tensor, "LogSoftmax", [self._writer.cast(parents[0])]))
        if operator in COPYING | SELECTING and parents == node.input[:1]:
            return self._like(tensor, operator, [self.of(parents[0], up=up)])
        if operator == "Concat" and parents == list(node.input):
            return self._like(tensor, operator, [self.of(name, up=up) for name in parents])
        if operator in ("ReduceSum", "ReduceMean"):
            return self._like(tensor, operator, [self.of(parents[0], up=up)])
        needs_one = operator in (_ANY if up else _ALL)
        if operator in (*_ALL, *_ANY) and operator.startswith("Reduce"):
            reduction = "ReduceMin" if needs_one else "ReduceMean"
            return self._like(tensor, reduction, [self.of(parents[0], up=up)])
        if operator in ("MaxPool", "GlobalMaxPool") and up:
            nearness = add("Neg", self.of(parents[0], up=up))
            return add("Neg", self._like(tensor, operator, [nearness]))
        if operator in (*_ALL, *_ANY, *_SUMS):
            return self._combined(tensor, up, "Min" if needs_one else "Sum")
        return self._through_sleepers(tensor)

    def _comparison(self, tensor: str, up: bool) -> str:
        add = self._writer.add
        node = self._flow.makers[tensor]
        truth = self._writer.cast(tensor)
        unmet = add("Sub", self._writer.constant(1), truth) if up else truth
        if not all(map(self._flow.is_numeric, self._flow.parents[tensor])):
            return unmet
        gap = add("Abs", add("Sub", *map(self._writer.cast, node.input)))
        gap = add("Add", gap, self._writer.constant(_TIE))
        for side, name in enumerate(node.input):
            # The gap of a count or a minimum does not show what each of its terms lacks.
            is_count = self._flow.operator(name).startswith("Reduce")
            if name in self._branch.test and node.op_type != "Equal":
                rises = up == (node.op_type.startswith("Greater") == (side == 0))
                gap = add("Add", gap, self.of(name, up=rises))
            elif name in self._branch.test and is_count and self._counts_tests(name):
                rises = any(np.any(value) for value in self._flow.constants(tensor))
                gap = add("Add", gap, self.of(name, up=rises == up))
        return add("Mul", unmet, gap)

    def _counts_tests(self, tensor: str) -> bool:
        return any(self._flow.operator(n) in _COMPARISONS for n in self._flow.before([tensor]))

    def _combined(self, tensor: str, up: bool, joining: str) -> str | None:
        flow = self._flow
        node = flow.makers[tensor]
        is_scaling = node.op_type in ("Mul", "Div")
        signs = {sign for value in flow.constants(tensor) for sign in np.sign(value * 1.0).flat}
        if len(set(node.input)) < len(node.input) or (is_scaling and len(signs) > 1):
            return None
        up = up != (is_scaling and signs == {-1})
        terms = [
            self.of(name, up=up != (place == 1 and node.op_type in ("Sub", "Div")))
            for place, name in enumerate(node.input)
            if name in flow.parents
        ]
        return self._shaped(tensor, self._writer.add(joining, *terms))

    def _through_sleepers(self, tensor: str) -> str | None:
        """Where there is no rule, as for an If, wake the gates that a tensor is made from."""
        rests = self._branch.sleepers.rests
        parents = self._flow.parents[tensor]
        if self._flow.operator(tensor) == "If":
            parents = list(self._flow.makers[tensor].input)
        gates = [name for name in parents if name in rests and not rests[name].value.ndim]
        if not gates:
            return None
        add = self._writer.add
        terms = [self.of(name, up=bool(rests[name].value != 1)) for name in gates]
        return self._shaped(tensor, add("Sum", *(add("ReduceMin", t, keepdims=0) for t in terms)))

    def _gap(self, tensor: str, level: float, up: bool) -> str:
        sides = self._writer.constant(level), self._writer.cast(tensor)
        return self._writer.add("Relu", self._writer.add("Sub", *(sides if up else sides[::-1])))

    def _shaped(self, tensor: str, values: str) -> str:
        return self._writer.add("Expand", values, self._writer.add("Shape", tensor))

    def _like(self, tensor: str, operator: str, inputs: list[str]) -> str:
        """Repeat a tensor's node, with its axes and indices, on other first inputs."""
        node = self._flow.makers[tensor]
        outputs = [self._writer.name() for _ in node.output]
        copy = onnx.NodeProto(op_type=operator, domain=node.domain, attribute=node.attribute)
        copy.input.extend([*inputs, *node.input[len(inputs) :]])
        copy.output.extend(outputs)
        self._writer.nodes.append(copy)
        return outputs[list(node.output).index(tensor)]
