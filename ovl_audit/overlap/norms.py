"""Norms of rows, taken over blocks that stay in the processor's cache."""

from collections.abc import Iterator

import numpy as np

from ovl_audit.overlap.arguments import check_finite
from ovl_audit.overlap.kernels import compiled_kernel
from ovl_audit.spaces import NORMS, Array, NormName

#: A block is read up to three times, so it should fit in the cache.
_BLOCK_BYTES = 1 << 20
#: Bounds the rounding of a float32 sum over a block of narrow rows.
_MAX_BLOCK_ROWS = 2048
#: Values in a sample, below which compiling is not worth the wait.
_COMPILE_FROM = 1 << 24
#: Between these norms, float32 squares neither overflow nor lose digits to underflow.
SAFE_NORMS = (1e-12, 1e18)


def row_norms(matrix: Array) -> Array:
    """Give the L1, L2 and L-infinity norms of finite rows, as a (3, rows) float64 array.

    float32 rows are summed in float32. A row's norms never depend on the other rows.

    Examples
    --------
    >>> row_norms(np.array([[3.0, -4.0], [0.0, 1.0]])).tolist()
    [[7.0, 1.0], [5.0, 1.0], [4.0, 1.0]]
    """
    dtype = np.float32 if matrix.dtype == np.float32 else np.float64
    norms = np.empty((len(NORMS), len(matrix)))
    with np.errstate(over="ignore", under="ignore"):
        for rows, block in blocks(matrix, dtype):
            norms[:, rows] = [block_norms(block, name) for name in NORMS]
        peaks = norms[-1]
        unsafe = (peaks > 0) & ((peaks < SAFE_NORMS[0]) | (norms[1] > SAFE_NORMS[1]))
        if unsafe.any():
            exponents = np.frexp(peaks[unsafe])[1]
            scaled = np.ldexp(matrix[unsafe].astype(np.float64), -exponents[:, None])
            norms[:, unsafe] = np.ldexp([block_norms(scaled, name) for name in NORMS], exponents)
    return norms


def norms_and_mean(matrix: Array, norm: NormName, *, exponent: int = 0) -> tuple[Array, Array]:
    """Give the row norms and the mean row of ``matrix * 2**exponent``, in float64.

    Overflow is left for the caller to find in the norms.
    """
    norms = np.empty(len(matrix))
    total = np.zeros(matrix.shape[1])
    with np.errstate(all="ignore"):
        for rows, block in blocks(matrix, np.float64):
            scaled = np.ldexp(block, exponent) if exponent else block
            norms[rows] = block_norms(scaled, norm)
            total += scaled.sum(axis=0)
    return norms, total / len(matrix)


def float32_norms_and_mean(matrix: Array, norm: NormName) -> tuple[Array, Array]:
    """Do as :func:`norms_and_mean`, summing each block in float32 and the blocks in float64."""
    kernel = compiled_kernel(norm) if matrix.size >= _COMPILE_FROM else None
    norms = np.empty(len(matrix))
    total = np.zeros(matrix.shape[1])
    with np.errstate(all="ignore"):
        for rows, block in blocks(matrix, np.float32):
            if kernel:
                sums = np.zeros(block.shape[1], np.float32)
                kernel(block, norms[rows], sums)
            else:
                norms[rows] = block_norms(block, norm)
                sums = np.ones(len(block), np.float32) @ block
            total += sums
    return norms, total / len(matrix)


def unit_exponent(matrix: Array, name: str) -> int | None:
    """Find the power of two that brings the largest value near 1, or None if all are zero.

    Scaling by a power of two is exact, so rows on a ball's edge stay on it.
    """
    extremes = np.array([matrix.min(), matrix.max()], dtype=np.float64)
    check_finite(extremes, name)
    peak = np.abs(extremes).max()
    return -int(np.frexp(peak)[1]) if peak else None


def blocks(matrix: Array, dtype: type) -> Iterator[tuple[slice, Array]]:
    """Cut a matrix into contiguous runs of rows in ``dtype``."""
    row_bytes = np.dtype(dtype).itemsize * matrix.shape[1]
    step = min(max(1, _BLOCK_BYTES // row_bytes), _MAX_BLOCK_ROWS)
    for start in range(0, len(matrix), step):
        rows = slice(start, start + step)
        yield rows, np.ascontiguousarray(matrix[rows], dtype=dtype)


def block_norms(block: Array, norm: NormName) -> Array:
    """Give one norm of each row of a contiguous float block."""
    if norm == "l2":
        return np.asarray(np.sqrt(np.vecdot(block, block), dtype=np.float64))
    if norm == "l1":
        # A matrix-vector product would round a row according to its place in the block.
        return np.asarray(np.vecdot(np.abs(block), np.ones(block.shape[1], block.dtype)))
    return _max_abs(block)


def vector_norm(vector: Array, norm: NormName) -> float:
    """Give the norm of one float64 vector."""
    return float(np.linalg.norm(vector, NORMS[norm]))


def _max_abs(block: Array) -> Array:
    """Give each row's largest absolute value, or NaN, by integer maxima, which are far faster.

    Read as signed integers, a row's bits peak at its largest positive value. Read as unsigned
    ones, they peak at its most negative value.
    """
    values = block.reshape(-1)
    starts = np.arange(0, block.size, block.shape[1])
    positive, negative = (
        np.maximum.reduceat(values.view(f"{kind}{block.itemsize}"), starts).view(block.dtype)
        for kind in "iu"
    )
    return np.asarray(np.maximum(np.abs(positive), np.abs(negative)))
