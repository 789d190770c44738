"""A table's numbers, truth values and dates, all encoded at once."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

import numpy as np

from ovl_audit.encoding.cells import as_numbers, as_seconds
from ovl_audit.encoding.scaling import (
    MISSING,
    RARE,
    count_above_gap,
    indicator_value,
    medians,
    robust_deviations,
    soft_clip,
    subsample,
)
from ovl_audit.spaces import Array, Matrix
from ovl_audit.stored_keys import stored_as

Unit: TypeAlias = Literal["number", "bool", "time"]

# Medians and scales come from a subsample, which bounds the time to sort it.
_FIT_VALUES = 2_000_000
_FIT_ROWS = 5000
# Rows are encoded in blocks, to keep the float64 copy small. A table pays for a call per column
# and block, so its blocks are longer.
_BLOCK_VALUES = 1 << 16
_MIN_TABLE_ROWS = 2048
# float64 holds every integer below this.
_EXACT_INTEGERS = 2.0**53


@stored_as("fields units bare origin centre scale fits_float32 indicator_columns indicator_values")
@dataclass(frozen=True)
class NumberColumns:
    """One matrix column for each table column, then one for each that is often missing.

    Attributes
    ----------
    fields, units
        The table's columns, or a bare matrix whose columns are the table's.
    origin, centre
        Their sum is each column's median. It takes two floats to hold a large int64 exactly.
    scale
        The robust standard deviation; 0 for a column that is all but constant, where
        only the side of another value is kept.
    fits_float32
        Columns that lose nothing in float32. They are rounded to it, so that it makes no
        difference which float type a file stored them in.
    indicator_columns, indicator_values
        The columns that have a missing-value indicator, and its value when set. The others mark a
        missing value in place, far from the centre.
    """

    fields: tuple[str, ...]
    units: tuple[Unit, ...]
    bare: bool
    origin: Array
    centre: Array
    scale: Array
    fits_float32: Array
    indicator_columns: Array
    indicator_values: Array

    @classmethod
    def fit(cls, sample: Mapping[str, Array], *, held_out: bool = False) -> Self:
        """Learn from 1-D columns, or from one matrix. Text is taken to be ISO 8601 dates."""
        first = next(iter(sample.values()))
        bare = first.ndim == 2
        width = first.shape[1] if bare else len(sample)
        rows = subsample(np.arange(len(first)), min(_FIT_VALUES // width, _FIT_ROWS))
        units = tuple(_unit(values) for values in sample.values())
        columns = [
            _read(name, values[rows], unit, values.shape[1:])
            for (name, values), unit in zip(sample.items(), units, strict=True)
        ]
        with np.errstate(all="ignore"):
            origin = medians(_join(columns))
            offsets = _offsets(columns, origin, np.zeros(width, bool))
            centre = medians(offsets) if np.abs(origin).max() >= _EXACT_INTEGERS else 0 * origin
            scale = robust_deviations(offsets - centre, held_out=held_out)
            fits_float32 = _fits_float32(origin, scale)
            origin = np.where(fits_float32, origin.astype(np.float32), origin)
        gaps = np.isnan(offsets).sum(axis=0)
        heights = indicator_value(gaps, len(rows))
        order = np.argsort(-gaps)
        indicator_columns = np.sort(
            order[: count_above_gap(gaps[order], int(np.sum(heights < RARE)))]
        )
        return cls(
            tuple(sample),
            units,
            bare,
            origin,
            centre,
            scale,
            fits_float32,
            indicator_columns,
            heights[indicator_columns],
        )

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the table's columns."""
        return tuple(map(str, range(len(self.scale)))) if self.bare else self.fields

    @property
    def width(self) -> int:
        """The number of matrix columns."""
        return len(self.scale) + len(self.indicator_columns)

    def encode(self, fields: Mapping[str, Array], out: Matrix) -> None:
        """Write the encoded rows to ``out``."""
        count = len(self.scale)
        shape = (count,) if self.bare else ()
        columns = [
            _read(name, fields[name], unit, shape)
            for name, unit in zip(self.fields, self.units, strict=True)
        ]
        step = max(_BLOCK_VALUES // count, 1 if self.bare else _MIN_TABLE_ROWS)
        constant = self.scale == 0
        with np.errstate(all="ignore"):
            for start in range(0, len(out), step):
                rows = slice(start, start + step)
                scores = _offsets(
                    [values[rows] for values in columns], self.origin, self.fits_float32
                )
                if self.centre.any():
                    scores -= self.centre
                scores /= np.where(constant, 1.0, self.scale)
                scores[:, constant] = RARE * np.sign(scores[:, constant])
                gaps = np.isnan(scores[:, self.indicator_columns])
                scores[:, self.indicator_columns] = np.where(
                    gaps, 0.0, scores[:, self.indicator_columns]
                )
                out[rows, :count] = soft_clip(scores.astype(np.float32))
                out[rows, count:] = gaps * self.indicator_values

    def marked(self, encoded: Matrix) -> Matrix:
        """Give one matrix column for each table column, with every missing value marked in it."""
        count = len(self.scale)
        scores = encoded[:, :count].copy()
        scores[:, self.indicator_columns] = np.where(
            encoded[:, count:] > 0, MISSING, scores[:, self.indicator_columns]
        )
        return scores


def _unit(values: Array) -> Unit:
    if values.dtype.kind == "b":
        return "bool"
    return "number" if values.dtype.kind in "iuf" else "time"


def _read(name: str, values: Array, unit: Unit, shape: tuple[int, ...]) -> Array:
    return as_numbers(name, as_seconds(name, values) if unit == "time" else values, shape)


def _join(columns: list[Array]) -> Array:
    if columns[0].ndim == 2:
        return columns[0].astype(np.float64)
    return np.array(columns, dtype=np.float64).T


def _offsets(columns: list[Array], origin: Array, fits_float32: Array) -> Array:
    """Subtract the origin in float64, and exactly from integers too large for it."""
    offsets = _join(columns)
    if fits_float32.any():
        np.copyto(
            offsets, offsets.astype(np.float32), where=True if fits_float32.all() else fits_float32
        )
    offsets -= origin
    for index in np.flatnonzero(np.abs(origin) >= _EXACT_INTEGERS):
        values = columns[0][:, index] if columns[0].ndim == 2 else columns[index]
        if values.dtype in (np.int64, np.uint64):
            low_bits = values & 0x7FF
            offsets[:, index] = ((values - low_bits) - origin[index]) + low_bits
    return offsets


def _fits_float32(origin: Array, scale: Array) -> Array:
    # float32 has 7 digits, so it resolves a thousandth of a deviation up to 1e4 deviations from 0.
    size = np.where(scale > 0, scale, np.where(origin == 0, 1.0, np.abs(origin)))
    resolved = np.abs(origin) < 1e4 * np.where(scale > 0, scale, 1.0)
    return np.asarray(resolved & (size > 1e-25) & (size < 1e25))
