"""The reference's fields, and how other data is brought into line with them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, Self, TypeAlias

import numpy as np

from ovl_audit.data.columns import as_text, missing
from ovl_audit.data.dates import NO_TIME
from ovl_audit.data.images import EIGHT_TO_SIXTEEN_BITS, image_layout
from ovl_audit.data.inference import parse_as
from ovl_audit.data.names import find
from ovl_audit.data.options import DEFAULT_OPTIONS, ReadOptions
from ovl_audit.data.parsing import spelling_of
from ovl_audit.errors import InputError
from ovl_audit.messages import listed, quoted
from ovl_audit.rows import BARE, Rows
from ovl_audit.spaces import Array
from ovl_audit.stored_keys import stored_as

Kind: TypeAlias = Literal["bool", "uint8", "integer", "float", "time", "text", "empty"]

_BLANKS = {"time": NO_TIME, "text": None}
_LAYOUTS = {"chw": "channels first", "hwc": "channels last", "hw": "one channel"}


class MismatchError(InputError):
    """A field holds another kind of value than it did before.

    Its arguments are the field, what it held, what it holds now and what to do.
    """

    def __str__(self) -> str:
        return self.describe("the reference")

    def describe(self, origin: str) -> str:
        """Word the error, given the data in which the field was first seen."""
        name, expected, arrived, advice = self.args
        what = "The input" if name == BARE else f"Column {quoted(name)}"
        return f"{what} has {expected} in {origin}, but {arrived} here. {advice}"


@stored_as("name kind shape decimal truths bits is_unscaled")
@dataclass(frozen=True)
class Field:
    """One column or array. Its kind is "empty" if it has nothing but NaN.

    ``decimal`` and ``truths`` are how a column of text spells a fraction, and false and true.
    Numbers and booleans that arrive in its place are spelt likewise.

    ``bits`` is the depth of the reference's pictures, to which picture files are then read: 8, 16,
    or 0 for an array whose dtype does not tell. It is None in baselines from before pictures kept
    over 8 bits, or their alpha channel. ``is_unscaled`` marks files read without normalisation.
    """

    name: str
    kind: Kind
    shape: tuple[int, ...] = ()
    decimal: str = "."
    truths: tuple[str, str] = ("False", "True")
    bits: int | None = None
    is_unscaled: bool = False

    @classmethod
    def of(cls, name: str, values: Array) -> Self:
        """Describe a field of a batch."""
        return cls(name, _kind(values), values.shape[1:])

    def align(self, values: Array) -> Array:
        """Give values this field's kind and row shape, without losing anything."""
        kind = _kind(values)
        if (kind, values.shape[1:]) == (self.kind, self.shape):
            return values
        if values.ndim == 1 and missing(values).all():
            blank = _BLANKS.get(self.kind, np.float32("nan") if self.shape else np.nan)
            return np.full((len(values), *self.shape), blank)
        values = self._reshaped(values)
        if kind == self.kind:
            return values
        if self.kind == "text":
            return self._to_text(values)
        if self.kind == "time":
            return self._to_time(values)
        if self.kind == "empty" and kind in ("text", "time"):
            # With no value in the reference, all there is to compare is whether one is present.
            return np.where(missing(values), np.nan, 1.0)
        return self._to_numbers(values)

    def _reshaped(self, values: Array) -> Array:
        shape = values.shape[1:]
        ours, theirs = ([side for side in s if side != 1] for s in (self.shape, shape))
        is_flat = min(len(ours), len(theirs)) == 1 and math.prod(shape) == math.prod(self.shape)
        if ours == theirs or is_flat:
            return values.reshape(len(values), *self.shape)
        advice = (
            "Transpose one of them, or set the read option image_layout."
            if sorted(ours) == sorted(theirs)
            else "Prepare both in the same way."
        )
        raise MismatchError(self.name, _describe(self.shape), _describe(shape), advice)

    def _to_text(self, values: Array) -> Array:
        # Booleans arrive as floats in a batch where one is missing.
        may_be_truths = self.truths != Field.truths and values.dtype.kind == "f"
        absent = missing(values)
        if values.dtype == bool or (may_be_truths and np.isin(values[~absent], (0, 1)).all()):
            codes = np.where(absent, -1, values).astype(np.intp)
            return np.asarray(np.array([*self.truths, None], object)[codes])
        text = as_text(values)
        if self.decimal != "." and values.dtype.kind == "f":
            return np.array([word and word.replace(".", self.decimal) for word in text], object)
        return text

    def _to_time(self, values: Array) -> Array:
        if values.dtype != object:
            raise MismatchError(self.name, "dates", "numbers", "Store both as dates.")
        return self.parsed(values)

    def _to_numbers(self, values: Array) -> Array:
        if values.dtype.kind == "M":
            raise MismatchError(self.name, "numbers", "dates", "Store both as dates.")
        if values.dtype == object:
            values = self.parsed(values)
        if self.is_unscaled and self.kind == "float" and values.dtype in (np.uint8, np.uint16):
            # The reference's 16-bit files run from 0 to 255, with fractions.
            step = EIGHT_TO_SIXTEEN_BITS if values.dtype == np.uint16 else 1
            return values / np.float32(step)
        if image_layout(self.shape) and len(self.shape) > 1:
            self._check_pixels(values)
        if self.kind in ("float", "empty"):
            if values.dtype.kind == "f":
                return values
            return values.astype(np.result_type(values, np.float32) if self.shape else np.float64)
        with np.errstate(invalid="ignore"):
            cast = values.astype("int64" if self.kind == "integer" else self.kind)
        return cast if np.array_equal(cast, values) else values

    def parsed(
        self,
        values: Array,
        options: ReadOptions = DEFAULT_OPTIONS,
        locate: Callable[[str], str] | None = None,
    ) -> Array:
        """Read text as the numbers or dates that this field holds. `locate` finds a bad value."""
        is_time = self.kind == "time"
        parsed, word = parse_as("time" if is_time else "number", values.ravel(), options)
        if word is None:
            return parsed.reshape(values.shape)
        place = locate(word) if locate else ""
        arrived = f"the text {quoted(word)}" + (f" ({place})" if place else "")
        expected = "dates" if is_time else "numbers"
        option = "day_first" if is_time else "decimal"
        advice = f"Correct it, or set the read option missing_values or {option}."
        raise MismatchError(self.name, expected, arrived, advice)

    def _check_pixels(self, values: Array) -> None:
        advice = "Scale both in the same way, and give them the same dtype."
        if self.kind == "float" and values.dtype == np.uint8:
            raise MismatchError(self.name, "float images", "uint8 images", advice)
        if self.kind == "uint8" and values.dtype.kind == "f":
            # NaN is a missing pixel, and says nothing about the scale.
            known = values[~np.isnan(values)]
            if not np.array_equal(known, known.clip(0, 255).round()) or known.max(initial=0) == 1:
                arrived = f"{values.dtype} images from {known.min():.3g} to {known.max():.3g}"
                raise MismatchError(self.name, "uint8 images", arrived, advice)


@stored_as("fields all_names")
@dataclass(frozen=True)
class Schema:
    """The fields that the reference has, in order.

    Attributes
    ----------
    fields
        Those that are used.
    all_names
        Those that it had, by which the columns of a bare array get their names.
    """

    fields: tuple[Field, ...]
    all_names: tuple[str, ...] = ()

    @classmethod
    def of(cls, batch: Rows, *, columns: Sequence[str] | None = None) -> Self:
        """Describe all fields of a batch, or the named ones."""
        names = list(batch.fields) if columns is None else _match(columns, batch)
        return cls(tuple(_spelt(name, batch.fields[name]) for name in names), tuple(batch.fields))

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the fields."""
        return tuple(field.name for field in self.fields)

    def align(self, batch: Rows) -> Rows:
        """Give a batch these fields, in this order, and drop any others.

        Integers stay floats in a batch where some are missing or fractional.
        """
        fields = zip(self.fields, self._select(batch), strict=True)
        return Rows({field.name: field.align(values) for field, values in fields}, batch.labels)

    def parse(self, batch: Rows, options: ReadOptions, locate: Callable[[str, str], str]) -> Rows:
        """Read, under these options, the text that stands where the reference has other values.

        `locate` says where a column holds a value, for the error if that cannot be read.
        """
        fields = dict(batch.fields)
        texts = {name for name, v in fields.items() if v.dtype == object and v.ndim == 1}
        others = texts.difference(self.names)
        for field in self.fields if texts else ():
            name = field.name if field.name in fields else find(field.name, others)
            is_parsed = field.kind in ("integer", "float", "bool", "time") and not field.shape
            if name in texts and is_parsed:
                fields[name] = field.parsed(fields[name], options, partial(locate, name))
        return replace(batch, fields=fields)

    def _select(self, batch: Rows) -> list[Array]:
        """Match by name or, where one side is a bare array and has no names, by position."""
        arrived = list(batch.fields.values())
        # A frame may have a column named x too.
        is_bare = self.names == (BARE,) and (self.fields[0].shape or len(self.all_names) <= 1)
        if is_bare and not _is_named(self.fields[0], batch):
            return [_joined(batch, self.fields[0])]
        if list(batch.fields) == [BARE] and not is_bare:
            if len(self.fields) == 1 and (self.fields[0].shape or arrived[0][:1].size == 1):
                return arrived
            if arrived[0].ndim > 1 and not any(field.shape for field in self.fields):
                return self._split(arrived[0])
        return [batch.fields[name] for name in _match(self.names, batch)]

    def _split(self, values: Array) -> list[Array]:
        columns = values.reshape(len(values), -1).T
        for names in (self.all_names, self.names):
            if len(names) == len(columns):
                named = dict(zip(names, columns, strict=True))
                return [named[name] for name in self.names]
        raise InputError(
            f"The reference has {len(self.fields)} columns ({listed(self.names)}), but the data is "
            f"an array with {len(columns)} values a row. Pass a table with the same column names."
        )


def _is_named(field: Field, batch: Rows) -> bool:
    name = find(BARE, batch.fields)
    # A frame may have a column x, which is not the whole of a wider array.
    return name is not None and (batch.fields[name].ndim > 1 or not field.shape)


def _match(names: Sequence[str], batch: Rows) -> list[str]:
    others = batch.fields.keys() - set(names)
    found = [name if name in batch.fields else find(name, others) for name in names]
    if absent := [name for name, match in zip(names, found, strict=True) if match is None]:
        raise InputError(
            f"Column {listed(absent)} is missing. The data has {listed(batch.fields)}."
        )
    return [name for name in found if name is not None]


def _joined(batch: Rows, field: Field) -> Array:
    columns = list(batch.fields.values())
    if len(columns) == 1:
        return columns[0]
    width = math.prod(field.shape)
    if len(columns) != width or any(values.ndim > 1 for values in columns):
        raise InputError(
            f"The reference is an array with {width} values a row, but the data has "
            f"{len(columns)} columns: {listed(batch.fields)}. Name the label, or drop the others."
        )
    kind: Kind = "text" if field.kind == "text" else "float"
    aligned = [
        values
        if values.dtype.kind in "biuf" and kind != "text"
        else Field(name, kind).align(values)
        for name, values in batch.fields.items()
    ]
    return np.stack(aligned, axis=1)


def _kind(values: Array) -> Kind:
    if values.dtype.kind == "f":
        is_empty = values.ndim == 1 and np.isnan(values[:1]).all() and np.isnan(values).all()
        return "empty" if is_empty else "float"
    kinds: dict[str, Kind] = {"b": "bool", "i": "integer", "u": "integer", "M": "time"}
    return "uint8" if values.dtype == np.uint8 else kinds.get(values.dtype.kind, "text")


def _spelt(name: str, values: Array) -> Field:
    field = Field.of(name, values)
    if field.shape:
        return replace(field, bits={"uint8": 8, "uint16": 16}.get(values.dtype.name, 0))
    if field.kind != "text":
        return field
    decimal, truths = spelling_of(values)
    return replace(field, decimal=decimal, truths=truths)


def _describe(shape: tuple[int, ...]) -> str:
    if not shape:
        return "one value a row"
    layout = image_layout(shape)
    return f"rows of shape {shape}" + (f" ({_LAYOUTS[layout]})" if layout else "")
