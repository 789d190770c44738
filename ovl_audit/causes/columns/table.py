"""The columns that can be checked, each as one array of numbers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ovl_audit.backdoor.images.field import image_shape
from ovl_audit.backdoor.images.pixel_columns import join_pixel_columns
from ovl_audit.data.decisions import BOOKKEEPING, ColumnDecision
from ovl_audit.encoding.cells import is_text
from ovl_audit.encoding.tensors import MAX_WHOLE
from ovl_audit.model.free_text import is_free_text
from ovl_audit.reference import Reference
from ovl_audit.rows import BARE, Rows
from ovl_audit.spaces import Array

#: A column with up to this many values is compared by value, and any other by rank.
FEW_LEVELS = 12


@dataclass(frozen=True)
class ColumnPlace:
    """Where a column is: a field, or the values at one ``index`` of a field's rows.

    ``decision`` reads numbers that are held as text.
    """

    name: str
    field: str
    index: int | None = None
    decision: ColumnDecision | None = None

    def cells(self, rows: Rows) -> Array:
        """Give the column as the model is fed it."""
        values = rows.fields[self.field]
        return values if self.index is None else values[:, self.index]

    def read(self, rows: Rows) -> Array:
        """Give the column as what it means."""
        cells = self.cells(rows)
        if self.decision and self.decision.parser:
            return self.decision.read(cells)[0]
        return cells


@dataclass(frozen=True)
class ColumnPair:
    """One column in the reference and now. A missing value is NaN.

    Text is coded by its place in ``categories``, where those of the reference come first.
    """

    before: Array
    now: Array
    categories: Sequence[object] | None = None

    @classmethod
    def of(cls, before: Array, now: Array) -> "ColumnPair":
        """Code the cells of both sides alike."""
        if is_text(before) or is_text(now):
            codes, categories = pd.factorize(np.concatenate([before, now], dtype=object))
            numbers = np.where(codes < 0, np.nan, codes)
            return cls(numbers[: len(before)], numbers[len(before) :], categories.tolist())
        return cls(_rounded(before, like=now), _rounded(now, like=before))

    @property
    def is_text(self) -> bool:
        """Whether the numbers are codes, which have no order."""
        return self.categories is not None

    @cached_property
    def sorted_before(self) -> Array:
        """The reference's finite values, in order."""
        return finite_sorted(self.before)

    @cached_property
    def sorted_now(self) -> Array:
        """The current finite values, in order."""
        return finite_sorted(self.now)

    @cached_property
    def levels(self) -> Array:
        """The reference's distinct values, in order."""
        return distinct(self.sorted_before)

    @property
    def is_discrete(self) -> bool:
        """Whether it is text, or has only a few values."""
        return self.is_text or len(self.levels) <= FEW_LEVELS

    @cached_property
    def distance(self) -> float:
        """How far its values moved, from 0 to 1."""
        return distance(self.sorted_before, self.sorted_now, is_discrete=self.is_discrete)

    def ranks(self, values: Array) -> Array:
        """Place values among the reference's, from 0 to 1. A missing one is put below them all."""
        known = self.sorted_before
        places = known.searchsorted(values, "left") + known.searchsorted(values, "right")
        return np.where(np.isnan(values), -0.25, places / (2 * max(len(known), 1)))


def finite_sorted(values: Array) -> Array:
    """Sort the values that are finite."""
    return np.sort(values[np.isfinite(values)])


def distinct(ordered: Array) -> Array:
    """Give the distinct values of a sorted array."""
    is_first = np.ones(len(ordered), bool)
    is_first[1:] = ordered[1:] != ordered[:-1]
    return np.asarray(ordered[is_first])


def share_of(known: Array, values: Array) -> Array:
    """Give the share of the sorted ``known`` values that equal each of ``values``."""
    counts = known.searchsorted(values, "right") - known.searchsorted(values, "left")
    return np.asarray(counts / max(len(known), 1))


def distance(first: Array, second: Array, *, is_discrete: bool = False) -> float:
    """Give Kolmogorov's distance between sorted samples, or the total variation of discrete ones.

    >>> distance(np.array([1, 2, 3, 4]), np.array([3, 4, 5, 6]))
    0.5
    """
    if not (len(first) and len(second)):
        return 0.0
    if is_discrete:
        levels = distinct(first)
        return float(np.maximum(share_of(first, levels) - share_of(second, levels), 0).sum())
    cuts = np.concatenate([side[:: 1 + len(side) // 64] for side in (first, second)])
    below = [side.searchsorted(cuts, "right") / len(side) for side in (first, second)]
    return float(np.abs(below[0] - below[1]).max())


def places_in(reference: Reference) -> list[ColumnPlace]:
    """List the columns of numbers and categories: no pixels, free text, tokens, ids or times."""
    plan = reference.pipeline.plan
    tokens = plan.feeding.tokens if plan and plan.feeding else None
    skipped: set[str] = set()
    if plan and plan.feeding and tokens:
        fed = [feed for feed in plan.feeding.feeds if feed.name in tokens.parts]
        skipped = {*tokens.columns, *(name for feed in fed for name in feed.columns)}
        skipped |= {feed.field for feed in fed if feed.field}
    decisions = {decision.name: decision for decision in reference.pipeline.encoder.decisions}
    return [
        place
        for name, values in join_pixel_columns(reference).raw.fields.items()
        if name not in skipped
        for place in _places(name, values, decisions)
        if _is_checkable(place, reference.raw)
    ]


def with_cells(rows: Rows, changes: Sequence[tuple[ColumnPlace, Array, Array]]) -> Rows:
    """Copy rows with some cells replaced. Each change is a column, its rows and their values."""
    fields = dict(rows.fields)
    for place, chosen, cells in changes:
        values = fields[place.field]
        kind = np.result_type(values, cells)
        if values is rows.fields[place.field] or kind != values.dtype:
            fields[place.field] = values.astype(kind)
        place.cells(Rows(fields))[chosen] = cells
    return replace(rows, fields=fields)


def _places(
    name: str, values: Array, decisions: Mapping[str, ColumnDecision]
) -> Iterator[ColumnPlace]:
    if values.ndim == 1:
        yield ColumnPlace(name, name, decision=decisions.get(name))
    elif values.ndim == 2 and values.shape[1] <= MAX_WHOLE and not image_shape(values):
        width = values.shape[1]
        for index in range(width):
            own = str(index) if name == BARE else name if width == 1 else f"{name}[{index}]"
            yield ColumnPlace(own, name, index, decisions.get(own))


def _is_checkable(place: ColumnPlace, rows: Rows) -> bool:
    if place.decision and place.decision.type in (*BOOKKEEPING, "text", "ignore"):
        return False
    cells = place.read(rows)
    return cells.dtype.kind not in "Mm" and not is_free_text(cells)


def _rounded(values: Array, *, like: Array) -> Array:
    """Round to float32 if the other side is, so that equal values stay equal."""
    if like.dtype == np.float32:
        values = values.astype(np.float32)
    return values.astype(np.float64)
