"""Draws a window's report again when labels, or other windows, change what is known of it."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

from ovl_audit.auditing.result import AuditResult
from ovl_audit.errors import InputError
from ovl_audit.findings import Findings, to_json
from ovl_audit.monitoring import keys
from ovl_audit.monitoring.page import render_history
from ovl_audit.monitoring.store import StoreEntry
from ovl_audit.monitoring.window import Window
from ovl_audit.report.exhibits import Exhibits
from ovl_audit.report.markdown import render_markdown
from ovl_audit.report.page import render_html
from ovl_audit.scheduling.hashes import digest
from ovl_audit.scheduling.publisher import SchedulePublisher
from ovl_audit.scheduling.stored_history import StoredHistory
from ovl_audit.storage.archive import from_bytes, reading, to_bytes

_AS_AUDITED = "as_audited.html"


@dataclass(frozen=True)
class _ReportSource:
    """All that a report is drawn from. ``label_warnings`` are those that labels may change."""

    findings: Findings
    exhibits: Exhibits
    label_warnings: tuple[str, ...]


@dataclass(frozen=True)
class JobReports:
    """The reports of one job's windows."""

    history: StoredHistory
    publishers: Sequence[SchedulePublisher]

    def keep(self, entry: StoreEntry, result: AuditResult, window: Window) -> dict[str, str]:
        """Store what a new window's report is drawn from, and give the tag for what it shows."""
        if result.performance is not None:
            findings = Findings(**{f.name: getattr(result, f.name) for f in fields(Findings)})
            content = to_bytes(_ReportSource(findings, result._exhibits, window.warnings))
            self.history.store.write(entry, keys.REPORT_FILE, content, self.history.job.rows_folder)
        return {keys.SHOWN: _shown(window)}

    def refresh(self, entry: StoreEntry, window: Window, *, has_changed: bool) -> None:
        """Draw a report again if it is out of date.

        Earlier releases did not record what a report shows, so theirs go by ``has_changed``.
        """
        shown = _shown(window)
        is_stale = entry.tags[keys.SHOWN] != shown if keys.SHOWN in entry.tags else has_changed
        if window.performance is None or not is_stale:
            return
        pages = self._redrawn(entry, window)
        for publisher in self.publishers:
            publisher.replace_pages(entry, pages or _amended(publisher, entry, window))
        self.history.store.tag(entry, {keys.SHOWN: shown})

    def _redrawn(self, entry: StoreEntry, window: Window) -> dict[str, str] | None:
        content = self.history.store.read(entry, keys.REPORT_FILE, self.history.job.rows_folder)
        try:
            with reading("A stored report"):
                source = from_bytes(_ReportSource, content or b"")
        except InputError:
            return None
        others = [text for text in source.findings.warnings if text not in source.label_warnings]
        findings = replace(
            self.history.as_judged(source.findings, window.name),
            warnings=tuple(dict.fromkeys([*window.warnings, *others])),
        )
        return {
            "audit.json": _json(findings.to_dict()),
            "summary.md": render_markdown(findings),
            "report.html": render_html(findings, source.exhibits),
        }


def _amended(publisher: SchedulePublisher, entry: StoreEntry, window: Window) -> dict[str, str]:
    """Put a short page in front of a report that cannot be drawn again, as after pruning."""
    pages = {}
    if content := publisher.read_page(entry, "audit.json"):
        now = window.to_dict()
        changed = ("verdict", "verdicts", "performance", "causes", "segments")
        pages["audit.json"] = _json(json.loads(content) | {key: now[key] for key in changed})
    report = publisher.read_page(entry, "report.html")
    if report and publisher.read_page(entry, _AS_AUDITED) is None:
        pages[_AS_AUDITED] = report.decode()
    status = window.performance.status if window.performance else "unknown"
    pages["summary.md"] = f"Since the audit, performance has become **{status}**. See the report.\n"
    pages["report.html"] = render_history(window.name, [window], {window.name: _AS_AUDITED})
    return pages


def _shown(window: Window) -> str:
    """Late labels nudge the estimates of all later windows, so only three digits count."""
    found = window.performance
    if found is None:
        return ""
    figures = [f"{value or 0:.3g}" for value in (found.estimate, found.low, found.high)]
    causes = [cause.description for cause in window.causes]
    labels = [found.labelled, to_json(found.actual), window.warnings]
    return digest([window.verdicts, found.status, found.source, figures, causes, labels])


def _json(document: object) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"
