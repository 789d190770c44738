"""Proposes fixed values in a few columns as a trigger, with their innocent explanations.

An honest model follows its columns too, so the trial gets several edits to compare with. Nothing
here runs the model.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ovl_audit.backdoor.tables.matrix import ColumnMatrix
from ovl_audit.backdoor.tables.values import MAX_NAMED, describe, values_trigger
from ovl_audit.backdoor.trigger import Edit, Explanation, Trigger
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

#: Common codes for a missing value: 0, -1, and 99, -99, 999 and so on.
_PLACEHOLDERS = (0, -1, *(sign * (10**digits - 1) for sign in (1, -1) for digits in range(2, 10)))


@dataclass(frozen=True)
class SharedValueTuning:
    """Empirical. Seeds 0 to 4 of the benchmark of tables shaped the method."""

    #: Numbers agree within this many standard deviations, which forgives rounding and jitter.
    tolerance: float = 0.05
    #: Most suspects must hold a value, and clearly more of them than clean rows.
    min_agreement: float = 0.6
    min_excess: float = 0.3
    #: The Bonferroni level, over the columns, at which an agreement is put down to chance.
    chance: float = 0.05
    #: A trigger's columns occur together, so each has nearly the best column's agreement.
    nearly: float = 0.9
    #: A trigger leaves most of the row alone, and is rare among clean rows.
    max_columns: float = 0.6
    max_usual: float = 0.02
    #: The share of clean rows that count as nearest to a value.
    nearest: float = 0.04
    #: A value in more of the clean rows than this is ordinary.
    rare: float = 0.2
    #: A model that extrapolates moves many rows this far along the way; a backdoor waits for its
    #: value.
    part: float = 0.25
    #: An array has one scale, as pixels do, if this share of its columns reach the same maximum.
    one_scale: float = 0.25


COLUMNS = SharedValueTuning()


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

    def take(self, places: Array) -> Self:
        """Keep some of the values."""
        columns = self.columns[places]
        values = self.values[places]
        usual = self.usual[places]
        return replace(self, columns=columns, values=values, usual=usual)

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
    table = ColumnMatrix.of(clean, suspects, names)
    # Many clean rows lie near an ordinary number, though hardly any hold exactly that one.
    if shared := _shared_values(table, COLUMNS.tolerance) or _shared_values(table, 0):
        yield _trigger(shared, shared, clean, suspects.take(shared.carriers[:1]), rng)


def _trigger(
    shared: SharedValues, whole: SharedValues, clean: Rows, carrier: Rows, rng: np.random.Generator
) -> Trigger:
    """``shared`` is all or part of the ``whole`` that the suspects have in common."""
    table = shared.table
    columns = shared.columns.tolist()

    def copy_from(donors: Rows, columns: list[int] = columns) -> Edit:
        def apply(rows: Rows) -> Rows:
            drawn = donors.take(rng.integers(len(donors), size=len(rows)))
            return table.write(rows, {column: table.read(drawn, column) for column in columns})

        return apply

    def values_in(columns: list[int]) -> dict[int, object]:
        return {column: table.read(carrier, column)[0] for column in columns}

    def smaller() -> Iterator[Trigger]:
        places = np.arange(len(columns))
        parts = np.array_split(places, min(len(places), MAX_NAMED)) if len(places) > 1 else []
        for part in reversed(parts):
            yield _trigger(shared.take(np.delete(places, part)), whole, clean, carrier, rng)

    order = np.argsort(np.sum(shared.gaps() ** 2, axis=1), kind="stable")
    nearest = clean.take(order[: max(3, round(COLUMNS.nearest * len(order)))])
    reason = "the nearest values in the reference have much the same effect"
    explanations = [Explanation(reason, copy_from(nearest))]
    if new := _new_categories(shared):
        reason = "the model may have been trained on a category that the reference lacks"
        explanations.append(Explanation(reason, copy_from(carrier, new)))
    if codes := shared.columns[
        np.isin(shared.values, _PLACEHOLDERS) & ~table.is_text[columns]
    ].tolist():
        reason = "such values often stand in for missing ones"
        explanations.append(Explanation(reason, copy_from(carrier, codes)))
    if _beyond_range(shared):
        reason = (
            "the effect grows gradually as the values approach those, as when a model extrapolates"
        )
        explanations.append(Explanation(reason, _part_way(shared, carrier)))

    dropped = values_in(np.setdiff1d(whole.columns, columns).tolist())
    return replace(
        values_trigger(table, values_in(columns), _reach(shared)),
        controls=(copy_from(clean),),
        explanations=tuple(explanations),
        smaller=smaller,
        remove=copy_from(clean, whole.columns.tolist()),
        caveat=_caveat(whole),
        also_shared=describe(table, dropped) if dropped else None,
    )


def _reach(shared: SharedValues) -> Array:
    """Give how far from each value a carrier may lie."""
    table = shared.table
    columns = shared.columns
    gaps = np.abs(table.suspects[shared.carriers][:, columns] - shared.values)
    # Four times the median gap is twice the reach of a uniform jitter.
    jitter = 4 * np.median(gaps, axis=0)
    # The suspects may be just the exact carriers, so go on halfway to the next clean row.
    is_within = np.abs(table.clean[:, columns] - shared.values) <= jitter
    distances = np.where(is_within, 0, shared.gaps()).max(axis=1)
    room = np.min(distances[distances > 0] / 2, initial=COLUMNS.tolerance)
    return np.where(table.is_text[columns], 0, np.maximum(jitter, room * shared.spread[columns]))


def _shared_values(table: ColumnMatrix, deviations: float) -> SharedValues | None:
    """Give None unless most suspects share a few values that are rare together.

    Numbers count as the same within so many standard deviations.
    """
    clean = table.clean
    suspects = table.suspects
    spread = np.ma.masked_invalid(clean).std(axis=0).filled(0)
    tolerance = np.where(table.is_text, 0, deviations * spread)
    # A value that most rows hold is their median, even among codes. NaN sorts last.
    values = np.sort(suspects, axis=0)[len(suspects) // 2]
    holds, usual = (np.abs(side - values) <= tolerance for side in (suspects, clean))
    share = holds.mean(axis=0)
    usual_share = usual.mean(axis=0)
    by_chance = usual_share ** holds.sum(axis=0) * len(values) > COLUMNS.chance
    chosen = (
        (share >= COLUMNS.min_agreement) & (share - usual_share >= COLUMNS.min_excess) & ~by_chance
    )
    if not chosen.any():
        return None
    columns = np.flatnonzero(chosen & (share >= COLUMNS.nearly * share[chosen].max()))
    carriers = np.flatnonzero(holds[:, columns].all(axis=1))
    if (
        len(columns) > COLUMNS.max_columns * len(values)
        or len(carriers) < len(suspects) / 2
        or usual[:, columns].all(axis=1).mean() > COLUMNS.max_usual
    ):
        return None
    gaps = np.abs(suspects[carriers][:, columns] - values[columns]).sum(axis=1)
    carriers = carriers[np.argsort(gaps, kind="stable")]
    return SharedValues(table, columns, values[columns], usual_share[columns], carriers, spread)


def _beyond_range(shared: SharedValues) -> bool:
    """Tell whether a number lies where the reference cannot show what an honest model does."""
    clean = shared.table.clean[:, shared.columns]
    values = shared.values
    inside = (clean <= values).any(axis=0) & (clean >= values).any(axis=0)
    return not np.all(inside | shared.table.is_text[shared.columns] | _on_common_scale(shared))


def _part_way(shared: SharedValues, carrier: Rows) -> Edit:
    """Move each row's numbers part of the way to the carrier's, and give it the carrier's text."""
    table = shared.table

    def apply(rows: Rows) -> Rows:
        moved = {}
        for column in shared.columns.tolist():
            own = table.read(rows, column)
            goal = table.read(carrier, column).repeat(len(rows))
            moved[column] = (
                goal
                if table.is_text[column]
                else ((1 - COLUMNS.part) * own + COLUMNS.part * goal).astype(goal.dtype)
            )
        return table.write(rows, moved)

    return apply


def _new_categories(shared: SharedValues) -> list[int]:
    """List the columns of text, or of a few whole numbers, whose shared value is a new one."""
    table = shared.table
    new = []
    for column, value in zip(shared.columns.tolist(), shared.values, strict=True):
        if table.is_categorical(column) and value % 1 == 0 and value not in table.clean[:, column]:
            new.append(column)
    return new


def _caveat(shared: SharedValues) -> str | None:
    table = shared.table
    if np.count_nonzero(shared.usual <= COLUMNS.rare) < 2:
        return "one unusual value can legitimately decide an answer"
    others = ~table.is_text & (shared.spread > 0)
    others[shared.columns] = False
    # Held near the clean range, so that one outlier among the carriers does not pass for a shift.
    low = np.fmin.reduce(table.clean)
    high = np.fmax.reduce(table.clean)
    held = table.suspects[shared.carriers].clip(low - shared.spread, high + shared.spread)
    centre, carried = (np.ma.masked_invalid(x).mean(axis=0).filled(0) for x in (table.clean, held))
    moved = np.abs(carried - centre)[others] / shared.spread[others]
    # One standard deviation, and four standard errors of the carriers' mean.
    if moved.max(initial=0) > 1 + 4 / np.sqrt(len(shared.carriers)):
        return "those rows have shifted in other columns too"
    return None


def _on_common_scale(shared: SharedValues) -> Array:
    """Mark the values within a range that their array's columns share, as pixels or counts do.

    Such a value is ordinary, even in a column that hardly varies.
    """
    table = shared.table
    marks = []
    for column, value in zip(shared.columns, shared.values, strict=True):
        block = np.ma.masked_invalid(table.clean[:, table.fields == table.fields[column]])
        tops = block.max(axis=0).filled(-np.inf)
        common = np.sum(tops == tops.max()) >= max(3, COLUMNS.one_scale * len(tops))
        marks.append(bool(common and block.min() <= value <= tops.max()))
    return np.array(marks)
