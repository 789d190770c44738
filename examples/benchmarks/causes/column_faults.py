"""Faults to put into one column of a window. Each takes the rows, the column and a generator."""

from collections.abc import Callable

import numpy as np
import pandas as pd

Fault = Callable[[pd.DataFrame, str, np.random.Generator], pd.DataFrame]
#: The share of the rows that a partial fault reaches.
SEGMENT_SHARE = 0.3
MAX_CODES = 24


def changed(change: Callable[[pd.Series, np.random.Generator], object]) -> Fault:
    """Make a fault from a change to the column alone."""
    return lambda rows, column, rng: rows.assign(**{column: change(rows[column], rng)})


def swap(rows: pd.DataFrame, column: str, rng: np.random.Generator) -> pd.DataFrame:
    """Swap the column with another of its kind."""
    like = [c for c in rows if c != column and is_text(rows[c]) == is_text(rows[column])]
    other = rng.choice(like or [column])
    return rows.assign(**{column: rows[other], other: rows[column]})


def remap(values: pd.Series, rng: np.random.Generator) -> pd.Series:
    """Give every code another one's meaning."""
    codes = rng.permutation(values.dropna().unique())
    return values.map(dict(zip(codes, np.roll(codes, 1), strict=True)))


def default(values: pd.Series, rng: np.random.Generator) -> object:
    """Give what an imputer would: the median, or the commonest category."""
    return next(iter(values.mode()), None) if is_text(values) else values.median()


def is_text(values: pd.Series) -> bool:
    """Tell whether a column holds categories as text."""
    return not pd.api.types.is_numeric_dtype(values)


def on_segment(
    rows: pd.DataFrame, broken: pd.DataFrame, column: str, rng: np.random.Generator
) -> pd.DataFrame:
    """Keep a fault only in the rows at one end of another column."""
    by = rows[rng.choice([c for c in rows if c != column])]
    order = by.sample(frac=1, random_state=rng).sort_values(kind="stable").index
    order = order if rng.random() < 0.5 else order[::-1]
    inside = rows.index.isin(order[: round(SEGMENT_SHARE * len(rows))])
    return pd.DataFrame({c: broken[c].where(inside, rows[c]) for c in rows})


ANY: dict[str, Fault] = {
    "null": changed(lambda values, _: values.mask(np.ones(len(values), bool))),
    "defaulted": changed(default),
    "frozen": changed(lambda values, _: next(iter(values.dropna()), None)),
    "shuffled": changed(lambda values, rng: rng.permutation(values)),
    "swapped": swap,
}
NUMBERS: dict[str, Fault] = {
    "times 100": changed(lambda values, _: values * 100),
    "over 100": changed(lambda values, _: values / 100),
    "zeroed": changed(lambda values, _: 0.0),
    "negated": changed(lambda values, _: -values),
}
CODES: dict[str, Fault] = {"codes remapped": changed(remap)}
TEXT: dict[str, Fault] = {
    "upper-cased": changed(lambda values, _: values.str.upper()),
    "recoded": changed(lambda values, _: "v2_" + values),
}


def designed_for(values: pd.Series) -> dict[str, Fault]:
    """Give the faults that the check was designed for, and that this column can have."""
    codes = CODES if values.nunique() <= MAX_CODES else {}
    return ANY | codes | (TEXT if is_text(values) else NUMBERS)
