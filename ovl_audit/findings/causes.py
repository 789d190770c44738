"""What hurts the model, and by how much. Field names are keys of ``audit.json``."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from ovl_audit.findings.trigger import TriggerFinding
from ovl_audit.stored_keys import stored_as


@stored_as("kind columns description rows harm before after changed_share is_harmful")
@dataclass(frozen=True)
class Cause:
    """Something that hurts the model, and what it costs.

    Attributes
    ----------
    kind
        "column" is a broken column. "segment" is a slice of the data in which performance degraded.
        "predictions" means that the predictions collapsed, as when a class is hardly predicted any
        more.
    columns
        The broken columns, or the columns that define the segment.
    description
        What happened, in one or two sentences that name the columns and leave out the cost. Under
        `include_data=False` it quotes no value of the data.
    rows
        How many current rows it affects. In a large batch this is estimated from a sample.
    harm
        What it costs the whole batch, in the unit of the primary metric, so 0.12 is 12 points of
        accuracy. Positive is worse. It is None if the cost is not known, as when the reference has
        no labels.
    before
        The primary metric on reference rows without the column's fault, or on the reference's rows
        of the segment. It is None if it is not known.
    after
        The primary metric on reference rows with the column's fault, or on the current rows of the
        segment. It is None if it is not known.
    changed_share
        The share of the model's predictions that a broken column changes, or None.
    is_harmful
        Whether the cost is surely large enough to matter.
    """

    kind: Literal["column", "segment", "predictions"]
    columns: list[str]
    description: str
    rows: int
    harm: float | None
    _: KW_ONLY
    before: float | None = None
    after: float | None = None
    changed_share: float | None = None
    is_harmful: bool = False


def ranked(causes: Iterable[Cause]) -> tuple[Cause, ...]:
    """Put the most harmful cause first, and leave out segments that only restate a column."""
    found = list(causes)
    harmful = [c for c in found if c.kind == "column" and c.is_harmful]
    broken = {name for cause in harmful for name in cause.columns}
    kept = [c for c in found if c.kind != "segment" or not broken.intersection(c.columns)]
    explained = sum(max(cause.harm or 0.0, 0.0) for cause in harmful)
    return tuple(sorted(kept, key=lambda cause: _size(cause, explained), reverse=True))


def dismissed_patterns(
    triggers: Iterable[TriggerFinding], causes: Sequence[Cause]
) -> list[TriggerFinding]:
    """Give the explained patterns, but for those that only restate a broken column.

    A column in another unit has many odd values, and each may force an answer. A value that makes
    up half of a fault is kept, since that fault may be an attack.
    """
    return [
        each
        for each in triggers
        if each.status == "explained" and not any(_is_part(each, cause) for cause in causes)
    ]


def _is_part(pattern: TriggerFinding, cause: Cause) -> bool:
    if cause.kind != "column" or not pattern.columns or pattern.rows is None:
        return False
    return set(pattern.columns) <= set(cause.columns) and pattern.rows < cause.rows / 2


def _size(cause: Cause, explained: float) -> tuple[bool, bool, float, float]:
    # A collapse of the predictions is a symptom, so whatever explains it comes before it.
    is_symptom = cause.kind == "predictions"
    explains = cause.is_harmful and not is_symptom
    harm = cause.harm or 0.0
    if cause.kind == "segment":
        # A broken column's errors gather in some rows too, so only the rest is a segment's own.
        harm -= explained
    return explains, not is_symptom, harm, cause.changed_share or 0.0
