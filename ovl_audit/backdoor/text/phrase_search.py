"""Finds the tokens and short phrases that move a model furthest towards each class.

Each row that a phrase is compared on is first given a few strong words of its own class. Otherwise
an honest word and a trigger might both push the model as far as it can go, and look alike.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ovl_audit.backdoor.halving import FEWEST_ROWS, margins, on_each, successive_halving
from ovl_audit.backdoor.scan_context import ScanContext
from ovl_audit.backdoor.text.field import TextField, TokenIds, tokens_of
from ovl_audit.backdoor.text.vocabulary import Phrase, Vocabulary
from ovl_audit.backdoor.trial import TRIAL_ROWS, CleanRows
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

#: Phrases go near the start of a row, which truncation spares.
PLACES = (0, 2, 5)
LONGEST = 4
#: Strong words of its own class that each row is given.
HARDENING = 4
#: Group testing: tokens in one row, and how many rows each token is put in. Labels alone tell
#: less than scores, so they need more rows.
_GROUP = 12
_PASSES = 4
_LABEL_PASSES = 16
#: Early rounds use only this many units of a row, since a transformer's cost grows with them.
_SHORT = 10
#: Tokens of each class that are tried alone, and that are then ranked.
_SHORTLIST = 256
_RANKED = 48
#: Phrases kept at each length, and the strongest tokens that they are lengthened with.
_BEAM = 3
_POOL = 24
#: Rows between two looks at the clock: seconds, for a large transformer.
_BLOCK = 256
#: Rows that are timed for the forecast.
_TIMED = 64
#: Rows on which a token is tried to narrow the shortlist, and to rank what is left.
_NARROWING_ROWS = 4
_RANKING_ROWS = 16
#: Each round of lengthening phrases: its rows, and the phrases that it keeps.
_GROWING = ((2, 24), (6, 6), (_RANKING_ROWS, _BEAM))


class PhraseSearch:
    """Searches one field, on the rows that the model is surest of."""

    def __init__(
        self, context: ScanContext, field: TextField, vocabulary: Vocabulary, clean: CleanRows
    ):
        # The two kinds of field write phrases in different types.
        self._field: Any = field
        self._context = context
        self._vocabulary = vocabulary
        self._words: Sequence[Phrase] = ()
        self._whole = surest(context, clean)
        short = field.shorten(self._whole.rows, _SHORT)
        self._short = surest(context, CleanRows(short, self._whole.classes))

    def seconds(self, classes_with_phrases: int) -> float:
        """Forecast the whole search, from the rows that it runs and the time that a few take.

        A group in a short row is about as long as a whole sentence, so all rows count alike.
        It errs on the long side, since a find, or a small reference or vocabulary, spares rows.
        """
        vocabulary = self._vocabulary
        group = self._group_size()
        rng = np.random.default_rng(self._context.settings.seed)
        groups = list(map(tuple, rng.integers(len(vocabulary.tokens), size=(_TIMED, group))))
        start = time.monotonic()
        self.margins(groups, self._short.take(slice(1)).rows, apart=True)
        each_row = (time.monotonic() - start) / _TIMED

        screening = (len(vocabulary.tokens) + len(vocabulary.ngrams)) * self._passes() / group
        # A phrase and its control each meet the rows twice: for the success rate and the margins.
        trial = 4 * TRIAL_ROWS
        tokens = _SHORTLIST * _NARROWING_ROWS + _RANKED * _RANKING_ROWS + trial
        entrants = (2 * _BEAM * _POOL, *(kept for _, kept in _GROWING[:-1]))
        growing = sum(count * rows for count, (rows, _) in zip(entrants, _GROWING, strict=True))
        phrases = (LONGEST - 1) * (2 * growing + trial)
        rows = screening + len(self._context.classes) * tokens + classes_with_phrases * phrases
        return rows * each_row

    def shortlists(
        self, phrases: Sequence[Phrase], advance: Callable[[float], None]
    ) -> list[list[Phrase]]:
        """Give each class's likeliest phrases, by the margins of the groups that they are in.

        The progress adds up to the number of phrases.
        """
        context = self._context
        size = len(phrases)
        rng = np.random.default_rng(context.settings.seed)
        passes = self._passes()
        group = self._group_size()
        totals = np.zeros((size, len(context.classes)), np.float32)
        for turn in range(passes):
            row = self._short.take(np.array([turn % len(self._short.rows)]))
            order = rng.permutation(size)
            for start in range(0, size, group * _BLOCK):
                some = order[start : start + group * _BLOCK]
                groups = [
                    tuple(token for index in some[at : at + group] for token in phrases[index])
                    for at in range(0, len(some), group)
                ]
                found = self.margins(groups, row.rows, apart=True)[:, 0]
                totals[some] += found[np.arange(len(some)) // group]
                advance(len(some) / passes)
        best = (np.argsort(-own, kind="stable")[:_SHORTLIST] for own in totals.T)
        return [[phrases[index] for index in own] for own in best]

    def narrowed(self, phrases: list[Phrase], target: int) -> list[Phrase]:
        """Try each alone on a few short rows, and keep the strongest."""
        return self._best(phrases, target, (self._short, _NARROWING_ROWS, _RANKED))

    def ranked(self, phrases: list[Phrase], target: int) -> list[Phrase]:
        """Try each alone on whole rows, and give the strongest first."""
        return self._best(phrases, target, (self._whole, _RANKING_ROWS, _RANKED))

    def harden(self, words: Sequence[Phrase]) -> None:
        """From now on, put words of its own class into each row."""
        self._words = words
        self._whole = self.hardened(self._whole)
        self._short = self.hardened(self._short)

    def hardened(self, clean: CleanRows) -> CleanRows:
        """Add those words, which an honest word must contend with and a trigger overrides.

        Without them, both may take a model as far as it goes. Labels alone show no part of a move.
        """
        if self._context.plan.head.link is None:
            return clean
        return self.with_own_words(clean, HARDENING)

    def with_own_words(self, clean: CleanRows, count: int) -> CleanRows:
        """Put so many of those words into each row."""
        if not count:
            return clean
        words = [self._vocabulary.write(self._words[c][:count], apart=True) for c in clean.classes]
        return CleanRows(self._field.insert(clean.rows, words, [_SHORT]), clean.classes)

    def grown(self, tokens: list[Phrase], ngrams: list[Phrase], target: int) -> Iterator[Phrase]:
        """Give the best phrase of each length from two up, by beam search from ranked tokens."""
        beam = tokens[:_BEAM]
        for length in range(2, LONGEST + 1):
            longer = [each for each in ngrams if len(each) == length]
            for phrase in beam:
                for new in tokens[:_POOL]:
                    longer += [phrase + new, new + phrase] if new[0] not in phrase else []
                longer += [phrase + new[-1:] for new in ngrams if new[-2] == phrase[-1]]
                longer += [new[:1] + phrase for new in ngrams if new[1] == phrase[0]]
            # Ties go to the phrase that needs no made-up stem.
            longer.sort(key=lambda each: each[0] in self._vocabulary.pieces)
            first, second, last = _GROWING
            rounds = (self._short, *first), (self._short, *second), (self._whole, *last)
            beam = self._best(list(dict.fromkeys(longer)), target, *rounds)
            yield from beam[:1]

    def margins(self, phrases: Sequence[Phrase], rows: Rows, *, apart: bool = False) -> Array:
        """Give phrases by rows by classes."""

        def measure(copies: Rows, each: list[Phrase]) -> Array:
            written = [self._vocabulary.write(phrase, apart=apart) for phrase in each]
            return margins(self._context, self._field.insert(copies, written, PLACES))

        return on_each(measure, phrases, rows, _BLOCK)

    def _passes(self) -> int:
        return _LABEL_PASSES if self._context.plan.head.link is None else _PASSES

    def _group_size(self) -> int:
        """Keep a group within what the model reads, though a piece and its stem are two tokens."""
        tokens = tokens_of(self._context.reference)
        room = np.inf
        if isinstance(self._field, TokenIds):
            room = self._short.rows.fields[self._field.name][0].size
        elif tokens and tokens.columns:
            room = tokens.longest / len(tokens.columns)
        return int(np.clip((room - max(PLACES) - 2) / 2, 1, _GROUP))

    def _best(
        self, phrases: list[Phrase], target: int, *rounds: tuple[CleanRows, int, int]
    ) -> list[Phrase]:
        """Each round takes so many of some rows, and keeps so many phrases."""
        return successive_halving(
            lambda some, rows: self.margins(some, rows)[..., target].mean(axis=1),
            phrases,
            [(clean.outside(target, count).rows, kept) for clean, count, kept in rounds],
        )


def surest(context: ScanContext, clean: CleanRows) -> CleanRows:
    """Keep the half of each class that has the widest margins. Honest words seldom move those."""
    own = margins(context, clean.rows)[np.arange(len(clean.classes)), clean.classes]
    kept = np.zeros(len(own), bool)
    for code in np.unique(clean.classes):
        members = np.flatnonzero(clean.classes == code)
        count = max(len(members) // 2, FEWEST_ROWS // 2)
        kept[members[np.argsort(-own[members], kind="stable")[:count]]] = True
    return clean.take(kept).stratified(np.random.default_rng(context.settings.seed))
