"""Runs a model in onnxruntime with some of its tensors exposed as outputs.

Each session edits its own copy of the graph, runs within limits on time and memory, and turns
onnxruntime's errors into ones that a user can act on.
"""

import re
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import ml_dtypes
import numpy as np
import onnx
import onnxruntime as ort
from onnx import TensorProto, helper

from ovl_audit.errors import InputError
from ovl_audit.messages import Note, listed
from ovl_audit.model.inputs.feeds import ONE_THREAD_TOKENS, Feeding
from ovl_audit.model.onnx.file import OnnxFile, parts
from ovl_audit.model.onnx.watchdog import Watchdog
from ovl_audit.model.options import ModelOptions, suggestion
from ovl_audit.model.runner import Engine
from ovl_audit.model.taps import Tap
from ovl_audit.spaces import Array

_FATAL_ONLY = 4
_FALLBACK_LOCALE = "C.UTF-8"
_OUT_OF_MEMORY = re.compile("Available memory of|Failed to allocate memory|bad_alloc")
#: NumPy has no such types: fetching them fails, or gives their raw bits.
_UNFETCHABLE = re.compile(r"tensor\((bfloat16|float[468]e|u?int[24]\))")
# Constants are folded at load, outside the arena. Larger ones wait for the run, inside it.
_MAX_FOLDED_BYTES = 2**28
_ARENA_LOCK = threading.Lock()
#: A weight with more bytes is read from the model's content, under this name for a file.
_LARGE_WEIGHT_BYTES = 1 << 20
_CONTENT = "ovl_audit_content"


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
        exact_int8: bool = False,
    ) -> None:
        self._exact_int8 = exact_int8
        self._file = file
        self.options = options
        self.taps = set(taps)
        self.notes: list[Note] = []
        self._watchdog = Watchdog(options.timeout)
        proto = file.editable_copy()
        # onnxruntime takes external weights either from memory or from disk, but not from both.
        self._reads_content = not file.weights and _point_at_weights(proto, file.content)
        if self._reads_content:
            # Protobuf frees cleared fields only with the message that held them.
            proto = onnx.ModelProto.FromString(proto.SerializeToString())
        _drop_zipmaps(proto)
        if exact_int8:
            _unsign_kernels(proto)
        for tap in {tap.fetch: tap for tap in taps if tap.in_graph}.values():
            _add_pooling(proto, tap)
        _expose(proto, [*tensors, *(tap.fetch for tap in taps)])
        with file.weights_unchanged() as self._loaded_weights:
            self._session = self._load(proto)
            self.types: dict[str, str] = {o.name: o.type for o in self._session.get_outputs()}
            unfetchable = [name for name, kind in self.types.items() if _UNFETCHABLE.match(kind)]
            self._copies = {name: _add_float_copy(proto, name) for name in unfetchable}
            if unfetchable:
                _expose(proto, self._copies.values())
                self._session = self._load(proto)
        inputs = self._session.get_inputs()
        self._bfloat_inputs = [i.name for i in inputs if i.type == "tensor(bfloat16)"]

    def engine(self, feeding: Feeding, batch_size: int) -> Engine:
        """Join the model to its inputs."""
        is_short = self.options.threads == 1 and not self.options.batch_size
        tokens = ONE_THREAD_TOKENS if is_short else None
        return lambda batch, names: self.run(feeding.runs(batch, batch_size, tokens), names)

    def run(
        self, runs: Iterable[tuple[dict[str, Array], int]], names: Sequence[str]
    ) -> Iterator[tuple[dict[str, Array], int]]:
        """Fetch the named tensors for each run's inputs, passing on its number of rows."""
        fetches = [self._copies.get(name, name) for name in names]
        settings = ort.RunOptions()
        settings.log_severity_level = _FATAL_ONLY
        for inputs, rows in runs:
            fed = inputs | {name: _as_bfloat16(inputs[name]) for name in self._bfloat_inputs}
            # Also before the run, since reading a mapped file that was cut short ends the process.
            self._check_weights()
            try:
                with self._watchdog.timing(settings):
                    values = self._session.run(fetches, fed, settings)
            except Exception as error:  # onnxruntime's errors share no narrower base.
                raise self._explained(error, expired=settings.terminate) from error
            self._check_weights()
            yield dict(zip(names, map(_as_array, values), strict=True)), rows

    def _check_weights(self) -> None:
        for file, version in self._loaded_weights.items():
            file.check_loaded(version)

    def _explained(self, error: Exception, *, expired: bool) -> InputError:
        subject = f"The model '{self._file.name}'"
        if expired:
            return InputError(
                f"{subject} took over {self.options.timeout:g} seconds on one batch and was "
                "stopped. Lower the option 'batch_size' or raise 'timeout'."
            )
        if _OUT_OF_MEMORY.search(str(error)):
            return RunError(
                f"{subject} needs over {self.options.memory:g} GiB for the tensors of one "
                "batch. Lower the option 'batch_size' or raise 'memory'."
            )
        return RunError(f"{subject} failed on the data: {_reason(error)}")

    def _load(self, proto: onnx.ModelProto) -> Any:
        _check_providers(self.options.providers)
        settings = self._settings()
        # Kernels keep repacked copies of weights, and fp16 ones in float32.
        limit = int(self.options.memory * 2**30) + 4 * self._file.size
        try:
            with _bounded_memory(settings, limit):
                session = ort.InferenceSession(
                    proto.SerializeToString(),
                    settings,
                    providers=list(self.options.providers),
                    enable_fallback=False,
                )
        except Exception as error:
            if "locale" in str(error) and not self.notes:
                text = (
                    "The locale that the model asks for is not installed, so its text was "
                    f"normalised in {_FALLBACK_LOCALE}"
                )
                self.notes.append(Note("locale_missing", text))
                _set_locale(proto, _FALLBACK_LOCALE)
                return self._load(proto)
            custom = "is not a registered function/op" in str(error)
            raise InputError(
                f"The model '{self._file.name}' cannot be loaded: {_reason(error)}"
                + " Libraries of custom operators are never loaded." * custom
            ) from error
        failed = [name for name in self.options.providers if name not in session.get_providers()]
        if failed:
            raise InputError(f"The execution provider {listed(failed)} could not be started.")
        return session

    def _settings(self) -> Any:
        settings = ort.SessionOptions()
        settings.log_severity_level = _FATAL_ONLY
        settings.intra_op_num_threads = self.options.threads or 0
        # Idle threads would otherwise go on spinning, and take cores from the work between runs.
        settings.add_session_config_entry("session.force_spinning_stop", "1")
        settings.add_session_config_entry("session.load_model_format", "ONNX")
        if self._exact_int8:
            settings.add_session_config_entry("session.x64quantprecision", "1")
        if self._reads_content:
            content = np.frombuffer(self._file.content, np.uint8)
            settings.add_external_initializers_from_files_in_memory(
                [_CONTENT], [content], [len(content)]
            )
        if self._file.weights:
            settings.add_session_config_entry(
                "session.model_external_initializers_file_folder_path", str(self._file.folder)
            )
        return settings


@contextmanager
def _bounded_memory(settings: Any, limit: int) -> Iterator[None]:
    """Give the session made within this block an arena that refuses to grow past `limit` bytes.

    onnxruntime bounds only the arena that a process registers for sharing. A session keeps the
    one that was registered when it was made, and sessions that do not ask for it never see it.
    """
    settings.add_session_config_entry("session.use_env_allocators", "1")
    settings.add_session_config_entry(
        "optimization.constant_folding_max_output_size_in_bytes", str(_MAX_FOLDED_BYTES)
    )
    device = ort.OrtMemoryInfo(
        "Cpu", ort.OrtAllocatorType.ORT_ARENA_ALLOCATOR, 0, ort.OrtMemType.DEFAULT
    )
    with _ARENA_LOCK:
        # Older releases refuse a second arena. The first one's limit then stands.
        with suppress(RuntimeError):
            ort.create_and_register_allocator(device, ort.OrtArenaCfg({"max_mem": limit}))
        yield


def _point_at_weights(proto: onnx.ModelProto, content: bytes) -> bool:
    """Replace large weights by their places in the model's bytes, and tell whether there were any.

    They would otherwise be serialised for each session, which takes longer than loading them, and
    onnxruntime would keep that copy for as long as the session lives.
    """
    start = 0
    is_changed = False
    for weight in proto.graph.initializer:
        values = weight.raw_data
        if len(values) < _LARGE_WEIGHT_BYTES:
            continue
        # Weights lie in their order in the graph, so only the gap after the last one is searched.
        offset = content.find(values[:256], start)
        if offset < 0:
            break
        start = offset + len(values)
        if content.startswith(values, offset):
            weight.ClearField("raw_data")
            weight.ClearField("external_data")
            weight.data_location = TensorProto.EXTERNAL
            place = {"location": _CONTENT, "offset": offset, "length": len(values)}
            for key, value in place.items():
                weight.external_data.add(key=key, value=str(value))
            is_changed = True
    return is_changed


def _expose(proto: onnx.ModelProto, tensors: Iterable[str]) -> None:
    """Make tensors outputs. They are left untyped, since a wrong type would fail the load."""
    present = {value.name for value in proto.graph.output}
    fresh = [name for name in dict.fromkeys(tensors) if name not in present]
    proto.graph.output.extend(onnx.ValueInfoProto(name=name) for name in fresh)


def _add_float_copy(proto: onnx.ModelProto, tensor: str) -> str:
    """Add a float32 copy of a tensor, and give its name."""
    copy = f"{tensor}/ovl_audit/float"
    if not any(copy in node.output for node in proto.graph.node):
        proto.graph.node.append(helper.make_node("Cast", [tensor], [copy], to=TensorProto.FLOAT))
    return copy


def _add_pooling(proto: onnx.ModelProto, tap: Tap) -> None:
    """Pool a channels-first map. These operators are the same in every opset, and fast."""
    source = _add_float_copy(proto, tap.tensor)
    halves = {name: f"{tap.fetch}/{name}" for name in ("GlobalAveragePool", "GlobalMaxPool")}
    proto.graph.node.extend(helper.make_node(op, [source], [half]) for op, half in halves.items())
    proto.graph.node.append(helper.make_node("Concat", list(halves.values()), [tap.fetch], axis=1))


def _drop_zipmaps(proto: onnx.ModelProto) -> None:
    """Stop building a dictionary for each row; the matrix behind it is read instead."""
    graph = proto.graph
    read = {name for node in graph.node for name in node.input}
    for index in reversed(range(len(graph.node))):
        node = graph.node[index]
        if node.op_type == "ZipMap" and not read.intersection(node.output):
            kept = [value for value in graph.output if value.name not in node.output]
            del graph.output[:]
            graph.output.extend(kept)
            del graph.node[index]


def _unsign_kernels(proto: onnx.ModelProto) -> None:
    """Do for channels-last convolutions what ``x64quantprecision`` does for the standard ones."""
    graph = proto.graph
    types = {tensor.name: tensor.data_type for tensor in graph.initializer}
    half = "ovl_audit/half_of_a_byte"
    graph.initializer.append(helper.make_tensor(half, TensorProto.INT32, [], [128]))
    for node in list(graph.node):
        if (node.domain, node.op_type) != ("com.microsoft", "QLinearConv"):
            continue
        if [types.get(name) for name in node.input[2:4]] != [TensorProto.UINT8, TensorProto.INT8]:
            continue
        # The kernel and its zero point.
        for place in (3, 5):
            name = f"{node.output[0]}/ovl_audit/{place}"
            steps = [
                helper.make_node("Cast", [node.input[place]], [f"{name}/a"], to=TensorProto.INT32),
                helper.make_node("Add", [f"{name}/a", half], [f"{name}/b"]),
                helper.make_node("Cast", [f"{name}/b"], [name], to=TensorProto.UINT8),
            ]
            graph.node.extend(steps)
            node.input[place] = name


def _set_locale(proto: onnx.ModelProto, locale: str) -> None:
    """Make every text normaliser use one locale."""
    for node in parts(proto):
        if isinstance(node, onnx.NodeProto) and node.op_type == "StringNormalizer":
            kept = [entry for entry in node.attribute if entry.name != "locale"]
            del node.attribute[:]
            node.attribute.extend([*kept, helper.make_attribute("locale", locale)])


def _check_providers(providers: Sequence[str]) -> None:
    available = ort.get_available_providers()
    for name in providers:
        if name not in available:
            raise InputError(
                f"The execution provider {name!r} is not in this build of onnxruntime. "
                + suggestion(name, available)
            )


def _as_bfloat16(values: Array) -> Any:
    bits = values.astype(ml_dtypes.bfloat16, order="C").view(np.uint16)
    return ort.OrtValue.ortvalue_from_numpy_with_onnx_type(bits, onnx.TensorProto.BFLOAT16)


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
