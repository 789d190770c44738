"""What every reader shares: the chunks of rows that it gives, and how it reports bad input."""

import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from lzma import LZMAError
from pathlib import Path
from tokenize import TokenError
from typing import Self

import numpy as np
import pyarrow as pa

from ovl_audit.data.columns import RawColumn
from ovl_audit.data.limits import rows_per_batch
from ovl_audit.data.names import column_names
from ovl_audit.data.options import ReadOptions
from ovl_audit.data.parsing import Parser
from ovl_audit.data.readers.picture_files import PictureHeader
from ovl_audit.data.schema import Field
from ovl_audit.errors import EmptyDataError, InputError
from ovl_audit.messages import Note, without_values
from ovl_audit.spaces import Array

# Parsers report damage in many ways: XML as SyntaxError, a lost archive member as KeyError, an
# unknown compression as NotImplementedError and an encrypted one as RuntimeError.
_DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    LookupError,
    SyntaxError,
    RuntimeError,
    TypeError,
    OverflowError,
    LZMAError,
    TokenError,
    pa.ArrowException,
    zipfile.BadZipFile,
    zlib.error,
)


@dataclass(frozen=True)
class Chunk:
    """Consecutive rows, of any number, before labels are taken out and types made plain.

    Attributes
    ----------
    columns
        In their original types.
    labels
        Those that came apart from the columns, such as `y` or the folder of a picture.
    index
        The columns that name rows and are no features, such as the index of a DataFrame.
    number_parsers
        What reads each column of numbers that a stray word kept as text.
    """

    columns: dict[str, RawColumn]
    labels: RawColumn | None = None
    index: tuple[str, ...] = ()
    number_parsers: dict[str, Parser] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    @classmethod
    def of_arrow(cls, table: pa.Table | pa.RecordBatch) -> Self:
        """View an Arrow table, with each member of a struct as a column."""
        table = pa.table(table)
        stored = (table.schema.pandas_metadata or {}).get("index_columns", ())
        while any(pa.types.is_struct(kind) for kind in table.schema.types):
            table = table.flatten()
        columns = dict(zip(column_names(table.column_names), table.columns, strict=True))
        return cls(columns, index=tuple(name for name in stored if isinstance(name, str)))

    def cut(self) -> Iterator[Self]:
        """Give views of at most one batch each."""
        if not len(self):
            return
        step = rows_per_batch(sum(map(_row_bytes, self.columns.values())))
        if step >= len(self):
            yield self
            return
        for start in range(0, len(self), step):
            rows = slice(start, start + step)
            yield replace(
                self,
                columns={name: column[rows] for name, column in self.columns.items()},
                labels=None if self.labels is None else self.labels[rows],
            )


@dataclass(frozen=True)
class ChunkReader:
    """Opened data.

    Attributes
    ----------
    chunks
        Starts a pass over the rows.
    rows
        Their number, if it is known before the pass.
    files
        The files that are read, in order; none for data in memory.
    root
        The local file or folder that they are, or lie in.
    classes
        The class subfolders of a folder of pictures, sorted.
    chunks_like
        Starts a pass in which pictures get the channels and depth of a field of the reference.
    picture_fields
        Once a pass has begun, the one field that picture files were read as. Else it is empty.
    pictures
        The distinct headers of its picture files, as far as they are known before a pass.
    with_picture_options
        Gives the same data with other options for its picture files, if it may have any.
    repeatable
        Whether a second pass is possible.
    refills
        Whether reading on may overwrite earlier chunks, as when a generator reuses one buffer.
    notes
        What the user should know of how it was read. A pass may add to them.
    locate
        Says where a column of a text file first holds a value, such as "line 7", or gives "".
    day_orders
        True if a date that it converts can only have the day first, and False if one only the
        month. A pass may add to them.
    """

    chunks: Callable[[], Iterator[Chunk]]
    rows: int | None = None
    files: tuple[Path, ...] = ()
    root: Path | None = None
    classes: tuple[str, ...] = ()
    chunks_like: Callable[[Field], Iterator[Chunk]] | None = None
    picture_fields: list[Field] = field(default_factory=list)
    pictures: frozenset[PictureHeader] = frozenset()
    with_picture_options: "Callable[[ReadOptions], ChunkReader] | None" = None
    repeatable: bool = True
    refills: bool = False
    notes: list[Note] = field(default_factory=list)
    locate: Callable[[str, str], str] = lambda name, value: ""
    day_orders: set[bool] = field(default_factory=set)

    def like(self, reference: Field | None) -> Self:
        """Give a reader whose pictures, if it has any, match a field of the reference."""
        if reference is None or self.chunks_like is None:
            return self
        return replace(self, chunks=partial(self.chunks_like, reference))

    def with_pictures_read_by(self, options: ReadOptions) -> Self:
        """Give a reader that follows these options for its picture files, if it has any."""
        if self.with_picture_options is None:
            return self
        other = self.with_picture_options(options)
        return replace(self, chunks=other.chunks, chunks_like=other.chunks_like)

    def batches(self) -> Iterator[Chunk]:
        """Start a pass in which no chunk is larger than one batch."""
        return (part for whole in self.chunks() for part in whole.cut())


@contextmanager
def parser_errors() -> Iterator[None]:
    """Report a parser's failure as bad input."""
    try:
        yield
    except InputError:
        raise
    except (FileNotFoundError, PermissionError) as error:
        raise InputError(f"it cannot be opened ({error.strerror or error}).") from error
    except _DAMAGE as error:
        reason = _reason(error)
        raise InputError(f"it is damaged, cut short or in another format ({reason}).") from error


@contextmanager
def errors_named(name: str, *, is_part: bool = False) -> Iterator[None]:
    """Start the message of any bad input with the name of its source.

    If that is one part of the data, its being empty does not mean that the data has no rows.
    """
    try:
        yield
    except InputError as error:
        is_empty = isinstance(error, EmptyDataError) and not is_part
        refusal = EmptyDataError if is_empty else InputError
        raise refusal(f"{name}: {error}") from error.__cause__


@contextmanager
def errors_redacted(options: ReadOptions, *names: str | None) -> Iterator[None]:
    """Under ``include_data=False``, hide what an error quotes, but for these names of columns."""
    try:
        yield
    except InputError as error:
        # The options of a whole audit also say whether a message may quote the data.
        if getattr(options, "include_data", True):
            raise
        # A parser's own message may hold a whole line, and so would a traceback that showed it.
        text = str(error)
        if cause := error.__cause__:
            text = text.replace(f"({_reason(cause)})", f"({type(cause).__name__})")
        refusal = EmptyDataError if isinstance(error, EmptyDataError) else InputError
        raise refusal(without_values(text, names)) from None


def _reason(error: BaseException) -> str:
    return ascii(str(error).partition("\n")[0][:200])[1:-1] or type(error).__name__


def _row_bytes(column: RawColumn) -> float:
    if isinstance(column, np.ndarray) and column.dtype == object and column.ndim == 1:
        return _cell_bytes(column)
    # A cell of any type may become a float64 or a pointer.
    return max(8.0, float(column.nbytes) / len(column))


def _cell_bytes(cells: Array) -> int:
    first = next((cell for cell in cells[:100] if isinstance(cell, np.ndarray | list)), None)
    return 8 if first is None else max(8, np.asarray(first, dtype=object).size * 8)
