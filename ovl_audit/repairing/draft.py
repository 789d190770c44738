"""A copy of a model whose stored weights are being changed, and the files that it is written as."""

from pathlib import Path

import numpy as np
import onnx
from onnx import numpy_helper
from onnx.external_data_helper import ExternalDataInfo, uses_external_data

from ovl_audit.model.onnx.file import OnnxFile
from ovl_audit.spaces import Array


class NotApplicableError(Exception):
    """Why a method cannot edit this model, as a sentence."""


class Draft:
    """An edited model. A tensor keeps its name, type, shape and place, and only its values change.

    External weights are changed within copies of their files, so a model of any size is never in
    memory as a whole.

    Attributes
    ----------
    proto
        Free to edit.
    stored
        Its initializers and the values of its Constant nodes, by name.
    """

    def __init__(self, file: OnnxFile, proto: onnx.ModelProto | None = None) -> None:
        self._file = file
        self._external: dict[str, bytes] = {}
        self.proto = file.editable_copy() if proto is None else proto
        self.stored = stored_tensors(self.proto.graph)

    def read(self, name: str) -> Array:
        """Give a copy of a tensor's values, as they were before any :meth:`change`."""
        tensor = self.stored[name]
        if uses_external_data(tensor):
            place = ExternalDataInfo(tensor)
            file = self._file.weights[place.location]
            size = _dtype(tensor).itemsize * int(np.prod(tensor.dims))
            with file.unchanged(), file.path.open("rb") as stream:
                stream.seek(place.offset or 0)
                content = stream.read(size)
            tensor = onnx.TensorProto(
                dims=tensor.dims, data_type=tensor.data_type, raw_data=content
            )
        return np.array(numpy_helper.to_array(tensor))

    def change(self, name: str, values: Array) -> None:
        """Give a tensor new values, rounded to its type."""
        tensor = self.stored[name]
        dtype = _dtype(tensor)
        with np.errstate(over="ignore"):
            rounded = (np.rint(values) if dtype.kind in "iu" else values).astype(dtype)
        changed = numpy_helper.from_array(rounded.reshape(tuple(tensor.dims)), tensor.name)
        if uses_external_data(tensor):
            self._external[name] = changed.raw_data
        else:
            tensor.CopyFrom(changed)

    def write(self, folder: Path) -> OnnxFile:
        """Write ``model.onnx`` and any external weights in a new folder, and open them."""
        path = self._file.copy_to(folder)
        path.write_bytes(self.proto.SerializeToString())
        for name, content in self._external.items():
            place = ExternalDataInfo(self.stored[name])
            with (folder / place.location).open("r+b") as stream:
                stream.seek(place.offset or 0)
                stream.write(content)
        written = OnnxFile.from_path(path)
        kept = {folder / location for location in written.weights}
        for unused in {folder / location for location in self._file.weights} - kept:
            unused.unlink()
        return written


def stored_tensors(graph: onnx.GraphProto) -> dict[str, onnx.TensorProto]:
    """Give the initializers and the values of Constant nodes, by name."""
    constants = {
        node.output[0]: entry.t
        for node in graph.node
        if node.op_type == "Constant"
        for entry in node.attribute
        if entry.name == "value"
    }
    return {tensor.name: tensor for tensor in graph.initializer} | constants


def is_float(tensor: onnx.TensorProto) -> bool:
    """Tell whether a tensor holds floats that are fine enough to take a small change."""
    kinds = onnx.TensorProto
    return tensor.data_type in (kinds.FLOAT, kinds.DOUBLE, kinds.FLOAT16, kinds.BFLOAT16)


def _dtype(tensor: onnx.TensorProto) -> np.dtype[np.generic]:
    return np.dtype(onnx.helper.tensor_dtype_to_np_dtype(tensor.data_type))
