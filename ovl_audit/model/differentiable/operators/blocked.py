"""The NCHWc layout, in which onnxruntime's highest optimisation stores images and kernels.

A tensor keeps the shape NCHW, but its memory runs over blocks of channels, then pixels, then the
channels of a block. A block is as wide as the processor's vectors.
"""

from functools import cache

import numpy as np
import onnx.parser
import onnxruntime
from torch import Tensor
from torch.nn import functional

from ovl_audit.model.differentiable.operators.node import Node, Operator


@cache
def _block() -> int:
    """Ask onnxruntime for the width of a block here. It pads channels to a whole one."""
    model = onnx.parser.parse_model(
        """<ir_version: 8, opset_import: ["": 13, "com.microsoft.nchwc": 1]>
        probe (float[N, C, 1, 1] x) => (float[N, B, 1, 1] y) {
            y = com.microsoft.nchwc.ReorderInput(x)
        }"""
    )
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(
        model.SerializeToString(), options, providers=["CPUExecutionProvider"]
    )
    [padded] = session.run(None, {"x": np.zeros((1, 4, 1, 1), np.float32)})
    return int(padded.shape[1])


def _blocked(node: Node, x: Tensor) -> Tensor:
    if node.get("channels_last"):
        x = x.movedim(-1, 1)
    if spare := -x.shape[1] % _block():
        x = functional.pad(x, [0, 0, 0, 0, 0, spare])
    return x.reshape(len(x), -1, _block(), *x.shape[2:]).movedim(2, -1).reshape(x.shape)


def _unblocked(node: Node, x: Tensor) -> Tensor:
    count, channels, height, width = x.shape
    pixels = x.reshape(count, -1, height, width, _block()).movedim(1, 3).flatten(3)
    pixels = pixels[..., : node.get("channels", channels)]
    return pixels if node.get("channels_last") else pixels.movedim(-1, 1)


def _convolved(node: Node, x: Tensor, kernel: Tensor) -> Tensor:
    """Give a convolution's input. One of fewer channels than a block was never reordered."""
    is_plain = node.get("group", 1) == 1 and kernel.shape[1] < _block()
    return x if is_plain else _unblocked(node, x)


def _unblocked_kernel(node: Node, kernel: Tensor) -> Tensor:
    _, inputs, height, width = kernel.shape
    inner = _block() if inputs >= _block() else 1
    blocks = kernel.reshape(-1, inputs // inner, height, width, inner, _block())
    return blocks.permute(0, 5, 1, 4, 2, 3).reshape(kernel.shape)


def _upsample(node: Node, x: Tensor) -> Tensor:
    scales = [float(scale) for scale in node.get("scales")[2:]]
    if node.get("mode", "nearest") == "nearest":
        return functional.interpolate(x, scale_factor=scales)
    transformation = node.get("coordinate_transformation_mode", "asymmetric")
    if transformation == "asymmetric":
        raise NotImplementedError("it is linear and asymmetric")
    corners = transformation == "align_corners"
    return functional.interpolate(x, scale_factor=scales, mode="bilinear", align_corners=corners)


OPERATORS: dict[str, Operator] = {
    "com.microsoft.nchwc.ReorderInput": _blocked,
    "com.microsoft.nchwc.ReorderOutput": _unblocked,
    "UnblockInput": _convolved,
    "UnblockKernel": _unblocked_kernel,
    "WholeUpsample": _upsample,
}
