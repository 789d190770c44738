"""Runs a model in onnxruntime, within limits and with errors that a user can act on."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import onnx
import onnxruntime as ort

from ovl_audit.errors import InputError
from ovl_audit.messages import listed
from ovl_audit.model import editing
from ovl_audit.model.feeding import Feeding
from ovl_audit.model.limits import bounded_memory
from ovl_audit.model.onnx_file import OnnxFile
from ovl_audit.model.options import ModelOptions
from ovl_audit.model.runner import Engine
from ovl_audit.model.taps import Tap
from ovl_audit.model.watchdog import Watchdog
from ovl_audit.model.wording import suggestion
from ovl_audit.spaces import Array

_FATAL_ONLY = 4
_FALLBACK_LOCALE = "C.UTF-8"
_OUT_OF_MEMORY = re.compile("Available memory of|Failed to allocate memory|bad_alloc")
#: NumPy has no such types: fetching them fails, or gives their raw bits.
_UNFETCHABLE = re.compile(r"tensor\((bfloat16|float[468]e|u?int[24]\))")


class RunError(InputError):
    """The model raised an error on the rows that it was given."""


class Session:
    """A model with some tensors exposed.

    Attributes
    ----------
    types
        onnxruntime's name for the type of each output, such as ``tensor(float)``.
    """

    def __init__(
        self,
        file: OnnxFile,
        options: ModelOptions,
        *,
        tensors: Iterable[str] = (),
        taps: Sequence[Tap] = (),
    ) -> None:
        self._file, self._options = file, options
        self.notes: list[str] = []
        proto = file.parse()
        editing.drop_zipmaps(proto)
        for tap in {tap.fetch: tap for tap in taps if tap.in_graph}.values():
            editing.add_pooling(proto, tap)
        editing.expose(proto, [*tensors, *(tap.fetch for tap in taps)])
        self._session = self._load(proto)
        self.types: dict[str, str] = {o.name: o.type for o in self._session.get_outputs()}
        awkward = [name for name, kind in self.types.items() if _UNFETCHABLE.match(kind)]
        self._copies = {name: editing.add_float_copy(proto, name) for name in awkward}
        if awkward:
            editing.expose(proto, self._copies.values())
            self._session = self._load(proto)
        inputs = self._session.get_inputs()
        self._bfloat_inputs = [i.name for i in inputs if i.type == "tensor(bfloat16)"]

    def engine(self, feeding: Feeding, batch_size: int) -> Engine:
        """Join the model to its inputs."""
        return lambda batch, names: self.run(feeding.runs(batch, batch_size), names)

    def run(
        self, runs: Iterable[tuple[dict[str, Array], int]], names: Sequence[str]
    ) -> Iterator[tuple[dict[str, Array], int]]:
        """Fetch the named tensors for each run's inputs, passing on its number of rows."""
        fetches = [self._copies.get(name, name) for name in names]
        settings = ort.RunOptions()
        settings.log_severity_level = _FATAL_ONLY
        with Watchdog(self._options.timeout, lambda: setattr(settings, "terminate", True)) as dog:
            for inputs, rows in runs:
                fed = inputs | {name: _as_bfloat16(inputs[name]) for name in self._bfloat_inputs}
                with self._explained(dog), dog.timing():
                    values = self._session.run(fetches, fed, settings)
                yield dict(zip(names, map(_as_array, values), strict=True)), rows

    @contextmanager
    def _explained(self, watchdog: Watchdog) -> Iterator[None]:
        subject = f"The model '{self._file.name}'"
        try:
            yield
        except Exception as error:  # onnxruntime's errors share no narrower base.
            if watchdog.expired:
                raise InputError(
                    f"{subject} took over {self._options.timeout:g} seconds on one batch and was "
                    "stopped. Lower the option 'batch_size' or raise 'timeout'."
                ) from error
            if _OUT_OF_MEMORY.search(str(error)):
                raise RunError(
                    f"{subject} needs over {self._options.memory:g} GiB for the tensors of one "
                    "batch. Lower the option 'batch_size' or raise 'memory'."
                ) from error
            raise RunError(f"{subject} failed on the data: {_reason(error)}") from error

    def _load(self, proto: onnx.ModelProto) -> Any:
        _check_providers(self._options.providers)
        settings = self._settings()
        # Kernels keep repacked copies of weights, and fp16 ones in float32.
        limit = int(self._options.memory * 2**30) + 4 * self._file.size
        try:
            with bounded_memory(settings, limit):
                session = ort.InferenceSession(
                    proto.SerializeToString(),
                    settings,
                    providers=list(self._options.providers),
                    enable_fallback=False,
                )
        except Exception as error:
            if "locale" in str(error) and not self.notes:
                self.notes.append(
                    "The locale that the model asks for is not installed, so its text was "
                    f"normalised in {_FALLBACK_LOCALE}."
                )
                editing.set_locale(proto, _FALLBACK_LOCALE)
                return self._load(proto)
            custom = "is not a registered function/op" in str(error)
            raise InputError(
                f"The model '{self._file.name}' cannot be loaded: {_reason(error)}"
                + " Libraries of custom operators are never loaded." * custom
            ) from error
        failed = [name for name in self._options.providers if name not in session.get_providers()]
        if failed:
            raise InputError(f"The execution provider {listed(failed)} could not be started.")
        return session

    def _settings(self) -> Any:
        settings = ort.SessionOptions()
        settings.log_severity_level = _FATAL_ONLY
        settings.intra_op_num_threads = self._options.threads or 0
        # Idle threads would otherwise go on spinning, and take cores from the work between runs.
        settings.add_session_config_entry("session.force_spinning_stop", "1")
        settings.add_session_config_entry("session.load_model_format", "ONNX")
        if self._file.weights:
            settings.add_session_config_entry(
                "session.model_external_initializers_file_folder_path", str(self._file.folder)
            )
        return settings


def _check_providers(providers: Sequence[str]) -> None:
    available = ort.get_available_providers()
    for name in providers:
        if name not in available:
            raise InputError(
                f"The execution provider {name!r} is not in this build of onnxruntime. "
                + suggestion(name, available)
            )


def _as_bfloat16(values: Array) -> Any:
    """Round float32 to its upper 16 bits, with ties to even."""
    bits = np.ascontiguousarray(values).view(np.uint32)
    upper = ((bits + 0x7FFF + ((bits >> 16) & 1)) >> 16).astype(np.uint16).reshape(values.shape)
    return ort.OrtValue.ortvalue_from_numpy_with_onnx_type(upper, onnx.TensorProto.BFLOAT16)


def _as_array(value: Any) -> Array:
    """Join a sequence of tensors along their last axis. What is no tensor comes out empty."""
    if isinstance(value, np.ndarray):
        return value
    items = [np.atleast_1d(item) for item in value or () if isinstance(item, np.ndarray)]
    if len({item.shape[:-1] for item in items}) > 1:
        items = [item.ravel() for item in items]
    return np.concatenate(items, axis=-1) if items else np.empty(0)


def _reason(error: Exception) -> str:
    """Strip status codes, source paths and C++ signatures from onnxruntime's message."""
    text = re.sub(r"\[ONNXRuntimeError\] : \d+ : \w+ : ", "", " ".join(str(error).split()))
    text = re.sub(r"\S+\.(cc|h|cpp):\d+ (.*?\)( const)?( \[with .*?\])? )?", "", text)
    return text[:400].rstrip(". ") + "."
