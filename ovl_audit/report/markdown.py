"""``summary.md``: the findings for a pull request or a CI job summary."""

import html
import re
from collections.abc import Iterable, Sequence

from ovl_audit.findings import Findings, ModelScan, ScanFindings
from ovl_audit.formatting import abridged, name, p_value, percent, printable, quoted_name
from ovl_audit.report import causes, harm, performance, shift, triggers, verdict
from ovl_audit.report import scan as scan_words
from ovl_audit.report.advice import next_steps
from ovl_audit.report.banner import audit_banner, scan_banner
from ovl_audit.report.columns import left_out
from ovl_audit.report.key_figures import key_figures
from ovl_audit.report.other_checks import other_checks
from ovl_audit.report.provenance import subject
from ovl_audit.report.segments import segment_tables

_MAX_FEATURES = 10
_MARKUP = re.compile(
    r"""
    [\\`*\[\]|~$]                  # emphasis, code, links, table cells, maths
    | (?<![^\W_])_ | _(?![^\W_])   # an underscore is plain only inside a word
    | :(?=\S) | (?<=www)\.         # bare links and emoji codes
    | ^[-+\#]                      # lists and headings
    """,
    re.VERBOSE | re.IGNORECASE,
)
_NUMBERED = re.compile(r"^(\d+)(?=[.)](\s|$))")


def render_markdown(findings: Findings) -> str:
    """Write the findings as GitHub-flavoured Markdown."""
    banner = audit_banner(findings)
    # Scripts may read the verdict at the start of the heading, so it comes first here.
    badges = sorted(banner.badges, key=lambda badge: badge[0] not in verdict.VERDICT_LABELS)
    figures = [(f.label, f.value, f.note) for f in key_figures(findings)]
    patterns = [
        *listing("Patterns that change predictions", triggers.described(findings)),
        *listing("Causes", causes.described(findings)),
        *(scan_blocks(findings.scan) if findings.scan else ()),
    ]
    blocks = [
        f"## ovl-audit: {' · '.join(label for _, label in badges)}",
        f"**{escape_markdown(banner.headline)}**",
        escape_markdown(verdict.scope(findings)),
        *patterns,
        "### Is the model hurt?" if patterns else "",
        escape_markdown(harm.statement(findings)),
        escape_markdown(harm.basis(findings)),
        *_metrics(findings),
        *_segments(findings),
        "### What moved",
        escape_markdown(f"{shift.explanation(findings)} {shift.most_separable(findings)}"),
        *_features(findings),
        escape_markdown(shift.predictions(findings)),
        escape_markdown(left_out(findings)),
        *listing("Other checks", other_checks(findings)),
        *listing("What to do next", next_steps(findings), marker="1."),
        *listing("Warnings", abridged(findings.warnings)),
        *listing("Evidence", abridged(findings.poison.evidence)),
        *listing("Other columns that look unusual", causes.harmless_signs(findings)),
        *listing("Patterns that are not backdoors", triggers.dismissed(findings)),
        "### Overlap",
        table_block(("Figure", "Value", "Note"), figures),
        escape_markdown(harm.ceiling_note(findings)),
        escape_markdown(f"Audited: {subject(findings)}."),
    ]
    return "\n\n".join(filter(None, blocks)) + "\n"


def render_scan_markdown(found: ScanFindings) -> str:
    """Write a scan as GitHub-flavoured Markdown."""
    banner = scan_banner(found)
    blocks = [
        f"## ovl-audit scan: {banner.title}",
        f"**{escape_markdown(banner.headline)}**",
        *scan_blocks(found),
        *listing("What to do next", scan_words.next_steps(found), marker="1."),
        *listing("Warnings", abridged(found.warnings, "scan.json")),
        escape_markdown(f"Scanned: {scan_words.subject(found)}."),
    ]
    return "\n\n".join(blocks) + "\n"


def scan_blocks(scan: ModelScan) -> list[str]:
    """List what a scan found and searched."""
    return [block for title, items in scan_words.listings(scan) for block in listing(title, items)]


def escape_markdown(text: str) -> str:
    """Escape text so that it is not read as Markdown or HTML.

    Parameters
    ----------
    text
        Any text, such as a column's name. Control characters are spelt out, and text of over 1,000
        characters is shortened.

    Returns
    -------
    str
        Markdown that displays the text without formatting it.
    """
    escaped = _MARKUP.sub(r"\\\g<0>", printable(text).strip())
    return html.escape(_NUMBERED.sub(r"\1\\", escaped), quote=False)


def table_block(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Write a table, with its cells escaped."""
    lines = [
        header,
        ["---"] * len(header),
        *([escape_markdown(cell) for cell in row] for row in rows),
    ]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def listing(title: str, items: Sequence[str], *, marker: str = "-") -> list[str]:
    """Write a list under a heading, or nothing if it is empty."""
    if not items:
        return []
    return [f"### {title}", "\n".join(f"{marker} {escape_markdown(item)}" for item in items)]


def _metrics(findings: Findings) -> list[str]:
    if (found := findings.performance) is None:
        return []
    rows = [line.cells for line in performance.metric_lines(found)]
    return [
        table_block(performance.METRIC_HEADINGS, rows),
        escape_markdown(performance.metrics_note(found)),
    ]


def _segments(findings: Findings) -> list[str]:
    blocks = []
    for table in segment_tables(findings):
        blocks.append(f"### By {escape_markdown(quoted_name(table.column))}")
        blocks.append(table_block(table.headings, [cells for cells, _ in table.lines]))
    return blocks


def _features(findings: Findings) -> list[str]:
    moved = shift.moved_features(findings)[:_MAX_FEATURES]
    if not moved:
        return []
    rows = [(name(f.name), percent(f.shift), p_value(f.p_value), f.change) for f in moved]
    return [table_block(("Feature", "Shift", "p-value", "Change"), rows)]
