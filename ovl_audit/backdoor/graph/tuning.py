"""The tuned values of the search of the graph."""

from dataclasses import dataclass


@dataclass(frozen=True)
class GraphTuning:
    """Set by reasoning, and checked on the graphs of the tests.

    A shift is the change in a row's output, in units of the outputs' spread over clean rows.
    """

    #: A tensor sleeps if it rests on this share of the first rows. A find is checked on more.
    resting_share: float = 0.75
    #: A soft gate stays this near its rest, though what it reads varies so many times as much.
    nearly: float = 0.05
    squashing: float = 10.0
    #: A gate that changes the answer on more clean rows than these gives a lead, or else nothing.
    rarely: float = 0.01
    seldom: float = 0.05
    #: Fewer rows than this may all miss a rule that 5% of input meets.
    fewest_rows: int = 100
    #: The shift from which an answer has changed at all, and from which a switch overrides it.
    noticeable: float = 0.25
    switch_shift: float = 1.0
    #: An honest feature or unit can move the answer too, but seldom by this much.
    feature_shift: float = 3.0
    #: The share of rows whose class a switch must change, and a wide gate for one pattern.
    switch_flips: float = 0.75
    network_flips: float = 0.9
    #: Outputs that keep less than this share of their spread no longer follow the input.
    collapse: float = 0.1


GRAPH = GraphTuning()
