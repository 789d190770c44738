"""Compares two models by their MLflow addresses, and writes a comparison into a run."""

from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import mlflow
from mlflow import MlflowClient
from mlflow.entities import LoggedModelInput, RunTag
from mlflow.models import Model

import ovl_audit

if TYPE_CHECKING:
    from ovl_audit import ComparisonResult, PinnedModel

FOLDER = "ovl_compare"
#: The options that name columns which a model may not read.
_UNFED = ("segments", "id_column", "weight_column")
_FIGURES = ("champion", "challenger", "difference", "low", "high", "margin")


def compare_models(
    champion: str, challenger: str, data: object, **options: Any
) -> "ComparisonResult":
    """Compare two models in MLflow as `ovl_audit.compare` does, and log the result as a new run.

    A model of any flavor but ONNX is loaded by MLflow, which runs the model's code.

    Parameters
    ----------
    champion
        The address of the model in use, such as `models:/churn@champion`.
    challenger
        The address of the model that may replace it, such as `models:/churn/7`.
    data
        Rows that neither model was trained on.
    **options
        The keyword arguments of `ovl_audit.compare`, such as `label`, `metric` or `margin`.

    Returns
    -------
    ComparisonResult
        The status, and the difference in each metric with its interval.

    Raises
    ------
    InputError
        If a model, the data or an option cannot be used.
    """
    from ovl_audit_mlflow.addresses import pin

    client = MlflowClient()
    # An alias may move meanwhile. The run must name the models that were compared.
    pinned = {"champion": pin(client, champion), "challenger": pin(client, challenger)}
    models = {}
    with TemporaryDirectory() as scratch:
        for role, model in pinned.items():
            models[role], implied = open_by_address(model.uri, Path(scratch, role), data, options)
            own = options.get(f"{role}_options") or {}
            implied = {name: value for name, value in implied.items() if name not in options}
            options[f"{role}_options"] = {**implied, **own}
        result = ovl_audit.compare(models["champion"], models["challenger"], data, **options)
    result = result.named(**{role: model.uri for role, model in pinned.items()})
    with mlflow.start_run(run_name="compare", nested=mlflow.active_run() is not None) as run:
        record_comparison(client, run.info.run_id, result, **pinned)
    return result


def record_comparison(
    client: MlflowClient,
    run_id: str,
    result: "ComparisonResult",
    *,
    champion: "PinnedModel",
    challenger: "PinnedModel",
) -> None:
    """Log a comparison's files, tags and figures. The challenger gets the tags and figures too."""
    from ovl_audit_mlflow import recording

    if ids := dict.fromkeys(filter(None, (champion.model_id, challenger.model_id))):
        client.log_inputs(run_id, models=[LoggedModelInput(model_id) for model_id in ids])
    with TemporaryDirectory() as scratch:
        client.log_artifacts(run_id, str(result.save(Path(scratch, FOLDER))), FOLDER)
    tags = {
        "ovl.compare.status": result.status,
        "ovl.compare.gate": result.gate().status,
        "ovl.compare.metric": result.metric,
        "ovl.compare.champion": champion.uri,
        "ovl.compare.challenger": challenger.uri,
        "ovl.compare.data_sha256": result.provenance.data.sha256,
        "ovl.compare.report": f"runs:/{run_id}/{FOLDER}/report.html",
    }
    note = {"mlflow.note.content": ovl_audit.escape_markdown(result.headline)}
    every = [RunTag(key, value) for key, value in (tags | note).items()]
    client.log_batch(run_id, tags=every, synchronous=True)
    if challenger.model_id:
        client.set_logged_model_tags(challenger.model_id, tags)
    recording.log_metrics(client, run_id, _figures(result), challenger.model_id, None, None)


def _figures(result: "ComparisonResult") -> dict[str, float]:
    """Name the figures. Those that were not measured are left out, since MLflow would store 0."""
    figures = {f"ovl/compare_{key}": getattr(result, key) for key in _FIGURES}
    figures["ovl/compare_changed_share"] = result.changed_share
    figures["ovl/compare_labelled_rows"] = result.labelled
    for name, change in result.metrics.items():
        figures |= {f"ovl/compare/{name}_{key}": getattr(change, key) for key in _FIGURES}
    return {key: float(value) for key, value in figures.items() if value is not None}


def open_by_address(
    uri: str, scratch: Path, data: object, options: Mapping[str, Any]
) -> tuple[object, dict[str, Any]]:
    """Give a model that is fed as MLflow would feed it, and the options that this takes."""
    import numpy as np
    import pandas as pd

    from ovl_audit_mlflow.addresses import fetch_onnx, is_remote
    from ovl_audit_mlflow.evaluation.models import onnx_options, python_model

    scratch.mkdir()
    place = uri
    if is_remote(uri):
        place = mlflow.artifacts.download_artifacts(uri, dst_path=str(scratch / "model"))
    if not Path(place, "MLmodel").is_file():
        return fetch_onnx(place, scratch), {}
    description: Any = Model.load(place)
    features = data[0] if isinstance(data, tuple) else data
    if "onnx" in description.flavors:
        file = Path(str(fetch_onnx(place, scratch)))
        schema = description.get_input_schema()
        is_named = schema is not None and schema.has_input_names() and not schema.is_tensor_spec()
        by_name = is_named and not isinstance(features, np.ndarray)
        columns = list(map(str, schema.input_names())) if by_name else []
        return file, onnx_options(file, columns, None)
    # Only rows in memory have types of their own to give back to the model.
    if not isinstance(features, pd.DataFrame | np.ndarray):
        features = np.empty(0, object)
    settings = ovl_audit.Settings.of({k: options[k] for k in _UNFED if k in options})
    return python_model(mlflow.pyfunc.load_model(place), features, None, settings, to_fit=True), {}
