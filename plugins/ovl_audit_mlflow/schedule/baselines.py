"""A job's model and baseline, which are fetched or fitted only when a tick needs them."""

import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ovl_audit import AuditResult, Baseline, InputError, Settings, __version__
from ovl_audit_mlflow.addresses import PinnedModel, fetch_onnx, pin
from ovl_audit_mlflow.schedule import files
from ovl_audit_mlflow.schedule.columns import find_column
from ovl_audit_mlflow.schedule.config import NEEDS_ROWS_FOLDER, Job
from ovl_audit_mlflow.schedule.log import TickLog
from ovl_audit_mlflow.schedule.state import JobStore

_KEY_TAG = "ovl.baseline_key"
_WARNING_TAG = "ovl.baseline_warning"
_FOLDER = "baseline"


@dataclass
class JobBaseline:
    """``warnings`` are about the fit, and belong in every window's report."""

    job: Job
    store: JobStore
    scratch: Path
    log: TickLog
    warnings: tuple[str, ...] = ()
    _baseline: Baseline | None = None

    @cached_property
    def model(self) -> PinnedModel | None:
        """What the job's address means during this tick."""
        return pin(self.store.client, self.job.model) if self.job.model else None

    @cached_property
    def options(self) -> dict[str, Any]:
        """The options under which the job's files are read, with ids kept as written."""
        options = self.get().settings if self.job.baseline else self.job.options
        return options | {"id_column": self.job.id_column} if self.job.id_column else options

    def audit(self, data: object) -> AuditResult:
        """Audit a window's rows, with their ids if they have the job's id column."""
        baseline = self.get()
        if self.job.id_column is None:
            return baseline.audit(data, scan=False)
        try:
            return baseline.audit(data, scan=False, id_column=self.job.id_column)
        except InputError:
            # A fault of the ids must not stop the audit. Any other is raised again.
            return baseline.audit(data, scan=False, id_column=None)

    def get(self) -> Baseline:
        """Give the baseline for this model, reference and options, fitting it only if it is new."""
        # In Python 3.11 a cached_property would hold one lock for all threads during the fit.
        self._baseline = self._baseline or self._opened()
        return self._baseline

    @cached_property
    def _model_file(self) -> files.Place | None:
        return fetch_onnx(self.model.uri, self.scratch) if self.model else None

    def _opened(self) -> Baseline:
        job = self.job
        if job.reference is None:
            assert job.baseline is not None
            with files.local(job.baseline) as folder:
                baseline = Baseline.load(folder, model=self._model_file, **job.options)
            if job.id_column and not (baseline.settings["include_data"] or job.rows_folder):
                raise InputError(f"With this baseline, {NEEDS_ROWS_FOLDER}.")
            return baseline
        with files.local(job.reference) as reference:
            # A baseline holds reference rows, which a private job must not upload.
            is_shared = Settings.of(job.options).include_data
            return self._stored_or_fitted(reference) if is_shared else self._fit(reference)

    def _stored_or_fitted(self, reference: files.Place) -> Baseline:
        store = self.store
        key = {_KEY_TAG: self._key(reference)}
        stored = store.latest("baseline", key)
        if stored is not None:
            try:
                baseline = self._download(stored.info.run_id)
            except InputError:
                pass  # Its files are damaged or gone, or the model's external weights have changed.
            else:
                self.warnings = tuple(filter(None, [stored.data.tags.get(_WARNING_TAG)]))
                return baseline
        baseline = self._fit(reference)
        saved = baseline.save(self.scratch / "fitted", include_model=False)
        tags = key | dict(zip([_WARNING_TAG], self.warnings, strict=False))
        with store.writing("baseline", "baseline", tags, after=stored) as run:
            store.client.log_artifacts(run.info.run_id, str(saved), _FOLDER)
        store.latest("baseline", key)
        return baseline

    def _download(self, run_id: str) -> Baseline:
        client = self.store.client
        folder = self.scratch / _FOLDER
        if client.list_artifacts(run_id, _FOLDER):
            folder = Path(client.download_artifacts(run_id, _FOLDER, str(self.scratch)))
        return Baseline.load(folder, model=self._model_file)

    def _key(self, reference: files.Place) -> str:
        job = self.job
        model = self._model_file
        hashes = [files.content_hash(reference), model and files.content_hash(model)]
        settings = Settings.of(job.options).model_dump(mode="json")
        parts = [hashes, settings, job.timestamp, job.window, job.id_column, __version__]
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()

    def _fit(self, reference: files.Place) -> Baseline:
        """Leave the job's ids out of the baseline, unless the model or the options need them."""
        if self.job.id_column is not None:
            with suppress(InputError):
                return self._fit_with(reference, self.options)
        return self._fit_with(reference, self.job.options)

    def _fit_with(self, reference: files.Place, options: dict[str, Any]) -> Baseline:
        """Backtest on the reference's own periods, if it has the job's timestamp and enough."""
        job = self.job
        model = self._model_file
        asked = Settings.of(options)
        table = files.read_table(reference, options) if job.timestamp else None
        column = None if table is None else find_column(table, job.timestamp)
        if table is None or column is None or find_column(table, asked.timestamp) == column:
            return Baseline.fit(model, reference, **options)
        refusal = None
        if asked.window_column is None and asked.timestamp is None:
            try:
                periods = {"timestamp": column, "window": job.window}
                return Baseline.fit(model, table, **options | periods)
            except InputError as error:
                refusal = error
        # The windows come without their timestamps, so the reference must too.
        baseline = Baseline.fit(model, table.drop(columns=column), **options)
        if refusal is not None:
            warning = f"The reference was not backtested by {job.window}."
            self.log.warn(f"{warning} {refusal}")
            # The cause may quote a value.
            self.warnings = (f"{warning} {refusal}" if asked.include_data else warning,)
        return baseline
