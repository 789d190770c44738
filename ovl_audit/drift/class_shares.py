"""An exact test for a rare predicted class that vanishes or swells."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import hypergeom

from ovl_audit.spaces import Array, Label

#: A class is rare up to this share of both samples together. A commoner one cannot halve or
#: double without moving more than the default minimum effect.
_RARE = 0.1
#: In samples of one size, fewer rows than this cannot give a p-value under 0.05.
_MIN_ROWS = 6


@dataclass(frozen=True)
class ClassShift:
    """The rare class whose share changed most clearly, and the p-value for any having changed."""

    p_value: float
    label: Label
    reference_share: float
    current_share: float


def rare_class_test(reference: Array, current: Array) -> ClassShift | None:
    """Run Fisher's exact test on each rare class, with Bonferroni's correction.

    The classes are chosen from both samples together, which keeps the test exact. The result is
    None if no class is rare.

    Examples
    --------
    >>> shift = rare_class_test(np.repeat([0, 1], [970, 30]), np.zeros(1000, int))
    >>> shift.label, shift.current_share, shift.p_value < 1e-8
    (1, 0.0, True)
    """
    labels, codes = np.unique(np.concatenate([reference, current]), return_inverse=True)
    totals = np.bincount(codes)
    now = np.bincount(codes[len(reference) :], minlength=len(labels))
    rare = np.flatnonzero((totals >= _MIN_ROWS) & (totals <= _RARE * len(codes)))
    if not len(rare):
        return None
    null = len(codes), totals[rare], len(current)
    one_sided = np.minimum(hypergeom.cdf(now[rare], *null), hypergeom.sf(now[rare] - 1, *null))
    best = rare[one_sided.argmin()]
    return ClassShift(
        p_value=min(1.0, 2 * len(rare) * float(one_sided.min())),
        label=labels.tolist()[best],
        reference_share=float((totals[best] - now[best]) / len(reference)),
        current_share=float(now[best] / len(current)),
    )
