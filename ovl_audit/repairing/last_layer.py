"""Solves the last linear layer again, so that rows with a trigger give their clean scores.

With the layer's weights ``W``, its inputs ``C`` for clean rows and ``S`` for the same rows with
triggers, ridge regression finds the least change ``D`` with ``C D = 0`` and ``S (W + D) = C W``.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from sklearn.linear_model import Ridge

from ovl_audit.errors import InputError
from ovl_audit.model.onnx import operators
from ovl_audit.model.onnx.graph import Graph, attribute
from ovl_audit.model.onnx.model import OnnxModel
from ovl_audit.model.onnx.session import Session
from ovl_audit.model.options import ModelOptions
from ovl_audit.model.plan import Plan
from ovl_audit.model.runner import read_taps
from ovl_audit.model.taps import BatchLayout, Tap
from ovl_audit.repairing.draft import Draft, NotApplicableError, is_float
from ovl_audit.repairing.lessons import Lessons
from ovl_audit.repairing.tuning import REPAIR
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

#: What may stand between the last layer and the scores.
_AFTER = (
    operators.RECODING
    | operators.RESHAPING
    | {"Add", "Mul", "Div", "Softmax", "LogSoftmax", "Sigmoid", "Normalizer", "Concat", "Sub"}
)
#: These bound the memory of the solve, and of the raw rows that are drawn at once.
_MAX_VALUES = 2**25
_DRAWN_ROWS = 128


@dataclass(frozen=True)
class _LastLayer:
    """The tensor that it reads, its weights as inputs by outputs, and how to store new ones."""

    source: str
    weights: Array
    store: Callable[[Array], None]


def solve_last_layer(
    model: OnnxModel, plan: Plan, lessons: Lessons, options: ModelOptions
) -> Draft:
    """Give the model with new weights in its last layer."""
    assert plan.feeding is not None
    draft = Draft(model.file)
    layer = _last_layer(draft, plan)
    width = len(layer.weights)
    tap = Tap(layer.source, BatchLayout(axis=0), width)
    engine = Session(model.file, options, taps=[tap]).engine(plan.feeding, plan.batch_size)

    def read(rows: Rows) -> Array:
        try:
            return read_taps(engine, rows, [tap], plan.feeding)[tap].astype(np.float64)
        except InputError as error:
            raise NotApplicableError("The last layer does not take one vector a row.") from error

    clean_inputs = []
    stamped_inputs = []
    errors = []
    count = lessons.stamped(_DRAWN_ROWS)
    for _ in range(math.ceil(min(REPAIR.solved_rows, _MAX_VALUES / width) / (_DRAWN_ROWS + count))):
        clean_rows, stamped_rows = lessons.draw(_DRAWN_ROWS)
        clean = read(clean_rows)
        clean_inputs.append(clean[np.isfinite(clean).all(axis=1)])
        shifts = REPAIR.extrapolation * (read(stamped_rows.take(slice(count))) - clean[:count])
        finite = np.isfinite(shifts).all(axis=1)
        stamped_inputs.append((clean[:count] + shifts)[finite])
        errors.append(-shifts[finite] @ layer.weights)
    change = _ridge(*map(np.concatenate, (clean_inputs, stamped_inputs, errors)))
    layer.store(layer.weights + change)
    return draft


def _ridge(clean: Array, stamped: Array, errors: Array) -> Array:
    """Give the change of weights that adds ``errors`` for stamped rows and nothing for clean."""
    inputs = np.concatenate([clean, stamped])
    wanted = np.concatenate([np.zeros((len(clean), errors.shape[1])), errors])
    weights = np.ones(len(inputs))
    weights[len(clean) :] = REPAIR.stamped_weight * len(clean) / max(len(stamped), 1)
    squares = weights @ np.square(inputs)
    if not squares.any():
        raise NotApplicableError("The last layer's inputs are all zero or not finite.")
    # Each input on its own scale, but one that is seldom active must not get a huge weight.
    scale = np.sqrt(squares + np.median(squares[squares > 0]))
    solver = Ridge(alpha=REPAIR.ridge, fit_intercept=False).fit(inputs / scale, wanted, weights)
    return np.asarray((np.atleast_2d(solver.coef_) / scale).T)


def _last_layer(draft: Draft, plan: Plan) -> _LastLayer:
    graph = Graph(draft.proto)
    source = plan.head.source or plan.head.label
    assert source is not None
    *_, last = graph.trace_back(source.tensor, _AFTER)
    node = graph.producers.get(last)
    if node is not None and node.op_type == "LinearClassifier":
        stored = next(entry for entry in node.attribute if entry.name == "coefficients")
        outputs = len(attribute(node, "intercepts") or ()) or len(plan.classes)

        def store(weights: Array) -> None:
            stored.floats[:] = weights.T.ravel().tolist()

        return _LastLayer(node.input[0], np.reshape(stored.floats, (outputs, -1)).T, store)
    if node is None or node.op_type not in ("Gemm", "MatMul") or attribute(node, "transA"):
        raise NotApplicableError("The model does not end in a linear layer of floats.")
    name = node.input[1]
    tensor = draft.stored.get(name)
    if tensor is None or not is_float(tensor) or len(tensor.dims) != 2:
        raise NotApplicableError("The last layer's weights are quantised or computed.")
    if sum(name in other.input for other in draft.proto.graph.node) > 1:
        raise NotApplicableError("The last layer shares its weights with another.")
    axes = (1, 0) if attribute(node, "transB") else (0, 1)
    weights = draft.read(name).astype(np.float64).transpose(axes)
    return _LastLayer(node.input[0], weights, lambda new: draft.change(name, new.transpose(axes)))
