"""One permutation test of the bulk of the data, over every space and many feature maps.

Each map turns one kind of shift (of spread, shape or correlation) into a shift of the mean. No
map knows which sample a row came from, which keeps the test exact.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from ovl_audit.drift.preprocessing import PrincipalAxes, WinsorisingScaler, sorted_sample
from ovl_audit.drift.tuning import DRIFT_STATISTICS
from ovl_audit.spaces import (
    Array,
    Features,
    Matrix,
    NormName,
    Space,
    SpaceKind,
)

#: The smaller sample is cut into about this many blocks.
_BLOCKS = 96
#: Rows of the larger sample add little beyond this multiple of the smaller.
_IMBALANCE = 4
_MIN_OF_LARGER = 500
#: Values read from one space; a wide space gives fewer rows.
_VALUES = 8_000_000
#: Between these, there are enough for twenty to lie beyond ``alpha``.
_MIN_PERMUTATIONS = 399
_MAX_PERMUTATIONS = 19_999
_CHUNK = 512

#: Up to this width, more quantiles are looked at, and in the input every pair of columns.
_NARROW = 128
_LEVELS = (0.02, 0.1, 0.25, 0.5)
_WIDE_LEVELS = (0.03,)
_FEW_COLUMNS = 8
_FINE_LEVELS = (0.01, 0.03, 0.07, 0.13, 0.2, 0.3, 0.4, 0.5)
#: Thresholds stand this many sd off a quantile, so that rounding cannot carry ties across.
_MARGIN = 1e-3
#: Pairs grow as the square, so only the leading principal axes are paired.
_PAIRED_AXES = 24
_FREQUENCIES = 96


def bulk_p_value(
    spaces: Sequence[Space],
    reference: Features,
    current: Features,
    *,
    alpha: float,
    rng: np.random.Generator,
    fitted: int = 0,
) -> float:
    """Test whether both samples come from one distribution.

    Each feature map and norm gives the length of the gap between the two means. The lengths
    become z-scores over the permutations, and the statistic is ``sum(exp(sharpness * z))``.

    Whole blocks of rows change sides, not single rows. The test stays exact for independent
    rows, loses almost no power, and a permutation costs the same at any sample size.
    ``alpha`` only sets the number of permutations.

    The encoder learned from the first ``fitted`` reference rows. They count in the reference's
    mean but never change sides, so the test is exact given those rows, and loses little to them.
    """
    first = spaces[0].name
    pinned, left, right = _blocks(fitted, len(reference[first]), len(current[first]), rng)
    contrasts = _contrasts(len(pinned), len(left), len(right), alpha, rng)
    left = np.concatenate([pinned, left])
    blocks = contrasts.shape[1]
    # Rounding depends on a row's position, and it picks the axes wherever variances tie, as they
    # do in sparse data. So the position must not tell the sample.
    order = rng.spawn(1)[0].permutation(blocks)
    contrasts = contrasts[:, order]
    is_pinned = order < len(pinned)
    rare = 0.0 if fitted else min(0.5, DRIFT_STATISTICS.sparse_rows / len(reference[first]))
    lengths: list[Array] = []
    for space in spaces:
        depth = max(1, _VALUES // (blocks * space.width))
        sides = (reference[space.name], left[:, :depth]), (current[space.name], right[:, :depth])
        _, values = WinsorisingScaler.fit(
            _pooled(sides, order), space.kind, rng, rare=rare * (space.kind == "input")
        )
        for feature_map in _feature_maps(values, blocks, space.kind, rng):
            lengths.extend(_gap_lengths(feature_map, contrasts, is_pinned))
    return _joint_p_value(np.array(lengths, dtype=float).reshape(-1, len(contrasts)))


def _blocks(
    fitted: int, references: int, currents: int, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Deal the fitted, held-out and current rows into blocks of one size, as blocks by rows."""
    smaller = min(references, currents)
    size = max(1, min(smaller // _BLOCKS, references - fitted))
    most = max(_IMBALANCE * smaller, _MIN_OF_LARGER)
    left, right = (
        rng.permutation(rows)[: min(rows, most) // size * size].reshape(-1, size)
        for rows in (references - fitted, currents)
    )
    pinned = np.arange(min(fitted, most - left.size) // size * size).reshape(-1, size)
    return pinned, fitted + left, right


def _pooled(sides: Sequence[tuple[Matrix, Array]], order: Array) -> Matrix:
    """Copy both samples' blocks of rows into one matrix, in the given order of blocks."""
    blocks = [(matrix, rows) for matrix, own in sides for rows in own]
    (first, rows) = blocks[0]
    dtype = np.result_type(*(matrix for matrix, _ in sides))
    pooled = np.empty((len(blocks), len(rows), first.shape[1]), dtype)
    for place, (matrix, rows) in zip(np.argsort(order), blocks, strict=True):
        pooled[place] = matrix[rows]
    return pooled.reshape(-1, first.shape[1])


def _contrasts(
    pinned: int, left: int, right: int, alpha: float, rng: np.random.Generator
) -> Matrix:
    """Give weights that turn blocks into a gap of means: the true one, then the permuted."""
    count = min(max(math.ceil(20 / alpha) - 1, _MIN_PERMUTATIONS), _MAX_PERMUTATIONS)
    sizes = np.array([pinned + left, right])
    contrasts = np.tile(np.repeat([-1, 1] / sizes, sizes).astype(np.float32), (1 + count, 1))
    contrasts[1:, pinned:] = rng.permuted(contrasts[1:, pinned:], axis=1)
    return contrasts


@dataclass(frozen=True)
class _FeatureMap:
    """Features summed over each block of rows, and the norms in which to measure their gap.

    L2 sees a small move of many features, and L-infinity a large move of few.
    """

    sums: Array
    norms: tuple[NormName, ...] = ("l2", "linf")


def _feature_maps(
    values: Matrix, blocks: int, kind: SpaceKind, rng: np.random.Generator
) -> Iterator[_FeatureMap]:
    """Give the feature maps of standardised rows, which are ``blocks`` runs of equal length."""
    width = values.shape[1]
    stacked = values.reshape(blocks, -1, width)
    yield _FeatureMap(stacked.sum(axis=1))
    yield _FeatureMap(np.einsum("brc,brc->bc", stacked, stacked))
    yield _FeatureMap(_quantile_counts(values, blocks, rng))
    axes = PrincipalAxes.fit(values, rng)
    if len(axes.variances) < 2:
        return
    components = values @ axes.directions
    along = components.reshape(blocks, -1, len(axes.variances))
    yield _FeatureMap(along.sum(axis=1))
    yield _FeatureMap(np.einsum("brc,brc->bc", along, along))
    yield _FeatureMap(_pair_sums(along[:, :, :_PAIRED_AXES]), ("l2",))
    if kind == "input" and width <= _NARROW:
        yield _FeatureMap(_pair_sums(stacked))
    statistics = _row_statistics(values, components, axes)
    yield _FeatureMap(_block_sums(statistics, blocks), ("linf",))
    yield _FeatureMap(_quantile_counts(statistics, blocks, rng), ("linf",))
    yield _FeatureMap(_block_sums(_fourier_features(components, axes, rng), blocks))


def _block_sums(features: Array, blocks: int) -> Array:
    sums: Array = features.reshape(blocks, -1, features.shape[1]).sum(axis=1)
    return sums


def _quantile_counts(values: Matrix, blocks: int, rng: np.random.Generator) -> Array:
    """Count the values beyond some quantiles of each column, more finely towards its ends."""
    width = values.shape[1]
    levels = _FINE_LEVELS if width <= _FEW_COLUMNS else _LEVELS
    columns = sorted_sample(values, 1024 if width <= _NARROW else 256, rng)
    stacked = values.reshape(blocks, -1, width)
    counts = []
    for level in levels if width <= _NARROW else _WIDE_LEVELS:
        rank = int(level * columns.shape[1])
        # Each cut has its quantile on the outer side, so a tie at either end is counted.
        for beyond in (
            stacked < columns[:, rank] + _MARGIN,
            stacked > columns[:, -1 - rank] - _MARGIN,
        ):
            counts.append(beyond.sum(axis=1, dtype=np.int16))
    return np.hstack(counts)


def _pair_sums(stacked: Array) -> Array:
    first, second = np.triu_indices(stacked.shape[2], k=1)
    # A copy sends the product to the general matrix routine, which is faster on small blocks.
    products: Array = stacked.transpose(0, 2, 1).copy() @ stacked
    return products[:, first, second]


def _row_statistics(values: Matrix, components: Matrix, axes: PrincipalAxes) -> Matrix:
    """Describe each row by its level, its size in three senses, and its roughness."""
    energy = np.einsum("ij,ij->i", values, values)
    squares = components**2
    sizes = [energy, squares @ (1 / (axes.variances + 0.01))]
    if axes.rest is not None:
        sizes.append(energy - squares.sum(axis=1))
        # Neighbouring pixels are one column apart, or three when colours are interleaved.
        for lag in (1, 3):
            sizes.append(energy - np.einsum("ij,ij->i", values[:, lag:], values[:, :-lag]))
    roots = np.sqrt(np.maximum(np.column_stack(sizes), 0))
    return np.column_stack([values.mean(axis=1), np.log1p(roots)])


def _fourier_features(components: Matrix, axes: PrincipalAxes, rng: np.random.Generator) -> Matrix:
    """Random Fourier features of Gaussian kernels, from the data's radius down to a sixth of it."""
    frequencies = rng.standard_normal((len(axes.variances), _FREQUENCIES), dtype=np.float32)
    frequencies *= np.geomspace(1, 6, _FREQUENCIES, dtype=np.float32) / np.sqrt(
        axes.variances.sum()
    )
    phases = components @ frequencies
    return np.hstack([np.cos(phases), np.sin(phases)])


def _gap_lengths(feature_map: _FeatureMap, contrasts: Matrix, pinned: Array) -> Iterator[Array]:
    sums = feature_map.sums.astype(np.float32)
    sums -= sums.mean(axis=0)
    deviation = np.sqrt(np.einsum("ij,ij->j", sums, sums) / len(sums))
    # Features have a variance near 1, so anything this small is rounding.
    varying = deviation > 1e-4
    if not varying.any():
        return
    sums *= varying / np.maximum(deviation, 1e-4)
    if pinned.any():
        sums -= sums[~pinned].mean(axis=0)
        limit = DRIFT_STATISTICS.fitted_pull * math.sqrt(1 / pinned.sum() + 1 / (~pinned).sum())
        sums[pinned] = sums[pinned].mean(axis=0).clip(-limit, limit)
    squared = []
    largest = []
    for start in range(0, len(contrasts), _CHUNK):
        gaps = contrasts[start : start + _CHUNK] @ sums
        squared.append(np.einsum("ij,ij->i", gaps, gaps))
        largest.append(np.abs(gaps, out=gaps).max(axis=1))
    if "l2" in feature_map.norms:
        yield np.sqrt(np.concatenate(squared))
    if "linf" in feature_map.norms:
        yield np.concatenate(largest)


def _joint_p_value(lengths: Array) -> float:
    """Rank the true split, in column 0, among all. It counts as one, and so do its ties."""
    centre = lengths.mean(axis=1, keepdims=True)
    deviation = lengths.std(axis=1, keepdims=True)
    varying = (deviation > 1e-4 * centre).ravel()
    if not varying.any():
        return 1.0
    sharpened = DRIFT_STATISTICS.sharpness * (lengths - centre)[varying] / deviation[varying]
    joint = logsumexp(sharpened, axis=0)
    return float(np.mean(joint >= joint[0] - 1e-3))
