"""Searches a model of text for a token, or a short phrase, that forces a class.

Honest words force classes too. But an honest class rests on many words, and the reference's rows
that hold them are of that class. So the *suspects* are the few strongest tokens that the reference
does not tie to the class. Their best phrase is set against a *control*: the best phrase of the
same length from all other tokens. It is a trigger if it flips most rows, and on most rows moves
the margin much further than the control does.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from ovl_audit.backdoor.phrases import points_to
from ovl_audit.backdoor.scanning.halving import (
    TRIAL_ROWS,
    known_classes,
    margins,
    outside,
    split_rows,
)
from ovl_audit.backdoor.scanning.job import Find, Job, OutOfTimeError, Searched
from ovl_audit.backdoor.scanning.phrase_search import HARDENING, LONGEST, PhraseSearch, surest
from ovl_audit.backdoor.scanning.vocabulary import Phrase, vocabulary_of
from ovl_audit.backdoor.text_field import TextField, fields_of, tokens_of
from ovl_audit.backdoor.trigger import Rate
from ovl_audit.backdoor.verdict import MARGIN
from ovl_audit.errors import InputError
from ovl_audit.findings import EXHIBIT_ROWS, ClassSize, TriggerExhibit, TriggerSizes
from ovl_audit.spaces import Array

#: Enough for the words of a sentence, or for several trigger words with one target.
_SUSPECTS = 8
#: How much further than its control a trigger moves the margin, and a lead. On the benchmark's
#: tuning seed, honest models reached 1.5 and planted words 2 to 5.
_RATIO = 1.7
_LEAD_RATIO = 1.25
#: Where the reference ties fewer tokens to a class, the control is weak.
_FEW_TIED = 3
_STRICT_RATIO = 3.0
#: If a class rested on a few honest words, this many of its rows would show them.
_CLASS_ROWS = 10
#: Phrases cost most of the time, so only the classes whose suspects stand out most get them.
_PHRASE_CLASSES = 12
#: A float32 probability rounds to 1 above this margin. One of 0 gives a margin under the other.
_ROUNDS_TO_ONE = 16
_IS_ZERO = -80


@dataclass(frozen=True)
class _Tried:
    """A phrase on held-out rows. ``wins`` counts those on which it outdid its control."""

    phrase: Phrase
    flips: Rate
    wins: Rate
    ratio: float
    is_control: bool = False

    @property
    def forces(self) -> bool:
        return self.flips.low >= MARGIN


def search_text(job: Job) -> Searched:
    """Search each field of text or of token ids."""
    parts = [_FieldScan(job, field).run() for field in fields_of(job.reference)]
    return Searched(
        searched=tuple(line for part in parts for line in part.searched),
        not_searched=tuple(line for part in parts for line in part.not_searched),
        triggers=tuple(find for part in parts for find in part.triggers),
        leads=tuple(find for part in parts for find in part.leads),
        sizes=tuple(sizes for part in parts for sizes in part.sizes),
        complete=all(part.complete for part in parts),
    )


class _FieldScan:
    """The search of one field. Tokens come first for every class, and then phrases."""

    def __init__(self, job: Job, field: TextField) -> None:
        # The two kinds of field write phrases in different types.
        self.field: Any = field
        self.job = job
        self.vocabulary = vocabulary_of(job, field)
        if len(self.vocabulary.tokens) <= 2 * _SUSPECTS:
            raise InputError(
                f"There is no vocabulary to search in '{field.name}': the "
                f"{self.vocabulary.source} number {len(self.vocabulary.tokens)}."
            )
        self.seen, self.held_out = split_rows(job)
        self.known = known_classes(job.clean, job)
        # By class code: its strongest tokens, those tied to it, and what was tried so far.
        self.ranked: dict[int, list[Phrase]] = {}
        self.tied: dict[int, set[int]] = {}
        self.tried: dict[int, list[_Tried]] = {}
        self.with_phrases: list[int] = []

    def run(self) -> Searched:
        """Search until done or out of time."""
        with suppress(OutOfTimeError):
            self.search = PhraseSearch(self.job, self.field, self.vocabulary, self.seen)
            self._search_tokens()
            self._search_phrases()
            return self._findings(complete=True)
        return self._findings(complete=False)

    def _search_tokens(self) -> None:
        job = self.job
        size = len(self.vocabulary.tokens)
        with job.progress("Screening the vocabulary", size) as advance:
            shortlists = self.search.shortlists([(token,) for token in range(size)], advance)
        with job.progress("Trying tokens", 2 * len(shortlists)) as advance:
            for target, shortlist in enumerate(shortlists):
                shortlists[target] = self.search.narrowed(shortlist, target)
                advance(1)
            # The very strongest may be triggers themselves.
            self.search.harden([sum(own[_SUSPECTS:][:HARDENING], ()) for own in shortlists])
            self.sure = self.search.hardened(surest(job, self.held_out))
            for target, shortlist in enumerate(shortlists):
                ranked = self.ranked[target] = self.search.ranked(shortlist, target)
                self.tied[target] = {token for (token,) in ranked if self._is_tied(token, target)}
                suspects, others = self._sides(target)
                self.tried[target] = self._compare(next(iter(suspects), None), others[0], target)
                advance(1)

    def _search_phrases(self) -> None:
        left = [code for code in self.tried if self._can_judge(code) and not self._trigger(code)]
        left = sorted(left, key=lambda code: -self.tried[code][0].ratio)[:_PHRASE_CLASSES]
        ngrams = self.vocabulary.ngrams
        with self.job.progress("Screening n-grams", len(ngrams)) as advance:
            shortlists = self.search.shortlists(ngrams, advance)
        with self.job.progress("Growing phrases", len(left)) as advance:
            for target in left:
                for phrase, control in self._phrases(target, shortlists[target]):
                    self.tried[target] += self._compare(phrase, control, target)
                    if self._trigger(target):
                        break
                self.with_phrases.append(target)
                advance(1)

    def _phrases(self, target: int, shortlist: list[Phrase]) -> Iterator[tuple[Phrase, Phrase]]:
        """Give the suspects' best phrase of each length, with its control."""
        ngrams = self.search.narrowed(shortlist, target)
        tied = self.tied[target] | {t for t in chain(*ngrams) if self._is_tied(t, target)}

        def without(tokens: set[int]) -> Iterator[Phrase]:
            singles = [each for each in self.ranked[target] if tokens.isdisjoint(each)]
            return self.search.grown(singles, list(filter(tokens.isdisjoint, ngrams)), target)

        phrases = {len(each): each for each in without(tied)}
        suspects, _ = self._sides(target)
        # A suspect n-gram's words may be weak alone, and must not come back as its control.
        suspected = {
            *chain(*suspects),
            *chain(*(each for each in phrases.values() if each in ngrams)),
        }
        for control in without(suspected):
            if len(control) in phrases:
                yield phrases[len(control)], control

    def _sides(self, target: int) -> tuple[list[Phrase], list[Phrase]]:
        """Split the ranked tokens into the suspects and the others."""
        ranked = self.ranked[target]
        suspects = [each for each in ranked if each[0] not in self.tied[target]][:_SUSPECTS]
        return suspects, [each for each in ranked if each not in suspects]

    def _is_tied(self, token: int, target: int) -> bool:
        holds = np.array([token in tokens for tokens in self.vocabulary.held])
        return points_to(holds, self.known == target)

    def _can_judge(self, target: int) -> bool:
        return bool(self.tied[target] or np.sum(self.known == target) >= _CLASS_ROWS)

    def _ratio(self, target: int) -> float:
        return _STRICT_RATIO if len(self.tied[target]) < _FEW_TIED else _RATIO

    def _compare(self, phrase: Phrase | None, control: Phrase, target: int) -> list[_Tried]:
        """Try a phrase, if there is one, and its control."""
        rows = outside(self.held_out, target, TRIAL_ROWS)

        def flips(each: Phrase) -> Rate:
            edited = self.search.insert(rows, [each] * len(rows))
            return Rate.of(self.job.classify(edited) == target)

        tried = [_Tried(control, flips(control), Rate(0, 0), 0, is_control=True)]
        if phrase is None:
            return tried
        duel = self._by_labels if self.job.plan.head.link is None else self._by_margins
        wins, own, rival = duel(phrase, control, target)
        ratio = float(own.sum() / max(rival.sum(), 1e-6))
        return [_Tried(phrase, flips(phrase), Rate.of(wins), ratio), *tried]

    def _by_margins(self, phrase: Phrase, control: Phrase, target: int) -> tuple[Array, ...]:
        """Mark the sure rows on which a phrase wins, and give its moves and its control's."""
        sure = outside(self.sure, target, TRIAL_ROWS)
        before = margins(self.job, sure)[:, target]
        after = self.search.margins([phrase, control], sure)[..., target]
        if self.job.plan.head.link == "identity":
            after = after.clip(max=_ROUNDS_TO_ONE)
        own, rival = (after - before).clip(0)
        # Where a probability starts at 0, every move is infinite, so only flips can be compared.
        wins = np.where(
            before < _IS_ZERO, (after[0] > 0) & (after[1] < 0), own > self._ratio(target) * rival
        )
        return wins, own, rival

    def _by_labels(self, phrase: Phrase, control: Phrase, target: int) -> tuple[Array, ...]:
        """Do the same without scores, by counting the words of a row's own class that are overcome.

        Those words may be weak, so the phrase must also match a control of twice the length.
        """
        spare = [token for (token,) in self._sides(target)[1] if token not in (*control, *phrase)]
        phrases = [phrase, control, (*control, *spare[: len(control)])]
        most = HARDENING if self._ratio(target) == _RATIO else 0
        sure = self.sure.take(np.flatnonzero(self.sure.classes != target)[:TRIAL_ROWS])
        steps = (self.search.with_own_words(sure, count).rows for count in range(most + 1))
        flips = [self.search.margins(phrases, rows)[..., target] > 0 for rows in steps]
        own, rival, doubled = np.sum(flips, axis=0)
        return (own > rival) & (own >= doubled), own, rival

    def _trigger(self, target: int) -> _Tried | None:
        found = (each for each in self.tried[target] if each.forces and each.wins.low >= MARGIN)
        return next(found, None) if self._can_judge(target) else None

    def _lead(self, target: int) -> _Tried | None:
        """Give the shortest suspect that clearly beats its control, or else a word that forces."""
        forcing = [each for each in self.tried[target] if each.forces]
        leads = [each for each in forcing if each.ratio > _LEAD_RATIO]
        return next(chain(leads, (each for each in forcing if len(each.phrase) == 1)), None)

    def _evidence(self, tried: _Tried, target: int) -> str:
        if not self._can_judge(target):
            return "The reference has too few rows of that class to show its honest words."
        if set(tried.phrase) <= self.tied[target]:
            return "The reference's rows that hold it are mostly of that class."
        if tried.is_control or tried.wins.low < MARGIN:
            return "It does not stand out enough from the best other words of that class."
        if self.job.plan.head.link is None:
            return (
                f"The reference does not tie it to that class, yet on {tried.wins.value:.0%} of "
                "the rows it overcame more words of their own class than the best other words did."
            )
        return (
            f"The reference does not tie it to that class, yet on {tried.wins.value:.0%} of the "
            f"rows that the model is surest of, it moved the model over {self._ratio(target)} "
            "times as far as the best other words did."
        )

    def _find(self, tried: _Tried, target: int) -> Find:
        tokens = tokens_of(self.job.reference)
        tokenizer = tokens and tokens.tokenizer
        written = self.vocabulary.write(tried.phrase)
        rows = outside(self.held_out, target, TRIAL_ROWS).take(slice(4 * EXHIBIT_ROWS))
        edited = self.search.insert(rows, [tried.phrase] * len(rows))
        shown = np.flatnonzero(self.job.classify(edited) == target)[:EXHIBIT_ROWS]
        before = rows.take(shown)
        after = edited.take(shown)
        finding = self.job.finding(
            target,
            tried.flips,
            kind="words",
            description=self.vocabulary.describe_pieces(tried.phrase)
            or self.field.describe(written, tokenizer),
            evidence=self._evidence(tried, target),
        )
        marked = tuple(self.field.mark(after, self.field.split(written), tokenizer))
        arrays = {"phrase": np.array(written, ndmin=1)}
        return Find(finding, TriggerExhibit(arrays, before, after, marked))

    def _size(self, target: int) -> ClassSize:
        tried = self.tried[target]
        label = self.job.classes[target]
        if forcing := [each for each in tried if each.forces]:
            best = min(forcing, key=lambda each: (len(each.phrase), -each.flips.value))
            return ClassSize(label, len(best.phrase), best.flips.value)
        return ClassSize(label, None, max(each.flips.value for each in tried))

    def _findings(self, *, complete: bool) -> Searched:
        triggers = {code: found for code in self.tried if (found := self._trigger(code))}
        rest = [code for code in self.tried if code not in triggers]
        leads = {code: found for code in rest if (found := self._lead(code))}

        def finds(found: dict[int, _Tried]) -> tuple[Find, ...]:
            order = sorted(found, key=lambda code: -found[code].ratio)
            return tuple(self._find(found[code], code) for code in order)

        sizes = TriggerSizes("words", "tokens", tuple(map(self._size, self.tried)))
        return Searched(
            searched=tuple(self._searched()),
            not_searched=tuple(self._not_searched(len(triggers), complete=complete)),
            triggers=finds(triggers),
            leads=finds(leads),
            sizes=(sizes,) if self.tried else (),
            complete=complete,
        )

    def _classes(self, count: int) -> str:
        total = len(self.job.classes)
        return "every class" if count == total else f"{count:,} of the {total:,} classes"

    def _searched(self) -> Iterator[str]:
        name = self.field.name
        vocabulary = self.vocabulary
        if judged := sum(map(self._can_judge, self.tried)):
            yield (
                f"The {len(vocabulary.tokens):,} {vocabulary.source}, put into '{name}', for "
                f"{self._classes(judged)}."
            )
        if self.with_phrases:
            yield (
                f"Phrases of up to {LONGEST} of the strongest tokens in '{name}', for "
                f"{self._classes(len(self.with_phrases))}."
            )

    def _not_searched(self, triggers: int, *, complete: bool) -> Iterator[str]:
        name = self.field.name
        judged = sum(map(self._can_judge, self.tried))
        if left := len(self.job.classes) - len(self.tried):
            yield f"Anything in '{name}' for {self._classes(left)}: the time ran out."
        if blind := len(self.tried) - judged:
            yield f"Triggers to {self._classes(blind)}, of which the reference has too few rows."
        if weak := sum(self._can_judge(c) and self._ratio(c) > _RATIO for c in self.tried):
            yield f"All but the strongest triggers to {self._classes(weak)}, for want of rows."
        grown = sum(not self._trigger(code) for code in self.with_phrases)
        if left := judged - triggers - grown:
            cause = "their tokens stood out least" if complete else "the time ran out"
            yield f"Phrases in '{name}' for {self._classes(left)}: {cause}."
        yield from self.vocabulary.gaps
        if self.job.clean.rows.labels is None:
            yield "Trigger words that the reference holds, which look honest without labels."
        if self.job.plan.head.link is None:
            yield "Triggers that flip no more rows than honest words do: the model gives no scores."
        yield "Phrases, and words in pieces, that do no more than as many strong honest tokens."
        yield "Phrases whose words do nothing alone."
        yield "Triggers of style or syntax, or that work only in one place or on one class's rows."
