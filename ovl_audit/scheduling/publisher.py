"""Where people read a job's results. Nothing that is written there decides anything."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import TypeAlias

from ovl_audit.auditing.result import AuditResult
from ovl_audit.auditing.scan import ScanResult
from ovl_audit.monitoring.store import PinnedModel, ScheduleStore, StoreEntry
from ovl_audit.monitoring.window import Window


class SchedulePublisher(ABC):
    """The place where people read one scheduled job's reports and history.

    Subclass this beside a `ScheduleStore`. Any method may be called again after a run was
    interrupted, so repeating a call must do no harm.
    """

    @abstractmethod
    def add_audit(self, entry: StoreEntry, result: AuditResult, model: PinnedModel | None) -> None:
        """Publish the report of a window that has just been audited.

        Parameters
        ----------
        entry
            The window's entry in the store.
        result
            The window's audit.
        model
            The model that was audited, or None if the job has none.
        """

    @abstractmethod
    def add_scan(self, entry: StoreEntry, result: ScanResult) -> None:
        """Publish the report of a scan.

        Parameters
        ----------
        entry
            The scan's entry in the store.
        result
            What the scan found.
        """

    @abstractmethod
    def read_page(self, entry: StoreEntry, name: str) -> bytes | None:
        """Read one file of a window's published report.

        Parameters
        ----------
        entry
            The window's entry in the store.
        name
            The file's name, such as `audit.json`.

        Returns
        -------
        bytes or None
            The content, or None if there is no such file.
        """

    @abstractmethod
    def replace_pages(self, entry: StoreEntry, pages: Mapping[str, str]) -> None:
        """Replace files of a window's published report, as when late labels have changed it.

        Parameters
        ----------
        entry
            The window's entry in the store.
        pages
            The new text of each file, by the file's name.
        """

    @abstractmethod
    def show_history(
        self, windows: Mapping[str, StoreEntry], page: Callable[[Mapping[str, str]], str]
    ) -> None:
        """Publish the page with the job's history.

        Parameters
        ----------
        windows
            Each window's entry, by the window's name.
        page
            A function that takes a link for each window's name, and returns the page as HTML.
        """

    @abstractmethod
    def address(self, entry: StoreEntry) -> str:
        """Say where people can see an entry.

        Parameters
        ----------
        entry
            An entry in the store.

        Returns
        -------
        str
            A URL or a path.
        """

    @abstractmethod
    def report_address(self, entry: StoreEntry) -> str:
        """Say where people can open the report of a window or a scan.

        Parameters
        ----------
        entry
            The entry of that window or scan.

        Returns
        -------
        str
            A URL or a path.
        """

    def show_figures(self, entry: StoreEntry, window: Window) -> None:  # noqa: B027
        """Update any metrics that are shown beside a window's report. By default there are none.

        Parameters
        ----------
        entry
            The window's entry in the store.
        window
            The window's latest findings.
        """

    def tag_models(
        self, windows: Mapping[str, StoreEntry], scan: StoreEntry | None
    ) -> Iterable[str]:
        """Record the latest results in a model registry. By default this does nothing.

        Parameters
        ----------
        windows
            Each window's entry, by the window's name.
        scan
            The entry of the latest scan, or None.

        Returns
        -------
        iterable of str
            A line for the log about each update that the registry refused.
        """
        return ()


@dataclass(frozen=True)
class ScheduleBackend:
    """An open connection to a kind of store, such as an MLflow server, for `run_schedule`.

    Attributes
    ----------
    name
        What messages call the store.
    open_job
        A function that takes a job's name, and returns its `ScheduleStore` and its
        `SchedulePublisher`.
    is_up
        A function that tells whether the store still answers. By default it is taken to.
    redact
        A function that hides the store's credentials in a message. By default nothing is hidden.
    """

    name: str
    open_job: Callable[[str], tuple[ScheduleStore, SchedulePublisher]]
    is_up: Callable[[], bool] = lambda: True
    redact: Callable[[str], str] = str


#: Opens a backend, given a config's ``tracking_uri`` and ``experiment``.
Connect: TypeAlias = Callable[[str | None, str | None], AbstractContextManager[ScheduleBackend]]
