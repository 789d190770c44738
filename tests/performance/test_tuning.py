"""What the tuned values of the estimate and the status should achieve.

An interval can be too narrow to trust or too wide to use, and a status can ring too early or too
late, so most bands have two sides. A change that moves a figure out of its band needs the
monitoring benchmark run again.
"""

from types import SimpleNamespace

import numpy as np
import pytest
from sklearn.datasets import load_digits
from sklearn.linear_model import LogisticRegression

import ovl_audit as oa
from ovl_audit.performance.backtest import Backtest, recall_floors
from ovl_audit.performance.ceiling import assess_accuracy
from ovl_audit.performance.estimate import Estimate, Shift
from ovl_audit.performance.evidence import Evidence
from ovl_audit.performance.labels import DESCRIBED, LabelFindings, Predictions
from ovl_audit.performance.loss_model import LossModel
from ovl_audit.performance.measured import Measured
from ovl_audit.performance.task import Task
from ovl_audit.rows import Rows

#: So many rows that sampling noise does not hide what is tested.
MANY = 200_000
BINARY = Task((0, 1), (1,))


def measured(name, value, rows=MANY):
    if name == "mae":
        return Measured.of_error(value, value / rows**0.5, rows)
    return Measured.of_score(value, rows)


def backtest_of(name, value, **windows):
    return Backtest(value, measured(name, value).error, MANY, value, value, value, **windows)


def label_free(name, reference, expected, shift, **options):
    """Judge a batch for which the loss model predicts ``expected``."""
    past = backtest_of(name, reference)
    estimate = Estimate.of(name, past, expected, rows=MANY, shift=shift, **options)
    return Evidence(name, None, {name: past}, {name: estimate}).judge()


def first(values, condition):
    return next((value for value in values if condition(value)), np.inf)


def test_the_interval_covers_the_accuracy_on_real_digits_that_are_as_before_harder_or_noisy():
    images, digits = load_digits(return_X_y=True)
    rng = np.random.default_rng(0)
    training, reference, current = np.split(rng.permutation(len(digits)), [400, 1200])
    model = LogisticRegression().fit(images[training] / 16, digits[training])
    baseline = oa.Baseline.fit(model, (images[reference] / 16, digits[reference]))

    def width_around_truth(batch, truth):
        found = baseline.audit(batch).performance
        assert found.low < model.score(batch, truth) < found.high
        return found.high - found.low

    batch = images[current] / 16
    truth = digits[current]
    is_hard = np.isin(truth, [1, 8, 9])
    assert width_around_truth(batch, truth) < 0.07
    assert width_around_truth(batch[is_hard], truth[is_hard]) < 0.15
    assert width_around_truth(batch + 0.6 * rng.normal(size=batch.shape), truth) > 0.3


@pytest.mark.parametrize(
    ("name", "reference", "shift", "narrowest", "widest"),
    [
        ("accuracy", 0.8, Shift(apart=0.5), 0.032, 0.048),
        ("accuracy", 0.8, Shift(apart=0.5, moving=0.2), 0.075, 0.105),
        ("accuracy", 0.8, Shift(apart=1, moving=0.5), 0.13, 0.22),
        ("accuracy", 0.99, Shift(apart=1, moving=0.5), 0.05, 0.068),
        ("mae", 1.0, Shift(apart=1, moving=0.5), 1.4, 3),
    ],
    ids=["covariate shift", "moving data", "no overlap", "nearly perfect", "a regressor"],
)
def test_the_interval_widens_as_the_batch_grows_unfamiliar(
    name, reference, shift, narrowest, widest
):
    found = label_free(name, reference, reference, shift)
    assert narrowest < found.high - found.low < widest


def test_a_predicted_degradation_is_believed_in_steady_data_and_a_forests_half_so_in_moving_data():
    steady = label_free("accuracy", 0.8, 0.73, Shift(apart=0.6))
    moving = label_free("accuracy", 0.8, 0.73, Shift(apart=0.6, moving=0.5), shrink=True)
    calibrated = label_free("accuracy", 0.8, 0.73, Shift(apart=0.6, moving=0.5))
    assert (calibrated.status, calibrated.estimate) == ("unknown", pytest.approx(0.73))
    assert (steady.status, moving.status) == ("worse", "unknown")
    assert steady.estimate == pytest.approx(0.73)
    assert 0.4 < (0.8 - moving.estimate) / 0.07 < 0.6


@pytest.mark.parametrize(("outlying", "least", "most"), [(0, 0.4, 0.6), (1, 0.05, 0.2)])
def test_a_predicted_collapse_is_proven_in_part_and_less_on_outlying_rows(outlying, least, most):
    found = label_free("accuracy", 0.9, 0.4, Shift(apart=0.3, outlying=outlying))
    assert least < (0.9 - found.high) / 0.5 < most


def test_a_confident_model_may_be_wrong_on_most_rows_if_all_are_outlying():
    unseen = Shift(apart=1, outlying=1)
    assert 0.02 < label_free("accuracy", 0.9, 0.9, unseen).low < 0.2
    assert 22 < label_free("mae", 1.0, 1.0, unseen).high < 50


def test_the_loss_model_finds_a_small_weak_segment_and_is_not_mostly_noise():
    rng = np.random.default_rng(0)
    errors = []
    found = []
    for seed in range(10):
        known, new = rng.random((2, 2000, 2)).astype(np.float32)
        losses = rng.random(2000) < np.where(known[:, 0] < 0.03, 0.9, 0.2)
        model = LossModel.fit(known, Rows(), losses.astype(float), scored=False, seed=seed)
        expected = model.predict(new, np.zeros(2000, int))
        errors.append(expected[new[:, 0] > 0.1].std())
        found.append(expected[new[:, 0] < 0.03].mean())
    assert np.mean(errors) < 0.05
    assert np.mean(found) > 0.6


@pytest.mark.parametrize(("rows", "least", "most"), [(200, 0, 0.6), (500, 0.85, 1.15)])
def test_an_overconfident_class_is_calibrated_apart_once_it_has_enough_rows(rows, least, most):
    rng = np.random.default_rng(0)
    predicted = np.repeat([0, 1], [3000, rows])
    confidence = rng.uniform(0.7, 1, (len(predicted), 1)).astype(np.float32)
    losses = rng.random(len(predicted)) < 1 - confidence[:, 0] + 0.4 * predicted
    model = LossModel.fit(confidence, Rows(predicted=predicted), 1.0 * losses, scored=True, seed=0)
    excess = model.predict(confidence, predicted)[predicted == 1].mean() - 0.15
    assert least < excess / 0.4 < most


def test_the_ceiling_takes_most_of_an_estimated_degradation_but_not_all():
    drift = SimpleNamespace(differs=True, overlap_bound=0.9, overlap_certified=0.5)
    accuracy = assess_accuracy(
        correct=None,
        labelled=0,
        given_p=0.9,
        given_q=None,
        drift=drift,
        current_rows=MANY,
        estimate=0.7,
        actual=None,
        alpha=0.05,
    )
    assert 0.72 < accuracy.ceiling < 0.78


def status(name, reference, value, *, headline=None, rows=MANY, **windows):
    """Give one metric's status on a batch in which every row has a label."""
    values = {headline or name: reference, name: value}
    backtests = {metric: backtest_of(metric, reference, **windows) for metric in values}
    labels = LabelFindings(rows, 1.0, {m: measured(m, v, rows) for m, v in values.items()})
    return Evidence(headline or name, None, backtests, {}, labels).judge().metrics[name].status


@pytest.mark.parametrize(
    ("name", "reference", "usual", "worse"),
    [("accuracy", 0.8, 0.785, 0.77), ("accuracy", 0.98, 0.977, 0.974), ("mae", 1.0, 1.04, 1.07)],
)
def test_a_trivial_degradation_is_usual_however_many_labels_prove_it(name, reference, usual, worse):
    assert status(name, reference, usual) == "usual"
    assert status(name, reference, worse) == "worse"


@pytest.mark.parametrize(("name", "too_few", "enough"), [("accuracy", 150, 500), ("mae", 60, 250)])
def test_usual_takes_enough_labels_to_rule_out_a_clear_degradation(name, too_few, enough):
    assert status(name, 0.8, 0.8, rows=too_few) == "unknown"
    assert status(name, 0.8, 0.8, rows=enough) == "usual"


def test_a_degradation_must_be_beyond_the_swings_of_the_references_windows():
    swings = {"windows": 6, "variation": 0.05}
    assert status("accuracy", 0.8, 0.8 - 2.2 * 0.05, **swings) != "worse"
    assert status("accuracy", 0.8, 0.8 - 2.5 * 0.05, **swings) == "worse"


def test_another_metric_must_degrade_further_than_the_headline_to_ring():
    def least(name):
        def rings(loss):
            return status(name, 0.8, 0.8 - loss, headline="accuracy", rows=100) == "worse"

        return first(np.arange(0.08, 0.25, 0.002), rings)

    assert 0.1 < least("accuracy") < 0.13
    assert 0.16 < least("recall") < 0.18


def batch_of(column, predicted, floors=None):
    rows = len(column)
    sample = Rows(
        positions=np.arange(rows), features={DESCRIBED: column[:, None]}, predicted=predicted
    )
    return Predictions(BINARY, {}, floors or {}, rows, sample, np.full(rows, 0.1))


def is_representative(rng, labelled, shift):
    column = rng.normal(size=4 * labelled)
    column[:labelled] += shift
    zeros = np.zeros(labelled, int)
    rows = Rows(positions=np.arange(labelled), labels=zeros, predicted=zeros)
    return batch_of(column, np.zeros(len(column), int)).measure(rows, labelled).representative


@pytest.mark.parametrize(
    ("labelled", "shift", "least", "most"),
    [
        (12, 0, 0, 0),
        (30, 0, 0.9, 1),
        (50, 0.6, 0.3, 0.7),
        (3000, 0.17, 0.9, 1),
        (3000, 0.35, 0, 0.1),
    ],
    ids=["too few", "random", "biased", "a trivial bias", "a slight bias"],
)
def test_labels_speak_for_the_other_rows_unless_they_are_few_or_biased(
    labelled, shift, least, most
):
    rng = np.random.default_rng(0)
    assert least <= np.mean([is_representative(rng, labelled, shift) for _ in range(20)]) <= most


@pytest.mark.parametrize(
    ("share", "recall", "named"), [(0.15, 0.8, (1,)), (0.15, 0.855, ()), (0.3, 0.8, ())]
)
def test_a_class_is_named_if_it_is_rare_and_its_recall_has_clearly_degraded(share, recall, named):
    def rows_with(recall):
        positions = np.arange(50_000)
        labels = positions < share * len(positions)
        predicted = positions < recall * share * len(positions)
        return Rows(positions=positions, labels=1 * labels, predicted=1 * predicted)

    floors = recall_floors(BINARY, rows_with(0.9), np.zeros(50_000, int), in_order=False)
    current = rows_with(recall)
    batch = batch_of(np.zeros(len(current)), current.predicted, floors)
    assert batch.measure(current, len(current)).worse_classes == named
