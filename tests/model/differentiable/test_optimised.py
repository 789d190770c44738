"""Models as onnxruntime's optimiser and quantiser save them."""

import numpy as np
import onnx
import onnxruntime as ort
import pytest
import torch
from onnxruntime import quantization

from ovl_audit.model.differentiable.reading import read_program
from ovl_audit.model.onnx.file import OnnxFile
from tests.model.differentiable.copies import convert, cosines, gradient
from tests.model.graphs import assert_close, build, noise, run_plain

IMAGES = noise(12, 3, 8, 8)
LEVELS = ["ORT_ENABLE_EXTENDED", "ORT_ENABLE_ALL"]


def mobile(activation="Relu(c)"):
    """Give a network with plain, depthwise and pointwise layers, whose widths fill no block."""
    model = build(
        f"""(float[N, 3, 8, 8] x) => (float[N, 3] y) {{
            c = Conv<pads = [1, 1, 1, 1]>(x, k1, b1)
            r = {activation}
            p = MaxPool<kernel_shape = [2, 2], strides = [2, 2]>(r)
            d = Conv<group = 20, pads = [1, 1, 1, 1]>(p, k2, b1)
            e = Conv<pads = [1, 1, 1, 1]>(d, k3, b1)
            a = Add(e, p)
            s = Relu(a)
            w = Conv(s, k4)
            g = GlobalAveragePool(w)
            f = Flatten(g)
            h = Gemm(f, w1, b2)
            l = LeakyRelu<alpha = 0.3>(h)
            y = MatMul(l, w2)
        }}""",
        k1=(20, 3, 3, 3),
        b1=(20,),
        k2=noise(20, 1, 3, 3) / 3,
        k3=noise(20, 20, 3, 3) / 13,
        k4=(36, 20, 1, 1),
        w1=(36, 8),
        b2=(8,),
        w2=(8, 3),
        low=np.float32(-1),
        high=np.float32(2),
    )
    del model.opset_import[1:]
    return model


def optimised(model, level, folder):
    options = ort.SessionOptions()
    options.log_severity_level = 3
    options.graph_optimization_level = getattr(ort.GraphOptimizationLevel, level)
    options.optimized_model_filepath = str(folder / "optimised.onnx")
    ort.InferenceSession(model.SerializeToString(), options)
    return onnx.load(options.optimized_model_filepath)


def quantised(model, folder, rows=IMAGES, **options):
    class Calibration(quantization.CalibrationDataReader):
        batches = iter([{"x": rows}])

        def get_next(self):
            return next(self.batches, None)

    onnx.save(model, folder / "float.onnx")
    paths = folder / "float.onnx", folder / "int8.onnx"
    quantization.quantize_static(*paths, Calibration(), per_channel=True, **options)
    return onnx.load(paths[1])


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize(
    "activation",
    ["Relu(c)", "Clip(c, low, high)", "LeakyRelu<alpha = 0.2>(c)", "HardSigmoid<alpha = 0.3>(c)"],
)
def test_an_optimised_model_has_the_gradient_of_its_source(tmp_path, level, activation):
    model = optimised(mobile(activation), level, tmp_path)
    assert any(node.domain.startswith("com.microsoft") for node in model.graph.node)
    copy, images, logits = convert(model, IMAGES)
    assert_close(copy(images), logits, 1e-3)
    source = convert(mobile(activation), IMAGES)[0]
    assert cosines(gradient(copy, images), gradient(source, images)).min() > 0.999


@pytest.mark.parametrize("level", ["ORT_DISABLE_ALL", *LEVELS])
@pytest.mark.parametrize("form", ["QDQ", "QOperator"])
def test_signed_weights_by_channel_keep_the_gradient(tmp_path, form, level):
    model = quantised(
        mobile(),
        tmp_path,
        quant_format=quantization.QuantFormat[form],
        activation_type=quantization.QuantType.QUInt8,
    )
    copy, images, _ = convert(optimised(model, level, tmp_path), IMAGES)
    source = convert(mobile(), IMAGES)[0]
    assert cosines(gradient(copy, images), gradient(source, images)).median() > 0.9


def test_kernels_that_saturate_do_not_make_a_right_copy_look_wrong(tmp_path):
    # Without VNNI, the sum of two large codes times two large weights overflows.
    weight = np.float32([[1, -1, 0.2]] * 16 + [[0, 0, -1]])
    rows = np.random.default_rng(0).uniform(0.8, 1, (12, 17)).astype(np.float32)
    model = build("(float[N, 17] x) => (float[N, 3] y) { y = MatMul(x, w) }", w=weight)
    del model.opset_import[1:]
    copy, images, _ = convert(quantised(model, tmp_path, rows), rows)
    np.testing.assert_allclose(copy(images), rows @ weight, atol=0.3)


def contrib(nodes):
    return build(
        f"(float[2, 5, 8] x) => (float[A, B, C] y) {{ {nodes} }}",
        last=(8,),
        triple=(24,),
        packed=(8, 24),
        codes=np.arange(-32, 32, dtype=np.int8).reshape(8, 8),
        steps=np.linspace(0.01, 0.08, 8, dtype=np.float32),
        zeros=np.zeros(8, np.int8),
    )


@pytest.mark.parametrize(
    "nodes",
    [
        "y = com.microsoft.BiasGelu(x, last)",
        "y = com.microsoft.FastGelu(x, last)",
        "y = com.microsoft.QuickGelu<alpha = 1.0>(x)",
        "y = com.microsoft.FusedMatMul<transB = 1, alpha = 0.5>(x, x)",
        "y = com.microsoft.FusedMatMul<transA = 1, transBatchA = 1, transBatchB = 1>(x, x)",
        """a, "", "", b = com.microsoft.SkipLayerNormalization(x, x, last, last, last)
        y = Add(a, b)""",
        "y = com.microsoft.Attention<num_heads = 2>(x, packed, triple)",
        "y = com.microsoft.MultiHeadAttention<num_heads = 2>(x, x, x, triple)",
        "y = com.microsoft.DynamicQuantizeMatMul(x, codes, steps, zeros, last)",
        """q, s, z = DynamicQuantizeLinear(x)
        y = com.microsoft.MatMulIntegerToFloat(q, codes, s, steps, z, zeros, last)""",
    ],
)
def test_a_fused_operator_matches_onnxruntime(nodes):
    model = contrib(nodes)
    x = noise(2, 5, 8)
    file = OnnxFile.from_proto(model)
    [actual] = read_program(file, "y", torch.device("cpu"), log=False)({"x": torch.tensor(x)})
    expected = run_plain(model, "y", x=x)
    assert_close(actual, expected, 1e-3)


@pytest.mark.parametrize(("top", "gain"), [(4.0, 10), (0.5, 1)])
def test_a_range_is_lifted_unless_clean_rows_reach_it(top, gain):
    model = build(
        """(float[N, 4] x) => (float[N, 3] y) {
            q = QuantizeLinear(x, step) c = DequantizeLinear(q, step) y = MatMul(c, w)
        }""",
        w=(4, 3),
        step=np.float32(top / 255),
    )
    copy, images, logits = convert(model, np.abs(noise(12, 4)))
    assert_close(copy(images), logits, 1e-3)
    full = torch.full((2, 4), top)
    assert_close(copy(10 * full), gain * copy(full), 1e-3)
    assert not copy(-full).any()
