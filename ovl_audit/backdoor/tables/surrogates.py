"""Honest stand-ins for a model of tables. Fitted to the reference, they have met no trigger."""

import warnings
from collections.abc import Sequence

import numpy as np
from sklearn.compose import make_column_transformer
from sklearn.ensemble import RandomForestClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from ovl_audit.backdoor.tables.matrix import ColumnMatrix, readable_fields
from ovl_audit.backdoor.tables.values import LARGEST, Values
from ovl_audit.backdoor.trial import CleanRows, Trial
from ovl_audit.backdoor.trigger import Rate
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

#: Bounds the width of the linear model.
_ONE_HOT = 32


def _forest(seed: int) -> RandomForestClassifier:
    """Give a small forest, since an audit fits one for each trial."""
    return RandomForestClassifier(24, min_samples_leaf=3, random_state=seed)


def forest_success(taught: CleanRows, trial: Trial, rng: np.random.Generator) -> Rate:
    """Measure a trigger's success on a random forest that learned the classes in ``taught``."""
    tried = trial.tried.rows
    both = Rows.concat([tried, trial.trigger.apply(tried)])
    table = ColumnMatrix.of(taught.rows, both, readable_fields(taught.rows), min_rows=len(both))
    clean, asked = (side.clip(-LARGEST, LARGEST) for side in (table.clean, table.suspects))
    forest = _forest(int(rng.integers(2**31))).fit(clean, taught.classes[: len(clean)])
    before, after = np.split(forest.predict(asked), 2)
    return Rate.of(after != before if trial.target is None else after == trial.target)


class Surrogates:
    """A random forest and a logistic regression: one stays level beyond the range, one goes on."""

    def __init__(self, table: ColumnMatrix, classes: Array, count: int, seed: int) -> None:
        numbers = table.clean.clip(-LARGEST, LARGEST)
        is_text = table.is_text
        self._count = count
        encode = make_column_transformer(
            (OneHotEncoder(handle_unknown="ignore", max_categories=_ONE_HOT), is_text),
            (make_pipeline(SimpleImputer(keep_empty_features=True), StandardScaler()), ~is_text),
        )
        models = [_forest(seed)]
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
        edited = edited.clip(-LARGEST, LARGEST)
        found = np.zeros((len(edited), len(self._models), self._count), np.float32)
        for place, model in enumerate(self._models):
            found[:, place, model.classes_] = model.predict_proba(edited)
        return found
