"""The predictions are always compared with the reference's, and a collapse is a cause."""

import numpy as np
import pandas as pd
import pytest

import ovl_audit as oa
from ovl_audit.causes.predictions import _compare_classes, _compare_values

RNG = np.random.default_rng


def classes(shares, rows, seed):
    return RNG(seed).choice(len(shares), rows, p=shares)


def compared(before, now, windows=None):
    return _compare_classes(before, now, windows or [np.ones(len(before), bool)])


@pytest.mark.parametrize(
    ("share", "rows", "collapsed"),
    [(0.2, 1000, False), (0.1, 1000, False), (0.04, 1000, True), (0, 60, True), (0, 20, False)],
)
def test_a_class_collapses_when_it_falls_far_and_by_more_than_chance(share, rows, collapsed):
    found = compared(classes([0.8, 0.2], 3000, 0), classes([1 - share, share], rows, 1))
    assert found.collapsed == collapsed
    assert found.description.startswith("Class 1 went from")


def test_steady_small_batches_hardly_ever_collapse():
    shares = [0.7, 0.2, 0.06, 0.04]
    before = classes(shares, 2000, 0)
    assert sum(compared(before, classes(shares, 100, seed)).collapsed for seed in range(500)) <= 1


def test_many_rare_classes_that_give_way_to_one_are_a_collapse():
    before = RNG(0).integers(1000, size=5000)
    found = compared(before, np.where(RNG(1).random(400) < 0.9, 7, before[:400]))
    assert found.collapsed
    assert found.description.startswith("Class 7 went from")
    assert not compared(before, RNG(1).integers(1000, size=400)).collapsed


def test_a_share_that_one_reference_window_had_is_a_season():
    before = np.concatenate([classes([0.6, 0.4], 1000, 0), classes([0.96, 0.04], 1000, 1)])
    now = classes([0.96, 0.04], 1000, 2)
    summer = np.arange(2000) < 1000
    assert compared(before, now).collapsed
    assert not compared(before, now, [summer, ~summer]).collapsed


@pytest.mark.parametrize(("spread", "collapsed"), [(1, False), (0.5, False), (0.25, True)])
def test_values_collapse_when_they_lose_most_of_their_spread(spread, collapsed):
    before, now = RNG(0).normal(700, 10, 2000), RNG(1).normal(700, 10 * spread, 300)
    for quote in (True, False):
        found = _compare_values(before, now, [np.ones(2000, bool)], quote=quote)
        assert found.collapsed == collapsed
        assert ("68" in found.description) == quote


def churn(frame):
    chance = 1 / (1 + np.exp((frame["months"].to_numpy(float) - 20) / 8))
    return np.column_stack([1 - chance, chance])


def test_an_audit_says_so_without_any_labels():
    reference = pd.DataFrame({"months": RNG(0).uniform(0, 72, 1000)})
    baseline = oa.Baseline.fit(churn, reference)
    steady = baseline.audit(pd.DataFrame({"months": RNG(1).uniform(0, 72, 500)}))
    assert (steady.causes, steady.predictions.collapsed) == ((), False)
    assert steady.predictions.description in steady.summary()

    loyal = baseline.audit(pd.DataFrame({"months": RNG(1).uniform(25, 72, 500)}))
    assert [(cause.kind, cause.harm) for cause in loyal.causes] == [("predictions", None)]
    share = np.mean(reference["months"] < 20)
    assert f"from {share:.1%} of the predictions on the reference to 0% now" in loyal.summary()
    assert loyal.headline.startswith("The model's predictions have collapsed.")


def test_a_reference_in_time_order_needs_neither_labels_nor_named_windows():
    months = np.linspace(0, 60, 1600) + RNG(0).uniform(0, 5, 1600)
    reference = pd.DataFrame({"months": months, "spend": RNG(1).normal(size=1600)})
    assert not oa.audit(churn, reference, reference.tail(200)).predictions.collapsed
