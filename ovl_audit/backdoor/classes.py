"""Classes as integer codes, whatever the model calls them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ovl_audit.backdoor.case import Case
from ovl_audit.errors import InputError
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array, Label


@dataclass(frozen=True)
class Classes:
    """The classes that the model gives to reference rows or to suspects; any other is -1."""

    names: tuple[Label, ...]

    @classmethod
    def of(cls, case: Case) -> Self:
        """Include the suspects' classes, since a target may be absent from the reference."""
        labels = np.concatenate([_predicted(case.reference), _predicted(case.suspects_seen)])
        return cls(tuple(np.unique(labels).tolist()))

    def encode(self, labels: Array) -> Array:
        """Give each label's position among the names."""
        return np.asarray(pd.Index(self.names).get_indexer(pd.Index(labels)))

    def answers(self, rows: Rows) -> Array:
        """Give the code of the model's answer for each row."""
        return self.encode(_predicted(rows))


def commonest(codes: Array) -> tuple[int, float]:
    """Give the most frequent code, and its share."""
    values, counts = np.unique(codes, return_counts=True)
    return int(values[counts.argmax()]), float(counts.max() / len(codes))


def _predicted(rows: Rows) -> Array:
    if rows.predicted is None:
        raise InputError("A backdoor investigation needs a classifier; the model gave no classes.")
    return rows.predicted
