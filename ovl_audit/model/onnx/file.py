"""Reads an untrusted ONNX file, and the weight files that it points to."""

import hashlib
import math
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Self

import onnx
from google.protobuf.message import (  # type: ignore[import-untyped, unused-ignore]
    DecodeError,
    EncodeError,
    Message,
)
from onnx.external_data_helper import uses_external_data

from ovl_audit.errors import InputError
from ovl_audit.model.inputs.signature import MAX_TENSOR_VALUES
from ovl_audit.model.onnx.weights import FileVersion, WeightFile

COPY_NAME = "model.onnx"
_MAX_PROTOBUF_BYTES = 2**31
# onnxruntime reads this "location" as an address in its own memory.
_MEMORY_TAG = "_ORT_MEM_ADDR_"


@dataclass(frozen=True)
class OnnxFile:
    """A model's bytes, their one parse, and its external weights by their location.

    `proto` is shared, so nothing may change it: edit what `editable_copy` gives.
    """

    name: str
    content: bytes
    proto: onnx.ModelProto
    folder: Path | None
    weights: dict[str, WeightFile]

    @classmethod
    def from_path(cls, path: Path) -> Self:
        """Read a file, leaving its external weights on disk."""
        try:
            if not path.is_file():
                problem = "is not a file" if path.exists() else "does not exist"
                raise InputError(f"The model '{path}' {problem}. Give the path of an .onnx file.")
            if path.stat().st_size >= _MAX_PROTOBUF_BYTES:
                raise InputError(
                    f"The model '{path}' is over 2 GiB, which no ONNX file can be. "
                    "Export it with its weights as external data."
                )
            content = path.read_bytes()
        except OSError as error:
            raise InputError(f"The model '{path}' cannot be read: {error.strerror}.") from error
        return cls.from_bytes(content, name=path.name, folder=path.parent.resolve())

    @classmethod
    def from_proto(cls, proto: onnx.ModelProto) -> Self:
        """Take a snapshot of a model in memory."""
        try:
            return cls.from_bytes(proto.SerializeToString())
        except EncodeError as error:
            raise InputError(
                "The model in memory is over 2 GiB. Save it with its weights as external data "
                "and pass the path."
            ) from error

    @classmethod
    def from_bytes(
        cls, content: bytes, *, name: str = COPY_NAME, folder: Path | None = None
    ) -> Self:
        """Check that the bytes are a model whose weights all lie inside `folder`."""
        proto = _parse(content, name)
        locations = set()
        for part in parts(proto):
            _check_part(part, name)
            if isinstance(part, onnx.TensorProto) and uses_external_data(part):
                locations |= {e.value for e in part.external_data if e.key == "location"}
        weights = {place: _weight_file(place, folder, name) for place in sorted(locations)}
        return cls(name, content, proto, folder, weights)

    def editable_copy(self) -> onnx.ModelProto:
        """Give a copy of the model that is free to edit."""
        copy = onnx.ModelProto()
        copy.CopyFrom(self.proto)
        return copy

    @cached_property
    def size(self) -> int:
        """Bytes in the model and its external weights."""
        return len(self.content) + sum(file.size for file in self.weights.values())

    @cached_property
    def sha256(self) -> str:
        """The hash of the file, followed by the hash of each file of external weights."""
        digest = hashlib.sha256(self.content)
        for file in self.weights.values():
            digest.update(file.digest)
        return digest.hexdigest()

    @contextmanager
    def weights_unchanged(self) -> Iterator[dict[WeightFile, FileVersion]]:
        """Have the block read the weights that the hash covers, or fail. Yield their versions."""
        with ExitStack() as checks:
            yield {file: checks.enter_context(file.unchanged()) for file in self.weights.values()}

    def copy_to(self, folder: Path) -> Path:
        """Write the model and its external weights into `folder`, and give the model's path."""
        if any(folder / location == folder / COPY_NAME for location in self.weights):
            raise InputError(
                f"The model '{self.name}' cannot be saved, since its weights are in a file named "
                f"{COPY_NAME}. Export it with another name for them."
            )
        folder.mkdir(parents=True, exist_ok=True)
        with self.weights_unchanged():
            for location, file in self.weights.items():
                target = folder / location
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file.path, target)
        path = folder / COPY_NAME
        path.write_bytes(self.content)
        return path


def inline_weights(path: Path) -> bytes:
    """Join an ONNX model and its external weight files into one serialised model.

    Parameters
    ----------
    path
        The `.onnx` file.

    Returns
    -------
    bytes
        The model as it was before its weights were moved to external files.

    Raises
    ------
    InputError
        If the model or its weights cannot be read, or are too large for one file.
    """
    file = OnnxFile.from_path(path)
    proto = file.editable_copy()
    moved = [p for p in parts(proto) if isinstance(p, onnx.TensorProto) and uses_external_data(p)]
    try:
        onnx.load_external_data_for_model(proto, str(file.folder))
        for tensor in moved:
            # onnx writes the default location out, which would change the model's hash.
            if not uses_external_data(tensor):
                tensor.ClearField("data_location")
        content: bytes = proto.SerializeToString()
    except (EncodeError, onnx.checker.ValidationError, OSError, ValueError) as error:
        raise InputError(f"The ONNX model cannot be read with its weights: {error}") from error
    return content


def weight_locations(path: Path) -> set[str]:
    """Name the weight files inside the model's folder. Opening it reports whatever is wrong."""
    try:
        proto = onnx.load(path, format="protobuf", load_external_data=False)
    except DecodeError:
        return set()
    tensors = (part for part in parts(proto) if isinstance(part, onnx.TensorProto))
    values = {e.value for tensor in tensors for e in tensor.external_data if e.key == "location"}
    names = (PurePosixPath(value) for value in values if isinstance(value, str))
    return {str(n) for n in names if n.parts and not n.is_absolute() and ".." not in n.parts}


def parts(message: Message) -> Iterator[Message]:
    """Walk every message within another, so that no nested node or tensor is missed."""
    yield message
    if isinstance(message, onnx.TensorProto | onnx.ValueInfoProto):
        return
    for field, value in message.ListFields():
        if field.message_type is not None:
            for child in [value] if isinstance(value, Message) else value:
                yield from parts(child)


def _parse(content: bytes, name: str) -> onnx.ModelProto:
    problem = f"The model '{name}' is not an ONNX file, or is damaged or cut short."
    if content.startswith(b"version https://git-lfs"):
        raise InputError(f"The model '{name}' is a Git LFS pointer. Fetch it with 'git lfs pull'.")
    try:
        proto: onnx.ModelProto = onnx.ModelProto.FromString(content)
    except DecodeError as error:
        raise InputError(f"{problem} Export it to ONNX again.") from error
    if not proto.graph.output or not proto.opset_import:
        raise InputError(f"{problem} It holds no complete graph.")
    return proto


def _check_part(part: Message, name: str) -> None:
    # Protobuf hands over text that is not UTF-8 as bytes.
    texts = [*part.input, *part.output, part.name] if isinstance(part, onnx.NodeProto) else []
    if isinstance(part, onnx.TensorProto):
        texts = [entry.value for entry in part.external_data]
    if any(isinstance(text, bytes) for text in texts):
        raise InputError(f"The model '{name}' is damaged: some of its names are not text.")
    if isinstance(part, onnx.SparseTensorProto) and math.prod(part.dims) > MAX_TENSOR_VALUES:
        raise InputError(
            f"The model '{name}' has a sparse weight that unpacks to over {MAX_TENSOR_VALUES:,} "
            "values, which is the limit."
        )
    if isinstance(part, onnx.NodeProto) and part.op_type == "EPContext":
        raise InputError(
            f"The model '{name}' holds compiled code (EPContext), which is never loaded. "
            "Audit the model that it was compiled from."
        )


def _weight_file(location: str, folder: Path | None, name: str) -> WeightFile:
    subject = f"The model '{name}' keeps weights in {location!r}"
    if folder is None:
        raise InputError(f"{subject}. Pass the model's path, so that they can be found.")
    outside = InputError(
        f"{subject}, which is outside its folder. Only files inside it are read, so save the "
        "model with its weights beside it, as real files and not links."
    )
    # Windows rules see both kinds of separator, and drives as well as roots.
    written = PureWindowsPath(location)
    if written.anchor or {"..", _MEMORY_TAG} & set(written.parts):
        raise outside
    try:
        path = (folder / location).resolve(strict=True)
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{subject}, which is missing from '{folder}'.") from error
    if not path.is_relative_to(folder):
        raise outside
    if not path.is_file():
        raise InputError(f"{subject}, which is not a file.")
    # Unresolved, as onnxruntime opens it, so that a link that is pointed elsewhere is noticed.
    return WeightFile(folder / location, name)
