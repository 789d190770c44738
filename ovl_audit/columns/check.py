"""The columns check: what each column was taken to be, and why."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from ovl_audit.check import Check, Context, Outcome
from ovl_audit.data.decisions import PLAIN_NUMBERS
from ovl_audit.data.names import find
from ovl_audit.errors import InputError
from ovl_audit.findings import ColumnFinding
from ovl_audit.messages import Note, listed, quoted
from ovl_audit.reference import Reference
from ovl_audit.rows import Rows
from ovl_audit.sampling import sampling_key
from ovl_audit.spaces import Array
from ovl_audit.stored_keys import stored_as

#: In a wider table plain numbers are not listed, so that the findings stay small.
_MAX_PLAIN_COLUMNS = 200
#: Rows that tell whether a column still rises, or is still constant.
_SAMPLE_ROWS = 500
_IF_NO_FEATURE = "If one is not a feature, give it the type 'id' in the option column_types."


@dataclass(frozen=True)
class ColumnSample:
    """A uniform sample of a few current columns, the same however the rows arrived."""

    rows: Rows

    @classmethod
    def of(cls, rows: Rows) -> Self:
        """Draw it from rows that have their positions."""
        keys = sampling_key(rows.require("positions"), 0)
        return cls(rows.take(np.argsort(keys)[:_SAMPLE_ROWS]))

    def merge(self, other: Self) -> Self:
        """Sample the rows of both."""
        return self.of(Rows.concat([self.rows, other.rows])) if len(self.rows) else other


@stored_as("rising constant")
@dataclass(frozen=True)
class ColumnsCheck(Check[ColumnSample]):
    """Gives the section ``columns``.

    With a model, it covers the columns that are fed or asked for. ``rising`` has the last value of
    each compared column that never falls in the reference, and ``constant`` names those that hold
    one value in it.
    """

    name = "columns"
    totals_type = ColumnSample

    rising: dict[str, float] = field(default_factory=dict)
    constant: tuple[str, ...] = ()

    @classmethod
    def fit(cls, reference: Reference) -> Self:
        """Find columns that rise or are constant, and refuse a type for one that is absent."""
        pipeline = reference.pipeline
        settings = reference.settings
        names = {*pipeline.schema.all_names, *(c.name for c in pipeline.encoder.decisions)}
        names.update(filter(None, (settings.label, settings.window_column, settings.timestamp)))
        names.update(filter(None, (settings.id_column, *settings.carried_columns)))
        if absent := [name for name in settings.column_types if find(name, names) is None]:
            raise InputError(
                f"The option column_types names {listed(absent)}, but the reference has only "
                f"{listed(pipeline.schema.all_names)}."
            )
        is_chosen = reference.model is not None or settings.columns is not None
        # A format 1 baseline does not know where its rows stood.
        if is_chosen or reference.sample.positions is None:
            return cls()
        raw = reference.raw
        declared = {find(name, names) for name in settings.column_types}
        order = reference.sample.require("positions")[: len(raw)].argsort()
        ordered = {n: v[order] for n, v in raw.fields.items() if v.ndim == 1 and n not in declared}
        return cls(
            {name: float(v[-1]) for name, v in ordered.items() if _rises(v)},
            tuple(name for name, v in ordered.items() if _is_constant(v))[:_MAX_PLAIN_COLUMNS],
        )

    def count(self, reference: Reference, rows: Rows) -> ColumnSample:
        """Keep some values of the columns that rise or are constant."""
        wanted = [*self.rising, *self.constant]
        fields = {name: rows.fields[name] for name in wanted if name in rows.fields}
        return ColumnSample.of(Rows(fields, positions=rows.positions)) if fields else _NO_SAMPLE

    def conclude(
        self, context: Context, totals: ColumnSample
    ) -> Outcome[tuple[ColumnFinding, ...]]:
        """List the decisions, and say where the current data casts doubt on one."""
        decisions = context.reference.pipeline.encoder.decisions
        findings = tuple(
            ColumnFinding(
                c.name, c.type, c.compared, c.reason, bool(c.parser and c.parser.kind != "text")
            )
            for c in decisions
            if len(decisions) <= _MAX_PLAIN_COLUMNS or (c.type, c.reason) != PLAIN_NUMBERS
        )
        current = totals.rows
        notes = [*self._counter_notes(current), *self._stamp_notes(context.reference.raw, current)]
        return Outcome(findings, notes=notes)

    def _stamp_notes(self, reference: Rows, current: Rows) -> list[Note]:
        """Only warn: a setting or a currency that changed looks just the same."""
        return [
            Note(
                "possible_stamp",
                "Columns were compared, but hold one value in the reference and another in the "
                "current data, as batch numbers and load stamps do",
                (quoted(name),),
                advice=_IF_NO_FEATURE,
            )
            for name in self.constant
            if _is_constant(now := current.fields[name]) and now[0] != reference.fields[name][0]
        ]

    def _counter_notes(self, current: Rows) -> list[Note]:
        """Only warn: a real feature that the rows are sorted by looks just the same."""
        if not self.rising:
            return []
        ordered = current.take(current.require("positions").argsort()).fields
        return [
            Note(
                "possible_counter",
                "Columns were compared, but rise through the reference and on through the current "
                "data, as counters and clocks do",
                (quoted(name),),
                advice=_IF_NO_FEATURE,
            )
            for name, last in self.rising.items()
            if _rises(ordered[name]) and ordered[name][0] >= last
        ]


_NO_SAMPLE = ColumnSample(Rows())


def _rises(values: Array) -> bool:
    if values.dtype.kind not in "iuf":
        return False
    return bool(values[0] < values[-1] and np.all(values[1:] >= values[:-1]))


def _is_constant(values: Array) -> bool:
    return len(values) > 1 and not pd.isna(values).any() and bool(np.all(values == values[0]))
