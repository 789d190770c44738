"""A baseline with its history, for auditing one window after another."""

import hashlib
import json
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

from ovl_audit.auditing.baseline import Baseline
from ovl_audit.auditing.result import AuditResult
from ovl_audit.auditing.scan import ScanResult
from ovl_audit.auditing.stored import earlier_baseline_files
from ovl_audit.errors import InputError
from ovl_audit.monitoring.history import History
from ovl_audit.settings import Settings
from ovl_audit.storage.address import Location, as_location
from ovl_audit.storage.archive import reading
from ovl_audit.storage.atomic import staged_folder
from ovl_audit.storage.ownership import read_index
from ovl_audit.storage.transfer import local_copy

VERSION = 1
_INDEX = "monitor.json"
_BASELINE = "baseline"
_WINDOWS = "windows"
_SCAN = "scan.bin"


class Monitor(History):
    """Audits windows against one baseline, and learns from their labels whenever they come.

    Parameters
    ----------
    id_column
        The column on which late labels are joined, if they come as tables. By default, the
        baseline's option of that name.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.linear_model import LogisticRegression
    >>> x = np.random.default_rng(0).normal(size=(3, 500, 2))
    >>> y = (x.sum(axis=2) > 0).astype(int)
    >>> monitor = Monitor(Baseline.fit(LogisticRegression().fit(x[0], y[0]), (x[1], y[1])))
    >>> monitor.audit(x[2], name="2026-W07").performance.status
    'usual'
    >>> monitor.add_labels("2026-W07", 1 - y[2]).alert
    'worse'
    """

    def __init__(self, baseline: Baseline, *, id_column: str | None = None) -> None:
        if not isinstance(baseline, Baseline):
            raise InputError(
                f"A monitor needs a Baseline, not a {type(baseline).__name__}. Get one from "
                "Baseline.fit or Baseline.load."
            )
        super().__init__()
        self.baseline = baseline
        self.id_column = id_column
        self._scan: ScanResult | None = None

    def audit(
        self, current: object, *, name: str, id_column: str | None = None, **options: Any
    ) -> AuditResult:
        """Audit a window, in the light of those before it. Its name sets its place in the order.

        ``options`` are those of :meth:`Baseline.audit`. Under ``scan=True`` the model is scanned
        once, and that scan is saved with the monitor.
        """
        own_column = id_column or self.id_column
        if own_column is not None:
            options["id_column"] = own_column
        settings = Settings.of(self.baseline.settings | options)
        result = self.baseline.audit(current, **options | {"scan": False})
        if own_column is not None:
            # Programs that give a monitor its id column index their rows with `rows_to_label`.
            result = replace(result, _picks_ids=False)
        if settings.scan:
            if not self._scan_serves(settings):
                self._scan = self.baseline.scan(**options)
            assert self._scan is not None
            result = result.with_scan(self._scan)
        return self.add(result, name=name, ids=result.ids, id_column=settings.id_column)

    def save(self, directory: str | PathLike[str], *, include_model: bool = True) -> Location:
        """Write the baseline and every window. Guard them as you do the data.

        Only the files of an earlier save are replaced. Any other file stays, and one that is in
        the way raises an :class:`InputError`.
        """
        folder = as_location(directory)
        with staged_folder(folder, _earlier_files) as stage:
            self.baseline.save(stage / _BASELINE, include_model=include_model)
            (stage / _WINDOWS).mkdir()
            if self._scan:
                (stage / _SCAN).write_bytes(self._scan.dump())
            digests = []
            for name in self._records:
                content = self.dump(name)
                digests.append(hashlib.sha256(content).hexdigest())
                (stage / _WINDOWS / digests[-1]).write_bytes(content)
            index = {
                "format_version": VERSION,
                "id_column": self.id_column,
                "windows": digests,
                "has_scan": self._scan is not None,
            }
            (stage / _INDEX).write_text(json.dumps(index, indent=2), encoding="utf-8")
        return folder

    @classmethod
    def load(cls, directory: str | PathLike[str], *, model: object = None, **options: Any) -> Self:
        """Open a saved monitor. The other arguments are those of :meth:`Baseline.load`."""
        folder = as_location(directory)
        with local_copy(folder, only=[_INDEX, _WINDOWS, _SCAN]) as local, reading(local):
            if not (local / _INDEX).is_file():
                raise InputError(f"{folder} is not a saved monitor: it has no {_INDEX}.")
            index = json.loads((local / _INDEX).read_bytes())
            if index["format_version"] > VERSION:
                raise InputError(f"{folder} was saved by a newer release. Upgrade ovl-audit.")
            baseline = Baseline.load(folder / _BASELINE, model=model, **options)
            monitor = cls(baseline, id_column=index["id_column"])
            if _has_scan(local, index):
                monitor._scan = ScanResult.restore((local / _SCAN).read_bytes())
            for digest in index["windows"]:
                content = (local / _WINDOWS / Path(digest).name).read_bytes()
                if hashlib.sha256(content).hexdigest() != digest:
                    raise ValueError("a window's checksum does not match")
                monitor.restore(content)
        return monitor

    def _scan_serves(self, settings: Settings) -> bool:
        if self._scan is None or self._scan.provenance.model != self.baseline.model:
            return False
        earlier = Settings.of(self._scan.provenance.settings)
        had_time = self._scan.complete or earlier.time_limit >= settings.time_limit
        return had_time and earlier.include_data == settings.include_data


def _earlier_files(folder: Location) -> list[str]:
    """Name the files of the monitor, and of the baseline, that were saved in a folder."""
    names = [f"{_BASELINE}/{name}" for name in earlier_baseline_files(folder / _BASELINE)]
    if index := read_index(folder / _INDEX, ["format_version", "id_column", "windows"]):
        names += [_INDEX, *(f"{_WINDOWS}/{digest}" for digest in index["windows"])]
        names += [_SCAN] if _has_scan(folder, index) else []
    return names


def _has_scan(folder: Location, index: dict[str, Any]) -> bool:
    # Earlier releases did not say, and kept no other file of that name.
    return bool(index.get("has_scan", True)) and (folder / _SCAN).is_file()
