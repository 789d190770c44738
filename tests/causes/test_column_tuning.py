"""What the tuned values should achieve: faults are caught and priced, and real changes are not.

A change that fails one of these needs the benchmark of broken columns run again.
"""

import numpy as np
import pytest

import ovl_audit as oa
from tests.causes.column_worlds import (
    check,
    churn,
    churn_baseline,
    customers,
    demand,
    demand_baseline,
    labelled,
    month,
    signs,
    weather,
)

ROWS = customers(1000, 1)
THIRD = np.arange(1000) % 3 == 0


def shuffle(values):
    return np.random.default_rng(0).permutation(values)


def accuracy(rows, truth):
    return np.mean(churn(rows).argmax(axis=1) == truth)


FAULTS = {
    "missing": ("tenure", np.nan),
    "pile": ("tenure", 0.0),
    "rescaled": ("tenure", ROWS.tenure * 30),
    "far": ("tenure", ROWS.tenure.mask(THIRD, ROWS.tenure * 30)),
    "tiny": ("tenure", ROWS.tenure.mask(THIRD, ROWS.tenure / 12)),
    "negated": ("tenure", -ROWS.tenure),
    "shifted": ("tenure", ROWS.tenure + 25),
    "rounded": ("tenure", ROWS.tenure.clip(upper=18)),
    "unrelated": ("tenure", shuffle(ROWS.tenure)),
    "reversed": ("mood", -ROWS.mood),
    "new": ("plan", ROWS.plan.str.upper()),
    "remapped": ("plan", ROWS.plan.map({"basic": "gold", "plus": "basic", "gold": "plus"})),
}


@pytest.mark.parametrize("sign", FAULTS)
def test_a_fault_is_named_and_priced_near_its_true_cost(sign):
    column, values = FAULTS[sign]
    broken = ROWS.assign(**{column: values})
    outcome = check(churn_baseline(), broken)
    [found] = outcome.section.found
    assert (found.columns, found.sign, found.status) == ([column], sign, "harmful")
    truths = [labelled(ROWS, seed).left for seed in range(10)]
    cost = np.mean([accuracy(ROWS, truth) - accuracy(broken, truth) for truth in truths])
    assert outcome.causes[0].harm == pytest.approx(cost, abs=0.035)


def test_swapped_columns_are_one_cause():
    swapped = ROWS.assign(tenure=ROWS.stars, stars=ROWS.tenure)
    assert signs(churn_baseline(), swapped) == {"tenure stars": ("swapped", "harmful")}


def test_two_faults_are_ranked_by_cost_and_a_column_that_is_not_read_is_no_cause():
    broken = ROWS.assign(mood=np.nan, tenure=ROWS.tenure * 30, total=0.0)
    outcome = check(churn_baseline(), broken)
    assert [cause.columns for cause in outcome.causes] == [["tenure"], ["mood"]]
    assert outcome.section.found[-1].status == "harmless"


@pytest.mark.parametrize(
    ("share", "status"), [(0.03, None), (0.08, "harmless"), (0.3, "unsettled"), (0.7, "harmful")]
)
def test_the_status_follows_the_cost(share, status):
    broken = ROWS.assign(tenure=ROWS.tenure.mask(np.arange(1000) < share * 1000))
    assert signs(churn_baseline(), broken).get("tenure") == (status and ("missing", status))


@pytest.mark.parametrize(("share", "is_harmful"), [(0.4, False), (1.0, True)])
def test_without_labels_the_changed_answers_decide(share, is_harmful):
    broken = ROWS.assign(tenure=ROWS.tenure.mask(np.arange(1000) < share * 1000))
    [cause] = check(churn_baseline(has_labels=False), broken).causes
    changed = np.mean(churn(broken).argmax(axis=1) != churn(ROWS).argmax(axis=1))
    assert (cause.harm, cause.is_harmful) == (None, is_harmful)
    assert cause.changed_share == pytest.approx(changed, abs=0.03)


def test_a_regressor_counts_only_answers_that_moved_far():
    baseline = oa.Baseline.fit(demand, weather(0, 9).drop(columns=["used", "month"]))
    rows = month(14)
    assert signs(baseline, rows.assign(wind=np.nan))["wind"] == ("missing", "harmful")
    assert signs(baseline, rows.assign(wind=(rows.wind / 2).round() * 2))["wind"][1] == "harmless"


def test_missing_values_do_not_hide_a_fault_in_the_others():
    broken = ROWS.assign(tenure=(-ROWS.tenure).mask(np.arange(1000) < 600))
    found = check(churn_baseline(), broken).section.found
    assert [each.sign for each in found] == ["negated", "missing"]


def test_stale_values_are_not_taken_for_rounding():
    kept = np.quantile(ROWS.tenure, (np.arange(8) + 0.5) / 8)
    stale = ROWS.assign(tenure=np.repeat(kept, 125))
    assert signs(churn_baseline(), stale) == {"tenure": ("unrelated", "harmful")}


def test_one_renamed_category_does_not_remap_those_with_a_like_share():
    plans = (0.34, 0.33, 0.33)
    baseline = oa.Baseline.fit(churn, labelled(customers(2000, 0, plans)), label="left")
    for seed in (3, 4):
        rows = customers(1000, seed, plans)
        renamed = rows.assign(plan=rows.plan.replace("plus", "premium"))
        [found] = check(baseline, renamed).section.found
        truth = labelled(rows, seed).left
        cost = accuracy(rows, truth) - accuracy(renamed, truth)
        assert found.rows == (rows.plan == "plus").sum()
        assert found.harm == pytest.approx(cost, abs=0.035)


def test_rounding_is_harmless():
    rounded = ROWS.assign(tenure=(ROWS.tenure / 4).round() * 4)
    assert signs(churn_baseline(), rounded) == {"tenure": ("rounded", "harmless")}


@pytest.mark.parametrize("rows", [50, 200, 1000])
def test_unchanged_rows_show_no_sign(rows):
    assert [signs(churn_baseline(), customers(rows, seed)) for seed in range(1, 21)] == [{}] * 20


LARGE = customers(20_000, 2)
REAL_CHANGES = {
    "more gold plans": customers(1000, 2, plans=(0.1, 0.2, 0.7)),
    "only one plan": customers(1000, 2, plans=(0, 1, 0)),
    "old customers": LARGE[LARGE.tenure > 45][:1000],
    "new customers": LARGE[LARGE.tenure < 15][:1000],
    "unhappy customers": LARGE[LARGE.mood < -1][:1000],
    "few calls": ROWS.assign(calls=np.random.default_rng(0).poisson(0.7, 1000).astype(float)),
    "wider moods": ROWS.assign(mood=2.5 * ROWS.mood),
}


@pytest.mark.parametrize("change", REAL_CHANGES)
def test_a_real_change_in_the_rows_raises_no_alarm(change):
    found = signs(churn_baseline(), REAL_CHANGES[change])
    assert "harmful" not in [status for _, status in found.values()]


def test_more_rows_of_a_known_kind_are_no_sign_at_all():
    assert signs(churn_baseline(), REAL_CHANGES["more gold plans"]) == {}


def test_a_mild_change_of_unit_is_unsettled_and_a_large_one_is_harmful():
    baseline = churn_baseline()
    scaled = [signs(baseline, ROWS.assign(mood=ROWS.mood * k)).get("mood") for k in (1.4, 2.5, 5)]
    assert scaled == [None, ("rescaled", "unsettled"), ("rescaled", "harmful")]


def test_a_join_that_misses_on_some_rows_is_unsettled():
    broken = ROWS.assign(tenure=ROWS.tenure.mask(np.arange(1000) % 2 == 0, shuffle(ROWS.tenure)))
    assert signs(churn_baseline(), broken) == {"tenure": ("unrelated", "unsettled")}


@pytest.mark.slow
@pytest.mark.parametrize("has_windows", [True, False])
def test_seasons_and_trends_are_no_cause(has_windows):
    baseline = demand_baseline(has_windows=has_windows)
    for number in range(9, 33, 2):
        rows = month(number)
        for batch in (rows, rows[:60], rows[::5], rows.sample(frac=1, random_state=0)):
            assert not check(baseline, batch).causes, number


@pytest.mark.parametrize("has_windows", [True, False])
def test_a_shuffled_column_shows_against_its_neighbours(has_windows):
    rows = month(14)
    found = signs(demand_baseline(has_windows=has_windows), rows.assign(wind=shuffle(rows.wind)))
    assert found["wind"] == ("shuffled", "harmful")


def test_a_batch_that_is_sorted_by_a_column_is_not_shuffled():
    assert not check(demand_baseline(), month(14).sort_values("heat")).causes


def test_a_wide_table_is_quiet_and_its_one_costly_column_is_found():
    def model(rows):
        return (rows[:, 7] > 0).astype(int)

    rng = np.random.default_rng(0)
    reference, current = rng.normal(size=(2, 400, 200)) + rng.normal(size=(2, 400, 1))
    baseline = oa.Baseline.fit(model, (reference, model(reference)))
    assert signs(baseline, current) == {}
    current[:, :60] = 0
    outcome = check(baseline, current)
    assert [cause.columns for cause in outcome.causes] == [["7"]]
    assert sum(len(found.columns) for found in outcome.section.found) == 60


def test_a_value_is_far_from_about_one_range_outside_the_usual_one():
    def found(value):
        spread = ROWS.mood.mask(THIRD, value + ROWS.mood / 10)
        return signs(churn_baseline(), ROWS.assign(mood=spread)).get("mood", ("",))[0]

    assert [found(6) == "far", found(10) == "far"] == [False, True]


def test_a_shift_within_the_range_shows_only_against_a_close_relative():
    assert signs(churn_baseline(), ROWS.assign(stars=ROWS.stars + 2.5))["stars"][0] == "shifted"
    assert "replies" not in signs(churn_baseline(), ROWS.assign(replies=ROWS.replies + 3.6))


def test_counts_that_are_no_longer_whole_are_new():
    found = signs(churn_baseline(), ROWS.assign(calls=ROWS.calls + 0.5))
    assert found["calls"][0] == "new"


def test_harm_to_a_rare_class_counts_although_accuracy_holds():
    def model(rows):
        return (rows[:, 0] > 1.9).astype(int)

    reference, current = np.random.default_rng(0).normal(size=(2, 3000, 2))
    baseline = oa.Baseline.fit(model, (reference, model(reference)))
    current[:1200, 0] = 0
    [cause] = check(baseline, current).causes
    assert cause.harm < 0.025
    assert cause.is_harmful


@pytest.mark.parametrize(("share", "status"), [(0.24, "unsettled"), (0.4, "harmful")])
def test_changing_many_answers_is_harmful_although_the_metrics_hold(share, status):
    def model(rows):
        return (np.where(np.isnan(rows[:, 0]), rows[:, 1], rows[:, 0]) > 0).astype(int)

    rng = np.random.default_rng(0)
    reference, current = rng.normal(size=(2, 2000, 2))
    baseline = oa.Baseline.fit(model, (reference, rng.random(2000) < 0.5))
    current[: int(share * 2000), 0] = np.nan
    assert signs(baseline, current)["0"][1] == status


def test_the_true_cost_may_differ_from_the_replayed_one():
    cost = check(churn_baseline(), ROWS.assign(tenure=0.0)).section.cost
    assert 0.2 < cost.errors["accuracy"] / cost.losses["accuracy"] < 0.45
