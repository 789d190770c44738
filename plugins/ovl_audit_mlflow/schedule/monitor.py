"""The core's ``History``, kept in the runs of its windows.

A window without its rows is in a tag of its run, so one search restores the whole history. Its
rows are in an artifact, which is fetched only to add labels or to learn from them.
"""

import base64
import json
import math
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, TypeAlias

import numpy as np
from mlflow.entities import Run
from mlflow.exceptions import MlflowException

from ovl_audit import VERDICTS, AuditResult, History, InputError
from ovl_audit_mlflow import metrics
from ovl_audit_mlflow.recording import log_metrics
from ovl_audit_mlflow.schedule.columns import Hashes, hash_texts
from ovl_audit_mlflow.schedule.config import Job
from ovl_audit_mlflow.schedule.state import JobStore
from ovl_audit_mlflow.schedule.windows import ROWS_TAG

#: A window of ``History.windows``.
Judged: TypeAlias = Any
_STATE_TAG = "ovl.window_state"
_IDS_TAG = "ovl.window_has_ids"
_WHOLE = "window.bin"
_SUMMARY = "window_summary.bin"
_ID_HASHES = "id_hashes.bin"
#: Every MLflow store takes a tag of this length. A longer state goes into an artifact.
_LONGEST_TAG = 5000
#: Late labels nudge the estimates of all later windows. A run is rewritten only for this much.
_TOLERANCE = 1e-3


class JobMonitor:
    """One job's windows. ``runs`` has the finished run of each, in order."""

    def __init__(self, job: Job, store: JobStore) -> None:
        self.job = job
        self.store = store
        self.runs: dict[str, Run] = {}
        self.history = History()
        self._seen_until = 0
        self.refresh()

    def refresh(self) -> None:
        """Take in the runs that have finished since the last look, by this tick or another."""
        known = self.runs
        self.runs = self.store.by_window("window", self.runs, self._seen_until)
        self._seen_until = max((run.info.end_time or 0 for run in self.runs.values()), default=0)
        for name, run in self.runs.items():
            if run is not known.get(name):
                self._restore(name)

    @contextmanager
    def with_rows(self, name: str) -> Iterator[History]:
        """Yield the history with the rows of a window, and of those that it learns from.

        Afterwards the history is again what the runs hold.
        """
        names = [*self.history.learns_from(name), name]
        try:
            for held in filter(self.runs.__contains__, names):
                if content := self.store.read(self.runs[held], _WHOLE, self.job.rows_folder):
                    # Damaged rows count as missing ones, and must not stop later windows.
                    with suppress(InputError):
                        self.history.restore(content)
            yield self.history
        finally:
            for held in filter(self.runs.__contains__, names):
                self._restore(held)
            if name not in self.runs:
                # Its run was never finished, and a history cannot drop a window.
                self.history = History()
                for finished in self.runs:
                    self._restore(finished)

    def save(self, name: str, run: Run, *, rows: bool, tags: Mapping[str, str]) -> None:
        """Write a window of the history to a run, with `tags` in the same request."""
        if rows:
            self.store.write(run, _WHOLE, self.history.dump(name), self.job.rows_folder)
        summary = self.history.dump(name, rows=False)
        state = base64.b64encode(zlib.compress(summary)).decode()
        if len(state) > _LONGEST_TAG:
            self.store.write(run, _SUMMARY, summary)
            state = _SUMMARY
        self.store.tag(run, {**tags, _STATE_TAG: state})

    def save_new(self, name: str, run: Run, result: AuditResult) -> None:
        """Write a window that has just been audited, with its rows if labels may need them."""
        ids = self.history.ids(name)
        performance = result.performance
        if ids is not None:
            hashes = hash_texts(ids).astype("<u8").tobytes()
            self.store.write(run, _ID_HASHES, hashes, self.job.rows_folder)
        is_needed = ids is not None or bool(performance and performance.labelled)
        tags = {} if ids is None else {_IDS_TAG: "true"}
        self.save(name, run, rows=is_needed and self.may_keep_rows(result), tags=tags)

    def may_keep_rows(self, result: AuditResult) -> bool:
        """Tell whether the job has a place for values of the data."""
        return bool(result.provenance.settings["include_data"] or self.job.rows_folder)

    def with_ids(self) -> dict[str, Run]:
        """Give the windows that labels can be joined to."""
        return {name: run for name, run in self.runs.items() if _IDS_TAG in run.data.tags}

    def id_hashes(self, run: Run) -> Hashes:
        """Give the hashes of a window's ids, or none if they have been removed."""
        return np.frombuffer(self.store.read(run, _ID_HASHES, self.job.rows_folder) or b"", "<u8")

    def update_runs(
        self, windows: Iterable[Judged], also: Callable[[Run, Mapping[str, str]], dict[str, str]]
    ) -> None:
        """Bring each run's figures up to date. `also` adds tags, given those about to change."""
        for window in windows:
            run = self.runs[window.name]
            performance = window.performance
            if performance is None:
                continue
            figures = metrics.performance_metrics(performance)
            figures |= metrics.verdict_metrics(window.verdict)
            figures |= metrics.cause_metrics(window.causes)
            if window.ceiling is not None:
                figures[metrics.CEILING] = window.ceiling
            if (accuracy := performance.metrics.get("accuracy")) and accuracy.actual is not None:
                figures[metrics.ACTUAL_ACCURACY] = accuracy.actual
            self._log_changed(window.name, run, figures)
            tags = {metrics.VERDICT_TAG: window.verdict} | metrics.performance_tags(performance)
            if metrics.BATCH_VERDICT_TAG in run.data.tags:
                tags[metrics.BATCH_VERDICT_TAG] = window.batch_verdict
            if metrics.VERDICTS_TAG in run.data.tags:
                tags[metrics.VERDICTS_TAG] = json.dumps(window.verdicts, sort_keys=True)
            if window.causes or metrics.CAUSE_TAG in run.data.tags:
                tags |= metrics.cause_tags(window.causes, performance)
            if not tags.items() <= run.data.tags.items():
                note = (
                    f"Since the audit, labels or other windows have come. The verdict is now "
                    f"{window.verdict}, and performance is {performance.status}. The metrics and "
                    "tags are current, and the artifacts are as audited."
                )
                self.store.tag(run, tags | {"mlflow.note.content": note} | also(run, tags))

    def _log_changed(self, name: str, run: Run, figures: Mapping[str, float]) -> None:
        logged = run.data.metrics
        changed = {
            key: float(value)
            for key, value in figures.items()
            if not math.isclose(value, logged.get(key, math.nan), rel_tol=_slack(key))
        }
        if changed:
            inputs = self.store.client.get_run(run.info.run_id).inputs
            assert inputs is not None
            model_id = next((model.model_id for model in inputs.model_inputs), None)
            digests = {entry.dataset.name: entry.dataset.digest for entry in inputs.dataset_inputs}
            run_id = run.info.run_id
            digest = digests.get(name, "")
            try:
                log_metrics(self.store.client, run_id, changed, model_id, name, digest)
            except MlflowException:
                if model_id is None:
                    raise
                # Since the audit, the model may have been deleted or closed to this account.
                log_metrics(self.store.client, run_id, changed, None, name, digest)
            logged.update(changed)

    def _restore(self, name: str) -> None:
        run = self.runs[name]
        history = self.history
        tags = run.data.tags
        figures = run.data.metrics
        if _STATE_TAG not in tags:
            # The first release kept no more than this.
            history.add_figures(
                name,
                verdict=next(v for v in VERDICTS if v == tags[metrics.VERDICT_TAG]),
                rows=int(tags.get(ROWS_TAG, 0)),
                overlap=figures.get(metrics.OVERLAP_ESTIMATE),
                flagged_rate=figures.get(metrics.FLAGGED_RATE),
                ceiling=figures.get(metrics.CEILING),
            )
            return
        try:
            if tags[_STATE_TAG] == _SUMMARY:
                history.restore(self.store.read(run, _SUMMARY) or b"")
            else:
                history.restore(zlib.decompress(base64.b64decode(tags[_STATE_TAG])))
        except (ValueError, zlib.error) as error:
            raise InputError(
                f"The run {run.info.run_id} of window '{name}' cannot be read: {error} Delete it "
                "to have the window audited again."
            ) from None


def _slack(key: str) -> float:
    return 0.0 if key.endswith(("_rows", "_actual")) else _TOLERANCE
