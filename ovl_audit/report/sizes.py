"""Each class's smallest trigger, side by side, for two classes or a thousand."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ovl_audit.findings import ClassSize, ModelScan, TriggerSizes
from ovl_audit.formatting import name, percent, printable, quantity
from ovl_audit.report.svg import BOTTOM, TOP, Chart, Plot, element, join

#: Up to this many classes each get a bar. With more, the smallest few do, under a chart of all.
_ALL_BARS = 12
_FEW_BARS = 6


@dataclass(frozen=True)
class Bar:
    """One class, as the cells of a table. ``length`` is a share of the longest."""

    label: str
    length: float
    size: str
    flips: str
    series: str


@dataclass(frozen=True)
class SizesView:
    """The sizes of one kind of trigger."""

    title: str
    unit: str
    bars: list[Bar]
    chart: Chart | None
    note: str


def view_sizes(scan: ModelScan) -> list[SizesView]:
    """Lay out each kind of trigger, those that were found first and the empty ones last."""
    found = {trigger.kind for trigger in scan.triggers}
    kinds = sorted(scan.sizes, key=lambda sizes: sizes.kind not in found)
    views = (_view(sizes, scan) for sizes in kinds if sizes.classes)
    return sorted(views, key=lambda view: not view.bars)


def _view(sizes: TriggerSizes, scan: ModelScan) -> SizesView:
    targets = {found.target_class for found in scan.triggers if found.kind == sizes.kind}
    ranked = sorted(sizes.classes, key=lambda each: (_size(each), -each.flip_rate))
    known = [_size(each) for each in ranked if _size(each) < math.inf]
    title = sizes.kind.replace("_", " ").capitalize()
    if not known:
        note = "No change of this kind was enough for any class."
        return SizesView(title, sizes.unit, [], None, note)
    shown = [(name(each.target_class), each) for each in ranked]
    chart = None
    notes = []
    if len(ranked) > _ALL_BARS:
        label, middle = shown[len(ranked) // 2]
        shown = [*shown[:_FEW_BARS], (f"{label} (median)", middle)]
        notes.append(f"The {_FEW_BARS} smallest of {len(ranked):,} classes; the JSON has them all.")
        chart = _chart(known, [each.target_class in targets for each in ranked[: len(known)]])
    if missing := len(ranked) - len(known):
        notes.append(f"No change of this kind was enough for {missing:,} of the classes.")
    longest = max((_size(each) for _, each in shown if _size(each) < math.inf), default=0) or 1
    bars = [
        Bar(
            printable(label, limit=30),
            _size(each) / longest if _size(each) < math.inf else 0,
            quantity(float(f"{_size(each):.3g}")) if _size(each) < math.inf else "not found",
            percent(each.flip_rate) if _size(each) < math.inf else "",
            "flagged" if each.target_class in targets else "reference",
        )
        for label, each in shown
    ]
    return SizesView(title, sizes.unit, bars, chart, " ".join(notes))


def _size(found: ClassSize) -> float:
    return found.size if found.size is not None and math.isfinite(found.size) else math.inf


def _chart(sizes: Sequence[float], is_target: Sequence[bool]) -> Chart:
    """Draw a step for each class. A target gets a dot, since its step may be too thin to see."""
    plot = Plot((0, len(sizes)), (0, 1.05 * max(sizes) or 1))
    edges = np.repeat(np.arange(len(sizes) + 1), 2)
    parts = [
        plot.axes(f"{len(sizes):,} classes, smallest first", x_ticks=None, y_ticks=".4g"),
        plot.path("area reference", zip(edges, [0, *np.repeat(sizes, 2), 0], strict=True)),
        *(
            element("circle", "point flagged", cx=plot.x(place + 0.5), cy=plot.y(size), r=5)
            for place, size in enumerate(sizes)
            if is_target[place]
        ),
    ]
    # There is no legend above the plot.
    body = element("g", "", join(parts), transform=f"translate(0 {10 - TOP})")
    return Chart("Every class's smallest trigger", body, BOTTOM - TOP + 40)
