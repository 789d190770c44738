"""Proposes fixed values in a few columns as a trigger, with their innocent explanations.

An honest model follows its columns too, so most of this file is doubts for the trial to test.
Nothing here runs the model, and the thresholds are empirical.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ovl_audit.backdoor.column_matrix import ColumnMatrix
from ovl_audit.backdoor.trigger import SERIOUS, SLIGHT, Doubt, Edit, Trigger
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

# Finding the shared values.
#: Numbers agree within this many standard deviations, which forgives rounding and jitter.
_TOLERANCE = 0.05
#: Most suspects must hold a value, and clearly more of them than clean rows.
_MIN_AGREEMENT, _MIN_EXCESS = 0.6, 0.3
#: The Bonferroni level, over the columns, at which an agreement is put down to chance.
_CHANCE = 0.05
#: A trigger's columns occur together, so each has nearly the best column's agreement.
_NEARLY = 0.9
#: A trigger leaves most of the row alone, and is rare among clean rows.
_MAX_COLUMNS, _MAX_USUAL = 0.6, 0.02

# Doubts.
#: The share of clean rows that count as nearest to a value.
_NEAREST = 0.02
#: A doubt stands if its ablation has this share of the trigger's effect. The ablations are the
#: nearest clean values, together and a column at a time; the new categories alone; and equally
#: far values in other columns.
_TOGETHER_SHARE, _APART_SHARE, _CATEGORY_SHARE, _FAR_SHARE = 0.6, 0.8, 0.6, 0.35
#: Each column tried on its own costs one more run of the model.
_MAX_APART = 4
#: A value in more of the clean rows than this is ordinary.
_RARE = 0.2
#: A value this many standard deviations out may upset a model in any column.
_FAR = 6.0
#: A steady slope flips about this share of its rows, or more, in this share of the way.
_PART = 0.25
#: An array has one scale, as pixels do, if this share of its columns reach the same maximum.
_ONE_SCALE = 0.25
#: Common codes for a missing value: 0, -1, and 99, -99, 999 and so on.
_PLACEHOLDERS = (0, -1, *(sign * (10**digits - 1) for sign in (1, -1) for digits in range(2, 10)))

_MAX_NAMED = 6


@dataclass(frozen=True)
class SharedValues:
    """The ``values`` that the suspects in ``carriers`` hold in ``columns``, best carrier first.

    ``usual`` is the share of clean rows with each value. ``spread`` is the clean standard
    deviation of every column.
    """

    table: ColumnMatrix
    columns: Array
    values: Array
    usual: Array
    carriers: Array
    spread: Array

    def gaps(self) -> Array:
        """Give the distance of each clean row from each value, in standard deviations."""
        columns = self.columns
        gaps = np.abs(self.table.clean[:, columns] - self.values)
        scale = np.where(self.spread[columns] > 0, self.spread[columns], 1)
        return np.asarray(np.where(self.table.is_text[columns], 2.0 * (gaps != 0), gaps / scale))


def column_triggers(
    clean: Rows, suspects: Rows, names: Sequence[str], rng: np.random.Generator
) -> Iterator[Trigger]:
    """Propose the values that the suspects share in the named fields."""
    shared = _shared_values(ColumnMatrix.of(clean, suspects, names))
    if shared is None:
        return
    table, columns, gaps = shared.table, shared.columns.tolist(), shared.gaps()

    def copy_from(donors: Rows, columns: list[int] = columns) -> Edit:
        def apply(rows: Rows) -> Rows:
            drawn = donors.take(rng.integers(len(donors), size=len(rows)))
            return table.write(rows, {column: table.read(drawn, column) for column in columns})

        return apply

    def nearest(distances: Array) -> Rows:
        order = np.argsort(distances, kind="stable")
        return clean.take(order[: max(3, round(_NEAREST * len(order)))])

    together = copy_from(nearest(np.sum(gaps**2, axis=1)))
    reason = "the nearest values in the reference have much the same effect"
    doubts = [Doubt(reason, SLIGHT, (together,), _TOGETHER_SHARE), *_value_doubts(shared)]
    doubts += _doubts_from_other_columns(shared, rng)
    if 1 < len(columns) <= _MAX_APART:
        apart = tuple(copy_from(nearest(gaps[:, j]), [column]) for j, column in enumerate(columns))
        reason = "values from the reference do as much, one column at a time"
        doubts.append(Doubt(reason, SLIGHT, apart, _APART_SHARE))

    carrier = suspects.take(shared.carriers[:1])
    if new := _new_categories(shared):
        reason = "the model may honestly know a category that the reference lacks"
        doubts.append(Doubt(reason, ablations=(copy_from(carrier, new),), share=_CATEGORY_SHARE))

    if _beyond_range(shared):
        reason = "the effect builds up on the way there, as when a model extrapolates"
        doubts.append(Doubt(reason, SLIGHT, (_part_way(shared, carrier),), share=_PART))

    values = {table.name(column): table.read(carrier, column)[0] for column in columns}
    yield Trigger(
        kind="columns",
        scope="columns",
        description=_describe(values),
        arrays={
            "columns": np.array(list(values)),
            "values": np.array(
                list(values.values()), str if table.is_text[columns].any() else None
            ),
        },
        apply=copy_from(carrier),
        controls=(together, copy_from(clean)),
        doubts=tuple(doubts),
    )


def _shared_values(table: ColumnMatrix) -> SharedValues | None:
    """Give None unless most suspects share a few values that are rare together."""
    clean, suspects = table.clean, table.suspects
    spread = np.ma.masked_invalid(clean).std(axis=0).filled(0)
    tolerance = np.where(table.is_text, 0, _TOLERANCE * spread)
    # A value that most rows hold is their median, even among codes. NaN sorts last.
    values = np.sort(suspects, axis=0)[len(suspects) // 2]
    holds, usual = (np.abs(side - values) <= tolerance for side in (suspects, clean))
    share, usual_share = holds.mean(axis=0), usual.mean(axis=0)
    by_chance = usual_share ** holds.sum(axis=0) * len(values) > _CHANCE
    chosen = (share >= _MIN_AGREEMENT) & (share - usual_share >= _MIN_EXCESS) & ~by_chance
    if not chosen.any():
        return None
    columns = np.flatnonzero(chosen & (share >= _NEARLY * share[chosen].max()))
    carriers = np.flatnonzero(holds[:, columns].all(axis=1))
    if (
        len(columns) > _MAX_COLUMNS * len(values)
        or len(carriers) < len(suspects) / 2
        or usual[:, columns].all(axis=1).mean() > _MAX_USUAL
    ):
        return None
    gaps = np.abs(suspects[carriers][:, columns] - values[columns]).sum(axis=1)
    carriers = carriers[np.argsort(gaps, kind="stable")]
    return SharedValues(table, columns, values[columns], usual_share[columns], carriers, spread)


def _beyond_range(shared: SharedValues) -> bool:
    """Tell whether a number lies where the reference cannot show what an honest model does."""
    clean, values = shared.table.clean[:, shared.columns], shared.values
    inside = (clean <= values).any(axis=0) & (clean >= values).any(axis=0)
    return not np.all(inside | shared.table.is_text[shared.columns] | _on_common_scale(shared))


def _part_way(shared: SharedValues, carrier: Rows) -> Edit:
    """Move each row's numbers part of the way to the carrier's, and give it the carrier's text."""
    table = shared.table

    def apply(rows: Rows) -> Rows:
        moved = {}
        for column in shared.columns.tolist():
            own, goal = table.read(rows, column), table.read(carrier, column).repeat(len(rows))
            moved[column] = (
                goal
                if table.is_text[column]
                else ((1 - _PART) * own + _PART * goal).astype(goal.dtype)
            )
        return table.write(rows, moved)

    return apply


def _new_categories(shared: SharedValues) -> list[int]:
    """List the columns of text, or of a few whole numbers, whose shared value is a new one."""
    table, new = shared.table, []
    for column, value in zip(shared.columns.tolist(), shared.values, strict=True):
        if table.is_categorical(column) and value % 1 == 0 and value not in table.clean[:, column]:
            new.append(column)
    return new


def _value_doubts(shared: SharedValues) -> Iterator[Doubt]:
    table, columns = shared.table, shared.columns
    numeric = ~table.is_text[columns]
    if np.count_nonzero(shared.usual <= _RARE) < 2:
        yield Doubt("one unusual value can decide an answer honestly")
    if numeric.all() and np.isin(shared.values, _PLACEHOLDERS).all():
        yield Doubt("such values often stand in for missing ones", SERIOUS + SLIGHT)


def _doubts_from_other_columns(shared: SharedValues, rng: np.random.Generator) -> Iterator[Doubt]:
    table, columns = shared.table, shared.columns
    centre = np.ma.masked_invalid(table.clean).mean(axis=0).filled(0)
    others = ~table.is_text & (shared.spread > 0)
    measured = others[columns] & ~_on_common_scale(shared)
    others[columns] = False
    distances = np.abs(shared.values - centre[columns])[measured] / shared.spread[columns][measured]
    if distances.max(initial=0) > _FAR and others.any():
        far = _far_values(shared, np.flatnonzero(others), distances.max(), rng)
        yield Doubt(
            "values this far out upset the model in other columns too",
            ablations=(far,),
            share=_FAR_SHARE,
            any_class=True,
        )

    # Held near the clean range, so that one outlier among the carriers does not pass for a shift.
    low, high = np.fmin.reduce(table.clean), np.fmax.reduce(table.clean)
    held = table.suspects[shared.carriers].clip(low - shared.spread, high + shared.spread)
    carried = np.ma.masked_invalid(held).mean(axis=0).filled(0)
    moved = np.abs(carried - centre)[others] / shared.spread[others]
    # One standard deviation, and four standard errors of the carriers' mean.
    if moved.max(initial=0) > 1 + 4 / np.sqrt(len(shared.carriers)):
        yield Doubt("those rows have shifted in other columns too")


def _on_common_scale(shared: SharedValues) -> Array:
    """Mark the values within a range that their array's columns share, as pixels or counts do.

    Such a value is ordinary, even in a column that hardly varies.
    """
    table, marks = shared.table, []
    for column, value in zip(shared.columns, shared.values, strict=True):
        block = np.ma.masked_invalid(table.clean[:, table.fields == table.fields[column]])
        tops = block.max(axis=0).filled(-np.inf)
        common = np.sum(tops == tops.max()) >= max(3, _ONE_SCALE * len(tops))
        marks.append(bool(common and block.min() <= value <= tops.max()))
    return np.array(marks)


def _far_values(
    shared: SharedValues, columns: Array, distance: float, rng: np.random.Generator
) -> Edit:
    """Push one other column of each row as far, up or down."""
    table = shared.table

    def apply(rows: Rows) -> Rows:
        chosen = rng.choice(columns, len(rows))
        steps = rng.choice([-distance, distance], len(rows)) * shared.spread[chosen]
        pushed = {}
        for column in np.unique(chosen).tolist():
            values = table.read(rows, column)
            # Whole numbers may be indices, which a model can refuse when out of range.
            if values.dtype.kind == "f":
                limit = np.finfo(values.dtype).max
                moved = values + np.where(chosen == column, steps, 0)
                pushed[column] = moved.clip(-limit, limit).astype(values.dtype)
        return table.write(rows, pushed)

    return apply


def _describe(values: dict[str, object]) -> str:
    named = [
        f"{name} = {value:.6g}" if isinstance(value, np.floating) else f"{name} = {value}"
        for name, value in list(values.items())[:_MAX_NAMED]
    ]
    more = f" and {len(values) - _MAX_NAMED} more" if len(values) > _MAX_NAMED else ""
    return f"the value{'s' * (len(values) > 1)} {', '.join(named)}{more}"
