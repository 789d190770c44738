"""The tokens that a model of text knows, and how to write each into a row."""

import json
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, TypeAlias

import onnx

from ovl_audit.backdoor.scan_context import ScanContext
from ovl_audit.backdoor.text.field import TextField, TokenIds, Units, tokens_of
from ovl_audit.model.inputs.tokenizer import Encoded, Tokenizer
from ovl_audit.model.onnx.file import parts
from ovl_audit.model.onnx.graph import attribute
from ovl_audit.model.onnx.model import OnnxModel

#: Positions in a vocabulary.
Phrase: TypeAlias = tuple[int, ...]

#: A piece of a word is tried after the first of these that it does not merge with.
_STEMS = ("q", "7", "zq", "x")
#: More than the ids of one token's spelling, with special tokens.
_SPELT_IDS = 32


@dataclass(frozen=True)
class Vocabulary:
    """Each token as an id or as text. Everything else names a token by its position here.

    Attributes
    ----------
    source
        What the tokens are, as a plural noun phrase.
    held
        The tokens of each of the scan's clean rows.
    gaps
        What the tokens leave out, in sentences.
    pieces
        For the tokens that continue a word, their text without a stem.
    ngrams
        Phrases that the model has a feature for.
    names
        What a tokenizer calls each token.
    """

    tokens: Sequence[Any]
    source: str
    held: list[set[int]]
    gaps: tuple[str, ...] = ()
    pieces: dict[int, str] = field(default_factory=dict)
    ngrams: Sequence[Phrase] = ()
    names: Sequence[str] = ()

    def write(self, phrase: Phrase, *, apart: bool = False) -> Any:
        """Give a phrase's ids or text. Pieces join the word before them, unless `apart`."""
        if not isinstance(self.tokens[0], str):
            return [self.tokens[token] for token in phrase]
        pieces = {} if apart else self.pieces
        rest = (pieces.get(token) or f" {self.tokens[token]}" for token in phrase[1:])
        return self.tokens[phrase[0]] + "".join(rest)

    def describe_pieces(self, phrase: Phrase) -> str | None:
        """Name a phrase that starts inside a word, since its text has a made-up stem."""
        if phrase[0] not in self.pieces:
            return None
        names = " ".join(self.names[token] for token in phrase)
        return f"the word piece{'s' * (len(phrase) > 1)} {names!r}, tried as {self.write(phrase)!r}"


def vocabulary_of(context: ScanContext, text: TextField) -> Vocabulary:
    """Read the model's own vocabulary or, failing that, the reference's."""
    tokens = tokens_of(context.reference)
    rows = list(text.units(context.clean.rows))
    tokenizer = tokens.tokenizer if tokens else None
    if isinstance(text, TokenIds):
        if size := tokenizer.size if tokenizer else _embedding_rows(context):
            ids = [token for token in range(size) if token != text.pad]
            return Vocabulary(ids, "token ids that the model takes", _held(rows, ids))
    elif tokens and tokenizer and text.name in tokens.columns:
        return _spelt(tokenizer, tokenizer.encode(text.texts(context.clean.rows), tokens.longest))
    elif terms := [term.split() for term in sorted(set(_terms(context))) if term.strip()]:
        words = list(dict.fromkeys(chain.from_iterable(terms)))
        places = {word: place for place, word in enumerate(words)}
        return Vocabulary(
            words,
            "words of the model's vocabulary",
            _held(rows, [word.lower() for word in words]),
            ngrams=[tuple(places[word] for word in term) for term in terms if len(term) > 1],
        )
    seen = list(dict.fromkeys(chain.from_iterable(rows)))
    gap = (
        "Words that are not in the reference, which includes most triggers: the model's "
        "vocabulary could not be read."
    )
    return Vocabulary(seen, "words of the reference", _held(rows, seen), (gap,))


def _held(rows: Iterable[Units], keys: Iterable[Hashable]) -> list[set[int]]:
    places = defaultdict(list)
    for place, key in enumerate(keys):
        places[key].append(place)
    return [{place for unit in units for place in places.get(unit, ())} for units in rows]


def _embedding_rows(context: ScanContext) -> int:
    tokens = tokens_of(context.reference)
    if not (tokens and isinstance(context.model, OnnxModel)):
        return 0
    tables = context.model.graph.embedding_rows()
    return max(tables.get(name, 0) for name, part in tokens.parts.items() if part == "ids")


def _terms(context: ScanContext) -> Iterator[str]:
    """Give the n-grams of ONNX's TfIdfVectorizer nodes, or of scikit-learn's vectorizers."""
    if not isinstance(context.model, OnnxModel):
        yield from _fitted_terms(context.model.estimator)
        return
    for node in parts(context.model.file.proto):
        if isinstance(node, onnx.NodeProto) and node.op_type == "TfIdfVectorizer":
            pool = [word.decode(errors="replace") for word in attribute(node, "pool_strings") or ()]
            starts = attribute(node, "ngram_counts")
            for size, (start, stop) in enumerate(zip(starts, [*starts[1:], None], strict=True), 1):
                words = pool[start:stop]
                yield from (" ".join(words[at : at + size]) for at in range(0, len(words), size))


def _fitted_terms(estimator: object) -> Iterator[str]:
    yield from (term for term in getattr(estimator, "vocabulary_", ()) if isinstance(term, str))
    if hasattr(estimator, "best_estimator_"):
        yield from _fitted_terms(estimator.best_estimator_)
    for members in ("steps", "transformers_", "transformer_list"):
        if isinstance(steps := getattr(estimator, members, None), list):
            for step in steps:
                yield from _fitted_terms(step[1]) if isinstance(step, tuple) else ()


def _spelt(tokenizer: Tokenizer, rows: list[Encoded]) -> Vocabulary:
    """Find, for each token, a text that the tokenizer turns into it."""
    names = _token_names(tokenizer)
    # Decoding drops the space before a first token, so each is decoded after another.
    first = next((token for token in sorted(names) if tokenizer.decode([token]).isalnum()), 0)
    start = tokenizer.decode([first])
    tails = {
        token: tokenizer.decode([first, token]).removeprefix(start).replace(" ##", "", 1)
        or f" {name}"
        for token, name in sorted(names.items())
    }
    spelt: dict[int, str] = {}
    for stem in ("", *_STEMS, start, None):
        left = {
            token: names[token] if stem is None else stem + tail.lstrip(" ")
            for token, tail in tails.items()
            if token not in spelt
        }
        if not left:
            break
        # Some tokenizers tell a word at the start from one after a space.
        encoded = tokenizer.encode([f" {text}" for text in left.values()], _SPELT_IDS)
        for (token, text), (ids, _) in zip(left.items(), encoded, strict=True):
            if text and token in ids:
                spelt[token] = text
    pieces = {
        place: tails[token]
        for place, (token, text) in enumerate(spelt.items())
        if tails[token][:1].isalnum() and text != tails[token]
    }
    lost = len(names) - len(spelt)
    gaps = (
        (f"{lost:,} of the tokenizer's tokens, which could not be written as text.",)
        if lost
        else ()
    )
    held = _held((ids for ids, _ in rows), spelt)
    texts = list(spelt.values())
    own = [names[token] for token in spelt]
    return Vocabulary(texts, "tokens of the tokenizer", held, gaps, pieces, names=own)


def _token_names(tokenizer: Tokenizer) -> dict[int, str]:
    content = json.loads(tokenizer.definition)
    listed = content["model"]["vocab"]
    # A Unigram model lists pairs of a token and its score, in the order of their ids.
    ids = listed if isinstance(listed, dict) else {name: n for n, (name, _) in enumerate(listed)}
    added = {each["id"]: each["content"] for each in content.get("added_tokens") or ()}
    return {token: name for name, token in ids.items()} | added
