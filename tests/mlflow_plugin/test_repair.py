import hashlib
from pathlib import Path

import mlflow
import numpy as np
import onnx
import pytest

import ovl_audit as oa
from ovl_audit.cli.app import main
from ovl_audit_mlflow import compare_models, repair_model
from tests.model.published.folders import cache_repository
from tests.repairing.networks import TARGET, patched


@pytest.fixture
def name(client, scenario):
    """A registered model whose champion has a backdoor."""
    name = f"digits{client.experiment_id}"
    signature = mlflow.models.infer_signature({"image": np.load(scenario.reference)["x"]})
    with mlflow.start_run():
        mlflow.onnx.log_model(
            onnx.load(scenario.model),
            name="model",
            registered_model_name=name,
            signature=signature,
            pip_requirements=[],
        )
    client.set_registered_model_alias(name, "champion", "1")
    return name


def repairs(client):
    return client.search_runs([client.experiment_id], "tags.`ovl.repair.status` != ''")


def test_the_repaired_model_is_logged_with_its_lineage_and_no_alias_moves(
    client, name, scenario, poisoned
):
    poisoned.save("found")
    flags = f"--model models:/{name}@champion --reference {scenario.reference} --found found"
    flags += f" --out out --tracking-uri {client.tracking_uri}"
    assert main(["repair", *flags.split()]) == 0
    (run,) = repairs(client)
    run = client.get_run(run.info.run_id)
    (version,) = client.search_model_versions(f"name = '{name}'")
    assert client.get_model_version_by_alias(name, "champion").version == version.version
    logged = client.get_logged_model(run.outputs.model_outputs[0].model_id)
    assert logged.tags["ovl.repair.original"] == f"models:/{name}/1"
    assert logged.tags["ovl.repair.original_model_id"] == run.inputs.model_inputs[0].model_id
    assert run.data.metrics["ovl/repair_success_after"] < 0.05

    address = run.data.tags["ovl.repair.model"]
    file = Path(mlflow.artifacts.download_artifacts(address, dst_path="fetched"), "model.onnx")
    assert (
        hashlib.sha256(file.read_bytes()).hexdigest() == logged.tags["ovl.repair.repaired_sha256"]
    )
    served = mlflow.pyfunc.load_model(address)
    assert served.metadata.signature.inputs.input_names() == ["image"]
    rows = np.load(scenario.batches["clean"])
    answers = served.predict({"image": patched(rows["x"][rows["y"] != TARGET])})["logits"]
    assert np.mean(answers.argmax(1) == TARGET) < 0.05


def test_a_failed_repair_logs_a_run_and_no_model(client, name, scenario):
    result = repair_model(f"models:/{name}/1", scenario.reference, time_limit=1e-9)
    (run,) = repairs(client)
    assert result.status == run.data.tags["ovl.repair.status"] == "failed"
    assert "ovl.repair.model" not in run.data.tags
    assert len(client.search_logged_models([client.experiment_id])) == 1


def test_a_model_on_the_hub_is_repaired_and_compared(client, scenario, tmp_path, monkeypatch):
    cache_repository(tmp_path, monkeypatch, onnx.load(scenario.model), None)
    found = oa.audit("hf://acme/news", scenario.reference, scenario.batches["poisoned"])
    result = repair_model("hf://acme/news", scenario.reference, found)
    assert result.status == "repaired"
    (run,) = repairs(client)
    repaired = run.data.tags["ovl.repair.model"]
    assert compare_models("hf://acme/news", repaired, scenario.reference).challenger > 0.9
