"""Faults that the check was not tuned on. They were written after the tuning."""

import numpy as np
import pandas as pd

from examples.benchmarks.causes.column_faults import Fault, changed, is_text


def leading_digit(values: pd.Series, rng: np.random.Generator) -> pd.Series:
    """Keep the first digit alone, as a parser does that stops too early."""
    sizes = values.abs().where(values != 0, 1)
    return np.trunc(values / 10 ** np.floor(np.log10(sizes)))


#: Mild changes of the values, which the design knew of.
MILD: dict[str, Fault] = {
    "times 2.2": changed(lambda values, _: values * 2.2),
    "Fahrenheit": changed(lambda values, _: values * 1.8 + 32),
    "offset": changed(lambda values, _: values + 2 * values.std()),
    "logarithm": changed(lambda values, _: np.sign(values) * np.log1p(values.abs())),
    "capped": changed(lambda values, _: values.clip(upper=values.quantile(0.4))),
    "-999": changed(lambda values, _: -999.0),
}
#: Kinds that no sign was designed for.
UNFORESEEN: dict[str, Fault] = {
    "late by 6 rows": changed(lambda values, _: np.roll(values, 6)),
    "refreshed every 50 rows": changed(lambda v, _: v.to_numpy()[np.arange(len(v)) // 50 * 50]),
    "sorted": changed(lambda values, _: np.sort(values)),
    "noisy": changed(lambda values, rng: values + rng.normal(0, values.std(), len(values))),
    "standardised": changed(lambda values, _: (values - values.mean()) / (values.std() or 1)),
    "squared": changed(lambda values, _: values**2),
    "running total": changed(lambda values, _: values.cumsum()),
    "differenced": changed(lambda values, _: values.diff().fillna(0)),
    "upside down": changed(lambda values, _: values.max() + values.min() - values),
    "wrapped around": changed(lambda values, _: values % (abs(values.median()) or 1)),
    "leading digit": changed(leading_digit),
}


def mild(values: pd.Series) -> dict[str, Fault]:
    """Give the mild faults that this column can have."""
    return {} if is_text(values) else MILD


def not_designed_for(values: pd.Series) -> dict[str, Fault]:
    """Give the unforeseen faults that this column can have."""
    return {} if is_text(values) else UNFORESEEN
