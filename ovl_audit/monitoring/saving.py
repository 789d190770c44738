"""A saved monitor's folder: its index, its baseline, its scan and the store of its windows."""

import json
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ovl_audit.auditing.baseline import Baseline
from ovl_audit.auditing.stored import earlier_baseline_files
from ovl_audit.errors import InputError
from ovl_audit.messages import listed
from ovl_audit.monitoring.folder_store import FolderStore
from ovl_audit.monitoring.history import KEEP_DAYS
from ovl_audit.monitoring.saved_windows import SavedWindow, SavedWindows
from ovl_audit.monitoring.store import now_ms
from ovl_audit.storage import single_files
from ovl_audit.storage.address import Location
from ovl_audit.storage.archive import reading
from ovl_audit.storage.atomic import staged_folder
from ovl_audit.storage.ownership import is_index, read_index, replaceable

VERSION = 2
_INDEX = "monitor.json"
_BASELINE = "baseline"
#: Holds a new baseline while the old one is replaced.
_NEXT_BASELINE = "baseline-next"
_WINDOWS = "windows"
_JOURNAL = "windows-journal"
_SCAN = "scan.bin"
_DIGEST = re.compile(r"[0-9a-f]{64}")


@dataclass(frozen=True)
class SavedMonitor:
    """What a monitor's folder holds besides its baseline."""

    id_column: str | None
    keep_days: float
    windows: dict[str, SavedWindow]
    scan: bytes | None

    @property
    def digests(self) -> dict[str, str]:
        """The hash of each window, by name."""
        return {name: window.digest for name, window in self.windows.items()}


def load_monitor(folder: Location) -> tuple[SavedMonitor, Location]:
    """Read a saved monitor, and say where its baseline is."""
    with reading(str(folder)):
        content = single_files.read_bytes(folder / _INDEX)
        if content is None:
            raise InputError(f"{folder} is not a saved monitor: its {_INDEX} does not exist.")
        index = json.loads(content)
        _refuse_newer(folder, index)
        scan = single_files.read_bytes(folder / _SCAN) if _has_scan(folder, index) else None
        windows = _first_format_windows(folder, index) | _windows_in(folder).read()
        if not windows.keys() >= set(index.get("names", ())):
            raise ValueError("a window is missing")
        keep_days = float(index.get("keep_days", KEEP_DAYS))
        saved = SavedMonitor(index["id_column"], keep_days, windows, scan)
        return saved, folder / (_NEXT_BASELINE if index.get("is_moving") else _BASELINE)


def save_monitor(
    folder: Location,
    monitor: SavedMonitor,
    baseline: Baseline,
    *,
    include_model: bool,
    last_seen: Mapping[str, str] | None,
) -> SavedMonitor:
    """Write a monitor, and give it with the windows that others have saved there meanwhile.

    ``last_seen`` has the digests of the windows that the folder held when this monitor was loaded
    from it or saved to it. It is None if it never was.
    """
    index = read_index(folder / _INDEX, ["format_version", "id_column", "windows"])
    if index is None:
        _save_first(folder, monitor, baseline, include_model)
        return monitor
    _refuse_newer(folder, index)
    had_scan = _has_scan(folder, index)
    adds_scan = monitor.scan is not None and not had_scan
    replaceable(folder, {_SCAN: True} if adds_scan else {}, lambda _: ())
    is_new_baseline = _is_new_baseline(folder, baseline, include_model)
    store = _windows_in(folder)
    try:
        unmoved = _first_format_windows(folder, index)
    except ValueError:
        # So that a save can mend a damaged folder.
        unmoved = {}
    monitor = replace(monitor, windows=store.write(monitor.windows, last_seen, unmoved))
    if lost := sorted({*unmoved, *store.names()} - {*monitor.windows}):
        warnings.warn(
            f"This save replaces a monitor that had other windows: {listed(lost)}. To keep such "
            "windows, begin with Monitor.load.",
            stacklevel=3,
        )
    if adds_scan:
        # So that the next save knows the file for ours, if this one is killed.
        single_files.write_bytes(folder / _INDEX, json.dumps(index | {"adds_scan": True}).encode())
    if monitor.scan:
        single_files.write_bytes(folder / _SCAN, monitor.scan)
    named = {*map(str, index["windows"]), *index.get("dropped", ())}
    dropped = sorted(filter(_DIGEST.fullmatch, named & {*single_files.names_in(folder / _WINDOWS)}))
    if is_new_baseline and not index.get("is_moving"):
        baseline.save(folder / _NEXT_BASELINE, include_model=include_model)
        _write_index(folder, monitor, dropped=dropped, is_moving=True)
    if is_new_baseline or index.get("is_moving"):
        baseline.save(folder / _BASELINE, include_model=include_model)
    _write_index(folder, monitor, dropped=dropped)
    store.tidy(monitor.windows.keys())
    for digest in dropped:
        single_files.remove(folder / _WINDOWS / digest)
    for name in sorted(earlier_baseline_files(folder / _NEXT_BASELINE), key=is_index):
        single_files.remove(folder / _NEXT_BASELINE / name)
    single_files.remove_if_empty(folder / _NEXT_BASELINE)
    if had_scan and not monitor.scan:
        single_files.remove(folder / _SCAN)
    return monitor


def _save_first(
    folder: Location, monitor: SavedMonitor, baseline: Baseline, include_model: bool
) -> None:
    with staged_folder(folder, _earlier_baseline) as stage:
        baseline.save(stage / _BASELINE, include_model=include_model)
        (stage / _WINDOWS).mkdir()
        (stage / _JOURNAL).mkdir()
        _windows_in(stage).write(monitor.windows, None, {})
        if monitor.scan:
            (stage / _SCAN).write_bytes(monitor.scan)
        _write_index(stage, monitor)
    # A monitor whose index was deleted may have left windows here.
    store = _windows_in(folder)
    store.write(monitor.windows, None, {})
    store.tidy(monitor.windows.keys())


def _windows_in(folder: Location) -> SavedWindows:
    return SavedWindows(FolderStore(folder / _WINDOWS, folder / _JOURNAL, "monitor", str(folder)))


def _first_format_windows(folder: Location, index: dict[str, Any]) -> dict[str, SavedWindow]:
    """Read the windows of format 1, each a file named by its hash. Their age counts from now."""
    windows = {}
    for digest in index["windows"]:
        content = single_files.read_bytes(folder / _WINDOWS / Path(digest).name)
        if content is None:
            raise ValueError("a window's file is missing")
        window = SavedWindow(content, now_ms())
        if window.digest != digest:
            raise ValueError("a window's checksum does not match")
        windows[json.loads(content.partition(b"\0")[0])["name"]] = window
    return windows


def _refuse_newer(folder: Location, index: dict[str, Any]) -> None:
    if index["format_version"] > VERSION:
        raise InputError(f"{folder} was saved by a newer release. Upgrade ovl-audit.")


def _is_new_baseline(folder: Location, baseline: Baseline, include_model: bool) -> bool:
    """Tell whether the folder holds another baseline, and refuse if a file is in the way."""
    with TemporaryDirectory() as scratch:
        baseline.save(scratch, include_model=include_model)
        new = {
            file.relative_to(scratch).as_posix(): file.is_file()
            for file in Path(scratch).rglob("*")
        }
        description = Path(scratch, "baseline.json").read_bytes()
    place = folder / _BASELINE
    old = replaceable(place, new, earlier_baseline_files)
    return old != new or single_files.read_bytes(place / "baseline.json") != description


def _write_index(folder: Location, monitor: SavedMonitor, **more: object) -> None:
    index = {
        "format_version": VERSION,
        "id_column": monitor.id_column,
        # As text, since JSON has no infinity.
        "keep_days": repr(monitor.keep_days),
        # Format 1 listed its files here.
        "windows": [],
        "names": list(monitor.windows),
        "has_scan": monitor.scan is not None,
    }
    single_files.write_bytes(folder / _INDEX, json.dumps(index | more, indent=2).encode())


def _earlier_baseline(folder: Location) -> list[str]:
    return [f"{_BASELINE}/{name}" for name in earlier_baseline_files(folder / _BASELINE)]


def _has_scan(folder: Location, index: dict[str, Any]) -> bool:
    # Earlier releases did not say, and kept no other file of that name.
    is_ours = index.get("has_scan", True) or index.get("adds_scan")
    return bool(is_ours) and (folder / _SCAN).is_file()
