"""The headline ceiling: Theorem 2 with a cautious p, a certified overlap, and a reasoned q."""

from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np
from scipy import stats

from ovl_audit.findings import Accuracy, Drift, Performance, SpaceFinding
from ovl_audit.messages import Note
from ovl_audit.overlap.ceiling import accuracy_ceiling
from ovl_audit.performance.tuning import ESTIMATE
from ovl_audit.settings import Settings

_Source: TypeAlias = Literal["user", "backdoor", "confidence", "reference"]

#: The part of ``alpha`` that is spent on p. The overlap's limit has its own.
_P_RISK = 0.2
#: A larger batch adds almost no noise of its own, and capping its size only widens the limit.
_MAX_ROWS = 100_000


def assess_accuracy(
    *,
    correct: int | None,
    labelled: int,
    given_p: float | None,
    given_q: float | None,
    drift: Drift,
    current_rows: int,
    estimate: float | None,
    actual: float | None,
    alpha: float,
    poisoned_share: float | None = None,
    flipped_share: float = 0.0,
) -> Accuracy:
    """Bound the accuracy on the current data by ``(p - q) * overlap + q``.

    Parameters
    ----------
    correct, labelled
        How many reference rows the model got right, out of how many with a label.
    given_p, given_q
        The user's values, which are taken as they are.
    estimate, actual
        Current accuracy as estimated without labels, and from labels.
    poisoned_share
        The share of current rows on which a trigger worked, or None without a backdoor.
        These rows are outside the overlap. Any more shifted mass is treated as ordinary drift.
    flipped_share
        The share of current rows known to have been moved out of another class, and so wrong.
    """
    if given_p is not None:
        p = upper = given_p
    elif correct is not None and labelled > 0:
        p = correct / labelled
        upper = upper_accuracy(correct, labelled, current_rows, risk=alpha * _P_RISK)
    else:
        return Accuracy(estimate=estimate, actual=actual)

    overlap = drift.overlap_certified
    q, source = _drifted_accuracy(p, upper, overlap, estimate if drift.differs else None)
    if given_q is not None:
        q = given_q
        source = "user"
    elif poisoned_share is not None:
        shifted = max(poisoned_share, 1 - overlap)
        right = np.clip(poisoned_share - flipped_share, 0, poisoned_share * upper)
        q = float(right + (shifted - poisoned_share) * q) / shifted if shifted else 0.0
        overlap = 1 - shifted
        source = "backdoor"

    return Accuracy(
        reference=p,
        reference_upper=upper,
        ceiling=accuracy_ceiling(overlap, p=upper, q=q),
        ceiling_q0=accuracy_ceiling(drift.overlap_bound, p=upper),
        q=q,
        q_source=source,
        estimate=estimate,
        actual=actual,
        overlap=overlap,
        is_bound=source in ("user", "backdoor"),
    )


def reconciled(
    accuracy: Accuracy, performance: Performance | None, label_free: Performance | None
) -> Accuracy:
    """Make the accuracy section agree with performance, as judged with labels and without.

    Labels that prove a degradation set the ceiling, and a guessed q may not claim one.

    Theorem 2 is a bound only if q is. With a guessed q the ceiling is no lower than the
    interval's upper end, nor than the reference accuracy unless the status is "worse".
    """
    if performance and performance.weight_column is not None:
        # The theorem counts rows, so weighted figures say nothing of it.
        if accuracy.ceiling is None or accuracy.is_bound:
            return accuracy
        least = max(accuracy.reference or 0.0, accuracy.actual or 0.0)
        return replace(accuracy, ceiling=max(accuracy.ceiling, least))
    if label_free and "accuracy" in label_free.metrics:
        accuracy = replace(accuracy, estimate=label_free.metrics["accuracy"].estimate)
    ceiling = accuracy.ceiling
    found = performance and performance.metrics.get("accuracy")
    if ceiling is None or not performance or not found or found.high is None:
        return accuracy
    if performance.fall_is_measured and found.high < found.reference:
        ceiling = min(ceiling, found.high) if accuracy.is_bound else found.high
        return replace(accuracy, ceiling=ceiling, is_bound=True)
    if accuracy.is_bound:
        return accuracy
    least = found.high if found.status == "worse" else max(found.high, found.reference)
    return replace(accuracy, ceiling=max(ceiling, least))


def with_ceiling(space: SpaceFinding, accuracy: Accuracy) -> SpaceFinding:
    """Add the ceiling that one space's bound gives if every shifted row is wrong."""
    if accuracy.reference_upper is None:
        return space
    ceiling = accuracy_ceiling(space.overlap_bound, p=accuracy.reference_upper)
    return replace(space, ceiling_q0=ceiling)


def upper_accuracy(correct: int, labelled: int, rows: int, *, risk: float) -> float:
    """Bound the accuracy that ``rows`` more rows from the reference's distribution would show.

    This is the ``1 - risk`` quantile of ``BetaBinomial(rows, correct + 1, labelled - correct)``,
    so it counts the sampling noise of both sides. For many rows it tends to the Clopper-Pearson
    limit. Rows are assumed independent.

    Examples
    --------
    >>> upper_accuracy(1800, 2000, 2000, risk=0.01)
    0.921
    """
    if correct == labelled:
        return 1.0
    rows = min(rows, _MAX_ROWS)
    # betabinom.ppf sums the mass afresh at each step of its search, which is far slower.
    mass = stats.betabinom.pmf(np.arange(rows + 1), rows, correct + 1, labelled - correct)
    count = min(int(np.searchsorted(np.cumsum(mass), 1 - risk)), rows)
    return max(count / rows, correct / labelled)


def _drifted_accuracy(
    p: float, upper: float, overlap: float, estimate: float | None
) -> tuple[float, _Source]:
    """Give an optimistic q for ordinary drift. Without a sign of harm, that is p itself."""
    if estimate is None:
        return upper, "reference"
    if estimate >= p or overlap >= 1:
        return min(1.0, upper + max(0.0, estimate - p)), "confidence"
    # Solves estimate = p * overlap + q * (1 - overlap) for the drop from p to q.
    degradation = min(p, (p - estimate) / (1 - overlap))
    return upper - ESTIMATE.believed_share * degradation, "confidence"


def unknown_q_notes(accuracy: Accuracy, drift: Drift, has_labels: bool) -> list[Note]:
    """Say what is missing for a ceiling, or for one that can fall."""
    if accuracy.ceiling is None:
        text = "There is no accuracy ceiling, because the reference accuracy is unknown"
        advice = "Give labels with the reference, or give its accuracy with the option p."
        return [Note("no_ceiling", text, advice=advice)]
    if has_labels or not drift.detected or accuracy.q_source != "reference":
        return []
    text = (
        "The data drifted, but without reference labels nothing tells how the model fares on the "
        "shifted rows"
    )
    advice = (
        "The ceiling assumes that it does as well as before; give q, the accuracy to assume on "
        "those rows, to change that."
    )
    return [Note("q_unknown", text, advice=advice)]


def exceeded_notes(accuracy: Accuracy, rows: int, settings: Settings) -> list[Note]:
    """Say so, and why, if labels show an accuracy above the ceiling."""
    actual = accuracy.actual
    ceiling = accuracy.ceiling
    if actual is None or ceiling is None or actual <= ceiling:
        return []
    cause = (
        f"Either the model is right on more than q = {accuracy.q:.1%} of the shifted rows, or the "
        "other rows are easier than the reference's."
    )
    # A p that the user gave carries no margin for the batch's own sampling noise.
    chance = stats.binom.sf(round(actual * rows) - 1, rows, ceiling)
    if settings.p is not None and chance > settings.alpha:
        cause = "The gap is within the batch's sampling noise."
    text = f"The measured accuracy, {actual:.1%}, is above the ceiling of {ceiling:.1%}"
    return [Note("ceiling_exceeded", text, advice=cause, severity="serious")]
