"""Whole audits keep their promised rates on awkward tables, and their power beside them."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import binom

from examples.benchmarks.null.generated import GENERATED, few_values, plain, retried
from ovl_audit import Baseline, audit, drift_test

TRIALS = 4


def classifier(cut):
    def predict(x):
        positive = expit(4 * (np.asarray(x, float)[:, 0] - cut))
        return np.column_stack([1 - positive, positive])

    return predict


@pytest.fixture(scope="module")
def clean_audits():
    found = []
    for index, (name, (before, now)) in enumerate(GENERATED.items()):
        for trial in range(TRIALS):
            rng = np.random.default_rng([index, trial])
            model = classifier(1.5) if trial % 2 and "categories" not in name else None
            result = audit(model, before(rng, 400), now(rng, 100))
            rows = result.rows
            low = np.mean(rows["p_value"] <= 0.1)
            found.append((name, result.verdict != "clean", rows["flagged"].any(), low))
    return pd.DataFrame(found, columns=["table", "alarm", "flag", "low"])


@pytest.mark.slow
@pytest.mark.parametrize("event", ["alarm", "flag"])
def test_clean_batches_seldom_have_an_alarm_or_a_flag(clean_audits, event):
    assert clean_audits[event].sum() <= binom.isf(0.05, len(clean_audits), 0.05)
    assert clean_audits.groupby("table")[event].sum().max() <= 2


def test_p_values_of_clean_rows_keep_their_level(clean_audits):
    assert 0.07 < clean_audits["low"].mean() < 0.11
    assert clean_audits.groupby("table")["low"].mean().max() < 0.2


@pytest.mark.parametrize(("rows", "calibration"), [(149, "leave_one_out"), (150, "held_out")])
def test_the_result_says_how_it_was_calibrated(rows, calibration):
    result = drift_test(*np.random.default_rng(0).normal(size=(2, rows, 3)))
    assert result.calibration == calibration
    assert any("too small to split" in warning for warning in result.warnings) == (rows < 150)


@pytest.mark.slow
@pytest.mark.parametrize("rows", [30, 100])
def test_a_small_table_with_categories_is_split_too(rows):
    rng, (draw, _) = np.random.default_rng(0), GENERATED["skewed categories"]
    results = [drift_test(draw(rng, rows), draw(rng, 200)) for _ in range(5)]
    assert {result.calibration for result in results} == {"held_out"}
    assert sum(result.detected for result in results) <= 1


def test_held_out_rows_take_no_part_in_fitting():
    rng = np.random.default_rng(0)
    reference = plain(rng, 500).assign(town=rng.choice(list("abc"), 500))
    current = reference.assign(town=rng.choice(list("abcd"), 500))[:50]
    first = Baseline.fit(None, reference)
    held_out = first._reference.held_out.positions
    reference.iloc[held_out, :4] *= 3
    reference.loc[held_out[:100], "town"] = "d"
    scores = [b.score_rows(current)["row_score"] for b in (first, Baseline.fit(None, reference))]
    assert len(held_out) == 400
    assert scores[0].rank().tolist() == scores[1].rank().tolist()


def test_a_thousand_reference_rows_flag_five_percent_poison():
    reference, current = np.random.default_rng(0).normal(size=(2, 1000, 10))
    current[:50, :2] += 4
    flagged = audit(None, reference, current).rows["flagged"]
    assert flagged[:50].mean() > 0.9
    assert flagged[50:].sum() <= 6


@pytest.mark.parametrize("records", [60, 400])
def test_copies_in_the_reference_do_not_sharpen_a_rows_own_p_value(records):
    rng = np.random.default_rng(0)
    baseline = Baseline.fit(None, np.repeat(rng.normal(size=(records, 6)), 10, axis=0))
    p_values = baseline.score_rows(rng.normal(size=(1000, 6)))["p_value"]
    assert p_values.min() >= 1 / (records + 1)
    assert np.mean(p_values <= 0.1) < 0.15


def test_a_shift_shows_through_copies():
    rng, draw = np.random.default_rng(0), retried(plain, 10)
    result = drift_test(draw(rng, 3000), draw(rng, 3000) + 0.4)
    assert result.detected
    assert sum("copies of one another" in warning for warning in result.warnings) == 2


def test_a_discrete_table_keeps_its_power():
    rng = np.random.default_rng(0)
    reference, current = few_values(rng, 2000), few_values(rng, 2000)
    current["column 0"] += rng.random(2000) < 0.15
    result = drift_test(reference, current)
    assert result.detected
    assert result.warnings == ()


@pytest.mark.parametrize(("value", "drift"), [(0.5, False), (np.nan, True)])
def test_one_much_repeated_row_is_drift_only_if_it_is_an_outlier(value, drift):
    reference, current = np.random.default_rng(0).normal(size=(2, 1000, 4))
    current[:80] = value
    assert drift_test(reference, current).detected == drift


def test_a_table_against_itself_is_clean_though_fitted_rows_have_no_new_category():
    table = GENERATED["300 categories"][0](np.random.default_rng(0), 5000)
    assert not drift_test(table, table, min_effect=0).detected


@pytest.mark.parametrize(
    ("before", "now", "drift"), [(0.02, 0, True), (0.005, 0.02, True), (0.02, 0.02, False)]
)
def test_a_rare_class_that_vanishes_or_swells_is_drift(before, now, drift):
    rng = np.random.default_rng(0)

    def batch(share):
        # The class lies inside the range of the data, so no row is extreme.
        rows = rng.normal(size=(3000, 2))
        rows[:, 0] = rng.uniform(-1, 0, 3000) + (rng.random(3000) < share)
        return rows

    result = audit(classifier(0), batch(before), batch(now), min_effect=0.2)
    assert result.drift.detected == drift
    assert any("rare predicted class" in warning for warning in result.warnings) == drift
