"""The default test of each metric, which follows the audit's own verdict.

Evidently renders a test's description as Markdown, so no user's text goes into one.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from evidently.legacy.tests.base_test import TestStatus

from ovl_audit import METRICS, AuditResult
from ovl_audit_evidently import widgets

if TYPE_CHECKING:
    from ovl_audit import MetricEstimate, ModelScan, Performance

GATE_STATUSES = {
    "passed": TestStatus.SUCCESS,
    "failed": TestStatus.FAIL,
    "unjudged": TestStatus.ERROR,
}


@dataclass(frozen=True)
class DefaultTest:
    """The outcome of a default test."""

    name: str
    status: TestStatus
    description: str


def not_worse(performance: "Performance", name: str, found: "MetricEstimate") -> DefaultTest:
    """Fail when an interval shows a drop. Warn when it can neither show one nor rule one out."""
    status, finding = {
        "usual": (TestStatus.SUCCESS, "Performance is as usual."),
        "unknown": (TestStatus.WARNING, "A drop in performance is neither shown nor ruled out."),
        "worse": (TestStatus.FAIL, "Performance is worse."),
    }[found.status]
    if performance.no_skill and found.status != "worse":
        finding = "The model does no better than a constant on the reference."
    if performance.mismatched and found.status != "worse":
        status = TestStatus.ERROR
        finding = "The model's answers do not match the labels of its own reference."
    now = "undefined on these rows"
    if found.estimate is not None:
        now = f"{widgets.figure(name, found.estimate)} ({widgets.interval(name, found)})"
    description = (
        f"{finding} {METRICS[name].title} is {now}, {widgets.SOURCES[performance.source]}, "
        f"against {widgets.figure(name, found.reference)} on the reference."
    )
    if found is performance and found.status != performance.metrics[name].status:
        fallen = [METRICS[n].title for n, m in performance.metrics.items() if m.status == "worse"]
        description += (
            f" The degradation is in: {', '.join(fallen) or 'the recall of a rare class'}."
        )
    return DefaultTest("Performance is not worse", status, description)


def no_drift(result: AuditResult) -> DefaultTest:
    """Fail exactly when the audit detects drift."""
    drift = result.drift
    description = (
        f"Drift was {'' if drift.detected else 'not '}detected: the overlap with the reference is "
        f"about {drift.overlap_estimate:.1%} and at most {drift.overlap_certified:.1%} "
        f"(p = {drift.p_value:.2g})."
    )
    return DefaultTest("No drift", _failed_if(drift.detected), description)


def accuracy_may_hold(result: AuditResult, *, max_drop: float) -> DefaultTest:
    """Fail when even the ceiling is more than ``max_drop`` below the reference accuracy.

    A measured accuracy that is well below that line, under a ceiling that is not, fails too.
    """
    ceiling = result.accuracy.ceiling
    reference = result.accuracy.reference
    assert ceiling is not None
    assert reference is not None
    claim = (
        "Accuracy is at most"
        if result.accuracy.is_bound
        else "With a guessed accuracy on the shifted rows (q), the ceiling is"
    )
    description = (
        f"{claim} {ceiling:.1%}, against {reference:.1%} on the reference; a drop of "
        f"{100 * max_drop:g} points is allowed. A ceiling cannot show that accuracy is fine."
    )
    status = _failed_if(ceiling < reference - max_drop)
    actual = result.accuracy.actual
    if actual is not None:
        description += f" By the labels it is {actual:.1%}."
        # Three standard errors, so that chance in a small batch does not fail.
        noise = 3 * math.sqrt(actual * (1 - actual) / result.provenance.current.rows)
        if actual + noise < reference - max_drop:
            status = TestStatus.FAIL
    return DefaultTest("Accuracy may have held", status, description)


def no_backdoor(result: AuditResult) -> DefaultTest:
    """Follow the backdoor gate. Drift flags rows too, and that only warns."""
    poison = result.poison
    gate = result.gate("backdoor")
    status = GATE_STATUSES[gate.status]
    if result.verdict != result.batch_verdict and result.scan:
        finding = nothing_found(result.scan).description
    elif gate.status == "failed":
        finding = f"A backdoor is {result.verdict.partition('_')[2]}."
    elif result.verdict == "drift" and poison.flagged:
        status = TestStatus.WARNING
        finding = "Some rows are unusual, with no sign of a backdoor."
    elif result.scan is None:
        finding = "Nothing in this batch points to a backdoor. The model itself was not scanned."
    else:
        finding = "Nothing points to a backdoor."
    description = f"{finding} Rows flagged: {poison.flagged:,} ({poison.rate:.1%})."
    return DefaultTest("No backdoor", status, description)


def nothing_found(scan: "ModelScan") -> DefaultTest:
    """Follow the scan's gate."""
    gate = scan.gate()
    if gate.status == "unjudged":
        description = f"There is no verdict, as {gate.reason}. {gate.remedy}"
    elif gate.status == "failed":
        description = "A backdoor is suspected: the scan found a trigger in the model."
    elif scan.leads:
        description = (
            f"The scan found candidate triggers to check ({len(scan.leads):,}), but no stronger "
            "sign of a backdoor."
        )
    else:
        description = "The scan found no backdoor of the kinds that it searched."
    return DefaultTest("The scan finds nothing", GATE_STATUSES[gate.status], description)


def no_space_stands_out(result: AuditResult) -> DefaultTest:
    """Warn when a space shows drift. It only says where; the drift test says whether."""
    name = "No space stands out"
    space = result.most_separable
    if space is None:
        return DefaultTest(name, TestStatus.SUCCESS, "No space shows drift.")
    where = "in the raw input" if space.kind == "input" else "inside the model"
    description = (
        f"The shift shows best {where}, by the overlap bound or, where that misses it, by the "
        f"drift test. The bound there is {space.overlap_bound:.3f}, and chance gives "
        f"{space.noise_floor:.3f}."
    )
    return DefaultTest(name, TestStatus.WARNING, description)


def _failed_if(failed: bool) -> TestStatus:
    return TestStatus.FAIL if failed else TestStatus.SUCCESS
