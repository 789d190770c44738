"""The patterns that an audit tested as triggers, each in a few sentences."""

from dataclasses import replace

from ovl_audit.findings import Findings, TriggerFinding, TriggerStatus, dismissed_patterns
from ovl_audit.formatting import abridged, count, percent, printable, quoted_name

_MAX_DISMISSED = 3


def described(findings: Findings) -> list[str]:
    """Describe each pattern that flips clean rows and may be a backdoor."""
    poison = findings.poison
    if poison.triggers or poison.trigger is None:
        return abridged([_trigger(t) for t in poison.triggers if t.status != "explained"])
    status: TriggerStatus = "confirmed" if findings.verdict == "backdoor_confirmed" else "suspected"
    return abridged([_trigger(replace(poison.trigger, status=status))])


def dismissed(findings: Findings) -> list[str]:
    """Describe each pattern that flips clean rows, but has an innocent explanation."""
    lines = [_trigger(t) for t in dismissed_patterns(findings.poison.triggers, findings.causes)]
    return abridged(lines, most=_MAX_DISMISSED)


def _trigger(found: TriggerFinding) -> str:
    kind = "Not a backdoor" if found.status == "explained" else found.status.capitalize()
    carriers = f", in {count(found.rows, 'current row')}" if found.rows else ""
    source = "" if found.source_class is None else f" of class {quoted_name(found.source_class)}"
    target = "" if found.target_class is None else f" to class {quoted_name(found.target_class)}"
    text = (
        f"{kind}: {printable(found.description, limit=300)}{carriers}. Applied to "
        f"{count(found.rows_tested, 'clean row')}{source}, it changes {percent(found.flip_rate)} "
        f"of the predictions{target}; a control change of the same size alters "
        f"{percent(found.control_flip_rate)}."
    )
    if found.reason:
        verdict = "dismissed" if found.status == "explained" else "not confirmed"
        text += f" It is {verdict} because {found.reason}."
    if found.also_shared:
        text += (
            " Its rows also share this, which is not needed to change the predictions: "
            f"{found.also_shared}."
        )
    return text
