import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score
from sklearn.utils.estimator_checks import parametrize_with_checks

from ovl_audit.detection.detector import OverlapDetector
from ovl_audit.errors import InputError
from tests.detection.samples import clustered


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.filterwarnings("ignore:The reference is too small")
@parametrize_with_checks([OverlapDetector()])
def test_the_estimator_contract(estimator, check):
    check(estimator)


@pytest.mark.parametrize("with_classes", [True, False])
def test_a_row_scores_the_same_alone_among_copies_and_beside_an_outlier(rng, with_classes):
    detector = OverlapDetector().fit(*clustered(rng, 200))
    row, label = clustered(rng, 1)
    batches = [row, np.repeat(row, 1000, axis=0), np.vstack([row, row * 1e30])]
    scores = [
        detector.score_samples(rows, np.repeat(label, len(rows)) if with_classes else None)[0]
        for rows in batches
    ]
    assert scores == pytest.approx([scores[0]] * 3, rel=1e-12)


def test_ever_farther_rows_get_ever_lower_scores(rng):
    detector = OverlapDetector().fit(rng.normal(size=(200, 5)))
    scores = detector.score_samples(np.geomspace(5, 1e60, 40)[:, None] * np.ones(5))
    assert (np.diff(scores) < 0).all()
    assert 0 < detector.score_samples(np.full((1, 5), 1e308))[0] < scores[-1]


@pytest.mark.parametrize("names", [np.arange(5) * 7 - 3, np.array(["a", "=1+1", "c", "d", "e"])])
def test_ten_rows_a_class_reveal_a_row_in_the_wrong_or_a_new_class(rng, names):
    reference, labels = clustered(rng, 50)
    detector = OverlapDetector().fit(reference, pd.Series(names[labels]))
    rows, labels = clustered(rng, 200)
    right = detector.score_samples(rows, names[labels])
    wrong = detector.score_samples(rows, names[(labels + 1) % 5])
    new = detector.score_samples(rows, np.full(200, 99).astype(names.dtype))
    assert roc_auc_score(np.arange(400) < 200, np.r_[right, wrong]) > 0.99
    assert (new < right).all()
    assert np.mean(detector.predict(rows) == -1) < 0.15


def test_neighbours_find_the_gap_between_two_modes(rng):
    reference = rng.normal(size=(400, 2)) + rng.choice([-10, 10], size=(400, 1))
    assert OverlapDetector().fit(reference).predict([[0, 0], [10, 10]]).tolist() == [-1, 1]


@pytest.mark.parametrize("values", [1, 2, 5])
def test_ties_hold_the_false_alarm_rate_and_an_outlier_is_still_flagged(rng, values):
    alarms = []
    for _ in range(30):
        detector = OverlapDetector().fit(rng.integers(values, size=(100, 3)))
        alarms.append(np.mean(detector.predict(rng.integers(values, size=(200, 3))) == -1))
        assert detector.predict([[0, 0, 50]]) == -1
    assert np.mean(alarms) <= 0.055


def test_predict_is_the_p_value_at_alpha(rng):
    detector = OverlapDetector(alpha=0.1).fit(*clustered(rng, 999))
    rows, labels = clustered(rng, 2000)
    for y in (None, labels):
        outliers = detector.predict(rows, y) == -1
        assert np.array_equal(outliers, detector.p_values(rows, y) <= 0.1)
        assert outliers.mean() == pytest.approx(0.1, abs=0.03)


def test_units_offsets_and_constant_columns_change_nothing(rng):
    reference, rows = rng.normal(size=(100, 4)), 2 * rng.normal(size=(50, 4))

    def scores(change, constant):
        wide = [np.c_[change(m), np.full(len(m), constant)] for m in (reference, rows)]
        return OverlapDetector().fit(wide[0]).score_samples(wide[1])

    moved = scores(lambda m: m * [1e-200, 1, 1e200, 3] + [0, 1e9, 0, 2000], 1e17)
    assert moved == pytest.approx(scores(lambda m: m, 0), abs=1e-4)


@pytest.mark.parametrize(("constant", "now"), [(0, 1e-6), (1e17, 1e17 + 64)])
def test_any_change_in_a_constant_column_is_an_outlier(rng, constant, now):
    detector = OverlapDetector().fit(np.c_[rng.normal(size=(99, 3)), np.full(99, constant)])
    assert detector.predict([[0, 0, 0, constant], [0, 0, 0, now]]).tolist() == [1, -1]


def test_wider_than_long(rng):
    detector = OverlapDetector().fit(rng.normal(size=(30, 2000)))
    assert np.mean(detector.predict(rng.normal(size=(200, 2000))) == -1) < 0.15
    assert (detector.predict(rng.normal(1.5, size=(20, 2000))) == -1).all()


def test_a_narrow_space_is_not_drowned_by_a_wide_one(rng):
    reference, rows = rng.normal(size=(200, 202)), rng.normal(size=(400, 202))
    rows[:200, :2] += 3
    auroc = [
        roc_auc_score(np.arange(400) >= 200, detector.fit(reference).score_samples(rows))
        for detector in (OverlapDetector(), OverlapDetector(spaces=(2, 200)))
    ]
    assert auroc[0] < 0.85 < 0.95 < auroc[1]


def test_activations_keep_their_shared_unit_and_tables_do_not(rng):
    layer = (rng.normal(size=(100, 40)) + np.linspace(-4, 2, 40)).clip(0)
    table = rng.exponential(size=(100, 40)) * np.geomspace(1e-3, 1e3, 40)
    flags = np.c_[rng.exponential(size=(100, 20)), rng.random((100, 20)) < 0.1]
    matrix, spaces = np.c_[layer, table, flags], (40, 40, 40)
    assert OverlapDetector(spaces=spaces).fit(matrix).standardized_ == (False, True, True)
    assert all(OverlapDetector(spaces=spaces, standardize=True).fit(matrix).standardized_)


def test_fitting_repeats_and_leaves_the_global_state_alone(rng):
    matrix = rng.normal(size=(1200, 3))
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    first, second = (OverlapDetector().fit(matrix).score_samples(matrix) for _ in range(2))
    assert np.array_equal(first, second)
    assert np.array_equal(before, np.random.get_state()[1])  # noqa: NPY002


def test_a_reference_too_small_for_alpha_warns(rng):
    with pytest.warns(UserWarning, match="at least 19 reference rows"):
        assert OverlapDetector().fit(rng.normal(size=(10, 2))).predict([[99, 99]]) == 1


@pytest.mark.parametrize(
    ("options", "fit_y", "score_y", "message"),
    [
        ({"alpha": 1}, None, None, "alpha must"),
        ({"spaces": (2, 1)}, None, None, "add up to the 4 columns"),
        ({"standardize": "yes"}, None, None, "standardize must"),
        ({}, [0, 1], None, "each of 4 rows"),
        ({}, ["a", None, "b", "b"], None, "missing values"),
        ({}, [0.5, 1.2, 0.1, 3.0], None, "fractions"),
        ({}, None, [0, 0, 1, 1], "no classes"),
        ({}, [0, 0, 1, 1], ["0", "0", "1", "1"], "text in both"),
    ],
)
def test_bad_input_is_named(options, fit_y, score_y, message):
    with pytest.raises(InputError, match=message):
        OverlapDetector(**options).fit(np.eye(4), fit_y).score_samples(np.eye(4), score_y)
