import numpy as np
import pytest

from ovl_audit.detection import distances, scaling
from tests.detection.samples import clustered


@pytest.mark.parametrize("width", [6, 80])
def test_held_out_class_distances_match_a_refit(width):
    matrix, classes = clustered(np.random.default_rng(0), 40, width=width)
    matrix = matrix - matrix.mean(axis=0, dtype=float)
    model, held_out = distances.ClassCentres.fit(matrix, matrix, classes)
    ridge = (
        distances.ridge_for(40, width) * np.square(matrix - model.centres[classes]).sum() / width
    )
    for row in range(40):
        rest, labels = np.delete(matrix, row, axis=0), np.delete(classes, row)
        means = np.stack([rest[labels == c].mean(axis=0) for c in range(5)])
        scatter = (rest - means[labels]).T @ (rest - means[labels]) + ridge * np.eye(width)
        offset, size = matrix[row] - means[classes[row]], np.sum(labels == classes[row])
        expected = offset @ np.linalg.solve(scatter, offset) * size / (size + 1)
        assert held_out[row] == pytest.approx(expected)


def test_held_out_rows_are_scaled_by_the_spread_of_the_others():
    matrix = np.random.default_rng(0).normal(size=(30, 4))
    _, held_out = scaling.FlooredScaler.fit(matrix, np.random.default_rng(0))
    others = np.stack([np.delete(matrix, row, axis=0).std(axis=0, ddof=1) for row in range(30)])
    assert np.abs(held_out) == pytest.approx(np.abs(matrix - matrix.mean(axis=0)) / others)
