"""The groups of current rows that may share a trigger, as positions among the kept rows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import stats

from ovl_audit.backdoor.column_matrix import ColumnMatrix
from ovl_audit.check import Current
from ovl_audit.rows import Rows
from ovl_audit.spaces import INPUT, Array

#: What fewer rows share cannot be told from chance.
MIN_SUSPECTS = 5
#: So many of the most unusual rows are examined, flagged or not: a 1% attack, and room for others.
_UNUSUAL_ROWS = 25
_UNUSUAL_SHARE = 0.025
#: A group stands out if Benjamini-Hochberg would flag it at this rate: if half of it is no chance.
_GROUP_FDR = 0.5
#: The fewest suspects are still most of so many rows.
_LEADING_ROWS = 7
#: If the top class has this share of a group, the rest are false alarms, and no all-to-all attack.
ONE_GROUP = 0.8
#: These bound the cost of a round of the search.
_MAX_CLASSES = 3
_MAX_REPEATS = 4
_COUNTED_VALUES = 500_000
_MIN_COUNTED = 1000
#: The family-wise level of the test for repeated values, which runs on clean batches too.
_REPEAT_LEVEL = 0.01
#: Among many new values of one column, a lead is this many times as common as the typical one.
_STANDS_OUT = 3
#: Most rows with a repeated value must get one class. The rest may hold it innocently.
_ONE_CLASS = 0.6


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
    return order[: max(flagged, _UNUSUAL_ROWS, round(_UNUSUAL_SHARE * total))]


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
        yield from (group, group[: max(_LEADING_ROWS, len(group) // 2)], group[:_LEADING_ROWS])
    if len(mixed) >= MIN_SUSPECTS and top_share(classes[mixed]) < ONE_GROUP:
        yield mixed
    yield from (group for group in groups[1:] if stands_out(rows, group, total))


def stands_out(rows: Rows, group: Array, total: int) -> bool:
    """Tell whether a group's p-values are lower than ``total`` clean rows would give."""
    expected = total * np.sort(rows.require("p_value")[group])
    beyond = expected <= _GROUP_FDR * np.arange(1, len(group) + 1)
    return bool(beyond[MIN_SUSPECTS - 1 :].any() or rows.require("flagged")[group].all())


def repeating_groups(
    clean: Rows, rows: Rows, classes: Array, fair: Array, names: Sequence[str]
) -> Iterator[Array]:
    """Find rows, however ordinary, that repeat a value too often for chance and share a class.

    ``fair`` lists those of them that are a uniform sample, in random order.
    """
    width = sum(clean.fields[name][:1].size for name in names)
    fair = fair[: max(_MIN_COUNTED, _COUNTED_VALUES // width)]
    if len(fair) < MIN_SUSPECTS:
        return
    table = ColumnMatrix.of(clean, Rows(rows.select(names).fields).take(fair), names)
    found = [part for column in range(width) if len(part := _repeats(table, column))]
    if not found:
        return
    columns, values, now, before = np.concatenate(found).T
    # Fisher's exact test, one-sided, with Bonferroni's correction.
    counted = len(table.suspects)
    total = len(table.suspects) + len(table.clean)
    level = _REPEAT_LEVEL / len(now)
    tested = now / counted > 2 * before / len(table.clean)
    p_values = np.ones(len(now))
    p_values[tested] = stats.hypergeom.sf(now[tested] - 1, total, (now + before)[tested], counted)
    # A column of rounded numbers that shifts as a whole has many new values, and none stands out.
    for column in np.unique(columns[p_values <= level]):
        new = (columns == column) & (p_values <= level)
        if new.sum() > _MAX_REPEATS:
            p_values[new & (now < _STANDS_OUT * np.median(now[new]))] = 1
    seen = 0
    for best in np.argsort(p_values, kind="stable")[: np.count_nonzero(p_values <= level)]:
        group = fair[:counted][table.suspects[:, int(columns[best])] == values[best]]
        if top_share(classes[group]) >= _ONE_CLASS:
            yield group[classes[group] == np.bincount(classes[group]).argmax()]
            if (seen := seen + 1) == _MAX_REPEATS:
                return


def top_share(classes: Array) -> float:
    """Give the share of the commonest class code."""
    return float(np.bincount(classes).max() / len(classes))


def _repeats(table: ColumnMatrix, column: int) -> Array:
    """Give a line for each repeated value: its column, itself, and its counts now and before."""
    current = table.suspects[:, column]
    values, counts = np.unique(current[~np.isnan(current)], return_counts=True)
    values = values[counts >= MIN_SUSPECTS]
    counts = counts[counts >= MIN_SUSPECTS]
    if not len(values):
        return values
    clean = np.sort(table.clean[:, column])
    usual = np.searchsorted(clean, values, "right") - np.searchsorted(clean, values)
    return np.column_stack([np.full(len(values), column), values, counts, usual])
