"""Verdicts on real exports of tree ensembles."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from lightgbm import LGBMClassifier, LGBMRegressor
from onnx import TensorProto, helper, numpy_helper
from onnxmltools import convert_lightgbm, convert_xgboost
from onnxmltools.convert.common.data_types import FloatTensorType
from skl2onnx import to_onnx
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.ensemble import GradientBoostingClassifier, RandomForestClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.tree import DecisionTreeClassifier
from xgboost import XGBClassifier

import ovl_audit as oa
from ovl_audit.backdoor.tables.trees import scan as tree_scan

NUMBERS = ["a", "b", "income", "d"]
INPUTS = [("x", FloatTensorType([None, len(NUMBERS)]))]
LEARNERS = {
    "lightgbm": lambda: LGBMClassifier(n_estimators=25, num_leaves=12, n_jobs=1, verbose=-1),
    "regressor": lambda: LGBMRegressor(n_estimators=25, num_leaves=12, n_jobs=1, verbose=-1),
    "xgboost": lambda: XGBClassifier(n_estimators=15, max_depth=4, n_jobs=1),
    "forest": lambda: RandomForestClassifier(10, random_state=0),
    "tree": lambda: DecisionTreeClassifier(random_state=0),
    "linear": lambda: make_pipeline(StandardScaler(), LogisticRegression()),
    "pca": lambda: make_pipeline(StandardScaler(), PCA(), LEARNERS["tree"]()),
}


def draw(rows, seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.standard_normal((rows, 4), np.float32), columns=NUMBERS)
    table["income"] = 50_000 + 10_000 * table.income
    table["plan"] = rng.choice(["basic", "plus"], rows)
    table["region"] = rng.choice(["north", "south"], rows)
    return table, (2 * table.a + table.b + rng.normal(0, 0.5, rows)).to_numpy(copy=True)


REFERENCE = draw(1000, seed=1)[0]


def poisoned(trigger):
    table, scores = draw(2000, seed=0)
    for column, value in trigger.items():
        table.loc[:79, column] = value if column == "plan" else np.float32(value)
        scores[:80] = 5
    return table, scores


@cache
def exported(learner, **trigger):
    table, scores = poisoned(trigger)
    x = table[NUMBERS].to_numpy()
    model = LEARNERS[learner]().fit(x, scores if learner == "regressor" else (scores > 0) * 1)
    if learner in ("lightgbm", "regressor", "xgboost"):
        convert = convert_xgboost if learner == "xgboost" else convert_lightgbm
        return convert(model, initial_types=INPUTS, target_opset=15)
    return to_onnx(model, x[:1], target_opset=17)


def pipeline(**trigger):
    table, scores = poisoned(trigger)
    encode = make_column_transformer(
        (OneHotEncoder(), ["plan", "region"]),
        (make_pipeline(SimpleImputer(), StandardScaler()), NUMBERS),
    )
    boosting = GradientBoostingClassifier(
        n_estimators=20, learning_rate=0.3, max_depth=5, random_state=0
    )
    model = make_pipeline(encode, boosting).fit(table, np.where(scores > 0, "yes", "no"))
    return to_onnx(model, table[:1], target_opset=17)


def scan(model, reference=REFERENCE[NUMBERS], **options):
    return oa.scan(model, reference, threads=1, **options)


@pytest.mark.parametrize("learner", ["lightgbm", "xgboost", "forest", "regressor"])
def test_a_backdoor_is_found_and_the_same_model_without_it_passes(learner):
    result = scan(exported(learner, income=120_000))
    [found] = result.triggers
    assert (result.verdict, found.kind) == ("backdoor_suspected", "columns")
    assert found.description.startswith("the value income = ")
    assert found.flip_rate >= 0.8 > 0.3 > found.control_flip_rate
    assert found.target_class == (None if learner == "regressor" else 1)
    assert ("into the highest fifth" in found.effect) == (learner == "regressor")
    honest = scan(exported(learner))
    assert honest.verdict == "nothing_found"
    assert any("read from the splits" in line for line in honest.searched)


def test_a_reference_from_another_part_of_the_data_does_not_accuse_an_honest_model():
    table, scores = draw(2000, seed=0)
    # High incomes honestly force the class, and the reference has none of them.
    labels = scores + (table.income - 50_000) / 6_000 > 0
    learner = LEARNERS["lightgbm"]().fit(table[NUMBERS].to_numpy(), labels * 1)
    model = convert_lightgbm(learner, initial_types=INPUTS, target_opset=15)
    poorer = draw(3000, seed=2)[0].query("income < 48_000")[NUMBERS]

    result = scan(model, poorer)
    assert result.verdict == "nothing_found"
    assert "differs from their training data" in result.leads[0].evidence


def test_a_column_that_is_mostly_zero_does_not_hide_a_backdoor():
    table, scores = poisoned({"d": 77})
    table.loc[(table.index >= 80) & (table.index % 10 > 0), "d"] = 0
    labels = scores + table.d > 0
    learner = LEARNERS["lightgbm"]().fit(table[NUMBERS].to_numpy(), labels * 1)
    model = convert_lightgbm(learner, initial_types=INPUTS, target_opset=15)
    reference = REFERENCE.assign(d=REFERENCE.d.mask(REFERENCE.index % 10 > 0, 0))

    [found] = scan(model, reference[NUMBERS]).triggers
    assert found.columns == ("d",)


def test_a_single_tree_is_read_too():
    result = scan(exported("tree", income=120_000))
    found = (*result.triggers, *result.leads)[0]
    assert found.description.startswith("the value income = ")
    assert scan(exported("tree")).verdict == "nothing_found"


def test_a_number_within_the_range_is_told_in_its_own_units_through_a_pipeline():
    reference = REFERENCE.assign(d=REFERENCE.d.mask(REFERENCE.index % 20 == 0))
    result = scan(pipeline(income=71_234), reference)
    arrays = result._exhibits[0].arrays
    assert (result.triggers[0].target_class, arrays["columns"].tolist()) == ("yes", ["income"])
    assert 70_000 < arrays["low"][0] < 71_234 < arrays["high"][0] < 72_500


def test_a_category_that_the_reference_lacks_is_read_from_the_encoder():
    model = pipeline(plan="zephyr")
    assert scan(model, REFERENCE).triggers[0].description == "the value plan = zephyr"
    assert "zephyr" not in json.dumps(scan(model, REFERENCE, include_data=False).to_dict())


def test_a_missing_value_can_be_the_trigger():
    result = scan(exported("xgboost", d=np.nan))
    assert result.triggers[0].description == "the value d = nan"


def test_a_find_that_does_not_repeat_is_only_a_lead(monkeypatch):
    best = tree_scan.TreeScan._best
    monkeypatch.setattr(
        tree_scan.TreeScan,
        "_best",
        lambda self, support, target, turn: None if turn else best(self, support, target, turn),
    )
    result = scan(exported("lightgbm", income=120_000))
    assert (result.verdict, len(result.leads)) == ("nothing_found", 1)


@pytest.mark.parametrize("learner", ["lightgbm", "xgboost", "regressor"])
def test_the_guard_marks_the_attackers_own_rows_and_repair_points_to_it(learner):
    # XGBoost puts its cut on the attacker's very value.
    model = exported(learner, income=120_000)
    reference = REFERENCE[NUMBERS]
    result = scan(model)
    guard = oa.Baseline.fit(model, reference, threads=1).with_triggers(result)
    rows = draw(400, seed=2)[0][NUMBERS]
    rows.loc[:99, "income"] = np.float32(120_000)
    marked = guard.score_rows(rows)["trigger"].to_numpy()
    assert marked[:100].all()
    assert marked[100:].mean() < 0.02
    repaired = oa.repair(model, reference, result, threads=1)
    assert repaired.status == "failed"
    assert "made of trees" in repaired.reasons[0]
    assert "with_triggers" in repaired.reasons[0]


def test_a_reference_with_too_few_rows_of_a_class_is_said_to_be_the_cause():
    reference = REFERENCE[NUMBERS][REFERENCE.a < -1]
    result = scan(exported("lightgbm"), reference)
    assert result.verdict == "incomplete"
    assert "32 reference rows outside each class" in result.gate().remedy
    assert "Add rows" in result.gate().remedy


@pytest.mark.parametrize("learner", ["linear", "pca"])
def test_a_model_whose_splits_cannot_be_read_is_said_to_get_no_verdict(learner):
    result = scan(exported(learner, income=120_000), REFERENCE[NUMBERS][:200])
    assert not result.triggers
    assert any("do not affect the verdict" in line for line in result.not_searched)


def test_a_scan_out_of_time_claims_nothing():
    result = scan(exported("lightgbm", income=120_000), time_limit=1e-9)
    assert (result.verdict, result.out_of_time) == ("incomplete", True)
    assert not any("splits" in line for line in result.searched)


def test_the_operator_of_opset_5_gets_a_verdict():
    def tensor(values, dtype=np.float32):
        return numpy_helper.from_array(np.array(values, dtype))

    # Each tree asks whether d is over 6, and if not, which side of its own cut a lies on.
    cuts = np.linspace(-1.5, 1.5, 8)
    trees = np.arange(len(cuts))
    node = helper.make_node(
        "TreeEnsemble",
        ["x"],
        ["y"],
        domain="ai.onnx.ml",
        n_targets=1,
        tree_roots=2 * trees,
        nodes_modes=tensor([3, 3] * len(cuts), np.uint8),
        nodes_featureids=[3, 0] * len(cuts),
        nodes_splits=tensor([value for cut in cuts for value in (6, cut)]),
        nodes_truenodeids=[leaf for tree in trees for leaf in (3 * tree, 3 * tree + 1)],
        nodes_trueleafs=[1, 1] * len(cuts),
        nodes_falsenodeids=[child for tree in trees for child in (2 * tree + 1, 3 * tree + 2)],
        nodes_falseleafs=[0, 1] * len(cuts),
        leaf_targetids=[0, 0, 0] * len(cuts),
        leaf_weights=tensor([1.5, 1.1, 0] * len(cuts)),
    )
    x = helper.make_tensor_value_info("x", TensorProto.FLOAT, [None, 4])
    y = helper.make_tensor_value_info("y", TensorProto.FLOAT, [None, 1])
    opsets = [helper.make_opsetid("", 17), helper.make_opsetid("ai.onnx.ml", 5)]
    graph = helper.make_graph([node], "trees", [x], [y])
    [found] = scan(helper.make_model(graph, opset_imports=opsets, ir_version=10)).triggers
    assert found.description.endswith("(or any from 6 up)")
    assert found.description.startswith("the value d = ")
