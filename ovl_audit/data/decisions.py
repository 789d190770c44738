"""Decides what each column is, from its values and then its name.

Ids and timestamps differ between any two batches, so they are left out of the comparison. In
doubt a column is compared, since dropping a real feature would hide its drift.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from ovl_audit.data.columns import as_text
from ovl_audit.data.dates import looks_like_time
from ovl_audit.data.names import find, is_code_name, is_id_name, name_words
from ovl_audit.data.options import DeclaredType, ReadOptions
from ovl_audit.data.parsing import Parser, choose_parsers, has_fractions
from ovl_audit.messages import Note, quoted
from ovl_audit.spaces import Array
from ovl_audit.stored_keys import stored_as

Type: TypeAlias = DeclaredType | Literal["array"]
_Found: TypeAlias = tuple[Type, str]

#: The types that are left out unless the user or the model asks for them.
BOOKKEEPING = ("id", "timestamp")
PLAIN_NUMBERS: _Found = ("number", "it holds numbers")

# In fewer rows than this, values that never repeat are no sign of an id.
_MIN_ROWS = 8
# Up to this many values, a column is a category even under a name such as "user_id".
_MANY_VALUES = 64
# A column is an id once this share of its rows hold a value that no other row has, which is the
# chance that the next row's is new. Under an id's name it takes less.
_UNSEEN_SHARE = 0.8
_UNSEEN_SHARE_IF_NAMED = 0.5
# The mean number of words from which values are prose, and from which unrepeated ones are.
_SENTENCE_WORDS = 4
_PHRASE_WORDS = 2
# Text is judged by about this many of its distinct values.
_TEXTS_READ = 200
#: A real feature avoids this many expected repeats, or gaps, less than once in a thousand tables.
_EXPECTED_BY_CHANCE = 7
#: 1990 to 2100 in seconds; finer units are these times a power of 1,000.
_EPOCHS = (6.3e8, 4.1e9)
#: 2014 to 2036, which lies between the common limits 2**30 and 2**31.
_RECENT_EPOCHS = (1.4e9, 2.1e9)
#: With no name to go by, Unix times span at most this share of their size: about 13 years if they
#: rise, and half a year if not. Amounts of that size differ far more.
_RISING_SPAN = 0.25
_UNORDERED_SPAN = 0.01
#: 1954 to 2064, in a spreadsheet's days since 1900.
_SERIAL_DAYS = (20_000, 60_000)
#: By the number of digits.
_COMPACT_DATES = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
#: Under 4% of 8-digit numbers in the range spell a day, so codes seldom give this many.
_DATES_AMONG_CODES = 5

_NUMBERED = "(no|nr|num|number|key|index|idx|seq|serial|identifier)"
_COUNTER_NAME = re.compile(rf"(^| ){_NUMBERED}$")
_BATCH_NAME = re.compile(rf"(^| )(batch|invoice|receipt)( ?(id|{_NUMBERED}))?$")
# As in "has_receipt" and "units_per_batch", which say something about the thing that they end in.
_MEASURE_NAME = re.compile(r"(^| )(has|is|per|since|in|with|n|total|mean|avg) ")
# These may hold the sum that was billed, and not the bill's number.
_BILL_NAME = re.compile(r"(^| )(invoice|receipt)$")
# These may number kinds: occupations, or the events that a log knows.
_KIND_NAME = re.compile(r"(^| )(job|event) ?id$")
_EVENT_NAME = re.compile(
    r"(^| )(load|run|job|etl|import|export|snapshot|partition|order|transaction|txn|request"
    rf"|session|event|ticket) ?(?P<suffix>id|{_NUMBERED})$"
)
# Each batch has other people, however often one of them recurs within it.
_PERSON_NAME = re.compile(
    r"(^| )(user|customer|cust|client|account|member|patient|person|visitor|device) ?id$"
)
_TIME_NAME = re.compile(
    r"(^| )(timestamp|datetime|date|time|ts|dt|epoch|created|updated|stamp|loaded|snapshot)( |$)"
    r"| at$|(^| )(as of|asof|yyyymm(dd)?)$"
)
_DATE_NAME = re.compile(r"(?<!to)(^| )(timestamp|datetime|date|dt)$|^date |^day$")
_PERIOD_NAME = re.compile(r"(?<!per)(^| )(day|month|period|partition)$")
_CLOCK_NAME = re.compile(r"(^| )(timestamp|datetime)$|^(date|time|ts)$")
# A day, perhaps with its time, or a week or a quarter, as in the name of a file or a run.
_STAMP = re.compile(
    r"(?<!\d)(19|20)\d\d([-_/.]?(0[1-9]|1[0-2])[-_/.]?[0-3]\d([T_ -]?\d\d([-:]?\d\d){1,2})?"
    r"|[- ]?(W[0-5]\d|Q[1-4]))(?!\d)"
)
_UUID = re.compile(r"[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}", re.I)
_LAST_DIGITS = re.compile(r"[0-9]{1,15}$")
# A Chinese or Japanese character, or what stands between spaces.
_WORD = re.compile(r"[\u3040-\u30ff\u4e00-\u9fff]|[^\s\u3040-\u30ff\u4e00-\u9fff]+")


@stored_as("name type compared reason parser")
@dataclass(frozen=True)
class Decision:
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
        if self.parser is not None and values.dtype.kind in "OUT" and values.ndim == 1:
            values, stray = self.parser.parse(values)
        if self.type in ("category", "text") and values.dtype.kind in "biufM":
            # Booleans arrive as floats in a batch where one is missing.
            values = as_text(values.astype(np.int8) if values.dtype == bool else values)
        return values, stray


def decide_columns(
    columns: Mapping[str, Array], positions: Array | None, options: ReadOptions, *, keep_all: bool
) -> tuple[dict[str, Decision], list[Note]]:
    """Judge a sample of a table, whose rows stood at ``positions``.

    With ``keep_all``, only the option ``column_types`` leaves a column out.

    Examples
    --------
    >>> table = {"batch_id": np.arange(90) // 30, "store_id": np.arange(90) % 9}
    >>> decided, _ = decide_columns(table, None, ReadOptions(), keep_all=False)
    >>> [column.type for column in decided.values()]
    ['id', 'category']
    """
    parsers, notes = choose_parsers(columns, options)
    parsed = {n: parsers[n].parse(v)[0] if n in parsers else v for n, v in columns.items()}
    declared = {find(name, columns): kind for name, kind in options.column_types.items()}
    rows = _distinct_rows(parsed, positions)
    decided = {}
    for name, values in parsed.items():
        wanted = declared.get(name)
        if wanted is not None and (values.ndim == 1 or wanted == "ignore"):
            kind: Type = wanted
            compared = wanted not in (*BOOKKEEPING, "ignore")
            reason = "column_types says so"
        else:
            kind, reason = type_of(name, values[rows] if values.ndim == 1 else values)
            compared = keep_all or kind not in BOOKKEEPING
            if not compared:
                notes.append(_left_out_note(name, kind))
        decided[name] = Decision(name, kind, compared, reason, parsers.get(name))
    return decided, notes


def type_of(name: str, values: Array) -> tuple[Type, str]:
    """Give the type of a column whose rows are in their own order, and the reason."""
    if values.ndim > 1:
        return "array", "each row holds an array"
    if values.dtype.kind == "M":
        return "timestamp", "it holds dates"
    if values.dtype.kind == "b":
        return "boolean", "it holds true and false"
    if values.dtype.kind in "iuf":
        return _number_type(name, values[np.isfinite(values)])
    return _text_type(name, values)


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
        if distinct > max(_MANY_VALUES, len(rows) / 5):
            return np.asarray(rows[~pd.DataFrame(dict(enumerate(flat))).iloc[rows].duplicated()])
    return rows


def _text_type(name: str, values: Array) -> _Found:
    codes, distinct = pd.factorize(values, sort=True)
    if not len(distinct):
        return "category", "it is empty"
    counts = np.bincount(codes + 1)[1:]
    step = -(-len(distinct) // _TEXTS_READ)
    some = [str(text) for text in distinct[::step]]
    if np.average([looks_like_time(text) for text in some], weights=counts[::step]) >= 0.8:
        return "timestamp", "it holds dates"
    if all(map(_STAMP.search, some)) and len({_STAMP.sub("", text) for text in some}) == 1:
        return "timestamp", "it holds dates within text that is otherwise the same"
    words = np.mean([len(_WORD.findall(text)) for text in some])
    unrepeated = _seldom_repeats(counts, _UNSEEN_SHARE)
    is_varied = np.sum(counts == 1) > max(counts.sum() / 10, _MANY_VALUES / 4)
    if words >= _SENTENCE_WORDS and (unrepeated or is_varied):
        return "text", "it holds sentences"
    if _is_batch_or_event(name, codes[codes >= 0]):
        return "id", "it is named like the number of a batch or an event"
    if found := _named_id(name, counts):
        return found
    if unrepeated and words >= _PHRASE_WORDS and not is_code_name(name):
        return "text", "it holds phrases that seldom repeat"
    if unrepeated and (counts.max() == 1 or not is_code_name(name)):
        return "id", "its values seldom repeat"
    if not is_code_name(name):
        if len(distinct) == 1 and _UUID.fullmatch(some[0]):
            return "id", "it holds one UUID"
        if _is_prefixed_counter(codes, distinct):
            return "id", "it counts up"
    return "category", "its values repeat"


def _number_type(name: str, values: Array) -> _Found:
    if len(values) < _MIN_ROWS:
        return PLAIN_NUMBERS
    words = name_words(name)
    low = float(values.min())
    high = float(values.max())
    rising = bool(np.all(values[1:] >= values[:-1]))
    if reason := _clock_reason(words, values, rising=rising and low < high):
        return "timestamp", reason
    if has_fractions(values):
        return PLAIN_NUMBERS
    ordered, counts = np.unique(values, return_counts=True)
    if _are_compact_dates(name, ordered):
        return "timestamp", "its digits spell dates"
    # A customer's third order has the number 3, and that is a feature.
    event = _EVENT_NAME.search(words)
    is_counted = event and event["suffix"] != "id" and (rising or low >= 1000)
    # Bills of one period have numbers of like size, and their sums do not.
    is_sum = _BILL_NAME.search(words) and not rising and high > 2 * low
    if (_is_batch_or_event(name, values) and not is_sum) or is_counted:
        return "id", "it is named like the number of a batch or an event"
    if found := _named_id(name, counts):
        return found
    if len(ordered) == len(values):
        if rising and (np.ptp(np.diff(ordered)) == 0 or _COUNTER_NAME.search(words)):
            return "id", "it counts up"
        if _is_dense(ordered) or _is_dense(ordered[len(values) // 4 : -len(values) // 4]):
            return "id", "its whole numbers lie close together, yet never repeat"
    is_numbered = _COUNTER_NAME.search(words) or is_id_name(name)
    if rising and is_numbered and len(ordered) > max(_MANY_VALUES, len(values) / 4):
        return "id", "it counts up"
    if is_code_name(name) and not _seldom_repeats(counts, _UNSEEN_SHARE):
        return "category", "its values repeat, and it is named like a code"
    return ("id", "it counts up") if _skips_no_number(values) else PLAIN_NUMBERS


def _is_batch_or_event(name: str, values: Array) -> bool:
    words = name_words(name)
    if _MEASURE_NAME.search(words):
        return False
    if _KIND_NAME.search(words):
        # Kinds are few and keep coming back, while a job that has ended does not.
        distinct = len(pd.unique(values))
        runs = 1 + int(np.sum(values[1:] != values[:-1]))
        return distinct > _MANY_VALUES or runs <= 2 * distinct
    event = _EVENT_NAME.search(words)
    return bool(_BATCH_NAME.search(words) or (event and event["suffix"] == "id"))


def _skips_no_number(values: Array) -> bool:
    """Tell whether integers rise by ones, where a sorted feature would have left gaps by chance."""
    steps = np.diff(values)
    if not np.all((steps == 0) | (steps == 1)):
        return False
    distinct = int(steps.sum()) + 1
    return bool(distinct * np.exp(-len(values) / distinct) >= _EXPECTED_BY_CHANCE)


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


def _named_id(name: str, counts: Array) -> _Found | None:
    is_person = bool(_PERSON_NAME.search(name_words(name)))
    if not (is_person or is_id_name(name)):
        return None
    if _seldom_repeats(counts, _UNSEEN_SHARE_IF_NAMED):
        return "id", "its values seldom repeat, and it is named like an id"
    is_row_name = not is_code_name(name) or name_words(name) == "id"
    if len(counts) > _MANY_VALUES and (is_person or is_row_name):
        return "id", "it has many values, and is named like the id of a person or a row"
    return None


def _seldom_repeats(counts: Array, share: float) -> bool:
    singles = int(np.sum(counts == 1))
    rows = int(counts.sum())
    # In a few rows even a real category seldom repeats, so it takes more to call it an id.
    return singles > share * rows if singles > _MANY_VALUES else singles == rows >= _MIN_ROWS


def _is_dense(ordered: Array) -> bool:
    """Tell whether distinct integers lie too close together for chance to have avoided repeats."""
    pairs = len(ordered) * (len(ordered) - 1) / 2
    return pairs >= _EXPECTED_BY_CHANCE * (float(ordered[-1]) - float(ordered[0]) + 1)


def _epoch_unit(low: float, high: float, seconds: tuple[float, float]) -> int:
    """Give the steps a second in which the values lie within this range, or 0 if there are none."""
    units = (1000**power for power in range(4))
    return next((u for u in units if seconds[0] <= low / u and high / u <= seconds[1]), 0)


def _clock_reason(words: str, values: Array, *, rising: bool) -> str:
    """Say why numbers count seconds or days, or give "" if they do not."""
    low = float(values.min())
    high = float(values.max())
    is_epoch = _epoch_unit(low, high, _EPOCHS)
    if is_epoch and _TIME_NAME.search(words):
        return "it holds Unix times, and is named like a time"
    if _SERIAL_DAYS[0] <= low and high <= _SERIAL_DAYS[1] and _DATE_NAME.search(words):
        return "it holds a spreadsheet's day numbers, and is named like a date"
    if rising and is_epoch and high - low <= _RISING_SPAN * high:
        return "it rises through the range of Unix times"
    unit = _epoch_unit(low, high, _RECENT_EPOCHS)
    # A whole number of millions is a budget or a limit.
    if unit and high - low <= _UNORDERED_SPAN * high and high / unit % 1e6:
        return "it holds Unix times that lie close together"
    if not (rising and _CLOCK_NAME.search(words)):
        return ""
    # A clock runs evenly, while most of a table's sorted durations are short.
    is_duration = words == "time" and float(values[len(values) // 2]) - low < (high - low) / 3
    return "" if is_duration else "it rises, and is named like a time"


def _are_compact_dates(name: str, ordered: Array) -> bool:
    words = name_words(name)
    first = str(int(ordered[0]))
    last = str(int(ordered[-1]))
    pattern = _COMPACT_DATES.get(len(first))
    if pattern is None or len(last) != len(first) or not "19" <= first <= last < "2101":
        return False
    is_named = _TIME_NAME.search(words) or _PERIOD_NAME.search(words)
    may_be_codes = is_code_name(name) and len(ordered) < _DATES_AMONG_CODES
    if not is_named and (len(first) < 8 or may_be_codes):
        return False
    digits = ordered.astype(np.int64).astype(str)
    return bool(pd.to_datetime(digits, format=pattern, errors="coerce").notna().all())
