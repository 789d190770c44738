"""Seeded streams in which the right answers are known."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit

import ovl_audit as oa


class Classifier:
    """Gives the true chance of class 1, so rows near a = 0 are hard."""

    classes_ = np.array([0, 1])

    def __init__(self, offset=0.0):
        self.offset = offset

    def predict_proba(self, x):
        chance = expit(4 * np.asarray(x)[:, 0] + self.offset)
        return np.column_stack([1 - chance, chance])

    def predict(self, x):
        return self.predict_proba(x).argmax(axis=1)


def classes(rows, seed, *, scale=1.0, flip=0.0, offset=0.0, b=0.0):
    rng = np.random.default_rng(seed)
    a = rng.normal(size=rows) * scale
    y = (rng.random(rows) < expit(4 * a + offset)) ^ (rng.random(rows) < flip)
    return pd.DataFrame({"a": a, "b": rng.normal(b, size=rows), "y": y.astype(int)})


def regressor(x):
    return 10 * np.asarray(x)[:, 0]


def numbers(rows, seed, *, noisy=0.3, error=1.0):
    """Rows with b > 0 are five times as noisy, and ``noisy`` is their share."""
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=rows), rng.random(rows) * np.where(rng.random(rows) < noisy, 1, -1)
    noise = rng.normal(size=rows) * np.where(b > 0, 5, 1) * error
    return pd.DataFrame({"a": a, "b": b, "y": 10 * a + noise})


def seasons(windows=6, rows=400, seed=0):
    """Column b swings from window to window, and does no harm."""
    means = 1.5 * np.sin(np.arange(windows) * 2 * np.pi / 6)
    parts = [classes(rows, seed + w, b=b).assign(week=w) for w, b in enumerate(means)]
    return pd.concat(parts, ignore_index=True)


@cache
def classifier_baseline():
    return oa.Baseline.fit(Classifier(), classes(3000, 0), label="y")


@cache
def regressor_baseline():
    return oa.Baseline.fit(regressor, numbers(3000, 0), label="y", task="regressor")


def only(labels, positions):
    return labels.where(np.isin(np.arange(len(labels)), positions))
