"""Fits the reference, in one pass and bounded memory."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from ovl_audit.auditing.extra_columns import (
    read_weights,
    reference_segments,
    segment_column,
    weight_column,
)
from ovl_audit.auditing.model_columns import plan_model
from ovl_audit.auditing.picture_options import fit_pictures
from ovl_audit.auditing.reading import numbered, with_progress
from ovl_audit.auditing.threshold import with_threshold
from ovl_audit.auditing.time_order import number_windows, time_column
from ovl_audit.classes import (
    as_classes,
    as_numbers,
    class_codes,
    match_labels,
    placeholder_notes,
    placeholders_in,
    unknown_label_notes,
    unread_target_notes,
    words_in,
)
from ovl_audit.data.names import find
from ovl_audit.data.schema import Schema
from ovl_audit.data.source import Source
from ovl_audit.data.times import proved_day_first
from ovl_audit.detection.scorer import DistanceScorer
from ovl_audit.detection.split import FITTING_SHARE, fitting_rows, rows_to_split
from ovl_audit.drift.usual import early_and_late_differ
from ovl_audit.encoding.counts import ReferenceCounts
from ovl_audit.encoding.encoder import Encoder, NoColumnError
from ovl_audit.errors import InputError
from ovl_audit.findings import DataOrigin, ModelOrigin
from ovl_audit.messages import Note, listed, merged, quoted
from ovl_audit.model.logged import plan_logged
from ovl_audit.model.onnx.model import OnnxModel
from ovl_audit.model.python_model import PythonModel
from ovl_audit.model.runner import Runner, TrialRows, map_batches, not_finite_notes
from ovl_audit.model.source import Model
from ovl_audit.reference import Pipeline, Reference
from ovl_audit.rows import Rows
from ovl_audit.sampling import BottomK, feature_capacity, is_sorted, raw_capacity, sampling_key
from ovl_audit.settings import Settings
from ovl_audit.spaces import INPUT, Label, Matrix

#: Raw rows are gathered up to this size to plan the model's run and the encoding.
_PILOT_BYTES = 128 << 20
#: Raw rows kept to try triggers on. A trial uses about a hundred, spread over the classes.
_RAW_ROWS = 500
#: Rows of tables and text are light, and a trigger's rare words and values are counted in them.
_LIGHT_RAW_ROWS = 4_000
#: With fewer, no row's p-value can be under 0.1.
_MIN_ROWS = 10
#: Of the targets that are no numbers, a warning keeps this many.
_WORDS_KEPT = 20
_TIME_NOTE = Note(
    "reference_has_time",
    "The reference's early and late rows differ, so it seems to be in time order, and later data "
    "will often be called drift",
    advice="Give the option window_column, or timestamp and window, to compare with how much its "
    "own windows differ.",
)
_NO_INPUTS_NOTE = Note(
    "only_logged_columns",
    "The data has no inputs to compare, so the logged columns stand in for the input space",
    advice="A change in the inputs shows only as far as it changes the model's answers.",
)


def fit_reference(
    model: Model | None,
    source: Source,
    settings: Settings,
    *,
    fewest: int = _MIN_ROWS,
    raw_rows: int = 0,
) -> tuple[Reference, Runner | None]:
    """Plan the pipeline on a pilot sample, run it on a uniform sample, and fit the row scorer.

    The encoder and the scorer learn from the first rows of the sample, and the rest calibrate.
    ``raw_rows`` asks to keep more raw rows than usual, as far as memory allows.
    """
    if model is not None and settings.logged_columns:
        raise InputError(
            f"The options 'prediction' and 'probability' stand in for a model, but {model.name} "
            "was given too. Leave out either the model or those options."
        )
    settings, picture_notes = fit_pictures(source, [model], settings)
    batches = numbered(with_progress(source, "Reading the reference", show=settings.progress))
    pilot, counts, rest = _read_pilot(batches, settings)
    if len(pilot) < fewest:
        raise InputError(
            f"The reference ({source.name}) has {len(pilot)} rows, and this needs at least "
            f"{fewest} reference rows. A few hundred give far sharper results."
        )
    if settings.day_first is None:
        # Later data may be from the first days of a month, which cannot show the order.
        order = proved_day_first(source.day_orders, pilot.fields.values())
        settings = settings if order is None else settings.model_copy(update={"day_first": order})
    if isinstance(model, PythonModel):
        model = model.with_categories(source.categories)
    time = time_column(pilot, settings)
    pipeline = _plan_pipeline(model, pilot, time, counts, settings)
    pipeline = replace(pipeline, schema=source.with_picture_depth(pipeline.schema))
    pipeline = with_threshold(pipeline, pilot.labels, source.classes, settings)
    capacity = feature_capacity(pipeline.spaces, most=settings.sample_rows)
    pipeline, fitted = _hold_out(pipeline, pilot.take(slice(capacity)), is_whole=rest is None)
    plan = pipeline.plan
    runner = model.runner(plan, settings) if model and plan else None
    trial = model.take_trial(plan) if isinstance(model, OnnxModel) and plan else None

    sampled = BottomK(capacity)
    most = min(capacity, max(usual_raw_rows(pilot), raw_rows))
    raw = BottomK(raw_capacity(pilot, most=most, for_scan=settings.scan))
    # The pilot is in the order of sampling, so its later rows cannot enter the sample. It is let go
    # once it has been read, since it may be large.
    batches = chain(iter([pilot.take(slice(capacity))]), rest or ())
    del pilot
    _offer(batches, time, pipeline, runner, trial, (sampled, raw), settings)
    del trial
    sample = sampled.collect()
    if fitted is None:
        fitted = _fitting_rows(pipeline, sample.features[INPUT])

    notes = [*source.notes, *picture_notes, *pipeline.encoder.notes]
    if time is not None:
        numbers, window_notes = number_windows(sample.require("window"), time, settings)
        sample = replace(sample, window=numbers)
        notes = notes + window_notes
    in_time_order = time is not None
    if time is None and _has_time_in_it(pipeline, sample, settings.seed):
        in_time_order = True
        notes = [*notes, _TIME_NOTE]
    if plan:
        notes += plan.notes
    if runner:
        broken = int(sample.require("broken").sum())
        notes += [*runner.notes, *not_finite_notes("reference", broken)]
    classes = codes = None
    label_classes: dict[str, Label] = {}
    if plan and plan.is_classifier and sample.predicted is not None:
        classes = tuple(np.unique(sample.predicted).tolist())
        codes = class_codes(sample.predicted, classes)
        sample, label_classes, label_notes = _read_labels(
            sample, source.classes, plan.classes or classes, plan.head.aliases
        )
        notes += label_notes
    elif sample.predicted is not None and sample.labels is not None and sample.labels.ndim == 1:
        notes += unread_target_notes("reference", words_in(sample.labels)[:_WORDS_KEPT])
        sample = replace(sample, labels=as_numbers(sample.labels))
    else:
        sample = replace(sample, labels=None)
    scorer = DistanceScorer.calibrated(
        pipeline.spaces,
        sample.features,
        codes,
        fitted_rows=fitted,
        seed=settings.seed,
        with_input=not pipeline.is_tokenized,
    )
    layers = tuple(space.name for space in pipeline.spaces if space.kind == "hidden")
    reference = Reference(
        settings=settings,
        model=ModelOrigin(model.name, model.sha256, layers) if model else None,
        origin=DataOrigin(source.name, source.sha256, source.rows or 0, len(sample)),
        pipeline=pipeline,
        sample=sample,
        raw=Rows(raw.collect().fields, sample.take(slice(len(raw))).labels),
        classes=classes,
        label_classes=label_classes,
        scorer=scorer,
        notes=merged([*notes, *scorer.notes]),
        in_time_order=in_time_order,
    )
    return reference, runner


def usual_raw_rows(like: Rows) -> int:
    """Count the raw rows that an audit or a scan keeps, at most."""
    is_light = all(values.ndim <= 2 for values in like.fields.values())
    return _LIGHT_RAW_ROWS if is_light else _RAW_ROWS


def _read_pilot(
    batches: Iterator[Rows], settings: Settings
) -> tuple[Rows, ReferenceCounts, Iterator[Rows] | None]:
    """Sample raw rows, and give the batches that are left, if any.

    Tables are read to the end. Heavy rows are read until memory is spent, which is at the same
    row however they are batched.
    """
    pilot = BottomK(settings.sample_rows)
    counts = ReferenceCounts()
    seen = 0
    for batch in batches:
        most = max(_MIN_ROWS, seen, _PILOT_BYTES * len(batch) // batch.nbytes)
        room = most - seen if most < settings.sample_rows else len(batch)
        # No more will come, so no room is made for them.
        pilot.capacity = min(most, settings.sample_rows)
        head = batch.take(slice(room))
        counts.add(head)
        pilot.add(head, sampling_key(head.require("positions"), settings.seed))
        seen += len(head)
        if room < len(batch):
            return pilot.collect(), counts, chain([batch.take(slice(room, None))], batches)
    return pilot.collect(), counts, None


def _hold_out(pipeline: Pipeline, pilot: Rows, *, is_whole: bool) -> tuple[Pipeline, int | None]:
    """Refit the encoder on the first rows of the pilot, and count them if it is the final sample.

    A pilot of heavy rows is only the start of the data. Its first fifth then stands in for that
    of the sample, which holds about the same rows unless the sample leaves some out.
    """
    _, compared = pipeline.arrange(pilot)
    if is_whole:
        rows = _fitting_rows(pipeline, pipeline.encoder.encode(compared))
    else:
        needed = rows_to_split(pipeline.class_count, vocabulary=pipeline.has_vocabulary)
        rows = int(FITTING_SHARE * len(pilot)) if len(pilot) >= needed else 0
    if rows:
        pipeline = replace(pipeline, encoder=pipeline.encoder.refit(compared.take(slice(rows))))
    return pipeline, rows if is_whole else None


def _fitting_rows(pipeline: Pipeline, inputs: Matrix) -> int:
    return fitting_rows(inputs, classes=pipeline.class_count, vocabulary=pipeline.has_vocabulary)


def _has_time_in_it(pipeline: Pipeline, sample: Rows, seed: int) -> bool:
    labels = sample.labels
    if labels is not None and labels.ndim == 1 and is_sorted(sample.require("positions"), labels):
        return False
    return early_and_late_differ(pipeline.spaces[0], sample, seed)


def _plan_pipeline(
    model: Model | None, pilot: Rows, time: str | None, counts: ReferenceCounts, settings: Settings
) -> Pipeline:
    """Choose the columns to feed and to compare. Ids are neither, nor as a rule are windows."""
    segments = [segment_column(name, pilot, role="reference") for name in settings.segments]
    ids = find(settings.id_column, pilot.fields) if settings.id_column else None
    weights = None
    if settings.weight_column is not None:
        weights = weight_column(settings.weight_column, pilot, role="reference")
    asked = None
    if settings.columns is not None:
        asked = Schema.of(pilot, columns=settings.columns).names
        if ids in asked:
            raise InputError(f"The option 'columns' names {quoted(ids)}, but ids are not compared.")
    if model is None:
        unused = {ids, time, weights} - set(asked or ())
        rows = pilot.select([name for name in pilot.fields if name not in unused])
        if settings.logged_columns:
            return _logged_pipeline(rows, asked, counts, settings)
        if not rows.fields:
            raise InputError(
                f"The reference has no column to compare, only {listed(pilot.fields)}."
            )
        encoder = Encoder.fit(counts, rows, columns=asked, options=settings)
        return Pipeline(Schema.of(rows, columns=encoder.columns), None, encoder, None)
    carried = list(dict.fromkeys([*segments, *filter(None, [weights])]))
    plan = plan_model(model, pilot, settings, ids=ids, time=time, segments=carried)
    used = list(dict.fromkeys([*plan.columns, *(asked or ())]))
    rows = pilot.select([name for name in pilot.fields if name not in (ids, time) or name in used])
    schema = Schema.of(rows, columns=used)
    compared = plan.arrange(schema.align(rows)) if asked is None else rows.select(asked)
    encoder = Encoder.fit(counts, compared, columns=list(compared.fields), options=settings)
    return Pipeline(schema, plan, encoder, asked)


def _logged_pipeline(
    rows: Rows, asked: Sequence[str] | None, counts: ReferenceCounts, settings: Settings
) -> Pipeline:
    """Read the answers from their columns, and compare the others as if there were no model."""
    plan = plan_logged(rows, settings, settings.positive_class)
    inputs = rows.select([n for n in rows.fields if n not in plan.columns or n in (asked or ())])
    encoder = None
    if inputs.fields:
        with suppress(NoColumnError):
            encoder = Encoder.fit(counts, inputs, columns=asked, options=settings)
    if encoder is None:
        encoder = Encoder.fit(counts, rows, columns=plan.columns, options=settings)
        plan = replace(plan, notes=(*plan.notes, _NO_INPUTS_NOTE))
    schema = Schema.of(rows, columns=list(dict.fromkeys([*encoder.columns, *plan.columns])))
    return Pipeline(schema, plan, encoder, encoder.columns)


def _offer(
    batches: Iterable[Rows],
    time: str | None,
    pipeline: Pipeline,
    runner: Runner | None,
    trial: TrialRows | None,
    kept: tuple[BottomK, BottomK],
    settings: Settings,
) -> None:
    """Run the model on the rows that may enter the sample, and on no others."""
    sampled, raw = kept
    seed = settings.seed

    def admitted() -> Iterator[Rows]:
        for batch in batches:
            chosen = sampled.admits(sampling_key(batch.require("positions"), seed))
            if len(chosen):
                yield batch if len(chosen) == len(batch) else batch.take(chosen)

    def run(batch: Rows, runner: Runner | None) -> Rows:
        rows, _ = pipeline.run(batch, runner, trial=trial)
        window = batch.fields[time] if time else None
        extra = reference_segments(batch, settings)
        weights = read_weights(settings.weight_column, batch, role="reference")
        return replace(rows, window=window, extra=extra, weights=weights)

    for rows in map_batches(run, admitted(), runner):
        keys = sampling_key(rows.require("positions"), seed)
        sampled.add(replace(rows, fields={}), keys)
        # The same keys, so these rows are the first of the sample.
        raw.add(Rows(rows.fields, positions=rows.positions), keys)


def _read_labels(
    sample: Rows, folders: Sequence[str], classes: Sequence[Label], aliases: dict[str, Label]
) -> tuple[Rows, dict[str, Label], list[Note]]:
    """Spell the sample's labels as the model's classes, or drop them if none is one."""
    present = () if sample.labels is None else pd.unique(sample.labels[pd.notna(sample.labels)])
    label_classes, notes = match_labels([*folders, *present], classes, aliases)
    if sample.labels is None:
        return sample, label_classes, notes
    true, unknown = as_classes(sample.labels, label_classes)
    known = pd.notna(true)
    distinct = len(pd.unique(true[known]))
    notes += unknown_label_notes("reference", unknown, classes, usable=distinct > len(unknown))
    notes += placeholder_notes("reference", placeholders_in(sample.labels, label_classes))
    if distinct <= len(unknown):
        return replace(sample, labels=None), label_classes, notes
    if not known.all():
        text = f"Only {known.mean():.1%} of the reference rows have a label"
        notes.append(Note("some_labels", text, severity="info"))
    return replace(sample, labels=true), label_classes, notes
