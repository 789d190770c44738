"""Two models' answers for the same rows, and a bounded sample of them."""

from dataclasses import dataclass, replace
from typing import Any, Self

from ovl_audit.performance.task import weights_of
from ovl_audit.rows import Rows
from ovl_audit.sampling import BottomK, sampling_key
from ovl_audit.spaces import Array


@dataclass(frozen=True)
class Pair:
    """The same rows twice, with each model's coded predictions and scores.

    Both have the labels and the weights. Whatever else is known of the rows is the champion's.
    """

    champion: Rows
    challenger: Rows

    def __len__(self) -> int:
        return len(self.champion)

    @property
    def labels(self) -> Array:
        """The coded labels."""
        return self.champion.require("labels")

    @property
    def weights(self) -> Array:
        """The weight of each row, which is 1 if it has none."""
        return weights_of(self.champion)

    def take(self, rows: Array | slice) -> Self:
        """Select rows."""
        return type(self)(self.champion.take(rows), self.challenger.take(rows))

    def with_columns(self, **columns: Any) -> Self:
        """Set columns of :class:`Rows` for both models."""
        return type(self)(replace(self.champion, **columns), replace(self.challenger, **columns))

    def joined(self, other: Self) -> Self:
        """Add other rows at the end."""
        return type(self)(
            Rows.concat([self.champion, other.champion]),
            Rows.concat([self.challenger, other.challenger]),
        )


class PairSample:
    """A uniform sample of the rows that it is offered, which must have their positions."""

    def __init__(self, capacity: int, seed: int) -> None:
        self._champion = BottomK(capacity)
        self._challenger = BottomK(capacity)
        self._seed = seed

    def add(self, pair: Pair) -> None:
        """Offer rows."""
        if len(pair):
            keys = sampling_key(pair.champion.require("positions"), self._seed)
            self._champion.add(pair.champion, keys)
            self._challenger.add(pair.challenger, keys)

    def collect(self) -> Pair:
        """Give the sample, in random order."""
        return Pair(self._champion.collect(), self._challenger.collect())
