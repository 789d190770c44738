"""Carries a batch's fields to a model's inputs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ovl_audit.errors import InputError
from ovl_audit.messages import listed
from ovl_audit.model.casting import cast
from ovl_audit.model.wording import shape_text
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array


@dataclass(frozen=True)
class Feed:
    """The data for one model input.

    Attributes
    ----------
    columns
        The fields that it is made from, in order.
    shape
        One row, as the model takes it.
    batch_axis
        Where the input counts rows. None if it takes a single row with no such axis.
    field
        The name of the data once arranged as one array. None for columns that stay apart.
    field_shape
        The shape of that array's rows. It is `shape`, except for an image that is fed flat.
    """

    name: str
    dtype: str
    columns: tuple[str, ...]
    shape: tuple[int, ...]
    batch_axis: int | None
    field: str | None
    field_shape: tuple[int, ...]

    def arrange(self, batch: Rows) -> dict[str, Array]:
        """Pick this input's fields, and give an array the shape that the model takes."""
        if self.field is None:
            return pick(batch, self.columns)
        if len(self.columns) == 1 or np.ndim(batch.fields.get(self.field, 0)) > 1:
            values = pick(batch, (self.field,))[self.field]
        else:
            columns = pick(batch, self.columns)
            values = np.stack([self._numeric(name, columns) for name in columns], axis=1)
        arrived = values.shape[1:]
        is_flat = arrived == (math.prod(self.shape),)
        if not is_flat and without_ones(arrived) != without_ones(self.field_shape):
            raise InputError(
                f"The model's input {self.name!r} was set up for rows of shape "
                f"{shape_text(self.field_shape)}, but those of {self.field!r} have shape "
                f"{shape_text(arrived)}."
            )
        return {self.field: values.reshape(len(values), *self.field_shape)}

    def rows(self, batch: Rows) -> Array:
        """Give the input's values with the rows on axis 0, in the model's type."""
        fields = self.arrange(batch)
        converted = [self._cast(name, fields) for name in fields]
        values = converted[0] if len(converted) == 1 else np.stack(converted, axis=1)
        return values.reshape(len(values), *self.shape)

    def place(self, rows: Array) -> Array:
        """Move the rows to the axis where the model counts them."""
        if self.batch_axis is None:
            return rows.reshape(self.shape)
        return np.moveaxis(rows, 0, self.batch_axis) if self.batch_axis else rows

    def _numeric(self, name: str, fields: Mapping[str, Array]) -> Array:
        return fields[name] if fields[name].dtype.kind in "biuf" else self._cast(name, fields)

    def _cast(self, name: str, fields: Mapping[str, Array]) -> Array:
        return cast(fields[name], self.dtype, source=f"the data's {name!r}", target=self.name)


def pick(batch: Rows, columns: tuple[str, ...]) -> dict[str, Array]:
    """Select fields in the given order."""
    missing = [name for name in columns if name not in batch.fields]
    if missing:
        raise InputError(
            f"The model needs {listed(missing)}, but the data has only {listed(batch.fields)}."
        )
    return {name: batch.fields[name] for name in columns}


def without_ones(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Drop the axes of length one, which do not affect the order of values."""
    return tuple(size for size in shape if size != 1)
