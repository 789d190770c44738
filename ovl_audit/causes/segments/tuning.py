"""The tuned values of the search for a segment."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SegmentTuning:
    """Set on simulations and on the electricity, weather, bike and two car streams.

    ``examples/benchmarks/causes/segments.py`` measures them, and ``tests/causes`` fails a bad one.

    Attributes
    ----------
    level
        The chance of naming a segment in unchanged data, by Bonferroni's bound. The true chance is
        several times lower, since ranges overlap.
    ranges, values
        How many ranges a column of numbers is cut into, and how many of a column's most common
        categories are tried. With 40 ranges, a segment's bound is off by about 1% of the rows.
    beam
        How many conditions are tried in pair with every other. More found no more.
    min_rows
        The labelled current rows that a segment needs, and the other rows too. The statistic's
        tails cannot be trusted with fewer.
    min_reference_rows, growth
        A segment with fewer reference rows cannot be compared with itself. If its share has grown
        by this factor it counts as new, and is compared with the whole reference.
    max_share
        A fall in more of the rows than this lies everywhere.
    contrast, max_gain
        A segment's loss must rise this many times as much as a fall that lies everywhere would
        raise it. Such a fall is taken to hit no segment more than ``max_gain`` times as hard as
        the other rows.
    swings
        How many of its standard deviations between reference windows a segment may rise for free.
    mix_share
        A segment is no cause if a shift in the mix of its own rows explains this much of its rise.
    min_rise
        The least rise worth naming, as a share of the segment's loss on the reference.
    """

    level: float = 0.05
    ranges: int = 40
    values: int = 100
    beam: int = 6
    min_rows: int = 20
    min_reference_rows: int = 5
    growth: float = 10.0
    max_share: float = 0.8
    contrast: float = 1.25
    max_gain: float = 3.0
    swings: float = 1.5
    mix_share: float = 0.5
    min_rise: float = 0.2


TUNING = SegmentTuning()
