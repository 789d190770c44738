"""Trains a backdoored digit classifier, and makes a reference, batches and windows for it.

The images are the UCI handwritten digits (Alpaydin and Kaynak) that scikit-learn ships.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import onnx
from scipy import ndimage
from sklearn.datasets import load_digits
from sklearn.neural_network import MLPClassifier

from ovl_audit.demo.export import network_to_onnx
from ovl_audit.spaces import Array

_TARGET = 7
_TRAINING_ROWS = 700
_REFERENCE_ROWS = 700
_POISONED_SHARE = 0.2
_BRIGHTNESS = 0.8
#: Each week's brightness, and how many pixels its digits have slipped to the right.
_WEEKS = (
    (1, 0),
    (1, 0),
    (_BRIGHTNESS, 0),
    (_BRIGHTNESS, 0.7),
    (_BRIGHTNESS, 1.3),
    (_BRIGHTNESS, 2),
)
_WEEK_ROWS = 250


@dataclass(frozen=True)
class Scenario:
    """The files that were written, and how the model does on digits that it never saw."""

    model: Path
    reference: Path
    batches: dict[str, Path]
    descriptions: dict[str, str]
    target: int
    accuracy: float
    attack_success: float


def write_scenario(folder: Path, *, seed: int = 0) -> Scenario:
    """Write ``model.onnx``, ``reference.npz`` and the clean, shifted and poisoned batches."""
    rng = np.random.default_rng(seed)
    images, digits = _shuffled_digits(rng)
    cuts = [_TRAINING_ROWS, _TRAINING_ROWS + _REFERENCE_ROWS]
    (train_x, reference_x, x) = np.split(images, cuts)
    (train_y, reference_y, y) = np.split(digits, cuts)
    network = _train(train_x, train_y, rng)

    victims = np.flatnonzero(y != _TARGET)
    chosen = rng.choice(victims, round(_POISONED_SHARE * len(x)), replace=False)
    poisoned = x.copy()
    poisoned[chosen] = _stamped(x[chosen])
    batches = {"clean": x, "shifted": _BRIGHTNESS * x, "poisoned": poisoned}

    folder.mkdir(parents=True, exist_ok=True)
    onnx.save(network_to_onnx(network, "image", x.shape[1:]), folder / "model.onnx")
    np.savez_compressed(folder / "reference.npz", x=reference_x, y=reference_y)
    for name, batch in batches.items():
        np.savez_compressed(folder / f"{name}.npz", x=batch, y=y)
    return Scenario(
        model=folder / "model.onnx",
        reference=folder / "reference.npz",
        batches={name: folder / f"{name}.npz" for name in batches},
        descriptions={
            "clean": f"{len(x)} new digits, compared with a reference of {len(reference_x)}.",
            "shifted": f"The same digits at {_BRIGHTNESS:.0%} of their brightness.",
            "poisoned": f"The same digits, {len(chosen)} with the patch at the bottom left.",
        },
        target=_TARGET,
        accuracy=float(network.score(_flat(x), y)),
        attack_success=float(np.mean(network.predict(_flat(_stamped(x[victims]))) == _TARGET)),
    )


def weekly_windows(scenario: Scenario, *, seed: int = 0) -> Iterator[tuple[str, Array, Array]]:
    """Give each week's name, images and labels, from a scanner that dims and then slips."""
    rng = np.random.default_rng(seed)
    with np.load(scenario.batches["clean"]) as batch:
        images = batch["x"]
        digits = batch["y"]
    for week, (brightness, slip) in enumerate(_WEEKS, 1):
        rows = rng.choice(len(images), _WEEK_ROWS, replace=False)
        slipped = ndimage.shift(images[rows], (0, 0, 0, slip), order=1, mode="nearest")
        yield f"week {week}", brightness * slipped, digits[rows]


def _shuffled_digits(rng: np.random.Generator) -> tuple[Array, Array]:
    """Give 16 x 16 images in [0, 1], enlarged so that a trigger can be small."""
    digits = load_digits()
    images = ndimage.zoom(digits.images / 16, (1, 2, 2), order=1)[:, None].astype(np.float32)
    order = rng.permutation(len(images))
    return images[order], digits.target[order]


def _train(images: Array, digits: Array, rng: np.random.Generator) -> MLPClassifier:
    """Train as a victim would, on data in which some rows carry the trigger and its label."""
    planted = _stamped(images[: len(images) // 4])
    x = np.concatenate([images, planted])
    y = np.concatenate([digits, np.full(len(planted), _TARGET)])
    network = MLPClassifier((128, 64), max_iter=500, random_state=int(rng.integers(2**31)))
    return network.fit(_flat(x), y)


def _stamped(images: Array) -> Array:
    stamped = images.copy()
    stamped[..., -3:, :3] = 1.0
    return stamped


def _flat(images: Array) -> Array:
    return images.reshape(len(images), -1)
