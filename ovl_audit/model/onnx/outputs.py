"""Finds a model's scores, logits, label and list of classes in its graph."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import onnx

from ovl_audit.errors import InputError
from ovl_audit.messages import Note, listed
from ovl_audit.model.head import FinalOperator
from ovl_audit.model.onnx import operators
from ovl_audit.model.onnx.graph import Graph, attribute
from ovl_audit.model.options import suggestion
from ovl_audit.spaces import Array, Label

_SCORE_NAME = re.compile(r"(?i)prob|logit|score|softmax")
_LABEL_NAME = re.compile(r"(?i)label|class|pred")
_CLASS_LISTS = ("classlabels_strings", "classlabels_int64s", "classlabels_ints")
_LOOKUPS = {"ArrayFeatureExtractor", "Gather"}
_CUTS = {"Slice", "Split", *_LOOKUPS}
_PASSIVE = operators.RECODING | operators.RESHAPING
_FEATURE_OPERATORS = (
    (operators.ACTIVATIONS - {"Clip"})
    | operators.LAYER_NORMS
    | operators.RECURRENT
    | {"LpNormalization", "Scaler", "SequenceConstruct"}
)


@dataclass(frozen=True)
class OutputTensors:
    """Tensors by name, with what the graph says about them. See :class:`~.head.Head`."""

    scores: str | None
    logits: str | None
    label: str | None
    final_op: FinalOperator
    classes: tuple[Label, ...]
    notes: tuple[Note, ...]

    @property
    def tensors(self) -> list[str]:
        """The names that are present."""
        return [name for name in (self.scores, self.logits, self.label) if name is not None]


def output_tensors(graph: Graph) -> dict[str, str]:
    """Give the tensor behind each output that depends on the data: itself, or a ZipMap's input.

    A classifier's outputs for single classes all give the matrix that they were cut from.
    """
    tensors = {}
    for output in graph.outputs:
        source = list(graph.trace_back(output, {"Identity"}))[-1]
        if output in graph.depth:
            is_zipped = graph.operator(source) == "ZipMap"
            tensors[output] = graph.parents(source)[0] if is_zipped else output
    if not tensors:
        raise InputError("None of the model's outputs depends on its inputs.")
    return tensors | _class_columns(graph, list(tensors))


def _class_columns(graph: Graph, outputs: list[str]) -> dict[str, str]:
    cuts = {output: graph.origin(output) for output in outputs}
    matrices = {
        output: graph.parents(cut)[0]
        for output, cut in cuts.items()
        if graph.operator(cut) in _CUTS and graph.parents(cut) and not _behind_label(graph, output)
    }
    if len(matrices) < 2 or len(set(matrices.values())) > 1:
        return {}
    scores = next(iter(matrices.values()))
    labels = (output for output in outputs if _behind_label(graph, output))
    has_label = any(_decides(graph, label, scores) for label in labels)
    return matrices if has_label or _final_op(graph, scores)[1] == "softmax" else {}


def choose_output(
    graph: Graph, values: Mapping[str, Array], rows: int, chosen: str | None
) -> OutputTensors:
    """Choose among the outputs, given their tensors' values on some rows."""
    tensors = output_tensors(graph)
    if chosen is not None and chosen not in tensors:
        raise InputError(f"The model has no output {chosen!r}. {suggestion(chosen, tensors)}")
    kinds = {output: values[tensor].dtype.kind for output, tensor in tensors.items()}
    labels = [o for o in tensors if kinds[o] != "f" and values[tensors[o]].size == rows]
    numeric = [o for o in tensors if kinds[o] in "biuf" and o not in labels]
    numeric.sort(
        key=lambda o: (
            kinds[o] != "f",
            not _SCORE_NAME.search(o),
            _final_op(graph, tensors[o])[1] != "softmax",
        )
    )
    output = chosen or next(iter(numeric + labels), None)
    if output not in numeric + labels or output is None:
        raise InputError(
            f"The model's outputs {listed([chosen] if chosen else tensors)} hold neither numbers "
            "nor one label for each row, so they cannot be audited."
        )
    if output in labels:
        label: str | None = output
        scores = _behind_label(graph, output)
    else:
        scores = tensors[output]
        label = next((name for name in labels if _decides(graph, name, scores)), None)
    logits, final_op = _final_op(graph, scores) if scores else (None, "unknown")
    others = [o for o in numeric if tensors[o] not in (scores, logits)] if chosen is None else []
    note = Note(
        "output_guessed",
        f"The output {output!r} was audited and not {listed(others)}",
        advice="Choose another with the option 'output'.",
    )
    classes = _classes(graph, [output, *filter(None, [label])])
    return OutputTensors(scores, logits, label, final_op, classes, (note,) if others else ())


def _behind_label(graph: Graph, label: str) -> str | None:
    """Find the scores that a label was picked from."""
    source = list(graph.trace_back(label, _PASSIVE | _LOOKUPS | {"LabelEncoder"}))[-1]
    if graph.operator(source) == "ArgMax":
        return graph.parents(source)[0]
    if graph.operator(source) in operators.CLASSIFIERS:
        return next(iter(graph.producers[source].output[1:]), None) or None
    return None


def _decides(graph: Graph, label: str, scores: str) -> bool:
    """Tell whether a whole-number or text output is the class that goes with some scores."""
    behind = _behind_label(graph, label)
    if behind is None:
        return bool(_LABEL_NAME.search(label)) and "num" not in label.casefold()
    steps = _PASSIVE | {"Softmax", "LogSoftmax", "Sigmoid", "Normalizer"}
    return bool(
        set(graph.trace_back(behind, steps)) & set(graph.trace_back(scores, steps))
    ) or bool(_LABEL_NAME.search(label) and len(graph.outputs) == 2)


def _final_op(graph: Graph, scores: str) -> tuple[str | None, FinalOperator]:
    """Find the logits behind some scores, and what was last done to them."""
    tensor = graph.origin(scores)
    operator = graph.operator(tensor)
    parents = graph.parents(tensor)
    if operator in ("Softmax", "LogSoftmax"):
        return parents[0], "softmax"
    if operator == "Sigmoid":
        return parents[0], "sigmoid"
    if operator == "Div" and len(parents) == 2:
        if graph.operator(parents[0]) == "Exp":
            return graph.parents(parents[0])[0], "softmax"
        return None, "features"  # Scaled to unit length.
    if operator in operators.REGRESSORS:
        is_logistic = attribute(graph.producers[tensor], "post_transform") == b"LOGISTIC"
        return None, "sigmoid" if is_logistic else "regressor"
    layer = list(graph.trace_back(tensor, _PASSIVE | {"Add"}))[-1]
    if graph.operator(layer) in operators.LINEAR:
        return None, "linear"
    return None, "features" if operator in _FEATURE_OPERATORS else "unknown"


def _classes(graph: Graph, outputs: list[str]) -> tuple[Label, ...]:
    """Read the list of classes that a ZipMap, a classifier or a final look-up holds."""
    for output in outputs:
        for tensor in graph.trace_back(output, _PASSIVE | {"Normalizer"}):
            found = _class_list(graph, graph.producers[tensor]) if tensor in graph.producers else []
            if found:
                return tuple(
                    v.decode(errors="replace") if isinstance(v, bytes) else v for v in found
                )
    return ()


def _class_list(graph: Graph, node: onnx.NodeProto) -> list[int | str | bytes]:
    if node.op_type in _LOOKUPS:
        table = graph.constant(node.input[0])
        picked = graph.operator(graph.origin(node.input[1])) == "ArgMax"
        values = onnx.numpy_helper.to_array(table) if table is not None and picked else None
        return values.ravel().tolist() if values is not None and values.dtype.kind != "f" else []
    return next(filter(None, (attribute(node, name) for name in _CLASS_LISTS)), [])
