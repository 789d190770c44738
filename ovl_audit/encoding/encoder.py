"""Turns batches into the input space: a finite float32 matrix, scaled by the reference."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
import pandas as pd

from ovl_audit.encoding.categories import CategoryColumn
from ovl_audit.encoding.cells import as_columns, as_seconds, is_text
from ovl_audit.encoding.novelties import Gaps, Novelties
from ovl_audit.encoding.numbers import NumberColumns
from ovl_audit.encoding.pooling import MAX_WHOLE
from ovl_audit.encoding.roles import Role, role_of
from ovl_audit.encoding.survey import Survey
from ovl_audit.encoding.tensors import TensorField
from ovl_audit.encoding.text import TextColumn
from ovl_audit.errors import InputError
from ovl_audit.messages import listed
from ovl_audit.rows import BARE, Rows
from ovl_audit.spaces import Array, Matrix

Part: TypeAlias = NumberColumns | CategoryColumn | TextColumn | TensorField

_NAMED = 20
_LEFT_OUT: dict[Role, str] = {"id": "ids", "free text": "free text", "timestamp": "timestamps"}


@dataclass(frozen=True)
class Encoder:
    """A fixed map of rows, learned from the reference. A row's image never depends on its batch.

    No fixed map can lower the overlap of two distributions, so a bound on the encoded rows also
    bounds the originals.

    Attributes
    ----------
    columns
        The fields that are read.
    numbers, categories, texts, tensors
        The parts of the matrix, from left to right.
    gaps
        The reference's missing and infinite values.
    notes
        What was left out or reduced.
    """

    columns: tuple[str, ...]
    numbers: NumberColumns | None
    categories: tuple[CategoryColumn, ...]
    texts: tuple[TextColumn, ...]
    tensors: tuple[TensorField, ...]
    gaps: Gaps
    notes: tuple[str, ...]

    @classmethod
    def fit(cls, survey: Survey, sample: Rows, *, columns: Sequence[str] | None = None) -> Self:
        """Learn from a survey of all reference rows and a sample of them.

        Exactly the fields in ``columns`` are encoded. By default all are, except ids, free text
        and timestamps.
        """
        if not sample.fields or not len(sample):
            raise InputError("The reference has no rows. Give it some clean data.")
        names = tuple(dict.fromkeys(sample.fields if columns is None else columns))
        fields = _select(sample, names)
        if not fields.keys() <= survey.columns.keys():
            # The fields were rearranged after the survey, as when pixel columns become a picture.
            survey = Survey()
            survey.add(sample)
        roles = {name: role_of(name, v, survey.columns[name]) for name, v in fields.items()}
        notes: list[str] = []
        if columns is None and names != (BARE,):
            names = tuple(name for name in names if roles.get(name, "feature") == "feature")
            notes = _left_out_notes(roles)
            fields = _select(sample, names)
        if not any(values.size for values in fields.values()):
            raise InputError(" ".join(["No column is left to compare.", *notes]))

        bare = _is_bare_table(fields)
        numbers, categories, texts, tensors = {}, [], [], []
        for name, values in fields.items():
            if bare or _is_number_column(name, values, roles[name]):
                numbers[name] = values
            elif is_text(values) and values.ndim == 1 and roles[name] == "feature":
                categories.append(CategoryColumn.fit(name, survey.columns[name], survey.rows))
            elif is_text(values):
                texts.append(TextColumn.fit(name, values))
            elif values.size:
                tensors.append(TensorField.fit(name, values))
        seen = {name: survey.columns[name] for name in fields}
        counts = {name: (np.ravel(s.missing), np.ravel(s.infinite)) for name, s in seen.items()}
        return cls(
            names,
            NumberColumns.fit(numbers) if numbers else None,
            tuple(categories),
            tuple(texts),
            tuple(tensors),
            Gaps.of(survey.rows, counts, bare=bare),
            (*notes, *_reduction_notes(categories, tensors)),
        )

    @property
    def width(self) -> int:
        """The number of matrix columns."""
        return sum(part.width for part, _ in self.parts())

    @property
    def sources(self) -> tuple[str, ...]:
        """The name of the field behind each matrix column."""
        return tuple(source for part, _ in self.parts() for source in part.sources)

    def parts(self) -> Iterator[tuple[Part, slice]]:
        """Give each part with the matrix columns that it fills."""
        start = 0
        for part in (self.numbers, *self.categories, *self.texts, *self.tensors):
            if part is not None:
                yield part, slice(start, start + part.width)
                start += part.width

    def encode(self, batch: Rows) -> Matrix:
        """Encode every row, whatever it holds."""
        fields = _select(batch, self.columns)
        matrix = np.empty((len(batch), self.width), np.float32)
        for part, span in self.parts():
            part.encode(fields, matrix[:, span])
        return matrix

    def novelties(self, batch: Rows) -> Novelties:
        """Count a batch's new categories, and its missing and infinite values."""
        bare = self.numbers is not None and self.numbers.bare
        return Novelties.of(_select(batch, self.columns), self.categories, self.gaps, bare=bare)


def _select(batch: Rows, names: Sequence[str]) -> dict[str, Array]:
    if absent := [name for name in names if name not in batch.fields]:
        raise InputError(
            f"Column {listed(absent, _NAMED)} is missing. "
            f"The data has {listed(batch.fields, _NAMED)}."
        )
    return as_columns({name: batch.fields[name] for name in names})


def _is_bare_table(fields: Mapping[str, Array]) -> bool:
    if list(fields) != [BARE]:
        return False
    values = fields[BARE]
    return values.ndim == 2 and values.shape[1] <= MAX_WHOLE and not is_text(values)


def _is_number_column(name: str, values: Array, role: Role) -> bool:
    if values.ndim > 1 or not is_text(values):
        return values.ndim == 1
    if role != "timestamp":
        return False
    return bool(np.array_equal(np.isnan(as_seconds(name, values)), pd.isna(values)))


def _left_out_notes(roles: Mapping[str, Role]) -> list[str]:
    found = {
        kind: [name for name in roles if roles[name] == role] for role, kind in _LEFT_OUT.items()
    }
    return [
        f"Left out of the comparison as {kind}, which differ between any two batches: "
        f"{listed(names, _NAMED)}. Name a column in the option `columns` to keep it."
        for kind, names in found.items()
        if names
    ]


def _reduction_notes(categories: list[CategoryColumn], tensors: list[TensorField]) -> list[str]:
    crowded = [
        f"Column {column.field!r} has too many categories to list, so new ones are not named."
        for column in categories
        if not column.complete
    ]
    pooled = [
        f"In the input space, {tensor.field!r} (rows of shape {tensor.shape}) is compared by the "
        f"means of blocks of shape {tensor.block}."
        for tensor in tensors
        if max(tensor.block) > 1
    ]
    return crowded + pooled
