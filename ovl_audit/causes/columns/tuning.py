"""The tuned values. ``tests/causes/test_column_tuning.py`` checks what they should achieve.

Limits on time and memory, and guards against rounding, stay beside the code that uses them.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class ColumnTuning:
    """What counts as a sign of a broken column, and as harm.

    They were set on the faults of ``examples/benchmarks/causes/columns.py``, put into the tuning
    streams and tables that ``docs/benchmarks/broken-columns.md`` lists, and on simulated shifts
    that break nothing. ``upsetting_changes`` was lowered after a first run on its other streams.

    Attributes
    ----------
    level
        The chance that one more period of the reference would pass one limit, in a table of up to
        ten columns. Wider tables share it out.
    least_share
        A sign must add this share of the rows to the most that any period has.
    whole_share
        A sign on this share of a column's values is taken to be on all of them.
    rare_share
        Numbers are on a fixed list if no period has more than this share of new ones.
    far_spans, tiny_factor
        A value is far if it lies this many usual ranges outside that range, and tiny if it is
        this many times smaller than nearly all the usual values.
    possible_factor, sure_factor
        From these ratios to the usual values, a column may be in another unit, and surely is. One
        number whose share grows by the second is no change in the mix of rows.
    moved_distance
        A column has moved once its Kolmogorov distance from the reference is this large.
    better_fit
        A swap, a negation or other codes explain a move if undoing them divides it by this.
    close_correlation
        Columns with this correlation move together, so one that moves alone is broken.
    least_strength
        A column's relations are tested if their mean square contingencies add up to this.
    weakened, lost
        A relation, or the likeness of neighbouring rows, has weakened or is lost when it keeps
        less than these shares of its usual strength.
    harmful_headline, harmful_others
        The cost that is harmful, as a share of a clear degradation (5 points of a score, or a fifth
        more error): in the headline metric, or on average in the others.
    measurable
        The share of a harmful cost from which a cost moves the estimate.
    harmful_changes, upsetting_changes
        Changing the first share of the answers is harmful without labels, and never harmless.
        Changing the second share of a classifier's is harmful unless labels show a clear gain.
    changed_deviations
        A regressor's answer has changed if it moved by this many standard deviations of them all.
    transfer_error
        The standard deviation of the true cost around the replayed one, as a share of it.
    """

    level: float = 0.001
    least_share: float = 0.05
    whole_share: float = 0.8
    rare_share: float = 0.1
    far_spans: float = 1.0
    tiny_factor: float = 3.0
    possible_factor: float = 1.7
    sure_factor: float = 3.5
    moved_distance: float = 0.3
    better_fit: float = 3.0
    close_correlation: float = 0.7
    least_strength: float = 0.1
    weakened: float = 0.75
    lost: float = 0.25
    harmful_headline: float = 0.6
    harmful_others: float = 1.0
    measurable: float = 0.5
    harmful_changes: float = 0.1
    upsetting_changes: float = 0.15
    changed_deviations: float = 0.5
    transfer_error: float = 0.3


COLUMN_TUNING = ColumnTuning()
