"""Operators that work on each value, and reductions."""

import math
from collections.abc import Callable
from functools import partial, reduce

import torch
from onnx import TensorProto, helper
from torch import Tensor
from torch.nn import functional

from ovl_audit.model.differentiable.operators.node import Node, Operator, plain, rounded


def _cast(node: Node, x: Tensor) -> Tensor:
    """Every float is float32. So are integers made from the data, to keep their gradient."""
    if node.get("to") == TensorProto.BOOL:
        return x.bool()
    if helper.tensor_dtype_to_np_dtype(node.get("to")).kind not in "iu":
        return x.float()
    return rounded(x, Tensor.trunc) if node.on_data and x.is_floating_point() else x.long()


def _divide(x: Tensor, y: Tensor) -> Tensor:
    exact = x.is_floating_point() or y.is_floating_point()
    return torch.div(x, y, rounding_mode=None if exact else "trunc")


def _clip(node: Node, x: Tensor, low: Tensor | None = None, high: Tensor | None = None) -> Tensor:
    lowest = node.get("min", -math.inf) if low is None else low.item()
    highest = node.get("max", math.inf) if high is None else high.item()
    # relu6 is faster, but would leave no gradient on pixels that lie on the limits of their range.
    if (lowest, highest) == (0, 6) and x.is_floating_point():
        return functional.relu6(x)
    return x.clamp(lowest, highest).to(x.dtype)


def _hard_sigmoid(node: Node, x: Tensor) -> Tensor:
    return functional.hardtanh(x * node.get("alpha", 0.2) + node.get("beta", 0.5), 0.0, 1.0)


def _selu(node: Node, x: Tensor) -> Tensor:
    gamma: float = node.get("gamma", 1.05070102)
    return gamma * functional.elu(x, node.get("alpha", 1.67326319))


def _softmax(node: Node, x: Tensor, function: Callable[..., Tensor] = torch.softmax) -> Tensor:
    """Before opset 13, all axes from `axis` on are taken as one."""
    if node.opset >= 13:
        return function(x, node.get("axis", -1))
    return function(x.flatten(node.get("axis", 1)), -1).reshape(x.shape)


def _reduction(function: Callable[..., Tensor]) -> Operator:
    def run(node: Node, x: Tensor, axes: Tensor | None = None) -> Tensor:
        over = node.listed("axes", axes)
        if not over and node.get("noop_with_empty_axes"):
            return x
        return function(x, dim=over or list(range(x.ndim)), keepdim=bool(node.get("keepdims", 1)))

    return run


def _product(x: Tensor, dim: list[int], keepdim: bool) -> Tensor:
    for axis in sorted((axis % x.ndim for axis in dim), reverse=True):
        x = x.prod(axis, keepdim)
    return x


def _cumulative_sum(node: Node, x: Tensor, axis: Tensor) -> Tensor:
    over = int(axis)
    sums = x.flip(over).cumsum(over).flip(over) if node.get("reverse") else x.cumsum(over)
    return sums - x if node.get("exclusive") else sums


def _folded(function: Callable[[Tensor, Tensor], Tensor]) -> Operator:
    return lambda node, *inputs: reduce(function, inputs)


_SAME_NAME = "Abs Add Atan Cos Erf Exp Log Mul Neg Reciprocal Sigmoid Sign Sin Sqrt Sub Tanh"

OPERATORS: dict[str, Operator] = {
    **{name: plain(getattr(torch, name.lower())) for name in _SAME_NAME.split()},
    "And": plain(torch.logical_and),
    "Cast": _cast,
    "CastLike": lambda node, x, like: x.float() if like.is_floating_point() else x.to(like.dtype),
    "Ceil": lambda node, x: rounded(x, Tensor.ceil),
    "Celu": lambda node, x: functional.celu(x, node.get("alpha", 1.0)),
    "Clip": _clip,
    "CumSum": _cumulative_sum,
    "Div": plain(_divide),
    "Elu": lambda node, x: functional.elu(x, node.get("alpha", 1.0)),
    "Equal": plain(torch.eq),
    "FiniteLog": lambda node, x: x.clamp_min(torch.finfo(torch.float32).tiny).log(),
    "Floor": lambda node, x: rounded(x, Tensor.floor),
    "Gelu": lambda node, x: functional.gelu(x, approximate=node.get("approximate", "none")),
    "Greater": plain(torch.gt),
    "GreaterOrEqual": plain(torch.ge),
    "HardSigmoid": _hard_sigmoid,
    "HardSwish": plain(functional.hardswish),
    "IsInf": plain(torch.isinf),
    "IsNaN": plain(torch.isnan),
    "LeakyRelu": lambda node, x: functional.leaky_relu(x, node.get("alpha", 0.01)),
    "Less": plain(torch.lt),
    "LessOrEqual": plain(torch.le),
    "LogSigmoid": plain(functional.logsigmoid),
    "LogSoftmax": partial(_softmax, function=torch.log_softmax),
    "Max": _folded(torch.maximum),
    "Mean": lambda node, *inputs: reduce(torch.add, inputs) / len(inputs),
    "Min": _folded(torch.minimum),
    "Mish": plain(functional.mish),
    "Mod": lambda node, x, y: torch.fmod(x, y) if node.get("fmod") else torch.remainder(x, y),
    "Not": plain(torch.logical_not),
    "Or": plain(torch.logical_or),
    "Pow": lambda node, x, power: torch.pow(x, power).to(x.dtype),
    "PRelu": lambda node, x, slope: torch.where(x < 0, x * slope, x),
    "ReduceL1": _reduction(partial(torch.linalg.vector_norm, ord=1)),
    "ReduceL2": _reduction(torch.linalg.vector_norm),
    "ReduceLogSumExp": _reduction(torch.logsumexp),
    "ReduceMax": _reduction(torch.amax),
    "ReduceMean": _reduction(torch.mean),
    "ReduceMin": _reduction(torch.amin),
    "ReduceProd": _reduction(_product),
    "ReduceSum": _reduction(torch.sum),
    "ReduceSumSquare": _reduction(lambda x, **over: x.square().sum(**over)),
    "Relu": lambda node, x: functional.relu(x, node.get("in_place", False)),
    "Round": plain(rounded),
    "Selu": _selu,
    "Softmax": _softmax,
    "Softplus": plain(functional.softplus),
    "Softsign": plain(functional.softsign),
    "Sum": _folded(torch.add),
    "Swish": lambda node, x: x * torch.sigmoid(node.get("alpha", 1.0) * x),
    "ThresholdedRelu": lambda node, x: functional.threshold(x, node.get("alpha", 1.0), 0.0),
    "Where": plain(torch.where),
    "Xor": plain(torch.logical_xor),
}
