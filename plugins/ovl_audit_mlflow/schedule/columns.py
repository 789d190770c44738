"""Finds the columns that a config names, and spells and hashes their values alike in any file."""

from hashlib import sha256
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ovl_audit import spelling

Hashes: TypeAlias = NDArray[np.uint64]


def find_column(table: pd.DataFrame, name: str | None) -> str | None:
    """Match a name exactly or, as the core does, whatever its case and spacing."""
    if name is None or name in table.columns:
        return name
    return next((column for column in table.columns if _folded(column) == _folded(name)), None)


def as_ids(values: "pd.Series[Any]") -> "pd.Series[Any]":
    """Spell ids as text, so that 7, 7.0 and "7" are one. A missing id is an empty text."""
    spelled = (
        "" if absent else spelling(v).strip()
        for v, absent in zip(values.tolist(), values.isna(), strict=True)
    )
    return pd.Series(list(spelled), dtype=object)


def hash_texts(texts: Any) -> Hashes:
    """Give 64 bits for each text."""
    return np.asarray(pd.util.hash_array(np.asarray(texts, dtype=object), categorize=False))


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
    return "".join(name.casefold().replace("_", " ").split())
