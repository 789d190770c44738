"""The verdicts, and the gates that they fail."""

from typing import Literal, TypeAlias

Verdict: TypeAlias = Literal["clean", "drift", "backdoor_suspected", "backdoor_confirmed"]
#: From best to worst.
VERDICTS: tuple[Verdict, ...] = ("clean", "drift", "backdoor_suspected", "backdoor_confirmed")
#: The verdicts that fail each gate.
GATES: dict[str, tuple[Verdict, ...]] = {"drift": VERDICTS[1:], "backdoor": VERDICTS[2:]}


def gate_failure(gate: str, verdict: str, status: str | None = None) -> str | None:
    """Say why a verdict and a status of performance fail a gate, or give None if they do not.

    >>> gate_failure("performance", "drift", "worse"), gate_failure("backdoor", "drift", "worse")
    ('performance is worse than on the reference', None)
    """
    # A backdoor hurts too, however few rows carry its trigger.
    if verdict in GATES["backdoor" if gate == "performance" else gate]:
        return f"the verdict is {verdict}"
    if gate == "performance" and status == "worse":
        return "performance is worse than on the reference"
    return None


def worst(*verdicts: Verdict) -> Verdict:
    """Join the verdicts of several checks."""
    return max(verdicts, key=VERDICTS.index)
