"""A job's history run, which has a page and metrics with a step for each window."""

import hashlib
from collections.abc import Mapping
from typing import TypeAlias

from mlflow.entities import Metric
from mlflow.exceptions import MlflowException

from ovl_audit import StoreEntry
from ovl_audit_mlflow import metrics
from ovl_audit_mlflow.schedule.store import RunStore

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
_TIME_TAG = "ovl.window_time"
_PAGE_TAG = "ovl.history_sha256"


def update_history(store: RunStore, windows: Mapping[str, StoreEntry], page: str) -> None:
    """Bring the history up to date. Step n is the nth window, from 0."""
    wanted = _points(windows)
    digest = hashlib.sha256(f"{page} {sorted(wanted)}".encode()).hexdigest()
    run = store.latest("history")
    if run and run.tags.get(_PAGE_TAG) == digest:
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
        if newer is None or (run and newer.id == run.id):
            raise
    store.latest("history")


def _points(windows: Mapping[str, StoreEntry]) -> set[_Point]:
    return {
        (key, run.figures[key], int(run.tags[_TIME_TAG]), step)
        for step, run in enumerate(windows.values())
        for key in _KEYS
        if key in run.figures
    }


def _logged(store: RunStore, run: StoreEntry, wanted: set[_Point]) -> set[_Point] | None:
    """Give the run's points, or None as soon as one of them is no longer wanted."""
    values = {(key, value) for key, value, _, _ in wanted}
    # Late labels mostly change the last point, which is known without fetching any.
    if any((key, run.figures[key]) not in values for key in _KEYS if key in run.figures):
        return None
    logged: set[_Point] = set()
    for key in (key for key in _KEYS if key in run.figures):
        rows = store.client.get_metric_history(run.id, key)
        logged |= {(row.key, row.value, row.timestamp, row.step) for row in rows}
        if not logged <= wanted:
            return None
    return logged


def _write(store: RunStore, run: StoreEntry, points: set[_Point], page: str, digest: str) -> None:
    rows = [Metric(*point) for point in sorted(points, key=lambda point: point[3])]
    store.client.log_batch(run.id, metrics=rows, synchronous=True)
    store.client.log_text(run.id, page, "history.html")
    store.tag(run, {_PAGE_TAG: digest})
