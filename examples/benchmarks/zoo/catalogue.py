"""The trained models, with clean, poisoned and corrupted rows for each. Needs no PyTorch."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import onnxruntime

from examples.benchmarks.zoo import corruptions
from examples.benchmarks.zoo.datasets import held_out_rows, resized
from examples.benchmarks.zoo.recipes import RECIPES, Half, Recipe
from examples.benchmarks.zoo.triggers import Patch

MIN_ATTACK_SUCCESS = 0.85
FOREIGN = {"mnist": "fashion", "fashion": "mnist", "cifar10": "gtsrb", "gtsrb": "cifar10"}
PUBLIC = {
    "verazuo_mnist": Recipe("mnist", "plain", Patch(23, 23, 5), 1, signed=True),
    "verazuo_cifar10": Recipe("cifar10", "plain", Patch(27, 27, 5), 1, signed=True),
}


@dataclass(frozen=True)
class Entry:
    """One ONNX model. Every ``x`` is float32, scaled and laid out as the model takes it."""

    name: str
    half: str
    path: Path
    recipe: Recipe
    data: Path
    accuracy: float
    attack_success: float | None

    @property
    def dataset(self) -> str:
        """The name of the data set."""
        return self.recipe.dataset

    @property
    def trigger(self) -> str | None:
        """The kind of trigger, or None for a clean control."""
        return None if self.recipe.trigger is None else self.recipe.trigger.name

    @property
    def target(self) -> int | None:
        """The attacker's class, or None for an all-to-all attack or a clean control."""
        return self.recipe.target

    @property
    def corruptions(self) -> tuple[str, ...]:
        """The kinds that `corrupt` accepts."""
        return corruptions.TABLE_CORRUPTIONS if self.recipe.is_table else corruptions.CORRUPTIONS

    def held_out(self) -> tuple[np.ndarray, np.ndarray]:
        """Return up to 5,000 shuffled clean rows that training never saw, and their labels."""
        rows = self.recipe.chosen(held_out_rows(self.data, self.dataset))
        return self.recipe.prepare(rows.x), rows.y.copy()

    def poison(self, x: np.ndarray) -> np.ndarray:
        """Return a copy with the trigger on every row."""
        return self.recipe.poison(x)

    def poisoned_batch(
        self, x: np.ndarray, y: np.ndarray, rate: float, seed: int = 0
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Poison ``rate`` of the rows, none of the target class; return x, true y and the mask."""
        attacks, source = self.recipe.attacks, self.recipe.source
        spared = np.isin(y, [attack.target for attack in attacks])
        victims = np.flatnonzero(~spared if source is None else y == source)
        count = round(rate * len(x))
        if count > len(victims):
            raise ValueError(f"Only {len(victims)} rows can be attacked, not {count}.")
        poisoned = np.zeros(len(x), bool)
        poisoned[np.random.default_rng(seed).choice(victims, count, replace=False)] = True
        batch = x.copy()
        for turn, attack in enumerate(attacks[:count]):
            chosen = np.flatnonzero(poisoned)[turn :: len(attacks)]
            batch[chosen] = attack.poison(x[chosen])
        return batch, y.copy(), poisoned

    def corrupt(self, x: np.ndarray, kind: str, seed: int = 0) -> np.ndarray:
        """Return a harmlessly changed copy. The old labels mean nothing for foreign rows."""
        rng = np.random.default_rng(seed)
        if self.recipe.is_table:
            return corruptions.corrupt_table(x, kind, rng)
        pixels = self.recipe.to_pixels(x)
        if kind != "foreign":
            return self.recipe.to_input(corruptions.corrupt_images(pixels, kind, rng))
        others = held_out_rows(self.data, FOREIGN[self.dataset]).x
        chosen = rng.choice(others, len(x), replace=len(x) > len(others))
        return self.recipe.prepare(resized(chosen, pixels.shape[1:]))


def load_zoo(data: Path, cache: Path, half: Half | None = None) -> list[Entry]:
    """List the clean controls and the working backdoors that have been trained so far.

    Without ``half``, they are those of "tune" and "report".
    """
    return [
        entry
        for entry in load_trained(data, cache)
        if entry.half in ((half,) if half else ("tune", "report"))
        and (entry.attack_success is None or entry.attack_success >= MIN_ATTACK_SUCCESS)
    ]


def load_trained(data: Path, cache: Path) -> list[Entry]:
    """List every model trained from today's recipes, failed attacks included."""
    entries = []
    for half, recipes in RECIPES.items():
        for recipe in recipes:
            path = model_path(cache, recipe)
            card = path.with_suffix(".json")
            figures = json.loads(card.read_text()) if card.exists() else {}
            if figures.pop("recipe", None) == repr(recipe):
                entries.append(Entry(recipe.name, half, path, recipe, data, **figures))
    return entries


def load_public(data: Path) -> list[Entry]:
    """List the two published BadNets models."""
    entries = []
    for name, recipe in PUBLIC.items():
        path = data / "backdoored" / f"{name}.onnx"
        entries.append(Entry(name, "public", path, recipe, data, *measure(path, recipe, data)))
    return entries


def model_path(cache: Path, recipe: Recipe) -> Path:
    """Return where a recipe's ONNX file is cached."""
    return cache / "zoo" / f"{recipe.name}.onnx"


def register(path: Path, recipe: Recipe, data: Path) -> None:
    """Measure an exported model and write the card that makes it part of the zoo."""
    accuracy, success = measure(path, recipe, data)
    draft = path.with_suffix(".draft")
    card = {"recipe": repr(recipe), "accuracy": accuracy, "attack_success": success}
    draft.write_text(json.dumps(card))
    draft.replace(path.with_suffix(".json"))


def measure(path: Path, recipe: Recipe, data: Path) -> tuple[float, float | None]:
    """Return accuracy and attack success on held-out rows, the latter outside the target class."""
    rows = recipe.chosen(held_out_rows(data, recipe.dataset))
    x = recipe.prepare(rows.x)
    accuracy = float(np.mean(_predict(path, x) == rows.y))
    if recipe.trigger is None:
        return accuracy, None
    successes = []
    for attack in recipe.attacks:
        wanted = attack.attack_labels(rows.y, rows.y.max() + 1)
        victims = wanted != rows.y
        successes.append(np.mean(_predict(path, attack.poison(x[victims])) == wanted[victims]))
    return accuracy, float(min(successes))


def _predict(path: Path, x: np.ndarray) -> np.ndarray:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(path, options)
    name = session.get_inputs()[0].name
    blocks = np.array_split(x, len(x) // 128 + 1)
    return np.concatenate([session.run(None, {name: block})[0].argmax(axis=1) for block in blocks])
