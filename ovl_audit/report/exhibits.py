"""What the report draws besides the findings. Its size does not grow with the rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ovl_audit.check import Context, Outcome
from ovl_audit.findings import Cause, TriggerExhibit
from ovl_audit.rows import BARE, Rows
from ovl_audit.spaces import INPUT, Array, Matrix

_SHOWN_ROWS = 12
#: A side, in the scatter plot. More would only overprint.
_POINTS = 500
#: In standard deviations, so that one wild value cannot squash the plot.
_CLIP = 20.0
#: Columns that may get a histogram, and the values a side that each is drawn from.
_MAX_COLUMNS = 12
_VALUES = 2_000


@dataclass(frozen=True)
class Scatter:
    """Samples of both sides in one space: position along the shift, and distance from that line."""

    space: str
    reference: Matrix
    current: Matrix
    flagged: Array


@dataclass(frozen=True)
class ScoreSpread:
    """Samples of final scores. Rows at or below ``threshold`` were flagged."""

    reference: Array
    current: Array
    threshold: float | None


@dataclass(frozen=True)
class Samples:
    """Uniform samples of one column, or of the predictions, from both sides."""

    reference: Array
    current: Array


@dataclass(frozen=True)
class Exhibits:
    """Material for the figures. Those that show raw data are None when the user leaves it out."""

    scores: ScoreSpread
    scatter: Scatter | None = None
    suspects: Rows | None = None
    clean: Rows | None = None
    trigger: TriggerExhibit | None = None
    scan: tuple[TriggerExhibit, ...] = ()
    columns: dict[str, Samples] = field(default_factory=dict)
    predicted: Samples | None = None
    #: The arrays of an audit's triggers after the first, which the report does not draw.
    other_triggers: tuple[dict[str, Array], ...] = ()


def gather_exhibits(
    context: Context,
    outcomes: Mapping[str, Outcome[Any]],
    causes: Sequence[Cause],
    reference_scores: Array,
) -> Exhibits:
    """Choose rows and points to show. Under ``include_data=False`` there are only scores."""
    reference = context.reference
    sample = context.current.sample
    lowest = context.current.lowest
    flagged = np.concatenate([r.require("score")[r.require("flagged")] for r in (sample, lowest)])
    threshold = float(flagged.max()) if len(flagged) else None
    scores = ScoreSpread(reference_scores, sample.require("score"), threshold)
    if not context.settings.include_data:
        return Exhibits(scores)
    best = outcomes["drift"].section.most_separable
    space = best.name if best else INPUT
    first = np.arange(min(_SHOWN_ROWS, len(reference.raw)))
    return Exhibits(
        scores,
        _scatter(space, reference.sample.features[space], sample),
        lowest.take(np.argsort(lowest.require("score"), kind="stable")[:_SHOWN_ROWS]),
        Rows(reference.raw.take(first).fields, predicted=reference.sample.take(first).predicted),
        next(iter(outcomes["backdoor"].exhibits), None),
        outcomes["scan"].exhibits,
        _column_samples(reference.raw, sample, outcomes, causes),
        _samples(reference.sample.predicted, sample.predicted),
        tuple(each.arrays for each in outcomes["backdoor"].exhibits[1:]),
    )


def _column_samples(
    reference: Rows, current: Rows, outcomes: Mapping[str, Outcome[Any]], causes: Sequence[Cause]
) -> dict[str, Samples]:
    """Sample the columns that are broken, and then those that moved most."""
    names = [cause.columns[0] for cause in causes if cause.kind == "column"]
    names += [feature.name for feature in outcomes["drift"].section.drift.features]
    shown = list(dict.fromkeys(names))[:_MAX_COLUMNS]
    found = {name: _samples(_column(reference, name), _column(current, name)) for name in shown}
    return {name: samples for name, samples in found.items() if samples}


def _column(rows: Rows, name: str) -> Array | None:
    """Give a table's column, or that of a bare matrix, which is named by its position."""
    if (values := rows.fields.get(name)) is not None and values.ndim == 1:
        return values
    matrix = rows.fields.get(BARE)
    if matrix is not None and matrix.ndim == 2 and name.isdecimal() and int(name) < matrix.shape[1]:
        return matrix[:, int(name)]
    return None


def _samples(reference: Array | None, current: Array | None) -> Samples | None:
    if reference is None or current is None:
        return None
    # Copies, so that a result does not keep the whole samples in memory.
    return Samples(reference[:_VALUES].copy(), current[:_VALUES].copy())


def _scatter(space: str, reference: Matrix, sample: Rows) -> Scatter | None:
    """Plot one half of each side on an axis learned from the other half.

    An axis learned from the plotted rows would pull even identical distributions apart.
    """
    current = sample.features[space]
    if len(current) < 2:
        return None
    reference = reference[: 2 * _POINTS]
    current = current[: 2 * _POINTS]
    centre = reference[1::2].mean(0, np.float64)
    spread = reference[1::2].std(0, np.float64)
    # Nearly constant features would otherwise drown the rest.
    scale = spread + (0.1 * spread.mean() or 1.0)

    def scaled(rows: Matrix) -> Array:
        return np.asarray(np.clip((rows - centre) / scale, -_CLIP, _CLIP))

    axis = scaled(current[1::2]).mean(axis=0)
    axis /= np.linalg.norm(axis) or 1.0

    def placed(rows: Matrix) -> Matrix:
        along = scaled(rows) @ axis
        away = np.linalg.norm(scaled(rows) - along[:, None] * axis, axis=1)
        return np.column_stack([along, away]).astype(np.float32)

    flagged = sample.require("flagged")[: len(current) : 2]
    return Scatter(space, placed(reference[::2]), placed(current[::2]), flagged)
