"""Writes new nodes for a model, spelt as its opset requires, so that its own nodes can stay."""

from collections.abc import Sequence
from itertools import count
from typing import Any, TypeAlias

import numpy as np
import onnx
from numpy.typing import ArrayLike, DTypeLike
from onnx import helper, numpy_helper

from ovl_audit.model.onnx.scopes import scopes
from ovl_audit.spaces import Array

#: The name of a tensor, or a constant. Constants that are fractions are stored as float32.
Operand: TypeAlias = str | float | Sequence[int] | Array

_ML_DOMAIN = "ai.onnx.ml"
#: Given to a model that has only operators of other domains, such as trees.
_DEFAULT_OPSET = 13
#: The opset from which an operator takes axes or sizes as an input. Other reductions do from 18.
_AXES_AS_INPUT = {"ReduceSum": 13, "Split": 13, "Unsqueeze": 13}


def opset_of(model: onnx.ModelProto, domain: str = "") -> int | None:
    """Give the version of a domain's operators that a model uses, if it uses any."""
    spellings = (domain, domain or "ai.onnx")
    return max((o.version for o in model.opset_import if o.domain in spellings), default=None)


class NodeWriter:
    """Collects new nodes, which the caller takes and puts into a graph or subgraph of the model.

    A method that adds nodes gives the name of their output. Names hold the ``purpose``, and are
    new to the model.

    Examples
    --------
    >>> model = onnx.parser.parse_model('''<ir_version: 8, opset_import: ["" : 17]>
    ...     copy (float[N] x) => (float[N] y) { y = Identity(x) }''')
    >>> writer = NodeWriter(model, "double")
    >>> writer.add("Mul", "y", 2.0)
    'ovl_audit/double/1'
    >>> [node.op_type for node in writer.take()]
    ['Constant', 'Mul']
    """

    def __init__(self, model: onnx.ModelProto, purpose: str) -> None:
        self._model = model
        self.opset = self._required_opset("", _DEFAULT_OPSET)
        self.nodes: list[onnx.NodeProto] = []
        taken = _tensor_names(model)
        names = (f"ovl_audit/{purpose}/{number}" for number in count())
        self._names = (name for name in names if name not in taken)

    def take(self) -> list[onnx.NodeProto]:
        """Give the nodes that were added since the last call."""
        nodes = self.nodes
        self.nodes = []
        return nodes

    def name(self) -> str:
        """Give a name that nothing has yet."""
        return next(self._names)

    def add(self, operator: str, *inputs: Operand, output: str = "", **attributes: Any) -> str:
        """Add a node with one output."""
        sources = [self._operand(value) for value in inputs]
        output = output or self.name()
        self.nodes.append(helper.make_node(operator, sources, [output], **attributes))
        return output

    def constant(self, values: ArrayLike, dtype: DTypeLike = np.float32) -> str:
        """Store values in a node, which a subgraph can hold as well as the main graph."""
        return self.add("Constant", value=numpy_helper.from_array(np.asarray(values, dtype)))

    def cast(self, tensor: str, dtype: DTypeLike = np.float32) -> str:
        """Convert a tensor. Runtimes drop a conversion that changes nothing."""
        return self.add("Cast", tensor, to=helper.np_dtype_to_tensor_dtype(np.dtype(dtype)))

    def cast_back(self, values: str, like: str, kind: int | None, output: str) -> None:
        """Give floats the type of another tensor, which is ``kind`` if that is known."""
        if kind is None and self.opset >= 15:
            self.add("CastLike", values, like, output=output)
        else:
            self.add("Cast", values, output=output, to=kind or onnx.TensorProto.FLOAT)

    def reshape(self, tensor: str, *shape: int) -> str:
        """Give a tensor a fixed shape."""
        return self.add("Reshape", tensor, shape)

    def first(self, vector: str, most: int) -> str:
        """Keep the start of a vector."""
        if self.opset < 10:
            return self.add("Slice", vector, starts=[0], ends=[most])
        return self.add("Slice", vector, [0], [most])

    def over(self, operator: str, tensor: str, axes: Sequence[int], **attributes: Any) -> str:
        """Add a reduction or an Unsqueeze over some axes."""
        if self.opset >= _AXES_AS_INPUT.get(operator, 18):
            return self.add(operator, tensor, axes, **attributes)
        return self.add(operator, tensor, axes=list(axes), **attributes)

    def largest(self, matrix: str, number: int) -> tuple[str, str]:
        """Give the largest values of each row in falling order, and their columns."""
        values, columns = self._with_outputs(2, "TopK", matrix, [number], axis=1)
        return values, columns

    def side_by_side(self, matrices: Sequence[str]) -> str:
        """Join matrices along their columns."""
        return matrices[0] if len(matrices) == 1 else self.add("Concat", *matrices, axis=1)

    def split(self, matrix: str, widths: Sequence[int]) -> list[str]:
        """Cut a matrix into blocks of columns."""
        if self.opset >= _AXES_AS_INPUT["Split"]:
            return self._with_outputs(len(widths), "Split", matrix, widths, axis=1)
        return self._with_outputs(len(widths), "Split", matrix, axis=1, split=widths)

    def pad(self, tensor: str, after: Sequence[int]) -> str:
        """Append zeros along each axis."""
        return self.add("Pad", tensor, [0] * len(after) + list(after)) if any(after) else tensor

    def first_true(self, matrix: str) -> str:
        """Give the first column that is true in each row, or else the number of columns."""
        with_last = self.add("Pad", self.cast(matrix), [0, 0, 0, 1], 1.0)
        return self.add("ArgMax", with_last, axis=1, keepdims=0)

    def position_of_text(self, texts: str, known: Sequence[str]) -> str:
        """Give the position of each text among the known ones, or else their number."""
        table: dict[str, Any] = {"keys_strings": known, "values_int64s": list(range(len(known)))}
        if self._required_opset(_ML_DOMAIN, 2) == 1:
            table = {"classes_strings": known}
        return self.add("LabelEncoder", texts, domain=_ML_DOMAIN, default_int64=len(known), **table)

    def _with_outputs(
        self, number: int, operator: str, *inputs: Operand, **attributes: Any
    ) -> list[str]:
        self.add(operator, *inputs, **attributes)
        outputs = self.nodes[-1].output
        outputs.extend(self.name() for _ in range(number - 1))
        return list(outputs)

    def _operand(self, value: Operand) -> str:
        if isinstance(value, str):
            return value
        values = np.asarray(value)
        types: dict[str, DTypeLike] = {"f": np.float32, "b": bool}
        return self.constant(values, types.get(values.dtype.kind, np.int64))

    def _required_opset(self, domain: str, default: int) -> int:
        """Give the model's version of a domain, after declaring one if it has none."""
        if version := opset_of(self._model, domain):
            return version
        self._model.opset_import.add(domain=domain, version=default)
        return default


def _tensor_names(model: onnx.ModelProto) -> set[str]:
    names: set[str] = set()
    for graph in scopes(model.graph):
        names.update(value.name for value in (*graph.input, *graph.initializer))
        names.update(name for node in graph.node for name in node.output)
    return names
