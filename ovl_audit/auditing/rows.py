"""Rows bundled with what is known of them, so that they can be sampled together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ovl_audit.detection.screen import RowScores
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array, Space

_FEATURE_BYTES = 256 << 20
_RAW_BYTES = 64 << 20
_FEWEST_KEPT = 64


def sample_capacity(spaces: Sequence[Space], *, most: int) -> int:
    """Count the rows whose features one side may hold in memory."""
    row_bytes = 4 * sum(space.width for space in spaces)
    return min(most, max(_FEWEST_KEPT, _FEATURE_BYTES // row_bytes))


def raw_capacity(like: Rows, *, most: int) -> int:
    """Count the raw rows that one side may hold in memory."""
    return min(most, max(_FEWEST_KEPT, _RAW_BYTES * len(like) // like.nbytes))


@dataclass(frozen=True)
class LabelledRows:
    """Features with the true labels, where there are any."""

    observation: Rows
    labels: Array | None

    def __len__(self) -> int:
        return len(self.observation)

    def take(self, rows: Array | slice) -> Self:
        """Select rows."""
        labels = None if self.labels is None else self.labels[rows]
        return type(self)(self.observation.take(rows), labels)

    @classmethod
    def concat(cls, parts: Sequence[Self], places: Array | None = None) -> Self:
        """Join in order, or with row ``i`` moved to ``places[i]``."""
        observation = Rows.concat([part.observation for part in parts], places)
        return cls(observation, concat_optional([part.labels for part in parts], places))


@dataclass(frozen=True)
class ScoredRows:
    """Current rows with their class codes and single-row scores; raw too, if ``raw`` is set."""

    observation: Rows
    classes: Array | None
    scores: RowScores
    raw: Rows | None = None

    def __len__(self) -> int:
        return len(self.observation)

    def take(self, rows: Array | slice) -> Self:
        """Select rows."""
        return type(self)(
            self.observation.take(rows),
            None if self.classes is None else self.classes[rows],
            RowScores(self.scores.score[rows], self.scores.residuals[rows]),
            None if self.raw is None else self.raw.take(rows),
        )

    @classmethod
    def concat(cls, parts: Sequence[Self], places: Array | None = None) -> Self:
        """Join in order, or with row ``i`` moved to ``places[i]``."""
        raw = [part.raw for part in parts if part.raw is not None]
        return cls(
            Rows.concat([part.observation for part in parts], places),
            concat_optional([part.classes for part in parts], places),
            RowScores(
                concat([part.scores.score for part in parts], places),
                concat([part.scores.residuals for part in parts], places),
            ),
            Rows.concat(raw, places) if raw else None,
        )


def concat(parts: Sequence[Array], places: Array | None = None) -> Array:
    """Join arrays in order, or with row ``i`` moved to ``places[i]``."""
    if places is None:
        return np.concatenate(parts)
    empty = np.concatenate([part[:0] for part in parts])
    joined = np.empty((len(places), *empty.shape[1:]), empty.dtype)
    for part in parts:
        joined[places[: len(part)]] = part
        places = places[len(part) :]
    return joined


def concat_optional(parts: Sequence[Array | None], places: Array | None = None) -> Array | None:
    """Join arrays, or give None if any is absent."""
    present = [part for part in parts if part is not None]
    return concat(present, places) if len(present) == len(parts) else None
