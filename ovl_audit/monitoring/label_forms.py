"""Tells the forms of late labels apart: a plain run, a series indexed by id, or a table."""

import os
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ovl_audit.data.names import find
from ovl_audit.errors import InputError
from ovl_audit.messages import quoted
from ovl_audit.monitoring.ids import id_keys, some
from ovl_audit.monitoring.record import KeptRows
from ovl_audit.spaces import Array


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


def is_table(labels: object) -> bool:
    """Tell a file or a table of named columns from a plain run of labels."""
    return isinstance(labels, str | os.PathLike | Mapping) or hasattr(labels, "columns")


def only_column(table: pd.DataFrame, where: str, kept: KeptRows) -> Array:
    """Give the labels of a table without ids, which are then in row order."""
    names = list(table.columns)
    if len(names) == 1:
        return table[names[0]].to_numpy()
    # A file without a header has values where its names should be.
    has = f"{len(names)} columns{some(names, kept.options['include_data'])}"
    if not find(kept.label or "y", names):
        raise InputError(f"{where} needs the column {quoted(kept.label or 'y')}. It has {has}.")
    raise InputError(
        f"{where} has {has}, and no id column to join on. Audit the window with "
        "id_column, and use the same name here; or give just the labels, in row order."
    )
