"""Turns the data that MLflow hands to an evaluator, and the reference, into an audit's sides."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from mlflow.entities import Run

from ovl_audit import Address, InputError, Settings, as_location, read_frame
from ovl_audit_mlflow.evaluation.dtypes import is_table_of

_ARRAY_FILES = (".npy", ".npz")


def logged_columns(run: Run, dataset: Any) -> set[str]:
    """Give the columns that the caller passed. Only the run's record of the data set has all."""
    logged = (entry.dataset for entry in run.inputs.dataset_inputs) if run.inputs else ()
    schemas = [json.loads(d.schema) for d in logged if d.digest == dataset.digest and d.schema]
    return {str(column.get("name")) for s in schemas for column in s.get("mlflow_colspec", ())}


def current_features(dataset: Any, predictions: str | None) -> Any:
    """Give the features. Given a model, MLflow leaves a column of predictions among them."""
    features = dataset.features_data
    if isinstance(features, pd.DataFrame) and predictions in features.columns:
        return features.drop(columns=predictions)
    return features


def check_extra_columns(
    features: Any, settings: Settings, given_columns: set[str], predictions: str | None
) -> None:
    """Refuse an option's column that the caller passed, but MLflow did not hand on."""
    withheld = given_columns - set(map(str, getattr(features, "columns", given_columns)))
    # The column that predictions= names is handed on apart from the features.
    logged = [name for name in settings.logged_columns if name != predictions]
    for name in (*settings.carried_columns, settings.id_column, *logged):
        if name in withheld:
            raise InputError(
                f"MLflow hands an evaluator only the features, and {name!r} is not among them. "
                "Add it to feature_names, or leave that argument out. The model is fed only the "
                "columns that it reads."
            )


def paired(rows: object, labels: object) -> object:
    """Give rows with their labels, if there are any."""
    return rows if labels is None else (rows, labels)


def matched_reference(
    reference: Any, dataset: Any, features: Any, options: dict[str, Any], given_columns: set[str]
) -> tuple[object, str | None, bool]:
    """Give the reference, its label column if it has one, and whether it is a table."""
    label = options.get("label")
    is_pair = isinstance(reference, tuple) and len(reference) == 2
    rows, labels = reference if is_pair else (reference, None)
    if isinstance(rows, np.ndarray) and is_table_of(features, rows):
        rows = pd.DataFrame(rows, columns=features.columns).infer_objects()
    table = _as_table(rows, options)
    if table is None:
        return reference, label, False
    if label is None and labels is None and dataset.targets_name in table.columns:
        label = dataset.targets_name
    place = {str(name): n for n, name in enumerate(getattr(features, "columns", ()))}
    # MLflow has taken predictions, and whatever feature_names omits, out of the current rows.
    taken = given_columns - set(place) if place else set()
    taken -= {
        str(label),
        *(str(options.get(name)) for name in ("window_column", "timestamp", "weight_column")),
    }
    kept = [name for name in table.columns if str(name) not in taken]
    # Without a signature, a model that ignores names gets the columns in the current rows' order.
    in_order = iter(sorted((n for n in kept if str(n) in place), key=lambda n: place[str(n)]))
    kept = [next(in_order) if str(name) in place else name for name in kept]
    return paired(rows if kept == list(table.columns) else table[kept], labels), label, True


def _holds_parquet(folder: Path | Address) -> bool:
    if isinstance(folder, Path):
        return any(folder.rglob("*.parquet"))
    return any(name.endswith(".parquet") for name in folder.listing())


def _as_table(rows: object, options: dict[str, Any]) -> pd.DataFrame | None:
    if isinstance(rows, pd.DataFrame):
        return rows
    # Polars and Arrow tables have columns. A stream is not read, as that would use it up.
    is_table = isinstance(rows, dict) or hasattr(rows, "columns")
    if isinstance(rows, str | PathLike):
        path = as_location(rows)
        is_folder_of_tables = path.is_dir() and _holds_parquet(path)
        is_file_of_tables = path.is_file() and path.suffix.lower() not in _ARRAY_FILES
        is_table = is_folder_of_tables or is_file_of_tables
    # Given a timestamp, read_frame would make that column the index.
    return read_frame(rows, **options | {"timestamp": None}) if is_table else None
