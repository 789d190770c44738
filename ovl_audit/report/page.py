"""``report.html``: one offline page with no scripts."""

import base64
import hashlib
import html

from ovl_audit.findings import Findings
from ovl_audit.report import advice, tables, wording
from ovl_audit.report.charts.spaces import shown_spaces
from ovl_audit.report.charts.svg import WIDTH
from ovl_audit.report.exhibits import Exhibits
from ovl_audit.report.figures import draw_charts
from ovl_audit.report.specimens import line_up, view_trigger
from ovl_audit.report.templating import render

_MAX_FEATURES = 12


def render_html(findings: Findings, exhibits: Exhibits) -> str:
    """Write the whole report as one HTML document, under 2 MB whatever the data's size."""
    features = wording.moved_features(findings)[:_MAX_FEATURES]
    lineup = None
    if exhibits.suspects is not None and len(exhibits.suspects):
        lineup = line_up(exhibits.clean, exhibits.suspects, moved=[f.name for f in features])
    style = render("page.css")
    page = render(
        "page.html",
        findings=findings,
        advice=advice,
        wording=wording,
        tables=tables,
        style=style,
        # The page's security policy admits this one stylesheet, by its hash, and nothing else.
        style_hash=base64.b64encode(hashlib.sha256(style.encode()).digest()).decode(),
        charts=draw_charts(findings, exhibits),
        chart_width=WIDTH,
        spaces=shown_spaces(findings),
        features=features,
        lineup=lineup,
        trigger_view=None if exhibits.trigger is None else view_trigger(exhibits.trigger),
    )
    return str(page)


def render_notebook(findings: Findings, exhibits: Exhibits) -> str:
    """Wrap the report in a frame, so that its styles and the notebook's cannot meet."""
    return (
        '<iframe title="ovl-audit report" sandbox="" '
        'style="width:100%;height:720px;border:0;resize:vertical" '
        f'srcdoc="{html.escape(render_html(findings, exhibits))}"></iframe>'
    )
