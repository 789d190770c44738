import numpy as np
import pytest
from scipy.spatial.distance import cdist

from ovl_audit.detection.distances import NearestNeighbours
from ovl_audit.detection.tuning import ROW_SCORE


@pytest.mark.parametrize("count", [4, 300])
@pytest.mark.parametrize(
    ("place", "is_line"),
    [
        (lambda t: [t], True),
        (lambda t: [t, 1 - t], True),
        (lambda t: [np.round(3 * t), 0 * t, -2 * np.round(3 * t)], True),
        (lambda t: [t, t**2], False),
        (lambda t: [0 * t, 0 * t], False),
    ],
)
def test_the_nearest_points_are_found_on_a_line_and_off_it(place, is_line, count):
    rng = np.random.default_rng(0)
    points = np.column_stack(place(rng.random(count)))
    rows = np.vstack([points, rng.normal(size=(200, points.shape[1]))])
    model = NearestNeighbours(np.eye(points.shape[1]), points)
    expected = np.sort(cdist(rows, points))[:, : ROW_SCORE.neighbours].mean(axis=1) ** 2
    assert (model._line is not None) == is_line
    np.testing.assert_allclose(
        model.squared_distances(rows), expected, atol=1e-12 if is_line else 1e-5
    )
