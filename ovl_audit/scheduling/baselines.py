"""A job's model and baseline, which are fetched or fitted only when a tick needs them."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ovl_audit.auditing.baseline import Baseline
from ovl_audit.auditing.reading import reference_day_first
from ovl_audit.auditing.result import AuditResult
from ovl_audit.data.names import find
from ovl_audit.errors import InputError
from ovl_audit.model.published import hub
from ovl_audit.model.published.folder import DESCRIPTIONS, file_beside
from ovl_audit.monitoring.store import PinnedModel, ScheduleStore, StoreEntry
from ovl_audit.scheduling import files
from ovl_audit.scheduling.config import NEEDS_ROWS_FOLDER, Job
from ovl_audit.scheduling.hashes import digest
from ovl_audit.scheduling.log import TickLog
from ovl_audit.settings import Settings
from ovl_audit.storage import single_files
from ovl_audit.storage.address import Location, as_location
from ovl_audit.version import __version__

_KEY_TAG = "ovl.baseline_key"
_WARNING_TAG = "ovl.baseline_warning"
_FOLDER = "baseline"
_FILES = ("arrays.npz", "baseline.json")
_LONGEST_WARNING = 1000


@dataclass
class JobBaseline:
    """``warnings`` are about the fit, and belong in every window's report."""

    job: Job
    store: ScheduleStore
    scratch: Path
    log: TickLog
    warnings: tuple[str, ...] = ()
    _baseline: Baseline | None = None

    @cached_property
    def model(self) -> PinnedModel | None:
        """What the job's address means during this tick."""
        address = self.job.model
        if address and hub.is_hub_address(address):
            return PinnedModel(str(hub.pinned(hub.HubAddress.parse(address))))
        return self.store.pin_model(address) if address else None

    @cached_property
    def options(self) -> dict[str, Any]:
        """The options under which the job's files are read, with ids kept as written."""
        options = self.get().settings if self.job.baseline else self.job.options
        return options | {"id_column": self.job.id_column} if self.job.id_column else options

    @cached_property
    def day_first(self) -> bool | None:
        """The order that the reference proves, if the options give none. It takes a reading."""
        settings = Settings.of(self.options)
        if self.job.reference is None or settings.day_first is not None:
            return None
        with suppress(InputError), files.local(self.job.reference) as reference:
            return reference_day_first(reference, settings)
        return None

    @property
    def is_private(self) -> bool:
        """Whether the options, or those of a saved baseline that is open, forbid showing data."""
        options = self._baseline.settings if self._baseline else self.job.options
        return not Settings.of(options).include_data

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
    def _model_file(self) -> Location | str | None:
        return self.store.fetch_model(self.model, self.scratch) if self.model else None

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

    def _stored_or_fitted(self, reference: Location) -> Baseline:
        store = self.store
        key = {_KEY_TAG: self._key(reference)}
        stored = store.latest("baseline", key)
        if stored is not None:
            try:
                baseline = self._download(stored)
            except InputError:
                pass  # Its files are damaged or gone, or the model's external weights have changed.
            else:
                self.warnings = tuple(filter(None, [stored.tags.get(_WARNING_TAG)]))
                return baseline
        baseline = self._fit(reference)
        saved = baseline.save(self.scratch / "fitted", include_model=False)
        tags = key | ({_WARNING_TAG: self.warnings[0][:_LONGEST_WARNING]} if self.warnings else {})
        with store.writing("baseline", "baseline", tags, after=stored) as entry:
            for name in _FILES:
                store.write(
                    entry, f"{_FOLDER}/{name}", single_files.read_bytes(saved / name) or b""
                )
        store.latest("baseline", key)
        return baseline

    def _download(self, entry: StoreEntry) -> Baseline:
        (folder := self.scratch / _FOLDER).mkdir(exist_ok=True)
        for name in _FILES:
            (folder / name).write_bytes(self.store.read(entry, f"{_FOLDER}/{name}") or b"")
        return Baseline.load(folder, model=self._model_file)

    def _key(self, reference: Location) -> str:
        job = self.job
        model = self._model_file
        hashes = [source and files.content_hash(source) for source in self._sources(reference)]
        # An address on the Hub names a commit, and so its content.
        hashes += [model] if isinstance(model, str) else []
        settings = Settings.of(job.options).model_dump(mode="json")
        return digest([hashes, settings, job.timestamp, job.window, job.id_column, __version__])

    def _sources(self, reference: Location) -> list[Location | None]:
        """List the files and folders that a fit would read."""
        model = None if isinstance(self._model_file, str) else self._model_file
        sources = [reference, model]
        if isinstance(model, Path) and model.is_file():
            sources += [file_beside(model.parent, name) for name in DESCRIPTIONS]
        if (named := Settings.of(self.job.options).tokenizer) and as_location(named).is_file():
            sources.append(as_location(named))
        return sources

    def _fit(self, reference: Location) -> Baseline:
        """Leave the job's ids out of the baseline, unless the model or the options need them."""
        if self.job.id_column is not None:
            with suppress(InputError):
                return self._fit_with(reference, self.options)
        return self._fit_with(reference, self.job.options)

    def _fit_with(self, reference: Location, options: dict[str, Any]) -> Baseline:
        """Backtest on the reference's own periods, if it has the job's timestamp and enough."""
        job = self.job
        model = self._model_file
        asked = Settings.of(options)
        table = files.read_table(reference, options) if job.timestamp else None
        column = None if table is None else find(job.timestamp or "", list(table.columns))
        if table is None or column is None or find(asked.timestamp or "", [column]):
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
            warning = (
                f"How the reference varies from one {job.window} to the next was not measured."
            )
            self.log.warn(f"{warning} {refusal}")
            # The cause may quote a value.
            self.warnings = (f"{warning} {refusal}" if asked.include_data else warning,)
        return baseline
