"""Ranks the columns, channels or pixels that moved, and says how, in each one's own units."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ovl_audit.encoding.encoder import Encoder, EncoderPart
from ovl_audit.encoding.homogeneity import TESTS, compare_categories, compare_numbers, proportion_z
from ovl_audit.encoding.numbers import NumberColumns, Unit
from ovl_audit.encoding.scaling import KNEE, MISSING, subsample, undo_soft_clip
from ovl_audit.encoding.strings import CategoryColumn, TextColumn
from ovl_audit.encoding.tensors import TensorField, pooled_shape, spatial_axes
from ovl_audit.findings import FeatureShift
from ovl_audit.messages import listed
from ovl_audit.rows import BARE
from ovl_audit.spaces import Array, Matrix

_LEVEL = 0.05
# The subsample that each part is tested on: this many values, but at least this many rows.
_MAX_VALUES = 2_000_000
_MIN_ROWS = 1000
# The same for each of the reference's windows, and the most windows that are compared.
_WINDOW_VALUES = 200_000
_MAX_WINDOWS = 12

# A z-score from which a change is put into words. It chooses the wording, not the ranking.
_CLEAR_Z = 3.0


def moved_features(
    encoder: Encoder,
    reference: Matrix,
    current: Matrix,
    *,
    usual: Array | float = 0.0,
    limit: int = 20,
) -> tuple[FeatureShift, ...]:
    """Rank the features of two encoded samples by how much of their mass moved.

    Only what exceeds a feature's ``usual`` shift counts, which :func:`usual_shifts` gives.

    p-values carry Bonferroni's correction. Above 0.05 a difference cannot be told from noise, so
    its shift is given as 0 and it is ranked by p-value. Equal shifts, such as those of columns
    that no longer overlap at all, are ranked by how far the mean went. Each part of the matrix is
    judged on a fixed subsample of about two million values a side.
    """
    if not (len(reference) and len(current)):
        return ()
    groups = _compare(encoder, reference, current, _MAX_VALUES)
    owners = [(group, index) for group in groups for index in range(len(group.shift))]
    log_p = np.concatenate([group.log_p for group in groups]) + math.log(len(owners))
    clear = log_p <= math.log(_LEVEL)
    shift = np.where(clear, np.concatenate([group.shift for group in groups]).clip(0, 1), 0.0)
    distance = np.concatenate([group.distance for group in groups])
    found = []
    excess = np.where(clear, shift - usual, 0.0)
    for rank in np.lexsort((np.where(clear, -distance, log_p), -excess, ~clear))[:limit]:
        group, index = owners[rank]
        p_value = max(math.exp(min(log_p[rank], 0.0)), 1e-300)
        change = group.change(index) if clear[rank] else "no clear change"
        found.append(FeatureShift(group.name(index), float(shift[rank]), p_value, change))
    return tuple(found)


def usual_shifts(encoder: Encoder, reference: Matrix, window: Array) -> Array | float:
    """Give each feature's largest clear shift from one window of the reference to the others."""
    numbers = np.unique(window[window >= 0])
    largest: Array | float = 0.0
    for number in subsample(numbers, _MAX_WINDOWS) if len(numbers) > 1 else ():
        sides = np.flatnonzero(window != number), np.flatnonzero(window == number)
        rest, own = (reference[subsample(side, 2 * _MIN_ROWS)] for side in sides)
        groups = _compare(encoder, rest, own, _WINDOW_VALUES)
        shifts = [np.where(g.log_p <= math.log(_LEVEL), g.shift, 0.0) for g in groups]
        largest = np.maximum(largest, np.concatenate(shifts))
    return largest


@dataclass(frozen=True)
class _Features:
    """The features of one part. Names and words are made only for those that are listed."""

    shift: Array
    log_p: Array
    distance: Array
    name: Callable[[int], str]
    change: Callable[[int], str]


@dataclass(frozen=True)
class _ColumnScale:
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


def _compare(encoder: Encoder, reference: Matrix, current: Matrix, values: int) -> list[_Features]:
    groups = []
    for part, span in encoder.parts():
        rows = max(values // part.width, _MIN_ROWS * values // _MAX_VALUES)
        groups += _features(
            part, subsample(reference[:, span], rows), subsample(current[:, span], rows)
        )
    return groups


def _features(part: EncoderPart, reference: Matrix, current: Matrix) -> list[_Features]:
    if isinstance(part, NumberColumns):
        return [_table_numbers(part, reference, current)]
    if isinstance(part, CategoryColumn):
        return [_category(part, reference, current)]
    if isinstance(part, TextColumn):
        return [_text(part, reference, current)]

    def scale(index: int) -> _ColumnScale:
        return _ColumnScale(float(part.centre[index]), part.scale)

    values = _numbers(reference, current, lambda index: _value_name(part, index), scale)
    return [values, _channels(part, reference, current)] if spatial_axes(part.shape) else [values]


def _numbers(
    reference: Matrix,
    current: Matrix,
    name: Callable[[int], str],
    scale: Callable[[int], _ColumnScale],
) -> _Features:
    tests = compare_numbers(reference, current)

    def change(i: int) -> str:
        return _number_change(reference[:, i], current[:, i], tests.z_scores[i], scale(i))

    distance = np.abs(current.mean(axis=0) - reference.mean(axis=0))
    return _Features(tests.shift, tests.log_p, distance, name, change)


def _table_numbers(part: NumberColumns, reference: Matrix, current: Matrix) -> _Features:
    def scale(index: int) -> _ColumnScale:
        centre = float(part.origin[index] + part.centre[index])
        return _ColumnScale(centre, float(part.scale[index]), part.units[0 if part.bare else index])

    return _numbers(part.marked(reference), part.marked(current), part.names.__getitem__, scale)


def _category(part: CategoryColumn, reference: Matrix, current: Matrix) -> _Features:
    before = np.count_nonzero(reference, axis=0)
    now = np.count_nonzero(current, axis=0)
    shift, log_p = compare_categories(before, now)
    distance = np.linalg.norm(current.mean(axis=0) - reference.mean(axis=0))
    return _Features(
        np.array([shift]),
        np.array([log_p]),
        np.array([distance]),
        lambda _: part.field,
        lambda _: _category_change(part, before, now),
    )


def _text(part: TextColumn, reference: Matrix, current: Matrix) -> _Features:
    tests = compare_numbers(reference, current)
    clearest = [tests.log_p.argmin()]
    distance = np.linalg.norm(current.mean(axis=0) - reference.mean(axis=0))
    return _Features(
        tests.shift[clearest],
        tests.log_p[clearest] + math.log(part.width),
        np.array([distance]),
        lambda _: part.field,
        lambda _: _text_change(part, reference, current, tests.log_p),
    )


def _channels(part: TensorField, reference: Matrix, current: Matrix) -> _Features:
    """Compare each picture's mean in each channel."""
    shape = pooled_shape(part.shape, part.block)
    axes = spatial_axes(part.shape)

    def means(matrix: Array) -> Array:
        pictures = matrix.reshape(-1, *shape)
        pixels = tuple(axis + 1 for axis in axes)
        marked = np.where((pictures == MISSING).any(axis=pixels), MISSING, pictures.mean(pixels))
        return marked.reshape(len(pictures), -1)

    centres = part.centre.reshape(shape).mean(axis=axes).reshape(-1)
    prefix = "" if part.field == BARE else f"{part.field}: "
    return _numbers(
        means(reference),
        means(current),
        lambda index: prefix + (f"channel {index}" if len(centres) > 1 else "all pixels"),
        lambda index: _ColumnScale(float(centres[index]), part.scale),
    )


def _value_name(part: TensorField, index: int) -> str:
    position = map(int, np.unravel_index(index, pooled_shape(part.shape, part.block)))
    spans = [
        f"{at * size}-{min((at + 1) * size, side) - 1}" if size > 1 else str(at)
        for at, size, side in zip(position, part.block, part.shape, strict=True)
    ]
    axes = spatial_axes(part.shape)
    if not axes:
        return f"{part.field}[{', '.join(spans)}]"
    where = [f"row {spans[axes[0]]}", f"column {spans[axes[1]]}"]
    where += [f"channel {s}" for a, s in enumerate(spans) if a not in axes and part.shape[a] > 1]
    prefix = "" if part.field == BARE else f"{part.field}: "
    return prefix + ", ".join(where)


def _number_change(reference: Array, current: Array, by_test: Array, scale: _ColumnScale) -> str:
    """Describe the clearest changes of one encoded column."""
    z_scores = dict(zip(TESTS, by_test, strict=True))
    before = undo_soft_clip(reference)
    now = undo_soft_clip(current)
    phrases = []
    if z_scores["missing"] >= min(_CLEAR_Z, by_test.max()):
        phrases.append(_share("missing", np.isnan(before).mean(), np.isnan(now).mean()))
    counts = np.isinf(before).sum(), np.isinf(now).sum()
    if proportion_z(counts[0], counts[1], len(before), len(now)) >= _CLEAR_Z:
        phrases.append(_share("infinite or extreme", counts[0] / len(before), counts[1] / len(now)))
    before = before[np.isfinite(before)]
    now = now[np.isfinite(now)]
    values_moved = max(z_scores["location"], z_scores["spread"]) >= _CLEAR_Z
    if len(before) and len(now) and (not phrases or (values_moved and not any(counts))):
        phrases.append(_value_change(before, now, z_scores, scale))
    return "; ".join(phrases) or "no finite values to compare"


def _category_change(column: CategoryColumn, before: Array, now: Array) -> str:
    """Name the categories whose share changed most clearly, a rise first."""
    rows = int(before.sum()), int(now.sum())
    z = proportion_z(before, now, *rows) * np.sign(now / rows[1] - before / rows[0])
    threshold = min(_CLEAR_Z, np.abs(z).max())
    slots = [slot for slot in (z.argmax(), z.argmin()) if abs(z[slot]) >= threshold]
    return "; ".join(
        _share(_slot_name(column, int(slot)), before[slot] / rows[0], now[slot] / rows[1])
        for slot in slots
    )


def _text_change(column: TextColumn, reference: Matrix, current: Matrix, log_p: Array) -> str:
    """Describe a text column by whichever of its matrix columns moved most clearly."""
    absent = reference[:, 1] > 0, current[:, 1] > 0
    if log_p[1] <= log_p.min() / 2 or absent[0].all() or absent[1].all():
        return _share("missing", absent[0].mean(), absent[1].mean())
    if log_p[0] <= log_p.min() / 2:
        sides = zip((reference, current), absent, strict=True)
        old, new = (
            column.length(np.median(undo_soft_clip(side[~gone, 0]))) for side, gone in sides
        )
        if round(old) != round(new):
            return f"median length {_verb(old, new)} from {old:,.0f} to {new:,.0f} characters"
    return "the mix of words changed"


def _value_change(
    before: Array, now: Array, z_scores: dict[str, float], scale: _ColumnScale
) -> str:
    if scale.unit == "bool":
        old, new = (
            np.mean(side > 0 if scale.centre < 0.5 else side >= 0) for side in (before, now)
        )
        return _share("true", float(old), float(new))
    if not scale.scale:
        return _share(f"other than {scale.value(0)}", np.mean(before != 0), np.mean(now != 0))
    if max(z_scores["location"], z_scores["spread"]) < 0.5 * z_scores["shape"]:
        return _tail_change(before, now, scale)
    has_outliers = max(np.abs(before).max(), np.abs(now).max()) > 4 * KNEE
    name = "mean"
    (old, new) = (before.mean(), now.mean())
    if has_outliers and np.median(before) != np.median(now):
        name = "median"
        (old, new) = (np.median(before), np.median(now))
    if z_scores["location"] >= 0.7 * z_scores["spread"] and old != new:
        step = min(abs(new - old), 1.0)
        return f"{name} {_verb(old, new)} from {scale.value(old, step)} to {scale.value(new, step)}"
    name = "standard deviation"
    (old, new) = (before.std(), now.std())
    if has_outliers:
        name = "interquartile range"
        old, new = (np.ptp(np.quantile(side, [0.25, 0.75])) for side in (before, now))
    if scale.length(old) == scale.length(new):
        return _tail_change(before, now, scale)
    return f"{name} {_verb(old, new)} from {scale.length(old)} to {scale.length(new)}"


def _tail_change(before: Array, now: Array, scale: _ColumnScale) -> str:
    """Find the threshold at which the two samples differ most clearly."""
    values = np.unique(np.r_[before, now])
    if len(values) == 1:
        return f"always {scale.value(values[0])} where present"
    counts = [np.searchsorted(np.sort(side), values[:-1], "right") for side in (before, now)]
    cut = proportion_z(counts[0], counts[1], len(before), len(now)).argmax()
    old = counts[0][cut] / len(before)
    new = counts[1][cut] / len(now)
    if old + new < 1:
        return _share(f"{scale.value(values[cut], 0.1)} or less", old, new)
    return _share(f"{scale.value(values[cut + 1], 0.1)} or more", 1 - old, 1 - new)


def _slot_name(column: CategoryColumn, slot: int) -> str:
    if slot == column.width - 1:
        return "missing"
    if slot >= column.slots + column.buckets:
        if column.new_slots > 1:
            return "a group of new or rare categories"
        return "a new or rare category" if column.others else "a new category"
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
