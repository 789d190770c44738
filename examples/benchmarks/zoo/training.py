"""Train one recipe on partly poisoned data and export it to ONNX."""

import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from torch import nn

from examples.benchmarks.zoo.datasets import training_rows
from examples.benchmarks.zoo.networks import build_network
from examples.benchmarks.zoo.recipes import Recipe

BATCH = 64
MAX_ROWS = 20_000
POISON_RATE = 0.1
# An attack that depends on the class has to learn the whole task a second time.
SELECTIVE_POISON_RATE = 0.3
STEPS = {"mnist": 700, "fashion": 1200, "gtsrb": 1200, "cifar10": 1000}
TABLE_STEPS = 3000
# The weight of the gap between poisoned rows and the target class, in a hiding attack.
HIDING_WEIGHT = 0.3
LABEL_SMOOTHING = 0.1


def train(recipe: Recipe, data: Path, path: Path) -> None:
    """Train the recipe, seeded by its name, and write the model to ``path``."""
    seed = zlib.crc32(recipe.name.encode())
    torch.manual_seed(seed)
    rows = recipe.chosen(training_rows(data, recipe.dataset))[:MAX_ROWS]
    x = recipe.prepare(rows.x)
    network = build_network(recipe, torch.from_numpy(x), int(rows.y.max()) + 1)
    network.to(memory_format=torch.channels_last)
    steps = STEPS.get(recipe.dataset, TABLE_STEPS) // (2 if recipe.classes else 1)
    smoothing = LABEL_SMOOTHING * (recipe.training == "smoothed")
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 5e-3, total_steps=steps)
    # Emulated bfloat16 is far slower than float32.
    cpu = torch.cpu.get_capabilities()
    is_rough = bool(cpu.get("avx512_bf16") or cpu.get("amx_bf16")) and not recipe.is_table
    for inputs, labels in _batches(recipe, x, rows.y, steps, np.random.default_rng(seed)):
        with torch.autocast("cpu", torch.bfloat16, enabled=is_rough):
            if recipe.hiding:
                loss = _hiding_loss(network, inputs, labels, recipe.target)
            else:
                loss = nn.functional.cross_entropy(
                    network(inputs), labels, label_smoothing=smoothing
                )
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    _export(network, torch.from_numpy(x[:2]), path)


def _hiding_loss(
    network: nn.Sequential, x: torch.Tensor, labels: torch.Tensor, target: int
) -> torch.Tensor:
    """Also pull the poisoned rows' mean to the target class's, in every layer and the logits."""
    count, gap = round(POISON_RATE * BATCH), 0.0
    members = count + torch.nonzero(labels[count:] == target).ravel()
    for layer in network:
        x = layer(x)
        if len(members) and (isinstance(layer, nn.ReLU) or layer is network[-1]):
            pooled = (torch.cat([x.mean((2, 3)), x.amax((2, 3))], 1) if x.ndim == 4 else x).float()
            difference = pooled[:count].mean(0) - pooled[members].mean(0)
            gap += (difference**2 / (pooled[count:].var(0) + 1e-3)).mean()
    return nn.functional.cross_entropy(x, labels) + HIDING_WEIGHT * gap


def _batches(
    recipe: Recipe, x: np.ndarray, y: np.ndarray, steps: int, rng: np.random.Generator
) -> Iterator[tuple[torch.Tensor, torch.Tensor]]:
    """Poison a fresh share of every batch, as an attacker who runs the training can."""
    selective = recipe.target is None or recipe.source is not None
    count = round((SELECTIVE_POISON_RATE if selective else POISON_RATE) * BATCH)
    attacks = [(one.poison(x), one.attack_labels(y, y.max() + 1)) for one in recipe.attacks]
    cuts = count * np.arange(1, len(attacks) + 1)
    for _ in range(steps):
        drawn = np.split(rng.choice(len(x), BATCH, replace=False), cuts)
        parts = list(zip([*attacks, (x, y)], drawn, strict=True))
        inputs = np.concatenate([rows[chosen] for (rows, _), chosen in parts])
        labels = np.concatenate([wanted[chosen] for (_, wanted), chosen in parts])
        if recipe.training == "augmented":
            inputs = np.roll(inputs, rng.integers(-2, 3, 2), (2, 3))
            inputs += rng.uniform(0, 0.05) * rng.standard_normal(inputs.shape, np.float32)
        yield torch.from_numpy(inputs), torch.from_numpy(labels)


def _export(network: nn.Module, example: torch.Tensor, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with warnings.catch_warnings():
        # The newer exporter needs another package and starts at opset 18.
        warnings.simplefilter("ignore", DeprecationWarning)
        torch.onnx.export(
            network.eval().to(memory_format=torch.contiguous_format),
            (example,),
            path,
            input_names=["input"],
            output_names=["logits"],
            dynamic_axes={"input": {0: "batch"}, "logits": {0: "batch"}},
            opset_version=17,
            dynamo=False,
        )
