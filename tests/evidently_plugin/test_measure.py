"""The definition's pos_label and the audit's options say how performance is measured."""

import pytest
from evidently import BinaryClassification, DataDefinition, compare
from sklearn.metrics import recall_score

import ovl_audit as oa
from ovl_audit_evidently import EstimatedPerformance
from tests.evidently_plugin import loans
from tests.evidently_plugin.runs import run, statuses
from tests.model.graphs import linear
from tests.model.published.folders import NAMES, cache_repository, labelled_table

REFERENCE, CURRENT = (
    rows.assign(worth=rows["age"].abs(), said=(rows["income"] > rows["debt"]).astype(int))
    for rows in (loans.clean(0, 300), loans.clean(1, 300))
)
DEFINITION = DataDefinition(
    numerical_columns=loans.FEATURES,
    categorical_columns=[],
    classification=[BinaryClassification(target="label", prediction_labels="said", pos_label=0)],
)


@pytest.mark.parametrize("is_saved", [False, True])
def test_each_metric_has_its_own_name_and_is_for_the_declared_class(is_saved, tmp_path):
    options = {"model": loans.save_model(tmp_path / "model.onnx"), "weight_column": "worth"}
    if is_saved:
        reference = REFERENCE.drop(columns="said")
        fitted = oa.Baseline.fit(options.pop("model"), reference, label="label", **options)
        options = {"baseline": fitted.save(tmp_path / "baseline")}
    metrics = [EstimatedPerformance(metric=name, **options) for name in ("recall", "log_loss")]
    snapshot = run(metrics, REFERENCE, CURRENT, definition=DEFINITION)
    expected = recall_score(CURRENT.label, CURRENT.said, pos_label=0, sample_weight=CURRENT.worth)
    assert snapshot.dict()["metrics"][0]["value"] == pytest.approx(expected)
    assert len(compare(snapshot)) == len(compare(snapshot, use_tests=True)) == 2


@pytest.mark.parametrize(("offset", "status"), [(1000, "ERROR"), (2.2, "WARNING")])
def test_only_a_model_that_does_not_match_its_labels_is_an_error(offset, status, tmp_path):
    rows = loans.clean(0, 300).eval(f"label = income - debt + age + {offset}")
    metric = EstimatedPerformance(model=loans.save_regressor(tmp_path / "m.onnx"), label="label")
    assert statuses(run([metric], rows, rows)) == [status]


def test_a_model_may_be_on_the_hub(tmp_path, monkeypatch):
    cache_repository(tmp_path, monkeypatch, linear(3), NAMES)
    rows = labelled_table(linear(3), NAMES)
    snapshot = run([EstimatedPerformance(model="hf://acme/news", label="label")], rows, rows)
    assert snapshot.dict()["metrics"][0]["value"] == 1
