"""Decides on alerts: when a window turns worse, data fails to come, or a scan finds a trigger.

An alert is written to a file of its entry, and a tag then makes it due until it has been
delivered. So a kill, a failed post or a replaced window loses none.
"""

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ovl_audit.findings import VERDICTS, Cause, Performance
from ovl_audit.monitoring import keys
from ovl_audit.monitoring.store import ScheduleStore, StoreEntry
from ovl_audit.monitoring.window import Window
from ovl_audit.performance.metrics import METRICS
from ovl_audit.report.causes import describe_cause
from ovl_audit.scheduling.gate import batch_verdict
from ovl_audit.scheduling.publisher import SchedulePublisher
from ovl_audit.scheduling.scans import KEY_TAG, JobScan
from ovl_audit.scheduling.windows import Gap

#: Marks the entries made while a channel was configured, so that adding one replays no history.
_WATCHED_TAG = "ovl.watched"
#: How often the window had been replaced, which keeps the ids of its alerts apart.
_REVISION_TAG = "ovl.window_revision"
#: The verdict that needs no alert, as it has had one or was that of the replaced entry.
_KNOWN_VERDICT_TAG = "ovl.known_verdict"
#: The largest fall that an alert's interval allowed for: this entry's, and the replaced one's.
_FALL_TAG = "ovl.known_fall"
_EARLIER_FALL_TAG = "ovl.earlier_fall"
#: People read an alert in a chat, so it stays short.
_MAX_CAUSES = 3
_MAX_FALLS = 8
_LONGEST_CAUSE = 500
_LONGEST_NAME = 100
_PERFORMANCE_KEYS = ("metric", "status", "source", "estimate", "low", "high", "reference")


def new_window_tags(replaced: StoreEntry | None) -> dict[str, str]:
    """Tag a window's new entry with what is known already from the one that it replaces."""
    if replaced is None:
        return {_WATCHED_TAG: "true"}
    old = replaced.tags
    tags = {
        _WATCHED_TAG: "true",
        _REVISION_TAG: str(int(old.get(_REVISION_TAG, 0)) + 1),
        _KNOWN_VERDICT_TAG: batch_verdict(old),
    }
    fall = old.get(_FALL_TAG, old.get(_EARLIER_FALL_TAG))
    is_fallen = old.get(keys.STATUS) == "worse"
    return tags | ({_EARLIER_FALL_TAG: fall} if fall and is_fallen else {})


def late_fall_tags(entry: StoreEntry, window: Window) -> dict[str, str]:
    """Watch a window that is older than the channels, if it has only now turned worse."""
    was_fine = entry.tags.get(keys.STATUS, "worse") != "worse"
    if _WATCHED_TAG in entry.tags or not (was_fine and window.alert):
        return {}
    return {_WATCHED_TAG: "true", _KNOWN_VERDICT_TAG: batch_verdict(entry.tags)}


@dataclass(frozen=True)
class JobAlerts:
    """Makes one job's alerts due. ``overlap`` gives an entry's certified overlap."""

    store: ScheduleStore
    publisher: SchedulePublisher
    overlap: Callable[[StoreEntry], float | None]

    def for_windows(
        self, entries: Mapping[str, StoreEntry], windows: Iterable[Window], *, on_drift: bool
    ) -> None:
        """Record an alert for each window whose verdict or performance has newly turned worse.

        Without ``on_drift``, the verdict counts only if it is a backdoor's. A scan has an alert of
        its own, so it plays no part here, and hides no later change in the data.
        """
        previous = "clean"
        for window in windows:
            verdict = window.batch_verdict
            entry = entries[window.name]
            before = previous
            previous = verdict
            tags = entry.tags
            if _WATCHED_TAG not in tags:
                continue
            known = tags.get(_KNOWN_VERDICT_TAG, tags.get(keys.ALERTED, before))
            before = max(before, known, key=VERDICTS.index)
            marks: dict[str, str] = {}
            counts = on_drift or verdict != "drift"
            if counts and VERDICTS.index(verdict) > VERDICTS.index(before):
                marks[_KNOWN_VERDICT_TAG] = verdict
            if change := _performance_change(window, tags):
                marks[_FALL_TAG] = repr(max(_falls(window.performance)))
            if marks:
                self._make_due(entry, self._window_alert(entry, window, before, change), marks)

    def for_gap(self, entry: StoreEntry, gap: Gap) -> None:
        """Record the alert for a gap."""
        alert = self._alert(entry, ["gap"], gap.text) | {"reason": "no_data"}
        self._make_due(entry, alert, {})

    def for_scan(self, scan: JobScan) -> None:
        """Record the alert for a scan's find, once, even if the channel is newer than the scan."""
        entry = scan.entry
        if entry is None or _WATCHED_TAG in entry.tags:
            return
        verdict = entry.tags[keys.SCAN]
        if verdict == "backdoor_suspected" and (result := scan.result()):
            model = entry.tags.get(keys.MODEL, "the model")
            text = f"{verdict} in {model}. {result.headline[:-1]}"
            alert = self._alert(entry, ["scan", entry.tags[KEY_TAG]], text)
            alert |= {"reason": "scan", "verdict": verdict}
            self._make_due(entry, alert, {_WATCHED_TAG: "true"})

    def _make_due(self, entry: StoreEntry, alert: Mapping[str, Any], marks: dict[str, str]) -> None:
        file = keys.alert_file(alert["id"])
        self.store.write(entry, file, json.dumps(alert).encode())
        self.store.tag(entry, marks | {keys.DUE + alert["id"]: file})

    def _window_alert(
        self, entry: StoreEntry, window: Window, previous: str, change: str | None
    ) -> dict[str, Any]:
        tags = entry.tags
        found = window.performance
        verdict = window.batch_verdict
        identity = [verdict, *filter(None, [tags.get(_REVISION_TAG), change and "performance"])]
        # More labels can show that the same window is worse than was posted, which is a new alert.
        identity += [tags[_FALL_TAG]] if change and _FALL_TAG in tags else []
        text = f"the verdict is {verdict} (previously {previous})"
        if change and found:
            text = (
                f"performance {'is worse' if change == 'worse' else 'has worsened further'}: "
                f"{found.metric} {found.estimate:.3g} ({found.low:.3g} to {found.high:.3g}), "
                f"against {found.reference:.3g} on the reference{_other_falls(found)}"
            )
            text += "" if window.is_drift_by_labels else f". The verdict is {verdict}"
        if window.verdict != verdict:
            text += f", and {window.verdict} with the model's scan"
        if window.causes:
            cause = describe_cause(window.causes[0], found)
            text += f". {cause[:_LONGEST_CAUSE].removesuffix('.')}"
        shown = None
        if found:
            shown = {key: getattr(found, key) for key in _PERFORMANCE_KEYS} | {"alert": change}
        return self._alert(entry, identity, text) | {
            "reason": "performance" if change else "verdict",
            "verdict": verdict,
            "previous_verdict": previous,
            "metrics": _figures(window.ceiling, self.overlap(entry), window.flagged_rate),
            "performance": shown,
            "causes": [_cause(cause) for cause in window.causes[:_MAX_CAUSES]],
        }

    def _alert(self, entry: StoreEntry, identity: list[str], text: str) -> dict[str, Any]:
        store = self.store
        address = self.publisher.address(entry)
        window = entry.tags.get(keys.WINDOW)
        has_report = entry.tags[keys.KIND] != "gap"
        named = json.dumps([store.scope, store.job, window, *identity])
        text = f"{store.job} {window or 'scan'}: {text}. {address}"
        return {
            "id": hashlib.sha256(named.encode()).hexdigest()[:32],
            # Chat services read this key, and would obey a mention in a file's name.
            "text": text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;"),
            "audit": store.job,
            "window": window,
            "verdict": None,
            "previous_verdict": None,
            "model": entry.tags.get(keys.MODEL),
            "run_id": entry.id,
            "run": address,
            "report": self.publisher.report_address(entry) if has_report else None,
            "metrics": _figures(None, None, None),
            "performance": None,
            "causes": [],
        }


def _performance_change(window: Window, tags: Mapping[str, str]) -> str | None:
    """Give the history's alert, unless this entry or the one that it replaced has raised it."""
    if window.alert is None:
        return None
    if (known := tags.get(_FALL_TAG, tags.get(_EARLIER_FALL_TAG))) is None:
        return str(window.alert)
    return "worsened" if min(_falls(window.performance)) > float(known) else None


def _falls(performance: Any) -> list[float]:
    """Say how far the ends of the interval lie from the reference, on its worse side."""
    sign = 1 if METRICS[performance.metric].is_error else -1
    ends = (performance.low, performance.high)
    return [float(sign * (end - performance.reference)) for end in ends]


def _figures(
    ceiling: float | None, overlap: float | None, flagged_rate: float | None
) -> dict[str, float | None]:
    return {
        "ovl/accuracy_ceiling": ceiling,
        "ovl/overlap_certified": overlap,
        "ovl/flagged_rate": flagged_rate,
    }


def _cause(cause: Cause) -> dict[str, Any]:
    return {
        "kind": cause.kind,
        "columns": [column[:_LONGEST_NAME] for column in cause.columns[:_MAX_CAUSES]],
        "description": cause.description[:_LONGEST_CAUSE],
        "rows": cause.rows,
        "harm": cause.harm,
    }


def _other_falls(performance: Performance) -> str:
    """Name what fell besides the headline, which may itself look fine."""
    others = performance.metrics.items()
    fallen = [name for name, m in others if m.status == "worse" and name != performance.metric]
    fallen += [f"the mean of {performance.lasting.windows} windows"] if performance.lasting else []
    fallen += [f"the recall of class {str(c)[:_LONGEST_NAME]}" for c in performance.worse_classes]
    if len(fallen) > _MAX_FALLS:
        fallen[_MAX_FALLS:] = [f"and {len(fallen) - _MAX_FALLS:,} more"]
    return f"; the degradation shows in {', '.join(fallen)}" if fallen else ""
