"""The tuned values of the label-free estimate and of the status.

``tests/performance/test_tuning.py`` checks what they should achieve. Limits on time and memory,
and values that follow from a formula, stay beside the code that uses them.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class EstimateTuning:
    """How far a label-free estimate moves from the reference, and how wide its interval is.

    ``score_sd``, ``error_sd`` and ``shrinkage`` were tuned on the electricity, weather and bike
    streams of ``docs/benchmarks/monitoring.md``, and ``covariate_share`` on the synthetic car
    streams. The others were chosen by judgement.

    Attributes
    ----------
    score_sd, error_sd
        The standard deviation of the estimate's own error when no row overlaps the reference. For
        a score it is a share of one row's standard deviation, and for an error it is in logs.
    min_row_variance
        One row's score counts as having at least this variance, since even a perfect model can
        fail on new kinds of rows.
    covariate_share, novelty_weight
        The share of that error's variance that is left under pure covariate shift, and how fast
        the share grows with outlying rows and with movement among the reference's own windows.
    shrinkage
        How strongly a forest's small change is shrunk towards none in data that keeps moving, where
        repeating the reference is hard to beat.
    change_sd, outlying_change_sd
        The standard deviation of a change that the estimate does see, as a share of it. The second
        is added among outlying rows, where a model can lose its confidence and still be right.
    outlying_score_loss, outlying_error_factor
        When every row is outlying, a model may be confidently wrong on most. A score may then
        lose this share of its value, and an error grow by this factor. A few such rows are
        ordinary, so the allowance goes by the square of their share.
    leaf_rows
        The fewest rows in a leaf of the loss model. A mean of fewer losses is mostly noise.
    curve_rows
        A predicted class gets its own calibration curve once it has this many rows.
    believed_share
        The estimate can overstate a degradation, so the ceiling's q takes only this share of it.
    """

    score_sd: float = 0.11
    error_sd: float = 0.45
    min_row_variance: float = 0.05
    covariate_share: float = 0.1
    novelty_weight: float = 2.0
    shrinkage: float = 8.0
    change_sd: float = 0.25
    outlying_change_sd: float = 0.2
    outlying_score_loss: float = 0.9
    outlying_error_factor: float = 30.0
    leaf_rows: int = 20
    curve_rows: int = 300
    believed_share: float = 0.75


@dataclass(frozen=True)
class StatusTuning:
    """When a metric is called worse or usual, and when labels are believed.

    ``others_level_share`` and ``swing_level`` were set so that a steady stream rings less than
    once in 100 windows. The others were chosen by judgement.

    Attributes
    ----------
    score_margin, error_margin
        A degradation that matters: the points that a score loses, or the share by which an error
        grows.
    share_of_misses
        For a nearly perfect model ``score_margin`` would be a lot, so it also matters if its
        misses grow by this share.
    clear_score, clear_error
        A clear degradation, in the same units. A status of "usual" has to rule one out, and a
        rare class's recall has to lose ``clear_score`` to be called worse.
    others_level_share
        Each metric but the headline is tested at this share of the headline's level. The four of
        a classifier then have half of that level between them.
    swing_level
        A degradation must be beyond all but this share of the reference windows' own swings.
    rare_class_share
        A class with less than this share of the rows has its recall checked, since it can fail
        without moving accuracy much.
    min_labels
        Fewer labels are too few to test for being like the other rows, and give a uselessly wide
        interval.
    unlike_level, unlike_distance
        Labelled rows are unlike the rest if a column differs at this level, and by this
        Kolmogorov-Smirnov distance. A smaller distance cannot bias a metric by much.
    outcome_deviations, miss_allowance
        Labels seem chosen by their outcome if they are this many standard errors from what their
        rows were expected to have. They then show a degradation only if they hold more misses than
        the whole batch should, by as many standard errors and by this share.
    """

    score_margin: float = 0.02
    error_margin: float = 0.05
    share_of_misses: float = 0.2
    clear_score: float = 0.05
    clear_error: float = 0.2
    others_level_share: float = 0.125
    swing_level: float = 0.01
    rare_class_share: float = 0.2
    min_labels: int = 20
    unlike_level: float = 0.005
    unlike_distance: float = 0.1
    outcome_deviations: float = 3.0
    miss_allowance: float = 0.1


@dataclass(frozen=True)
class SkillTuning:
    """When a model counts as better than a constant. All values were chosen by judgement.

    Attributes
    ----------
    deviations
        A classifier must beat chance by this many standard errors, which luck does once in 100.
    clear_gain
        Or by this share of the way from chance to perfect, so that a small reference is enough.
    useful_gain
        A model that gets this share of the way is plainly useful. The rows must rule that out
        before a classifier is said not to match its labels.
    error_gain
        A regressor's MAE or RMSE must be lower than a constant's by this share.
    correlation
        From this rank correlation up, its answers follow the labels on some scale.
    scale_factor, scale_shift
        That scale is not the labels' if it is stretched or shrunk by this factor, or shifted by
        this many of their standard deviations. A forecast of the 90th percentile stays within both.
    unknown_share
        From this share of labels that are no class, the classes are taken to be misnamed.
    swapped_rows, swapped_recall
        Classes count as swapped if each has this many rows, and renaming them raises their mean
        recall by this much.
    """

    deviations: float = 2.33
    clear_gain: float = 0.15
    useful_gain: float = 0.3
    error_gain: float = 0.005
    correlation: float = 0.3
    scale_factor: float = 3.0
    scale_shift: float = 2.0
    unknown_share: float = 1 / 3
    swapped_rows: int = 10
    swapped_recall: float = 0.5


SKILL = SkillTuning()
ESTIMATE = EstimateTuning()
STATUS = StatusTuning()
