"""What ``--fail-on`` fails on."""

from collections.abc import Collection
from enum import StrEnum
from typing import TYPE_CHECKING

import ovl_audit
from ovl_audit.errors import InputError

if TYPE_CHECKING:
    from ovl_audit.findings import Findings, ModelScan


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


def enforce(gates: Collection[Gate], findings: "Findings") -> None:
    """Raise if a gate fails, or else if one had nothing to judge and so could never fail."""
    status = findings.performance.status if findings.performance else None
    _enforce(gates, findings.verdict, status, findings.scan)
    if Gate.PERFORMANCE in gates and findings.performance is None:
        raise InputError(
            "--fail-on performance has nothing to judge, as performance was not estimated. That "
            "needs a classifier or regressor (--model) and a reference with labels (--label). "
            "A baseline must have been fitted with both."
        )


def enforce_scan(gate: ScanGate | None, scan: "ModelScan") -> None:
    """Do as :func:`enforce` does, for a scan alone."""
    _enforce([gate] if gate else [], scan.verdict, None, scan)


def _enforce(
    gates: Collection[str], verdict: str, status: str | None, scan: "ModelScan | None"
) -> None:
    failures = [
        f"--fail-on {gate}: {cause}."
        for gate in dict.fromkeys(gates)
        if (cause := ovl_audit.gate_failure(gate, verdict, status))
    ]
    if failures:
        raise GateFailedError("\n".join(failures))
    if gates and scan and scan.outcome == "incomplete":
        raise InputError(
            "--fail-on cannot pass this model, as the scan ran out of time before it had covered "
            "every class. Raise --time-limit."
        )
