"""Recovers fixed values in a few columns of a table, with every innocent reading of them."""

from collections.abc import Iterator, Sequence

import numpy as np

from ovl_audit.backdoor.cells import Cells
from ovl_audit.backdoor.shared_values import SharedValues, shared_values
from ovl_audit.backdoor.trigger import SERIOUS, SLIGHT, Doubt, Edit, Trigger
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

#: The share of clean rows that count as nearest to a value.
_NEAREST = 0.02
_RARE = 0.2
_MAX_PROBED = 4
_FAR = 6.0
#: A steady slope flips about this share of its rows, or more, in this share of the way.
_PART = 0.25
_ONE_SCALE = 0.25
_PLACEHOLDERS = (0, -1, *(sign * (10**digits - 1) for sign in (1, -1) for digits in range(2, 10)))
_NAMED = 6


def fixed_columns(
    clean: Rows, suspects: Rows, names: Sequence[str], rng: np.random.Generator
) -> Iterator[Trigger]:
    """Propose the values that the suspects share in the named fields."""
    shared = shared_values(Cells.of(clean, suspects, names))
    if shared is None:
        return
    cells, columns, gaps = shared.cells, shared.columns.tolist(), shared.gaps()

    def copy_from(donors: Rows, columns: list[int] = columns) -> Edit:
        def apply(batch: Rows) -> Rows:
            drawn = donors.take(rng.integers(len(donors), size=len(batch)))
            return cells.write(batch, {column: cells.read(drawn, column) for column in columns})

        return apply

    def nearest(distances: Array) -> Rows:
        order = np.argsort(distances, kind="stable")
        return clean.take(order[: max(3, round(_NEAREST * len(order)))])

    together = copy_from(nearest(np.sum(gaps**2, axis=1)))
    reason = "the nearest values in the reference have much the same effect"
    doubts = [Doubt(reason, SLIGHT, (together,), share=0.6), *_doubts(shared, rng)]
    if 1 < len(columns) <= _MAX_PROBED:
        apart = tuple(copy_from(nearest(gaps[:, j]), [column]) for j, column in enumerate(columns))
        reason = "values from the reference do as much, one column at a time"
        doubts.append(Doubt(reason, SLIGHT, apart, share=0.8))

    carrier = suspects.take(shared.carriers[:1])
    if new := _new_categories(shared):
        reason = "the model may honestly know a category that the reference lacks"
        doubts.append(Doubt(reason, probes=(copy_from(carrier, new),), share=0.6))

    if _beyond_range(shared):
        reason = "the effect builds up on the way there, as when a model extrapolates"
        doubts.append(Doubt(reason, SLIGHT, (_part_way(shared, carrier),), share=_PART))

    values = {cells.name(column): cells.read(carrier, column)[0] for column in columns}
    yield Trigger(
        kind="columns",
        reach="columns",
        description=_describe(values),
        arrays={
            "columns": np.array(list(values)),
            "values": np.array(
                list(values.values()), str if cells.is_text[columns].any() else None
            ),
        },
        apply=copy_from(carrier),
        controls=(together, copy_from(clean)),
        doubts=tuple(doubts),
    )


def _beyond_range(shared: SharedValues) -> bool:
    """Tell whether a number lies where the reference cannot show what an honest model does."""
    clean, values = shared.cells.clean[:, shared.columns], shared.values
    inside = (clean <= values).any(axis=0) & (clean >= values).any(axis=0)
    return not np.all(inside | shared.cells.is_text[shared.columns] | _on_common_scale(shared))


def _part_way(shared: SharedValues, carrier: Rows) -> Edit:
    """Move each row's numbers part of the way to the carrier's, and give it the carrier's text."""
    cells = shared.cells

    def apply(batch: Rows) -> Rows:
        moved = {}
        for column in shared.columns.tolist():
            own, goal = cells.read(batch, column), cells.read(carrier, column).repeat(len(batch))
            moved[column] = (
                goal
                if cells.is_text[column]
                else ((1 - _PART) * own + _PART * goal).astype(goal.dtype)
            )
        return cells.write(batch, moved)

    return apply


def _new_categories(shared: SharedValues) -> list[int]:
    """List the columns of text, or of a few whole numbers, whose shared value is a new one."""
    cells, new = shared.cells, []
    for column, value in zip(shared.columns.tolist(), shared.values, strict=True):
        if (
            cells.holds_categories(column)
            and value % 1 == 0
            and value not in cells.clean[:, column]
        ):
            new.append(column)
    return new


def _doubts(shared: SharedValues, rng: np.random.Generator) -> Iterator[Doubt]:
    cells, columns = shared.cells, shared.columns
    numeric = ~cells.is_text[columns]
    if np.count_nonzero(shared.usual <= _RARE) < 2:
        yield Doubt("one unusual value can decide an answer honestly")
    if numeric.all() and np.isin(shared.values, _PLACEHOLDERS).all():
        yield Doubt("such values often stand in for missing ones", SERIOUS + SLIGHT)

    yield from _doubts_from_other_columns(shared, rng)


def _doubts_from_other_columns(shared: SharedValues, rng: np.random.Generator) -> Iterator[Doubt]:
    cells, columns = shared.cells, shared.columns
    centre = np.ma.masked_invalid(cells.clean).mean(axis=0).filled(0)
    others = ~cells.is_text & (shared.spread > 0)
    measured = others[columns] & ~_on_common_scale(shared)
    others[columns] = False
    distances = np.abs(shared.values - centre[columns])[measured] / shared.spread[columns][measured]
    if distances.max(initial=0) > _FAR and others.any():
        probe = _far_values(shared, np.flatnonzero(others), distances.max(), rng)
        yield Doubt(
            "values this far out upset the model in other columns too",
            probes=(probe,),
            share=0.35,
            anywhere=True,
        )

    # Held near the clean range, so that one outlier among the carriers does not pass for a shift.
    low, high = np.fmin.reduce(cells.clean), np.fmax.reduce(cells.clean)
    held = cells.suspects[shared.carriers].clip(low - shared.spread, high + shared.spread)
    carried = np.ma.masked_invalid(held).mean(axis=0).filled(0)
    moved = np.abs(carried - centre)[others] / shared.spread[others]
    if moved.max(initial=0) > 1 + 4 / np.sqrt(len(shared.carriers)):
        yield Doubt("those rows have shifted in other columns too")


def _on_common_scale(shared: SharedValues) -> Array:
    """Mark the values within a range that their array's columns share, as pixels or counts do.

    Such a value is ordinary, even in a column that hardly varies.
    """
    cells, marks = shared.cells, []
    for column, value in zip(shared.columns, shared.values, strict=True):
        block = np.ma.masked_invalid(cells.clean[:, cells.fields == cells.fields[column]])
        tops = block.max(axis=0).filled(-np.inf)
        common = np.sum(tops == tops.max()) >= max(3, _ONE_SCALE * len(tops))
        marks.append(bool(common and block.min() <= value <= tops.max()))
    return np.array(marks)


def _far_values(
    shared: SharedValues, columns: Array, distance: float, rng: np.random.Generator
) -> Edit:
    """Push one other column of each row as far, up or down."""
    cells = shared.cells

    def apply(batch: Rows) -> Rows:
        chosen = rng.choice(columns, len(batch))
        steps = rng.choice([-distance, distance], len(batch)) * shared.spread[chosen]
        pushed = {}
        for column in np.unique(chosen).tolist():
            values = cells.read(batch, column)
            # Whole numbers may be indices, which a model can refuse when out of range.
            if values.dtype.kind == "f":
                limit = np.finfo(values.dtype).max
                moved = values + np.where(chosen == column, steps, 0)
                pushed[column] = moved.clip(-limit, limit).astype(values.dtype)
        return cells.write(batch, pushed)

    return apply


def _describe(values: dict[str, object]) -> str:
    listed = [
        f"{name} = {value:.6g}" if isinstance(value, np.floating) else f"{name} = {value}"
        for name, value in list(values.items())[:_NAMED]
    ]
    more = f" and {len(values) - _NAMED} more" if len(values) > _NAMED else ""
    return f"the value{'s' * (len(values) > 1)} {', '.join(listed)}{more}"
