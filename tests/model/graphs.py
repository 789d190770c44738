"""Small ONNX models, written in ONNX's text format, and short cuts for running them."""

import numpy as np
import onnx
import onnxruntime as ort
from onnx import numpy_helper

from ovl_audit.messages import sentences
from ovl_audit.model.options import ModelOptions
from ovl_audit.model.source import open_model
from ovl_audit.rows import Rows


def build(text, *, opset=17, **weights):
    """Parse ``(inputs) => (outputs) { nodes }``. A tuple is the shape of a random weight."""
    imports = f'"": {opset}, "ai.onnx.ml": 3, "com.microsoft": 1'
    model = onnx.parser.parse_model(f"<ir_version: 9, opset_import: [{imports}]> test {text}")
    rng = np.random.default_rng(0)
    for name, value in weights.items():
        if isinstance(value, tuple):
            value = rng.normal(size=value).astype(np.float32) / 2
        model.graph.initializer.append(numpy_helper.from_array(np.asarray(value), name))
    return model


def tiny_classifier(*, features=4, hidden=8, classes=3, batch="N"):
    """An untrained MLP from ``x`` through ``relu1``, ``relu2`` and ``logits`` to ``probs``."""
    return build(
        f"""(float[{batch}, {features}] x) => (float[{batch}, {classes}] probs) {{
            fc1 = MatMul(x, w1)
            relu1 = Relu(fc1)
            fc2 = MatMul(relu1, w2)
            relu2 = Relu(fc2)
            logits = MatMul(relu2, w3)
            probs = Softmax(logits)
        }}""",
        w1=(features, hidden),
        w2=(hidden, hidden),
        w3=(hidden, classes),
    )


def tiny_cnn(*, channels=1, side=8, classes=3, batch="N"):
    """An untrained CNN from ``x`` through ``relu1``, ``relu2`` and ``flat`` to ``logits``."""
    return build(
        f"""(float[{batch}, {channels}, {side}, {side}] x) => (float[{batch}, {classes}] logits) {{
            conv1 = Conv<pads = [1, 1, 1, 1]>(x, k1)
            relu1 = Relu(conv1)
            conv2 = Conv<pads = [1, 1, 1, 1]>(relu1, k2)
            relu2 = Relu(conv2)
            flat = Flatten(relu2)
            logits = Gemm(flat, w)
        }}""",
        k1=(4, channels, 3, 3),
        k2=(6, 4, 3, 3),
        w=(6 * side * side, classes),
    )


def linear(outputs, *, ending="Identity"):
    """One dense layer from ``x`` to ``z``, then `ending` to ``y``."""
    return build(
        f"(float[N, 4] x) => (float[N, {outputs}] y) {{ z = MatMul(x, w) y = {ending}(z) }}",
        w=(4, outputs),
    )


def noise(*shape, seed=1):
    return np.random.default_rng(seed).normal(size=shape).astype(np.float32)


def as_batch(data, labels=None):
    fields = data if isinstance(data, dict) else {"x": data}
    return Rows(fields, None if labels is None else np.asarray(labels))


def prepare(model, data, labels=None, **options):
    """Give the plan for some data, and its runner."""
    opened, settings = open_model(model), ModelOptions(threads=1, **options)
    plan = opened.plan(as_batch(data, labels), settings)
    return plan, opened.runner(plan, settings)


def observe(model, data, labels=None, **options):
    """Give the plan for some data, and what the model makes of that data."""
    plan, runner = prepare(model, data, labels, **options)
    seen = runner.observe(plan.arrange(as_batch(data)))
    shapes = [(name, matrix.shape, matrix.dtype) for name, matrix in seen.features.items()]
    assert shapes == [(s.name, (len(as_batch(data)), s.width), np.float32) for s in plan.spaces]
    return plan, seen


def run_plain(model, tensor, **inputs):
    """Fetch one tensor with onnxruntime alone."""
    copy = onnx.ModelProto()
    copy.CopyFrom(model)
    if tensor not in [output.name for output in copy.graph.output]:
        copy.graph.output.append(onnx.ValueInfoProto(name=tensor))
    settings = ort.SessionOptions()
    settings.intra_op_num_threads, settings.log_severity_level = 1, 4
    return ort.InferenceSession(copy.SerializeToString(), settings).run([tensor], inputs)[0]


def space_names(plan):
    return [space.name for space in plan.spaces]


def noted(source, phrase):
    return any(phrase in sentence for sentence in sentences(source.notes))


def assert_close(actual, expected, tolerance=1e-5):
    np.testing.assert_allclose(actual, expected, rtol=tolerance, atol=tolerance)
