"""Opens whatever a user passes as a model."""

import os
import weakref
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import onnx

from ovl_audit.errors import InputError
from ovl_audit.model.inputs.tokenizer import FILE_NAME
from ovl_audit.model.onnx.file import OnnxFile, weight_locations
from ovl_audit.model.onnx.model import OnnxModel
from ovl_audit.model.python_model import PythonModel
from ovl_audit.storage.address import Address, as_location
from ovl_audit.storage.transfer import LocalCopy

Model: TypeAlias = OnnxModel | PythonModel


def open_model(model: object) -> Model:
    """Open an ONNX path, address, bytes or ModelProto, a function, or an estimator."""
    if isinstance(model, Model):
        return model
    if isinstance(model, str | os.PathLike):
        place = as_location(model)
        return OnnxModel(OnnxFile.from_path(place) if isinstance(place, Path) else _fetch(place))
    if isinstance(model, bytes | bytearray | memoryview):
        return OnnxModel(OnnxFile.from_bytes(bytes(model)))
    if isinstance(model, onnx.ModelProto):
        return OnnxModel(OnnxFile.from_proto(model))
    if PythonModel.accepts(model):
        return PythonModel(model)
    raise InputError(
        "The model must be an ONNX file's path or bytes, an onnx.ModelProto, a function, or an "
        f"object with predict or predict_proba, but it is a {type(model).__name__}."
    )


def _fetch(address: Address) -> OnnxFile:
    """Download a model, its external weights and its tokenizer, and nothing else beside it."""
    if not address.is_file():
        problem = "is not a file" if address.exists() else "does not exist"
        raise InputError(f"The model '{address}' {problem}. Give the address of an .onnx file.")
    copy = LocalCopy(address)
    folder = address.parent
    try:
        with copy.errors_renamed():
            path = copy.fetch(address)
            for location in weight_locations(path):
                if (folder / location).is_file():
                    copy.fetch(folder / location)
            for place in [folder, folder.parent] if folder.name == "onnx" else [folder]:
                if _is_known(place / FILE_NAME):
                    copy.fetch(place / FILE_NAME)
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
