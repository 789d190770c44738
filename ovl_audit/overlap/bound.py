"""Algorithm 1: an upper bound on the overlap of two distributions."""

import numpy as np
from numpy.typing import ArrayLike

from ovl_audit.overlap.arguments import as_samples, check_k, norm_name
from ovl_audit.overlap.conditions import (
    Conditions,
    ConditionStats,
    ball_edges,
    check_conditions,
    in_balls,
    in_conditions,
    in_shells,
)
from ovl_audit.overlap.norms import (
    SAFE_NORMS,
    float32_norms_and_mean,
    norms_and_mean,
    unit_exponent,
    vector_norm,
)
from ovl_audit.spaces import Array, NormName

#: Smaller float32 samples are summed in float64, which then costs next to nothing.
_FLOAT32_FROM = 1 << 22


def overlap_bound(
    reference: ArrayLike,
    current: ArrayLike,
    *,
    norm: float | str = 2,
    k: int = 50,
    conditions: Conditions = "balls",
) -> float:
    """Bound the probability mass that two distributions share, by Algorithm 1 of Fu et al.

    Each condition `g_j` is a yes-or-no test of a row, such as whether it lies inside a ball. Let
    `r_B` be the largest norm in either sample, and `r_Aj` the largest among the rows that meet
    `g_j`. Then the bound is:

        s_j   = (1 - r_Aj / r_B) * |mean g_j(reference) - mean g_j(current)|
        bound = 1 - ||mean(reference) - mean(current)|| / (2 r_B) - max_j s_j / 2

    Parameters
    ----------
    reference, current
        Arrays of finite numbers with the rows on the first axis. A 1-D array is one column, and
        rows of more dimensions are flattened.
    norm
        The norm that measures a row, which is 1, 2 or infinity.
    k
        The number of balls or shells. Their radii are `j * r_B / k`.
    conditions
        "balls", "shells", or a list of your own functions. A function takes a sample's matrix of
        rows, and returns a 0 or a 1 for each row.

    Returns
    -------
    float
        The bound, from 0 for disjoint samples to 1 if no difference was seen.

    Raises
    ------
    InputError
        If an array or an option cannot be used.

    Notes
    -----
    The data is neither centred nor scaled, so an offset or one outlier pushes the result towards 1.
    Sample means stand in for expectations, so it dips below 1 with no shift at all. Use
    `drift_test` for a bound that holds at a stated confidence.

    References
    ----------
    H. Fu, P. Krishnamurthy, S. Garg and F. Khorrami, "An Upper Bound for the Distribution Overlap
    Index and Its Applications".

    Examples
    --------
    >>> overlap_bound([1, 1], [1, 4])
    0.625
    """
    name = norm_name(norm)
    check_k(k)
    check_conditions(conditions)
    samples = as_samples(reference, current, "current")
    norms, gap = _norms_and_mean_gap(samples, name)
    radius = float(max(side.max() for side in norms))
    if radius == 0:
        return 1.0
    if isinstance(conditions, str):
        select = in_balls if conditions == "balls" else in_shells
        first, second = (select(side, ball_edges(radius, k)) for side in norms)
    else:
        first, second = (
            in_conditions(conditions, *side) for side in zip(samples, norms, strict=True)
        )
    return bound_from_parts(first, second, gap=gap, radius=radius)


def bound_from_parts(
    reference: ConditionStats, current: ConditionStats, *, gap: float, radius: float
) -> float:
    """Finish Algorithm 1, given the distance between the means and the largest norm."""
    if radius == 0:
        return 1.0
    radii = np.maximum(reference.radii, current.radii)
    separation = (1 - radii / radius) * np.abs(reference.shares - current.shares)
    return max(0.0, float(1 - gap / (2 * radius) - separation.max() / 2))


def _norms_and_mean_gap(samples: tuple[Array, Array], norm: NormName) -> tuple[list[Array], float]:
    """Give each sample's norms and the distance between their means, in any common unit."""
    large = sum(side.size for side in samples) >= _FLOAT32_FROM
    single = large and all(side.dtype == np.float32 for side in samples)
    sides = [(float32_norms_and_mean if single else norms_and_mean)(side, norm) for side in samples]
    # NaN and infinities also fail this test, so sound data is read only once.
    if not SAFE_NORMS[0] < np.max([norms.max() for norms, _ in sides]) < SAFE_NORMS[1]:
        exponents = map(unit_exponent, samples, ("reference", "current"))
        exponent = min((each for each in exponents if each is not None), default=0)
        sides = [norms_and_mean(side, norm, exponent=exponent) for side in samples]
    return [norms for norms, _ in sides], vector_norm(sides[0][1] - sides[1][1], norm)
