"""The tuned values of the search for a segment."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SegmentTuning:
    """Set on simulations and on the electricity, weather, bike and two car streams.

    ``examples/benchmarks/causes/segments.py`` measures them, and ``tests/causes`` checks them.

    Attributes
    ----------
    level
        The chance of naming a segment in unchanged data, by Bonferroni's bound. The true chance is
        several times lower, since ranges overlap.
    ranges, values
        How many ranges a column of numbers is cut into, and how many of a column's most common
        categories are tried. With 40 ranges, a segment's bound is off by about 1% of the rows.
    beam
        How many conditions are tried in pair with every other.
    min_rows
        The labelled current rows that a segment needs, and the other rows too. The statistic's
        tails cannot be trusted with fewer.
    min_reference_rows, growth
        A segment with fewer reference rows cannot be compared with itself. If its share has grown
        by this factor it counts as new, and is compared with the whole reference.
    min_left_out
        The second condition of a pair must leave out this share of the first one's rows.
    max_share
        A fall in more of the rows than this lies everywhere.
    contrast, max_gain
        A segment's loss must rise this many times as much as a fall that lies everywhere would
        raise it. Such a fall is taken to hit no segment more than ``max_gain`` times as hard as
        the other rows.
    swings, own_swings
        The search allows each segment this many of a typical segment's standard deviations between
        reference windows. The one that it finds must also rise by ``own_swings`` of its own.
    mix_share, mix_columns, mix_prior_rows
        A segment is no cause if a shift in the mix of its own rows explains this share of its rise.
        The shift is sought in so many columns, with each bin's mean loss shrunk towards the
        segment's as if it had so many more rows. Columns are taken one at a time, so a shift that
        spans several may still be named as a degradation.
    near_ranges
        A segment that lies mostly within so many ranges of an earlier one only corrects its bounds.
    harmful_points, harmful_misses, harmful_error
        A cost that matters: the accuracy that a batch loses, or a share more misses if that is
        less. For a regressor, a share more error. These were chosen by judgement.
    min_rise
        The least rise worth naming, as a share of ``loss * (1 - loss)`` on the reference. That is a
        fifth more errors for an accurate model, and 5 points for one that is right half the time.
    """

    level: float = 0.05
    ranges: int = 40
    values: int = 100
    beam: int = 4
    min_rows: int = 10
    min_reference_rows: int = 5
    growth: float = 10.0
    min_left_out: float = 0.2
    max_share: float = 0.8
    contrast: float = 1.25
    max_gain: float = 6.0
    swings: float = 2.0
    own_swings: float = 2.5
    mix_share: float = 0.5
    mix_columns: int = 3
    mix_prior_rows: int = 5
    near_ranges: int = 3
    harmful_points: float = 0.01
    harmful_misses: float = 0.2
    harmful_error: float = 0.025
    min_rise: float = 0.2


TUNING = SegmentTuning()
