"""A job's scans: one entry for each version of its model, which later ticks and windows reuse."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import distributions

from ovl_audit.auditing.scan import ScanResult
from ovl_audit.errors import InputError
from ovl_audit.monitoring import keys
from ovl_audit.monitoring.store import StoreEntry
from ovl_audit.scheduling import files
from ovl_audit.scheduling.baselines import JobBaseline
from ovl_audit.scheduling.hashes import digest
from ovl_audit.scheduling.log import TickLog
from ovl_audit.scheduling.publisher import SchedulePublisher
from ovl_audit.settings import Settings

KEY_TAG = "ovl.scan_key"
_LIMIT_TAG = "ovl.scan_time_limit"
#: The stamp of the reference's file, which saves a tick with no new data from reading it.
_REFERENCE_TAG = "ovl.scan_reference_stamp"
_DUMP = "scan.bin"


@dataclass
class JobScan:
    """``entry`` is the scan of the present model, once :meth:`update` has found or made it."""

    baseline: JobBaseline
    publishers: Sequence[SchedulePublisher]
    log: TickLog
    entry: StoreEntry | None = None
    _result: ScanResult | None = None

    def update(self) -> None:
        """Scan a model that is new, or whose scan a new reference or more time could improve."""
        store = self.baseline.store
        key = {KEY_TAG: self._key()}
        stored = store.latest("scan", key)
        if stored is None or self._could_finish(stored) or self._has_new_reference(stored):
            self._scan(key, stored)
            stored = store.latest("scan", key)
        self.entry = stored

    def result(self) -> ScanResult | None:
        """Give the scan, for a window to take in."""
        if self.entry is not None and self._result is None:
            self._result = self._restored(self.entry)
        return self._result

    def _restored(self, entry: StoreEntry) -> ScanResult:
        store = self.baseline.store
        try:
            return ScanResult.restore(store.read(entry, _DUMP) or b"")
        except InputError as error:
            raise InputError(
                f"{error} Delete {store.describe(entry)} to have the model scanned again."
            ) from None

    def _key(self) -> str:
        model = self.baseline.model
        if model and model.uri.startswith("models:/"):
            # Such an address never changes, so a tick with no new data need not fetch the model.
            identity = [model.uri, model.model_id]
        else:
            origin = self.baseline.get().model
            identity = [origin.sha256 if origin else None]
        return digest([identity, self._settings().include_data])

    def _settings(self) -> Settings:
        return Settings.of(self.baseline.options)

    def _could_finish(self, entry: StoreEntry) -> bool:
        """Tell whether an incomplete scan now has more time, or the PyTorch that it lacked."""
        if entry.tags[keys.SCAN] != "incomplete":
            return False
        if self._settings().time_limit > float(entry.tags[_LIMIT_TAG]):
            return True
        scan = self._restored(entry)
        lacked_torch = bool(scan.unjudged) and "torch" not in scan.provenance.versions
        return lacked_torch and any(distributions(name="torch"))

    def _has_new_reference(self, entry: StoreEntry) -> bool:
        """A trigger that was found belongs to the model, so no reference takes it back."""
        if entry.tags[keys.SCAN] == "backdoor_suspected":
            return False
        stamp = self._reference_stamp()
        if entry.tags.get(_REFERENCE_TAG) == stamp:
            return False
        scanned_with = self._restored(entry).provenance.reference.sha256
        if scanned_with != self.baseline.get().reference.sha256:
            return True
        self.baseline.store.tag(entry, {_REFERENCE_TAG: stamp})
        return False

    def _reference_stamp(self) -> str:
        job = self.baseline.job
        place = job.reference or job.baseline
        assert place is not None
        return digest([str(place), files.stamp(place)])

    def _scan(self, key: dict[str, str], earlier: StoreEntry | None) -> None:
        store = self.baseline.store
        model = self.baseline.model
        tags = key | (model.tags if model else {}) | {_REFERENCE_TAG: self._reference_stamp()}
        result = self._result = self.baseline.get().scan()
        tags |= {keys.SCAN: result.verdict, _LIMIT_TAG: repr(self._settings().time_limit)}
        title = f"scan of version {model.version}" if model and model.version else "scan"
        with store.writing("scan", title, tags, after=earlier) as entry:
            for publisher in self.publishers:
                publisher.add_scan(entry, result)
            store.write(entry, _DUMP, result.dump())
        self.log.say(f"{result.verdict}, {self.publishers[0].address(entry)}")
