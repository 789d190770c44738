"""Learns a baseline from the reference, in one pass and bounded memory."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
import pandas as pd

from ovl_audit.auditing.labels import class_codes, match_labels
from ovl_audit.auditing.learned import Learned
from ovl_audit.auditing.observer import Pipeline, observe, only
from ovl_audit.auditing.progress import tracked
from ovl_audit.auditing.rows import LabelledRows, raw_capacity, sample_capacity
from ovl_audit.auditing.settings import Settings
from ovl_audit.auditing.truth import grade
from ovl_audit.data.schema import Schema
from ovl_audit.data.source import Source
from ovl_audit.detection.screen import Screen
from ovl_audit.drift.reference import DriftReference
from ovl_audit.encoding.encoder import Encoder
from ovl_audit.encoding.survey import Survey
from ovl_audit.errors import InputError
from ovl_audit.findings import DataOrigin, ModelOrigin
from ovl_audit.messages import merged
from ovl_audit.model.runner import Runner, broken_notes
from ovl_audit.model.source import Model
from ovl_audit.rows import Rows
from ovl_audit.sampling import RowSample, Shortlist, lottery
from ovl_audit.spaces import Array, Label

#: Raw rows are gathered up to this size to plan the model's run and the encoding.
_PILOT_BYTES = 128 << 20
_RAW_ROWS = 500
_FEWEST_ROWS = 10


def learn(model: Model | None, source: Source, settings: Settings) -> tuple[Learned, Runner | None]:
    """Read the reference and fit everything that does not depend on the current data."""
    batches = tracked(source, "Reading the reference", show=settings.progress)
    pilot, survey, batches = _gather_pilot(batches, settings)
    if pilot.seen < _FEWEST_ROWS:
        raise InputError(
            f"The reference ({source.name}) has {pilot.seen} rows, and an audit needs at least "
            f"{_FEWEST_ROWS}. A few hundred give far sharper results."
        )
    rows, positions = pilot.collect()
    pipeline = _plan_pipeline(model, rows, survey, settings)
    runner = model.runner(pipeline.plan, settings) if model and pipeline.plan else None

    sampler = _Sampler(pipeline, runner, rows, settings)
    sampler.add(rows, positions)
    seen = pilot.seen
    del pilot, rows
    for batch in batches:
        sampler.add(batch, np.arange(seen, seen + len(batch)))
        seen += len(batch)
    kept, raw = sampler.features.collect()[0], sampler.raw.collect()[0]

    sample, spaces = kept.observation, pipeline.spaces
    classes = codes = truth = None
    meaning: dict[str, Label] = {}
    notes = [*source.notes, *pipeline.encoder.notes]
    if pipeline.plan and runner:
        notes += [*pipeline.plan.notes, *runner.notes]
        notes += broken_notes("reference", int(sample.need("broken").sum()))
    if pipeline.plan and pipeline.is_classifier and sample.predicted is not None:
        classes = tuple(np.unique(sample.predicted).tolist())
        codes = class_codes(sample.predicted, classes)
        labels = () if kept.labels is None else pd.unique(kept.labels[pd.notna(kept.labels)])
        meaning, match_notes = match_labels(
            [*source.classes, *labels], pipeline.plan.classes or classes
        )
        truth, truth_notes = grade(sample, kept.labels, meaning)
        notes += [*match_notes, *truth_notes]
    screen = Screen.fit(spaces, sample.features, codes, seed=settings.seed)
    layers = tuple(space.name for space in spaces if space.kind == "hidden")
    learned = Learned(
        settings=settings,
        model=ModelOrigin(model.name, model.sha256, layers) if model else None,
        origin=DataOrigin(source.name, source.sha256, seen, len(sample)),
        pipeline=pipeline,
        sample=sample,
        raw=Rows(raw.fields, truth.labels[: len(raw)] if truth else None),
        classes=classes,
        meaning=meaning,
        truth=truth,
        screen=screen,
        drift=DriftReference.fit(spaces, sample.features, seed=settings.seed),
        notes=merged((*notes, *screen.notes)),
    )
    return learned, runner


def _gather_pilot(
    batches: Iterator[Rows], settings: Settings
) -> tuple[RowSample[Rows], Survey, Iterator[Rows]]:
    """Sample raw rows, and give the batches that are left.

    Tables are read to the end. Heavy rows are read until memory is spent, which is at the same
    row however they are batched.
    """
    pilot: RowSample[Rows] = RowSample(settings.sample_rows, seed=settings.seed)
    survey = Survey()
    for batch in batches:
        most = max(_FEWEST_ROWS, pilot.seen, _PILOT_BYTES * len(batch) // batch.nbytes)
        room = most - pilot.seen if most < settings.sample_rows else len(batch)
        head = batch.take(slice(room))
        survey.add(head)
        pilot.add(head)
        if room < len(batch):
            return pilot, survey, chain([batch.take(slice(room, None))], batches)
    return pilot, survey, batches


def _plan_pipeline(model: Model | None, rows: Rows, survey: Survey, settings: Settings) -> Pipeline:
    asked = None
    if settings.columns is not None:
        asked = Schema.of(rows, columns=settings.columns).names
    if model is None:
        encoder = Encoder.fit(survey, rows, columns=asked)
        return Pipeline(Schema.of(rows, columns=encoder.columns), None, encoder, None)
    plan = model.plan(rows, settings)
    schema = Schema.of(rows, columns=list(dict.fromkeys([*plan.columns, *(asked or ())])))
    compared = plan.arrange(schema.align(rows)) if asked is None else only(rows, asked)
    encoder = Encoder.fit(survey, compared, columns=list(compared.fields))
    return Pipeline(schema, plan, encoder, asked)


class _Sampler:
    """Runs the model on the rows that win a place in the sample, and on no others."""

    def __init__(
        self, pipeline: Pipeline, runner: Runner | None, pilot: Rows, settings: Settings
    ) -> None:
        self._pipeline, self._runner, self._seed = pipeline, runner, settings.seed
        kept = sample_capacity(pipeline.spaces, most=settings.sample_rows)
        self.features: Shortlist[LabelledRows] = Shortlist(kept)
        # The same keys, so these rows are the first of those above.
        self.raw: Shortlist[Rows] = Shortlist(raw_capacity(pilot, most=min(kept, _RAW_ROWS)))

    def add(self, batch: Rows, positions: Array) -> None:
        keys = lottery(positions, self._seed)
        chosen = self.features.admits(keys)
        if len(chosen) < len(batch):
            batch, keys, positions = batch.take(chosen), keys[chosen], positions[chosen]
        if len(chosen):
            seen = observe(self._pipeline, self._runner, batch)
            self.features.add(LabelledRows(seen.observation, batch.labels), keys, positions)
            self.raw.add(seen.fed, keys, positions)
