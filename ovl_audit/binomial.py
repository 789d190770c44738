"""Exact (Clopper-Pearson) confidence limits on a proportion."""

import numpy as np
from scipy.special import betaincinv

from ovl_audit.spaces import Array


def lower_limit(hits: Array | float, rows: Array | float, tail: float) -> Array:
    """Give a limit that lies above the true proportion with a chance of at most ``tail``."""
    return np.where(np.greater(hits, 0), betaincinv(hits, np.subtract(rows, hits) + 1, tail), 0.0)


def binomial_limits(hits: Array | float, rows: Array | float, tail: float) -> tuple[Array, Array]:
    """Give both limits, each wrong with a chance of at most ``tail``.

    >>> [round(float(limit), 3) for limit in binomial_limits(0, 10, 0.025)]
    [0.0, 0.308]
    """
    misses = np.subtract(rows, hits)
    high = np.where(misses > 0, betaincinv(np.add(hits, 1), misses, 1 - tail), 1.0)
    return lower_limit(hits, rows, tail), high
