"""The second pass: rank rows by what the outlying rows of a batch have in common.

Poisoned rows share a trigger and a target class, while clean outliers are each odd in their own
way. So a linear discriminant is fitted between ordinary and outlying rows, and a row's radius
grows if it lies along that direction or in a class that is rich in such rows.

A row's outlyingness is the robust z-score of its first-pass log radius. It, and positions along
the direction, are in standard deviations of ordinary rows.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import bdtr, expit

from ovl_audit.detection.conformal import conformal_p_values
from ovl_audit.detection.distances import class_sums, squared_lengths, whitening_matrix
from ovl_audit.detection.radial import RadialBound
from ovl_audit.detection.repeats import DISCRETE_VALUES
from ovl_audit.detection.scorer import DistanceScorer
from ovl_audit.detection.sparsity import unsampled_columns
from ovl_audit.detection.tuning import SECOND_PASS
from ovl_audit.spaces import Array, Matrix

#: Bounds the time and memory of learning.
MAX_POOL = 25_000


@dataclass(frozen=True)
class SecondPass:
    """The audit's final score: the overlap bound in a space that is also fitted to the batch.

    Learning from the batch would spoil p-values if it favoured current rows over calibration
    rows. So, as in AdaDetect (Marandon et al., 2024), both go into one pool with their first-pass
    scores, and the adjustment is learned without knowing which is which.

    With held-out calibration rows, that keeps the p-values exact.

    Attributes
    ----------
    class_slots
        The adjustment's number for each class code. Classes that the scorer was not fitted on
        share the last, whichever sample they are in.
    """

    adjustment: BatchAdjustment
    bound: RadialBound
    reference_scores: Array
    class_slots: Array

    @classmethod
    def learn(
        cls, scorer: DistanceScorer, residuals: Matrix, classes: Array | None, *, seed: int
    ) -> Self:
        """Learn from the scorer's residuals for a batch, or for a uniform sample of it."""
        slots = _class_slots(scorer)
        current_keys = scorer.keys_of(residuals)
        rows = scorer.calibration_rows(current_keys)
        reference = scorer.reference_residuals[rows]
        reference_codes = _codes(scorer.reference_classes, len(scorer.reference_scores), slots)[
            rows
        ]
        pool = np.concatenate([reference, residuals])
        codes = np.concatenate([reference_codes, _codes(classes, len(residuals), slots)])
        chosen = np.arange(len(pool))
        if scorer.keys is not None:
            # Copies of one odd row would pass for a group that shares a trigger.
            keys = np.concatenate([scorer.keys[scorer.fitted_rows + rows], current_keys])
            first = np.sort(np.unique(keys, return_index=True)[1])
            # Discrete data keeps its repeats.
            chosen = first if len(first) >= DISCRETE_VALUES else chosen
        if len(chosen) > MAX_POOL:
            chosen = np.random.default_rng(seed).choice(chosen, MAX_POOL, replace=False)
        if len(chosen) < len(pool):
            pool = pool[chosen]
            codes = codes[chosen]

        if scorer.fitted_rows:
            adjustment, _ = BatchAdjustment.learn(pool, codes, len(slots))
            radius = _radius(reference) + adjustment.distance(reference, reference_codes)
        else:
            adjustment, radius = _learn_from_fitted_rows(
                (reference, reference_codes), (pool, codes), chosen < len(reference), len(slots)
            )
        bound = RadialBound.fit(radius)
        return cls(adjustment, bound, bound.score(radius), slots)

    @property
    def calibration_size(self) -> int:
        """How many reference rows the p-values rank against."""
        return len(self.reference_scores)

    def score(self, residuals: Matrix, classes: Array | None) -> Array:
        """Give final scores in [0, 1], higher for more normal rows."""
        codes = _codes(classes, len(residuals), self.class_slots)
        return self.bound.score(_radius(residuals) + self.adjustment.distance(residuals, codes))

    def p_values(self, score: Array) -> Array:
        """Give the chance that a clean row's final score is this low."""
        return conformal_p_values(self.reference_scores, score)


@dataclass(frozen=True)
class BatchAdjustment:
    """Moves rows outwards if they lie along the shared direction or in an enriched class.

    Attributes
    ----------
    step
        One standard deviation of the radii of ordinary rows.
    class_scores
        How enriched each class is in the group. The last serves classes that the reference lacks.
    """

    shared: SharedDirection
    class_scores: Array
    step: float

    @classmethod
    def learn(cls, pool: Matrix, classes: Array, count: int) -> tuple[Self, Array]:
        """Learn from a pool, blind to which rows are the reference's. Also mark the group."""
        log_radius = pool[:, 0].astype(np.float64)
        typical, spread = _ordinary_range(log_radius)
        outlyingness = (log_radius - typical) / spread
        shared, weights = SharedDirection.find(pool[:, 1:], classes, count, outlyingness)
        prior = SECOND_PASS.class_prior_rows
        members = np.bincount(classes, weights / weights.mean(), count) + prior
        enrichment = members / (np.bincount(classes, minlength=count) + prior)
        class_scores = np.log1p(SECOND_PASS.enrichment_gain * enrichment)
        adjustment = cls(shared, class_scores, float(np.exp(typical) * spread))
        return adjustment, weights > 0.5

    def distance(self, residuals: Matrix, classes: Array) -> Array:
        """Give what is added to each row's radius."""
        steps = SECOND_PASS.direction_weight * self.shared.outlyingness(residuals[:, 1:], classes)
        steps += SECOND_PASS.class_weight * (self.class_scores[classes] - self.class_scores.min())
        return self.step * steps


@dataclass(frozen=True)
class SharedDirection:
    """A linear discriminant between ordinary rows and a group of outlying ones.

    Attributes
    ----------
    offsets
        Where each class's ordinary rows lie along the direction.
    slope
        The mean outlyingness of rows for each unit of ``_softplus(position)``. It is small if the
        direction only marks a rare but clean kind of row.
    """

    direction: Array
    offsets: Array
    slope: float

    @classmethod
    def find(
        cls, features: Array, classes: Array, count: int, outlyingness: Array
    ) -> tuple[Self, Array]:
        """Fit to a pool with ``count`` classes. Also give each row's weight in the group.

        Several starting groups are refined, and the one that best explains the outlyingness is
        refined again. Positions are leave-one-out, so a clean row that is odd in its own way
        drops out of the group.
        """
        outlyingness = np.minimum(outlyingness, SECOND_PASS.max_outlyingness)
        row_weight = _hinge(outlyingness, SECOND_PASS.broad_start)
        weights = _starting_weights(outlyingness, classes)
        ordinary = outlyingness < SECOND_PASS.ordinary
        for _ in range(2):
            pool = _WhitenedPool.of(features, classes, count, ordinary)
            for _ in range(2):
                directions, shifts, positions = pool.discriminants(weights)
                middle = SECOND_PASS.position_share * np.average(positions, axis=0, weights=weights)
                sharing = expit(2 * (positions - np.maximum(SECOND_PASS.min_position, middle)))
                weights = row_weight[:, None] * sharing + 1e-12
            lifts = _softplus(positions) + 1e-12
            explained = (
                (row_weight - row_weight[ordinary].mean()) @ lifts / np.linalg.norm(lifts, axis=0)
            )
            best = explained.argmax()
            weights = weights[:, [best]]
            ordinary = (sharing[:, best] < 0.5) & (outlyingness < SECOND_PASS.ordinary + 1)
        lift = lifts[:, best]
        direction = directions[:, best]
        slope = max(float(lift @ outlyingness / (lift @ lift + 1)), 0.0)
        return cls(direction, pool.centres @ direction + shifts[best], slope), weights[:, 0]

    def outlyingness(self, features: Array, classes: Array) -> Array:
        """Predict each row's outlyingness from its position along the direction."""
        return self.slope * _softplus(features @ self.direction - self.offsets[classes])


@dataclass(frozen=True)
class _WhitenedPool:
    """A pool's class residuals, whitened by its ordinary rows."""

    centres: Array
    whitening: Array
    white: Array
    ordinary: Array

    @classmethod
    def of(cls, features: Array, classes: Array, count: int, ordinary: Array) -> Self:
        kept = features[ordinary]
        kept_classes = classes[ordinary]
        # One row at the overall mean gives a centre to classes with no ordinary row.
        sums = class_sums(kept, kept_classes, count) + kept.mean(axis=0)
        sizes = np.bincount(kept_classes, minlength=count) + 1
        centres = (sums / sizes[:, None]).astype(np.float32)
        whitening = whitening_matrix(kept - centres[kept_classes], ridge=SECOND_PASS.ridge)
        white = (features - centres[classes]) @ whitening.astype(np.float32)
        return cls(centres, whitening, white, ordinary)

    def discriminants(self, weights: Array) -> tuple[Array, Array, Array]:
        """Give a direction, its origin, and held-out positions, for each column of weights."""
        leverage = squared_lengths(self.white)[:, None].astype(np.float64)
        influence = weights / weights.max(axis=0) / np.sqrt(leverage + 1e-12)
        sums = self.white.T @ influence.astype(np.float32)
        positions = self.white @ sums - influence * leverage
        positions[self.ordinary] /= np.maximum(1 - leverage[self.ordinary], 1e-3)
        low, median, high = np.quantile(positions[self.ordinary], [0.16, 0.5, 0.84], axis=0)
        # Where most rows tie, the quantiles do too.
        spread = np.maximum((high - low) / 2, 0.01 * positions.std(axis=0)) + 1e-12
        return self.whitening @ sums / spread, median / spread, (positions - median) / spread


def _learn_from_fitted_rows(
    reference: tuple[Matrix, Array], pool: tuple[Matrix, Array], is_reference: Array, count: int
) -> tuple[BatchAdjustment, Array]:
    """Give the adjustment and the reference's radii, where these are only leave-one-out.

    A fitted row makes the rows near it look normal, so on clean data the group tends to form in a
    gap of the reference, and escapes a rank or two of calibration. Unless the group is too large
    for such a gap, a few reference rows are therefore moved to its core. Rows that the first pass
    finds far out still rank beyond them.
    """
    features = pool[0][:, 1:]
    features[:, unsampled_columns(reference[0][:, 1:], features)] = 0
    adjustment, group = BatchAdjustment.learn(*pool, count)
    radius = _radius(reference[0]) + adjustment.distance(*reference)
    if bdtr(is_reference[group].sum(), group.sum(), is_reference.mean()) > SECOND_PASS.chance_level:
        # The second largest: a lone outlier causes its own, which must not hide it.
        core = _radius(reference[0]).max() + np.sort(adjustment.distance(*pool))[-2]
        radius[np.argsort(radius)[: SECOND_PASS.imputed_rows]] = core
    return adjustment, radius


def _starting_weights(outlyingness: Array, classes: Array) -> Array:
    """Weigh rows for a broad group, a narrow one, and one in each of the likeliest targets."""
    row_weight = _hinge(outlyingness, SECOND_PASS.broad_start)
    surplus = np.bincount(classes, row_weight - row_weight.mean()) / np.sqrt(
        np.bincount(classes) + 1
    )
    candidates = np.argsort(-surplus)[: SECOND_PASS.candidate_classes]
    by_class = [row_weight * (classes == target) for target in candidates]
    narrow = _hinge(outlyingness, SECOND_PASS.narrow_start)
    weights: Array = np.column_stack([row_weight, narrow, *by_class]) + 1e-12
    return weights


def _softplus(position: Array) -> Array:
    """Give a smooth ``max(0, position - ordinary)``: where ordinary rows fall is only noise."""
    smooth: Array = np.logaddexp(0, 2 * (position - SECOND_PASS.ordinary)) / 2
    return smooth


def _hinge(outlyingness: Array, level: float) -> Array:
    above: Array = np.maximum(outlyingness - level, 0)
    return above


def _radius(residuals: Matrix) -> Array:
    radius: Array = np.expm1(residuals[:, 0], dtype=np.float64)
    return radius


def _class_slots(scorer: DistanceScorer) -> Array:
    fitted = scorer.fitted_classes
    known = scorer.reference_classes
    if fitted is None:
        return np.arange(1 if known is None else int(known.max()) + 2)
    slots = np.full(fitted.max() + 2, fitted.max() + 1)
    slots[fitted] = fitted
    return slots


def _codes(classes: Array | None, rows: int, slots: Array) -> Array:
    """Put rows of no class, or of a class that the reference lacks, in the last slot."""
    if classes is None:
        return np.full(rows, slots[-1])
    codes: Array = slots[np.minimum(classes, len(slots) - 1)]
    return codes


def _ordinary_range(values: Array) -> tuple[float, float]:
    """Give the median and spread of the lowest mode, even if half of the values lie above it."""
    ordinary = values <= np.quantile(values, 0.6)
    for _ in range(3):
        low, median = np.quantile(values[ordinary], [0.16, 0.5])
        spread = max(median - low, 0.01)
        ordinary = values < median + 3 * spread
    return float(median), float(spread)
