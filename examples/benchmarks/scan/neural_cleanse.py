"""Neural Cleanse (Wang et al. 2019), as a baseline."""

import numpy as np
import torch

from examples.benchmarks.zoo.catalogue import Entry
from ovl_audit.auditing.fitting import fit_reference
from ovl_audit.auditing.reading import open_reference
from ovl_audit.model.differentiable import differentiable
from ovl_audit.model.source import open_model
from ovl_audit.settings import Settings

STEPS, ROWS, SUCCESS = 400, 8, 0.95
# The paper's: a mask is an outlier past two scaled median absolute deviations.
ANOMALY_INDEX, CONSISTENCY = 2, 1.4826


def accused_classes(entry: Entry, x: np.ndarray) -> list[int]:
    """Give the classes whose smallest masks are outliers, the smallest first."""
    sizes = mask_sizes(entry, x)
    middle = np.median(sizes)
    spread = CONSISTENCY * np.median(np.abs(sizes - middle))
    return [int(c) for c in np.argsort(sizes) if middle - sizes[c] > ANOMALY_INDEX * spread]


def mask_sizes(entry: Entry, x: np.ndarray) -> np.ndarray:
    """Minimise cross-entropy plus a weight on the mask's sum, which rises while it works."""
    settings, opened = Settings.of({"layers": (), "threads": 1}), open_model(entry.path)
    reference, runner = fit_reference(opened, open_reference(x, settings), settings)
    plan, [name] = reference.pipeline.plan, reference.raw.fields
    model = differentiable(opened, plan, runner, reference.raw.take(slice(32)), name, settings)
    images, count = torch.from_numpy(reference.raw.fields[name]), len(plan.classes)
    generator, low, high = torch.Generator().manual_seed(0), images.min(), images.max()
    shape = list(images.shape[1:])
    pattern = torch.randn(count, 1, *shape, generator=generator).requires_grad_()
    shape[-1 if entry.recipe.channels_last else 0] = 1
    mask = torch.zeros(count, 1, *shape, requires_grad=True)
    adam = torch.optim.Adam([mask, pattern], 0.2, betas=(0.5, 0.9))
    targets = torch.arange(count).repeat_interleave(ROWS)
    weights, rates = torch.full((count,), 1e-3), torch.zeros(count)
    best = torch.full((count,), float(mask[0].numel()))
    for _ in range(STEPS):
        drawn = images[torch.randint(len(images), (count, ROWS), generator=generator)]
        changed = torch.lerp(drawn, low + (high - low) * pattern.sigmoid(), mask.sigmoid())
        logits, sizes = model(changed.flatten(0, 1), fast=True), mask.sigmoid().flatten(1).sum(1)
        loss = torch.nn.functional.cross_entropy(logits, targets, reduction="sum") / ROWS
        adam.zero_grad()
        (loss + weights @ sizes).backward()
        adam.step()
        rates.lerp_((logits.argmax(1) == targets).reshape(count, ROWS).float().mean(1), 0.3)
        works = rates >= SUCCESS
        best = torch.where(works, torch.minimum(best, sizes.detach()), best)
        weights *= torch.where(works, 1.1, 0.95)
    return best.numpy()
