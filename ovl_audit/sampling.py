"""Bounded selections from a stream of rows, which do not depend on how it was cut up."""

from collections.abc import Sequence
from typing import Generic, Protocol, Self, TypeVar

import numpy as np

from ovl_audit.spaces import Array


class _Table(Protocol):
    """Anything made of rows that can be selected and joined."""

    def __len__(self) -> int: ...

    def take(self, rows: Array | slice) -> Self: ...

    @classmethod
    def concat(cls, parts: Sequence[Self], places: Array | None = None) -> Self: ...


R = TypeVar("R", bound=_Table)

#: Rows held beyond the capacity before they are sorted out, as a share of it.
_SLACK = 0.5
#: Rows stay in the parts that they came in, which is cheaper than joining them, up to this many.
_MOST_PARTS = 256


def lottery(positions: Array, seed: int) -> Array:
    """Give each row position a fixed number in [0, 1), as if drawn at random.

    The rows with the lowest numbers are a uniform sample. A hash (SplitMix64) stands in for a
    generator so that any part of the stream can be drawn without the rest.
    """
    start = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    bits = positions.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + start
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53)


class Shortlist(Generic[R]):
    """Keeps the ``capacity`` rows with the lowest keys; the earlier position wins a tie."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._parts: list[tuple[R, Array, Array]] = []
        self._held, self._cutoff, self._in_order = 0, np.inf, False

    def __len__(self) -> int:
        return min(self._held, self.capacity)

    def admits(self, keys: Array) -> Array:
        """Find the positions in ``keys`` that may still make the list."""
        return np.flatnonzero(keys <= self._cutoff)

    def add(self, rows: R, keys: Array, positions: Array) -> None:
        """Offer rows. Those kept are copied, so the caller may reuse its buffers."""
        chosen = self.admits(keys)
        if len(chosen) > self.capacity:
            chosen = chosen[np.lexsort((positions[chosen], keys[chosen]))[: self.capacity]]
        if len(chosen):
            self._parts.append((rows.take(chosen), keys[chosen], positions[chosen]))
            self._held += len(chosen)
            self._in_order = False
        if self._held > self.capacity * (1 + _SLACK):
            self._prune()

    def merge(self, other: Self) -> None:
        """Take in the rows of a list that saw another part of the stream."""
        for part in other._parts:
            self.add(*part)

    def collect(self) -> tuple[R, Array]:
        """Give the rows and their positions, lowest key first. They must not be changed."""
        if not self._in_order:
            self._prune()
            self._join()
        rows, _, positions = self._parts[0]
        return rows, positions

    def _prune(self) -> None:
        """Drop the surplus a part at a time, so that no second copy of all rows is needed."""
        if self._held <= self.capacity:
            return
        all_keys = np.concatenate([keys for _, keys, _ in self._parts])
        all_positions = np.concatenate([positions for _, _, positions in self._parts])
        best = np.lexsort((all_positions, all_keys))[: self.capacity]
        self._held, self._cutoff = self.capacity, all_keys[best[-1]]
        stays = np.zeros(len(all_keys), bool)
        stays[best] = True
        for index, (rows, keys, positions) in enumerate(self._parts):
            kept, stays = np.flatnonzero(stays[: len(keys)]), stays[len(keys) :]
            if len(kept) < len(keys):
                self._parts[index] = rows.take(kept), keys[kept], positions[kept]
        self._parts = [part for part in self._parts if len(part[1])]
        if len(self._parts) > _MOST_PARTS:
            self._join()

    def _join(self) -> None:
        rows, part_keys, part_positions = zip(*self._parts, strict=True)
        keys, positions = np.concatenate(part_keys), np.concatenate(part_positions)
        order = np.lexsort((positions, keys))
        joined = type(rows[0]).concat(rows, np.argsort(order))
        self._parts, self._in_order = [(joined, keys[order], positions[order])], True


class RowSample(Generic[R]):
    """A seeded uniform sample of at most ``capacity`` rows, from batches given in order."""

    def __init__(self, capacity: int, *, seed: int) -> None:
        self.seen = 0
        self._seed = seed
        self._list: Shortlist[R] = Shortlist(capacity)

    def __len__(self) -> int:
        return len(self._list)

    def add(self, rows: R) -> None:
        """Offer the next rows of the stream."""
        positions = np.arange(self.seen, self.seen + len(rows))
        self._list.add(rows, lottery(positions, self._seed), positions)
        self.seen += len(rows)

    def collect(self) -> tuple[R, Array]:
        """Give the sampled rows and their positions, in random order."""
        return self._list.collect()
