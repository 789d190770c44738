"""Resolves the address of a model, and fetches its ONNX file without running any of its code."""

import re
import shutil
from pathlib import Path

import mlflow
from mlflow import MlflowClient
from mlflow.entities.model_registry import ModelVersion
from mlflow.exceptions import MlflowException
from mlflow.models import Model

import ovl_audit
from ovl_audit import Address, InputError, PinnedModel, as_location
from ovl_audit_mlflow.tracking import is_missing

# Joining holds the weights in memory twice, and protobuf stops at 2 GiB.
_MAX_JOINED_BYTES = 2**29

_REGISTERED = re.compile(r"models:/(?P<name>[^/]+)(?:/(?P<version>[^/@]+)|@(?P<alias>[^/@]+))/?")
_LOGGED = re.compile(r"models:/(?P<id>[^/@]+)/?")
_IN_RUN = re.compile(r"runs:/(?P<run>[^/]+)/(?P<name>.+?)/?")


def is_remote(address: str) -> bool:
    """Tell an MLflow address from a path."""
    return address.startswith(("models:/", "runs:/"))


def is_on_hub(address: str) -> bool:
    """Tell whether a model is on the Hugging Face Hub, from where the audit fetches it itself."""
    return address.startswith("hf:/")


def pin(client: MlflowClient, address: str) -> PinnedModel:
    """Find what an address means at this moment."""
    if not is_remote(address):
        description = Path(address).expanduser() / "MLmodel"
        model_id = Model.load(description).model_id if description.is_file() else None
        return PinnedModel(address, known_model_id(client, model_id))
    try:
        return _pin_remote(client, address)
    except MlflowException as error:
        if is_missing(error):
            raise InputError(f"MLflow has no model at {address}: {error.message}") from None
        raise


def known_model_id(client: MlflowClient, model_id: str | None) -> str | None:
    """Give the id back if this store has it. A copied folder keeps the id of another store."""
    try:
        return client.get_logged_model(model_id).model_id if model_id else None
    except MlflowException as error:
        if is_missing(error):
            return None
        raise


def fetch_onnx(uri: str, scratch: Path) -> Path | Address | str:
    """Give an MLflow model's ONNX file, which may lie in `scratch`, or any other model's place."""
    if is_on_hub(uri):
        return uri
    if is_remote(uri):
        place = Path(mlflow.artifacts.download_artifacts(uri, dst_path=str(scratch / "model")))
    elif isinstance(location := as_location(uri), Path):
        place = location
    elif (location / "MLmodel").is_file():
        place = location.download(scratch / "model")
    else:
        return location
    if not place.exists():
        raise InputError(f"The model {uri} does not exist.")
    if not (place / "MLmodel").is_file():
        return place
    flavors = Model.load(place).flavors
    if "onnx" not in flavors:
        raise InputError(
            f"The model {uri} has no ONNX flavor, only {', '.join(sorted(flavors)) or 'none'}. "
            "Loading it would run its code, which this command never does. Export it to ONNX, "
            "or audit it from Python with mlflow.models.evaluate."
        )
    file = place / str(flavors["onnx"].get("data", ""))
    if not (file.is_file() and file.resolve().is_relative_to(place.resolve())):
        raise InputError(f"The MLmodel file of {uri} names no ONNX file within its own folder.")
    return rejoined(file, scratch)


def _pin_remote(client: MlflowClient, address: str) -> PinnedModel:
    if match := _REGISTERED.fullmatch(address):
        found = _model_version(client, match["name"], match["version"], match["alias"])
        source = _LOGGED.fullmatch(found.source or "")
        model_id = found.model_id or (source["id"] if source else None)
        uri = f"models:/{found.name}/{found.version}"
        version = str(found.version)
        return PinnedModel(uri, known_model_id(client, model_id), found.name, version)
    if match := _LOGGED.fullmatch(address):
        return PinnedModel(address, client.get_logged_model(match["id"]).model_id)
    if match := _IN_RUN.fullmatch(address):
        outputs = client.get_run(match["run"]).outputs
        ids = [output.model_id for output in outputs.model_outputs] if outputs else []
        logged = [client.get_logged_model(i) for i in ids if known_model_id(client, i)]
        if named := [model for model in logged if model.name == match["name"]]:
            newest = max(named, key=lambda model: model.creation_timestamp)
            return PinnedModel(f"models:/{newest.model_id}", newest.model_id)
        beside = client.list_artifacts(match["run"], match["name"].rpartition("/")[0] or None)
        if match["name"] not in {entry.path for entry in beside}:
            raise InputError(f"The run {match['run']} has no model named '{match['name']}'.")
        return PinnedModel(address)
    raise InputError(
        f"{address} is not a model address. Write runs:/<run>/<name>, models:/<id>, "
        "models:/<name>/<version> or models:/<name>@<alias>."
    )


def _model_version(
    client: MlflowClient, name: str, version: str, alias: str | None
) -> ModelVersion:
    if alias:
        return client.get_model_version_by_alias(name, alias)
    if version.isdigit():
        return client.get_model_version(name, version)
    latest = client.get_registered_model(name).latest_versions or []
    matching = [v for v in latest if version.lower() in ("latest", v.current_stage.lower())]
    if not matching:
        raise InputError(f"The registered model '{name}' has no version '{version}'.")
    newest: ModelVersion = max(matching, key=lambda v: int(v.version))
    return newest


def rejoined(file: Path, scratch: Path) -> Path:
    """Give the model as one file again, so that it has the hash of the file that was logged.

    MLflow moves the weights into a file with a random name. Left so, the same model would have
    a new hash each time it is logged, and a baseline fitted before logging would refuse it.
    """
    sizes = [part.stat().st_size for part in file.parent.glob("*.data")]
    if not sizes or sum(sizes) > _MAX_JOINED_BYTES:
        return file
    joined = scratch / "joined" / file.name
    joined.parent.mkdir(parents=True)
    joined.write_bytes(ovl_audit.inline_weights(file))
    # These hold its tokenizer, its class names and the way to prepare its pictures.
    for description in [*file.parent.glob("extra_files/*.json"), *file.parent.glob("*.json")]:
        if description.is_file():
            shutil.copyfile(description, joined.parent / description.name)
    return joined
