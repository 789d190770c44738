"""The columns that the options ``segments``, ``id_column`` and ``weight_column`` name.

They stay with their rows through an audit, whether or not the model reads them.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa

from ovl_audit.classes import as_numbers
from ovl_audit.data.columns import missing
from ovl_audit.data.names import find
from ovl_audit.data.schema import Field, Schema
from ovl_audit.errors import InputError
from ovl_audit.messages import listed, quoted
from ovl_audit.reference import Reference
from ovl_audit.rows import BARE, Rows
from ovl_audit.settings import Settings
from ovl_audit.spaces import Array

#: The column of ids in the tables that pass between the stages of an audit.
IDS = "id"


def named_column(name: str, rows: Rows, *, role: str, purpose: str) -> str:
    """Find the column that an option names, or say that the data has none for this purpose."""
    found = find(name, rows.fields)
    if found is None or rows.fields[found].ndim != 1:
        raise InputError(
            f"The {role} has no column {quoted(name)} {purpose}. Its columns are "
            f"{listed(rows.fields)}. If it is a frame's index, use reset_index() first."
        )
    return found


def segment_column(name: str, rows: Rows, *, role: str) -> str:
    """Find a column that the option ``segments`` names."""
    return named_column(name, rows, role=role, purpose="to take segments from")


def weight_column(name: str, rows: Rows, *, role: str) -> str:
    """Find the column that the option ``weight_column`` names."""
    return named_column(name, rows, role=role, purpose="to take weights from")


def read_weights(name: str | None, rows: Rows, *, role: str) -> Array | None:
    """Give the rows' weights, if a column of them is named."""
    if name is None:
        return None
    values = rows.fields[weight_column(name, rows, role=role)]
    weights = as_numbers(values)
    is_bad = ~np.isfinite(weights) | (weights < 0) | (values.dtype.kind == "M")
    if is_bad.any():
        row = is_bad.argmax() if rows.positions is None else rows.positions[is_bad].min()
        raise InputError(
            f"The {role} has no usable weight in row {row:,} of the column {quoted(name)}. Each "
            "weight must be a number, 0 or more."
        )
    return weights


def reference_segments(rows: Rows, settings: Settings) -> dict[str, Array]:
    """Give the segment columns of some reference rows, whose types the current data's will take."""
    segments = {}
    for name in settings.segments:
        values = _widened(rows.fields[segment_column(name, rows, role="reference")])
        declared = settings.column_types.get(find(name, settings.column_types) or name)
        is_text = declared in ("category", "text") and values.dtype.kind in "iuf"
        segments[name] = Field(name, "text").align(values) if is_text else values
    return segments


@dataclass(frozen=True)
class ExtraColumns:
    """Takes the extra columns from the current data.

    Attributes
    ----------
    features
        The reference's fields that the model is fed or that are compared.
    segments
        The type of each segment column: the reference's, so that equal values compare equal in
        any file format, or text if the reference kept no such column.
    """

    features: Schema
    segments: tuple[Field, ...]
    id_column: str | None
    weight_column: str | None = None

    @classmethod
    def of(cls, reference: Reference, settings: Settings) -> Self:
        """Prepare for the options of one audit, which may differ from those of the fit."""
        known = Rows(reference.raw.fields | reference.sample.extra)
        segments = tuple(_segment_field(name, known) for name in settings.segments)
        return cls(reference.pipeline.schema, segments, settings.id_column, settings.weight_column)

    @property
    def schema(self) -> Schema:
        """What to read the current data with."""
        features = self.features
        others = (field for field in self._carried if find(field.name, features.names) is None)
        return replace(features, fields=(*features.fields, *others))

    def take(self, batch: Rows) -> Rows:
        """Fill in a batch's ``extra`` and ``weights``, and drop the fields that are no features."""
        if self.id_column is not None and self.id_column not in batch.extra:
            raise InputError(
                f"The current data has no id column {quoted(self.id_column)}, only "
                f"{listed(batch.fields)}."
            )
        if not self._carried:
            return batch
        extra = dict(batch.extra)
        for field in self.segments:
            name = segment_column(field.name, batch, role="current data")
            extra[field.name] = field.align(_widened(batch.fields[name]))
        weights = read_weights(self.weight_column, batch, role="current data")
        return replace(self.without_segments(batch), extra=extra, weights=weights)

    def without_segments(self, batch: Rows) -> Rows:
        """Drop segments and weights that are no features, since arrays are matched by position."""
        if not self._carried or self._fills_array(batch):
            return batch
        unread = (f.name for f in self._carried if find(f.name, self.features.names) is None)
        dropped = {find(name, batch.fields) for name in unread}
        return batch.select([name for name in batch.fields if name not in dropped])

    def ids(self, rows: Rows) -> pa.Array | None:
        """Give the ids of a batch that :meth:`take` gave, if there is an id column."""
        return None if self.id_column is None else pa.array(rows.extra[self.id_column])

    def has_integer_ids(self, rows: Rows) -> bool:
        """Tell whether a batch has ids, none of which is text."""
        if self.id_column is None:
            return False
        ids = rows.extra[self.id_column]
        return ids.dtype != object or not any(isinstance(value, str) for value in ids)

    @property
    def _carried(self) -> tuple[Field, ...]:
        name = self.weight_column
        if name is None or find(name, [field.name for field in self.segments]):
            return self.segments
        return (*self.segments, Field(name, "float"))

    def _fills_array(self, batch: Rows) -> bool:
        """Tell whether the reference is an array that takes every column of a table."""
        columns = batch.fields.values()
        if self.features.names != (BARE,) or any(values.ndim > 1 for values in columns):
            return False
        return len(columns) == math.prod(self.features.fields[0].shape)


def _segment_field(name: str, known: Rows) -> Field:
    found = find(name, known.fields)
    if found is None or known.fields[found].ndim != 1 or missing(known.fields[found]).all():
        return Field(name, "text")
    (field,) = Schema.of(known, columns=[found]).fields
    return replace(field, name=name)


def _widened(values: Array) -> Array:
    """Give short floats the value that a text file would, so that 0.1 equals 0.1."""
    if values.dtype.kind != "f" or values.dtype.itemsize >= 8:
        return values
    distinct, codes = np.unique(values, return_inverse=True)
    return np.asarray(distinct.astype(str).astype(np.float64)[codes])
