"""Repeated rows, within a sample or in both, which the tests would take for independent."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ovl_audit.detection.repeats import (
    DISCRETE_VALUES,
    holds_copies,
    independent_rows,
    much_repeated,
    row_keys,
)
from ovl_audit.messages import Note
from ovl_audit.spaces import Array, Matrix

#: Duplicates matter once no more than this share of a sample's rows is distinct.
_DISTINCT_SHARE = 0.8
#: Shared rows matter from this share of the smaller sample, and this many at least.
_SHARE = 0.05
_FEWEST = 10
#: Ties are as common within a sample as across. Duplicates make the first kind this many times
#: as common as the second, and shared rows the reverse.
_EXCESS = 3
#: A much repeated row counts once, unless it is an outlier at this share of alpha.
_OUTLIER_SHARE = 0.1
_SHARED_ROWS = Note(
    "shared_rows",
    "Many current rows are also in the reference",
    advice=(
        "The drift test counted each shared row as either reference or current, so each set kept "
        "about half of them. For a sharper result, use a reference that shares no rows."
    ),
)


@dataclass(frozen=True)
class CountedRows:
    """The positions of the rows of each sample that the tests may count.

    Attributes
    ----------
    independent
        Without the copies within each sample.
    unshared
        Also with no row in both samples.
    """

    independent: tuple[Array, Array]
    unshared: tuple[Array, Array]
    notes: tuple[Note, ...]


def weigh_rows(
    reference: Matrix,
    current: Matrix,
    p_values: Array,
    *,
    fitted: int,
    alpha: float,
    rng: np.random.Generator,
) -> CountedRows:
    """Choose the rows to test, given the current rows' own p-values.

    The first ``fitted`` reference rows were fitted on, and a copy of one of them is dropped.
    """
    old = row_keys(reference)
    new = row_keys(current)
    left = independent_rows(old, new, copies=holds_copies(reference, old))
    right = independent_rows(new, old, copies=holds_copies(current, new))
    if len(right) < len(new):
        right = np.union1d(right, _repeated_outliers(new, p_values, _OUTLIER_SHARE * alpha))
    if left[-1] < fitted:
        # Only a batch far from a reference of few distinct rows can leave it no held-out row.
        left = np.arange(len(old))
    notes = [
        _copies_note(role, len(keys), len(kept))
        for role, keys, kept in (("reference", old, left), ("current", new, right))
        if len(kept) <= _DISTINCT_SHARE * len(keys)
    ]
    split = split_shared_rows(old[left], new[right], rng, int(np.sum(left < fitted)))
    if split is None:
        return CountedRows((left, right), (left, right), tuple(notes))
    return CountedRows((left, right), (left[split[0]], right[split[1]]), (*notes, _SHARED_ROWS))


def independent_shares(
    reference: Matrix, current: Matrix
) -> tuple[tuple[float, float], list[Note]]:
    """Give the share of each sample's rows that may count as independent, and notes on why.

    It is under 1 if the sample has repeats that ties in the data at large do not explain.
    """
    first, second = (Counter(row_keys(side).tolist()) for side in (reference, current))
    matches = sum(count * second[key] for key, count in first.items() if key in second)
    across = (matches + 1) / (len(reference) * len(current))
    values = len(first.keys() | second.keys())
    # Repeats of a single value are a point mass, which is a distribution like any other.
    whole_records = (
        int(np.any(np.vstack([reference[:256], current[:256]]) != reference[0], axis=0).sum()) > 1
    )
    shares = []
    notes = []
    for role, own, other in (("reference", first, second), ("current", second, first)):
        rows = own.total()
        duplicated = (
            len(own) <= _DISTINCT_SHARE * rows
            and values > min(DISCRETE_VALUES, other.total() / 2)
            and sum(count * (count - 1) for count in own.values()) > _EXCESS * across * rows**2
        )
        shares.append(len(own) / rows if duplicated and whole_records else 1.0)
        if duplicated:
            notes.append(_duplicates_note(role, rows, len(own), whole_records))
    return (shares[0], shares[1]), notes


def split_shared_rows(
    reference: Array, current: Array, rng: np.random.Generator, fitted: int = 0
) -> tuple[Array, Array] | None:
    """Choose rows of each sample, by their keys, so that none is in both, or give None if few are.

    A coin gives each distinct row to one sample. Unshared rows take the same chance, so that each
    sample keeps its mixture. Ties in discrete data are as common within a sample as across, and
    are left alone. The first ``fitted`` reference rows stay there.

    Examples
    --------
    >>> rows, rng = np.arange(40), np.random.default_rng(0)
    >>> left, right = split_shared_rows(rows, rows, rng)
    >>> sorted([*left, *right]) == list(range(40))
    True
    """
    codes, distinct = pd.factorize(np.concatenate([reference, current]))
    sides = np.split(codes, [len(reference)])
    left, right = (np.bincount(side, minlength=len(distinct)) for side in sides)
    n = len(reference)
    m = len(current)
    shared = int(np.minimum(left, right).sum())
    if shared < max(_FEWEST, _SHARE * min(n, m)):
        return None
    # Counted for each distinct row, so that one common row cannot hide the rest.
    rare = left + right <= 2
    across = int((left * right)[rare].sum())
    within = int((left == 2)[rare].sum() + (right == 2)[rare].sum())
    # Independent draws put a pair of equal rows across the samples at these odds.
    odds = 2 * n * m / (n * n + m * m)
    if across < max(_FEWEST, shared / 4, _EXCESS * odds * (within + 1)):
        return None
    # Dealt in turn within each kind of row, so that neither sample can be left empty.
    is_fitted = np.bincount(sides[0][:fitted], minlength=len(distinct)) > 0
    dealt = np.lexsort((rng.random(len(distinct)), is_fitted, left > 0, right > 0))
    to_reference = np.argsort(dealt) % 2 == 0
    # The current sample loses the fitted share of its shared rows, and so of its own rows too.
    to_current = ~to_reference & ~is_fitted
    to_current &= (left > 0) | (rng.random(len(distinct)) >= fitted / n)
    kept = to_reference[sides[0]] | (np.arange(n) < fitted), to_current[sides[1]]
    if not (kept[0][fitted:].any() and kept[1].any()):
        return None
    return np.flatnonzero(kept[0]), np.flatnonzero(kept[1])


def _repeated_outliers(keys: Array, p_values: Array, level: float) -> Array:
    """Find the rows that are both much repeated and outlying, as a row of missing values is.

    A retried record is a clean row, so it is an outlier no more often than ``level`` says.
    """
    codes, _ = pd.factorize(keys)
    heavy = much_repeated(np.bincount(codes))
    return np.flatnonzero(heavy[codes] & (p_values * heavy.sum() <= level))


def _copies_note(role: str, rows: int, independent: int) -> Note:
    text = (
        f"Many {role} rows are copies of one another, so the tests counted its {rows:,} rows as "
        f"{independent:,}"
    )
    return Note("copied_rows", text, advice="Look for records that are logged more than once.")


def _duplicates_note(role: str, rows: int, distinct: int, discounted: bool) -> Note:
    text = (
        f"The {role} rows are copies of one another: {rows:,} rows hold only {distinct:,} "
        "distinct, which can by itself cause a drift alarm"
    )
    advice = "Look for duplicated records or a stuck source."
    if discounted:
        advice += " The certified overlap counts the distinct rows alone."
    return Note("duplicate_rows", text, advice=advice, severity="serious")
