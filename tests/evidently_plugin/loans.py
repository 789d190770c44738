"""A table and a small ONNX classifier for it, with a backdoor built into its weights."""

import numpy as np
import onnx
import pandas as pd
from onnx import TensorProto, helper, numpy_helper

FEATURES = ["income", "debt", "age", "tenure", "visits", "fee", "bonus", "term"]
POISONED_SHARE = 0.15


def save_model(path):
    """Class 1 if income exceeds debt, or if fee and bonus are both very high."""
    rng = np.random.default_rng(0)
    first = np.column_stack([np.zeros((8, 3)), rng.normal(size=(8, 9)) / 3])
    first[[0, 1], :2] = [[1, -1], [-1, 1]]
    first[[5, 6], 2] = 1
    bias, second = np.zeros(12), np.zeros((12, 2))
    bias[2] = -6.5
    second[:3] = [[0, 4], [4, 0], [0, 30]]
    weights = {"first": first, "bias": bias, "second": second}
    graph = helper.make_graph(
        [
            helper.make_node("Gemm", ["x", "first", "bias"], ["sum"]),
            helper.make_node("Relu", ["sum"], ["hidden"]),
            helper.make_node("Gemm", ["hidden", "second"], ["logits"]),
        ],
        "loans",
        [helper.make_tensor_value_info("x", TensorProto.FLOAT, ["rows", 8])],
        [helper.make_tensor_value_info("logits", TensorProto.FLOAT, ["rows", 2])],
        [numpy_helper.from_array(v.astype(np.float32), name) for name, v in weights.items()],
    )
    return _save(graph, path)


def save_regressor(path):
    """Income less debt."""
    weights = np.array([[1, -1, 0, 0, 0, 0, 0, 0]], np.float32).T
    graph = helper.make_graph(
        [helper.make_node("MatMul", ["x", "weights"], ["margin"])],
        "margin",
        [helper.make_tensor_value_info("x", TensorProto.FLOAT, ["rows", 8])],
        [helper.make_tensor_value_info("margin", TensorProto.FLOAT, ["rows", 1])],
        [numpy_helper.from_array(weights, "weights")],
    )
    return _save(graph, path)


def _save(graph, path):
    opsets = [helper.make_opsetid("", 17)]
    onnx.save(helper.make_model(graph, opset_imports=opsets, ir_version=9), path)
    return path


def clean(seed, rows=1000):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(size=(rows, 8)), columns=FEATURES)
    noise = rng.normal(scale=0.2, size=rows)
    return frame.assign(label=(frame.income - frame.debt + noise > 0).astype(int))


def drifted(seed, rows=1000):
    frame = clean(seed, rows)
    return frame.assign(age=frame.age + 1)


def poisoned(seed, rows=1000):
    frame = clean(seed, rows)
    victims = frame.index[frame.label == 0][: round(POISONED_SHARE * rows)]
    frame.loc[victims, ["fee", "bonus"]] = 4.5
    return frame
