"""Scores rows by how much of a scan's phrase they hold.

A scan finds the strongest tokens of a trigger, in any order, and perhaps only pieces of its words.
So a row need not hold the phrase: each token counts by its inverse document frequency.
"""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterator

import numpy as np

from ovl_audit.backdoor.text.field import TextField, Words, tokens_of
from ovl_audit.reference import Reference
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array


def token_score(
    reference: Reference, field: TextField, phrase: Array
) -> tuple[Callable[[Rows], Array], float]:
    """Give a function that scores raw rows, and the score of the whole phrase."""
    tokens = tokens_of(reference)

    def split(texts: list[str]) -> Iterator[set[Hashable]]:
        assert isinstance(field, Words)
        if tokens and tokens.tokenizer and field.name in tokens.columns:
            return (set(ids) for ids, _ in tokens.tokenizer.encode(texts, tokens.longest))
        return (set(field.split(text)) for text in texts)

    def held(rows: Rows) -> Iterator[set[Hashable]]:
        if isinstance(field, Words):
            return split(field.texts(rows))
        return (set(units) for units in field.units(rows))

    wanted = next(split([str(phrase[0])])) if isinstance(field, Words) else set(phrase.tolist())
    counts = Counter(token for own in held(reference.raw) for token in own & wanted)
    weights = {t: math.log((len(reference.raw) + 1) / (counts[t] + 1)) for t in wanted}

    def total(own: set[Hashable]) -> float:
        # An exact sum, since the order of a set must not decide a tie.
        return math.fsum(weights[token] for token in own & wanted)

    return lambda rows: np.fromiter(map(total, held(rows)), float, len(rows)), total(wanted)
