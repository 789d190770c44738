"""Turns a reader's pieces into batches that all have the same fields and kinds."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ovl_audit.data.columns import UnusableColumnError, missing, plain
from ovl_audit.data.field import Field
from ovl_audit.data.labels import first_word, normalise_labels, text_as_numbers
from ovl_audit.data.limits import BATCH_BYTES
from ovl_audit.data.names import find, lookalikes
from ovl_audit.data.piece import Piece, Reader
from ovl_audit.data.schema import Schema
from ovl_audit.errors import InputError
from ovl_audit.messages import listed, quoted
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

_LOOK_AHEAD_BYTES = 2 * BATCH_BYTES
_CLASSES_COMPARED = 10_000
_TWO_LABELS = "left out 'y', because another column was named as the label."


@dataclass
class Conversion:
    """Takes the labels out, leaves out unusable columns, and holds types steady."""

    reader: Reader
    label: str | None
    require_label: bool

    def batches(self) -> Iterator[Rows]:
        """Make one pass."""
        batches = self._plain_batches()
        head, schema = _look_ahead(batches)
        has_labels = bool(head) and head[0].labels is not None
        keep_text: bool | None = None
        classes: set[str] = set()
        for batch in chain(_drain(head), batches):
            if (batch.labels is not None) != has_labels:
                raise InputError("some of its parts have labels and others have none.")
            labels = batch.labels
            if labels is not None:
                if keep_text is None and not missing(labels).all():
                    keep_text = self._has_text_labels(labels)
                labels = _steady_labels(labels, keep_text)
                if keep_text and len(classes) < _CLASSES_COMPARED:
                    classes.update(filter(None, labels))
            yield Rows(self._steady_fields(batch, schema), labels)
        if alike := lookalikes(classes):
            self.reader.notes.append(f"the labels {listed(alike)} count as different classes.")

    def _plain_batches(self) -> Iterator[Rows]:
        left_out: set[str] | None = None
        for piece in (part for whole in self.reader.pieces() for part in whole.cut()):
            label, labels = self._labels(piece)
            skipped = {label, *piece.index, *(left_out or ())}
            fields, unusable = {}, set()
            for name in (name for name in piece.columns if name not in skipped):
                try:
                    fields[name] = plain(piece.columns[name])
                except UnusableColumnError as error:
                    if left_out is not None or len(piece.columns.keys() - skipped) == 1:
                        raise InputError(f"column {quoted(name)} {error}.") from None
                    self.reader.notes.append(f"left out column {quoted(name)}, which {error}.")
                    unusable.add(name)
            if not any(values.size for values in fields.values()):
                raise InputError("it has no columns to compare.")
            if left_out is None:
                left_out = unusable
                self._note_hidden_labels(fields, labels)
            yield Rows(fields, labels)

    def _note_hidden_labels(self, fields: dict[str, Array], labels: Array | None) -> None:
        """Point out what may be labels stored beside an array, under another key than y."""
        columns = [name for name, values in fields.items() if values.ndim == 1]
        if labels is None and len(columns) == 1 and len(fields) == 2:
            self.reader.notes.append(
                f"{quoted(columns[0])} was read as an input. If it holds the labels, set label."
            )

    def _labels(self, piece: Piece) -> tuple[str | None, Array | None]:
        name = None if self.label is None else find(str(self.label), piece.columns)
        column = piece.labels if name is None else piece.columns[name]
        if name is not None and piece.labels is not None and _TWO_LABELS not in self.reader.notes:
            self.reader.notes.append(_TWO_LABELS)
        if column is None and self.require_label:
            wanted = "labels" if self.label is None else f"label column {quoted(self.label)}"
            raise InputError(f"it has no {wanted}. Its columns are {listed(piece.columns)}.")
        try:
            return name, None if column is None else plain(column)
        except UnusableColumnError as error:
            raise InputError(f"the label column {error}.") from None

    def _has_text_labels(self, first: Array) -> bool:
        """Whether any label is a word. If the first ones are digits, only a full pass can tell."""
        if first.dtype != object:
            return False
        rest = self.reader.pieces() if self.reader.repeatable else ()
        every = chain([first], (self._labels(piece)[1] for piece in rest))
        return any(
            labels is not None
            and labels.dtype == object
            and text_as_numbers(labels.ravel()) is None
            for labels in every
        )

    def _steady_fields(self, batch: Rows, schema: Schema) -> dict[str, Array]:
        try:
            fields = schema.align(batch).fields
        except InputError as error:
            message = str(error).replace("in the reference", "in the first rows")
            raise InputError(f"its parts differ. {message}") from None
        if len(batch.fields) > len(fields):
            extra = listed(name for name in batch.fields if find(name, fields) is None)
            self.reader.notes.append(f"left out {extra}, which the first rows lack.")
        for field in schema.fields:
            values = batch.fields.get(field.name) if field.kind == "empty" else None
            if values is not None and values.dtype.kind in "OM" and not missing(values).all():
                self.reader.notes.append(
                    f"column {quoted(field.name)} starts empty and has no declared type, so only "
                    "whether it has a value is compared."
                )
        return fields


def _look_ahead(batches: Iterator[Rows]) -> tuple[list[Rows], Schema]:
    """Read on, within a bound, until every column has shown a value and so its kind."""
    head: list[Rows] = []
    fields: dict[str, Field] = {}
    size = 0
    for batch in batches:
        for name, values in batch.fields.items():
            if not head or (name in fields and fields[name].kind == "empty"):
                fields[name] = Field.of(name, values)
        size += batch.nbytes
        if size > _LOOK_AHEAD_BYTES or all(field.kind != "empty" for field in fields.values()):
            head.append(batch)
            break
        # A copy, since a generator may fill the same buffer again.
        head.append(batch.take(np.arange(len(batch))))
    return head, Schema(tuple(fields.values()))


def _drain(batches: list[Rows]) -> Iterator[Rows]:
    while batches:
        yield batches.pop(0)


def _steady_labels(values: Array, keep_text: bool | None) -> Array:
    labels = normalise_labels(values, keep_text=keep_text is not False)
    if keep_text:
        return Field("label", "text").align(labels)
    if keep_text is not None and labels.dtype == object:
        word = first_word(labels)
        raise InputError(f"its first labels are numbers, but a later one is {quoted(word)}.")
    return labels
