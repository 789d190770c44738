"""Saves a monitor so that a kill leaves it loadable, and a second writer loses no window.

Each window is a file named by its hash. A save adds files, replaces the index in one step, and
only then removes the files that the index no longer names.
"""

import hashlib
import json
import re
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ovl_audit.auditing.baseline import Baseline
from ovl_audit.auditing.stored import earlier_baseline_files
from ovl_audit.errors import InputError
from ovl_audit.messages import listed
from ovl_audit.monitoring.record import open_record
from ovl_audit.storage import single_files
from ovl_audit.storage.address import Location
from ovl_audit.storage.archive import reading
from ovl_audit.storage.atomic import staged_folder
from ovl_audit.storage.ownership import is_index, read_index, replaceable

VERSION = 1
_INDEX = "monitor.json"
_BASELINE = "baseline"
#: Holds a new baseline while the old one is replaced.
_NEXT_BASELINE = "baseline-next"
_WINDOWS = "windows"
_SCAN = "scan.bin"
_DIGEST = re.compile(r"[0-9a-f]{64}")


@dataclass(frozen=True)
class SavedMonitor:
    """What a monitor's folder holds besides its baseline. ``windows`` has their dumps by name."""

    id_column: str | None
    windows: dict[str, bytes]
    scan: bytes | None

    @property
    def digests(self) -> dict[str, str]:
        """The hash of each window, by name."""
        return {name: _digest(content) for name, content in self.windows.items()}


def load_monitor(folder: Location) -> tuple[SavedMonitor, Location]:
    """Read a saved monitor, and say where its baseline is."""
    with reading(str(folder)):
        content = single_files.read_bytes(folder / _INDEX)
        if content is None:
            raise InputError(f"{folder} is not a saved monitor: its {_INDEX} does not exist.")
        index = json.loads(content)
        if index["format_version"] > VERSION:
            raise InputError(f"{folder} was saved by a newer release. Upgrade ovl-audit.")
        scan = single_files.read_bytes(folder / _SCAN) if _has_scan(folder, index) else None
        saved = SavedMonitor(index["id_column"], _read_windows(folder, index), scan)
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
        with staged_folder(folder, _earlier_baseline) as stage:
            baseline.save(stage / _BASELINE, include_model=include_model)
            (stage / _WINDOWS).mkdir()
            _write_content(stage, monitor, ())
            _write_index(stage, monitor)
        return monitor
    theirs = _readable_windows(folder, index)
    if last_seen is not None:
        monitor = _merged(monitor, theirs, last_seen, folder)
    elif lost := [name for name in theirs if name not in monitor.windows]:
        warnings.warn(
            f"This save replaces a monitor that had other windows: {listed(lost)}. To keep such "
            "windows, begin with Monitor.load.",
            stacklevel=3,
        )
    had_scan = _has_scan(folder, index)
    if monitor.scan and not had_scan:
        replaceable(folder, {_SCAN: True}, lambda _: ())
        # So that the next save knows the file for ours, if this one is killed.
        single_files.write_bytes(folder / _INDEX, json.dumps(index | {"adds_scan": True}).encode())
    earlier = {*map(str, index["windows"]), *index.get("dropped", ())}
    earlier &= {*single_files.names_in(folder / _WINDOWS)}
    earlier |= {_digest(content) for content in theirs.values()}
    dropped = sorted(filter(_DIGEST.fullmatch, earlier - {*monitor.digests.values()}))
    _write_content(folder, monitor, {_digest(content) for content in theirs.values()})
    _replace_baseline(folder, monitor, baseline, include_model, index, dropped)
    _write_index(folder, monitor, dropped=dropped)
    for digest in dropped:
        single_files.remove(folder / _WINDOWS / digest)
    for name in sorted(earlier_baseline_files(folder / _NEXT_BASELINE), key=is_index):
        single_files.remove(folder / _NEXT_BASELINE / name)
    single_files.remove_if_empty(folder / _NEXT_BASELINE)
    if had_scan and not monitor.scan:
        single_files.remove(folder / _SCAN)
    return monitor


def _merged(
    monitor: SavedMonitor, theirs: dict[str, bytes], last_seen: Mapping[str, str], folder: Location
) -> SavedMonitor:
    ours = monitor.digests
    changed = {name: c for name, c in theirs.items() if _digest(c) != last_seen.get(name)}
    windows = dict(monitor.windows)
    clashes = []
    for name, content in changed.items():
        if name in windows and _adds_nothing(content, windows[name]):
            continue
        if ours.get(name) in (None, last_seen.get(name)) or _adds_nothing(windows[name], content):
            windows[name] = content
        else:
            clashes.append(name)
    if clashes:
        raise InputError(
            f"Another process has saved other rows or labels for {listed(clashes)} in {folder}. "
            "Nothing was written. Load the monitor again, and repeat the change."
        )
    return SavedMonitor(monitor.id_column, windows, monitor.scan)


def _adds_nothing(window: bytes, other: bytes) -> bool:
    """Tell whether a window has the other's rows, and no label that the other lacks."""
    own = open_record(window).kept
    others = open_record(other).kept
    if own is None or others is None or own.sha256 != others.sha256:
        return window == other
    is_labelled = ~np.isnan(own.labels)
    return bool((own.labels[is_labelled] == others.labels[is_labelled]).all())


def _read_windows(folder: Location, index: dict[str, Any]) -> dict[str, bytes]:
    """Read the windows in the index, and those of a writer whose own index was overwritten."""
    named = [Path(digest).name for digest in index["windows"]]
    present = set(filter(_DIGEST.fullmatch, single_files.names_in(folder / _WINDOWS)))
    windows: dict[str, bytes] = {}
    for digest in [*sorted(present - {*named, *index.get("dropped", ())}), *named]:
        content = single_files.read_bytes(folder / _WINDOWS / digest)
        if content is None:
            continue
        if _digest(content) != digest:
            if digest in named:
                raise ValueError("a window's checksum does not match")
            continue
        name = _name_of(content)
        # Where two writers saved one window at the same moment, the one with more labels stays.
        if name not in windows or not _adds_nothing(content, windows[name]):
            windows[name] = content
    if len(windows) < len(named) or not windows.keys() >= set(index.get("names", ())):
        raise ValueError("a window's file is missing")
    return windows


def _readable_windows(folder: Location, index: dict[str, Any]) -> dict[str, bytes]:
    """Give the saved windows, or none if they are damaged, so that a save can mend the folder."""
    try:
        return _read_windows(folder, index)
    except ValueError:
        return {}


def _write_content(folder: Location, monitor: SavedMonitor, present: Collection[str]) -> None:
    for content in monitor.windows.values():
        if _digest(content) not in present:
            single_files.write_bytes(folder / _WINDOWS / _digest(content), content)
    if monitor.scan:
        single_files.write_bytes(folder / _SCAN, monitor.scan)


def _replace_baseline(
    folder: Location,
    monitor: SavedMonitor,
    baseline: Baseline,
    include_model: bool,
    index: dict[str, Any],
    dropped: list[str],
) -> None:
    """Write the baseline if it has changed, while the index points to a copy of it."""
    with TemporaryDirectory() as scratch:
        baseline.save(scratch, include_model=include_model)
        new = {
            file.relative_to(scratch).as_posix(): file.is_file()
            for file in Path(scratch).rglob("*")
        }
        description = Path(scratch, "baseline.json").read_bytes()
    place = folder / _BASELINE
    old = replaceable(place, new, earlier_baseline_files)
    is_same = old == new and single_files.read_bytes(place / "baseline.json") == description
    if is_same and not index.get("is_moving"):
        return
    if not index.get("is_moving"):
        baseline.save(folder / _NEXT_BASELINE, include_model=include_model)
        _write_index(folder, monitor, dropped=dropped, is_moving=True)
    baseline.save(place, include_model=include_model)


def _write_index(folder: Location, monitor: SavedMonitor, **more: object) -> None:
    index = {
        "format_version": VERSION,
        "id_column": monitor.id_column,
        "windows": list(monitor.digests.values()),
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


def _name_of(content: bytes) -> str:
    return str(json.loads(content.partition(b"\0")[0])["name"])


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
