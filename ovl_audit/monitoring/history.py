"""The windows audited so far, with their late labels."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ovl_audit.auditing.result import AuditResult
from ovl_audit.data.options import ReadOptions
from ovl_audit.errors import InputError
from ovl_audit.findings import Accuracy, Findings, Verdict, to_json
from ovl_audit.messages import Note, listed, quoted, sentences
from ovl_audit.monitoring import late_labels
from ovl_audit.monitoring.feedback import RECENCY, Feedback
from ovl_audit.monitoring.ids import id_keys
from ovl_audit.monitoring.judging import Judge
from ovl_audit.monitoring.page import render_history
from ovl_audit.monitoring.record import KeptRows, WindowRecord, open_record, verdicts_behind
from ovl_audit.monitoring.window import Window
from ovl_audit.performance.ceiling import reconciled
from ovl_audit.performance.evidence import Evidence
from ovl_audit.performance.labels import code_predictions
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array
from ovl_audit.storage.archive import to_bytes
from ovl_audit.windows import window_order

AnyFindings = TypeVar("AnyFindings", bound=Findings)


class History:
    """Audited windows in the order of their names, whatever order they and their labels came in.

    :class:`Monitor` adds a baseline to it. Use it alone for audits that ran elsewhere, as on Spark.
    """

    def __init__(self) -> None:
        self._records: dict[str, WindowRecord] = {}
        self._judge = Judge()

    @property
    def windows(self) -> tuple[Window, ...]:
        """Every window, in order. Numbers in names sort by value."""
        names = sorted(self._records, key=window_order)
        return self._judge.windows([self._records[name] for name in names])

    def __getitem__(self, name: str) -> Window:
        name = self._record(name).name
        return next(window for window in self.windows if window.name == name)

    def add(
        self, result: AuditResult, *, name: str, ids: Any = None, id_column: str | None = None
    ) -> AuditResult:
        """Add an audit as a window, in place of any of that name, and give it as judged here.

        ``ids`` has an id for each row, and ``id_column`` is what label tables will call them. A
        replaced window's late labels stay with the rows that have the same id or, without ids,
        if the data is the same.
        """
        name = _checked(name)
        record = _record_of(result, name, ids, id_column)
        old = self._records.get(name)
        lost = []
        if old and old.kept and record.kept:
            record = _with_labels(record, _inherited(old, record))
        if old and (dropped := _labelled(old) - _labelled(record)) > 0:
            text = (
                f"This replaces a window that had {dropped:,} more labels, which match no row now"
            )
            advice = "Add them again. With an id_column, labels stay with their rows."
            lost = [Note("labels_dropped", text, advice=advice, severity="serious")]
        self._records[name] = record
        self._learn()
        own = sentences([*lost, *(record.evidence.notes() if record.evidence else ())])
        warnings = tuple(dict.fromkeys([*own, *result.warnings]))
        return replace(self._as_judged(result, name), warnings=warnings)

    def add_figures(
        self,
        name: str,
        *,
        verdict: Verdict,
        rows: int = 0,
        overlap: float | None = None,
        flagged_rate: float | None = None,
        ceiling: float | None = None,
    ) -> None:
        """Add a window of which only these figures are known, such as one from an older release."""
        accuracy = Accuracy(ceiling=ceiling)
        self._records[_checked(name)] = WindowRecord(
            name, rows, verdicts_behind(verdict), overlap, flagged_rate, accuracy
        )

    def add_labels(self, name: str, labels: object, *, id_column: str | None = None) -> Window:
        """Add labels to a window. A row keeps its earlier label unless it is given another.

        Parameters
        ----------
        labels
            One for each row, in order, with None or NaN for a missing one. Or a table or file with
            the label column and the window's id column, in any order and for any of its rows.
            Ids that other windows have are passed over.
        id_column
            The table's name for the ids, if it is not the window's.

        Raises
        ------
        InputError
            For a window that was never audited, or ids that are unknown or repeated. Nothing
            changes then.
        """
        record = self._record(name)
        if (kept := record.kept) is None:
            raise InputError(
                f"Window {quoted(name)} cannot take labels. That needs a model, a reference with "
                "labels, and the window's rows."
            )
        quote = kept.options["include_data"]
        column = id_column or kept.id_column
        labels = late_labels.with_index_as_ids(labels, column, kept)
        if late_labels.is_table(labels):
            ids, labels = late_labels.read_labels(labels, kept.label, column, kept.options)
            if ids is not None and kept.ids is None:
                raise InputError(f"Window {quoted(name)} was audited without an id_column.")
            if ids is not None and kept.ids is not None:
                others = (r.kept.ids for r in self._records.values() if r.kept and r is not record)
                labels = late_labels.joined(ids, labels, kept.ids, others, name, quote=quote)
        self._add_codes(record.name, late_labels.as_codes(labels, kept, name))
        return self[name]

    def ids(self, name: str) -> Array | None:
        """Give a window's ids as text, in row order, if it has them."""
        kept = self._record(name).kept
        return kept.ids if kept else None

    def learns_from(self, name: str) -> list[str]:
        """Name the labelled windows before ``name`` whose rows correct its estimate.

        When windows are restored without their rows, restore these whole before adding it.
        """
        earlier = [
            record.name
            for record in self._records.values()
            if record.evidence
            and _can_teach(record.evidence)
            and window_order(record.name) < window_order(name)
        ]
        return sorted(earlier, key=window_order)[-len(RECENCY) :]

    def dump(self, name: str, *, rows: bool = True) -> bytes:
        """Serialise one window, with no pickle.

        With ``rows=False`` it is a few kilobytes and shows the same, but it can take no more
        labels, nor be learned from. Otherwise it holds its rows' predictions, features and ids.
        """
        record = self._record(name)
        return to_bytes(record if rows else replace(record, kept=None))

    def restore(self, content: bytes) -> str:
        """Add a window that :meth:`dump` gave, in place of any of that name. Give its name."""
        record = open_record(content)
        self._records[record.name] = record
        return record.name

    def html(
        self,
        title: str = "Monitor",
        links: Mapping[str, str] | None = None,
        *,
        columns: Mapping[str, Mapping[str, str]] | None = None,
    ) -> str:
        """Give the history as one offline page.

        ``links`` has an address for each window's name, and ``columns`` more text for its table.
        """
        return render_history(title, self.windows, links, columns=columns)

    def to_frame(self) -> pd.DataFrame:
        """Give a line for each window, with its verdict and its headline metric."""
        shown = ("estimate", "low", "high", "actual", "source", "status")
        lines = [
            {"name": w.name, "rows": w.rows, "verdict": w.verdict}
            | {key: getattr(w.performance, key, None) for key in shown}
            | {"alert": w.alert}
            for w in self.windows
        ]
        return pd.DataFrame(lines, columns=["name", "rows", "verdict", *shown, "alert"])

    def _as_judged(self, findings: AnyFindings, name: str) -> AnyFindings:
        """Give a window's audit with what its labels and the windows before it have added."""
        window = self[name]
        accuracy = self._record(name).accuracy
        return replace(
            findings,
            verdicts=window.verdicts,
            performance=window.performance,
            causes=window.causes,
            segments=window.segments,
            accuracy=reconciled(accuracy, window.performance, window.label_free),
        )

    def _add_codes(self, name: str, codes: Array) -> None:
        self._records[name] = _with_labels(self._records[name], codes)
        self._learn()

    def _learn(self) -> None:
        """Bring each window's feedback up to date, where its rows and its sources' are at hand."""
        labelled: dict[str, list[tuple[int, WindowRecord]]] = {}
        for place, name in enumerate(sorted(self._records, key=window_order)):
            record = self._records[name]
            if record.evidence is None:
                continue
            earlier = labelled.setdefault(record.baseline, [])
            if earlier and record.kept:
                sources = [past for _, past in earlier]
                gap = place - earlier[0][0] - 1
                self._records[name] = _with_feedback(record, sources, gap)
            elif record.kept:
                self._records[name] = replace(record, feedback=None)
            if _can_teach(record.evidence):
                earlier[:] = [(place, record), *earlier][: len(RECENCY)]

    def _record(self, name: str) -> WindowRecord:
        if str(name) not in self._records:
            known = listed(sorted(self._records, key=window_order, reverse=True)) or "none"
            raise InputError(f"No window named {quoted(name)} was audited. There are: {known}.")
        return self._records[str(name)]


def _can_teach(evidence: Evidence) -> bool:
    """Tell whether a window's labels may correct later ones. A fault's cost must not outlast it."""
    return evidence.is_measured and not evidence.has_broken_column


def _checked(name: object) -> str:
    if name is None or not str(name).strip():
        raise InputError("A window needs a name, such as '2026-W07'.")
    return str(name)


def _record_of(result: AuditResult, name: str, ids: Any, id_column: str | None) -> WindowRecord:
    rows = result.provenance.current.rows
    settings = result.provenance.settings
    overlap = result.drift.overlap_estimate
    rate = result.poison.rate
    if ids is not None:
        ids = late_labels.as_ids(ids, f"Window {quoted(name)}", quote=settings["include_data"])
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
        )
    task = state.predictions.task
    labels = np.full(rows, np.nan)
    if len(state.labelled):
        labels[state.labelled.require("positions")] = state.labelled.require("labels")
    predicted = [
        code_predictions(task, part["predicted"].to_numpy()) for part in result.iter_rows()
    ]
    options = {key: settings[key] for key in (*ReadOptions.model_fields, "include_data")}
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
    )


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


def _labelled(record: WindowRecord) -> int:
    return record.evidence.labels.labelled if record.evidence and record.evidence.labels else 0


def _inherited(old: WindowRecord, new: WindowRecord) -> Array:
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


def _with_feedback(record: WindowRecord, sources: list[WindowRecord], gap: int) -> WindowRecord:
    assert record.kept is not None
    assert record.evidence is not None
    seen = [(past.name, past.evidence and past.evidence.labels) for past in sources]
    key = hashlib.sha256(json.dumps(to_json([seen, gap])).encode()).hexdigest()[:16]
    earlier = [(past.kept.predictions, past.kept.labels) for past in sources if past.kept]
    if (record.feedback and record.feedback.sources == key) or len(earlier) < len(sources):
        return record
    feedback = Feedback.learn(key, earlier, record.kept.predictions, record.evidence, gap=gap)
    return replace(record, feedback=feedback)


def _with_labels(record: WindowRecord, codes: Array) -> WindowRecord:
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
