"""The tuned values of the scan of trees."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TreeTuning:
    """Set on the "tune" tables of the benchmark that scans trees."""

    #: A node is believed as much as its parent once it holds this share of the reference.
    prior_share: float = 0.01
    #: The leaves that the search aims at, and those of them that it starts from.
    leaves: int = 600
    starts: int = 12
    narrow: float = 0.05


TREES = TreeTuning()
