"""The values that the search of tables tries, and honest surrogates to try them on."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from sklearn.compose import make_column_transformer
from sklearn.ensemble import RandomForestClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from ovl_audit.backdoor.column_matrix import ColumnMatrix
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

#: Denser in the tails, where an attacker's values meet few honest rows.
_QUANTILES = (0, 0.003, 0.01, 0.03, *np.linspace(0.05, 0.95, 19), 0.97, 0.99, 0.997, 1)
#: Standard deviations beyond each end of a column's range.
_BEYOND = (0.3, 1, 3)
#: The rarest categories of a column that are tried.
MAX_CATEGORIES = 256
_TREES = 24
_LEAF_ROWS = 3
_ONE_HOT = 32
#: Trees work in float32, which must not overflow.
_LARGEST = 1e30


@dataclass(frozen=True)
class Value:
    """A value of one column, as the model takes it and as the ``number`` in a ColumnMatrix."""

    column: int
    raw: Any
    number: float
    is_beyond: bool = False


Values: TypeAlias = tuple[Value, ...]


def values_to_try(table: ColumnMatrix, clean: Rows, column: int) -> Iterator[Value]:
    """Give a column's categories, or its quantiles and some numbers beyond its range."""
    numbers = table.clean[:, column]
    raw = table.read(clean, column)
    known = np.flatnonzero(~np.isnan(numbers))
    levels, first, counts = np.unique(numbers[known], return_index=True, return_counts=True)
    if is_categorical := table.is_categorical(column):
        chosen = np.argsort(counts, kind="stable")[:MAX_CATEGORIES]
    else:
        quantiles = np.quantile(numbers[known], _QUANTILES, method="nearest")
        chosen = np.searchsorted(levels, np.unique(quantiles))
    yield from (Value(column, raw[known[first[level]]], levels[level]) for level in chosen)
    if is_categorical:
        return
    steps = np.array(_BEYOND) * (numbers[known].clip(-_LARGEST, _LARGEST).std() or 1)
    if is_whole := raw.dtype.kind in "iu":
        steps = np.unique(np.ceil(steps))
    limits = np.iinfo(raw.dtype) if is_whole else np.finfo(raw.dtype)
    for number in (*(levels[0] - steps), *(levels[-1] + steps)):
        if float(limits.min) <= number < float(limits.max):
            yield Value(column, raw.dtype.type(number), number, is_beyond=True)


def with_values(table: ColumnMatrix, rows: Rows, each: Sequence[Values]) -> Rows:
    """Give each raw row its own values."""
    columns: dict[int, Array] = {}
    for row, values in enumerate(each):
        for value in values:
            if value.column not in columns:
                columns[value.column] = table.read(rows, value.column).copy()
            columns[value.column][row] = value.raw
    return table.write(rows, columns)


class Surrogates:
    """A random forest and a logistic regression: one stays level beyond the range, one goes on."""

    def __init__(self, table: ColumnMatrix, classes: Array, count: int, seed: int) -> None:
        numbers = table.clean.clip(-_LARGEST, _LARGEST)
        is_text = table.is_text
        self._count = count
        encode = make_column_transformer(
            (OneHotEncoder(handle_unknown="ignore", max_categories=_ONE_HOT), is_text),
            (make_pipeline(SimpleImputer(keep_empty_features=True), StandardScaler()), ~is_text),
        )
        models = [RandomForestClassifier(_TREES, min_samples_leaf=_LEAF_ROWS, random_state=seed)]
        if len(np.unique(classes)) > 1:
            models.append(make_pipeline(encode, LogisticRegression()))
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            self._models = [model.fit(numbers, classes) for model in models]

    def probabilities(self, numbers: Array, each: Sequence[Values]) -> Array:
        """Give each row its own values, and then rows by surrogates by classes."""
        edited = numbers.copy()
        for row, values in enumerate(each):
            for value in values:
                edited[row, value.column] = value.number
        edited = edited.clip(-_LARGEST, _LARGEST)
        found = np.zeros((len(edited), len(self._models), self._count), np.float32)
        for place, model in enumerate(self._models):
            found[:, place, model.classes_] = model.predict_proba(edited)
        return found
