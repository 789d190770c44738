"""Charts with one slot for each window.

Across, they are laid out in percent, so that they fill any screen and their text keeps its size.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from markupsafe import Markup

from ovl_audit.formatting import printable
from ovl_audit.report.svg import element, join, round_values

#: Room above the plot for marks, and below it for the windows' names.
_TOP = 16
_FOOT = 24
#: With more windows than this, full-size points would merge on a phone.
_CROWDED = 60
_NAME_LENGTH = 13

#: One for each window. None leaves a gap.
Values = Sequence[float | None]


@dataclass(frozen=True)
class Timeline:
    """Draws over the windows ``names``. What lies outside ``y_range`` is drawn on its edge."""

    names: Sequence[str]
    height: int
    y_range: tuple[float, float] = (0.0, 1.0)

    def svg(self, title: str, parts: Iterable[str], captions: Sequence[str]) -> Markup:
        """Finish a chart. Each window shows its caption under the pointer."""
        hovers = (
            self.slot("hover", i, element("title", "", printable(caption)))
            for i, caption in enumerate(captions)
        )
        body = (*parts, self._names(), *hovers)
        return element(
            "svg", "chart timeline", *body, height=self.height, role="img", aria_label=title
        )

    def grid(self, *, shares: bool) -> Markup:
        """Draw the vertical scale."""
        parts = []
        for value in round_values(*self.y_range):
            y = self._y(value)
            text = f"{100 * value:.4g}%" if shares else f"{value:.4g}"
            if not shares and 1e4 <= value < 1e9:
                text = f"{value / 1e3:.4g}k" if value < 1e6 else f"{value / 1e6:.4g}M"
            parts.append(element("line", "grid", x1=0, x2="100%", y1=y, y2=y))
            parts.append(element("text", "tick end", text, x=-6, y=y + 4))
        return join(parts)

    def slot(self, style: str, index: int, *children: str) -> Markup:
        """Fill one window's slot."""
        gap = 0.0 if len(self.names) > _CROWDED or "state" not in style else 0.04
        box = {"x": self._across(index + gap), "width": self._across(1 - 2 * gap)}
        return element("rect", style, *children, y=0, height=self.height - _FOOT, **box)

    def mark(self, style: str, index: int, symbol: str) -> Markup:
        """Put a symbol above a window."""
        return element("text", f"key middle {style}", symbol, x=self._across(index + 0.5), y=12)

    def line(self, style: str, values: Values) -> Markup:
        """Join the values of neighbouring windows, and dot them."""
        path = "".join(
            "M" + "L".join(f"{i + 0.5} {self._y(value)}" for i, value in run)
            for run in _runs(values)
        )
        return self._stretched(f"line {style}", path) + self.points(style, values)

    def points(self, style: str, values: Values) -> Markup:
        """Dot the values."""
        kind, r = ("key", 1.5) if len(self.names) > _CROWDED else ("point", 4.5)
        return join(
            element("circle", f"{kind} {style}", cx=self._across(i + 0.5), cy=self._y(value), r=r)
            for run in _runs(values)
            for i, value in run
        )

    def whiskers(self, style: str, lows: Values, highs: Values) -> Markup:
        """Draw an upright line for each interval."""
        path = "".join(
            f"M{i + 0.5} {self._y(low)}V{self._y(high)}"
            for i, (low, high) in enumerate(zip(lows, highs, strict=True))
            if low is not None and high is not None
        )
        return self._stretched(f"whisker {style}", path)

    def level(self, style: str, values: Values) -> Markup:
        """Draw a value that holds across each window's slot."""
        path = "".join(
            f"M{run[0][0]} {self._y(run[0][1])}"
            + "".join(f"V{self._y(value)}H{i + 1}" for i, value in run)
            for run in _runs(values)
        )
        return self._stretched(f"line {style}", path)

    def band(self, style: str, lows: Values, highs: Values) -> Markup:
        """Fill a range across each window's slot."""
        path = "".join(
            f"M{i} {self._y(low)}h1V{self._y(high)}h-1z"
            for i, (low, high) in enumerate(zip(lows, highs, strict=True))
            if low is not None and high is not None
        )
        return self._stretched(f"band {style}", path)

    def _stretched(self, style: str, path: str) -> Markup:
        # A path cannot be given in percent, so it is drawn in slots and scaled.
        box = f"0 0 {len(self.names)} {self.height}"
        drawn = element("path", style, d=path)
        return element("svg", "", drawn, viewBox=box, preserveAspectRatio="none")

    def _names(self) -> Markup:
        """Name the first and last windows, and on a wide screen a few between them."""
        last = len(self.names) - 1
        y = self.height - 6
        step = math.ceil(len(self.names) / 6)
        parts = []
        for i in sorted({0, *range(step, last - step + 1, step), last}):
            text = printable(self.names[i], limit=_NAME_LENGTH)
            style = "middle" if i in (0, last) else "middle wide"
            dx = 0
            # A long name at either end turns inwards, to stay on the page.
            if last > 1 and i in (0, last) and len(text) > 3:
                style, dx = ("end", 10) if i else ("", -10)
            x = self._across(i + 0.5)
            parts.append(element("text", f"tick {style}", text, x=x, dx=dx, y=y))
        return join(parts)

    def _across(self, slots: float) -> str:
        return f"{100 * slots / len(self.names):.3f}%"

    def _y(self, value: float) -> float:
        return round(float(np.interp(value, self.y_range, (self.height - _FOOT, _TOP))), 1)


def _runs(values: Values) -> list[list[tuple[int, float]]]:
    """Split values at their gaps, keeping each one's place."""
    known = [(i, v) for i, v in enumerate(values) if v is not None and math.isfinite(v)]
    runs = groupby(enumerate(known), key=lambda item: item[1][0] - item[0])
    return [[point for _, point in run] for _, run in runs]
