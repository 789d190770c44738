"""What a history stores of one window, and how every released version of that is opened."""

import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ovl_audit.causes.segments.batch import BinnedBatch
from ovl_audit.errors import InputError
from ovl_audit.findings import BACKDOORS, Accuracy, Cause, Segment, Verdict
from ovl_audit.monitoring.feedback import Feedback
from ovl_audit.monitoring.ids import Hashes, hash_texts, id_keys
from ovl_audit.performance.evidence import Evidence
from ovl_audit.performance.labels import Predictions
from ovl_audit.spaces import Array
from ovl_audit.storage.archive import from_bytes, reading
from ovl_audit.stored_keys import stored_as

#: Of a dumped window. Raise it, and migrate, when a stored field changes its name or meaning.
VERSION = 2


@stored_as("predictions predicted labels ids id_column label options sha256 binned")
@dataclass(frozen=True)
class KeptRows:
    """What late labels need of every row. ``labels`` are coded, and NaN where missing.

    ``binned`` is what segments are found in. Windows from earlier releases lack it.
    """

    predictions: Predictions
    predicted: Array
    labels: Array
    ids: Array | None
    id_column: str | None
    label: str | None
    options: dict[str, Any]
    sha256: str
    binned: BinnedBatch | None = None


@stored_as(
    "name rows verdicts overlap flagged_rate accuracy baseline evidence feedback kept version "
    "causes segments model id_hashes harmless_signs"
)
@dataclass(frozen=True)
class WindowRecord:
    """One window's own evidence. ``baseline`` says which others it can be compared with.

    ``verdicts`` leaves out that of performance, which late labels and earlier windows can change.
    ``model`` is the model's hash, if it has one, which outlasts a change of reference.
    ``id_hashes`` stand in for the ids once the rows are pruned.
    """

    name: str
    rows: int
    verdicts: dict[str, Verdict]
    overlap: float | None
    flagged_rate: float | None
    accuracy: Accuracy = field(default_factory=Accuracy)
    baseline: str = ""
    evidence: Evidence | None = None
    feedback: Feedback | None = None
    kept: KeptRows | None = None
    version: int = VERSION
    causes: tuple[Cause, ...] = ()
    segments: tuple[Segment, ...] = ()
    model: str = ""
    id_hashes: Array | None = None
    harmless_signs: tuple[str, ...] = ()

    def hashed_ids(self) -> Hashes:
        """Give the hashes of the window's ids, or none if it never had any."""
        if self.kept and self.kept.ids is not None:
            return hash_texts(id_keys(self.kept.ids))
        return np.empty(0, np.uint64) if self.id_hashes is None else self.id_hashes


def open_record(content: bytes) -> WindowRecord:
    """Open a dumped window of any released version."""
    with reading("A saved window"):
        index, _, arrays = content.partition(b"\0")
        tree = json.loads(index)
        if tree["version"] > VERSION:
            raise InputError(
                f"A saved window has format version {tree['version']}, and this release reads up "
                f"to {VERSION}. Upgrade ovl-audit."
            )
        if tree["version"] == 1:
            index = json.dumps(_from_version_1(tree)).encode()
        return from_bytes(WindowRecord, index + b"\0" + arrays)


def verdicts_behind(verdict: Verdict) -> dict[str, Verdict]:
    """Credit a verdict that is known on its own to the check that gives it."""
    if verdict == "incomplete":
        return {"scan": verdict}
    return {"backdoor" if verdict in BACKDOORS else "drift": verdict}


def _from_version_1(tree: dict[str, Any]) -> dict[str, Any]:
    """Version 1 had one verdict for the batch, and perhaps one for the scan."""
    verdicts = verdicts_behind(tree["verdict"])
    if tree.get("scan"):
        verdicts["scan"] = tree["scan"]
    return {**tree, "verdicts": verdicts, "version": 2}
