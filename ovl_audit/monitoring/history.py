"""The windows audited so far, with their late labels."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import Any, TypeVar

import pandas as pd

from ovl_audit.auditing.reading import read_frame
from ovl_audit.auditing.result import AuditResult
from ovl_audit.data.names import find
from ovl_audit.errors import InputError
from ovl_audit.findings import Accuracy, Findings, Verdict
from ovl_audit.messages import Note, listed, quoted, sentences
from ovl_audit.monitoring import label_forms
from ovl_audit.monitoring.feedback import RECENCY
from ovl_audit.monitoring.ids import hash_texts, some
from ovl_audit.monitoring.judging import Judge
from ovl_audit.monitoring.label_join import (
    as_codes,
    codes_by_id,
    find_owners,
    for_labels,
    labels_by_id,
)
from ovl_audit.monitoring.page import render_history
from ovl_audit.monitoring.record import KeptRows, WindowRecord, open_record, verdicts_behind
from ovl_audit.monitoring.recording import (
    inherited_labels,
    labelled_rows,
    record_of,
    with_feedback,
    with_labels,
)
from ovl_audit.monitoring.store import now_ms
from ovl_audit.monitoring.window import Window
from ovl_audit.performance.ceiling import reconciled
from ovl_audit.performance.evidence import Evidence
from ovl_audit.spaces import Array
from ovl_audit.storage.archive import to_bytes
from ovl_audit.windows import window_order

AnyFindings = TypeVar("AnyFindings", bound=Findings)
#: How long a window's rows are kept after its audit, unless ``keep_days`` says otherwise.
KEEP_DAYS = 400


class History:
    """A series of audits, one for each window of time, with the labels that arrive later.

    Windows are ordered by name, whatever order they were added in. `history[name]` gives one
    `Window`. Use this class for audits that ran elsewhere, as on Spark. A `Monitor` is a history
    that also runs the audits.
    """

    def __init__(self) -> None:
        self._records: dict[str, WindowRecord] = {}
        self._judge = Judge()

    @property
    def windows(self) -> tuple[Window, ...]:
        """Every window, in the order of their names. Numbers in names sort by value."""
        names = sorted(self._records, key=window_order)
        return self._judge.windows([self._records[name] for name in names])

    def __getitem__(self, name: str) -> Window:
        name = self._record(name).name
        return next(window for window in self.windows if window.name == name)

    def add(
        self, result: AuditResult, *, name: str, ids: Any = None, id_column: str | None = None
    ) -> AuditResult:
        """Add an audit as a window, replacing any window of the same name.

        A replaced window's labels stay with the rows that have the same id. Without ids, they stay
        only if the data is the same.

        Parameters
        ----------
        result
            The audit of the window's rows.
        name
            The window's name, such as "2026-W07", which sets its place in the order.
        ids
            One id for each row, by which labels can be joined later. Without ids, labels must come
            in the order of the rows.
        id_column
            The name that the ids will have in tables of labels.

        Returns
        -------
        AuditResult
            The audit, updated with what the earlier windows and their labels show.

        Raises
        ------
        InputError
            If the name is empty, or the ids do not match the rows.
        """
        name = _checked(name)
        record = record_of(result, name, ids, id_column)
        old = self._records.get(name)
        lost = []
        if old and old.kept and record.kept:
            record = with_labels(record, inherited_labels(old, record))
        if old and (dropped := labelled_rows(old) - labelled_rows(record)) > 0:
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
        """Add a window of which only a few figures are known, such as one from an older release.

        Parameters
        ----------
        name
            The window's name.
        verdict
            The verdict of its audit.
        rows
            Its number of rows.
        overlap
            Its estimated overlap with the reference, if that is known.
        flagged_rate
            The share of its rows that were flagged, if that is known.
        ceiling
            Its accuracy ceiling, if that is known.
        """
        accuracy = Accuracy(ceiling=ceiling)
        self._records[_checked(name)] = WindowRecord(
            name, rows, verdicts_behind(verdict), overlap, flagged_rate, accuracy
        )

    def add_labels(
        self, name: str, labels: object, *, id_column: str | None = None, label: str | None = None
    ) -> Window:
        """Add labels to a window that was audited earlier, and judge it again.

        A row keeps its earlier label unless it is given another.

        Parameters
        ----------
        name
            The window's name.
        labels
            One label for each row, in order, with None or NaN for a missing one. It may instead be
            a table or a file with a label column and an id column, in any order and for any of the
            rows. Ids that belong to other windows are skipped, unless the table also has an id that
            this window shares with another.
        id_column
            The table's column of ids. By default it is the one that the window was audited with.
        label
            The table's column of labels. By default it has the same name as in the reference.

        Returns
        -------
        Window
            The window with its updated performance and alert.

        Raises
        ------
        InputError
            If the window was never audited or no longer has its rows, or if ids are unknown or
            repeated. No label is added in that case.
        """
        record = self._record(name)
        if (kept := record.kept) is None:
            raise InputError(
                f"Window {quoted(name)} cannot take labels. That needs a model, a reference with "
                "labels, and the window's rows, which are removed after keep_days."
            )
        kept = replace(kept, id_column=id_column or kept.id_column, label=label or kept.label)
        labels = label_forms.with_index_as_ids(labels, kept.id_column, kept)
        if label_forms.is_table(labels):
            codes = self._codes_in_table(labels, kept, record.name)
        else:
            codes = as_codes(labels, kept, record.name)
        self._add_codes(record.name, codes)
        return self[name]

    def ids(self, name: str) -> Array | None:
        """Look up the ids of a window's rows.

        Parameters
        ----------
        name
            The window's name.

        Returns
        -------
        ndarray or None
            The ids as strings in the order of the rows, or None if the window keeps none.
        """
        kept = self._record(name).kept
        return kept.ids if kept else None

    def learns_from(self, name: str) -> list[str]:
        """Name the earlier windows whose labels correct a window's estimate.

        If you restore windows without their rows, restore these with their rows before you add the
        window.

        Parameters
        ----------
        name
            The window's name. The window need not have been added yet.

        Returns
        -------
        list of str
            The names of those earlier windows, in order.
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
        """Serialise one window without pickle, so that `restore` can add it to a history.

        Parameters
        ----------
        name
            The window's name.
        rows
            Whether to include the predictions, features and ids of its rows. Without them the
            window takes a few kilobytes and shows the same findings, but it can take no more labels
            and cannot correct later windows.

        Returns
        -------
        bytes
            The serialised window.
        """
        record = self._record(name)
        return to_bytes(record if rows else replace(record, kept=None, id_hashes=None))

    def restore(self, content: bytes) -> str:
        """Add a serialised window, replacing any window of the same name.

        Parameters
        ----------
        content
            The bytes that `dump` returned.

        Returns
        -------
        str
            The window's name.

        Raises
        ------
        InputError
            If the bytes are damaged or come from a newer release.
        """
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
        """Render the history as one self-contained web page.

        Parameters
        ----------
        title
            The page's title.
        links
            The address of each window's own report, by the window's name. By default there are no
            links.
        columns
            Further columns for the table of windows. Each heading maps to the text for each
            window's name. By default there are none.

        Returns
        -------
        str
            The page.
        """
        return render_history(title, self.windows, links, columns=columns)

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the history.

        Returns
        -------
        DataFrame
            One line for each window, with its verdict, its primary metric and any alert.
        """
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

    def _codes_in_table(self, labels: object, kept: KeptRows, name: str) -> Array:
        is_file = isinstance(labels, str | PathLike)
        where = f"The label file {labels}" if is_file else "The label table"
        table = read_frame(labels, **for_labels(kept.options) | {"id_column": kept.id_column})
        if kept.id_column is None or not find(kept.id_column, list(table.columns)):
            return as_codes(label_forms.only_column(table, where, kept), kept, name)
        quote = kept.options["include_data"]
        by_id = labels_by_id(table, where, id_column=kept.id_column, label=kept.label, quote=quote)
        if kept.ids is None:
            raise InputError(f"Window {quoted(name)} was audited without an id_column.")
        if len(unknown := self._unknown_ids(by_id.index, name)):
            raise InputError(
                f"The labels have {len(unknown):,} unknown ids{some(unknown, quote)}, which window "
                f"{quoted(name)} does not have. No label was taken."
            )
        return codes_by_id(by_id, kept, name)

    def _unknown_ids(self, ids: "pd.Index[str]", name: str) -> "pd.Index[str]":
        hashes = hash_texts(ids)
        is_foreign = find_owners(hashes, [(name, self._records[name].hashed_ids())]).owner < 0
        # Labels of which none is for this window were meant for another.
        if is_foreign.all() or not is_foreign.any():
            return ids[is_foreign]
        windows = ((record.name, record.hashed_ids()) for record in self._records.values())
        owners = find_owners(hashes, windows)
        # Where ids recur, as customers' do, the labels of those too may be another window's.
        if (owners.rival[~is_foreign] >= 0).any():
            return ids[is_foreign]
        return ids[owners.owner < 0]

    def _due_for_pruning(self, audited: Mapping[str, int], keep_days: float) -> list[str]:
        """Name the windows whose time of audit, in milliseconds, is over ``keep_days`` ago.

        The latest window keeps its rows, and so do those that it learns from.
        """
        newest = sorted(audited, key=window_order)[-1:]
        needed = {*newest, *(source for name in newest for source in self.learns_from(name))}
        oldest = now_ms() - keep_days * 86_400_000
        return [name for name, time in audited.items() if time <= oldest and name not in needed]

    def _add_codes(self, name: str, codes: Array) -> None:
        self._records[name] = with_labels(self._records[name], codes)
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
                self._records[name] = with_feedback(record, sources, gap)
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
