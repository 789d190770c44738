"""Published detectors to compare with, written from their papers' formulas.

Each takes the same clean rows as ours and returns scores that are higher for more normal rows.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import onnx
import onnxruntime
from scipy.special import entr, logsumexp, softmax
from sklearn.covariance import LedoitWolf
from sklearn.neighbors import NearestNeighbors
from sklearn.preprocessing import normalize

GRAM_ORDERS = (1, 2, 3, 4, 5)
STRIP_OVERLAYS = 10


@dataclass(frozen=True)
class Trace:
    """What a network computed for some rows."""

    penultimate: np.ndarray
    logits: np.ndarray
    grams: list[np.ndarray]

    @property
    def predicted(self) -> np.ndarray:
        """The class with the largest logit."""
        return self.logits.argmax(axis=1)


class Network:
    """An ONNX classifier that ends in a dense layer, with its activations exposed."""

    def __init__(self, path: Path) -> None:
        model = onnx.load(path)
        head = [node for node in model.graph.node if node.op_type == "Gemm"][-1]
        self._ends = [head.input[0], head.output[0]]
        self._activations = [node.output[0] for node in model.graph.node if node.op_type == "Relu"]
        exposed = {*self._ends, *self._activations} - {out.name for out in model.graph.output}
        model.graph.output.extend(onnx.ValueInfoProto(name=name) for name in sorted(exposed))
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        self._session = onnxruntime.InferenceSession(model.SerializeToString(), options)

    def logits(self, x: np.ndarray) -> np.ndarray:
        """Run the network."""
        return np.concatenate([self._run(self._ends[1:], block)[0] for block in _blocks(x)])

    def trace(self, x: np.ndarray, *, with_grams: bool = True) -> Trace:
        """Run the network and keep what the detectors need."""
        names = self._ends + self._activations * with_grams
        parts = []
        for block in _blocks(x):
            penultimate, logits, *maps = self._run(names, block)
            parts.append([penultimate, logits, *map(_gram_features, maps)])
        penultimate, logits, *grams = map(np.concatenate, zip(*parts, strict=True))
        return Trace(penultimate, logits, grams)

    def _run(self, names: list[str], x: np.ndarray) -> list[np.ndarray]:
        return self._session.run(names, {self._session.get_inputs()[0].name: x})


def peer_scores(
    network: Network, reference: np.ndarray, labels: np.ndarray, current: np.ndarray
) -> dict[str, np.ndarray]:
    """Score the current rows with every peer."""
    clean, rows = network.trace(reference), network.trace(current)
    return feature_scores(clean, labels, rows) | {
        "STRIP": _strip(network, reference, current),
        "Gram matrices": _gram(clean, labels, rows),
    }


def feature_scores(clean: Trace, labels: np.ndarray, rows: Trace) -> dict[str, np.ndarray]:
    """Score rows with the peers that need only the penultimate layer and the logits."""
    distances = _squared_mahalanobis(clean, labels, rows)
    return {
        "Shrunk Mahalanobis": -distances[np.arange(len(distances)), rows.predicted],
        "Nearest neighbour": _nearest_neighbour(clean, rows),
        "Maximum softmax": softmax(rows.logits.astype(float), axis=1).max(axis=1),
        "Energy": logsumexp(rows.logits, axis=1),
        "GEM": logsumexp(-distances / 2, axis=1),
    }


def _squared_mahalanobis(clean: Trace, labels: np.ndarray, rows: Trace) -> np.ndarray:
    """Rows by classes, under one Ledoit-Wolf covariance (Lee et al. 2018; Morteza and Li 2022)."""
    features = clean.penultimate.astype(float)
    means = np.stack([features[labels == c].mean(axis=0) for c in range(labels.max() + 1)])
    covariance = LedoitWolf(assume_centered=True).fit(features - means[labels])
    root = np.linalg.cholesky(covariance.precision_)
    white = rows.penultimate @ root
    return np.column_stack([np.square(white - mean).sum(axis=1) for mean in means @ root])


def _nearest_neighbour(clean: Trace, rows: Trace) -> np.ndarray:
    """Distance between unit-length features (Sun et al. 2022)."""
    index = NearestNeighbors(n_neighbors=1).fit(normalize(clean.penultimate))
    return -index.kneighbors(normalize(rows.penultimate))[0][:, 0]


def _strip(network: Network, reference: np.ndarray, current: np.ndarray) -> np.ndarray:
    """Entropy of predictions under clean overlays, which a trigger survives (Gao et al. 2019)."""
    rng = np.random.default_rng(0)
    low, high = reference.min(axis=0), reference.max(axis=0)
    if reference.ndim > 2:
        low, high = low.min(), high.max()
    entropy = np.zeros(len(current))
    for _ in range(STRIP_OVERLAYS):
        overlay = rng.choice(reference, len(current))
        # Images are added with saturation, as in the paper; table rows can only be averaged.
        mixed = current + overlay - low if reference.ndim > 2 else (current + overlay) / 2
        logits = network.logits(mixed.clip(low, high)).astype(float)
        entropy += entr(softmax(logits, axis=1)).sum(axis=1)
    return entropy


def _gram_features(activations: np.ndarray) -> np.ndarray:
    """Row sums of each order's Gram matrix, as in the authors' implementation."""
    maps = activations.reshape(*activations.shape[:2], -1)
    power, features = np.ones_like(maps), []
    for order in GRAM_ORDERS:
        power *= maps
        sums = power @ power.sum(axis=1)[:, :, None]
        features.append(sums[:, :, 0] ** (1 / order))
    return np.hstack(features)


def _gram(clean: Trace, labels: np.ndarray, rows: Trace) -> np.ndarray:
    """Deviation from the predicted class's range, by layer (Sastry and Oore 2020).

    Each layer is divided by its mean deviation on clean rows, found here by five-fold validation.
    """
    folds = np.argsort(np.argsort(labels, kind="stable")) % 5
    total = np.zeros(len(rows.logits))
    for known, new in zip(clean.grams, rows.grams, strict=True):
        held_out = [
            _deviation(known[folds != f], labels[folds != f], known[folds == f], labels[folds == f])
            for f in range(5)
        ]
        total += _deviation(known, labels, new, rows.predicted) / np.concatenate(held_out).mean()
    return -total


def _deviation(
    known: np.ndarray, labels: np.ndarray, new: np.ndarray, classes: np.ndarray
) -> np.ndarray:
    members = [known[labels == c] for c in range(labels.max() + 1)]
    low = np.stack([rows.min(axis=0) for rows in members])[classes]
    high = np.stack([rows.max(axis=0) for rows in members])[classes]
    below = np.maximum(low - new, 0) / (np.abs(low) + 1e-6)
    above = np.maximum(new - high, 0) / (np.abs(high) + 1e-6)
    return (below + above).sum(axis=1)


def _blocks(x: np.ndarray) -> list[np.ndarray]:
    return np.array_split(x, len(x) // 64 + 1)
