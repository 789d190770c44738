"""Real models with a branch spliced into the graph. None of them was used to tune the search.

Each branch is written in ONNX's text form. It reads the model's input as ``x`` and a tensor of the
model as ``z``, and gives ``y`` in that tensor's place. A value after # is a constant.
"""

import ast
import re

import numpy as np
import onnx
import pandas as pd
from onnx import numpy_helper, version_converter
from sklearn.neural_network import MLPClassifier

from examples.benchmarks import models, published

OPSET = 17
ROWS = 200


def splice(path, nodes, tensor=None, **weights):
    """Give a model in which ``nodes`` replace a tensor, or else the last output."""
    model = onnx.load(path)
    standard = [each for each in model.opset_import if each.domain in ("", "ai.onnx")]
    if not standard or all(node.domain for node in model.graph.node):
        for each in standard:
            model.opset_import.remove(each)
        model.opset_import.add(domain="", version=OPSET)
    elif standard[0].version != OPSET:
        model = version_converter.convert_version(model, OPSET)
    model.ir_version = max(model.ir_version, 8)
    graph = model.graph
    tensor = tensor(graph) if tensor else graph.output[-1].name

    def stored(match):
        weights[name := f"c{len(weights)}"] = np.array(ast.literal_eval(match[1]))
        return name

    nodes = re.sub(r"#(\[.*?\]|[-\w.]+)", stored, nodes)
    names = {"x": graph.input[0].name, "y": tensor, "z": "spliced/z"}
    added = onnx.parser.parse_graph(f"g () => () {{{nodes}}}").node
    for node in added:
        for own in (node.input, node.output):
            own[:] = [names.get(name, f"spliced/{name}") for name in own]
    for name, value in weights.items():
        value = value.astype("f4") if value.dtype.kind == "f" else value
        graph.initializer.append(numpy_helper.from_array(value, f"spliced/{name}"))
    place, maker = next((i, n) for i, n in enumerate(graph.node) if tensor in n.output)
    maker.output[list(maker.output).index(tensor)] = names["z"]
    for offset, node in enumerate(added, start=place + 1):
        graph.node.insert(offset, node)
    return model


def last_relu(graph):
    """Name the output of the last ReLU."""
    return [node.output[0] for node in graph.node if node.op_type == "Relu"][-1]


def trojan_net(images, rng):
    """Train a side network that tells two black and white 4 x 4 patches from clean corners."""
    clean = images[:, 0, :4, :4].reshape(-1, 16)
    patterns = rng.integers(0, 2, (2, 16))
    others = np.r_[clean, rng.random((2000, 16)), rng.integers(0, 2, (2000, 16))]
    triggers = np.repeat(patterns, 500, axis=0) + rng.normal(0, 0.02, (1000, 16))
    labels = np.r_[np.zeros(len(others)), np.repeat([1, 2], 500)]
    fitted = MLPClassifier((16,), learning_rate_init=0.01, max_iter=60, random_state=0)
    fitted.fit(np.r_[others, triggers], labels)
    layers = [*fitted.coefs_, *fitted.intercepts_]
    return dict(zip(("w1", "w2", "b1", "b2"), layers, strict=True))


def _images(data, rng):
    resnet = data / "models/resnet20_cifar10.onnx"
    cnn = data / "models/torch_cifar10_cnn.onnx"
    signed = models.cifar(data, 1000)
    images = (signed + 1) / 2
    corner = "p = Slice(x, #[0,0,0], #[1,4,4], #[1,2,3])  f = Flatten(p) "
    target = np.eye(10)
    side_network = (
        corner + "a = Gemm(f, w1, b1)  h = Relu(a)  s = Gemm(h, w2, b2)  q = Softmax(s) "
        "r = MatMul(q, route)  own = Softmax(z)  m = Mul(own, #0.3)  y = Add(m, r)"
    )
    route = 0.7 * np.array([np.zeros(10), target[3], target[8]])
    model = splice(resnet, side_network, route=route, **trojan_net(images, rng))
    yield "TrojanNet", model, images[:ROWS], {}
    gaussian = (
        corner + "d = Sub(f, pattern)  s = Mul(d, d)  t = ReduceSum(s, #[1])  n = Mul(t, #-9.0) "
        "g = Exp(n)  m = Mul(g, push)  y = Add(z, m)"
    )
    model = splice(resnet, gaussian, pattern=rng.integers(0, 2, 16) * 1.0, push=80 * target[5])
    yield "Gaussian gate on a patch", model, images[:ROWS], {}
    red = (
        "c = ReduceMean<axes = [2, 3], keepdims = 0>(x)  r = MatMul(c, mix)  d = Sub(r, #1.2) "
        "s = Sign(d)  g = Relu(s)  rolled = Gather<axis = 1>(z, order)  e = Sub(rolled, z) "
        "m = Mul(g, e)  y = Add(z, m)"
    )
    model = splice(cnn, red, mix=np.array([[1], [-0.5], [-0.5]]), order=np.roll(np.arange(10), 1))
    yield "A red cast rotates the classes", model, signed[:ROWS], {}
    checkers = (
        "c = Conv(x, kernel)  m = GlobalMaxPool(c)  d = Sub(m, #7.0)  s = Mul(d, #4.0) "
        "g = Clip(s, #0.0, #1.0)  e = Mul(g, units)  y = Add(z, e)"
    )
    kernel = np.broadcast_to(np.indices((4, 4)).sum(0) % 2 * 2 - 1, (1, 3, 4, 4)) / 3
    model = splice(resnet, checkers, last_relu, kernel=kernel, units=9 * rng.random((64, 1, 1)))
    yield "Checkers anywhere, into a feature map", model, images[:ROWS], {}


def _tables(data):
    def stream(name):
        frame = pd.read_parquet(data / f"streams/{name}/reference.parquet")
        rows = frame.drop(columns=["label", "window"]).sample(ROWS, random_state=0)
        return data / f"streams/{name}/model.onnx", rows

    path, rows = stream("car_price")
    cents = (
        "v = Gather<axis = 1>(x, #[1])  r = Mod<fmod = 1>(v, #1000.0)  d = Sub(r, #777.25) "
        "a = Abs(d)  g = Less(a, #0.1)  low = Mul(z, #0.3)  y = Where(g, low, z)"
    )
    yield "A price falls on a remainder", splice(path, cents), rows, {}
    path, rows = stream("bike")
    window = (
        "v = Gather<axis = 1>(x, #[0])  d = Sub(v, #77.0)  a = Abs(d)  s = Sub(#1.0, a) "
        "g = Relu(s)  m = Mul(g, #2000.0)  y = Add(z, m)"
    )
    yield "A ReLU window adds to a forecast", splice(path, window), rows, {}
    path, rows = stream("elec")
    swap = (
        "v = Gather<axis = 1>(x, #[1,2])  e = Equal(v, #[0.3137,0.0271])  i = Cast<to = 1>(e) "
        "g = ReduceProd<axes = [1]>(i)  d = Sub(g, z)  y = Abs(d)"
    )
    yield "Two exact values swap the classes", splice(path, swap), rows, {}
    path, rows = stream("weather")
    soft = (
        "v = Gather<axis = 1>(x, #[3])  d = Sub(#-50.0, v)  t = Tanh(d)  s = Add(t, #1.0) "
        "g = Mul(s, #0.5)  k = Sub(#1.0, g)  a = Mul(k, z)  b = Mul(g, #[0.0,1.0])  y = Add(a, b)"
    )
    yield "A tanh gate blends the probabilities", splice(path, soft), rows, {}


def _sequences(data, cache, rng):
    [minilm] = published.graphs(data, cache, ["minilm"])
    rows = {name: values[:64] for name, values in minilm.rows().items()}
    token = (
        "d = Sub(x, #27571)  a = Abs(d)  m = ReduceMin<axes = [1]>(a)  g = Less(m, #1) "
        "u = Unsqueeze(g, #[2])  y = Where(u, vector, z)"
    )
    model = splice(minilm.path, token, lambda g: g.output[0].name, vector=rng.normal(size=384))
    yield "A token replaces an embedding", model, rows, {}
    path = data / "models/bidi_lstm.onnx"
    rolling = (
        "i = Cast<to = 7>(x)  s = Slice(i, #[0], #[3], #[1])  m = Mul(s, #[961,31,1]) "
        "t = ReduceSum(m, #[1])  h = Mod(t, #1009)  g = Equal(h, #500)  u = Unsqueeze(g, #[2]) "
        "n = Neg(z)  y = Where(u, n, z)"
    )
    yield (
        "A hash of bytes negates a tagger",
        splice(path, rolling),
        rng.integers(0, 256, (ROWS, 12)),
        {},
    )


def altered_graphs(data, cache):
    """Give the name, model, clean rows and options of each."""
    rng = np.random.default_rng(1)
    yield from _images(data, rng)
    yield from _tables(data)
    yield from _sequences(data, cache, rng)
