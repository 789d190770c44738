"""The history as one offline page with no scripts."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from markupsafe import Markup

from ovl_audit.findings import Performance
from ovl_audit.formatting import percent
from ovl_audit.monitoring.window import Window
from ovl_audit.performance.metrics import METRICS
from ovl_audit.report import performance as words
from ovl_audit.report.banner import Banner, window_banner
from ovl_audit.report.causes import describe_cause
from ovl_audit.report.svg import span
from ovl_audit.report.templating import render_page
from ovl_audit.report.timeline import Timeline, Values
from ovl_audit.report.verdict import VERDICT_LABELS

#: A web address, or a relative one. Other schemes could run code.
_SAFE_LINK = re.compile(r"https?://|[^:]*([/?#]|$)", re.IGNORECASE)
#: With more windows, the small charts have no captions under the pointer. The table has the values.
_MOST_CAPTIONS = 60
_ALERTS = {"worse": "Turned worse", "worsened": "Worsened"}


@dataclass(frozen=True)
class _Figure:
    """A chart, with a CSS class, a symbol and a label for each of its keys."""

    title: str
    svg: Markup
    keys: Sequence[tuple[str, str, str]] = ()
    caption: str = ""


def render_history(
    title: str,
    windows: Sequence[Window],
    links: Mapping[str, str] | None = None,
    *,
    columns: Mapping[str, Mapping[str, str]] | None = None,
) -> str:
    """Write the page for windows that are given in order.

    Parameters
    ----------
    links
        By window name, the address of its own report or run: relative, http or https.
    columns
        More columns for the table, by heading and then by window name, such as a model's version.
    """
    metrics = dict.fromkeys(w.performance.metric for w in reversed(windows) if w.performance)
    overlap = [w.overlap for w in windows]
    flagged = [w.flagged_rate for w in windows]
    # Beside an interval, a ceiling that may rest on a guess would only mislead.
    ceilings = [None if w.performance else w.ceiling for w in windows]
    shares = [
        _shares("Overlap with the reference", "current", windows, overlap, top=1.0),
        _shares("Flagged rows", "flagged", windows, flagged),
        _shares("Accuracy ceiling, where there is no estimate", "current", windows, ceilings, 1.0),
    ]
    return render_page(
        "history.html",
        title=title,
        windows=windows,
        performance_figures=[_performance(metric, windows) for metric in metrics],
        verdict_figure=_verdicts(windows) if windows else None,
        share_figures=[figure for figure in shares if figure],
        links={name: to for name, to in (links or {}).items() if _SAFE_LINK.match(to)},
        columns={heading: cells for heading, cells in (columns or {}).items() if cells},
        metrics=list(metrics),
        alerts=_ALERTS,
        words=words,
        VERDICT_LABELS=VERDICT_LABELS,
        banner=_banner(windows[-1]) if windows else None,
        describe_cause=describe_cause,
        state=_state,
    )


def _state(window: Window) -> tuple[str, str]:
    """Give a window's CSS class and label. Where only the labels changed, the data did not."""
    if window.verdict == "drift" and window.is_drift_by_labels:
        return "worse", "Worse, by its labels"
    return window.verdict, VERDICT_LABELS[window.verdict]


def _banner(window: Window) -> Banner:
    banner = window_banner(window)
    if not window.is_drift_by_labels:
        return banner
    return replace(banner, badges=[badge for badge in banner.badges if badge[0] != "drift"])


def _performance(metric: str, windows: Sequence[Window]) -> _Figure:
    """Draw the estimate and the labels so far against the usual range."""

    def series(pick: Callable[[Window], Performance | None], *keys: str) -> list[Values]:
        found = [p if (p := pick(w)) and p.metric == metric else None for w in windows]
        return [[getattr(p, key, None) for p in found] for key in keys]

    def measured(window: Window) -> Performance | None:
        found = window.performance
        return found if found and words.is_measured(found) else None

    reference, *usual = series(lambda w: w.performance, "reference", "usual_low", "usual_high")
    estimate, *interval = series(lambda w: w.label_free, "estimate", "low", "high")
    labels, *spread = series(measured, "estimate", "low", "high")
    low, high = span(np.array([*usual, *interval, *spread], dtype=float), trim=0)
    limits = max(low, METRICS[metric].lowest), min(high, METRICS[metric].highest)
    plot = Timeline([w.name for w in windows], 280, limits)
    lasting = _lasting(windows, metric)
    alerts = [
        i
        for i, w in enumerate(windows)
        if w.alert and w.performance and w.performance.metric == metric
    ]
    parts = [
        *(plot.slot("zone alert", i) for i in lasting),
        plot.grid(shares=METRICS[metric].is_share),
        plot.band("reference", *usual),
        plot.band("current", *interval),
        plot.level("dashed reference", reference),
        plot.whiskers("measured", *spread),
        plot.line("current", estimate),
        plot.points("measured", labels),
        *(plot.mark("alert", i, "▼") for i in alerts),
    ]
    keys = [
        ("current", "●", "Estimate and 95% interval"),
        *([("measured", "●", "By its labels")] if any(v is not None for v in labels) else []),
        ("reference", "╍", "Reference and usual range"),
        *([("alert", "▼", "Alert")] if alerts else []),
        *([("alert", "░", "Sustained degradation")] if lasting else []),
    ]
    captions = [
        f"{w.name}: {words.estimate(w.performance) if w.performance else 'no estimate'}"
        for w in windows
    ]
    title = words.metric_label(metric) + (", lower is better" if METRICS[metric].is_error else "")
    caption = "Each estimate is made without that window's labels, and learns from earlier ones."
    return _Figure(title, plot.svg(title, parts, captions), keys, caption)


def _lasting(windows: Sequence[Window], metric: str) -> list[int]:
    """Give the places of the windows in a lasting fall, which began before it was signalled."""
    places = {window.name: i for i, window in enumerate(windows)}
    within: set[int] = set()
    for i, window in enumerate(windows):
        if (found := window.performance) and found.lasting and found.metric == metric:
            within.update(range(places.get(found.lasting.since, 0), i + 1))
    return sorted(within)


def _verdicts(windows: Sequence[Window]) -> _Figure:
    plot = Timeline([w.name for w in windows], 44)
    states = [_state(w) for w in windows]
    parts = [plot.slot(f"state {style}", i) for i, (style, _) in enumerate(states)]
    captions = [f"{w.name}: {label}" for w, (_, label) in zip(windows, states, strict=True)]
    order = ["clean", "worse", *VERDICT_LABELS]
    keys = [(s, "■", label) for s, label in sorted(set(states), key=lambda s: order.index(s[0]))]
    unscanned = any(w.verdict == "clean" and w.scan is None for w in windows)
    caption = "Without a scan of the model, “Clean” covers that window's batch only."
    svg = plot.svg("Verdicts", parts, captions)
    return _Figure("Verdicts", svg, keys, caption if unscanned else "")


def _shares(
    title: str, style: str, windows: Sequence[Window], values: Values, top: float | None = None
) -> _Figure | None:
    if not (known := [value for value in values if value is not None]):
        return None
    top = top or next((limit for limit in (0.02, 0.1, 0.2, 0.5) if max(known) <= limit), 1.0)
    plot = Timeline([w.name for w in windows], 150, (0.0, top))
    captions = [f"{w.name}: {percent(v)}" for w, v in zip(windows, values, strict=True)]
    parts = [plot.grid(shares=True), plot.line(style, values)]
    return _Figure(
        title, plot.svg(title, parts, captions if len(windows) <= _MOST_CAPTIONS else ())
    )
