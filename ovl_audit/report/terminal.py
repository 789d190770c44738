"""The findings for a terminal. Text goes to Rich as ``Text``, so it is never read as markup."""

from collections.abc import Sequence

from rich.console import Group, RenderableType
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from ovl_audit.findings import Findings, Verdict
from ovl_audit.report import wording
from ovl_audit.report.text import name, percent, printable

_MAX_FEATURES = 5
_COLOURS: dict[Verdict, str] = {
    "clean": "green",
    "drift": "yellow",
    "backdoor_suspected": "dark_orange",
    "backdoor_confirmed": "red",
}


def render_terminal(findings: Findings) -> RenderableType:
    """Lay the findings out as one panel."""
    colour = _COLOURS[findings.verdict]
    figures = [(f.label, f.value, f.note) for f in wording.key_figures(findings)]
    moved = [
        (name(f.name), percent(f.shift), f.change)
        for f in wording.moved_features(findings)[:_MAX_FEATURES]
    ]
    blocks: list[RenderableType] = [
        _text(wording.headline(findings), f"bold {colour}"),
        _text(wording.explanation(findings)),
        Text(),
        _text(wording.ceiling(findings), "bold"),
    ]
    if assumption := wording.assumption(findings):
        blocks.append(_text(assumption, "dim"))
    blocks += [Text(), _text(wording.most_separable(findings)), Text(), _grid(figures)]
    if moved:
        blocks += [Text(), Text("Features that moved", "bold"), _grid(moved)]
    blocks += _listing("Evidence", wording.abridged(findings.poison.evidence))
    blocks += _listing("Warnings", wording.abridged(findings.warnings), style="bold yellow")
    blocks += _listing("What to do next", wording.next_steps(findings))
    title = Text(wording.VERDICT_LABELS[findings.verdict], f"bold {colour}")
    return Panel(Group(*blocks), title=title, title_align="left", border_style=colour, padding=1)


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style, overflow="fold")


def _grid(rows: Sequence[tuple[str, str, str]]) -> Table:
    grid = Table.grid(padding=(0, 2))
    for justify in ("left", "right", "left"):
        grid.add_column(justify=justify)
    for label, value, note in rows:
        grid.add_row(_text(label), _text(value, "bold"), _text(note, "dim"))
    return grid


def _listing(title: str, items: Sequence[str], *, style: str = "bold") -> list[RenderableType]:
    if not items:
        return []
    grid = Table.grid(padding=(0, 1))
    for item in items:
        grid.add_row(Text("-"), _text(item))
    return [Text(), Text(title, style), grid]
