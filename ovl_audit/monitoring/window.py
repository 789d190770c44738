"""One window of a history, as users and pages see it."""

from dataclasses import dataclass, field
from typing import Any

from ovl_audit.findings import Cause, Performance, Segment, Verdict, Verdicts, to_json
from ovl_audit.monitoring.sequence import Alert


@dataclass(frozen=True)
class Window(Verdicts):
    """The findings for one window of a history.

    They start as the window's audit gave them, and are updated by its late labels and by the
    windows before it.

    Attributes
    ----------
    name
        The window's name.
    rows
        Its number of rows.
    verdict
        The worst of `verdicts`.
    verdicts
        The verdict of each check, by its name.
    batch_verdict
        The verdict without the scan of the model.
    scan
        The scan's own verdict, or None if there was no scan.
    performance
        Whether the model performs worse than on the reference, or None if that was not estimated.
    label_free
        The performance that the window gets, or would get, without labels of its own.
    alert
        "worse" if a degradation begins in this window, "worsened" if one deepens, and otherwise
        None.
    causes
        What hurts the model, the most harmful first.
    segments
        The performance for each value of the columns that the option `segments` names.
    harmless_signs
        A description of each column that is surely broken, but costs too little to be a cause.
    overlap
        The estimated overlap with the reference, or None if it is not known.
    flagged_rate
        The share of rows that were flagged, or None if it is not known.
    ceiling
        The accuracy ceiling, or None if there is none.
    warnings
        Sentences about problems with the window's labels.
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
        """Whether `batch_verdict` is "drift" only because labels prove a degradation."""
        others = (found for check, found in self.verdicts.items() if check != "performance")
        return self.batch_verdict == "drift" and "drift" not in others

    def to_dict(self) -> dict[str, Any]:
        """Return the findings as plain values.

        Returns
        -------
        dict
            Every attribute by its name, ready to be written as JSON.
        """
        return dict(to_json(self))
