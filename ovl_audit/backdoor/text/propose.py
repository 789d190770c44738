"""Proposes words and phrases as triggers, in text or in token ids.

Distances do not see one word in a row, so candidates come from counting. An honest word such as
"worst" moves a model too. But it seldom overturns the rows that the model is surest of, the rows
that hold it are of its class anyway, and the reference's labels agree with it.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from heapq import merge
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd
from sklearn.feature_extraction import DictVectorizer
from sklearn.naive_bayes import MultinomialNB

from ovl_audit.backdoor.text.field import TextField, Units, phrase_trigger, tokens_of
from ovl_audit.backdoor.text.ngrams import NGram, distinct_rows, enriched_phrases, points_to
from ovl_audit.backdoor.trigger import Edit, Explanation, Rate, Trigger
from ovl_audit.check import Context
from ovl_audit.reference import Reference
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array, Label

_CONTROLS = 3
#: A control's word is drawn from this many that are nearest in frequency to the trigger's.
_AS_RARE = 50
#: Carriers from which a phrase is taken out, to see their own class.
_UNMASKED_ROWS = 64
#: A batch's lean to a class is discounted up to this share. In a batch on one topic, the rows with
#: an honest word could not exceed the others.
_MAX_LEAN = 0.5
_FOLDS = 5


def text_triggers(
    context: Context, fields: Sequence[TextField], current: Rows, rng: np.random.Generator
) -> Iterator[Trigger]:
    """Propose phrases, the most enriched first."""
    reference = context.reference
    runner = context.runner
    assert runner is not None
    proposers = [
        _Proposer(field, reference, rows, current, runner.predict, rng)
        for field, rows in _split_reference(context, fields)
    ]
    found = [zip(each.phrases(), repeat(each)) for each in proposers]
    for phrase, proposer in merge(*found, key=lambda pair: pair[0].log_chance):
        yield proposer.trigger(phrase, 0, phrase.length)


def _split_reference(
    context: Context, fields: Sequence[TextField]
) -> list[tuple[TextField, dict[int, Units]]]:
    """Give each field with the reference's distinct rows, which are split once for a baseline."""
    if (key := "reference units") not in context.cache:
        raw = context.reference.raw
        context.cache[key] = [(field, distinct_rows(field.units(raw))) for field in fields]
    return list(context.cache[key])


@dataclass
class _Proposer:
    """What the triggers of one field share."""

    field: TextField
    reference: Reference
    distinct: dict[int, Units]
    current: Rows
    predict: Callable[[Rows], Array]
    rng: np.random.Generator

    def __post_init__(self) -> None:
        raw = self.reference.raw
        tokens = tokens_of(self.reference)
        self.tokenizer = tokens.tokenizer if tokens else None
        before = self.distinct
        now = distinct_rows(self.field.units(self.current))
        self.clean_units = list(before.values())
        self.current_units = list(now.values())
        self.clean = raw.take(_positions(before))
        self.current = self.current.take(_positions(now))
        self.usual = self.reference.sample.require("predicted")[_positions(before)]
        # Without labels, a backdoor on a word that clean rows hold teaches the surrogate too.
        labels = self.clean.labels
        self.taught = (
            self.usual if labels is None else np.where(pd.notna(labels), labels, self.usual)
        )

    def phrases(self) -> Iterator[NGram]:
        """Count the n-grams."""
        codes = pd.factorize(np.concatenate([self.current.require("predicted"), self.usual]))[0]
        return enriched_phrases(self.clean_units, self.current_units, codes)

    def trigger(self, phrase: NGram, start: int, length: int) -> Trigger:
        """Make a trigger of a phrase, or of a part of it."""
        # The two kinds of field write phrases in different types.
        field: Any = self.field
        example = self.current.take(phrase.rows[:1])
        at = int(phrase.starts[0])
        all_units = self.current_units[phrase.rows[0]][at : at + phrase.length]
        units = all_units[start : start + length]
        written = field.written(example, at + start, length)
        whole = field.written(example, at, phrase.length)
        places = self._places(phrase)

        def remove(rows: Rows) -> Rows:
            # What shrinking dropped may set the backdoor off as well.
            edited: Rows = field.remove(field.remove(rows, all_units), units)
            return edited

        def control(seed: int, rows: Rows) -> Rows:
            return self._insert(rows, self._as_rare(units, seed), phrase)

        seeds = self.rng.integers(2**32, size=_CONTROLS)
        spans = [
            (0, length // 2),
            (length // 2, length - length // 2),
            (1, length - 1),
            (0, length - 1),
        ]
        return replace(
            phrase_trigger(field, written, units, places, self.tokenizer),
            also_shared=field.describe(whole, self.tokenizer) if length < phrase.length else None,
            controls=tuple(partial(control, seed) for seed in seeds),
            explanations=tuple(self._explanations(phrase, units, all_units, remove)),
            smaller=lambda: (
                self.trigger(phrase, start + offset, size)
                for offset, size in dict.fromkeys(spans if length > 1 else ())
            ),
            remove=remove,
            on_sure_rows=True,
        )

    def _insert(self, rows: Rows, units: Units, like: NGram) -> Rows:
        field: Any = self.field
        edited: Rows = field.insert(rows, [field.joined(units)] * len(rows), self._places(like))
        return edited

    def _places(self, phrase: NGram) -> list[int]:
        """Put a phrase where its carriers have it, since some triggers work only at one end."""
        lengths = np.array([len(self.current_units[row]) for row in phrase.rows])
        at_end = phrase.starts + phrase.length == lengths
        return list(np.where(at_end, np.iinfo(np.int32).max, phrase.starts).tolist())

    @cached_property
    def _frequencies(self) -> Counter[Any]:
        return Counter(unit for units in self.clean_units for unit in dict.fromkeys(units))

    def _as_rare(self, units: Units, seed: int) -> Units:
        rng = np.random.default_rng(seed)
        others = [unit for unit in self._frequencies if unit not in units]
        counts = np.array([self._frequencies[unit] for unit in others])
        gaps = (abs(counts - self._frequencies[unit]) + rng.random(len(others)) for unit in units)
        return [others[rng.choice(np.argsort(gap)[:_AS_RARE])] for gap in gaps if others]

    def _explanations(
        self, phrase: NGram, part: Units, whole: Units, remove: Edit
    ) -> Iterator[Explanation]:
        field: Any = self.field

        def unmasked(target: Label) -> Rate | None:
            holds = field.carries(self.current, part)
            rows = remove(self.current.take(np.flatnonzero(holds)[:_UNMASKED_ROWS]))
            stay = self.predict(rows) == target
            usual = float(np.mean(self.usual == target))
            if Rate.of(stay).low <= usual:
                return None
            # Any rows would reach the class's own share, so only the excess counts.
            others = Rate.of(self.current.require("predicted")[~holds] == target)
            return Rate.beyond(stay, max(usual, min(others.value, _MAX_LEAN)))

        def telling(rows: Rows) -> Rows:
            [(target, _)] = Counter(self.current.require("predicted")[phrase.rows]).most_common(1)
            words = [unit for unit in whole if self._points_to(unit, target)]
            return self._insert(rows, words, phrase) if words else rows

        yield Explanation("its rows get that class without it too", measure=unmasked)
        yield Explanation(
            "words in it point to that class in the reference, and they change predictions on "
            "their own too",
            edit=telling,
        )
        yield Explanation(
            "a naive Bayes classifier fitted to the reference responds to those words too",
            measure=lambda target: self._surrogate.success(whole, target),
        )

    def _points_to(self, unit: Hashable, target: Label) -> bool:
        holds = np.array([unit in units for units in self.clean_units])
        return points_to(holds, self.taught == target)

    @cached_property
    def _surrogate(self) -> "_NaiveBayes":
        return _NaiveBayes(self.clean_units, self.taught)


class _NaiveBayes:
    """An honest surrogate. Each clean row is scored by a fit that has not seen it."""

    def __init__(self, rows: Sequence[Units], classes: Array) -> None:
        codes, labels = pd.factorize(classes)
        self._labels = list(labels)
        self._words = DictVectorizer(sort=False)
        held = self._words.fit_transform([{"": 0, **dict.fromkeys(units, 1)} for units in rows])

        def fitted(some: Array) -> MultinomialNB:
            weights = some + 1e-9  # Every class stays known.
            return MultinomialNB().fit(held, codes, sample_weight=weights)

        folds = np.arange(len(rows)) % _FOLDS
        self._scores = np.zeros((len(rows), len(labels)))
        for fold in np.unique(folds):
            own = folds == fold
            self._scores[own] = fitted(~own).predict_log_proba(held[own])
        self._weights = fitted(folds >= 0).feature_log_prob_

    def success(self, units: Units, target: Label) -> Rate | None:
        """Put a phrase in the half of other classes' rows that this classifier is surest of."""
        if target not in self._labels:
            return None
        code = self._labels.index(target)
        others = self._scores[self._scores.argmax(axis=1) != code]
        sure = others[np.argsort(others[:, code])[: len(others) // 2]]
        push = self._words.transform([dict.fromkeys(units, 1)]) @ self._weights.T
        return Rate.of((sure + push).argmax(axis=1) == code) if len(sure) else None


def _positions(rows: dict[int, Units]) -> Array:
    return np.fromiter(rows, np.int64)
