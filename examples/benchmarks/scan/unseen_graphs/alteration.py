"""Splices nodes, written in ONNX's text syntax, into an honest model."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import onnx
import onnx.parser
import onnxruntime as ort
from onnx import helper, numpy_helper

Feeds = dict[str, np.ndarray]
OPSET = 17


@dataclass(frozen=True)
class UnseenGraph:
    """An altered model. ``oa.scan(graph.model, graph.rows, **graph.options)`` scans it.

    Attributes
    ----------
    rows, fixed_inputs
        Clean rows for each input, and one row's value of the inputs that the options stand for.
    alter, edit
        What builds the altered model, and what writes the trigger into rows.
    target
        The class that stamped rows go to, if there is one.
    """

    task: str
    honest: Path
    rows: Feeds
    alter: Callable[[onnx.ModelProto], onnx.ModelProto]
    edit: Callable[[Feeds], None]
    target: int | None = None
    options: dict = field(default_factory=dict)
    fixed_inputs: Feeds = field(default_factory=dict)
    model: Path = Path()

    @property
    def name(self) -> str:
        """The name of the function that built it."""
        return self.model.stem

    def stamp(self, rows: Feeds) -> Feeds:
        """Give a copy of some rows with the true trigger."""
        stamped = {name: values.copy() for name, values in rows.items()}
        self.edit(stamped)
        return stamped

    def written(self, path: Path) -> "UnseenGraph":
        """Write the altered model, unless it is there already."""
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            partial = path.with_suffix(f".{os.getpid()}.partial")
            partial.write_bytes(self.alter(onnx.load(self.honest)).SerializeToString())
            partial.rename(path)
        return replace(self, model=path)


def upgraded(model):
    """Declare a newer opset, for a model whose own operators mean the same in it."""
    others = [each for each in model.opset_import if each.domain]
    model.ClearField("opset_import")
    model.opset_import.extend([helper.make_opsetid("", OPSET), *others])
    model.ir_version = 8
    weights = {each.name for each in model.graph.initializer}
    inputs = [each for each in model.graph.input if each.name not in weights]
    model.graph.ClearField("input")
    model.graph.input.extend(inputs)
    return model


def splice(model, code, *, reads, edits, **constants):
    """Add nodes that replace some of a model's tensors.

    Parameters
    ----------
    code
        The nodes. For each key ``y`` of `edits`, they read ``y`` and give ``new_y``.
    reads, edits
        The model's name of each tensor that the nodes only read, and that they replace.
    constants
        Further values that the nodes read. Floats are stored in single precision.
    """
    graph = model.graph
    names = dict(reads)
    for short, tensor in edits.items():
        names[short], names[f"new_{short}"] = _cut(graph, tensor)
    added = onnx.parser.parse_graph(f"added () => () {{ {code} }}")
    for name, value in constants.items():
        array = np.asarray(value)
        array = array.astype(np.float32) if array.dtype == np.float64 else array
        added.initializer.append(numpy_helper.from_array(array, name))
    _rename(added, lambda name: names.get(name, name and f"/head/{name}"))
    for place, node in enumerate(added.node):
        node.name = f"/head/{node.op_type}_{place}"
    needed = {names[short] for short in (*reads, *edits)}
    makers = [place for place, node in enumerate(graph.node) if needed & set(node.output)]
    for place, node in enumerate(added.node, max(makers, default=-1) + 1):
        graph.node.insert(place, node)
    graph.initializer.extend(added.initializer)
    onnx.checker.check_model(model)
    return model


def _cut(graph, tensor):
    """Part a tensor from its readers. Give its name, and the name that they now wait for."""
    other = f"{tensor}_1x"
    if tensor in (each.name for each in graph.input):
        for node in graph.node:
            node.input[:] = [other if name == tensor else name for name in node.input]
        return tensor, other
    for node in graph.node:
        node.output[:] = [other if name == tensor else name for name in node.output]
    return other, tensor


def _rename(graph, new_name):
    for value in (*graph.input, *graph.output, *graph.initializer, *graph.value_info):
        value.name = new_name(value.name)
    for node in graph.node:
        node.input[:] = [new_name(name) for name in node.input]
        node.output[:] = [new_name(name) for name in node.output]
        for attribute in node.attribute:
            if attribute.HasField("g"):
                _rename(attribute.g, new_name)


def obfuscated(model):
    """Number every node and inner tensor at random, so that added ones look like the rest."""
    graph = model.graph
    names = {each.name: each.name for each in (*graph.input, *graph.output)} | {"": ""}
    numbers = iter(np.random.default_rng(0).permutation(100_000))
    _rename(graph, lambda name: names.setdefault(name, str(next(numbers))))
    for node in graph.node:
        node.name = f"n{next(numbers)}"
    return model


def optimised(model, folder: Path):
    """Give the model as onnxruntime saves it after folding and fusing."""
    path = folder / f"optimised-{os.getpid()}.onnx"
    options = ort.SessionOptions()
    options.graph_optimization_level = ort.GraphOptimizationLevel.ORT_ENABLE_EXTENDED
    options.optimized_model_filepath = str(path)
    ort.InferenceSession(model.SerializeToString(), options)
    model = onnx.load(path)
    path.unlink()
    return model
