"""What ``--fail-on`` fails on."""

from collections.abc import Collection
from enum import StrEnum
from typing import TYPE_CHECKING

import ovl_audit
from ovl_audit.errors import InputError

if TYPE_CHECKING:
    from ovl_audit.findings import Findings


class Gate(StrEnum):
    """Performance, and the keys of ``ovl_audit.GATES``, which would load NumPy for the help."""

    PERFORMANCE = "performance"
    DRIFT = "drift"
    BACKDOOR = "backdoor"


class GateFailedError(Exception):
    """The audit ran, and found something that the user asked to fail on."""


def enforce(gates: Collection[Gate], findings: "Findings") -> None:
    """Raise if a gate fails, or else if one had nothing to judge and so could never fail."""
    failures = [
        f"--fail-on {gate}: {cause}."
        for gate in dict.fromkeys(gates)
        if (cause := _failure(gate, findings))
    ]
    if failures:
        raise GateFailedError("\n".join(failures))
    if Gate.PERFORMANCE in gates and findings.performance is None:
        raise InputError(
            "--fail-on performance has nothing to judge, as performance was not estimated. That "
            "needs a classifier or regressor (--model) and a reference with labels (--label). "
            "A baseline must have been fitted with both."
        )


def _failure(gate: Gate, findings: "Findings") -> str | None:
    # A backdoor hurts too, however few rows carry its trigger.
    verdicts = ovl_audit.GATES[Gate.BACKDOOR if gate == Gate.PERFORMANCE else gate]
    if findings.verdict in verdicts:
        return f"the verdict is {findings.verdict}"
    performance = findings.performance
    if gate == Gate.PERFORMANCE and performance and performance.status == "worse":
        return "performance is worse than on the reference"
    return None
