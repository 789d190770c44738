"""Columns of strings in bounded width: categories one-hot, and free text by feature hashing."""

import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ovl_audit.encoding.cells import distinct_text
from ovl_audit.encoding.counts import ColumnCounts
from ovl_audit.encoding.scaling import RARE, count_above_gap, indicator_value, soft_clip
from ovl_audit.spaces import Array, Matrix
from ovl_audit.stored_keys import stored_as
from ovl_audit.word_boundaries import split_units

# These bound the width of one column: its one-hot slots, and its fewest and most hash buckets.
_MAX_SLOTS = 48
_BUCKETS = (4, 32)
# Where most rows are new anyway, one slot could not show that they all became the same value.
_NEW_SLOTS = 8

_TOKEN_BUCKETS = 64
#: A text's tokens together weigh as much as this many standard deviations of one number.
_TOKEN_WEIGHT = 3.0
# In log length, so about 10%. Texts that all have one length would otherwise have a scale of 0.
_MIN_LENGTH_SPREAD = 0.1
# How baselines without `whole_words` split text. It cuts words at their vowel signs.
_EARLIER_TOKEN = re.compile(
    r"[\u3040-\u30ff\u4e00-\u9fff]|[^\W\u3040-\u30ff\u4e00-\u9fff]+|[^\w\s]"
)
_DIGITS = re.compile(r"\d+")


@stored_as("field known slots buckets complete closed missing_value new_value others new_slots")
@dataclass(frozen=True)
class CategoryColumn:
    """One-hot slots for common categories, hash buckets for the rest, "new" and "missing".

    Where the rows that the layout was learned from take no part in a test, every category that
    they lack is "new". The other reference rows then show how often that happens without drift.

    Otherwise the layout must not favour those rows. Keeping the most frequent categories and
    pooling the others would: fresh rows from the same source land in the pool more often. So
    categories get slots only above a clear gap in the counts, the others are hashed, and "new" is
    used only if the reference appears to hold every category.

    Attributes
    ----------
    known
        The vocabulary, most frequent first. The first ``slots`` have their own.
    others
        The reference's categories that the vocabulary lacks.
    complete
        The two list every category of the reference.
    closed
        A category outside the vocabulary is "new", and is not hashed.
    new_value, missing_value
        The values of those two indicators when they are set.
    new_slots
        The matrix columns that "new" categories are hashed into.
    """

    field: str
    known: tuple[str, ...]
    slots: int
    buckets: int
    complete: bool
    closed: bool
    missing_value: float
    new_value: float = RARE
    others: tuple[str, ...] = ()
    new_slots: int = 1

    @classmethod
    def fit(cls, field: str, counted: ColumnCounts, rows: int) -> Self:
        """Lay out the column from its counts over some rows."""
        known = tuple(sorted(counted.counts, key=lambda text: (-counted.counts[text], text)))
        counts = np.array([counted.counts[text] for text in known], dtype=np.int64)
        closed = not counted.overflowed and bool(np.all(counts > 1))
        fits = closed and len(known) <= _MAX_SLOTS
        slots = len(known) if fits else count_above_gap(counts, _MAX_SLOTS)
        rest = len(known) - slots
        buckets = 0 if closed and not rest else int(np.clip(4 * rest, *_BUCKETS))
        height = float(indicator_value(counted.missing, rows))
        return cls(field, known, slots, buckets, not counted.overflowed, closed, height)

    def refit(self, values: Array) -> Self:
        """Take the vocabulary from rows that no test will use."""
        counted = ColumnCounts.of(values)
        fitted = self.fit(self.field, counted, len(values))
        # Good and Turing: fresh rows are new about as often as these hold a value seen only once.
        seen_again = sum(count for count in counted.counts.values() if count > 1)
        unseen = len(values) - int(counted.missing) - seen_again
        is_short = len(fitted.known) <= _MAX_SLOTS
        return replace(
            fitted,
            slots=len(fitted.known) if is_short else fitted.slots,
            buckets=0 if is_short else fitted.buckets,
            complete=self.complete,
            closed=True,
            new_value=float(indicator_value(unseen, len(values))),
            others=tuple(sorted(self.in_reference.difference(fitted.known))),
            new_slots=_NEW_SLOTS if unseen > len(values) / 2 else 1,
        )

    @cached_property
    def in_reference(self) -> frozenset[str]:
        """The categories that the reference is known to have."""
        return frozenset((*self.known, *self.others))

    @property
    def width(self) -> int:
        """The number of matrix columns."""
        return self.slots + self.buckets + self.new_slots + 1

    @cached_property
    def positions(self) -> dict[str, int]:
        """The matrix column of each known category."""
        return {
            text: rank if rank < self.slots else self._bucket(text)
            for rank, text in enumerate(self.known)
        }

    def encode(self, fields: Mapping[str, Array], out: Matrix) -> None:
        """Write the encoded rows to ``out``."""
        codes, texts = distinct_text(fields[self.field])
        positions = np.array([*map(self._position, texts), self.width - 1])[codes]
        heights = np.repeat(
            [1.0, self.new_value, self.missing_value],
            [self.slots + self.buckets, self.new_slots, 1],
        )
        out[:] = 0
        out[np.arange(len(out)), positions] = heights[positions]

    def _position(self, text: str) -> int:
        if text in self.positions:
            return self.positions[text]
        if not self.closed:
            return self._bucket(text)
        return self.slots + self.buckets + _stable_hash(text) % self.new_slots

    def _bucket(self, text: str) -> int:
        return self.slots + _stable_hash(text) % self.buckets


@stored_as("field length_centre length_scale missing_value masks_digits whole_words")
@dataclass(frozen=True)
class TextColumn:
    """The scaled logarithm of the length, a missing-value indicator, then the token buckets.

    With ``masks_digits`` all numbers are one token, so that the dates and order numbers within
    sentences do not read as new words. ``whole_words`` is False in baselines of earlier releases,
    which must go on splitting text as their reference was split.
    """

    field: str
    length_centre: float
    length_scale: float
    missing_value: float
    masks_digits: bool = False
    whole_words: bool = False

    @classmethod
    def fit(cls, field: str, sample: Array, *, masks_digits: bool = False) -> Self:
        """Learn the usual length."""
        codes, texts = distinct_text(sample)
        lengths = _log_lengths(texts)[codes[codes >= 0]] if texts else np.zeros(1)
        scale = max(float(lengths.std()), _MIN_LENGTH_SPREAD)
        height = float(indicator_value(int(np.sum(codes < 0)), len(codes)))
        return cls(field, float(lengths.mean()), scale, height, masks_digits, whole_words=True)

    @property
    def width(self) -> int:
        """The number of matrix columns."""
        return 2 + _TOKEN_BUCKETS

    def encode(self, fields: Mapping[str, Array], out: Matrix) -> None:
        """Write the encoded rows to ``out``."""
        codes, texts = distinct_text(fields[self.field])
        table = np.zeros((len(texts) + 1, self.width), np.float32)
        table[:-1, 0] = soft_clip((_log_lengths(texts) - self.length_centre) / self.length_scale)
        table[-1, 1] = self.missing_value
        masked = [_DIGITS.sub("0", text) for text in texts] if self.masks_digits else texts
        split = split_units if self.whole_words else _EARLIER_TOKEN.findall
        counts = _token_counts([split(text.lower()) for text in masked])
        table[:-1, 2:] = _TOKEN_WEIGHT * np.sqrt(counts / counts.sum(1, keepdims=True).clip(1))
        out[:] = table[codes]

    def length(self, score: float) -> float:
        """Give the number of characters that an encoded length stands for."""
        return float(np.expm1(score * self.length_scale + self.length_centre))


def _stable_hash(text: str) -> int:
    """Hash a string in the same way in every process."""
    checksum = zlib.crc32(text.encode("utf-8", "surrogatepass"))
    # A checksum is linear, so similar strings would collide in patterns. Multiplying mixes it.
    return (checksum * 0x9E3779B1 & 0xFFFFFFFF) >> 12


def _log_lengths(texts: list[str]) -> Array:
    return np.asarray(np.log1p([len(text) for text in texts]))


def _token_counts(tokens: list[list[str]]) -> Array:
    buckets = {token: _stable_hash(token) % _TOKEN_BUCKETS for token in set().union(*tokens)}
    cells = [
        row * _TOKEN_BUCKETS + buckets[token] for row, each in enumerate(tokens) for token in each
    ]
    counts = np.bincount(np.array(cells, np.intp), minlength=len(tokens) * _TOKEN_BUCKETS)
    return counts.reshape(-1, _TOKEN_BUCKETS)
