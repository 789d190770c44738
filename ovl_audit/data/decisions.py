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
_UNSEEN_SHARE, _UNSEEN_SHARE_IF_NAMED = 0.8, 0.5
# The mean number of words from which values are prose, and from which unrepeated ones are.
_SENTENCE_WORDS, _PHRASE_WORDS = 4, 2
# Text is judged by about this many of its distinct values.
_TEXTS_READ = 200
#: A real feature avoids this many expected repeats less than once in a thousand tables.
_EXPECTED_REPEATS = 7
#: 1990 to 2100 in seconds; finer units are these times a power of 1,000.
_EPOCHS = (6.3e8, 4.1e9)
#: 1954 to 2064, in a spreadsheet's days since 1900.
_SERIAL_DAYS = (20_000, 60_000)
#: By the number of digits.
_COMPACT_DATES = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
#: Under 4% of 8-digit numbers in the range spell a day, so chance seldom gives this many.
_DATES_WITHOUT_NAME = 5

_NUMBERED = "(no|nr|num|number|key|index|idx|seq|serial|identifier)"
_COUNTER_NAME = re.compile(rf"(^| ){_NUMBERED}$")
_BATCH_NAME = re.compile(rf"(^| )(batch|invoice|receipt)( ?(id|{_NUMBERED}))?$")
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
# A Chinese or Japanese character, or what stands between spaces.
_WORD = re.compile(r"[\u3040-\u30ff\u4e00-\u9fff]|[^\s\u3040-\u30ff\u4e00-\u9fff]+")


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
            compared, reason = wanted not in (*BOOKKEEPING, "ignore"), "column_types says so"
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
    words = np.mean([len(_WORD.findall(text)) for text in some])
    unrepeated = _seldom_repeats(counts, _UNSEEN_SHARE)
    is_varied = np.sum(counts == 1) > max(counts.sum() / 10, _MANY_VALUES / 4)
    if words >= _SENTENCE_WORDS and (unrepeated or is_varied):
        return "text", "it holds sentences"
    if _BATCH_NAME.search(name_words(name)) or _is_event_id(name):
        return "id", "it is named like the number of a batch or an event"
    if found := _named_id(name, counts):
        return found
    if unrepeated and words >= _PHRASE_WORDS and not is_code_name(name):
        return "text", "it holds phrases that seldom repeat"
    if unrepeated and (counts.max() == 1 or not is_code_name(name)):
        return "id", "its values seldom repeat"
    return "category", "its values repeat"


def _number_type(name: str, values: Array) -> _Found:
    if len(values) < _MIN_ROWS:
        return PLAIN_NUMBERS
    words, low, high = name_words(name), float(values.min()), float(values.max())
    rising = bool(np.all(values[1:] >= values[:-1]))
    if reason := _clock_reason(words, low, high, rising=rising and low < high):
        return "timestamp", reason
    if has_fractions(values):
        return PLAIN_NUMBERS
    ordered, counts = np.unique(values, return_counts=True)
    if _are_compact_dates(words, ordered):
        return "timestamp", "its digits spell dates"
    # A customer's third order has the number 3, and that is a feature.
    is_counted = _EVENT_NAME.search(words) and (rising or low >= 1000)
    if _BATCH_NAME.search(words) or _is_event_id(name) or is_counted:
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
    return PLAIN_NUMBERS


def _is_event_id(name: str) -> bool:
    found = _EVENT_NAME.search(name_words(name))
    return found is not None and found["suffix"] == "id"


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
    singles, rows = int(np.sum(counts == 1)), int(counts.sum())
    # In a few rows even a real category seldom repeats, so it takes more to call it an id.
    return singles > share * rows if singles > _MANY_VALUES else singles == rows >= _MIN_ROWS


def _is_dense(ordered: Array) -> bool:
    """Tell whether distinct integers lie too close together for chance to have avoided repeats."""
    pairs = len(ordered) * (len(ordered) - 1) / 2
    return pairs >= _EXPECTED_REPEATS * (float(ordered[-1]) - float(ordered[0]) + 1)


def _clock_reason(words: str, low: float, high: float, *, rising: bool) -> str:
    """Say why numbers count seconds or days, or give "" if they do not."""
    is_epoch = any(_EPOCHS[0] <= low / 1000**i and high / 1000**i <= _EPOCHS[1] for i in range(4))
    if is_epoch and _TIME_NAME.search(words):
        return "it holds Unix times, and is named like a time"
    if _SERIAL_DAYS[0] <= low and high <= _SERIAL_DAYS[1] and _DATE_NAME.search(words):
        return "it holds a spreadsheet's day numbers, and is named like a date"
    if rising and is_epoch:
        return "it rises through the range of Unix times"
    return "it rises, and is named like a time" if rising and _CLOCK_NAME.search(words) else ""


def _are_compact_dates(words: str, ordered: Array) -> bool:
    first, last = str(int(ordered[0])), str(int(ordered[-1]))
    pattern = _COMPACT_DATES.get(len(first))
    if pattern is None or len(last) != len(first) or not "19" <= first <= last < "2101":
        return False
    is_named = _TIME_NAME.search(words) or _PERIOD_NAME.search(words)
    if not (is_named or (len(first) >= 8 and len(ordered) >= _DATES_WITHOUT_NAME)):
        return False
    digits = ordered.astype(np.int64).astype(str)
    return bool(pd.to_datetime(digits, format=pattern, errors="coerce").notna().all())
