"""A branch of the model's graph as boxes and arrows, from top to bottom."""

from collections import Counter
from collections.abc import Mapping

from markupsafe import Markup

from ovl_audit.formatting import printable
from ovl_audit.report.svg import WIDTH, Chart, element, join, legend
from ovl_audit.spaces import Array

#: A longer branch keeps its first and last levels, and a wider one its first boxes.
_LEVELS = 12
_ABREAST = 3
_TOP = 32
_BOX_HEIGHT = 38
_PITCH = 56
_BOX_WIDTH = 176
_GAP = 12
_CHARACTER = 7.8
_SERIES = {"model": "reference", "branch": "current", "gate": "flagged", "merge": "measured"}
_KEYS = [
    ("reference", "The model"),
    ("current", "Branch"),
    ("flagged", "Gate"),
    ("measured", "Override"),
]


def branch_chart(arrays: Mapping[str, Array]) -> Chart | None:
    """Draw the ``boxes`` and ``arrows`` of a find in the graph, if the arrays are of one."""
    if "boxes" not in arrays:
        return None
    boxes = arrays["boxes"].tolist()
    arrows = arrays["arrows"].tolist()
    levels = _levels(len(boxes), arrows)
    shown = _shown_levels(levels, [role for _, _, role in boxes])
    # Each line of the picture lists its boxes. A line for levels that are left out has none.
    lines: list[list[int]] = []
    line_of = {}
    for level in sorted(set(levels)):
        if level in shown:
            own = [box for box, its in enumerate(levels) if its == level]
            lines.append(
                sorted(own, key=lambda box: boxes[box][2] not in ("gate", "merge"))[:_ABREAST]
            )
        elif lines[-1]:
            lines.append([])
        line_of[level] = len(lines) - 1
    hidden = Counter(line_of[level] for level in levels if level not in shown)
    centres = {}
    drawn = []
    for number, line in enumerate(lines):
        top = _TOP + number * _PITCH
        width = min(_BOX_WIDTH, WIDTH / max(len(line), 1) - _GAP)
        for place, box in enumerate(line):
            centres[box] = WIDTH / 2 + (place - (len(line) - 1) / 2) * (width + _GAP)
            drawn.append(_box(centres[box], top, width, *boxes[box]))
        if not line:
            drawn.append(_box(WIDTH / 2, top, width, f"{hidden[number]:,} more", "…", "branch"))
    links = {
        tuple((centres.get(box, WIDTH / 2), line_of[levels[box]]) for box in arrow)
        for arrow in arrows
        if all(box in centres or levels[box] not in shown for box in arrow)
    }
    paths = [_arrow(*start, *end) for start, end in sorted(links) if start[1] < end[1]]
    height = _TOP + len(lines) * _PITCH - (_PITCH - _BOX_HEIGHT) + 2
    return Chart("The branch in the graph", join([legend(_KEYS), *paths, *drawn]), height)


def _levels(boxes: int, arrows: list[list[int]]) -> list[int]:
    """Put each box below all that it reads, and one that reads nothing just above its reader."""
    levels = [0] * boxes
    for source, target in sorted(arrows, key=lambda arrow: arrow[1]):
        levels[target] = max(levels[target], levels[source] + 1)
    for box in set(range(boxes)) - {target for _, target in arrows}:
        levels[box] = min((levels[t] - 1 for source, t in arrows if source == box), default=0)
    return levels


def _shown_levels(levels: list[int], roles: list[str]) -> set[int]:
    ordered = sorted(set(levels))
    if len(ordered) <= _LEVELS:
        return set(ordered)
    gates = [level for level, role in zip(levels, roles, strict=True) if role == "gate"]
    return {*ordered[:3], *gates, *(level - 1 for level in gates), *ordered[-3:]}


def _box(centre: float, top: float, width: float, name: str, operator: str, role: str) -> Markup:
    fits = int(width / _CHARACTER) - 1
    return element(
        "g",
        _SERIES[role],
        element("title", "", printable(name, limit=200)),
        element("rect", "node", x=centre - width / 2, y=top, width=width, height=_BOX_HEIGHT, rx=6),
        element("text", "value middle", printable(operator, limit=fits), x=centre, y=top + 16),
        element("text", "tick middle", printable(name, limit=fits), x=centre, y=top + 31),
    )


def _arrow(start: float, first: int, end: float, last: int) -> Markup:
    top = _TOP + first * _PITCH + _BOX_HEIGHT
    bottom = _TOP + last * _PITCH
    # One that skips lines bends round their boxes.
    bend = 0 if last == first + 1 else _BOX_WIDTH * (0.9 if start >= WIDTH / 2 else -0.9)
    handles = f"{start + bend:.0f} {top + 9} {end + bend:.0f} {bottom - 14}"
    curve = f"M{start:.0f} {top}C{handles} {end:.0f} {bottom - 5}"
    return element("path", "link", d=f"{curve}v5m-4 -5l4 5l4 -5")
