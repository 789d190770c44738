"""From the drift tests to an answer: one p-value, yes or no, and the space that shows it best."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter

from ovl_audit.drift.class_shares import ClassShift
from ovl_audit.drift.tail import TailResult
from ovl_audit.drift.witness import OverlapEstimate
from ovl_audit.findings import SpaceFinding

#: The shares of alpha. The witness only has to carry the p-value below the permutations' floor.
_WITNESS_SHARE = 0.03
_TAIL_SHARE = 0.3
#: Of the bulk's share, and only if some class is rare.
_CLASS_SHARE = 0.15
#: A rare class matters, whatever the minimum effect, if its share changes by this factor.
_CLASS_RATIO = 2.0
#: Extreme rows are in excess when they are at least this many times as common as before...
_EXCESS_RATIO = 2.0
#: ...and either make up this share of the rows, or have a p-value below this share of alpha.
_EXCESS_SHARE = 0.004
_BEYOND_DOUBT = 0.01

#: The input shows a shift plainly if its bound falls by this share of the best space's fall,
#: or has this share of its separation. A model amplifies a faint trigger far more than that.
_PLAIN_FALL = 0.4
_PLAIN_SEPARATION = 0.5
#: Witnesses whose gaps differ by less than this tie.
_TIE = 0.05
#: A witness may name the space only if it certifies an overlap below this.
_CERTAIN = 0.95

_separation = attrgetter("separation")


@dataclass(frozen=True)
class Decision:
    """The joint p-value, that of the bulk alone, whether there is drift, and in a rare class."""

    p_value: float
    bulk_p_value: float
    detected: bool
    class_moved: bool


def decide(
    permuted: float,
    overlap: OverlapEstimate,
    tail: TailResult,
    rare_class: ClassShift | None,
    *,
    alpha: float,
    min_effect: float,
) -> Decision:
    """Join the tests by a weighted Bonferroni rule, which holds however they are related."""
    bulk = _bonferroni(permuted, overlap.p_value, _WITNESS_SHARE)
    class_moved = False
    if rare_class is not None:
        bulk = _bonferroni(bulk, rare_class.p_value, _CLASS_SHARE)
        low, high = sorted([rare_class.reference_share, rare_class.current_share])
        level = (1 - _TAIL_SHARE) * _CLASS_SHARE * alpha
        class_moved = rare_class.p_value <= level and high >= _CLASS_RATIO * low
    p_value = _bonferroni(bulk, tail.p_value, _TAIL_SHARE)
    large = 1 - overlap.estimate + _allowance(overlap.error, min_effect) >= min_effect
    detected = (p_value <= alpha and large) or class_moved or _in_excess(tail, alpha)
    return Decision(p_value, bulk, bool(detected), class_moved)


def most_separable(
    findings: Sequence[SpaceFinding], overlap: OverlapEstimate
) -> SpaceFinding | None:
    """Choose the space and norm that show a detected shift best, preferring the raw input.

    The paper's bound decides where it can. It is blind to some shifts, such as one of
    correlation alone, and then the witnesses decide. A few extreme rows may show in neither.
    """
    inputs = [finding for finding in findings if finding.kind == "input"]
    inner = [finding for finding in findings if finding.kind != "input"]
    gap_lower_bounds = overlap.gap_lower_bounds
    certain = overlap.certified < _CERTAIN
    lead = max((gap_lower_bounds[f.name] for f in inputs), default=-1.0)
    lead -= max((gap_lower_bounds[f.name] for f in inner), default=0.0)
    best = max(findings, key=_separation)
    stands_out = best.stands_out
    if certain and lead > (_TIE if stands_out else -_TIE):
        return max(inputs, key=_separation)
    if stands_out:
        return max((f for f in inputs if _is_plain(f, best)), key=_separation, default=best)
    return (
        max(findings, key=lambda f: (gap_lower_bounds[f.name], f.separation)) if certain else None
    )


def _bonferroni(first: float, second: float, second_share: float) -> float:
    # A p-value that has underflowed is still not zero.
    return max(min(1.0, first / (1 - second_share), second / second_share), 1e-300)


def _allowance(error: float, min_effect: float) -> float:
    """Give the effect the benefit of the doubt, while the samples are too small to measure it."""
    doubt = 2 * error
    return doubt if doubt >= min_effect else doubt**2 / min_effect


def _in_excess(tail: TailResult, alpha: float) -> bool:
    return (
        tail.p_value <= _TAIL_SHARE * alpha
        and tail.current_share >= _EXCESS_RATIO * tail.reference_share
        and (
            tail.current_share - tail.reference_share >= _EXCESS_SHARE
            or tail.p_value <= _BEYOND_DOUBT * alpha
        )
    )


def _is_plain(finding: SpaceFinding, best: SpaceFinding) -> bool:
    return finding.stands_out and (
        finding.separation >= _PLAIN_SEPARATION * best.separation
        or _fall(finding) >= _PLAIN_FALL * _fall(best)
    )


def _fall(finding: SpaceFinding) -> float:
    return finding.noise_floor - finding.overlap_bound
