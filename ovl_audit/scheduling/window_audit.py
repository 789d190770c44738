"""Audits one window into a new entry, giving way at each stage to a tick that has been quicker."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ovl_audit.auditing.result import AuditResult
from ovl_audit.monitoring import keys
from ovl_audit.monitoring.ids import hash_texts, id_keys, spelled
from ovl_audit.monitoring.store import StoreEntry
from ovl_audit.scheduling.alerts import new_window_tags
from ovl_audit.scheduling.gate import JobGate, standing
from ovl_audit.scheduling.log import TickLog
from ovl_audit.scheduling.reports import JobReports
from ovl_audit.scheduling.scans import JobScan
from ovl_audit.scheduling.stored_history import ROW_HASHES
from ovl_audit.scheduling.windows import IncomingWindow
from ovl_audit.spaces import Array

_OVERTAKEN = "audited by another tick"
_OVERLAP_TAG = "ovl.overlap_certified"


class _OvertakenError(Exception):
    """Another tick has finished the same window."""


def covers(entry: StoreEntry | None, window: IncomingWindow) -> bool:
    """Tell whether there is an entry, and it has audited all of a window's rows."""
    return entry is not None and window.is_covered_by(entry)


def certified_overlap(entry: StoreEntry) -> float | None:
    """Give a window's certified overlap. Earlier releases kept it only as a metric."""
    if _OVERLAP_TAG in entry.tags:
        return float(entry.tags[_OVERLAP_TAG])
    return entry.figures.get("ovl/overlap_certified")


@dataclass(frozen=True)
class WindowAuditor:
    """Audits the windows of one job.

    Attributes
    ----------
    is_watched
        Whether alerts go anywhere.
    before_overwriting
        Is given the name of a window that is about to lose all of its ids.
    """

    reports: JobReports
    scan: JobScan
    gate: JobGate
    is_watched: bool
    before_overwriting: Callable[[str], None]

    def audit(self, window: IncomingWindow, log: TickLog) -> str:
        """Audit a window, and say what came of it."""
        history = self.reports.history
        name = window.name
        if covers(self._finished(window), window):
            return _OVERTAKEN
        if original := self._original_of(window):
            return f"has the same rows and ids as {original}; not audited twice"
        with window.opened() as data:
            result = self.scan.baseline.audit(data)
        if scan := self.scan.result():
            result = result.with_scan(scan)
        ids, problem = self._ids(result, name)
        result = self._named(result, window, problem)
        if not window.is_unchanged():
            return "changed while it was read; left for the next tick"
        if ids is not None and history.is_overwritten_by(name, hash_texts(id_keys(ids))):
            self.before_overwriting(name)
        outcome = self._add(result, window, ids)
        if problem:
            log.fail(problem)
        return outcome

    def _add(self, result: AuditResult, window: IncomingWindow, ids: Array | None) -> str:
        history = self.reports.history
        name = window.name
        if covers(earlier := self._finished(window), window):
            return _OVERTAKEN
        with history.with_rows(name):
            result = history.add(result, name=name, ids=ids, id_column=history.job.id_column)
            entry: StoreEntry | None
            failures: tuple[type[Exception], ...] = (_OvertakenError, *history.store.errors)
            try:
                entry = self._record(result, window, earlier)
            except failures:
                if not covers(self._finished(window), window):
                    raise
                entry = None
            if winner := self._finished(window):
                history.entries[name] = winner
        if winner is None or entry is None or winner.id != entry.id:
            if winner:
                # In a folder, this tick may have written over the other's report.
                history.store.tag(winner, {keys.SHOWN: "unknown"})
            return _OVERTAKEN
        if earlier:
            history.remove_rows(earlier)
        status = f", performance {result.performance.status}" if result.performance else ""
        return f"{result.verdict}{status}, {self.reports.publishers[0].address(entry)}"

    def _record(
        self, result: AuditResult, window: IncomingWindow, earlier: StoreEntry | None
    ) -> StoreEntry:
        history = self.reports.history
        store = history.store
        model = self.scan.baseline.model
        name = window.name
        tags = {keys.WINDOW: name, keys.WINDOW_TIME: str(max(int(window.time * 1000), 0))}
        tags |= window.tags | (model.tags if model else {})
        tags |= self.gate.marks(None, standing(result))
        tags |= new_window_tags(earlier) if self.is_watched else {}
        with store.writing("window", name, tags, after=earlier) as entry:
            for publisher in self.reports.publishers:
                publisher.add_audit(entry, result, model)
            may_keep_rows = history.job.may_keep_rows(result.provenance.settings)
            if may_keep_rows and (hashes := window.row_hashes()):
                store.write(entry, ROW_HASHES, hashes, history.job.rows_folder)
            history.save_new(name, entry, result)
            found = standing(result) | self.reports.keep(entry, result, history[name])
            found[keys.CURRENT] = result.provenance.current.sha256
            found[keys.LOGGED] = "true" if result.provenance.is_logged else "false"
            if result.performance and result.performance.mismatched:
                found[keys.MISMATCHED] = "true"
            if result.drift.overlap_certified is not None:
                found[_OVERLAP_TAG] = repr(float(result.drift.overlap_certified))
            if history.job.labels and history.ids(name) is None:
                found[keys.TAKES_NO_LABELS] = "true"
            store.tag(entry, found)
            if covers(self._finished(window), window):
                raise _OvertakenError
        return entry

    def _original_of(self, window: IncomingWindow) -> str | None:
        """Find the window that a file is a copy of. Without ids, equal rows may be new ones."""
        content = window.tags[keys.CONTENT]
        others = self.reports.history.with_ids().items()
        same = (name for name, entry in others if entry.tags.get(keys.CONTENT) == content)
        return next((name for name in same if name != window.name), None)

    def _ids(self, result: AuditResult, window: str) -> tuple[Array | None, str | None]:
        """Give a window's ids, and what is wrong with them. No such fault stops its audit."""
        column = self.reports.history.job.id_column
        if column is None:
            return None, None
        if result.performance is None:
            return None, "Late labels need a model and a reference with labels."
        if result.ids is None:
            return (
                None,
                f"There is no id column '{column}', so this window cannot take late labels.",
            )
        ids = spelled(result.ids)
        joined_on = id_keys(ids)
        unusable = np.flatnonzero((joined_on == "") | joined_on.duplicated(keep=False))
        if not len(unusable):
            return ids, None
        ids[unusable] = [f"(row {row} of {window})" for row in unusable]
        count = len(unusable)
        return ids, f"{count:,} rows have a missing or repeated id, and cannot take late labels."

    def _named(
        self, result: AuditResult, window: IncomingWindow, problem: str | None
    ) -> AuditResult:
        """Say where the rows came from, which a slice of a table cannot."""
        baseline = self.scan.baseline
        origins = result.provenance
        reference = baseline.job.reference or origins.reference
        origins = replace(
            origins,
            reference=replace(origins.reference, name=reference.name),
            current=replace(origins.current, name=window.name),
        )
        warnings = (problem, *window.notes(), *baseline.warnings, *result.warnings)
        return replace(result, provenance=origins, warnings=tuple(filter(None, warnings)))

    def _finished(self, window: IncomingWindow) -> StoreEntry | None:
        return self.reports.history.store.latest("window", {keys.WINDOW: window.name})
