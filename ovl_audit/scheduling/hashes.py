"""Hashes ids and rows alike in any file, whatever types its columns were read with."""

import json
from hashlib import sha256
from typing import Any

import numpy as np
import pandas as pd

from ovl_audit.monitoring.ids import Hashes, hash_texts


def digest(content: object) -> str:
    """Hash anything that JSON can hold."""
    return sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()


def hash_rows(table: pd.DataFrame) -> Hashes:
    """Hash each row with its time, which is the index.

    Rows that are added to a file can change a column's type, or bring a new column. Neither
    changes the hashes of the others, and nor does the order of the columns.
    """
    total = _mixed(pd.DatetimeIndex(table.index).as_unit("us").to_numpy().view(np.uint64))
    for name, column in table.items():
        hashes = _mixed(_hash_cells(column) ^ hash_texts([_folded(str(name))]))
        total += np.where(column.isna().to_numpy(), np.uint64(0), hashes)
    return total


def hash_labels(labels: "pd.Series[Any]") -> Hashes:
    """Hash each label with its id, which is the index."""
    return _mixed(_mixed(_hash_cells(labels)) ^ hash_texts(labels.index))


def _hash_cells(column: "pd.Series[Any]") -> Hashes:
    if column.dtype.kind in "biuf":
        return column.to_numpy(np.float64, na_value=np.nan).view(np.uint64)
    if column.dtype.kind == "M":
        return column.to_numpy("datetime64[us]").view(np.uint64)
    texts = [sha256(c.tobytes()).hexdigest() if _is_tensor(c) else str(c) for c in column.tolist()]
    numbers = np.asarray(pd.to_numeric(pd.Series(texts), errors="coerce"), np.float64)
    return np.where(np.isnan(numbers), hash_texts(texts), numbers.view(np.uint64))


def _is_tensor(cell: object) -> bool:
    return isinstance(cell, np.ndarray) and cell.dtype != object


def _mixed(values: Hashes) -> Hashes:
    return np.asarray(pd.util.hash_array(values))


def _folded(name: str) -> str:
    # Stored hashes depend on this, so it does not follow the rule by which columns are found.
    return "".join(name.casefold().replace("_", " ").split())
