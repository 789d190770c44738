"""The segments check: in which rows did performance fall, and how is it in the named segments?"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ovl_audit.causes.segments.inputs import MAX_VALUES, SegmentInputs
from ovl_audit.causes.segments.properties import MAX_COLUMNS, Properties
from ovl_audit.causes.segments.scored_reference import ScoredReference
from ovl_audit.causes.segments.totals import RowSample, SegmentTotals, ValueTally
from ovl_audit.check import Check, Context, Outcome
from ovl_audit.findings import PerformanceSection, Segment
from ovl_audit.messages import Note, quoted
from ovl_audit.performance.metrics import METRICS
from ovl_audit.reference import Reference
from ovl_audit.rows import Rows
from ovl_audit.sampling import current_seed, feature_capacity, raw_capacity
from ovl_audit.stored_keys import stored_as

#: Class scores are kept only for ROC AUC, which is not measured with more classes.
_MAX_SCORES = 50


@stored_as("properties capacity is_light")
@dataclass(frozen=True)
class SegmentsCheck(Check[SegmentTotals]):
    """Gives the section ``segments``, and the segments in which labels show a fall as causes.

    Its state is a :class:`SegmentInputs`, whose ``batch`` takes late labels.

    Attributes
    ----------
    capacity
        How many rows the audit's own sample holds.
    is_light
        Whether that sample has the rows' raw values, as it has for most tables and text.
    """

    name = "segments"
    totals_type = SegmentTotals

    properties: Properties
    capacity: int
    is_light: bool

    @classmethod
    def fit(cls, reference: Reference) -> Self:
        """Decide which columns and properties segments are made of."""
        raw = reference.raw
        capacity = feature_capacity(reference.pipeline.spaces, most=reference.settings.sample_rows)
        is_flat = all(values.ndim <= 2 for values in raw.fields.values())
        is_light = is_flat and raw_capacity(raw, most=capacity) == capacity
        return cls(Properties.of(reference), capacity, is_light)

    def count(self, reference: Reference, rows: Rows) -> SegmentTotals:
        """Sample the batch's columns, and count the values of the named ones."""
        empty = RowSample(self.capacity, current_seed(reference.settings.seed))
        labelled = uniform = empty
        has_labels = rows.labels is not None and rows.labels.ndim == 1
        if rows.predicted is not None and (has_labels or not self.is_light):
            light = self._light(rows, reference.settings.metric)
            if not self.is_light:
                uniform = empty.with_rows(light)
            if has_labels:
                light = replace(light, labels=rows.labels)
                known = pd.notna(rows.require("labels"))
                labelled = empty.with_rows(light if known.all() else light.take(known))
        tallies = {name: ValueTally.of(values) for name, values in rows.extra.items()}
        return SegmentTotals(labelled, uniform, {n: tally for n, tally in tallies.items() if tally})

    def conclude(self, context: Context, totals: SegmentTotals) -> Outcome[tuple[Segment, ...]]:
        """Search if there are labels, and measure the named segments."""
        current = context.current
        uniform = totals.uniform.collect()
        if not len(uniform):
            uniform = self._light(current.sample, context.settings.metric)
        if ScoredReference not in context.cache:
            context.cache[ScoredReference] = ScoredReference.of(context.reference, self.properties)
        inputs = SegmentInputs(
            context.cache[ScoredReference],
            context.settings,
            self.properties,
            current.rows,
            uniform,
            totals.labelled.collect(),
            totals.tallies,
        )
        if not len(inputs.labelled) and not context.settings.segments:
            return Outcome((), state=inputs)
        labels = inputs.labels()
        performance = context.section(PerformanceSection).performance
        if performance and performance.label_selection:
            # Labels that cannot measure the whole would show a false degradation in its parts.
            labels = np.full(len(labels), np.nan)
        causes, segments = inputs.batch.judge(labels)
        notes = list(self._notes(inputs, segments))
        return Outcome(segments, notes=notes, state=inputs, causes=causes)

    def _light(self, rows: Rows, metric: str | None) -> Rows:
        """Keep what segments need of scored rows. Without a model that is the named columns."""
        scores = rows.probabilities
        is_read = rows.extra or (metric is not None and METRICS[metric].reads_scores)
        needs_scores = is_read and scores is not None and scores.shape[1] <= _MAX_SCORES
        return Rows(
            {} if rows.predicted is None else self.properties.lighten(rows).fields,
            positions=rows.positions,
            predicted=rows.predicted,
            probabilities=scores if needs_scores else None,
            extra=rows.extra,
            weights=rows.weights,
        )

    def _notes(self, inputs: SegmentInputs, segments: tuple[Segment, ...]) -> Iterator[Note]:
        batch = inputs.batch
        if self.properties.left_out and len(inputs.labelled):
            text = f"Only the model's first {MAX_COLUMNS} columns were searched for segments"
            yield Note("segments_wide", text, severity="info")
        if segments and not any(segment.labelled for segment in segments):
            text = "No labels are available, so the performance of the segments is unknown"
            yield Note("segments_unlabelled", text, severity="info")
        for column in batch.named:
            binning = column.binning
            subject = (quoted(binning.column),)
            if column.reference_rows is None:
                text = "The baseline was fitted without these segments, so they have no reference"
                advice = "Give the option segments when fitting it."
                yield Note("segments_not_fitted", text, subject, advice=advice)
            if column.is_grouped:
                text = f"The {MAX_VALUES} most common values are listed, and the rest are grouped"
                yield Note("segments_grouped", text, subject, severity="info")
            if binning.column not in inputs.tallies and batch.sampled < batch.rows:
                text = "The number of rows in each segment is estimated from the sample"
                yield Note("segments_sampled", text, subject, severity="info")
