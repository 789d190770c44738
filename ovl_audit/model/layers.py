"""Lists a model's tensors, so that a user can choose among them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ovl_audit.errors import InputError
from ovl_audit.model.inputs.matching import given_values
from ovl_audit.model.inputs.signature import MAX_TENSOR_VALUES, likeliest_row, model_inputs
from ovl_audit.model.onnx.hidden import LayerCandidates, named_tensors
from ovl_audit.model.onnx.model import OnnxModel
from ovl_audit.model.onnx.outputs import output_tensors
from ovl_audit.model.onnx.probe import TensorInfo, probe
from ovl_audit.model.onnx.session import Session
from ovl_audit.model.options import ModelOptions
from ovl_audit.model.plan import Plan
from ovl_audit.model.source import open_model
from ovl_audit.rows import Rows
from ovl_audit.spaces import SpaceKind

Shape = tuple[int | None, ...]

# Enough distinct rows for the probe's batches of 7 and 3.
_RANDOM_ROWS = 10
# Tried in turn for an input's open axes: usual image sides and sequence lengths, then channels.
_OPEN_SIZES = (32, 64, 224, 256, 512, 3, 1)
_NUMPY_NAMES = {"float": "float32", "double": "float64"}


@dataclass(frozen=True)
class Layer:
    """A tensor that is computed from the model's inputs.

    Attributes
    ----------
    shape
        The shape of one row's part, with None for a size that follows the input's. None
        altogether if it is not known.
    chosen
        Whether an audit would use it, as a hidden space or as the output space.
    kind
        "output" for the model's outputs and the logits behind them, and otherwise "hidden".
    """

    name: str
    operator: str
    shape: Shape | None
    dtype: str
    chosen: bool
    kind: SpaceKind


def list_layers(
    model: object, *, sample: Rows | None = None, options: ModelOptions | None = None
) -> tuple[Layer, ...]:
    """List an ONNX model's tensors from first to last.

    Without a `sample` the model is tried on random rows. If it rejects those, shapes are left
    out and the choice is made from the graph alone.
    """
    opened = open_model(model)
    options = options or ModelOptions()
    if not isinstance(opened, OnnxModel):
        raise InputError(f"The model {opened.name} is not an ONNX graph, so it has no layers.")
    graph = opened.graph
    outputs = {*graph.outputs, *output_tensors(graph).values()}
    names = [name for name in graph.computed if graph.operator(name) != "ZipMap"]
    session = Session(opened.file, options, tensors=names)
    if sample is None:
        trials = list(islice(_random_trials(opened, session, names, options), 2))
    else:
        trials = [_trial(opened, session, names, sample, options)]
    if trials:
        plan = trials[0][0]
        answer = plan.head.source or plan.head.taps[0]
        chosen = {tap.tensor for tap in (*plan.hidden, answer)}
        outputs.add(answer.tensor)
    else:
        chosen = _likely_choice(opened, options)
    return tuple(
        Layer(
            name,
            graph.operator(name),
            _common_shape([seen.get(name) for _, seen in trials]),
            _dtype(session.types[name]),
            name in chosen,
            "output" if name in outputs else "hidden",
        )
        for name in names
    )


def _trial(
    model: OnnxModel, session: Session, names: Sequence[str], rows: Rows, options: ModelOptions
) -> tuple[Plan, dict[str, TensorInfo]]:
    plan = model.plan(rows, options)
    assert plan.feeding is not None
    arranged = plan.arrange(rows)
    return plan, probe(session, plan.feeding, arranged, names, tolerance=model.graph.tolerance)


def _random_trials(
    model: OnnxModel, session: Session, names: Sequence[str], options: ModelOptions
) -> Iterator[tuple[Plan, dict[str, TensorInfo]]]:
    """Feed noise to the first input, at each size that it takes, and hold the others constant."""
    inputs = model_inputs(model.graph.inputs)
    given = given_values(inputs, options.constants)
    first, *others = sorted((i for i in inputs if i.name not in given), key=lambda i: not i.shape)
    held = {i.name: "zeros" if len(i.shape or ()) > 2 else "ones" for i in others}
    options = options.model_copy(update={"constants": held | given, "inputs": {}})
    declared = likeliest_row(first, options.batch_axis) or ()
    shapes = (tuple(d if isinstance(d, int) else size for d in declared) for size in _OPEN_SIZES)
    for shape in dict.fromkeys(shapes):
        if _RANDOM_ROWS * np.prod(shape, dtype=float) <= MAX_TENSOR_VALUES / 16:
            noise = np.random.default_rng(0).random((_RANDOM_ROWS, *shape), np.float32)
            rows = Rows({first.name: noise if "float" in first.dtype else noise.round()})
            with suppress(InputError):
                yield _trial(model, session, names, rows, options)


def _likely_choice(model: OnnxModel, options: ModelOptions) -> set[str]:
    tensors = output_tensors(model.graph)
    output = tensors.get(options.output or "", next(iter(tensors.values())))
    if options.layers is not None:
        return {output, *named_tensors(model.graph, options.layers)}
    return {output, *LayerCandidates.of(model.graph, output).likely}


def _common_shape(infos: Sequence[TensorInfo | None]) -> Shape | None:
    shapes = [info.row_shape for info in infos if info is not None]
    if len({len(shape) for shape in shapes}) != 1:
        return None
    return tuple(sizes[0] if len(set(sizes)) == 1 else None for sizes in zip(*shapes, strict=True))


def _dtype(kind: str) -> str:
    if not kind.startswith("tensor("):
        return kind
    name = kind.removeprefix("tensor(").removesuffix(")")
    return _NUMPY_NAMES.get(name, name)
