"""Dates and times in their common spellings, cell by cell. ``times.py`` reads whole columns."""

import re
from contextlib import suppress
from datetime import date
from functools import lru_cache
from time import strptime

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ovl_audit.data.columns import TIME
from ovl_audit.data.zones import SHARED_ABBREVIATIONS, find_zone
from ovl_audit.spaces import Array

NO_TIME = np.datetime64("NaT", "us")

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
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_ZONE = r"[a-z]{2,5}|[a-z]+(?:/[\w+-]+){1,2}"
_STAMP = (
    rf"(?i)^{_WEEKDAY}(?P<date>{_DATE})"
    r"(?:(?:T|,? +)(?P<clock>\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(?P<half>[ap]m)?"
    r" ?(?P<offset>(?:Z|UTC|GMT)?(?:[+-]\d\d?(?::?\d\d)?)?)"
    # JavaScript adds the zone's long name to the offset.
    rf"(?:[ \[](?P<zone>{_ZONE})\]?| \([\pL ]+ Time\))?)?$"
)
# The commonest form, which Arrow reads many times faster.
_PLAIN_STAMP = r"^[12]\d{3}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?Z?)?$"

_CENTURY = r"((?:19|20)\d\d|2100)"
#: Patterns and their replacements, in order. What they match is a time only where one is expected.
_SHORT_FORMS = (
    (rf"^{_CENTURY}$", r"\1-01-01"),
    (rf"^{_CENTURY}(\d\d)$", r"\1-\2-01"),
    (r"^((?:1[6-9]|2[01])\d\d)[-/M](\d\d?)$", r"\1-\2-01"),
    (rf"^(\d\d?)[-/]{_CENTURY}$", r"\2-\1-01"),
    (rf"^({_MONTH})[ ,/-]*{_CENTURY}$", r"1 \1 \2"),
    (rf"^{_CENTURY}[ /-]?({_MONTH})$", r"1 \2 \1"),
    (rf"^(?:Q([1-4])[ -]?|([1-4])Q){_CENTURY}$", r"\3Q\1\2"),
    *((rf"^{_CENTURY}[ -]?Q{n + 1}$", rf"\1-{3 * n + 1}-01") for n in range(4)),
    (rf"^{_CENTURY}(\d\d)(\d\d)(?:$|[T_ -]?(\d\d))", r"\1-\2-\3T\4"),
    (r"(-\d\d)T$", r"\1"),
    # Far days that stand for "no end". Others, such as 24030112, may lack their century.
    (r"^([2-9]\d{3})1231$", r"\1-12-31"),
    (r"^([2-9]\d99)(\d\d)(\d\d)$", r"\1-\2-\3"),
    (r"^(\d{4}) (\d\d?) (\d\d?)( |$)", r"\1-\2-\3\4"),
    (rf"^(\d{{4}})[ /-]({_MONTH})[ /-](\d\d?)( |$)", r"\3 \2 \1\4"),
    (rf"^({_MONTH}) (\d\d?), (\d\d)( |$)", r"\2 \1 \3\4"),
    (r"^(\d{4}-\d\d-\d\d)[-_](\d\d)", r"\1T\2"),
    (r"([\d ][ap])\.m\.", r"\1m"),
    (r" (\d\d?) ?([ap]m)\b", r" \1:00 \2"),
    (r"(UTC|GMT) ([+-])", r"\1\2"),
    (r"^([\d-]{10})[T ](\d\d)(\d\d)(\d\d)(\d{3})$", r"\1T\2:\3:\4.\5"),
    (r"^([\d-]{10})[T ](\d\d)(\d\d)(\d\d)(\D|$)", r"\1T\2:\3:\4\5"),
    (r"^([\d-]{10})[T ](\d\d)(\d\d)(\D|$)", r"\1T\2:\3\4"),
    (r"^([\d-]{10})[T ](\d\d)([Z+-]|$)", r"\1T\2:00\3"),
    # As web servers write it, and as C, Java and the date command do.
    (rf"^\[?(\d\d?)/({_MONTH})/(\d{{4}}):([^\]]*)\]?$", r"\1 \2 \3 \4"),
    (rf"^{_WEEKDAY}({_MONTH}) +(\d\d?) (\d\d?:.*) (\d{{4}})$", r"\2 \1 \4 \3"),
)

# Recognising is not parsing. It accepts what names no single instant ("2024-01", the zone
# "CST"), but not "10.12.01": a column of versions must not be dropped as times.
_YEAR = r"(1[6-9]|2[0-2])\d\d"
# With no day beside it, only the very name tells "Mar 2020" from "Marathon 2020".
_MONTH_NAME = (
    "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?"
    "|nov(ember)?|dec(ember)?"
)
_ANY_DAY = r"[0-3]?\d(st|nd|rd|th)?"
_CLOCK = (
    r"\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[ap]m)?( ?[a-z]{1,5})?( ?[+-]\d\d(:?\d\d)?)?"
    r"([ \[][a-z]+(/[\w+-]+){1,2}\]?)?"
)
_LOOSE_DATES = (
    rf"{_YEAR}[-/.][01]?\d[-/.]{_ANY_DAY}",
    rf"{_YEAR}-[01]\d",
    rf"({_MONTH_NAME})\.?[ -]{_YEAR}",
    rf"{_ANY_DAY}[-/.]{_ANY_DAY}[-/.]{_YEAR}",
    rf"{_ANY_DAY}/{_ANY_DAY}/\d\d",
    rf"{_ANY_DAY}[-/ ]{_MONTH}[-/, ]+(\d\d)?\d\d",
    rf"{_MONTH} +{_ANY_DAY},?( {_CLOCK})? {_YEAR}",
    rf"{_YEAR}[01]\d[0-3]\dt\d{{4,6}}z?",
)
_LOOSE_STAMP = re.compile(
    rf"([a-z]{{3,9}},? )?({'|'.join(_LOOSE_DATES)})(([t_:]|,? ){_CLOCK})?", re.I
)


def parse_times(text: pa.Array, *, day_first: bool | None) -> Array:
    """Read text as instants in UTC, with NaT for what is no date. No offset means UTC.

    A cell that could be either of two instants is NaT too. With ``day_first=None``, 1/2/2024 is.

    >>> parse_times(pa.array(["1/2/2024 3:04 PM", "31 Jan 2024", "soon"]), day_first=True)
    array(['2024-02-01T15:04:00.000000', '2024-01-31T00:00:00.000000',
                                  'NaT'], dtype='datetime64[us]')
    """
    if not pc.match_substring_regex(text, _PLAIN_STAMP).false_count:
        with suppress(pa.ArrowInvalid):
            plain = pc.utf8_rtrim(text, "Z").cast(pa.timestamp("us"))
            return np.asarray(plain.to_numpy(zero_copy_only=False))
    times = np.full(len(text), NO_TIME)
    parts = pc.extract_regex(text, _STAMP)
    found = parts.is_valid().to_numpy(zero_copy_only=False)
    if found.any():
        parts = parts.drop_null()
        coded = parts.field("date").dictionary_encode()
        days = [_day(word, day_first) or NO_TIME for word in coded.dictionary.to_pylist()]
        written = np.array(days, TIME)[coded.indices.to_numpy()] + _time_of_day(parts)
        times[found] = _in_utc(written, parts)
    return times


def spelt_in_full(text: pa.Array) -> pa.Array:
    """Rewrite for :func:`parse_times` the short forms that a column of times may have.

    >>> spelt_in_full(pa.array(["2024-03", "Mar 2024", "20240301T1230Z"])).to_pylist()
    ['2024-03-01', '1 Mar 2024', '2024-03-01T12:30Z']
    """
    # Browsers and Java put a narrow space before "PM".
    text = pc.replace_substring_regex(text, r"\pZ{2,}|[^ \PZ]", " ")
    is_short = pc.invert(pc.match_substring_regex(text, _STAMP)).fill_null(False)
    if not is_short.true_count:
        return text
    short = text.filter(is_short)
    for pattern, replacement in _SHORT_FORMS:
        short = pc.replace_substring_regex(short, f"(?i){pattern}", replacement)
    return pc.replace_with_mask(text, is_short, short)


def compact_times(numbers: Array) -> Array:
    """Read numbers such as 202403, 20240301 or 2024030112 by their digits. Others become NaT."""
    is_whole = (numbers > 0) & (numbers < 1e17) & (numbers == np.floor(numbers))
    digits = pa.array(np.where(is_whole, numbers, 0).astype(np.int64)).cast(pa.string())
    coded = digits.dictionary_encode()
    times = parse_times(spelt_in_full(coded.dictionary), day_first=None)
    return np.asarray(times[coded.indices.to_numpy()])


def has_day_order(text: pa.Array) -> bool:
    """Tell whether any cell starts like a date whose day and month could be swapped."""
    return bool(pc.match_substring_regex(text, r"(^| )\d\d?[-/.]\d").true_count)


def why_no_time(text: str) -> str:
    """Say why :func:`parse_times` could not read a cell, in a clause that quotes no value."""
    parts = pc.extract_regex(pa.array([text]), _STAMP)[0].as_py()
    zone = parts and parts["zone"]
    if zone and zone.upper() in SHARED_ABBREVIATIONS:
        return "whose zone's abbreviation stands for several zones"
    if zone and find_zone(zone) is None:
        return "whose time zone is not known"
    if zone and not np.isnat(
        parse_times(pa.array([text[: text.rindex(zone) - 1]]), day_first=True)[0]
    ):
        return "which its zone skips or repeats when the clocks change, so it needs an offset"
    return "which is not a date or a Unix time"


def looks_like_time(text: str) -> bool:
    """Tell whether text is written like a date or a time stamp, even one that cannot be parsed.

    >>> looks_like_time("2024-01"), looks_like_time("10.12.01")
    (True, False)
    """
    return bool(_LOOSE_STAMP.fullmatch(text.strip()))


@lru_cache(maxsize=4096)
def _day(text: str, day_first: bool | None) -> date | None:
    if day_first is None:
        readings = {_day(text, True), _day(text, False)} - {None}
        return readings.pop() if len(readings) == 1 else None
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
    offset = pc.utf8_ltrim(parts.field("offset"), "ZUTCGMzutcgm")
    offset = pc.replace_substring_regex(offset, r"^([+-])(\d(?::?\d\d)?)$", r"\10\2")
    stamps = pc.binary_join_element_wise("1970-01-01T", clock, offset, "")
    parsed = pd.to_datetime(stamps.to_pandas(), format="ISO8601", utc=True, errors="coerce")
    elapsed = parsed.dt.tz_localize(None).to_numpy().astype(TIME) - np.datetime64(0, "us")
    half = pc.utf8_lower(parts.field("half"))
    hour = pc.utf8_slice_codeunits(clock, 0, 2).cast(pa.int64()).to_numpy()
    is_am, is_pm = (pc.equal(half, word).to_numpy(zero_copy_only=False) for word in ("am", "pm"))
    shift = 12 * (is_pm & (hour < 12)) - 12 * (is_am & (hour == 12))
    return np.asarray(elapsed + shift.astype("timedelta64[h]"))


def _in_utc(times: Array, parts: pa.StructArray) -> Array:
    """Apply the names of zones. An offset beside one has been applied already, and is surer."""
    names = parts.field("zone").dictionary_encode()
    codes = names.indices.to_numpy()
    has_offset = pc.not_equal(parts.field("offset"), "").to_numpy(zero_copy_only=False)
    for code, name in enumerate(names.dictionary.to_pylist()):
        if not name:
            continue
        rows = (codes == code) & ~has_offset
        if zone := find_zone(name):
            local = pd.DatetimeIndex(times[rows])
            zoned = local.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
            times[rows] = zoned.tz_convert(None).to_numpy()
        else:
            # Any other word after a time, such as "ERROR", makes the cell text.
            times[rows if name.upper() in SHARED_ABBREVIATIONS else codes == code] = NO_TIME
    return times
