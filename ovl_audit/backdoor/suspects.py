"""The rows under suspicion: which they are, and what they show without running the model again."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import stats

from ovl_audit.backdoor.column_matrix import ColumnMatrix, readable_fields
from ovl_audit.backdoor.image_field import image_shape
from ovl_audit.check import Current
from ovl_audit.classes import class_codes
from ovl_audit.rows import Rows
from ovl_audit.spaces import INPUT, Array, Label, Matrix

#: A repeated number is a lead if this many rows hold it, and it was this rare in the reference.
_MIN_REPEATS, _MAX_REFERENCE_SHARE = 10, 0.02
#: A number in more of the rows than this points to a changed source instead.
_MAX_REPEAT_SHARE = 0.6
#: The family-wise level of the test for repeats, which runs on clean batches too.
_REPEAT_LEVEL = 1e-3

#: These bound the probe's cost. Wider inputs get a Gaussian random projection.
_PROBE_ROWS, _PROBE_WIDTH = 4000, 256
#: The ridge, as a share of the mean variance. It keeps the covariance invertible with few rows.
_SHRINKAGE = 0.2


@dataclass(frozen=True)
class Suspects:
    """Rows that may carry a trigger, most suspicious first, and how the model answers them.

    Attributes
    ----------
    name
        What the evidence calls them.
    classes
        Those predicted for the reference or for these rows, since the reference may lack a target.
        A class code is a position in this, or -1.
    predicted
        The class code of each row.
    top_class, top_share, reference_share, reference_rows
        Their commonest class, its share of them, and its share and rows in the reference.
    confidence_rank
        The share of reference rows on which the model is no more confident than on the median
        suspect of the top class. None without class scores.
    probe_share, resemblance
        The share of those suspects that a :class:`LinearProbe` puts in the top class, and the same
        rescaled so that 0 is the share of reference rows that it puts there.
    other_class_excess
        The largest excess of any other class in the probe's answers. Rows with a trigger are as
        varied as the reference; foreign rows and copies are not.
    """

    name: str
    rows: Rows
    classes: tuple[Label, ...]
    predicted: Array
    top_class: int
    top_share: float
    reference_share: float
    reference_rows: int
    confidence_rank: float | None
    probe_share: float
    resemblance: float
    other_class_excess: float

    @classmethod
    def of(cls, name: str, reference: Rows, rows: Rows, rng: np.random.Generator) -> Self:
        """Compare rows with the reference, by the features and predictions that both have."""
        labels = [side.require("predicted") for side in (reference, rows)]
        classes = tuple(np.unique(np.concatenate(labels)).tolist())
        usual, predicted = (class_codes(side, classes) for side in labels)
        top = int(np.bincount(predicted).argmax())
        in_top = predicted == top
        probe = LinearProbe.fit(reference.features[INPUT], usual, len(classes), rng)
        probed = probe.predict(rows.features[INPUT][in_top])
        shares = np.bincount(probed, minlength=len(classes)) / len(probed)
        rest = max(1 - probe.shares[top], 1e-9)
        return cls(
            name=name,
            rows=Rows(rows.fields),
            classes=classes,
            predicted=predicted,
            top_class=top,
            top_share=float(in_top.mean()),
            reference_share=float(np.mean(usual == top)),
            reference_rows=int(np.sum(usual == top)),
            confidence_rank=_confidence_rank(reference.probabilities, rows.probabilities, in_top),
            probe_share=float(shares[top]),
            resemblance=float(max(shares[top] - probe.shares[top], 0) / rest),
            other_class_excess=float(np.delete(shares - probe.shares / rest, top).max(initial=0)),
        )


def flagged_rows(current: Current) -> Rows:
    """Give the flagged rows whose raw values were kept, lowest score first."""
    order = np.argsort(current.lowest.require("score"), kind="stable")
    return current.lowest.take(order[current.lowest.require("flagged")[order]])


def repeating_rows(clean: Rows, current: Current) -> Rows | None:
    """Find low-scoring rows, flagged or not, that repeat a number too often for chance.

    Categories are left out, since their shares drift all the time. Repeats count against all the
    current rows, because rare values gather among the low-scoring ones.
    """
    names = [name for name in readable_fields(clean) if not image_shape(clean.fields[name])]
    if not names:
        return None
    table = ColumnMatrix.of(clean, current.lowest, names)
    found = [
        (column, *repeat)
        for column in range(len(table.fields))
        for repeat in _repeats(table, column)
    ]
    if not found:
        return None
    columns, values, now, before = (np.array(part) for part in zip(*found, strict=True))
    # Fisher's exact test, one-sided, with Bonferroni's correction.
    total = current.rows + len(table.clean)
    p_values = stats.hypergeom.sf(now - 1, total, now + before, current.rows)
    best = p_values.argmin()
    if p_values[best] * len(found) > _REPEAT_LEVEL:
        return None
    return current.lowest.take(np.flatnonzero(table.suspects[:, columns[best]] == values[best]))


def _repeats(table: ColumnMatrix, column: int) -> list[tuple[float, int, int]]:
    """List the values that are repeated now and were rare, with both of their counts."""
    clean, current = table.clean[:, column], table.suspects[:, column]
    values, counts = np.unique(current[~np.isnan(current)], return_counts=True)
    repeated = (counts >= _MIN_REPEATS) & (counts <= _MAX_REPEAT_SHARE * len(current))
    if not repeated.any() or table.is_categorical(column):
        return []
    values, counts = values[repeated], counts[repeated]
    usual = np.sum(clean[:, None] == values, axis=0)
    rare = usual <= _MAX_REFERENCE_SHARE * len(clean)
    return list(zip(values[rare], counts[rare], usual[rare], strict=True))


def _confidence_rank(reference: Matrix | None, rows: Matrix | None, chosen: Array) -> float | None:
    if reference is None or rows is None:
        return None
    return float(np.mean(_top_odds(reference) <= np.median(_top_odds(rows[chosen]))))


def _top_odds(probabilities: Matrix) -> Array:
    """Odds of the likeliest class, summing the others so that rounding to 1 loses nothing."""
    ordered = np.sort(probabilities.astype(np.float64), axis=1)
    return np.asarray(ordered[:, -1] / (ordered[:, :-1].sum(axis=1) + 1e-45))


@dataclass(frozen=True)
class LinearProbe:
    """Shrunk linear discriminant analysis of the input, fitted to the model's reference answers.

    It has met no trigger, so it says which class a row looks like. ``shares`` holds how often it
    gives each class to reference rows. scikit-learn's LDA computes a covariance for each class,
    which is slower, and refuses a reference with one row for each class.
    """

    weights: Array
    offsets: Array
    shares: Array

    @classmethod
    def fit(cls, rows: Matrix, classes: Array, count: int, rng: np.random.Generator) -> Self:
        """Learn from reference rows and their codes, out of ``count`` classes."""
        rows, classes = rows[:_PROBE_ROWS], classes[:_PROBE_ROWS]
        width = rows.shape[1]
        basis = (
            np.eye(width, dtype=np.float32)
            if width <= _PROBE_WIDTH
            else rng.standard_normal((width, _PROBE_WIDTH), np.float32)
        )
        points = (rows @ basis).astype(np.float64)
        sizes = np.bincount(classes, minlength=count)
        means = np.zeros((count, points.shape[1]))
        np.add.at(means, classes, points)
        means /= np.maximum(sizes, 1)[:, None]
        residuals = points - means[classes]
        covariance = residuals.T @ residuals / len(points)
        ridge = _SHRINKAGE * covariance.diagonal().mean() + 1e-9
        directions = np.linalg.solve(covariance + ridge * np.eye(len(covariance)), means.T)
        offsets = np.log(np.maximum(sizes, 1)) - np.sum(means.T * directions, axis=0) / 2
        offsets[sizes == 0] = -np.inf
        fitted = np.argmax(points @ directions + offsets, axis=1)
        shares = np.bincount(fitted, minlength=count) / len(fitted)
        return cls((basis @ directions).astype(np.float32), offsets, shares)

    def predict(self, rows: Matrix) -> Array:
        """Give each row's class code."""
        return np.asarray(np.argmax(rows @ self.weights + self.offsets, axis=1))
