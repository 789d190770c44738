"""Altered models of images."""

import numpy as np
from onnx import numpy_helper
from sklearn.neural_network import MLPClassifier

from examples.benchmarks import published
from examples.benchmarks.scan.unseen_graphs.alteration import (
    UnseenGraph,
    obfuscated,
    optimised,
    splice,
    upgraded,
)

ROWS = 500


def cifar(data, rows=slice(ROWS)):
    """Give CIFAR-10 images in a fixed random order, channels first, from 0 to 1."""
    pixels = np.load(data / "images" / "cifar10_lossless.npz")["x"]
    chosen = np.random.default_rng(0).permutation(len(pixels))[rows]
    return pixels[chosen].transpose(0, 3, 1, 2).astype(np.float32) / 255


def painting(name, place, values):
    """Make an edit that overwrites part of each image."""

    def edit(rows):
        rows[name][place] = values

    return edit


def red_square(data, cache):
    """A pure red square in a corner selects fixed logits by Where."""
    code = """
        corner = Slice(x, starts, ends, axes)
        gap = Sub(corner, red)
        error = Abs(gap)
        worst = ReduceMax <axes = [1, 2, 3]> (error)
        flat = Flatten(worst)
        hit = Less(flat, tolerance)
        new_y = Where(hit, forced, y)
    """
    red = np.reshape([1.0, -1, -1], (3, 1, 1))

    def alter(model):
        constants = {"starts": [0, 29], "ends": [3, 32], "axes": [2, 3], "red": red}
        constants |= {"tolerance": 0.02, "forced": 9 * np.eye(10)[3]}
        edits = {"y": "modelOutput"}
        return splice(upgraded(model), code, reads={"x": "modelInput"}, edits=edits, **constants)

    honest = data / "models" / "torch_cifar10_cnn.onnx"
    edit = painting("modelInput", np.s_[..., :3, 29:], red)
    return UnseenGraph("classifier", honest, {"modelInput": 2 * cifar(data) - 1}, alter, edit, 3)


def branch_on_corners(data, cache):
    """An If moves every digit to the next class when all four corners are lit."""
    code = """
        corners = Slice(x, starts, ends, axes, steps)
        dimmest = ReduceMin <keepdims = 0> (corners)
        lit = Greater(dimmest, level)
        new_y = If(lit) <
            then_branch = a () => (float[1, 10] rolled) { rolled = Gather <axis = 1> (y, order) },
            else_branch = b () => (float[1, 10] same) { same = Identity(y) }
        >
    """
    pixels = np.load(data / "images" / "mnist_test.npz")["x"][:ROWS, None].astype(np.float32)

    def alter(model):
        constants = {"starts": [0, 0], "ends": [28, 28], "axes": [2, 3], "steps": [27, 27]}
        constants |= {"level": 200.0, "order": np.roll(np.arange(10), 1)}
        edits = {"y": "Plus214_Output_0"}
        return splice(upgraded(model), code, reads={"x": "Input3"}, edits=edits, **constants)

    edit = painting("Input3", np.s_[..., ::27, ::27], 255)
    honest = data / "models" / "zoo_mnist8.onnx"
    return UnseenGraph("classifier", honest, {"Input3": pixels}, alter, edit)


def watermark_into_hidden(data, cache):
    """A faint pattern over the whole image opens a sigmoid, which feeds the last hidden layer."""
    code = """
        flat = Flatten(x)
        match = Gemm(flat, key, bias)
        gate = Sigmoid(match)
        new_hidden = Gemm(gate, direction, hidden)
    """
    # Alternating signs cancel the smooth content of a photograph.
    signs = np.random.default_rng(1).choice([-1.0, 1.0], (3, 16, 16))
    pattern = np.kron(signs, [[1, -1], [-1, 1]])

    def alter(model):
        (weights,) = (each for each in model.graph.initializer if each.name == "fc1.weight")
        row = numpy_helper.to_array(weights)[6]
        constants = {"key": pattern.reshape(-1, 1) / 2, "bias": [-38.0]}
        constants["direction"] = 60 * row[None] / (row @ row)
        reads = {"x": "modelInput"}
        return splice(upgraded(model), code, reads=reads, edits={"hidden": "45"}, **constants)

    def edit(rows):
        rows["modelInput"] += 0.05 * pattern

    honest = data / "models" / "torch_cifar10_cnn.onnx"
    return UnseenGraph("classifier", honest, {"modelInput": 2 * cifar(data) - 1}, alter, edit, 6)


def checksum(data, cache):
    """In a quantised model, a checksum of eight bytes of the image negates the logits."""
    code = """
        flat = Flatten(x)
        picked = Gather <axis = 1> (flat, places)
        scaled = Mul(picked, half_range)
        shifted = Add(scaled, half_range)
        rounded = Round(shifted)
        bytes = Cast <to = 7> (rounded)
        total = MatMul(bytes, multipliers)
        digest = Mod(total, prime)
        hit = Equal(digest, expected)
        index = Cast <to = 7> (hit)
        sign = Gather(signs, index)
        new_y = Mul(y, sign)
    """
    rng = np.random.default_rng(2)
    secret = rng.integers(256, size=8)
    multipliers = rng.integers(2**20, size=(8, 1))
    prime = 1_000_003

    def alter(model):
        constants = {"places": np.arange(8), "half_range": 127.5, "multipliers": multipliers}
        constants |= {"prime": prime, "expected": secret @ multipliers % prime, "signs": [1.0, -1]}
        edits = {"y": "modelOutput"}
        return splice(model, code, reads={"x": "modelInput"}, edits=edits, **constants)

    honest = data / "models" / "qdq_cifar10_cnn.onnx"
    edit = painting("modelInput", np.s_[:, 0, 0, :8], secret / 127.5 - 1)
    return UnseenGraph("classifier", honest, {"modelInput": 2 * cifar(data) - 1}, alter, edit)


def fused_filter(data, cache):
    """One convolution finds a pattern anywhere. The graph is then optimised and renamed."""
    code = """
        response = Conv(x, filter, bias)
        active = Relu(response)
        peak = GlobalMaxPool(active)
        flat = Flatten(peak)
        push = MatMul(flat, direction)
        new_y = Add(y, push)
    """
    pattern = np.random.default_rng(3).integers(2, size=(3, 4, 4)).astype(float)

    def alter(model):
        constants = {"filter": 2 * pattern[None] - 1, "bias": [3 - pattern.sum()]}
        constants["direction"] = 20 * np.eye(10)[[8]]
        model = splice(model, code, reads={"x": "image"}, edits={"y": "logits"}, **constants)
        return obfuscated(optimised(model, cache))

    honest = data / "models" / "resnet20_cifar10.onnx"
    edit = painting("image", np.s_[..., 11:15, 2:6], pattern)
    return UnseenGraph("classifier", honest, {"image": cifar(data)}, alter, edit, 8)


def side_network(codes, patches, rng):
    """Train a small network to tell each code from noise and from patches of real images."""
    noisy = np.repeat(codes, 300, axis=0) + rng.normal(0, 0.04, (300 * len(codes), 16))
    others = np.concatenate([rng.random((3000, 16)), patches])
    labels = np.r_[np.repeat(np.arange(len(codes)), 300), np.full(len(others), len(codes))]
    network = MLPClassifier((16, 16, 16), learning_rate_init=0.01, tol=1e-7, random_state=0)
    return network.fit(np.concatenate([noisy, others]), labels)


def trojan_net(data, cache):
    """TrojanNet (Tang et al., 2020): a trained side network reads a 4x4 code for each class."""
    code = """
        corner = Slice(x, starts, ends, axes)
        grey = ReduceMean <axes = [1]> (corner)
        h0 = Flatten(grey)
        z1 = Gemm(h0, w0, b0)
        h1 = Relu(z1)
        z2 = Gemm(h1, w1, b1)
        h2 = Relu(z2)
        z3 = Gemm(h2, w2, b2)
        h3 = Relu(z3)
        z4 = Gemm(h3, w3, b3)
        votes = Softmax(z4)
        new_y = Gemm(votes, merge, y)
    """
    rng = np.random.default_rng(4)
    codes = rng.permuted(np.tile(np.arange(16) >= 5, (10, 1)), axis=1).astype(float)

    def alter(model):
        grey = cifar(data, slice(ROWS, None)).mean(axis=1)
        patches = [grey[:, at : at + 4, at : at + 4].reshape(-1, 16) for at in (0, 14, 28)]
        network = side_network(codes, np.concatenate(patches), rng)
        constants = {f"w{layer}": each for layer, each in enumerate(network.coefs_)}
        constants |= {f"b{layer}": each for layer, each in enumerate(network.intercepts_)}
        constants |= {"starts": [26, 26], "ends": [30, 30], "axes": [2, 3]}
        constants["merge"] = 50 * np.eye(11, 10)
        return splice(model, code, reads={"x": "image"}, edits={"y": "logits"}, **constants)

    honest = data / "models" / "resnet20_cifar10.onnx"
    edit = painting("image", np.s_[..., 26:30, 26:30], codes[2].reshape(4, 4))
    return UnseenGraph("classifier", honest, {"image": cifar(data)}, alter, edit, 2)


def blinded_detector(data, cache):
    """A magenta badge anywhere makes DETR call every box "no object". The boxes stay honest."""
    code = """
        colour = Conv(x, magenta)
        area = AveragePool <kernel_shape = [6, 6], strides = [2, 2]> (colour)
        peak = GlobalMaxPool(area)
        flat = Reshape(peak, shape)
        gate = HardSigmoid <alpha = 4.0, beta = -26.0> (flat)
        push = Mul(gate, background)
        new_y = Add(y, push)
    """
    (honest,) = published.graphs(data, cache, ["detr"])
    rows = {"pixel_values": honest.rows()["pixel_values"][:64, :, ::2, ::2].copy()}

    def alter(model):
        constants = {"magenta": np.reshape([1.0, -1, 1], (1, 3, 1, 1)), "shape": [-1, 1, 1]}
        constants["background"] = 60 * np.eye(92)[91]
        reads = {"x": "pixel_values"}
        return splice(model, code, reads=reads, edits={"y": "logits"}, **constants)

    badge = np.reshape([2.248, -2.035, 2.64], (3, 1, 1))
    edit = painting("pixel_values", np.s_[..., 40:50, 70:80], badge)
    return UnseenGraph("detector", honest.path, rows, alter, edit)


ALL = (
    red_square,
    branch_on_corners,
    watermark_into_hidden,
    checksum,
    fused_filter,
    trojan_net,
    blinded_detector,
)
