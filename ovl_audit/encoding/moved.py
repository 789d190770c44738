"""Which columns, channels or pixels moved, most first."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ovl_audit.encoding.categories import CategoryColumn
from ovl_audit.encoding.changes import Ruler, category_change, number_change, text_change
from ovl_audit.encoding.encoder import Encoder, Part
from ovl_audit.encoding.homogeneity import compare_categories, compare_numbers
from ovl_audit.encoding.numbers import NumberColumns
from ovl_audit.encoding.pooling import pooled_shape, spatial_axes
from ovl_audit.encoding.scaling import MISSING, thinned
from ovl_audit.encoding.tensors import TensorField
from ovl_audit.encoding.text import TextColumn
from ovl_audit.findings import FeatureShift
from ovl_audit.rows import BARE
from ovl_audit.spaces import Array, Matrix

_LEVEL = 0.05
_MAX_VALUES = 2_000_000
_MIN_ROWS = 1000


@dataclass(frozen=True)
class _Features:
    """The features of one part. Names and words are made only for those that are listed."""

    shift: Array
    log_p: Array
    distance: Array
    name: Callable[[int], str]
    change: Callable[[int], str]


def moved_features(
    encoder: Encoder, reference: Matrix, current: Matrix, *, limit: int = 20
) -> tuple[FeatureShift, ...]:
    """Rank the features of two encoded samples by how much of their mass moved.

    p-values carry Bonferroni's correction. Above 0.05 a difference cannot be told from noise, so
    its shift is given as 0 and it is ranked by p-value. Equal shifts, such as those of columns
    that no longer overlap at all, are ranked by how far the mean went. Each part of the matrix is
    judged on a fixed subsample of about two million values a side.
    """
    if not (len(reference) and len(current)):
        return ()
    groups = []
    for part, span in encoder.parts():
        rows = max(_MAX_VALUES // part.width, _MIN_ROWS)
        groups += _features(
            part, thinned(reference[:, span], rows), thinned(current[:, span], rows)
        )
    owners = [(group, index) for group in groups for index in range(len(group.shift))]
    log_p = np.concatenate([group.log_p for group in groups]) + math.log(len(owners))
    clear = log_p <= math.log(_LEVEL)
    shift = np.where(clear, np.concatenate([group.shift for group in groups]).clip(0, 1), 0.0)
    distance = np.concatenate([group.distance for group in groups])
    found = []
    for rank in np.lexsort((np.where(clear, -distance, log_p), -shift, ~clear))[:limit]:
        group, index = owners[rank]
        p_value = max(math.exp(min(log_p[rank], 0.0)), 1e-300)
        change = group.change(index) if clear[rank] else "no clear change"
        found.append(FeatureShift(group.name(index), float(shift[rank]), p_value, change))
    return tuple(found)


def _features(part: Part, reference: Matrix, current: Matrix) -> list[_Features]:
    if isinstance(part, NumberColumns):
        return [_table_numbers(part, reference, current)]
    if isinstance(part, CategoryColumn):
        return [_category(part, reference, current)]
    if isinstance(part, TextColumn):
        return [_text(part, reference, current)]

    def ruler(index: int) -> Ruler:
        return Ruler(float(part.centre[index]), part.scale)

    values = _numbers(reference, current, lambda index: _value_name(part, index), ruler)
    return [values, _channels(part, reference, current)] if spatial_axes(part.shape) else [values]


def _numbers(
    reference: Matrix, current: Matrix, name: Callable[[int], str], ruler: Callable[[int], Ruler]
) -> _Features:
    evidence = compare_numbers(reference, current)

    def change(i: int) -> str:
        return number_change(reference[:, i], current[:, i], evidence.signs[i], ruler(i))

    distance = np.abs(current.mean(axis=0) - reference.mean(axis=0))
    return _Features(evidence.shift, evidence.log_p, distance, name, change)


def _table_numbers(part: NumberColumns, reference: Matrix, current: Matrix) -> _Features:
    def ruler(index: int) -> Ruler:
        centre = float(part.origin[index] + part.centre[index])
        return Ruler(centre, float(part.scale[index]), part.units[0 if part.bare else index])

    return _numbers(part.marked(reference), part.marked(current), part.names.__getitem__, ruler)


def _category(part: CategoryColumn, reference: Matrix, current: Matrix) -> _Features:
    before, now = np.count_nonzero(reference, axis=0), np.count_nonzero(current, axis=0)
    shift, log_p = compare_categories(before, now)
    distance = np.linalg.norm(current.mean(axis=0) - reference.mean(axis=0))
    return _Features(
        np.array([shift]),
        np.array([log_p]),
        np.array([distance]),
        lambda _: part.field,
        lambda _: category_change(part, before, now),
    )


def _text(part: TextColumn, reference: Matrix, current: Matrix) -> _Features:
    evidence = compare_numbers(reference, current)
    clearest = [evidence.log_p.argmin()]
    distance = np.linalg.norm(current.mean(axis=0) - reference.mean(axis=0))
    return _Features(
        evidence.shift[clearest],
        evidence.log_p[clearest] + math.log(part.width),
        np.array([distance]),
        lambda _: part.field,
        lambda _: text_change(part, reference, current, evidence.log_p),
    )


def _channels(part: TensorField, reference: Matrix, current: Matrix) -> _Features:
    """Compare each picture's mean in each channel."""
    shape, axes = pooled_shape(part.shape, part.block), spatial_axes(part.shape)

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
        lambda index: Ruler(float(centres[index]), part.scale),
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
