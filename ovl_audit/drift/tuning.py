"""The drift test's tuned values. ``tests/drift/test_tuning.py`` checks what they should achieve.

Limits on time and memory, guards against rounding, and values that follow from a formula stay
beside the code that uses them.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class DriftStatisticTuning:
    """How the tests look for a shift. These values trade power for one shift against another's.

    All were chosen by judgement. ``docs/benchmarks/drift.md`` measures the result.

    Attributes
    ----------
    winsor_reach
        Values are clipped this many interdecile ranges beyond the deciles, which is 4.4 standard
        deviations of a Gaussian.
    sharpness
        How much the largest z-score outweighs the others in the permutation test's statistic.
    fitted_pull
        How many standard errors the rows that were fitted on may move a feature's mean. They may
        differ from the rest by having been fitted on, as when none has an unknown category, and
        that must not drown the other features.
    sparse_rows
        A column with fewer unusual values than this is compared by sign alone. An encoder that
        was fitted on the whole reference scales it by those values, whose size would then give
        away their sample and raise false alarms.
    light_ridge, heavy_ridge
        The shares of a column's variance that are added before a covariance is inverted. The
        classifier tries both.
    covariance_prior
        Each sample's covariance counts this many more rows for each axis, spread like both
        samples together.
    spectrum_edge
        A variance has clearly changed if its log ratio exceeds this many times its noise. That
        is beyond the edge of the Marchenko-Pastur spectrum, which sampling alone gives.
    product_discount
        When the trees' columns are chosen, a change of correlation counts at this share of its
        size, since it is the largest of many.
    cut_standard_errors
        A classifier's threshold is judged by its gap less this many standard errors. That allows
        for its being the best of many, and prefers a clean cut round a subgroup, which certifies
        more, to a noisy one.
    """

    winsor_reach: float = 1.2
    sharpness: float = 1.5
    fitted_pull: float = 3.0
    sparse_rows: int = 8
    light_ridge: float = 0.002
    heavy_ridge: float = 0.3
    covariance_prior: float = 0.5
    spectrum_edge: float = 2.2
    product_discount: float = 0.7
    cut_standard_errors: float = 3.5


@dataclass(frozen=True)
class DriftRuleTuning:
    """When the tests' results count as drift, and which space is named for it.

    ``unseen_moment`` and ``unseen_share`` were tuned on the electricity, weather and bike streams
    of ``docs/benchmarks/monitoring.md``. The others were chosen by judgement.

    Attributes
    ----------
    tail_share
        The tail test's share of alpha.
    class_share
        The share of the rest that goes to the rare classes, if there are any.
    witness_share
        The classifier's share of what is then left. It only has to carry the p-value below the
        floor that the number of permutations sets.
    rate_ratio
        Extreme rows or a rare class matter, whatever the minimum effect, once their share has
        changed by this factor.
    min_excess, beyond_doubt
        The excess of extreme rows must also be this share of the batch, or else have a p-value
        below this share of alpha.
    plain_drop, plain_separation
        The input shows a shift plainly if its bound drops by this share of the best space's drop,
        or has this share of its separation. A model amplifies a faint trigger far more than that.
    gap_tie
        Two spaces tie if their classifiers' gaps differ by less than this.
    certified_shift
        A classifier may name the space only if it certifies that this much mass has moved.
    prior_windows
        A feature's variance over the reference's windows is pulled towards the typical feature's,
        as if that had been seen in this many more (a moderated t statistic; Smyth, 2004).
    unseen_moment, unseen_share
        A few windows show only some of the ways in which data moves. These standard deviations
        are added to a feature's mean and log spread, and to a share of rows, in proportion to how
        far the windows fail to overlap.
    """

    tail_share: float = 0.3
    class_share: float = 0.15
    witness_share: float = 0.03
    rate_ratio: float = 2.0
    min_excess: float = 0.004
    beyond_doubt: float = 0.01
    plain_drop: float = 0.4
    plain_separation: float = 0.5
    gap_tie: float = 0.05
    certified_shift: float = 0.05
    prior_windows: int = 3
    unseen_moment: float = 0.25
    unseen_share: float = 0.1


DRIFT_STATISTICS = DriftStatisticTuning()
DRIFT_RULE = DriftRuleTuning()
