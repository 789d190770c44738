"""``report.html``: one offline page with no scripts.

The text comes from this package's other modules, as do the charts. This one adds the raw rows:
thumbnails for images, and a few columns for tables.
"""

import base64
import html
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from markupsafe import Markup
from PIL import Image

from ovl_audit.findings import (
    BACKDOORS,
    Findings,
    MarkedText,
    ModelScan,
    ScanFindings,
    TriggerExhibit,
)
from ovl_audit.report import causes, ceiling, harm, performance, shift, triggers, verdict
from ovl_audit.report import scan as scan_words
from ovl_audit.report.advice import next_steps
from ovl_audit.report.banner import audit_banner, scan_banner
from ovl_audit.report.branch_picture import branch_chart
from ovl_audit.report.cells import ShownColumn, cell, changed_columns, most_different_columns
from ovl_audit.report.columns import OVERRIDE, column_lines
from ovl_audit.report.comparisons import column_chart, predictions_chart
from ovl_audit.report.exhibits import Exhibits
from ovl_audit.report.figures import draw_charts, shown_spaces
from ovl_audit.report.key_figures import key_figures
from ovl_audit.report.other_checks import other_checks
from ovl_audit.report.pictures import TRIGGER_STEPS, image_field, png, thumbnails, trigger_images
from ovl_audit.report.provenance import provenance_lines, subject
from ovl_audit.report.segments import segment_tables
from ovl_audit.report.sizes import view_sizes
from ovl_audit.report.svg import WIDTH, Chart
from ovl_audit.report.templating import render_page
from ovl_audit.rows import Rows

# With these limits the page stays under 2 MB even if every picture is incompressible noise.
_MAX_FEATURES = 12
_MAX_HISTOGRAMS = 6
_MAX_IMAGES = 12
_MAX_TABLE_ROWS = 6
_MAX_COLUMNS = 8
_MAX_ID = 64
_THUMBNAIL_SIDE = 80
_TRIGGER_SIDE = 112
_TRIGGER_ROWS = 3
#: Of a scan's triggers and leads, those that are shown, and those that get pictures too.
_MAX_FINDS = 10
_MAX_PICTURED = 3
_FIND_SIDE = 72


def render_html(findings: Findings, exhibits: Exhibits) -> str:
    """Write the whole report as one HTML document, under 2 MB whatever the data's size."""
    features = shift.moved_features(findings)[:_MAX_FEATURES]
    charts = draw_charts(findings, exhibits)
    # A backdoor comes before all else.
    cause = None if findings.verdict in BACKDOORS else causes.leading(findings.causes)
    comparison = None
    if exhibits.suspects is not None and len(exhibits.suspects):
        comparison = _compare_rows(
            exhibits.clean,
            exhibits.suspects,
            moved=[f.name for f in features],
            id_column=findings.provenance.settings.get("id_column"),
        )
    return render_page(
        "page.html",
        findings=findings,
        harm=harm,
        shift=shift,
        triggers=triggers,
        verdict=verdict,
        words=performance,
        ceiling=ceiling,
        column_lines=column_lines(findings),
        column_override=OVERRIDE,
        banner=audit_banner(findings),
        other_checks=other_checks(findings),
        steps=next_steps(findings),
        subject=subject(findings),
        key_figures=key_figures(findings),
        provenance=provenance_lines(findings.provenance),
        charts=charts,
        cause=cause and causes.describe_cause(cause, findings.performance),
        other_causes=causes.described(findings, without=cause),
        segment_tables=segment_tables(findings),
        harmless_signs=causes.harmless_signs(findings),
        histograms=_histograms(findings, exhibits, list(charts.values()) if cause else []),
        chart_width=WIDTH,
        spaces=shown_spaces(findings),
        features=features,
        comparison=comparison,
        trigger_view=None if exhibits.trigger is None else _view_trigger(exhibits.trigger),
        **(scan_parts(findings.scan, exhibits.scan) if findings.scan else {}),
    )


def render_scan_html(found: ScanFindings, exhibits: Sequence[TriggerExhibit]) -> str:
    """Write a scan's report. ``exhibits`` are those of its triggers and then its leads, or none."""
    return render_page(
        "scan_page.html",
        banner=scan_banner(found),
        provenance=provenance_lines(found.provenance),
        chart_width=WIDTH,
        **scan_parts(found, exhibits),
    )


def framed(page: str) -> str:
    """Wrap a report in a frame, so that its styles and a notebook's cannot meet."""
    return (
        '<iframe title="ovl-audit report" sandbox="" '
        'style="width:100%;height:720px;border:0;resize:vertical" '
        f'srcdoc="{html.escape(page)}"></iframe>'
    )


def _histograms(findings: Findings, exhibits: Exhibits, above: Sequence[Chart]) -> list[Chart]:
    """Draw the columns that moved and the predictions, unless the first screen has done so."""
    names = [f.name for f in shift.moved_features(findings) if f.name in exhibits.columns]
    charts = [column_chart(name, exhibits.columns[name]) for name in names[:_MAX_HISTOGRAMS]]
    charts.append(predictions_chart(findings, exhibits))
    return [chart for chart in charts if chart and chart not in above]


@dataclass(frozen=True)
class _ShownRow:
    """One raw row, as a picture or as cells."""

    position: int | None
    id: str | None
    predicted: str | None
    p_value: float | None
    picture: Markup | None
    cells: tuple[str, ...]


@dataclass(frozen=True)
class _RowComparison:
    """The most suspicious rows beside clean ones.

    ``columns`` is empty for images. Those in ``prose`` hold texts that need several lines.
    """

    columns: tuple[str, ...]
    prose: tuple[str, ...]
    suspects: list[_ShownRow]
    clean: list[_ShownRow]


@dataclass(frozen=True)
class _TriggerView:
    """A trigger as lines of pictures, as changed cells before and after, or marked in text."""

    pictures: dict[str, list[Markup]]
    changes: list[tuple[str, list[tuple[str, str]]]]
    changes_left_out: int
    marked: tuple[MarkedText, ...] = ()


def _compare_rows(
    clean: Rows | None, suspects: Rows, *, moved: Sequence[str], id_column: str | None
) -> _RowComparison:
    """Show both groups in the same way, so that they can be compared."""
    if clean is not None and not len(clean):
        clean = None
    like = clean or suspects
    field = image_field(suspects)
    columns: list[ShownColumn] = []
    if field is None:
        columns = most_different_columns(like, suspects, moved=moved, limit=_MAX_COLUMNS)
        columns = [column for column in columns if column.field in like.fields]

    def shown(rows: Rows) -> list[_ShownRow]:
        batch = rows.take(slice(_MAX_TABLE_ROWS if field is None else _MAX_IMAGES))
        cells = [column.cells(batch) for column in columns]
        ids = batch.extra.get(id_column or "")
        images = []
        if field is not None:
            images = thumbnails(batch.fields[field], like=like.fields[field], side=_THUMBNAIL_SIDE)
        return [
            _ShownRow(
                position=None if rows.positions is None else int(rows.positions[i]),
                id=None if ids is None else cell(ids[i], limit=_MAX_ID),
                predicted=None if rows.predicted is None else cell(rows.predicted[i]),
                p_value=None if rows.p_value is None else float(rows.p_value[i]),
                picture=_data_url(images[i]) if images else None,
                cells=tuple(column[i] for column in cells),
            )
            for i in range(len(batch))
        ]

    names = tuple(column.name for column in columns)
    prose = tuple(c.name for c in columns if c.is_prose(suspects) or c.is_prose(like))
    return _RowComparison(names, prose, shown(suspects), [] if clean is None else shown(clean))


def scan_parts(scan: ModelScan, exhibits: Sequence[TriggerExhibit]) -> dict[str, object]:
    """Give what ``scan.html`` is filled in with."""
    views = [_view_trigger(exhibit, _FIND_SIDE) for exhibit in exhibits[:_MAX_FINDS]]
    shown = [
        (found, None if view and view.pictures and place >= _MAX_PICTURED else view)
        for place, (found, view) in enumerate(
            zip_longest((*scan.triggers, *scan.leads)[:_MAX_FINDS], views)
        )
    ]
    return {
        "scan": scan,
        "scan_words": scan_words,
        "scan_triggers": shown[: len(scan.triggers)],
        "scan_leads": shown[len(scan.triggers) :],
        "scan_branches": {
            found: branch_chart(exhibit.arrays)
            for (found, _), exhibit in zip(shown, exhibits, strict=False)
            if found.nodes
        },
        "scan_sizes": view_sizes(scan),
    }


def _view_trigger(exhibit: TriggerExhibit, side: int = _TRIGGER_SIDE) -> _TriggerView:
    """Show a few clean rows with and without the trigger."""
    if exhibit.marked:
        return _TriggerView({}, [], 0, exhibit.marked)
    if steps := trigger_images(exhibit, side=side):
        urls = [[_data_url(image) for image in images] for images in steps]
        return _TriggerView(dict(zip(TRIGGER_STEPS, urls, strict=True)), [], 0)
    before, after = (batch.take(slice(_TRIGGER_ROWS)) for batch in (exhibit.before, exhibit.after))
    columns, total = changed_columns(before, after, limit=_MAX_COLUMNS)
    changes = [(c.name, list(zip(c.cells(before), c.cells(after), strict=True))) for c in columns]
    return _TriggerView({}, changes, total - len(columns))


def _data_url(image: Image.Image) -> Markup:
    return Markup("data:image/png;base64,") + base64.b64encode(png(image)).decode()
