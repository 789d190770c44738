"""Writes the files that audits and scans share: the findings, the pages and the triggers."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ovl_audit.findings import ModelScan, TriggerExhibit
from ovl_audit.report.pictures import trigger_picture
from ovl_audit.storage.address import Location

_SCAN_FILE = re.compile(r"scan-(trigger|lead)-\d+\.(npz|png)")


class _Result(Protocol):
    def to_dict(self) -> dict[str, Any]: ...
    def summary(self) -> str: ...
    def html(self) -> str: ...


def write_pages(folder: Path, json_name: str, result: _Result) -> None:
    """Write the findings as JSON, the summary and the report."""
    document = json.dumps(result.to_dict(), indent=2, allow_nan=False) + "\n"
    pages = {json_name: document, "summary.md": result.summary(), "report.html": result.html()}
    for name, text in pages.items():
        (folder / name).write_text(text, encoding="utf-8")


def write_trigger(folder: Path, stem: str, exhibit: TriggerExhibit) -> None:
    """Write a trigger's arrays as ``.npz``, and rows before and after it as ``.png``."""
    # NumPy would pickle an array of objects.
    arrays: dict[str, Any] = {
        key: values.astype(str) if values.dtype == object else values
        for key, values in exhibit.arrays.items()
    }
    np.savez_compressed(folder / f"{stem}.npz", **arrays)
    (folder / f"{stem}.png").write_bytes(trigger_picture(exhibit))


def write_scan_triggers(folder: Path, scan: ModelScan, exhibits: Sequence[TriggerExhibit]) -> None:
    """Write a scan's triggers and leads, each numbered from 1 in the order of the findings."""
    found = len(scan.triggers)
    for kind, own in (("trigger", exhibits[:found]), ("lead", exhibits[found:])):
        for number, exhibit in enumerate(own, start=1):
            write_trigger(folder, f"scan-{kind}-{number}", exhibit)


def earlier_scan_files(folder: Location) -> list[str]:
    """Name what :func:`write_scan_triggers` has left in a folder."""
    if not folder.is_dir():
        return []
    if isinstance(folder, Path):
        return [path.name for path in folder.iterdir() if _SCAN_FILE.fullmatch(path.name)]
    return list(filter(_SCAN_FILE.fullmatch, folder.listing(recursive=False)))
