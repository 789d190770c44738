"""Text, as an audit and a scan search it."""

from collections.abc import Iterator
from dataclasses import dataclass

from ovl_audit.backdoor.batch import AuditedBatch
from ovl_audit.backdoor.kind import DataKind
from ovl_audit.backdoor.scan_context import ScanContext, ScanPart, without_classes
from ovl_audit.backdoor.text.field import TextField
from ovl_audit.backdoor.text.propose import text_triggers
from ovl_audit.backdoor.text.scan import TextScan
from ovl_audit.backdoor.trigger import Trigger


@dataclass(frozen=True)
class TextKind(DataKind):
    """The fields of text or token ids. Its triggers bring all their explanations with them."""

    fields: list[TextField]

    def scan(self, context: ScanContext) -> Iterator[ScanPart]:
        """Search each field."""
        if not context.classes:
            return iter([without_classes(field.name for field in self.fields)])
        return (TextScan(context, field).run() for field in self.fields)

    def propose(self, batch: AuditedBatch) -> Iterator[Trigger]:
        """Count phrases in a uniform sample, since one word does not make a row unusual."""
        if batch.context.runner:
            sample = batch.rows.take(batch.uniform_sample())
            yield from text_triggers(batch.context, self.fields, sample, batch.rng)
