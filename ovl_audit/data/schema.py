"""The reference's fields, and how other data is brought into line with them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ovl_audit.data.field import Field, Kind
from ovl_audit.data.names import find
from ovl_audit.errors import InputError
from ovl_audit.messages import listed
from ovl_audit.rows import BARE, Rows
from ovl_audit.spaces import Array


@dataclass(frozen=True)
class Schema:
    """The fields that the reference has, in order.

    Attributes
    ----------
    fields
        Those that are used.
    all_names
        Those that it had, by which the columns of a bare array get their names.
    """

    fields: tuple[Field, ...]
    all_names: tuple[str, ...] = ()

    @classmethod
    def of(cls, batch: Rows, *, columns: Sequence[str] | None = None) -> Self:
        """Describe all fields of a batch, or the named ones."""
        names = list(batch.fields) if columns is None else _match(columns, batch)
        return cls(tuple(Field.of(name, batch.fields[name]) for name in names), tuple(batch.fields))

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the fields."""
        return tuple(field.name for field in self.fields)

    def align(self, batch: Rows) -> Rows:
        """Give a batch these fields, in this order, and drop any others.

        Integers stay floats in a batch where some are missing or fractional.
        """
        fields = zip(self.fields, self._select(batch), strict=True)
        return Rows({field.name: field.align(values) for field, values in fields}, batch.labels)

    def _select(self, batch: Rows) -> list[Array]:
        """Match by name or, where one side is a bare array and has no names, by position."""
        arrived = list(batch.fields.values())
        # A frame may have a column named x too.
        is_bare = self.names == (BARE,) and (self.fields[0].shape or len(self.all_names) <= 1)
        if is_bare and not _is_named(self.fields[0], batch):
            return [_joined(batch, self.fields[0])]
        if list(batch.fields) == [BARE] and not is_bare:
            if len(self.fields) == 1 and (self.fields[0].shape or arrived[0][:1].size == 1):
                return arrived
            if arrived[0].ndim > 1 and not any(field.shape for field in self.fields):
                return self._split(arrived[0])
        return [batch.fields[name] for name in _match(self.names, batch)]

    def _split(self, values: Array) -> list[Array]:
        columns = values.reshape(len(values), -1).T
        for names in (self.all_names, self.names):
            if len(names) == len(columns):
                named = dict(zip(names, columns, strict=True))
                return [named[name] for name in self.names]
        raise InputError(
            f"The reference has {len(self.fields)} columns ({listed(self.names)}), but the data is "
            f"an array with {len(columns)} values a row. Pass a table with the same column names."
        )


def _is_named(field: Field, batch: Rows) -> bool:
    name = find(BARE, batch.fields)
    # A frame may have a column x, which is not the whole of a wider array.
    return name is not None and (batch.fields[name].ndim > 1 or not field.shape)


def _match(names: Sequence[str], batch: Rows) -> list[str]:
    others = batch.fields.keys() - set(names)
    found = [name if name in batch.fields else find(name, others) for name in names]
    if absent := [name for name, match in zip(names, found, strict=True) if match is None]:
        raise InputError(
            f"Column {listed(absent)} is missing. The data has {listed(batch.fields)}."
        )
    return [name for name in found if name is not None]


def _joined(batch: Rows, field: Field) -> Array:
    columns = list(batch.fields.values())
    if len(columns) == 1:
        return columns[0]
    width = math.prod(field.shape)
    if len(columns) != width or any(values.ndim > 1 for values in columns):
        raise InputError(
            f"The reference is an array with {width} values a row, but the data has "
            f"{len(columns)} columns: {listed(batch.fields)}. Name the label, or drop the others."
        )
    kind: Kind = "text" if field.kind == "text" else "float"
    aligned = [
        values
        if values.dtype.kind in "biuf" and kind != "text"
        else Field(name, kind).align(values)
        for name, values in batch.fields.items()
    ]
    return np.stack(aligned, axis=1)
