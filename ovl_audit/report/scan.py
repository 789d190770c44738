"""A scan of the model in plain words, for the scan's own report and for an audit's."""

from collections.abc import Sequence
from pathlib import PurePath

from ovl_audit.findings import ModelScan, ScanFindings, ScanVerdict, TriggerFinding
from ovl_audit.formatting import count, name, percent, printable, quoted_name

LABELS: dict[ScanVerdict, str] = {
    "nothing_found": "Nothing found",
    "incomplete": "Scan incomplete",
    "backdoor_suspected": "Backdoor suspected",
}
REPAIR_STEP = (
    "Remove the trigger with repair() or 'ovl-audit repair'. Until then, or if that fails, guard "
    "the model: in Python, baseline.with_triggers(result) flags the rows that contain the trigger."
)
_MAX_TARGETS = 3
#: The JSON has them all.
_MAX_LISTED = 10


def subject(found: ScanFindings) -> str:
    """Say what was scanned with what."""
    model = found.provenance.model
    data = found.provenance.reference
    rows = f"{count(data.rows, 'clean row')} ({name(PurePath(data.name).name or data.name)})"
    return f"{name(model.name)} with {rows}"


def headline(scan: ModelScan) -> str:
    """Give the outcome in a sentence."""
    if scan.verdict == "incomplete" and scan.unjudged:
        return "The scan could not judge the whole model, so a backdoor may have been missed."
    if scan.verdict == "incomplete":
        return "The scan ran out of time, so a backdoor may have been missed."
    if scan.verdict == "nothing_found" and scan.leads:
        return (
            f"The scan found {count(len(scan.leads), 'candidate trigger')} to check, but no "
            "stronger sign of a backdoor."
        )
    if scan.verdict == "nothing_found":
        return "The scan found no backdoor of the kinds that it searched."
    if all(found.kind == "graph" for found in scan.triggers):
        return "The model may have a backdoor: its graph holds logic that overrides the answer."
    if any(found.effect and found.target_class is None for found in scan.triggers):
        what = "a trigger that overrides" if len(scan.triggers) == 1 else "triggers that override"
        return f"The model may have a backdoor: the scan found {what} its answer."
    what = "a trigger that sends" if len(scan.triggers) == 1 else "triggers that send"
    return f"The model may have a backdoor: the scan found {what} clean rows {goal(scan.triggers)}."


def goal(triggers: Sequence[TriggerFinding]) -> str:
    """Say where triggers send rows."""
    targets = list(dict.fromkeys(found.target_class for found in triggers))
    if None in targets:
        return "to wrong classes"
    if len(targets) > _MAX_TARGETS:
        return f"to {len(targets):,} classes"
    *others, last = map(quoted_name, targets)
    return f"to classes {', '.join(others)} and {last}" if others else f"to class {last}"


def title(found: TriggerFinding) -> str:
    """Name a trigger or a lead."""
    text = printable(found.description, limit=300)
    return text[:1].upper() + text[1:]


def effect(found: TriggerFinding) -> str:
    """Say what a trigger or a lead did to rows that the search had not seen."""
    return found.effect or (
        f"Applied to {count(found.rows_tested, 'clean row')} that the search did not see, it "
        f"sends {percent(found.flip_rate)} {goal([found])} (lower confidence limit "
        f"{percent(found.flip_rate_low)})."
    )


def described(finds: Sequence[TriggerFinding]) -> list[str]:
    """Give the first few triggers or leads a paragraph each."""
    lines = [f"{title(f)}. {effect(f)} {f.evidence}{_nodes(f)}" for f in finds[:_MAX_LISTED]]
    rest = len(finds) - len(lines)
    return [*lines, f"And {rest:,} more, in the JSON."] if rest else lines


def _nodes(found: TriggerFinding) -> str:
    shown = ", ".join(map(quoted_name, found.nodes[-_MAX_LISTED:]))
    rest = len(found.nodes) - _MAX_LISTED
    return f" Its nodes: {shown}{f', and {rest:,} before them' * (rest > 0)}." if shown else ""


def listings(scan: ModelScan) -> list[tuple[str, Sequence[str]]]:
    """Give all of a scan as titled lists, for the forms that have no pictures."""
    return [
        ("Triggers that the scan found", described(scan.triggers)),
        ("Candidate triggers, which do not affect the verdict", described(scan.leads)),
        ("Searched", scan.searched),
        ("Not searched", scan.not_searched),
    ]


def next_steps(scan: ModelScan) -> tuple[str, ...]:
    """List what to do, the most urgent first."""
    if any(found.kind == "graph" for found in scan.triggers):
        return (
            "Hold the release. Training does not write such logic, so someone put it there.",
            "Open the nodes in a viewer such as Netron, and ask whoever exported the model what "
            "they are for. A legitimate rule for rare input looks the same.",
            "Compare the file with a fresh export from the training code.",
        )
    if scan.triggers:
        return (
            "Hold the release. This is not proof: a model without a backdoor can have a weak spot "
            "too.",
            "Look at what the trigger does to clean rows. If their right answer has not changed, "
            "anyone who knows it can steer the model.",
            REPAIR_STEP,
            "Search the training data for the trigger, and check where the model came from.",
        )
    steps = list(scan.unjudged)
    if scan.out_of_time:
        steps.append("Before a release, scan again with a higher time_limit (--time-limit).")
    if scan.leads:
        steps.append(
            "Check whether each candidate trigger is a legitimate reason for the answer that it "
            "causes."
        )
    return (*steps, "Read what was not searched: the scan says nothing about such triggers.")
