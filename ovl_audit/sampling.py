"""Bounded selections from a stream of rows, which do not depend on how it was cut up."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from ovl_audit.rows import Rows
from ovl_audit.spaces import Array, Space

#: Memory for one side's sampled features, and for its raw rows. Together they keep an audit of
#: large images near a gigabyte.
_FEATURE_BYTES, _RAW_BYTES = 256 << 20, 64 << 20
#: A scan splits its raw rows three ways, and needs some of each class in every part.
_SCAN_BYTES = 192 << 20
#: Kept whatever they weigh, since no test says much on fewer.
_MIN_KEPT = 64
#: Rows held beyond the capacity before they are sorted out, as a share of it.
_SLACK = 0.5
#: Rows stay in the parts that they came in, which is cheaper than joining them, up to this many.
_MAX_PARTS = 256


def sampling_key(positions: Array, seed: int) -> Array:
    """Give each row position a fixed number in [0, 1), as if drawn at random.

    The rows with the lowest keys are a uniform (reservoir) sample. A hash, SplitMix64, stands in
    for a generator so that any part of the stream can be drawn without the rest.
    """
    start = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    bits = positions.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + start
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53)


def current_seed(seed: int) -> int:
    """Give a seed apart from the reference's, or both samples would take the same positions."""
    return seed + 1


def first_sampled(rows: int, count: int, seed: int) -> Array:
    """Give, in order, the ``count`` of ``rows`` positions that a sample would take first."""
    lowest, step = BottomK(count), 1 << 20
    for start in range(0, rows, step):
        positions = np.arange(start, min(start + step, rows))
        lowest.add(Rows(positions=positions), sampling_key(positions, seed))
    return np.sort(lowest.collect().require("positions"))


def is_sorted(positions: Array, labels: Array) -> bool:
    """Tell whether the data is grouped or sorted by its labels, so that its order is not time."""
    ordered = labels[np.argsort(positions)]
    changes = np.count_nonzero(ordered[1:] != ordered[:-1])
    distinct = len(set(ordered.tolist()))
    if ordered.dtype.kind == "f":
        return distinct > 1 and (all(np.diff(ordered) >= 0) or all(np.diff(ordered) <= 0))
    return bool(0 < changes < distinct < len(ordered) / 2)


def feature_capacity(spaces: Sequence[Space], *, most: int) -> int:
    """Count the rows whose features one side may hold in memory."""
    row_bytes = 4 * sum(space.width for space in spaces)
    return min(most, max(_MIN_KEPT, _FEATURE_BYTES // row_bytes))


def raw_capacity(like: Rows, *, most: int, for_scan: bool = False) -> int:
    """Count the raw rows that one side may hold in memory."""
    room = _SCAN_BYTES if for_scan else _RAW_BYTES
    return min(most, max(_MIN_KEPT, room * len(like) // like.nbytes))


class BottomK:
    """Keeps the ``capacity`` rows with the lowest keys; the earlier position wins a tie."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._parts: list[tuple[Rows, Array]] = []
        self._held, self._cutoff, self._in_order = 0, np.inf, False

    def __len__(self) -> int:
        return min(self._held, self.capacity)

    def admits(self, keys: Array) -> Array:
        """Find the indices in ``keys`` that may still be kept."""
        return np.flatnonzero(keys <= self._cutoff)

    def add(self, rows: Rows, keys: Array, *, copy: bool = True) -> None:
        """Offer rows that have positions. Without ``copy``, they must stay as they are."""
        chosen = self.admits(keys)
        if len(chosen) > self.capacity:
            order = np.lexsort((rows.require("positions")[chosen], keys[chosen]))
            chosen = chosen[order[: self.capacity]]
        if len(chosen):
            is_kept_whole = not copy and len(chosen) == len(keys)
            self._parts.append((rows if is_kept_whole else rows.take(chosen), keys[chosen]))
            self._held += len(chosen)
            self._in_order = False
        if self._held > self.capacity * (1 + _SLACK):
            self._prune()

    def merge(self, other: Self) -> None:
        """Take in the rows kept from another part of the stream."""
        for part in other._parts:
            self.add(*part)

    def collect(self) -> Rows:
        """Give the rows, lowest key first. They must not be changed."""
        if not self._parts:
            return Rows()
        if not self._in_order:
            self._prune()
            self._join()
        return self._parts[0][0]

    def _order(self) -> tuple[Array, Array]:
        """Give the keys of all parts, end to end, and the order that sorts them."""
        keys = np.concatenate([keys for _, keys in self._parts])
        positions = np.concatenate([rows.require("positions") for rows, _ in self._parts])
        return keys, np.lexsort((positions, keys))

    def _prune(self) -> None:
        """Drop the surplus a part at a time, so that no second copy of all rows is needed."""
        if self._held <= self.capacity:
            return
        all_keys, order = self._order()
        self._held, self._cutoff = self.capacity, all_keys[order[self.capacity - 1]]
        stays = np.zeros(len(all_keys), bool)
        stays[order[: self.capacity]] = True
        for index, (rows, keys) in enumerate(self._parts):
            kept, stays = np.flatnonzero(stays[: len(keys)]), stays[len(keys) :]
            if len(kept) < len(keys):
                self._parts[index] = rows.take(kept), keys[kept]
        self._parts = [part for part in self._parts if len(part[1])]
        if len(self._parts) > _MAX_PARTS:
            self._join()

    def _join(self) -> None:
        keys, order = self._order()
        joined = Rows.concat([rows for rows, _ in self._parts], np.argsort(order))
        self._parts, self._in_order = [(joined, keys[order])], True
