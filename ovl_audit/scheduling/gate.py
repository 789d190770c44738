"""Decides what fails a tick: each bad window once, and the latest while it is bad.

A scan fails every tick while its model is the job's, so windows are judged without it.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from ovl_audit.findings import GateResult, Verdicts, apply_gate
from ovl_audit.monitoring import keys
from ovl_audit.monitoring.store import ScheduleStore, StoreEntry
from ovl_audit.scheduling.config import Gate
from ovl_audit.scheduling.log import GATE_FAILED, TickLog

#: On an entry that has still to fail a tick. It outlives a tick that is killed before its exit.
_GATE_TAG = "ovl.gate"
PENDING = {_GATE_TAG: "pending"}


def standing(judged: Verdicts) -> dict[str, str]:
    """Give the tags that the gate reads."""
    return {
        keys.VERDICT: judged.verdict,
        keys.BATCH_VERDICT: judged.batch_verdict,
        keys.STATUS: judged.performance.status if judged.performance else "none",
    }


def batch_verdict(tags: Mapping[str, str]) -> str:
    """Read an entry's verdict without its scan. The first release wrote only the one tag."""
    return tags.get(keys.BATCH_VERDICT, tags[keys.VERDICT])


@dataclass(frozen=True)
class JobGate:
    """One job under the config's ``fail_on``."""

    fail_on: Gate | None
    store: ScheduleStore
    log: TickLog

    def marks(self, entry: StoreEntry | None, tags: Mapping[str, str]) -> dict[str, str]:
        """Give the tag for an entry, or a new one, that begins to fail with these `tags`."""
        failed_before = entry is not None and self._cause(entry.tags)
        return PENDING if self._cause(tags) and not failed_before else {}

    def check(self, windows: Mapping[str, StoreEntry]) -> None:
        """Fail the tick for the windows that call for it."""
        latest = list(windows)[-1]
        for name, entry in windows.items():
            self.check_window(entry, is_latest=name == latest)
        if (last := self._apply(windows[latest].tags)).status == "unjudged":
            self.log.about(latest).fail(_unjudged(last))

    def check_window(self, entry: StoreEntry, *, is_latest: bool) -> None:
        """Fail the tick if a window has begun to fail the gate, or is the latest and fails it."""
        if (cause := self._cause(entry.tags)) and (self.is_new(entry) or is_latest):
            self.log.about(entry.tags[keys.WINDOW]).fail(f"fails the gate: {cause}", GATE_FAILED)

    def check_scan(self, entry: StoreEntry) -> None:
        """Fail the tick for a find in the present model, or for a scan that is incomplete."""
        log = self.log.about("scan")
        result = apply_gate("backdoor", [entry.tags[keys.SCAN]])
        if result.status == "unjudged":
            (log.fail if self.fail_on else log.warn)(_unjudged(result))
        elif result.status == "failed" and self.fail_on:
            log.fail(f"fails the gate: {result.reason}", GATE_FAILED)

    def is_new(self, entry: StoreEntry) -> bool:
        """Tell whether an entry has still to be reported, and note that it now is."""
        if not PENDING.items() <= entry.tags.items():
            return False
        with suppress(*self.store.errors):
            self.store.tag(entry, {_GATE_TAG: "failed"})
        return True

    def _cause(self, tags: Mapping[str, str]) -> str | None:
        result = self._apply(tags)
        return result.reason if result.status == "failed" else None

    def _apply(self, tags: Mapping[str, str]) -> GateResult:
        if self.fail_on is None:
            return GateResult("passed")
        # The first release wrote no status.
        status = tags.get(keys.STATUS, "unknown")
        return apply_gate(
            self.fail_on,
            [batch_verdict(tags)],
            None if status == "none" else status,
            is_logged=tags.get(keys.LOGGED) == "true",
            is_mismatched=tags.get(keys.MISMATCHED) == "true",
        )


def _unjudged(result: GateResult) -> str:
    advice = result.advice(lambda option: option if option == "model" else f"options.{option}")
    return f"cannot be judged, as {result.reason}. {advice}"
