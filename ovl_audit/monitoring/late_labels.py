"""Puts labels that arrive after their rows into row order."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ovl_audit.auditing.reading import read_frame
from ovl_audit.data.names import find
from ovl_audit.data.source import open_data
from ovl_audit.errors import InputError
from ovl_audit.messages import listed, quoted, spelling
from ovl_audit.spaces import Array


def as_ids(values: Any, where: str, *, quote: bool) -> Array:
    """Spell ids as text, so that 7, 7.0 and "7" are one, and refuse missing or repeated ones."""
    series = pd.Series(np.asarray(values, dtype=object))
    if (absent := series.isna().to_numpy()).any():
        raise InputError(f"{where} has no id in row {absent.argmax()}, so labels cannot be joined.")
    ids = pd.Index([spelling(value).strip() for value in series])
    if len(repeated := ids[ids.duplicated()].unique()):
        raise InputError(
            f"{where} has {len(repeated):,} repeated ids{_some(repeated, quote)}. Each id must "
            "stand once."
        )
    return ids.to_numpy(str)


def with_index_as_ids(labels: object, id_column: str | None, ids: Array | None) -> object:
    """Make a column of a pandas index that holds ids, since row order would be wrong for it."""
    if not isinstance(labels, pd.Series | pd.DataFrame) or id_column is None:
        return labels
    if isinstance(labels, pd.DataFrame) and find(id_column, list(map(str, labels.columns))):
        return labels
    index = labels.index
    is_named = index.name is not None and find(id_column, [str(index.name)])
    # Unnamed numbers may as well be a frame's row numbers.
    is_text = ids is not None and index.inferred_type == "string" and index.isin(ids).any()
    return labels.rename_axis(id_column).reset_index() if is_named or is_text else labels


def is_table(labels: object) -> bool:
    """Tell a file or a table of named columns from a plain run of labels."""
    return isinstance(labels, str | os.PathLike | Mapping) or hasattr(labels, "columns")


def read_labels(
    table: object, label: str | None, id_column: str | None, options: Mapping[str, Any]
) -> tuple[Array | None, Array]:
    """Give a table's ids, if it is to be joined on any, and its labels.

    The labels are in the column ``label``, or in the only one beside the ids.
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
    column = (label and find(label, names)) or (names[0] if len(names) == 1 else None)
    if not column:
        raise InputError(
            f"{where} needs the column {quoted(label or 'y')}, or just one beside the ids. It has "
            f"{has}."
        )
    if ids is None and len(names) > 1:
        raise InputError(
            f"{where} has {has}, and no id column to join on. Audit the window with "
            "id_column, and use the same name here; or give just the labels, in row order."
        )
    return ids, frame[column].to_numpy()


def in_row_order(labels: Any, rows: int, window: str) -> Array:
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


def joined(ids: Array, labels: Array, own: Array, window: str, *, quote: bool) -> Array:
    """Put labels in the order of a window's ``own`` ids."""
    places = pd.Index(own).get_indexer(pd.Index(ids))
    if len(unknown := ids[places < 0]):
        raise InputError(
            f"The labels have {len(unknown):,} unknown ids{_some(unknown, quote)}, which window "
            f"{quoted(window)} does not have. No label was taken."
        )
    ordered = np.full(len(own), None, object)
    ordered[places] = labels
    return ordered


def _some(ids: Any, quote: bool) -> str:
    return f" ({listed(ids)})" if quote else ""
