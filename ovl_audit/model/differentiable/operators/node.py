"""What an operator is told about its node."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from torch import Tensor


@dataclass(frozen=True)
class Node:
    """An ONNX node, with its attributes as Python values and tensors.

    Attributes
    ----------
    on_data
        Whether its outputs depend on the values of the model's inputs.
    """

    operator: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    attributes: dict[str, Any]
    opset: int
    on_data: bool = False

    def get(self, name: str, default: Any = None) -> Any:
        """Give an attribute."""
        return self.attributes.get(name, default)

    def listed(self, name: str, given: Tensor | None) -> list[Any]:
        """Give numbers that old opsets hold in an attribute, and newer ones take as an input."""
        return list(self.get(name, ())) if given is None else given.reshape(-1).tolist()


Operator: TypeAlias = Callable[..., Tensor | Sequence[Tensor] | Sequence[Sequence[Tensor]]]


def plain(function: Callable[..., Tensor]) -> Operator:
    """Make an operator of a function that needs no attributes."""
    return lambda node, *inputs: function(*inputs)


def rounded(values: Tensor, function: Callable[[Tensor], Tensor] = Tensor.round) -> Tensor:
    """Round with the straight-through estimator: the gradient is that of doing nothing."""
    fixed = values.detach()
    return function(fixed) + (values - fixed) if values.is_floating_point() else values
