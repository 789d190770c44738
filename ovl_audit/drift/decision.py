"""From the drift tests to an answer: one p-value, yes or no, and the space that shows it best."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter

from ovl_audit.drift.class_shares import ClassShift
from ovl_audit.drift.tail import TailResult
from ovl_audit.drift.tuning import DRIFT_RULE
from ovl_audit.drift.witness import OverlapEstimate
from ovl_audit.findings import SpaceFinding

_separation = attrgetter("separation")


@dataclass(frozen=True)
class DriftDecision:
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
) -> DriftDecision:
    """Join the tests by a weighted Bonferroni rule, which holds however they are related."""
    bulk = _bonferroni(permuted, overlap.p_value, DRIFT_RULE.witness_share)
    class_moved = False
    if rare_class is not None:
        bulk = _bonferroni(bulk, rare_class.p_value, DRIFT_RULE.class_share)
        low, high = sorted([rare_class.reference_share, rare_class.current_share])
        level = (1 - DRIFT_RULE.tail_share) * DRIFT_RULE.class_share * alpha
        class_moved = rare_class.p_value <= level and high >= DRIFT_RULE.rate_ratio * low
    p_value = _bonferroni(bulk, tail.p_value, DRIFT_RULE.tail_share)
    large = 1 - overlap.estimate + _allowance(overlap.error, min_effect) >= min_effect
    detected = (p_value <= alpha and large) or class_moved or _in_excess(tail, alpha)
    return DriftDecision(p_value, bulk, bool(detected), class_moved)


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
    certain = overlap.certified < 1 - DRIFT_RULE.certified_shift
    input_advantage = max((gap_lower_bounds[f.name] for f in inputs), default=-1.0)
    input_advantage -= max((gap_lower_bounds[f.name] for f in inner), default=0.0)
    best = max(findings, key=_separation)
    stands_out = best.stands_out
    if certain and input_advantage > (DRIFT_RULE.gap_tie if stands_out else -DRIFT_RULE.gap_tie):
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
        tail.p_value <= DRIFT_RULE.tail_share * alpha
        and tail.current_share >= DRIFT_RULE.rate_ratio * tail.reference_share
        and (
            tail.current_share - tail.reference_share >= DRIFT_RULE.min_excess
            or tail.p_value <= DRIFT_RULE.beyond_doubt * alpha
        )
    )


def _is_plain(finding: SpaceFinding, best: SpaceFinding) -> bool:
    return finding.stands_out and (
        finding.separation >= DRIFT_RULE.plain_separation * best.separation
        or _drop(finding) >= DRIFT_RULE.plain_drop * _drop(best)
    )


def _drop(finding: SpaceFinding) -> float:
    return finding.noise_floor - finding.overlap_bound
