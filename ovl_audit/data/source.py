"""How a file, a folder or an object in memory becomes batches of :class:`Rows`.

1. :func:`open_data` gives a :class:`Source`, which picks a reader for the format (``readers``).
   Text formats declare no types, so theirs are first inferred from every row (``inference``).
2. The reader gives chunks: consecutive rows, with their columns as NumPy or Arrow stored them.
3. ``_Converter`` cuts those to the size of a batch, takes out the labels, and makes each column a
   plain NumPy array (``columns``) of the same type in every batch.
4. :meth:`Source.batches` yields the result, and hashes the data as it passes (``digest``).

Matching a batch with the reference's columns is a later step: :meth:`Schema.align`.
"""

import threading
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import chain, starmap

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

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
from ovl_audit.data.digest import RowDigest, hash_files
from ovl_audit.data.ids import read_ids
from ovl_audit.data.limits import BATCH_BYTES
from ovl_audit.data.names import find, lookalikes
from ovl_audit.data.options import DEFAULT_OPTIONS, ReadOptions
from ovl_audit.data.parsing import without_markers
from ovl_audit.data.readers import as_path, open_reader
from ovl_audit.data.readers.chunks import (
    Chunk,
    ChunkReader,
    errors_named,
    errors_redacted,
    parser_errors,
)
from ovl_audit.data.readers.files import is_text_file
from ovl_audit.data.schema import Field, MismatchError, Schema
from ovl_audit.errors import EmptyDataError, InputError
from ovl_audit.messages import Note, listed, merged, quoted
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


class Source:
    """Opened data. Get one from :func:`open_data`.

    Attributes
    ----------
    name
        The path or the address, or the kind of Python object.
    rows
        The number of rows; None until the pass ends if the format does not say.
    classes
        The sorted class subfolders of a folder of pictures, else empty.
    """

    def __init__(
        self,
        data: object,
        role: str,
        label: str | None,
        options: ReadOptions,
        require_label: bool,
        id_column: str | None,
        not_labels: Collection[str],
    ) -> None:
        self._path = as_path(data)
        self.name = str(self._path or type(data).__name__)
        self._title = f"The {role} data" + (f" ({self.name})" if self._path else "")
        self._data = data
        self._options = options
        self._label = label
        self._require_label = require_label
        self._id_column = id_column
        self._not_labels = not_labels
        self._sha256: str | None = None
        # A text file is typed from all its rows, which waits until the schema may be known.
        self._reader = None if self._path and is_text_file(self._path) else self._open(None)
        self.rows = self._reader.rows if self._reader else None
        self.classes = self._reader.classes if self._reader else ()

    @property
    def notes(self) -> tuple[Note, ...]:
        """What the user should know of how the data was read."""
        notes = self._reader.notes if self._reader else ()
        return merged(replace(note, source=self._title) for note in notes)

    @property
    def day_orders(self) -> set[bool]:
        """Whether the dates read so far had the day first, where they showed it."""
        return self._reader.day_orders if self._reader else set()

    @property
    def repeatable(self) -> bool:
        """Whether :meth:`batches` can be called again."""
        return self._reader is None or self._reader.repeatable

    @property
    def sha256(self) -> str:
        """The hash of the file, the folder or the rows in memory, once they have been read."""
        if self._sha256 is None:
            raise RuntimeError("The hash is known only after a whole pass over batches().")
        return self._sha256

    def batches(self, schema: Schema | None = None, *, hashed: bool = True) -> Iterator[Rows]:
        """Give every row once, in order. The arrays stay valid, and must not be changed.

        With the reference's `schema`, a text file keeps as written the columns that are text
        there, and those that are not used; and text is parsed where it has other values. The
        batches are not otherwise aligned to it. `hashed=False` is for a caller that needs no
        :attr:`sha256`.
        """
        reader = self._reader = self._reader or self._open(schema)
        if schema is not None:
            reader = reader.like(next((field for field in schema.fields if field.shape), None))
        self.rows = reader.rows
        batches = _Converter(
            reader,
            label=self._label,
            require_label=self._require_label,
            markers=self._options.missing_values or (),
            needed=schema or Schema(()),
            id_column=self._id_column,
            not_labels=self._not_labels,
        ).batches()
        rows = 0
        with errors_named(self._title), errors_redacted(self._options, self._label):
            for batch in self._hashing(reader, batches) if hashed else batches:
                rows += len(batch)
                yield batch if schema is None else schema.parse(batch, self._options, reader.locate)
            if not rows:
                raise EmptyDataError("it has no rows.")
        self.rows = rows

    def read_pictures_like(self, field: Field) -> None:
        """Give picture files the channels and depth of this field, where it says what they are."""
        self._reader = self._reader and self._reader.like(field)

    def with_picture_depth(self, schema: Schema) -> Schema:
        """Add to the schema of these rows how their picture files were read, if they had any."""
        read = {field.name: field for field in self._reader.picture_fields} if self._reader else {}
        return replace(schema, fields=tuple(read.get(field.name, field) for field in schema.fields))

    def _hashing(self, reader: ChunkReader, batches: Iterator[Rows]) -> Iterator[Rows]:
        """Pass the batches on, while another thread hashes them or else their files."""
        digest = RowDigest()
        abandoned = threading.Event()
        with ThreadPoolExecutor(1) as background, ExitStack() as on_exit:
            on_exit.callback(abandoned.set)
            of_files = reader.root and background.submit(
                hash_files, reader.root, reader.files, abandoned
            )
            for batch in batches:
                hashing = None if of_files else background.submit(digest.add, batch)
                yield batch
                if hashing:
                    hashing.result()
            with parser_errors():
                self._sha256 = of_files.result() if of_files else digest.hexdigest()

    def _open(self, schema: Schema | None) -> ChunkReader:
        options = self._options
        if schema is not None:
            typed = {field.name for field in schema.fields if field.kind != "text"}
            as_text = (name for name in schema.all_names if name not in typed)
            options = options.model_copy(update={"text_columns": (*options.text_columns, *as_text)})
        with errors_named(self._title), errors_redacted(self._options, self._label):
            return open_reader(self._data, options)


def open_data(
    data: object,
    *,
    role: str,
    label: str | None = None,
    options: ReadOptions = DEFAULT_OPTIONS,
    require_label: bool = False,
    id_column: str | None = None,
    not_labels: Collection[str] = (),
) -> Source:
    """Open a file, a folder or rows in memory.

    Parameters
    ----------
    data
        A path, array, memory map, DataFrame, Arrow table, dict, ``(x, y)`` pair or batch, or an
        iterable of any of those.
    role
        What messages call the data, such as "reference".
    label
        The column with the true classes or targets. It is never among the fields.
    require_label
        Refuse data that has no labels.
    id_column
        A column, or an index, to give in ``Rows.extra`` under this name if the data has it. It is
        among the fields only if the schema that they are read with has it.
    not_labels
        Columns that have another purpose, so that no warning takes one for the labels.

    Examples
    --------
    >>> source = open_data({"age": [31, 58], "Sick": [0.0, 1.0]}, role="current", label="sick")
    >>> next(source.batches())
    Rows(fields={'age': array([31, 58])}, labels=array([0, 1]))
    """
    return Source(data, role, label, options, require_label, id_column, not_labels)


@dataclass
class _Converter:
    """Turns a reader's chunks into batches that all have the same fields and types.

    ``markers`` are the user's spellings of a missing value. A ``needed`` column is never left out.
    """

    reader: ChunkReader
    label: str | None
    require_label: bool
    markers: tuple[str, ...]
    needed: Schema
    id_column: str | None
    not_labels: Collection[str]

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
