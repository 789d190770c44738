"""What is kept of the current rows: bounded in size, and the same however they are split."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from ovl_audit.encoding.novelties import Novelties
from ovl_audit.messages import Note
from ovl_audit.reference import Reference
from ovl_audit.rows import Rows
from ovl_audit.sampling import BottomK, current_seed, feature_capacity, raw_capacity, sampling_key
from ovl_audit.storage.archive import from_bytes, from_tree, to_bytes

#: The lowest-scoring rows keep their raw values, for the report and for recovering a trigger.
_LOWEST_ROWS = 2_000
#: Bounds the summary if every part of the data warns of something else.
_MAX_NOTES = 1_000


@dataclass(frozen=True)
class Totals:
    """Sums over every row.

    Attributes
    ----------
    broken
        Rows for which the model gave NaN or infinite values.
    novelties
        New categories, and missing and infinite values.
    checks
        What each check counted, by its name.
    has_integer_ids
        Whether the rows have ids, and the data stores all of them as integers.
    """

    rows: int
    broken: int
    novelties: Novelties
    checks: dict[str, Any]
    has_integer_ids: bool = False

    def merge(self, other: Self) -> Self:
        """Sum up the rows of both."""
        return type(self)(
            self.rows + other.rows,
            self.broken + other.broken,
            self.novelties.merge(other.novelties),
            {name: ours.merge(other.checks[name]) for name, ours in self.checks.items()},
            self.has_integer_ids and other.has_integer_ids,
        )


@dataclass
class Summary:
    """A uniform sample drawn by ``seed``, the lowest-scoring rows, and the totals of all rows."""

    sample: BottomK
    lowest: BottomK
    seed: int
    totals: Totals | None = None
    notes: tuple[Note, ...] = ()
    sample_has_raw: bool = False

    @classmethod
    def empty(cls, reference: Reference) -> Self:
        """Make room for as many rows as the memory budgets allow."""
        settings = reference.settings
        sampled = feature_capacity(reference.pipeline.spaces, most=settings.sample_rows)
        lowest = raw_capacity(reference.raw, most=_LOWEST_ROWS)
        # Triggers in text and tables are found by counting, which needs a fair sample.
        is_light = all(values.ndim <= 2 for values in reference.raw.fields.values())
        is_light &= 2 * raw_capacity(reference.raw, most=sampled) >= sampled
        seed = current_seed(settings.seed)
        return cls(BottomK(sampled), BottomK(lowest), seed, sample_has_raw=is_light)

    def add(self, rows: Rows, totals: Totals) -> None:
        """Take in a batch of scored rows."""
        rows = replace(rows, labels=None)
        self._keep(rows if self.sample_has_raw else replace(rows, fields={}), rows)
        self._count(totals)

    def note(self, notes: Iterable[Note]) -> None:
        """Add warnings, each once."""
        self.notes = tuple(dict.fromkeys([*self.notes, *notes]))[:_MAX_NOTES]

    def merge(self, other: Self) -> Self:
        """Take in the summary of another part of the data, and return this one."""
        self.sample.merge(other.sample)
        self.lowest.merge(other.lowest)
        if other.totals is not None:
            self._count(other.totals)
        self.note(other.notes)
        return self

    def to_bytes(self, *, total: int | None = None) -> bytes:
        """Serialise it. Given the ``total`` rows of all parts, drop those too unlikely to be drawn.

        The parts then send little more than one sample between them, instead of one each.
        """
        sample = self.sample.collect()
        capacity = self.sample.capacity
        if total and len(sample):
            # By Chernoff's bound, fewer than `capacity` rows pass with a chance under 1e-20.
            expected = capacity + 10 * math.sqrt(capacity) + 100
            keys = sampling_key(sample.require("positions"), self.seed)
            sample = sample.take(keys <= expected / total)
        capacities = (capacity, self.lowest.capacity)
        lowest = self.lowest.collect()
        return to_bytes(_Serialised(capacities, self.seed, sample, lowest, self.totals, self.notes))

    @classmethod
    def from_bytes(cls, content: bytes, totals_types: Mapping[str, type | None]) -> Self:
        """Restore what :meth:`to_bytes` gave. Each check's totals get their type by its name."""
        read = from_bytes(_Serialised, content)
        sample, lowest = map(BottomK, read.capacities)
        summary = cls(sample, lowest, read.seed, notes=read.notes)
        summary._keep(read.sample, read.lowest)
        if read.totals is not None:
            counted = read.totals.checks.items()
            checks: dict[str, Any] = {
                name: from_tree(totals_types[name] or dict, tree) for name, tree in counted
            }
            summary.totals = replace(read.totals, checks=checks)
        return summary

    def _keep(self, sample: Rows, lowest: Rows) -> None:
        if len(sample):
            self.sample.add(sample, sampling_key(sample.require("positions"), self.seed))
        if len(lowest):
            self.lowest.add(lowest, lowest.require("row_score"))

    def _count(self, totals: Totals) -> None:
        self.totals = totals if self.totals is None else self.totals.merge(totals)


@dataclass(frozen=True)
class _Serialised:
    capacities: tuple[int, int]
    seed: int
    sample: Rows
    lowest: Rows
    totals: Totals | None
    notes: tuple[Note, ...]
