"""The one table of rows that every step of an audit reads and adds columns to."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from ovl_audit.spaces import Array, Matrix
from ovl_audit.stored_keys import stored_as

#: The name of a bare array's only field.
BARE = "x"


@stored_as(
    "fields labels positions window features predicted probabilities broken class_codes row_score "
    "residuals score p_value flagged extra weights"
)
@dataclass(frozen=True)
class Rows:
    """Arrays with the same rows on axis 0. What no step has filled in yet is None, or empty.

    Attributes
    ----------
    fields
        Raw values by name. A table has one 1-D array for each column: numbers (NaN where missing),
        bool, datetime64 (NaT), or objects that are str or None. An array, or a column with one
        array in each cell, is one field of two or more dimensions in its own dtype.
    labels
        True classes as int64 or str objects, or regression targets as float64. A row without a
        label holds None in an object array, or NaN.
    positions, window
        Where each row stands in its data, from 0, and the number of its window of time, or -1.
    features
        The rows in each space: the input, hidden layers and the output.
    predicted, probabilities, broken
        The model's answer (int64 or str from a classifier, float64 from a regressor with one
        output), its class scores, and whether it gave NaN or infinite values.
    class_codes
        The predicted class's position among the reference's, or -1 if the reference never got it.
    row_score, residuals
        The score that does not depend on the batch, and what the second pass needs of the row.
    score, p_value, flagged
        The outcome of the second pass. Scores are higher for more normal rows.
    extra
        The columns that the options ``segments`` and ``id_column`` name, whether or not the model
        reads them, under the names that the options give. A segment column has the form of a field,
        and the same type on both sides. The reference never has ids.
    weights
        How much each row counts in a metric, as float64. None if all count alike.

    Examples
    --------
    >>> rows = Rows({"age": np.array([31, 58, 44])}, labels=np.array([0, 1, 0]))
    >>> Rows.concat([rows.take(slice(1)), rows.take(slice(2, 3))])
    Rows(fields={'age': array([31, 44])}, labels=array([0, 0]))
    """

    fields: dict[str, Array] = field(default_factory=dict)
    labels: Array | None = None
    positions: Array | None = None
    window: Array | None = None
    features: dict[str, Matrix] = field(default_factory=dict)
    predicted: Array | None = None
    probabilities: Matrix | None = None
    broken: Array | None = None
    class_codes: Array | None = None
    row_score: Array | None = None
    residuals: Matrix | None = None
    score: Array | None = None
    p_value: Array | None = None
    flagged: Array | None = None
    extra: dict[str, Array] = field(default_factory=dict)
    weights: Array | None = None

    def __len__(self) -> int:
        for values in self.fields.values():
            return len(values)
        for column in self._filled().values():
            return len(next(iter(column.values())) if isinstance(column, dict) else column)
        return 0

    def __repr__(self) -> str:
        return f"Rows({', '.join(f'{name}={item!r}' for name, item in self._filled().items())})"

    @property
    def nbytes(self) -> int:
        """Memory held by the raw values, counting a text cell as a pointer."""
        return sum(values.nbytes for values in self.fields.values())

    def require(self, column: str) -> Array:
        """Give a column that an earlier step must have filled in."""
        values: Array | None = getattr(self, column)
        if values is None:
            raise RuntimeError(f"These rows have no '{column}' yet.")
        return values

    def select(self, names: Sequence[str]) -> Self:
        """Keep just the named fields."""
        return replace(self, fields={name: self.fields[name] for name in names})

    def take(self, rows: Array | slice) -> Self:
        """Select rows by position, mask or slice."""
        return self.combine([self], lambda arrays: arrays[0][rows])

    @classmethod
    def concat(cls, parts: Sequence[Self]) -> Self:
        """Join tables, in order. A column that any of them lacks is left out."""
        return parts[0] if len(parts) == 1 else cls.combine(parts, np.concatenate)

    @classmethod
    def combine(cls, parts: Sequence[Self], make: Callable[[list[Array]], Array]) -> Self:
        """Make each array from its namesakes in several tables, if all have it."""
        filled = [part._filled() for part in parts]
        columns: dict[str, Any] = {}
        for name, first in filled[0].items():
            if not all(name in part for part in filled):
                continue
            if isinstance(first, dict):
                columns[name] = {key: make([part[name][key] for part in filled]) for key in first}
            else:
                columns[name] = make([part[name] for part in filled])
        return cls(**columns)

    def _filled(self) -> dict[str, Any]:
        return {
            name: column
            for name, column in vars(self).items()
            if column is not None and (not isinstance(column, dict) or column)
        }
