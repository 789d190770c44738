"""A job's reports in a folder or a bucket: its history page, and each window and scan."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

from ovl_audit.auditing.result import AuditResult
from ovl_audit.auditing.result_files import earlier_audit_files, earlier_scan_files
from ovl_audit.auditing.scan import ScanResult
from ovl_audit.errors import InputError
from ovl_audit.monitoring import keys
from ovl_audit.monitoring.store import PinnedModel, StoreEntry
from ovl_audit.scheduling.publisher import SchedulePublisher
from ovl_audit.scheduling.scans import KEY_TAG
from ovl_audit.storage import single_files
from ovl_audit.storage.address import Location
from ovl_audit.storage.ownership import EarlierFiles, is_index, replaceable

_REPORT = "report.html"
_HISTORY_MARK = b"<b>ovl-audit</b> History of "


class FolderPublisher(SchedulePublisher):
    """The reports of one job, below ``out``. A file that it did not write is never replaced."""

    def __init__(self, out: Location, job: str) -> None:
        self._root = out / job

    def add_audit(self, entry: StoreEntry, result: AuditResult, model: PinnedModel | None) -> None:
        self._keep_replaced(entry, result)
        self._save(result, self._folder(entry), earlier_audit_files)

    def add_scan(self, entry: StoreEntry, result: ScanResult) -> None:
        self._save(result, self._folder(entry), earlier_scan_files)

    def read_page(self, entry: StoreEntry, name: str) -> bytes | None:
        return single_files.read_bytes(self._folder(entry) / name)

    def replace_pages(self, entry: StoreEntry, pages: Mapping[str, str]) -> None:
        for name, text in pages.items():
            single_files.write_bytes(self._folder(entry) / name, text.encode())

    def show_history(
        self, windows: Mapping[str, StoreEntry], page: Callable[[Mapping[str, str]], str]
    ) -> None:
        links = {name: quote(f"windows/{name}/{_REPORT}", errors="replace") for name in windows}
        content = page(links).encode()
        file = self._root / "history.html"
        before = single_files.read_bytes(file)
        if before and _HISTORY_MARK not in before:
            raise InputError(f"{file} is not from an earlier tick, and would be lost. Move it.")
        if before != content:
            single_files.write_bytes(file, content)

    def address(self, entry: StoreEntry) -> str:
        return str(self._root) if entry.tags[keys.KIND] == "gap" else self.report_address(entry)

    def report_address(self, entry: StoreEntry) -> str:
        return str(self._folder(entry) / _REPORT)

    def _folder(self, entry: StoreEntry) -> Location:
        if keys.WINDOW in entry.tags:
            return self._root / "windows" / entry.tags[keys.WINDOW]
        return self._root / "scan" / entry.tags[KEY_TAG][:16]

    def _keep_replaced(self, entry: StoreEntry, result: AuditResult) -> None:
        """Keep the report on rows that have since been replaced."""
        try:
            before = json.loads(self.read_page(entry, "audit.json") or b"")
            sha256 = before["provenance"]["current"]["sha256"]
        except (ValueError, KeyError, TypeError):
            return
        if sha256 != result.provenance.current.sha256 and (page := self.read_page(entry, _REPORT)):
            name = f"{entry.tags[keys.WINDOW]}/{Path(sha256).name[:16]}.html"
            single_files.write_bytes(self._root / "replaced" / name, page)

    def _save(
        self, result: AuditResult | ScanResult, folder: Location, earlier: EarlierFiles
    ) -> None:
        """Replace one file at a time, which an overlapping tick may safely do too."""
        with TemporaryDirectory() as scratch:
            result.save(scratch)
            new = {file.name: file for file in Path(scratch).iterdir()}
            try:
                old = replaceable(folder, dict.fromkeys(new, True), earlier)
            except InputError:
                # Another tick may have begun between the reading of the index and the listing.
                old = replaceable(folder, dict.fromkeys(new, True), earlier)
            for name in old.keys() - new.keys():
                single_files.remove(folder / name)
            # The index comes first, since it is what marks the other files as ours.
            for name in sorted(new, key=is_index, reverse=True):
                single_files.write_file(folder / name, new[name])
