"""Turns a model's probabilities into their logarithms without computing them on the way.

A confident model's probabilities round to 0 and 1, which have no gradient.
"""

from collections.abc import Mapping
from dataclasses import replace

from ovl_audit.model.differentiable.operators.node import Node
from ovl_audit.model.onnx.operators import RECODING, RESHAPING


def logarithm(producers: Mapping[str, Node], tensor: str) -> list[Node]:
    """Give nodes to add, of which the last makes the logarithm of `tensor`."""
    name = f"{tensor}/ovl_audit/log"

    def step(operator: str, source: str, output: str = name) -> Node:
        return Node(operator, (source,), (output,), {}, opset=13)

    node = producers.get(tensor, step("", ""))
    last = producers.get(node.inputs[-1]) if node.inputs else None
    if node.operator in RECODING:
        return logarithm(producers, node.inputs[0])
    if node.operator == "Softmax":
        return [replace(node, operator="LogSoftmax", outputs=(name,))]
    if node.operator == "Sigmoid":
        return [step("LogSigmoid", node.inputs[0])]
    if node.operator == "Sub" and last and last.operator == "Sigmoid":
        # Taken to be 1 - p. The check against onnxruntime refuses anything else.
        return [step("Neg", last.inputs[0], f"{name}/neg"), step("LogSigmoid", f"{name}/neg")]
    if node.operator == "ai.onnx.ml.Normalizer" and node.get("norm") == "L1":
        before = logarithm(producers, node.inputs[0])
        return [*before, step("LogSoftmax", before[-1].outputs[0])]
    if node.operator in RESHAPING | {"Concat"}:
        moved = node.inputs if node.operator == "Concat" else node.inputs[:1]
        parts = [logarithm(producers, source) for source in moved]
        inputs = (*(part[-1].outputs[0] for part in parts), *node.inputs[len(moved) :])
        return [*(n for part in parts for n in part), replace(node, inputs=inputs, outputs=(name,))]
    return [step("FiniteLog", tensor)]
