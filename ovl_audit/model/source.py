"""Opens whatever a user passes as a model."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import onnx

from ovl_audit.errors import InputError
from ovl_audit.model.onnx.file import OnnxFile, weight_locations
from ovl_audit.model.onnx.model import OnnxModel
from ovl_audit.model.published import hub
from ovl_audit.model.published.folder import (
    CONFIG,
    DESCRIPTIONS,
    ONNX_FOLDER,
    choose_onnx_file,
    description_folders,
    no_onnx_file,
    read_description,
)
from ovl_audit.model.python_model import PythonModel
from ovl_audit.storage.address import Address, Location, as_location
from ovl_audit.storage.transfer import LocalCopy, local_copy

Model: TypeAlias = OnnxModel | PythonModel

#: The file that makes a folder an MLflow model.
MLFLOW_FILE = "MLmodel"


def open_model(model: object) -> Model:
    """Open an ONNX file, folder, address, bytes or ModelProto, a function, or an estimator."""
    if isinstance(model, Model):
        return model
    if hub.is_hub_address(model):
        path, address, notes = hub.download(hub.HubAddress.parse(str(model)))
        return OnnxModel(_read(path, name=str(address)), is_folder=True, notes=notes)
    if isinstance(model, str | os.PathLike):
        place = as_location(model)
        return _open_folder(place) if _is_folder(place) else OnnxModel(_open_file(place))
    if isinstance(model, bytes | bytearray | memoryview):
        return OnnxModel(OnnxFile.from_bytes(bytes(model)))
    if isinstance(model, onnx.ModelProto):
        return OnnxModel(OnnxFile.from_proto(model))
    if PythonModel.accepts(model):
        return PythonModel(model)
    raise InputError(
        "The model must be an ONNX file's path or bytes, a model's folder, an onnx.ModelProto, a "
        "function, or an object with predict or predict_proba, but it is a "
        f"{type(model).__name__}."
    )


def _is_folder(place: Location) -> bool:
    # Opening it as a file then says why it cannot be read.
    with suppress(OSError):
        return not place.is_file() and place.is_dir()
    return False


def _open_folder(folder: Location) -> OnnxModel:
    names = _file_names(folder)
    found = choose_onnx_file(names, str(folder))
    if found is None:
        with local_copy(folder, only=[CONFIG]) as local:
            raise no_onnx_file(str(folder), str(folder), read_description(local, CONFIG))
    name, notes = found
    file = _open_file(folder / name)
    # MLflow's plugin hands over such a model's file alone, and both ways must agree.
    return OnnxModel(file, is_folder=MLFLOW_FILE not in names, notes=notes)


def _file_names(folder: Location) -> Sequence[str]:
    """List the files of a folder and of its subfolder for ONNX files."""
    if isinstance(folder, Address):
        names = [name for name, entry in folder.listing().items() if entry]
        return [name for name in names if name.rpartition("/")[0] in ("", ONNX_FOLDER)]
    paths = [*folder.glob("*"), *folder.glob(f"{ONNX_FOLDER}/*")]
    return [path.relative_to(folder).as_posix() for path in paths if not path.is_dir()]


def _open_file(place: Location) -> OnnxFile:
    return _read(place, name=place.name) if isinstance(place, Path) else _fetch(place)


def _read(path: Path, *, name: str) -> OnnxFile:
    if not hub.has_cached_weights(path):
        return replace(OnnxFile.from_path(path), name=name)
    copy = Path(tempfile.mkdtemp(prefix="ovl-audit-"))
    try:
        file = replace(OnnxFile.from_path(hub.copy_out_of_cache(path, copy)), name=name)
    except BaseException:
        shutil.rmtree(copy, ignore_errors=True)
        raise
    weakref.finalize(file, shutil.rmtree, copy, ignore_errors=True)
    return file


def _fetch(address: Address) -> OnnxFile:
    """Download a model, its external weights and its descriptions, and nothing else beside it."""
    if not address.is_file():
        raise InputError(
            f"The model '{address}' does not exist. Give the address of an .onnx file."
        )
    copy = LocalCopy(address)
    folder = address.parent
    try:
        with copy.errors_renamed():
            path = copy.fetch(address)
            for location in weight_locations(path):
                if (folder / location).is_file():
                    copy.fetch(folder / location)
            for place in description_folders(folder):
                for name in DESCRIPTIONS:
                    if _is_known(place / name):
                        copy.fetch(place / name)
            file = replace(OnnxFile.from_path(path), name=str(address))
    except BaseException:
        copy.remove()
        raise
    # onnxruntime reads the weights from disk for each new session.
    weakref.finalize(file, copy.remove)
    return file


def _is_known(address: Address) -> bool:
    # Without the right to list, S3 reports an absent object as a refusal.
    with suppress(InputError):
        return address.is_file()
    return False
