"""Dates and times in their common spellings."""

import re
from datetime import date
from functools import lru_cache
from time import strptime

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ovl_audit.data.columns import TIME
from ovl_audit.spaces import Array

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_DAY = r"\d{1,2}(?:st|nd|rd|th|\.)?"
_DATE = "|".join(
    (
        r"\d{4}[-/.]\d{1,2}[-/.]\d{1,2}",
        r"\d{1,2}[-/.]\d{1,2}[-/.]\d{4}",
        # With dashes, two-digit years may stand at either end; with few digits, dots are versions.
        r"\d{1,2}/\d{1,2}/\d\d|\d\d\.\d\d\.\d\d",
        rf"{_DAY}[ -]?{_MONTH},?[ -]?(?:\d{{4}}|\d\d)",
        rf"{_MONTH} {_DAY},? \d{{4}}",
    )
)
_STAMP = (
    rf"(?i)^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?P<date>{_DATE})"
    r"(?:(?:T|,? +)(?P<clock>\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(?P<half>[ap]m)?"
    r" ?(?:Z|UTC|GMT)?(?P<offset>[+-]\d\d(?::?\d\d)?)?)?$"
)

# Recognising is not parsing. It accepts what names no single instant ("2024-01", the zone
# "CST"), but not "10.12.01": a column of versions must not be dropped as times.
_YEAR = r"(1[6-9]|2[0-2])\d\d"
_ANY_DAY = r"[0-3]?\d(st|nd|rd|th)?"
_CLOCK = r"\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[ap]m)?( ?[a-z]{1,5})?( ?[+-]\d\d(:?\d\d)?)?"
_LOOSE_DATES = (
    rf"{_YEAR}[-/.][01]?\d[-/.]{_ANY_DAY}",
    rf"{_YEAR}-[01]\d",
    rf"{_ANY_DAY}[-/.]{_ANY_DAY}[-/.]{_YEAR}",
    rf"{_ANY_DAY}/{_ANY_DAY}/\d\d",
    rf"{_ANY_DAY}[-/ ]{_MONTH}[-/, ]+(\d\d)?\d\d",
    rf"{_MONTH} +{_ANY_DAY},?( {_CLOCK})? {_YEAR}",
    rf"{_YEAR}[01]\d[0-3]\dt\d{{4,6}}z?",
)
_LOOSE_STAMP = re.compile(
    rf"([a-z]{{3,9}},? )?({'|'.join(_LOOSE_DATES)})(([t_:]|,? ){_CLOCK})?", re.I
)


def parse_times(text: pa.Array, *, day_first: bool) -> Array:
    """Read text as instants in UTC, with NaT for what is no date. No offset means UTC.

    >>> parse_times(pa.array(["1/2/2024 3:04 PM", "31 Jan 2024", "soon"]), day_first=True)
    array(['2024-02-01T15:04:00.000000', '2024-01-31T00:00:00.000000',
                                  'NaT'], dtype='datetime64[us]')
    """
    times = np.full(len(text), np.datetime64("NaT"), TIME)
    parts = pc.extract_regex(text, _STAMP)
    found = parts.is_valid().to_numpy(zero_copy_only=False)
    if found.any():
        parts = parts.drop_null()
        coded = parts.field("date").dictionary_encode()
        days = np.array([_day(word, day_first) for word in coded.dictionary.to_pylist()], TIME)
        times[found] = days[coded.indices.to_numpy()] + _time_of_day(parts)
    return times


def looks_like_time(text: str) -> bool:
    """Tell whether text is written like a date or a time stamp, even one that cannot be parsed.

    >>> looks_like_time("2024-01"), looks_like_time("10.12.01")
    (True, False)
    """
    return bool(_LOOSE_STAMP.fullmatch(text.strip()))


@lru_cache(maxsize=4096)
def _day(text: str, day_first: bool) -> date | None:
    # Strict formats, because lenient parsers swap day and month whenever one order fails.
    words = re.findall(r"\d+|[a-z]{3,}", text.lower())
    if named := next((word for word in words if word.isalpha()), None):
        words.remove(named)
        words = [named[:3], *words]
        order = "%b %d"
    elif len(words[0]) == 4:
        words = [*words[1:], words[0]]
        order = "%m %d"
    else:
        order = "%d %m" if day_first else "%m %d"
    year = "%Y" if len(words[-1]) == 4 else "%y"
    try:
        return date(*strptime(" ".join(words), f"{order} {year}")[:3])
    except ValueError:
        return None


def _time_of_day(parts: pa.StructArray) -> Array:
    clock = pc.replace_substring(parts.field("clock"), ",", ".")
    clock = pc.if_else(pc.equal(clock, ""), "00:00", clock)
    clock = pc.replace_substring_regex(clock, r"^(\d):", r"0\1:")
    stamps = pc.binary_join_element_wise("1970-01-01T", clock, parts.field("offset"), "")
    parsed = pd.to_datetime(stamps.to_pandas(), format="ISO8601", utc=True, errors="coerce")
    elapsed = parsed.dt.tz_localize(None).to_numpy().astype(TIME) - np.datetime64(0, "us")
    half = pc.utf8_lower(parts.field("half"))
    hour = pc.utf8_slice_codeunits(clock, 0, 2).cast(pa.int64()).to_numpy()
    is_am, is_pm = (pc.equal(half, word).to_numpy(zero_copy_only=False) for word in ("am", "pm"))
    shift = 12 * (is_pm & (hour < 12)) - 12 * (is_am & (hour == 12))
    return np.asarray(elapsed + shift.astype("timedelta64[h]"))
