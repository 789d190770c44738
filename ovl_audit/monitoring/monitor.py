"""A baseline with its history, for auditing one window after another."""

import warnings
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np

from ovl_audit.auditing.baseline import Baseline
from ovl_audit.auditing.result import AuditResult
from ovl_audit.auditing.scan import ScanResult
from ovl_audit.errors import InputError
from ovl_audit.monitoring.history import KEEP_DAYS, History
from ovl_audit.monitoring.saved_windows import SavedWindow
from ovl_audit.monitoring.saving import SavedMonitor, load_monitor, save_monitor
from ovl_audit.monitoring.store import now_ms
from ovl_audit.settings import Settings
from ovl_audit.storage.address import Location, as_location


class Monitor(History):
    """Audit one window of time after another, and learn from labels whenever they arrive.

    A monitor is a `History` with a `Baseline`. It needs no server, and can be saved to a folder
    between runs.

    Parameters
    ----------
    baseline
        What each window is audited against.
    id_column
        The column on which late labels are joined, if they come as tables. By default it is the
        baseline's option of that name.
    keep_days
        For how many days after its audit a window keeps its ids, features and labels. The next
        audit or save then removes them. The window keeps its findings, but takes no more labels.
        The default is 400.

    Raises
    ------
    InputError
        If `baseline` is not a `Baseline`, or `keep_days` is negative.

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

    def __init__(
        self, baseline: Baseline, *, id_column: str | None = None, keep_days: float = KEEP_DAYS
    ) -> None:
        if not isinstance(baseline, Baseline):
            raise InputError(
                f"A monitor needs a Baseline, not a {type(baseline).__name__}. Get one from "
                "Baseline.fit or Baseline.load."
            )
        if not (isinstance(keep_days, int | float | np.integer) and keep_days >= 0):
            raise InputError(f"keep_days must be a number of days from 0, not {keep_days!r}.")
        super().__init__()
        self.baseline = baseline
        self.id_column = id_column
        self.keep_days = float(keep_days)
        #: When each window was audited, in milliseconds since 1970.
        self._audited: dict[str, int] = {}
        self._scan: ScanResult | None = None
        #: For each folder that this was loaded from or saved to, the windows that it then held.
        self._last_seen: dict[Location, dict[str, str]] = {}

    def audit(
        self, current: object, *, name: str, id_column: str | None = None, **options: Any
    ) -> AuditResult:
        """Audit a window's rows, and add the result to the history.

        Parameters
        ----------
        current
            The window's rows, in any form that the function `audit` takes.
        name
            The window's name, such as "2026-W07", which sets its place in the order. An earlier
            window of the same name is replaced.
        id_column
            The column with the rows' ids. By default it is the monitor's.
        **options
            Options of `Settings` that replace the baseline's. Under `scan=True` the model is
            scanned only once, and that scan is saved with the monitor.

        Returns
        -------
        AuditResult
            The audit, updated with what the earlier windows and their labels show.

        Raises
        ------
        InputError
            If the data, the name or an option cannot be used.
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

    def add(
        self, result: AuditResult, *, name: str, ids: Any = None, id_column: str | None = None
    ) -> AuditResult:
        """Add an audit that ran elsewhere, and remove the rows that are older than `keep_days`.

        Parameters
        ----------
        result, name, ids, id_column
            These are as for `History.add`.

        Returns
        -------
        AuditResult
            The audit, updated with what the earlier windows and their labels show.
        """
        judged = super().add(result, name=name, ids=ids, id_column=id_column)
        self._audited[str(name)] = now_ms()
        self._prune()
        return judged

    def save(self, directory: str | PathLike[str], *, include_model: bool = True) -> Location:
        """Write the baseline and every window to a folder.

        The files hold rows of the data, so protect them as you do the data. Only the files of an
        earlier save are replaced, and an interrupted save leaves the earlier state. Windows that
        another process has saved there since this monitor was loaded are merged into it.

        Parameters
        ----------
        directory
            The folder, as a path or an address in an object store.
        include_model
            Whether to save a copy of an ONNX model too.

        Returns
        -------
        Path or Address
            The folder.

        Raises
        ------
        InputError
            If saving would overwrite a file that is not part of an earlier save, or if another
            process has changed the same window. No window is saved in that case.
        """
        folder = as_location(directory)
        self._prune()
        kept = (record.kept for record in self._records.values() if record.kept)
        if any(rows.ids is not None and not rows.options["include_data"] for rows in kept):
            warnings.warn(
                "Despite include_data=False, a saved monitor holds the rows' ids and features, "
                "which late labels need. Guard it as you do the data.",
                stacklevel=2,
            )
        if self._write(folder, include_model):
            # What the merged windows have learned from each other is saved too. All rows and
            # labels are safe by now, so a new clash can wait for the next save.
            with suppress(InputError):
                self._write(folder, include_model)
        return folder

    def _write(self, folder: Location, include_model: bool) -> bool:
        """Save, and tell whether another process's windows were taken in."""
        windows = {
            name: SavedWindow(self.dump(name), self._audited[name]) for name in self._records
        }
        scan = self._scan.dump() if self._scan else None
        saved = save_monitor(
            folder,
            SavedMonitor(self.id_column, self.keep_days, windows, scan),
            self.baseline,
            include_model=include_model,
            last_seen=self._last_seen.get(_resolved(folder)),
        )
        if others := {n: window for n, window in saved.windows.items() if window != windows.get(n)}:
            self._restore_saved(others)
            self._learn()
        self._last_seen[_resolved(folder)] = saved.digests
        return bool(others)

    @classmethod
    def load(cls, directory: str | PathLike[str], *, model: object = None, **options: Any) -> Self:
        """Open a saved monitor.

        Parameters
        ----------
        directory
            The folder that `save` wrote.
        model
            The model, which is needed only if the monitor was saved without it.
        **options
            Options of `Settings` that replace the saved ones, as for `Baseline.load`.

        Returns
        -------
        Monitor
            The monitor with all its windows.

        Raises
        ------
        InputError
            If the folder is damaged or comes from a newer release, or the model is another one.
        """
        folder = as_location(directory)
        saved, baseline_folder = load_monitor(folder)
        baseline = Baseline.load(baseline_folder, model=model, **options)
        monitor = cls(baseline, id_column=saved.id_column, keep_days=saved.keep_days)
        if saved.scan:
            monitor._scan = ScanResult.restore(saved.scan)
        monitor._restore_saved(saved.windows)
        monitor._last_seen[_resolved(folder)] = saved.digests
        return monitor

    def _restore_saved(self, windows: dict[str, SavedWindow]) -> None:
        for name, window in windows.items():
            self.restore(window.content)
            self._audited[name] = window.audited

    def _prune(self) -> None:
        # A window that came as a dump or as figures is as old as its time here.
        self._audited = dict.fromkeys(self._records, now_ms()) | self._audited
        for name in self._due_for_pruning(self._audited, self.keep_days):
            if (record := self._records[name]).kept:
                self._records[name] = replace(record, kept=None, id_hashes=record.hashed_ids())

    def _scan_serves(self, settings: Settings) -> bool:
        if self._scan is None or self._scan.provenance.model != self.baseline.model:
            return False
        earlier = Settings.of(self._scan.provenance.settings)
        had_time = not self._scan.out_of_time or earlier.time_limit >= settings.time_limit
        return had_time and earlier.include_data == settings.include_data


def _resolved(folder: Location) -> Location:
    return folder.resolve() if isinstance(folder, Path) else folder
