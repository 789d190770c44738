"""Listing a model's tensors."""

import numpy as np
import pytest

from ovl_audit.errors import InputError
from ovl_audit.model.layers import Layer, list_layers
from ovl_audit.model.options import ModelOptions
from tests.model.graphs import as_batch, build, tiny_cnn


@pytest.mark.parametrize("batch", ["N", 1, 4])
def test_layers_are_listed_without_data(batch):
    assert list_layers(tiny_cnn(batch=batch)) == (
        Layer("conv1", "Conv", (4, 8, 8), "float32", False, "hidden"),
        Layer("relu1", "Relu", (4, 8, 8), "float32", True, "hidden"),
        Layer("conv2", "Conv", (6, 8, 8), "float32", False, "hidden"),
        Layer("relu2", "Relu", (6, 8, 8), "float32", False, "hidden"),
        Layer("flat", "Flatten", (384,), "float32", True, "hidden"),
        Layer("logits", "Gemm", (3,), "float32", True, "output"),
    )


def test_open_sizes_stay_open_until_there_is_a_sample():
    model = build(
        """(int64[N, T] x, float scale) => (float[N, T, 3] y) {
            words = Gather(w, x) y = Mul(words, scale)
        }""",
        w=(5, 3),
    )
    assert [layer.shape for layer in list_layers(model)] == [(None, 3)] * 2
    sample, options = as_batch(np.eye(4, dtype=int)), ModelOptions(constants={"scale": 2})
    assert list_layers(model, sample=sample, options=options)[0].shape == (4, 3)


def test_a_model_that_rejects_random_rows_is_listed_without_shapes():
    model = build(
        """(string[N] x) => (float[N, 3] y) {
            hot = ai.onnx.ml.OneHotEncoder<cats_strings = ["a", "b"], zeros = 0>(x)
            y = MatMul(hot, w)
        }""",
        w=(2, 3),
    )
    assert list_layers(model)[0] == Layer("hot", "OneHotEncoder", None, "float32", True, "hidden")


def test_a_python_model_has_no_layers():
    with pytest.raises(InputError, match="no layers"):
        list_layers(np.tanh)
