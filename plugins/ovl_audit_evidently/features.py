"""Reads features and labels out of Evidently datasets, as their ``DataDefinition`` describes."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from evidently import ColumnType, DataDefinition, Dataset

from ovl_audit import InputError, spelling

#: Evidently calls integers with this many values or fewer categorical without being told.
_INFERRED_LEVELS = 10


def feature_frames(datasets: Sequence[Dataset], *, keep: Sequence[str] = ()) -> list[pd.DataFrame]:
    """Give each dataset's features, and the columns in ``keep`` whatever their role."""
    dropped = set_aside(datasets) - set(keep)
    frames = [dataset.as_dataframe().rename(columns=str) for dataset in datasets]
    return [frame.loc[:, ~frame.columns.isin(dropped)] for frame in frames]


def set_aside(datasets: Sequence[Dataset]) -> set[str]:
    """Name the columns that any definition says are no features, as users often give only one."""
    return set().union(*map(_not_features, datasets))


def id_column(datasets: Sequence[Dataset]) -> str | None:
    """Name the definitions' column of ids, if the last dataset has it."""
    names = [dataset.data_definition.id_column for dataset in reversed(datasets)]
    present = set(map(str, datasets[-1].as_dataframe().columns))
    return next((str(name) for name in names if name is not None and str(name) in present), None)


def _not_features(dataset: Dataset) -> set[str]:
    definition = dataset.data_definition
    # Columns of "unknown" type count: Evidently files uint8, nullable and Arrow columns there.
    listed = set(map(str, definition.get_columns(list(ColumnType))))
    listed.update(*(definition.embeddings or {}).values())
    unlisted = set(map(str, dataset.as_dataframe().columns)) - listed
    return unlisted | _with_a_role(definition)


def _with_a_role(definition: DataDefinition) -> set[str]:
    names = [definition.id_column, definition.timestamp]
    names += [*definition.numerical_descriptors, *definition.categorical_descriptors]
    for task in definition.classification or ():
        scores = task.prediction_probas
        names += [task.target, task.prediction_labels]
        names += scores if isinstance(scores, list) else [scores]
    for task in definition.regression or ():
        names += [task.target, task.prediction]
    for task in definition.ranking or ():
        names += [task.target, task.prediction, task.user_id, task.item_id]
    return {str(name) for name in names if name is not None}


def target_column(datasets: Sequence[Dataset]) -> str | None:
    """Name the classification or regression target, if the first dataset has that column."""
    definitions = [dataset.data_definition for dataset in datasets]
    tasks = [t for d in definitions for t in (*(d.classification or ()), *(d.regression or ()))]
    targets = {task.target for task in tasks} & set(map(str, datasets[0].as_dataframe().columns))
    if len(targets) > 1:
        raise InputError(
            f"The DataDefinition has several targets, {sorted(targets)}. "
            "Say with label= which one the model predicts."
        )
    return str(targets.pop()) if targets else None


def positive_class(datasets: Sequence[Dataset], label: str | None) -> Any:
    """Give the ``pos_label`` of the binary task with this target, if the user can have set it.

    Evidently fills in 1 even where there is no such class, and 1 is the audit's default too.
    """
    tasks = [task for d in datasets for task in d.data_definition.classification or ()]
    labels = [getattr(task, "pos_label", None) for task in tasks if str(task.target) == label]
    return next((found for found in labels if found is not None and found != 1), None)


def embedding_columns(datasets: Sequence[Dataset], name: str) -> list[str]:
    """List the columns of an embedding block."""
    blocks = {k: v for d in datasets for k, v in (d.data_definition.embeddings or {}).items()}
    if name not in blocks:
        raise InputError(
            f"There is no embedding {name!r}; the DataDefinition has {sorted(blocks) or 'none'}. "
            "Declare it with DataDefinition(embeddings={name: columns})."
        )
    return [str(column) for column in blocks[name]]


def declared_categories(datasets: Sequence[Dataset]) -> set[str]:
    """Name the columns of numbers, such as postcodes, that the user declared categorical."""
    declared = set()
    for dataset in datasets:
        categorical = set(map(str, dataset.data_definition.categorical_columns or ()))
        for name, values in dataset.as_dataframe().items():
            numbers = str(name) in categorical and values.dtype.kind in "iuf"
            if numbers and values.nunique() > _INFERRED_LEVELS:
                declared.add(str(name))
    return declared


def as_categories(values: "pd.Series[float]") -> "pd.Series[str]":
    """Spell values as text. 7 and 7.0 agree, since one missing value makes a column float."""
    return values.astype(object).map(spelling, na_action="ignore")
