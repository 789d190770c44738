"""The final ranking of the rows that were kept, and the line under which rows are flagged."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from ovl_audit.auditing.rows import ScoredRows
from ovl_audit.auditing.settings import Settings
from ovl_audit.detection.flagging import flag_threshold
from ovl_audit.detection.second_pass import SecondPass
from ovl_audit.sampling import Shortlist
from ovl_audit.spaces import Array


@dataclass(frozen=True)
class Flags:
    """How many of all the current rows have a p-value at or under the threshold."""

    threshold: float
    count: int
    notes: tuple[str, ...]

    @classmethod
    def decide(cls, counts: Mapping[float, int], second: SecondPass, settings: Settings) -> Self:
        """Set the threshold from the number of rows that got each p-value."""
        p_values, rows = np.array(list(counts)), np.array(list(counts.values()))
        threshold, notes = flag_threshold(
            p_values,
            rows,
            level=settings.false_alarm_rate or settings.fdr,
            control="fpr" if settings.false_alarm_rate else "fdr",
            calibration_size=second.calibration_size,
        )
        return cls(threshold, int(rows[p_values <= threshold].sum()), tuple(notes))


@dataclass(frozen=True)
class RankedRows:
    """Kept rows with their positions in the data and their final scores."""

    rows: ScoredRows
    positions: Array
    score: Array
    p_values: Array
    flagged: Array

    @classmethod
    def of(cls, kept: Shortlist[ScoredRows], second: SecondPass, flags: Flags) -> Self:
        """Rescore the rows of a shortlist."""
        rows, positions = kept.collect()
        score = second.score(rows.scores, rows.classes)
        p_values = second.p_values(score)
        return cls(rows, positions, score, p_values, p_values <= flags.threshold)

    def worst_first(self) -> Array:
        """Order the rows from the most suspicious."""
        return np.argsort(self.score, kind="stable")
