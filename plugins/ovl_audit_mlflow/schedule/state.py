"""A job's state, all of it runs in MLflow: its windows, its history and its fitted baseline.

There is no lock, since a killed tick could not release one. A run counts only once it is
FINISHED, which is the last thing written. Where several runs hold the same thing, the newest
finished one wins, and any tick retires those that are older than it. All ticks rank runs alike
and none retires a newer run, so overlapping ticks can repeat work but never undo it.
"""

import hashlib
import json
import re
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from mlflow import MlflowClient
from mlflow.entities import Run
from mlflow.exceptions import MlflowException

from ovl_audit import Baseline, InputError, Settings, __version__, read_frame
from ovl_audit_mlflow.metrics import VERDICT_TAG
from ovl_audit_mlflow.schedule.config import Job
from ovl_audit_mlflow.schedule.files import content_hash

Kind = Literal["window", "baseline", "history"]
WINDOW_TAG, WINDOW_TIME_TAG, ALERTED_TAG = "ovl.window", "ovl.window_time", "ovl.alerted"
_JOB_TAG, _KIND_TAG = "ovl.audit", "ovl.kind"
_ABANDONED_AFTER_MS = 24 * 3600 * 1000

_BASELINE_KEY_TAG = "ovl.baseline_key"
_BASELINE_FOLDER = "baseline"


@dataclass(frozen=True)
class JobStore:
    """The runs of one job."""

    client: MlflowClient
    experiment_id: str
    job: str

    def runs(self, kind: Kind, tags: Mapping[str, str] | None = None) -> list[Run]:
        """Give the runs that have these tags, oldest first."""
        wanted = {_JOB_TAG: self.job, _KIND_TAG: kind, **(tags or {})}
        # Filters have no escapes, so awkward values are compared here alone.
        plain = {key: value for key, value in wanted.items() if re.fullmatch(r"[\w./-]+", value)}
        query = " and ".join(f"tags.`{key}` = '{value}'" for key, value in plain.items())
        found: dict[str, Run] = {}
        token = None
        while True:
            page = self.client.search_runs([self.experiment_id], query, page_token=token)
            found |= {r.info.run_id: r for r in page if wanted.items() <= r.data.tags.items()}
            if not (token := page.token):
                return sorted(found.values(), key=_rank)

    def latest(self, kind: Kind, tags: Mapping[str, str] | None = None) -> Run | None:
        """Give the newest finished run, and retire its duplicates."""
        return self._deduplicate(self.runs(kind, tags))

    def windows(self) -> dict[str, Run]:
        """Give each window's finished run, in window order, and retire its duplicates."""
        duplicates: dict[str, list[Run]] = {}
        for run in self.runs("window"):
            duplicates.setdefault(run.data.tags[WINDOW_TAG], []).append(run)
        latest = {
            name: self._deduplicate(duplicates[name])
            for name in sorted(duplicates, key=window_order)
        }
        return {name: run for name, run in latest.items() if run}

    @contextmanager
    def writing(
        self, kind: Kind, title: str, tags: Mapping[str, str], *, after: Run | None = None
    ) -> Iterator[str]:
        """Yield a new run's id, and finish it if all goes well. It will outrank `after`."""
        # Another machine's clock may be ahead of this one's.
        start = max(_now(), after.info.start_time + 1 if after else 0)
        every = {_JOB_TAG: self.job, _KIND_TAG: kind, **tags}
        run = self.client.create_run(self.experiment_id, start, every, f"{self.job} {title}"[:250])
        try:
            yield run.info.run_id
        except Exception:
            with suppress(MlflowException):
                self.client.delete_run(run.info.run_id)
            raise
        try:
            self.client.set_terminated(run.info.run_id)
        except MlflowException:
            # Being retired in favour of an overlapping tick's run is no failure.
            if self.client.get_run(run.info.run_id).info.lifecycle_stage == "active":
                raise

    def _deduplicate(self, duplicates: list[Run]) -> Run | None:
        finished = [run for run in duplicates if run.info.status == "FINISHED"]
        best = finished[-1] if finished else None
        for run in duplicates:
            if run is best or run.info.status == "KILLED":
                continue
            if best and _rank(run) < _rank(best):
                self._retire(run, best)
            elif _now() - run.info.start_time > _ABANDONED_AFTER_MS:
                self.client.delete_run(run.info.run_id)
        return best

    def _retire(self, run: Run, best: Run) -> None:
        old, new = run.data.tags, best.data.tags
        # Whatever fails here, such as another tick having retired it first, the next look repeats.
        with suppress(MlflowException):
            if ALERTED_TAG in old and ALERTED_TAG not in new:
                self.client.set_tag(best.info.run_id, ALERTED_TAG, old[ALERTED_TAG], True)
                new[ALERTED_TAG] = old[ALERTED_TAG]
            is_audit = run.info.status == "FINISHED" and VERDICT_TAG in old
            if is_audit and old["ovl.current_sha256"] != new["ovl.current_sha256"]:
                # What was found in data that has since been replaced stays on view.
                self.client.set_tag(run.info.run_id, "ovl.superseded_by", best.info.run_id, True)
                self.client.set_terminated(run.info.run_id, "KILLED")
            else:
                self.client.delete_run(run.info.run_id)


def job_baseline(job: Job, model: Path | None, store: JobStore, scratch: Path) -> Baseline:
    """Give the baseline for this model, reference and options, fitting it only if it is new."""
    if job.reference is None:
        assert job.baseline is not None
        return Baseline.load(job.baseline, model=model, **job.options)
    if not job.reference.exists():
        raise InputError(f"The reference {job.reference} does not exist.")
    if not Settings.of(job.options).include_data:
        # A baseline holds reference rows, which such a job must not upload.
        return _fit_baseline(job, job.reference, model)

    key = _baseline_key(job, job.reference, model)
    stored = store.latest("baseline", {_BASELINE_KEY_TAG: key})
    if stored is not None:
        try:
            return _download_baseline(stored.info.run_id, model, store, scratch)
        except InputError:
            pass  # Its files are damaged or gone, or the model's external weights have changed.
    baseline = _fit_baseline(job, job.reference, model)
    saved = baseline.save(scratch / "fitted", include_model=False)
    with store.writing("baseline", "baseline", {_BASELINE_KEY_TAG: key}, after=stored) as run_id:
        store.client.log_artifacts(run_id, str(saved), _BASELINE_FOLDER)
    store.latest("baseline", {_BASELINE_KEY_TAG: key})
    return baseline


def window_order(name: str) -> tuple[list[str | int], str]:
    """Sort names with their numbers by value, so that ``day-9`` comes before ``day-10``."""
    parts = re.split(r"([0-9]+)", name)
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], name


def _download_baseline(run_id: str, model: Path | None, store: JobStore, scratch: Path) -> Baseline:
    folder = scratch / _BASELINE_FOLDER
    if store.client.list_artifacts(run_id, _BASELINE_FOLDER):
        folder = Path(store.client.download_artifacts(run_id, _BASELINE_FOLDER, str(scratch)))
    return Baseline.load(folder, model=model)


def _baseline_key(job: Job, reference: Path, model: Path | None) -> str:
    hashes = [content_hash(reference), model and content_hash(model)]
    settings = Settings.of(job.options).model_dump(mode="json")
    text = json.dumps([hashes, settings, job.timestamp, __version__], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def _fit_baseline(job: Job, reference: Path, model: Path | None) -> Baseline:
    rows: object = reference
    if job.timestamp is not None:
        # The windows come without their timestamps, so the reference must too.
        table, wanted = read_frame(reference, **job.options), job.timestamp.strip().casefold()
        if named := [name for name in table.columns if name.strip().casefold() == wanted]:
            rows = table.drop(columns=named)
    return Baseline.fit(model, rows, **job.options)


def _rank(run: Run) -> tuple[int, str]:
    return run.info.start_time, run.info.run_id


def _now() -> int:
    return int(time.time() * 1000)
