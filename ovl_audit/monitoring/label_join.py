"""Joins a table of late labels to windows by their rows' ids, for a monitor and a schedule alike.

:func:`labels_by_id` reads the table, :func:`find_owners` says which window has each id, and
:func:`codes_by_id` puts the labels in one window's row order.
"""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ovl_audit.data.names import find
from ovl_audit.data.source import open_data
from ovl_audit.errors import InputError
from ovl_audit.messages import listed, quoted
from ovl_audit.monitoring.ids import Hashes, check_ids, id_keys, some
from ovl_audit.monitoring.record import KeptRows
from ovl_audit.performance.labels import code_labels
from ovl_audit.spaces import Array

#: Names that say "label" by themselves.
_LABEL_NAMES = (
    "y",
    "label",
    "labels",
    "target",
    "class",
    "outcome",
    "actual",
    "truth",
    "ground_truth",
    "true_label",
    "y_true",
)


@dataclass(frozen=True)
class IdOwners:
    """For each id, the place in ``names`` of a window that has it and of a second one, or -1.

    ``without_ids`` names the windows whose stored ids are gone.
    """

    names: list[str]
    owner: Array
    rival: Array
    without_ids: list[str]


def for_labels(options: Mapping[str, Any]) -> dict[str, Any]:
    """Give the options to read labels with. Their dates are not used, so either order will do."""
    return {**options, "day_first": bool(options.get("day_first"))}


def _label_column(table: pd.DataFrame, label: str | None, *, quote: bool) -> str | None:
    """Find the labels among the columns beside the ids.

    An only column with another name than the reference's labels is taken if its name says that it
    holds labels. One such as "reviewed" may hold anything. But if the reference's labels had no
    name, there is none to match: a column whose values differ is then taken, with a warning.
    """
    names = list(table.columns)
    if column := find(label or "y", names):
        return column
    if len(names) != 1:
        return None
    only: str = names[0]
    if any(find(name, names) for name in _LABEL_NAMES):
        return only
    if label is not None or table[only].nunique() < 2:
        return None
    warnings.warn(
        f"The only column beside the ids{some(names, quote)} was taken for the labels, since those "
        "of the reference had no name. Name it with label= to confirm that.",
        stacklevel=5,
    )
    return only


def labels_by_id(
    table: pd.DataFrame, where: str, *, id_column: str, label: str | None, quote: bool
) -> "pd.Series[Any]":
    """Give a table's labels by the keys of their ids, and refuse missing or repeated ids.

    ``where`` names the table in a message, which shows its values only with ``quote``.
    """
    names = list(table.columns)
    key = find(id_column, names)
    column = None if key is None else _label_column(table.drop(columns=key), label, quote=quote)
    if key is None or column is None:
        # A file without a header has values where its names should be.
        raise InputError(
            f"{where} needs the columns {quoted(id_column)} and {quoted(label or 'y')}, but has "
            f"{len(names)} columns{some(names, quote)}."
        )
    ids = id_keys(table[key])
    check_ids(ids, ids == "", where, quote=quote)
    return pd.Series(table[column].to_numpy(), ids)


def find_owners(ids: Hashes, windows: Iterable[tuple[str, Hashes]]) -> IdOwners:
    """Look for ids among those of each window. All are given as hashes."""
    distinct, places = np.unique(ids, return_inverse=True)
    owner, rival = np.full((2, len(distinct)), -1)
    lookup = pd.Index(distinct)
    names: list[str] = []
    without_ids = []
    for name, own in windows:
        if not len(own):
            without_ids.append(name)
        hits = lookup.get_indexer(pd.Index(own))
        hits = hits[hits >= 0]
        rival[hits] = owner[hits]
        owner[hits] = len(names)
        names.append(name)
    return IdOwners(names, owner[places], rival[places], without_ids)


def codes_by_id(labels: "pd.Series[Any]", kept: KeptRows, window: str) -> Array:
    """Code the labels that are for a window's ids, in its row order and with NaN for the rest."""
    return as_codes(labels.astype(object).reindex(id_keys(kept.ids)).to_numpy(), kept, window)


def as_codes(labels: Any, kept: KeptRows, window: str) -> Array:
    """Code a label for each row of a window, and refuse labels that cannot be the model's."""
    values = _in_row_order(labels, len(kept.labels), window)
    task = kept.predictions.task
    codes, unknown = code_labels(task, kept.predictions.label_classes, values)
    if unknown and (not task.classes or task.none_is_a_class(codes)):
        kind = "among the model's classes" if task.classes else "numbers"
        shown = f": {listed(unknown)}" if kept.options["include_data"] else ""
        raise InputError(f"The labels for window {quoted(window)} are not {kind}{shown}.")
    return codes


def _in_row_order(labels: Any, rows: int, window: str) -> Array:
    """Read a plain run of labels, with None or NaN for the missing ones, as labels in data are."""
    values = np.asarray(labels, dtype=object)
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.shape != (rows,):
        raise InputError(
            f"Window {quoted(window)} has {rows:,} rows, but the labels have shape {values.shape}. "
            "Give one for each row, with None for a missing one, or a table with an id column."
        )
    source = open_data({"row": np.zeros(rows), "label": values}, role="label", label="label")
    return np.concatenate([batch.require("labels") for batch in source.batches(hashed=False)])
