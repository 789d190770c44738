"""The evaluator feeds a model as MLflow does: every row gets the answer of ``pyfunc.predict``."""

import datetime
import decimal

import mlflow
import numpy as np
import onnx
import pandas as pd
import pytest
from mlflow.models import infer_signature
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

import ovl_audit as oa
from ovl_audit_mlflow.evaluation import run as evaluation
from ovl_audit_mlflow.evaluation.dtypes import CallerTypes
from tests.mlflow_plugin.stores import COLUMNS, evaluate, findings, labelled, table
from tests.model.graphs import tiny_classifier

pytestmark = pytest.mark.filterwarnings(
    "ignore:Hint. Inferred schema", "ignore:X has feature names"
)
REVERSED = COLUMNS[::-1]


@pytest.fixture
def audited(client, monkeypatch):
    """Evaluate, and give the audit itself. Its files are slow to draw, and tested elsewhere."""
    results = []
    monkeypatch.setattr(evaluation.recording, "log_files", lambda *a: results.append(a[2]))
    monkeypatch.setattr(evaluation, "_artifacts", lambda *a: {})

    def audited(*arguments, **options):
        evaluate(*arguments, **options)
        return results[-1]

    return audited


def saved(flavor, model, **options):
    if flavor == "sklearn":
        options["serialization_format"] = "pickle"
    getattr(mlflow, flavor).save_model(model, "model", pip_requirements=[], **options)
    return mlflow.pyfunc.load_model("model")


def estimator(flavor):
    if flavor == "xgboost":
        xgboost = pytest.importorskip("xgboost")
        return xgboost.XGBClassifier(n_estimators=5, enable_categorical=True, n_jobs=1)
    if flavor == "lightgbm":
        return pytest.importorskip("lightgbm").LGBMClassifier(n_estimators=9, n_jobs=1, verbose=-1)
    return LogisticRegression()


def sides(features):
    """A reference and current rows whose target is the sign of a column."""
    return [f.assign(target=(f["a"] > 0).astype(int)) for f in map(features, (0, 1))]


@pytest.mark.parametrize("flavor", ["sklearn", "xgboost", "lightgbm", "onnx"])
def test_the_signature_picks_orders_and_types_the_columns(audited, flavor):
    reference, current = labelled(seed=0), labelled(seed=1)
    x = reference[COLUMNS]
    is_onnx = flavor == "onnx"
    fitted = (
        tiny_classifier() if is_onnx else estimator(flavor).fit(x.values, reference.target // 2)
    )
    model = saved(flavor, fitted, signature=infer_signature(x))
    reference, current = (
        f[REVERSED].assign(target=f.target if is_onnx else f.target // 2)
        for f in (reference, current)
    )
    reference.assign(spare=1.0).to_csv("reference.csv", index=False)

    result = audited(model, current.assign(spare=1.0), "reference.csv", targets="target")

    own = model.predict(current[REVERSED])
    own = own["probs"].to_numpy().reshape(len(current), -1).argmax(axis=1) if is_onnx else own
    assert result.rows["predicted"].tolist() == own.tolist()
    assert result.accuracy.reference > 0.9
    assert "roc_auc" in result.performance.metrics


@pytest.mark.parametrize("form", ["table", "npz", "baseline of arrays", "baseline"])
def test_the_order_of_the_references_columns_does_not_matter(audited, form):
    reference, current = labelled(seed=0), labelled(seed=1)
    x, y = reference[COLUMNS], reference.target
    if form == "table":
        model, reference = saved("onnx", tiny_classifier()), reference[[*REVERSED, "target"]]
    elif form != "baseline":
        np.savez("reference.npz", x=x, y=y)
        model = saved("onnx", tiny_classifier(), signature=infer_signature(x))
        reference, current = "reference.npz", current[[*REVERSED, "target"]]
        if form != "npz":
            reference = oa.Baseline.fit(tiny_classifier(), reference)
    else:
        model = saved(
            "sklearn", LogisticRegression().fit(x.values, y), signature=infer_signature(x)
        )
        reference = oa.Baseline.fit(model, (x[REVERSED], y))
    result = audited(model, current, reference, targets="target")
    assert min(result.accuracy.reference, result.accuracy.actual) > 0.9


@pytest.mark.parametrize("flavor", ["sklearn", "xgboost", "lightgbm"])
def test_categories_and_missing_values_reach_an_estimator_as_they_were(audited, flavor):
    def features(seed):
        rng = np.random.default_rng(seed)
        town = pd.Categorical(rng.choice(["York", "Hull", "Bath"], 200), ["York", "Hull", "Bath"])
        visits = pd.array(rng.choice([1, 2, None], 200), "Int64")
        frame = table(seed=seed).assign(town=town, visits=visits)
        if flavor == "sklearn":
            frame["visits"] = pd.Series(rng.choice(["1", "2", None], 200), dtype=object)
        return frame.assign(target=((town == "Hull") | frame.visits.isna()).astype(int))

    reference, current = features(0), features(1)
    fitted = estimator(flavor)
    if flavor == "sklearn":
        encoder = OneHotEncoder(handle_unknown="ignore")
        fitted = make_pipeline(make_column_transformer((encoder, ["town", "visits"])), fitted)
    model = saved(flavor, fitted.fit(reference.drop(columns="target"), reference.target))

    result = audited(model, current, reference, targets="target", model_type="classifier")

    own = model.predict(current.drop(columns="target"))
    assert result.rows["predicted"].tolist() == own.tolist()
    assert result.accuracy.actual > 0.9


TIMES = pd.Series(pd.to_datetime(["2024-01-01 23:30", None, "2024-07-01 00:00"]))
TYPED = {
    "category": pd.Categorical(["b", None, "a"], ["c", "b", "a"], ordered=True),
    "numbered category": pd.Categorical([7, None, 3]),
    "bins": pd.cut([1, np.nan, 9], [0, 5, 10]),
    "Int64": pd.array([1, None, 3], "Int64"),
    "Float32": pd.array([1.5, None, 3], "Float32"),
    "boolean": pd.array([True, None, False], "boolean"),
    "arrow": pd.array([1, None, 3], "int16[pyarrow]"),
    "int8": np.array([1, 2, 3], "int8"),
    "string": pd.array(["007", None, "1"], "string"),
    "None": pd.Series(["a", None, "b"], dtype=object),
    "NaN": pd.Series(["a", np.nan, "b"], dtype=object),
    "empty text": pd.Series(["a", "", "b"]),
    "flags": pd.Series([True, None, False], dtype=object),
    "decimal": [decimal.Decimal("1.10"), None, decimal.Decimal(2)],
    "date": [datetime.date(2024, 1, 1), None, datetime.date(2024, 2, 1)],
    "naive": TIMES.astype("datetime64[ns]"),
    "zone": TIMES.dt.tz_localize("Asia/Tokyo"),
    "period": TIMES.dt.to_period("M"),
    "duration": pd.to_timedelta(["1.1s", None, "400D"]),
}


@pytest.mark.parametrize("kind", TYPED)
def test_each_type_of_column_comes_back_as_it_was(kind):
    frame = pd.DataFrame({5: TYPED[kind]})
    restored = CallerTypes(frame).restore(oa.read_frame(frame))
    pd.testing.assert_frame_equal(restored, frame, check_exact=True)
    assert list(map(type, restored[5])) == list(map(type, frame[5]))


def test_values_that_only_the_reference_has_are_not_lost():
    current = pd.DataFrame({"town": pd.Categorical(["York"]), "n": [1], "flag": [True]})
    reference = pd.DataFrame({"town": ["Bath", "York"], "n": [1.5, 2], "flag": [np.nan, 1]})
    restored = CallerTypes(current).restore(reference)
    assert restored.town.cat.categories.tolist() == ["York", "Bath"]
    pd.testing.assert_frame_equal(restored.astype(reference.dtypes), reference)


def test_a_function_sees_local_time_whatever_form_the_reference_has(audited):
    def features(seed):
        hours = pd.to_timedelta(np.random.default_rng(seed).integers(0, 999, 200), unit="h")
        frame = table(seed=seed).assign(at=pd.Timestamp("2024-01-01", tz="Asia/Tokyo") + hours)
        return frame.assign(target=is_morning(frame))

    def is_morning(rows):
        return (rows["at"].dt.hour < 12).astype(int)

    features(0).to_csv("reference.csv", index=False)
    result = audited(is_morning, features(1), "reference.csv", targets="target")
    assert result.accuracy.actual == result.accuracy.reference == 1


class IsHull(mlflow.pyfunc.PythonModel):
    def predict(self, context, model_input, params=None):
        return (model_input["town"] == "Hull").astype(int).to_numpy()


@pytest.mark.filterwarnings("ignore")
def test_a_category_is_text_where_the_signature_says_so(audited):
    frame = table(seed=0).assign(town=["York", "Hull"] * 100)
    signature = infer_signature(frame)
    mlflow.pyfunc.save_model("m", python_model=IsHull(), signature=signature, pip_requirements=[])
    frame = frame.astype({"town": "category", "a": float}).assign(target=[0, 1] * 100)
    assert audited("m", frame, frame, targets="target").accuracy.actual == 1


def with_confidence(rows):
    return pd.DataFrame({"answer": (rows["a"] > 0).astype(int), "confidence": 0.9})


@pytest.mark.parametrize("layout", [None, "list", "records"])
def test_predictions_names_the_output_to_audit(audited, layout):
    def model(rows):
        return with_confidence(rows).to_dict(layout) if layout else with_confidence(rows)

    reference, current = sides(lambda seed: table(seed=seed))
    result = audited(model, current, reference, targets="target", predictions="answer")
    assert result.accuracy.actual == 1
    for name in (None, "anwser"):
        with pytest.raises(oa.InputError, match=r"\['answer', 'confidence'\].*predictions="):
            audited(model, current, reference, targets="target", predictions=name)


def test_predictions_names_an_output_of_a_graph(audited):
    graph = tiny_classifier()
    graph.graph.node.append(onnx.helper.make_node("ArgMin", ["probs"], ["least"], axis=1))
    graph.graph.output.append(onnx.helper.make_tensor_value_info("least", 7, [None, 1]))
    model, current = saved("onnx", graph), table(seed=1)
    result = audited(model, current, table(seed=0), predictions="least")
    own = model.predict(current.to_numpy())["least"]
    assert result.rows["predicted"].tolist() == own.ravel().tolist()


def test_a_regressor_of_whole_numbers_has_errors_and_no_classes(client):
    def forecast(rows):
        return (2 * rows["a"]).round().to_numpy()

    reference, current = (
        f.assign(target=forecast(f) + f["b"].round()) for f in (table(seed=0), table(seed=1))
    )
    result, run = evaluate(forecast, current, reference, targets="target", model_type="regressor")
    assert run.data.metrics["ovl/performance_actual"] == pytest.approx(
        current.b.round().abs().mean()
    )
    assert run.data.tags["ovl.performance_metric"] == "mae"
    assert findings(result)["accuracy"]["ceiling"] is None


def test_polars_frames_are_read_as_pandas_ones_are(audited):
    polars = pytest.importorskip("polars")
    reference, current = map(polars.from_pandas, sides(lambda seed: table(seed=seed)))
    result = audited(
        lambda rows: polars.from_pandas(with_confidence(rows)),
        mlflow.data.from_polars(current, targets="target"),
        reference,
        predictions="answer",
    )
    assert result.accuracy.reference == result.accuracy.actual == 1


@pytest.mark.parametrize("is_in_current", [False, True])
@pytest.mark.parametrize(
    "config", [{"ovl_window_column": "day"}, {"ovl_timestamp": "day", "ovl_window": "day"}]
)
def test_the_references_windows_are_backtested(audited, config, is_in_current):
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.arange(200) // 50, unit="D")
    labelled(seed=0).assign(day=days, note=1.0).to_parquet("reference.parquet")
    current = labelled(seed=1).assign(note=1.0, **{"day": days} if is_in_current else {})
    model = saved("onnx", tiny_classifier())
    options = {"targets": "target", "feature_names": COLUMNS, "config": config}
    result = audited(model, current, "reference.parquet", **options)
    assert result.drift.usual_overlap is not None
    assert result.performance.estimate == 1
