"""What is gathered of the current rows: bounded in size, and the same however they are split."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from ovl_audit.rows import Rows
from ovl_audit.sampling import sampling_key
from ovl_audit.spaces import Array

#: A column with more distinct values is not counted, and its rows are estimated from the sample.
_MAX_COUNTED = 2_000


@dataclass(frozen=True)
class RowSample:
    """The ``capacity`` rows that the audit's own sample would take first, and perhaps some more.

    Rows are joined and sorted only when twice as many have come, so most batches cost no copy.
    A row whose key is over ``cutoff`` is known to be out.
    """

    capacity: int
    seed: int
    parts: tuple[Rows, ...] = ()
    cutoff: float = 1.0

    def with_rows(self, rows: Rows) -> Self:
        """Offer rows that have their positions."""
        return self.merge(replace(self, parts=(rows,)))

    def merge(self, other: Self) -> Self:
        """Sample the rows of both."""
        cutoff = min(self.cutoff, other.cutoff)
        offered = other.parts
        if cutoff < other.cutoff:
            offered = tuple(part.take(self._keys(part) <= cutoff) for part in offered)
        joined = replace(self, parts=(*self.parts, *filter(len, offered)), cutoff=cutoff)
        if sum(map(len, joined.parts)) <= 2 * self.capacity:
            return joined
        rows = joined.collect()
        return replace(self, parts=(rows,), cutoff=float(self._keys(rows)[-1]))

    def collect(self) -> Rows:
        """Give the sample, in the order in which it is drawn."""
        if not self.parts:
            return Rows()
        rows = Rows.concat(self.parts)
        return rows.take(np.argsort(self._keys(rows))[: self.capacity])

    def _keys(self, rows: Rows) -> Array:
        return sampling_key(rows.require("positions"), self.seed)


@dataclass(frozen=True)
class ValueTally:
    """How many rows hold each distinct value of a column."""

    values: Array
    counts: Array

    @classmethod
    def of(cls, values: Array, counts: Array | None = None) -> Self | None:
        """Count values, or add up their counts. Give None if too many are distinct."""
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
        if len(distinct) > _MAX_COUNTED:
            return None
        return cls(np.asarray(distinct), np.bincount(codes, counts))

    def merge(self, other: Self) -> Self | None:
        """Count the rows of both."""
        values = np.concatenate([self.values, other.values])
        return self.of(values, np.concatenate([self.counts, other.counts]))


@dataclass(frozen=True)
class SegmentTotals:
    """Samples of the rows' columns, and counts of the values in ``Rows.extra``.

    Attributes
    ----------
    labelled
        A sample of the rows that have a label.
    uniform
        A sample of all rows. It stays empty where the audit's own has the raw values.
    """

    labelled: RowSample
    uniform: RowSample
    tallies: dict[str, ValueTally] = field(default_factory=dict)

    def merge(self, other: Self) -> Self:
        """Sum up the rows of both."""
        shared = [name for name in self.tallies if name in other.tallies]
        tallies = {name: self.tallies[name].merge(other.tallies[name]) for name in shared}
        return type(self)(
            self.labelled.merge(other.labelled),
            self.uniform.merge(other.uniform),
            {name: tally for name, tally in tallies.items() if tally},
        )
