from dataclasses import astuple, replace

import numpy as np
import pytest
from sklearn import metrics as sk
from sklearn.ensemble import ExtraTreesRegressor

from ovl_audit.performance.loss_model import Forest
from ovl_audit.performance.metrics import as_loss, expect, from_loss, measure
from ovl_audit.performance.task import Task
from ovl_audit.rows import Rows


def draw(rows, count, rng):
    scores = rng.dirichlet(np.linspace(0.2, 0.6, count), rows)
    true = (rng.random((rows, 1)) > scores.cumsum(axis=1)).sum(axis=1).clip(max=count - 1)
    return Rows(labels=true, predicted=scores.argmax(axis=1), probabilities=scores)


def measured(rows, count):
    task = Task(tuple(range(count)), (0,) if count == 2 else tuple(range(count)))
    return task, measure(task, rows)


def draw_numbers(rows, rng):
    predicted = rng.uniform(10, 30, rows)
    return Rows(labels=predicted + rng.normal(size=rows) * predicted / 10, predicted=predicted)


def weighted(rows, rng):
    """Skewed weights that depend on the label, and some of 0."""
    heavy = 1 + 3 * (rows.labels <= np.min(rows.labels))
    weights = rng.exponential(size=len(rows)) * heavy * (rng.random(len(rows)) > 0.05)
    return replace(rows, weights=weights)


def values(found):
    return {name: m.value for name, m in found.items()}


@pytest.mark.parametrize("has_weights", [False, True])
@pytest.mark.parametrize("has_ties", [False, True])
@pytest.mark.parametrize("count", [2, 4])
def test_a_classifiers_values_are_scikit_learns(count, has_ties, has_weights):
    rng = np.random.default_rng(0)
    rows = draw(500, count, rng)
    if has_ties:
        rounded = rows.probabilities.round(1)
        rounded /= rounded.sum(axis=1, keepdims=True)
        rows = replace(rows, probabilities=rounded.astype(np.float32))
    rows = weighted(rows, rng) if has_weights else rows
    true, predicted, scores = rows.labels, rows.predicted, rows.probabilities
    task, found = measured(rows, count)
    by = {"sample_weight": rows.weights}
    options = by | ({"pos_label": 0} if count == 2 else {"average": "macro"})

    def against_the_rest(area):
        return np.mean([area(true == k, scores[:, k], **by) for k in task.scored])

    assert values(found) == pytest.approx(
        {
            "accuracy": sk.accuracy_score(true, predicted, **by),
            "precision": sk.precision_score(true, predicted, **options),
            "recall": sk.recall_score(true, predicted, **options),
            "f1": sk.f1_score(true, predicted, **options),
            "roc_auc": against_the_rest(sk.roc_auc_score),
            "average_precision": against_the_rest(sk.average_precision_score),
            "balanced_accuracy": sk.balanced_accuracy_score(true, predicted, **by),
            "log_loss": sk.log_loss(true, scores, **by),
        }
    )


@pytest.mark.parametrize("has_weights", [False, True])
@pytest.mark.parametrize("bias", [0, 20])
def test_a_regressors_values_are_scikit_learns(bias, has_weights):
    rng = np.random.default_rng(0)
    rows = draw_numbers(500, rng)
    rows = replace(weighted(rows, rng) if has_weights else rows, predicted=rows.predicted + bias)
    theirs = {
        "mae": sk.mean_absolute_error,
        "rmse": sk.root_mean_squared_error,
        "mape": sk.mean_absolute_percentage_error,
        "r2": sk.r2_score,
    }
    found = measure(Task(), rows)
    assert values(found) == pytest.approx(
        {n: f(rows.labels, rows.predicted, sample_weight=rows.weights) for n, f in theirs.items()}
    )
    assert (found["r2"].high < 0) == bool(bias)
    assert from_loss("r2", as_loss("r2", found["r2"].value)) == pytest.approx(found["r2"].value)


@pytest.mark.parametrize("count", [2, 4])
def test_true_losses_give_true_metrics(count):
    rng = np.random.default_rng(0)
    many = draw(100_000, count, rng)
    for rows in (many, replace(many, weights=1 + 9 * many.probabilities[:, 0])):
        task, truth = measured(rows, count)
        expected = expect(task, rows, 1 - rows.probabilities.max(axis=1))
        assert expected == pytest.approx(values(truth), abs=0.008)


def test_a_regressors_expected_errors_give_its_mape_and_r2():
    rows = draw_numbers(100_000, np.random.default_rng(0))
    expected = expect(Task(), rows, rows.predicted / 10 * np.sqrt(2 / np.pi))
    truth = values(measure(Task(), rows))
    for name in ("mae", "mape", "r2"):
        assert expected[name] == pytest.approx(truth[name], rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("has_weights", [False, True])
@pytest.mark.parametrize("count", [0, 2, 4])
def test_intervals_cover(count, has_weights):
    rng = np.random.default_rng(0)

    def trial(size):
        rows = draw(size, count, rng) if count else draw_numbers(size, rng)
        return measured(weighted(rows, rng) if has_weights else rows, count)[1]

    truth = trial(100_000)
    trials = [trial(300 if has_weights else 150) for _ in range(300)]
    for name, true in truth.items():
        assert np.mean([t[name].low <= true.value <= t[name].high for t in trials]) >= 0.91, name


def test_equal_weights_change_no_interval():
    rows = draw(200, 2, np.random.default_rng(0))
    doubled = measured(replace(rows, weights=np.full(200, 2.0)), 2)[1]
    for name, plain in measured(rows, 2)[1].items():
        assert astuple(doubled[name]) == pytest.approx(astuple(plain))


def test_a_metric_that_the_rows_do_not_define_is_left_out():
    predicted = np.array([1.0, 2.0, 3.0])
    assert "mape" not in measure(Task(), Rows(labels=np.arange(3.0), predicted=predicted))
    assert "r2" not in measure(Task(), Rows(labels=np.ones(3), predicted=predicted))
    assert not measure(Task(), Rows(labels=predicted, predicted=predicted, weights=np.zeros(3)))
    unscored = replace(draw(50, 2, np.random.default_rng(0)), probabilities=None)
    assert not {"roc_auc", "average_precision", "log_loss"} & set(measured(unscored, 2)[1])


def test_a_class_that_the_rows_lack_could_have_any_recall():
    rows = Rows(labels=np.zeros(200, int), predicted=np.zeros(200, int))
    recall = measure(Task((0, 1, 2), (0, 1, 2)), rows)["recall"]
    assert (recall.low, recall.high) == (pytest.approx(1 / 3, abs=0.01), 1)


def test_the_saved_forest_predicts_as_scikit_learns():
    x = np.random.default_rng(0).normal(size=(600, 4)).astype(np.float32)
    y = np.abs(x[:, 0])
    theirs = ExtraTreesRegressor(6, min_samples_leaf=20, random_state=3).fit(x, y)
    np.testing.assert_allclose(Forest.fit(x, y, 3).predict(x * 2), theirs.predict(x * 2))
