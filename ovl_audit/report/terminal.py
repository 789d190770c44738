"""The findings for a terminal. Text goes to Rich as ``Text``, so it is never read as markup."""

from collections.abc import Iterable, Sequence

from rich.console import Group, RenderableType
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from ovl_audit.findings import Findings, ModelScan, ScanFindings, Status
from ovl_audit.formatting import abridged, name, percent, printable, quoted_name
from ovl_audit.report import causes, harm, performance, shift, triggers, verdict
from ovl_audit.report import scan as scan_words
from ovl_audit.report.advice import next_steps
from ovl_audit.report.banner import Banner, audit_banner, scan_banner
from ovl_audit.report.columns import left_out
from ovl_audit.report.key_figures import key_figures
from ovl_audit.report.other_checks import other_checks
from ovl_audit.report.segments import segment_tables

_MAX_FEATURES = 5
COLOURS = {
    "clean": "green",
    "usual": "green",
    "better": "green",
    "no_worse": "green",
    "unknown": "default",
    "drift": "yellow",
    "backdoor_suspected": "dark_orange",
    "backdoor_confirmed": "red",
    "worse": "red",
}


def render_terminal(findings: Findings) -> RenderableType:
    """Lay the findings out as one panel."""
    banner = audit_banner(findings)
    moved = [
        (name(f.name), percent(f.shift), f.change)
        for f in shift.moved_features(findings)[:_MAX_FEATURES]
    ]
    blocks: list[RenderableType] = [plain(scope)] if (scope := verdict.scope(findings)) else []
    blocks += listing("Patterns that change predictions", triggers.described(findings))
    blocks += listing("Causes", causes.described(findings))
    blocks += scan_blocks(findings.scan) if findings.scan else []
    blocks += [Text(), plain(harm.statement(findings), "bold")]
    if basis := harm.basis(findings):
        blocks.append(plain(basis, "dim"))
    if found := findings.performance:
        lines = [(line.cells, line.status) for line in performance.metric_lines(found)]
        blocks += [Text(), _with_statuses(performance.METRIC_HEADINGS, lines)]
        blocks.append(plain(performance.metrics_note(found), "dim"))
    for table in segment_tables(findings):
        blocks += [Text(), plain(f"By {quoted_name(table.column)}", "bold")]
        blocks.append(_with_statuses(table.headings, table.lines))
    blocks += [Text(), Text("What moved", "bold")]
    blocks.append(plain(f"{shift.explanation(findings)} {shift.most_separable(findings)}"))
    if moved:
        blocks.append(_grid([("Feature", "Shift", "Change"), *moved]))
    if answers := shift.predictions(findings):
        blocks.append(plain(answers))
    if omitted := left_out(findings):
        blocks.append(plain(omitted, "dim"))
    blocks += listing("Other checks", other_checks(findings))
    blocks += listing("What to do next", next_steps(findings))
    blocks += listing("Warnings", abridged(findings.warnings), style="bold yellow")
    blocks += listing("Evidence", abridged(findings.poison.evidence))
    blocks += listing("Other columns that look unusual", causes.harmless_signs(findings))
    blocks += listing("Patterns that are not backdoors", triggers.dismissed(findings))
    blocks += [Text(), _grid([(f.label, f.value, f.note) for f in key_figures(findings)])]
    if note := harm.ceiling_note(findings):
        blocks.append(plain(note, "dim"))
    return panel(banner, blocks)


def render_scan_terminal(found: ScanFindings) -> RenderableType:
    """Lay a scan out as one panel."""
    blocks = scan_blocks(found) + listing("What to do next", scan_words.next_steps(found))
    warnings = abridged(found.warnings, "scan.json")
    blocks += listing("Warnings", warnings, style="bold yellow")
    return panel(scan_banner(found), blocks)


def panel(banner: Banner, blocks: Sequence[RenderableType]) -> Panel:
    """Frame the blocks under a banner, in its colour."""
    colour = COLOURS[banner.tone]
    title = Text(banner.title, f"bold {colour}")
    body = plain(banner.headline, f"bold {colour}")
    return Panel(
        Group(body, *blocks), title=title, title_align="left", border_style=colour, padding=1
    )


def scan_blocks(scan: ModelScan) -> list[RenderableType]:
    """List what a scan found and searched."""
    return [block for title, items in scan_words.listings(scan) for block in listing(title, items)]


def _with_statuses(headings: Sequence[str], lines: Iterable[tuple[Sequence[str], Status]]) -> Table:
    """Lay out a table in which the column of statuses has their colours."""
    grid = Table.grid(padding=(0, 2))
    grid.add_row(*(plain(heading, "dim") for heading in headings))
    for cells, status in lines:
        styles = [COLOURS[status] if heading == "Status" else "" for heading in headings]
        grid.add_row(*map(plain, cells, styles))
    return grid


def plain(text: str, style: str = "") -> Text:
    """Make text that is never read as markup."""
    return Text(printable(text), style, overflow="fold")


def _grid(rows: Sequence[tuple[str, str, str]]) -> Table:
    grid = Table.grid(padding=(0, 2))
    for justify in ("left", "right", "left"):
        grid.add_column(justify=justify)
    for label, value, note in rows:
        grid.add_row(plain(label), plain(value, "bold"), plain(note, "dim"))
    return grid


def listing(title: str, items: Sequence[str], *, style: str = "bold") -> list[RenderableType]:
    """Lay out a list under a heading, or nothing if it is empty."""
    if not items:
        return []
    grid = Table.grid(padding=(0, 1))
    for item in items:
        grid.add_row(Text("-"), plain(item))
    return [Text(), Text(title, style), grid]
