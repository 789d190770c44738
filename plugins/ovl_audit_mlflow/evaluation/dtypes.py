"""Gives rows back the names and types of the caller's data.

An audit holds every column as numbers, text or naive UTC times. A model may need the category, the
time zone or the kind of missing value that it was trained with.
"""

import datetime
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ovl_audit import read_frame

Column: TypeAlias = "pd.Series[Any]"


class CallerTypes:
    """Restores what an audit passes to a model to the form of ``features``.

    ``segments`` names those of its columns that the model may not read.
    """

    def __init__(self, features: Any, segments: Collection[str] = ()) -> None:
        self._features = features
        self._segments = segments
        columns = features.items() if isinstance(features, pd.DataFrame) else ()
        self._restorers = {name: _restorer(column) for name, column in columns}

    def restore(self, rows: Any) -> Any:
        """Convert a frame, an array or a dict of arrays."""
        features = self._features
        if not isinstance(features, pd.DataFrame):
            is_alike = (
                isinstance(rows, np.ndarray) and rows.dtype.kind == features.dtype.kind == "f"
            )
            return rows.astype(features.dtype, copy=False) if is_alike else rows
        if isinstance(rows, np.ndarray) and not is_table_of(features, rows):
            features = without_columns(features, self._segments)
        if isinstance(rows, np.ndarray) and is_table_of(features, rows):
            rows = pd.DataFrame(rows, columns=features.columns).infer_objects()
        elif not isinstance(rows, pd.DataFrame):
            cells = rows if isinstance(rows, dict) else {features.columns[0]: rows}
            rows = pd.DataFrame({name: list(values) for name, values in cells.items()})
        rows = rows.rename(columns={str(name): name for name in features.columns})
        restorers = self._restorers
        return pd.DataFrame({n: restorers[n](v) if n in restorers else v for n, v in rows.items()})


def without_columns(features: Any, names: Collection[str | None]) -> Any:
    """Drop the named columns, if the features are a frame that has any of them."""
    dropped = [name for name in getattr(features, "columns", ()) if str(name) in names]
    return features.drop(columns=dropped) if dropped else features


def is_table_of(features: object, rows: np.ndarray[Any, Any]) -> bool:
    """Tell whether an array is a table of the frame's columns, rather than one of its cells."""
    if not isinstance(features, pd.DataFrame) or rows.shape[1:] != features.shape[1:]:
        return False
    return np.ndim(features.head(1).to_numpy()[0, 0]) == 0


def as_numbers(values: Column, dtype: Any) -> Column:
    """Cast numbers, unless that would lose a missing value or more than a float's precision."""
    if values.dtype != dtype and values.dtype.kind in "biuf":
        with suppress(TypeError, ValueError), np.errstate(invalid="ignore"):
            cast = values.astype(dtype)
            if dtype.kind == "f" or cast.astype(float).equals(values.astype(float)):
                return cast
    return values


def _restorer(like: Column) -> Callable[[Column], Column]:
    dtype: Any = like.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        # Beside a missing value, pandas spells the bounds of a bin as floats.
        levels = pd.Series([None, *dtype.categories], dtype=dtype)
        originals = _originals(levels) | _originals(levels.dropna())
        return partial(_as_category, dtype=dtype, originals=originals)
    if isinstance(dtype, pd.PeriodDtype):
        return lambda values: pd.to_datetime(values).astype(like.dtype)
    if dtype.kind in "biuf":
        return partial(as_numbers, dtype=dtype)
    if dtype.kind == "m":
        return lambda seconds: pd.to_timedelta(seconds, unit="s").dt.round("us").astype(dtype)
    if dtype.kind == "M":
        return partial(_as_times, dtype=dtype)
    present = like.dropna()
    if any(map(pd.api.types.is_list_like, present.head(1))):
        return lambda cells: cells
    # scikit-learn's encoders tell None, NaN and empty text apart. To an audit all are missing.
    blanks = [*like[like.isna()].head(1), *present[present == ""].head(1), np.nan]
    originals = {} if pd.api.types.infer_dtype(present) == "string" else _originals(present)
    is_dates = len(present) > 0 and type(present.iloc[0]) is datetime.date
    return partial(_as_objects, dtype=dtype, originals=originals, blank=blanks[0], dates=is_dates)


def _originals(values: Column) -> dict[object, object]:
    """Map values as an audit reads them, such as a bin's name, to the caller's own."""
    distinct = values.drop_duplicates()
    if distinct.empty:
        return {}
    read = read_frame(distinct.to_frame("value").reset_index(drop=True))["value"]
    return {key: value for key, value in zip(read, distinct, strict=True) if pd.notna(key)}


def _looked_up(values: Column, originals: dict[object, object], blank: object) -> Column:
    codes, distinct = pd.factorize(values)
    choices = pd.Series([*(originals.get(value, value) for value in distinct), blank], dtype=object)
    return choices.iloc[codes].set_axis(values.index)


def _as_category(
    values: Column, dtype: pd.CategoricalDtype, originals: dict[object, object]
) -> Column:
    values = _looked_up(values, originals, "" if "" in dtype.categories else None)
    # A level that only the reference has goes last, so that the others keep their codes.
    new = set(values.dropna()) - set(dtype.categories)
    if new:
        levels = [*dtype.categories, *sorted(new, key=str)]
        dtype = pd.CategoricalDtype(levels, ordered=dtype.ordered)
    return values.astype(dtype)


def _as_objects(
    values: Column, dtype: Any, originals: dict[object, object], blank: object, dates: bool
) -> Column:
    if dates and values.dtype.kind == "M":
        values = values.dt.date
    return _looked_up(values, originals, blank).astype(dtype)


def _as_times(values: Column, dtype: Any) -> Column:
    zone = getattr(getattr(dtype, "pyarrow_dtype", dtype), "tz", None)
    # A reference read from a file may hold its times as text.
    return pd.to_datetime(values, utc=True).dt.tz_convert(zone).astype(dtype)
