"""Repairs a model by its MLflow address, and logs the new model with its lineage.

Nothing is registered and no alias moves: a repaired model must pass its own gates first.
"""

import shutil
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import mlflow
from mlflow import MlflowClient
from mlflow.entities import LoggedModelInput, LoggedModelOutput, RunTag
from mlflow.models import Model

import ovl_audit
from ovl_audit_mlflow.comparison import open_by_address

if TYPE_CHECKING:
    from ovl_audit import PinnedModel, RepairResult

FOLDER = "ovl_repair"
_MODEL_FILE = "model.onnx"


def repair_model(
    model: str, reference: object, found: Any = None, **options: Any
) -> "RepairResult":
    """Repair a model in MLflow as `ovl_audit.repair` does, and log the result as a new run.

    A repaired model is logged in that run, whose tag `ovl.repair.model` gives its address.

    Parameters
    ----------
    model
        The address of a model with the ONNX flavor, such as `models:/churn/7`.
    reference
        Clean rows, on which the repair is fitted and tested.
    found
        The result of an audit or a scan of this model, or the folder that it was saved in. By
        default the model is scanned first.
    **options
        The keyword arguments of `ovl_audit.repair`, such as `label` or `margin`.

    Returns
    -------
    RepairResult
        Whether the repair worked, and what it changed.

    Raises
    ------
    InputError
        If the model, the data or an option cannot be used.
    """
    from ovl_audit_mlflow.addresses import pin

    client = MlflowClient()
    pinned = pin(client, model)
    with TemporaryDirectory() as scratch:
        opened, implied = open_by_address(pinned.uri, Path(scratch, "original"), reference, options)
        result = ovl_audit.repair(opened, reference, found, **(implied | options))
    result = result.named(pinned.uri)
    with mlflow.start_run(run_name="repair", nested=mlflow.active_run() is not None) as run:
        record_repair(client, run.info.run_id, result, original=pinned)
    return result


def record_repair(
    client: MlflowClient, run_id: str, result: "RepairResult", *, original: "PinnedModel"
) -> None:
    """Log a repair's files, tags and figures, and any repaired model as the run's output."""
    from ovl_audit_mlflow import recording
    from ovl_audit_mlflow.tracking import redact

    if original.model_id:
        client.log_inputs(run_id, models=[LoggedModelInput(original.model_id)])
    origin = result.provenance
    known = {
        "status": result.status,
        "methods": ",".join(result.methods),
        "original": redact(original.uri),
        "original_model_id": original.model_id,
        "original_sha256": origin.model.sha256,
        "repaired_sha256": origin.repaired_sha256,
        "reference_sha256": origin.reference.sha256,
        "report": f"runs:/{run_id}/{FOLDER}/report.html",
    }
    tags = {f"ovl.repair.{key}": value for key, value in known.items() if value}
    model_id = None
    with TemporaryDirectory() as scratch:
        saved = Path(scratch, FOLDER)
        result.save(saved)
        if result.files:
            folder = Path(scratch, "model")
            model_id = _log_model(client, run_id, result, original, tags, saved, folder)
            tags["ovl.repair.model"] = f"models:/{model_id}"
        client.log_artifacts(run_id, str(saved), FOLDER)
    note = {"mlflow.note.content": ovl_audit.escape_markdown(result.headline)}
    every = [RunTag(key, value) for key, value in (tags | note).items()]
    client.log_batch(run_id, tags=every, synchronous=True)
    recording.log_metrics(client, run_id, _figures(result), model_id, None, None)


def _log_model(
    client: MlflowClient,
    run_id: str,
    result: "RepairResult",
    original: "PinnedModel",
    tags: dict[str, str],
    saved: Path,
    folder: Path,
) -> str:
    """Move the model's files from ``saved`` into an MLflow model in ``folder``, and log that."""
    import onnx

    experiment = client.get_run(run_id).info.experiment_id
    logged = client.create_logged_model(experiment, "repaired", source_run_id=run_id, tags=tags)
    try:
        before = _description(original.uri)
        mlflow.onnx.save_model(
            onnx.load(saved / _MODEL_FILE, load_external_data=False),
            str(folder),
            mlflow_model=Model(run_id=run_id, model_id=logged.model_id),
            signature=before.signature,
            metadata=before.metadata,
            pip_requirements=[f"onnx=={version('onnx')}", "onnxruntime"],
            save_as_external_data=False,
        )
        # The very files that were tested replace MLflow's copy.
        for name in result.files:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(saved / name, folder / name)
        client.log_model_artifacts(logged.model_id, str(folder))
    except BaseException:
        client.finalize_logged_model(logged.model_id, "FAILED")
        raise
    client.finalize_logged_model(logged.model_id, "READY")
    client.log_outputs(run_id, [LoggedModelOutput(logged.model_id, step=0)])
    return str(logged.model_id)


def _description(uri: str) -> Any:
    """Give a model's MLmodel file, or an empty one for a bare ONNX file."""
    from ovl_audit_mlflow.addresses import is_on_hub, is_remote

    if is_remote(uri):
        return Model.load(uri)
    if is_on_hub(uri):
        return Model()
    file = ovl_audit.as_location(uri) / "MLmodel"
    if not file.is_file():
        return Model()
    with ovl_audit.local_copy(file) as local:
        return Model.load(local)


def _figures(result: "RepairResult") -> dict[str, float]:
    """Name the figures that were measured. Of several triggers, each is the worst one's."""
    clean = ("accuracy_before", "accuracy_after", "agreement", "estimated_loss")
    figures = {key: getattr(result, key) for key in clean}
    for key in ("success_before", "success_after", "varied_before", "varied_after"):
        rates = (getattr(trigger, key) for trigger in result.triggers)
        figures[key] = max((rate for rate in rates if rate is not None), default=None)
    return {f"ovl/repair_{key}": value for key, value in figures.items() if value is not None}
