"""Counts n-grams, to find those that are new in the current rows and go with one class."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd
from scipy import sparse, stats

from ovl_audit.spaces import Array

#: A longer trigger is tried by a part of this length.
_LONGEST = 12
#: Units read on each side, which bounds the time that long documents take.
_MAX_UNITS = 1_000_000
#: Documents made from one template share a great many n-grams.
_MAX_PER_LENGTH = 1000


@dataclass(frozen=True)
class NGramTuning:
    """The method was tuned on seed 0 of the benchmark of text."""

    #: Fewer rows are no pattern.
    min_rows: int = 3
    #: A trigger works on most of its carriers, and at least doubles its phrase's usual share.
    min_purity: float = 0.7
    min_rise: int = 2
    #: Any topic's words go with one class, so that evidence counts only down to this p-value.
    surely_pure: float = 0.01
    #: Of the product of two p-values, which only picks what is worth a trial. Nine new rows of one
    #: class pass, beside a reference half the size of the batch.
    max_chance: float = 3e-4
    #: N-grams are parts of one phrase if this share of the rows of each holds the other.
    same_rows: float = 0.7
    #: A word points to a class if this share of its reference rows are of it. The test is lax, so
    #: that two rows of two pass: strong honest words are often rare, and the word must still move
    #: rows.
    telling_share: float = 0.75
    telling_chance: float = 0.3


NGRAMS = NGramTuning()


@dataclass(frozen=True)
class NGram:
    """An n-gram, with the current rows that hold it and where it starts in each."""

    length: int
    rows: Array
    starts: Array
    log_chance: float


def distinct_rows(rows: Iterable[Sequence[Hashable]]) -> dict[int, Sequence[Hashable]]:
    """Give rows by position. A repeated row counts once, since a trigger joins different texts."""
    seen: dict[tuple[Hashable, ...], int] = {}
    total = 0
    for position, units in enumerate(rows):
        seen.setdefault(tuple(units), position)
        if (total := total + len(units)) > _MAX_UNITS:
            break
    return {position: units for units, position in seen.items()}


def enriched_phrases(
    clean: Sequence[Sequence[Hashable]], current: Sequence[Sequence[Hashable]], predicted: Array
) -> Iterator[NGram]:
    """Give the longest form of each phrase, the least likely by chance first.

    `predicted` holds the class codes of the current rows, then of the clean ones.

    Examples
    --------
    >>> clean = [[f"w{row}", "the"] for row in range(100)]
    >>> current = [[f"w{row}", *["so", "be", "it"] * (row < 10), "the"] for row in range(100)]
    >>> predicted = np.arange(200) % 2 * (np.arange(200) >= 10)
    >>> [(each.length, len(each.rows)) for each in enriched_phrases(clean, current, predicted)]
    [(4, 10)]
    """
    found = sorted(_candidates([*current, *clean], len(current), predicted), key=_rank)
    taken = np.zeros(len(found), bool)
    if not found:
        return
    ends = np.cumsum([0, *(len(each.rows) for each in found)])
    held = sparse.csr_array((np.ones(ends[-1]), np.concatenate([f.rows for f in found]), ends))
    sizes = np.diff(ends)
    for index in range(len(found)):
        if not taken[index]:
            shared = (held @ held[[index]].T).toarray().ravel()
            same = ~taken & (shared >= NGRAMS.same_rows * np.maximum(sizes, sizes[index]))
            taken |= same
            # Neighbours that merely often follow it must not cost a phrase its carriers.
            whole = np.flatnonzero(same & (shared >= 0.9 * shared[index]))
            longest = max(np.flatnonzero(same), key=lambda other: found[other].length)
            best = max(whole, key=lambda other: found[other].length)
            yield from (found[other] for other in dict.fromkeys([best, longest]))


def points_to(holds: Array, is_target: Array) -> bool:
    """Tell whether the reference rows that hold a word are mostly of one class."""
    own = is_target[holds]
    if own.sum() < 2 or own.mean() < NGRAMS.telling_share:
        return False
    return bool(stats.binom.sf(own.sum() - 1, len(own), is_target.mean()) <= NGRAMS.telling_chance)


def _rank(phrase: NGram) -> tuple[float, int]:
    return phrase.log_chance, -phrase.length


def _candidates(
    rows: Sequence[Sequence[Hashable]], current: int, predicted: Array
) -> Iterator[NGram]:
    """Lengthen, a unit at a time, only the n-grams that enough current rows hold."""
    lengths = np.array([len(units) for units in rows])
    words, vocabulary = pd.factorize(np.fromiter(chain.from_iterable(rows), object, lengths.sum()))
    owner = np.repeat(np.arange(len(rows)), lengths)
    first = np.cumsum(lengths) - lengths
    starts = np.arange(len(words))
    grams = np.zeros(len(words), np.int64)
    for length in range(1, _LONGEST + 1):
        fits = starts + length <= (first + lengths)[owner[starts]]
        starts = starts[fits]
        grams, kinds = pd.factorize(grams[fits] * len(vocabulary) + words[starts + length - 1])
        # Each n-gram's first occurrence in each row.
        once = ~pd.Index(grams * len(rows) + owner[starts]).duplicated()
        gram = grams[once]
        at = starts[once]
        row = owner[at]
        totals = np.bincount(gram[row < current], minlength=len(kinds))
        is_common = totals >= NGRAMS.min_rows
        if not is_common.any():
            return
        gram, at, row = (values[is_common[gram]] for values in (gram, at, row))
        chances = _log_chances(gram, row, totals, current, predicted)
        best = np.flatnonzero(chances <= np.log(NGRAMS.max_chance))
        best = best[np.argsort(chances[best], kind="stable")[:_MAX_PER_LENGTH]]
        chosen = np.flatnonzero(np.isin(gram, best) & (row < current))
        chosen = chosen[np.argsort(gram[chosen], kind="stable")]
        for index, start in zip(best, np.searchsorted(gram[chosen], best), strict=True):
            own = chosen[start : start + totals[index]]
            yield NGram(length, row[own], at[own] - first[row[own]], float(chances[index]))
        starts = starts[is_common[grams]]
        grams = grams[is_common[grams]]
        # A longer n-gram is common only if the one that starts a unit later is too.
        goes_on = np.flatnonzero(np.diff(starts) == 1)
        starts = starts[goes_on]
        grams = grams[goes_on]


def _log_chances(gram: Array, row: Array, totals: Array, current: int, predicted: Array) -> Array:
    """Join two binomial tests for each n-gram: that it is new, and that it goes with one class.

    It must be new among the rows of that class, so that a class which merely grew proposes nothing.
    Each `gram` is held by its `row`, and `totals` counts each n-gram's current rows.
    """
    count = int(predicted.max()) + 1
    now = row < current
    pairs, hits = np.unique(gram[now] * count + predicted[row[now]], return_counts=True)
    pure = hits >= NGRAMS.min_purity * totals[pairs // count]
    (kinds, top) = np.divmod(pairs[pure], count)
    hits = hits[pure]
    tops = np.full(len(totals), -1)
    tops[kinds] = top
    usual = np.bincount(gram[~now & (predicted[row] == tops[gram])], minlength=len(totals))[kinds]
    size, usual_size = (
        np.bincount(side, minlength=count)[top] for side in np.split(predicted, [current])
    )
    # Carriers swell their class, so they are left out of its size.
    size = np.maximum(size - hits, 1)
    rose = hits * usual_size >= NGRAMS.min_rise * usual * size
    kinds, hits, usual, size, usual_size = (v[rose] for v in (kinds, hits, usual, size, usual_size))
    is_new = stats.binom.sf(hits - 1, hits + usual, size / (size + usual_size))
    is_pure = stats.binom.sf(hits - 1, totals[kinds], size / np.maximum(current - hits, size))
    chances = np.zeros(len(totals))
    chances[kinds] = np.log(
        np.maximum(is_new * is_pure.clip(NGRAMS.surely_pure), np.finfo(float).tiny)
    )
    return chances
