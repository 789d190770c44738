"""Opens whatever a user passes as a model."""

import os
from pathlib import Path
from typing import TypeAlias

import onnx

from ovl_audit.errors import InputError
from ovl_audit.model.onnx.file import OnnxFile
from ovl_audit.model.onnx.model import OnnxModel
from ovl_audit.model.python_model import PythonModel

Model: TypeAlias = OnnxModel | PythonModel


def open_model(model: object) -> Model:
    """Open an ONNX path, bytes or ModelProto, a function, or an object with ``predict``."""
    if isinstance(model, Model):
        return model
    if isinstance(model, str | os.PathLike):
        return OnnxModel(OnnxFile.from_path(Path(model).expanduser()))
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
