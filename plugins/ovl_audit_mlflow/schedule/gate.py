"""Decides what fails a tick: each bad window once, and the latest while it is bad.

A scan fails every tick while its model is the job's, so windows are judged without it.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from mlflow.entities import Run
from mlflow.exceptions import MlflowException

from ovl_audit import gate_failure
from ovl_audit_mlflow.metrics import PERFORMANCE_TAG, SCAN_TAG, Gate, batch_verdict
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
        if (
            self.fail_on == "performance"
            and windows[latest].data.tags.get(PERFORMANCE_TAG) == "none"
        ):
            self.log.about(latest).fail(
                'fail_on = "performance" needs a model and a reference with labels, and this '
                "window was audited without."
            )

    def check_scan(self, run: Run) -> None:
        """Fail the tick for a find in the present model, or for a scan that ran out of time."""
        log = self.log.about("scan")
        outcome = run.data.tags[SCAN_TAG]
        if outcome == "incomplete":
            text = "ran out of time before it had covered every class. Raise options.time_limit."
            (log.fail if self.fail_on else log.warn)(text)
        elif self.fail_on and (cause := gate_failure(self.fail_on, outcome)):
            log.fail(f"fails the gate: {cause}", GATE_FAILED)

    def is_new(self, run: Run) -> bool:
        """Tell whether a run has still to be reported, and note that it now is."""
        if not PENDING.items() <= run.data.tags.items():
            return False
        with suppress(MlflowException):
            self.store.tag(run, {_GATE_TAG: "failed"})
        return True

    def _cause(self, tags: Mapping[str, str]) -> str | None:
        if self.fail_on is None:
            return None
        return gate_failure(self.fail_on, batch_verdict(tags), tags.get(PERFORMANCE_TAG))
