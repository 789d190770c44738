"""Looks for the rest of a phrase of which only some words were found.

A search stops at the fewest words that work, such as "3d" of "I watched this 3d movie". With those
gone, the other words still set the backdoor off. They push towards the target as hard as any word
does, and the clean rows do not tie them to it. So the strongest such words are repaired too. Some
are honest, but a word that clean rows seldom hold costs little accuracy.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ovl_audit.backdoor.found import FoundTrigger
from ovl_audit.backdoor.halving import known_classes
from ovl_audit.backdoor.scan_context import ScanContext
from ovl_audit.backdoor.text.field import fields_of
from ovl_audit.backdoor.text.ngrams import points_to
from ovl_audit.backdoor.text.phrase_search import PLACES, PhraseSearch
from ovl_audit.backdoor.text.vocabulary import Phrase, vocabulary_of
from ovl_audit.backdoor.trigger import Edit
from ovl_audit.repairing.tuning import REPAIR
from ovl_audit.rows import Rows


def may_be_partial(found: FoundTrigger) -> bool:
    """Tell whether words may be missing. An audit sees all that the poisoned rows share."""
    if found.finding.kind != "words":
        return False
    words = " ".join(map(str, found.arrays["phrase"])).split()
    return found.from_scan or found.finding.also_shared is not None or len(words) > 1


def suspect_words(context: ScanContext, found: FoundTrigger, target: int) -> list[Edit]:
    """Give an edit for each of the strongest words and n-grams that are not tied to ``target``."""
    fields = fields_of(context.reference)
    field = next(each for each in fields if found.arrays.get("field", each.name) == each.name)
    vocabulary = vocabulary_of(context, field)
    search = PhraseSearch(context, field, vocabulary, context.clean)
    is_target = known_classes(context.clean, context) == target

    def is_tied(token: int) -> bool:
        return points_to(np.array([token in held for held in vocabulary.held]), is_target)

    def strongest(phrases: Sequence[Phrase], count: int) -> list[Phrase]:
        with context.progress("Looking for the rest of the phrase", len(phrases)) as advance:
            shortlist = search.shortlists(phrases, advance)[target]
        ranked = search.ranked(search.narrowed(shortlist, target), target)
        return [phrase for phrase in ranked if not any(map(is_tied, phrase))][:count]

    tokens = [(token,) for token in range(len(vocabulary.tokens))]
    suspects = strongest(tokens, REPAIR.suspect_words)
    if vocabulary.ngrams:
        suspects += strongest(vocabulary.ngrams, REPAIR.suspect_words // 2)
    return [partial(_inserted, field, vocabulary.write(phrase)) for phrase in suspects]


def _inserted(field: Any, written: Any, rows: Rows) -> Rows:
    inserted: Rows = field.insert(rows, [written] * len(rows), PLACES)
    return inserted
