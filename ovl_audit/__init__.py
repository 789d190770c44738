"""Audit ONNX models for drift and backdoors.

The names below are the public interface. They load on first use, so that importing the package
or asking the command for help stays quick.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from ovl_audit.errors import EmptyDataError, InputError, MissingExtraError, StoreError
from ovl_audit.version import __version__

# onnxruntime reads this once, when it is first imported.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

if TYPE_CHECKING:
    from ovl_audit.auditing.baseline import Baseline, audit
    from ovl_audit.auditing.drift_test import drift_test
    from ovl_audit.auditing.reading import read_frame
    from ovl_audit.auditing.result import AuditResult
    from ovl_audit.auditing.scan import ScanResult, scan
    from ovl_audit.auditing.stages import Stages
    from ovl_audit.comparing.compare import compare
    from ovl_audit.comparing.result import ComparisonResult
    from ovl_audit.detection.detector import OverlapDetector
    from ovl_audit.findings import (
        GATES,
        VERDICTS,
        Cause,
        GateResult,
        MetricEstimate,
        ModelScan,
        Performance,
        apply_gate,
        gate_failure,
        worst_verdict,
    )
    from ovl_audit.messages import spelling
    from ovl_audit.model.onnx.file import inline_weights
    from ovl_audit.monitoring.history import History
    from ovl_audit.monitoring.monitor import Monitor
    from ovl_audit.monitoring.store import PinnedModel, ScheduleStore, StoreEntry
    from ovl_audit.monitoring.window import Window
    from ovl_audit.overlap.bound import overlap_bound
    from ovl_audit.overlap.ceiling import accuracy_ceiling
    from ovl_audit.overlap.score import overlap_score
    from ovl_audit.performance.metrics import METRICS
    from ovl_audit.repairing.repair import repair
    from ovl_audit.repairing.result import RepairResult
    from ovl_audit.report.causes import describe_cause
    from ovl_audit.report.markdown import escape_markdown
    from ovl_audit.scheduling.publisher import ScheduleBackend, SchedulePublisher
    from ovl_audit.scheduling.tick import run_schedule
    from ovl_audit.settings import Settings
    from ovl_audit.storage.address import Address, as_location
    from ovl_audit.storage.atomic import replacing
    from ovl_audit.storage.transfer import local_copy
    from ovl_audit.windows import time_windows, window_order

__all__ = [
    "GATES",
    "METRICS",
    "VERDICTS",
    "Address",
    "AuditResult",
    "Baseline",
    "Cause",
    "ComparisonResult",
    "EmptyDataError",
    "GateResult",
    "History",
    "InputError",
    "MetricEstimate",
    "MissingExtraError",
    "ModelScan",
    "Monitor",
    "OverlapDetector",
    "Performance",
    "PinnedModel",
    "RepairResult",
    "ScanResult",
    "ScheduleBackend",
    "SchedulePublisher",
    "ScheduleStore",
    "Settings",
    "Stages",
    "StoreEntry",
    "StoreError",
    "Window",
    "__version__",
    "accuracy_ceiling",
    "apply_gate",
    "as_location",
    "audit",
    "compare",
    "describe_cause",
    "drift_test",
    "escape_markdown",
    "gate_failure",
    "inline_weights",
    "local_copy",
    "overlap_bound",
    "overlap_score",
    "read_frame",
    "repair",
    "replacing",
    "run_schedule",
    "scan",
    "spelling",
    "time_windows",
    "window_order",
    "worst_verdict",
]

_HOMES = {
    "GATES": "findings",
    "METRICS": "performance.metrics",
    "VERDICTS": "findings",
    "Address": "storage.address",
    "AuditResult": "auditing.result",
    "Baseline": "auditing.baseline",
    "Cause": "findings",
    "ComparisonResult": "comparing.result",
    "GateResult": "findings",
    "History": "monitoring.history",
    "MetricEstimate": "findings",
    "ModelScan": "findings",
    "Performance": "findings",
    "Monitor": "monitoring.monitor",
    "OverlapDetector": "detection.detector",
    "RepairResult": "repairing.result",
    "ScanResult": "auditing.scan",
    "PinnedModel": "monitoring.store",
    "ScheduleBackend": "scheduling.publisher",
    "SchedulePublisher": "scheduling.publisher",
    "ScheduleStore": "monitoring.store",
    "StoreEntry": "monitoring.store",
    "Window": "monitoring.window",
    "Settings": "settings",
    "Stages": "auditing.stages",
    "accuracy_ceiling": "overlap.ceiling",
    "apply_gate": "findings",
    "as_location": "storage.address",
    "audit": "auditing.baseline",
    "compare": "comparing.compare",
    "describe_cause": "report.causes",
    "drift_test": "auditing.drift_test",
    "escape_markdown": "report.markdown",
    "gate_failure": "findings",
    "inline_weights": "model.onnx.file",
    "local_copy": "storage.transfer",
    "overlap_bound": "overlap.bound",
    "overlap_score": "overlap.score",
    "read_frame": "auditing.reading",
    "repair": "repairing.repair",
    "replacing": "storage.atomic",
    "run_schedule": "scheduling.tick",
    "scan": "auditing.scan",
    "spelling": "messages",
    "time_windows": "windows",
    "window_order": "windows",
    "worst_verdict": "findings",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'ovl_audit' has no attribute {name!r}")
        return getattr(import_module(f"ovl_audit.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
