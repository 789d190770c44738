"""Adds nodes to a model, spelt as its own opset requires, so that the model's nodes can stay."""

from collections.abc import Sequence
from itertools import count
from typing import Any, TypeAlias

import numpy as np
import onnx
from numpy.typing import DTypeLike
from onnx import helper, numpy_helper, version_converter

from ovl_audit.errors import InputError
from ovl_audit.model.onnx.graph import in_order
from ovl_audit.spaces import Array

#: The name of a tensor, or a constant. Constants that are fractions are stored as float32.
Operand: TypeAlias = str | float | Sequence[int] | Array

_ML_DOMAIN = "ai.onnx.ml"
#: Older opsets cannot compare floats for equality, or pad and slice by a tensor.
_OLDEST_OPSET = 11
#: The opset from which an operator takes axes or sizes as an input. Other reductions do from 18.
_AXES_AS_INPUT = {"ReduceSum": 13, "Split": 13, "Unsqueeze": 13}
_PREFIX = "ovl_audit"


class NodeWriter:
    """Appends nodes and constants to a model, which it edits in place.

    Examples
    --------
    >>> model = onnx.parser.parse_model('''<ir_version: 8, opset_import: ["" : 17]>
    ...     copy (float[N] x) => (float[N] y) { y = Identity(x) }''')
    >>> NodeWriter(model).add("Mul", "y", 2.0)
    'ovl_audit/1/Mul'
    """

    def __init__(self, model: onnx.ModelProto) -> None:
        _make_extensible(model)
        self._model = model
        self._opset = _opset_of(model, "") or _OLDEST_OPSET
        self._numbers = count()

    def add(self, operator: str, *inputs: Operand, **attributes: Any) -> str:
        """Add a node with one output, and give the name of that output."""
        return self._node(operator, inputs, 1, attributes)[0]

    def constant(self, values: Array) -> str:
        """Store an array in its own type."""
        name = f"{_PREFIX}/{next(self._numbers)}/constant"
        self._model.graph.initializer.append(numpy_helper.from_array(values, name))
        return name

    def cast(self, tensor: str, dtype: DTypeLike = np.float32) -> str:
        """Convert a tensor. Runtimes drop a conversion that changes nothing."""
        return self.add("Cast", tensor, to=helper.np_dtype_to_tensor_dtype(np.dtype(dtype)))

    def over(self, operator: str, tensor: str, axes: Sequence[int], **attributes: int) -> str:
        """Add a reduction or an Unsqueeze over some axes."""
        if self._opset >= _AXES_AS_INPUT.get(operator, 18):
            return self.add(operator, tensor, axes, **attributes)
        return self.add(operator, tensor, axes=list(axes), **attributes)

    def largest(self, matrix: str, number: int) -> tuple[str, str]:
        """Give the largest values of each row in falling order, and their columns."""
        values, columns = self._node("TopK", [matrix, [number]], 2, {"axis": 1})
        return values, columns

    def side_by_side(self, matrices: Sequence[str]) -> str:
        """Join matrices along their columns."""
        return matrices[0] if len(matrices) == 1 else self.add("Concat", *matrices, axis=1)

    def split(self, matrix: str, widths: Sequence[int]) -> list[str]:
        """Cut a matrix into blocks of columns."""
        if self._opset >= _AXES_AS_INPUT["Split"]:
            return self._node("Split", [matrix, widths], len(widths), {"axis": 1})
        return self._node("Split", [matrix], len(widths), {"axis": 1, "split": widths})

    def pad(self, tensor: str, after: Sequence[int]) -> str:
        """Append zeros along each axis."""
        return self.add("Pad", tensor, [0] * len(after) + list(after)) if any(after) else tensor

    def first_true(self, matrix: str) -> str:
        """Give the first column that is true in each row, or else the number of columns."""
        with_last = self.add("Pad", self.cast(matrix), [0, 0, 0, 1], 1.0)
        return self.add("ArgMax", with_last, axis=1, keepdims=0)

    def position_of_text(self, texts: str, known: Sequence[str]) -> str:
        """Give the position of each text among the known ones, or else their number."""
        version = _opset_of(self._model, _ML_DOMAIN)
        if version is None:
            self._model.opset_import.append(helper.make_opsetid(_ML_DOMAIN, 2))
        positions = list(range(len(known)))
        table: dict[str, Any] = {"keys_strings": known, "values_int64s": positions}
        if version == 1:
            table = {"classes_strings": known}
        return self.add("LabelEncoder", texts, domain=_ML_DOMAIN, default_int64=len(known), **table)

    def output(self, name: str, column: str, rows: int | str | None, description: str) -> None:
        """Make a float32 column an output with one value a row."""
        shape = self._operand([-1])
        graph = self._model.graph
        graph.node.append(helper.make_node("Reshape", [column, shape], [name], f"{_PREFIX}/{name}"))
        graph.output.append(
            helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, [rows], description)
        )

    def _node(
        self, operator: str, inputs: Sequence[Operand], outputs: int, attributes: dict[str, Any]
    ) -> list[str]:
        sources = [self._operand(value) for value in inputs]
        names = [f"{_PREFIX}/{next(self._numbers)}/{operator}" for _ in range(outputs)]
        node = helper.make_node(operator, sources, names, names[0], **attributes)
        self._model.graph.node.append(node)
        return names

    def _operand(self, value: Operand) -> str:
        if isinstance(value, str):
            return value
        values = np.asarray(value)
        types: dict[str, DTypeLike] = {"f": np.float32, "b": bool}
        return self.constant(values.astype(types.get(values.dtype.kind, np.int64)))


def _opset_of(model: onnx.ModelProto, domain: str) -> int | None:
    spellings = (domain, domain or "ai.onnx")
    return max((o.version for o in model.opset_import if o.domain in spellings), default=None)


def _make_extensible(model: onnx.ModelProto) -> None:
    """Sort a model's nodes as the standard asks, and raise its versions if they are too old."""
    graph = model.graph
    nodes = in_order(list(graph.node))
    graph.ClearField("node")
    graph.node.extend(nodes)
    if model.ir_version < onnx.IR_VERSION_2019_1_22:
        # Such files had to list their weights as inputs. In later ones, that lets callers set them.
        weights = {tensor.name for tensor in graph.initializer}
        inputs = [value for value in graph.input if value.name not in weights]
        graph.ClearField("input")
        graph.input.extend(inputs)
    model.ir_version = max(model.ir_version, onnx.IR_VERSION_2019_9_19)
    opset = _opset_of(model, "")
    if opset is not None and opset >= _OLDEST_OPSET:
        return
    if any(_is_outdated(node, opset or 1) for node in graph.node):
        _convert(model, opset)
    others = [entry for entry in model.opset_import if entry.domain not in ("", "ai.onnx")]
    model.ClearField("opset_import")
    model.opset_import.extend([helper.make_opsetid("", _OLDEST_OPSET), *others])


def _is_outdated(node: onnx.NodeProto, opset: int) -> bool:
    if node.domain not in ("", "ai.onnx") or not onnx.defs.has(node.op_type):
        return False
    return onnx.defs.get_schema(node.op_type, _OLDEST_OPSET).since_version > opset


def _convert(model: onnx.ModelProto, opset: int | None) -> None:
    """Take only the nodes and weights from the converter, which may rewrite declarations too."""
    try:
        converted = version_converter.convert_version(model, _OLDEST_OPSET).graph
    except (RuntimeError, version_converter.ConvertError, onnx.shape_inference.InferenceError) as e:
        raise InputError(
            f"The model's opset {opset} is too old for the row score, and onnx cannot convert it: "
            f"{e}. Export the model with opset {_OLDEST_OPSET} or later."
        ) from e
    for field in ("node", "initializer"):
        model.graph.ClearField(field)  # type: ignore[arg-type, unused-ignore]
        getattr(model.graph, field).extend(getattr(converted, field))
