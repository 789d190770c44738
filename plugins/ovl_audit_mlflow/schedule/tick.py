"""One tick: scan and audit what is new, add late labels, then update history, registry and alerts.

A step that fails does not stop the others.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from mlflow.entities import Run
from mlflow.exceptions import MlflowException

from ovl_audit import AuditResult, EmptyDataError, InputError, window_order
from ovl_audit_mlflow.metrics import audit_tags
from ovl_audit_mlflow.recording import record
from ovl_audit_mlflow.schedule import alerts
from ovl_audit_mlflow.schedule.baselines import JobBaseline
from ovl_audit_mlflow.schedule.config import Config, Job, read_config
from ovl_audit_mlflow.schedule.gate import PENDING, JobGate
from ovl_audit_mlflow.schedule.history import tag_versions, update_history
from ovl_audit_mlflow.schedule.labels import LateLabels, window_ids
from ovl_audit_mlflow.schedule.log import FAILED, GATE_FAILED, TickLog
from ovl_audit_mlflow.schedule.monitor import JobMonitor
from ovl_audit_mlflow.schedule.periods import ROW_HASHES, Periods
from ovl_audit_mlflow.schedule.scans import JobScan
from ovl_audit_mlflow.schedule.state import WINDOW_TAG, WINDOW_TIME_TAG, JobStore, undelivered
from ovl_audit_mlflow.schedule.windows import Gap, find_file_windows
from ovl_audit_mlflow.schedule.windows import IncomingWindow as Window
from ovl_audit_mlflow.tracking import (
    TrackingError,
    connect,
    is_denied,
    open_experiment,
    run_address,
)

_OVERTAKEN = "audited by another tick"


def run_tick(path: Path) -> int:
    """Run every job of a config, and give the exit status."""
    log = TickLog(ping=lambda: client.get_experiment(experiment_id))
    try:
        config = read_config(path)
        with connect(config.tracking_uri) as client:
            experiment_id = open_experiment(client, config.experiment)
            for job in config.audit:
                with log.about(job.name).isolating() as job_log, TemporaryDirectory() as scratch:
                    store = JobStore(client, experiment_id, job.name)
                    _JobTick(config, job, store, job_log, Path(scratch)).run()
    except InputError as error:
        log.about("Error").fail(str(error))
    except TrackingError as error:
        log.about("Failed").fail(str(error), FAILED)
    return max(log.statuses, default=0)


class _JobTick:
    def __init__(
        self, config: Config, job: Job, store: JobStore, log: TickLog, scratch: Path
    ) -> None:
        self.webhook = config.webhook
        self.job = job
        self.store = store
        self.log = log
        self.baseline = JobBaseline(job, store, scratch, log)
        self.monitor = JobMonitor(job, store)
        self.gate = JobGate(config.fail_on, store, log)
        self.scan = JobScan(job, store, self.baseline, log.about("scan"))
        self.gaps: list[Gap] = []

    def run(self) -> None:
        log = self.log
        monitor = self.monitor
        if self.webhook:
            with log.isolating():
                # A missing secret shows now, not on the day that an alert is due.
                alerts.webhook_request(self.webhook)
        if self.job.scans:
            with self.scan.log.isolating():
                self._update_scan()
        with log.isolating():
            self._audit_pending()
        # The rest starts from what is in MLflow, so it also completes the work of a killed tick.
        monitor.refresh()
        if self.job.labels:
            with log.about("labels").isolating() as about_labels:
                LateLabels(self.job.labels, monitor, self.baseline, about_labels).take()
        gap_runs = self.store.by_window("gap")
        with log.isolating():
            self._report_gaps(gap_runs)
        if monitor.runs:
            with log.isolating():
                self._judge()
            with log.about("history").isolating():
                update_history(self.store, monitor.runs, monitor.history)
        with log.about("registry").isolating():
            for version in tag_versions(self.store, monitor.runs, self.scan.run):
                log.say(f"this account may not tag the model version {version}")
        self._deliver(monitor.runs)
        self._deliver(gap_runs)
        if monitor.runs:
            self.gate.check(monitor.runs)

    def _update_scan(self) -> None:
        self.scan.update()
        if run := self.scan.run:
            self.gate.check_scan(run)
            if self.webhook:
                self.scan.alert()
                self._deliver({"scan": run})

    def _audit_pending(self) -> None:
        job = self.job
        log = self.log
        done = self.monitor.runs
        # Resolved on every tick, so that a broken address shows before data is waiting on it.
        _ = self.baseline.model
        if job.window is None:
            found = find_file_windows(job, log)
        else:
            found = Periods(job, job.window, self.store, self.baseline, log).find(done)
        self.gaps = found.gaps
        pending = []
        windows = sorted(found.windows, key=lambda window: window_order(window.name))
        for window in windows:
            with log.about(window.name).isolating():
                pending += [] if _covers(done.get(window.name), window) else [window]
        if not pending:
            log.say(f"nothing new; {len(done)} audited before")
            return
        if any(window.name in done for window in pending):
            # A killed tick may have left a run with an alert that is not yet recorded.
            self._judge()
        if self.baseline.get().settings["scan"] and not job.scans:
            log.warn("the baseline was saved with scan=True, but a job scans only with scan = true")
        for window in pending:
            with log.about(window.name).isolating() as about_window:
                try:
                    about_window.say(self._audit(window, about_window))
                except EmptyDataError:
                    self.gaps.append(Gap(window.name, "the file is empty", window is windows[-1]))

    def _audit(self, window: Window, log: TickLog) -> str:
        """Audit one window, giving way at each stage to a tick that has been quicker."""
        monitor = self.monitor
        name = window.name
        if _covers(self._finished(window), window):
            return _OVERTAKEN
        tags = {WINDOW_TAG: name, WINDOW_TIME_TAG: str(max(int(window.time * 1000), 0))}
        tags |= window.tags
        with window.opened() as data:
            result = self.baseline.audit(data)
        if scan := self.scan.result():
            result = result.with_scan(scan)
        id_column = self.job.id_column
        ids, problem = window_ids(result, name, id_column) if id_column else (None, None)
        if id_column and result.performance is None:
            problem = "Late labels need a model and a reference with labels."
        result = self._named(result, window, problem)
        if not window.is_unchanged():
            return "changed while it was read; left for the next tick"
        if _covers(earlier := self._finished(window), window):
            return _OVERTAKEN
        with monitor.with_rows(name) as history:
            result = history.add(result, name=name, ids=ids, id_column=id_column)
            tags |= self.gate.marks(None, audit_tags(result))
            tags |= alerts.new_run_tags(earlier) if self.webhook else {}
            try:
                with self.store.writing("window", name, tags, after=earlier) as run:
                    self._record(run, result, window)
                    if _covers(self._finished(window), window):
                        raise MlflowException(_OVERTAKEN)
            except MlflowException:
                if _covers(self._finished(window), window):
                    return _OVERTAKEN
                raise
            if winner := self._finished(window):
                monitor.runs[name] = winner
        if problem:
            log.fail(problem)
        if winner is None or winner.info.run_id != run.info.run_id:
            return _OVERTAKEN
        status = f", performance {result.performance.status}" if result.performance else ""
        return f"{result.verdict}{status}, {run_address(self.store.client, run)}"

    def _record(self, run: Run, result: AuditResult, window: Window) -> None:
        client = self.store.client
        run_id = run.info.run_id
        model = self.baseline.model
        try:
            record(client, run_id, result, name=window.name, model=model)
        except MlflowException as error:
            if not (is_denied(error) and model and model.model_id):
                raise
            # Linking a run to a logged model takes the permission to edit that model.
            record(client, run_id, result, name=window.name, model=replace(model, model_id=None))
        if self.monitor.may_keep_rows(result) and (hashes := window.row_hashes()):
            self.store.write(run, ROW_HASHES, hashes, self.job.rows_folder)
        self.monitor.save_new(window.name, run, result)

    def _named(self, result: AuditResult, window: Window, problem: str | None) -> AuditResult:
        """Say where the rows came from, which a slice of a table cannot."""
        origins = result.provenance
        reference = self.job.reference.name if self.job.reference else origins.reference.name
        origins = replace(
            origins,
            reference=replace(origins.reference, name=reference),
            current=replace(origins.current, name=window.name),
        )
        warnings = (problem, *window.notes(), *self.baseline.warnings, *result.warnings)
        return replace(result, provenance=origins, warnings=tuple(filter(None, warnings)))

    def _finished(self, window: Window) -> Run | None:
        return self.store.latest("window", {WINDOW_TAG: window.name})

    def _judge(self) -> None:
        """Write to the runs what the history now makes of them, and the alerts that follow."""
        windows = self.monitor.history.windows
        self.monitor.update_runs(windows, self.gate.marks)
        if self.webhook:
            on_drift = self.gate.fail_on != "performance"
            alerts.queue_alerts(self.store, self.monitor.runs, windows, on_drift=on_drift)

    def _report_gaps(self, runs: dict[str, Run]) -> None:
        """Report each gap once, and the latest for as long as it lasts."""
        for gap in self.gaps:
            if gap.name not in runs:
                tags = {WINDOW_TAG: gap.name, "mlflow.note.content": gap.text} | PENDING
                with self.store.writing("gap", f"gap {gap.name}", tags) as run:
                    if self.webhook and self.job.require_data:
                        self.store.tag(run, alerts.gap_tags(self.store, run, gap))
                runs[gap.name] = self.store.latest("gap", {WINDOW_TAG: gap.name}) or run
            log = self.log.about(gap.name)
            is_new = self.gate.is_new(runs[gap.name])
            if self.job.require_data and (is_new or gap.is_latest):
                log.fail(gap.text, GATE_FAILED)
            elif is_new or gap.is_latest:
                (log.warn if is_new else log.say)(gap.text)

    def _deliver(self, runs: Mapping[str, Run]) -> None:
        """Try every alert that is due, so that one which is always refused holds up no other."""
        for name, run in runs.items():
            for due in undelivered(run.data.tags) if self.webhook else ():
                with self.log.about(f"{name} alert").isolating():
                    if self.webhook and alerts.send_alert(self.webhook, self.store, run, due):
                        self.log.about(name).say("alert sent")


def _covers(run: Run | None, window: Window) -> bool:
    return run is not None and window.is_covered_by(run)
