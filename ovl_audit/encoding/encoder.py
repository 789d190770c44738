"""Turns batches into the input space: a finite float32 matrix, scaled by the reference."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
import pandas as pd

from ovl_audit.encoding.cells import as_columns, as_seconds, is_text
from ovl_audit.encoding.counts import ReferenceCounts, Role, role_of
from ovl_audit.encoding.novelties import NonFiniteCounts, Novelties
from ovl_audit.encoding.numbers import NumberColumns
from ovl_audit.encoding.strings import CategoryColumn, TextColumn
from ovl_audit.encoding.tensors import MAX_WHOLE, TensorField
from ovl_audit.errors import InputError
from ovl_audit.messages import Note, listed, merged, quoted, sentences
from ovl_audit.rows import BARE, Rows
from ovl_audit.spaces import Array, Matrix

EncoderPart: TypeAlias = NumberColumns | CategoryColumn | TextColumn | TensorField

_LEFT_OUT: dict[Role, str] = {"id": "ids", "free text": "free text", "timestamp": "timestamps"}


@dataclass(frozen=True)
class Encoder:
    """A fixed map of rows, learned from the reference. No row depends on its batch.

    No fixed map can lower the overlap of two distributions, so a bound on the encoded rows also
    bounds the originals.

    Attributes
    ----------
    columns
        The fields that are read.
    numbers, categories, texts, tensors
        The parts of the matrix, from left to right.
    non_finite
        The reference's missing and infinite values.
    notes
        What was left out or reduced.
    """

    columns: tuple[str, ...]
    numbers: NumberColumns | None
    categories: tuple[CategoryColumn, ...]
    texts: tuple[TextColumn, ...]
    tensors: tuple[TensorField, ...]
    non_finite: NonFiniteCounts
    notes: tuple[Note, ...]

    @classmethod
    def fit(
        cls, counted: ReferenceCounts, sample: Rows, *, columns: Sequence[str] | None = None
    ) -> Self:
        """Learn from counts over all reference rows, and from a sample of them.

        Exactly the fields in ``columns`` are encoded. By default all are, except ids, free text
        and timestamps.
        """
        if not sample.fields or not len(sample):
            raise InputError("The reference has no rows. Give it some clean data.")
        names = tuple(dict.fromkeys(sample.fields if columns is None else columns))
        fields = _select(sample, names)
        if not fields.keys() <= counted.columns.keys():
            # The fields were rearranged since the count, as when pixel columns become a picture.
            counted = ReferenceCounts()
            counted.add(sample)
        roles = {name: role_of(name, v, counted.columns[name]) for name, v in fields.items()}
        notes: list[Note] = []
        if columns is None and names != (BARE,):
            names = tuple(name for name in names if roles.get(name, "feature") == "feature")
            notes = _left_out_notes(roles)
            fields = _select(sample, names)
        if not any(values.size for values in fields.values()):
            raise InputError(" ".join(["No column is left to compare.", *sentences(notes)]))

        bare = _is_bare_table(fields)
        numbers, categories, texts, tensors = {}, [], [], []
        for name, values in fields.items():
            if bare or _is_number_column(name, values, roles[name]):
                numbers[name] = values
            elif is_text(values) and values.ndim == 1 and roles[name] == "feature":
                categories.append(CategoryColumn.fit(name, counted.columns[name], counted.rows))
            elif is_text(values):
                texts.append(TextColumn.fit(name, values))
            elif values.size:
                tensors.append(TensorField.fit(name, values))
        seen = {name: counted.columns[name] for name in fields}
        counts = {name: (np.ravel(s.missing), np.ravel(s.infinite)) for name, s in seen.items()}
        return cls(
            names,
            NumberColumns.fit(numbers) if numbers else None,
            tuple(categories),
            tuple(texts),
            tuple(tensors),
            NonFiniteCounts.of(counted.rows, counts, bare=bare),
            merged([*notes, *_reduction_notes(categories, tensors)]),
        )

    @property
    def width(self) -> int:
        """The number of matrix columns."""
        return sum(part.width for part, _ in self.parts())

    def parts(self) -> Iterator[tuple[EncoderPart, slice]]:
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
        return Novelties.of(
            _select(batch, self.columns), self.categories, self.non_finite, bare=bare
        )


def _select(batch: Rows, names: Sequence[str]) -> dict[str, Array]:
    if absent := [name for name in names if name not in batch.fields]:
        raise InputError(
            f"Column {listed(absent)} is missing. The data has {listed(batch.fields)}."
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


def _left_out_notes(roles: Mapping[str, Role]) -> list[Note]:
    return [
        Note(
            "not_a_feature",
            f"Left out of the comparison as {kind}, which differ between any two batches",
            (quoted(name),),
            advice="Name a column in the option `columns` to keep it.",
        )
        for role, kind in _LEFT_OUT.items()
        for name in roles
        if roles[name] == role
    ]


def _reduction_notes(categories: list[CategoryColumn], tensors: list[TensorField]) -> list[Note]:
    crowded = "Columns have too many categories to list, so new ones are not named"
    pooled = "In the input space, wide rows are compared by the means of blocks"
    blocks = [
        f"{quoted(tensor.field)} (rows of shape {tensor.shape}, blocks of shape {tensor.block})"
        for tensor in tensors
        if max(tensor.block) > 1
    ]
    return [
        *(
            Note("many_categories", crowded, (quoted(c.field),))
            for c in categories
            if not c.complete
        ),
        *(Note("pooled_input", pooled, (subject,), severity="info") for subject in blocks),
    ]
