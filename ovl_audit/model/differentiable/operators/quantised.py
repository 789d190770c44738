"""Quantisation. Codes that are computed are held as floats, so that they carry a gradient."""

import math

import torch
from onnx import TensorProto
from torch import Tensor
from torch.nn import functional

from ovl_audit.model.differentiable.operators.node import Node, Operator

_CODE_TYPES = {
    TensorProto.INT8: torch.int8,
    TensorProto.INT16: torch.int16,
    TensorProto.UINT8: torch.uint8,
    TensorProto.UINT16: torch.uint16,
}


def _spread(node: Node, values: Tensor, x: Tensor) -> Tensor:
    """Shape a scale or zero point, which is for a whole tensor, an axis or blocks of one."""
    if values.numel() == 1:
        return values.float().reshape(())
    axis = node.get("axis", 1) % x.ndim
    if block := node.get("block_size"):
        return values.float().repeat_interleave(block, axis).narrow(axis, 0, x.shape[axis])
    return values.float().reshape(-1, *[1] * (x.ndim - axis - 1))


def _codes(steps: Tensor, zero: Tensor, low: float, high: float) -> Tensor:
    """Round and saturate, overwriting `steps`.

    Autograd does not see what is done to a detached tensor: this is the straight-through estimator.
    """
    steps.detach().round_().add_(zero)
    # The first and last codes keep their gradient, since black and white pixels lie there.
    codes = functional.hardtanh(steps, low - 1, high + 1)
    codes.detach().clamp_min_(low).clamp_max_(high)
    return codes


def _quantize(node: Node, x: Tensor, scale: Tensor, zero: Tensor | None = None) -> Tensor:
    if zero is None:
        zero = x.new_zeros((), dtype=_CODE_TYPES[node.get("output_dtype") or TensorProto.UINT8])
    if zero.is_floating_point():
        raise NotImplementedError("its codes are not integers of 8 or 16 bits")
    limits = torch.iinfo(zero.dtype)
    low: float = limits.min
    high: float = limits.max
    if node.get("unbounded"):
        high = math.inf
        # A range that starts at zero stands for a Relu.
        low = low if (zero == low).any() else -math.inf
    return _codes(x / _spread(node, scale, x), _spread(node, zero, x), low, high)


def _dequantize(node: Node, x: Tensor, scale: Tensor | None, zero: Tensor | None = None) -> Tensor:
    """Without a scale, as for ConvInteger, the codes are only centred."""
    centred = x.float() if zero is None else x.float() - _spread(node, zero, x)
    return centred if scale is None else centred * _spread(node, scale, x)


def _dynamic_quantize(node: Node, x: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    low = x.detach().min().clamp(max=0)
    high = x.detach().max().clamp(min=0)
    scale = torch.where(high > low, (high - low) / 255, 1.0)
    zero = (-low / scale).round()
    return _codes(x / scale, zero, 0, 255), scale, zero


def _undone_dynamic_quantize(node: Node, x: Tensor) -> Tensor:
    codes, scale, zero = _dynamic_quantize(node, x)
    return (codes - zero) * scale


def _unpacked(packed: Tensor, bits: int) -> Tensor:
    """Split each byte of a matrix into its codes, the lowest bits first."""
    codes = [(packed >> shift) & (2**bits - 1) for shift in range(0, 8, bits)]
    return torch.stack(codes, -1).flatten(1).float()


def _unpack_weights(node: Node, packed: Tensor, scale: Tensor, zero: Tensor | None) -> Tensor:
    """Give the float weights of a MatMulNBits."""
    columns = node.get("N")
    bits = node.get("bits", 4)
    scale = scale.reshape(columns, -1, 1)
    blocks = _unpacked(packed.reshape(columns, -1), bits).reshape(columns, scale.shape[1], -1)
    if zero is None:
        zero = torch.full_like(scale, 2 ** (bits - 1))
    zero = zero.reshape(columns, -1)
    zero = zero if zero.is_floating_point() else _unpacked(zero, bits)
    return ((blocks - zero[:, : scale.shape[1], None]) * scale).flatten(1)[:, : node.get("K")].T


OPERATORS: dict[str, Operator] = {
    "DequantizeLinear": _dequantize,
    "DynamicQuantizeLinear": _dynamic_quantize,
    "QuantizeLinear": _quantize,
    "UndoneDynamicQuantizeLinear": _undone_dynamic_quantize,
    "UnpackWeights": _unpack_weights,
}
