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
    """Shows one job's reports and history. Every method may be called again after a kill."""

    @abstractmethod
    def add_audit(self, entry: StoreEntry, result: AuditResult, model: PinnedModel | None) -> None:
        """Show a window that has just been audited."""

    @abstractmethod
    def add_scan(self, entry: StoreEntry, result: ScanResult) -> None:
        """Show a scan."""

    @abstractmethod
    def read_page(self, entry: StoreEntry, name: str) -> bytes | None:
        """Give one file of a window's report, such as ``audit.json``, if it is there."""

    @abstractmethod
    def replace_pages(self, entry: StoreEntry, pages: Mapping[str, str]) -> None:
        """Replace files of a window's report, by their names."""

    @abstractmethod
    def show_history(
        self, windows: Mapping[str, StoreEntry], page: Callable[[Mapping[str, str]], str]
    ) -> None:
        """Show the history. ``page`` gives its HTML for a link to each window, by name."""

    @abstractmethod
    def address(self, entry: StoreEntry) -> str:
        """Say where an entry can be seen."""

    @abstractmethod
    def report_address(self, entry: StoreEntry) -> str:
        """Say where the report of a window or a scan can be opened."""

    def show_figures(self, entry: StoreEntry, window: Window) -> None:  # noqa: B027
        """Bring up to date what is shown of a window besides its report, if anything is."""

    def tag_models(
        self, windows: Mapping[str, StoreEntry], scan: StoreEntry | None
    ) -> Iterable[str]:
        """Tell a model registry the latest results, and give a line for each that it refused."""
        return ()


@dataclass(frozen=True)
class ScheduleBackend:
    """An open connection to a kind of store.

    Attributes
    ----------
    name
        What messages call it.
    open_job
        Gives the store and the publisher for a job's name.
    is_up
        Tells whether it still answers.
    redact
        Hides its credentials in a message.
    """

    name: str
    open_job: Callable[[str], tuple[ScheduleStore, SchedulePublisher]]
    is_up: Callable[[], bool] = lambda: True
    redact: Callable[[str], str] = str


#: Opens a backend, given a config's ``tracking_uri`` and ``experiment``.
Connect: TypeAlias = Callable[[str | None, str | None], AbstractContextManager[ScheduleBackend]]
