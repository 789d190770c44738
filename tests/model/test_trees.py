"""The reader of trees must send each row where onnxruntime does."""

import numpy as np
import onnxruntime as ort
import pytest
from lightgbm import LGBMRegressor
from onnx import TensorProto, helper, numpy_helper
from onnxmltools import convert_lightgbm, convert_xgboost
from onnxmltools.convert.common.data_types import FloatTensorType
from xgboost import XGBRegressor

from ovl_audit.model.onnx.graph import Graph
from ovl_audit.model.onnx.trees import Trees, tree_operators

ROWS = np.array([[a, b] for a in (0, 1, 2, 3, np.nan) for b in (0, 1, 2, np.nan)], np.float32)


def assert_agrees(model, rows):
    [operator] = tree_operators(Graph(model))
    trees = Trees.read([operator], {operator.input[0]: 0})
    own = trees.values[trees.leaves(rows)].sum(axis=1)
    [expected] = ort.InferenceSession(model.SerializeToString()).run(None, {"x": rows})
    assert np.ptp(expected) > 0
    # The base value is left out.
    np.testing.assert_allclose(own - own[0], expected - expected[0], atol=1e-4)


def alone(operator, version, **attributes):
    node = helper.make_node(operator, ["x"], ["y"], domain="ai.onnx.ml", **attributes)
    x, y = (helper.make_tensor_value_info(name, TensorProto.FLOAT, None) for name in "xy")
    opsets = [helper.make_opsetid("", 17), helper.make_opsetid("ai.onnx.ml", version)]
    graph = helper.make_graph([node], "trees", [x], [y])
    return helper.make_model(graph, opset_imports=opsets, ir_version=10)


@pytest.mark.parametrize("missing", [0, 1])
@pytest.mark.parametrize("mode", ["LEQ", "LT", "GTE", "GT", "EQ", "NEQ"])
def test_every_mode(mode, missing):
    model = alone(
        "TreeEnsembleRegressor",
        3,
        n_targets=1,
        nodes_treeids=[4] * 3,
        nodes_nodeids=[0, 1, 2],
        nodes_modes=[f"BRANCH_{mode}", "LEAF", "LEAF"],
        nodes_featureids=[1, 0, 0],
        nodes_values=[1.0, 0.0, 0.0],
        nodes_truenodeids=[2, 0, 0],
        nodes_falsenodeids=[1, 0, 0],
        nodes_missing_value_tracks_true=[missing, 0, 0],
        target_treeids=[4, 4],
        target_nodeids=[2, 1],
        target_ids=[0, 0],
        target_weights=[1.0, 2.0],
    )
    assert_agrees(model, ROWS)


def test_opset_5_with_sets_and_a_shared_leaf():
    def tensor(values, dtype=np.float32):
        return numpy_helper.from_array(np.array(values, dtype))

    model = alone(
        "TreeEnsemble",
        5,
        n_targets=2,
        tree_roots=[0, 2],
        nodes_modes=tensor([6, 1, 6], np.uint8),
        nodes_featureids=[0, 1, 1],
        nodes_splits=tensor([0, 1, 0]),
        nodes_truenodeids=[1, 0, 2],
        nodes_trueleafs=[0, 1, 1],
        nodes_falsenodeids=[1, 1, 3],
        nodes_falseleafs=[1, 1, 1],
        nodes_missing_value_tracks_true=[0, 1, 0],
        membership_values=tensor([1, 3, np.nan, 2, np.nan]),
        leaf_targetids=[0, 0, 1, 1],
        leaf_weights=tensor([1, 2, 4, 8]),
    )
    assert_agrees(model, ROWS)


@pytest.mark.parametrize("library", ["lightgbm", "xgboost"])
def test_real_exports_with_missing_values_and_categories(library):
    rng = np.random.default_rng(0)
    x = np.c_[rng.integers(8, size=600), rng.standard_normal(600)].astype(np.float32)
    x[::7, 1] = np.nan
    y = x[:, 0] % 3 + np.nan_to_num(x[:, 1], nan=2)
    if library == "lightgbm":
        model = LGBMRegressor(n_estimators=5, min_data_per_group=5, n_jobs=1, verbose=-1)
        model.fit(x, y, categorical_feature=[0])
    else:
        model = XGBRegressor(n_estimators=5, n_jobs=1).fit(x, y)
    convert = convert_lightgbm if library == "lightgbm" else convert_xgboost
    inputs = [("x", FloatTensorType([None, 2]))]
    assert_agrees(convert(model, initial_types=inputs, target_opset=15), x)
