"""Tells features from ids, free text and timestamps, which differ between any two batches."""

import re
from typing import Literal, TypeAlias

import numpy as np

from ovl_audit.data.names import is_id_name, name_words
from ovl_audit.encoding.cells import distinct_text, is_text
from ovl_audit.encoding.scaling import thinned
from ovl_audit.encoding.survey import ColumnSurvey
from ovl_audit.spaces import Array

Role: TypeAlias = Literal["feature", "id", "free text", "timestamp"]

_MIN_ROWS = 8
_MANY_VALUES = 64
_SENTENCE_WORDS = 4
#: A real feature avoids this many expected repeats less than once in a thousand tables.
_EXPECTED_REPEATS = 7
#: 1990 to 2100 in seconds; finer units are these times a power of 1,000.
_EPOCHS = (6.3e8, 4.1e9)
_COMPACT_DATES = (19_000_101, 21_001_231)

_COUNTER_NAME = re.compile(r"(^| )(no|nr|num|number|key|index|idx|seq|serial|identifier)$")
_TIME_NAME = re.compile(
    r"(^| )(timestamp|datetime|date|time|ts|dt|epoch|created|updated)( |$)| at$"
)
_CLOCK_NAME = re.compile(r"(^| )(timestamp|datetime)$|^(date|time|ts)$")

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_YEAR, _DAY = r"(1[6-9]|2[0-2])\d\d", r"[0-3]?\d(st|nd|rd|th)?"
_CLOCK = r"\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[ap]m)?( ?[a-z]{1,5})?( ?[+-]\d\d(:?\d\d)?)?"
_DATES = (
    rf"{_YEAR}[-/.][01]?\d[-/.]{_DAY}",
    rf"{_YEAR}-[01]\d",
    rf"{_DAY}[-/.]{_DAY}[-/.]{_YEAR}",
    rf"{_DAY}/{_DAY}/\d\d",
    rf"{_DAY}[-/ ]{_MONTH}[-/, ]+(\d\d)?\d\d",
    rf"{_MONTH} +{_DAY},?( {_CLOCK})? {_YEAR}",
    rf"{_YEAR}[01]\d[0-3]\dt\d{{4,6}}z?",
)
_TIMESTAMP = re.compile(rf"([a-z]{{3,9}},? )?({'|'.join(_DATES)})(([t_:]|,? ){_CLOCK})?", re.I)


def role_of(name: str, values: Array, survey: ColumnSurvey) -> Role:
    """Judge one field from a sample of its values. In doubt, it is a feature."""
    if values.ndim > 1:
        return "feature"
    if values.dtype.kind == "M":
        return "timestamp"
    if is_text(values):
        return _text_role(name, values)
    if values.dtype.kind == "b":
        return "feature"
    return _number_role(name, values[np.isfinite(values)], survey.rising)


def _text_role(name: str, values: Array) -> Role:
    codes, texts = distinct_text(values)
    if not texts:
        return "feature"
    some = thinned(np.array(texts, dtype=object), 200).tolist()
    counts = np.bincount(codes + 1)[1:]
    dated = np.array([bool(_TIMESTAMP.fullmatch(text.strip())) for text in some])
    if np.average(dated, weights=thinned(counts, 200)) >= 0.8:
        return "timestamp"
    singles, rows = int(np.sum(counts == 1)), int(counts.sum())
    # In a few rows even a real category seldom repeats, so it takes more to call it an id.
    unrepeated = singles > rows / 2 if singles > _MANY_VALUES else singles == rows >= _MIN_ROWS
    is_prose = np.mean([len(text.split()) for text in some]) >= _SENTENCE_WORDS
    if is_prose and (unrepeated or singles > max(rows / 10, _MANY_VALUES / 4)):
        return "free text"
    if unrepeated or (is_id_name(name) and len(texts) > _MANY_VALUES):
        return "id"
    return "feature"


def _number_role(name: str, values: Array, rising: bool) -> Role:
    if len(values) < _MIN_ROWS or values.min() == values.max():
        return "feature"
    if _is_time(name, float(values.min()), float(values.max()), rising):
        return "timestamp"
    if not np.array_equal(values, np.floor(values)):
        return "feature"
    ordered = np.sort(values)
    rows, distinct = len(values), 1 + int(np.count_nonzero(ordered[1:] != ordered[:-1]))
    if is_id_name(name) and (distinct == rows or distinct > _MANY_VALUES):
        return "id"
    if distinct < rows:
        return "feature"
    is_serial = rising and (np.ptp(np.diff(ordered)) == 0 or _COUNTER_NAME.search(name_words(name)))
    is_dense = _is_dense(ordered) or _is_dense(ordered[rows // 4 : -rows // 4])
    return "id" if is_serial or is_dense else "feature"


def _is_dense(ordered: Array) -> bool:
    """Tell whether distinct integers lie too close together for chance to have avoided repeats."""
    pairs = len(ordered) * (len(ordered) - 1) / 2
    return pairs >= _EXPECTED_REPEATS * (float(ordered[-1]) - float(ordered[0]) + 1)


def _is_time(name: str, low: float, high: float, rising: bool) -> bool:
    is_epoch = any(_EPOCHS[0] <= low / 1000**i and high / 1000**i <= _EPOCHS[1] for i in range(4))
    if _TIME_NAME.search(name_words(name)) and (
        is_epoch or (_COMPACT_DATES[0] <= low and high <= _COMPACT_DATES[1])
    ):
        return True
    return rising and (is_epoch or bool(_CLOCK_NAME.search(name_words(name))))
