"""Runs the part of an ONNX graph that lies behind one tensor, a node at a time."""

from collections.abc import Mapping

import torch
from torch import Tensor

from ovl_audit.model.differentiable.operators import OPERATORS
from ovl_audit.model.differentiable.operators.node import Node


class ConversionError(Exception):
    """Why a model has no copy in PyTorch, as the end of a sentence."""


class Program:
    """Nodes in order, with all that does not depend on the inputs worked out once."""

    def __init__(self, nodes: list[Node], weights: dict[str, Tensor], output: str) -> None:
        self._output, self._nodes, known = output, [], dict(weights)
        for node in nodes:
            if all(name in known for name in node.inputs if name):
                _run(node, known)
            else:
                self._nodes.append(node)
        last_reader = {name: node for node in self._nodes for name in node.inputs if name}
        self.weights = {name: known[name] for name in last_reader if name in known}
        self._spent = [
            {name for name in node.inputs if last_reader.get(name) is node} for node in self._nodes
        ]
        for node in self._nodes:
            kernel = self.weights.get(node.inputs[1]) if node.operator == "Conv" else None
            if kernel is not None and kernel.ndim == 4:
                self.weights[node.inputs[1]] = kernel.to(memory_format=torch.channels_last)

    def __call__(self, inputs: Mapping[str, Tensor]) -> Tensor:
        """Give the output for the model's inputs."""
        values = {**self.weights, **inputs}
        for node, spent in zip(self._nodes, self._spent, strict=True):
            _run(node, values)
            for name in spent:
                del values[name]
        return values[self._output]


def _run(node: Node, values: dict[str, Tensor]) -> None:
    try:
        made = OPERATORS[node.operator](node, *(values[n] if n else None for n in node.inputs))
    except (RuntimeError, ValueError, TypeError, LookupError) as error:
        reason = str(error).partition("\n")[0][:200].rstrip(".")
        raise ConversionError(
            f"the {node.operator} that makes {node.outputs[0]!r} cannot be converted ({reason})"
        ) from error
    values.update(zip(node.outputs, [made] if isinstance(made, Tensor) else made, strict=False))
