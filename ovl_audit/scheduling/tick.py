"""One tick: scan and audit what is new, add late labels, then update reports, history and alerts.

A step that fails does not stop the others.
"""

import gc
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from ovl_audit.alerts import Channel
from ovl_audit.errors import EmptyDataError, InputError, StoreError
from ovl_audit.messages import without_values
from ovl_audit.monitoring import keys
from ovl_audit.monitoring.folder_store import FolderStore
from ovl_audit.monitoring.store import ScheduleStore, StoreEntry
from ovl_audit.report.markdown import escape_markdown
from ovl_audit.scheduling.alerts import JobAlerts, late_fall_tags
from ovl_audit.scheduling.baselines import JobBaseline
from ovl_audit.scheduling.config import Config, Job, read_config
from ovl_audit.scheduling.delivery import deliver
from ovl_audit.scheduling.folder_publisher import FolderPublisher
from ovl_audit.scheduling.gate import PENDING, JobGate, standing
from ovl_audit.scheduling.labels import LateLabels
from ovl_audit.scheduling.log import FAILED, GATE_FAILED, OutageError, TickLog
from ovl_audit.scheduling.periods import Periods
from ovl_audit.scheduling.publisher import Connect, ScheduleBackend, SchedulePublisher
from ovl_audit.scheduling.reports import JobReports
from ovl_audit.scheduling.scans import JobScan
from ovl_audit.scheduling.stored_history import StoredHistory
from ovl_audit.scheduling.window_audit import WindowAuditor, certified_overlap, covers
from ovl_audit.scheduling.windows import Arrivals, Gap, find_file_windows
from ovl_audit.windows import window_order

#: New objects between two runs of the garbage collector. Python's default is far fewer.
_COLLECT_AFTER = 50_000


def run_schedule(path: str | Path, connect: Connect | None = None) -> int:
    """Run a schedule once, auditing the windows that have arrived since its last run.

    This is what the command `ovl-audit schedule` does.

    Parameters
    ----------
    path
        The schedule's configuration, as a TOML file.
    connect
        A function that takes the configuration's `tracking_uri` and `experiment`, and returns a
        context manager for a `ScheduleBackend`. It is needed only if the configuration uses MLflow,
        whose plugin passes its own.

    Returns
    -------
    int
        The exit status. It is 0 on success, 1 for a failed gate, 2 for bad input or a gate that
        could not be judged, and 3 for any other error. Errors are printed rather than raised.
    """
    log = TickLog()
    try:
        config = read_config(Path(path))
        with _opened(config, connect) as backend, _collecting_seldom():
            log = TickLog(backend)
            for job in config.audit:
                with log.about(job.name).isolating() as job_log, TemporaryDirectory() as scratch:
                    store, publisher = backend.open_job(job.name)
                    publishers = [publisher]
                    if config.out and config.uses_mlflow:
                        publishers.append(FolderPublisher(config.out, job.name))
                    _JobTick(config, job, store, publishers, job_log, Path(scratch)).run()
    except InputError as error:
        log.about("Error").fail(str(error))
    except (StoreError, OutageError) as error:
        log.about("Failed").fail(str(error), FAILED)
    return max(log.statuses, default=0)


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """Keep a long history's many small objects from setting off one full collection after another.

    On MLflow, those took a quarter of a tick.
    """
    before = gc.get_threshold()
    if 0 < before[0] < _COLLECT_AFTER:
        gc.set_threshold(_COLLECT_AFTER)
    try:
        yield
    finally:
        gc.set_threshold(*before)


def _opened(config: Config, connect: Connect | None) -> AbstractContextManager[ScheduleBackend]:
    out = config.out
    if out is not None and out.is_file():
        raise InputError(f"Cannot write to {out}: it is a file, not a folder.")
    if out is not None and not config.uses_mlflow:
        return nullcontext(
            ScheduleBackend(
                str(out), lambda job: (FolderStore.of_schedule(out, job), FolderPublisher(out, job))
            )
        )
    if connect is None:
        raise InputError("This config keeps its state in MLflow. Run it with 'ovl-audit schedule'.")
    return connect(config.tracking_uri, config.experiment)


class _JobTick:
    def __init__(
        self,
        config: Config,
        job: Job,
        store: ScheduleStore,
        publishers: Sequence[SchedulePublisher],
        log: TickLog,
        scratch: Path,
    ) -> None:
        self.config = config
        self.job = job
        self.store = store
        self.publishers = publishers
        self.log = log = replace(log, hide=self._without_values)
        self.baseline = JobBaseline(job, store, scratch, log)
        self.history = StoredHistory(job, store)
        self.reports = JobReports(self.history, publishers)
        self.gate = JobGate(config.fail_on, store, log)
        self.scan = JobScan(self.baseline, publishers, log.about("scan"))
        self.alerts = None
        if config.has_channels:
            self.alerts = JobAlerts(store, publishers[0], certified_overlap)
        self.channels: list[Channel] = []
        self.gaps: list[Gap] = []

    def run(self) -> None:
        log = self.log
        history = self.history
        # A missing secret shows now, not on the day that an alert is due.
        for open_channel in self.config.openers():
            with log.isolating():
                self.channels.append(open_channel())
        if self.job.scans:
            with self.scan.log.isolating():
                self._update_scan()
            # A model that has since been replaced may still be owed its alert.
            with log.isolating():
                for entry in self.store.finished("scan") if self.channels else ():
                    self._deliver({"scan": entry})
        with log.isolating():
            self._audit_pending()
        # The rest starts from what is in the store, so it also completes a killed tick's work.
        history.refresh()
        self._take_labels(log)
        gap_entries = self.store.by_window("gap")
        with log.isolating():
            self._report_gaps(gap_entries)
        with log.isolating():
            self._judge()
        self._publish()
        self._deliver(history.entries)
        self._deliver(gap_entries)
        with log.about("pruning").isolating() as about_pruning:
            if pruned := list(history.prune()):
                about_pruning.say(f"removed the stored rows of {len(pruned):,} old windows")
        if history.entries:
            self.gate.check(history.entries)

    def _without_values(self, message: str) -> str:
        job = self.job
        names = (job.id_column, job.timestamp, job.options.get("label", "y"))
        return without_values(message, names) if self.baseline.is_private else message

    def _update_scan(self) -> None:
        self.scan.update()
        if entry := self.scan.entry:
            self.gate.check_scan(entry)
            if self.alerts:
                self.alerts.for_scan(self.scan)

    def _audit_pending(self) -> None:
        job = self.job
        log = self.log
        done = self.history.entries
        # Resolved on every tick, so that a broken address shows before data is waiting on it.
        _ = self.baseline.model
        windows = sorted(self._arrivals().windows, key=lambda window: window_order(window.name))
        auditor = WindowAuditor(
            self.reports,
            self.scan,
            self.gate,
            is_watched=self.alerts is not None,
            before_overwriting=self._close,
        )
        pending = []
        for window in windows:
            with log.about(window.name).isolating():
                pending += [] if covers(done.get(window.name), window) else [window]
        if not pending:
            log.say(f"nothing new; {len(done)} audited before")
            return
        if any(window.name in done for window in pending):
            # A killed tick may have left an entry with an alert that is not yet recorded.
            self._judge()
        if self.baseline.get().settings["scan"] and not job.scans:
            log.warn("the baseline was saved with scan=True, but a job scans only with scan = true")
        for window in pending:
            with log.about(window.name).isolating() as about_window:
                try:
                    about_window.say(auditor.audit(window, about_window))
                except EmptyDataError:
                    text = "its rows have gone, with no copy" if job.window else "the file is empty"
                    self.gaps.append(Gap(window.name, text, window is windows[-1]))

    def _arrivals(self) -> Arrivals:
        job = self.job
        done = self.history.entries
        if job.window is None:
            found = find_file_windows(job, self.log)
        else:
            found = Periods(job.window, self.baseline, self.log).find(done)
        self.gaps = found.gaps
        # With a start, the periods since then are gaps already.
        if job.require_data and not (found.has_data or done or job.start):
            self.gaps.append(Gap("first window", f"no data has come in {job.current}", True))
        return found

    def _close(self, name: str) -> None:
        """Let a window take its labels and be judged, before quite other rows take its place."""
        self._take_labels(self.log.muted())
        self._judge()
        self.gate.check_window(self.history.entries[name], is_latest=False)

    def _take_labels(self, log: TickLog) -> None:
        if self.job.labels:
            with log.about("labels").isolating() as about_labels:
                LateLabels(self.job.labels, self.history, self.baseline, about_labels).take()

    def _judge(self) -> None:
        """Record what the history now makes of each window, and the alerts that follow."""
        entries = self.history.entries
        windows = self.history.windows
        for window in windows:
            if window.performance is None:
                continue
            entry = entries[window.name]
            tags = standing(window)
            has_changed = not tags.items() <= entry.tags.items()
            marks = self.gate.marks(entry, tags)
            if self.alerts:
                marks = marks | late_fall_tags(entry, window)
            # A report that cannot be written must hold up neither the gate nor an alert.
            with self.log.about(window.name).isolating():
                self.reports.refresh(entry, window, has_changed=has_changed)
                for publisher in self.publishers:
                    publisher.show_figures(entry, window)
            if has_changed:
                self.store.tag(entry, tags | marks)
        if self.alerts:
            self.alerts.for_windows(entries, windows, on_drift=self.gate.fail_on != "performance")

    def _publish(self) -> None:
        entries = self.history.entries
        for publisher in self.publishers:
            if entries:
                with self.log.about("history").isolating():
                    publisher.show_history(entries, self._history_page)
            with self.log.about("registry").isolating():
                for refusal in publisher.tag_models(entries, self.scan.entry):
                    self.log.say(refusal)

    def _history_page(self, links: Mapping[str, str]) -> str:
        columns: dict[str, dict[str, str]] = {}
        for name, entry in self.history.entries.items():
            if (overlap := certified_overlap(entry)) is not None:
                columns.setdefault("Certified overlap", {})[name] = f"{overlap:.1%}"
            if version := entry.tags.get(keys.MODEL_VERSION):
                columns.setdefault("Version", {})[name] = version
        return self.history.html(self.job.name, links, columns=columns)

    def _report_gaps(self, entries: dict[str, StoreEntry]) -> None:
        """Report each gap once, and the latest for as long as it lasts."""
        for gap in self.gaps:
            if gap.name not in entries:
                named = {keys.WINDOW: gap.name}
                tags = named | {keys.NOTE: escape_markdown(gap.text)} | PENDING
                with self.store.writing("gap", f"gap {gap.name}", tags) as entry:
                    if self.alerts and self.job.require_data:
                        self.alerts.for_gap(entry, gap)
                entries[gap.name] = self.store.latest("gap", named) or entry
            log = self.log.about(gap.name)
            is_new = self.gate.is_new(entries[gap.name])
            if self.job.require_data and (is_new or gap.is_latest):
                log.fail(gap.text, GATE_FAILED)
            elif is_new or gap.is_latest:
                (log.warn if is_new else log.say)(gap.text)

    def _deliver(self, entries: Mapping[str, StoreEntry]) -> None:
        has_all = len(self.channels) == len(self.config.openers())
        for name, entry in entries.items():
            deliver(self.store, entry, self.channels, self.log.about(name), has_all=has_all)
