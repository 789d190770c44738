"""What the audit or the scan behind a repair did not look for, or saw and could not recover.

A repair knows only their triggers, so it must not read as a clean bill of health.
"""

from collections.abc import Iterator
from typing import Any

from ovl_audit.auditing.found import Found, found_documents
from ovl_audit.backdoor.check import BackdoorCheck
from ovl_audit.findings import RepairStatus
from ovl_audit.formatting import count
from ovl_audit.messages import Note


class Coverage:
    """The audit, if any, and the scans in a result or its folder."""

    def __init__(self, found: Found) -> None:
        documents = found_documents(found)
        self._audit = next((each for each in documents if "poison" in each), None)
        scans = (each.get("scan") or each for each in documents)
        self._scans = [scan for scan in scans if "complete" in scan]

    def without_triggers(self) -> tuple[RepairStatus, tuple[str, ...]]:
        """Give the status and its reasons, if no trigger was found."""
        if not all(scan["complete"] for scan in self._scans):
            reason = "The scan was incomplete, so the model may have a backdoor that it missed."
            return "failed", (reason,)
        if not self._scans and self._batch_verdict() is None:
            return "failed", ("The audit could not check this model for backdoors.",)
        reasons = ["The scan found no trigger." if self._scans else "The audit found no trigger."]
        if self._audit and self._audit["verdict"] == "drift":
            reasons.append(
                "The audit found drift, which a repair does not fix. Drift can also come from a "
                "trigger that was not recovered."
            )
        return "nothing_to_repair", (*reasons, *self.unrepaired())

    def unrepaired(self) -> tuple[str, ...]:
        """Say what the audit saw in its rows that no repair removes."""
        if self._audit is None:
            return ()
        poison = self._audit["poison"]
        reasons = []
        if self._batch_verdict() == "backdoor_suspected" and not poison.get("trigger"):
            reasons.append(
                "The audit suspects a backdoor whose trigger it did not recover, and that may not "
                "be one that the scan found."
            )
        if dismissed := sum(each["status"] == "explained" for each in poison.get("triggers", ())):
            reasons.append(
                f"The audit listed {count(dismissed, 'pattern')} that changed the model's answers "
                "but may be innocent. Such a pattern is not repaired."
            )
        return tuple(reasons)

    def notes(self) -> Iterator[Note]:
        """Warn of each thing that may hide a backdoor which is not repaired."""
        if self._audit:
            yield from self._audit_notes()
        for scan in self._scans:
            yield from _scan_notes(scan)

    def _batch_verdict(self) -> str | None:
        """Give the verdict of the audit's backdoor check, or None if that did not run."""
        assert self._audit is not None
        # Earlier releases kept only the joint verdict.
        verdicts = self._audit.get("verdicts", {BackdoorCheck.name: self._audit["verdict"]})
        verdict: str | None = verdicts.get(BackdoorCheck.name)
        return verdict

    def _audit_notes(self) -> Iterator[Note]:
        if not self._scans and self._batch_verdict() is not None:
            text = "The model was not scanned, so only triggers in the audited rows were looked for"
            yield Note("not_scanned", text, advice="Scan it to look for others.")


def _scan_notes(scan: dict[str, Any]) -> Iterator[Note]:
    if not scan["complete"]:
        advice = " ".join(scan.get("unjudged") or ["Raise the option time_limit."])
        text = "The scan was incomplete, so it may have missed a trigger"
        yield Note("scan_incomplete", text, advice=advice, severity="serious")
    if scan["leads"]:
        text = "The scan's candidate triggers are not repaired, as they need not be backdoors"
        yield Note("scan_leads", text, advice="Read them in the scan's report.")
