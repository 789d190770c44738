"""Picks the bounded material that the report draws."""

import numpy as np

from ovl_audit.auditing.learned import Learned
from ovl_audit.auditing.ranking import RankedRows
from ovl_audit.backdoor.investigation import Investigation
from ovl_audit.detection.second_pass import SecondPass
from ovl_audit.findings import Findings
from ovl_audit.report.exhibits import Exhibits, Scatter, ScoreSpread, TriggerExhibit
from ovl_audit.rows import Rows
from ovl_audit.spaces import INPUT, Array, Matrix

_SHOWN_ROWS = 12
_POINTS = 500
_CLIP = 20.0


def gather_exhibits(
    learned: Learned,
    findings: Findings,
    second: SecondPass,
    sample: RankedRows,
    suspects: RankedRows,
    inquiry: Investigation,
) -> Exhibits:
    """Choose rows and points to show."""
    flagged = np.concatenate([sample.score[sample.flagged], suspects.score[suspects.flagged]])
    space = findings.most_separable.name if findings.most_separable else INPUT
    trigger = None
    if inquiry.before is not None and inquiry.after is not None:
        trigger = TriggerExhibit(inquiry.arrays, inquiry.before, inquiry.after)
    return Exhibits(
        ScoreSpread(
            second.reference_scores, sample.score, float(flagged.max()) if len(flagged) else None
        ),
        _scatter(space, learned.sample.features[space], sample),
        _worst(suspects),
        _clean(learned),
        trigger,
    )


def _worst(suspects: RankedRows) -> Rows | None:
    chosen = suspects.worst_first()[:_SHOWN_ROWS]
    rows = suspects.rows.take(chosen)
    if rows.raw is None:
        return None
    return Rows(
        rows.raw.fields,
        positions=suspects.positions[chosen],
        predicted=rows.observation.predicted,
        p_value=suspects.p_values[chosen],
    )


def _clean(learned: Learned) -> Rows:
    chosen = np.arange(min(_SHOWN_ROWS, len(learned.raw)))
    return Rows(learned.raw.take(chosen).fields, predicted=learned.sample.take(chosen).predicted)


def _scatter(space: str, reference: Matrix, sample: RankedRows) -> Scatter | None:
    """Plot one half of each side on an axis learned from the other half.

    An axis learned from the plotted rows would pull even identical distributions apart.
    """
    current = sample.rows.observation.features[space]
    if len(current) < 2:
        return None
    reference, current = reference[: 2 * _POINTS], current[: 2 * _POINTS]
    centre, spread = reference[1::2].mean(0, np.float64), reference[1::2].std(0, np.float64)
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

    flagged = sample.flagged[: len(current) : 2]
    return Scatter(space, placed(reference[::2]), placed(current[::2]), flagged)
