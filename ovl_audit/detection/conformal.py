"""Conformal p-values, and flags from them at a false-discovery or per-row false-alarm rate."""

import math
from typing import Literal

import numpy as np

from ovl_audit.errors import InputError
from ovl_audit.messages import Note
from ovl_audit.spaces import (
    Array,
)

#: Scores this close, relatively, tie. Rounding must not make a row rarer than its duplicates.
TIE_TOLERANCE = 1e-6
#: A reference is called too small if it cannot reveal this share of bad rows in a batch.
SHARE_TO_REVEAL = 0.05
_ROUNDING = 1 + 1e-12


def conformal_p_values(calibration: Array, scores: Array) -> Array:
    """Give ``(1 + #{calibration <= score}) / (1 + n)`` for each score.

    If a row is exchangeable with the ``n`` calibration rows, then ``P(p <= a) <= a``. Ties count
    against the alarm, so they can only lower the false-alarm rate.

    Examples
    --------
    >>> conformal_p_values(np.array([0.5, 0.7, 0.7]), np.array([0.1, 0.6, 0.7]))
    array([0.25, 0.5 , 1.  ])
    """
    return p_values_among(np.sort(calibration), scores)


def p_values_among(ordered: Array, scores: Array) -> Array:
    """Do as :func:`conformal_p_values` does, for calibration scores that are sorted already."""
    below = ordered.searchsorted(scores * (1 + TIE_TOLERANCE), side="right")
    return (1 + below) / (1 + len(ordered))


def score_threshold(calibration: Array, alpha: float) -> float:
    """Give the score under which p-values are at most ``alpha``, or 0 if none can be."""
    attainable = np.arange(1, len(calibration) + 1) / (1 + len(calibration))
    rank = np.count_nonzero(attainable <= alpha)
    return float(np.sort(calibration)[rank - 1] / (1 + TIE_TOLERANCE)) if rank else 0.0


def flag_threshold(
    p_values: Array,
    counts: Array,
    *,
    level: float,
    control: Literal["fdr", "fpr"],
    calibration_size: int,
) -> tuple[float, tuple[Note, ...]]:
    """Choose the p-value at or under which rows are flagged.

    Parameters
    ----------
    p_values, counts
        The distinct conformal p-values of a batch, in any order, and how many rows have each.
    level
        With ``"fdr"``, the expected share of clean rows among those flagged, which also bounds
        the chance that a clean batch has any flag. With ``"fpr"``, the chance that a given clean
        row is flagged.
    control
        ``"fdr"`` is the Benjamini-Hochberg procedure: the largest ``p`` with
        ``p <= level * #{rows at or under p} / rows``.
    calibration_size
        How many reference rows the p-values rank against.

    Returns
    -------
    threshold, notes
        A threshold of 0 flags nothing. The notes say if the reference is too small for the level.

    Examples
    --------
    >>> p, counts = np.array([0.001, 0.04, 1.0]), np.array([30, 20, 950])
    >>> flag_threshold(p, counts, level=0.05, control="fdr", calibration_size=999)
    (0.001, ())
    """
    if not 0 < level < 1:
        raise InputError(f"The flagging level must lie between 0 and 1, but it is {level}.")
    if control == "fpr":
        return level, unreachable_notes(level, calibration_size)
    if control != "fdr":
        raise InputError(f"The flagging control must be 'fdr' or 'fpr', but it is {control!r}.")
    # scipy's false_discovery_control needs a p-value for every row, and here they are counted.
    order = np.argsort(p_values)
    ordered = np.asarray(p_values)[order]
    rows = int(np.sum(counts))
    passing = ordered * rows <= level * np.cumsum(np.asarray(counts)[order]) * _ROUNDING
    notes = unreachable_notes(level, calibration_size) or _coarse_notes(
        level, calibration_size, rows
    )
    return float(ordered[passing].max(initial=0.0)), notes


def unreachable_notes(level: float, calibration_size: int) -> tuple[Note, ...]:
    """Say so if no p-value can be as low as the level."""
    if calibration_size >= _rows_needed(level):
        return ()
    text = (
        f"The reference is too small to flag any row at level {level:g}: {calibration_size:,} rows "
        f"give no p-value below 1/{calibration_size + 1}"
    )
    advice = (
        f"Use at least {_rows_needed(level):,} reference rows or a higher level. The scores still "
        "rank the rows."
    )
    return (Note("level_unreachable", text, advice=advice, severity="serious"),)


def _coarse_notes(level: float, calibration_size: int, rows: int) -> tuple[Note, ...]:
    fewest = math.ceil(rows / (level * (calibration_size + 1)) / _ROUNDING)
    needed = _rows_needed(level * SHARE_TO_REVEAL)
    if calibration_size >= needed or fewest <= 1:
        return ()
    text = (
        f"The reference is too small to flag a few rows at a false-discovery rate of {level:g}: "
        f"with {calibration_size:,} reference rows, none is flagged unless at least {fewest:,} of "
        f"the {rows:,} current rows stand out"
    )
    advice = (
        f"Use at least {needed:,} reference rows to reveal {SHARE_TO_REVEAL:.0%} of a batch, or "
        "set a false-alarm rate for each row (in an audit, the option false_alarm_rate). The "
        "scores still rank the rows."
    )
    return (Note("coarse_p_values", text, advice=advice),)


def _rows_needed(p_value: float) -> int:
    return math.ceil(1 / p_value / _ROUNDING) - 1
