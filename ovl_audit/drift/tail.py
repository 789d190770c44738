"""An exact test for an excess of extreme rows, from one-class scores."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln
from scipy.stats import hypergeom

from ovl_audit.detection.conformal import TIE_TOLERANCE
from ovl_audit.spaces import Array

#: The current rows are counted below the reference scores of these ranks.
_RANKS = np.array([1, 2, 4, 8, 16, 32])
#: No cut lies further into the reference than this share.
_DEEPEST = 0.1


@dataclass(frozen=True)
class TailResult:
    """The p-value, and the share of each sample that lies beyond the most telling cut."""

    p_value: float
    reference_share: float
    current_share: float


def tail_test(reference_scores: Array, current_scores: Array) -> TailResult:
    """Test whether too many current rows score below the lowest reference rows.

    This is a precedence test at several ranks. The statistic is the smallest of their
    hypergeometric p-values, and its own distribution is computed exactly. It assumes that, with
    no shift, the scores of both samples are exchangeable. A tie never counts as below.

    Examples
    --------
    >>> scores = np.arange(1000.0)
    >>> poisoned = np.concatenate([scores[10:], np.full(10, -1.0)])
    >>> round(tail_test(scores, poisoned).p_value, 3)
    0.004
    """
    n = len(reference_scores)
    m = len(current_scores)
    ranks = _RANKS[: np.searchsorted(_RANKS, max(1, _DEEPEST * n), side="right")]
    cuts = np.sort(reference_scores)[ranks - 1] / (1 + TIE_TOLERANCE)
    below = np.searchsorted(np.sort(current_scores), cuts)
    # The chance that the lowest `below + rank - 1` rows hold fewer than `rank` reference rows.
    chances = np.where(below > 0, hypergeom.cdf(ranks - 1, n + m, n, below + ranks - 1), 1.0)
    best = int(chances.argmin())
    return TailResult(
        p_value=_chance_at_any_rank(float(chances[best]), ranks, n, m),
        reference_share=float(ranks[best] / (n + 1)),
        current_share=float(below[best] / m),
    )


def _chance_at_any_rank(least: float, ranks: Array, n: int, m: int) -> float:
    """Find the chance that some rank has a p-value of ``least`` or less, by counting orderings.

    After each reference row, ``paths[x]`` counts the orderings that have passed ``x`` current
    rows, and ``alive[x]`` those among them that no earlier rank has stopped.
    """
    left = m - np.arange(m + 1)
    paths = np.ones(m + 1)
    alive = np.ones(m + 1)
    total = 0.0
    for rank in range(1, ranks[-1] + 1):
        if rank in ranks:
            each = np.exp(_log_orderings(n - rank, left) - _log_orderings(n, m) + np.log(paths))
            stopped = np.cumsum(each[::-1])[::-1] <= least * (1 + 1e-6)
            total += float((each * (alive / paths))[stopped].sum())
            alive[stopped] = 0
        paths = np.cumsum(paths)
        alive = np.cumsum(alive)
    return min(1.0, max(total, least))


def _log_orderings(references: int, currents: Array | int) -> Array:
    together = gammaln(references + currents + 1)
    return np.asarray(together - gammaln(references + 1) - gammaln(currents + 1))
