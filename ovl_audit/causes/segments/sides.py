"""Lays the reference's columns beside the current ones, and puts both into the same bins."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ovl_audit.causes.segments.batch import BinnedBatch, class_binning, class_bins
from ovl_audit.causes.segments.binning import Binning, holds_numbers
from ovl_audit.causes.segments.conditions import NOT_KEPT
from ovl_audit.causes.segments.properties import Properties
from ovl_audit.causes.segments.search import BinnedRows
from ovl_audit.causes.segments.table import NamedColumn, backtest_bins
from ovl_audit.causes.segments.totals import ValueTally
from ovl_audit.causes.segments.tuning import TUNING
from ovl_audit.data.columns import text_as_numbers
from ovl_audit.data.names import find, is_code_name
from ovl_audit.performance.backtest import Backtest
from ovl_audit.performance.check import _stretches, _with_scored_classes
from ovl_audit.performance.labels import code_labels, code_predictions, coded
from ovl_audit.performance.task import Task
from ovl_audit.reference import Reference
from ovl_audit.rows import Rows
from ovl_audit.settings import Settings
from ovl_audit.spaces import Array

#: A named column gets a line for each of this many values, or else for this many ranges.
MAX_VALUES = 30
_RANGES = 5
#: The search reads no more reference rows than this, which bounds what a window keeps.
_REFERENCE_ROWS = 10_000


@dataclass(frozen=True)
class Sides:
    """The reference, and the current rows that were kept. Nothing is worked out until it is asked.

    Attributes
    ----------
    rows
        How many rows the whole batch has.
    uniform, labelled
        Samples of all rows and of those with a label, from :meth:`Properties.lighten`.
    tallies
        The exact counts of the named columns' values, where they are few.
    """

    reference: Reference
    settings: Settings
    properties: Properties
    rows: int
    uniform: Rows
    labelled: Rows
    tallies: dict[str, ValueTally]

    @cached_property
    def batch(self) -> BinnedBatch:
        """Both sides in bins."""
        task = self._task
        current = self._current
        kept = Rows(positions=current.positions)
        if task:
            kept = replace(kept, predicted=code_predictions(task, current.require("predicted")))
        if task and self.settings.segments:
            kept = replace(kept, probabilities=task.scores(current))
        named = tuple(self._named(name) for name in self.settings.segments)
        empty = np.empty((len(kept), 0), np.uint8)
        batch = BinnedBatch(task, self.rows, len(self.uniform), kept, (), empty, None, False, named)
        return self._with_search(batch) if len(self._past) else batch

    def labels(self) -> Array:
        """Give each kept row's coded label, or NaN. If none is a class, all count as missing."""
        labels = np.full(len(self._current), np.nan)
        if self._task and len(self.labelled):
            label_classes = self.reference.label_classes
            codes, _ = code_labels(self._task, label_classes, self.labelled.require("labels"))
            positions = pd.Index(self._current.require("positions"))
            if not self._task.none_is_a_class(codes):
                labels[positions.get_indexer(pd.Index(self.labelled.require("positions")))] = codes
        return labels

    @cached_property
    def _current(self) -> Rows:
        """The uniform sample, then the labelled rows that it lacks, which are drawn after it."""
        if not len(self.labelled):
            return self.uniform
        others = ~np.isin(self.labelled.require("positions"), self.uniform.require("positions"))
        if not others.any():
            return self.uniform
        more = self.labelled.take(others)
        return Rows.concat([self.uniform, replace(more, extra=self._only_named(more))])

    def _only_named(self, rows: Rows) -> dict[str, Array]:
        return {name: rows.extra[name] for name in self.uniform.extra}

    @cached_property
    def _task(self) -> Task | None:
        if self.reference.sample.predicted is None:
            return None
        task = Task(tuple(dict.fromkeys(self.reference.label_classes.values())))
        sample = self.reference.sample
        true = sample.labels if sample.labels is not None else sample.require("predicted")
        codes, _ = code_labels(task, self.reference.label_classes, true)
        return (
            _with_scored_classes(task, codes[~np.isnan(codes)].astype(int))
            if task.classes
            else task
        )

    @cached_property
    def _past(self) -> Rows:
        """The labelled reference rows, coded. Their positions are their places in the sample."""
        sample = self.reference.sample
        if self._task is None or sample.labels is None or sample.labels.ndim != 1:
            return Rows()
        rows = Rows(
            labels=sample.labels,
            positions=np.arange(len(sample)),
            window=_stretches(sample) if self.reference.in_time_order else None,
            predicted=sample.predicted,
            probabilities=self._task.scores(sample),
        )
        return coded(self._task, self.reference.label_classes, rows)[0]

    def _named_values(self, name: str) -> tuple[Array | None, Array]:
        """Give a named column in the first rows of the reference's sample, and in the kept rows."""
        raw = self.reference.raw.fields
        extra = self.reference.sample.extra
        field = find(name, self.properties.columns) or name
        before = None
        if fitted := find(name, extra):
            before = extra[fitted]
        elif (fed := find(name, raw)) and raw[fed][:1].size == 1:
            before = raw[fed].ravel()
        typed = self.properties.typed
        after = typed(field, self._current.extra[name])
        return None if before is None else typed(field, before), after

    def _is_ordered(self, name: str, samples: list[Array]) -> bool:
        types = self.settings.column_types
        declared = types.get(find(name, types) or name)
        is_code = name in self.settings.segments and is_code_name(name) and declared != "number"
        return declared != "category" and not is_code and holds_numbers(samples)

    def _named(self, name: str) -> NamedColumn:
        before, after = self._named_values(name)
        sampled = len(self.uniform)
        samples = [after[:sampled]] if before is None else [before, after[:sampled]]
        binning = Binning.of_categories(name, samples, MAX_VALUES + 1)
        if before is None and after.dtype == object and len(binning.values) > MAX_VALUES:
            # With no reference to give it a type, the column was read as text.
            numbers = text_as_numbers(samples[0])
            samples = samples if numbers is None else [numbers]
        if self._is_ordered(name, samples):
            if len(binning.values) > MAX_VALUES:
                # By the reference alone, so that every window has the same ranges.
                source = samples[-1] if pd.isna(samples[0]).all() else samples[0]
                binning = Binning.of_numbers(name, source, _RANGES, piles=False)
                binning = replace(binning, values=(None,) * len(binning.values))
            else:
                in_order = sorted(binning.values, key=lambda value: float(str(value)))
                binning = replace(binning, values=tuple(in_order))
        elif len(binning.values) > MAX_VALUES:
            binning = Binning.of_categories(name, samples, MAX_VALUES)
        bins = binning.missing + 1
        codes = binning.code(after)
        rows = _scaled(codes[:sampled], bins, self.rows)
        if tally := self.tallies.get(name):
            values = self.properties.typed(
                find(name, self.properties.columns) or name, tally.values
            )
            rows = np.bincount(binning.code(values), tally.counts, bins).astype(int)
        reference_rows = None
        backtests: list[dict[str, Backtest]] = [{} for _ in range(bins)]
        if before is not None:
            old = binning.code(before)
            reference_rows = _scaled(old, bins, self.reference.origin.rows)
            if self._task and len(self._past):
                past = self._past.take(self._past.require("positions") < len(old))
                backtests = backtest_bins(self._task, past, old[past.require("positions")], bins)
        return NamedColumn(self._shown(binning), codes, rows, reference_rows, tuple(backtests))

    def _with_search(self, batch: BinnedBatch) -> BinnedBatch:
        """Add the columns that are searched: the model's, the named ones, and perhaps the class."""
        task = self._task
        assert task is not None
        properties = self.properties
        before = properties.read(properties.lighten(self.reference.raw))
        after = properties.read(self._current)
        for name in self.settings.segments:
            old, new = self._named_values(name)
            if old is not None:
                known_as = find(name, before) or name
                before[known_as] = old
                after[known_as] = new
        by_class = bool(task.classes and properties.summarised)
        # Past the raw rows, only the class and the named columns are known.
        deepest = (
            len(self.reference.sample) if by_class else max(map(len, before.values()), default=0)
        )
        past = self._past.take(self._past.require("positions") < deepest)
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
        return replace(
            batch, binnings=tuple(binnings), codes=new_codes, reference=reference, by_class=by_class
        )

    def _search_binning(self, name: str, samples: list[Array]) -> Binning:
        """Look at both sides, so that values which the reference never had get bins too."""
        if not self._is_ordered(name, samples):
            return Binning.of_categories(name, samples, TUNING.values)
        rows = max(len(samples[0]), 1_000)
        return Binning.of_numbers(name, np.concatenate([s[:rows] for s in samples]), TUNING.ranges)

    def _shown(self, binning: Binning) -> Binning:
        return binning if self.settings.include_data else binning.withheld()


def _scaled(codes: Array, bins: int, rows: int) -> Array:
    """Estimate from a uniform sample how many of all the rows each bin has."""
    counts = np.bincount(codes, minlength=bins)
    return np.asarray(np.rint(counts * max(rows / len(codes), 1)), int)
