"""Charts that set the current data against the reference: a column, the predictions, a metric."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ovl_audit.findings import Cause, Findings, Performance
from ovl_audit.formatting import percent, printable, quoted_name
from ovl_audit.performance.metrics import METRICS
from ovl_audit.report.cells import cell
from ovl_audit.report.exhibits import Exhibits, Samples
from ovl_audit.report.svg import BOTTOM, RIGHT, WIDTH, Chart, Plot, element, join, legend, span
from ovl_audit.spaces import Array

_KEYS = (("reference", "Reference"), ("current", "Current"))
_BINS = 30
#: A column with no more values than this gets a bar for each.
_MAX_BARS = 7
#: In SVG units: the room for the bars' names and for their figures, the height of a pair of bars,
#: and the room beside a histogram for its missing values.
_NAMES = 140
_FIGURES = 62
_PAIR = 38
_MISSING = 64


def cause_charts(cause: Cause, findings: Findings, exhibits: Exhibits) -> list[Chart]:
    """Show a cause before and after: the column's values if they may be shown, and the cost."""
    charts = []
    if cause.kind == "column" and (samples := exhibits.columns.get(cause.columns[0])):
        charts.append(column_chart(cause.columns[0], samples))
    charts.append(_cost_chart(cause, findings.performance) or predictions_chart(findings, exhibits))
    return [chart for chart in charts if chart]


def _cost_chart(cause: Cause, performance: Performance | None) -> Chart | None:
    if performance is None or cause.before is None or cause.after is None:
        return None
    metric = METRICS[performance.metric]
    if cause.kind == "column":
        keys = ("reference", "As they were"), ("current", "With the change")
        pairs = [("Reference rows", cause.before, cause.after)]
        return paired_bars(f"{metric.title} on reference rows", pairs, metric.format, keys)
    pairs = [("This segment", cause.before, cause.after)]
    if performance.estimate is not None:
        pairs.append(("All rows", performance.reference, performance.estimate))
    return paired_bars(metric.title, pairs, metric.format)


def column_chart(column: str, samples: Samples) -> Chart | None:
    """Draw a column's values. Free text is drawn by its length, and timestamps are left out."""
    title = f"Values of {quoted_name(column)}"
    sides = samples.reference, samples.current
    seldom_repeats = len(pd.unique(sides[0])) > max(len(sides[0]) / 2, _MAX_BARS)
    if not seldom_repeats or all(side.dtype.kind in "iuf" for side in sides):
        return distribution_chart(title, samples)
    if sides[0].dtype != object:
        return None
    lengths = (np.array([len(v) if isinstance(v, str) else np.nan for v in s]) for s in sides)
    return distribution_chart(f"Characters in {quoted_name(column)}", Samples(*lengths))


def predictions_chart(findings: Findings, exhibits: Exhibits) -> Chart | None:
    """Draw the shares of the predicted classes, or the predicted values if they may be shown."""
    if findings.predictions is not None and findings.predictions.classes:
        shown = findings.predictions.classes[:_MAX_BARS]
        pairs = [(f"Class {c.label}", c.reference, c.current) for c in shown]
        return paired_bars("Share of the predictions", pairs, percent)
    if exhibits.predicted is None:
        return None
    return distribution_chart("Predicted values", exhibits.predicted)


def distribution_chart(title: str, samples: Samples) -> Chart:
    """Draw a histogram of numbers, or the shares of the values that changed most."""
    sides = samples.reference, samples.current
    is_numeric = all(side.dtype.kind in "iuf" for side in sides)
    if is_numeric and len(pd.unique(np.concatenate(sides))) > _MAX_BARS:
        return _histograms(title, *sides)
    before, now = (pd.Series(map(cell, side)).value_counts(normalize=True) for side in sides)
    changes = now.sub(before, fill_value=0).abs().sort_values(ascending=False, kind="stable")
    values = sorted(
        changes.index[:_MAX_BARS], key=lambda v: (-before.get(v, 0.0), -now.get(v, 0.0))
    )
    return paired_bars(title, [(v, before.get(v, 0.0), now.get(v, 0.0)) for v in values], percent)


def paired_bars(
    title: str,
    pairs: Sequence[tuple[str, float, float]],
    spell: Callable[[float], str],
    keys: Sequence[tuple[str, str]] = _KEYS,
) -> Chart:
    """Draw two bars for each name, with their figures."""
    longest = max((abs(value) for _, *values in pairs for value in values), default=0.0) or 1.0
    parts = [legend(keys)]
    for place, (name, *values) in enumerate(pairs):
        top = 34 + place * _PAIR
        parts.append(element("text", "value", printable(name, limit=18), x=0, y=top + 19))
        for line, ((style, _), value) in enumerate(zip(keys, values, strict=True)):
            # A score below 0, as R² can be, gets no bar.
            width = max(float(value) / longest * (WIDTH - _NAMES - _FIGURES), 1.0)
            y = top + 15 * line
            parts.append(
                element("rect", f"key {style}", x=_NAMES, y=y, width=width, height=13, rx=2)
            )
            parts.append(
                element("text", "tick", spell(float(value)), x=_NAMES + width + 6, y=y + 11)
            )
    return Chart(title, join(parts), 36 + _PAIR * len(pairs))


def _histograms(title: str, reference: Array, current: Array) -> Chart:
    """Draw both sides on the same bins, with their missing values apart on the right."""
    sides = [reference.astype(float), current.astype(float)]
    limits = span(*sides)
    edges = _edges(limits, sides)
    shares = [np.histogram(s[~np.isnan(s)].clip(*edges[[0, -1]]), edges)[0] / len(s) for s in sides]
    missing = [float(np.isnan(side).mean()) for side in sides]
    top = 1.1 * max(*(side.max() for side in shares), *missing)
    plot = Plot((edges[0], edges[-1]), (0, top), RIGHT - _MISSING if any(missing) else RIGHT)
    ticks = ",.0f" if 1e3 <= max(map(abs, limits)) < 1e6 and np.ptp(limits) > 10 else ".4g"
    parts = [legend(_KEYS), plot.axes("Share of rows at each value", x_ticks=ticks, y_ticks=".0%")]
    for place, (style, _) in enumerate(_KEYS):
        parts.append(plot.histogram(style, edges, shares[place]))
        if any(missing):
            y = plot.y(missing[place])
            x = RIGHT - 36 + 18 * place
            parts.append(element("rect", f"area {style}", x=x, y=y, width=16, height=BOTTOM - y))
    if any(missing):
        parts.append(element("text", "tick middle", "missing", x=RIGHT - 18, y=BOTTOM + 18))
    return Chart(title, join(parts))


def _edges(limits: tuple[float, float], sides: Sequence[Array]) -> Array:
    """Give whole numbers bins of a whole width, or some bins would hold more of them."""
    values = np.concatenate(sides)
    values = values[np.isfinite(values)]
    if len(values) and np.all(values % 1 == 0) and max(map(abs, limits)) < 1e12:
        step = np.ceil(np.ptp(limits) / _BINS)
        return np.arange(np.ceil(limits[0]) - 0.5, limits[1] + step, step)
    return np.linspace(*limits, _BINS + 1)
