"""The options metric, threshold, positive_class and weight_column."""

import numpy as np
import pandas as pd
import pytest
from skl2onnx import to_onnx
from sklearn import metrics as sk
from sklearn.linear_model import LogisticRegression

import ovl_audit as oa
from tests.performance import streams
from tests.performance.churn import (
    REFERENCE,
    TEAM,
    Churn,
    chance,
    customers,
    plain_baseline,
    team_baseline,
)

CURRENT = customers(3000, 1)
HURT = customers(3000, 1, surprises=0.4)


def recall(rows):
    return sk.recall_score(rows["y"] == "churned", chance(rows) >= 0.3, sample_weight=rows["value"])


def test_the_headline_is_measured_as_the_team_measures_it():
    result = team_baseline().audit(CURRENT)
    found = result.performance
    assert (found.metric, found.positive_class) == ("recall", "churned")
    assert found.status != "worse"
    assert found.actual == pytest.approx(recall(CURRENT))
    assert found.reference == pytest.approx(recall(REFERENCE))
    area = sk.roc_auc_score(CURRENT["y"] == "churned", chance(CURRENT), sample_weight=CURRENT.value)
    assert found.metrics["roc_auc"].actual == pytest.approx(area)
    assert "probability of 0.3" in result.html()


def test_the_estimate_follows_the_threshold_and_the_weights():
    shifted = customers(8000, 2).query("a < 1.2")
    found = team_baseline().audit(shifted.drop(columns="y")).performance
    assert recall(shifted) < found.reference - 0.15
    assert found.estimate == pytest.approx(recall(shifted), abs=0.06)


def test_predictions_that_were_logged_at_a_threshold_are_estimated_alike():
    reference, current = (
        rows.assign(score=chance(rows), said=np.where(chance(rows) >= 0.2, "churned", "stayed"))
        for rows in (REFERENCE, customers(12_000, 2).pipe(lambda r: r[chance(r) < 0.35]))
    )
    options = {"label": "y", "prediction": "said", "probability": "score", "metric": "precision"}
    found = oa.audit(None, reference, current.drop(columns="y"), **options).performance
    truth = sk.precision_score(current["y"], current["said"], pos_label="churned")
    assert found.estimate == pytest.approx(truth, abs=0.06)


def test_the_threshold_sets_the_class_of_every_row():
    expected = np.where(chance(CURRENT) >= 0.3, "churned", "stayed").tolist()
    assert team_baseline().audit(CURRENT).rows["predicted"].tolist() == expected
    assert team_baseline().score_rows(CURRENT)["predicted"].tolist() == expected


@pytest.mark.parametrize("positive", [0, 1])
def test_an_onnx_models_own_label_gives_way_and_a_baseline_keeps_the_options(positive, tmp_path):
    x = REFERENCE[["a", "b"]].to_numpy("float32")
    fitted = LogisticRegression().fit(x, (REFERENCE["y"] == "churned").astype(int))
    options = TEAM | {"positive_class": positive, "label": "y"}
    reference, current = (
        rows.drop(columns="region").assign(y=(rows["y"] == "churned").astype(int))
        for rows in (REFERENCE, CURRENT)
    )
    oa.Baseline.fit(to_onnx(fitted, x[:1]), reference, **options).save(tmp_path)
    current.to_csv(tmp_path / "current.csv", index=False)
    baseline = oa.Baseline.load(tmp_path)
    says = fitted.predict_proba(current[["a", "b"]].to_numpy("float32"))[:, positive] >= 0.3
    expected = sk.recall_score(current["y"] == positive, says, sample_weight=current["value"])
    assert baseline.audit(tmp_path / "current.csv").performance.actual == pytest.approx(expected)
    rows = baseline._reference.raw
    assert np.array_equal(baseline._runner.logits(rows).argmax(1), baseline._runner.predict(rows))
    for name, other in [
        ("threshold", 0.5),
        ("weight_column", "a"),
        ("positive_class", 1 - positive),
    ]:
        with pytest.raises(oa.InputError, match=f"fitted with {name}"):
            baseline.audit(current, **{name: other})


def test_an_audit_may_choose_another_metric_and_class(tmp_path):
    options = {"metric": "f1", "positive_class": "stayed"}
    expected = oa.audit(Churn(), REFERENCE, CURRENT, label="y", **options).performance
    assert plain_baseline().audit(CURRENT, **options).performance == expected
    assert plain_baseline().audit(CURRENT).performance.positive_class == "churned"
    loaded = oa.Baseline.load(
        plain_baseline().save(tmp_path, include_model=False), model=Churn(), **options
    )
    assert loaded.audit(CURRENT).performance == expected


def test_a_metric_that_is_not_watched_sets_the_status_only_as_the_headline():
    rows = streams.classes(6000, 1)
    surest = (rows["a"].abs() > 1.8) & (np.arange(len(rows)) % 5 == 0)
    rows["y"] = rows["y"].where(~surest, 1 - rows["y"])
    plain = streams.classifier_baseline().audit(rows).performance
    assert plain.metrics["log_loss"].status == "worse" != plain.status
    chosen = streams.classifier_baseline().audit(rows, metric="log_loss")
    assert chosen.gate("performance").status == "failed"


def test_a_segment_is_priced_in_the_weighted_headline():
    (cause,) = team_baseline().audit(HURT).causes
    assert (cause.kind, cause.columns[-1], cause.is_harmful) == ("segment", "region", True)
    assert cause.harm == pytest.approx(recall(CURRENT) - recall(HURT), abs=0.03)


def test_a_broken_column_is_priced_in_the_weighted_headline():
    broken = CURRENT.assign(a=0.0)
    cause = team_baseline().audit(broken.drop(columns="y")).causes[0]
    assert cause.columns == ["a"]
    assert cause.harm == pytest.approx(recall(CURRENT) - recall(broken), abs=0.08)


def test_late_labels_are_weighed_too():
    monitor = oa.Monitor(team_baseline())
    monitor.audit(HURT.drop(columns="y"), name="1")
    window = monitor.add_labels("1", HURT["y"].to_numpy())
    assert window.performance.actual == pytest.approx(recall(HURT))
    assert window.alert == "worse"
    assert [cause.kind for cause in window.causes] == ["segment"]
    later = monitor.audit(customers(3000, 3, surprises=0.4).drop(columns="y"), name="2")
    assert later.performance.estimate == pytest.approx(recall(HURT), abs=0.08)
    assert "Recall" in monitor.html()


@pytest.mark.parametrize("metric", ["precision", "roc_auc", "log_loss"])
def test_a_window_may_leave_the_headline_undefined(metric):
    monitor = oa.Monitor(oa.Baseline.fit(Churn(), REFERENCE, label="y", metric=metric))
    quiet = CURRENT.query("a < 0 and b < 0 and y == 'stayed'")
    monitor.audit(CURRENT, name="1")
    found = monitor.audit(quiet, name="2").performance
    monitor.audit(quiet.assign(y=quiet["y"].head(60)), name="3")
    assert (found.estimate is None) == (metric != "log_loss")
    assert found.source == "labels"
    assert monitor.html()


def test_r2_may_fall_below_zero():
    rows = streams.numbers(1000, 1, error=6)
    result = streams.regressor_baseline().audit(rows, metric="r2")
    found = result.performance
    assert found.actual == pytest.approx(sk.r2_score(rows["y"], 10 * rows["a"]))
    assert found.status == "worse"
    rows["y"] = -rows["y"]
    monitor = oa.Monitor(streams.regressor_baseline())
    result = monitor.audit(rows, name="1", metric="r2")
    assert result.performance.high < 0
    assert "points of" not in result.summary()
    assert "R²" in monitor.html()


def test_weights_are_no_feature():
    sides = (
        rows.drop(columns="y") for rows in (REFERENCE, CURRENT.assign(value=CURRENT.value * 9))
    )
    assert oa.audit(None, *sides, weight_column="value").verdict == "clean"


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"metric": "auc"}, "Choose from accuracy, .*roc_auc"),
        ({"metric": "mae"}, "for a classifier. Choose from accuracy"),
        ({"threshold": 30}, "less than 1"),
        ({"positive_class": "left"}, "Choose from 'churned'"),
        ({"weight_column": "worth"}, "no column 'worth' to take weights from"),
        ({"weight_column": "a"}, "no usable weight in row"),
        ({"weight_column": "y"}, "both name the column"),
    ],
)
def test_bad_options_are_refused(options, said):
    with pytest.raises(oa.InputError, match=said):
        oa.Baseline.fit(Churn(), REFERENCE.head(200), label="y", **options)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"threshold": 0.3}, "needs a classifier"),
        ({"positive_class": 1}, "needs a classifier"),
        ({"metric": "mape"}, "needs targets that are never 0"),
    ],
)
def test_options_that_a_regressor_cannot_honour_are_refused(options, said):
    rows = streams.numbers(200, 0)
    rows.loc[0, "y"] = 0
    with pytest.raises(oa.InputError, match=said):
        oa.Baseline.fit(streams.regressor, rows, label="y", task="regressor", **options)


@pytest.mark.parametrize("value", [None, 0.0, pd.NA])
def test_current_rows_need_weights(value):
    rows = CURRENT.drop(columns="value") if value is None else CURRENT.assign(value=value)
    with pytest.raises(oa.InputError, match="weight"):
        team_baseline().audit(rows)
