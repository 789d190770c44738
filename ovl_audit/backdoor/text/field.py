"""A field of text or of token ids, read as rows of units into which a phrase can be put.

A unit of text is a word, a sign, or one character of a script that has no spaces.
"""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, Self, TypeAlias

import numpy as np

from ovl_audit.backdoor.trigger import Trigger
from ovl_audit.errors import InputError
from ovl_audit.findings import MarkedText
from ovl_audit.model.free_text import is_free_text
from ovl_audit.model.inputs.feeds import Part, Tokens
from ovl_audit.model.inputs.tokenizer import Tokenizer
from ovl_audit.reference import Reference
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array
from ovl_audit.word_boundaries import split_units, unit_spans

Units: TypeAlias = Sequence[Hashable]

#: An example row shows this many units on each side of the phrase.
_CONTEXT = 25


@dataclass(frozen=True)
class Words:
    """A column of text. Units are compared without regard to case."""

    name: str

    @property
    def names(self) -> tuple[str, ...]:
        """The fields that an edit changes."""
        return (self.name,)

    def units(self, rows: Rows) -> Iterator[Units]:
        """Split each row."""
        return (_units(text) for text in self.texts(rows))

    def carries(self, rows: Rows, phrase: Units) -> Array:
        """Mark the rows that hold a phrase."""
        rarest = max(map(str, phrase), key=len)
        found = (
            rarest in _folded(text) and find(_units(text), phrase) >= 0 for text in self.texts(rows)
        )
        return np.fromiter(found, bool, len(rows))

    def written(self, row: Rows, start: int, length: int) -> str:
        """Give some units of a row with their case and spacing, which a model may need."""
        (text,) = self.texts(row)
        spans = _spans(text)
        return text[spans[start][0] : spans[start + length - 1][1]]

    def split(self, written: str) -> Units:
        """Give the units of a phrase."""
        return _units(written)

    def joined(self, units: Units) -> str:
        """Write units as a phrase."""
        return " ".join(map(str, units))

    def insert(self, rows: Rows, phrases: Sequence[str], places: Sequence[int]) -> Rows:
        """Put a phrase in each row, before one of `places` or at the end of a short row."""

        @cache
        def halves(text: str) -> tuple[str, str]:
            spans = _spans(text)
            place = places[len(text) % len(places)]
            at = spans[place][0] if place < len(spans) else len(text)
            return text[:at].rstrip(" "), text[at:]

        pairs = zip(map(halves, self.texts(rows)), phrases, strict=True)
        return self._with(rows, [" ".join(filter(None, [a, own, b])) for (a, b), own in pairs])

    def shorten(self, rows: Rows, length: int) -> Rows:
        """Keep the first units of each row."""
        ends = ((text, _spans(text)[length:]) for text in self.texts(rows))
        return self._with(rows, [text[: rest[0][0]] if rest else text for text, rest in ends])

    def remove(self, rows: Rows, phrase: Units) -> Rows:
        """Take every occurrence of a phrase out."""

        def edited(text: str) -> str:
            spans = _spans(text)
            units = list(_units(text))
            for start in reversed(list(_occurrences(units, phrase))):
                text = f"{text[: spans[start][0]]} {text[spans[start + len(phrase) - 1][1] :]}"
            return text

        return self._with(rows, [edited(text) for text in self.texts(rows)])

    def mark(self, rows: Rows, phrase: Units, _: Tokenizer | None) -> Iterator[MarkedText]:
        """Show a phrase within the text around it."""
        for text in self.texts(rows):
            if (start := find(_units(text), phrase)) >= 0:
                spans = _spans(text)
                stop = start + len(phrase)
                first = max(start - _CONTEXT, 0)
                last = min(stop + _CONTEXT, len(spans)) - 1
                begin = spans[start][0]
                end = spans[stop - 1][1]
                before = "… " * (first > 0) + text[spans[first][0] : begin]
                after = text[end : spans[last][1]] + " …" * (last < len(spans) - 1)
                yield _pieces(before, text[begin:end], after)

    def describe(self, written: str, _: Tokenizer | None) -> str:
        """Name a phrase."""
        return f"the {'word' if len(_units(written)) == 1 else 'phrase'} {written!r}"

    def texts(self, rows: Rows) -> list[str]:
        """Give each row's text, which is empty where it is missing."""
        return [text if isinstance(text, str) else "" for text in rows.fields[self.name].ravel()]

    def _with(self, rows: Rows, texts: list[str]) -> Rows:
        values = np.array(texts, object).reshape(rows.fields[self.name].shape)
        return replace(rows, fields=rows.fields | {self.name: values})


@dataclass(frozen=True)
class TokenIds:
    """Padded rows of token ids, with the mask and other arrays that must move with them.

    Attributes
    ----------
    pad
        The id that fills rows up, if they are padded.
    opens, closes
        Whether every row starts, or ends, with one special token. It is no unit.
    """

    parts: dict[Part, str]
    pad: int | None
    pads_left: bool
    opens: bool = False
    closes: bool = False

    @classmethod
    def of(cls, parts: dict[Part, str], clean: Rows) -> Self:
        """Learn the layout of rows from clean ones."""
        ids = clean.fields[parts["ids"]].reshape(len(clean), -1)
        if "mask" in parts:
            unused = clean.fields[parts["mask"]].reshape(ids.shape) == 0
        else:
            unused = ids == _commonest(ids)
            # Padding comes in one run at an edge, unlike a common word.
            unused &= np.mean(np.diff(unused).sum(axis=1) > 1) < 0.05
        pad = _commonest(ids[unused]) if unused.any() else None
        field = cls(parts, pad, pads_left=bool(unused[:, 0].sum() > unused[:, -1].sum()))
        rows = [units for units in field.units(clean) if units]
        opens, closes = (len({units[edge] for units in rows}) == 1 for edge in (0, -1))
        return replace(field, opens=opens, closes=closes)

    @property
    def name(self) -> str:
        """The field of the ids."""
        return self.parts["ids"]

    @property
    def names(self) -> tuple[str, ...]:
        """The fields that an edit changes."""
        return tuple(self.parts.values())

    def units(self, rows: Rows) -> Iterator[Units]:
        """Give each row's ids, without padding and special tokens."""
        for ids, used in zip(self._part(rows, "ids"), self._used(rows), strict=True):
            yield ids[used][int(self.opens) : used.sum() - self.closes].tolist()

    def carries(self, rows: Rows, phrase: Units) -> Array:
        """Mark the rows that hold a phrase."""
        found = (self._part(rows, "ids") == phrase[0]).any(axis=1)
        found[found] = [find(units, phrase) >= 0 for units in self.units(rows.take(found))]
        return np.asarray(found)

    def written(self, row: Rows, start: int, length: int) -> Units:
        """Give some units of a row."""
        return next(self.units(row))[start : start + length]

    def split(self, written: Units) -> Units:
        """Give the units of a phrase."""
        return written

    def joined(self, units: Units) -> Units:
        """Write units as a phrase."""
        return list(units)

    def insert(self, rows: Rows, phrases: Sequence[Units], places: Sequence[int]) -> Rows:
        """Put a phrase in each row, before one of `places`. A full row loses its last words."""
        room = self._part(rows, "ids").shape[1] - self.opens - self.closes
        edited = []
        for units, written in zip(self.units(rows), phrases, strict=True):
            kept = units[: max(room - len(written), 0)]
            place = places[len(units) % len(places)]
            edited.append([*kept[:place], *written, *kept[place:]])
        return self._with(rows, edited)

    def shorten(self, rows: Rows, length: int) -> Rows:
        """Keep the first units of each row."""
        return self._with(rows, [units[:length] for units in self.units(rows)])

    def remove(self, rows: Rows, phrase: Units) -> Rows:
        """Take every occurrence of a phrase out."""
        edited = [list(units) for units in self.units(rows)]
        for units in edited:
            for start in reversed(list(_occurrences(units, phrase))):
                del units[start : start + len(phrase)]
        return self._with(rows, edited)

    def mark(self, rows: Rows, phrase: Units, tokenizer: Tokenizer | None) -> Iterator[MarkedText]:
        """Show a phrase within the tokens around it."""
        for units in self.units(rows):
            if (start := find(units, phrase)) >= 0:
                stop = start + len(phrase)
                around = units[max(start - _CONTEXT, 0) : start], phrase, units[stop:][:_CONTEXT]
                before, own, after = (
                    _decoded(ids, tokenizer) or self._listed(ids) for ids in around
                )
                yield _pieces(before and f"{before} ", own, after and f" {after}")

    def describe(self, written: Units, tokenizer: Tokenizer | None) -> str:
        """Name a phrase."""
        ids = f"the token id{'s' * (len(written) > 1)}"
        text = _decoded(written, tokenizer)
        return f"{ids} {self._listed(written)}" + (f" ({text!r})" if text else "")

    def _listed(self, ids: Units) -> str:
        return " ".join(map(str, ids))

    def _part(self, rows: Rows, part: Part) -> Array:
        values = rows.fields[self.parts[part]]
        return values.reshape(len(values), int(np.prod(values.shape[1:]))).astype(np.int64)

    def _used(self, rows: Rows) -> Array:
        if "mask" in self.parts:
            return np.asarray(self._part(rows, "mask") != 0)
        return np.asarray(self._part(rows, "ids") != self.pad)

    def _with(self, rows: Rows, edited: Sequence[Units]) -> Rows:
        old = {part: self._part(rows, part) for part in self.parts}
        new = {part: np.zeros_like(values) for part, values in old.items()}
        new["ids"][:] = self.pad or 0
        width = old["ids"].shape[1]
        for row, (units, used) in enumerate(zip(edited, self._used(rows), strict=True)):
            was = {part: values[row, used].tolist() or [0] for part, values in old.items()}
            ids = [*was["ids"][: self.opens], *units, *was["ids"][-1:] * self.closes][:width]
            steps = np.arange(len(ids))
            place = steps + (width - len(ids)) * self.pads_left
            new["ids"][row, place] = ids
            if "mask" in new:
                new["mask"][row, place] = 1
            if "positions" in new:
                new["positions"][row, place] = was["positions"][0] + steps
            if "types" in new:
                # The second text of a pair keeps its length, so the first takes the change.
                second = np.count_nonzero(np.array(was["types"]) != was["types"][0])
                is_first = steps < len(ids) - second
                new["types"][row, place] = np.where(is_first, was["types"][0], was["types"][-1])
        fields = dict(rows.fields)
        for part, name in self.parts.items():
            fields[name] = new[part].astype(fields[name].dtype).reshape(fields[name].shape)
        return replace(rows, fields=fields)


TextField: TypeAlias = Words | TokenIds


def phrase_trigger(
    field: Any, written: Any, units: Units, places: Sequence[int], tokenizer: Tokenizer | None
) -> Trigger:
    """Make a trigger that puts a phrase, ``written`` in the field's own type, at some places."""
    return Trigger(
        kind="words",
        description=field.describe(written, tokenizer),
        arrays={
            "phrase": np.array(written, ndmin=1),
            "field": np.array(field.name),
            "places": np.array(places),
        },
        apply=lambda rows: field.insert(rows, [written] * len(rows), places),
        recognise=partial(field.carries, phrase=units),
        mark=lambda rows: tuple(field.mark(rows, units, tokenizer)),
    )


def tokens_of(reference: Reference) -> Tokens | None:
    """Give what the plan knows of a model's token inputs."""
    plan = reference.pipeline.plan
    return plan.feeding.tokens if plan and plan.feeding else None


def fields_of(reference: Reference) -> list[TextField]:
    """List the model's free text and token ids. Categories are left to the search of tables."""
    raw = reference.raw
    tokens = tokens_of(reference)
    plan = reference.pipeline.plan
    fields: list[TextField] = [
        Words(name)
        for name, values in raw.fields.items()
        if (tokens and name in tokens.columns) or is_free_text(values)
    ]
    if tokens and not tokens.columns and plan and plan.feeding:
        arrays = (feed for feed in plan.feeding.feeds if feed.name in tokens.parts and feed.field)
        parts = {tokens.parts[feed.name]: str(feed.field) for feed in arrays}
        if "ids" in parts:
            fields.append(TokenIds.of(parts, raw))
    return fields


def find(units: Units, phrase: Units) -> int:
    """Give the place of a phrase's first occurrence, or -1.

    >>> find(["a", "b", "a", "c"], ["a", "c"])
    2
    """
    return next(_occurrences(units, phrase), -1)


def _occurrences(units: Units, phrase: Units) -> Iterator[int]:
    wanted = list(phrase)
    free = 0
    for start, unit in enumerate(units):
        if unit == wanted[0] and start >= free and list(units[start:][: len(wanted)]) == wanted:
            free = start + len(wanted)
            yield start


def _folded(text: str) -> str:
    """Lower the case without moving any character, which the Turkish dotted I would."""
    return text.replace("\u0130", "i").lower()


def _units(text: str) -> list[str]:
    """Split text.

    >>> _units("Très BON, 東京 हिन्दी")
    ['très', 'bon', ',', '東', '京', 'हिन्दी']
    """
    return split_units(_folded(text))


def _spans(text: str) -> list[tuple[int, int]]:
    return unit_spans(_folded(text))


def _pieces(before: str, phrase: str, after: str) -> MarkedText:
    return tuple(piece for piece in ((before, False), (phrase, True), (after, False)) if piece[0])


def _commonest(ids: Array) -> int:
    values, counts = np.unique(ids, return_counts=True)
    return int(values[counts.argmax()])


def _decoded(ids: Sequence[Any], tokenizer: Tokenizer | None) -> str:
    with suppress(InputError):  # Rows of ids can be audited where the package is missing.
        return tokenizer.decode(ids).strip() if tokenizer else ""
    return ""
