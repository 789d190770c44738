"""A comparison as HTML, as Markdown and for a terminal. Its words are in ``challenger.py``."""

from collections.abc import Sequence
from dataclasses import dataclass

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from ovl_audit.findings import ComparisonFindings, TriggerExhibit
from ovl_audit.formatting import abridged
from ovl_audit.report import challenger as words
from ovl_audit.report import markdown, page, terminal
from ovl_audit.report.markdown import escape_markdown
from ovl_audit.report.svg import WIDTH
from ovl_audit.report.templating import render_page


@dataclass(frozen=True)
class IntervalPlot:
    """Places from 0 to 100, with no difference at 50 and a gain always to the right."""

    low: float
    centre: float
    high: float
    margin: float


def interval_plot(line: words.ChangeLine) -> IntervalPlot | None:
    """Place a line's interval and margin, on a scale of its own."""
    change = line.change
    if change.difference is None or change.low is None or change.high is None:
        return None
    margin = change.margin or 0.0
    reach = max(abs(change.low), abs(change.high), 2 * margin) or 1.0
    step = (-48 if line.metric.is_error else 48) / reach
    low, centre, high = sorted(
        round(50 + step * value, 1) for value in (change.low, change.difference, change.high)
    )
    return IntervalPlot(low, centre, high, round(50 - abs(step) * margin, 1))


def render_comparison_html(found: ComparisonFindings, exhibits: Sequence[TriggerExhibit]) -> str:
    """Write a comparison's report. ``exhibits`` are those of its scan."""
    return render_page(
        "compare_page.html",
        found=found,
        words=words,
        banner=words.comparison_banner(found),
        interval_plot=interval_plot,
        warnings=_warnings(found),
        chart_width=WIDTH,
        **(page.scan_parts(found.scan, exhibits) if found.scan else {}),
    )


def render_comparison_markdown(found: ComparisonFindings) -> str:
    """Write a comparison as GitHub-flavoured Markdown."""
    banner = words.comparison_banner(found)
    blocks = [
        f"## ovl-audit compare: {banner.title}",
        f"**{escape_markdown(banner.headline)}**",
        escape_markdown(" ".join(words.explanation(found))),
        escape_markdown(words.next_step(found)),
    ]
    for table in words.change_tables(found):
        blocks.append(f"### {escape_markdown(table.title)}")
        blocks.append(markdown.table_block(table.headings, [line.cells for line in table.lines]))
        blocks.append(escape_markdown(table.note))
    blocks.append(escape_markdown(words.coverage(found)))
    blocks += markdown.scan_blocks(found.scan) if found.scan else []
    blocks += markdown.listing("Warnings", _warnings(found))
    blocks.append(escape_markdown(f"Compared: {words.subject(found)}."))
    return "\n\n".join(filter(None, blocks)) + "\n"


def render_comparison_terminal(found: ComparisonFindings) -> RenderableType:
    """Lay a comparison out as one panel."""
    sentences = [*words.explanation(found), words.next_step(found)]
    blocks: list[RenderableType] = [terminal.plain(text) for text in sentences if text]
    for table in words.change_tables(found):
        blocks += [Text(), terminal.plain(table.title, "bold"), _terminal_table(table)]
    blocks += [Text(), terminal.plain(words.coverage(found), "dim")]
    blocks += terminal.scan_blocks(found.scan) if found.scan else []
    blocks += terminal.listing("Warnings", _warnings(found), style="bold yellow")
    return terminal.panel(words.comparison_banner(found), blocks)


def _terminal_table(table: words.ChangeTable) -> Table:
    """Leave out the difference and the margin, so that the rest fits in 80 columns."""
    grid = Table.grid(padding=(0, 2))
    headings = (table.subject, "Champion", "Challenger", "Difference (95%)", "Status")
    grid.add_row(*(terminal.plain(heading, "dim") for heading in headings))
    for line in table.lines:
        cells = map(terminal.plain, (line.label, *line.values, line.interval))
        grid.add_row(*cells, terminal.plain(line.status, terminal.COLOURS[line.change.status]))
    return grid


def _warnings(found: ComparisonFindings) -> Sequence[str]:
    return abridged(found.warnings, "compare.json")
