"""A tap reads one of a model's tensors as a vector of bounded width for each row."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from ovl_audit.errors import InputError
from ovl_audit.spaces import INPUT, OUTPUT, Array, Matrix
from ovl_audit.stored_keys import stored_as

#: Columns in a space. It bounds the memory and time that the later steps need for a row.
MAX_WIDTH = 2048
#: NumPy is slow to sum groups of up to this many columns one group at a time.
_SHORT_GROUP = 4


@stored_as("axis interleaved")
@dataclass(frozen=True)
class BatchLayout:
    """The place of the rows in a tensor.

    Attributes
    ----------
    axis
        The axis that counts rows, perhaps folded together with another count. None when the model
        runs on one row at a time, so that the whole tensor belongs to it.
    interleaved
        Whether a folded axis cycles through the rows, instead of finishing one before the next.
    """

    axis: int | None
    interleaved: bool = False

    def split(self, tensor: Array, rows: int) -> Array:
        """Put the rows on a new first axis. Each keeps the rank of the whole tensor.

        >>> BatchLayout(axis=1).split(np.zeros((5, 3, 8)), rows=3).shape
        (3, 5, 1, 8)
        """
        if self.axis is None:
            return tensor[None]
        if self.axis == 0 and tensor.shape[0] == rows:
            return tensor[:, None]
        before = tensor.shape[: self.axis]
        after = tensor.shape[self.axis + 1 :]
        each = tensor.shape[self.axis] // rows
        pair = (each, rows) if self.interleaved else (rows, each)
        return np.moveaxis(tensor.reshape(*before, *pair, *after), self.axis + self.interleaved, 0)


@stored_as("tensor layout size channel_axis grid in_graph")
@dataclass(frozen=True)
class Tap:
    """A tensor, and how to read it.

    Attributes
    ----------
    size
        Values in a row after pooling.
    channel_axis
        The axis that pooling keeps, or -1 to keep none. None leaves the values as they are.
    grid
        Adaptive mean and max pooling leave this many cells along each other axis.
    in_graph
        Whether the pooling is done by nodes added to the graph.
    """

    tensor: str
    layout: BatchLayout
    size: int
    channel_axis: int | None = None
    grid: int = 1
    in_graph: bool = False

    @property
    def space(self) -> str:
        """The name of the hidden space that this tap gives."""
        return f"hidden:{self.tensor}" if self.tensor in (INPUT, OUTPUT) else self.tensor

    @property
    def width(self) -> int:
        """Columns in the space."""
        return math.ceil(self.size / self.group)

    @property
    def fetch(self) -> str:
        """The tensor to ask the model for."""
        return f"{self.tensor}/ovl_audit/pooled" if self.in_graph else self.tensor

    @property
    def group(self) -> int:
        """How many neighbouring values are averaged into one column."""
        return math.ceil(self.size / MAX_WIDTH)

    def read(self, tensors: Mapping[str, Array], rows: int) -> Array:
        """Give rows by `size` values, pooled but otherwise as the model made them."""
        try:
            values = self.layout.split(tensors[self.fetch], rows)
            if self.channel_axis is not None and not self.in_graph:
                values = _pool(values, self.channel_axis + 1, self.grid)
            return values.reshape(rows, self.size)
        except (ValueError, IndexError) as error:
            raise InputError(
                f"The size of the model's tensor {self.tensor!r} changes with the data, so its "
                "rows cannot be compared. Choose another with the option 'layers' or 'output'."
            ) from error

    def narrow(self, values: Matrix) -> Matrix:
        """Average neighbouring columns, if there are more than a space may have."""
        if self.group == 1:
            return values
        sums: Matrix
        if self.group > _SHORT_GROUP:
            sums = np.add.reduceat(values, np.arange(0, self.size, self.group), axis=1)
        else:
            sums = values[:, :: self.group].copy()
            for member in range(1, self.group):
                columns = values[:, member :: self.group]
                sums[:, : columns.shape[1]] += columns
        return sums / np.float32(self.group)


def pooled_size(shape: tuple[int, ...], channel_axis: int, grid: int) -> int:
    """Count the values that pooling leaves of one row.

    >>> pooled_size((1, 24, 10, 10), channel_axis=1, grid=3)
    432
    """
    cells = [min(max(size, 1), grid) for axis, size in enumerate(shape) if axis != channel_axis]
    return 2 * (shape[channel_axis] if channel_axis >= 0 else 1) * math.prod(cells)


def _pool(rows: Array, channel_axis: int, grid: int) -> Array:
    """Give each row's means, then its maxima."""
    rows = rows.astype(np.float32, copy=False)  # Sums overflow in float16.
    others = tuple(axis for axis in range(1, rows.ndim) if axis != channel_axis)
    if rows.size == 0:  # A detector that found nothing.
        return np.zeros((len(rows), 2, rows.shape[channel_axis]), np.float32)
    if grid == 1:
        return np.stack([rows.mean(axis=others), rows.max(axis=others)], axis=1)
    # NumPy is slow over short inner axes, so the pooled ones go first.
    order = (*others, *(axis for axis in range(rows.ndim) if axis not in others))
    moved = rows.transpose(order)
    sides = moved.shape[: len(others)]
    kept = moved.shape[len(others) :]
    members, weights = grid_cells(sides, grid)
    gathered = moved.reshape(math.prod(sides), -1)[members]
    pooled = np.array([np.einsum("mcr,mc->cr", gathered, weights), gathered.max(axis=0)])
    pooled = pooled.reshape(2, *(min(side, grid) for side in sides), *kept)
    back = [1 + order.index(axis) for axis in range(rows.ndim)]
    return pooled.transpose(back[0], 0, *back[1:])


@lru_cache(maxsize=64)
def grid_cells(sides: tuple[int, ...], grid: int) -> tuple[Array, Array]:
    """Give the flat positions in each cell, and their weights in its mean, as members by cells.

    The first cells along an axis may be one longer. The others repeat members, at no weight.
    """
    positions = np.arange(math.prod(sides)).reshape(sides)
    spans = [np.array_split(np.arange(side), min(side, grid)) for side in sides]
    cells = [positions[np.ix_(*span)].ravel() for span in product(*spans)]
    sizes = np.array([len(cell) for cell in cells])
    members = np.column_stack([np.resize(cell, sizes[0]) for cell in cells])
    return members, ((np.arange(sizes[0])[:, None] < sizes) / sizes).astype(np.float32)
