"""A job's entries as runs of an experiment, with their files as artifacts."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any
from uuid import uuid4

from mlflow import MlflowClient
from mlflow.entities import Run, RunTag
from mlflow.exceptions import MlflowException
from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

from ovl_audit import Address, PinnedModel, ScheduleStore, StoreEntry
from ovl_audit_mlflow.addresses import fetch_onnx, pin
from ovl_audit_mlflow.tracking import is_denied, is_missing

#: Runs in one answer. Each has about a hundred metrics and tags, and must come within the timeout.
_PAGE = 200


class RunStore(ScheduleStore):
    """The runs of one job. A finished entry is FINISHED, and a retired one KILLED or deleted."""

    errors = (MlflowException,)

    def __init__(self, client: MlflowClient, experiment_id: str, job: str) -> None:
        super().__init__(job, experiment_id)
        self.client = client
        self.experiment_id = experiment_id
        self._artifact_uris: dict[str, str] = {}

    def search(self, tags: Mapping[str, str], since: int = 0) -> list[StoreEntry]:
        # Filters have no escapes, so awkward values are compared here alone.
        plain = {key: value for key, value in tags.items() if re.fullmatch(r"[\w./=-]+", value)}
        terms = [f"tags.`{key}` = '{value}'" for key, value in plain.items()]
        terms += ["attributes.status != 'KILLED'"]
        terms += [f"attributes.end_time > {since}"] if since else []
        found: dict[str, Run] = {}
        token = None
        while True:
            page = self.client.search_runs(
                [self.experiment_id], " and ".join(terms), max_results=_PAGE, page_token=token
            )
            found |= {r.info.run_id: r for r in page if tags.items() <= r.data.tags.items()}
            if not (token := page.token):
                return [self._entry(run) for run in found.values()]

    def reload(self, entry: StoreEntry) -> StoreEntry:
        return self._entry(self.client.get_run(entry.id))

    def create(self, title: str, tags: Mapping[str, str], started: int) -> StoreEntry:
        return self._entry(self.client.create_run(self.experiment_id, started, dict(tags), title))

    def finish(self, entry: StoreEntry) -> None:
        self.client.set_terminated(entry.id)

    def retire(self, entry: StoreEntry, *, keep: bool) -> None:
        if not keep:
            try:
                self.client.delete_run(entry.id)
                return
            except MlflowException as error:
                # Deleting takes the permission to manage the experiment.
                if not is_denied(error):
                    raise
        self.client.set_terminated(entry.id, "KILLED")

    def set_tags(self, entry: StoreEntry, tags: Mapping[str, str]) -> None:
        every = [RunTag(key, value) for key, value in tags.items()]
        self.client.log_batch(entry.id, tags=every, synchronous=True)

    def remove_tag(self, entry: StoreEntry, key: str) -> None:
        try:
            self.client.delete_tag(entry.id, key)
        except MlflowException as error:
            if not is_missing(error):
                raise

    def claim(self, entry: StoreEntry, key: str) -> bool:
        """A run's param can be written only once."""
        mine = uuid4().hex
        try:
            self.client.log_param(entry.id, key, mine, synchronous=True)
        except MlflowException:
            run = self.client.get_run(entry.id)
            if key not in run.data.params and run.info.lifecycle_stage == "active":
                raise
        return bool(self.client.get_run(entry.id).data.params.get(key) == mine)

    def read_file(self, entry: StoreEntry, name: str) -> bytes | None:
        artifacts = self._artifacts(entry)
        with TemporaryDirectory() as scratch:
            try:
                return Path(artifacts.download_artifacts(name, scratch)).read_bytes() or None
            except (MlflowException, OSError):
                if name in {file.path for file in artifacts.list_artifacts(_folder_of(name))}:
                    raise
                return None

    def write_file(self, entry: StoreEntry, name: str, content: bytes) -> None:
        with TemporaryDirectory() as scratch:
            (file := Path(scratch, PurePosixPath(name).name)).write_bytes(content)
            self._artifacts(entry).log_artifact(str(file), _folder_of(name))

    def remove_file(self, entry: StoreEntry, name: str) -> None:
        artifacts = self._artifacts(entry)
        if name not in {file.path for file in artifacts.list_artifacts(_folder_of(name))}:
            return
        with suppress(MlflowException, NotImplementedError):
            artifacts.delete_artifacts(name)
        if name in {file.path for file in artifacts.list_artifacts(_folder_of(name))}:
            # An account that may not delete an artifact may still empty it.
            self.write_file(entry, name, b"")

    def describe(self, entry: StoreEntry) -> str:
        return f"the run {entry.id}"

    def pin_model(self, address: str) -> PinnedModel:
        return pin(self.client, address)

    def fetch_model(self, model: PinnedModel, scratch: Path) -> Path | Address | str:
        return fetch_onnx(model.uri, scratch)

    def _artifacts(self, entry: StoreEntry) -> Any:
        return get_artifact_repository(self._artifact_uris[entry.id], self.client.tracking_uri)

    def _entry(self, run: Run) -> StoreEntry:
        info = run.info
        self._artifact_uris[info.run_id] = info.artifact_uri
        entry = StoreEntry(
            info.run_id,
            run.data.tags,
            info.start_time,
            info.end_time or 0,
            claims=set(run.data.params),
            figures=run.data.metrics,
        )
        if info.lifecycle_stage != "active" or info.status == "KILLED":
            entry.state = "retired"
        elif info.status == "FINISHED":
            entry.state = "finished"
        return entry


def _folder_of(name: str) -> str | None:
    return name.rpartition("/")[0] or None
