"""Whole models, in the forms that exporters give them."""

import subprocess
import sys

import numpy as np
import onnx
import pytest
import torch
from onnxruntime import quantization
from skl2onnx import to_onnx
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from ovl_audit.errors import InputError
from ovl_audit.model.differentiable.operators import OPERATORS
from ovl_audit.model.source import open_model
from tests.model.differentiable.copies import convert, cosines, gradient
from tests.model.graphs import assert_close, build, linear, noise, tiny_cnn

IMAGES = noise(12, 3, 8, 8)


def residual(signature="float[N, 3, 8, 8] x", before="i = Identity(x)", rows=-1, **weights):
    return build(
        f"""({signature}) => (float[N, 3] y) {{
            {before}
            c = Conv<pads = [1, 1, 1, 1]>(i, k1, b1)
            r = Relu(c)
            p = MaxPool<kernel_shape = [2, 2], strides = [2, 2]>(r)
            d = Conv(p, k2)
            s = Sigmoid(d)
            m = Mul(p, s)
            a = Add(m, p)
            j = Concat<axis = 1>(a, p)
            g = AveragePool<kernel_shape = [2, 2], strides = [2, 2]>(j)
            f = Reshape(g, flat)
            h = MatMul(f, w1)
            z = Gemm<transB = 1>(h, w2, b2)
            e = Mul(z, small)
            y = Softmax(e)
        }}""",
        k1=(4, 3, 3, 3),
        b1=(4,),
        k2=(4, 4, 1, 1),
        w1=(32, 8),
        w2=(3, 8),
        b2=(3,),
        small=np.float32(0.1),
        flat=np.int64([rows, 32]),
        **weights,
    )


@pytest.fixture(scope="module")
def plain():
    return convert(residual(), IMAGES)[0]


def test_the_gradient_is_the_slope_of_onnxruntimes_logits():
    nudge = 1e-3 * noise(*IMAGES.shape, seed=2)
    copy, images, logits = convert(residual(), IMAGES)
    change = convert(residual(), IMAGES + nudge)[2] - logits
    predicted = (gradient(copy, images).numpy() * nudge).sum(axis=(1, 2, 3))
    assert_close(copy(images), logits)
    np.testing.assert_allclose(predicted, change[:, 1] - change[:, 0], rtol=0.05, atol=2e-5)
    assert np.abs(predicted).max() > 1e-3


@pytest.mark.parametrize("batch", [1, 5])
@pytest.mark.parametrize("count", [0, 1, 12])
def test_a_fixed_batch_takes_any_number_of_rows(plain, batch, count):
    copy, images, logits = convert(residual(f"float[{batch}, 3, 8, 8] x", rows=batch), IMAGES)
    assert_close(copy(images[:count]), logits[:count])
    assert_close(gradient(copy, images), gradient(plain, images))


def test_bytes_with_channels_last_are_taken_in_their_own_units(plain):
    before = "t = Transpose<perm = [0, 3, 1, 2]>(x) u = Cast<to = 1>(t) i = Div(u, top)"
    pixels = np.random.default_rng(0).integers(256, size=(12, 8, 8, 3), dtype=np.uint8)
    model = residual("uint8[N, 8, 8, 3] x", before, top=np.float32(255))
    copy, images, logits = convert(model, pixels)
    assert_close(copy(images), logits)
    expected = gradient(plain, images.permute(0, 3, 1, 2) / 255).permute(0, 2, 3, 1)
    assert_close(255 * gradient(copy, images), expected, 1e-4)


def test_half_precision_is_run_in_float32():
    weight = noise(4, 3).astype(np.float16)
    model = build("(float16[N, 4] x) => (float16[N, 3] y) { y = MatMul(x, w) }", w=weight)
    copy, images, logits = convert(model, noise(12, 4))
    assert copy(images).dtype == torch.float32
    assert_close(copy(images), logits, 1e-2)
    assert_close(gradient(copy, images)[0], np.diff(weight.astype(np.float32))[:, 0])


class Calibration(quantization.CalibrationDataReader):
    def __init__(self):
        self.batches = iter([{"x": IMAGES}])

    def get_next(self):
        return next(self.batches, None)


@pytest.mark.parametrize(
    ("form", "operator"),
    [("QDQ", "DequantizeLinear"), ("QOperator", "QLinearConv"), ("dynamic", "ConvInteger")],
)
def test_a_quantised_model_has_nearly_the_gradient_of_its_source(plain, tmp_path, form, operator):
    source, path, byte = tmp_path / "a.onnx", tmp_path / "b.onnx", quantization.QuantType.QUInt8
    model = residual()
    del model.opset_import[1:]
    onnx.save(model, source)
    if form == "dynamic":
        quantization.quantize_dynamic(source, path, weight_type=byte)
    else:
        quantization.quantize_static(
            source,
            path,
            Calibration(),
            quant_format=quantization.QuantFormat[form],
            per_channel=True,
            activation_type=byte,
            weight_type=byte,
        )
    assert operator in open_model(path).graph.operators
    copy, images, logits = convert(path, IMAGES)
    assert_close(copy(images).softmax(1), torch.tensor(logits).softmax(1), 0.02)
    assert cosines(gradient(copy, images), gradient(plain, images)).min() > 0.9


@pytest.mark.parametrize(
    "start",
    ["QuantizeLinear(x, step) c = DequantizeLinear(q, step)", "Clip(x, zero) c = Identity(q)"],
)
def test_black_pixels_keep_their_gradient(start):
    model = build(
        f"(float[N, 4] x) => (float[N, 3] y) {{ q = {start} y = MatMul(c, w) }}",
        w=(4, 3),
        step=np.float32(1 / 255),
        zero=np.float32(0),
    )
    copy, images, _ = convert(model, np.abs(noise(12, 4)) / 4)
    assert gradient(copy, torch.zeros_like(images)).all()


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize(
    "estimator", [LogisticRegression(), MLPClassifier((8,), max_iter=20, random_state=0)]
)
def test_scikit_learn_keeps_its_gradient_where_probabilities_round_to_zero(estimator, classes):
    pixels = noise(30, 16)
    fitted = make_pipeline(StandardScaler(), estimator).fit(pixels, np.arange(30) % classes)
    copy, images, logits = convert(to_onnx(fitted, pixels), {"X": pixels}, "X")
    assert_close(copy(images).log_softmax(1), torch.tensor(logits).log_softmax(1), 1e-4)
    assert copy(1e4 * images).softmax(1).min() == 0
    assert gradient(copy, 1e4 * images).any(dim=1).all()


@pytest.mark.parametrize("ending", ["Sigmoid", "Identity"])
def test_a_single_score_gives_two_columns(ending):
    copy, images, logits = convert(linear(1, ending=ending), noise(12, 4))
    assert logits.shape == (12, 2)
    assert_close(copy(images), logits)


def test_other_inputs_are_filled_in_turn():
    model = build(
        """(float[N, 4] x, float[N, 3] extra, float[1] heat) => (float[N, 3] y) {
            z = MatMul(x, w) s = Add(z, extra) y = Div(s, heat)
        }""",
        w=(4, 3),
    )
    data = {"x": noise(6, 4), "extra": noise(6, 3, seed=2)}
    copy, images, logits = convert(model, data, constants={"heat": 2.0})
    assert_close(copy(images.repeat(2, 1)), np.tile(logits, (2, 1)))


def test_external_weights_are_read_and_the_model_is_left_as_it_was(plain, tmp_path):
    path = tmp_path / "model.onnx"
    onnx.save(residual(), path, save_as_external_data=True, size_threshold=100)
    model = open_model(path)
    copy, images, _ = convert(model, IMAGES)
    assert model.file.weights
    assert model.file.proto.SerializeToString() == path.read_bytes()
    assert torch.equal(copy(images), plain(images))


def test_a_models_own_functions_are_converted():
    model = onnx.parser.parse_model(
        """<ir_version: 9, opset_import: ["": 17, "own": 1]>
        test (float[N, 4] x) => (float[N, 4] y) { y = own.Twice(x) }
        <domain: "own", opset_import: ["": 17]> Twice (a) => (b) { b = Add(a, a) }"""
    )
    copy, images, _ = convert(model, noise(6, 4))
    assert_close(copy(images), 2 * images)


def test_fast_mode_is_close_repeatable_and_only_on_request(plain):
    images = torch.tensor(IMAGES)
    exact, fast = plain(images), plain(images, fast=True)
    assert fast.dtype == torch.float32
    assert torch.equal(exact, fast) != plain.has_fast_mode
    assert_close(fast, exact, 0.05)
    assert torch.equal(gradient(plain, images, fast=True), gradient(plain, images, fast=True))


@pytest.mark.parametrize("batch", ["N", 1])
def test_values_per_row_counts_the_maps_and_not_the_weights(batch):
    copy, *_ = convert(tiny_cnn(classes=50, batch=batch), noise(6, 1, 8, 8))
    maps = (1 + 4 + 6) * 8 * 8
    assert maps <= copy.values_per_row <= 2 * maps


def test_a_caller_that_turned_gradients_off_still_gets_a_copy(plain):
    with torch.inference_mode():
        copy, *_ = convert(residual(), IMAGES)
    assert torch.equal(gradient(copy, torch.tensor(IMAGES)), gradient(plain, torch.tensor(IMAGES)))


@pytest.mark.parametrize(
    ("nodes", "cause"),
    [
        ("h = Hardmax(x)", "it uses 'Hardmax', which cannot be converted"),
        ("b = Greater(x, zero) h = Cast<to = 1>(b)", "its gradient is zero"),
        ("h = Sign(x)", "its gradient is zero"),
        ("r = Mul(x, zero) s = Sqrt(r) h = Add(s, x)", "its gradient is NaN or infinite"),
        (
            """u = Unsqueeze(x, one) p = AveragePool<kernel_shape = [2], dilations = [2],
            pads = [1, 1]>(u) h = Flatten(p)""",
            r"the AveragePool that makes 'p' cannot be converted \(it is dilated\)",
        ),
    ],
)
def test_a_refusal_names_its_cause(nodes, cause):
    text = f"(float[N, 4] x) => (float[N, 3] y) {{ {nodes} y = MatMul(h, w) }}"
    model = build(text, opset=19, w=(4, 3), zero=np.float32(0), one=np.int64([1]))
    with pytest.raises(InputError, match=cause):
        convert(model, noise(12, 4))


def test_a_model_that_gives_only_labels_is_refused():
    model = build(
        "(float[N, 4] x) => (int64[N, 1] y) { s = ReduceMax<axes = [1]>(x) y = Cast<to = 7>(s) }"
    )
    with pytest.raises(InputError, match="no floating-point score for each class"):
        convert(model, noise(12, 4))


def test_a_copy_that_disagrees_with_onnxruntime_is_refused(monkeypatch):
    monkeypatch.setitem(OPERATORS, "Sigmoid", lambda node, x: torch.sigmoid(1.1 * x))
    with pytest.raises(InputError, match="differ from onnxruntime's by"):
        convert(residual(), IMAGES)


@pytest.mark.slow
def test_the_package_and_its_command_do_not_import_torch():
    code = (
        "import sys, ovl_audit.cli.app, ovl_audit.auditing.scan; sys.exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
