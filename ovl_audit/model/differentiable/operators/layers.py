"""Convolutions, pooling, dense layers and normalisation."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn import functional

from ovl_audit.model.differentiable.operators.node import Node, Operator, plain

_EPSILON = 1e-5


def _steps(node: Node, rank: int) -> tuple[list[int], list[int]]:
    return node.get("strides", [1] * rank), node.get("dilations", [1] * rank)


def _padded(
    node: Node, x: Tensor, kernel: Sequence[int], fill: float, *, pooling: bool = False
) -> tuple[Tensor, list[int]]:
    """Give the input and the padding left for torch, which takes only the same on both sides."""
    rank = len(kernel)
    mode = node.get("auto_pad", "NOTSET")
    pads = node.get("pads", [0] * 2 * rank)
    before = pads[:rank]
    after = pads[rank:]
    if mode.startswith("SAME"):
        totals = [
            max((math.ceil(size / stride) - 1) * stride + (width - 1) * dilation + 1 - size, 0)
            for size, width, stride, dilation in zip(
                x.shape[2:], kernel, *_steps(node, rank), strict=True
            )
        ]
        before = [(total + (mode == "SAME_LOWER")) // 2 for total in totals]
        after = [total - first for total, first in zip(totals, before, strict=True)]
    too_wide = pooling and any(2 * pad > width for pad, width in zip(before, kernel, strict=True))
    if before == after and not too_wide:
        return x, before
    sides = [pad for axis in reversed(range(rank)) for pad in (before[axis], after[axis])]
    return functional.pad(x, sides, value=fill), [0] * rank


def _conv(node: Node, x: Tensor, weight: Tensor, bias: Tensor | None = None) -> Tensor:
    x, padding = _padded(node, x, weight.shape[2:], 0.0)
    strides, dilations = _steps(node, len(padding))
    function = (torch.conv1d, torch.conv2d, torch.conv3d)[len(padding) - 1]
    return function(x, weight, bias, strides, padding, dilations, node.get("group", 1))


def _max_pool(node: Node, x: Tensor) -> Tensor:
    kernel = node.get("kernel_shape")
    x, padding = _padded(node, x, kernel, -math.inf, pooling=True)
    strides, dilations = _steps(node, len(kernel))
    function = (torch.max_pool1d, torch.max_pool2d, torch.max_pool3d)[len(kernel) - 1]
    return function(x, kernel, strides, padding, dilations, bool(node.get("ceil_mode")))


def _average_pool(node: Node, x: Tensor) -> Tensor:
    if max(node.get("dilations", [1])) > 1:
        raise NotImplementedError("it is dilated")
    kernel = node.get("kernel_shape")
    counts_pads = bool(node.get("count_include_pad"))
    function = (functional.avg_pool1d, functional.avg_pool2d, functional.avg_pool3d)
    strides = _steps(node, len(kernel))[0]
    ceil = bool(node.get("ceil_mode"))

    def pool(values: Tensor) -> tuple[Tensor, bool]:
        padded, padding = _padded(node, values, kernel, 0.0, pooling=True)
        means = function[len(kernel) - 1](padded, kernel, strides, padding, ceil, counts_pads)
        return means, padded is not values

    means, was_padded = pool(x)
    return means / pool(x.new_ones(1, 1, *x.shape[2:]))[0] if was_padded > counts_pads else means


def _global_average_pool(node: Node, x: Tensor) -> Tensor:
    return x.mean(list(range(2, x.ndim)), keepdim=True)


def _gemm(node: Node, a: Tensor, b: Tensor, c: Tensor | None = None) -> Tensor:
    a = a.T if node.get("transA") else a
    b = b.T if node.get("transB") else b
    c = b.new_zeros(()) if c is None else c
    return torch.addmm(c, a, b, alpha=node.get("alpha", 1.0), beta=node.get("beta", 1.0))


def _per_channel(values: Tensor, x: Tensor) -> Tensor:
    return values.reshape(-1, *[1] * (x.ndim - 2))


def _batch_norm(
    node: Node, x: Tensor, scale: Tensor, bias: Tensor, mean: Tensor, variance: Tensor
) -> Tensor:
    factor = scale * torch.rsqrt(variance + node.get("epsilon", _EPSILON))
    return torch.addcmul(_per_channel(bias - mean * factor, x), x, _per_channel(factor, x))


def _group_norm(node: Node, x: Tensor, scale: Tensor, bias: Tensor) -> Tensor:
    """Instance norm is one group a channel. Before opset 21, weights are one a group."""
    groups = node.get("num_groups", x.shape[1])
    epsilon = node.get("epsilon", _EPSILON)
    grouped = x.reshape(len(x), groups, -1)
    normal = functional.layer_norm(grouped, grouped.shape[2:], eps=epsilon).reshape(x.shape)
    scale, bias = (v.repeat_interleave(x.shape[1] // len(v)) for v in (scale, bias))
    return torch.addcmul(_per_channel(bias, x), normal, _per_channel(scale, x))


def _layer_norm(node: Node, x: Tensor, scale: Tensor, bias: Tensor | None = None) -> Tensor:
    shape = x.shape[node.get("axis", -1) :]
    bias = None if bias is None else bias.expand(shape)
    return functional.layer_norm(x, shape, scale.expand(shape), bias, node.get("epsilon", _EPSILON))


def _rms_norm(node: Node, x: Tensor, scale: Tensor) -> Tensor:
    shape = list(x.shape[node.get("axis", -1) :])
    return functional.rms_norm(x, shape, eps=node.get("epsilon", _EPSILON)) * scale


def _local_response_norm(node: Node, x: Tensor) -> Tensor:
    size = node.get("size")
    channels = x.shape[1]
    squares = functional.pad(x.square(), [0, 0] * (x.ndim - 2) + [(size - 1) // 2, size // 2])
    sums = sum(squares[:, start : start + channels] for start in range(size))
    base = node.get("bias", 1.0) + node.get("alpha", 1e-4) / size * sums
    return x / torch.pow(base, node.get("beta", 0.75))


def _conv_transpose(node: Node, x: Tensor, weight: Tensor, bias: Tensor | None = None) -> Tensor:
    if node.get("output_shape") or node.get("auto_pad", "NOTSET").startswith("SAME"):
        raise NotImplementedError("its padding is not stated")
    strides, dilations = _steps(node, 2)
    top, left, bottom, right = node.get("pads", [0] * 4)
    extra = node.get("output_padding", 0)
    groups = node.get("group", 1)
    whole = torch.conv_transpose2d(x, weight, bias, strides, 0, extra, groups, dilations)
    return functional.pad(whole, [-left, -right, -top, -bottom])


def _attention(
    node: Node, query: Tensor, key: Tensor, value: Tensor, mask: Tensor | None = None
) -> Tensor:
    if node.get("is_causal") or node.get("softcap"):
        raise NotImplementedError("it is causal or capped")
    is_packed = query.ndim == 3
    if is_packed:
        query = torch.unflatten(query, 2, (node.get("q_num_heads"), -1)).transpose(1, 2)
        key, value = (
            torch.unflatten(v, 2, (node.get("kv_num_heads"), -1)).transpose(1, 2)
            for v in (key, value)
        )
    # Spelt out, since torch's fused kernel falls back to a loop under vmap.
    scores = query @ key.mT * node.get("scale", query.shape[-1] ** -0.5)
    if mask is not None:
        scores = scores + (mask if mask.is_floating_point() else mask.float().log())
    mixed: Tensor = scores.softmax(-1) @ value
    return mixed.transpose(1, 2).flatten(2) if is_packed else mixed


def _linear_scores(node: Node, x: Tensor) -> Tensor:
    """Give the scores of a LinearClassifier, before its transform."""
    weight = x.new_tensor(node.get("coefficients")).reshape(-1, x.shape[1])
    scores = x @ weight.T + x.new_tensor(node.get("intercepts", [0.0]))
    return torch.cat([-scores, scores], 1) if len(weight) == 1 else scores


def _scaler(node: Node, x: Tensor) -> Tensor:
    return (x - x.new_tensor(node.get("offset", [0.0]))) * x.new_tensor(node.get("scale", [1.0]))


def _normalizer(node: Node, x: Tensor) -> Tensor:
    norm = node.get("norm", "MAX")
    return x / x.amax(-1, True) if norm == "MAX" else functional.normalize(x, int(norm[1]), -1)


OPERATORS: dict[str, Operator] = {
    "ai.onnx.ml.Normalizer": _normalizer,
    "ai.onnx.ml.Scaler": _scaler,
    "Attention": _attention,
    "AveragePool": _average_pool,
    "BatchNormalization": _batch_norm,
    "Conv": _conv,
    "ConvTranspose": _conv_transpose,
    "Einsum": lambda node, *inputs: torch.einsum(node.get("equation"), *inputs),
    "Gemm": _gemm,
    "GlobalAveragePool": _global_average_pool,
    "GlobalMaxPool": lambda node, x: x.amax(list(range(2, x.ndim)), keepdim=True),
    "GroupNormalization": _group_norm,
    "InstanceNormalization": _group_norm,
    "LayerNormalization": _layer_norm,
    "LinearScores": _linear_scores,
    "LpNormalization": lambda n, x: functional.normalize(x, n.get("p", 2), n.get("axis", -1)),
    "LRN": _local_response_norm,
    "MatMul": plain(torch.matmul),
    "MaxPool": _max_pool,
    "RMSNormalization": _rms_norm,
    "SimplifiedLayerNormalization": _rms_norm,
}
