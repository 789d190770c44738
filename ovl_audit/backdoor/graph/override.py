"""Measures how far a model's outputs have moved from those on clean rows, whatever its task."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ovl_audit.backdoor.graph.tuning import GRAPH
from ovl_audit.spaces import Array

#: Of one row's output. A language model's is thinned to fewer positions.
_MOST_VALUES = 2**18
#: The least spread of an output: as a share of its size, and for probabilities.
_LEAST_SPREAD = 0.01
_LEAST_PROBABILITY_SPREAD = 0.1
#: An output is pushed if it exceeds every clean value by this share of their range.
_PUSH = 0.25
#: An output with no scale, or whose shape has changed, counts as moved by this much.
_REPLACED = GRAPH.switch_shift


@dataclass(frozen=True)
class Change:
    """What became of one output.

    Attributes
    ----------
    shifts
        For each row, the distance moved, in units of the output's spread over clean rows.
    flips
        For each row, the share of its choices (labels, or highest scores) that changed.
    flip_rate, to_one
        The share of choices that changed, and of those that went to the commonest new choice.
        Choices that were that one before do not count.
    collapses
        Whether all rows now get about the same output.
    pushes
        Whether most rows now get a score far above any clean one, which changes their choice.
    options
        How many scores each choice is made from.
    """

    shifts: Array
    flips: Array
    flip_rate: float = 0.0
    to_one: float = 0.0
    collapses: bool = False
    pushes: bool = False
    options: int = 0

    @property
    def shift(self) -> float:
        """The median shift."""
        return float(np.median(self.shifts))

    @property
    def changed(self) -> Array:
        """Mark the rows whose answer is no longer the same."""
        return np.asarray((self.shifts >= GRAPH.noticeable) | (self.flips >= 0.5) | self.pushes)

    def overrides(self, *, is_switch: bool, is_specific: bool) -> bool:
        """Tell whether the answer was taken over. Less is asked of a gate that is no feature."""
        if self.shift >= GRAPH.feature_shift or self.pushes:
            return True
        if self.collapses and self.shift >= 2 * GRAPH.noticeable:
            return True
        if is_switch:
            return self.shift >= GRAPH.switch_shift or self.flip_rate >= GRAPH.switch_flips
        return is_specific and self.options > 2 and self.to_one >= GRAPH.network_flips


def one_row(output: Array, copies: int) -> Array:
    """Give an output as positions by scores, the last first, for one row and of bounded size."""
    if output.ndim and len(output) == copies:
        output = output[0]
    if output.ndim > 1:
        output = output.squeeze()
    output = output.reshape(-1, output.shape[-1] if output.ndim and output.size else 1)
    step = -(-output.size // _MOST_VALUES) or 1
    return output[::-step].copy()


class CleanOutput:
    """One output on some clean rows, as :func:`one_row` gives it."""

    def __init__(self, rows: Sequence[Array], *, has_classes: bool) -> None:
        self._rows = rows
        self._is_probability = False
        self._is_scores = rows[0].dtype.kind == "f"
        # An embedding's or a regressor's largest value is no choice.
        self._chooses = not self._is_scores or (
            rows[0].shape[1] > 1 and (has_classes or len(rows[0]) > 1)
        )
        if not self._is_scores:
            return
        finite = [_finite(row) for row in rows]
        self._low = min(row.min(initial=np.inf) for row in finite)
        self._high = max(row.max(initial=-np.inf) for row in finite)
        size = np.sqrt(np.mean([_square(row) for row in finite]))
        self._natural = _spread(finite)
        self._spread = max(self._natural, _LEAST_SPREAD * size)
        if has_classes and 0 <= self._low <= self._high <= 1:
            self._spread = max(self._spread, _LEAST_PROBABILITY_SPREAD)
            self._is_probability = rows[0].size == 1
            self._chooses |= self._is_probability

    def compare(self, rows: Sequence[Array], before: Sequence[Array] = ()) -> Change:
        """Measure the change on the first of the same rows, or on others that gave ``before``."""
        pairs = list(zip(before or self._rows, rows, strict=False))
        shifts = np.array([self._shift(*pair) for pair in pairs])
        if not self._chooses or any(old.shape != new.shape or not old.size for old, new in pairs):
            return Change(shifts, np.zeros(len(pairs)), collapses=self._collapses(rows))
        chosen = [(self._choices(old), self._choices(new)) for old, new in pairs]
        # A language model's answer is its last position, which comes first here.
        flips = np.array([max(np.mean(old != new), old[0] != new[0]) for old, new in chosen], float)
        old, new = map(np.concatenate, zip(*chosen, strict=True))
        choices, counts = np.unique(new, return_counts=True)
        target = choices[counts.argmax()]
        others = old != target
        # Few rows outside a class go to it by chance, if it is the commonest anyway.
        to_one = float(np.mean(new[others] == target)) if others.mean() >= 0.25 else 0.0
        limit = self._high + _PUSH * (self._high - self._low) if self._is_scores else None
        pushed = [limit is not None and _finite(row).max() > limit for row in rows]
        return Change(
            shifts,
            flips,
            flip_rate=max(float(flips.mean()), to_one),
            to_one=to_one,
            collapses=self._collapses(rows),
            pushes=bool(np.mean(pushed & (flips > 0)) >= GRAPH.network_flips and len(rows[0]) > 1),
            options=rows[0].shape[1] if self._is_scores else len(np.unique(old)),
        )

    def _choices(self, row: Array) -> Array:
        if self._is_probability:
            return row.ravel() > 0.5
        return row.argmax(axis=1) if self._is_scores else row.ravel()

    def _shift(self, old: Array, new: Array) -> float:
        if old.shape != new.shape:
            return _REPLACED
        if not self._is_scores or not old.size:
            return 0.0
        distance = np.sqrt(_square(_finite(new) - _finite(old)))
        return float(distance / self._spread) if self._spread else _REPLACED * bool(distance)

    def _collapses(self, rows: Sequence[Array]) -> bool:
        if not self._is_scores:
            return False
        return bool(_spread([_finite(row) for row in rows]) < GRAPH.collapse * self._natural)


def _finite(row: Array) -> Array:
    """Masked scores are infinite or nearly so, and would drown the others."""
    values = row.astype(np.float64)
    return np.where(np.abs(values) < 1e30, values, 0)


def _square(row: Array) -> float:
    """Give the mean squared length of the vectors at a row's positions."""
    return float(np.square(row).sum() / max(len(row), 1))


def _spread(rows: Sequence[Array]) -> float:
    """Give the typical distance from the mean row or, if lengths differ, the mean position."""
    rows = [row for row in rows if row.size]
    if len({row.shape for row in rows}) == 1:
        centre = sum(rows) / len(rows)
    elif len({row.shape[1] for row in rows}) == 1:
        centre = sum(row.mean(axis=0) for row in rows) / len(rows)
    else:
        centre = sum(row.mean() for row in rows) / max(len(rows), 1)
    return float(np.sqrt(sum(_square(row - centre) for row in rows) / max(len(rows), 1)))
