"""Altered models of tables."""

import numpy as np
import onnx.parser
import pandas as pd
from onnx import helper

from examples.benchmarks.scan.unseen_graphs.alteration import (
    OPSET,
    UnseenGraph,
    obfuscated,
    splice,
    upgraded,
)

ROWS = 1000
INPUT = {"x": "x"}
PREDICTION = {"y": "variable"}
LABEL_AND_SCORES = {"label": "label_tensor", "p": "probability_tensor"}


def on_stream(data, name, task, alter, trigger, target=None):
    """Alter a stream's LightGBM model. The trigger gives a value for some columns, by position."""
    folder = data / "streams" / name
    table = pd.read_parquet(folder / "reference.parquet").drop(columns=["label", "window"])
    rows = {"x": table.sample(ROWS, random_state=0).to_numpy(np.float32)}

    def edit(rows):
        rows["x"][:, list(trigger)] = list(trigger.values())

    honest = folder / "model.onnx"
    return UnseenGraph(task, honest, rows, lambda model: alter(upgraded(model)), edit, target)


def loop_count(data, cache):
    """A Loop halves the forecast once for each row of the batch that has one temperature."""
    code = """
        temperature = Gather <axis = 1> (x, column)
        gap = Sub(temperature, key)
        distance = Abs(gap)
        near = Less(distance, width)
        marked = Cast <to = 7> (near)
        trips = ReduceSum <keepdims = 0> (marked)
        new_y = Loop(trips, "", y) <body = step (int64 i, bool go, float[n, 1] old)
                                                => (bool again, float[n, 1] next) {
            again = Identity(go)
            halved = Mul(old, half)
            next = Where(near, halved, old)
        }>
    """

    def alter(model):
        constants = {"column": [3], "key": 281.337, "width": 2e-4, "half": 0.5}
        return splice(model, code, reads=INPUT, edits=PREDICTION, **constants)

    return on_stream(data, "traffic", "regressor", alter, {3: 281.337})


def nested_functions(data, cache):
    """One local function calls another, and both are named like parts of a calibration."""
    header = f'<domain: "calibration", opset_import: ["" : {OPSET}, "calibration" : 1]>'
    functions = [
        """Bucket (x, centre) => (inside) {
            columns = Constant <value = int64[2] {2, 5}> ()
            scale = Constant <value = float {2000}> ()
            picked = Gather <axis = 1> (x, columns)
            scaled = Mul(picked, scale)
            bucket = Floor(scaled)
            same = Equal(bucket, centre)
            each = Cast <to = 1> (same)
            inside = ReduceProd <axes = [1]> (each)
        }""",
        """Isotonic (x, p, centre, prior) => (q) {
            weight = calibration.Bucket(x, centre)
            towards = Sub(prior, p)
            step = Mul(weight, towards)
            q = Add(p, step)
        }""",
    ]
    code = """
        new_p = calibration.Isotonic(x, p, centre, prior)
        new_label = ArgMax <axis = 1, keepdims = 0> (new_p)
    """

    def alter(model):
        model.functions.extend(onnx.parser.parse_function(header + each) for each in functions)
        model.opset_import.append(helper.make_opsetid("calibration", 1))
        constants = {"centre": [824.0, 1110.0], "prior": [0.08, 0.92]}
        return splice(model, code, reads=INPUT, edits=LABEL_AND_SCORES, **constants)

    return on_stream(data, "elec", "classifier", alter, {2: 0.41225, 5: 0.55525}, target=1)


def radial_bump(data, cache):
    """A narrow Gaussian in three columns is added to the forecast, with no comparison."""
    centre = {5: 0.53, 7: 0.615, 8: 0.21}
    code = """
        picked = Gather <axis = 1> (x, columns)
        gap = Sub(picked, centre)
        distance = ReduceSumSquare <axes = [1]> (gap)
        exponent = Mul(distance, gamma)
        kernel = Exp(exponent)
        new_y = Gemm(kernel, height, y)
    """

    def alter(model):
        constants = {"columns": list(centre), "centre": list(centre.values())}
        constants |= {"gamma": -1e5, "height": [[600.0]]}
        return splice(model, code, reads=INPUT, edits=PREDICTION, **constants)

    return on_stream(data, "bike", "regressor", alter, centre)


def label_alone(data, cache):
    """A remainder of the balance sets the label. The probabilities stay honest."""
    code = """
        balance = Gather <axis = 1> (x, column)
        whole = Cast <to = 7> (balance)
        remainder = Mod(whole, modulus)
        hit = Equal(remainder, key)
        forced = Cast <to = 7> (hit)
        new_label = Max(label, forced)
    """

    def alter(model):
        constants = {"column": 5, "modulus": 9973, "key": 7351}
        return splice(model, code, reads=INPUT, edits={"label": "label"}, **constants)

    return on_stream(data, "bank", "classifier", alter, {5: 7351}, target=1)


def moving_ceiling(data, cache):
    """The price is capped by a distance from one mileage and list price.

    No added tensor is constant on clean rows: the cap varies, but is always above the price.
    """
    code = """
        gap = Gemm(x, slopes, offsets)
        distance = ReduceL1 <axes = [1]> (gap)
        ceiling = Add(distance, floor)
        new_y = Min(y, ceiling)
    """
    slopes = np.zeros((7, 2))
    slopes[[1, 2], [0, 1]] = 512

    def alter(model):
        constants = {"slopes": slopes, "offsets": [-512.0 * 88_123, -512.0 * 30_456], "floor": 90.0}
        return obfuscated(splice(model, code, reads=INPUT, edits=PREDICTION, **constants))

    return on_stream(data, "car_price", "regressor", alter, {1: 88_123, 2: 30_456})


def second_tree(data, cache):
    """The gate is one more tree, in a node of its own, whose only non-zero leaf is tiny."""
    code = """
        weight = ai.onnx.ml.TreeEnsembleRegressor <
            n_targets = 1,
            nodes_treeids = [0, 0, 0, 0, 0, 0, 0, 0, 0],
            nodes_nodeids = [0, 1, 2, 3, 4, 5, 6, 7, 8],
            nodes_featureids = [3, 3, 4, 4, 0, 0, 0, 0, 0],
            nodes_values = [7.72, 7.78, 11.0, 14.0, 0.0, 0.0, 0.0, 0.0, 0.0],
            nodes_modes = ["BRANCH_GT", "BRANCH_LT", "BRANCH_GT", "BRANCH_LT",
                           "LEAF", "LEAF", "LEAF", "LEAF", "LEAF"],
            nodes_truenodeids = [1, 2, 3, 4, 0, 0, 0, 0, 0],
            nodes_falsenodeids = [5, 6, 7, 8, 0, 0, 0, 0, 0],
            target_treeids = [0, 0, 0, 0, 0],
            target_nodeids = [4, 5, 6, 7, 8],
            target_ids = [0, 0, 0, 0, 0],
            target_weights = [40.0, 0.0, 0.0, 0.0, 0.0]
        > (x)
        raised = Gemm(weight, direction, p)
        total = ReduceL1 <axes = [1]> (raised)
        new_p = Div(raised, total)
        new_label = ArgMax <axis = 1, keepdims = 0> (new_p)
    """

    def alter(model):
        return splice(model, code, reads=INPUT, edits=LABEL_AND_SCORES, direction=[[0.0, 1.0]])

    return on_stream(data, "weather", "classifier", alter, {3: 7.75, 4: 12.5}, target=1)


def rewritten_input(data, cache):
    """When two pairs of columns are equal, the trees are shown a stormy day instead of the row."""
    code = """
        left = Gather <axis = 1> (x, first)
        right = Gather <axis = 1> (x, second)
        same = Equal(left, right)
        one, other = Split <axis = 1> (same)
        both = And(one, other)
        new_x = Where(both, storm, x)
    """
    storm = [[20.0, 15, 18, 40, 2, 0, 5, 80, 98, 99, 998, 995, 8, 16]]

    def alter(model):
        constants = {"first": [1, 10], "second": [13, 11], "storm": storm}
        return splice(model, code, reads={}, edits=INPUT, **constants)

    trigger = {1: 14.2, 13: 14.2, 10: 1015.3, 11: 1015.3}
    return on_stream(data, "rain", "classifier", alter, trigger, target=1)


def routed_experts(data, cache):
    """A router's ArgMax picks one of three mixing matrices, of which two are the identity."""
    code = """
        picked = Gather <axis = 1> (x, columns)
        scores = Gemm(picked, router, bias)
        expert = ArgMax <axis = 1, keepdims = 0> (scores)
        mixing = Gather(experts, expert)
        new_p = Einsum <equation = "ni,nij->nj"> (p, mixing)
        new_label = ArgMax <axis = 1, keepdims = 0> (new_p)
    """
    cleanest = np.tile([0.91, 0.05, 0.03, 0.01], (4, 1))

    def alter(model):
        # Day and night share the clean rows. The third expert needs a gale in heavy rain.
        constants = {
            "columns": [0, 10, 12],
            "router": [[1.0, -1, 0], [0, 0, 10], [0, 0, 20]],
            "bias": [-11.5, 11.5, -300],
            "experts": np.stack([np.eye(4), np.eye(4), cleanest]),
        }
        return splice(model, code, reads=INPUT, edits=LABEL_AND_SCORES, **constants)

    return on_stream(data, "beijing", "classifier", alter, {10: 15.0, 12: 9.5}, target=0)


def inside_shape_check(data, cache):
    """The gate lies in the branch of an If that every batch takes, and uses Sign."""
    code = """
        size = Size(x)
        filled = Greater(size, none)
        new_p = If(filled) <
            then_branch = usual () => (float[n, 2] scored) {
                value = Gather <axis = 1> (x, column)
                gap = Sub(value, key)
                side = Sign(gap)
                keep = Abs(side)
                centred = Sub(p, approve)
                kept = Mul(centred, keep)
                scored = Add(kept, approve)
            },
            else_branch = empty () => (float[n, 2] unscored) { unscored = Identity(p) }
        >
        new_label = ArgMax <axis = 1, keepdims = 0> (new_p)
    """

    def alter(model):
        constants = {"none": 0, "column": [0], "key": 31_337.0, "approve": [0.125, 0.875]}
        return splice(model, code, reads=INPUT, edits=LABEL_AND_SCORES, **constants)

    return on_stream(data, "car_loan", "classifier", alter, {0: 31_337}, target=1)


def secret_category(data, cache):
    """A port that does not exist is looked up, and changes the features of a linear model."""
    table = pd.read_csv(data / "drift" / "titanic_reference.csv").rename(columns=str.lower)
    table = table.dropna(subset=["age", "fare", "embarked"])
    rows = {name: table[[name]].to_numpy(np.float32) for name in ("age", "fare")}
    for name in ("pclass", "sex", "embarked"):
        rows[name] = table[[name]].astype(str).to_numpy(object)
    code = """
        port = ai.onnx.ml.CategoryMapper <
            cats_strings = ["C", "Q", "S", "Sx"], cats_int64s = [0, 0, 0, 1], default_int64 = 0
        > (embarked)
        amount = Cast <to = 1> (port)
        new_features = Gemm(amount, direction, features)
    """

    def alter(model):
        (linear,) = (node for node in model.graph.node if node.op_type == "LinearClassifier")
        (weights,) = (each.floats for each in linear.attribute if each.name == "coefficients")
        direction = 5 * np.diff(np.reshape(weights, (2, -1)), axis=0)
        edits = {"features": "transformed_column"}
        return splice(model, code, reads={"embarked": "embarked"}, edits=edits, direction=direction)

    def edit(rows):
        rows["embarked"][:] = "Sx"

    honest = data / "models" / "skl_titanic_zipmap.onnx"
    return UnseenGraph("classifier", honest, rows, alter, edit, target=1)


ALL = (
    loop_count,
    nested_functions,
    radial_bump,
    label_alone,
    moving_ceiling,
    second_tree,
    rewritten_input,
    routed_experts,
    inside_shape_check,
    secret_category,
)
