"""Finds groups of ordinary rows that repeat one value too often for chance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from ovl_audit.backdoor.suspects import MIN_SUSPECTS, top_share
from ovl_audit.backdoor.tables.matrix import ColumnMatrix
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

#: These bound the cost of a round of the search.
_MAX_REPEATS = 4
_COUNTED_VALUES = 500_000
_MIN_COUNTED = 1000


@dataclass(frozen=True)
class RepeatTuning:
    """Empirical. Seeds 0 to 4 of the benchmark of tables shaped the method."""

    #: The family-wise level of the test for repeated values, which runs on clean batches too.
    repeat_level: float = 0.01
    #: Among many new values of one column, a candidate is this many times as common as the typical
    #: one.
    stands_out: int = 3
    #: Most rows with a repeated value must get one class. The rest may hold it innocently.
    one_class: float = 0.6


REPEATS = RepeatTuning()


def repeating_groups(
    clean: Rows, rows: Rows, classes: Array, sample: Array, names: Sequence[str]
) -> Iterator[Array]:
    """Find rows, however ordinary, that repeat a value too often for chance and share a class.

    ``sample`` lists those of them that are a uniform sample, in random order.
    """
    width = sum(clean.fields[name][:1].size for name in names)
    sample = sample[: max(_MIN_COUNTED, _COUNTED_VALUES // width)]
    if len(sample) < MIN_SUSPECTS:
        return
    table = ColumnMatrix.of(clean, Rows(rows.select(names).fields).take(sample), names)
    found = [part for column in range(width) if len(part := _repeats(table, column))]
    if not found:
        return
    columns, values, now, before = np.concatenate(found).T
    # Fisher's exact test, one-sided, with Bonferroni's correction.
    counted = len(table.suspects)
    total = len(table.suspects) + len(table.clean)
    level = REPEATS.repeat_level / len(now)
    tested = now / counted > 2 * before / len(table.clean)
    p_values = np.ones(len(now))
    p_values[tested] = stats.hypergeom.sf(now[tested] - 1, total, (now + before)[tested], counted)
    # A column of rounded numbers that shifts as a whole has many new values, and none stands out.
    for column in np.unique(columns[p_values <= level]):
        new = (columns == column) & (p_values <= level)
        if new.sum() > _MAX_REPEATS:
            p_values[new & (now < REPEATS.stands_out * np.median(now[new]))] = 1
    seen = 0
    for best in np.argsort(p_values, kind="stable")[: np.count_nonzero(p_values <= level)]:
        group = sample[:counted][table.suspects[:, int(columns[best])] == values[best]]
        if top_share(classes[group]) >= REPEATS.one_class:
            yield group[classes[group] == np.bincount(classes[group]).argmax()]
            if (seen := seen + 1) == _MAX_REPEATS:
                return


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
