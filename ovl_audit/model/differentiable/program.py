"""Runs the part of an ONNX graph that lies behind one tensor, a node at a time."""

from collections.abc import Mapping, Sequence
from typing import Any

import torch
from torch import Tensor

from ovl_audit.model.differentiable.operators import OPERATORS
from ovl_audit.model.differentiable.operators.node import Node


class ConversionError(Exception):
    """Why a model has no copy in PyTorch, as the end of a sentence."""


class Program:
    """Nodes in order, with all that does not depend on the inputs worked out once.

    Attributes
    ----------
    nodes, weights
        What is left to run, and the constant tensors that it reads.
    """

    def __init__(
        self, nodes: list[Node], weights: dict[str, Tensor], outputs: Sequence[str]
    ) -> None:
        self.nodes: list[Node] = []
        self._outputs = outputs
        known = dict(weights)
        for node in nodes:
            if all(name in known for name in node.inputs if name):
                _run(node, known)
            else:
                self.nodes.append(node)
        last_reader = {name: node for node in self.nodes for name in node.inputs if name}
        self.weights = {name: known[name] for name in (*last_reader, *outputs) if name in known}
        self._spent = [
            {name for name in node.inputs if last_reader.get(name) is node} - set(outputs)
            for node in self.nodes
        ]
        for node in self.nodes:
            kernel = self.weights.get(node.inputs[1]) if node.operator == "Conv" else None
            if kernel is not None and kernel.ndim == 4:
                # Every map then takes this layout, in which pooling is vectorised.
                self.weights[node.inputs[1]] = kernel.to(memory_format=torch.channels_last)

    def __call__(self, inputs: Mapping[str, Tensor]) -> list[Tensor]:
        """Give the outputs for the model's inputs."""
        values = {**inputs, **self.weights}
        for node, spent in zip(self.nodes, self._spent, strict=True):
            _run(node, values)
            for name in spent:
                del values[name]
        return [values[name] for name in self._outputs]


def brief(error: Exception) -> str:
    """Give the first line of an error, which is all of torch's that a user can act on."""
    return str(error).partition("\n")[0][:400].rstrip(".")


def _run(node: Node, values: dict[str, Any]) -> None:
    try:
        made = OPERATORS[node.operator](node, *(values[n] if n else None for n in node.inputs))
    except (RuntimeError, ValueError, TypeError, LookupError) as error:
        reason = f"there is no {error}" if isinstance(error, KeyError) else brief(error)
        raise ConversionError(
            f"the {node.operator} that makes {node.outputs[0]!r} cannot be converted ({reason})"
        ) from error
    values.update(zip(node.outputs, [made] if isinstance(made, Tensor) else made, strict=False))
