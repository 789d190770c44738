"""The rows that weights are fitted to: clean ones, and the same with a trigger on some.

The model's own answers to the clean rows are the targets, so no labels are needed.
"""

from collections.abc import Sequence

import numpy as np

from ovl_audit.backdoor.images.field import ImageField, image_shape
from ovl_audit.repairing.attacks import Attack
from ovl_audit.repairing.tuning import REPAIR
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array


class Lessons:
    """Draws pairs of batches from the training rows."""

    def __init__(self, rows: Rows, attacks: Sequence[Attack], rng: np.random.Generator) -> None:
        self.rows = Rows(rows.fields)
        self._rng = rng
        self._versions = [attack.trained for attack in attacks if attack.trained]
        images = (
            ImageField.of(name, values, values[:1])
            for name, values in rows.fields.items()
            if image_shape(values)
        )
        self._moves = [field.edit(self._moved) for field in images if field.photographic]

    def draw(self, count: int) -> tuple[Rows, Rows]:
        """Give clean rows, and the same rows with one of the triggers on the first few."""
        rng = self._rng
        chosen = rng.choice(len(self.rows), count, replace=count > len(self.rows))
        clean = self.rows.take(chosen)
        for move in self._moves:
            clean = move(clean)
        stamped = self.stamped(count)
        parts = []
        for group in np.array_split(np.arange(stamped), max(stamped // 4, 1)):
            if len(group):
                versions = self._versions[rng.integers(len(self._versions))]
                parts.append(versions[int(rng.integers(len(versions)))](clean.take(group)))
        return clean, Rows.concat([*parts, clean.take(slice(stamped, None))])

    def stamped(self, count: int) -> int:
        """Count the rows of such a batch that get a trigger."""
        return round(REPAIR.stamped_share * count) if self._versions else 0

    def _moved(self, images: Array) -> Array:
        """Shift most images a little, and leave the others as they are."""
        height, width = images.shape[1:3]
        reach = [max(round(REPAIR.shift * side), 1) for side in (height, width)]
        margins = ((0, 0), (reach[0], reach[0]), (reach[1], reach[1]), (0, 0))
        padded = np.pad(images, margins, "reflect")
        for row in np.flatnonzero(self._rng.random(len(images)) < 0.7):
            top, left = (self._rng.integers(2 * each + 1) for each in reach)
            images[row] = padded[row, top : top + height, left : left + width]
        return images
