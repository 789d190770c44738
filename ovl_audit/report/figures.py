"""The report's main charts, for the page and as SVG files.

They show the leading cause, the overlap bound in each space, the rows along the shift, the accuracy
ceiling, and the row scores.
"""

import math

import numpy as np
from markupsafe import Markup

from ovl_audit.findings import Findings, SpaceFinding
from ovl_audit.formatting import decimal, percent, printable, quoted_name
from ovl_audit.overlap.ceiling import accuracy_ceiling
from ovl_audit.report.causes import leading
from ovl_audit.report.ceiling import holds
from ovl_audit.report.comparisons import cause_charts
from ovl_audit.report.exhibits import Exhibits, Scatter, ScoreSpread
from ovl_audit.report.shift import NORM_LABELS, any_stands_out
from ovl_audit.report.svg import BOTTOM, TOP, WIDTH, Chart, Plot, element, join, legend, span
from ovl_audit.report.templating import render
from ovl_audit.spaces import Array

# Limits that keep the page small, whatever the model and the data.
_MAX_SPACES = 24
_MAX_POINTS = 700
_BINS = 36
#: The map of spaces, in SVG units: the width of its names, and the heights of its lines.
_NAMES = 152
_HEADER = 26
_ROW = 46
_CELL = (WIDTH - _NAMES) // len(NORM_LABELS)


def draw_charts(findings: Findings, exhibits: Exhibits) -> dict[str, Chart]:
    """Draw every chart that this audit has the material for."""
    cause = leading(findings.causes)
    of_cause = cause_charts(cause, findings, exhibits) if cause else []
    charts = {
        **dict(zip(("cause", "cost"), of_cause, strict=False)),
        "spaces": _space_map(findings),
        "scatter": None if exhibits.scatter is None else _scatter_chart(exhibits.scatter),
        "ceiling": _ceiling_chart(findings),
        "scores": _score_chart(exhibits.scores),
    }
    return {name: chart for name, chart in charts.items() if chart is not None}


def render_figures(findings: Findings, exhibits: Exhibits) -> dict[str, str]:
    """Give each chart as a standalone SVG document, by file name."""
    return {
        f"{name}.svg": str(render("figure.svg", chart=chart, width=WIDTH))
        for name, chart in draw_charts(findings, exhibits).items()
    }


def shown_spaces(findings: Findings) -> list[SpaceFinding]:
    """Keep the spaces that stand out most, in their order from input to output."""
    ranked = sorted(findings.spaces, key=lambda s: (s != findings.most_separable, -s.separation))
    kept = list(dict.fromkeys(space.name for space in ranked))[:_MAX_SPACES]
    return [space for space in findings.spaces if space.name in kept]


def _space_map(findings: Findings) -> Chart | None:
    """Draw one cell for each space and norm, shaded by how far it stands out."""
    spaces = shown_spaces(findings)
    kinds = {space.name: space.kind for space in spaces}
    if not kinds:
        return None
    lefts = {norm: _NAMES + i * _CELL for i, norm in enumerate(NORM_LABELS)}
    tops = {name: _HEADER + i * _ROW for i, name in enumerate(kinds)}
    parts = [
        element("text", "label middle", f"{label} norm", x=lefts[norm] + _CELL / 2, y=16)
        for norm, label in NORM_LABELS.items()
    ]
    for name, kind in kinds.items():
        about = {"input": "raw data", "hidden": "hidden layer", "output": "model's answer"}[kind]
        parts.append(element("text", "value", printable(name, limit=19), x=0, y=tops[name] + 20))
        parts.append(element("text", "tick", about, x=0, y=tops[name] + 36))
    # Where no bound stands out, shading would only draw the eye to noise.
    peak = max(space.separation for space in spaces) if any_stands_out(findings) else 0.0
    for space in spaces:
        heat = space.separation / peak if 0 < space.separation <= peak < math.inf else 0.0
        style = "heat best" if space == findings.most_separable else "heat"
        parts.append(_space_cell(space, style, heat, lefts[space.norm], tops[space.name]))
    return Chart("Overlap bound in each space", join(parts), _HEADER + _ROW * len(kinds) + 2)


def _space_cell(space: SpaceFinding, style: str, heat: float, left: int, top: int) -> Markup:
    box = {"x": left + 2, "y": top + 2, "width": _CELL - 4, "height": _ROW - 4, "rx": 6}
    middle = left + _CELL / 2
    floor = f"floor {decimal(space.noise_floor)}"
    return join(
        [
            element("rect", "cell", **box),
            element("rect", style, fill_opacity=heat / 2.5, **box),
            element("text", "value middle", decimal(space.overlap_bound), x=middle, y=top + 21),
            element("text", "floor middle", floor, x=middle, y=top + 36),
        ]
    )


def _scatter_chart(scatter: Scatter) -> Chart:
    """Draw a sample of each side, with flagged rows in their own colour."""
    reference = scatter.reference[_evenly_spaced(len(scatter.reference))]
    kept = _evenly_spaced(len(scatter.current))
    current = scatter.current[kept]
    flagged = scatter.flagged[kept].astype(bool)
    groups = [
        ("reference", "Reference", reference),
        ("current", "Current", current[~flagged]),
        ("flagged", "Current, flagged", current[flagged]),
    ]
    groups = [group for group in groups if len(group[2])]
    plot = Plot(span(reference[:, 0], current[:, 0]), span(reference[:, 1], current[:, 1]))
    body = [
        legend([(style, label) for style, label, _ in groups]),
        plot.axes(
            "Direction of the shift", "Distance in other directions", x_ticks=None, y_ticks=None
        ),
        *(_dots(plot, style, points) for style, _, points in groups),
    ]
    return Chart(
        f"Rows in the space {printable(quoted_name(scatter.space), limit=30)}",
        join(body),
        BOTTOM + 30,
    )


def _evenly_spaced(rows: int) -> Array:
    return np.linspace(0, rows - 1, min(rows, _MAX_POINTS)).astype(int)


def _dots(plot: Plot, style: str, points: Array) -> Markup:
    finite = points[np.isfinite(points[:, :2]).all(axis=1), :2]
    # Reference dots lie underneath, and are larger so that they still show.
    r = 3.4 if style == "reference" else 2.1
    dots = "".join(
        f'<circle cx="{plot.x(x):.1f}" cy="{plot.y(y):.1f}" r="{r}"/>' for x, y in finite
    )
    return element("g", f"dots {style}", Markup(dots))


def _ceiling_chart(findings: Findings) -> Chart | None:
    """Draw Theorem 2 for a batch whose other rows share nothing with the reference.

    The certified overlap is the largest clean share that the data allows, so it marks this batch.
    """
    accuracy = findings.accuracy
    p = accuracy.reference if accuracy.reference_upper is None else accuracy.reference_upper
    if p is None or accuracy.ceiling is None or accuracy.q is None:
        return None
    plot = Plot((0, 1), (0, 1))
    keys = [("current", f"Ceiling, q = {percent(accuracy.q)}")]
    parts = [
        plot.axes("Share of the batch that is like the reference", x_ticks=".0%", y_ticks=".0%"),
        _ceiling_line(plot, "current", p=p, q=accuracy.q),
    ]
    if accuracy.q > 0:
        keys.append(("reference", "q = 0"))
        parts.insert(1, _ceiling_line(plot, "dashed reference", p=p, q=0.0))
    share = findings.drift.overlap_certified if accuracy.overlap is None else accuracy.overlap
    x = plot.x(share)
    y = plot.y(accuracy.ceiling)
    parts.append(plot.path("rule", [(share, 0), (share, accuracy.ceiling)]))
    parts.append(element("circle", "point current", cx=x, cy=y, r=5.5))
    if accuracy.actual is not None:
        keys.append(("measured", "Measured"))
        parts.append(element("circle", "point measured", cx=x, cy=plot.y(accuracy.actual), r=4))
    side, offset = ("end", -8) if share > 0.5 else ("start", 8)
    label = f"This batch: {'at most ' if holds(accuracy) else ''}{percent(accuracy.ceiling)}"
    height = plot.y(0.04 if accuracy.ceiling > 0.3 else accuracy.ceiling + 0.3)
    parts.append(element("text", f"value halo {side}", label, x=x + offset, y=height))
    return Chart("How the accuracy ceiling depends on the overlap", join([legend(keys), *parts]))


def _ceiling_line(plot: Plot, style: str, *, p: float, q: float) -> Markup:
    ends = [(share, accuracy_ceiling(0.0, p=p, q=q, clean_share=share)) for share in (0.0, 1.0)]
    return plot.path(f"line {style}", ends)


def _score_chart(scores: ScoreSpread) -> Chart:
    """Draw both histograms, as shares of their own side."""
    threshold = scores.threshold
    if threshold is not None and not np.isfinite(threshold):
        threshold = None
    limits = span(scores.reference, scores.current, np.array([threshold], dtype=float))
    edges = np.linspace(*limits, _BINS + 1)
    reference = _bin_shares(scores.reference, edges)
    current = _bin_shares(scores.current, edges)
    plot = Plot(limits, (0, 1.12 * max(reference.max(), current.max(), 0.05)))
    keys = [("reference", "Reference"), ("current", "Current")]
    parts = [
        plot.axes("← more unusual · row score · more normal →", x_ticks=".7g", y_ticks=".0%"),
        plot.histogram("reference", edges, reference),
        plot.histogram("current", edges, current),
    ]
    if threshold is not None:
        keys.append(("flagged", "Flagged at or below"))
        top = plot.y_range[1]
        zone = [(limits[0], 0), (limits[0], top), (threshold, top), (threshold, 0)]
        parts.insert(1, plot.path("zone flagged", zone))
        parts.append(plot.path("line dashed flagged", zone[2:]))
        side, offset = ("end", -6) if threshold > edges[_BINS // 4] else ("start", 6)
        x = plot.x(threshold) + offset
        parts.append(element("text", f"value halo {side}", f"{threshold:.4g}", x=x, y=TOP + 16))
    return Chart("Row scores", join([legend(keys), *parts]))


def _bin_shares(scores: Array, edges: Array) -> Array:
    known = scores[~np.isnan(scores)].astype(float).clip(edges[0], edges[-1])
    return np.asarray(np.histogram(known, edges)[0] / max(len(known), 1))
