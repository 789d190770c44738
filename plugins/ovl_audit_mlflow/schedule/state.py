"""A job's state, all of it runs in MLflow.

There is no lock, since a killed tick could not release one. A run counts only once it is
FINISHED, which is the last thing written. Where several runs hold the same thing, the newest
finished one wins, and any tick retires those that are older than it. All ticks rank runs alike
and none retires a newer run, so overlapping ticks can repeat work but never undo it.
"""

import re
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

from mlflow import MlflowClient
from mlflow.entities import Run, RunTag
from mlflow.exceptions import MlflowException
from mlflow.store.artifact.artifact_repo import ArtifactRepository
from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

from ovl_audit import window_order
from ovl_audit_mlflow.metrics import VERDICT_TAG
from ovl_audit_mlflow.schedule import files
from ovl_audit_mlflow.tracking import is_denied

Kind = Literal["window", "gap", "baseline", "scan", "history", "index"]
WINDOW_TAG = "ovl.window"
WINDOW_TIME_TAG = "ovl.window_time"
ALERTED_TAG = "ovl.alerted"
#: Each is followed by an alert's id. The first holds its JSON, and the second says that it went.
DUE_PREFIX = "ovl.alert_due."
SENT_PREFIX = "ovl.alert_sent."
_JOB_TAG = "ovl.audit"
_KIND_TAG = "ovl.kind"
_ABANDONED_AFTER_MS = 24 * 3600 * 1000
#: Runs in one answer. Each has about a hundred metrics and tags, and must come within the timeout.
_PAGE = 200


@dataclass(frozen=True)
class JobStore:
    """The runs of one job."""

    client: MlflowClient
    experiment_id: str
    job: str

    def latest(self, kind: Kind, tags: Mapping[str, str] | None = None) -> Run | None:
        """Give the newest finished run, and retire its duplicates."""
        return self._deduplicate(self._search(kind, tags or {}))

    def by_window(
        self, kind: Kind, known: Mapping[str, Run] | None = None, since: int = 0
    ) -> dict[str, Run]:
        """Give each window's finished run, in window order, and retire its duplicates.

        Only runs that ended after `since`, in milliseconds, are fetched, and added to the `known`.
        """
        duplicates = {name: {run.info.run_id: run} for name, run in (known or {}).items()}
        for run in self._search(kind, {}, since):
            duplicates.setdefault(run.data.tags[WINDOW_TAG], {})[run.info.run_id] = run
        latest = {
            name: self._deduplicate(list(duplicates[name].values()))
            for name in sorted(duplicates, key=window_order)
        }
        return {name: run for name, run in latest.items() if run}

    @contextmanager
    def writing(
        self, kind: Kind, title: str, tags: Mapping[str, str], *, after: Run | None = None
    ) -> Iterator[Run]:
        """Yield a new run, and finish it if all goes well. It will outrank `after`."""
        # Another machine's clock may be ahead of this one's.
        start = max(_now(), after.info.start_time + 1 if after else 0)
        every = {_JOB_TAG: self.job, _KIND_TAG: kind, **tags}
        run = self.client.create_run(self.experiment_id, start, every, f"{self.job} {title}"[:250])
        try:
            yield run
        except Exception:
            with suppress(MlflowException):
                self._discard(run)
            raise
        try:
            self.client.set_terminated(run.info.run_id)
        except MlflowException:
            # Being retired in favour of an overlapping tick's run is no failure.
            if not is_retired(self.client.get_run(run.info.run_id)):
                raise

    def tag(self, run: Run, tags: Mapping[str, str]) -> None:
        """Set tags in one request, and on this copy of the run."""
        if tags:
            every = [RunTag(key, value) for key, value in tags.items()]
            self.client.log_batch(run.info.run_id, tags=every, synchronous=True)
            run.data.tags.update(tags)

    def read(self, run: Run, name: str, folder: files.Place | None = None) -> bytes | None:
        """Give what :meth:`write` kept, if it is still there."""
        if folder is not None:
            return files.read_bytes(folder / run.info.run_id / name)
        artifacts = self._artifacts(run)
        with TemporaryDirectory() as scratch:
            try:
                file = artifacts.download_artifacts(name, scratch)  # type: ignore[no-untyped-call]
                return Path(file).read_bytes()
            except (MlflowException, OSError):
                if name in {entry.path for entry in artifacts.list_artifacts(None)}:
                    raise
                return None

    def write(self, run: Run, name: str, content: bytes, folder: files.Place | None = None) -> None:
        """Keep bytes as an artifact of a run or, if MLflow must not have them, in `folder`."""
        if folder is not None:
            files.write_bytes(folder / run.info.run_id / name, content)
            return
        with TemporaryDirectory() as scratch:
            (file := Path(scratch, name)).write_bytes(content)
            self._artifacts(run).log_artifact(str(file))  # type: ignore[no-untyped-call]

    @cached_property
    def index(self) -> Run:
        """The run that caches what was read from files. Losing it costs only time."""
        while (run := self.latest("index")) is None:
            with self.writing("index", "index", {}):
                pass
        return run

    def _artifacts(self, run: Run) -> ArtifactRepository:
        return get_artifact_repository(run.info.artifact_uri, self.client.tracking_uri)

    def _search(self, kind: Kind, tags: Mapping[str, str], since: int = 0) -> list[Run]:
        wanted = {_JOB_TAG: self.job, _KIND_TAG: kind, **tags}
        # Filters have no escapes, so awkward values are compared here alone.
        plain = {key: value for key, value in wanted.items() if re.fullmatch(r"[\w./=-]+", value)}
        terms = [f"tags.`{key}` = '{value}'" for key, value in plain.items()]
        terms += ["attributes.status != 'KILLED'"]
        terms += [f"attributes.end_time > {since}"] if since else []
        found: dict[str, Run] = {}
        token = None
        while True:
            page = self.client.search_runs(
                [self.experiment_id], " and ".join(terms), max_results=_PAGE, page_token=token
            )
            found |= {r.info.run_id: r for r in page if wanted.items() <= r.data.tags.items()}
            if not (token := page.token):
                return list(found.values())

    def _deduplicate(self, duplicates: list[Run]) -> Run | None:
        finished = [run for run in duplicates if run.info.status == "FINISHED"]
        best = max(finished, key=_rank, default=None)
        for run in duplicates:
            # Whatever fails here, such as another tick having been quicker, the next look repeats.
            with suppress(MlflowException):
                if best and _rank(run) < _rank(best):
                    self._retire(run, best)
                elif run is not best and _now() - run.info.start_time > _ABANDONED_AFTER_MS:
                    self._discard(run)
        return best

    def _retire(self, run: Run, best: Run) -> None:
        old = run.data.tags
        new = best.data.tags
        is_audit = run.info.status == "FINISHED" and VERDICT_TAG in old
        if is_audit and old["ovl.current_sha256"] != new["ovl.current_sha256"]:
            # What was found in data that has since been replaced stays on view, and is still owed.
            self.tag(best, undelivered(old))
            self.tag(run, {"ovl.superseded_by": best.info.run_id})
            self.client.set_terminated(run.info.run_id, "KILLED")
        else:
            alerts = (ALERTED_TAG, DUE_PREFIX, SENT_PREFIX)
            self.tag(best, {k: v for k, v in old.items() if k.startswith(alerts) and k not in new})
            self._discard(run)

    def _discard(self, run: Run) -> None:
        try:
            self.client.delete_run(run.info.run_id)
        except MlflowException as error:
            if not is_denied(error):
                raise
            # Deleting takes the permission to manage the experiment.
            self.client.set_terminated(run.info.run_id, "KILLED")


def undelivered(tags: Mapping[str, str]) -> dict[str, str]:
    """Pick out the alerts that are due and have not been sent."""
    due = (key for key in tags if key.startswith(DUE_PREFIX))
    return {key: tags[key] for key in due if key.replace(DUE_PREFIX, SENT_PREFIX) not in tags}


def is_retired(run: Run) -> bool:
    """Tell whether another run has taken this one's place."""
    return bool(run.info.lifecycle_stage != "active" or run.info.status == "KILLED")


def _rank(run: Run) -> tuple[int, str]:
    return run.info.start_time, run.info.run_id


def _now() -> int:
    return int(time.time() * 1000)
