"""Turns a column of text into numbers, booleans or dates, once its type is known."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ovl_audit.data.columns import plain
from ovl_audit.data.dates import parse_times
from ovl_audit.data.forms import (
    GAP,
    NUMBER_FORMS,
    SAMPLE_VALUES,
    as_cells,
    is_marker,
    matches,
    normalise_cell,
    strip_symbols,
)
from ovl_audit.messages import Note, quoted
from ovl_audit.spaces import Array
from ovl_audit.stored_keys import stored_as

ParserKind: TypeAlias = Literal["number", "boolean", "time", "list", "text"]

# In pairs. Only the first make a column boolean; the others are read once it is known to be.
_TRUTHS = ("false", "true", "no", "yes", "n", "y", "f", "t", "off", "on")
# A comma before three last digits may separate thousands, so it shows nothing.
_DECIMAL_COMMA = re.compile(r"^\W*\d[\d. ]*,(\d{1,2}|\d{4,})\W*$")


@stored_as("kind missing decimal day_first unit")
@dataclass(frozen=True)
class Parser:
    """Reads a column of text, each cell with no regard to the others.

    ``missing`` are the marks of a missing value. None means those that are usual among numbers.
    ``unit`` is what follows each number, such as "kg". ``day_first`` is None where nothing has
    shown the order, so that a date which depends on it is not read.

    Examples
    --------
    >>> Parser("number").parse(np.array(["$1,200.50", " ", "n/a", "soon"], object))
    (array([1200.5,    nan,    nan,    nan]), 'soon')
    """

    kind: ParserKind
    missing: tuple[str, ...] | None = None
    decimal: str = "."
    day_first: bool | None = False
    unit: str = ""

    def convert(self, cells: pa.Array, *, as_integers: bool = False) -> pa.Array:
        """Convert normalised cells. One that cannot be read becomes null.

        `as_integers` is for a caller who knows that every cell is an integer.
        """
        cells = self._without_markers(cells)
        if self.kind == "number":
            return self._numbers(cells, pa.int64() if as_integers else pa.float64())
        if self.kind == "boolean":
            return self._booleans(cells)
        if self.kind == "time":
            return pa.array(parse_times(cells, day_first=self.day_first), from_pandas=True)
        if self.kind == "list":
            bare = pc.ascii_trim(cells, "[] ")
            items = pc.split_pattern_regex(pc.if_else(pc.equal(bare, ""), None, bare), r"[,\s]+")
            return items.cast(pa.list_(pa.float64()))
        return cells

    def parse(self, values: Array, *, as_integers: bool = False) -> tuple[Array, str | None]:
        """Convert Python strings, and give the first in sorted order that could not be read."""
        codes, distinct = pd.factorize(values)
        if self.kind == "text":
            absent = {"", *(self.missing or ())}
            words = [None if w in absent else w for w in map(normalise_cell, map(str, distinct))]
            is_same = words == distinct.tolist()
            return (values if is_same else np.array([*words, None], object)[codes]), None
        cells = self._without_markers(as_cells(distinct))
        parsed = self.convert(cells, as_integers=as_integers)
        stray = pc.min(cells.filter(parsed.is_null(nan_is_null=True))).as_py()
        return plain(parsed.take(pa.array(codes, mask=codes < 0))), stray

    def respell(self, values: Array) -> Array:
        """Write numbers plainly, and leave as they are the words and those that are plain already.

        >>> Parser("number").respell(np.array(["$1,200.50", "1.10", "soon"], object))
        array(['1200.5', '1.10', 'soon'], dtype=object)
        """
        numbers, _ = self.parse(values)
        at_face_value = np.asarray(pd.to_numeric(values, errors="coerce"), float)
        is_plain = np.isnan(numbers) | np.isclose(numbers, at_face_value, atol=0)
        return np.where(is_plain, values, numbers.astype(str).astype(object))

    def _without_markers(self, cells: pa.Array) -> pa.Array:
        if self.missing == ():
            return cells
        return pc.if_else(is_marker(cells, self.missing), None, cells)

    def _numbers(self, cells: pa.Array, dtype: pa.DataType) -> pa.Array:
        text = pc.replace_substring_regex(cells, f" ?{self.unit}$", "") if self.unit else cells
        if self.decimal == ".":
            # This fails if some value has a symbol or grouped digits, or is a word.
            with suppress(pa.ArrowInvalid):
                return text.cast(dtype)
        other = "," if self.decimal == "." else "."
        forms = (pattern for form, pattern in NUMBER_FORMS.items() if form != other)
        bare, symbols = strip_symbols(text)
        bare = pc.if_else(matches(bare, "|".join(forms)), bare, None)
        digits = pc.replace_substring_regex(bare, rf"^\+|[{other}]|{GAP}", "")
        numbers = pc.replace_substring(digits, ",", ".").cast(dtype)
        if "%" in symbols:
            numbers = pc.if_else(pc.match_substring(text, "%"), pc.divide(numbers, 100.0), numbers)
        if numbers.null_count == cells.null_count:
            return numbers
        return pc.coalesce(numbers, _truths(cells, _TRUTHS[:2]).cast(dtype))

    def _booleans(self, cells: pa.Array) -> pa.Array:
        truths = _truths(cells, _TRUTHS)
        if truths.null_count == cells.null_count:
            return truths
        numbers = pc.coalesce(truths.cast(pa.float64()), self._numbers(cells, pa.float64()))
        is_binary = pc.is_in(numbers, pa.array([0.0, 1.0])).false_count == 0
        return numbers.cast(pa.bool_()) if is_binary else numbers


def _truths(cells: pa.Array, words: tuple[str, ...]) -> pa.Array:
    position = pc.index_in(pc.ascii_lower(cells), pa.array(words))
    return pc.bit_wise_and(position, 1).cast(pa.bool_())


def stray_note(role: str, name: str, value: str) -> Note:
    """Name a word among a column's numbers, booleans or dates."""
    return Note(
        "stray_text",
        f"Columns of numbers, booleans or dates in the {role} data contain some text, which was "
        "treated as missing",
        (quoted(name),),
        (f"{quoted(value)} in {quoted(name)}",),
        advice="Correct it, or set the option missing_values or column_types.",
    )


def spelling_of(values: Array) -> tuple[str, tuple[str, str]]:
    """Give the decimal mark of a column of text, and its words for false and true."""
    words = [word for word in pd.unique(values)[:SAMPLE_VALUES] if isinstance(word, str)]
    has_commas = any(_DECIMAL_COMMA.search(word) for word in words)
    truths = {word.strip().lower(): word for word in reversed(words)}
    pairs = zip(_TRUTHS[::2], _TRUTHS[1::2], strict=True)
    false, true = next((p for p in pairs if truths.keys() - {""} == set(p)), _TRUTHS[:2])
    return ("," if has_commas else "."), (truths.get(false, "False"), truths.get(true, "True"))


def without_markers(values: Array, markers: tuple[str, ...]) -> Array:
    """Make the cells that spell one of the markers missing, among text or numbers."""
    if values.dtype == object:
        codes, distinct = pd.factorize(values.ravel())
        marked = np.array([*(normalise_cell(word) in markers for word in distinct), False])
        absent = marked[codes].reshape(values.shape)
        return np.where(absent, np.array(None), values) if absent.any() else values
    if values.dtype.kind not in "iuf" or values.ndim > 2:
        return values
    numbers = np.asarray(pd.to_numeric(list(markers), errors="coerce"))
    absent = np.isin(values, numbers.astype(values.dtype) if values.dtype.kind == "f" else numbers)
    return np.where(absent, np.nan, values) if absent.any() else values
