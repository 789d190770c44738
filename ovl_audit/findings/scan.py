"""What a scan found. Field names are the keys of ``scan.json``."""

from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

from ovl_audit.errors import InputError
from ovl_audit.findings.provenance import ScanProvenance
from ovl_audit.findings.trigger import TriggerFinding
from ovl_audit.findings.verdicts import GateResult, apply_gate
from ovl_audit.spaces import Label
from ovl_audit.stored_keys import stored_as

ScanVerdict: TypeAlias = Literal["nothing_found", "incomplete", "backdoor_suspected"]


@stored_as("target_class size flip_rate")
@dataclass(frozen=True)
class ClassSize:
    """The smallest change to the input that a scan found to force one class.

    Attributes
    ----------
    target_class
        The class.
    size
        The size of the change, or None if no change of this kind was enough.
    flip_rate
        The attack success rate, which is the share of rows that the change sends to the class.
    """

    target_class: Label
    size: float | None
    flip_rate: float


@stored_as("kind unit classes")
@dataclass(frozen=True)
class TriggerSizes:
    """How large a change of one kind must be to force each class.

    A class that needs a much smaller change than the others may be a backdoor's target.

    Attributes
    ----------
    kind
        The kind of change, such as a patch.
    unit
        The unit of the sizes.
    classes
        The smallest change for each class.
    """

    kind: str
    unit: str
    classes: tuple[ClassSize, ...]


@stored_as("verdict triggers leads searched not_searched complete sizes out_of_time unjudged")
@dataclass(frozen=True)
class ModelScan:
    """What a search of the model itself found, using only clean rows.

    Attributes
    ----------
    verdict
        "backdoor_suspected" if there are `triggers`. Otherwise it is "nothing_found" if the scan is
        `complete`, and "incomplete" if it is not.
    triggers
        The triggers that were found, the strongest first.
    leads
        The candidate triggers. They force a class too, but a model without a backdoor might also
        follow them, so they do not affect the verdict.
    searched
        The kinds of trigger that the verdict covers, in words.
    not_searched
        The kinds of trigger that it does not cover.
    complete
        False if the scan ran `out_of_time`, or left something `unjudged`.
    sizes
        For each kind of change that was tried, how large it must be to force each class.
    out_of_time
        Whether the time ran out before every class was covered.
    unjudged
        Sentences that give any other reason why the scan cannot clear the model, and what to do.
    """

    verdict: ScanVerdict
    triggers: tuple[TriggerFinding, ...]
    leads: tuple[TriggerFinding, ...]
    searched: tuple[str, ...]
    not_searched: tuple[str, ...]
    complete: bool
    sizes: tuple[TriggerSizes, ...]
    out_of_time: bool = field(default=False, kw_only=True)
    unjudged: tuple[str, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        # Here, so that these also hold for the scans that earlier releases stored.
        leads = tuple(replace(each, status="candidate") for each in self.leads)
        object.__setattr__(self, "leads", leads)
        if not (self.complete or self.unjudged):
            object.__setattr__(self, "out_of_time", True)
        if not (self.complete or self.triggers):
            object.__setattr__(self, "verdict", "incomplete")

    @property
    def outcome(self) -> ScanVerdict:
        """Another name for ``verdict``."""
        return self.verdict

    def gate(self, gate: str = "backdoor") -> GateResult:
        """Decide whether the model passes the backdoor gate.

        Parameters
        ----------
        gate
            The gate's name. A scan can judge only "backdoor".

        Returns
        -------
        GateResult
            It is "failed" if a trigger was found, and "unjudged" if the scan is incomplete.

        Raises
        ------
        InputError
            For any other gate.
        """
        if gate != "backdoor":
            raise InputError(f"A scan has only the gate 'backdoor', not {gate!r}.")
        return apply_gate(gate, [self.verdict], unfinished=self.unfinished())

    def unfinished(self) -> GateResult | None:
        """Explain why the scan is incomplete.

        Returns
        -------
        GateResult or None
            An "unjudged" outcome with the reason and the remedy, or None if the scan is complete.
        """
        if self.complete:
            return None
        more_time = "Raise `time_limit`."
        if not self.unjudged:
            reason = "the scan ran out of time before it had covered every class"
            return GateResult("unjudged", reason, more_time)
        remedies = [*self.unjudged, *([more_time] if self.out_of_time else [])]
        return GateResult("unjudged", "the scan could not judge the model", " ".join(remedies))


@stored_as("provenance warnings")
@dataclass(frozen=True)
class ScanFindings(ModelScan):
    """The content of ``scan.json``."""

    provenance: ScanProvenance
    warnings: tuple[str, ...]
