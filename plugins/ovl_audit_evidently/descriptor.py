"""Row scores as an Evidently descriptor."""

import os
from typing import Any, Literal

from evidently import ColumnType, Dataset
from evidently.core.datasets import DatasetColumn, Descriptor
from pydantic.v1 import PrivateAttr

from ovl_audit import Baseline, InputError
from ovl_audit_evidently.audits import path_option
from ovl_audit_evidently.features import feature_frames
from ovl_audit_evidently.logged import logged_columns

_VALUES = ("row_score", "p_value", "trigger")


class OverlapScore(Descriptor):  # type: ignore[misc]
    """A descriptor that scores each row on its own against a baseline. Higher is more normal.

    Parameters
    ----------
    baseline
        A fitted `ovl_audit.Baseline`, or the folder of a saved one. A descriptor sees one dataset
        at a time, so it cannot learn from the reference itself.
    value
        What the new column holds. "row_score" is the score, and "p_value" is the probability that a
        clean row scores as low. "trigger" is 1 if the row contains one of the baseline's
        `triggers`, and otherwise 0.
    alias
        The name of the new column.
    **options
        The other arguments of Evidently's `Descriptor`, such as `tests`.

    Raises
    ------
    InputError
        If `value` is none of those three.
    """

    baseline: str | None = None
    value: Literal["row_score", "p_value", "trigger"] = "row_score"
    _fitted: Baseline | None = PrivateAttr(None)

    class Config:
        extra = "forbid"

    def __init__(
        self,
        baseline: Baseline | str | os.PathLike[str],
        *,
        value: str = "row_score",
        alias: str = "Overlap score",
        **options: Any,
    ) -> None:
        if value not in _VALUES:
            raise InputError(f"Option 'value' must be one of {_VALUES}; got {value!r}.")
        fitted = baseline if isinstance(baseline, Baseline) else None
        folder = None if fitted else path_option("baseline", baseline)
        super().__init__(alias=alias, baseline=folder, value=value, **options)
        object.__setattr__(self, "_fitted", fitted)

    def generate_data(self, dataset: Dataset, options: object) -> DatasetColumn:
        baseline = self._fitted
        if baseline is None:
            if self.baseline is None:
                raise InputError("OverlapScore needs a baseline: a fitted one, or its folder.")
            baseline = Baseline.load(self.baseline)
        if self.value == "trigger" and not baseline.triggers:
            raise InputError("The baseline knows no trigger. Add some with its with_triggers().")
        (frame,) = feature_frames([dataset], keep=logged_columns(baseline.settings))
        # Evidently joins by index: with another one, the scores would all become NaN.
        scores = baseline.score_rows(frame)[self.value].set_axis(frame.index)
        return DatasetColumn(
            ColumnType.Numerical, scores.astype(int) if self.value == "trigger" else scores
        )
