"""What ``--fail-on`` fails on."""

from collections.abc import Iterable
from enum import StrEnum
from typing import TYPE_CHECKING

from ovl_audit.errors import InputError

if TYPE_CHECKING:
    from ovl_audit.findings import ComparisonFindings, Findings, ModelScan


class Gate(StrEnum):
    """Performance, and the keys of ``ovl_audit.GATES``, which would load NumPy for the help."""

    PERFORMANCE = "performance"
    DRIFT = "drift"
    BACKDOOR = "backdoor"


class ScanGate(StrEnum):
    """The one gate of a scan."""

    BACKDOOR = "backdoor"


class GateFailedError(Exception):
    """The audit ran, and found something that the user asked to fail on."""


def enforce(gates: Iterable[str], findings: "Findings | ModelScan | ComparisonFindings") -> None:
    """Raise if any of these gates fails, or else if one cannot be judged."""
    results = {gate: findings.gate(gate) for gate in gates}
    failures = [
        f"--fail-on {gate}: {result.reason}."
        for gate, result in results.items()
        if result.status == "failed"
    ]
    if failures:
        raise GateFailedError("\n".join(failures))
    for gate, result in results.items():
        if result.status == "unjudged":
            advice = result.advice(lambda option: f"--{option.replace('_', '-')}")
            raise InputError(f"--fail-on {gate} cannot be judged, as {result.reason}. {advice}")
