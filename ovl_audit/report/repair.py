"""A repair in plain words: as HTML, as Markdown and for a terminal."""

from collections.abc import Sequence
from pathlib import PurePath

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from ovl_audit.findings import (
    RepairedTrigger,
    RepairFindings,
    RepairMethod,
    RepairStatus,
    ScanProvenance,
)
from ovl_audit.formatting import abridged, count, joined, name, percent, printable, quoted_name
from ovl_audit.report import markdown, terminal
from ovl_audit.report.banner import Banner
from ovl_audit.report.markdown import escape_markdown
from ovl_audit.report.provenance import provenance_lines
from ovl_audit.report.templating import render_page

_BADGES: dict[RepairStatus, tuple[str, str]] = {
    "repaired": ("better", "Repaired"),
    "failed": ("worse", "Repair failed"),
    "nothing_to_repair": ("unknown", "Nothing to repair"),
}
_METHODS: dict[RepairMethod, str] = {
    "cut_logic": "cutting the logic out of the graph",
    "edit_words": "editing the trigger's rare words",
    "last_layer": "solving the last layer again",
    "distil": "distillation",
}
_HEADINGS = ("", "Before", "After")


def repair_banner(found: RepairFindings) -> Banner:
    """Sum up a repair."""
    badge = _BADGES[found.status]
    if found.status == "nothing_to_repair":
        headline = "No trigger was found, so the model was left as it is."
    elif found.status == "failed":
        headline = "The model was not repaired, and no new model was written."
    elif found.reasons:
        badge = ("drift", "Partly repaired")
        removed = count(len(found.triggers), "trigger")
        headline = f"The new model ignores {removed}, but the audit saw more than that."
    elif len(found.triggers) == 1:
        headline = "The trigger that was found is removed."
    else:
        headline = f"The {len(found.triggers):,} triggers that were found are removed."
    return Banner(badge[0], [badge], headline)


def render_repair_html(found: RepairFindings) -> str:
    """Write a repair's report."""
    return render_page(
        "repair_page.html",
        found=found,
        subject=_subject(found),
        banner=repair_banner(found),
        explanation=_explanation(found),
        scope=_scope(found),
        steps=_next_steps(found),
        triggers=[(each, _title(each), _tested_on(each)) for each in found.triggers],
        clean_note=_clean_note(found),
        attempts=_attempts(found),
        warnings=_warnings(found),
        provenance=_provenance(found),
    )


def render_repair_markdown(found: RepairFindings) -> str:
    """Write a repair as GitHub-flavoured Markdown."""
    banner = repair_banner(found)
    blocks = [
        f"## ovl-audit repair: {banner.title}",
        f"**{escape_markdown(banner.headline)}**",
        escape_markdown(" ".join([*_explanation(found), _scope(found)])),
    ]
    if found.triggers:
        blocks.append(markdown.table_block(_HEADINGS, _figures(found)))
        blocks.append(escape_markdown(_clean_note(found)))
    for title, items in _listings(found):
        blocks += markdown.listing(title, items)
    blocks += markdown.listing("Warnings", _warnings(found))
    blocks.append(escape_markdown(f"Repair of {_subject(found)}."))
    return "\n\n".join(blocks) + "\n"


def render_repair_terminal(found: RepairFindings) -> RenderableType:
    """Lay a repair out as one panel."""
    blocks: list[RenderableType] = [terminal.plain(" ".join([*_explanation(found), _scope(found)]))]
    if found.triggers:
        grid = Table.grid(padding=(0, 2))
        grid.add_row(*(terminal.plain(heading, "dim") for heading in _HEADINGS))
        for label, before, after in _figures(found):
            grid.add_row(*map(terminal.plain, (label, before, after), ("", "", "bold")))
        blocks += [Text(), grid, terminal.plain(_clean_note(found), "dim")]
    for title, items in _listings(found):
        blocks += terminal.listing(title, items)
    blocks += terminal.listing("Warnings", _warnings(found), style="bold yellow")
    return terminal.panel(repair_banner(found), blocks)


def _subject(found: RepairFindings) -> str:
    data = found.provenance.reference
    rows = f"{count(data.rows, 'clean row')} ({name(PurePath(data.name).name or data.name)})"
    return f"{name(found.provenance.model.name)} with {rows}"


def _explanation(found: RepairFindings) -> list[str]:
    how = joined([_METHODS[method] for method in found.methods]) if found.methods else ""
    if found.files:
        return [*found.reasons, f"The new model was made by {how}."]
    best = [f"The best attempt, by {how}, did not pass its test."] if how else []
    return [*best, *found.reasons]


def _scope(found: RepairFindings) -> str:
    if found.files:
        return "A repair removes the triggers that were found, and proves nothing of others."
    if found.status == "failed" and not found.triggers:
        return "The model has not been cleared."
    if found.status == "failed":
        return "Do not release the original."
    return "That does not prove that the model has no backdoor."


def _next_steps(found: RepairFindings) -> list[str]:
    if found.status == "repaired" and found.reasons:
        return [
            "Read in the audit's report what else it saw, and find out where that comes from.",
            "Audit the same rows with the new model.onnx, and scan it, before you release it.",
        ]
    if found.status == "repaired":
        return [
            "Compare the new model.onnx with the original on labelled rows, with compare.",
            "Scan the new model, and fit a new baseline to it.",
            "Find out how the backdoor got in. Whoever planted one may have planted more.",
        ]
    if found.status == "nothing_to_repair":
        return [
            "Read the report of the audit or the scan for what was not searched.",
            "If some rows look suspect, audit a batch with many of them, and repair with that.",
        ]
    if not found.triggers:
        return ["Read the warnings, and scan the model."]
    steps = ["If the model must stay live, guard it: baseline.with_triggers(found) flags its rows."]
    if found.methods:
        steps.append("Try again with more clean rows, and with their labels if you have them.")
    return [*steps, "Retrain from a clean source."]


def _title(trigger: RepairedTrigger) -> str:
    text = printable(trigger.description, limit=300)
    return text[:1].upper() + text[1:]


def _tested_on(trigger: RepairedTrigger) -> str:
    if not trigger.rows_tested:
        return "It could not be tested on any row."
    rows = count(trigger.rows_tested, "test row")
    if trigger.source_class is not None:
        rows += f" of class {quoted_name(trigger.source_class)}"
    if trigger.target_class is None:
        return f"The share of {rows} that it gives the attacker's answer."
    return f"The share of {rows} that it sends to class {quoted_name(trigger.target_class)}."


def _clean_note(found: RepairFindings) -> str:
    rows = f"Measured in onnxruntime on {count(found.rows_tested, 'clean row')}"
    note = f"{rows} that no method was fitted to or chosen by."
    if found.estimated_loss is not None:
        loss = percent(found.estimated_loss)
        return f"{note} They have too few labels, so the loss of accuracy is estimated: {loss}."
    if found.accuracy_before is None:
        return note
    if found.rows_labelled < found.rows_tested:
        return f"{note} {found.rows_labelled:,} of them have a label."
    return note


def _figures(found: RepairFindings) -> list[tuple[str, str, str]]:
    lines = []
    for trigger in found.triggers:
        label = f"Attack success of {printable(trigger.description, limit=120)}"
        lines.append((label, trigger.success_before, trigger.success_after))
        if trigger.varied_before is not None:
            lines.append(("… stronger or varied", trigger.varied_before, trigger.varied_after))
    if found.accuracy_before is not None:
        lines.append(("Accuracy", found.accuracy_before, found.accuracy_after))
    if found.agreement is not None:
        lines.append(("Agreement with the original", 1.0, found.agreement))
    return [(label, percent(before), percent(after)) for label, before, after in lines]


def _attempts(found: RepairFindings) -> list[str]:
    return [f"{_METHODS[each.method].capitalize()}. {each.outcome}" for each in found.attempts]


def _listings(found: RepairFindings) -> list[tuple[str, Sequence[str]]]:
    return [("Methods tried", _attempts(found)), ("What to do next", _next_steps(found))]


def _warnings(found: RepairFindings) -> Sequence[str]:
    return abridged(found.warnings, "repair.json")


def _provenance(found: RepairFindings) -> list[tuple[str, str]]:
    origin = found.provenance
    shared = (origin.model, origin.reference, origin.seed, origin.settings, origin.versions)
    lines = provenance_lines(ScanProvenance(*shared))
    if origin.repaired_sha256:
        lines.insert(2, ("Repaired SHA-256", origin.repaired_sha256))
    return lines
