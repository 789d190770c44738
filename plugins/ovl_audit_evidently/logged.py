"""With no model, reads its answers from the columns that a ``DataDefinition`` names."""

from collections.abc import Mapping, Sequence
from typing import Any

from evidently import Dataset

from ovl_audit import InputError, Settings


def defined_predictions(datasets: Sequence[Dataset], label: str | None) -> dict[str, Any]:
    """Give the options that name the definitions' predictions, or none if the data has none.

    The reference comes first among the ``datasets``.
    """
    present = {str(name) for dataset in datasets for name in dataset.as_dataframe().columns}
    found: list[tuple[str, dict[str, Any]]] = []
    for dataset in datasets:
        definition = dataset.data_definition
        for task in definition.classification or ():
            scores = task.prediction_probas
            names = scores if isinstance(scores, list) else [scores]
            options = {
                "task": "classifier",
                "prediction": task.prediction_labels if task.prediction_labels in present else None,
                "probability": [str(name) for name in names if str(name) in present],
            }
            found.append((task.target, options))
        for task in definition.regression or ():
            prediction = task.prediction if task.prediction in present else None
            found.append((task.target, {"task": "regressor", "prediction": prediction}))
    found = [(target, options) for target, options in found if logged_columns(options)]
    chosen = [options for target, options in found if target == label]
    chosen = chosen or [options for _, options in found]
    if any(options != chosen[0] for options in chosen):
        raise InputError(
            "The DataDefinition has the predictions of several tasks. Say which to audit with "
            "prediction= or probability=."
        )
    if not chosen:
        return {}
    _refuse_placeholders(datasets[0], logged_columns(chosen[0]))
    return chosen[0]


def _refuse_placeholders(reference: Dataset, names: Sequence[str]) -> None:
    """Tell columns that only fill a role, as training rows may need, from a model's answers."""
    frame = reference.as_dataframe()
    values = frame.loc[:, frame.columns.isin(names)].astype(str)
    if values.shape[1] and len(values.drop_duplicates()) == 1:
        raise InputError("They are the same in every reference row, as placeholders are.")


def logged_columns(settings: Mapping[str, Any]) -> tuple[str, ...]:
    """Name the columns of answers that some options, or a baseline's, read."""
    return Settings.of({n: settings.get(n) for n in ("prediction", "probability")}).logged_columns
