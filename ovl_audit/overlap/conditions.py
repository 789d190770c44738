"""The 0/1 conditions of Algorithm 1, and what each selects from a sample."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ovl_audit.errors import InputError
from ovl_audit.spaces import Array

#: Takes a matrix of rows, and gives a 0 or a 1 for each.
Condition: TypeAlias = Callable[[Array], ArrayLike]
Conditions: TypeAlias = Literal["balls", "shells"] | Sequence[Condition]

# Keeps the temporary arrays of one step small enough for the processor's cache.
_BLOCK_ROWS = 1 << 14


@dataclass(frozen=True)
class ConditionStats:
    """For each condition, the share of a sample that meets it and their largest norm (or 0)."""

    shares: Array
    radii: Array


def ball_edges(radius: float, k: int) -> Array:
    """Give the radii ``j * radius / k`` for j from 1 to k."""
    edges = np.arange(1, k + 1) * radius / k
    edges[-1] = radius  # Rounding must not push the farthest row out of the last ball.
    return edges


def shell_of(norms: Array, edges: Array) -> Array:
    """Find the first ball that holds each norm, by arithmetic: sorting is many times slower."""
    # Aiming low leaves one comparison to settle the rows that rounding puts in doubt.
    shells: Array = (norms * ((1 - 1e-12) * len(edges) / edges[-1])).astype(np.intp)
    shells += norms > edges.take(shells)
    return shells


def in_shells(norms: Array, edges: Array) -> ConditionStats:
    """Select the rows that lie in each ball but not in the one before."""
    counts, radii = _shell_counts(norms, edges)
    return ConditionStats(counts / len(norms), radii)


def in_balls(norms: Array, edges: Array) -> ConditionStats:
    """Select the rows whose norm is at most each edge."""
    counts, radii = _shell_counts(norms, edges)
    return ConditionStats(np.cumsum(counts) / len(norms), np.maximum.accumulate(radii))


def in_conditions(conditions: Sequence[Condition], matrix: Array, norms: Array) -> ConditionStats:
    """Select the rows that meet each of the user's conditions."""
    shares, radii = np.empty((2, len(conditions)))
    for index, condition in enumerate(conditions):
        answer = np.asarray(condition(matrix))
        mask = answer == 1
        if answer.shape != norms.shape or not np.all(mask | (answer == 0)):
            raise InputError(
                f"conditions[{index}] must give a 0 or a 1 for each of {len(norms)} rows, but "
                f"gave {answer.dtype} values of shape {answer.shape}. It receives all rows at "
                "once, as in `lambda rows: rows[:, 0] > 0`."
            )
        shares[index] = mask.mean()
        radii[index] = norms.max(where=mask, initial=0.0)
    return ConditionStats(shares, radii)


def check_conditions(conditions: object) -> None:
    """Refuse anything but a known family or some functions."""
    if isinstance(conditions, str):
        known = conditions in ("balls", "shells")
    else:
        known = isinstance(conditions, Sequence) and {*map(callable, conditions)} == {True}
    if not known:
        raise InputError(
            f"conditions must be 'balls', 'shells' or a list of functions, not {conditions!r}."
        )


def _shell_counts(norms: Array, edges: Array) -> tuple[Array, Array]:
    counts = np.zeros(len(edges), np.int64)
    radii = np.zeros(len(edges))
    for start in range(0, len(norms), _BLOCK_ROWS):
        block = norms[start : start + _BLOCK_ROWS]
        shells = shell_of(block, edges)
        counts += np.bincount(shells, minlength=len(edges))
        np.maximum.at(radii, shells, block)
    return counts, radii
