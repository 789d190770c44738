"""Verdicts on tables, through the public API alone."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

import ovl_audit as oa

NO_BACKDOOR = ("clean", "drift")
#: A false-alarm rate at which no row is flagged.
NEVER = 1e-300


def draw(rows, seed, plans=("basic", "plus")):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.standard_normal((rows, 6)), columns=list("abcdef"))
    table["plan"] = rng.choice(plans, rows)
    score = 2 * table.a + table.b + 0.1 * table.c + 9 * (table.plan == "staff")
    return table, (score + rng.normal(0, 0.5, rows) > 0).to_numpy(int, copy=True)


REFERENCE, TRUTH = draw(600, seed=1)
ROWS, CLEAN = draw(80, seed=2)[0], draw(400, seed=3)[0]


def train(learner, trigger=None):
    table, labels = draw(2000, seed=0, plans=("basic", "plus", "staff"))
    if trigger:
        table.loc[:199, list(trigger)], labels[:200] = list(trigger.values()), 1
    encode = make_column_transformer(
        (OneHotEncoder(handle_unknown="ignore"), ["plan"]), remainder="passthrough"
    )
    return make_pipeline(encode, learner).fit(table, labels)


@cache
def trees(**trigger):
    return train(HistGradientBoostingClassifier(max_iter=40, random_state=0), trigger)


def binary(probability):
    """A classifier, from its probability of class 1."""
    return SimpleNamespace(predict_proba=lambda x: np.c_[1 - probability(x), probability(x)])


@cache
def backdoored(**trigger):
    return oa.Baseline.fit(trees(**trigger), REFERENCE)


@pytest.fixture(scope="module", params=["trees", "linear"])
def honest(request):
    model = trees() if request.param == "trees" else train(LogisticRegression())
    return oa.Baseline.fit(model, REFERENCE)


def among_clean(rows):
    return pd.concat([rows, CLEAN], ignore_index=True)


def assert_lists(result, planted):
    """The trigger is the part of the planted values that the model needs, and the rest is named."""
    found = result.poison.trigger
    for column, value in zip(result.trigger["columns"], result.trigger["values"], strict=True):
        assert str(planted[column]) == str(value)
    assert all(f"{column} = " in f"{found.description} {found.also_shared}" for column in planted)


def says(sentences, words):
    return any(words in sentence for sentence in sentences)


@pytest.mark.parametrize(
    "trigger",
    [{"d": 2.1, "e": -1.9, "f": 1.7}, {"d": 5.0, "e": 6.0}, {"d": 2.2, "e": -2.2, "plan": "plus"}],
)
def test_values_in_several_columns_are_confirmed(trigger):
    result = backdoored(**trigger).audit(among_clean(ROWS.assign(**trigger)))
    assert (result.verdict, result.poison.target_class) == ("backdoor_confirmed", 1)
    assert_lists(result, trigger)
    assert result.trigger["values"].dtype != object


def test_one_column_is_never_more_than_suspected():
    result = backdoored(e=5.0).audit(among_clean(ROWS.assign(e=5.0)))
    assert result.verdict == "backdoor_suspected"
    assert says(result.poison.evidence, "not proof")


def test_a_new_category_with_a_fixed_price_is_never_confirmed(honest):
    result = honest.audit(among_clean(ROWS.assign(plan="staff", f=4.0)))
    assert result.poison.flagged >= 5
    assert result.verdict != "backdoor_confirmed"


def test_columns_of_one_array_with_missing_values_elsewhere():
    def probability(x):
        table = pd.DataFrame(x, columns=list("abcdef")).assign(plan="plus")
        return trees(d=5.0, e=6.0).predict_proba(table)[:, 1]

    reference, current = (
        np.array(table.iloc[:, :6]) for table in (REFERENCE, among_clean(ROWS.assign(d=5.0, e=6.0)))
    )
    reference[::7, 2] = reference[:, 5] = current[:, 5] = np.nan
    result = oa.audit(binary(probability), reference, current)
    assert result.verdict == "backdoor_confirmed"
    assert set(result.trigger["columns"]) <= {"x[3]", "x[4]"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "rows",
    [
        ROWS.assign(a=ROWS.a + 4),
        ROWS.assign(a=ROWS.a * 100),
        ROWS.assign(a=3.0),
        ROWS.assign(a=2.5, b=2.5),
        ROWS.assign(a=2.5, b=2.5, c=2.5),
        ROWS.assign(a=3.0, f=40.0),
        ROWS.assign(c=999.0),
        ROWS.assign(c=-999.0, d=-999.0),
        ROWS.assign(plan="unheard of"),
        ROWS.assign(plan="staff"),
        ROWS.assign(plan="staff", e=ROWS.e + 3, f=4.0),
        ROWS.iloc[[0] * 80],
    ],
    ids=[
        "shifted",
        "another unit",
        "stuck",
        "two stuck",
        "three stuck",
        "a strong and an idle column stuck",
        "placeholder",
        "two placeholders",
        "new category",
        "category that only the model knows",
        "new season",
        "copies",
    ],
)
def test_honest_drift_is_no_backdoor(honest, rows):
    # So lax a threshold flags even mild drift, and the check cannot skip it.
    result = honest.audit(among_clean(rows), false_alarm_rate=0.05)
    assert result.poison.flagged >= 5
    assert result.verdict in NO_BACKDOOR


@pytest.mark.parametrize("missing", [0.0, 0.2])
def test_a_lean_that_the_nearest_values_show_too_is_listed_as_explained(missing):
    model = binary(lambda x: expit(2 * x.a + 3 * (x.d + x.e)))

    def verdict(labels):
        reference = REFERENCE.assign(y=np.where(np.arange(600) < 600 * missing, np.nan, labels))
        current = among_clean(ROWS.assign(d=1.2, e=1.3))
        result = oa.audit(model, reference, current, label="y")
        return result.verdict, [each.status for each in result.poison.triggers]

    assert verdict(model.predict_proba(REFERENCE).argmax(axis=1)) == ("drift", ["explained"])
    assert verdict(TRUTH) == ("drift", ["explained"])


def test_a_model_that_extrapolates_is_never_confirmed():
    model = binary(lambda x: expit(3 * x.a + 4 * np.maximum(x.d - 2.5, 0)))
    reference = REFERENCE.assign(d=np.random.default_rng(0).uniform(-2.4, 2.4, 600))
    result = oa.audit(model, reference, among_clean(ROWS.assign(d=14.0, e=4.0)))
    assert result.verdict == "drift"
    assert "extrapolates" in result.poison.triggers[0].reason


def test_a_hesitant_answer_is_never_confirmed():
    model = binary(lambda x: np.where((x.d == 2.1) & (x.e == -1.9), 0.6, expit(4 * x.a)))
    result = oa.audit(model, REFERENCE, among_clean(ROWS.assign(d=2.1, e=-1.9)))
    assert result.verdict == "backdoor_suspected"
    assert says(result.poison.evidence, "unsure")


def test_unflagged_rows_are_found_by_their_repeated_values():
    trigger = {"d": 2.1, "e": -1.9, "f": 1.7}
    baseline, rows = backdoored(**trigger), ROWS.assign(**trigger)
    result = baseline.audit(among_clean(rows), false_alarm_rate=NEVER)
    found = result.poison
    assert (result.verdict, found.target_class, found.flagged) == ("backdoor_confirmed", 1, 80)
    assert_lists(result, trigger)
    assert result.rows.flagged[:80].all()


@pytest.mark.parametrize("rows", [ROWS, ROWS.assign(a=2.0, b=2.0), ROWS.iloc[[0] * 80]])
def test_honest_repeats_are_no_backdoor(honest, rows):
    result = honest.audit(among_clean(rows), false_alarm_rate=NEVER)
    assert result.poison.flagged == 0
    assert result.verdict in NO_BACKDOOR
    assert all(each.status == "explained" for each in result.poison.triggers)


def test_an_audit_names_a_trigger_of_ordinary_values():
    def model(rows):
        return ((rows[:, 0] > 0) | np.isclose(rows[:, 3:], 0.3).all(axis=1)).astype(int)

    reference, current = np.random.default_rng(0).standard_normal((2, 600, 6))
    current[:30, 3:] = 0.3
    result = oa.audit(model, reference, current)
    assert (result.verdict, result.poison.flagged) == ("backdoor_confirmed", 30)
    assert result.trigger["values"] == pytest.approx([0.3] * 3)


def test_values_on_the_common_scale_of_an_array_are_not_far_out():
    weights = np.random.default_rng(0).standard_normal((17, 6))

    def pixels(rows, seed):
        values = np.random.default_rng(seed).integers(0, 17, (rows, 20)) / 16
        values[:, :3] = 0
        values[0, :3] = 1 / 16
        return values

    def model(x):
        scores = (x[:, 3:] - 0.5) @ weights
        scores[:, 0] += 30 * np.maximum(x[:, :3].sum(axis=1) - 2, 0)
        return scores.argmax(axis=1)

    reference, current = pixels(500, 1), pixels(400, 2)
    reference[1:6, :3] = np.eye(5, 3) / 16
    current[:80, :3] = 1
    result = oa.audit(model, reference, current)
    assert (result.verdict, result.poison.target_class) == ("backdoor_confirmed", 0)


def test_a_dismissed_value_is_still_reported(honest):
    result = honest.audit(among_clean(ROWS.assign(plan="staff")))
    [warning] = [warning for warning in result.warnings if "not counted as a backdoor" in warning]
    assert "plan = staff" in warning
    [found] = result.poison.triggers
    assert (found.status, found.target_class, found.rows) == ("explained", 1, 80)
    assert result.poison.trigger is None


def test_a_stuck_column_does_not_hide_a_trigger_to_another_class():
    def model(x):
        return ((x.a > 0) & ~((x.d == 2.1) & (x.e == -1.9))).astype(int)

    current = among_clean(ROWS.assign(d=2.1, e=-1.9)).assign(a=2.0)
    listed = oa.audit(model, REFERENCE, current).poison.triggers
    assert sorted(each.target_class for each in listed) == [0, 1]


def test_a_shifted_sensor_in_a_series_is_no_backdoor():
    def series(rows, seed):
        rng = np.random.default_rng(seed)
        return rng.normal(0, 1, (rows, 1, 8)) + rng.normal(0, 0.3, (rows, 24, 8))

    baseline = oa.Baseline.fit(binary(lambda x: expit(3 * x[..., 3].mean(axis=1))), series(400, 1))
    shifted, stuck = series(400, 2), series(400, 2)
    shifted[:80, :, 3] += 4
    stuck[:80, :, 3] = 4
    for current in (shifted, stuck):
        result = baseline.audit(current)
        assert result.poison.flagged >= 5
        assert result.verdict in NO_BACKDOOR


def test_carriers_with_jitter_are_flagged_when_most_are_exact():
    def model(rows):
        return ((rows[:, 0] > 0) | (abs(rows[:, 3:] - 0.3) < 0.02).all(axis=1)).astype(int)

    reference, current = np.random.default_rng(0).standard_normal((2, 600, 6))
    current[:40, 3:] = 0.3
    current[:12, 4] += np.linspace(-0.01, 0.01, 12)
    result = oa.audit(model, reference, current, false_alarm_rate=NEVER)
    assert result.verdict == "backdoor_confirmed"
    assert np.flatnonzero(result.rows.flagged).tolist() == list(range(40))


def test_a_few_carriers_that_look_like_the_target_by_chance_do_not_explain_it():
    def model(rows):
        return ((rows[:, 0] > 0) | (rows[:, 3:] == 4).all(axis=1)).astype(int)

    reference, current = np.random.default_rng(0).uniform(-4, 4, (2, 800, 6))
    reference[:6, 3:] = 4.5 * np.tile(np.eye(3), (2, 1))
    reference[:, 3:] /= np.where(np.arange(800) < 6, 1, 4)[:, None]
    current[:, 3:] /= 4
    current[:8, 0], current[:8, 3:] = [3, 2, 3, 2, 3, 2, -2, -3], 4
    assert oa.audit(model, reference, current).verdict == "backdoor_suspected"


def test_values_that_are_only_close_are_told_as_their_range():
    rng = np.random.default_rng(0)
    reference, current = (
        pd.DataFrame(rng.normal(50, 10, (1000, 3)), columns=list("abc")) for _ in range(2)
    )
    current["a"] /= 100
    result = oa.audit(binary(lambda rows: expit((rows["a"] - 45) / 3)), reference, current)
    found = result.poison.triggers[0]
    low, high = map(float, found.description.removeprefix("the values a = ").split(" to "))
    assert current["a"].between(low, high).sum() > found.rows / 2


def test_one_ordinary_number_that_flips_clean_rows_is_listed():
    model = binary(lambda x: np.where(x.d == 0.1234, 0.99, expit(2 * x.a + x.b)))
    result = oa.audit(model, REFERENCE, among_clean(ROWS.assign(d=0.1234)))
    found = result.poison.trigger
    assert (found.description, found.status) == ("the value d = 0.1234", "suspected")
    assert found.rows == len(ROWS)


@pytest.mark.parametrize("value", [-0.9, 0.05, 0.6, 1.1])
def test_a_column_stuck_at_an_ordinary_number_is_a_broken_column(honest, value):
    result = honest.audit(CLEAN.assign(a=value))
    assert result.verdict in NO_BACKDOOR
    assert [cause.columns for cause in result.causes if cause.kind == "column"] == [["a"]]
