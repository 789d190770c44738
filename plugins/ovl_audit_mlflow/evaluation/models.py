"""Turns the model that MLflow hands to an evaluator into one that an audit feeds as MLflow does."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import onnx
import pandas as pd
from mlflow.exceptions import MlflowException
from mlflow.pyfunc import PyFuncModel
from mlflow.types import DataType

from ovl_audit import InputError, Settings
from ovl_audit_mlflow.addresses import fetch_onnx, rejoined
from ovl_audit_mlflow.evaluation.dtypes import CallerTypes, as_numbers, without_columns


class Signature:
    """A model's named input columns, in its order. Most other signatures, and none, have none."""

    def __init__(self, model: Any, features: object) -> None:
        metadata = getattr(model, "metadata", None)
        schema = metadata.get_input_schema() if metadata else None
        is_named = schema is not None and schema.has_input_names() and not schema.is_tensor_spec()
        given = getattr(features, "columns", ())
        specs = schema.inputs if schema is not None and is_named else ()
        self.types = {spec.name: spec.type for spec in specs if spec.required or spec.name in given}
        self.columns = [str(name) for name in self.types]

    def ordered(self, features: Any) -> Any:
        """Put these columns first. A reference of arrays has no names, and is matched by place."""
        if not self.types or not isinstance(features, pd.DataFrame):
            return features
        declared = [name for name in self.types if name in features]
        return features[[*declared, *(name for name in features if name not in self.types)]]

    def cast(self, rows: Any) -> Any:
        """Narrow numbers to the declared types. MLflow only widens them, and files hold float64."""
        for name, kind in self.types.items():
            is_column = isinstance(rows, pd.DataFrame) and name in rows
            if is_column and isinstance(kind, DataType) and kind.to_numpy().kind in "biuf":
                rows[name] = as_numbers(rows[name], kind.to_numpy())
        return rows


def onnx_file(model: Any, model_id: str | None, scratch: Path) -> Path | None:
    """Give the ONNX file if there is one, since MLflow's wrapper hides layers and flattens rows."""
    if "onnx" not in _flavors(model):
        return None
    # A model that was only saved to a folder has no address but its session's.
    loaded_from = getattr(_raw_model(model), "_model_path", None)
    if loaded_from and Path(loaded_from).is_file():
        return rejoined(Path(loaded_from), scratch)
    if model_id is None:
        raise InputError("The ONNX model's file cannot be found. Log it, or load it again.")
    return Path(str(fetch_onnx(f"models:/{model_id}", scratch)))


def onnx_options(file: Path, columns: list[str], predictions: str | None) -> dict[str, Any]:
    """Feed a graph's only input the signature's `columns`, and audit the output that is named."""
    if not columns and predictions is None:
        return {}
    graph = onnx.load(file, load_external_data=False).graph
    weights = {tensor.name for tensor in graph.initializer}
    inputs = [value.name for value in graph.input if value.name not in weights]
    options: dict[str, Any] = {}
    if columns and len(inputs) == 1:
        options["inputs"] = {inputs[0]: columns}
    if predictions in {value.name for value in graph.output}:
        options["output"] = predictions
    return options


def python_model(
    model: Any, features: object, predictions: str | None, settings: Settings, *, to_fit: bool
) -> object:
    """Wrap any other model. Only if a baseline is yet `to_fit` does it choose its own columns."""
    signature = Signature(model, features)
    types = CallerTypes(without_columns(features, [settings.id_column]), settings.carried_columns)
    raw = _raw_model(model)
    # Only the pyfunc applies the defaults of a signature's params, and scikit-learn's takes none.
    is_estimator = hasattr(raw, "predict") and (
        "sklearn" in _flavors(model)
        or (hasattr(raw, "predict_proba") and not model.metadata.get_params_schema())
    )
    if is_estimator:
        wrapped = _estimator(model, raw, signature, types)
    else:
        wrapped = _pyfunc(model, signature, types, predictions)
    # The other flavors' estimators invent names, or rewrite them.
    own = getattr(raw, "feature_names_in_", ()) if "sklearn" in _flavors(model) else ()
    if to_fit:
        wrapped.feature_names_in_ = signature.columns or own
    return wrapped


def _estimator(model: Any, raw: Any, signature: Signature, types: CallerTypes) -> SimpleNamespace:
    """Call the estimator itself, which also gives probabilities and the names of its classes."""
    # A pyfunc that returns its input is MLflow's public way to apply a signature.
    enforce = PyFuncModel(model.metadata, SimpleNamespace(predict=lambda rows, params=None: rows))
    names = list(signature.types) or list(getattr(raw, "feature_names_in_", ()))

    def fed(rows: Any) -> Any:
        rows = signature.cast(types.restore(rows))
        if names and set(names) <= set(getattr(rows, "columns", ())):
            rows = rows[names]
        # No signature admits a category or a time zone. MLflow's own evaluators pass them on too.
        with suppress(MlflowException):
            return enforce.predict(rows)
        return rows

    kept = {key: getattr(raw, key) for key in ("classes_", "n_features_in_") if hasattr(raw, key)}
    if hasattr(raw, "predict_proba"):
        kept["predict_proba"] = lambda rows: raw.predict_proba(fed(rows))
    name = type(raw).__name__
    return SimpleNamespace(__name__=name, predict=lambda rows: raw.predict(fed(rows)), **kept)


def _pyfunc(
    model: Any, signature: Signature, types: CallerTypes, predictions: str | None
) -> SimpleNamespace:
    def predict(rows: Any) -> Any:
        rows = types.restore(rows)
        if signature.columns and isinstance(rows, pd.DataFrame):
            rows = pd.DataFrame({name: _admissible(values) for name, values in rows.items()})
        return _chosen_output(model.predict(signature.cast(rows)), predictions)

    return SimpleNamespace(__name__="pyfunc", predict=predict)


def _admissible(values: "pd.Series[Any]") -> "pd.Series[Any]":
    """Undo the types that MLflow refuses under any signature."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.astype(object).infer_objects()
    return values.dt.tz_convert(None) if isinstance(values.dtype, pd.DatetimeTZDtype) else values


def _chosen_output(answer: Any, predictions: str | None) -> Any:
    """Take the column that `predictions` names. Without it, several must be the classes' scores."""
    if hasattr(answer, "to_pandas"):
        answer = answer.to_pandas()
    if isinstance(answer, list) and answer and isinstance(answer[0], Mapping):
        answer = pd.DataFrame(answer)
    if not isinstance(answer, Mapping | pd.DataFrame):
        return answer
    names = list(answer)
    if predictions in names or len(names) == 1:
        return answer[predictions if predictions in names else names[0]]
    is_scores = isinstance(answer, pd.DataFrame) and len({t.kind for t in answer.dtypes}) == 1
    if predictions is None and is_scores:
        return answer
    raise InputError(f"it has the outputs {names}. Name one of them with predictions=.")


def _flavors(model: Any) -> Mapping[str, Any]:
    return getattr(getattr(model, "metadata", None), "flavors", {})


def _raw_model(model: Any) -> Any:
    try:
        return model.get_raw_model()
    except (NotImplementedError, AttributeError):
        return None  # It is a function, or is served from another environment.
