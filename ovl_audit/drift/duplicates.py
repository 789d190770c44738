"""Repeated rows, within a sample or in both, which the tests would take for independent."""

from collections import Counter

import numpy as np
import pandas as pd

from ovl_audit.messages import Note
from ovl_audit.spaces import Array, Matrix

#: Duplicates matter once no more than this share of a sample's rows is distinct.
_DISTINCT_SHARE = 0.8
#: Data with no more values than this is discrete, and its ties are not duplicates.
_DISCRETE = 50
#: Shared rows matter from this share of the smaller sample, and this many at least.
_SHARE, _FEWEST = 0.05, 10
#: Ties are as common within a sample as across. Duplicates make the first kind this many times
#: as common as the second, and shared rows the reverse.
_EXCESS = 3


def independent_shares(
    reference: Matrix, current: Matrix
) -> tuple[tuple[float, float], list[Note]]:
    """Give the share of each sample's rows that may count as independent, and notes on why.

    It is under 1 if the sample has repeats that ties in the data at large do not explain.
    """
    first, second = (Counter(hash(row.tobytes()) for row in side) for side in (reference, current))
    matches = sum(count * second[key] for key, count in first.items() if key in second)
    across = (matches + 1) / (len(reference) * len(current))
    values = len(first.keys() | second.keys())
    # Repeats of a single value are a point mass, which is a distribution like any other.
    whole_records = (
        int(np.any(np.vstack([reference[:256], current[:256]]) != reference[0], axis=0).sum()) > 1
    )
    shares, notes = [], []
    for role, own, other in (("reference", first, second), ("current", second, first)):
        rows = own.total()
        duplicated = (
            len(own) <= _DISTINCT_SHARE * rows
            and values > min(_DISCRETE, other.total() / 2)
            and sum(count * (count - 1) for count in own.values()) > _EXCESS * across * rows**2
        )
        shares.append(len(own) / rows if duplicated and whole_records else 1.0)
        if duplicated:
            notes.append(_duplicates_note(role, rows, len(own), whole_records))
    return (shares[0], shares[1]), notes


def split_shared_rows(
    reference: Matrix, current: Matrix, rng: np.random.Generator
) -> tuple[Array, Array] | None:
    """Choose rows of each sample so that none is in both, or give None if few are.

    A coin gives each distinct row to one sample. Unshared rows take the same chance, so that each
    sample keeps its mixture. Ties in discrete data are as common within a sample as across, and
    are left alone.

    Examples
    --------
    >>> rows, rng = np.arange(40, dtype=np.float32)[:, None], np.random.default_rng(0)
    >>> left, right = split_shared_rows(rows, rows, rng)
    >>> sorted([*left, *right]) == list(range(40))
    True
    """
    keys = [hash(row.tobytes()) for side in (reference, current) for row in side]
    codes, distinct = pd.factorize(np.array(keys))
    sides = np.split(codes, [len(reference)])
    left, right = (np.bincount(side, minlength=len(distinct)) for side in sides)
    n, m = len(reference), len(current)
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
    dealt = np.lexsort((rng.random(len(distinct)), left > 0, right > 0))
    to_reference = np.argsort(dealt) % 2 == 0
    return np.flatnonzero(to_reference[sides[0]]), np.flatnonzero(~to_reference[sides[1]])


def _duplicates_note(role: str, rows: int, distinct: int, discounted: bool) -> Note:
    text = (
        f"The {role} rows are copies of one another: {rows:,} rows hold only {distinct:,} "
        "distinct, which can by itself cause a drift alarm"
    )
    advice = "Look for duplicated records or a stuck source."
    if discounted:
        advice += " The certified overlap counts the distinct rows alone."
    return Note("duplicate_rows", text, advice=advice, severity="serious")
