"""What the drift tests do to rows first: winsorise, standardise, and find principal axes.

After that, neither units nor outliers decide a test, and its cost is linear in the width.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ovl_audit.drift.tuning import DRIFT_STATISTICS
from ovl_audit.spaces import Array, Matrix, SpaceKind

#: Rows enough to place a column's deciles.
_QUANTILE_ROWS = 256
#: A model's activations differ by about this share from one runtime or batch size to another.
_ROUNDING = 1e-5
#: The difference of two values below this cannot overflow float32.
_LARGEST = 1e38

#: Up to this width a whole covariance matrix is affordable, and every axis is found.
FULL_WIDTH = 160
#: Beyond it, this many are found from this many rows.
_RANK = 48
_SKETCH_ROWS = 768
#: Axes with less variance than this hold only rounding; a column's variance is 1.
_NEGLIGIBLE = 1e-5


@dataclass(frozen=True)
class WinsorisingScaler:
    """Clips each column to ``[low, high]``, then gives it zero mean and unit variance.

    A constant column becomes zero.
    """

    low: Array
    high: Array
    centre: Array
    scale: Array

    @classmethod
    def fit(
        cls, rows: Matrix, kind: SpaceKind, rng: np.random.Generator, *, rare: float = 0.0
    ) -> tuple[Self, Matrix]:
        """Fit on rows, whichever sample they came from, and transform them in place.

        Where less than the share ``rare`` of a column is off its median, only the side is kept.
        """
        low, high = _limits(rows, 0.0 if kind == "input" else _ROUNDING, rare, rng)
        span = np.where(high > low, high - low, np.float32(1))
        values = np.clip(rows, low, high, out=rows)
        values -= low
        values /= span
        mean = values.mean(axis=0)
        values -= mean
        deviation = np.sqrt(np.einsum("ij,ij->j", values, values) / len(values))
        deviation[deviation == 0] = 1
        values /= deviation
        scale = np.maximum(deviation * span, np.finfo(np.float32).smallest_subnormal)
        return cls(low, high, low + mean * span, scale), values

    def __call__(self, rows: Matrix) -> Matrix:
        values: Matrix = np.clip(rows, self.low, self.high)
        values -= self.centre
        values /= self.scale
        return values


@dataclass(frozen=True)
class PrincipalAxes:
    """Orthonormal ``directions`` (width by rank) and their ``variances``, largest first.

    ``rest`` is the mean variance along the directions left out, or None if none was.
    """

    directions: Matrix
    variances: Array
    rest: float | None

    @classmethod
    def fit(cls, values: Matrix, rng: np.random.Generator) -> Self:
        """Find the axes of centred rows."""
        width = values.shape[1]
        if width <= FULL_WIDTH:
            variances, directions = _eigen(values)
            return cls(directions, variances, None)
        if len(values) > _SKETCH_ROWS:
            values = values[rng.choice(len(values), _SKETCH_ROWS, replace=False)]
        basis = _sketch(values, rng)
        variances, rotation = _eigen(values @ basis)
        total = np.einsum("ij,ij->i", values, values).mean()
        rest = float(total - variances.sum()) / (width - len(variances))
        return cls(basis @ rotation, variances, max(rest, _NEGLIGIBLE))


def sorted_sample(rows: Matrix, size: int, rng: np.random.Generator) -> Matrix:
    """Draw at most ``size`` rows and sort each column; the result is columns by rows."""
    drawn = rows[rng.choice(len(rows), size, replace=False)] if len(rows) > size else rows
    columns = drawn.T.copy()
    columns.sort(axis=1)
    return columns


def _limits(
    rows: Matrix, rounding: float, rare: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    columns = sorted_sample(rows, _QUANTILE_ROWS, rng)
    tenth = columns.shape[1] // 10
    lower = columns[:, tenth].astype(float)
    upper = columns[:, -1 - tenth].astype(float)
    low = rows.min(axis=0).astype(float)
    high = rows.max(axis=0).astype(float)
    # A column that is nearly all one value keeps its whole range: the rare values are its content.
    spread = upper - lower > rounding * np.abs(upper)
    reach = np.where(spread, DRIFT_STATISTICS.winsor_reach * (upper - lower), np.inf)
    if rare:
        middle = columns[:, columns.shape[1] // 2, None]
        sided = np.mean(columns != middle, axis=1) < rare
        lower, upper = (np.where(sided, middle[:, 0], decile) for decile in (lower, upper))
        reach = np.where(sided, 1e-4 * (high - low), reach)
    low = np.maximum(low, lower - reach)
    high = np.minimum(high, upper + reach)
    high = np.where(high - low > rounding * np.abs(high), high, low)
    low, high = np.clip([low, high], -_LARGEST, _LARGEST).astype(np.float32)
    return low, high


def _eigen(values: Matrix) -> tuple[Array, Matrix]:
    variances, directions = np.linalg.eigh((values.T @ values).astype(float) / len(values))
    kept = np.flatnonzero(variances > _NEGLIGIBLE)[::-1]
    return variances[kept].astype(np.float32), directions[:, kept].astype(np.float32)


def _sketch(values: Matrix, rng: np.random.Generator) -> Matrix:
    """Span the leading axes with a randomised range finder (Halko et al., 2011), iterated once."""
    # Not randomized_svd: it cannot draw from a Generator, so seeded results would change.
    basis = values.T @ rng.standard_normal((len(values), _RANK), dtype=np.float32)
    return _orthonormal(values.T @ _orthonormal(values @ basis))


def _orthonormal(columns: Matrix) -> Matrix:
    # Several times faster than QR on tall matrices, and drops dependent columns.
    precise = columns.astype(float)
    lengths, rotation = np.linalg.eigh(precise.T @ precise)
    kept = lengths > 1e-11 * lengths.max(initial=0)
    basis: Matrix = (precise @ (rotation[:, kept] / np.sqrt(lengths[kept]))).astype(np.float32)
    return basis
