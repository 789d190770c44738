"""Made-up customers, and models of them whose faults are known."""

import numpy as np
import onnx
import pandas as pd
from onnx import TensorProto, helper, numpy_helper
from scipy.special import expit


def customers(rows=3_000, seed=0):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(size=(rows, 3)).round(3), columns=["a", "b", "c"])
    table["region"] = rng.choice(["east", "north", "south", "west"], rows)
    table["y"] = (rng.random(rows) < expit(2 * table.a + 1.5 * table.b - 1)).astype(int)
    return table


def scorer(a=2.0, b=1.5, c=0.0, bias=-1.0, broken_in=None):
    def model(rows):
        logit = a * rows.a + b * rows.b + c * rows.c + bias
        if broken_in:
            logit = logit.where(rows.region != broken_in, -logit)
        return np.column_stack([expit(-logit), expit(logit)])

    return model


def linear_onnx(weights=(2.0, 1.5, 0.0), bias=-1.0, path=None):
    matrix = np.column_stack([np.zeros(len(weights)), weights]).astype(np.float32)
    graph = helper.make_graph(
        [
            helper.make_node("Gemm", ["x", "w", "b"], ["logits"]),
            helper.make_node("Softmax", ["logits"], ["scores"]),
        ],
        "linear",
        [helper.make_tensor_value_info("x", TensorProto.FLOAT, ["n", len(weights)])],
        [helper.make_tensor_value_info("scores", TensorProto.FLOAT, ["n", 2])],
        [
            numpy_helper.from_array(matrix, "w"),
            numpy_helper.from_array(np.array([0, bias], np.float32), "b"),
        ],
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    if path:
        onnx.save(model, path)
    return model


GOOD = scorer()
TWIN = scorer(a=1.97, b=1.52)
WEAK = scorer(b=0.0, c=0.5)
