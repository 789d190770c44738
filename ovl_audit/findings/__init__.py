"""What audits and scans find, as plain records that every other package may use."""

from ovl_audit.findings.as_json import FORMAT_VERSION, to_json
from ovl_audit.findings.audit import (
    Accuracy,
    Drift,
    FeatureShift,
    Findings,
    LastingFall,
    MetricEstimate,
    Performance,
    Poison,
    Source,
    SpaceFinding,
    Status,
    TriggerFinding,
    TriggerStatus,
)
from ovl_audit.findings.exhibit import EXHIBIT_ROWS, MarkedText, TriggerExhibit
from ovl_audit.findings.provenance import DataOrigin, ModelOrigin, Provenance, ScanProvenance
from ovl_audit.findings.scan import (
    ClassSize,
    ModelScan,
    ScanFindings,
    ScanOutcome,
    ScanTrigger,
    ScanVerdict,
    TriggerSizes,
)
from ovl_audit.findings.verdicts import GATES, VERDICTS, Verdict, gate_failure, worst

__all__ = [
    "EXHIBIT_ROWS",
    "FORMAT_VERSION",
    "GATES",
    "VERDICTS",
    "Accuracy",
    "ClassSize",
    "DataOrigin",
    "Drift",
    "FeatureShift",
    "Findings",
    "LastingFall",
    "MarkedText",
    "MetricEstimate",
    "ModelOrigin",
    "ModelScan",
    "Performance",
    "Poison",
    "Provenance",
    "ScanFindings",
    "ScanOutcome",
    "ScanProvenance",
    "ScanTrigger",
    "ScanVerdict",
    "Source",
    "SpaceFinding",
    "Status",
    "TriggerExhibit",
    "TriggerFinding",
    "TriggerSizes",
    "TriggerStatus",
    "Verdict",
    "gate_failure",
    "to_json",
    "worst",
]
