"""The operators into which onnxruntime's optimisers fuse the parts of a transformer."""

import torch
from torch import Tensor
from torch.nn import functional

from ovl_audit.model.differentiable.operators.node import Node, Operator


def _biased(x: Tensor, bias: Tensor | None) -> Tensor:
    return x if bias is None else x + bias


def _matmul(node: Node, a: Tensor, b: Tensor) -> Tensor:
    def arranged(x: Tensor, side: str) -> Tensor:
        x = x.movedim(0, -2) if node.get(f"transBatch{side}") else x
        return x.mT if node.get(f"trans{side}") and x.ndim > 1 else x

    alpha: float = node.get("alpha", 1.0)
    return arranged(a, "A") @ arranged(b, "B") * alpha


def _skip_layer_norm(
    node: Node,
    x: Tensor,
    skip: Tensor,
    scale: Tensor,
    shift: Tensor | None = None,
    bias: Tensor | None = None,
) -> list[Tensor]:
    """The second and third outputs serve only training, and onnxruntime does not fill them."""
    total = _biased(x + skip, bias)
    normal = functional.layer_norm(total, scale.shape, scale, shift, node.get("epsilon", 1e-12))
    return [normal, x.new_empty(0), x.new_empty(0), total]


def _multi_head_attention(
    node: Node, query: Tensor, key: Tensor, value: Tensor, bias: Tensor | None = None, *more: Tensor
) -> Tensor:
    if node.get("unidirectional") or node.get("do_rotary") or any(x is not None for x in more):
        raise NotImplementedError("it is masked, rotary or has a past")
    parts = [query, key, value]
    if bias is not None:
        biases = torch.split(bias, [part.shape[-1] for part in parts])
        parts = [part + own for part, own in zip(parts, biases, strict=True)]
    heads = node.get("num_heads")
    query, key, value = (torch.unflatten(x, 2, (heads, -1)).transpose(1, 2) for x in parts)
    scores = query @ key.mT * (node.get("scale") or query.shape[-1] ** -0.5)
    mixed: Tensor = scores.softmax(-1) @ value
    return mixed.transpose(1, 2).flatten(2)


def _attention(
    node: Node, x: Tensor, weight: Tensor, bias: Tensor | None = None, *more: Tensor
) -> Tensor:
    widths = node.get("qkv_hidden_sizes") or weight.shape[1] // 3
    query, key, value = torch.split(x @ weight, widths, -1)
    return _multi_head_attention(node, query, key, value, bias, *more)


OPERATORS: dict[str, Operator] = {
    "BiasGelu": lambda node, x, bias: functional.gelu(x + bias),
    "com.microsoft.Attention": _attention,
    "com.microsoft.FusedMatMul": _matmul,
    "com.microsoft.MultiHeadAttention": _multi_head_attention,
    "com.microsoft.SkipLayerNormalization": _skip_layer_norm,
    "FastGelu": lambda node, x, bias=None: functional.gelu(_biased(x, bias), approximate="tanh"),
    "QuickGelu": lambda node, x: x * torch.sigmoid(node.get("alpha", 1.702) * x),
}
