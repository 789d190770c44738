"""Turns a batch into a model's input tensors.

A batch is first arranged (fields picked and reshaped), which is also how the input space sees it.
It is then tokenized or cast, padded and split into runs.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from ovl_audit.data.inference import parse_numbers
from ovl_audit.data.options import DEFAULT_OPTIONS
from ovl_audit.errors import InputError
from ovl_audit.messages import listed, spelling
from ovl_audit.model.inputs.signature import shape_text, without_ones
from ovl_audit.model.inputs.tokenizer import Encoded, Tokenizer
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array
from ovl_audit.stored_keys import stored_as

# Casting is slow a row at a time, and takes much memory for all rows at once.
_BLOCK_VALUES = 2**20
#: Two lengths at which to probe a model of text. Primes, as the probe's numbers of rows are.
PROBE_TOKENS = (11, 13)
# Tokens in one run of rows whose length is open, since attention's memory grows with its square.
_RUN_TOKENS = 2048
#: One thread has only its own core's cache, and is fastest on about this many.
ONE_THREAD_TOKENS = 512

Part: TypeAlias = Literal["ids", "mask", "types", "positions"]


@stored_as("name dtype columns shape batch_axis field field_shape")
@dataclass(frozen=True)
class Feed:
    """The data for one model input.

    Attributes
    ----------
    columns
        The fields that it is made from, in order.
    shape
        One row, as the model takes it.
    batch_axis
        Where the input counts rows. None if it takes a single row with no such axis.
    field
        The name of the data once arranged as one array. None for columns that stay apart.
    field_shape
        The shape of that array's rows. It is `shape`, except for an image that is fed flat.
    """

    name: str
    dtype: str
    columns: tuple[str, ...]
    shape: tuple[int, ...]
    batch_axis: int | None
    field: str | None
    field_shape: tuple[int, ...]

    def arrange(self, batch: Rows) -> dict[str, Array]:
        """Pick this input's fields, and give an array the shape that the model takes."""
        if self.field is None:
            return pick(batch, self.columns)
        if len(self.columns) == 1 or np.ndim(batch.fields.get(self.field, 0)) > 1:
            values = pick(batch, (self.field,))[self.field]
        else:
            columns = pick(batch, self.columns)
            values = np.stack([self._numeric(name, columns) for name in columns], axis=1)
        arrived = values.shape[1:]
        is_flat = arrived == (math.prod(self.shape),)
        if not is_flat and without_ones(arrived) != without_ones(self.field_shape):
            raise InputError(
                f"The model's input {self.name!r} was set up for rows of shape "
                f"{shape_text(self.field_shape)}, but those of {self.field!r} have shape "
                f"{shape_text(arrived)}."
            )
        return {self.field: values.reshape(len(values), *self.field_shape)}

    def rows(self, batch: Rows) -> Array:
        """Give an arranged batch's values with the rows on axis 0, in the model's type."""
        fields = pick(batch, self.columns if self.field is None else (self.field,))
        converted = [self._cast(name, fields) for name in fields]
        values = converted[0] if len(converted) == 1 else np.stack(converted, axis=1)
        return values.reshape(len(values), *self.shape)

    def place(self, rows: Array) -> Array:
        """Move the rows to the axis where the model counts them."""
        if self.batch_axis is None:
            return rows.reshape(self.shape)
        return np.moveaxis(rows, 0, self.batch_axis) if self.batch_axis else rows

    def _numeric(self, name: str, fields: Mapping[str, Array]) -> Array:
        return fields[name] if fields[name].dtype.kind in "biuf" else self._cast(name, fields)

    def _cast(self, name: str, fields: Mapping[str, Array]) -> Array:
        return cast(fields[name], self.dtype, source=f"the data's {name!r}", target=self.name)


@stored_as("name dtype value shape")
@dataclass(frozen=True)
class Constant:
    """One input's value, to be broadcast to `shape`, where None stands for the number of rows."""

    name: str
    dtype: str
    value: Array
    shape: tuple[int | None, ...]

    def tensor(self, rows: int) -> Array:
        """Give the value for a batch."""
        shape = [rows if size is None else size for size in self.shape]
        values = np.broadcast_to(self.value, shape)
        return values.astype(object if self.dtype == "string" else values.dtype, order="C")


@stored_as("parts tokenizer columns shortest longest")
@dataclass(frozen=True)
class Tokens:
    """The inputs that hold a sequence of tokens.

    Attributes
    ----------
    parts
        What each of those inputs takes.
    columns
        The text, or pair of texts, that fills them. Empty if the data holds the ids themselves.
    shortest, longest
        The lengths that text is padded and cut to.
    """

    parts: dict[str, Part]
    tokenizer: Tokenizer | None
    columns: tuple[str, ...] = ()
    shortest: int = 0
    longest: int = 0

    @property
    def varies(self) -> bool:
        """Whether each row keeps its own length."""
        return self.shortest < self.longest

    def encode(self, batch: Rows) -> list[Encoded]:
        """Tokenize each row, without padding."""
        assert self.tokenizer is not None
        texts = [
            [_text(v) for v in values.ravel()] for values in pick(batch, self.columns).values()
        ]
        rows = texts[0] if len(texts) == 1 else list(zip(*texts, strict=True))
        return self.tokenizer.encode(rows, self.longest)

    def tensors(self, batch: Rows) -> dict[str, Array]:
        """Give each input's values, padded to the batch's longest row."""
        assert self.tokenizer is not None
        encoded = self.encode(batch)
        shape = len(encoded), max(self.shortest, *(len(ids) for ids, _ in encoded))
        ids = np.full(shape, self.tokenizer.pad_id, np.int64)
        mask, types = np.zeros((2, *shape), np.int64)
        for row, (its_ids, its_types) in enumerate(encoded):
            start = shape[1] - len(its_ids) if self.tokenizer.pads_left else 0
            place = row, slice(start, start + len(its_ids))
            ids[place] = its_ids
            mask[place] = 1
            types[place] = its_types
        positions = np.maximum(mask.cumsum(axis=1) - 1, 0)
        values = {"ids": ids, "mask": mask, "types": types, "positions": positions}
        return {name: values[part] for name, part in self.parts.items()}


@stored_as("feeds constants fixed_rows tokens takes_one_row")
@dataclass(frozen=True)
class Feeding:
    """A model's inputs. `fixed_rows` is the one batch size that it may be run at, if any.

    Unless it `takes_one_row`, a lone row is doubled: a bare Squeeze would drop its batch axis.
    """

    feeds: tuple[Feed, ...]
    constants: tuple[Constant, ...]
    fixed_rows: int | None
    tokens: Tokens | None = None
    takes_one_row: bool = False

    @property
    def varies(self) -> bool:
        """Whether rows are text, each fed at its own length."""
        return self.tokens is not None and self.tokens.varies

    def at_length(self, length: int) -> Self:
        """Pad and cut all text to one number of tokens."""
        assert self.tokens is not None
        return replace(self, tokens=replace(self.tokens, shortest=length, longest=length))

    def groups(self, batch: Rows) -> list[Array] | None:
        """Give the positions of rows of equal length, or None if all rows have one shape.

        A group needs no padding, which would cost time and leak into pooled features.
        """
        if self.tokens is None or not self.varies or not len(batch):
            return None
        lengths = np.maximum(
            [len(ids) for ids, _ in self.tokens.encode(batch)], self.tokens.shortest
        )
        return [np.flatnonzero(lengths == length) for length in np.unique(lengths)]

    def arrange(self, batch: Rows) -> Rows:
        """Keep what the model is fed, with arrays in the shape that it takes."""
        fields = {name: rows for feed in self.feeds for name, rows in feed.arrange(batch).items()}
        return Rows(fields, batch.labels)

    def runs(
        self, batch: Rows, size: int, tokens: int | None = None
    ) -> Iterator[tuple[dict[str, Array], int]]:
        """Split an arranged batch into runs. Give each one's tensors, and its padded length.

        A run has at most `size` rows and, if they are text of open length, about `tokens` tokens.
        """
        tokens = tokens or _RUN_TOKENS
        size = self.fixed_rows or max(size, 2)
        values = sum(math.prod(feed.shape) for feed in self.feeds)
        block = size * max(_BLOCK_VALUES // (size * values or 1), 1)
        for start in range(0, len(batch), block):
            rows = self._values(batch.take(slice(start, start + block)))
            step = size
            if self.varies and not self.fixed_rows:
                step = min(size, max(tokens // max(part[0].size for part in rows), 2))
            for offset in range(0, len(rows[0]), step):
                yield self._run([part[offset : offset + step] for part in rows])

    def _values(self, batch: Rows) -> list[Array]:
        tokens = self.tokens.tensors(batch) if self.tokens and self.tokens.columns else {}
        return [
            cast(tokens[feed.name], feed.dtype, source="the tokenizer's output", target=feed.name)
            if feed.name in tokens
            else feed.rows(batch)
            for feed in self.feeds
        ]

    def _run(self, rows: list[Array]) -> tuple[dict[str, Array], int]:
        count = self.fixed_rows or max(len(rows[0]), 1 if self.takes_one_row else 2)
        if len(rows[0]) < count:
            rows = [values[np.arange(count) % len(values)] for values in rows]
        fed = {feed.name: feed.place(values) for feed, values in zip(self.feeds, rows, strict=True)}
        return fed | {constant.name: constant.tensor(count) for constant in self.constants}, count


def pick(batch: Rows, columns: tuple[str, ...]) -> dict[str, Array]:
    """Select fields in the given order."""
    missing = [name for name in columns if name not in batch.fields]
    if missing:
        raise InputError(
            f"The model needs {listed(missing)}, but the data has only {listed(batch.fields)}."
        )
    return {name: batch.fields[name] for name in columns}


def cast(values: Array, dtype: str, *, source: str, target: str) -> Array:
    """Convert the values of `source` for the model input `target`, or refuse.

    >>> cast(np.array([3.0, np.nan]), "string", source="'class'", target="x").tolist()
    ['3', '']
    """
    if dtype == "string":
        return np.array([_text(v) for v in values.ravel()], object).reshape(values.shape)
    # The session rounds to bfloat16, which NumPy itself lacks.
    wanted = np.dtype("float32" if dtype == "bfloat16" else dtype)
    if values.dtype == wanted:
        return values
    if values.dtype.kind == "O":
        numbers, word = parse_numbers(values.ravel(), DEFAULT_OPTIONS)
        values = numbers.reshape(values.shape) if word is None else np.array([word], object)
    refusal = f"The model's input {target!r} takes {dtype}, but {source} holds"
    if values.dtype.kind not in "biuf":
        example = next((value for value in values.flat if value is not None), None)
        kind = "dates" if values.dtype.kind == "M" else "text"
        raise InputError(
            f"{refusal} {kind}, such as {str(example)[:40]!r}. Encode it as in training."
        )
    with np.errstate(invalid="ignore", over="ignore"):
        converted = values.astype(wanted)
    if np.can_cast(values.dtype, wanted):
        return converted
    lost = np.isinf(converted) & np.isfinite(values) if wanted.kind == "f" else converted != values
    if lost.any():
        example = values[lost][0]
        found = "a missing value" if np.isnan(example) else f"{example:g}"
        raise InputError(
            f"{refusal} {found}, which {dtype} cannot hold. Prepare it as in training."
        )
    return converted


def _text(value: Any) -> str:
    """Spell a value as a table would: 3 and not 3.0, and nothing where it is missing."""
    if value is None or value != value:
        return ""
    return value.decode(errors="replace") if isinstance(value, bytes) else spelling(value)
