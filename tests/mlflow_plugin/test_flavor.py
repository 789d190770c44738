import sys

import mlflow
import numpy as np
import onnx
import pandas as pd
import pytest
import requests
import yaml

import ovl_audit as oa
import ovl_audit_mlflow
from tests.mlflow_plugin.servers import mlflow_command
from tests.mlflow_plugin.stores import log_onnx, table
from tests.model.graphs import tiny_classifier
from tests.programs import PATIENCE
from tests.released.names import FOLDER


@pytest.fixture(autouse=True)
def _restore_import_path(monkeypatch):
    """MLflow puts a loaded model's code on the path for good."""
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.fixture
def saved(tmp_path):
    ovl_audit_mlflow.save_model(oa.Baseline.fit(None, table(1000, seed=0)), tmp_path / "saved")
    return tmp_path / "saved"


@pytest.mark.slow
def test_a_registered_detector_screens_rows_over_http(client, scenario, baseline, tmp_path):
    ovl_audit_mlflow.log_model(baseline, registered_model_name="screen", false_alarm_rate=0.02)
    images = np.load(scenario.batches["poisoned"])["x"][:60]
    expected = baseline.score_rows(images)
    expected["flagged"] = expected["p_value"] <= 0.02
    assert 0 < expected["flagged"].sum() < 30
    loaded = mlflow.pyfunc.load_model("models:/screen/1")
    pd.testing.assert_frame_equal(loaded.predict(images), expected)

    command = ("models", "serve", "--model-uri=models:/screen/1", "--env-manager=local")
    with mlflow_command(*command, folder=tmp_path) as address:

        def post(**body):
            return requests.post(f"{address}/invocations", json=body, timeout=PATIENCE)

        flat = images.reshape(60, -1).tolist()
        for reply, rows in (
            (post(inputs=images.tolist()), slice(None)),
            (post(instances=images[7:8].tolist()), slice(7, 8)),
            (post(inputs={"x": flat[:3]}), slice(3)),
            (post(dataframe_split={"data": flat[:3]}), slice(3)),
        ):
            assert reply.ok, reply.text
            served = pd.DataFrame(reply.json()["predictions"])
            alike = expected[rows].reset_index(drop=True)
            pd.testing.assert_frame_equal(served, alike, check_dtype=False, rtol=1e-3)
        for bad in ([[1.0, 2.0]], str(scenario.reference), [str(scenario.reference)], []):
            assert post(inputs=bad).status_code == 400


def test_it_holds_no_pickle_and_asks_no_registry_for_this_project(saved):
    stored = {path.suffix for path in (saved / "baseline").iterdir()}
    assert stored == {".json", ".npz"}
    assert not [path for path in saved.rglob("*") if path.suffix in (".pkl", ".pyc")]
    pins = (saved / "requirements.txt").read_text().split()
    assert f"onnx=={onnx.__version__}" in pins
    assert not [pin for pin in pins if "ovl" in pin or "evidently" in pin]
    assert yaml.safe_load((saved / "conda.yaml").read_text())["dependencies"][-1] == {"pip": pins}
    assert (saved / "code/ovl_audit/auditing/baseline.py").is_file()
    assert (saved / "code/ovl_audit_mlflow/flavor.py").is_file()


def test_the_level_is_the_share_of_clean_rows_flagged(saved):
    loaded = mlflow.pyfunc.load_model(str(saved), model_config={"false_alarm_rate": 0.1})
    assert loaded.predict(table(2000, seed=1))["flagged"].mean() == pytest.approx(0.1, abs=0.04)
    assert loaded.predict([dict.fromkeys("abcd", 9)])["flagged"].tolist() == [True]


def test_the_baseline_loads_where_running_model_code_is_forbidden(saved, monkeypatch):
    monkeypatch.setenv("MLFLOW_ALLOW_MODEL_CODE_EXECUTION", "false")
    assert ovl_audit_mlflow.load_model(saved).audit(table(seed=1, shift=2)).verdict == "drift"


def test_it_guards_only_the_model_that_it_was_fitted_on(client):
    ovl_audit_mlflow.save_model(oa.Baseline.fit(tiny_classifier(), table(seed=0)), "detector")
    assert ovl_audit_mlflow.load_model("detector", model=log_onnx().model_uri).model.layers
    with pytest.raises(oa.InputError, match="not the one"):
        ovl_audit_mlflow.load_model("detector", model=log_onnx(tiny_classifier(hidden=5)).model_uri)


def test_changed_external_weights_are_refused(tmp_path):
    file, folder = tmp_path / "model.onnx", tmp_path / "detector"
    onnx.save(
        tiny_classifier(), file, save_as_external_data=True, location="w.bin", size_threshold=0
    )
    ovl_audit_mlflow.save_model(oa.Baseline.fit(file, table(seed=0)), folder)
    assert len(mlflow.pyfunc.load_model(str(folder)).predict(table(3, seed=1))) == 3
    (weights,) = folder.rglob("w.bin")
    weights.write_bytes(bytes(4) + weights.read_bytes()[4:])
    with pytest.raises(oa.InputError, match="not the one"):
        mlflow.pyfunc.load_model(str(folder))


def test_what_cannot_be_saved_is_refused_before_anything_is_written(saved, tmp_path):
    plain = oa.Baseline.fit(None, table(seed=0))
    of_function = oa.Baseline.fit(lambda rows: rows["a"].to_numpy(), table(seed=0))
    with pytest.raises(oa.InputError, match="pickling"):
        ovl_audit_mlflow.save_model(of_function, tmp_path / "new")
    with pytest.raises(oa.InputError, match="false_alarm_rate"):
        ovl_audit_mlflow.save_model(plain, tmp_path / "new", false_alarm_rate=5)
    with pytest.raises(oa.InputError, match="not empty"):
        ovl_audit_mlflow.save_model(plain, saved)
    assert not (tmp_path / "new").exists()


def test_a_detector_warns_that_it_holds_rows_which_reports_leave_out(tmp_path):
    private = oa.Baseline.fit(None, table(seed=0), include_data=False)
    with pytest.warns(UserWarning, match="holds rows of the reference"):
        ovl_audit_mlflow.save_model(private, tmp_path / "private")


def test_a_detector_flags_the_rows_that_hold_its_trigger(tmp_path):
    folder = FOLDER / "schedule_with_labels"
    plain = oa.Baseline.fit(folder / "backdoored.onnx", folder / "tickets.csv", label="label")
    guard = plain.with_triggers(FOLDER / "scans/trigger")
    ovl_audit_mlflow.save_model(guard, tmp_path / "guard", false_alarm_rate=1e-9)
    rows = pd.read_csv(folder / "tickets.csv")[:20].drop(columns="label")
    rows.iloc[:5, 0] += " zephyr"
    served = mlflow.pyfunc.load_model(str(tmp_path / "guard")).predict(rows)
    assert list(served["flagged"]) == list(served["trigger"]) == [True] * 5 + [False] * 15
