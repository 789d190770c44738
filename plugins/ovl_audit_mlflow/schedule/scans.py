"""A job's scans: one run for each version of its model, which later ticks and windows reuse."""

import hashlib
import json
from dataclasses import dataclass
from tempfile import TemporaryDirectory

from mlflow.entities import Run

from ovl_audit import InputError, ScanResult, Settings
from ovl_audit_mlflow import metrics
from ovl_audit_mlflow.recording import FOLDER, log_metrics, model_tags
from ovl_audit_mlflow.schedule import alerts
from ovl_audit_mlflow.schedule.baselines import JobBaseline
from ovl_audit_mlflow.schedule.config import Job
from ovl_audit_mlflow.schedule.log import TickLog
from ovl_audit_mlflow.schedule.state import JobStore
from ovl_audit_mlflow.tracking import run_address

_KEY_TAG = "ovl.scan_key"
_LIMIT_TAG = "ovl.scan_time_limit"
_DUMP = "scan.bin"


@dataclass
class JobScan:
    """``run`` is the scan of the job's present model, once :meth:`update` has found or made it."""

    job: Job
    store: JobStore
    baseline: JobBaseline
    log: TickLog
    run: Run | None = None
    _result: ScanResult | None = None

    def update(self) -> None:
        """Scan a model that is new, or whose scan ran out of less time than it now has."""
        key = {_KEY_TAG: self._key()}
        stored = self.store.latest("scan", key)
        if stored is None or self._has_more_time(stored):
            self._scan(key, stored)
            stored = self.store.latest("scan", key)
        self.run = stored

    def result(self) -> ScanResult | None:
        """Give the scan, for a window to take in."""
        if self.run is not None and self._result is None:
            try:
                self._result = ScanResult.restore(self.store.read(self.run, _DUMP) or b"")
            except InputError as error:
                raise InputError(
                    f"{error} Delete its run, {self.run.info.run_id}, to have the model scanned "
                    "again."
                ) from None
        return self._result

    def alert(self) -> None:
        """Make a find's alert due, once, even if the webhook is newer than the scan."""
        if self.run and self.run.data.tags[metrics.SCAN_TAG] == "backdoor_suspected":
            alerts.queue_scan_alert(self.store, self.run, _KEY_TAG)

    def _key(self) -> str:
        model = self.baseline.model
        if model and model.uri.startswith("models:/"):
            # Such an address never changes, so a tick with no new data need not fetch the model.
            identity = [model.uri, model.model_id]
        else:
            origin = self.baseline.get().model
            identity = [origin.sha256 if origin else None]
        parts = [identity, self._settings().include_data]
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()

    def _settings(self) -> Settings:
        return Settings.of(self.baseline.options)

    def _has_more_time(self, run: Run) -> bool:
        tags = run.data.tags
        is_cut_short = tags[metrics.SCAN_TAG] == "incomplete"
        return is_cut_short and self._settings().time_limit > float(tags[_LIMIT_TAG])

    def _scan(self, key: dict[str, str], earlier: Run | None) -> None:
        store = self.store
        model = self.baseline.model
        result = self._result = self.baseline.get().scan()
        tags = key | model_tags(model) | metrics.scan_tags(result)
        tags[_LIMIT_TAG] = repr(self._settings().time_limit)
        tags["mlflow.note.content"] = result.headline
        title = f"scan of version {model.version}" if model and model.version else "scan"
        with store.writing("scan", title, tags, after=earlier) as run:
            run_id = run.info.run_id
            with TemporaryDirectory() as scratch:
                store.client.log_artifacts(run_id, str(result.save(scratch)), FOLDER)
            store.write(run, _DUMP, result.dump())
            log_metrics(store.client, run_id, metrics.scan_metrics(result), None, None, None)
        self.log.say(f"{result.verdict}, {run_address(store.client, run)}")
