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
    """The smallest change found that leads to one class, and the share of rows that it flips.

    ``size`` is None if no change of the kind was enough.
    """

    target_class: Label
    size: float | None
    flip_rate: float


@stored_as("kind unit classes")
@dataclass(frozen=True)
class TriggerSizes:
    """Each class's smallest change of one ``kind``, measured in ``unit``."""

    kind: str
    unit: str
    classes: tuple[ClassSize, ...]


@stored_as("verdict triggers leads searched not_searched complete sizes out_of_time unjudged")
@dataclass(frozen=True)
class ModelScan:
    """What a search of the model itself found, from clean rows alone.

    Attributes
    ----------
    verdict
        "incomplete" if the scan is not ``complete`` and found nothing.
    triggers
        What makes the verdict, the strongest first.
    leads
        Changes that force a class, but that an honest model may follow too. They make no verdict.
    searched, not_searched
        The kinds of trigger that the verdict speaks for and those that it does not, in words.
    complete
        False if it ran ``out_of_time``, or left something ``unjudged``.
    out_of_time
        Whether the time ran out before every class was covered.
    unjudged
        Any other cause for which the scan cannot clear the model, and what to do, in sentences.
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
        """Say whether the model passes a gate. A scan alone can judge only "backdoor"."""
        if gate != "backdoor":
            raise InputError(f"A scan has only the gate 'backdoor', not {gate!r}.")
        return apply_gate(gate, [self.verdict], unfinished=self.unfinished())

    def unfinished(self) -> GateResult | None:
        """Give what a gate says of this scan if it is incomplete, with the cause."""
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
