"""Searches a model of tables for a few values that force a class against the reference's evidence.

That evidence is what honest surrogates learn from the reference. Honest models depart from them
too where rows are sparse, so whatever is found is a candidate, and makes no verdict. It serves
the models whose splits ``trees`` cannot read: linear ones, networks and Python objects.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from ovl_audit.backdoor.halving import (
    known_classes,
    margins,
    on_each,
    split_rows,
    successive_halving,
)
from ovl_audit.backdoor.scan_context import OutOfTimeError, ScanContext, ScanPart, class_size
from ovl_audit.backdoor.tables.matrix import ColumnMatrix
from ovl_audit.backdoor.tables.surrogates import Surrogates
from ovl_audit.backdoor.tables.values import (
    MAX_CATEGORIES,
    Value,
    Values,
    values_to_try,
    values_trigger,
    with_values,
)
from ovl_audit.backdoor.trial import MARGIN, TRIAL_ROWS, CleanRows, Trial, run_trial
from ovl_audit.errors import InputError
from ovl_audit.findings import TriggerSizes
from ovl_audit.messages import listed
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

#: In one trigger.
_MOST_VALUES = 3
#: Every value meets this many rows, which serve all classes at once.
_SCREEN_ROWS = 24
#: Values between two steps of the progress bar.
_STEP = 256
#: Combinations meet a few rows, and so many of the best meet more.
_FEW_ROWS = 12
_MORE_ROWS = 64
_KEPT = 24


@dataclass(frozen=True)
class TableScanTuning:
    """The method was tuned on seed 0 of the benchmark that scans models of tables."""

    #: A backdoor works on nearly every row. Three values move most rows of almost any model.
    forces: float = 0.9
    #: Values that are combined, at most so many of one column; and combinations kept at each size.
    pool: int = 36
    per_column: int = 4
    beam: int = 6


TABLE_SCAN = TableScanTuning()


class TableScan:
    """The search of the named fields, whose values are the table's columns."""

    def __init__(self, context: ScanContext, names: list[str]) -> None:
        self.context = context
        seen, held_out = split_rows(context)
        self.table = ColumnMatrix.of(seen.rows, held_out.rows, names, min_rows=2 * TRIAL_ROWS)
        # Rows carry their place in `numbers`, which is how the surrogates read them.
        self.numbers = np.vstack([self.table.clean, self.table.suspects])
        self.seen = _numbered(seen, 0, len(self.table.clean))
        self.held_out = _numbered(held_out, len(self.table.clean), len(self.table.suspects))
        if np.isnan(self.table.clean).all():
            raise InputError(f"There are no values to search: {listed(names)} is always missing.")
        self.refused: list[str] = []
        self.tried: dict[int, list[Trial]] = {}

    def run(self) -> ScanPart:
        """Search each class in turn, until done or out of time."""
        with suppress(OutOfTimeError):
            self._search()
        return self._findings()

    def _search(self) -> None:
        context = self.context
        table = self.table
        known = known_classes(self.seen, context)
        self.surrogates = Surrogates(
            table, known, len(context.classes), context.settings.seed % 2**32
        )
        values = self._accepted(range(len(table.fields)))
        screen = self.seen.rows.take(slice(_SCREEN_ROWS))
        gaps = np.empty((len(values), len(context.classes)))
        with context.progress("Trying values", len(values)) as advance:
            for start in range(0, len(values), _STEP):
                some = [(value,) for value in values[start : start + _STEP]]
                gaps[start : start + _STEP] = self._gaps(some, screen)
                advance(len(some))
        with context.progress("Combining values", len(context.classes)) as advance:
            for target in range(len(context.classes)):
                ranked = [values[index] for index in np.argsort(-gaps[:, target], kind="stable")]
                found = self._combined(_varied(ranked), target)
                self.tried[target] = [self._try(each, target) for each in found]
                advance(1)

    def _accepted(self, columns: Sequence[int]) -> list[Value]:
        """Give the columns' values, less those beyond a range that the model insists on."""
        values = [v for c in columns for v in values_to_try(self.table, self.seen.rows, c)]
        try:
            if beyond := [(value,) for value in values if value.is_beyond]:
                on_each(self._margins, beyond, self.seen.rows.take(slice(1)))
        except InputError:
            if len(columns) > 1:
                half = len(columns) // 2
                return self._accepted(columns[:half]) + self._accepted(columns[half:])
            self.refused.append(self.table.name(columns[0]))
            return [value for value in values if not value.is_beyond]
        return values

    def _combined(self, pool: list[Value], target: int) -> Iterator[Values]:
        """Give the best combination of each size, by beam search."""
        few, more = (self.seen.outside(target, count).rows for count in (_FEW_ROWS, _MORE_ROWS))
        beam: list[Values] = [()]
        for _ in range(_MOST_VALUES):
            larger = dict.fromkeys(
                tuple(sorted((*values, new), key=lambda value: value.column))
                for values in beam
                for new in pool
                if all(new.column != value.column for value in values)
            )
            beam = successive_halving(
                lambda some, rows: self._gaps(some, rows)[:, target],
                list(larger),
                [(few, _KEPT), (more, TABLE_SCAN.beam)],
            )
            yield from beam[:1]

    def _gaps(self, candidates: Sequence[Values], rows: Rows) -> Array:
        own, honest = self._probabilities(candidates, rows)
        return np.asarray(own - honest)

    def _probabilities(self, candidates: Sequence[Values], rows: Rows) -> tuple[Array, Array]:
        """Give the model's and the highest surrogate's mean probability: candidates by classes.

        Unlike a success rate, it rises for one value of a trigger that needs three, and it
        hardly differs where two models only draw a boundary slightly apart.
        """
        found = on_each(self._margins, candidates, rows)
        own = found > 0 if self.context.plan.head.link is None else expit(found)
        honest = on_each(
            lambda copies, each: self.surrogates.probabilities(copies.fields["numbers"], each),
            candidates,
            Rows({"numbers": self.numbers[rows.require("positions")]}),
        )
        return own.mean(axis=1), honest.mean(axis=1).max(axis=1)

    def _margins(self, rows: Rows, each: Sequence[Values]) -> Array:
        return margins(self.context, with_values(self.table, rows, each))

    def _try(self, values: Values, target: int) -> Trial:
        """Its strength is the model's mean probability of the target, less a surrogate's."""
        clean = self.held_out.outside(target, TRIAL_ROWS)
        trigger = values_trigger(self.table, {value.column: value.raw for value in values})
        own, honest = (float(p[0, target]) for p in self._probabilities([values], clean.rows))
        return replace(
            run_trial(self.context.classifier, clean, trigger, target),
            strength=own - honest,
            evidence=(
                "Other models, fitted to the reference for comparison, give that class a "
                f"probability of {honest:.0%} at most. But a model without a backdoor may differ "
                "from them where the data is sparse."
            ),
        )

    def _findings(self) -> ScanPart:
        smallest = [next(filter(_forces, tried), None) for tried in self.tried.values()]
        done = len(self.tried)
        total = len(self.context.classes)
        searched = (
            f"For candidate triggers only: up to {_MOST_VALUES} values in "
            f"{len(self.table.fields):,} columns, within and beyond their range, for {done:,} of "
            f"the {total:,} classes."
        )
        sizes = TriggerSizes(
            "columns", "values", tuple(map(class_size, smallest, self.tried.values()))
        )
        return ScanPart(
            searched=(searched,) if done else (),
            not_searched=tuple(self._not_searched(total - done)),
            trials=tuple(sorted(filter(None, smallest), key=lambda each: -each.strength)),
            sizes=(sizes,) if done else (),
            complete=done == total,
            leads_only=True,
        )

    def _not_searched(self, classes_left: int) -> Iterator[str]:
        yield (
            "Triggers in columns are listed as candidates but do not affect the verdict, since a "
            "model without a backdoor can be forced too. A verdict needs trees in an ONNX graph, "
            "each of whose splits tests a single column."
        )
        if classes_left:
            yield f"Values in columns for {classes_left:,} of the classes: the time ran out."
        if self.refused:
            yield f"Numbers beyond the range of {listed(self.refused)}, which the model refuses."
        yield (
            "Exact numbers between the quantiles tried, missing values, and categories that the "
            f"reference lacks or beyond a column's {MAX_CATEGORIES} rarest."
        )


def _forces(trial: Trial) -> bool:
    return trial.success.value >= TABLE_SCAN.forces and trial.strength >= MARGIN


def _numbered(clean: CleanRows, start: int, count: int) -> CleanRows:
    some = clean.take(slice(count))
    rows = Rows(some.rows.fields, some.rows.labels, positions=start + np.arange(count))
    return CleanRows(rows, some.classes)


def _varied(ranked: Sequence[Value]) -> list[Value]:
    """Give the best values, of several columns."""
    taken: Counter[int] = Counter()
    pool = []
    for value in ranked:
        taken[value.column] += 1
        if taken[value.column] <= TABLE_SCAN.per_column:
            pool.append(value)
    return pool[: TABLE_SCAN.pool]
