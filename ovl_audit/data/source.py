"""How a file, a folder or an object in memory becomes batches of :class:`Rows`.

1. :func:`open_data` gives a :class:`Source`, which picks a reader for the format (``readers``).
   Text formats declare no types, so theirs are first inferred from every row (``inference``).
2. The reader gives chunks: consecutive rows, with their columns as NumPy or Arrow stored them.
3. ``Converter`` cuts those to the size of a batch, takes out the labels, and makes each column a
   plain NumPy array (``columns``) of the same type in every batch.
4. :meth:`Source.batches` yields the result, and hashes the data as it passes (``digest``).

Matching a batch with the reference's columns is a later step: :meth:`Schema.align`.
"""

import threading
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace

from ovl_audit.data.categories import Categories
from ovl_audit.data.converter import Converter
from ovl_audit.data.digest import RowDigest, hash_files
from ovl_audit.data.options import DEFAULT_OPTIONS, ReadOptions
from ovl_audit.data.readers import as_path, open_reader
from ovl_audit.data.readers.chunks import (
    ChunkReader,
    errors_named,
    errors_redacted,
    parser_errors,
)
from ovl_audit.data.readers.files import is_text_file
from ovl_audit.data.readers.picture_files import PictureHeader
from ovl_audit.data.schema import Field, Schema
from ovl_audit.errors import EmptyDataError
from ovl_audit.messages import Note, merged
from ovl_audit.rows import Rows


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
    pictures
        The distinct headers of its picture files, if it is known to have any.
    categories
        The levels of the columns that were stored as categories, once a pass has begun.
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
        self.pictures: frozenset[PictureHeader] = (
            self._reader.pictures if self._reader else frozenset()
        )
        self.categories: dict[str, Categories] = {}
        self._picture_field: Field | None = None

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
        batches = Converter(
            reader,
            label=self._label,
            require_label=self._require_label,
            markers=self._options.missing_values or (),
            needed=schema or Schema(()),
            id_column=self._id_column,
            not_labels=self._not_labels,
            categories=self.categories,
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
        self._picture_field = field
        self._reader = self._reader and self._reader.like(field)

    def read_pictures_with(self, options: ReadOptions) -> None:
        """Read picture files by these options, and not by those that it was opened with."""
        if self._reader is not None:
            self._reader = self._reader.with_pictures_read_by(options).like(self._picture_field)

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
