"""Builds the exported graph: the model as it is, and after it the row score and the p-value."""

import numpy as np
import onnx

from ovl_audit.classes import class_codes
from ovl_audit.exporting.inputs import input_space
from ovl_audit.exporting.layers import LayerReader, TensorForm
from ovl_audit.exporting.opset import make_extensible
from ovl_audit.exporting.radius import ClassCodes, row_radius
from ovl_audit.exporting.score import p_value, row_score
from ovl_audit.model.inputs.feeds import PROBE_TOKENS, Feeding
from ovl_audit.model.onnx.model import OnnxModel
from ovl_audit.model.onnx.nodes import NodeWriter
from ovl_audit.model.onnx.session import Session
from ovl_audit.model.plan import Plan
from ovl_audit.reference import Reference

ROW_SCORE_OUTPUT = "ovl_row_score"
P_VALUE = "ovl_p_value"
_TO_THE_END = 2**31 - 1


def add_row_score(proto: onnx.ModelProto, model: OnnxModel, reference: Reference) -> None:
    """Add the two outputs to a copy of the model that the reference was fitted on."""
    plan = reference.pipeline.plan
    assert plan is not None
    assert plan.feeding is not None
    feeding = plan.feeding
    make_extensible(proto)
    nodes = NodeWriter(proto, "score")
    reader = LayerReader(nodes, feeding, _tensor_forms(model, plan, feeding, reference))
    head = plan.head
    codes = None
    outputs = None if head.source is None else reader.space(head.source)
    if reference.classes is not None:
        predicted = reader.predicted(head)
        labels = np.array([*predicted.labels, None], object)
        count = len(reference.classes)
        table = class_codes(labels, reference.classes) % (count + 1)
        codes = ClassCodes(nodes.add("Gather", table, predicted.position), count)
        outputs = outputs or nodes.add("Gather", head.one_hot(labels), predicted.position)
    assert outputs is not None
    layers = reader.finite(nodes.side_by_side([*map(reader.space, plan.hidden), outputs]))
    outputs = nodes.add("Slice", layers, [-head.width], [_TO_THE_END], [1])
    inputs = None
    if reference.scorer.reads_input:
        inputs = input_space(nodes, reference.pipeline.encoder, feeding)

    scorer = reference.scorer
    radius = row_radius(nodes, scorer, inputs, layers, outputs, codes)
    score = row_score(nodes, scorer.bound, scorer.ordered_scores, radius)
    chance = p_value(nodes, scorer.bound, scorer.ordered_scores, radius)
    rows = _declare_rows(proto, feeding)
    for name, column, description in (
        (ROW_SCORE_OUTPUT, score, "From 0 to 1, and higher for more normal rows."),
        (P_VALUE, chance, "The chance that a clean row scores as low."),
    ):
        nodes.add("Reshape", column, [-1], output=name)
        proto.graph.output.append(
            onnx.helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, [rows], description)
        )
    proto.graph.node.extend(nodes.take())


def _declare_rows(proto: onnx.ModelProto, feeding: Feeding) -> int | str | None:
    """Give the size or name of the batch axis. If only one size can be scored, declare that."""
    declared = {value.name: value.type.tensor_type.shape.dim for value in proto.graph.input}
    axes = [
        declared[feed.name][feed.batch_axis]
        for feed in feeding.feeds
        if feed.batch_axis is not None and declared[feed.name]
    ]
    if feeding.fixed_rows is None:
        return next((axis.dim_param for axis in axes if axis.dim_param), None)
    for axis in axes:
        axis.dim_value = feeding.fixed_rows
    return feeding.fixed_rows


def _tensor_forms(
    model: OnnxModel, plan: Plan, feeding: Feeding, reference: Reference
) -> dict[str, TensorForm]:
    """Run the model to learn its tensors' shapes, for text at two lengths."""
    taps = {tap.tensor: tap for tap in (*plan.hidden, *plan.head.taps)}
    session = Session(model.file, reference.settings, tensors=taps)
    trials = [feeding.at_length(length) for length in PROBE_TOKENS] if feeding.varies else [feeding]
    runs = [next(trial.runs(reference.raw.take(slice(2)), 2)) for trial in trials]
    results = list(session.run(runs, list(taps)))
    forms = {}
    for name, tap in taps.items():
        shapes = [tap.layout.split(tensors[name], rows).shape[1:] for tensors, rows in results]
        sizes = list(zip(*shapes, strict=True))
        forms[name] = TensorForm(
            shape=shapes[0],
            token_axes=tuple(axis for axis, size in enumerate(sizes) if size == PROBE_TOKENS),
            is_folded=tap.layout.axis is not None and max(sizes[tap.layout.axis]) > 1,
            is_text=results[0][0][name].dtype.kind in "OU",
        )
    return forms
