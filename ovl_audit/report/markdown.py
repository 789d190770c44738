"""``summary.md``: the findings for a pull request or a CI job summary."""

import html
import re
from collections.abc import Iterable, Sequence

from ovl_audit.findings import Findings, ModelScan, ScanFindings
from ovl_audit.formatting import name, p_value, percent, printable
from ovl_audit.report import performance, wording
from ovl_audit.report import scan as scan_words
from ovl_audit.report.advice import next_steps
from ovl_audit.report.columns import left_out
from ovl_audit.report.other_checks import other_checks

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
    banner = wording.banner(findings)
    # Scripts may read the verdict at the start of the heading, so it comes first here.
    badges = sorted(banner.badges, key=lambda badge: badge[0] not in wording.VERDICT_LABELS)
    figures = [(f.label, f.value, f.note) for f in wording.key_figures(findings)]
    patterns = [
        *_listing("Patterns that flip predictions", wording.triggers(findings)),
        *(_scan(findings.scan) if findings.scan else ()),
    ]
    blocks = [
        f"## ovl-audit: {' · '.join(label for _, label in badges)}",
        f"**{_escape(banner.headline)}**",
        _escape(wording.scope(findings)),
        *patterns,
        "### Is the model hurt?" if patterns else "",
        _escape(wording.harm(findings)),
        _escape(wording.harm_basis(findings)),
        *_metrics(findings),
        "### What moved",
        _escape(f"{wording.explanation(findings)} {wording.most_separable(findings)}"),
        *_features(findings),
        _escape(left_out(findings)),
        *_listing("Other checks", other_checks(findings)),
        *_listing("What to do next", next_steps(findings), marker="1."),
        *_listing("Warnings", wording.abridged(findings.warnings)),
        *_listing("Evidence", wording.abridged(findings.poison.evidence)),
        "### Overlap",
        _table(("Figure", "Value", "Note"), figures),
        _escape(wording.ceiling_note(findings)),
        _escape(f"Audited: {wording.subject(findings)}."),
    ]
    return "\n\n".join(filter(None, blocks)) + "\n"


def render_scan_markdown(found: ScanFindings) -> str:
    """Write a scan as GitHub-flavoured Markdown."""
    banner = wording.scan_banner(found)
    blocks = [
        f"## ovl-audit scan: {banner.title}",
        f"**{_escape(banner.headline)}**",
        *_scan(found),
        *_listing("What to do next", scan_words.next_steps(found), marker="1."),
        *_listing("Warnings", wording.abridged(found.warnings, "scan.json")),
        _escape(f"Scanned: {scan_words.subject(found)}."),
    ]
    return "\n\n".join(blocks) + "\n"


def _scan(scan: ModelScan) -> list[str]:
    return [block for title, items in scan_words.listings(scan) for block in _listing(title, items)]


def _escape(text: str) -> str:
    escaped = _MARKUP.sub(r"\\\g<0>", printable(text).strip())
    return html.escape(_NUMBERED.sub(r"\1\\", escaped), quote=False)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *([_escape(cell) for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _listing(title: str, items: Sequence[str], *, marker: str = "-") -> list[str]:
    if not items:
        return []
    return [f"### {title}", "\n".join(f"{marker} {_escape(item)}" for item in items)]


def _metrics(findings: Findings) -> list[str]:
    if (found := findings.performance) is None:
        return []
    rows = [line.cells for line in performance.metric_lines(found)]
    return [_table(performance.METRIC_HEADINGS, rows), _escape(performance.metrics_note(found))]


def _features(findings: Findings) -> list[str]:
    moved = wording.moved_features(findings)[:_MAX_FEATURES]
    if not moved:
        return []
    rows = [(name(f.name), percent(f.shift), p_value(f.p_value), f.change) for f in moved]
    return [_table(("Feature", "Shift", "p-value", "Change"), rows)]
