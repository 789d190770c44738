"""What a scan found. Field names are the keys of ``scan.json``."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from ovl_audit.findings.provenance import ScanProvenance
from ovl_audit.spaces import Label
from ovl_audit.stored_keys import stored_as

ScanVerdict: TypeAlias = Literal["nothing_found", "backdoor_suspected"]
ScanOutcome: TypeAlias = Literal["nothing_found", "incomplete", "backdoor_suspected"]


@stored_as("target_class kind flip_rate flip_rate_low rows_tested description evidence")
@dataclass(frozen=True)
class ScanTrigger:
    """A change that the scan found, tried on the model with rows that the search did not see.

    Attributes
    ----------
    target_class
        Where the flips go, or None if each class goes to its own.
    flip_rate, flip_rate_low
        The share of ``rows_tested`` that it sent there, and its lower confidence limit.
    description
        A noun phrase. Under ``include_data=False`` it quotes no value of the data.
    evidence
        Why it stands out or, for a lead, why it is no proof. It quotes no value of the data.
    """

    target_class: Label | None
    kind: str
    flip_rate: float
    flip_rate_low: float
    rows_tested: int
    description: str
    evidence: str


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


@stored_as("verdict triggers leads searched not_searched complete sizes")
@dataclass(frozen=True)
class ModelScan:
    """What a search of the model itself found, from clean rows alone.

    Attributes
    ----------
    triggers
        What makes the verdict, the strongest first.
    leads
        Changes that force a class, but that an honest model may follow too. They make no verdict.
    searched, not_searched
        The kinds of trigger that the verdict speaks for and those that it does not, in words.
    complete
        False if the time ran out before every class was covered. A gate must not pass then.
    """

    verdict: ScanVerdict
    triggers: tuple[ScanTrigger, ...]
    leads: tuple[ScanTrigger, ...]
    searched: tuple[str, ...]
    not_searched: tuple[str, ...]
    complete: bool
    sizes: tuple[TriggerSizes, ...]

    @property
    def outcome(self) -> ScanOutcome:
        """The verdict, or "incomplete" if the time ran out with nothing found. Gates read this."""
        return self.verdict if self.complete or self.triggers else "incomplete"


@stored_as("provenance warnings")
@dataclass(frozen=True)
class ScanFindings(ModelScan):
    """The content of ``scan.json``."""

    provenance: ScanProvenance
    warnings: tuple[str, ...]
