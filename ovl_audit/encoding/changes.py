"""Says how a feature moved, in plain words and in its own units."""

import math
from dataclasses import dataclass

import numpy as np

from ovl_audit.encoding.categories import CategoryColumn
from ovl_audit.encoding.homogeneity import SIGNS, share_deviates
from ovl_audit.encoding.numbers import Unit
from ovl_audit.encoding.scaling import KNEE, untame
from ovl_audit.encoding.text import TextColumn
from ovl_audit.messages import listed
from ovl_audit.spaces import Array, Matrix

_CLEAR = 3.0


@dataclass(frozen=True)
class Ruler:
    """Reads an encoded value in its column's own units. A scale of 0 means a constant."""

    centre: float
    scale: float
    unit: Unit = "number"

    def value(self, score: float, step: float = 1.0) -> str:
        """Write a value with enough digits to show a change of ``step`` encoded units."""
        value = self.centre + score * self.scale
        if self.unit == "time":
            return str(np.datetime64(round(value), "s")).replace("T", " ")
        step *= self.scale
        if not step or not math.isfinite(value):
            return f"{value:.7g}"
        places = 1 - math.floor(math.log10(step))
        value = round(value, places) + 0.0
        if abs(value) < 1e15 and places < 7:
            return f"{value:,.{max(places, 0)}f}"
        return f"{value:.15g}"

    def length(self, score: float) -> str:
        """Write a distance between values."""
        size = score * self.scale
        return f"{size / 86_400:.3g} days" if self.unit == "time" else f"{size:.3g}"


def number_change(reference: Array, current: Array, signs: Array, ruler: Ruler) -> str:
    """Describe the clearest changes of one encoded column."""
    strength = dict(zip(SIGNS, signs, strict=True))
    before, now = untame(reference), untame(current)
    said = []
    if strength["missing"] >= min(_CLEAR, signs.max()):
        said.append(_share("missing", np.isnan(before).mean(), np.isnan(now).mean()))
    counts = np.isinf(before).sum(), np.isinf(now).sum()
    if share_deviates(counts[0], counts[1], len(before), len(now)) >= _CLEAR:
        said.append(_share("infinite or extreme", counts[0] / len(before), counts[1] / len(now)))
    before, now = before[np.isfinite(before)], now[np.isfinite(now)]
    values_moved = max(strength["location"], strength["spread"]) >= _CLEAR
    if len(before) and len(now) and (not said or (values_moved and not any(counts))):
        said.append(_value_change(before, now, strength, ruler))
    return "; ".join(said) or "no finite values to compare"


def category_change(column: CategoryColumn, before: Array, now: Array) -> str:
    """Name the categories whose share changed most clearly, a rise first."""
    rows = int(before.sum()), int(now.sum())
    deviates = share_deviates(before, now, *rows) * np.sign(now / rows[1] - before / rows[0])
    bar = min(_CLEAR, np.abs(deviates).max())
    slots = [slot for slot in (deviates.argmax(), deviates.argmin()) if abs(deviates[slot]) >= bar]
    return "; ".join(
        _share(_slot_name(column, int(slot)), before[slot] / rows[0], now[slot] / rows[1])
        for slot in slots
    )


def text_change(column: TextColumn, reference: Matrix, current: Matrix, log_p: Array) -> str:
    """Describe a text column by whichever of its matrix columns moved most clearly."""
    absent = reference[:, 1] > 0, current[:, 1] > 0
    if log_p[1] <= log_p.min() / 2 or absent[0].all() or absent[1].all():
        return _share("missing", absent[0].mean(), absent[1].mean())
    if log_p[0] <= log_p.min() / 2:
        sides = zip((reference, current), absent, strict=True)
        old, new = (column.length(np.median(untame(side[~gone, 0]))) for side, gone in sides)
        if round(old) != round(new):
            return f"median length {_verb(old, new)} from {old:,.0f} to {new:,.0f} characters"
    return "the mix of words changed"


def _value_change(before: Array, now: Array, strength: dict[str, float], ruler: Ruler) -> str:
    if ruler.unit == "bool":
        old, new = (
            np.mean(side > 0 if ruler.centre < 0.5 else side >= 0) for side in (before, now)
        )
        return _share("true", float(old), float(new))
    if not ruler.scale:
        return _share(f"other than {ruler.value(0)}", np.mean(before != 0), np.mean(now != 0))
    if max(strength["location"], strength["spread"]) < 0.5 * strength["shape"]:
        return _tail_change(before, now, ruler)
    wild = max(np.abs(before).max(), np.abs(now).max()) > 4 * KNEE
    name, (old, new) = "mean", (before.mean(), now.mean())
    if wild and np.median(before) != np.median(now):
        name, (old, new) = "median", (np.median(before), np.median(now))
    if strength["location"] >= 0.7 * strength["spread"] and old != new:
        step = min(abs(new - old), 1.0)
        return f"{name} {_verb(old, new)} from {ruler.value(old, step)} to {ruler.value(new, step)}"
    name, (old, new) = "standard deviation", (before.std(), now.std())
    if wild:
        name = "interquartile range"
        old, new = (np.ptp(np.quantile(side, [0.25, 0.75])) for side in (before, now))
    if ruler.length(old) == ruler.length(new):
        return _tail_change(before, now, ruler)
    return f"{name} {_verb(old, new)} from {ruler.length(old)} to {ruler.length(new)}"


def _tail_change(before: Array, now: Array, ruler: Ruler) -> str:
    """Find the threshold at which the two samples differ most clearly."""
    values = np.unique(np.r_[before, now])
    if len(values) == 1:
        return f"always {ruler.value(values[0])} where present"
    counts = [np.searchsorted(np.sort(side), values[:-1], "right") for side in (before, now)]
    cut = share_deviates(counts[0], counts[1], len(before), len(now)).argmax()
    old, new = counts[0][cut] / len(before), counts[1][cut] / len(now)
    if old + new < 1:
        return _share(f"{ruler.value(values[cut], 0.1)} or less", old, new)
    return _share(f"{ruler.value(values[cut + 1], 0.1)} or more", 1 - old, 1 - new)


def _slot_name(column: CategoryColumn, slot: int) -> str:
    if slot >= column.width - 2:
        return "missing" if slot == column.width - 1 else "a new category"
    names = [text for text, position in column.positions.items() if position == slot]
    if slot < column.slots:
        return listed(names, 1)
    if not names:
        return "a new category"
    return f"a group of categories ({listed(names, 2)}{'' if column.closed else ', or new ones'})"


def _share(what: str, before: float, now: float) -> str:
    way = "up" if now > before else "down"
    return f"{what} in {_percent(now)} of rows, {way} from {_percent(before)}"


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def _verb(before: float, now: float) -> str:
    return "rose" if now > before else "fell"
