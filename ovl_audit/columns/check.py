"""The columns check: what each column was taken to be, and why."""

from dataclasses import dataclass
from typing import Self

from ovl_audit.check import Check, Context, Outcome
from ovl_audit.data.decisions import PLAIN_NUMBERS, Type
from ovl_audit.data.names import find
from ovl_audit.errors import InputError
from ovl_audit.messages import listed
from ovl_audit.reference import Reference

#: In a wider table plain numbers are not listed, so that the findings stay small.
_MAX_PLAIN_COLUMNS = 200


@dataclass(frozen=True)
class ColumnFinding:
    """What a column was taken to be.

    ``compared`` says that it is in the input space, and ``parsed`` that its numbers, booleans or
    dates were held as text.
    """

    name: str
    type: Type
    compared: bool
    reason: str
    parsed: bool


@dataclass(frozen=True)
class ColumnsCheck(Check[None]):
    """Gives the section ``columns``. With a model, it covers those that are fed or asked for."""

    name = "columns"

    @classmethod
    def fit(cls, reference: Reference) -> Self:
        """Refuse a declared type for a column that does not exist, which would do nothing."""
        pipeline, settings = reference.pipeline, reference.settings
        names = {*pipeline.schema.all_names, *(c.name for c in pipeline.encoder.decisions)}
        names.update(filter(None, (settings.label, settings.window_column, settings.timestamp)))
        if absent := [name for name in settings.column_types if find(name, names) is None]:
            raise InputError(
                f"The option column_types names {listed(absent)}, but the reference has only "
                f"{listed(pipeline.schema.all_names)}."
            )
        return cls()

    def conclude(self, context: Context, totals: None) -> Outcome:
        """List the decisions."""
        decisions = context.reference.pipeline.encoder.decisions
        findings = tuple(
            ColumnFinding(
                c.name, c.type, c.compared, c.reason, bool(c.parser and c.parser.kind != "text")
            )
            for c in decisions
            if len(decisions) <= _MAX_PLAIN_COLUMNS or (c.type, c.reason) != PLAIN_NUMBERS
        )
        return Outcome({"columns": findings})
