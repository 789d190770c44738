"""Puts labels that arrive after their rows into row order."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ovl_audit.auditing.reading import read_frame
from ovl_audit.data.names import find
from ovl_audit.data.source import open_data
from ovl_audit.errors import InputError
from ovl_audit.messages import listed, quoted
from ovl_audit.monitoring.ids import id_keys, spelled
from ovl_audit.monitoring.record import KeptRows
from ovl_audit.performance.labels import code_labels
from ovl_audit.spaces import Array

#: Names that say "label" by themselves.
_LABEL_NAMES = (
    "y",
    "label",
    "target",
    "class",
    "outcome",
    "actual",
    "truth",
    "ground_truth",
    "y_true",
)


def as_ids(values: Any, where: str, *, quote: bool) -> Array:
    """Spell ids as text, so that 7, 7.0 and "7" are one, and refuse missing or repeated ones."""
    series = pd.Series(np.asarray(values, dtype=object))
    if (absent := series.isna().to_numpy()).any():
        raise InputError(f"{where} has no id in row {absent.argmax()}, so labels cannot be joined.")
    ids = pd.Index(spelled(series), dtype=object)
    if len(repeated := ids[id_keys(ids).duplicated()].unique()):
        raise InputError(
            f"{where} has {len(repeated):,} repeated ids{_some(repeated, quote)}. Each id must "
            "stand once."
        )
    return ids.to_numpy(str)


def with_index_as_ids(labels: object, id_column: str | None, kept: KeptRows) -> object:
    """Make a column of a pandas index that holds ids, since row order would be wrong for it."""
    if not isinstance(labels, pd.Series | pd.DataFrame) or id_column is None:
        return labels
    if isinstance(labels, pd.DataFrame) and find(id_column, list(map(str, labels.columns))):
        return labels
    index = labels.index
    is_named = index.name is not None and find(id_column, [str(index.name)])
    if not (is_named or (kept.ids is not None and _holds_ids(index, kept.ids, id_column))):
        return labels
    if isinstance(labels, pd.Series):
        labels = labels.rename(kept.label or "y")
    return labels.rename_axis(id_column).reset_index()


def _holds_ids(index: "pd.Index[Any]", ids: Array, id_column: str) -> bool:
    """Tell an unnamed index of ids from a frame's row numbers."""
    own = id_keys(ids)
    if index.nlevels > 1:
        return False
    keys = id_keys(index)
    if index.inferred_type == "string":
        return bool(keys.isin(own).any())
    is_numbering = isinstance(index, pd.RangeIndex) or index.equals(pd.RangeIndex(len(index)))
    if is_numbering or keys.equals(own) or not keys.isin(own).all():
        return False
    if len(index) == len(own) and index.min() == 0 and index.max() == len(index) - 1:
        raise InputError(
            "The labels' index could be ids or shuffled row numbers. Name it with "
            f"rename_axis({id_column!r}), or give the values alone, in row order."
        )
    return True


def label_column(label: str | None, names: Sequence[str]) -> str | None:
    """Find the labels among the columns beside the ids.

    Where the reference's label column had a name, a column with another is taken only if its name
    says that it holds labels. One such as "reviewed" may hold anything.
    """
    if column := find(label or "y", names):
        return column
    is_plain = label is None or any(find(name, names) for name in _LABEL_NAMES)
    return names[0] if len(names) == 1 and is_plain else None


def is_table(labels: object) -> bool:
    """Tell a file or a table of named columns from a plain run of labels."""
    return isinstance(labels, str | os.PathLike | Mapping) or hasattr(labels, "columns")


def read_labels(
    table: object, label: str | None, id_column: str | None, options: Mapping[str, Any]
) -> tuple[Array | None, Array]:
    """Give a table's ids, if it is to be joined on any, and its labels.

    The labels are in the column that :func:`label_column` finds, or in a table's only one.
    """
    where = f"The label file {table}" if isinstance(table, str | os.PathLike) else "The label table"
    frame = read_frame(table, **{**options, "id_column": id_column})
    names = list(frame.columns)
    ids = None
    quote = options.get("include_data", True)
    # A file without a header has values where its names should be.
    has = f"{len(names)} columns{_some(names, quote)}"
    if id_column is not None and (key := find(id_column, names)):
        ids = as_ids(frame[key], where, quote=quote)
        names.remove(key)
    column = names[0] if ids is None and len(names) == 1 else label_column(label, names)
    if not column:
        raise InputError(f"{where} needs the column {quoted(label or 'y')}. It has {has}.")
    if ids is None and len(names) > 1:
        raise InputError(
            f"{where} has {has}, and no id column to join on. Audit the window with "
            "id_column, and use the same name here; or give just the labels, in row order."
        )
    return ids, frame[column].to_numpy()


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


def joined(
    ids: Array,
    labels: Array,
    own: Array,
    others: Iterable[Array | None],
    window: str,
    *,
    quote: bool,
) -> Array:
    """Put labels in the order of a window's ``own`` ids, less those for the ``others``' ids."""
    keys = id_keys(ids)
    places = id_keys(own).get_indexer(keys)
    unknown = keys[places < 0]
    # Labels of which none is for this window were meant for another.
    for other in others if (places >= 0).any() else ():
        if other is not None and len(unknown):
            unknown = unknown[~unknown.isin(id_keys(other))]
    if len(unknown):
        raise InputError(
            f"The labels have {len(unknown):,} unknown ids{_some(unknown, quote)}, which window "
            f"{quoted(window)} does not have. No label was taken."
        )
    ordered = np.full(len(own), None, object)
    ordered[places[places >= 0]] = labels[places >= 0]
    return ordered


def _some(ids: Any, quote: bool) -> str:
    return f" ({listed(ids)})" if quote else ""
