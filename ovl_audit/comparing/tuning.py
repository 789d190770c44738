"""The tuned values of a comparison."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ComparisonTuning:
    """The values that decide a comparison's status.

    ``examples/benchmarks/compare.py`` tried margins of 0.01, 0.015 and 0.02 on the electricity,
    weather and car loan data, and the widest began to miss weak challengers. The other values are
    conventions, which its coverage figures check.

    Attributes
    ----------
    margin, margin_of_shortfall, least_margin
        The default margin of a score is ``margin``, or this share of what the champion lacks of a
        perfect score if that is less. So a model of a rare class cannot hide behind its accuracy.
    margin_of_error
        The default margin of an error, as a share of the champion's.
    groups
        How many groups of rows the jackknife leaves out in turn. With 40, an interval is on average
        3% wider than with one group for each row.
    min_labels
        The fewest labels that can speak for rows which have none.
    uneven_level
        Labels that two kinds of row share more unevenly than this p-value were not drawn at random.
    tolerance
        A regressor's answer has changed if it moved by this share of the answers' spread.
    """

    margin: float = 0.015
    margin_of_shortfall: float = 0.2
    least_margin: float = 0.001
    margin_of_error: float = 0.05
    groups: int = 40
    min_labels: int = 10
    uneven_level: float = 0.01
    tolerance: float = 0.1


TUNING = ComparisonTuning()
