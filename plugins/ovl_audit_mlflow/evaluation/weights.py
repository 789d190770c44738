"""MLflow's ``sample_weights``, which weigh the evaluation data but not the reference."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ovl_audit import AuditResult, InputError

_ONE_SIDED = (
    "MLflow's sample_weights weigh only the evaluation data, so they apply to the logged metrics "
    "under ovl/performance that end in _actual. The status, the estimates and the report compare "
    "with the reference, and are unweighted. To weigh those too, name the reference's column of "
    "weights with ovl_weight_column."
)


def checked_weights(weights: Any, rows: int) -> "np.ndarray[Any, Any]":
    """Give one number for each row."""
    values = np.asarray(pd.to_numeric(pd.Series(np.ravel(weights)), errors="coerce"), float)
    if len(values) != rows or not (np.isfinite(values) & (values >= 0)).all() or not values.any():
        raise InputError(
            f"sample_weights must be {rows:,} numbers, one for each row: 0 or more, and not all 0."
        )
    return values


def with_weight_column(features: Any, weights: Any, name: str | None) -> Any:
    """Put the weights into the column that the audit reads them from, if both are given."""
    if weights is None or name is None:
        return features
    if not isinstance(features, pd.DataFrame):
        raise InputError("With ovl_weight_column, the evaluation data must be a DataFrame.")
    found = next((column for column in features.columns if str(column) == name), None)
    if found is None:
        return features.assign(**{name: weights})
    own = pd.to_numeric(features[found], errors="coerce").to_numpy(float, na_value=np.nan)
    if not np.allclose(own / own.sum(), weights / weights.sum(), rtol=1e-4, atol=0):
        raise InputError(f"sample_weights differ from the column {name!r}. Give only one of them.")
    return features


def with_weighted_actuals(
    result: AuditResult, weights: Any
) -> tuple[AuditResult, dict[str, float]]:
    """Weigh the measured values if the audit had no weights, and say that only they are weighed."""
    performance = result.performance
    if weights is None or performance is None or performance.weight_column is not None:
        return result, {}
    values = result.weighted_metrics(weights) if performance.source == "labels" else {}
    figures = {f"ovl/performance/{name}_actual": value for name, value in values.items()}
    if performance.metric in values:
        figures["ovl/performance_actual"] = values[performance.metric]
    return replace(result, warnings=(_ONE_SIDED, *result.warnings)), figures
