"""Searches conditions on one and two columns for the rows whose loss rose most."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from ovl_audit.causes.segments.binning import Binning
from ovl_audit.causes.segments.conditions import NOT_KEPT, Condition, Conditions
from ovl_audit.causes.segments.rise import LossSums, Rise, swing_between_windows
from ovl_audit.causes.segments.tuning import TUNING, SegmentTuning
from ovl_audit.spaces import Array
from ovl_audit.stored_keys import stored_as

#: Each search finds one segment, whose rows or rise the next leaves out. There are at most so many.
_MAX_SEARCHES = 5
#: Added to the score of a segment that passes the test. It is more than any cost.
_PASSED = 100.0
#: Neighbouring windows are joined to leave at most this many, which bounds the cost.
_MAX_WINDOWS = 12


@stored_as("codes losses windows")
@dataclass(frozen=True)
class BinnedRows:
    """Labelled rows: their bin in each column, their loss, and their window of time or -1."""

    codes: Array
    losses: Array
    windows: Array | None = None

    def take(self, chosen: Array) -> Self:
        """Select rows."""
        windows = None if self.windows is None else self.windows[chosen]
        return type(self)(self.codes[chosen], self.losses[chosen], windows)


@dataclass(frozen=True)
class Candidate:
    """A segment. ``is_new`` says that it was compared with the whole reference, which lacks it."""

    conditions: tuple[Condition, ...]
    is_new: bool = False

    def holds(self, codes: Array) -> Array:
        """Mark the segment's rows."""
        return np.asarray(np.all([part.holds(codes) for part in self.conditions], axis=0))


def find_segments(
    binnings: Sequence[Binning],
    reference: BinnedRows,
    current: BinnedRows,
    *,
    classes: int,
    tuning: SegmentTuning = TUNING,
) -> list[Candidate]:
    """Find the segments whose loss surely rose, against the reference and beyond the other rows.

    Parameters
    ----------
    classes
        How many the model has. With 0, the losses are a regressor's absolute errors.
    """
    if not binnings or min(len(reference.losses), len(current.losses)) < 2 * tuning.min_rows:
        return []
    if not classes:
        scale = float(reference.losses.mean() or current.losses.mean() or 1)
        reference = _bounded(reference, scale)
        current = _bounded(current, scale)
    conditions = Conditions(binnings)
    found: list[Candidate] = []
    near = np.zeros(len(current.losses), bool)
    everything = current.codes
    for _ in range(_MAX_SEARCHES):
        search = _Search(conditions, reference, current, classes, tuning)
        if (best := search.best()) is None:
            break
        before = best.holds(reference.codes)
        after = best.holds(current.codes)
        if near[best.holds(everything)].mean() < 0.5 and search.is_cause(best):
            found.append(best)
            near |= _surroundings(best, binnings, everything, tuning)
            reference = reference.take(~before)
            current = current.take(~after)
        else:
            # Its rows stay, since a true cause may lie among them.
            usual = reference.losses[before | best.is_new].mean()
            rise = current.losses[after].mean() - usual
            current = BinnedRows(current.codes, current.losses - rise * after)
    return found


class _Search:
    """One search, in which a segment passes if its p-value is under its share of the level.

    Every condition and every pair has a share, whether or not the beam reaches it. So the chance
    that any passes in unchanged data is at most the level.
    """

    def __init__(
        self,
        conditions: Conditions,
        reference: BinnedRows,
        current: BinnedRows,
        classes: int,
        tuning: SegmentTuning,
    ) -> None:
        self._conditions = conditions
        self._reference = reference
        self._current = current
        self._classes = classes
        self._tuning = tuning
        self._indicators = [conditions.indicators(rows.codes) for rows in (reference, current)]
        self._terms = [LossSums.terms(rows.losses) for rows in (reference, current)]
        # A column is kept for the first reference rows, so two share those of the shorter.
        self._depths = np.count_nonzero(reference.codes != NOT_KEPT, axis=0)
        self._running = np.cumsum(np.pad(self._terms[0], ((0, 0), (1, 0))), axis=1)
        self._swing = self._usual_swing()

    def best(self) -> Candidate | None:
        """Give the segment that fits best, of those with enough evidence."""
        conditions = self._conditions
        rise = self._rise(None)
        singles = self._scores(rise, conditions.costs, may_be_new=True)
        first = int(singles.argmax())
        single = Candidate((conditions[first],), bool(rise.is_new()[first]))
        if pair := max(self._pairs(singles), key=lambda found: found[2], default=None):
            parent, child, score = pair
            is_stronger = score > max(singles[first], 0)
            if is_stronger and (singles[first] <= 0 or self._needs_both(parent, child)):
                return self._refined(Candidate((conditions[parent], conditions[child])))
        return self._refined(single) if singles[first] > 0 else None

    def is_cause(self, segment: Candidate) -> bool:
        """Tell whether a rise is large, and due neither to its usual swings nor to its mix."""
        tuning = self._tuning
        own = [part.column for part in segment.conditions]
        reference = self._reference.take(np.arange(self._depths[own].min()))
        inside = segment.holds(reference.codes)
        before = reference if segment.is_new else reference.take(inside)
        after = self._current.take(segment.holds(self._current.codes))
        usual = before.losses.mean()
        rise = after.losses.mean() - usual
        terms = LossSums.terms(reference.losses)
        windows = _by_window(reference, terms)
        swing = 0.0
        if windows is not None:
            sums = (windows @ inside).transpose(1, 0)
            rests = windows.sum(axis=2).transpose(1, 0) - sums
            swing = float(swing_between_windows(LossSums(*sums), LossSums(*rests)))
        return bool(
            rise > tuning.min_rise * usual * (1 - usual)
            and rise > tuning.own_swings * swing
            and _rise_from_mix(before, after, tuning) < tuning.mix_share * rise
        )

    def _refined(self, segment: Candidate) -> Candidate:
        """Move the ends of its ranges to where they fit best."""
        parts = list(segment.conditions)
        depth = self._depths[[part.column for part in parts]].min()
        sides = (
            (self._reference.codes[:depth], self._terms[0][:, :depth]),
            (self._current.codes, self._terms[1]),
        )
        for place, part in enumerate(parts):
            tried = self._conditions.neighbours(part)
            if len(tried) == 1 or segment.is_new:
                continue
            starts, stops = np.array([(near.start, near.stop) for near in tried]).T
            inside = []
            rests = []
            for codes, terms in sides:
                chosen = terms * parts[1 - place].holds(codes) if len(parts) > 1 else terms
                by_bin = [np.bincount(codes[:, part.column], line, NOT_KEPT) for line in chosen]
                running = np.cumsum(np.pad(by_bin, ((0, 0), (1, 0))), axis=1)
                inside.append(LossSums(*running[:, stops] - running[:, starts]))
                rests.append(LossSums(*terms.sum(axis=1)) - inside[-1])
            rise = Rise(inside[0], inside[1], rests[0], rests[1], self._classes, self._tuning)
            _, fit = rise.z_scores(self._swing, may_be_new=False)
            parts[place] = tried[fit.argmax()]
        return Candidate(tuple(parts), segment.is_new)

    def _pairs(self, singles: Array) -> Iterator[tuple[int, int, float]]:
        """Pair the best condition of each of the best columns, then fit it to its partner."""
        columns = self._conditions.columns
        starts = np.flatnonzero(np.diff(columns, prepend=-1))
        if len(starts) < 2:
            return
        leading = np.argsort(-np.maximum.reduceat(singles, starts))[: self._tuning.beam]
        parents = [int(np.where(columns == c, singles, -np.inf).argmax()) for c in leading]
        pair = max((self._partner(parent) for parent in parents), key=lambda found: found[2])
        yield pair
        for _ in range(2):
            if pair[1] in parents:
                return
            parents.append(pair[1])
            pair = self._partner(pair[1])
            yield pair

    def _needs_both(self, *pair: int) -> bool:
        """Tell whether each condition leaves out rows that surely rose less than the pair's."""
        marks = [
            [self._conditions[index].holds(rows.codes) for index in pair]
            for rows in (self._reference, self._current)
        ]
        for dropped, index in enumerate(pair):
            gap = 0.0
            variance = 1e-12
            for sign, terms, own in zip((-1, 1), self._terms, marks, strict=True):
                both = LossSums(*terms @ (own[0] & own[1]))
                whole = LossSums(*terms @ own[1 - dropped])
                others = whole - both
                if sign > 0 and others.rows < self._tuning.min_left_out * whole.rows:
                    return False
                gap += sign * float(both.mean - others.mean)
                variance += float(whole.variance * (1 / both.rows + 1 / (others.rows + 1e-9)))
            if -special.log_ndtr(-gap / np.sqrt(variance)) < self._conditions.costs[index]:
                return False
        return True

    def _partner(self, parent: int) -> tuple[int, int, float]:
        conditions = self._conditions
        # A pair can be written in two orders, and has the share of both.
        costs = conditions.costs + conditions.costs[parent] - np.log(2)
        scores = self._scores(self._rise(conditions[parent]), costs, may_be_new=False)
        scores[conditions.columns == conditions.columns[parent]] = -np.inf
        child = int(scores.argmax())
        return parent, child, float(scores[child])

    def _scores(self, rise: Rise, costs: Array, *, may_be_new: bool) -> Array:
        """Give a positive score to the segments that pass, and the highest to the best fit."""
        evidence, fit = rise.z_scores(self._swing, may_be_new=may_be_new)
        # Single conditions share half of the level, and pairs the other half.
        scores = np.log(self._tuning.level / 2) - costs
        risen = evidence > 0
        scores[risen] -= special.log_ndtr(-evidence[risen])
        passed = scores > 0
        scores[passed] = _PASSED + fit[passed] ** 2 / 2 - costs[passed]
        return np.asarray(scores)

    def _rise(self, parent: Condition | None) -> Rise:
        """Sum over the rows that meet each condition, and the parent too if there is one."""
        conditions = self._conditions
        sums = []
        sides = zip((self._reference, self._current), self._indicators, self._terms, strict=True)
        for rows, indicators, terms in sides:
            chosen = terms if parent is None else terms * parent.holds(rows.codes)
            sums.append(LossSums(*conditions.sums(indicators, chosen)))
        before, after = sums
        depths = self._depths
        if parent is not None:
            depths = np.minimum(depths, depths[parent.column])
        all_before = LossSums(*self._running[:, depths].take(conditions.columns, axis=1))
        all_after = LossSums(*self._terms[1].sum(axis=1))
        return Rise(
            before, after, all_before - before, all_after - after, self._classes, self._tuning
        )

    def _usual_swing(self) -> float:
        """Pool the swings of all conditions, since a few windows say little of any one."""
        windows = _by_window(self._reference, self._terms[0])
        if windows is None:
            return 0.0
        conditions = self._conditions
        lines = windows.reshape(-1, windows.shape[2])
        sums = conditions.sums(self._indicators[0], lines).reshape(len(windows), 3, -1)
        depths, places = np.unique(self._depths, return_inverse=True)
        wholes = np.stack([windows[:, :, :depth].sum(axis=2) for depth in depths], axis=2)
        wholes = wholes[:, :, places[conditions.columns]]
        share = sums[:, 0].sum(axis=0) / np.maximum(wholes[:, 0].sum(axis=0), 1)
        chosen = (share > 0.05) & (share < 0.5)
        if not chosen.any():
            return 0.0
        inside = sums[:, :, chosen].transpose(1, 0, 2)
        rests = wholes[:, :, chosen].transpose(1, 0, 2) - inside
        swings = swing_between_windows(LossSums(*inside), LossSums(*rests))
        return float(np.median(swings))


def _by_window(rows: BinnedRows, terms: Array) -> Array | None:
    """Give the terms once for each window, with zeros for the rows of the others."""
    if rows.windows is None or (count := int(rows.windows.max(initial=-1)) + 1) < 2:
        return None
    kept = min(count, _MAX_WINDOWS)
    joined = rows.windows.astype(int) * kept // count
    return np.asarray((joined == np.arange(kept)[:, None])[:, None, :] * terms)


def _bounded(rows: BinnedRows, scale: float) -> BinnedRows:
    """Map errors to between 0 and 1, so that a few huge ones cannot make a segment."""
    return BinnedRows(rows.codes, 1 - scale / (rows.losses.astype(float) + scale), rows.windows)


def _rise_from_mix(before: BinnedRows, after: BinnedRows, tuning: SegmentTuning) -> float:
    """Give the rise that the reference's losses predict from the current shares of the bins."""
    residuals = before.losses - before.losses.mean()
    explained = 0.0
    for _ in range(tuning.mix_columns):
        shift = 0.0
        fitted = np.zeros(len(residuals))
        for old, new in zip(before.codes.T, after.codes.T, strict=True):
            counts = np.bincount(old, minlength=NOT_KEPT + 1)
            means = np.bincount(old, residuals, NOT_KEPT + 1) / (counts + tuning.mix_prior_rows)
            moved = means[new].mean() - means[:-1] @ counts[:-1] / max(counts[:-1].sum(), 1)
            if moved > shift:
                shift = moved
                fitted = means[old]
        explained += shift
        residuals = residuals - fitted
    return explained


def _surroundings(
    segment: Candidate, binnings: Sequence[Binning], codes: Array, tuning: SegmentTuning
) -> Array:
    """Mark a segment's rows, and those just beyond the bounds of its ranges."""
    marks = []
    for part in segment.conditions:
        binning = binnings[part.column]
        is_fine_range = binning.cuts is not None and part.start < binning.other
        slack = tuning.near_ranges * len(binning.values) // tuning.ranges if is_fine_range else 0
        marks.append(part.holds(codes, slack=slack))
    return np.asarray(np.all(marks, axis=0))
