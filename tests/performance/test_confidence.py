import numpy as np
import pytest

from ovl_audit.errors import InputError
from ovl_audit.performance.confidence import ConfidenceEstimator


def binary(top):
    return np.column_stack([top, 1 - top]).astype(np.float32)


@pytest.mark.parametrize("levels", [[1.0], [0.6, 1.0], np.linspace(0.5, 1, 500)])
@pytest.mark.parametrize("accuracy", [0.0, 0.83, 1.0])
def test_it_gives_back_the_reference_accuracy_even_when_scores_tie(levels, accuracy):
    probabilities = binary(np.random.default_rng(0).choice(levels, 1000))
    estimator = ConfidenceEstimator.fit(probabilities, np.arange(1000) < 1000 * accuracy)
    assert estimator.estimate(probabilities) == pytest.approx(accuracy)


def test_it_follows_a_shift_towards_the_rows_that_the_model_gets_wrong():
    rng = np.random.default_rng(0)
    reference, current = rng.uniform(0.5, 1, 5000), rng.uniform(0.5, 0.7, 5000)
    estimator = ConfidenceEstimator.fit(binary(reference), reference > 0.6)
    assert estimator.estimate(binary(current)) == pytest.approx(0.5, abs=0.03)


def test_rows_without_a_score_count_as_wrong():
    estimator = ConfidenceEstimator.fit(binary(np.array([0.9, 0.6])), np.array([True, False]))
    assert estimator.estimate(binary(np.array([0.95, np.nan]))) == 0.5


def test_no_rows_are_refused():
    with pytest.raises(InputError, match="at least one row"):
        ConfidenceEstimator.fit(np.empty((0, 2)), np.empty(0, bool))
