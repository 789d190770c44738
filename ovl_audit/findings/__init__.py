"""What audits and scans find, as plain records that every other package may use."""

from ovl_audit.findings.as_json import FORMAT_VERSION, to_json
from ovl_audit.findings.audit import ColumnFinding, Findings, Poison
from ovl_audit.findings.broken_columns import (
    BrokenColumn,
    BrokenColumns,
    ColumnCost,
    ColumnStatus,
    Sign,
    as_judged,
)
from ovl_audit.findings.causes import Cause, dismissed_patterns, ranked
from ovl_audit.findings.comparison import (
    ComparisonFindings,
    ComparisonProvenance,
    ComparisonStatus,
    MetricChange,
    SegmentChange,
)
from ovl_audit.findings.drift import Drift, DriftSection, FeatureShift, SpaceFinding
from ovl_audit.findings.performance import (
    Accuracy,
    LabelSelection,
    LastingFall,
    MetricEstimate,
    Performance,
    PerformanceSection,
    Source,
    Status,
)
from ovl_audit.findings.predictions import ClassShare, PredictionShift
from ovl_audit.findings.provenance import DataOrigin, ModelOrigin, Provenance, ScanProvenance
from ovl_audit.findings.repair import (
    RepairAttempt,
    RepairedTrigger,
    RepairFindings,
    RepairMethod,
    RepairProvenance,
    RepairStatus,
)
from ovl_audit.findings.scan import ClassSize, ModelScan, ScanFindings, ScanVerdict, TriggerSizes
from ovl_audit.findings.segments import Segment, SegmentMetric
from ovl_audit.findings.trigger import (
    EXHIBIT_ROWS,
    MarkedText,
    TriggerExhibit,
    TriggerFinding,
    TriggerStatus,
)
from ovl_audit.findings.verdicts import (
    BACKDOORS,
    GATES,
    VERDICTS,
    GateResult,
    Verdict,
    Verdicts,
    apply_gate,
    gate_failure,
    worst_verdict,
)

__all__ = [
    "BACKDOORS",
    "EXHIBIT_ROWS",
    "FORMAT_VERSION",
    "GATES",
    "VERDICTS",
    "Accuracy",
    "BrokenColumn",
    "BrokenColumns",
    "Cause",
    "ClassShare",
    "ClassSize",
    "ColumnCost",
    "ColumnFinding",
    "ColumnStatus",
    "ComparisonFindings",
    "ComparisonProvenance",
    "ComparisonStatus",
    "DataOrigin",
    "Drift",
    "DriftSection",
    "FeatureShift",
    "Findings",
    "GateResult",
    "LabelSelection",
    "LastingFall",
    "MarkedText",
    "MetricChange",
    "MetricEstimate",
    "ModelOrigin",
    "ModelScan",
    "Performance",
    "PerformanceSection",
    "Poison",
    "PredictionShift",
    "Provenance",
    "RepairAttempt",
    "RepairFindings",
    "RepairMethod",
    "RepairProvenance",
    "RepairStatus",
    "RepairedTrigger",
    "ScanFindings",
    "ScanProvenance",
    "ScanVerdict",
    "Segment",
    "SegmentChange",
    "SegmentMetric",
    "Sign",
    "Source",
    "SpaceFinding",
    "Status",
    "TriggerExhibit",
    "TriggerFinding",
    "TriggerSizes",
    "TriggerStatus",
    "Verdict",
    "Verdicts",
    "apply_gate",
    "as_judged",
    "dismissed_patterns",
    "gate_failure",
    "ranked",
    "to_json",
    "worst_verdict",
]
