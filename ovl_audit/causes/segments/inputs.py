"""Lays the reference's columns beside the current ones, and puts both into the same bins."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ovl_audit.causes.segments.batch import BinnedBatch, class_binning, class_bins
from ovl_audit.causes.segments.binning import Binning, holds_numbers
from ovl_audit.causes.segments.conditions import NOT_KEPT
from ovl_audit.causes.segments.pricing import needs_repricing
from ovl_audit.causes.segments.properties import Properties
from ovl_audit.causes.segments.scored_reference import ScoredReference
from ovl_audit.causes.segments.search import BinnedRows
from ovl_audit.causes.segments.table import NamedColumn
from ovl_audit.causes.segments.totals import ValueTally
from ovl_audit.causes.segments.tuning import TUNING
from ovl_audit.data.names import find, is_code_name
from ovl_audit.performance.backtest import Backtest
from ovl_audit.performance.labels import code_labels, code_predictions
from ovl_audit.performance.metrics import METRICS
from ovl_audit.performance.task import Task
from ovl_audit.rows import Rows
from ovl_audit.settings import Settings
from ovl_audit.spaces import Array

#: A named column gets a line for each of this many values, or else for this many ranges.
MAX_VALUES = 30
_RANGES = 5
#: The search reads no more reference rows than this, which bounds what a window keeps.
_REFERENCE_ROWS = 10_000
#: Quantiles are taken from as many current rows as the reference has, and at least this many.
_QUANTILE_ROWS = 1_000


@dataclass(frozen=True)
class SegmentInputs:
    """The reference, and the current rows that were kept. They are binned only when it is needed.

    Attributes
    ----------
    rows
        How many rows the whole batch has.
    uniform, labelled
        Samples of all rows and of those with a label, from :meth:`Properties.lighten`.
    tallies
        The exact counts of the named columns' values, where they are few.
    """

    reference: ScoredReference
    settings: Settings
    properties: Properties
    rows: int
    uniform: Rows
    labelled: Rows
    tallies: dict[str, ValueTally]

    @cached_property
    def batch(self) -> BinnedBatch:
        """Both sides in bins."""
        task = self.reference.task
        current = self._current
        kept = Rows(positions=current.positions, weights=current.weights)
        if task:
            kept = replace(kept, predicted=code_predictions(task, current.require("predicted")))
        if task and (self.settings.segments or METRICS[task.headline].reads_scores):
            kept = replace(kept, probabilities=task.scores(current))
        named = tuple(self._named(name) for name in self.settings.segments)
        empty = np.empty((len(kept), 0), np.uint8)
        batch = BinnedBatch(task, self.rows, len(self.uniform), kept, (), empty, None, False, named)
        return self._with_search(batch, task) if task and len(self.reference.labelled) else batch

    def labels(self) -> Array:
        """Give each kept row's coded label, or NaN. If none is a class, all count as missing."""
        task = self.reference.task
        labelled = self.labelled
        labels = np.full(len(self._current), np.nan)
        if task and len(labelled):
            codes, _ = code_labels(task, self.reference.label_classes, labelled.require("labels"))
            positions = pd.Index(self._current.require("positions"))
            if not task.none_is_a_class(codes):
                labels[positions.get_indexer(pd.Index(labelled.require("positions")))] = codes
        return labels

    @cached_property
    def _current(self) -> Rows:
        """The uniform sample, then the labelled rows that it lacks, which are drawn after it."""
        if not len(self.labelled):
            return self.uniform
        others = ~np.isin(self.labelled.require("positions"), self.uniform.require("positions"))
        if not others.any():
            return self.uniform
        return Rows.concat([self.uniform, self.labelled.take(others)])

    def _named(self, name: str) -> NamedColumn:
        reference = self.reference
        before, after = self._named_values(name)
        sampled = len(self.uniform)
        binning = self._table_binning(name, before, after[:sampled])
        bins = binning.missing + 1
        codes = binning.code(after)
        rows = _scaled(codes[:sampled], bins, self.rows)
        if tally := self.tallies.get(name):
            counted = binning.code(self.properties.typed(name, tally.values))
            rows = np.bincount(counted, tally.counts, bins).astype(int)
        reference_rows = None
        backtests: list[dict[str, Backtest]] = [{} for _ in range(bins)]
        if before is not None:
            old = binning.code(before)
            reference_rows = _scaled(old, bins, reference.rows)
            backtests = reference.backtests(name, old, bins)
        return NamedColumn(self._shown(binning), codes, rows, reference_rows, tuple(backtests))

    def _named_values(self, name: str) -> tuple[Array | None, Array]:
        """Give a named column in the first rows of the reference's sample, and in the kept rows."""
        before = self.reference.column(name)
        after = self.properties.typed(name, self._current.extra[name])
        return None if before is None else self.properties.typed(name, before), after

    def _table_binning(self, name: str, before: Array | None, after: Array) -> Binning:
        """Give each value a bin if they are few. Else take ranges, or the most common values."""
        samples = [after] if before is None else [before, after]
        each = Binning.of_categories(name, samples, MAX_VALUES + 1)
        if before is None and after.dtype == object:
            # With no reference to give it a type, the column was read as text.
            numbers = pd.to_numeric(pd.Series(after), errors="coerce").to_numpy(float)
            samples = [numbers] if np.array_equal(np.isnan(numbers), pd.isna(after)) else samples
        is_ordered = self._is_ordered(name, samples)
        if len(each.values) <= MAX_VALUES:
            in_order = sorted(each.values, key=lambda v: float(str(v)) if is_ordered else 0)
            return replace(each, values=tuple(in_order))
        if not is_ordered:
            return Binning.of_categories(name, samples, MAX_VALUES)
        # By the reference alone, so that every window has the same ranges.
        source = samples[-1] if pd.isna(samples[0]).all() else samples[0]
        ranges = Binning.of_numbers(name, source, _RANGES, piles=False)
        return replace(ranges, values=(None,) * len(ranges.values))

    def _with_search(self, batch: BinnedBatch, task: Task) -> BinnedBatch:
        """Add the columns that are searched: the model's, the named ones, and perhaps the class."""
        before = dict(self.reference.searched)
        after = self.properties.read(self._current)
        for name in self.settings.segments:
            old, new = self._named_values(name)
            if old is not None:
                known_as = find(name, before) or name
                before[known_as] = old
                after[known_as] = new
        by_class = bool(task.classes and self.properties.summarised)
        # The class is known for every labelled row, but a column only for the first ones.
        past = self.reference.labelled
        if not by_class:
            past = self.reference.first(max(map(len, before.values()), default=0))
        past = past.take(slice(_REFERENCE_ROWS))
        places = past.require("positions")
        old_codes = np.full((len(past), len(before) + by_class), NOT_KEPT, np.uint8)
        new_codes = np.zeros((len(batch.kept), len(before) + by_class), np.uint8)
        binnings = []
        for column, (name, old) in enumerate(before.items()):
            binning = self._search_binning(name, [old, after[name][: batch.sampled]])
            known = places[places < len(old)]
            old_codes[: len(known), column] = binning.code(old[known])
            new_codes[:, column] = binning.code(after[name])
            binnings.append(self._shown(binning))
        if by_class:
            binnings.append(class_binning(task))
            old_codes[:, -1] = class_bins(past.require("labels"), binnings[-1])
        windows = None if past.window is None else past.window.astype(np.int32)
        reference = BinnedRows(old_codes, task.losses(past), windows)
        if needs_repricing(task, past):
            batch = replace(batch, past=past)
        return replace(
            batch, binnings=tuple(binnings), codes=new_codes, reference=reference, by_class=by_class
        )

    def _search_binning(self, name: str, samples: list[Array]) -> Binning:
        """Look at both sides, so that values which the reference never had get bins too."""
        if not self._is_ordered(name, samples):
            return Binning.of_categories(name, samples, TUNING.values)
        rows = max(len(samples[0]), _QUANTILE_ROWS)
        return Binning.of_numbers(name, np.concatenate([s[:rows] for s in samples]), TUNING.ranges)

    def _is_ordered(self, name: str, samples: list[Array]) -> bool:
        types = self.settings.column_types
        declared = types.get(find(name, types) or name)
        is_code = name in self.settings.segments and is_code_name(name) and declared != "number"
        return declared != "category" and not is_code and holds_numbers(samples)

    def _shown(self, binning: Binning) -> Binning:
        return binning if self.settings.include_data else binning.withheld()


def _scaled(codes: Array, bins: int, rows: int) -> Array:
    """Estimate from a uniform sample how many of all the rows each bin has."""
    counts = np.bincount(codes, minlength=bins)
    return np.asarray(np.rint(counts * max(rows / len(codes), 1)), int)
