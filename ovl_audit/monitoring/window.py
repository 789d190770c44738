"""One window of a history, as users and pages see it."""

from dataclasses import dataclass, field
from typing import Any

from ovl_audit.findings import Cause, Performance, Segment, Verdict, Verdicts, to_json
from ovl_audit.monitoring.sequence import Alert


@dataclass(frozen=True)
class Window(Verdicts):
    """One window as the history sees it now.

    Attributes
    ----------
    verdicts, performance, ceiling, causes, segments
        As audited, but for what its late labels and the windows before it have added.
    label_free
        The estimate and interval that the window gets, or would get, without labels of its own.
    alert
        "worse" if a fall begins here, "worsened" if it deepens, and else None.
    warnings
        About its labels.
    harmless_signs
        Describes each column that is surely broken, but is no cause since it costs little.
    verdict, batch_verdict, scan
        The worst of ``verdicts``, the worst without the model's scan, and the scan's own if there
        was one.
    """

    name: str
    rows: int
    overlap: float | None
    flagged_rate: float | None
    ceiling: float | None
    label_free: Performance | None = None
    alert: Alert | None = None
    warnings: tuple[str, ...] = ()
    causes: tuple[Cause, ...] = ()
    segments: tuple[Segment, ...] = ()
    harmless_signs: tuple[str, ...] = field(default=(), kw_only=True)
    # Fields, so that `asdict` and pandas see them. Inherited properties give the first two.
    verdict: Verdict = field(init=False)
    batch_verdict: Verdict = field(init=False)
    scan: Verdict | None = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "scan", self.verdicts.get("scan"))

    @property
    def is_drift_by_labels(self) -> bool:
        """Whether the batch's verdict is drift only because labels prove a fall."""
        others = (found for check, found in self.verdicts.items() if check != "performance")
        return self.batch_verdict == "drift" and "drift" not in others

    def to_dict(self) -> dict[str, Any]:
        """Give the fields as strict JSON values."""
        return dict(to_json(self))
