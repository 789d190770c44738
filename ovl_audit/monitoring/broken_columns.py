"""What earlier labels say of a window with a broken column.

Feedback cannot correct such a window, since the loss model's features of its rows are broken too.
"""

import math
from dataclasses import replace

from ovl_audit.findings import Performance
from ovl_audit.performance.estimate import Estimate, Evidence, clear_degradation
from ovl_audit.performance.metrics import as_loss


def with_earlier_labels(
    evidence: Evidence, earlier: Evidence, judged: Performance
) -> tuple[Evidence, dict[str, Estimate]]:
    """Correct a window by the latest labelled one, which was ``judged`` by its own labels.

    Each estimate becomes what those labels showed, less the cost that the earlier window had, plus
    this one's. So a cost is counted once, whether or not the fault was already there.

    Returns
    -------
    The evidence, which raises no alarm if labels have cleared the same fault, and the estimates.
    """
    cost = evidence.column_cost
    assert cost is not None
    before = earlier.column_cost
    earlier_losses = before.losses if before else {}
    if before and judged.status != "worse" and set(cost.columns) <= set(before.columns):
        has_grown = any(
            loss - before.worst.get(name, 0.0) > clear_degradation(name) / 2
            for name, loss in cost.worst.items()
        )
        if not has_grown and not cost.losses and judged.status == "usual":
            return replace(evidence, column_cost=None), {}
        if not has_grown:
            evidence = replace(evidence, column_cost=replace(cost, is_harmful=False))
    corrected = {}
    for name in cost.losses.keys() & evidence.estimates.keys():
        if seen := earlier.measured(name):
            own = evidence.estimates[name]
            centre = as_loss(name, seen.value) - earlier_losses.get(name, 0.0) + cost.losses[name]
            # A few labels move it little.
            trust = own.error**2 / (own.error**2 + seen.error**2 or 1.0)
            noise = math.hypot(own.noise, trust * seen.error)
            centre = own.centre + trust * (centre - own.centre)
            corrected[name] = replace(own, centre=centre, noise=noise)
    return evidence, corrected
