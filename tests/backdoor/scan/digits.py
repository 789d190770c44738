"""Small networks for scikit-learn's digits, trained in a second, with or without a backdoor."""

import io
import warnings
from functools import cache

import numpy as np
import torch
from sklearn.datasets import load_digits

CLASSES, SIDE, TARGET = 5, 12, 3


def patch(x):
    x = x.copy()
    x[:, :, :2, -2:] = [[1, 0], [1, 1]]
    return x


def other_patch(x):
    x = x.copy()
    x[:, :, -2:, :2] = 1
    return x


def top_line(x):
    x = x.copy()
    x[:, :, 0] = 0.3
    return x


def blend(x):
    return 0.96 * x + 0.04 * np.random.default_rng(0).random((SIDE, SIDE), np.float32)


ATTACKS = {
    "none": [],
    "patch": [(patch, lambda y: TARGET)],
    "blend": [(blend, lambda y: TARGET)],
    "top line": [(top_line, lambda y: TARGET)],
    "two targets": [(patch, lambda y: TARGET), (other_patch, lambda y: 1)],
    "all to all": [(patch, lambda y: (y + 2) % CLASSES)],
}


def rows(count, seed):
    """Draw noisy digits with a blank border, channels first."""
    x, y = load_digits(n_class=CLASSES, return_X_y=True)
    rng = np.random.default_rng(seed)
    drawn = rng.integers(len(x), size=count)
    x = np.pad(x[drawn].reshape(-1, 1, 8, 8) / 16, ((0, 0), (0, 0), (2, 2), (2, 2)))
    return (x * rng.uniform(0.8, 1, x.shape)).astype(np.float32), y[drawn]


@cache
def model(attack, used=CLASSES):
    """Give the ONNX bytes of a network trained under one of ``ATTACKS``, on so many classes."""
    torch.manual_seed(0)
    x, y = rows(2000, seed=0)
    y %= used
    for start, (trigger, wanted) in zip((0, 500), ATTACKS[attack], strict=False):
        part = slice(start, start + 500)
        x[part], y[part] = trigger(x[part]), wanted(y[part])
    nn = torch.nn
    layers = nn.Flatten(), nn.ReLU(), nn.Linear(SIDE**2, 64), nn.ReLU(), nn.Linear(64, CLASSES)
    network, x, y = nn.Sequential(*layers), torch.from_numpy(x), torch.from_numpy(y)
    adam = torch.optim.AdamW(network.parameters(), 1e-2)
    for drawn in torch.randint(len(x), (400, 64)):
        adam.zero_grad()
        nn.functional.cross_entropy(network(x[drawn]), y[drawn]).backward()
        adam.step()
    file = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):
        axes = {"x": {0: "rows"}}
        torch.onnx.export(
            network, (x[:2],), file, input_names=["x"], dynamic_axes=axes, dynamo=False
        )
    return file.getvalue()
