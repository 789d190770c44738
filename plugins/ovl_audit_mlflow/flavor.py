"""A fitted baseline as an MLflow model that scores rows. Nothing is pickled.

Logged models name this module as their ``loader_module``, so it must not move.
"""

import json
import platform
import re
import shutil
import sys
import warnings
from collections.abc import Mapping
from importlib.metadata import PackageNotFoundError, requires, version
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import mlflow
from mlflow.exceptions import MlflowException
from mlflow.models import Model, ModelSignature

import ovl_audit
from ovl_audit import InputError

if TYPE_CHECKING:
    import pandas as pd
    from mlflow.models.model import ModelInfo

    from ovl_audit import Baseline

FLAVOR_NAME = "ovl_audit"
_DATA = "baseline"
_RATE = "false_alarm_rate"
_CODE = "code"


def save_model(
    baseline: "Baseline",
    path: str | PathLike[str],
    *,
    false_alarm_rate: float = 0.01,
    signature: ModelSignature | None = None,
    metadata: dict[str, Any] | None = None,
    mlflow_model: Model | None = None,
) -> None:
    """Write a baseline as an MLflow model that predicts and also flags unusual rows.

    The folder holds the baseline, its ONNX model and this package's code. A baseline needs
    reference rows in order to score, so they are saved even under `include_data=False`, with a
    warning.

    Parameters
    ----------
    baseline
        The fitted `ovl_audit.Baseline`.
    path
        A new or empty folder, as a path or an address in an object store.
    false_alarm_rate
        The probability that a clean row is flagged as unusual. A row that contains one of the
        baseline's `triggers` is flagged too.
    signature, metadata, mlflow_model
        These are optional, and mean the same as in MLflow's own flavors.

    Raises
    ------
    InputError
        If the folder holds files, or the baseline or the rate cannot be used.
    """
    folder = ovl_audit.as_location(path)
    if not isinstance(folder, Path):
        if folder.is_file() or any(folder.listing().values()):
            raise InputError(f"{folder} already holds files. Name a new folder.")
        with ovl_audit.replacing(folder) as staged:
            save_model(
                baseline,
                staged,
                false_alarm_rate=false_alarm_rate,
                signature=signature,
                metadata=metadata,
                mlflow_model=mlflow_model,
            )
        return
    _check(baseline, folder)
    rate = _checked_rate(false_alarm_rate)
    if not baseline.settings["include_data"]:
        warnings.warn(
            "The saved detector holds rows of the reference, which it needs in order to score. "
            "include_data=False keeps them out of reports only.",
            stacklevel=2,
        )
    baseline.save(folder / _DATA)
    description = mlflow_model or Model()
    description.signature = signature or description.signature
    description.metadata = metadata or description.metadata
    description.add_flavor(
        FLAVOR_NAME,
        data=_DATA,
        ovl_audit_version=ovl_audit.__version__,
        model_sha256=baseline.model.sha256 if baseline.model else None,
    )
    mlflow.pyfunc.add_to_model(
        description,
        loader_module=__name__,
        data=_DATA,
        model_config={_RATE: rate},
        **_write_environment(folder),
    )
    description.save(str(folder / "MLmodel"))


def log_model(
    baseline: "Baseline",
    *,
    name: str = "detector",
    registered_model_name: str | None = None,
    **options: Any,
) -> "ModelInfo":
    """Log a baseline to MLflow as the model that `save_model` writes.

    Parameters
    ----------
    baseline
        The fitted `ovl_audit.Baseline`.
    name
        The name of the logged model.
    registered_model_name
        The name under which to register it as a new version. By default it is not registered.
    **options
        The keyword arguments of `save_model`, such as `false_alarm_rate`.

    Returns
    -------
    ModelInfo
        MLflow's description of the logged model, with its `model_uri`.
    """
    info: ModelInfo = Model.log(
        artifact_path=None,
        name=name,
        flavor=sys.modules[__name__],
        registered_model_name=registered_model_name,
        baseline=baseline,
        **options,
    )
    return info


def load_model(model_uri: str, *, model: str | PathLike[str] | None = None) -> "Baseline":
    """Load a baseline from MLflow, without running any code that is stored with it.

    Parameters
    ----------
    model_uri
        The address of a model that `log_model` or `save_model` wrote.
    model
        The path or MLflow address of an ONNX model, to check that the baseline was fitted on it. By
        default there is no such check.

    Returns
    -------
    Baseline
        The baseline.

    Raises
    ------
    InputError
        If the address holds no baseline, or the hash of `model` is not the one that the baseline
        was fitted on.
    """
    folder = Path(mlflow.artifacts.download_artifacts(str(model_uri)))
    if FLAVOR_NAME not in Model.load(folder).flavors:
        raise InputError(f"The model {model_uri} was not saved by ovl_audit_mlflow.")
    if model is not None:
        # It loads onnx, and MLflow imports this module on anyone's first evaluation.
        from ovl_audit_mlflow.addresses import fetch_onnx

        with TemporaryDirectory() as scratch:
            ovl_audit.Baseline.load(folder / _DATA, model=fetch_onnx(str(model), Path(scratch)))
    return ovl_audit.Baseline.load(folder / _DATA)


class _RowScorer:
    """The pyfunc. A row's answer does not depend on the rows that it is sent with."""

    def __init__(self, baseline: "Baseline", rate: float) -> None:
        self._baseline = baseline
        self._rate = rate

    def get_raw_model(self) -> "Baseline":
        return self._baseline

    def predict(self, data: object, params: Mapping[str, Any] | None = None) -> "pd.DataFrame":
        try:
            scores = self._baseline.score_rows(_as_rows(data), progress=False)
        except InputError as error:
            # The scoring server answers 400 to this, with the message.
            raise MlflowException.invalid_parameter_value(str(error)) from None
        flagged = scores["p_value"] <= self._rate
        if self._baseline.triggers:
            flagged |= scores["trigger"]
        return scores.assign(flagged=flagged)


def _load_pyfunc(path: str, model_config: Mapping[str, Any]) -> _RowScorer:
    return _RowScorer(ovl_audit.Baseline.load(path), _checked_rate(model_config[_RATE]))


def _as_rows(data: object) -> object:
    """Read a list as rows, as JSON means it. An audit would read it as batches."""
    import numpy as np
    import pandas as pd

    if not isinstance(data, list):
        # Text would be taken for a path on the server.
        if isinstance(data, np.ndarray | pd.DataFrame | dict):
            return data
        raise InputError(f"Send an array, a table or a dict of arrays, not {type(data).__name__}.")
    if all(isinstance(row, dict) for row in data):
        return pd.DataFrame(data)
    try:
        return np.asarray(data)
    except ValueError:
        raise InputError("The rows differ in length.") from None


def _check(baseline: object, folder: Path) -> None:
    if not isinstance(baseline, ovl_audit.Baseline):
        raise InputError(f"Give a fitted ovl_audit.Baseline, not a {type(baseline).__name__}.")
    if baseline.model and baseline.model.sha256 is None:
        raise InputError(
            f"The baseline's model, {baseline.model.name}, could only be stored by pickling it. "
            "Export it to ONNX, or fit the baseline with no model."
        )
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{folder} exists and is not empty. Choose a new folder.")


def _checked_rate(rate: object) -> float:
    if not (isinstance(rate, float) and 0 < rate < 1):
        raise InputError(f"{_RATE} must be between 0 and 1, not {rate!r}.")
    return float(rate)


def _write_environment(folder: Path) -> dict[str, str]:
    """Write the code and the requirements, and give the pyfunc flavor's keys for them.

    No requirement names ovl-audit, since a registry would answer with whoever has taken that
    name. The model carries the code instead, and requires only what the code depends on.
    """
    for package in (Path(ovl_audit.__file__).parent, Path(__file__).parent):
        caches = shutil.ignore_patterns("__pycache__")
        shutil.copytree(package, folder / _CODE / package.name, ignore=caches)
    pins = _pinned_requirements()
    python = platform.python_version()
    (folder / "requirements.txt").write_text("\n".join(pins) + "\n", encoding="utf-8")
    conda = {
        "name": "mlflow-env",
        "channels": ["conda-forge"],
        "dependencies": [f"python={python}", "pip", {"pip": pins}],
    }
    virtualenv = {
        "python": python,
        "build_dependencies": ["pip"],
        "dependencies": ["-r requirements.txt"],
    }
    # JSON is YAML.
    for name, content in (("conda.yaml", conda), ("python_env.yaml", virtualenv)):
        (folder / name).write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")
    return {"code": _CODE, "conda_env": "conda.yaml", "python_env": "python_env.yaml"}


def _pinned_requirements() -> list[str]:
    core = [line for line in requires("ovl-audit") or () if "extra ==" not in line]
    # A baseline of a text model carries its tokenizer, but not the package that runs it.
    text = ["tokenizers"] if find_spec("tokenizers") else []
    return [_pinned(line) for line in ("mlflow", *core, *text)]


def _pinned(requirement: str) -> str:
    name = re.split(r"[^\w.-]", requirement, maxsplit=1)[0]
    try:
        return f"{name}=={version(name).partition('+')[0]}"
    except PackageNotFoundError:
        return requirement
