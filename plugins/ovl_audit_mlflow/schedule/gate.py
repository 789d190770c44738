"""Decides what fails a tick: each bad window once, and the latest while it is bad.

A scan fails every tick while its model is the job's, so windows are judged without it.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from mlflow.entities import Run
from mlflow.exceptions import MlflowException

from ovl_audit import GateResult, apply_gate
from ovl_audit_mlflow.metrics import LOGGED_TAG, PERFORMANCE_TAG, SCAN_TAG, Gate, batch_verdict
from ovl_audit_mlflow.schedule.log import GATE_FAILED, TickLog
from ovl_audit_mlflow.schedule.state import JobStore

#: On a run that has still to fail a tick. It outlives a tick that is killed before its exit.
_GATE_TAG = "ovl.gate"
PENDING = {_GATE_TAG: "pending"}


@dataclass(frozen=True)
class JobGate:
    """One job under the config's ``fail_on``."""

    fail_on: Gate | None
    store: JobStore
    log: TickLog

    def marks(self, run: Run | None, tags: Mapping[str, str]) -> dict[str, str]:
        """Give the tag for a run, or a new one, that begins to fail with these `tags`."""
        return PENDING if self._cause(tags) and not (run and self._cause(run.data.tags)) else {}

    def check(self, windows: Mapping[str, Run]) -> None:
        """Fail the tick for the windows that call for it."""
        latest = list(windows)[-1]
        for name, run in windows.items():
            if (cause := self._cause(run.data.tags)) and (self.is_new(run) or name == latest):
                self.log.about(name).fail(f"fails the gate: {cause}", GATE_FAILED)
        if (last := self._apply(windows[latest].data.tags)).status == "unjudged":
            self.log.about(latest).fail(_unjudged(last))

    def check_scan(self, run: Run) -> None:
        """Fail the tick for a find in the present model, or for a scan that ran out of time."""
        log = self.log.about("scan")
        result = apply_gate("backdoor", [run.data.tags[SCAN_TAG]])
        if result.status == "unjudged":
            (log.fail if self.fail_on else log.warn)(_unjudged(result))
        elif result.status == "failed" and self.fail_on:
            log.fail(f"fails the gate: {result.reason}", GATE_FAILED)

    def is_new(self, run: Run) -> bool:
        """Tell whether a run has still to be reported, and note that it now is."""
        if not PENDING.items() <= run.data.tags.items():
            return False
        with suppress(MlflowException):
            self.store.tag(run, {_GATE_TAG: "failed"})
        return True

    def _cause(self, tags: Mapping[str, str]) -> str | None:
        result = self._apply(tags)
        return result.reason if result.status == "failed" else None

    def _apply(self, tags: Mapping[str, str]) -> GateResult:
        if self.fail_on is None:
            return GateResult("passed")
        # The first release wrote no status.
        status = tags.get(PERFORMANCE_TAG, "unknown")
        return apply_gate(
            self.fail_on,
            [batch_verdict(tags)],
            None if status == "none" else status,
            is_logged=tags.get(LOGGED_TAG) == "true",
        )


def _unjudged(result: GateResult) -> str:
    advice = result.advice(lambda option: option if option == "model" else f"options.{option}")
    return f"cannot be judged, as {result.reason}. {advice}"
