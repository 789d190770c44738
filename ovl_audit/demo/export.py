"""Writes the demo's networks as ONNX, with no converter to install."""

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper
from sklearn.neural_network import MLPClassifier

# Older than onnx's defaults, which can be ahead of what onnxruntime loads.
_OPSET = 17
_IR_VERSION = 8


def network_to_onnx(
    network: MLPClassifier, name: str, row_shape: tuple[int, ...]
) -> onnx.ModelProto:
    """Export a fitted ReLU network, with the input ``name`` and logits as its output."""
    nodes = [helper.make_node("Flatten", [name], ["flat"])]
    weights = []
    tensor = "flat"
    layers = list(zip(network.coefs_, network.intercepts_, strict=True))
    if network.n_outputs_ == 1:
        # For two classes scikit-learn keeps only the second one's logit.
        matrix, bias = layers[-1]
        layers[-1] = np.hstack([0 * matrix, matrix]), np.hstack([0 * bias, bias])
    depth = len(layers)
    for layer, (matrix, bias) in enumerate(layers, 1):
        names = [f"weight{layer}", f"bias{layer}"]
        for key, values in zip(names, (matrix, bias), strict=True):
            weights.append(numpy_helper.from_array(values.astype(np.float32), key))
        linear = "logits" if layer == depth else f"linear{layer}"
        nodes.append(helper.make_node("Gemm", [tensor, *names], [linear]))
        if layer < depth:
            tensor = f"hidden{layer}"
            nodes.append(helper.make_node("Relu", [linear], [tensor]))
    graph = helper.make_graph(
        nodes,
        "demo",
        [helper.make_tensor_value_info(name, TensorProto.FLOAT, ["rows", *row_shape])],
        [
            helper.make_tensor_value_info(
                "logits", TensorProto.FLOAT, ["rows", len(network.classes_)]
            )
        ],
        weights,
    )
    return helper.make_model(
        graph, opset_imports=[helper.make_opsetid("", _OPSET)], ir_version=_IR_VERSION
    )
