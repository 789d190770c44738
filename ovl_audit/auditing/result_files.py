"""Writes the files that audits and scans share, and names those that an earlier one left."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ovl_audit.backdoor.trigger import Arrays
from ovl_audit.findings import ModelScan, TriggerExhibit
from ovl_audit.report.pictures import trigger_picture
from ovl_audit.report.rows_csv import HEADER
from ovl_audit.storage.address import Location
from ovl_audit.storage.atomic import check_writable
from ovl_audit.storage.ownership import read_index, read_start

_PAGES = ("summary.md", "report.html")
_TRIGGER_SUFFIXES = (".npz", ".png")
#: Every release has written these keys, in ``audit.json`` and in ``scan.json``.
INDEX_KEYS = ("format_version", "verdict", "provenance")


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
    _write_arrays(folder / f"{stem}.npz", exhibit.arrays)
    (folder / f"{stem}.png").write_bytes(trigger_picture(exhibit))


def write_other_triggers(folder: Path, triggers: Sequence[Arrays]) -> None:
    """Write the arrays of an audit's triggers after the first."""
    for number, arrays in enumerate(triggers, start=2):
        _write_arrays(folder / audit_trigger_file(number), arrays)


def audit_trigger_file(number: int) -> str:
    """Name the file with the arrays of an audit's trigger, counting from 1."""
    return "trigger.npz" if number == 1 else f"trigger-{number}.npz"


def _write_arrays(path: Path, arrays: Arrays) -> None:
    # NumPy would pickle an array of objects.
    plain: dict[str, Any] = {
        key: values.astype(str) if values.dtype == object else values
        for key, values in arrays.items()
    }
    np.savez_compressed(path, **plain)


def write_scan_triggers(folder: Path, scan: ModelScan, exhibits: Sequence[TriggerExhibit]) -> None:
    """Write a scan's triggers and leads, each numbered from 1 in the order of the findings."""
    found = len(scan.triggers)
    for kind, own in (("trigger", exhibits[:found]), ("lead", exhibits[found:])):
        for number, exhibit in enumerate(own, start=1):
            write_trigger(folder, f"scan-{kind}-{number}", exhibit)


def check_audit_folder(folder: Location, *, rows: bool = True) -> None:
    """Fail before an audit is run if it could not be saved in this folder."""
    files = ["audit.json", *_PAGES, *(["rows.csv"] if rows else [])]
    check_writable(folder, files, earlier_audit_files)


def check_scan_folder(folder: Location) -> None:
    """Fail before a scan is run if it could not be saved in this folder."""
    check_writable(folder, ["scan.json", *_PAGES], earlier_scan_files)


def earlier_audit_files(folder: Location) -> list[str]:
    """Name the files that an audit replaces: an earlier audit's, and those shared with a scan."""
    audit = read_index(folder / "audit.json", INDEX_KEYS)
    names = _shared_files(audit, read_index(folder / "scan.json", INDEX_KEYS))
    if audit is None:
        return names
    names.append("audit.json")
    # The findings do not say whether the rows were saved.
    has_ids = audit["provenance"].get("settings", {}).get("id_column") and _shows_data(audit)
    start = HEADER + (b"," if has_ids else b"\n")
    if read_start(folder / "rows.csv", len(start)) == start:
        names.append("rows.csv")
    return [*names, *_trigger_files(folder, audit)]


def earlier_scan_files(folder: Location) -> list[str]:
    """Name the files that a scan replaces: an earlier scan's, and those shared with an audit."""
    scan = read_index(folder / "scan.json", INDEX_KEYS)
    names = _shared_files(read_index(folder / "audit.json", INDEX_KEYS), scan)
    return [*names, "scan.json"] if scan else names


def _shared_files(audit: dict[str, Any] | None, scan: dict[str, Any] | None) -> list[str]:
    """Name the pages and the scan's triggers, which either kind of result may have written."""
    names = list(_PAGES) if audit or scan else []
    if audit and audit.get("scan") and _shows_data(audit):
        names += _scan_trigger_files(audit["scan"])
    if scan and _shows_data(scan):
        names += _scan_trigger_files(scan)
    return names


def _scan_trigger_files(scan: dict[str, Any]) -> list[str]:
    return [
        f"scan-{kind}-{number}{suffix}"
        for kind in ("trigger", "lead")
        for number in range(1, len(scan.get(f"{kind}s", ())) + 1)
        for suffix in _TRIGGER_SUFFIXES
    ]


def _trigger_files(folder: Location, audit: dict[str, Any]) -> list[str]:
    poison = audit.get("poison") or {}
    names = [f"trigger{suffix}" for suffix in _TRIGGER_SUFFIXES]
    if not _shows_data(audit):
        return []
    if poison.get("trigger"):
        count = sum(each.get("status") != "explained" for each in poison.get("triggers", ()))
        return [*names, *map(audit_trigger_file, range(2, count + 1))]
    # Under a suspicion alone, the findings of earlier releases do not say whether one was shown.
    is_suspected = poison.get("target_class") is not None
    return names if is_suspected and all((folder / name).is_file() for name in names) else []


def _shows_data(findings: dict[str, Any]) -> bool:
    return bool(findings["provenance"].get("settings", {}).get("include_data", True))
