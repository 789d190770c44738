"""Trials for the segment search: rows of a stream, with a fall planted in their labels or not."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from examples.benchmarks.monitoring.streams import Stream

CURRENT_ROWS = 3000
#: As many as a baseline keeps with their raw values.
REFERENCE_ROWS = 4000
#: The points of accuracy that a segment loses, or the factor by which its errors grow.
STRENGTHS = {"mild": (0.15, 1.5), "clear": (0.3, 2.0), "severe": (0.45, 3.0)}
SHARES = (0.08, 0.12)


@dataclass(frozen=True)
class SegmentTrial:
    """Two frames with features, ``label`` and ``predicted``, and what was planted, if anything."""

    stream: Stream
    reference: pd.DataFrame
    current: pd.DataFrame
    columns: frozenset[str] = frozenset()
    rows: np.ndarray | None = None

    def losses(self, frame: pd.DataFrame) -> np.ndarray:
        """Give 1 for each wrong row, or else its absolute error."""
        miss = np.abs(frame.predicted.to_numpy(float) - frame.label.to_numpy(float))
        return (miss > 0).astype(float) if self.stream.classifier else miss

    def with_fall(
        self, rows: np.ndarray, strength: str, rng: np.random.Generator
    ) -> "SegmentTrial":
        """Change the labels of these rows, so that the model does worse on them."""
        points, factor = STRENGTHS[strength]
        label = self.current.label.to_numpy().copy()
        predicted = self.current.predicted.to_numpy()
        if self.stream.classifier:
            right = rows & (label == predicted)
            turned = right & (rng.random(len(label)) < points * rows.sum() / max(right.sum(), 1))
            classes = int(self.reference.label.max()) + 1
            label[turned] = (predicted[turned] + rng.integers(1, classes, turned.sum())) % classes
        else:
            label = np.where(rows, predicted + factor * (label - predicted), label)
        return replace(self, current=self.current.assign(label=label))

    def planted(self, count: int, strength: str, rng: np.random.Generator) -> "SegmentTrial":
        """Plant a fall in a random segment on so many columns, each of which halves it at least."""
        for _ in range(10_000):
            names = rng.choice(self.stream.features, count, replace=False)
            share = rng.uniform(*SHARES) ** (1 / count)
            marks = [_random_range(self.current[name].to_numpy(), share, rng) for name in names]
            rows = np.all(marks, axis=0)
            each_matters = count == 1 or all(mark.mean() > 2 * rows.mean() for mark in marks)
            if SHARES[0] <= rows.mean() <= SHARES[1] and each_matters:
                fallen = self.with_fall(rows, strength, rng)
                return replace(fallen, columns=frozenset(map(str, names)), rows=rows)
        raise ValueError(f"{self.stream.name} has no segment of this size.")


def _random_range(values: np.ndarray, share: float, rng: np.random.Generator) -> np.ndarray:
    """Mark the lowest rows, the highest or some between, each a third of the time."""
    start = rng.choice([0, 1 - share, rng.uniform(0, 1 - share)])
    low, high = np.nanquantile(values, [start, min(start + share, 1)], method="nearest")
    return (values >= low) & (values <= high)


class SegmentTrials:
    """Draws unchanged trials from a stream."""

    def __init__(self, stream: Stream) -> None:
        self.stream = stream
        self.reference, self.later = (
            rows.assign(predicted=stream.outputs(rows)["predicted"])
            for rows in (stream.reference, stream.windows)
        )

    @cached_property
    def _pool(self) -> pd.DataFrame:
        return pd.concat([self.reference, self.later], ignore_index=True).drop(columns="window")

    def shuffled(self, rng: np.random.Generator) -> SegmentTrial:
        """Draw both sides at random from all the rows, so that nothing differs between them."""
        rows = self._pool.sample(CURRENT_ROWS + REFERENCE_ROWS, random_state=rng)
        return SegmentTrial(self.stream, rows[CURRENT_ROWS:], rows[:CURRENT_ROWS])

    def mixed(self, rng: np.random.Generator) -> SegmentTrial:
        """Draw current rows four times as often from where the model has always been weakest."""
        trial = self.shuffled(rng)
        losses = trial.losses(trial.reference)
        rest = self._pool.drop(trial.reference.index)
        ranges = [
            (name, *trial.reference[name].quantile([start, start + 0.2]))
            for name in self.stream.features
            for start in (0, 0.4, 0.8)
        ]
        name, low, high = max(
            ranges, key=lambda r: losses[trial.reference[r[0]].between(*r[1:])].mean()
        )
        weights = np.where(rest[name].between(low, high), 4.0, 1.0)
        chosen = rng.choice(len(rest), CURRENT_ROWS, replace=False, p=weights / weights.sum())
        return replace(trial, current=rest.iloc[chosen])

    def everywhere(self, rng: np.random.Generator) -> SegmentTrial:
        """Give every row the mild fall."""
        return self.shuffled(rng).with_fall(np.ones(CURRENT_ROWS, bool), "mild", rng)

    def in_time(self, rng: np.random.Generator) -> SegmentTrial:
        """Take the stream's own reference with its windows, and a later run of rows."""
        start = rng.integers(len(self.later) - CURRENT_ROWS + 1)
        return SegmentTrial(
            self.stream, self._own_reference(rng), self.later[start:][:CURRENT_ROWS]
        )

    def windows(self, rng: np.random.Generator) -> Iterator[SegmentTrial]:
        """Give each later window as it is."""
        reference = self._own_reference(rng)
        for _, rows in self.later.groupby("window"):
            yield SegmentTrial(self.stream, reference, rows)

    def _own_reference(self, rng: np.random.Generator) -> pd.DataFrame:
        return self.reference.sample(min(REFERENCE_ROWS, len(self.reference)), random_state=rng)
