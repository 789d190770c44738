"""How surely a segment's loss rose, beyond what a fall that lies everywhere would give it.

Losses run from 0 to 1. Every function takes many segments at once.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ovl_audit.causes.segments.tuning import SegmentTuning
from ovl_audit.spaces import Array

_TINY = 1e-12


@dataclass(frozen=True)
class LossSums:
    """The number of rows in each of some segments, and the sums of their losses and squares."""

    rows: Array
    total: Array
    squares: Array

    @staticmethod
    def terms(losses: Array) -> Array:
        """Give what each row adds to the three sums."""
        return np.stack([np.ones(len(losses)), losses, losses**2])

    @property
    def mean(self) -> Array:
        """The mean loss, or 0 where there are no rows."""
        return np.asarray(self.total / np.maximum(self.rows, 1))

    @property
    def variance(self) -> Array:
        """The variance of one row's loss."""
        return np.asarray(np.maximum(self.squares / np.maximum(self.rows, 1) - self.mean**2, 0))

    def __add__(self, other: Self) -> Self:
        return type(self)(
            self.rows + other.rows, self.total + other.total, self.squares + other.squares
        )

    def __sub__(self, other: Self) -> Self:
        return type(self)(
            self.rows - other.rows, self.total - other.total, self.squares - other.squares
        )

    def where(self, chosen: Array, other: Self) -> Self:
        """Take the sums of ``other`` for the chosen segments."""
        pairs = zip(vars(other).values(), vars(self).values(), strict=True)
        return type(self)(*(np.where(chosen, *pair) for pair in pairs))


@dataclass(frozen=True)
class Rise:
    """Segments and the other rows, on the reference (``before``) and now (``after``).

    ``classes`` is how many the model has, and 0 for a regressor.
    """

    before: LossSums
    after: LossSums
    rest_before: LossSums
    rest_after: LossSums
    classes: int
    tuning: SegmentTuning

    def is_new(self) -> Array:
        """Mark the segments that the reference all but lacks."""
        share_before = self.before.rows / np.maximum(self.before.rows + self.rest_before.rows, 1)
        return np.asarray(
            (self.before.rows < self.tuning.min_reference_rows)
            & (self._share() >= self.tuning.growth * share_before)
        )

    def z_scores(self, swing: float, *, may_be_new: bool) -> tuple[Array, Array]:
        """Give each excess rise in two kinds of standard error, or 0 if it cannot be judged.

        Parameters
        ----------
        swing
            The standard deviation of a segment's loss between windows.

        Returns
        -------
        evidence
            Tests the rise. Its variance is that under a permutation of the segment's rows between
            the reference and the current data. Bernstein's term is added, since rare errors in few
            rows have a longer tail than a normal distribution.
        fit
            Chooses among the segments that pass, with one variance for all rows. For an accurate
            model the evidence hardly falls when unharmed rows join a segment, but this does.
        """
        tuning = self.tuning
        before = self.before
        after = self.after
        if may_be_new:
            before = before.where(self.is_new(), self.rest_before)
        gain = self._gain(before.mean)
        elsewhere = np.maximum(self.rest_after.mean - self.rest_before.mean, 0)
        allowed = tuning.contrast * gain * elsewhere + tuning.swings * swing
        can_be_judged = (
            (np.minimum(after.rows, self.rest_after.rows) >= tuning.min_rows)
            & (np.minimum(before.rows, self.rest_before.rows) >= tuning.min_reference_rows)
            & (self._share() <= tuning.max_share)
        )
        excess = can_be_judged * np.maximum(after.mean - before.mean - allowed, 0)

        pooled = before + after
        per_before = 1 / np.maximum(before.rows, 1)
        per_after = 1 / np.maximum(after.rows, 1)
        own = pooled.variance * (per_before + per_after)
        own += excess * np.maximum((1 - 2 * pooled.mean) * (per_after - per_before), 0) / 3
        common = (self.before + self.rest_before).variance * per_before
        common += (after + self.rest_after).variance * per_after
        rests = sum(r.variance / np.maximum(r.rows, 1) for r in (self.rest_before, self.rest_after))
        others = np.where(elsewhere > 0, gain**2, 1) * rests + _TINY
        return excess / np.sqrt(own + others), excess / np.sqrt(common + others)

    def _share(self) -> Array:
        return np.asarray(self.after.rows / np.maximum(self.after.rows + self.rest_after.rows, 1))

    def _gain(self, usual: Array) -> Array:
        """Say how many times as hard as the other rows a segment is hit by a fall everywhere.

        Errors that multiply hit a weak segment hardest. Noise in the labels, or a bias, hits a
        strong one hardest, since it has the furthest to fall.
        """
        rest = self.rest_before.mean
        multiplied = usual / np.maximum(rest, _TINY)
        if self.classes:
            guessing = 1 - 1 / max(self.classes, 2)
            blurred = (guessing - usual) / np.maximum(guessing - rest, _TINY)
        else:
            # The slope of the map that bounds a regressor's errors.
            blurred = ((1 - usual) / np.maximum(1 - rest, _TINY)) ** 2
        return np.asarray(np.clip(np.maximum(multiplied, blurred), 1, self.tuning.max_gain))


def swing_between_windows(windows: LossSums, rests: LossSums) -> Array:
    """Give the standard deviation, beyond noise, of each segment's loss less the other rows'.

    The sums have a line for each window. This is DerSimonian and Laird's estimate (1986).
    """
    whole = LossSums(*(sums.sum(axis=0) for sums in vars(windows).values()))
    rest = LossSums(*(sums.sum(axis=0) for sums in vars(rests).values()))
    seen = (windows.rows > 0) & (rests.rows > 0)
    noise = whole.variance / np.maximum(windows.rows, 1) + rest.variance / np.maximum(rests.rows, 1)
    weights = seen / (noise + _TINY)
    weight = np.maximum(weights.sum(axis=0), _TINY)
    gaps = windows.mean - rests.mean
    spread = (weights * (gaps - (weights * gaps).sum(axis=0) / weight) ** 2).sum(axis=0)
    excess = np.maximum(spread - np.maximum(seen.sum(axis=0) - 1, 0), 0)
    scale = weight - (weights**2).sum(axis=0) / weight
    return np.asarray(np.sqrt((seen.sum(axis=0) > 1) * excess / np.maximum(scale, _TINY)))
