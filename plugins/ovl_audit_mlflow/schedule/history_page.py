"""The history as one page, with no scripts and nothing to fetch."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files

from jinja2 import Environment, StrictUndefined
from mlflow.entities import Run

from ovl_audit_mlflow import metrics
from ovl_audit_mlflow.recording import MODEL_VERSION_TAG

_LEFT, _RIGHT, _TOP, _BOTTOM = 50, 750, 10, 130
_MAX_LABELS = 6
_LONGEST_LABEL = 14
_CHARTS = {
    "Accuracy": {metrics.CEILING: "Ceiling", metrics.ACTUAL_ACCURACY: "Actual"},
    "Overlap with the reference": {
        metrics.OVERLAP_CERTIFIED: "Certified",
        metrics.OVERLAP_ESTIMATE: "Estimate",
        metrics.OVERLAP_BOUND: "Norm bound",
    },
    "Flagged rows": {metrics.FLAGGED_RATE: "Flagged"},
}


@dataclass(frozen=True)
class _Line:
    key: str
    label: str
    path: str
    #: x, y and a caption.
    dots: list[tuple[float, float, str]]


@dataclass(frozen=True)
class _HistoryChart:
    title: str
    lines: list[_Line]
    ticks: list[tuple[float, str]]


def render_history(job: str, windows: Mapping[str, Run]) -> str:
    """Draw the figures of a job's windows, which are given in order."""
    names = list(windows)
    step = (_RIGHT - _LEFT) / len(names)
    xs = [round(_LEFT + step * (place + 0.5), 1) for place in range(len(names))]
    charts = [c for title, keys in _CHARTS.items() if (c := _chart(title, keys, windows, xs))]
    every = math.ceil(len(names) / _MAX_LABELS)
    source = files(__package__).joinpath("history.html").read_text(encoding="utf-8")
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return environment.from_string(source).render(
        job=job,
        windows=windows,
        charts=charts,
        xs=xs,
        step=step,
        labels=[(x, _shortened(name)) for x, name in zip(xs, names, strict=True)][::every],
        frame={"left": _LEFT, "right": _RIGHT, "bottom": _BOTTOM},
        verdict_tag=metrics.VERDICT_TAG,
        version_tag=MODEL_VERSION_TAG,
        has_versions=any(MODEL_VERSION_TAG in run.data.tags for run in windows.values()),
    )


def _chart(
    title: str, keys: Mapping[str, str], windows: Mapping[str, Run], xs: Sequence[float]
) -> _HistoryChart | None:
    figures = [run.data.metrics for run in windows.values()]
    values = [found[key] for found in figures for key in keys if key in found]
    if not values:
        return None
    top = next((limit for limit in (0.02, 0.1, 0.2, 0.5) if max(values) <= limit), 1.0)

    def height(value: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * value / top, 1)

    lines = []
    for key, label in keys.items():
        path, dots, pen = "", [], "M"
        for x, name, found in zip(xs, windows, figures, strict=True):
            if key in found:
                path += f"{pen}{x} {height(found[key])}"
                dots.append((x, height(found[key]), f"{name}: {found[key]:.1%}"))
            # A window without the figure leaves a gap.
            pen = "L" if key in found else "M"
        lines += [_Line(key, label, path, dots)] if dots else []
    return _HistoryChart(title, lines, [(height(v), f"{v:.0%}") for v in (0, top / 2, top)])


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_LABEL else "…" + name[1 - _LONGEST_LABEL :]
