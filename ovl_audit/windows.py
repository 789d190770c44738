"""Cuts rows into windows of time, and puts windows in order by their names."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from ovl_audit.data.columns import from_series, plain
from ovl_audit.data.options import ReadOptions
from ovl_audit.data.readers.chunks import errors_named
from ovl_audit.data.times import as_times
from ovl_audit.errors import InputError
from ovl_audit.spaces import Array

Period: TypeAlias = Literal["hour", "day", "week", "month", "quarter", "year"]

#: For each period, pandas' name for it and how a window is named after its start.
_PERIODS: dict[Period, tuple[str, str]] = {
    "hour": ("h", "%Y-%m-%dT%H"),
    "day": ("D", "%Y-%m-%d"),
    "week": ("W", "%G-W%V"),
    "month": ("M", "%Y-%m"),
    "quarter": ("Q", "%Y-Q{quarter}"),
    "year": ("Y", "%Y"),
}


def time_windows(
    times: Any, window: Period, *, day_first: bool | None = None
) -> list[tuple[str, pd.Period, Array]]:
    """Group times into calendar periods. Times with a time zone are converted to UTC first.

    Parameters
    ----------
    times
        Dates, strings or numbers, which are read as the option `timestamp` reads a column. A
        missing time is in no period.
    window
        The length of a period: "hour", "day", "week", "month", "quarter" or "year".
    day_first
        Whether 01/02/2024 is the first of February. By default the other times must show it.

    Returns
    -------
    list of tuple
        For each period that has any times, in order, a tuple of its name, its `pandas.Period` and
        the positions of its times.

    Raises
    ------
    InputError
        If `window` is unknown, or a time cannot be read or is ambiguous.

    Examples
    --------
    >>> cut = time_windows(["2026-02-09", "2026-02-16", "2026-02-15"], "week")
    >>> [(name, rows.tolist()) for name, _, rows in cut]
    [('2026-W07', [0, 2]), ('2026-W08', [1])]
    """
    if window not in _PERIODS:
        raise InputError(f"window must be one of {', '.join(_PERIODS)}, not {window!r}.")
    frequency, pattern = _PERIODS[window]
    with errors_named("The times"):
        column = plain(times if hasattr(times, "to_pylist") else from_series(pd.Series(times)))
        instants = as_times("times", column, ReadOptions(day_first=day_first))
    codes, periods = pd.DatetimeIndex(instants).to_period(frequency).factorize(sort=True)
    order = np.argsort(codes, kind="stable")
    ends = np.searchsorted(codes[order], np.arange(len(periods) + 1))
    return [
        (span.start_time.strftime(pattern).format(quarter=span.quarter), span, order[start:end])
        for span, start, end in zip(periods, ends, ends[1:], strict=False)
    ]


def window_order(name: str) -> tuple[Sequence[str | int], str]:
    """Make the key by which windows are sorted, in which numbers compare by value.

    Parameters
    ----------
    name
        A window's name.

    Returns
    -------
    tuple
        A key for `sorted`.

    Examples
    --------
    >>> sorted(["day-10", "day-9"], key=window_order)
    ['day-9', 'day-10']
    """
    return _sort_key(name)


@lru_cache(maxsize=1 << 16)
def _sort_key(name: str) -> tuple[Sequence[str | int], str]:
    parts = re.split(r"([0-9]+)", name)
    return tuple(int(part) if place % 2 else part for place, part in enumerate(parts)), name
