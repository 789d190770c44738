"""Bounded selections from a stream of rows, which do not depend on how it was cut up."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from ovl_audit.rows import Rows
from ovl_audit.spaces import Array, Space

#: Memory for one side's sampled features, and for its raw rows. Together they keep an audit of
#: large images near a gigabyte.
_FEATURE_BYTES = 256 << 20
_RAW_BYTES = 64 << 20
#: A scan splits its raw rows three ways, and needs some of each class in every part.
_SCAN_BYTES = 192 << 20
#: Kept whatever they weigh, since no test says much on fewer.
_MIN_KEPT = 64
#: Room is made for this many times the rows held, since each growth copies them all.
_GROWTH = 8
_BLOCK_VALUES = 1 << 20
#: A reference without windows is cut into this many stretches of its rows.
_STRETCHES = 8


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
    lowest = BottomK(count)
    step = 1 << 20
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


def number_stretches(rows: Rows) -> Array:
    """Number each row's window. Without windows, cut the rows into stretches in their order."""
    if rows.window is not None and len(np.unique(rows.window[rows.window >= 0])) > 1:
        return rows.window
    rank = np.arange(len(rows))
    if rows.positions is not None:
        has_labels = rows.labels is not None and rows.labels.ndim == 1
        if not (has_labels and is_sorted(rows.positions, rows.require("labels"))):
            rank = np.argsort(np.argsort(rows.positions))
    return rank * _STRETCHES // len(rows)


def feature_capacity(spaces: Sequence[Space], *, most: int) -> int:
    """Count the rows whose features one side may hold in memory."""
    row_bytes = 4 * sum(space.width for space in spaces)
    return min(most, max(_MIN_KEPT, _FEATURE_BYTES // row_bytes))


def raw_capacity(like: Rows, *, most: int, for_scan: bool = False) -> int:
    """Count the raw rows that one side may hold in memory."""
    room = _SCAN_BYTES if for_scan else _RAW_BYTES
    return min(most, max(_MIN_KEPT, room * len(like) // like.nbytes))


class BottomK:
    """Keeps the ``capacity`` rows with the lowest keys; the earlier position wins a tie.

    A new row is written over the one that it displaces, so no second copy of the rows is needed.
    """

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._slots = Rows()
        self._keys = np.empty(0)
        self._is_collected = False

    def __len__(self) -> int:
        return len(self._keys)

    def admits(self, keys: Array) -> Array:
        """Find the indices in ``keys`` that may still be kept."""
        return np.flatnonzero(keys <= (self._keys.max() if len(self) == self.capacity else np.inf))

    def add(self, rows: Rows, keys: Array) -> None:
        """Offer rows that have positions."""
        if not len(chosen := self.admits(keys)):
            return
        held = len(self)
        positions = rows.require("positions")[chosen]
        if held:
            positions = np.concatenate([self._slots.require("positions")[:held], positions])
        stays = _lowest(np.concatenate([self._keys, keys[chosen]]), positions, self.capacity)
        chosen = chosen[stays[held:]]
        count = int(stays.sum())
        free = np.concatenate([np.flatnonzero(~stays[:held]), np.arange(held, count)])
        if len(free):
            self._write(rows if len(chosen) == len(keys) else rows.take(chosen), free, count)
            self._keys = np.resize(self._keys, count)
            self._keys[free] = keys[chosen]

    def merge(self, other: Self) -> None:
        """Take in the rows kept from another part of the stream."""
        self.add(other._slots.take(slice(len(other))), other._keys)

    def collect(self) -> Rows:
        """Give the rows, lowest key first. They must not be changed."""
        rows = self._slots.take(slice(len(self)))
        if len(self) and not self._is_collected:
            order = np.lexsort((rows.require("positions"), self._keys))
            Rows.combine([rows], lambda arrays: _reorder(arrays[0], order))
            self._keys = self._keys[order]
            self._is_collected = True
        return rows

    def _write(self, rows: Rows, free: Array, count: int) -> None:
        """Put rows in the ``free`` slots, after which ``count`` are in use."""
        held = len(self)
        room = len(self._slots)
        if count > room:
            room = min(self.capacity, _GROWTH * count)

        def write(arrays: list[Array]) -> Array:
            slots, new = arrays
            dtype = np.result_type(slots, new)
            # Whoever collected the rows may still be reading them.
            if self._is_collected or (len(slots), slots.dtype) != (room, dtype):
                slots, old = np.empty((room, *new.shape[1:]), dtype), slots
                slots[:held] = old[:held]
            slots[free] = new
            return slots

        self._slots = Rows.combine([self._slots if held else rows.take(slice(0)), rows], write)
        self._is_collected = False


def _lowest(keys: Array, positions: Array, count: int) -> Array:
    """Mark ``count`` keys, or all if there are fewer."""
    if len(keys) <= count:
        return np.ones(len(keys), bool)
    cutoff = np.partition(keys, count - 1)[count - 1]
    marked = np.asarray(keys < cutoff)
    ties = np.flatnonzero(keys == cutoff)
    marked[ties[np.argsort(positions[ties])[: count - marked.sum()]]] = True
    return marked


def _reorder(values: Array, order: Array) -> Array:
    """Permute the rows of a contiguous array in place, some columns at a time."""
    flat = values.reshape(len(values), -1)
    step = max(1, _BLOCK_VALUES // len(values))
    for start in range(0, flat.shape[1], step):
        flat[:, start : start + step] = flat[order, start : start + step]
    return values
