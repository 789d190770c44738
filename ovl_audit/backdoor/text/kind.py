"""Text, as an audit and a scan search it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from ovl_audit.backdoor.batch import AuditedBatch
from ovl_audit.backdoor.kind import DataKind
from ovl_audit.backdoor.scan_context import ScanContext, ScanPart, without_classes
from ovl_audit.backdoor.text.field import TextField, Words, phrase_trigger, tokens_of
from ovl_audit.backdoor.text.phrase_search import PLACES
from ovl_audit.backdoor.text.propose import text_triggers
from ovl_audit.backdoor.text.scan import TextScan
from ovl_audit.backdoor.trigger import Arrays, Trigger
from ovl_audit.errors import InputError
from ovl_audit.messages import listed
from ovl_audit.reference import Reference
from ovl_audit.rows import Rows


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

    def rebuild(
        self, reference: Reference, kind: str, arrays: Arrays, strength: float
    ) -> Trigger | None:
        """Make a phrase again. A stronger one is repeated, and none is weaker than once."""
        # The two kinds of field write phrases in different types.
        field: Any = self.field_of(arrays) if kind == "words" else None
        if field is None:
            return None
        written = (
            str(arrays["phrase"][0]) if isinstance(field, Words) else arrays["phrase"].tolist()
        )
        units = field.split(written)
        places = arrays["places"].tolist() if "places" in arrays else PLACES
        tokens = tokens_of(reference)
        once = phrase_trigger(field, written, units, places, tokens.tokenizer if tokens else None)

        def apply(rows: Rows) -> Rows:
            for _ in range(math.ceil(strength)):
                rows = once.apply(rows)
            return rows

        return replace(once, apply=apply, remove=lambda rows: field.remove(rows, units))

    def field_of(self, arrays: Arrays) -> TextField | None:
        """Give the field that a phrase belongs in. Earlier releases did not keep its name."""
        is_text = arrays["phrase"].dtype.kind in "OU"
        fitting = [
            field
            for field in self.fields
            if isinstance(field, Words) == is_text and arrays.get("field", field.name) == field.name
        ]
        if len(fitting) > 1:
            names = listed([field.name for field in fitting])
            raise InputError(
                f"The result does not say which of {names} holds its trigger. Audit or scan again."
            )
        return next(iter(fitting), None)
