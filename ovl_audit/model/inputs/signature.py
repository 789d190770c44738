"""The inputs that a model declares, and the ways in which a row's shape can fit them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple, Self

import onnx

from ovl_audit.errors import InputError

#: A size, the name of an open size, or None for an open size without a name.
Dimension = int | str | None
#: Values in one input or sparse weight, whose size a small file can state.
MAX_TENSOR_VALUES = 2**30

_BATCH_NAMES = ("n", "b", "bs")
_DTYPES = {
    onnx.TensorProto.FLOAT: "float32",
    onnx.TensorProto.DOUBLE: "float64",
    **{
        getattr(onnx.TensorProto, name.upper()): name
        for name in ("float16", "bfloat16", "bool", "string")
    },
    **{
        getattr(onnx.TensorProto, f"{sign}int{bits}".upper()): f"{sign}int{bits}"
        for sign in ("", "u")
        for bits in (8, 16, 32, 64)
    },
}


@dataclass(frozen=True)
class ModelInput:
    """One input. Its shape is None if the model declares none."""

    name: str
    dtype: str
    shape: tuple[Dimension, ...] | None

    @classmethod
    def of(cls, value: onnx.ValueInfoProto) -> Self:
        """Read a declaration."""
        tensor = value.type.tensor_type
        if tensor.elem_type not in _DTYPES:
            raise InputError(
                f"The model's input {value.name!r} is not a tensor of numbers or text, so it "
                "cannot be fed. Export the model with plain tensors as inputs."
            )
        shape = tuple(_dimension(dimension) for dimension in tensor.shape.dim)
        return cls(
            value.name, _DTYPES[tensor.elem_type], shape if tensor.HasField("shape") else None
        )

    @property
    def named_batch_axis(self) -> int | None:
        """The axis whose name says that it counts rows."""
        names = [size.casefold() if isinstance(size, str) else "" for size in self.shape or ()]
        axes = [axis for axis, name in enumerate(names) if "batch" in name]
        axes += [axis for axis, name in enumerate(names) if name in _BATCH_NAMES]
        return axes[0] if axes else None

    def __str__(self) -> str:
        shape = "of any shape" if self.shape is None else shape_text(self.shape)
        return f"{self.name!r} ({self.dtype} {shape})"


class ShapeFit(NamedTuple):
    """One way to feed rows: the axis that counts them, and the shape that each takes."""

    batch_axis: int | None
    shape: tuple[int, ...]


def model_inputs(declared: Iterable[onnx.ValueInfoProto]) -> list[ModelInput]:
    """List the inputs that the model cannot run without."""
    return [ModelInput.of(v) for v in declared if not v.type.HasField("optional_type")]


def fits(wanted: ModelInput, row: tuple[int, ...], batch_axis: int | None) -> list[ShapeFit]:
    """List the ways to feed rows of a shape without reordering their values, likeliest first.

    >>> fits(ModelInput("x", "float32", ("N", 1, 28, 28)), (784,), None)
    [ShapeFit(batch_axis=0, shape=(1, 28, 28))]
    >>> fits(ModelInput("x", "float32", ("time", "batch", 3)), (20, 3), None)
    [ShapeFit(batch_axis=1, shape=(20, 3))]
    """
    if wanted.shape is None:
        return [ShapeFit(batch_axis or 0, row)]
    found = []
    for axis in _batch_axes(wanted, batch_axis):
        shape = _reshaped(row, _row_dimensions(wanted.shape, axis))
        if shape is not None:
            found.append(ShapeFit(axis, shape))
    return found


def likeliest_row(wanted: ModelInput, batch_axis: int | None) -> tuple[Dimension, ...] | None:
    """Give the shape that a row most likely has, if the model declares any."""
    if wanted.shape is None:
        return None
    axes = _batch_axes(wanted, batch_axis)
    return _row_dimensions(
        wanted.shape, 0 if axes[0] is None and len(wanted.shape) > 1 else axes[0]
    )


def mismatch(wanted: ModelInput, row: tuple[int, ...], source: str) -> str:
    """Say what the model expects, what arrived, and what would mend it."""
    advice = "Prepare the data as in training."
    if 1 < len(row) < 5:
        for order in permutations(range(len(row))):
            if fits(wanted, tuple(row[axis] for axis in order), None):
                axes = (0, *(axis + 1 for axis in order))
                advice = f"The axes seem to be in another order; x.transpose{axes} would fit."
                break
    return (
        f"The model expects {wanted}, but the rows of {source} have shape {shape_text(row)}. "
        + advice
    )


def check_size(wanted: ModelInput, values: int) -> None:
    """Refuse to build an input tensor that is over the limit."""
    if values > MAX_TENSOR_VALUES:
        raise InputError(f"The input {wanted} is over the limit of {MAX_TENSOR_VALUES:,} values.")


def shape_text(shape: Iterable[int | str | None]) -> str:
    """Write a shape, with a question mark for a size that is open.

    >>> shape_text(["batch", 3, None])
    '[batch, 3, ?]'
    """
    return "[" + ", ".join("?" if size is None else str(size) for size in shape) + "]"


def without_ones(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Drop the axes of length one, which do not affect the order of values."""
    return tuple(size for size in shape if size != 1)


def _dimension(dimension: onnx.TensorShapeProto.Dimension) -> Dimension:
    return int(dimension.dim_value) if dimension.dim_value > 0 else dimension.dim_param or None


def _batch_axes(wanted: ModelInput, chosen: int | None) -> list[int | None]:
    """List the axes that might count rows, likeliest first. None stands for a lone row."""
    shape = wanted.shape or ()
    known = wanted.named_batch_axis if chosen is None else chosen
    if known is not None and known < len(shape):
        return [known]
    if not shape:
        return [None]
    # Sequence models put time first and rows second; no convention puts rows further in.
    has_second = len(shape) > 1 and not isinstance(shape[1], int)
    second: list[int | None] = [1] if has_second or (len(shape) == 3 and shape[1] == 1) else []
    if not isinstance(shape[0], int):
        return [0, *second]
    if shape[0] == 1:
        return [0]
    return [*second, None, 0]


def _row_dimensions(shape: tuple[Dimension, ...], batch_axis: int | None) -> tuple[Dimension, ...]:
    """Drop the batch axis."""
    return tuple(size for axis, size in enumerate(shape) if axis != batch_axis)


def _reshaped(row: tuple[int, ...], wanted: tuple[Dimension, ...]) -> tuple[int, ...] | None:
    if _matches(row, wanted):
        return row
    core = tuple(size for size in wanted if size != 1)
    for sizes in (row, without_ones(row)):
        if _matches(sizes, core):
            remaining = iter(sizes)
            return tuple(1 if size == 1 else next(remaining) for size in wanted)
    for with_channel in ((1, *row), (*row, 1)):
        if len(row) == 2 and _matches(with_channel, wanted):
            return with_channel
    fixed = tuple(size for size in wanted if isinstance(size, int))
    if len(fixed) == len(wanted):
        is_flat = len(without_ones(row)) <= 1 or len(core) == 1
        return fixed if is_flat and math.prod(row) == math.prod(fixed) else None
    # A single column, into an input of open width.
    return (1,) if not row and len(wanted) == 1 else None


def _matches(row: tuple[int, ...], wanted: tuple[Dimension, ...]) -> bool:
    return len(row) == len(wanted) and all(
        size == expected or not isinstance(expected, int)
        for size, expected in zip(row, wanted, strict=True)
    )
