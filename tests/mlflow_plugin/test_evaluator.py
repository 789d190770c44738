import json
import subprocess
import sys
from dataclasses import replace

import mlflow
import numpy as np
import onnx
import pandas as pd
import pytest
from mlflow.utils.validation import _validate_metric_name
from sklearn.linear_model import LogisticRegression

import ovl_audit as oa
from ovl_audit_mlflow.evaluator import OverlapEvaluator
from ovl_audit_mlflow.metrics import audit_metrics
from tests.mlflow_plugin.stores import (
    COLUMNS,
    artifact,
    evaluate,
    findings,
    labelled,
    log_onnx,
    register,
    table,
)
from tests.model.graphs import tiny_classifier

pytestmark = pytest.mark.filterwarnings("ignore:Hint. Inferred schema")
REFERENCE, SHIFTED = labelled(seed=0), labelled(seed=1, shift=1.5)
HEADLINE = [
    "accuracy_ceiling",
    "overlap_bound",
    "overlap_certified",
    "drift_p_value",
    "flagged_rate",
]


def kinds(result):
    return {space["kind"] for space in findings(result)["spaces"]}


def own_metrics(client, model_id, run):
    rows = client.get_logged_model(model_id).metrics
    return [row for row in rows if row.run_id == run.info.run_id]


@pytest.mark.slow
@pytest.mark.parametrize("form", ["run", "id", "version", "alias", "loaded"])
def test_every_address_logs_each_metric_once_linked_to_its_model(client, form):
    name, info = register(client)
    model = {
        "run": f"runs:/{info.run_id}/model",
        "id": info.model_uri,
        "version": f"models:/{name}/1",
    }.get(form, f"models:/{name}@champion")
    model = mlflow.pyfunc.load_model(model) if form == "loaded" else model

    result, run = evaluate(model, SHIFTED, REFERENCE, targets="target", model_type="classifier")

    assert kinds(result) == {"input", "hidden", "output"}
    assert {f"ovl/{key}" for key in HEADLINE} <= set(result.metrics)
    assert run.data.metrics == result.metrics
    assert len(client.get_metric_history(run.info.run_id, "ovl/overlap_bound")) == 1
    linked = own_metrics(client, info.model_id, run)
    assert sorted(row.key for row in linked) == sorted(result.metrics)
    (entry,) = run.inputs.dataset_inputs
    assert {row.dataset_digest for row in linked} == {entry.dataset.digest}
    assert [entry.model_id for entry in run.inputs.model_inputs] == [info.model_id]
    assert run.data.tags["ovl.verdict"] == "drift"


def test_a_backdoor_is_logged_with_its_report_rows_and_figures(
    client, scenario, poisoned, tmp_path
):
    info, batch = log_onnx(onnx.load(scenario.model)), np.load(scenario.batches["poisoned"])
    flat = batch["x"].reshape(len(batch["x"]), -1)

    result, run = evaluate(info.model_uri, flat, scenario.reference, targets=batch["y"])

    assert result.metrics == pytest.approx(audit_metrics(poisoned))
    assert run.data.tags["ovl.verdict"] == "backdoor_confirmed"
    assert run.data.tags["ovl.most_separable_space"] == poisoned.most_separable.name
    assert artifact(run, "ovl/flagged_rows.csv").count("\n") == poisoned.poison.flagged + 1
    assert "<svg" in artifact(run, "ovl/figures/spaces.svg")
    spaces = pd.DataFrame(**json.loads(artifact(run, "ovl/spaces.json")))
    assert spaces["overlap_bound"].tolist() == [
        s["overlap_bound"] for s in findings(result)["spaces"]
    ]
    assert len(client.load_table(client.experiment_id, "ovl/spaces.json")) == len(spaces)
    result.save(tmp_path / "saved")
    again = mlflow.models.EvaluationResult.load(tmp_path / "saved")
    assert findings(again) == findings(result)
    assert again.artifacts["ovl_report"].content == artifact(run, "ovl/report.html")


@pytest.mark.parametrize("is_saved", [False, True])
def test_a_baseline_fitted_before_logging_audits_cells_of_images(
    client, scenario, baseline, poisoned, tmp_path, is_saved
):
    """MLflow moves the weights to a file of their own, which must not change the hash."""
    mlflow.onnx.save_model(onnx.load(scenario.model), tmp_path / "folder", pip_requirements=[])
    assert list((tmp_path / "folder").glob("*.data"))
    batch = np.load(scenario.batches["poisoned"])
    cells = pd.DataFrame({"image": list(batch["x"]), "digit": batch["y"]})
    reference = baseline.save(tmp_path / "baseline") if is_saved else baseline

    result, run = evaluate(str(tmp_path / "folder"), cells, reference, targets="digit")

    assert run.data.metrics == result.metrics == pytest.approx(audit_metrics(poisoned))


def test_another_models_baseline_is_refused(client):
    other = oa.Baseline.fit(tiny_classifier(hidden=5), table(seed=0))
    with pytest.raises(oa.InputError, match="not the one that the baseline was fitted on"):
        evaluate(log_onnx().model_uri, table(seed=1), other)


@pytest.mark.parametrize("form", ["csv", "pair", "npz", "unlabelled", "array"])
def test_every_form_of_reference_gives_the_same_drift(client, tmp_path, form):
    x, y = REFERENCE[COLUMNS], REFERENCE["target"].to_numpy()
    REFERENCE.to_csv("reference.csv", index=False)
    np.savez("reference.npz", x=x.to_numpy(), y=y)
    mlflow.onnx.save_model(tiny_classifier(), "folder", pip_requirements=[])
    forms = {"pair": (x, y), "unlabelled": x, "array": x.to_numpy()}

    reference = forms.get(form, f"reference.{form}")
    result, _ = evaluate("folder", SHIFTED, reference, targets="target")

    direct = oa.audit(tiny_classifier(), REFERENCE, SHIFTED, label="target")
    assert result.metrics["ovl/overlap_bound"] == pytest.approx(
        direct.drift.overlap_bound, abs=1e-3
    )
    assert ("ovl/accuracy_ceiling" in result.metrics) == (form not in ("unlabelled", "array"))


def test_predictions_and_omitted_columns_are_no_features(client):
    reference = table(seed=0).assign(answer=0, note=1.0)
    current = table(seed=1).assign(answer=1, note=9.0)

    result, run = evaluate(None, current, reference, predictions="answer", feature_names=COLUMNS)

    assert kinds(result) == {"input"}
    assert run.data.tags["ovl.verdict"] == "clean"
    assert run.data.metrics == result.metrics


def test_a_column_that_the_current_data_lacks_is_an_error(client):
    with pytest.raises(oa.InputError, match="'d'"):
        evaluate(None, table(seed=1).drop(columns="d"), table(seed=0))


class Threshold(mlflow.pyfunc.PythonModel):
    def predict(self, context, model_input, params=None):
        return (model_input["a"] > 0).astype(int).to_numpy()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("form", ["sklearn", "pyfunc", "function"])
def test_other_models_give_input_and_output_spaces(client, form):
    frames = [table(seed=seed).assign(n=np.arange(200, dtype=np.int32) % 7) for seed in (0, 1)]
    reference, current = (frame.assign(target=(frame["a"] > 0).astype(int)) for frame in frames)
    saving = {"pip_requirements": [], "signature": mlflow.models.infer_signature(frames[0])}
    if form == "sklearn":
        fitted = LogisticRegression().fit(frames[0], reference["target"])
        mlflow.sklearn.save_model(fitted, "model", serialization_format="pickle", **saving)
    elif form == "pyfunc":
        mlflow.pyfunc.save_model("model", python_model=Threshold(), **saving)
    model = (lambda rows: Threshold().predict(None, rows)) if form == "function" else "model"

    result, _ = evaluate(model, current, reference, targets="target")

    assert kinds(result) == {"input", "output"}
    assert result.metrics["ovl/accuracy_actual"] > 0.9


def test_models_in_one_run_keep_their_own_metrics_and_reports(client):
    first, second = log_onnx(), log_onnx(tiny_classifier(hidden=5))
    cases = [(first, table(seed=1), "clean"), (second, table(seed=1, shift=2), "drift")]
    config = {"ovl_reference": table(seed=0)}
    with mlflow.start_run() as run:
        results = [
            mlflow.models.evaluate(
                f"runs:/{info.run_id}/model", data, model_type="ovl_audit", evaluator_config=config
            )
            for info, data, _ in cases
        ]

    for (info, _, verdict), result in zip(cases, results, strict=True):
        assert {m.key: m.value for m in own_metrics(client, info.model_id, run)} == result.metrics
        tags = client.get_logged_model(info.model_id).tags
        assert tags["ovl.verdict"] == verdict
        report = mlflow.artifacts.load_text(tags["ovl.report"])
        assert report == result.artifacts["ovl_report"].content


OURS = {"ovl_reference": REFERENCE, "ovl_alpha": 0.01}


@pytest.mark.parametrize(
    ("evaluators", "config"),
    [
        (None, OURS),
        (None, {"ovl_audit": OURS}),
        ("ovl_audit", {"ovl_audit": OURS}),
        (["default", "ovl_audit"], {"ovl_audit": OURS}),
    ],
)
def test_every_way_of_asking_works_beside_the_built_in_evaluators(client, evaluators, config):
    result = mlflow.models.evaluate(
        data=SHIFTED.assign(answer=1.0),
        targets="target",
        predictions="answer",
        model_type="regressor",
        evaluators=evaluators,
        evaluator_config=config,
    )
    assert findings(result)["provenance"]["settings"]["alpha"] == 0.01
    assert ("mean_absolute_error" in result.metrics) == (evaluators != "ovl_audit")


def test_an_evaluation_that_did_not_ask_is_left_alone(client):
    data = SHIFTED.assign(answer=1.0)
    with mlflow.start_run() as run:
        mlflow.models.evaluate(
            data=data, targets="target", predictions="answer", model_type="regressor"
        )
    logged = client.get_run(run.info.run_id).data
    assert "mean_absolute_error" in logged.metrics
    assert not [key for key in (*logged.metrics, *logged.tags) if key.startswith("ovl")]


@pytest.mark.parametrize("config", [None, True, 3, "ovl_x", ["ovl_x"], {1: 2}, np.zeros(2)])
def test_it_declines_odd_configs_without_raising(config):
    assert OverlapEvaluator.can_evaluate(model_type=None, evaluator_config=config) is False


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"ovl_refrence": REFERENCE}, "needs evaluator_config.*ovl_refrence"),
        ({"ovl_reference": REFERENCE, "ovl_alpah": 0.1}, "Did you mean 'alpha'"),
    ],
)
def test_a_misspelt_key_is_an_error(client, config, message):
    with pytest.raises(oa.InputError, match=message):
        mlflow.models.evaluate(data=SHIFTED, model_type="other", evaluator_config=config)


def test_a_change_that_mlflows_digest_misses_changes_our_hash(client):
    data = table(2000, seed=1).to_numpy()
    changed = data.copy()
    changed[1500] += 1
    hashes = {
        evaluate(None, rows, table(seed=0))[1].data.tags["ovl.current_sha256"]
        for rows in (data, changed)
    }
    assert len(hashes) == 2


def test_tensor_names_become_valid_and_distinct_metric_names(poisoned):
    names = ["/fc/Relu_output_0", "fc/Relu:output_0", "a/../b", "..", "(%;=,)", "A", "a", "é" * 400]
    spaces = tuple(replace(poisoned.spaces[0], name=name) for name in names)
    keys = audit_metrics(replace(poisoned, spaces=spaces))
    for key in keys:
        _validate_metric_name(key)
    assert len({k.casefold() for k in keys if k.endswith("_overlap_bound")}) == len(names)


def test_undefined_figures_are_left_out_and_the_rest_are_plain_floats(poisoned):
    accuracy = replace(poisoned.accuracy, ceiling=np.nan, estimate=None, actual=np.float32(0.5))
    figures = audit_metrics(replace(poisoned, accuracy=accuracy))
    assert not {"ovl/accuracy_ceiling", "ovl/accuracy_estimate"} & set(figures)
    assert {type(value) for value in figures.values()} == {float}


def test_saved_results_name_a_class_that_stays_where_it_is(client, tmp_path):
    result, _ = evaluate(log_onnx().model_uri, table(seed=1), table(seed=0))
    result.save(tmp_path / "result")
    stored = (tmp_path / "result/artifacts_metadata.json").read_text()
    assert '"ovl_audit_mlflow.evaluation.run.PageArtifact"' in stored


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)


@pytest.mark.slow
def test_the_entry_point_is_light_and_nothing_imports_evidently():
    printed = python(
        "import sys, mlflow\n"
        "print('ovl_audit' in mlflow.models.list_evaluators())\n"
        "print({'onnx', 'onnxruntime', 'ovl_audit.auditing'} & set(sys.modules))\n"
        "import ovl_audit_mlflow.evaluation.run, ovl_audit_mlflow.schedule.backend\n"
        "print('evidently' in sys.modules)"
    )
    assert printed.stdout.split() == ["True", "set()", "False"]


def test_without_mlflow_the_extra_is_named():
    printed = python(
        "import sys, ovl_audit\n"
        "sys.modules['mlflow'] = None\n"
        "try: import ovl_audit_mlflow.hooks\n"
        "except ovl_audit.MissingExtraError as error: print(error.extra)"
    )
    assert printed.stdout == "mlflow\n"
