"""What is derived from the windows' runs: a job's history run, and tags in the model registry.

The history run has stepped metrics and a page. Each model version shows its latest verdict.
"""

import hashlib
from collections.abc import Mapping
from typing import TypeAlias

from mlflow.entities import Metric, Run
from mlflow.exceptions import MlflowException

from ovl_audit import History, worst_verdict
from ovl_audit_mlflow import metrics
from ovl_audit_mlflow.recording import MODEL_NAME_TAG, MODEL_VERSION_TAG
from ovl_audit_mlflow.schedule.state import WINDOW_TAG, WINDOW_TIME_TAG, JobStore
from ovl_audit_mlflow.tracking import is_denied, is_missing, run_address

#: A metric's key, value, time and step.
_Point: TypeAlias = tuple[str, float, int, int]
_KEYS = (
    metrics.CEILING,
    metrics.ACTUAL_ACCURACY,
    metrics.OVERLAP_BOUND,
    metrics.OVERLAP_ESTIMATE,
    metrics.OVERLAP_CERTIFIED,
    metrics.FLAGGED_RATE,
    metrics.VERDICT_LEVEL,
    metrics.PERFORMANCE_LEVEL,
    *(f"ovl/performance_{figure}" for figure in ("estimate", "low", "high", "actual")),
)
_PAGE_TAG = "ovl.history_sha256"


def update_history(store: JobStore, windows: Mapping[str, Run], history: History) -> None:
    """Bring the history up to date. Step n is the nth window, from 0."""
    page = _page(store, windows, history)
    wanted = _points(windows)
    digest = hashlib.sha256(f"{page} {sorted(wanted)}".encode()).hexdigest()
    run = store.latest("history")
    if run and run.data.tags.get(_PAGE_TAG) == digest:
        return
    try:
        if run and (logged := _logged(store, run, wanted)) is not None:
            _write(store, run, wanted - logged, page, digest)
        else:
            # Metrics cannot be changed, so a window that came late or has changed needs a new run.
            with store.writing("history", "history", {}, after=run) as new:
                _write(store, new, wanted, page, digest)
    except MlflowException:
        # An overlapping tick retires the run under this one's hands when it finishes a newer one.
        newer = store.latest("history")
        if newer is None or (run and newer.info.run_id == run.info.run_id):
            raise
    store.latest("history")


def tag_versions(store: JobStore, windows: Mapping[str, Run], scan: Run | None) -> list[str]:
    """Tag each version from its last window and its scan, and name those that may only be read."""
    latest: dict[tuple[str, str], dict[str, str]] = {}
    for run in (*windows.values(), *([scan] if scan else [])):
        if MODEL_VERSION_TAG in (tags := run.data.tags):
            own = latest.setdefault((tags[MODEL_NAME_TAG], tags[MODEL_VERSION_TAG]), {})
            if run is scan:
                own[f"{metrics.SCAN_TAG}.{store.job}"] = tags[metrics.SCAN_TAG]
            else:
                own |= _window_tags(store.job, run)
    refused = []
    for (name, version), own in latest.items():
        try:
            present = store.client.get_model_version(name, version).tags
            for key, value in (own | _worst_verdict(present | own)).items():
                if present.get(key) != value:
                    store.client.set_model_version_tag(name, version, key, value)
        except MlflowException as error:
            if is_denied(error):
                refused.append(f"{name}/{version}")
            elif not is_missing(error):
                raise
    return refused


def _page(store: JobStore, windows: Mapping[str, Run], history: History) -> str:
    addresses = {name: run_address(store.client, run) for name, run in windows.items()}
    links = {name: address for name, address in addresses.items() if address.startswith("http")}
    columns: dict[str, dict[str, str]] = {}
    for name, run in windows.items():
        if (overlap := run.data.metrics.get(metrics.OVERLAP_CERTIFIED)) is not None:
            columns.setdefault("Certified overlap", {})[name] = f"{overlap:.1%}"
        if version := run.data.tags.get(MODEL_VERSION_TAG):
            columns.setdefault("Version", {})[name] = version
    return history.html(store.job, links, columns=columns)


def _points(windows: Mapping[str, Run]) -> set[_Point]:
    return {
        (key, run.data.metrics[key], int(run.data.tags[WINDOW_TIME_TAG]), step)
        for step, run in enumerate(windows.values())
        for key in _KEYS
        if key in run.data.metrics
    }


def _logged(store: JobStore, run: Run, wanted: set[_Point]) -> set[_Point] | None:
    """Give the run's points, or None as soon as one of them is no longer wanted."""
    logged: set[_Point] = set()
    for key in (key for key in _KEYS if key in run.data.metrics):
        rows = store.client.get_metric_history(run.info.run_id, key)
        logged |= {(row.key, row.value, row.timestamp, row.step) for row in rows}
        if not logged <= wanted:
            return None
    return logged


def _write(store: JobStore, run: Run, points: set[_Point], page: str, digest: str) -> None:
    rows = [Metric(*point) for point in sorted(points, key=lambda point: point[3])]
    store.client.log_batch(run.info.run_id, metrics=rows, synchronous=True)
    store.client.log_text(run.info.run_id, page, "history.html")
    store.tag(run, {_PAGE_TAG: digest})


def _window_tags(job: str, run: Run) -> dict[str, str]:
    return {
        f"{metrics.VERDICT_TAG}.{job}": run.data.tags[metrics.VERDICT_TAG],
        f"{WINDOW_TAG}.{job}": run.data.tags[WINDOW_TAG],
        f"ovl.run.{job}": run.info.run_id,
        f"{metrics.PERFORMANCE_TAG}.{job}": run.data.tags.get(metrics.PERFORMANCE_TAG, "none"),
    }


def _worst_verdict(tags: Mapping[str, str]) -> dict[str, str]:
    """Several jobs may watch one version, and a clean one must not hide another's finding."""
    prefixes = (f"{metrics.VERDICT_TAG}.", f"{metrics.SCAN_TAG}.")
    found = {value for key, value in tags.items() if key.startswith(prefixes)}
    # A scan that found nothing says nothing of the data.
    found.discard("nothing_found")
    return {metrics.VERDICT_TAG: worst_verdict(*found)} if found else {}
