"""Decides what each column is, from its values and then its name.

Ids and timestamps differ between any two batches, so they are left out of the comparison. In
doubt a column is compared, since dropping a real feature would hide its drift.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from ovl_audit.data.columns import as_text
from ovl_audit.data.dates import compact_times, looks_like_time
from ovl_audit.data.forms import MISSING_TEXT, ColumnProfile
from ovl_audit.data.inference import InferredType, TypeInference
from ovl_audit.data.names import NameHint, find, name_hints
from ovl_audit.data.options import DeclaredType, ReadOptions
from ovl_audit.data.parsing import Parser, stray_note
from ovl_audit.data.tuning import TYPE_TUNING
from ovl_audit.errors import InputError
from ovl_audit.messages import Note, quoted
from ovl_audit.spaces import Array
from ovl_audit.stored_keys import stored_as
from ovl_audit.word_boundaries import count_words

Type: TypeAlias = DeclaredType | Literal["array"]
_Found: TypeAlias = tuple[Type, str]
_Hints: TypeAlias = frozenset[NameHint]

#: The types that are left out unless the user or the model asks for them.
BOOKKEEPING = ("id", "timestamp")
PLAIN_NUMBERS: _Found = ("number", "it holds numbers")

# Text is judged by about this many of its distinct values.
_TEXTS_READ = 200
#: 1990 to 2100 in seconds; finer units are these times a power of 1,000.
_EPOCHS = (6.3e8, 4.1e9)
#: 2014 to 2036, which lies between the common limits 2**30 and 2**31.
_RECENT_EPOCHS = (1.4e9, 2.1e9)
#: 1954 to 2064, in a spreadsheet's days since 1900.
_SERIAL_DAYS = (20_000, 60_000)
#: The events of a table lie within some ten years, while prices of that size spread further.
_LOGGED_DAYS = 4_000
#: The digits of a month, a day, an hour, a minute, a second and a millisecond.
_COMPACT_LENGTHS = (6, 8, 10, 12, 14, 17)

# A day, perhaps with its time, or a week or a quarter, as in the name of a file or a run.
_STAMP = re.compile(
    r"(?<!\d)(19|20)\d\d([-_/.]?(0[1-9]|1[0-2])[-_/.]?[0-3]\d([T_ -]?\d\d([-:]?\d\d){1,2})?"
    r"|[- ]?(W[0-5]\d|Q[1-4]))(?!\d)"
)
_UUID = re.compile(r"[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}", re.I)
_LAST_DIGITS = re.compile(r"[0-9]{1,15}$")


@stored_as("name type compared reason parser")
@dataclass(frozen=True)
class ColumnDecision:
    """What a column is, and why. The reason quotes no value.

    ``parser`` reads a column that is held as text. The model is fed that text as it is.
    """

    name: str
    type: Type
    compared: bool
    reason: str
    parser: Parser | None = None

    def read(self, values: Array) -> tuple[Array, str | None]:
        """Give the values in this type, and a word that could not be read, if there is one."""
        stray = None
        if self.parser is not None and _is_text_column(values):
            values, stray = self.parser.parse(values)
        if self.type in ("category", "text") and values.dtype.kind in "biufM":
            # Booleans arrive as floats in a batch where one is missing.
            values = as_text(values.astype(np.int8) if values.dtype == bool else values)
        return values, stray


def decide_columns(
    columns: Mapping[str, Array], positions: Array | None, options: ReadOptions, *, keep_all: bool
) -> tuple[dict[str, ColumnDecision], list[Note]]:
    """Judge a sample of a table, whose rows stood at ``positions``.

    With ``keep_all``, only the option ``column_types`` leaves a column out.

    Examples
    --------
    >>> table = {"batch_id": np.arange(90) // 30, "store_id": np.arange(90) % 9}
    >>> decided, _ = decide_columns(table, None, ReadOptions(), keep_all=False)
    >>> [column.type for column in decided.values()]
    ['id', 'category']
    """
    declared = {find(name, columns): kind for name, kind in options.column_types.items()}
    parsers, parsed, notes = _parse_text(columns, declared, options)
    rows = _distinct_rows(parsed, positions)
    decided = {}
    for name, values in parsed.items():
        wanted = declared.get(name)
        if wanted is not None and (values.ndim == 1 or wanted == "ignore"):
            kind: Type = wanted
            compared = wanted not in (*BOOKKEEPING, "ignore")
            reason = "column_types says so"
        else:
            kind, reason = _type_of(name_hints(name), values[rows] if values.ndim == 1 else values)
            compared = keep_all or kind not in BOOKKEEPING
            if not compared:
                notes.append(_left_out_note(name, kind))
        parser = parsers.get(name)
        if parser and kind == "category" and _are_long_integers(values):
            parser = Parser("text", parser.missing or tuple(sorted(MISSING_TEXT)))
        decided[name] = ColumnDecision(name, kind, compared, reason, parser)
    return decided, notes


def has_fractions(values: Array) -> bool:
    """Tell whether a column holds numbers that are not whole."""
    return values.dtype.kind == "f" and values.ndim == 1 and bool(np.any(values > np.floor(values)))


def _parse_text(
    columns: Mapping[str, Array], declared: Mapping[str | None, DeclaredType], options: ReadOptions
) -> tuple[dict[str, Parser], dict[str, Array], list[Note]]:
    """Give a parser for each column of text, the table as they read it, and the warnings."""
    profiles = {
        name: ColumnProfile.of(values, options.missing_values)
        for name, values in columns.items()
        if _is_text_column(values)
    }
    rows = len(next(iter(columns.values())))
    fractions = any(map(has_fractions, columns.values()))
    inference = TypeInference(profiles, rows, options, has_fractions=fractions)
    parsers = {}
    parsed = dict(columns)
    notes = []
    for name, profile in profiles.items():
        wanted = declared.get(name)
        found = _inferred_or_declared(inference, name, profile, wanted)
        parsers[name] = found.parser
        parsed[name], stray = found.parser.parse(columns[name], as_integers=found.is_whole)
        if stray is not None and pd.isna(parsed[name]).all():
            raise InputError(
                f"The option column_types makes {quoted(name)} a {wanted}, but none of its "
                f"values is one. It holds text such as {quoted(stray)}."
            )
        if stray is not None:
            notes.append(stray_note("reference", name, stray))
        # A file's reader has said the same of the marks that it kept as codes.
        said = (note for note in found.notes if note.code != "marker_as_code")
        notes.extend(replace(note, source="The reference data") for note in said)
    return parsers, parsed, notes


def _inferred_or_declared(
    inference: TypeInference, name: str, profile: ColumnProfile, wanted: DeclaredType | None
) -> InferredType:
    if wanted == "number":
        return inference.as_numbers(name)
    if wanted == "boolean":
        return InferredType(replace(inference.as_numbers(name).parser, kind="boolean"))
    found = inference.infer(name)
    # A parser also reads later rows, which may hold words where these are empty, or longer lists.
    if not profile.counts.total() or found.parser.kind == "list":
        return inference.as_text(name)
    if wanted in ("category", "text", "id", "ignore"):
        return replace(inference.as_text(name) if found.misfit else found, notes=())
    return found


def _are_long_integers(values: Array) -> bool:
    """Tell whether distinct codes would become one if they were parsed as floats."""
    return values.dtype.kind == "i" and bool(np.abs(values).max() > 2**53)


def _is_text_column(values: Array) -> bool:
    return values.dtype.kind in "OUT" and values.ndim == 1


def _type_of(hints: _Hints, values: Array) -> _Found:
    """Give the type of a column whose rows are in their own order, and the reason."""
    if values.ndim > 1:
        return "array", "each row holds an array"
    if values.dtype.kind == "M":
        return "timestamp", "it holds dates"
    if values.dtype.kind == "b":
        return "boolean", "it holds true and false"
    if values.dtype.kind in "iuf":
        return _number_type(hints, values[np.isfinite(values)])
    return _text_type(hints, values)


def _left_out_note(name: str, kind: Type) -> Note:
    return Note(
        "not_a_feature",
        "Left out of the comparison as ids or timestamps, which differ between any two batches",
        (f"{quoted(name)} ({kind})",),
        advice="To keep one, name it in the option `columns` or `column_types`.",
    )


def _distinct_rows(columns: Mapping[str, Array], positions: Array | None) -> Array:
    """Put rows in their order, less any that were logged again: those make an id seem to repeat."""
    rows = (
        np.arange(len(next(iter(columns.values())))) if positions is None else positions.argsort()
    )
    flat = [values for values in columns.values() if values.ndim == 1]
    # Without a measurement that tells rows apart, equal rows may well be different events.
    for values in filter(has_fractions, flat):
        distinct = len(pd.unique(values))
        if distinct == len(rows):
            break
        if distinct > max(TYPE_TUNING.many_values, len(rows) / 5):
            return np.asarray(rows[~pd.DataFrame(dict(enumerate(flat))).iloc[rows].duplicated()])
    return rows


def _text_type(hints: _Hints, values: Array) -> _Found:
    codes, distinct = pd.factorize(values, sort=True)
    if not len(distinct):
        return "category", "it is empty"
    counts = np.bincount(codes + 1)[1:]
    step = -(-len(distinct) // _TEXTS_READ)
    some = [str(text) for text in distinct[::step]]
    dates = np.average([looks_like_time(text) for text in some], weights=counts[::step])
    if dates >= TYPE_TUNING.date_share:
        return "timestamp", "it holds dates"
    if all(map(_STAMP.search, some)) and len({_STAMP.sub("", text) for text in some}) == 1:
        return "timestamp", "it holds dates within text that is otherwise the same"
    words = np.mean([count_words(text) for text in some])
    unrepeated = _seldom_repeats(counts, TYPE_TUNING.unseen_share)
    singles = np.sum(counts == 1)
    is_varied = singles > max(counts.sum() * TYPE_TUNING.varied_share, TYPE_TUNING.many_values / 4)
    if words >= TYPE_TUNING.sentence_words and (unrepeated or is_varied):
        return "text", "it holds sentences"
    if _is_batch_or_event(hints, codes[codes >= 0]):
        return "id", "it is named like the number of a batch or an event"
    if found := _named_id(hints, counts):
        return found
    if unrepeated and words >= TYPE_TUNING.phrase_words and NameHint.CODE not in hints:
        return "text", "it holds phrases that seldom repeat"
    if unrepeated and (counts.max() == 1 or NameHint.CODE not in hints):
        return "id", "its values seldom repeat"
    if NameHint.CODE not in hints:
        if len(distinct) == 1 and _UUID.fullmatch(some[0]):
            return "id", "it holds one UUID"
        if _is_prefixed_counter(codes, distinct):
            return "id", "it counts up"
    return "category", "its values repeat"


def _number_type(hints: _Hints, values: Array) -> _Found:
    if len(values) < TYPE_TUNING.min_rows:
        return PLAIN_NUMBERS
    low = float(values.min())
    high = float(values.max())
    rising = bool(np.all(values[1:] >= values[:-1]))
    if reason := _clock_reason(hints, values, rising=rising and low < high):
        return "timestamp", reason
    if has_fractions(values):
        return PLAIN_NUMBERS
    ordered, counts = np.unique(values, return_counts=True)
    if _are_compact_dates(hints, ordered):
        return "timestamp", "its digits spell dates"
    # A customer's third order has the number 3, and that is a feature.
    is_counted = NameHint.EVENT_NUMBER in hints and (rising or low >= 1000)
    # Bills of one period have numbers of like size, and their sums do not.
    is_sum = NameHint.BILL in hints and not rising and high > 2 * low
    if (_is_batch_or_event(hints, values) and not is_sum) or is_counted:
        return "id", "it is named like the number of a batch or an event"
    if found := _named_id(hints, counts):
        return found
    if len(ordered) == len(values):
        if rising and (np.ptp(np.diff(ordered)) == 0 or NameHint.COUNTER in hints):
            return "id", "it counts up"
        if _is_dense(ordered) or _is_dense(ordered[len(values) // 4 : -len(values) // 4]):
            return "id", "its whole numbers lie close together, yet never repeat"
    is_numbered = NameHint.COUNTER in hints or NameHint.ID in hints
    if rising and is_numbered and len(ordered) > max(TYPE_TUNING.many_values, len(values) / 4):
        return "id", "it counts up"
    if NameHint.CODE in hints and not _seldom_repeats(counts, TYPE_TUNING.unseen_share):
        return "category", "its values repeat, and it is named like a code"
    return ("id", "it counts up") if _skips_no_number(values) else PLAIN_NUMBERS


def _is_batch_or_event(hints: _Hints, values: Array) -> bool:
    if NameHint.MEASURE in hints:
        return False
    if NameHint.KIND_ID in hints:
        # Kinds are few and keep coming back, while a job that has ended does not.
        distinct = len(pd.unique(values))
        runs = 1 + int(np.sum(values[1:] != values[:-1]))
        return distinct > TYPE_TUNING.many_values or runs <= 2 * distinct
    return NameHint.BATCH in hints or NameHint.EVENT_ID in hints


def _skips_no_number(values: Array) -> bool:
    """Tell whether integers rise by ones, where a sorted feature would have left gaps by chance."""
    steps = np.diff(values)
    if not np.all((steps == 0) | (steps == 1)):
        return False
    distinct = int(steps.sum()) + 1
    return bool(distinct * np.exp(-len(values) / distinct) >= TYPE_TUNING.expected_by_chance)


def _is_prefixed_counter(codes: Array, distinct: Array) -> bool:
    """Tell whether text such as "PO-1041" counts up."""
    numbers = []
    prefix = _LAST_DIGITS.sub("", str(distinct[0]))
    for text in map(str, distinct):
        digits = _LAST_DIGITS.search(text)
        if digits is None or text[: digits.start()] != prefix:
            return False
        numbers.append(int(digits[0]))
    return _skips_no_number(np.array(numbers)[codes[codes >= 0]])


def _named_id(hints: _Hints, counts: Array) -> _Found | None:
    is_person = NameHint.PERSON_ID in hints
    if not (is_person or NameHint.ID in hints):
        return None
    if _seldom_repeats(counts, TYPE_TUNING.unseen_share_if_named):
        return "id", "its values seldom repeat, and it is named like an id"
    is_row_name = NameHint.CODE not in hints or NameHint.ONLY_ID in hints
    if len(counts) > TYPE_TUNING.many_values and (is_person or is_row_name):
        return "id", "it has many values, and is named like the id of a person or a row"
    return None


def _seldom_repeats(counts: Array, share: float) -> bool:
    singles = int(np.sum(counts == 1))
    rows = int(counts.sum())
    if singles > TYPE_TUNING.many_values:
        return singles > share * rows
    # In a few rows even a real category seldom repeats, so it takes more to call it an id.
    return singles == rows >= TYPE_TUNING.min_rows


def _is_dense(ordered: Array) -> bool:
    """Tell whether distinct integers lie too close together for chance to have avoided repeats."""
    pairs = len(ordered) * (len(ordered) - 1) / 2
    return pairs >= TYPE_TUNING.expected_by_chance * (float(ordered[-1]) - float(ordered[0]) + 1)


def _epoch_unit(low: float, high: float, seconds: tuple[float, float]) -> int:
    """Give the steps a second in which the values lie within this range, or 0 if there are none."""
    units = (1000**power for power in range(4))
    return next((u for u in units if seconds[0] <= low / u and high / u <= seconds[1]), 0)


def _clock_reason(hints: _Hints, values: Array, *, rising: bool) -> str:
    """Say why numbers count seconds or days, or give "" if they do not."""
    low = float(values.min())
    high = float(values.max())
    is_epoch = _epoch_unit(low, high, _EPOCHS)
    if is_epoch and NameHint.TIME in hints:
        return "it holds Unix times, and is named like a time"
    is_log = NameHint.PERHAPS_DATE in hints and high - low <= _LOGGED_DAYS
    if _SERIAL_DAYS[0] <= low and high <= _SERIAL_DAYS[1] and (NameHint.DATE in hints or is_log):
        return "it holds a spreadsheet's day numbers, and is named like a date"
    if rising and is_epoch and high - low <= TYPE_TUNING.rising_span * high:
        return "it rises through the range of Unix times"
    unit = _epoch_unit(low, high, _RECENT_EPOCHS)
    # A whole number of millions is a budget or a limit.
    if unit and high - low <= TYPE_TUNING.unordered_span * high and high / unit % 1e6:
        return "it holds Unix times that lie close together"
    if not (rising and NameHint.CLOCK in hints):
        return ""
    # A clock runs evenly, while most of a table's sorted durations are short.
    median = float(values[len(values) // 2])
    is_duration = NameHint.PERHAPS_DURATION in hints and median - low < (high - low) / 3
    return "" if is_duration else "it rises, and is named like a time"


def _are_compact_dates(hints: _Hints, ordered: Array) -> bool:
    first = str(int(ordered[0]))
    last = str(int(ordered[-1]))
    is_one_length = len(first) in _COMPACT_LENGTHS and len(last) == len(first)
    if not is_one_length or not "19" <= first <= last < "2101":
        return False
    is_named = NameHint.TIME in hints or NameHint.PERIOD in hints
    may_be_codes = NameHint.CODE in hints and len(ordered) < TYPE_TUNING.dates_among_codes
    if not is_named and (len(first) < 8 or may_be_codes):
        return False
    return not np.isnat(compact_times(ordered)).any()
