"""Remembers the levels of category columns, which are otherwise read as plain values.

A Python model such as LightGBM's reads a category's codes, and so needs the column back as it was.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
import pyarrow as pa

from ovl_audit.data.columns import RawColumn
from ovl_audit.spaces import Array
from ovl_audit.stored_keys import stored_as


@stored_as("levels is_ordered")
@dataclass(frozen=True)
class Categories:
    """The levels of one column, in the order of their codes."""

    levels: tuple[bool | int | float | str, ...]
    is_ordered: bool

    def restore(self, values: Array) -> "pd.Categorical[Any]":
        """Make values a category again. Those that are new become levels after the known ones."""
        new = set(values[pd.notna(values)].tolist()) - set(self.levels)
        levels = [*self.levels, *sorted(new, key=str)]
        codes = {level: code for code, level in enumerate(levels)}
        return pd.Categorical.from_codes(
            [codes.get(value, -1) for value in values.tolist()],
            dtype=pd.CategoricalDtype(levels, ordered=self.is_ordered),
        )


def categories_in(columns: Mapping[str, RawColumn]) -> dict[str, Categories]:
    """Describe each column that is a category of text, numbers or booleans."""
    found = {}
    for name, column in columns.items():
        if isinstance(getattr(column, "type", None), pa.DictionaryType):
            whole = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
            levels = tuple(dict.fromkeys(whole.dictionary.to_pylist()))
            if levels and all(isinstance(level, int | float | str) for level in levels):
                found[name] = Categories(levels, column.type.ordered)
    return found
