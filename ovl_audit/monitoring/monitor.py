"""A baseline with its history, for auditing one window after another."""

import warnings
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

from ovl_audit.auditing.baseline import Baseline
from ovl_audit.auditing.result import AuditResult
from ovl_audit.auditing.scan import ScanResult
from ovl_audit.errors import InputError
from ovl_audit.monitoring.history import History
from ovl_audit.monitoring.saving import SavedMonitor, load_monitor, save_monitor
from ovl_audit.settings import Settings
from ovl_audit.storage.address import Location, as_location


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
        #: For each folder that this was loaded from or saved to, the windows that it then held.
        self._last_seen: dict[Location, dict[str, str]] = {}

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
        the way raises an :class:`InputError`. A save that is killed leaves the folder loadable.

        Windows that another process has saved there since this monitor was loaded are taken in.
        If both have changed the same window, nothing is written and :class:`InputError` is raised.
        """
        folder = as_location(directory)
        kept = (record.kept for record in self._records.values() if record.kept)
        if any(rows.ids is not None and not rows.options["include_data"] for rows in kept):
            warnings.warn(
                "Despite include_data=False, a saved monitor holds the rows' ids and features, "
                "which late labels need. Guard it as you do the data.",
                stacklevel=2,
            )
        windows = {name: self.dump(name) for name in self._records}
        saved = save_monitor(
            folder,
            SavedMonitor(self.id_column, windows, self._scan.dump() if self._scan else None),
            self.baseline,
            include_model=include_model,
            last_seen=self._last_seen.get(_resolved(folder)),
        )
        if others := [dump for name, dump in saved.windows.items() if dump != windows.get(name)]:
            for content in others:
                self.restore(content)
            self._learn()
        self._last_seen[_resolved(folder)] = saved.digests
        return folder

    @classmethod
    def load(cls, directory: str | PathLike[str], *, model: object = None, **options: Any) -> Self:
        """Open a saved monitor. The other arguments are those of :meth:`Baseline.load`."""
        folder = as_location(directory)
        saved, baseline_folder = load_monitor(folder)
        baseline = Baseline.load(baseline_folder, model=model, **options)
        monitor = cls(baseline, id_column=saved.id_column)
        if saved.scan:
            monitor._scan = ScanResult.restore(saved.scan)
        for content in saved.windows.values():
            monitor.restore(content)
        monitor._last_seen[_resolved(folder)] = saved.digests
        return monitor

    def _scan_serves(self, settings: Settings) -> bool:
        if self._scan is None or self._scan.provenance.model != self.baseline.model:
            return False
        earlier = Settings.of(self._scan.provenance.settings)
        had_time = not self._scan.out_of_time or earlier.time_limit >= settings.time_limit
        return had_time and earlier.include_data == settings.include_data


def _resolved(folder: Location) -> Location:
    return folder.resolve() if isinstance(folder, Path) else folder
