"""Walks the records that a baseline, a window and a scan store, and names their keys."""

import dataclasses
import typing

import numpy as np

from ovl_audit.auditing.checks import CHECKS
from ovl_audit.auditing.scan import ScanResult
from ovl_audit.auditing.stored import StoredBaseline
from ovl_audit.monitoring.record import WindowRecord
from ovl_audit.stored_keys import stored_keys

#: Each stored record that no other names in its annotations, by its place in ``keys.txt``.
ROOTS = {
    "baseline": StoredBaseline,
    **{f"baseline.checks.{check.name}": check for check in CHECKS},
    "window": WindowRecord,
    "scan": ScanResult,
}


def stored_fields(annotation, path):
    """Yield ``(path of keys, record, field name)`` for each field at or below an annotation."""
    if dataclasses.is_dataclass(annotation):
        hints = typing.get_type_hints(annotation)
        for name, key in stored_keys(annotation).items():
            yield f"{path}.{key}", annotation, name
            yield from stored_fields(hints[name], f"{path}.{key}")
    elif typing.get_origin(annotation) is not np.ndarray:
        for part in typing.get_args(annotation):
            yield from stored_fields(part, path)


def every_stored_field():
    return [field for path, record in ROOTS.items() for field in stored_fields(record, path)]
