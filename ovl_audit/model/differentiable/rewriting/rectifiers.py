"""Makes Relu cheap. On a CPU, much of a small CNN's time goes on filling fresh memory."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from ovl_audit.model.differentiable.operators.node import Node

#: Each makes a new tensor, which its own backward pass does not read.
_OVERWRITABLE = {"Add", "BatchNormalization", "Conv", "Gemm", "MaxPool"}


def cheaper_rectifiers(nodes: list[Node], outputs: Sequence[str]) -> list[Node]:
    """Run Relu after a MaxPool instead of before it, and in place where nothing else reads."""
    readers = Counter([*outputs, *(name for node in nodes for name in node.inputs)])
    made: dict[str, Node] = {}
    for node in nodes:
        source = made.get(node.inputs[0]) if node.inputs and readers[node.inputs[0]] == 1 else None
        if source and node.operator == "MaxPool" and source.operator == "Relu":
            del made[source.outputs[0]]
            made[source.outputs[0]] = replace(node, inputs=source.inputs, outputs=source.outputs)
            node = replace(source, inputs=source.outputs, outputs=node.outputs)
            source = made[source.outputs[0]]
        if source and node.operator == "Relu" and source.operator in _OVERWRITABLE:
            node = replace(node, attributes={"in_place": True})
        made[node.outputs[0]] = node
    return list(made.values())
