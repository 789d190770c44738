"""What is gathered from the current rows: bounded in size, and the same however they are split."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

from ovl_audit.auditing.parcel import pack, unpack
from ovl_audit.auditing.rows import ScoredRows
from ovl_audit.drift.reference import DriftSummary
from ovl_audit.encoding.novelties import Novelties
from ovl_audit.messages import Note
from ovl_audit.sampling import Shortlist, lottery
from ovl_audit.spaces import Array, Label

_MOST_NAMES = 10_000
_MOST_NOTES = 50


@dataclass
class Totals:
    """Sums over every row.

    ``new_classes`` counts predictions that the reference never got. ``strangers`` are labels that
    the model has no class for, and ``labels_usable`` says that there were others.
    """

    rows: int
    summary: DriftSummary
    novelties: Novelties
    broken: int = 0
    correct: int = 0
    labelled: int = 0
    labels_usable: bool = False
    strangers: tuple[str, ...] = ()
    new_classes: Counter[Label] = field(default_factory=Counter)

    def merge(self, other: Self) -> None:
        """Add another part of the data."""
        self.rows += other.rows
        self.summary = self.summary.merge(other.summary)
        self.novelties = self.novelties.merge(other.novelties)
        self.broken += other.broken
        self.correct += other.correct
        self.labelled += other.labelled
        self.labels_usable |= other.labels_usable
        if len(self.strangers) < _MOST_NAMES:
            self.strangers = tuple({*self.strangers, *other.strangers})
        if len(self.new_classes) < _MOST_NAMES:
            self.new_classes.update(other.new_classes)


@dataclass
class Tally:
    """The totals, a uniform sample, and the lowest-scoring rows with their raw values.

    ``seed`` draws the sample. ``totals`` is None until a row has been seen.
    """

    sample: Shortlist[ScoredRows]
    suspects: Shortlist[ScoredRows]
    seed: int
    totals: Totals | None = None
    notes: tuple[Note | str, ...] = ()

    def draw(self, rows: ScoredRows, positions: Array) -> None:
        """Offer rows to the sample."""
        self.sample.add(rows, lottery(positions, self.seed), positions)

    def count(self, totals: Totals) -> None:
        """Add the totals of more rows."""
        if self.totals is None:
            self.totals = totals
        else:
            self.totals.merge(totals)

    def note(self, notes: Iterable[str]) -> None:
        """Add warnings, each once, up to a bound."""
        self.notes = tuple(dict.fromkeys([*self.notes, *notes]))[:_MOST_NOTES]

    def merge(self, other: Self) -> Self:
        """Take in the tally of another part of the data, and return this one."""
        self.sample.merge(other.sample)
        self.suspects.merge(other.suspects)
        if other.totals is not None:
            self.count(other.totals)
        self.note(other.notes)
        return self

    def to_bytes(self, *, total: int | None = None) -> bytes:
        """Pack it. Given the ``total`` rows of all parts, leave out those too unlikely to be drawn.

        The parts then send little more than one sample between them, instead of one each.
        """
        sample, suspects = _Kept.of(self.sample), _Kept.of(self.suspects)
        if total and sample:
            # By Chernoff's bound, fewer than `capacity` rows pass with a chance under 1e-20.
            expected = self.sample.capacity + 10 * math.sqrt(self.sample.capacity) + 100
            likely = lottery(sample.positions, self.seed) <= expected / total
            sample = _Kept(sample.rows.take(likely), sample.positions[likely])
        capacities = (self.sample.capacity, self.suspects.capacity)
        return pack(_Packed(capacities, self.seed, sample, suspects, self.totals, self.notes))

    @classmethod
    def from_bytes(cls, parcel: bytes) -> Self:
        """Restore what :meth:`to_bytes` packed."""
        packed = unpack(_Packed, parcel)
        sampled, suspected = packed.capacities
        tally = cls(Shortlist(sampled), Shortlist(suspected), packed.seed)
        if packed.sample:
            tally.draw(packed.sample.rows, packed.sample.positions)
        if kept := packed.suspects:
            tally.suspects.add(kept.rows, kept.rows.scores.score, kept.positions)
        tally.totals, tally.notes = packed.totals, packed.notes
        return tally


@dataclass(frozen=True)
class _Kept:
    rows: ScoredRows
    positions: Array

    @classmethod
    def of(cls, shortlist: Shortlist[ScoredRows]) -> Self | None:
        return cls(*shortlist.collect()) if len(shortlist) else None


@dataclass(frozen=True)
class _Packed:
    capacities: tuple[int, int]
    seed: int
    sample: _Kept | None
    suspects: _Kept | None
    totals: Totals | None
    notes: tuple[Note | str, ...]
