"""The groups of current rows that may share a trigger, as positions among the kept rows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ovl_audit.check import Current
from ovl_audit.rows import Rows
from ovl_audit.spaces import INPUT, Array

#: What fewer rows share cannot be told from chance.
MIN_SUSPECTS = 5
#: Bounds the cost of a round of the search.
_MAX_CLASSES = 3


@dataclass(frozen=True)
class SuspectTuning:
    """Which rows are examined.

    The check was tuned on the zoo's "tune", "report" and "wide" models, and on seeds 0 to 4 of
    the benchmark of tables.
    """

    #: So many of the most unusual rows are examined, flagged or not: a 1% attack, and room for
    #: others.
    unusual_rows: int = 25
    unusual_share: float = 0.025
    #: A group stands out if Benjamini-Hochberg would flag it at this rate: if half of it is no
    #: chance.
    group_fdr: float = 0.5
    #: The fewest suspects are still most of so many rows.
    leading_rows: int = 7
    #: If the top class has this share of a group, the rest are false alarms, and no all-to-all
    #: attack.
    one_group: float = 0.8


SUSPECTS = SuspectTuning()


def kept_rows(current: Current) -> tuple[Rows, Array]:
    """Give each current row whose raw values were kept, and how many rows it stands for."""

    def slim(rows: Rows) -> Rows:
        return replace(rows, features={INPUT: rows.features[INPUT]}, residuals=None)

    lowest = slim(current.lowest)
    sample = slim(current.sample)
    if not sample.fields or len(lowest) == current.rows:
        return lowest, np.ones(len(lowest))
    rest = sample.take(~np.isin(sample.require("positions"), lowest.require("positions")))
    weight = (current.rows - len(lowest)) / max(len(rest), 1)
    return Rows.concat([lowest, rest]), np.repeat([1.0, weight], [len(lowest), len(rest)])


def most_unusual(rows: Rows, left: Array, total: int) -> Array:
    """List the flagged rows that are ``left`` or, if they are few, the lowest scores left."""
    order = np.flatnonzero(left)[np.argsort(rows.require("score")[left], kind="stable")]
    flagged = int(rows.require("flagged")[order].sum())
    return order[: max(flagged, SUSPECTS.unusual_rows, round(SUSPECTS.unusual_share * total))]


def unusual_groups(rows: Rows, classes: Array, left: Array, total: int) -> Iterator[Array]:
    """Group the most unusual of the rows that are ``left`` by predicted class, and take them all.

    Innocent rows gather at the less unusual end of a group, so its head is tried too.
    """
    top = most_unusual(rows, left, total)
    codes, places = np.unique(classes[top], return_inverse=True)
    # Early places weigh most, so that a few very odd rows come before many mildly odd ones.
    weights = np.bincount(places, 1 / np.sqrt(1 + np.arange(len(top))))
    groups = [top[classes[top] == code] for code in codes[np.argsort(-weights, kind="stable")]]
    groups = [group for group in groups if len(group) >= MIN_SUSPECTS][:_MAX_CLASSES]
    mixed = top[: max(rows.require("flagged")[top].sum(), 2 * MIN_SUSPECTS)]
    for group in groups[:1]:
        yield from (
            group,
            group[: max(SUSPECTS.leading_rows, len(group) // 2)],
            group[: SUSPECTS.leading_rows],
        )
    if len(mixed) >= MIN_SUSPECTS and top_share(classes[mixed]) < SUSPECTS.one_group:
        yield mixed
    yield from (group for group in groups[1:] if stands_out(rows, group, total))


def stands_out(rows: Rows, group: Array, total: int) -> bool:
    """Tell whether a group's p-values are lower than ``total`` clean rows would give."""
    expected = total * np.sort(rows.require("p_value")[group])
    beyond = expected <= SUSPECTS.group_fdr * np.arange(1, len(group) + 1)
    return bool(beyond[MIN_SUSPECTS - 1 :].any() or rows.require("flagged")[group].all())


def top_share(classes: Array) -> float:
    """Give the share of the commonest class code."""
    return float(np.bincount(classes).max() / len(classes))
