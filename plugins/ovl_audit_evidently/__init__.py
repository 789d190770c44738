"""ovl-audit's metrics, preset and descriptor for Evidently.

Importing this package also registers the stat test ``"overlap_bound"``.

Evidently derives ids from class paths, and snapshots store them, so the public classes must stay
in their modules.
"""

from importlib.metadata import version

from ovl_audit import MissingExtraError

try:
    import evidently  # noqa: F401
except ImportError as error:
    missing = MissingExtraError("evidently")
    if (error.name or "").partition(".")[0] == "pandas":
        missing.msg = f"Evidently needs pandas below 3.1, and found {version('pandas')}. {missing}"
        missing.args = (missing.msg,)
    raise missing from error

from ovl_audit_evidently.descriptor import OverlapScore
from ovl_audit_evidently.metrics import (
    AccuracyCeiling,
    BackdoorScan,
    CheckVerdict,
    EstimatedPerformance,
    MostSeparableSpace,
    OverlapDrift,
    PoisonedShare,
)
from ovl_audit_evidently.preset import OverlapAuditPreset
from ovl_audit_evidently.stattest import register_overlap_bound

__all__ = [
    "AccuracyCeiling",
    "BackdoorScan",
    "CheckVerdict",
    "EstimatedPerformance",
    "MostSeparableSpace",
    "OverlapAuditPreset",
    "OverlapDrift",
    "OverlapScore",
    "PoisonedShare",
]

register_overlap_bound()
