"""The detector's tuned values. ``tests/detection/test_tuning.py`` checks what they should achieve.

Limits on time and memory, guards against rounding, and values that follow from a formula stay
beside the code that uses them.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class RowScoreTuning:
    """How a row's distance from the reference is measured.

    These were tuned together, on the tuning half of the model zoo and on splits of the one-class
    tables that ``docs/benchmarks/detection.md`` does not report.

    The two ``classifier_`` values were tuned later, with :class:`ForeignTuning`.

    A saved baseline holds scores that were made with ``neighbours`` and ``margin_origin``, and
    does not hold the two values. Changing either would spoil its p-values.

    Attributes
    ----------
    variance_floor
        No column's variance counts as less than this share of the mean variance. A unit that is
        almost always silent would otherwise drown the rest whenever it fires.
    class_ridge
        The ridge on the classes' shared covariance, as a share of the mean variance, when there
        are no more rows than columns. It shrinks as rows are added.
    neighbours, neighbour_ridge
        How many nearest reference rows are averaged, and the ridge on the covariance under which
        they are near.
    margin_prior_rows
        Each class counts as having this many more rows of average margin.
    margin_origin
        Margins are measured from this many standard deviations under the class's mean.
    shallow_weight, output_weight
        The weights of the input and first hidden layer, and of the output, where the deepest
        hidden layer has 1. A trigger shows most where the network has responded to it.
    classifier_shallow_weight, classifier_margin_weight
        In a classifier with hidden layers, the weights of the first of those and of the margin.
    """

    variance_floor: float = 0.3
    class_ridge: float = 0.5
    neighbours: int = 3
    neighbour_ridge: float = 0.3
    margin_prior_rows: int = 2
    margin_origin: float = 3.0
    shallow_weight: float = 0.15
    output_weight: float = 0.5
    classifier_shallow_weight: float = 0.35
    classifier_margin_weight: float = 0.7


@dataclass(frozen=True)
class ForeignTuning:
    """How the distance for foreign rows is measured, and put on the scale of the summed one.

    These were tuned on ResNet-20 with four sets of foreign images, on the three backdoored ResNets,
    the two BadNets models, and 14 backdoored models of the zoo, none of them from its set "fresh".

    Attributes
    ----------
    shallow_weight, confidence_weight
        The weights of the earlier hidden layers together, and of low confidence, where the deepest
        hidden layer has 1.
    confidence_origin
        Confidence is measured down from this many standard deviations above its mean.
    ceiling
        The foreign radius stays under this many standard deviations above the mean summed radius.
        A higher ceiling ranks foreign rows better, and faintly poisoned rows worse.
    shortfall, rate
        A row whose foreign distance is ``z`` standard deviations above its mean lies
        ``shortfall * exp(-rate * z)`` standard deviations under the ceiling.
    margin_clearances
        The ceiling rises from 0 to its full height as the mean of the clean rows' margins, divided
        by their standard deviation, goes from the first to the second.
    """

    shallow_weight: float = 1.0
    confidence_weight: float = 1.8
    confidence_origin: float = 3.0
    ceiling: float = 2.0
    shortfall: float = 0.4
    rate: float = 0.7
    margin_clearances: tuple[float, float] = (1.15, 1.5)


@dataclass(frozen=True)
class SecondPassTuning:
    """How the second pass finds a group of rows that share a trigger, and how far it moves them.

    ``imputed_rows`` was set on simulated clean batches, whose p-values were a rank or two too low
    without it, and ``chance_level`` by judgement. The others were tuned together on the tuning
    half of the model zoo. Outlyingness and positions are in standard deviations of ordinary rows.

    Attributes
    ----------
    ordinary
        Rows that are less outlying than this define what is ordinary.
    broad_start, narrow_start
        A row's weight in the group is its outlyingness beyond the first. One of the starting
        groups takes only the rows beyond the second.
    max_outlyingness
        Outlyingness beyond this earns a row no more weight.
    candidate_classes
        How many classes are tried as the target, each with a starting group of its own. A single
        start from the worst rows followed rare clean kinds of row.
    ridge
        The ridge on the ordinary rows' covariance, as a share of the mean variance.
    min_position, position_share
        A row belongs to the group if it is this far along the discriminant, and at least this
        share of the group's mean position.
    direction_weight, class_weight
        How much the discriminant, and an enriched class, count beside a row's own outlyingness.
    class_prior_rows, enrichment_gain
        Each class counts as having this many more rows of average weight. Its score is then
        ``log(1 + enrichment_gain * enrichment)``.
    chance_level, imputed_rows
        Under leave-one-out calibration, a group may be a chance gap in the reference unless it
        lacks reference rows at this level. So many reference rows are then moved into the gap.
    """

    ordinary: float = 2.0
    broad_start: float = 1.0
    narrow_start: float = 2.5
    max_outlyingness: float = 8.0
    candidate_classes: int = 3
    ridge: float = 0.02
    min_position: float = 2.5
    position_share: float = 0.4
    direction_weight: float = 4.0
    class_weight: float = 1.5
    class_prior_rows: int = 20
    enrichment_gain: float = 10.0
    chance_level: float = 0.01
    imputed_rows: int = 2


ROW_SCORE = RowScoreTuning()
FOREIGN = ForeignTuning()
SECOND_PASS = SecondPassTuning()
