"""The paper's bound (Algorithm 1) in one space, and its floor: what it reads with no shift."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from ovl_audit.drift.preprocessing import WinsorisingScaler
from ovl_audit.findings import SpaceFinding
from ovl_audit.overlap.conditions import ball_edges
from ovl_audit.overlap.norms import row_norms
from ovl_audit.overlap.summary import NormSummary, summary_bounds
from ovl_audit.spaces import NORMS, Array, Matrix, Space
from ovl_audit.stored_keys import stored_as

#: The centre and scale take up to this many rows: those set aside, or else a quarter of all.
_FITTING_ROWS = 500
#: No column is scaled up by more than the typical column, divided by this.
_MIN_SCALE = 0.5
#: In standard deviations. The bound divides by the largest norm, which one outlier would set.
_CLIP = 5.0
_BALLS = 50
#: The null distribution comes from this many random sign flips of this many blocks of rows.
_DRAWS = 200
_BLOCKS = 64
_BLOCK_VALUES = 250_000


@stored_as("space centre scale summary null_gaps")
@dataclass(frozen=True)
class BoundWithNullFloor:
    """What Algorithm 1 needs from the reference in one space.

    Rows are measured as ``clip((row - centre) / scale, -5, 5)``. The rows that set the centre
    and scale look more normal than fresh ones, so they are used for nothing else.

    Attributes
    ----------
    summary
        The other reference rows.
    null_gaps
        For each norm, draws of the gap between two means with no shift, in units of
        ``sqrt(1/n + 1/m)``.
    """

    space: Space
    centre: Array
    scale: Array
    summary: NormSummary
    null_gaps: Array

    @classmethod
    def fit(cls, space: Space, rows: Matrix, rng: np.random.Generator, fitted: int = 0) -> Self:
        """Learn from at least two reference rows, of which the first ``fitted`` are set aside."""
        if fitted:
            fitting = np.arange(min(fitted, _FITTING_ROWS))
            others = np.arange(fitted, len(rows))
        else:
            fitting, others = np.split(
                rng.permutation(len(rows)), [min(max(len(rows) // 4, 1), _FITTING_ROWS)]
            )
        centre, scale = _centre_and_scale(rows[fitting], space, rng)
        values = _measure(rows[others], centre, scale)
        return cls(space, centre, scale, NormSummary.of(values), _null_gaps(values, rng))

    def summarise(self, rows: Matrix) -> NormSummary:
        """Summarise a batch of current rows."""
        step = max(1, _BLOCK_VALUES // rows.shape[1])
        values = np.empty(rows.shape, dtype=np.float32)
        for start in range(0, len(rows), step):
            block = slice(start, start + step)
            values[block] = _measure(rows[block], self.centre, self.scale)
        return NormSummary.of(values)

    def findings(self, current: NormSummary, rng: np.random.Generator) -> Iterator[SpaceFinding]:
        """Give the bound in each norm, its mean with no shift, and their distance in sd."""
        bounds = summary_bounds(self.summary, current, k=_BALLS)
        pooled = self.summary.merge(current)
        sizes = self.summary.count, current.count
        unit = (1 / sizes[0] + 1 / sizes[1]) ** 0.5
        for norm, gaps, (radii, counts) in zip(
            NORMS, self.null_gaps, _histograms(pooled), strict=True
        ):
            null = _null_bounds(radii, counts, unit * gaps, sizes, rng)
            floor = float(null.mean())
            # A space that never varies has no noise, and any change in it would be infinite.
            separation = (floor - bounds[norm]) / max(float(null.std()), 0.01 * unit)
            yield SpaceFinding(
                self.space.name, self.space.kind, norm, bounds[norm], floor, separation
            )


def _centre_and_scale(rows: Matrix, space: Space, rng: np.random.Generator) -> tuple[Array, Array]:
    robust, _ = WinsorisingScaler.fit(rows.copy(), space.kind, rng)
    varying = robust.high > robust.low
    if not varying.any():
        return robust.centre, robust.scale
    # Otherwise blank pixels and idle channels would be the loudest of all.
    least = _MIN_SCALE * np.median(robust.scale[varying])
    return robust.centre, np.maximum(robust.scale * varying, least)


def _measure(rows: Matrix, centre: Array, scale: Array) -> Matrix:
    with np.errstate(over="ignore"):
        values: Matrix = rows - centre
        values /= scale
    return np.clip(values, -_CLIP, _CLIP, out=values)


def _null_gaps(values: Matrix, rng: np.random.Generator) -> Array:
    """Deal blocks of rows to two sides at random, and take the norms of the gap."""
    blocks = min(_BLOCKS, len(values))
    size = len(values) // blocks
    sums = values[: blocks * size].reshape(blocks, size, -1).sum(axis=1)
    sums -= sums.mean(axis=0)
    signs = rng.choice(np.array([-1, 1], dtype=np.float32), (_DRAWS, blocks))
    gaps: Array = row_norms(signs @ sums) / (size * max(blocks - 1, 1)) ** 0.5
    return gaps


def _histograms(summary: NormSummary) -> Iterator[tuple[Array, Array]]:
    """Give each norm's rising values and their counts; every norm holds all the rows."""
    ends = np.searchsorted(np.cumsum(summary.counts), summary.count * np.arange(1, len(NORMS))) + 1
    yield from zip(np.split(summary.largest, ends), np.split(summary.counts, ends), strict=True)


def _null_bounds(
    radii: Array, counts: Array, gaps: Array, sizes: tuple[int, int], rng: np.random.Generator
) -> Array:
    """Run Algorithm 1 on pairs of samples whose norms are drawn from one histogram."""
    radius = radii[-1]
    if radius == 0:
        return np.ones(len(gaps))
    ends = np.unique(np.searchsorted(radii, ball_edges(radius, _BALLS), side="right"))
    ends = ends[ends > 0] - 1
    shells = np.diff(np.cumsum(counts)[ends], prepend=0)
    first, second = (
        rng.multinomial(size, shells / shells.sum(), len(gaps)).cumsum(axis=1) / size
        for size in sizes
    )
    balls = ((1 - radii[ends] / radius) * np.abs(first - second)).max(axis=1)
    bounds: Array = np.clip(1 - gaps / (2 * radius) - balls / 2, 0, 1)
    return bounds
