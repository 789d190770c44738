"""Any data, as one pass of batches."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from ovl_audit.data.conversion import Conversion
from ovl_audit.data.digest import RowDigest, hash_files
from ovl_audit.data.failures import naming, parsing
from ovl_audit.data.files import is_text_file
from ovl_audit.data.formats import as_path, open_reader
from ovl_audit.data.options import DEFAULT_OPTIONS, ReadOptions
from ovl_audit.data.piece import Reader
from ovl_audit.data.schema import Schema
from ovl_audit.errors import InputError
from ovl_audit.rows import Rows


class Source:
    """Opened data. Get one from :func:`open_data`.

    Attributes
    ----------
    name
        The path, or the kind of Python object.
    rows
        The number of rows; None until the pass ends if the format does not say.
    classes
        The sorted class subfolders of a folder of pictures, else empty.
    """

    def __init__(
        self, data: object, role: str, label: str | None, options: ReadOptions, require_label: bool
    ) -> None:
        self._path = as_path(data)
        self.name = str(self._path or type(data).__name__)
        self._title = f"The {role} data" + (f" ({self.name})" if self._path else "")
        self._data, self._options = data, options
        self._label, self._require_label = label, require_label
        self._sha256: str | None = None
        # A text file is typed from all its rows, which waits until the schema may be known.
        self._reader = None if self._path and is_text_file(self._path) else self._open(None)
        self.rows = self._reader.rows if self._reader else None
        self.classes = self._reader.classes if self._reader else ()

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know of how the data was read."""
        notes = dict.fromkeys(self._reader.notes if self._reader else ())
        return tuple(f"{self._title}: {note}" for note in notes)

    @property
    def sha256(self) -> str:
        """The hash of the file, the folder or the rows in memory, once they have been read."""
        if self._sha256 is None:
            raise RuntimeError("The hash is known only after a whole pass over batches().")
        return self._sha256

    def batches(self, schema: Schema | None = None, *, hashed: bool = True) -> Iterator[Rows]:
        """Give every row once, in order. The arrays may be views and must not be changed.

        With the reference's `schema`, a text file keeps as written the columns that are text
        there, and those that are not used. The batches are not aligned to it. `hashed=False`
        skips hashing rows in memory, for a caller that identifies the data in its own way.
        """
        reader = self._reader = self._reader or self._open(schema)
        self.rows = reader.rows
        digest, rows, abandoned = RowDigest(), 0, threading.Event()
        with naming(self._title), ThreadPoolExecutor(1) as background, ExitStack() as on_exit:
            on_exit.callback(abandoned.set)
            of_files = self._path and background.submit(
                hash_files, self._path, reader.files, abandoned
            )
            for batch in Conversion(reader, self._label, self._require_label).batches():
                rows += len(batch)
                hashing = None if of_files or not hashed else background.submit(digest.add, batch)
                yield batch
                # A generator may fill the same buffer again, so the hash cannot lag behind.
                if hashing:
                    hashing.result()
            if not rows:
                raise InputError("it has no rows.")
            with parsing():
                self._sha256 = of_files.result() if of_files else digest.hexdigest()
        self.rows = rows

    def _open(self, schema: Schema | None) -> Reader:
        options = self._options
        if schema is not None:
            typed = {field.name for field in schema.fields if field.kind != "text"}
            as_text = (name for name in schema.all_names if name not in typed)
            options = options.model_copy(update={"text_columns": (*options.text_columns, *as_text)})
        with naming(self._title):
            return open_reader(self._data, options)


def open_data(
    data: object,
    *,
    role: str,
    label: str | None = None,
    options: ReadOptions = DEFAULT_OPTIONS,
    require_label: bool = False,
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

    Examples
    --------
    >>> source = open_data({"age": [31, 58], "Sick": [0.0, 1.0]}, role="current", label="sick")
    >>> next(source.batches())
    Rows(fields={'age': array([31, 58])}, labels=array([0, 1]))
    """
    return Source(data, role, label, options, require_label)
