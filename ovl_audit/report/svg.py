"""Just enough SVG for the charts. Colours come from classes in ``templates/charts.css``."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup, escape

from ovl_audit.spaces import Array

#: Narrow enough for text to stay legible when a chart is scaled down to a phone.
WIDTH = 440
HEIGHT = 300
LEFT = 46
RIGHT = WIDTH - 18
TOP = 36
BOTTOM = HEIGHT - 44


@dataclass(frozen=True)
class Chart:
    """A drawing ``WIDTH`` units wide."""

    title: str
    body: Markup
    height: int = HEIGHT


def element(tag: str, style: str, *children: str, **attributes: float | str) -> Markup:
    """Make an element with the CSS classes ``style``. Text and attributes are escaped."""
    # Not Markup.format, which is slow for the thousands of elements of a long history.
    pairs = "".join(
        f' {key.replace("_", "-")}="{escape(value) if isinstance(value, str) else round(value, 2)}"'
        for key, value in attributes.items()
    )
    return Markup(f'<{tag} class="{escape(style)}"{pairs}>{join(children)}</{tag}>')


def join(parts: Iterable[str]) -> Markup:
    """Put elements one after another."""
    return Markup().join(parts)


def legend(entries: Sequence[tuple[str, str]]) -> Markup:
    """Draw one line of (class, label) keys above a plot."""
    parts = []
    x = 2.0
    for style, label in entries:
        parts.append(element("circle", f"key {style}", cx=x + 5, cy=12, r=5))
        parts.append(element("text", "label", label, x=x + 15, y=16.5))
        x += 30 + 6.8 * len(label)
    return join(parts)


@dataclass(frozen=True)
class Plot:
    """Maps data onto the plotting area. What lies outside is drawn on its edge."""

    x_range: tuple[float, float]
    y_range: tuple[float, float]
    right: float = RIGHT

    def x(self, value: float) -> float:
        return float(np.interp(value, self.x_range, (LEFT, self.right)))

    def y(self, value: float) -> float:
        return float(np.interp(value, self.y_range, (BOTTOM, TOP)))

    def path(self, style: str, points: Iterable[tuple[float, float]]) -> Markup:
        """Draw a line through points."""
        steps = "L".join(f"{self.x(x):.1f} {self.y(y):.1f}" for x, y in points)
        return element("path", style, d=f"M{steps}")

    def histogram(self, style: str, edges: Array, shares: Array) -> Markup:
        """Draw the outline of bars between these edges."""
        heights = [0, *np.repeat(shares, 2), 0]
        return self.path(f"area {style}", zip(np.repeat(edges, 2), heights, strict=True))

    def axes(
        self, x_label: str, y_label: str = "", *, x_ticks: str | None, y_ticks: str | None
    ) -> Markup:
        """Draw the frame. Ticks are given as a format, or None for an axis without units."""
        parts = [element("path", "axis", d=f"M{LEFT} {BOTTOM}H{self.right}")]
        for x, text in _ticks(self.x_range, self.x, x_ticks):
            parts.append(element("path", "axis", d=f"M{x:.1f} {BOTTOM}v4"))
            parts.append(element("text", "tick middle", text, x=x, y=BOTTOM + 18))
        for y, text in _ticks(self.y_range, self.y, y_ticks):
            parts.append(element("path", "grid", d=f"M{LEFT} {y:.1f}H{RIGHT}"))
            parts.append(element("text", "tick end", text, x=LEFT - 6, y=y + 4))
        below = BOTTOM + (38 if x_ticks else 22)
        parts.append(element("text", "label middle", x_label, x=(LEFT + RIGHT) / 2, y=below))
        if y_label:
            turn = f"translate({LEFT - 12} {(TOP + BOTTOM) / 2}) rotate(-90)"
            parts.append(element("path", "axis", d=f"M{LEFT} {BOTTOM}V{TOP}"))
            parts.append(element("text", "label middle", y_label, transform=turn))
        return join(parts)


def _ticks(
    limits: tuple[float, float], place: Callable[[float], float], style: str | None
) -> list[tuple[float, str]]:
    if style is None:
        return []
    return [(place(value), format(value, style)) for value in round_values(*limits)]


def round_values(low: float, high: float) -> list[float]:
    """Choose about five round values for an axis."""
    power = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(power * m for m in (1, 2, 5, 10) if (high - low) / (power * m) <= 5.5)
    return [i * step for i in range(math.ceil(low / step), math.floor(high / step + 1e-9) + 1)]


def span(*samples: Array, trim: float = 0.005) -> tuple[float, float]:
    """Give limits that hold the bulk of every sample, so that one outlier cannot squash a plot."""
    finite = [s[np.isfinite(s)].astype(float) for s in samples]
    ends = [np.quantile(s, [trim, 1 - trim], method="nearest") for s in finite if s.size]
    low, high = (float(np.min(ends)), float(np.max(ends))) if ends else (0.0, 1.0)
    margin = max(0.05 * (high - low), 1e-6 * abs(high)) if high > low else max(abs(high), 1) / 2
    return low - margin, high + margin
