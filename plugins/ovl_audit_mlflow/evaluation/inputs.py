"""Turns the model and the data that MLflow hands to an evaluator into those that an audit takes."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from mlflow.entities import Run

from ovl_audit import InputError, read_frame
from ovl_audit_mlflow.addresses import fetch_onnx, rejoined

_ARRAY_FILES = (".npy", ".npz")


def auditable(model: Any, model_id: str | None, features: object, scratch: Path) -> object:
    """Give the ONNX file if there is one, since MLflow's wrapper hides layers and flattens rows."""
    if model is None:
        return None
    flavors = getattr(getattr(model, "metadata", None), "flavors", {})
    raw = _raw_model(model) if {"onnx", "sklearn"} & set(flavors) else None
    if "onnx" in flavors:
        # A model that was only saved to a folder has no address but its session's.
        loaded_from = getattr(raw, "_model_path", None)
        if loaded_from and Path(loaded_from).is_file():
            return rejoined(Path(loaded_from), scratch)
        if model_id is None:
            raise InputError("The ONNX model's file cannot be found. Log it, or load it again.")
        return fetch_onnx(f"models:/{model_id}", scratch)
    # The estimator itself also gives probabilities and the names of its classes.
    return raw if hasattr(raw, "predict") else _as_function(model, features)


def logged_columns(run: Run, dataset: Any) -> set[str]:
    """Give the columns that the caller passed. Only the run's record of the data set has all."""
    logged = (entry.dataset for entry in run.inputs.dataset_inputs) if run.inputs else ()
    schemas = [json.loads(d.schema) for d in logged if d.digest == dataset.digest and d.schema]
    return {str(column.get("name")) for s in schemas for column in s.get("mlflow_colspec", ())}


def current_rows(dataset: Any, predictions: str | None) -> object:
    """Give the features, paired with the targets if there are any."""
    return _paired(_features(dataset, predictions), dataset.labels_data)


def matched_sides(
    reference: Any,
    dataset: Any,
    options: dict[str, Any],
    predictions: str | None,
    given_columns: set[str],
) -> tuple[object, object, str | None]:
    """Give the reference, the current rows, and the reference's label column if it has one."""
    features, label = _features(dataset, predictions), options.get("label")
    is_pair = isinstance(reference, tuple) and len(reference) == 2
    rows, labels = reference if is_pair else (reference, None)
    table = _as_table(rows, options)
    if table is not None:
        if label is None and labels is None and dataset.targets_name in table.columns:
            label = dataset.targets_name
        # MLflow has taken predictions, and whatever feature_names omits, out of the current rows.
        taken = given_columns - {str(name) for name in getattr(features, "columns", given_columns)}
        taken |= {str(name) for name in (predictions, dataset.predictions_name) if name is not None}
        unused = [name for name in table.columns if str(name) in taken - {str(label)}]
        rows = table.drop(columns=unused) if unused else rows
    elif isinstance(rows, np.ndarray) and _has_columns(features, rows):
        rows = pd.DataFrame(rows, columns=features.columns).infer_objects()
    return _paired(rows, labels), _paired(features, dataset.labels_data), label


def _raw_model(model: Any) -> object:
    try:
        return model.get_raw_model()
    except (NotImplementedError, AttributeError):
        return None  # It is served from another environment.


def _as_function(model: Any, features: object) -> object:
    def pyfunc(rows: Any) -> Any:
        answer = model.predict(_like(features, rows))
        if isinstance(answer, dict) and len(answer) == 1:
            return next(iter(answer.values()))
        return answer

    return pyfunc


def _like(features: object, rows: Any) -> Any:
    """Restore the names and number types that the caller used, which a signature enforces."""
    if not isinstance(features, pd.DataFrame):
        return rows
    if not isinstance(rows, pd.DataFrame):
        cells = rows if isinstance(rows, dict) else {features.columns[0]: rows}
        rows = pd.DataFrame({name: list(values) for name, values in cells.items()})
    rows = rows.rename(columns={str(name): name for name in features.columns})
    types = {
        name: dtype
        for name, dtype in features.dtypes.items()
        if name in rows and isinstance(dtype, np.dtype) and dtype.kind == rows[name].dtype.kind
    }
    return rows.astype(types)


def _features(dataset: Any, predictions: str | None) -> Any:
    features = dataset.features_data
    if isinstance(features, pd.DataFrame) and predictions in features.columns:
        return features.drop(columns=predictions)
    return features


def _paired(rows: object, labels: object) -> object:
    return rows if labels is None else (rows, labels)


def _as_table(rows: object, options: dict[str, Any]) -> pd.DataFrame | None:
    if isinstance(rows, pd.DataFrame):
        return rows
    if isinstance(rows, str | PathLike):
        path = Path(rows).expanduser()
        is_folder_of_tables = path.is_dir() and any(path.rglob("*.parquet"))
        if is_folder_of_tables or (path.is_file() and path.suffix.lower() not in _ARRAY_FILES):
            return read_frame(path, **options)
    return read_frame(rows, **options) if isinstance(rows, dict | pa.Table) else None


def _has_columns(features: object, rows: np.ndarray[Any, Any]) -> bool:
    """Tell whether an array is a table of the frame's columns, rather than one of its cells."""
    if not isinstance(features, pd.DataFrame) or rows.shape[1:] != features.shape[1:]:
        return False
    return np.ndim(features.head(1).to_numpy()[0, 0]) == 0
