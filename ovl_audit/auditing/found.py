"""Reads the triggers out of an audit's or a scan's result, or the folder that it was saved in."""

from collections.abc import Sequence
from os import PathLike
from typing import Any, TypeAlias

import numpy as np

from ovl_audit.auditing.result import AuditResult
from ovl_audit.auditing.result_files import INDEX_KEYS, audit_trigger_file
from ovl_audit.auditing.scan import ScanResult
from ovl_audit.backdoor.found import FoundTrigger
from ovl_audit.backdoor.trigger import Arrays
from ovl_audit.errors import InputError
from ovl_audit.findings import TriggerFinding
from ovl_audit.reference import Reference
from ovl_audit.storage.address import Location, as_location
from ovl_audit.storage.archive import from_tree, reading
from ovl_audit.storage.ownership import read_index
from ovl_audit.storage.transfer import local_copy

Found: TypeAlias = AuditResult | ScanResult | str | PathLike[str]
#: The content of ``audit.json`` or ``scan.json``.
_Document: TypeAlias = dict[str, Any]


def found_triggers(found: Found, reference: Reference) -> list[FoundTrigger]:
    """List the triggers that made a verdict: an audit's, and then a scan's.

    A scan's leads and an audit's explained triggers are left out.

    Parameters
    ----------
    found
        A result, or the folder or bucket address that one was saved in.
    reference
        Of the model that the result must be about.

    Raises
    ------
    InputError
        If the result is of another model, or has a backdoor verdict but not all its triggers.
    """
    documents = found_documents(found)
    if isinstance(found, ScanResult):
        triggers = _triggers(documents[0], [], [each.arrays for each in found._exhibits], reference)
    elif isinstance(found, AuditResult):
        shown = found._exhibits
        audited = [shown.trigger.arrays, *shown.other_triggers] if shown.trigger else []
        triggers = _triggers(documents[0], audited, [each.arrays for each in shown.scan], reference)
    else:
        triggers = _saved_triggers(as_location(found), documents, reference)
    if not triggers and any(each["verdict"].startswith("backdoor") for each in documents):
        is_scanned = len(documents) > 1 or documents[0].get("scan")
        advice = (
            "Nor did the scan, so the backdoor may still be there. Audit a batch with more of the "
            "suspect rows, or retrain."
            if is_scanned
            else "Scan the model, and give that result."
        )
        raise InputError(f"The audit suspects a backdoor, but recovered no trigger. {advice}")
    return triggers


def found_documents(found: Found) -> list[_Document]:
    """Give a result's findings as JSON. A folder may hold an audit's and then a scan's."""
    if isinstance(found, AuditResult | ScanResult):
        return [found.to_dict()]
    if not isinstance(found, str | PathLike):
        raise InputError(
            "found must be the result of an audit or a scan, or the folder that one was saved in, "
            f"but is of the type {type(found).__name__}."
        )
    folder = as_location(found)
    read = (read_index(folder / name, INDEX_KEYS) for name in ("audit.json", "scan.json"))
    if not (documents := [each for each in read if each]):
        raise InputError(
            f"{folder} is not a saved result: it has no complete audit.json or scan.json."
        )
    return documents


def _saved_triggers(
    folder: Location, documents: Sequence[_Document], reference: Reference
) -> list[FoundTrigger]:
    triggers = []
    with reading(str(folder)):
        if len(documents) > 1:
            audit, scan = documents
            # Both name their scan's files alike, and the later save replaced the earlier's.
            if _scanned(audit) and _scanned(audit) != _scanned(scan):
                raise InputError(
                    f"{folder} holds two scans, in audit.json and scan.json, and the triggers of "
                    "only one. Save the result in a folder of its own."
                )
            documents = [audit | {"scan": None}, scan]
        for document in documents:
            audited = [audit_trigger_file(n + 1) for n in range(len(_audited(document)))]
            scanned = [f"scan-trigger-{n + 1}.npz" for n in range(len(_scanned(document)))]
            arrays = _read_arrays(folder, audited), _read_arrays(folder, scanned)
            triggers += _triggers(document, *arrays, reference)
    return triggers


def _read_arrays(folder: Location, names: Sequence[str]) -> list[Arrays]:
    """Read files in order, up to the first that is missing."""
    read = []
    for name in names:
        if not (folder / name).is_file():
            break
        with (
            local_copy(folder / name) as path,
            reading(str(folder / name)),
            path.open("rb") as file,
            np.load(file, allow_pickle=False) as arrays,
        ):
            read.append(dict(arrays))
    return read


def _audited(document: _Document) -> list[_Document]:
    poison = document.get("poison") or {}
    if "triggers" in poison:
        return [each for each in poison["triggers"] if each["status"] != "explained"]
    # The first releases gave one trigger, whose status was the verdict.
    status = "confirmed" if document["verdict"] == "backdoor_confirmed" else "suspected"
    first = {"status": status, "target_class": poison.get("target_class")}
    return [first | poison["trigger"]] if poison.get("trigger") else []


def _scanned(document: _Document) -> list[_Document]:
    return list((document.get("scan") or document).get("triggers", ()))


def _triggers(
    document: _Document, audited: Sequence[Arrays], scanned: Sequence[Arrays], reference: Reference
) -> list[FoundTrigger]:
    _check_model(document["provenance"]["model"], reference)
    triggers = []
    sides = (_audited(document), audited, False), (_scanned(document), scanned, True)
    for findings, arrays, from_scan in sides:
        if len(arrays) < len(findings):
            raise _without_arrays(document, findings[len(arrays)]["description"])
        for finding, own in zip(findings, arrays, strict=False):
            triggers.append(FoundTrigger(from_tree(TriggerFinding, finding), own, from_scan))
    return triggers


def _check_model(searched: _Document | None, reference: Reference) -> None:
    own = reference.model
    if own is None or searched is None:
        side = "baseline" if own is None else "result"
        raise InputError(f"Triggers belong to a model, and the {side} was made without one.")
    if searched["sha256"] != own.sha256:
        raise InputError(
            f"The result is of another model, {searched['name']} (sha256 {searched['sha256']}), "
            f"than {own.name} (sha256 {own.sha256})."
        )


def _without_arrays(document: _Document, description: str) -> InputError:
    if not document["provenance"].get("settings", {}).get("include_data", True):
        return InputError(
            "The result was made with include_data=False, so it does not hold its triggers. "
            "Audit or scan again without that option."
        )
    return InputError(
        f"The result lacks the arrays of {description}. Their file was removed, or an earlier "
        "release saved only the first trigger. Audit or scan again."
    )
