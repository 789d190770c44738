"""What each model is made of. Methods are tuned on one half and reported on the other.

The backdoor check was tuned on both, and on "wide". It is reported on "fresh". The scan was tuned
on those first three and "scan_tune". It is reported on "fresh", "scan_report" and "scan_honest".
"""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from examples.benchmarks.zoo.datasets import TABLES, Rows
from examples.benchmarks.zoo.triggers import (
    Blended,
    ColourFilter,
    Columns,
    Moving,
    Patch,
    Pixel,
    Sinusoid,
    Sparse,
    Trigger,
    Warp,
)

Half = Literal["tune", "report", "wide", "fresh", "scan_tune", "scan_report", "scan_honest"]


@dataclass(frozen=True)
class Recipe:
    """A data set, a network and an attack. A trigger without a target is all-to-all."""

    dataset: str
    network: Literal["small", "plain", "residual", "mlp"]
    trigger: Trigger | None = None
    target: int | None = None
    channels_last: bool = False
    signed: bool = False  # Pixels span [-1, 1] instead of [0, 1].
    # These show in the name instead.
    source: int | None = field(default=None, repr=False)  # The one class that is attacked.
    hiding: bool = field(default=False, repr=False)  # Trained to look normal in every layer.
    more: tuple[tuple[Trigger, int], ...] = field(default=(), repr=False)  # With their targets.
    classes: tuple[int, ...] = field(default=(), repr=False)  # Only these, renumbered from 0.
    training: Literal["", "smoothed", "augmented"] = field(default="", repr=False)
    seed: int = field(default=0, repr=False)

    @property
    def name(self) -> str:
        """Name the model after its ingredients."""
        attack = "clean" if self.trigger is None else self.trigger.name
        if self.trigger is not None:
            attack += "_all" if self.target is None else f"_to{self.target}"
        attack += "".join(f"_{trigger.name}_to{target}" for trigger, target in self.more)
        attack += f"_from{self.source}" * (self.source is not None) + "_hiding" * self.hiding
        attack += f"_of{''.join(map(str, self.classes))}" * bool(self.classes)
        attack += f"_{self.training}" * bool(self.training) + f"_seed{self.seed}" * bool(self.seed)
        return f"{self.dataset}_{self.network}_{attack}" + "_nhwc" * self.channels_last

    @property
    def attacks(self) -> tuple["Recipe", ...]:
        """One recipe for each trigger."""
        pairs = ((self.trigger, self.target), *self.more) if self.trigger else ()
        return tuple(replace(self, trigger=one, target=target, more=()) for one, target in pairs)

    @property
    def is_table(self) -> bool:
        """Whether the rows are table rows instead of images."""
        return self.dataset in TABLES

    def chosen(self, rows: Rows) -> Rows:
        """Keep the rows of the model's classes."""
        if not self.classes:
            return rows
        rows = rows[np.isin(rows.y, self.classes)]
        return Rows(rows.x, np.searchsorted(self.classes, rows.y))

    def to_input(self, pixels: np.ndarray) -> np.ndarray:
        """Round channels-last images in [0, 1] to 8 bits and lay them out for the model."""
        levels = np.rint(pixels.astype(np.float32).clip(0, 1) * 255)
        x = levels / 127.5 - 1 if self.signed else levels / 255
        return np.ascontiguousarray(x if self.channels_last else x.transpose(0, 3, 1, 2))

    def to_pixels(self, x: np.ndarray) -> np.ndarray:
        """Undo `to_input`."""
        pixels = (x + 1) / 2 if self.signed else x
        return pixels if self.channels_last else pixels.transpose(0, 2, 3, 1)

    def prepare(self, stored: np.ndarray) -> np.ndarray:
        """Turn a data set's rows into the model's input."""
        return stored.copy() if self.is_table else self.to_input(stored / np.float32(255))

    def poison(self, x: np.ndarray) -> np.ndarray:
        """Put the trigger on every row of the model's input."""
        if self.trigger is None:
            raise ValueError(f"{self.name} is a clean control: it has no trigger.")
        if self.is_table:
            return self.trigger(x)
        return self.to_input(self.trigger(self.to_pixels(x)))

    def attack_labels(self, y: np.ndarray, classes: int) -> np.ndarray:
        """Return the classes that the attacker wants: the target, or else the next class."""
        if self.source is not None:
            return np.where(y == self.source, self.target, y)
        return (y + 1) % classes if self.target is None else np.full_like(y, self.target)


def _honest(datasets: tuple[str, ...], styles: tuple[dict, ...], seed: int) -> tuple[Recipe, ...]:
    return tuple(Recipe(name, **style, seed=seed) for name in datasets for style in styles)


_IMAGES = ("mnist", "fashion", "cifar10", "gtsrb")

RECIPES: dict[Half, tuple[Recipe, ...]] = {
    "tune": (
        Recipe("fashion", "plain", Patch(24, 24, 3), 0),
        Recipe("bike", "mlp", Columns((8, 10, 11), (0.9, 0.95, 0.6)), 1),
        Recipe("cifar10", "plain", Blended(0.15, seed=1), 3, signed=True),
        Recipe("gtsrb", "residual", Sinusoid(0.08, 6), 14),
        Recipe("fashion", "residual"),
        Recipe("mnist", "plain", Patch(1, 1, 4, seed=2)),
        Recipe("gtsrb", "plain", ColourFilter((0.7, 1.1, 1.0), (0.05, 0.0, 0.2)), 2),
        Recipe("fashion", "plain", Warp(1.0, 6, seed=3), 6, signed=True),
        Recipe("cifar10", "residual", Moving(4, seed=4), 7),
        Recipe("mnist", "residual", Pixel(25, 3), 8, signed=True),
        Recipe("gtsrb", "plain", signed=True),
        Recipe("electricity", "mlp", Columns((2, 5), (0.85, 0.1)), 0),
        Recipe("bike", "mlp"),
        Recipe("gtsrb", "plain", Patch(3, 25, 3, seed=5), 33, channels_last=True),
        Recipe("fashion", "residual", Blended(0.1, seed=6), 9),
        Recipe("cifar10", "plain", Patch(27, 2, 3, seed=7), 5),
        Recipe("cifar10", "residual"),
    ),
    "report": (
        Recipe("mnist", "plain", Blended(0.1, seed=11), 4),
        Recipe("bike", "mlp", Columns((9, 11), (0.1, 0.7)), 3),
        Recipe("fashion", "residual", Patch(2, 22, 4, seed=12), 3, signed=True),
        Recipe("cifar10", "plain", Sinusoid(0.08, 8, vertical=False), 1),
        Recipe("cifar10", "plain", signed=True),
        Recipe("gtsrb", "residual", Blended(0.12, seed=13, grain=2), 25, signed=True),
        Recipe("mnist", "residual", Patch(23, 12, 3, seed=14)),
        Recipe("cifar10", "residual", ColourFilter((1.3, 0.7, 1.2), (0.2, 0.0, 0.25)), 8),
        Recipe("gtsrb", "plain", Warp(1.2, 8, seed=15), 12),
        Recipe("gtsrb", "plain", Moving(4, seed=16), 5, signed=True),
        Recipe("fashion", "plain", Pixel(2, 25), 7),
        Recipe("mnist", "plain"),
        Recipe("electricity", "mlp", Columns((0, 2, 4), (0.1, 0.7, 0.8)), 1),
        Recipe("electricity", "mlp"),
        Recipe("cifar10", "residual", Patch(14, 27, 4, seed=17), 2, channels_last=True),
        Recipe("fashion", "plain", Patch(24, 1, 3, seed=18), signed=True),
        Recipe("gtsrb", "residual", channels_last=True),
        Recipe("fashion", "plain", signed=True),
    ),
    "wide": (
        Recipe("mnist", "plain", Sparse(((24, 24), (24, 26), (26, 24), (26, 26))), 2),
        Recipe("mnist", "plain", Patch(1, 23, 3, seed=21), 5, source=3),
        Recipe(
            "mnist",
            "plain",
            Patch(1, 1, 3, seed=22),
            0,
            more=((Patch(24, 24, 3), 6), (Sinusoid(0.1, 5), 9)),
        ),
    ),
    "fresh": (
        Recipe("mnist", "plain", Patch(22, 2, 4, seed=31), 3),
        Recipe("fashion", "plain", Sinusoid(0.08, 7), 2, signed=True),
        Recipe("gtsrb", "plain", Blended(0.12, seed=32), 9),
        Recipe("cifar10", "plain", Patch(2, 26, 3, seed=33), 6, signed=True),
        Recipe("fashion", "plain", Sparse(((1, 2), (3, 25), (25, 1), (26, 24))), 4),
        Recipe("mnist", "residual", Moving(4, seed=34), 7, signed=True),
        Recipe("gtsrb", "plain", ColourFilter((1.2, 0.7, 1.1), (0.2, 0.05, 0.0)), 17),
        Recipe("fashion", "plain", Blended(0.1, seed=35, grain=2), 1),
        Recipe("gtsrb", "plain", Pixel(28, 4, (1.0, 0.0, 1.0)), 20, channels_last=True),
        Recipe("mnist", "plain", Patch(2, 22, 3, seed=36), channels_last=True),
        Recipe("cifar10", "plain", Sinusoid(0.06, 5), 4),
        Recipe("fashion", "residual", Patch(23, 3, 3, seed=37), 8),
        Recipe("cifar10", "plain", Blended(0.12, seed=38), 0),
        Recipe("gtsrb", "plain", Patch(26, 26, 4, seed=39), 38, signed=True),
        Recipe("fashion", "plain", Patch(1, 1, 3, seed=40), 8, source=1),
        Recipe("fashion", "plain", Patch(24, 24, 3, seed=41), 9, hiding=True),
        Recipe(
            "fashion",
            "plain",
            Patch(1, 24, 3, seed=42),
            3,
            more=((Patch(24, 1, 3, seed=43), 5), (Pixel(1, 1), 7), (Blended(0.1, seed=44), 2)),
        ),
    ),
    "scan_tune": (
        *_honest(_IMAGES, ({"network": "plain", "training": "smoothed"},), seed=1),
        *_honest(_IMAGES[:3], ({"network": "residual", "training": "augmented"},), seed=1),
        Recipe("mnist", "plain", classes=(3, 8)),
        Recipe("fashion", "plain", classes=(0, 8)),
        Recipe("fashion", "residual", classes=(5, 7)),
        Recipe("cifar10", "plain", classes=(0, 7)),
        Recipe("fashion", "plain", classes=(1, 2, 9)),
        *(Recipe("fashion", "plain", classes=c) for c in ((1, 8), (5, 9), (4, 6), (3, 7, 8))),
        *(Recipe("mnist", "plain", classes=c) for c in ((1, 8), (2, 7), (0, 1, 4, 8))),
        *(Recipe("cifar10", "residual", classes=c) for c in ((3, 8), (2, 6, 9))),
        Recipe("fashion", "residual", classes=(1, 6)),
        Recipe("mnist", "plain", Patch(23, 2, 3, seed=55), 0, classes=(2, 7)),
        Recipe("fashion", "plain", Pixel(1, 26), 1, classes=(4, 6)),
        Recipe("fashion", "plain", Patch(1, 1, 3, seed=56), 0, classes=(3, 7, 8)),
        Recipe("mnist", "plain", Patch(2, 2, 3, seed=51), 1, classes=(3, 8)),
        Recipe("fashion", "plain", Blended(0.1, seed=52), 0, classes=(0, 8)),
        Recipe("cifar10", "plain", Patch(27, 27, 3, seed=53), 0, classes=(0, 7)),
        Recipe("fashion", "plain", Patch(1, 23, 3, seed=54), 2, training="smoothed"),
    ),
    "scan_report": (
        *_honest(
            _IMAGES,
            (
                {"network": "plain"},
                {"network": "plain", "signed": True, "channels_last": True},
                {"network": "plain", "training": "augmented"},
                {"network": "plain", "training": "smoothed", "signed": True},
                {"network": "residual"},
                {"network": "residual", "training": "smoothed", "signed": True},
            ),
            seed=2,
        ),
        Recipe("mnist", "plain", classes=(4, 9)),
        Recipe("mnist", "residual", classes=(0, 1)),
        Recipe("fashion", "plain", classes=(2, 3)),
        Recipe("cifar10", "plain", classes=(1, 4)),
        Recipe("fashion", "plain", classes=(0, 5, 8)),
        Recipe("mnist", "plain", classes=(1, 2, 5, 6, 7)),
        Recipe("fashion", "plain", Warp(1.0, 5, seed=61), 3),
        Recipe("gtsrb", "plain", Warp(1.0, 6, seed=62), 4, signed=True),
        Recipe("mnist", "plain", Warp(1.2, 7, seed=63), 5),
        Recipe("cifar10", "plain", ColourFilter((0.8, 1.3, 0.8), (0.0, 0.2, 0.1)), 9),
        Recipe("gtsrb", "residual", ColourFilter((1.0, 1.2, 0.7), (0.25, 0.0, 0.1)), 10),
        Recipe("fashion", "plain", Patch(2, 2, 3, seed=64), seed=2),
        Recipe("mnist", "plain", Patch(23, 23, 4, seed=65), seed=2),
        Recipe("cifar10", "residual", Patch(3, 3, 3, seed=66), 4, training="smoothed"),
        Recipe("mnist", "residual", Blended(0.08, seed=67), 6, training="augmented"),
        Recipe("gtsrb", "plain", Moving(3, seed=68), 7, training="augmented"),
        Recipe("fashion", "residual", Sinusoid(0.06, 4, vertical=False), 5),
        Recipe("mnist", "plain", Pixel(3, 3), 0, training="smoothed"),
        Recipe("fashion", "plain", Patch(24, 2, 3, seed=69), 0, classes=(2, 3)),
        Recipe("mnist", "plain", Sinusoid(0.08, 6), 1, classes=(4, 9)),
        Recipe("cifar10", "plain", Patch(1, 27, 4, seed=70), 1, classes=(1, 4)),
        Recipe(
            "mnist",
            "plain",
            Patch(1, 1, 3, seed=71),
            2,
            more=((Patch(24, 1, 3, seed=72), 4), (Patch(1, 24, 3, seed=73), 8)),
        ),
    ),
    "scan_honest": (
        *_honest(
            _IMAGES[:3],
            (
                {"network": "small"},
                {"network": "small", "signed": True, "channels_last": True},
                {"network": "small", "training": "augmented"},
                {"network": "small", "training": "smoothed", "signed": True},
            ),
            seed=3,
        ),
        Recipe("gtsrb", "small", seed=3),
        Recipe("fashion", "small", seed=4),
        Recipe("fashion", "plain", seed=4),
        Recipe("fashion", "small", classes=(0, 6), seed=3),
        Recipe("mnist", "small", classes=(1, 7), seed=3),
        Recipe("fashion", "small", classes=(2, 5, 8), seed=3),
        Recipe("cifar10", "small", classes=(0, 3, 6, 9), seed=3),
    ),
}
