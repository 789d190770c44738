"""Makes a window's record from its audit, and adds labels and feedback to it."""

import hashlib
import json
from dataclasses import replace
from typing import Any

import numpy as np

from ovl_audit.auditing.result import AuditResult
from ovl_audit.data.options import ReadOptions
from ovl_audit.errors import InputError
from ovl_audit.findings import BrokenColumns, to_json
from ovl_audit.messages import quoted
from ovl_audit.monitoring.feedback import Feedback
from ovl_audit.monitoring.ids import as_ids, id_keys
from ovl_audit.monitoring.record import KeptRows, WindowRecord
from ovl_audit.performance.evidence import Evidence
from ovl_audit.performance.labels import code_predictions
from ovl_audit.report.causes import harmless_signs
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array


def record_of(result: AuditResult, name: str, ids: Any, id_column: str | None) -> WindowRecord:
    """Give what a history keeps of an audit."""
    rows = result.provenance.current.rows
    settings = result.provenance.settings
    overlap = result.drift.overlap_estimate
    rate = result.poison.rate
    if ids is not None:
        ids = as_ids(ids, f"Window {quoted(name)}", quote=settings["include_data"])
        if len(ids) != rows:
            raise InputError(f"Window {quoted(name)} has {rows:,} rows, but {len(ids):,} ids.")
    if (state := result.check_state.get("performance")) is None:
        return WindowRecord(
            name,
            rows,
            result.verdicts,
            overlap,
            rate,
            result.accuracy,
            causes=result.causes,
            segments=result.segments,
            harmless_signs=_sure_signs(result),
        )
    task = state.predictions.task
    labels = np.full(rows, np.nan)
    if len(state.labelled):
        labels[state.labelled.require("positions")] = state.labelled.require("labels")
    predicted = [
        code_predictions(task, part["predicted"].to_numpy()) for part in result.iter_rows()
    ]
    read = (*ReadOptions.model_fields, "include_data")
    options = {key: settings[key] for key in read if key in settings}
    kept = KeptRows(
        state.predictions,
        np.concatenate(predicted),
        labels,
        ids,
        id_column,
        settings["label"],
        options,
        result.provenance.current.sha256,
        result.check_state["segments"].batch,
    )
    return WindowRecord(
        name,
        rows,
        {check: found for check, found in result.verdicts.items() if check != "performance"},
        overlap,
        rate,
        state.accuracy,
        _baseline_key(result, state.evidence),
        state.evidence,
        kept=kept,
        model=(result.provenance.model and result.provenance.model.sha256) or "",
        causes=result.causes,
        segments=result.segments,
        harmless_signs=_sure_signs(result),
    )


def _sure_signs(result: AuditResult) -> tuple[str, ...]:
    """Describe the columns that are surely broken, but are no cause since they cost little."""
    sure = tuple(sign for sign in result.broken_columns.found if sign.is_sure)
    return tuple(harmless_signs(replace(result, broken_columns=BrokenColumns(found=sure))))


def _baseline_key(result: AuditResult, evidence: Evidence) -> str:
    origins = result.provenance
    model = (origins.model and origins.model.sha256) or evidence.backtests[evidence.headline].value
    key = f"{model} {origins.reference.sha256}"
    options = ("metric", "threshold", "positive_class", "weight_column")
    if any(origins.settings.get(name) is not None for name in options):
        # Windows that are measured otherwise cannot add up, nor correct each other.
        measured_by = (evidence.headline, evidence.threshold, evidence.positive_class)
        key += f" {measured_by} {evidence.weight_column}"
    return hashlib.sha256(key.encode()).hexdigest()[:16]


def labelled_rows(record: WindowRecord) -> int:
    """Count a window's labels."""
    return record.evidence.labels.labelled if record.evidence and record.evidence.labels else 0


def inherited_labels(old: WindowRecord, new: WindowRecord) -> Array:
    """Give the labels that a replaced window had for rows that are still there and have none."""
    assert old.kept is not None
    assert new.kept is not None
    labels = np.full(new.rows, np.nan)
    if old.kept.predictions.task.classes != new.kept.predictions.task.classes:
        return labels
    if old.kept.ids is not None and new.kept.ids is not None:
        places = id_keys(old.kept.ids).get_indexer(id_keys(new.kept.ids))
        labels = np.where(places >= 0, old.kept.labels[places], np.nan)
    elif old.kept.sha256 == new.kept.sha256:
        labels = old.kept.labels
    return np.where(np.isnan(new.kept.labels), labels, np.nan)


def with_feedback(record: WindowRecord, sources: list[WindowRecord], gap: int) -> WindowRecord:
    """Have a window learn from labelled ones, the latest of which is ``gap`` windows away."""
    assert record.kept is not None
    assert record.evidence is not None
    seen = [(past.name, past.evidence and past.evidence.labels) for past in sources]
    key = hashlib.sha256(json.dumps(to_json([seen, gap])).encode()).hexdigest()[:16]
    earlier = [(past.kept.predictions, past.kept.labels) for past in sources if past.kept]
    if (record.feedback and record.feedback.sources == key) or len(earlier) < len(sources):
        return record
    feedback = Feedback.learn(key, earlier, record.kept.predictions, record.evidence, gap=gap)
    return replace(record, feedback=feedback)


def with_labels(record: WindowRecord, codes: Array) -> WindowRecord:
    """Give a window more labels, in row order. A row whose code is NaN keeps the one it has."""
    kept = record.kept
    evidence = record.evidence
    if kept is None or evidence is None or np.isnan(codes).all():
        return record
    labels = np.where(np.isnan(codes), kept.labels, codes)
    rows = Rows(labels=labels, positions=np.arange(record.rows), predicted=kept.predicted)
    labelled = kept.predictions.task.labelled(rows)
    found = kept.predictions.measure(labelled, len(labelled)) if len(labelled) else None
    record = replace(
        record, evidence=replace(evidence, labels=found), kept=replace(kept, labels=labels)
    )
    if kept.binned is None:
        return record
    if found and found.selection:
        labels = np.full(len(labels), np.nan)
    causes, segments = kept.binned.judge(labels[kept.binned.kept.require("positions")])
    others = [cause for cause in record.causes if cause.kind != "segment"]
    return replace(record, causes=(*others, *causes), segments=segments)
