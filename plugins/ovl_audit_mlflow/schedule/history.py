"""What is derived from the windows' runs: a job's history run, and tags in the model registry.

The history run has stepped metrics and a page. Each model version shows its latest verdict.
"""

import hashlib
from collections.abc import Mapping
from typing import TypeAlias

from mlflow.entities import Metric, Run
from mlflow.exceptions import MlflowException

from ovl_audit import VERDICTS
from ovl_audit_mlflow import metrics
from ovl_audit_mlflow.recording import MODEL_NAME_TAG, MODEL_VERSION_TAG
from ovl_audit_mlflow.schedule.history_page import render_history
from ovl_audit_mlflow.schedule.state import WINDOW_TAG, WINDOW_TIME_TAG, JobStore
from ovl_audit_mlflow.tracking import is_missing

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
)
_PAGE_TAG = "ovl.history_sha256"


def update_history(store: JobStore, windows: Mapping[str, Run]) -> None:
    """Bring the history up to date. Step n is the nth window, from 0."""
    page = render_history(store.job, windows)
    run = store.latest("history")
    if run and run.data.tags.get(_PAGE_TAG) == _digest(page):
        return
    wanted = _points(windows)
    try:
        if run and (logged := _logged(store, run)) <= wanted:
            _write(store, run.info.run_id, wanted - logged, page)
        else:
            # Metrics cannot be changed, so a window that came late or was redone needs a new run.
            with store.writing("history", "history", {}, after=run) as run_id:
                _write(store, run_id, wanted, page)
    except MlflowException:
        # An overlapping tick retires the run under this one's hands when it finishes a newer one.
        newer = store.latest("history")
        if newer is None or (run and newer.info.run_id == run.info.run_id):
            raise
    store.latest("history")


def tag_versions(store: JobStore, windows: Mapping[str, Run]) -> None:
    """Tag every version that the job has audited, from the last window that it was used for."""
    latest = {
        (run.data.tags[MODEL_NAME_TAG], run.data.tags[MODEL_VERSION_TAG]): run
        for run in windows.values()
        if MODEL_VERSION_TAG in run.data.tags
    }
    for (name, version), run in latest.items():
        try:
            present = store.client.get_model_version(name, version).tags
        except MlflowException as error:
            if is_missing(error):
                continue
            raise
        for key, value in _version_tags(store.job, run, present).items():
            if present.get(key) != value:
                store.client.set_model_version_tag(name, version, key, value)


def _points(windows: Mapping[str, Run]) -> set[_Point]:
    return {
        (key, run.data.metrics[key], int(run.data.tags[WINDOW_TIME_TAG]), step)
        for step, run in enumerate(windows.values())
        for key in _KEYS
        if key in run.data.metrics
    }


def _logged(store: JobStore, run: Run) -> set[_Point]:
    keys = [key for key in _KEYS if key in run.data.metrics]
    rows = (row for key in keys for row in store.client.get_metric_history(run.info.run_id, key))
    return {(row.key, row.value, row.timestamp, row.step) for row in rows}


def _write(store: JobStore, run_id: str, points: set[_Point], page: str) -> None:
    rows = [Metric(*point) for point in sorted(points, key=lambda point: point[3])]
    store.client.log_batch(run_id, metrics=rows, synchronous=True)
    store.client.log_text(run_id, page, "history.html")
    store.client.set_tag(run_id, _PAGE_TAG, _digest(page), synchronous=True)


def _digest(page: str) -> str:
    return hashlib.sha256(page.encode()).hexdigest()


def _version_tags(job: str, run: Run, present: Mapping[str, str]) -> dict[str, str]:
    own = {
        f"{metrics.VERDICT_TAG}.{job}": run.data.tags[metrics.VERDICT_TAG],
        f"{WINDOW_TAG}.{job}": run.data.tags[WINDOW_TAG],
        f"ovl.run.{job}": run.info.run_id,
    }
    # Several jobs may watch one version, and a clean one must not hide another's finding.
    found = {
        v for key, v in {**present, **own}.items() if key.startswith(f"{metrics.VERDICT_TAG}.")
    }
    return own | {metrics.VERDICT_TAG: [verdict for verdict in VERDICTS if verdict in found][-1]}
