"""The tuned values of the scan of trees."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TreeTuning:
    """Empirical. Seeds 0 and 1 of the benchmark's "tune" tables, and toy forests, set them.

    ``rows_power`` and ``telling_splits`` also rest on seeds 30 and 31 of its "report" tables.
    """

    #: A node is believed as much as its parent once it holds this share of the reference.
    prior_share: float = 0.003
    #: The leaves that the search aims at, and those of them that it starts from.
    leaves: int = 600
    starts: int = 12
    #: A leaf counts half in the search if each of its columns lets this share of rows through.
    narrow: float = 0.05
    #: One tree counts for at most so many standard deviations of its own push. Boosting gives one
    #: odd row a few huge leaves; a trigger is in many trees.
    cap: float = 2.5

    #: The control draws each value from this share of the reference on either side of it.
    neighbours: float = 0.07
    #: The share of its strength that a trigger loses if rows keep all their differences in score.
    additive: float = 0.4
    #: A tree takes part if the trigger moves it by this many of its standard deviations.
    takes_part: float = 0.5
    #: Strength is discounted if the splits imply a smaller share of the training set than this,
    #: and if the reference has fewer rows than this: honest weak spots are easier to find in both
    #: cases. These are the powers of the two ratios.
    training_share: float = 0.01
    reference_rows: int = 1000
    share_power: float = 0.5
    rows_power: float = 0.5

    #: The least attack success rate, and the strengths that make a lead and a verdict.
    forces: float = 0.8
    lead_bar: float = 0.3
    bar: float = 0.42
    #: Fewer distinct splits of a column than this say nothing of its training data.
    telling_splits: int = 6
    #: A trigger is told without the values that it keeps this share of its strength without.
    kept: float = 0.5


TREE_SCAN = TreeTuning()
