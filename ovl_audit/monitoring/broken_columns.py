"""What earlier labels say of a window with a broken column.

Feedback cannot correct such a window, since the loss model's features of its rows are broken too.
"""

import math
from dataclasses import replace

from ovl_audit.findings import ColumnCost, Performance
from ovl_audit.performance.estimate import Estimate
from ovl_audit.performance.evidence import Evidence
from ovl_audit.performance.metrics import METRICS, as_loss
from ovl_audit.performance.usual_range import clear_degradation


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
    is_same = before is not None and _is_same(cost, before, evidence.headline)
    is_cleared = is_same and judged.status != "worse"
    if is_cleared and not cost.losses and judged.status == "usual":
        return replace(evidence, column_cost=None), {}
    if is_cleared:
        evidence = replace(evidence, column_cost=replace(cost, is_harmful=False))
    corrected = {}
    for name in cost.losses.keys() & evidence.estimates.keys():
        own = evidence.estimates[name]
        if seen := earlier.measured(name):
            added = cost.losses[name] - (before.losses.get(name, 0.0) if before else 0.0)
            change = as_loss(name, seen.value) + added - own.centre
            # A few labels move it little, unless they were enough to clear the fault.
            trust = 1.0 if is_cleared else own.error**2 / (own.error**2 + seen.error**2 or 1.0)
            noise = math.hypot(own.noise, trust * seen.error)
            corrected[name] = replace(own, centre=own.centre + trust * change, noise=noise)
        elif is_cleared:
            corrected[name] = replace(own, centre=own.centre - cost.losses[name])
    return evidence, corrected


def _is_same(cost: ColumnCost, before: ColumnCost, headline: str) -> bool:
    """Tell whether no other column has broken, and the cost has not clearly grown."""
    return set(cost.columns) <= set(before.columns) and all(
        loss <= before.worst.get(name, math.inf) + clear_degradation(name)
        for name, loss in (cost.losses or cost.worst).items()
        if METRICS[name].sets_status(headline)
    )
