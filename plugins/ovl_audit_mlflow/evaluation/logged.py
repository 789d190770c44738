"""With no model, reads its answers from the column that ``predictions=`` names."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from ovl_audit import AuditResult, InputError, Settings

#: The answers of the other types, such as "question-answering", are no classes or numbers.
_JUDGED_TYPES = ("classifier", "regressor", "ovl_audit", None)


def with_logged(features: Any, dataset: Any, options: dict[str, Any]) -> Any:
    """Put back the predictions that MLflow took out of the features, if the options name them.

    A baseline may know its ``prediction`` by another name than this data set does.
    """
    if dataset.predictions_data is None or not isinstance(features, pd.DataFrame):
        return features
    settings = Settings.of(options)
    name = dataset.predictions_name
    if name not in settings.logged_columns:
        name = settings.prediction
    if name is None or name in features.columns:
        return features
    return features.assign(**{name: dataset.predictions_data})


def audit_predictions(
    audit_with: Callable[[dict[str, Any]], AuditResult],
    reference: object,
    dataset: Any,
    options: dict[str, Any],
    model_type: str | None,
) -> AuditResult:
    """Audit with ``predictions=`` as the option ``prediction``, unless the options say otherwise.

    That argument is often there for other evaluators. So a column that the audit cannot use is
    left out with a warning, unless the options name it or need it.
    """
    settings = Settings.of(options)
    name = dataset.predictions_name
    implied: dict[str, Any] = {}
    if name is not None and "prediction" not in options and name not in settings.probability:
        implied["prediction"] = name
    if not implied and not settings.logged_columns:
        return audit_with(options)
    if model_type in ("classifier", "regressor"):
        implied["task"] = model_type
    if settings.logged_columns or settings.metric or settings.threshold:
        return audit_with(implied | options)

    cause = "Set ovl_prediction to see why."
    # A stream cannot be read for a second attempt.
    if isinstance(reference, Iterator) or model_type not in _JUDGED_TYPES:
        cause = "Set ovl_prediction to audit it."
    else:
        try:
            return audit_with(implied | options)
        except InputError as error:
            cause = str(error) if settings.include_data else cause
    # MLflow's pos_label has no predictions left to apply to.
    result = audit_with(options | {"positive_class": None})
    warning = f"The predictions in {name!r} were left out, so the model was not judged. {cause}"
    return replace(result, warnings=(warning, *result.warnings))
