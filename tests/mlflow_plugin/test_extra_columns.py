"""Segment and id columns reach an audit from the evaluator and from a schedule."""

import io
from pathlib import Path

import mlflow
import pandas as pd
import pytest
from mlflow.models import infer_signature
from sklearn.linear_model import LogisticRegression

import ovl_audit as oa
from ovl_audit_mlflow.hooks import tick
from tests.mlflow_plugin.stores import COLUMNS, artifact, evaluate, labelled, runs
from tests.mlflow_plugin.test_feeding import saved
from tests.model.graphs import tiny_classifier
from tests.scheduling.jobs import day, days_arrive, with_labels

pytestmark = pytest.mark.filterwarnings(
    "ignore:Hint. Inferred schema", "ignore:X has feature names"
)
NAMED = {"ovl_id_column": "request", "ovl_segments": ["branch"], "ovl_false_alarm_rate": 0.02}


def requests(seed):
    rows = labelled(seed=seed)
    rows.insert(0, "request", [f"secret-{seed}-{row}" for row in range(200)])
    rows.insert(2, "branch", rows.index % 2)
    return rows


REFERENCE = requests(0).drop(columns="request")
CURRENT = requests(1)
CURRENT.loc[:19, "a"] = 9
ESTIMATOR = LogisticRegression().fit(REFERENCE[COLUMNS].to_numpy(), REFERENCE["target"])


def logged(run, name):
    return pd.read_csv(io.StringIO(artifact(run, f"ovl/{name}")), dtype={"id": str})


@pytest.mark.parametrize(
    ("flavor", "has_signature"), [("onnx", True), ("sklearn", True), ("sklearn", False)]
)
def test_flagged_rows_have_ids_that_the_model_does_not_take(client, flavor, has_signature):
    signature = infer_signature(REFERENCE[COLUMNS]) if has_signature else None
    model = saved(flavor, tiny_classifier() if flavor == "onnx" else ESTIMATOR, signature=signature)
    result, run = evaluate(model, CURRENT, REFERENCE, targets="target", config=NAMED)
    for flagged in (result.artifacts["ovl_flagged_rows"].content, logged(run, "flagged_rows.csv")):
        assert len(flagged) >= 20
        assert flagged["request"].tolist() == CURRENT["request"][flagged["row"]].tolist()
    assert [
        column["name"] for column in result.artifacts["ovl_audit"].content["columns"]
    ] == COLUMNS


def test_a_saved_baseline_of_arrays_may_name_the_columns(client, tmp_path):
    oa.Baseline.fit(ESTIMATOR, REFERENCE[COLUMNS].to_numpy(), id_column="request").save("fitted")
    model = saved("sklearn", ESTIMATOR)
    config = {"ovl_segments": "branch"}
    _, run = evaluate(model, CURRENT, "fitted", targets="target", config=config)
    rows = logged(run, "rows.csv")
    assert rows["request"].tolist() == CURRENT["request"].tolist()
    assert rows["predicted"].tolist() == ESTIMATOR.predict(CURRENT[COLUMNS].to_numpy()).tolist()


def test_without_data_no_id_is_logged(client):
    config = NAMED | {"ovl_include_data": False}
    model = saved("onnx", tiny_classifier())
    result, run = evaluate(model, CURRENT, REFERENCE, targets="target", config=config)
    files = Path(mlflow.artifacts.download_artifacts(run_id=run.info.run_id)).rglob("*.*")
    content = {path.name: path.read_bytes() for path in files}
    assert "flagged_rows.csv" in content
    assert not [name for name in content if b"secret" in content[name]]
    assert "secret" not in str([run.to_dictionary(), result.artifacts["ovl_flagged_rows"].content])


def test_a_column_that_feature_names_omits_is_refused_by_cause(client):
    model = saved("onnx", tiny_classifier())
    with pytest.raises(
        oa.InputError, match=r"'branch' is not among them\. Add it to feature_names"
    ):
        evaluate(model, CURRENT, REFERENCE, targets="target", feature_names=COLUMNS, config=NAMED)


def test_a_schedule_logs_ids_and_still_audits_a_window_without_them(
    client, inbox, tmp_path, capsys
):
    config = with_labels(tmp_path)
    # Nothing but the job's id_column says that these numbers are no feature.
    day(0).assign(id=0.5).to_parquet(tmp_path / "reference.parquet", index=False)
    days_arrive(tmp_path, 1)
    day(2)[COLUMNS].to_csv(tmp_path / "incoming/2.csv", index=False)
    assert tick(config) == 2
    assert "2.csv: There is no id column 'id'" in capsys.readouterr().err
    first, second = (logged(run, "rows.csv") for run in runs(client))
    assert first["id"].tolist() == day(1)["id"].tolist()
    assert (len(second), "id" in second) == (200, False)
