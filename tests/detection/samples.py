"""Synthetic rows for the detection tests."""

import numpy as np

from ovl_audit.detection.scorer import DistanceScorer
from ovl_audit.spaces import Space


def clustered(rng, rows, *, classes=5, width=24):
    """Correlated rows around class centres that are the same in every call."""
    fixed = np.random.default_rng(classes)
    centres = 3 * fixed.normal(size=(classes, width))
    mixing = np.eye(width) + 0.2 * fixed.normal(size=(width, width))
    labels = rng.integers(classes, size=rows)
    return (centres[labels] + rng.normal(size=(rows, width)) @ mixing).astype(np.float32), labels


def poisoned(rng, rows, rate, *, strength=4.0):
    """A batch whose first rows look like class 0, but share one offset."""
    matrix, labels = clustered(rng, rows)
    pool, pool_labels = clustered(rng, 10 * rows)
    is_poison = np.arange(rows) < rate * rows
    matrix[is_poison] = pool[pool_labels == 0][: is_poison.sum()]
    matrix[is_poison, :2] += [strength, -strength]
    labels[is_poison] = 0
    return matrix, labels, is_poison


def scorer_of(reference, classes=None, *, seed=0):
    space = Space("input", "input", reference.shape[1])
    return DistanceScorer.fit([space], {"input": reference}, classes, seed=seed)


def split_codes(labels, rows):
    """Code the classes as the audit does, by those of the first rows."""
    if labels is None:
        return None, None
    known = np.unique(labels[:rows])
    codes = np.where(np.isin(labels, known), np.searchsorted(known, labels), -1)
    return codes[:rows], codes[rows:]


def standardised_in_sample(rng, rows):
    matrix = rng.normal(size=(rows, 128))
    return (matrix - matrix[:99].mean(axis=0)) / matrix[:99].std(axis=0), None


CLEAN = {
    "classes": clustered,
    "no classes": lambda rng, rows: (clustered(rng, rows)[0], None),
    "mostly lone classes": lambda rng, rows: clustered(rng, rows, classes=150),
    "wider than long": lambda rng, rows: (rng.normal(size=(rows, 150)), rng.integers(5, size=rows)),
    "heavy tails": lambda rng, rows: (rng.lognormal(size=(rows, 20)), None),
    "one column": lambda rng, rows: (rng.normal(size=(rows, 1)), None),
    "standardised on the reference": standardised_in_sample,
}
