"""The name of each verdict, and what a verdict does and does not cover."""

from ovl_audit.findings import BACKDOORS, Findings, Verdict
from ovl_audit.report import scan as scan_words

VERDICT_LABELS: dict[Verdict, str] = {
    "clean": "Clean",
    "drift": "Drift",
    "incomplete": "Scan incomplete",
    "backdoor_suspected": "Backdoor suspected",
    "backdoor_confirmed": "Backdoor confirmed",
}


def scope(findings: Findings) -> str:
    """Say what a verdict with no backdoor covers; empty if there is nothing to add."""
    if findings.verdict in BACKDOORS:
        return ""
    if findings.scan is not None:
        return scan_words.headline(findings.scan) if findings.scan.complete else ""
    if findings.verdict != "clean":
        return ""
    if findings.provenance.model is None:
        return "This verdict covers this batch only."
    return "This verdict covers this batch only: the model itself was not scanned for backdoors."


def drifts_by_labels(findings: Findings) -> bool:
    """Tell whether the verdict is drift only because labels prove a fall."""
    performance = findings.performance
    by_labels = performance is not None and performance.fall_is_measured
    return by_labels and findings.verdict == "drift" and not findings.drift.detected
