"""Searches a model of text for a token, or a short phrase, that forces a class.

Honest words force classes too. But an honest class rests on many words, and the reference's rows
that hold them are of that class. So the *suspects* are the few strongest tokens that the reference
does not tie to the class. Their best phrase is set against a *control*: the best phrase of the
same length from all other tokens. It is a trigger if it works on most rows, and on most rows moves
the margin much further than the control does.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from ovl_audit.backdoor.halving import known_classes, margins, split_rows
from ovl_audit.backdoor.scan_context import OutOfTimeError, ScanContext, ScanPart, class_size
from ovl_audit.backdoor.text.field import TextField, phrase_trigger, tokens_of
from ovl_audit.backdoor.text.ngrams import points_to
from ovl_audit.backdoor.text.phrase_search import HARDENING, LONGEST, PLACES, PhraseSearch, surest
from ovl_audit.backdoor.text.vocabulary import Phrase, vocabulary_of
from ovl_audit.backdoor.trial import MARGIN, TRIAL_ROWS, Trial, run_trial
from ovl_audit.backdoor.trigger import Rate
from ovl_audit.errors import InputError
from ovl_audit.findings import ClassSize, TriggerSizes
from ovl_audit.messages import listed
from ovl_audit.spaces import Array

#: Phrases cost most of the time, so only the classes whose suspects stand out most get them.
_PHRASE_CLASSES = 12
#: A float32 probability rounds to 1 above this margin. One of 0 gives a margin under the other.
_ROUNDS_TO_ONE = 16
_IS_ZERO = -80
#: Of a control, which is compared with nothing.
_NO_WINS = Rate(0, 0)


@dataclass(frozen=True)
class TextScanTuning:
    """The method was tuned on seed 0 of the benchmark that scans models of text."""

    #: Enough for the words of a sentence, or for several trigger words with one target.
    suspects: int = 8
    #: How much further than its control a trigger moves the margin, and a candidate. On the
    #: benchmark's tuning seed, honest models reached 1.5 and planted words 2 to 5.
    ratio: float = 1.7
    candidate_ratio: float = 1.25
    #: Where the reference ties fewer tokens to a class, the control is weak.
    few_tied: int = 3
    strict_ratio: float = 3.0
    #: If a class rested on a few honest words, this many of its rows would show them.
    class_rows: int = 10


TEXT_SCAN = TextScanTuning()


class TextScan:
    """The search of one field. Tokens come first for every class, and then phrases."""

    def __init__(self, context: ScanContext, field: TextField) -> None:
        # The two kinds of field write phrases in different types.
        self.field: Any = field
        self.context = context
        self.vocabulary = vocabulary_of(context, field)
        if len(self.vocabulary.tokens) <= 2 * TEXT_SCAN.suspects:
            raise InputError(
                f"There is no vocabulary to search in '{field.name}': the "
                f"{self.vocabulary.source} number {len(self.vocabulary.tokens)}."
            )
        self.seen, self.held_out = split_rows(context)
        self.known = known_classes(context.clean, context)
        # By class code: its strongest tokens, those tied to it, and what was tried so far.
        self.ranked: dict[int, list[Phrase]] = {}
        self.tied: dict[int, set[int]] = {}
        self.tried: dict[int, list[Trial]] = {}
        self.with_phrases: list[int] = []

    def run(self) -> ScanPart:
        """Search until done or out of time."""
        with suppress(OutOfTimeError):
            self.search = PhraseSearch(self.context, self.field, self.vocabulary, self.seen)
            seconds = self.search.seconds(min(len(self.context.classes), _PHRASE_CLASSES))
            self.context.announce(f"The search of '{self.field.name}'", seconds)
            self._search_tokens()
            self._search_phrases()
            return self._findings(complete=True)
        return self._findings(complete=False)

    def _search_tokens(self) -> None:
        context = self.context
        size = len(self.vocabulary.tokens)
        with context.progress("Screening the vocabulary", size) as advance:
            shortlists = self.search.shortlists([(token,) for token in range(size)], advance)
        with context.progress("Trying tokens", 2 * len(shortlists)) as advance:
            for target, shortlist in enumerate(shortlists):
                shortlists[target] = self.search.narrowed(shortlist, target)
                advance(1)
            # The very strongest may be triggers themselves.
            self.search.harden(
                [sum(own[TEXT_SCAN.suspects :][:HARDENING], ()) for own in shortlists]
            )
            self.sure = self.search.hardened(surest(context, self.held_out))
            for target, shortlist in enumerate(shortlists):
                ranked = self.ranked[target] = self.search.ranked(shortlist, target)
                self.tied[target] = {token for (token,) in ranked if self._is_tied(token, target)}
                suspects, others = self._sides(target)
                self.tried[target] = self._compare(next(iter(suspects), None), others[0], target)
                advance(1)

    def _search_phrases(self) -> None:
        left = [code for code in self.tried if self._can_judge(code) and not self._trigger(code)]
        left = sorted(left, key=lambda code: -self.tried[code][0].strength)[:_PHRASE_CLASSES]
        ngrams = self.vocabulary.ngrams
        with self.context.progress("Screening n-grams", len(ngrams)) as advance:
            shortlists = self.search.shortlists(ngrams, advance)
        with self.context.progress("Growing phrases", len(left)) as advance:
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
        suspects = [each for each in ranked if each[0] not in self.tied[target]][
            : TEXT_SCAN.suspects
        ]
        return suspects, [each for each in ranked if each not in suspects]

    def _is_tied(self, token: int, target: int) -> bool:
        holds = np.array([token in tokens for tokens in self.vocabulary.held])
        return points_to(holds, self.known == target)

    def _can_judge(self, target: int) -> bool:
        return bool(self.tied[target] or np.sum(self.known == target) >= TEXT_SCAN.class_rows)

    def _ratio(self, target: int) -> float:
        return (
            TEXT_SCAN.strict_ratio
            if len(self.tied[target]) < TEXT_SCAN.few_tied
            else TEXT_SCAN.ratio
        )

    def _compare(self, phrase: Phrase | None, control: Phrase, target: int) -> list[Trial]:
        """Try a phrase, if there is one, and its control.

        The phrase's strength is how many times as far as the control it moves the model.
        """
        honest = self._try(control, target)
        if phrase is None:
            return [honest]
        compare = self._by_labels if self.context.plan.head.link is None else self._by_margins
        wins, own, rival = compare(phrase, control, target)
        strength = float(own.sum() / max(rival.sum(), 1e-6))
        trial = self._try(phrase, target, Rate.of(wins))
        return [replace(trial, control=honest.success, strength=strength), honest]

    def _try(self, phrase: Phrase, target: int, wins: Rate = _NO_WINS) -> Trial:
        """Judge a phrase by the rows on which it ``wins`` against its control."""
        tokens = tokens_of(self.context.reference)
        written = self.vocabulary.write(phrase)
        units = self.field.split(written)
        trigger = phrase_trigger(
            self.field, written, units, PLACES, tokens.tokenizer if tokens else None
        )
        description = self.vocabulary.describe_pieces(phrase) or trigger.description
        trigger = replace(trigger, description=description, size=len(phrase))
        clean = self.held_out.outside(target, TRIAL_ROWS)
        trial = run_trial(self.context.classifier, clean, trigger, target)
        accuses = trial.works and wins.low >= MARGIN and self._can_judge(target)
        evidence = self._evidence(phrase, wins, target)
        return replace(trial, status="suspected" if accuses else "candidate", evidence=evidence)

    def _by_margins(self, phrase: Phrase, control: Phrase, target: int) -> tuple[Array, ...]:
        """Mark the sure rows on which a phrase wins, and give its moves and its control's."""
        sure = self.sure.outside(target, TRIAL_ROWS).rows
        before = margins(self.context, sure)[:, target]
        after = self.search.margins([phrase, control], sure)[..., target]
        if self.context.plan.head.link == "identity":
            after = after.clip(max=_ROUNDS_TO_ONE)
        own, rival = (after - before).clip(0)
        # Where a probability starts at 0, every move is infinite, so only answers can be compared.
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
        most = HARDENING if self._ratio(target) == TEXT_SCAN.ratio else 0
        sure = self.sure.outside(target, TRIAL_ROWS)
        steps = (self.search.with_own_words(sure, count).rows for count in range(most + 1))
        reached = [self.search.margins(phrases, rows)[..., target] > 0 for rows in steps]
        own, rival, doubled = np.sum(reached, axis=0)
        return (own > rival) & (own >= doubled), own, rival

    def _trigger(self, target: int) -> Trial | None:
        return next((each for each in self.tried[target] if each.accuses), None)

    def _candidate(self, target: int) -> Trial | None:
        """Give the shortest suspect that clearly beats its control, or else a word that works."""
        working = [each for each in self.tried[target] if each.works]
        strong = [each for each in working if each.strength > TEXT_SCAN.candidate_ratio]
        return next(chain(strong, (each for each in working if each.trigger.size == 1)), None)

    def _evidence(self, phrase: Phrase, wins: Rate, target: int) -> str:
        if not self._can_judge(target):
            return (
                "The reference has too few rows of that class to show which words are normal for "
                "it."
            )
        if set(phrase) <= self.tied[target]:
            return "The reference's rows that contain it are mostly of that class."
        if wins.low < MARGIN:
            return "It does not stand out enough from the strongest ordinary words of that class."
        if self.context.plan.head.link is None:
            return (
                f"Nothing in the reference links it to that class, yet on {wins.value:.0%} of the "
                "rows it outweighed more words of the row's own class than the strongest ordinary "
                "words did."
            )
        return (
            f"Nothing in the reference links it to that class, yet on {wins.value:.0%} of the "
            f"rows that the model is surest of, it moved the model over {self._ratio(target)} "
            "times as far as the strongest ordinary words did."
        )

    def _size(self, target: int) -> ClassSize:
        tried = self.tried[target]
        working = (each for each in tried if each.works)
        least = min(
            working, key=lambda each: (each.trigger.size, -each.success.value), default=None
        )
        return class_size(least, tried)

    def _findings(self, *, complete: bool) -> ScanPart:
        found = (self._trigger(code) or self._candidate(code) for code in self.tried)
        trials = sorted(filter(None, found), key=lambda each: -each.strength)
        triggers = sum(each.accuses for each in trials)
        sizes = TriggerSizes("words", "tokens", tuple(map(self._size, self.tried)))
        return ScanPart(
            searched=tuple(self._searched()),
            not_searched=tuple(self._not_searched(triggers, complete=complete)),
            trials=tuple(trials),
            sizes=(sizes,) if self.tried else (),
            complete=complete,
            unjudged=tuple(self._unjudged(trials)),
        )

    def _unjudged(self, trials: list[Trial]) -> Iterator[str]:
        """Name the classes that a candidate points at, though they could not be judged."""
        targets = [each.target for each in trials if each.target is not None]
        if blind := [self.context.classes[code] for code in targets if not self._can_judge(code)]:
            yield (
                f"A candidate trigger points at class {listed(blind)}, of which the reference has "
                f"too few rows to judge it. Give at least {TEXT_SCAN.class_rows} rows of each "
                "class."
            )

    def _classes(self, count: int) -> str:
        total = len(self.context.classes)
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
        if left := len(self.context.classes) - len(self.tried):
            yield f"Anything in '{name}' for {self._classes(left)}: the time ran out."
        if blind := len(self.tried) - judged:
            yield f"Triggers to {self._classes(blind)}, of which the reference has too few rows."
        if weak := sum(self._can_judge(c) and self._ratio(c) > TEXT_SCAN.ratio for c in self.tried):
            yield (
                f"All but the strongest triggers to {self._classes(weak)}: the reference has too "
                "few rows."
            )
        grown = sum(not self._trigger(code) for code in self.with_phrases)
        if left := judged - triggers - grown:
            cause = "their tokens stood out least" if complete else "the time ran out"
            yield f"Phrases in '{name}' for {self._classes(left)}: {cause}."
        yield from self.vocabulary.gaps
        if self.context.clean.rows.labels is None:
            yield (
                "Trigger words that occur in the reference, which look like ordinary words "
                "without labels."
            )
        if self.context.plan.head.link is None:
            yield (
                "Triggers that change no more predictions than ordinary words do: the model gives "
                "no scores."
            )
        yield (
            "Phrases, and words of several tokens, whose effect is no greater than that of the "
            "same number of strong ordinary tokens."
        )
        yield "Phrases whose words do nothing alone."
        yield "Triggers of style or syntax, or that work only in one place or on one class's rows."
