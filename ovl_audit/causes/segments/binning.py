"""Cuts a column into a few bins, and says in words which rows a run of bins holds."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd

from ovl_audit.formatting import quoted_name
from ovl_audit.messages import spelling
from ovl_audit.spaces import Array
from ovl_audit.stored_keys import stored_as

_TRUTHS = {"0": "False", "1": "True"}


@stored_as("column values cuts is_boolean is_withheld")
@dataclass(frozen=True)
class Binning:
    """The bins of one column. After its own come one for other values and one for missing ones.

    Attributes
    ----------
    values
        The one value that each bin holds, or None for a range with several.
    cuts
        For numbers, where each bin but the first starts. None for categories.
    is_withheld
        Whether the values and cuts were dropped, so that nothing can quote them.

    Examples
    --------
    >>> ages = Binning.of_numbers("age", np.arange(100.0), 4)
    >>> ages.code(np.array([3, 60, np.nan])).tolist(), ages.phrase(1, 3)
    ([0, 2, 5], '“age” is from 20 to under 80')
    """

    column: str
    values: tuple[str | None, ...]
    cuts: Array | None = None
    is_boolean: bool = False
    is_withheld: bool = False

    @classmethod
    def of_categories(cls, column: str, samples: list[Array], most: int) -> Self:
        """Give a bin to each of the most common values. Every sample weighs the same."""
        is_boolean = any(sample.dtype == bool for sample in samples)
        shares: dict[str, float] = {}
        for sample in samples:
            codes, texts = _distinct(sample, is_boolean)
            counts = np.bincount(codes[codes >= 0], minlength=len(texts))
            for text, count in zip(texts, counts.tolist(), strict=True):
                shares[text] = shares.get(text, 0.0) + count / len(sample)
        common = sorted(shares, key=lambda text: (-shares[text], text))[:most]
        return cls(column, tuple(sorted(common)), is_boolean=is_boolean)

    @classmethod
    def of_numbers(cls, column: str, sample: Array, count: int, *, piles: bool = True) -> Self:
        """Cut at round numbers near the quantiles.

        With ``piles``, a value that fills half a bin or more gets one of its own.
        """
        numbers = _as_float32(sample)
        ordered = np.sort(numbers[np.isfinite(numbers)])
        if not len(ordered):
            return cls(column, (None,), np.empty(0, np.float32))
        starts = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1]]))
        distinct = ordered[starts]
        cuts = distinct
        if len(distinct) > count:
            cuts = _round_quantiles(ordered, count)
            if piles:
                sizes = np.diff(starts, append=len(ordered))
                piled = np.flatnonzero(sizes > max(len(ordered) / count / 2, 1))
                cuts = np.concatenate([cuts, np.take(distinct, [*piled, *piled + 1], mode="clip")])
        # Of cuts that part the same rows, keep the highest. None may leave an empty bin.
        cuts = np.sort(cuts)[::-1]
        firsts, chosen = np.unique(np.searchsorted(distinct, cuts), return_index=True)
        inside = (firsts > 0) & (firsts < len(distinct))
        edges = [0, *firsts[inside].tolist(), len(distinct)]
        values = tuple(
            _shown(distinct[first]) if end == first + 1 else None for first, end in pairwise(edges)
        )
        return cls(column, values, cuts[chosen[inside]])

    @property
    def other(self) -> int:
        """The code of a category that has no bin of its own."""
        return len(self.values)

    @property
    def missing(self) -> int:
        """The code of a missing value, which is the last."""
        return len(self.values) + 1

    def code(self, values: Array) -> Array:
        """Give each value the number of its bin."""
        if self.cuts is not None:
            numbers = _as_float32(values)
            codes = np.searchsorted(self.cuts, numbers, side="right").astype(np.uint8)
            codes[np.isnan(numbers)] = self.missing
            return codes
        codes, texts = _distinct(values, self.is_boolean)
        bins = {value: code for code, value in enumerate(self.values)}
        known = [bins.get(text, self.other) for text in texts]
        return np.array([*known, self.missing], np.uint8)[codes]

    def withheld(self) -> Self:
        """Drop the values and cuts. The result can describe bins, but not code values."""
        cuts = None if self.cuts is None else np.empty(0, np.float32)
        return replace(self, values=(None,) * len(self.values), cuts=cuts, is_withheld=True)

    def label(self, code: int) -> str:
        """Name one bin in a table."""
        if code >= self.other:
            return "(missing)" if code == self.missing else "(other values)"
        if self.is_withheld:
            return f"({'value' if self.cuts is None else 'range'} {code + 1})"
        value = self.values[code]
        return self._range(code, code + 1).removeprefix("from ") if value is None else value

    def phrase(self, start: int, stop: int, *, negated: bool = False) -> str:
        """Say which rows lie in these bins, or outside them, to follow the word "where"."""
        column = quoted_name(self.column)
        verb = "is not" if negated else "is"
        if start == self.missing:
            return f"{column} {verb} missing"
        if self.is_withheld and self.cuts is None:
            return f"{column} {'does not have' if negated else 'has'} one particular value"
        if self.is_withheld:
            return f"{column} is in one particular range"
        value = self.values[start]
        if self.cuts is None:
            return f"{column} {verb} {quoted_name(value)}"
        if stop == start + 1 and value is not None:
            return f"{column} {verb} {value}"
        return f"{column} {verb} {self._range(start, stop)}"

    def _range(self, start: int, stop: int) -> str:
        assert self.cuts is not None
        if start == 0:
            return "any number" if stop == self.other else f"under {_shown(self.cuts[stop - 1])}"
        low = self.values[start] or _shown(self.cuts[start - 1])
        if stop == self.other:
            return f"{low} or more"
        high = self.values[stop - 1] or f"under {_shown(self.cuts[stop - 1])}"
        return f"from {low} to {high}"


def holds_numbers(samples: list[Array]) -> bool:
    """Tell whether a column has nothing but numbers and missing values in all these samples."""
    return all(sample.dtype.kind in "iuf" or pd.isna(sample).all() for sample in samples)


def _round_quantiles(ordered: Array, count: int) -> Array:
    """Round each inner quantile, by no more than a quarter of the way to its neighbours."""
    quantiles = ordered[np.minimum(np.arange(count + 1) * len(ordered) // count, len(ordered) - 1)]
    quantiles = quantiles.astype(float)
    gaps = np.diff(quantiles)
    room = np.minimum(gaps[:-1], gaps[1:]) / 2
    steps = 10 ** np.floor(np.log10(np.where(room > 0, room, 1)))
    inner = quantiles[1:-1]
    return _as_float32(np.where(room > 0, np.round(inner / steps) * steps, inner))


def _as_float32(values: Array) -> Array:
    """Use one precision, so that 0.7 is the same number in a file of any type."""
    if values.dtype.kind not in "biuf":
        values = pd.to_numeric(pd.Series(values, dtype=object), errors="coerce").to_numpy(float)
    with np.errstate(over="ignore"):
        return values.astype(np.float32)


def _distinct(values: Array, is_boolean: bool) -> tuple[Array, list[str]]:
    """Give a code for each row, -1 if missing, and the texts that the codes stand for."""
    codes, distinct = pd.factorize(values)
    if values.dtype.kind == "M":
        return codes, np.datetime_as_string(distinct, unit="auto").tolist()
    texts = [_shown(value) if isinstance(value, float) else spelling(value) for value in distinct]
    # Booleans arrive as floats in a batch where one is missing.
    return codes, [_TRUTHS.get(text, text) for text in texts] if is_boolean else texts


def _shown(number: float) -> str:
    """Write a whole number in full, and any other as briefly as single precision allows."""
    if abs(number) < 1e15 and float(number).is_integer():
        return str(int(number))
    return str(_as_float32(np.array([number]))[0])
