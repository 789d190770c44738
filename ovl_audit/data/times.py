"""Reads a column that is known to hold times, however they are stored.

Such a column may hold what could be anything elsewhere: 20240301, "2024-03" or 45352.5.
"""

import time
from collections.abc import Iterable

import numpy as np
import pyarrow.compute as pc

from ovl_audit.data.columns import TIME, missing
from ovl_audit.data.dates import NO_TIME, compact_times, has_day_order, spelt_in_full, why_no_time
from ovl_audit.data.forms import (
    DATE_FORMS,
    NUMBER_FORMS,
    SAMPLE_VALUES,
    ColumnProfile,
    as_cells,
    is_marker,
    matches,
)
from ovl_audit.data.inference import Doubt, TypeInference, day_orders, parse_numbers
from ovl_audit.data.options import ReadOptions
from ovl_audit.errors import InputError
from ovl_audit.messages import quoted, spelling
from ovl_audit.spaces import Array

#: From 1973 to 2286. The finer units do not overlap with it, so a count's size tells its unit.
_UNIX_SECONDS = (1e8, 1e10)
_STEPS_A_SECOND = (1, 10**3, 10**6, 10**9)
#: 1990. From then until today, a Unix time is as likely as any other reading of its digits.
_FIRST_LIKELY_SECOND = 6.3e8
#: 1982 to 2050. Smaller numbers may as well count days since 1970 or 1960, as R and SAS do.
_SPREADSHEET_DAYS = (30_000, 55_000)
_SPREADSHEET_DAY_OF_1970 = 25_569
_SECONDS_A_DAY = 86_400


class _UnreadTimeError(Exception):
    """Its arguments are the position of a value that is refused, and the reason."""


def as_times(name: str, values: Array, options: ReadOptions) -> Array:
    """Read a plain column as instants in UTC, with NaT where it is missing.

    Raises
    ------
    InputError
        If a value is no time, or could be either of two.

    Examples
    --------
    >>> as_times("hour", np.array([2024030100, 2024030113]), ReadOptions()).astype("M8[h]")
    array(['2024-03-01T00', '2024-03-01T13'], dtype='datetime64[h]')
    """
    if values.ndim != 1:
        raise InputError(f"column {quoted(name)} has several values a row, and so no times.")
    if values.dtype.kind == "M":
        return values.astype(TIME)
    is_absent = missing(values)
    if values.dtype == object:
        cells = as_cells(values)
        is_blank = pc.or_(cells.is_null(), is_marker(cells, options.missing_values))
        is_absent = is_blank.to_numpy(zero_copy_only=False)
    times = np.full(len(values), NO_TIME)
    rows = np.flatnonzero(~is_absent)
    present = values[rows]
    try:
        if len(rows):
            is_text = values.dtype == object
            times[rows] = _from_text(present, options) if is_text else _from_numbers(present)
    except _UnreadTimeError as error:
        place, reason = error.args
        value = spelling(present[place]).strip()
        raise Doubt(value, reason).error(name, f"row {rows[place]}") from None
    return times


def proved_day_first(orders: Iterable[bool], columns: Iterable[Array]) -> bool | None:
    """Tell whether a table's dates have the day first, or give None if they do not show or agree.

    ``orders`` are what its reader saw in the dates that it converted. Others are still text.
    """
    profiles = []
    for values in columns:
        if values.dtype == object and values.ndim == 1:
            first = values[~missing(values)][:SAMPLE_VALUES]
            if has_day_order(as_cells(first)):
                profiles.append(ColumnProfile.of(values, None))
    dates = [p for p in profiles if p.total(*DATE_FORMS) > p.counts.total() / 2]
    seen = {*orders, *day_orders(dates)}
    return seen.pop() if len(seen) == 1 else None


def _from_text(text: Array, options: ReadOptions) -> Array:
    cells = as_cells(text)
    if not matches(cells, "|".join(NUMBER_FORMS.values())).false_count:
        numbers, unclear = parse_numbers(text, options)
        if unclear is not None:
            _refuse(np.array(cells.to_pylist()) == unclear, "which is not clearly a number")
        return _from_numbers(numbers)
    full = spelt_in_full(cells)
    profile = ColumnProfile(())
    profile.add(full)
    found = TypeInference({"": profile}, len(full), options).as_times("")
    if found.doubt:
        raise _UnreadTimeError(full.index(found.doubt.value).as_py(), found.doubt.reason)
    times: Array = found.parser.convert(full).to_numpy(zero_copy_only=False)
    if (is_unread := np.isnat(times)).any():
        _refuse(is_unread, why_no_time(full[int(is_unread.argmax())].as_py()))
    return times


def _from_numbers(values: Array) -> Array:
    """Read digits that spell dates, Unix times or day numbers. Most of the values decide which."""
    middle = float(np.sort(values)[len(values) // 2])
    steps = next((s for s in _STEPS_A_SECOND if _within(middle / s, _UNIX_SECONDS)), None)
    is_likely_unix = steps and _within(middle / steps, (_FIRST_LIKELY_SECOND, time.time()))
    if values.dtype == np.float32 and not is_likely_unix:
        _refuse(values > 2**24, "which has lost its last digits as a 32-bit float")
    some = values[:: -(-len(values) // SAMPLE_VALUES)]
    if np.isnat(compact_times(some)).mean() <= 0.5:
        times = compact_times(values)
        if is_likely_unix:
            _refuse(~np.isnat(times), "which may be a Unix time or the digits of a date")
        _refuse(np.isnat(times), "whose digits do not form a date, unlike those of other rows")
        return times
    if steps:
        # As in 2403011200, which as a Unix time would be in 2046.
        is_short = ~np.isnat(compact_times(some + 20 * 10.0 ** len(str(int(middle)))))
        if is_short.all() and not is_likely_unix:
            _refuse(is_short, "which may be a Unix time or a date without its century")
        is_other = ~_within(values / steps, _UNIX_SECONDS) | (values >= 2.0**63)
        _refuse(is_other, "which is not a Unix time in the unit of other rows")
        return _unix_times(values, steps)
    is_other = ~_within(values, _SPREADSHEET_DAYS)
    _refuse(
        is_other, "which is not a date, a Unix time or a spreadsheet's day number from 1982 to 2050"
    )
    # A day's fraction is seldom exact, and 00:59:59.99 would fall in the wrong hour.
    seconds = np.rint((values.astype(float) - _SPREADSHEET_DAY_OF_1970) * _SECONDS_A_DAY)
    return _unix_times(seconds, 1)


def _unix_times(values: Array, steps: int) -> Array:
    if values.dtype.kind == "f":
        return np.asarray(np.rint(values.astype(float) * (1e6 / steps)).astype(np.int64).view(TIME))
    whole = values.astype(np.int64)
    return (whole * (10**6 // steps) if steps <= 10**6 else whole // 1000).view(TIME)


def _within(values: Array | float, bounds: tuple[float, float]) -> Array:
    return np.asarray((bounds[0] <= values) & (values < bounds[1]))


def _refuse(is_bad: Array, reason: str) -> None:
    """Refuse the first of the marked values, if there is one."""
    if is_bad.any():
        raise _UnreadTimeError(int(is_bad.argmax()), f"{reason}. Write times like 2024-01-31 14:30")
