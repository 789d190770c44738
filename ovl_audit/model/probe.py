"""Learns from small runs where each tensor keeps its rows, and whether rows affect each other."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ovl_audit.model.feeding import Feeding
from ovl_audit.model.layout import Layout, possible_layouts
from ovl_audit.model.session import Session
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

# Primes, so that no other axis is likely to follow both.
_FIRST_ROWS, _SECOND_ROWS = 7, 3


@dataclass(frozen=True)
class Sighting:
    """One tensor as a probe saw it.

    Attributes
    ----------
    shape
        One row's part of it, at the rank of the whole tensor.
    kind
        NumPy's letter for its type.
    varying
        The axes whose length differed from row to row.
    """

    layout: Layout
    shape: tuple[int, ...]
    kind: str
    varying: tuple[int, ...] = ()

    @property
    def size(self) -> int:
        """Values in one row."""
        return math.prod(self.shape)

    @property
    def row_shape(self) -> tuple[int | None, ...]:
        """The shape without the axis that counts rows, and with None where it varies."""
        shape = [None if axis in self.varying else size for axis, size in enumerate(self.shape)]
        axis = self.layout.axis or 0
        if shape[axis : axis + 1] == [1]:
            del shape[axis]
        return tuple(shape)


def probe(
    session: Session, feeding: Feeding, rows: Rows, names: Sequence[str], *, tolerance: float
) -> dict[str, Sighting]:
    """Sight the named tensors, except those in which a row depends on others, or on chance.

    Rows of a first batch are run again, in other places and in other company. A tensor's layout is
    the one under which they come out the same.
    """
    if feeding.fixed_rows == 1:
        some = rows.take(np.array([0, 1, 2, 0]) % len(rows))
        *runs, again = (tensors for tensors, _ in session.run(feeding.runs(some, 1), names))
        steady = [name for name in names if agree(runs[0][name], again[name], tolerance)]
        return {name: _alone([tensors[name] for tensors in runs]) for name in steady}
    first = np.arange(feeding.fixed_rows or _FIRST_ROWS)
    strangers = len(first) + np.arange((feeding.fixed_rows or _SECOND_ROWS) - 1)
    # The reruns share no row, so whichever row dominates the first batch is absent from one.
    orders = [first, np.append(first[-1], strangers), np.append(strangers, first[0])]
    batches = (next(feeding.runs(rows.take(order % len(rows)), len(order))) for order in orders)
    made = list(session.run(batches, names))
    sightings = {name: _in_company([(t[name], n) for t, n in made], tolerance) for name in names}
    return {name: sighting for name, sighting in sightings.items() if sighting is not None}


def agree(first: Array, second: Array, tolerance: float) -> bool:
    """Tell whether two tensors differ by no more than a share of their largest value."""
    if first.shape != second.shape or first.dtype.kind != "f":
        return np.array_equal(first, second)
    scale = float(np.abs(first[np.isfinite(first)]).max(initial=0))
    wide = first.astype(np.float64), second.astype(np.float64)
    return bool(np.allclose(*wide, rtol=0, atol=tolerance * scale, equal_nan=True))


def _in_company(runs: list[tuple[Array, int]], tolerance: float) -> Sighting | None:
    allowed = [possible_layouts(tensor.shape, rows) for tensor, rows in runs]
    for layout in allowed[0]:
        if all(layout in others for others in allowed):
            first, second, third = (layout.split(tensor, rows) for tensor, rows in runs)
            if agree(first[-1], second[0], tolerance) and agree(first[0], third[-1], tolerance):
                return Sighting(layout, first.shape[1:], first.dtype.kind)
    return None


def _alone(tensors: list[Array]) -> Sighting:
    lengths = list(zip(*(tensor.shape for tensor in tensors), strict=False))
    varying = tuple(axis for axis, seen in enumerate(lengths) if len(set(seen)) > 1 or 0 in seen)
    return Sighting(Layout(None), tuple(map(max, lengths)), tensors[0].dtype.kind, varying)
