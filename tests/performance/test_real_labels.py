"""Labels that are partial, provisional, of several tags, or on another scale than the model."""

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression

import ovl_audit as oa
from tests.performance import streams
from tests.performance.churn import REFERENCE, Churn, chance, customers, plain_baseline

CURRENT = customers(3000, 1)
CHURNED = CURRENT["y"] == "churned"
LUCK = np.random.default_rng(5).random(len(CURRENT))
LABELLED = {
    "the positives": CHURNED,
    "a few positives": CHURNED & (CHURNED.cumsum() <= 15),
    "the positives and some others": CHURNED | (LUCK < 0.1),
    "the missed positives": CHURNED & (chance(CURRENT) < 0.5),
    "the mistakes": (Churn().predict(CURRENT) != CURRENT["y"]),
    "the risky rows": chance(CURRENT) > 0.15,
}


@pytest.mark.parametrize("chosen", LABELLED)
def test_an_unchanged_model_is_not_worse_for_which_rows_have_labels(chosen):
    rows = CURRENT.assign(y=CURRENT["y"].where(LABELLED[chosen]))
    result = plain_baseline().audit(rows, segments=["region"])
    truth = np.mean(Churn().predict(CURRENT) == CURRENT["y"])
    assert result.performance.status != "worse"
    assert result.performance.low <= truth <= result.performance.high
    assert not result.causes
    assert "worse" not in {segment.status for segment in result.segments}


def test_late_labels_of_positives_raise_no_alert():
    monitor = oa.Monitor(plain_baseline())
    monitor.audit(CURRENT.drop(columns="y"), name="1")
    window = monitor.add_labels("1", CURRENT["y"].where(CHURNED).to_numpy())
    assert (window.performance.status, window.alert, window.causes) == ("unknown", None, ())
    assert "depend on their outcome" in window.warnings[0]


def test_positives_alone_can_show_too_many_misses():
    rows = customers(3000, 1, surprises=0.4)
    result = plain_baseline().audit(rows.assign(y=rows["y"].where(rows["y"] == "churned")))
    assert (result.performance.status, result.performance.worse_classes) == ("worse", ("churned",))


@pytest.mark.parametrize("word", ["pending", "Under_Review", "en attente"])
def test_outcomes_that_are_not_known_yet_are_no_errors(word):
    result = plain_baseline().audit(CURRENT.assign(y=CURRENT["y"].where(LUCK < 0.4, word)))
    blank = plain_baseline().audit(CURRENT.assign(y=CURRENT["y"].where(LUCK < 0.4)))
    assert result.performance.metrics == blank.performance.metrics
    assert result.performance.status == "usual"
    assert any("not known" in warning for warning in result.warnings)
    assert not any("count as errors" in warning for warning in result.warnings)


def test_numbered_classes_may_be_pending_on_both_sides():
    rows = streams.classes(3000, 0)
    rows["y"] = rows["y"].astype(str).where(LUCK < 0.5, "pending")
    found = oa.audit(streams.Classifier(), rows[:1500], rows[1500:], label="y").performance
    assert found.reference > 0.8
    assert found.status != "worse"


def test_a_new_class_still_counts_as_errors():
    rows = CURRENT.assign(y=CURRENT["y"].where(CURRENT["b"] < -0.3, "downgraded"))
    result = plain_baseline().audit(rows)
    assert result.performance.status == "worse"
    assert any("missing_values" in warning for warning in result.warnings)


def test_lists_of_tags_are_left_out():
    rows = REFERENCE.head(400).assign(y=[["new", "large"][: n % 3] for n in range(400)])
    result = oa.audit(Churn(), rows[:200], rows[200:], label="y")
    assert result.performance is None
    assert any("several targets" in warning for warning in result.warnings)


def test_a_rankers_scores_are_not_measured_against_grades():
    class LinearRanker(LinearRegression):
        pass

    x = np.random.default_rng(0).normal(size=(400, 3))
    grades = np.digitize(x[:, 0], [0, 0.8, 1.5])
    result = oa.audit(LinearRanker().fit(x, grades), (x[:200], grades[:200]), x[200:])
    assert result.performance is None
    assert any("ranker" in warning for warning in result.warnings)


def assert_no_skill(result, cause, gate="unjudged"):
    assert result.performance.status == "unknown"
    assert result.headline.startswith("The model does no better than a constant")
    assert cause in result.headline
    assert result.gate("performance").status == gate


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        (lambda y: np.exp(y / 10 + 5), "log of the target"),
        (lambda y: 50 * y + 2000, "another scale"),
        (lambda y: y[::-1], "hardly follow"),
    ],
)
def test_a_regressor_that_a_constant_matches_is_never_usual(target, cause):
    x = np.random.default_rng(0).normal(size=(1000, 2))
    y = target(10 * x[:, 0])
    result = oa.audit(lambda rows: rows[:, 0] + 5, (x[:500], y[:500]), (x[500:], y[500:]))
    assert_no_skill(result, cause)


def test_classes_in_the_wrong_order_are_never_usual():
    sides = (streams.classes(600, seed) for seed in (0, 1))
    assert_no_skill(
        oa.audit(streams.Classifier(), *sides, label="y", classes=[1, 0]), "wrong order"
    )


@pytest.mark.parametrize(
    ("names", "cause"), [("abdc", "seem to be swapped"), ("awxy", "not among its classes")]
)
def test_labels_that_match_only_some_classes_never_pass(names, cause):
    x = np.random.default_rng(0).normal(size=(400, 4))
    y = np.array(list(names))[x.argmax(axis=1)]
    sides = (x[:200], y[:200]), (x[200:], y[200:])
    result = oa.audit(lambda rows: rows, *sides, classes=list("abcd"))
    assert result.performance.status == "unknown"
    assert result.headline.startswith("The model gives answers that do not match the labels")
    assert cause in result.headline
    assert result.gate("performance").status == "unjudged"


def test_a_model_that_never_says_yes_is_judged_by_the_metric_in_use():
    sides = [streams.classes(1500, seed, offset=-5) for seed in (0, 1)]
    baseline = oa.Baseline.fit(streams.Classifier(offset=-25), sides[0], label="y")
    assert_no_skill(baseline.audit(sides[1]), "threshold", gate="passed")
    assert baseline.audit(sides[1], metric="roc_auc").performance.no_skill is None


def test_a_useful_model_of_a_rare_class_may_be_less_accurate_than_a_constant():
    result = oa.audit(Churn(), REFERENCE, CURRENT, label="y", threshold=0.03)
    assert result.performance.reference < np.mean(REFERENCE["y"] == "stayed")
    assert result.performance.no_skill is None
