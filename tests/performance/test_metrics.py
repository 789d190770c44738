import numpy as np
import pytest
from sklearn import metrics as sk
from sklearn.ensemble import ExtraTreesRegressor

from ovl_audit.performance.loss_model import Forest
from ovl_audit.performance.metrics import expect, measure
from ovl_audit.performance.task import Task
from ovl_audit.rows import Rows


def draw(rows, count, rng):
    scores = rng.dirichlet(np.linspace(0.2, 0.6, count), rows)
    true = (rng.random((rows, 1)) > scores.cumsum(axis=1)).sum(axis=1).clip(max=count - 1)
    return Rows(labels=true, predicted=scores.argmax(axis=1), probabilities=scores)


def measured(rows, count):
    task = Task(tuple(range(count)), (0,) if count == 2 else tuple(range(count)))
    return task, measure(task, rows)


@pytest.mark.parametrize("count", [2, 4])
def test_values_are_scikit_learns(count):
    rows = draw(500, count, np.random.default_rng(0))
    true, predicted, found = rows.labels, rows.predicted, measured(rows, count)[1]
    options = {"pos_label": 0} if count == 2 else {"average": "macro"}
    areas = [sk.roc_auc_score(true == k, rows.probabilities[:, k]) for k in range(count)]
    assert {name: m.value for name, m in found.items()} == pytest.approx(
        {
            "accuracy": sk.accuracy_score(true, predicted),
            "precision": sk.precision_score(true, predicted, **options),
            "recall": sk.recall_score(true, predicted, **options),
            "f1": sk.f1_score(true, predicted, **options),
            "roc_auc": np.mean(areas),
        }
    )


@pytest.mark.parametrize("count", [2, 4])
def test_intervals_cover_and_true_losses_give_true_metrics(count):
    rng = np.random.default_rng(0)
    many = draw(100_000, count, rng)
    task, truth = measured(many, count)
    expected = expect(task, many, 1 - many.probabilities.max(axis=1))
    assert expected == pytest.approx({name: m.value for name, m in truth.items()}, abs=0.006)
    trials = [measured(draw(100, count, rng), count)[1] for _ in range(300)]
    for name, true in truth.items():
        assert np.mean([t[name].low <= true.value <= t[name].high for t in trials]) >= 0.92, name


def test_a_class_that_the_rows_lack_could_have_any_recall():
    rows = Rows(labels=np.zeros(200, int), predicted=np.zeros(200, int))
    recall = measure(Task((0, 1, 2), (0, 1, 2)), rows)["recall"]
    assert (recall.low, recall.high) == (pytest.approx(1 / 3, abs=0.01), 1)


def test_the_saved_forest_predicts_as_scikit_learns():
    x = np.random.default_rng(0).normal(size=(600, 4)).astype(np.float32)
    y = np.abs(x[:, 0])
    theirs = ExtraTreesRegressor(6, min_samples_leaf=20, random_state=3).fit(x, y)
    np.testing.assert_allclose(Forest.fit(x, y, 3).predict(x * 2), theirs.predict(x * 2))
