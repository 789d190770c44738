"""How a space's columns are prepared before distances are measured in it.

A hidden layer is first put in polar form. Every space is then standardised, and narrowed by a
count sketch if it is wide.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ovl_audit.detection.tuning import ROW_SCORE
from ovl_audit.spaces import Array
from ovl_audit.stored_keys import stored_as

#: Whitening a row costs the square of its width.
MAX_WIDTH = 256
_BLOCK_ENTRIES = 1 << 17


@stored_as("centre factor")
@dataclass(frozen=True)
class FlooredScaler:
    """Standardises columns with a floor on their variance, and sketches them if they are many.

    ``factor`` carries the random signs of the count sketch.
    """

    centre: Array
    factor: Array

    @classmethod
    def fit(cls, reference: Array, rng: np.random.Generator) -> tuple[Self, Array]:
        """Fit, and scale each reference row by the spread of the other rows.

        A row inflates the spread that it is divided by, so in its own fit it looks more normal
        than a new row would. The second result is free of that.
        """
        rows, width = reference.shape
        blocks = row_blocks(rows, width)
        centre = reference.mean(axis=0, dtype=np.float64)
        variance = sum(np.square(reference[b] - centre).sum(axis=0) for b in blocks) / (rows - 1)
        floor = ROW_SCORE.variance_floor * np.mean(variance) or 1.0
        signs = rng.choice(np.array([-1.0, 1.0]), width)
        held_out = []
        for block in blocks:
            offset = reference[block] - centre
            others = np.square(offset)
            others *= -rows / (rows - 1) / max(rows - 2, 1)
            others += variance * (rows - 1) / max(rows - 2, 1)
            np.sqrt(np.maximum(others, floor, out=others), out=others)
            offset /= others
            offset *= signs
            held_out.append(count_sketch(offset, MAX_WIDTH))
        return cls(centre, signs / np.sqrt(np.maximum(variance, floor))), np.concatenate(held_out)

    def apply(self, matrix: Array) -> Array:
        """Scale rows. The result is float64, so that rounding does not depend on the batch."""
        if matrix.size <= _BLOCK_ENTRIES:
            return self._scale(matrix)
        scaled = np.empty((len(matrix), min(matrix.shape[1], MAX_WIDTH)))
        for block in row_blocks(*matrix.shape):
            scaled[block] = self._scale(matrix[block])
        return scaled

    def _scale(self, matrix: Array) -> Array:
        offset = np.subtract(matrix, self.centre, order="C")
        offset *= self.factor
        return count_sketch(offset, MAX_WIDTH)


@stored_as("rooted typical_length")
@dataclass(frozen=True)
class PolarTransform:
    """Scales rows to unit length, and keeps their length as one more column.

    Clean activations vary most in overall strength, as with an image's contrast, and that spreads
    over every column. A trigger changes their pattern. The map can be inverted.

    Attributes
    ----------
    rooted
        Whether square roots are taken first. That evens out the spread of rectified activations,
        which otherwise grows with their mean and so differs from class to class.

    Examples
    --------
    >>> polar = PolarTransform(rooted=False, typical_length=5.0)
    >>> polar.apply(np.array([[3.0, 4.0], [0.0, 0.0]])).round(2)
    array([[0.6 , 0.8 , 0.71],
           [0.  , 0.  , 0.  ]])
    """

    rooted: bool
    typical_length: float

    @classmethod
    def fit(cls, reference: Array, *, may_root: bool) -> Self:
        """Fit. Roots are only taken of a layer that is never negative."""
        rooted = may_root and bool(reference.min() >= 0)
        return cls(
            rooted, float(_lengths(np.sqrt(reference) if rooted else reference).mean()) or 1.0
        )

    def apply(self, matrix: Array) -> Array:
        """Map rows."""
        if self.rooted:
            matrix = np.copysign(np.sqrt(np.abs(matrix)), matrix)
        rows, width = matrix.shape
        lengths = _lengths(matrix)
        polar = np.empty((rows, width + 1), matrix.dtype)
        limits = np.finfo(matrix.dtype)
        divisors = np.minimum(np.maximum(lengths, limits.tiny), limits.max).astype(matrix.dtype)
        np.divide(matrix, divisors[:, None], out=polar[:, :-1])
        polar[:, -1] = np.minimum(lengths / self.typical_length / math.sqrt(width), limits.max)
        return polar


def count_sketch(matrix: Array, width: int) -> Array:
    """Add up every ``width``-th column, so that at most ``width`` remain.

    If the columns carry random signs this is a count sketch: it keeps squared lengths on average,
    costs one addition an entry, and learns nothing from the data that could bias a calibration.

    Examples
    --------
    >>> count_sketch(np.array([[1, 2, 3, 4, 5]]), 2)
    array([[9, 6]])
    """
    if matrix.shape[1] <= width:
        return matrix
    whole = matrix.shape[1] // width * width
    sketch: Array = matrix[:, :whole].reshape(len(matrix), whole // width, width).sum(axis=1)
    sketch[:, : matrix.shape[1] - whole] += matrix[:, whole:]
    return sketch


def row_blocks(rows: int, width: int) -> list[slice]:
    """Cut rows into blocks that stay in the processor's cache."""
    step = max(16, _BLOCK_ENTRIES // width)
    return [slice(start, start + step) for start in range(0, rows, step)]


def _lengths(matrix: Array) -> Array:
    lengths: Array = np.sqrt(np.einsum("ij,ij->i", matrix, matrix, dtype=np.float64))
    return lengths
