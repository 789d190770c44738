"""One tick: audit what is new, then bring the history, the registry and the alerts up to date.

A step that fails does not stop the others. The exit status is that of the worst failure.
"""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TextIO

from mlflow.entities import Run
from mlflow.exceptions import MlflowException

from ovl_audit import GATES, AuditResult, Baseline, InputError
from ovl_audit_mlflow.addresses import PinnedModel, fetch_onnx, pin
from ovl_audit_mlflow.metrics import VERDICT_TAG
from ovl_audit_mlflow.recording import record
from ovl_audit_mlflow.schedule import alerts
from ovl_audit_mlflow.schedule.config import Config, Job, read_config
from ovl_audit_mlflow.schedule.history import tag_versions, update_history
from ovl_audit_mlflow.schedule.state import (
    WINDOW_TAG,
    WINDOW_TIME_TAG,
    JobStore,
    job_baseline,
    window_order,
)
from ovl_audit_mlflow.schedule.windows import Window, find_windows
from ovl_audit_mlflow.tracking import TrackingError, connect, open_experiment, redact, run_address

#: On a run that has still to fail a tick. It outlives a tick that is killed before its exit.
_GATE_TAG = "ovl.gate"

#: The command's exit statuses.
_GATE_FAILED, _BAD_INPUT, _FAILED = 1, 2, 3


def run_tick(path: Path) -> int:
    """Run every job of a config, and give the exit status."""
    log = _TickLog(ping=lambda: client.get_experiment(experiment_id))
    try:
        config = read_config(path)
        with connect(config.tracking_uri) as client:
            experiment_id = open_experiment(client, config.experiment)
            for job in config.audit:
                with log.isolating(job.name):
                    _JobTick(config, job, JobStore(client, experiment_id, job.name), log).run()
    except InputError as error:
        log.fail("Error", str(error), _BAD_INPUT)
    except TrackingError as error:
        log.fail("Failed", str(error), _FAILED)
    return log.status


class _OutageError(RuntimeError):
    """The store has stopped answering, so there is no use in going on."""


@dataclass
class _TickLog:
    """Prints what happens, and keeps the worst status. ``ping`` raises if the store is down."""

    ping: Callable[[], object]
    status: int = 0

    def say(self, subject: str, message: str) -> None:
        """Report progress."""
        _print(f"{subject}: {message}", sys.stdout)

    def fail(self, subject: str, message: str, status: int) -> None:
        """Report a failure, and remember it for the exit status."""
        _print(f"{subject}: {message}", sys.stderr)
        self.status = max(self.status, status)

    @contextmanager
    def isolating(self, subject: str) -> Iterator[None]:
        """Let one step fail without stopping the others, unless the store is down."""
        try:
            yield
        except _OutageError:
            raise
        except InputError as error:
            self.fail(subject, str(error), _BAD_INPUT)
        except Exception as error:  # noqa: BLE001
            self.fail(subject, f"{type(error).__name__}: {error}", _FAILED)
            try:
                self.ping()
            except MlflowException:
                raise _OutageError("MLflow does not answer. The next tick resumes.") from None


@dataclass(frozen=True)
class _JobTick:
    config: Config
    job: Job
    store: JobStore
    log: _TickLog

    def run(self) -> None:
        name, isolating = self.job.name, self.log.isolating
        if self.config.webhook:
            with isolating(name):
                # A missing secret shows now, not on the day that an alert is due.
                alerts.webhook_request(self.config.webhook)
        with isolating(name):
            self._audit_pending()
        # These read only what is in MLflow, so they also complete the work of a killed tick.
        if windows := self.store.windows():
            with isolating(f"{name} history"):
                update_history(self.store, windows)
            with isolating(f"{name} registry"):
                tag_versions(self.store, windows)
            with isolating(f"{name} alert"):
                self._alert()
            self._gate(windows)

    def _audit_pending(self) -> None:
        job, log = self.job, self.log
        model = pin(self.store.client, job.model) if job.model else None
        found = find_windows(
            job,
            say=lambda message: log.say(job.name, message),
            fail=lambda error: log.fail(job.name, str(error), _BAD_INPUT),
        )
        done, pending = self.store.windows(), []
        for window in sorted(found, key=lambda window: window_order(window.name)):
            with log.isolating(f"{job.name} {window.name}"):
                pending += [] if _covers(done.get(window.name), window) else [window]
        if not pending:
            log.say(job.name, f"nothing new; {len(done)} audited before")
            return
        with TemporaryDirectory() as scratch:
            file = fetch_onnx(model.uri, Path(scratch)) if model else None
            baseline = job_baseline(job, file, self.store, Path(scratch))
            for window in pending:
                subject = f"{job.name} {window.name}"
                with log.isolating(subject):
                    log.say(subject, self._audit(window, baseline, model))

    def _audit(self, window: Window, baseline: Baseline, model: PinnedModel | None) -> str:
        """Audit one window, giving way at each stage to a tick that has been quicker."""
        overtaken = "audited by another tick"
        if _covers(self._finished(window), window):
            return overtaken
        tags = self._tags(window)
        result = self._named(baseline.audit(window.data), window)
        if self._fails_gate(result.verdict):
            tags[_GATE_TAG] = "pending"
        if not window.is_unchanged():
            return "changed while it was read; left for the next tick"
        if _covers(earlier := self._finished(window), window):
            return overtaken
        try:
            with self.store.writing("window", window.name, tags, after=earlier) as run_id:
                record(self.store.client, run_id, result, name=window.name, model=model)
                if _covers(self._finished(window), window):
                    raise MlflowException(overtaken)
        except MlflowException:
            if _covers(self._finished(window), window):
                return overtaken
            raise
        run = self.store.client.get_run(run_id)
        if run.info.lifecycle_stage != "active":
            return overtaken
        return f"{result.verdict}, {run_address(self.store.client, run)}"

    def _named(self, result: AuditResult, window: Window) -> AuditResult:
        """Say where the rows came from, which a slice of a table cannot."""
        origins = result.provenance
        reference = self.job.reference.name if self.job.reference else origins.reference.name
        origins = replace(
            origins,
            reference=replace(origins.reference, name=reference),
            current=replace(origins.current, name=window.name),
        )
        return replace(result, provenance=origins, warnings=(*window.notes, *result.warnings))

    def _finished(self, window: Window) -> Run | None:
        return self.store.latest("window", {WINDOW_TAG: window.name})

    def _tags(self, window: Window) -> dict[str, str]:
        milliseconds = max(int(window.time * 1000), 0)
        tags = {WINDOW_TAG: window.name, WINDOW_TIME_TAG: str(milliseconds), **window.tags}
        return tags | ({alerts.WATCHED_TAG: "true"} if self.config.webhook else {})

    def _fails_gate(self, verdict: str) -> bool:
        return self.config.fail_on is not None and verdict in GATES[self.config.fail_on]

    def _alert(self) -> None:
        if self.config.webhook is None:
            return
        # A fresh look, since an overlapping tick may have replaced a run meanwhile.
        for run, previous in alerts.owed_alerts(self.store.windows()):
            if alerts.send_alert(self.config.webhook, self.store, run, previous):
                self.log.say(f"{self.job.name} {run.data.tags[WINDOW_TAG]}", "alert sent")

    def _gate(self, windows: Mapping[str, Run]) -> None:
        """Fail once for each bad window, and for as long as the latest one is bad."""
        latest = list(windows)[-1]
        for name, run in windows.items():
            fails = self._fails_gate(run.data.tags[VERDICT_TAG])
            is_new = run.data.tags.get(_GATE_TAG) == "pending"
            if fails and (is_new or name == latest):
                message = f"fails the gate: the verdict is {run.data.tags[VERDICT_TAG]}"
                self.log.fail(f"{self.job.name} {name}", message, _GATE_FAILED)
            if fails and is_new:
                with suppress(MlflowException):
                    self.store.client.set_tag(run.info.run_id, _GATE_TAG, "failed", True)


def _covers(run: Run | None, window: Window) -> bool:
    return run is not None and window.is_covered_by(run.data.tags)


def _print(text: str, stream: TextIO) -> None:
    # A file's name may hold control characters.
    shown = (c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in redact(text))
    print("".join(shown), file=stream, flush=True)
