"""Operators whose attributes are easy to misread, each against onnxruntime."""

import numpy as np
import pytest
import torch

from ovl_audit.model.differentiable.reading import read_program
from ovl_audit.model.onnx.file import OnnxFile
from tests.model.graphs import assert_close, build, noise, run_plain

WEIGHTS = {
    "kernel": (4, 4, 2, 3),
    "depthwise": (4, 1, 3, 3),
    "channels": (4,),
    "last": (8,),
    "variance": np.float32([1, 2, 3, 4]),
    "low": np.float32(-0.5),
    "none": np.float32([]),
    "scales": np.float32([1, 1, 1.5, 0.7]),
    "doubled": np.float32([1, 1, 2, 2]),
    "sizes": np.int64([2, 4, 3, 13]),
    "pads": np.int64([0, 0, 1, 2, 0, 0, 3, 0]),
    "minus": np.int64([-1]),
    "far": np.int64([-(2**63) + 1]),
    "two": np.int64([2]),
    "zero": np.int64(0),
    "kept": np.int64([0, 0, -1]),
    "step": np.float32(0.01),
    "steps": np.float32([0.01, 0.02, 0.03, 0.5]),
    "zeros": np.int8([-3, 0, 1, 7]),
}
CASES = [
    (7, 'y = Conv<auto_pad = "SAME_UPPER", strides = [2, 2]>(x, kernel, channels)'),
    (17, 'y = Conv<auto_pad = "SAME_LOWER">(x, kernel)'),
    (17, "y = Conv<group = 4, pads = [0, 1, 2, 1], dilations = [2, 1]>(x, depthwise)"),
    (17, "y = ConvTranspose<strides = [2, 2], pads = [1, 0, 0, 1]>(x, kernel, channels)"),
    (17, "y = MaxPool<kernel_shape = [3, 3], strides = [2, 2], ceil_mode = 1>(x)"),
    (17, "y = MaxPool<kernel_shape = [3, 3], pads = [0, 0, 2, 1]>(x)"),
    (17, "y = AveragePool<kernel_shape = [3, 3], pads = [0, 0, 1, 1]>(x)"),
    (17, "y = AveragePool<kernel_shape = [3, 3], pads = [0, 0, 1, 1], count_include_pad = 1>(x)"),
    (17, "y = AveragePool<kernel_shape = [3, 3], pads = [1, 1, 1, 1]>(x)"),
    (7, "y = BatchNormalization(x, channels, channels, channels, variance)"),
    (17, "y = InstanceNormalization(x, variance, channels)"),
    (21, "y = GroupNormalization<num_groups = 2>(x, variance, channels)"),
    (17, "y = LayerNormalization(x, last, last)"),
    (23, "y = RMSNormalization(x, last)"),
    (7, "y = LRN<size = 3, alpha = 0.5>(x)"),
    (23, "y = Attention(x, x, x)"),
    (23, "s = Reshape(x, kept) y = Attention<q_num_heads = 2, kv_num_heads = 2>(s, s, s)"),
    (11, "y = Softmax(x)"),
    (13, "y = Softmax(x)"),
    (7, "y = Clip<min = -0.5>(x)"),
    (13, 'y = Clip(x, "", low)'),
    (17, "y = HardSigmoid(x)"),
    (20, 'y = Gelu<approximate = "tanh">(x)'),
    (13, "y = ReduceMean<axes = [2, 3], keepdims = 0>(x)"),
    (18, "y = ReduceL2(x, minus)"),
    (9, "y = Slice<starts = [1], ends = [-1], axes = [2]>(x)"),
    (17, "y = Slice(x, minus, far, two, minus)"),
    (18, "a, b, y = Split<axis = 3, num_outputs = 3>(x)"),
    (17, "s = SplitToSequence<axis = 1, keepdims = 0>(x) y = SequenceAt(s, zero)"),
    (17, "y = Gather<axis = 2>(x, minus)"),
    (11, "y = Unsqueeze<axes = [-1, 1]>(x)"),
    (17, "y = Pad(x, pads, low)"),
    (17, 'y = Pad<mode = "reflect">(x, pads)'),
    (17, 'y = Pad<mode = "edge">(x, pads)'),
    (17, "y = SpaceToDepth<blocksize = 2>(x)"),
    (17, "y = DepthToSpace<blocksize = 2>(x)"),
    (9, 'y = Upsample<mode = "linear">(x, doubled)'),
    (10, "y = Resize(x, doubled)"),
    (11, "y = Resize(x, none, scales)"),
    (11, 'y = Resize<mode = "cubic">(x, none, none, sizes)'),
    (18, 'y = Resize<mode = "linear", antialias = 1, exclude_outside = 1>(x, "", "", sizes)'),
    (17, "q = QuantizeLinear(x, step) y = DequantizeLinear(q, step)"),
    (17, "q = QuantizeLinear(x, steps, zeros) y = DequantizeLinear(q, steps, zeros)"),
    (17, "q, s, z = DynamicQuantizeLinear(x) y = DequantizeLinear(q, s, z)"),
    (17, "s = Div(x, step) i = Cast<to = 6>(s) y = Cast<to = 1>(i)"),
    # Relu may overwrite or swap places only with what nothing else reads.
    (17, "a = Add(x, x) r = Relu(a) y = Sub(r, a)"),
    (17, "r = Relu(x) p = MaxPool<kernel_shape = [1, 1]>(r) y = Add(p, r)"),
    (17, "a = Add(x, x) r = Relu(a) y = MaxPool<kernel_shape = [2, 2]>(r)"),
    (
        17,
        """n = Size(x) c = Equal(n, zero)
        y = If<then_branch = a () => (float[A, B, C, D] t) { t = Neg(x) },
               else_branch = b () => (float[A, B, C, D] e) { e = Mul(x, last) }>(c)""",
    ),
]


@pytest.mark.parametrize(("opset", "nodes"), CASES)
def test_an_operator_gives_onnxruntimes_values_and_a_gradient(opset, nodes):
    model = build(f"(float[2, 4, 6, 8] x) => (float y) {{ {nodes} }}", opset=opset, **WEIGHTS)
    model.graph.output[0].ClearField("type")
    values = noise(2, 4, 6, 8)
    x = torch.tensor(values, requires_grad=True)
    program = read_program(OnnxFile.from_proto(model), "y", torch.device("cpu"), log=False)
    (y,) = program({"x": x})
    expected = run_plain(model, "y", x=values)
    assert y.shape == expected.shape
    assert_close(y.detach(), expected, 1e-4)
    y.square().sum().backward()
    assert x.grad.isfinite().all()
    assert x.grad.any()
