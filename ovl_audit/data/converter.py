"""Turns a reader's chunks into batches of plain arrays, with the same types in every batch."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import chain, starmap

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ovl_audit.data.categories import Categories, categories_in
from ovl_audit.data.columns import (
    RawColumn,
    SeveralTargetsError,
    UnusableColumnError,
    first_word,
    missing,
    normalise_labels,
    plain,
    spellings_matter,
)
from ovl_audit.data.ids import read_ids
from ovl_audit.data.limits import BATCH_BYTES
from ovl_audit.data.names import find, lookalikes
from ovl_audit.data.parsing import without_markers
from ovl_audit.data.readers.chunks import (
    Chunk,
    ChunkReader,
)
from ovl_audit.data.schema import Field, MismatchError, Schema
from ovl_audit.errors import InputError
from ovl_audit.messages import Note, listed, quoted
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

# Both bound memory: the rows held while a column is still empty, and the distinct labels kept.
_LOOK_AHEAD_BYTES = 2 * BATCH_BYTES
_CLASSES_COMPARED = 10_000
_SEVERAL_TARGETS = Note(
    "several_targets",
    "left out the labels, which have several targets a row and are not one-hot",
    advice="Drift is tested as usual, but performance needs one target a row.",
)


@dataclass
class Converter:
    """Turns a reader's chunks into batches that all have the same fields and types.

    ``markers`` are the user's spellings of a missing value. A ``needed`` column is never left out.
    ``categories`` is filled in from the first chunk.
    """

    reader: ChunkReader
    label: str | None
    require_label: bool
    markers: tuple[str, ...]
    needed: Schema
    id_column: str | None
    not_labels: Collection[str]
    categories: dict[str, Categories]

    def batches(self) -> Iterator[Rows]:
        """Make one pass, in which the first rows decide the types of the rest."""
        batches = self._plain_batches()
        head, first = _look_ahead(batches)
        schema = Schema(tuple(starmap(Field.of, first.items())))
        types = _types(first)
        has_labels = bool(head) and head[0].labels is not None
        drops_labels = bool(head) and self._has_several_targets(head[0].labels)
        keep_text: bool | None = None
        classes: set[str] = set()
        del first  # It would keep the first batch in memory.
        for batch in chain(_drain(head), batches):
            if (batch.labels is not None) != has_labels:
                raise InputError("some of its parts have labels and others have none.")
            labels = None if drops_labels else batch.labels
            if labels is not None:
                if keep_text is None and not missing(labels).all():
                    keep_text = self._has_text_labels(labels)
                labels = _aligned_labels(labels, keep_text)
                if keep_text and len(classes) < _CLASSES_COMPARED:
                    classes.update(filter(None, labels))
            # Most data has one set of types throughout, and needs no aligning with itself.
            is_same = _types(batch.fields) == types
            fields = batch.fields if is_same else self._aligned_fields(batch, schema)
            yield Rows(fields, labels, extra=batch.extra)
        if alike := tuple(map(quoted, lookalikes(classes))):
            text = "labels that differ only in case or spacing count as different classes"
            self._note(Note("similar_labels", text, values=alike))

    def _plain_batches(self) -> Iterator[Rows]:
        """Take out the labels and the ids, and leave out the columns that cannot be compared."""
        left_out: set[str] | None = None
        needed = self.needed.names
        for chunk in self.reader.batches():
            label, labels = self._labels(chunk)
            skipped = {label, *chunk.index, *(left_out or ())}
            extra = {}
            if self.id_column and (ids := find(self.id_column, chunk.columns)):
                extra[self.id_column] = read_ids(ids, chunk.columns[ids])
                if find(ids, needed) is None:
                    skipped.add(ids)
            fields = {}
            unusable = set()
            for name in (name for name in chunk.columns if name not in skipped):
                try:
                    fields[name] = self._plain(self._with_words(name, chunk.columns[name]))
                except UnusableColumnError as error:
                    is_only = len(chunk.columns.keys() - skipped) == 1
                    if left_out is not None or is_only or find(name, needed):
                        raise InputError(f"column {quoted(name)} {error}.") from None
                    text = f"left out each column that {error}"
                    self._note(Note("unusable_column", text, (quoted(name),)))
                    unusable.add(name)
            if not any(values.size for values in fields.values()):
                raise InputError("it has no columns to compare.")
            if left_out is None:
                left_out = unusable
                self.categories.update(categories_in({n: chunk.columns[n] for n in fields}))
                self._note_hidden_labels(fields, labels)
            batch = Rows(fields, labels, extra=extra)
            yield batch.take(np.arange(len(batch))) if self.reader.refills else batch

    def _with_words(self, name: str, column: RawColumn) -> RawColumn:
        """Spell booleans that are needed as text, before a missing one makes them numbers."""
        if type(column) is np.ndarray:
            is_boolean = column.dtype == bool and column.ndim == 1
        else:
            is_boolean = getattr(column, "type", None) == pa.bool_()
        if not is_boolean:
            return column
        texts = {field.name: field for field in self.needed.fields if field.kind == "text"}
        if (found := find(name, texts)) is None:
            return column
        false, true = texts[found].truths
        return pc.if_else(column, true, false)

    def _plain(self, column: RawColumn) -> Array:
        return without_markers(plain(column), self.markers) if self.markers else plain(column)

    def _has_several_targets(self, labels: Array | None) -> bool:
        try:
            if labels is not None and labels.ndim > 1:
                normalise_labels(labels)
        except SeveralTargetsError:
            self._note(_SEVERAL_TARGETS)
            return True
        return False

    def _note(self, note: Note) -> None:
        if note not in self.reader.notes:
            self.reader.notes.append(note)

    def _note_hidden_labels(self, fields: dict[str, Array], labels: Array | None) -> None:
        """Point out what may be labels stored beside an array, under another key than y."""
        columns = [name for name, values in fields.items() if values.ndim == 1]
        is_alone = len(columns) == 1 and len(fields) == 2
        if labels is None and is_alone and find(columns[0], self.not_labels) is None:
            text = f"{quoted(columns[0])} was read as an input"
            self._note(Note("possible_labels", text, advice="If it holds the labels, set label."))

    def _labels(self, chunk: Chunk) -> tuple[str | None, Array | None]:
        name = None if self.label is None else find(str(self.label), chunk.columns)
        column = chunk.labels if name is None else chunk.columns[name]
        if name is not None and chunk.labels is not None:
            self._note(Note("two_labels", "left out 'y', as another column was named as the label"))
        if column is None and self.require_label:
            wanted = "labels" if self.label is None else f"label column {quoted(self.label)}"
            raise InputError(f"it has no {wanted}. Its columns are {listed(chunk.columns)}.")
        try:
            labels = None if column is None else self._plain(column)
        except UnusableColumnError as error:
            if column is None or not _holds_lists(column):
                raise InputError(f"the label column {error}.") from None
            self._note(_SEVERAL_TARGETS)
            return name, None
        if labels is not None and labels.dtype == object and name in chunk.number_parsers:
            # Or else one stray word would make every target such as 1,200 unreadable too.
            labels = chunk.number_parsers[name].respell(labels)
        return name, labels

    def _has_text_labels(self, first: Array) -> bool:
        """Whether the labels stay text. If the first ones are digits, only a full pass can tell."""
        if first.dtype != object:
            return False
        rest = self.reader.chunks() if self.reader.repeatable else ()
        every = chain([first], (self._labels(chunk)[1] for chunk in rest))
        return any(
            labels is not None and labels.dtype == object and spellings_matter(labels.ravel())
            for labels in every
        )

    def _aligned_fields(self, batch: Rows, schema: Schema) -> dict[str, Array]:
        try:
            fields = schema.align(batch).fields
        except MismatchError as error:
            raise InputError(f"its parts differ. {error.describe('the first rows')}") from None
        except InputError as error:
            raise InputError(f"its parts differ. {error}") from None
        if len(batch.fields) > len(fields):
            extra = tuple(quoted(name) for name in batch.fields if find(name, fields) is None)
            self._note(Note("late_columns", "left out columns that the first rows lack", extra))
        for field in schema.fields:
            values = batch.fields.get(field.name) if field.kind == "empty" else None
            if values is not None and values.dtype.kind in "OM" and not missing(values).all():
                text = "columns start empty and have no declared type"
                advice = "Only whether they have a value is compared."
                self._note(Note("untyped_column", text, (quoted(field.name),), advice=advice))
        return fields


def _holds_lists(column: RawColumn) -> bool:
    """Tell whether cells hold several values each, as the tags of a multi-label task do."""
    cells = column if isinstance(column, np.ndarray) else column.to_pylist()
    return any(isinstance(cell, list | tuple | set | frozenset | np.ndarray) for cell in cells)


def _look_ahead(batches: Iterator[Rows]) -> tuple[list[Rows], dict[str, Array]]:
    """Read on, within a bound, until every column has shown a value and so its type.

    Gives the batches that were read, and each column from the first of them where it has a value.
    """
    head: list[Rows] = []
    first: dict[str, Array] = {}
    empty: set[str] = set()
    size = 0
    for batch in batches:
        shown = {name: v for name, v in batch.fields.items() if not head or name in empty}
        empty -= shown.keys()
        empty |= {name for name, v in shown.items() if Field.of(name, v).kind == "empty"}
        size += batch.nbytes
        head.append(batch)
        first |= shown
        if size > _LOOK_AHEAD_BYTES or not empty:
            break
    return head, first


def _types(fields: dict[str, Array]) -> list[tuple[str, object, tuple[int, ...]]]:
    return [(name, values.dtype, values.shape[1:]) for name, values in fields.items()]


def _drain(batches: list[Rows]) -> Iterator[Rows]:
    while batches:
        yield batches.pop(0)


def _aligned_labels(values: Array, keep_text: bool | None) -> Array:
    labels = normalise_labels(values, keep_text=keep_text is not False)
    if keep_text:
        return Field("label", "text").align(labels)
    if keep_text is not None and labels.dtype == object:
        word = first_word(labels)
        raise InputError(f"its first labels are numbers, but a later one is {quoted(word)}.")
    return labels
