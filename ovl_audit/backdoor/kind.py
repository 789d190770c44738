"""What an audit and a scan need to know about one kind of data."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ovl_audit.backdoor.batch import AuditedBatch
from ovl_audit.backdoor.rule import judge
from ovl_audit.backdoor.scan_context import ScanContext, ScanPart
from ovl_audit.backdoor.trial import Trial
from ovl_audit.backdoor.trigger import Arrays, Trigger
from ovl_audit.findings import TriggerFinding
from ovl_audit.reference import Reference
from ovl_audit.spaces import Array, Label


@dataclass(frozen=True)
class Suspicion:
    """Why a batch gets a backdoor verdict. It may rest on signs alone, and have no ``triggers``.

    ``shown`` is the trial of the first of them, which the report illustrates.
    """

    target_class: Label | None
    evidence: Sequence[str]
    triggers: Sequence[TriggerFinding] = ()
    shown: Trial | None = None


class DataKind(ABC):
    """Some of a model's fields. A subclass must scan, and overrides the audit's steps that it has.

    A group of suspects is an array of positions among the batch's kept rows.
    """

    @abstractmethod
    def scan(self, context: ScanContext) -> Iterable[ScanPart]:
        """Search the model itself, from clean rows alone."""

    def propose(self, batch: AuditedBatch) -> Iterable[Trigger]:
        """Propose triggers from the batch as a whole, the likeliest first."""
        return ()

    def suspects(self, batch: AuditedBatch) -> Iterable[Array]:
        """Give groups of rows to examine before the most unusual ones."""
        return ()

    def shared_by(self, batch: AuditedBatch, group: Array) -> Iterable[Trigger]:
        """Propose triggers from what a group of suspects has in common, the likeliest first."""
        return ()

    def judge(self, batch: AuditedBatch, trial: Trial) -> Trial:
        """Add the explanations that rest on a trigger's carriers, and apply the rule."""
        return judge(trial)

    def unrecovered(self, batch: AuditedBatch) -> Suspicion | None:
        """Look for signs of a trigger that could not be read off the rows."""
        return None

    def rebuild(
        self, reference: Reference, kind: str, arrays: Arrays, strength: float
    ) -> Trigger | None:
        """Make a trigger again from its arrays, or give None if it is not one of these fields."""
        return None
