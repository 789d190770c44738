"""Turns batches into the input space: a finite float32 matrix, scaled by the reference."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np
import pandas as pd

from ovl_audit.data.decisions import ColumnDecision, decide_columns
from ovl_audit.data.options import DEFAULT_OPTIONS, ReadOptions
from ovl_audit.encoding.cells import as_columns, as_seconds, is_text
from ovl_audit.encoding.counts import ColumnCounts, ReferenceCounts
from ovl_audit.encoding.novelties import NonFiniteCounts, Novelties
from ovl_audit.encoding.numbers import NumberColumns
from ovl_audit.encoding.strings import CategoryColumn, TextColumn
from ovl_audit.encoding.tensors import MAX_WHOLE, TensorField
from ovl_audit.errors import EmptyDataError, InputError
from ovl_audit.messages import Note, listed, merged, quoted, sentences
from ovl_audit.rows import BARE, Rows
from ovl_audit.spaces import Array, Matrix
from ovl_audit.stored_keys import stored_as

EncoderPart: TypeAlias = NumberColumns | CategoryColumn | TextColumn | TensorField


class NoColumnError(InputError):
    """Every column was left out, as ids and timestamps are."""


@stored_as("columns numbers categories texts tensors non_finite notes decisions")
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
    decisions
        What each column was taken to be, those that were left out too.
    """

    columns: tuple[str, ...]
    numbers: NumberColumns | None
    categories: tuple[CategoryColumn, ...]
    texts: tuple[TextColumn, ...]
    tensors: tuple[TensorField, ...]
    non_finite: NonFiniteCounts
    notes: tuple[Note, ...]
    decisions: tuple[ColumnDecision, ...] = ()

    @classmethod
    def fit(
        cls,
        counted: ReferenceCounts,
        sample: Rows,
        *,
        columns: Sequence[str] | None = None,
        options: ReadOptions = DEFAULT_OPTIONS,
    ) -> Self:
        """Learn from counts over some reference rows, and from a sample of them.

        The fields in ``columns`` are encoded, and by default all but ids and timestamps. The
        option ``column_types`` overrules both.
        """
        if not sample.fields or not len(sample):
            raise EmptyDataError("The reference has no rows. Give it some clean data.")
        names = tuple(dict.fromkeys(sample.fields if columns is None else columns))
        fields = _select(sample, names)
        if not fields.keys() <= counted.columns.keys():
            # The fields were rearranged since the count, as when pixel columns become a picture.
            counted = ReferenceCounts()
            counted.add(sample)
        keep_all = columns is not None or names == (BARE,)
        decided, notes = decide_columns(fields, sample.positions, options, keep_all=keep_all)
        names = tuple(name for name in names if name not in decided or decided[name].compared)
        fields = {name: decided[name].read(v)[0] for name, v in _select(sample, names).items()}
        if not any(values.size for values in fields.values()):
            raise NoColumnError(" ".join(["No column is left to compare.", *sentences(notes)]))

        bare = _is_bare_table(fields)
        seen = {name: _counts(decided[name], values, counted) for name, values in fields.items()}
        numbers = {}
        categories = []
        texts = []
        tensors = []
        for name, values in fields.items():
            kind = decided[name].type
            if bare or _is_number_column(decided[name], values):
                numbers[name] = values
            elif kind == "category":
                categories.append(CategoryColumn.fit(name, seen[name], counted.rows))
            elif is_text(values):
                texts.append(TextColumn.fit(name, values, masks_digits=kind == "text"))
            elif values.size:
                tensors.append(TensorField.fit(name, values))
        counts = {name: (np.ravel(s.missing), np.ravel(s.infinite)) for name, s in seen.items()}
        return cls(
            names,
            NumberColumns.fit(numbers) if numbers else None,
            tuple(categories),
            tuple(texts),
            tuple(tensors),
            NonFiniteCounts.of(counted.rows, counts, bare=bare),
            merged([*notes, *_reduction_notes(categories, tensors)]),
            tuple(decided.values()),
        )

    def refit(self, training: Rows) -> Self:
        """Learn the vocabularies, centres and scales again, from these rows alone.

        Any category that they lack is then "new", so they must take no part in a test. What each
        column is, and what the warnings know of the reference, stay as they were.
        """
        fields, _ = self._read(training)
        numbers = self.numbers and NumberColumns.fit(
            {n: fields[n] for n in self.numbers.fields}, held_out=True
        )
        return replace(
            self,
            numbers=numbers,
            categories=tuple(part.refit(fields[part.field]) for part in self.categories),
            texts=tuple(
                TextColumn.fit(part.field, fields[part.field], masks_digits=part.masks_digits)
                for part in self.texts
            ),
            tensors=tuple(TensorField.fit(part.field, fields[part.field]) for part in self.tensors),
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
        fields, _ = self._read(batch)
        matrix = np.empty((len(batch), self.width), np.float32)
        for part, span in self.parts():
            part.encode(fields, matrix[:, span])
        return matrix

    def novelties(self, batch: Rows) -> Novelties:
        """Count a batch's new categories, and its missing and infinite values."""
        bare = self.numbers is not None and self.numbers.bare
        fields, strays = self._read(batch)
        found = Novelties.of(fields, self.categories, self.non_finite, bare=bare)
        return replace(found, strays=strays)

    def _read(self, batch: Rows) -> tuple[dict[str, Array], dict[str, str]]:
        """Give the columns as the types that were decided, and a stray word of any that has one."""
        fields = _select(batch, self.columns)
        strays = {}
        for column in self.decisions:
            if column.name in fields:
                fields[column.name], stray = column.read(fields[column.name])
                if stray is not None:
                    strays[column.name] = stray
        return fields, strays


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


def _is_number_column(column: ColumnDecision, values: Array) -> bool:
    if values.ndim > 1 or not is_text(values):
        return values.ndim == 1
    if column.type != "timestamp":
        return False
    return bool(np.array_equal(np.isnan(as_seconds(column.name, values)), pd.isna(values)))


def _counts(column: ColumnDecision, values: Array, counted: ReferenceCounts) -> ColumnCounts:
    raw = counted.columns[column.name]
    if column.parser is None and not (values.ndim == 1 and is_text(values)):
        return raw
    return raw.converted(lambda texts: column.read(texts)[0], values, counted.rows)


def _reduction_notes(categories: list[CategoryColumn], tensors: list[TensorField]) -> list[Note]:
    crowded = "Columns have too many categories to list, so new ones are not named"
    pooled = "Very wide inputs were compared by the means of blocks of neighbouring values"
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
