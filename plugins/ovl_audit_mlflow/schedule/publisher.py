"""Shows a job in MLflow: reports, metrics and tags on each run."""

import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from tempfile import TemporaryDirectory

from mlflow.exceptions import MlflowException

from ovl_audit import (
    AuditResult,
    PinnedModel,
    ScanResult,
    SchedulePublisher,
    StoreEntry,
    Window,
    escape_markdown,
)
from ovl_audit_mlflow import metrics
from ovl_audit_mlflow.recording import FOLDER, LONGEST_NOTE, log_metrics, record, table_of
from ovl_audit_mlflow.schedule.history import update_history
from ovl_audit_mlflow.schedule.registry import tag_versions
from ovl_audit_mlflow.schedule.store import RunStore
from ovl_audit_mlflow.tracking import is_denied, run_address

_NOTE_TAG = "mlflow.note.content"
#: Late labels nudge the estimates of all later windows. A run is rewritten only for this much.
_TOLERANCE = 1e-3


class RunPublisher(SchedulePublisher):
    """Publishes to the runs of a store."""

    def __init__(self, store: RunStore) -> None:
        self._store = store
        self._client = store.client

    def add_audit(self, entry: StoreEntry, result: AuditResult, model: PinnedModel | None) -> None:
        name = entry.tags[metrics.WINDOW_TAG]
        try:
            record(self._client, entry.id, result, name=name, model=model)
        except MlflowException as error:
            if not (is_denied(error) and model and model.model_id):
                raise
            # Linking a run to a logged model takes the permission to edit that model.
            record(self._client, entry.id, result, name=name, model=replace(model, model_id=None))

    def add_scan(self, entry: StoreEntry, result: ScanResult) -> None:
        with TemporaryDirectory() as scratch:
            self._client.log_artifacts(entry.id, str(result.save(scratch)), FOLDER)
        log_metrics(self._client, entry.id, metrics.scan_metrics(result), None, None, None)
        note = escape_markdown(result.headline[:LONGEST_NOTE])
        self._store.tag(entry, metrics.scan_tags(result) | {_NOTE_TAG: note})

    def read_page(self, entry: StoreEntry, name: str) -> bytes | None:
        return self._store.read_file(entry, f"{FOLDER}/{name}")

    def replace_pages(self, entry: StoreEntry, pages: Mapping[str, str]) -> None:
        if "audit.json" in pages:
            causes = json.loads(pages["audit.json"])["causes"]
            if causes or self.read_page(entry, "causes.json"):
                pages = {**pages, "causes.json": json.dumps(table_of(causes))}
        for name, text in pages.items():
            self._store.write_file(entry, f"{FOLDER}/{name}", text.encode())

    def show_figures(self, entry: StoreEntry, window: Window) -> None:
        performance = window.performance
        if performance is None:
            return
        figures = metrics.performance_metrics(performance)
        figures |= metrics.verdict_metrics(window.verdict)
        figures |= metrics.cause_metrics(window.causes)
        if window.ceiling is not None:
            figures[metrics.CEILING] = window.ceiling
        if (accuracy := performance.metrics.get("accuracy")) and accuracy.actual is not None:
            figures[metrics.ACTUAL_ACCURACY] = accuracy.actual
        self._log_changed(entry, figures)
        tags = metrics.performance_tags(performance)
        if metrics.VERDICTS_TAG in entry.tags:
            tags[metrics.VERDICTS_TAG] = json.dumps(window.verdicts, sort_keys=True)
        if window.causes or metrics.CAUSE_TAG in entry.tags:
            tags |= metrics.cause_tags(window.causes, performance)
        if not tags.items() <= entry.tags.items():
            # The gate reads the status, so the core writes it, in one request with its own mark.
            del tags[metrics.PERFORMANCE_TAG]
            tags[_NOTE_TAG] = (
                "Since the audit, labels or other windows have come. Performance is now "
                f"{performance.status}, and the report, the metrics and the tags are current."
            )
            self._store.tag(entry, tags)

    def show_history(
        self, windows: Mapping[str, StoreEntry], page: Callable[[Mapping[str, str]], str]
    ) -> None:
        addresses = {name: self.report_address(entry) for name, entry in windows.items()}
        links = {name: address for name, address in addresses.items() if address.startswith("http")}
        update_history(self._store, windows, page(links))

    def tag_models(
        self, windows: Mapping[str, StoreEntry], scan: StoreEntry | None
    ) -> Iterable[str]:
        return tag_versions(self._store, windows, scan)

    def address(self, entry: StoreEntry) -> str:
        return run_address(self._client, self._store.experiment_id, entry.id)

    def report_address(self, entry: StoreEntry) -> str:
        if (address := self.address(entry)).startswith("http"):
            return f"{address}/artifacts/{FOLDER}/report.html"
        return f"runs:/{entry.id}/{FOLDER}/report.html"

    def _log_changed(self, entry: StoreEntry, figures: Mapping[str, float]) -> None:
        changed = {
            key: float(value)
            for key, value in figures.items()
            if not math.isclose(value, entry.figures.get(key, math.nan), rel_tol=_slack(key))
        }
        if not changed:
            return
        name = entry.tags[metrics.WINDOW_TAG]
        inputs = self._client.get_run(entry.id).inputs
        assert inputs is not None
        model_id = next((model.model_id for model in inputs.model_inputs), None)
        digests = {each.dataset.name: each.dataset.digest for each in inputs.dataset_inputs}
        digest = digests.get(name, "")
        try:
            log_metrics(self._client, entry.id, changed, model_id, name, digest)
        except MlflowException:
            if model_id is None:
                raise
            # Since the audit, the model may have been deleted or closed to this account.
            log_metrics(self._client, entry.id, changed, None, name, digest)
        entry.figures.update(changed)


def _slack(key: str) -> float:
    return 0.0 if key.endswith(("_rows", "_actual")) else _TOLERANCE
