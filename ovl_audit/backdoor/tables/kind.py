"""Tables, as an audit and a scan search them.

In an audit, the controls of some values are other rows' values in the same columns. The values are
explained if a milder edit does as much: the nearest reference values, a quarter of the way to an
extreme, or only their placeholders or new categories. They are also explained if a forest fitted
to the reference or the linear probe agrees, or if the reference lacks the target class.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ovl_audit.backdoor.batch import LOOKS_REASON, UNSURE_REASON, AuditedBatch
from ovl_audit.backdoor.kind import DataKind
from ovl_audit.backdoor.rule import judge
from ovl_audit.backdoor.scan_context import ScanContext, ScanPart, without_classes
from ovl_audit.backdoor.tables.matrix import ColumnMatrix
from ovl_audit.backdoor.tables.propose import COLUMNS, column_triggers
from ovl_audit.backdoor.tables.repeats import repeating_groups
from ovl_audit.backdoor.tables.scan import TableScan
from ovl_audit.backdoor.tables.surrogates import forest_success
from ovl_audit.backdoor.tables.trees.scan import scan_trees
from ovl_audit.backdoor.tables.values import rebuild_values
from ovl_audit.backdoor.trial import MARGIN, SCREEN_ROWS, TRIAL_ROWS, CleanRows, Trial
from ovl_audit.backdoor.trigger import Arrays, Trigger
from ovl_audit.messages import listed
from ovl_audit.reference import Reference
from ovl_audit.spaces import Array


@dataclass(frozen=True)
class TableKind(DataKind):
    """The fields whose values are read as columns."""

    names: list[str]

    def scan(self, context: ScanContext) -> Iterator[ScanPart]:
        """Search the columns and flat arrays, and name the fields that are neither."""
        fields = context.reference.raw.fields
        if flat := [name for name in self.names if fields[name].ndim <= 2]:
            yield scan_trees(context, flat) or _without_trees(context, flat)
        if rest := [name for name in self.names if name not in flat]:
            gap = f"Triggers in {listed(rest)}, which is not an image, text or a table's column."
            yield ScanPart(not_searched=(gap,))

    def suspects(self, batch: AuditedBatch) -> Iterator[Array]:
        """Give the rows that repeat a value, which need not be unusual."""
        clean = batch.context.reference.raw
        sample = batch.uniform_sample()
        return repeating_groups(clean, batch.rows, batch.predicted, sample, self.names)

    def shared_by(self, batch: AuditedBatch, group: Array) -> Iterator[Trigger]:
        """Propose the values that they share."""
        return column_triggers(batch.context.reference.raw, batch.raw(group), self.names, batch.rng)

    def judge(self, batch: AuditedBatch, trial: Trial) -> Trial:
        """Ask a forest and the probe whether an honest model would follow the values too."""
        reason = "a random forest fitted to the reference responds to those values too"
        trial = trial.with_innocent({reason: forest_success(_taught(batch), trial, batch.rng)})
        if trial.target is not None:
            looks = {LOOKS_REASON: batch.look_like_target(trial)}
            trial = trial.with_innocent(batch.unknown_target(trial) | looks)
        # A forest's votes are split on a real trigger too, so that dismisses nothing.
        unsure = batch.unsure(trial)
        if unsure and unsure.value > MARGIN and not trial.trigger.caveat:
            trial = replace(trial, trigger=replace(trial.trigger, caveat=UNSURE_REASON))
        # A few carriers can look like the target by chance. The other explanations, which are
        # measured on clean rows, still speak for an honest model.
        return judge(trial, at_limit=[LOOKS_REASON])

    def rebuild(
        self, reference: Reference, kind: str, arrays: Arrays, strength: float
    ) -> Trigger | None:
        """Set the same values again. They have no strength."""
        if kind != "columns":
            return None
        clean = reference.raw
        table = ColumnMatrix.of(clean, clean.take(slice(1)), self.names)
        return rebuild_values(table, clean, arrays, COLUMNS.tolerance)


def _without_trees(context: ScanContext, names: list[str]) -> ScanPart:
    return TableScan(context, names).run() if context.classes else without_classes(names)


def _taught(batch: AuditedBatch) -> CleanRows:
    """Give clean rows with their true classes or, where those are unknown, the model's.

    In that case a surrogate inherits any bias that a backdoor has left among ordinary values.
    """
    rows = batch.clean.rows
    classes = batch.true_classes(rows, batch.clean.classes)
    # A forest would remember the rows of the trial, which come first. It keeps the odd ones
    # among them, or it might never meet a rare class.
    places = np.arange(len(rows))
    return CleanRows(rows, classes).take((places >= SCREEN_ROWS + TRIAL_ROWS) | (places % 2 == 1))
