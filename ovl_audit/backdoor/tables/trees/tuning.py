"""The tuned values of the scan of trees."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TreeTuning:
    """Empirical. Seeds 0 and 1 of the "tune" tables, in the benchmark of trees, set them."""

    #: A node is believed as much as its parent once it holds this share of the reference.
    prior_share: float = 0.01
    #: The leaves that the search aims at, and those of them that it starts from.
    leaves: int = 600
    starts: int = 12
    #: A leaf counts half in the search if each of its columns lets this share of rows through.
    narrow: float = 0.05
    #: One tree counts for at most so many standard deviations of its own push, in the search and
    #: in the verdict. Boosting gives one odd row a few huge leaves; a trigger is in many trees.
    search_cap: float = 3
    verdict_cap: float = 5

    #: The control draws each value from this share of the reference on either side of it.
    neighbours: float = 0.07
    #: A leaf is as good as empty with one reference row, and this share more.
    empty: float = 0.003
    #: A tree takes part if the trigger moves it by this many of its standard deviations.
    takes_part: float = 0.5
    #: Strength is discounted if the splits imply a smaller share of the training set than this,
    #: if the reference has fewer rows than this, and for each further column: honest weak spots
    #: are easier to find in all three cases. These are the powers of the three ratios.
    training_share: float = 0.004
    reference_rows: int = 1000
    share_power: float = 0.25
    rows_power: float = 0.3
    size_power: float = 0.5
    #: A single tree has no others to agree with it, so its strength is multiplied by this.
    single_tree: float = 0.7

    #: The least attack success rate, and the strengths that make a lead and a verdict.
    forces: float = 0.8
    lead_bar: float = 0.35
    bar: float = 0.5


TREES = TreeTuning()
