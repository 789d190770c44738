"""Finds the time in a reference: its windows if the user names them, or else its row order."""

import numpy as np
import pandas as pd

from ovl_audit.auditing.extra_columns import named_column
from ovl_audit.data.columns import missing
from ovl_audit.data.times import as_times
from ovl_audit.errors import InputError
from ovl_audit.messages import Note, quoted, spelling
from ovl_audit.rows import Rows
from ovl_audit.settings import Settings
from ovl_audit.spaces import Array
from ovl_audit.windows import time_windows, window_order

#: With two windows, each is the other's whole backtest, and a spread cannot be told from a step.
_MIN_WINDOWS = 3
#: A smaller window, such as the stub of a week, is too noisy to say what is usual.
_MIN_ROWS = 20


def time_column(rows: Rows, settings: Settings) -> str | None:
    """Name the reference's column that the windows come from, if the options ask for any."""
    asked = settings.window_column or settings.timestamp
    if asked is None:
        return None
    return named_column(asked, rows, role="reference", purpose="to take windows from")


def number_windows(values: Array, name: str, settings: Settings) -> tuple[Array, list[Note]]:
    """Give each row its window's number in time, or -1 if it is in none that is large enough."""
    present = np.flatnonzero(~missing(values))
    groups: list[Array] = []
    if settings.window is not None and len(present):
        try:
            times = as_times(name, values[present], settings)
        except InputError as error:
            raise InputError(f"The reference data: {error}") from None
        groups = [rows for _, _, rows in time_windows(times, settings.window)]
    elif len(present):
        found = pd.Series(present).groupby(values[present], sort=True).indices
        keys = list(found)
        if values.dtype == object:
            keys.sort(key=lambda key: window_order(spelling(key)))
        groups = [np.asarray(found[key]) for key in keys]
    large = [rows for rows in groups if len(rows) >= _MIN_ROWS]
    if len(large) < _MIN_WINDOWS:
        raise InputError(
            "To learn how the reference varies over time, a backtest needs at least "
            f"{_MIN_WINDOWS} reference windows of {_MIN_ROWS} rows or more, but column "
            f"{quoted(name)} gives {len(large)} (of {len(groups):,} windows in {len(values):,} "
            "sampled rows). Use a longer reference or another length of window, or leave the "
            "option out."
        )
    numbers = np.full(len(values), -1)
    for number, rows in enumerate(large):
        numbers[present[rows]] = number
    text = (
        f"{np.mean(numbers < 0):.1%} of the reference rows are in no window, or in one of under "
        f"{_MIN_ROWS} rows, and were not backtested"
    )
    return numbers, [Note("rows_outside_windows", text, severity="info")] if -1 in numbers else []
