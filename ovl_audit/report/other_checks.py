"""The findings of a check that the report has no words of its own for."""

from ovl_audit.findings import Findings
from ovl_audit.formatting import quantity
from ovl_audit.report.verdict import VERDICT_LABELS


def other_checks(findings: Findings) -> list[str]:
    """Give each such check a line with its name, its verdict and its numbers."""
    lines = []
    for check in findings.other_sections:
        verdict = findings.verdicts.get(check)
        parts = [VERDICT_LABELS[verdict] if verdict else "No verdict"]
        parts += [f"{name}: {quantity(value)}" for name, value in findings.numbers(check).items()]
        lines.append(f"{check.capitalize()}: {'; '.join(parts)}.".replace("_", " "))
    return lines
