"""Models that are Python objects."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.svm import LinearSVC

import ovl_audit as oa
from ovl_audit.errors import InputError
from ovl_audit.model.source import open_model
from tests.model.graphs import assert_close, noise, noted, observe, prepare, space_names

X = noise(60, 3)
Y = np.array(["low", "mid", "high"], object)[X.argmax(1)]
FRAME = pd.DataFrame(X, columns=["a", "b", "c"])


def test_an_estimator_gets_its_own_columns_and_gives_its_own_classes():
    model = LogisticRegression().fit(FRAME, Y)
    plan, seen = observe(model, {"id": np.arange(60), "C": X[:, 2], "a": X[:, 0], "b": X[:, 1]})
    assert (plan.columns, plan.classes) == (("a", "b", "C"), ("high", "low", "mid"))
    assert space_names(plan) == ["output"]
    assert seen.predicted.tolist() == model.predict(FRAME).tolist()
    assert_close(seen.probabilities, model.predict_proba(FRAME))
    assert open_model(model).sha256 is None


def test_an_estimator_without_scores_is_one_hot():
    model = LinearSVC().fit(X, Y)
    _, seen = observe(model, X)
    assert np.array_equal(seen.features["output"], model.predict(X)[:, None] == model.classes_)
    assert seen.probabilities is None


def test_a_regressor_stays_one_even_with_two_valued_labels():
    labels = (X[:, 0] > 0).astype(int)
    model = LinearRegression().fit(X, labels)
    plan, seen = observe(model, X, labels)
    assert not plan.is_classifier
    assert_close(seen.predicted, model.predict(X))


@pytest.mark.parametrize("dtype", [int, float])
def test_a_function_may_return_labels(dtype):
    plan, seen = observe(lambda x: (x.argmax(1) + 1).astype(dtype), X)
    assert plan.classes == (1, 2, 3)
    assert seen.predicted.tolist() == (X.argmax(1) + 1).tolist()


def test_a_function_gets_a_frame_for_a_table():
    _, seen = observe(lambda frame: frame[["b", "a"]] * 2, {"a": X[:, 0], "b": X[:, 1]})
    assert_close(seen.features["output"], 2 * X[:, [1, 0]])


def test_a_function_cannot_change_the_data():
    x = X.copy()
    observe(lambda rows: np.negative(rows, out=rows), x)
    assert np.array_equal(x, X)


def test_a_function_that_mixes_rows_is_run_row_by_row():
    plan, seen = observe(lambda x: np.squeeze(x / np.abs(x).max()), X, batch_size=16)
    assert noted(plan, "one row at a time")
    assert_close(seen.features["output"], X / np.abs(X).max(1, keepdims=True))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda x: x.sum(), "one answer for each row"),
        (lambda x: x["a"], "failed on the data: IndexError"),
        (lambda x: x + np.random.default_rng().random(), "different answers"),
    ],
)
def test_a_faulty_function_is_explained(model, message):
    with pytest.raises(InputError, match=message):
        prepare(model, X)


def test_what_needs_a_graph_is_refused(tmp_path):
    with pytest.raises(InputError, match="'layers' needs an ONNX model"):
        prepare(np.tanh, X, layers=["relu"])
    with pytest.raises(InputError, match="Export it to ONNX"):
        open_model(np.tanh).copy_to(tmp_path)


def test_category_columns_reach_the_model_with_the_references_codes(tmp_path):
    class ReadsCodes:
        def predict(self, frame):
            return frame["plan"].cat.codes.to_numpy().astype(int)

    plans = pd.Categorical(["plus", "basic", "family"] * 10, ["plus", "family", "basic"])
    reference = pd.DataFrame({"plan": plans, "use": np.arange(30.0) % 7})
    oa.Baseline.fit(ReadsCodes(), reference).save(tmp_path)
    current = pd.DataFrame({"plan": ["basic", "plus", "family"], "use": [1.0, 2.0, 3.0]})
    scores = oa.Baseline.load(tmp_path, model=ReadsCodes()).score_rows(current)
    assert scores["predicted"].tolist() == [2, 0, 1]
    # A function that cannot take a category still gets the plain values.
    oa.Baseline.fit(lambda frame: (frame["plan"] + "!").str.len().to_numpy(), reference)
