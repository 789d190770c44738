"""One window of a history, as users and pages see it."""

from dataclasses import dataclass
from typing import Any

from ovl_audit.findings import Performance, ScanOutcome, Verdict, to_json
from ovl_audit.monitoring.sequence import Alert


@dataclass(frozen=True)
class Window:
    """One window as the history sees it now.

    Attributes
    ----------
    verdict, performance, ceiling
        As audited, but for what its late labels and the windows before it have added.
    label_free
        The estimate and interval that the window gets, or would get, without labels of its own.
    alert
        "worse" if a fall begins here, "worsened" if it deepens, and else None.
    warnings
        About its labels.
    scan, batch_verdict
        The outcome of the model's scan, if it had one, and the verdict without that.
    """

    name: str
    rows: int
    verdict: Verdict
    overlap: float | None
    flagged_rate: float | None
    ceiling: float | None
    performance: Performance | None = None
    label_free: Performance | None = None
    alert: Alert | None = None
    warnings: tuple[str, ...] = ()
    scan: ScanOutcome | None = None
    batch_verdict: Verdict = "clean"

    def to_dict(self) -> dict[str, Any]:
        """Give the fields as strict JSON values."""
        return dict(to_json(self))
