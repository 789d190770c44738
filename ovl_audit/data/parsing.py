"""Numbers, booleans and dates that a frame holds as text, read by the rules for a CSV file."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from statistics import mode
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ovl_audit.data.columns import MISSING_NUMBER, MISSING_TEXT, TIME
from ovl_audit.data.dates import parse_times
from ovl_audit.data.names import find, is_code_name
from ovl_audit.data.options import ReadOptions
from ovl_audit.data.readers.text.column_types import (
    ColumnProfile,
    TypeInference,
    agreed_form,
    commas_note,
    may_be_pairs,
    read_numbers,
    stray_note,
)
from ovl_audit.data.readers.text.table import normalise_cell, normalise_cells
from ovl_audit.errors import InputError
from ovl_audit.messages import Note, quoted
from ovl_audit.spaces import Array
from ovl_audit.stored_keys import stored_as

_SOURCE = "The reference data"
# In pairs. Only the first make a column boolean; the others are read once it is known to be.
_TRUTHS = ("false", "true", "no", "yes", "n", "y", "f", "t", "off", "on")
# A comma before three last digits may separate thousands, so it shows nothing.
_DECIMAL_COMMA = re.compile(r"^\W*\d[\d. ]*,(\d{1,2}|\d{4,})\W*$")
# Distinct values, which bounds the time for a column of free text.
_SPELLINGS_READ = 1000
# As in "12.5 kg" or "80km/h".
_WITH_UNIT = r"^[+-]?\d[\d.,]* ?(?P<unit>[\pL°][\pL/²³]{0,11})$"
# Fewer distinct values are compared well enough as categories.
_MANY_NUMBERS = 32
# More distinct words than this among numbers make a column of codes.
_FEW_WORDS = 5


@stored_as("kind missing decimal day_first unit")
@dataclass(frozen=True)
class Parser:
    """Reads a column of text, each cell with no regard to the others.

    ``missing`` are the marks of a missing value. None means those that are usual among numbers.
    ``unit`` is what follows each number, such as "kg".

    Examples
    --------
    >>> Parser("number").parse(np.array(["$1,200.50", " ", "n/a", "soon"], object))
    (array([1200.5,    nan,    nan,    nan]), 'soon')
    """

    kind: Literal["number", "boolean", "time", "text"]
    missing: tuple[str, ...] | None = None
    decimal: str = "."
    day_first: bool = False
    unit: str = ""

    def parse(self, values: Array) -> tuple[Array, str | None]:
        """Give the values, and the first in sorted order of those that could not be read."""
        codes, distinct = pd.factorize(values)
        if self.kind == "text":
            absent = {"", *(self.missing or ())}
            words = [None if w in absent else w for w in map(normalise_cell, map(str, distinct))]
            is_same = words == distinct.tolist()
            return (values if is_same else np.array([*words, None], object)[codes]), None
        cells = _cells(distinct)
        if self.missing is None:
            is_marker = pc.is_in(pc.ascii_lower(cells), pa.array(sorted(MISSING_NUMBER)))
        else:
            is_marker = pc.is_in(cells, pa.array(self.missing, pa.string()))
        cells = pc.if_else(is_marker, None, cells)
        if self.kind == "time":
            parsed = np.append(parse_times(cells, day_first=self.day_first), np.array("NaT", TIME))
        else:
            known = pa.array(_TRUTHS if self.kind == "boolean" else _TRUTHS[:2])
            truths = pc.bit_wise_and(pc.index_in(pc.ascii_lower(cells), known), 1).cast(
                pa.float64()
            )
            numbers = pc.coalesce(read_numbers(_without(self.unit, cells), self.decimal), truths)
            parsed = np.append(numbers.to_numpy(zero_copy_only=False), np.nan)
        stray = pc.min(cells.filter(pa.array(pd.isna(parsed[:-1])))).as_py()
        parsed = parsed[codes]
        is_boolean = self.kind == "boolean" and np.isin(parsed, (0, 1)).all()
        return (parsed.astype(bool) if is_boolean else parsed), stray


def choose_parsers(
    columns: Mapping[str, Array], options: ReadOptions
) -> tuple[dict[str, Parser], list[Note]]:
    """Give each column of text the type that it would have in a CSV file.

    Where a file would be refused, for a stray word or an ambiguous mark, a note says what was done.
    """
    texts = {name: v for name, v in columns.items() if v.dtype.kind in "OUT" and v.ndim == 1}
    profiles = {name: profile_of(values, options) for name, values in texts.items()}
    declared = {find(name, texts): kind for name, kind in options.column_types.items()}
    as_text = {find(name, texts) for name in options.text_columns}
    notes: list[Note] = []
    pairs = [name for name, p in profiles.items() if may_be_pairs(p) and name not in declared]
    if pairs and options.decimal != "," and any(map(has_fractions, columns.values())):
        numeric = [name for name in pairs if not (profiles[name].words or name in as_text)]
        notes += [replace(commas_note(numeric), source=_SOURCE)] if numeric else []
        as_text.update(pairs)
    others = [profile for name, profile in profiles.items() if name not in as_text]
    mark = options.decimal or agreed_form(others, (".", ","))
    order = agreed_form(others, ("day", "month"))
    day_first = order == "day" if options.day_first is None and order else options.day_first
    marks: dict[str, str | None] = dict.fromkeys((".?", ",?"), mark or ".")
    parsers = {}
    for name, profile in profiles.items():
        found: list[Note] = []
        inference = TypeInference(len(texts[name]), marks, day_first, lambda *_: "", found, (name,))
        parser = _parser(name, profile, inference, as_text=name in as_text)
        wanted = declared.get(name)
        may_measure = wanted == "number" or not (wanted or name in as_text or is_code_name(name))
        has_words = parser.kind == "text" and profile.words
        if may_measure and has_words and (measured := _measurements(texts[name], options, mark)):
            parser = measured
            stray = measured.parse(texts[name])[1]
            found = [] if stray is None else [stray_note("reference", name, stray)]
        if wanted in ("number", "boolean") and parser.kind != wanted:
            decimal = agreed_form([profile], (".", ",")) or mark or "."
            parser = Parser(wanted, options.missing_values, decimal)
            parsed, stray = parser.parse(texts[name])
            if stray is not None and pd.isna(parsed).all():
                raise InputError(
                    f"The option column_types makes {quoted(name)} a {wanted}, but none of its "
                    f"values is one. It holds text such as {quoted(stray)}."
                )
            found = [] if stray is None else [stray_note("reference", name, stray)]
        elif wanted in ("category", "text", "id", "ignore"):
            if profile.words:
                parser = _parser(name, profile, inference, as_text=True)
            found = []
        if parser.kind == "number" and not mark and _is_ambiguous(profile):
            found.append(_thousands_note(name))
        parsers[name] = parser
        # A file's reader has said the same of the marks that it kept as codes.
        notes += [
            replace(note, source=_SOURCE) if note.code == "marker_as_missing" else note
            for note in found
            if note.code != "marker_as_code"
        ]
    return parsers, notes


def parse_numbers(values: Array, options: ReadOptions) -> tuple[Array, str | None]:
    """Read text where numbers are known to belong. Give a word too, if one could not be read."""
    profile = profile_of(values, options)
    mark = agreed_form([replace(profile, words=set())], (".", ",")) or options.decimal
    numbers, stray = Parser("number", options.missing_values, mark or ".").parse(values)
    if stray is None and not mark and _is_ambiguous(profile):
        stray = profile.examples[",?"]
    # A float would round long integers.
    if profile.counts["long"] and profile.counts["long"] + profile.counts["integer"] == len(values):
        with suppress(ValueError):
            numbers = values.astype(np.int64)
    return numbers, stray


def spelling_of(values: Array) -> tuple[str, tuple[str, str]]:
    """Give the decimal mark of a column of text, and its words for false and true."""
    words = [word for word in pd.unique(values)[:_SPELLINGS_READ] if isinstance(word, str)]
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


def profile_of(values: Array, options: ReadOptions) -> ColumnProfile:
    """Count the forms that a column's cells take."""
    profile = ColumnProfile(options.missing_values)
    profile.add(_cells(values))
    return profile


def has_fractions(values: Array) -> bool:
    """Tell whether a column holds numbers that are not whole."""
    return values.dtype.kind == "f" and values.ndim == 1 and bool(np.any(values > np.floor(values)))


def _cells(values: Array) -> pa.Array:
    cells = pa.array(values, pa.string(), from_pandas=True)
    return normalise_cells(cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells)


def _without(unit: str, cells: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(cells, f" ?{unit}$", "") if unit else cells


def _measurements(values: Array, options: ReadOptions, mark: str | None) -> Parser | None:
    """Find many numbers that share a unit, or stand among a few words such as "refused".

    As text they would seldom repeat, and so pass for ids, or for phrases whose numbers are masked.
    """
    cells = _cells(pd.unique(values)[:_SPELLINGS_READ]).drop_null()
    if len(cells) < _MANY_NUMBERS:
        return None
    units = pc.extract_regex(cells, _WITH_UNIT).drop_null().field("unit").to_pylist()
    unit = mode(units) if len(units) > len(cells) / 2 else ""
    profile = ColumnProfile(options.missing_values)
    profile.add(_without(unit, cells))
    counts = profile.counts
    numbers = sum(counts[form] for form in ("integer", ".", ",", ".?", ",?"))
    is_mixed = len(profile.units) > 1 or (counts["."] and counts[","])
    if numbers < _MANY_NUMBERS or counts.total() - numbers > _FEW_WORDS or is_mixed:
        return None
    decimal = agreed_form([replace(profile, words=set())], (".", ",")) or mark or "."
    return Parser("number", options.missing_values, decimal, unit=unit)


def _parser(
    name: str, profile: ColumnProfile, inference: TypeInference, *, as_text: bool
) -> Parser:
    try:
        chosen = (inference.text if as_text else inference.choose)(name, profile)
    except InputError:
        inference.notes.clear()
        chosen = inference.text(name, profile)
    if chosen.kind == "time":
        return Parser("time", profile.declared, day_first=chosen.day_first)
    if chosen.kind == "bool":
        return Parser("boolean", profile.declared)
    if chosen.kind in ("integer", "float") and profile.counts.total():
        return Parser("number", profile.declared, chosen.decimal)
    # A mark that the reference holds as a word stays one.
    usual = MISSING_TEXT - (profile.markers - chosen.missing)
    return Parser("text", tuple(sorted(usual)) if profile.declared is None else profile.declared)


def _is_ambiguous(profile: ColumnProfile) -> bool:
    """Tell whether nothing shows if 1,234 has a decimal mark or a thousands separator."""
    return bool(profile.counts[",?"] and not (profile.counts["."] or profile.counts[","]))


def _thousands_note(name: str) -> Note:
    text = "Commas were read as thousands separators in these columns"
    advice = "Set the option decimal to ',' if they are decimal marks."
    return Note("commas_as_thousands", text, (quoted(name),), advice=advice)
