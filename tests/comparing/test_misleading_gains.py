"""A weaker challenger can have the better figure. It must not pass for that."""

import json

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import precision_score

import ovl_audit as oa
from tests.comparing.models import GOOD, WEAK, customers, scorer

TABLE = customers(1_000).drop(columns="region")
INPUTS = TABLE.drop(columns="y")
PRICES = TABLE.assign(y=np.exp(3 + 0.5 * TABLE.a + 0.5 * TABLE.b))


def log_price(rows):
    return 3 + 0.5 * rows.a + 0.5 * rows.b


def test_labels_that_sort_against_the_classes_give_no_status():
    rows = TABLE.assign(y=TABLE.y.map({0: "stays", 1: "churns"}))
    for models in ((GOOD, WEAK), (WEAK, GOOD)):
        result = oa.compare(*models, rows, label="y")
        assert result.gate().status == "unjudged"
        assert "wrong order" in result.remedy
    assert oa.compare(GOOD, WEAK, rows, label="y", classes=["stays", "churns"]).status == "worse"


def test_a_champion_that_predicts_the_log_is_not_beaten():
    result = oa.compare(log_price, lambda rows: np.exp(3 + 0.5 * rows.a), PRICES, label="y")
    assert result.status == "unknown"
    assert "log of the target" in result.remedy


def test_a_challenger_must_beat_a_constant_but_the_champion_need_not():
    def stale(rows):
        return np.exp(log_price(rows)) + 100

    useless = oa.compare(stale, lambda rows: 30 + rows.c, PRICES, label="y")
    assert (useless.metrics["mae"].status, useless.status) == ("better", "unknown")
    retrained = oa.compare(stale, lambda rows: np.exp(log_price(rows)), PRICES, label="y")
    assert retrained.status == "better"
    assert any("champion does no better than a constant" in text for text in retrained.warnings)


def test_rows_of_one_class_pass_no_challenger_that_flags_everything():
    result = oa.compare(GOOD, scorer(bias=9), TABLE[TABLE.y == 1], label="y")
    assert result.gate().status == "unjudged"
    assert "one class" in result.reason


def test_labels_that_are_mostly_of_the_positive_rows_give_no_status():
    rows = customers().drop(columns="region")
    is_known = (rows.y == 1) | (np.random.default_rng(1).random(len(rows)) < 0.05)
    result = oa.compare(GOOD, scorer(bias=2), rows.assign(y=rows.y.where(is_known)), label="y")
    assert result.difference > 0
    assert result.gate().status == "unjudged"
    assert "unlike the rest" in result.reason


def test_numbered_classes_take_names_that_are_digits():
    grades = (1 + np.digitize(TABLE.a + TABLE.b, [-0.6, 0.6])).astype(str)
    champion = LogisticRegression().fit(INPUTS, grades)
    challenger = LogisticRegression().fit(INPUTS[["a", "c"]], grades)
    rows = INPUTS.assign(y=grades)
    result = oa.compare(lambda rows: champion.predict_proba(rows), challenger, rows, label="y")
    assert result.status == "worse"
    assert result.champion == pytest.approx(champion.score(INPUTS, grades))


def test_giving_up_a_hard_class_does_not_raise_the_mean_precision():
    def cut_at(*edges):
        return lambda rows: 0.1 + 0.7 * np.eye(3)[np.digitize(rows.a, edges)]

    labels = np.digitize(TABLE.a + 0.5 * TABLE.b, [-0.15, 0.15])
    models = cut_at(-0.15, 0.15), cut_at(0, 0)
    result = oa.compare(*models, INPUTS.assign(y=labels), label="y", metric="precision")
    expected = [
        precision_score(labels, model(TABLE).argmax(axis=1), average="macro", zero_division=0)
        for model in models
    ]
    assert [result.champion, result.challenger] == pytest.approx(expected)
    assert result.status == "worse"


def test_a_margin_that_numpy_worked_out_is_saved(tmp_path):
    oa.compare(GOOD, WEAK, TABLE.head(100), label="y", margin=np.float32(0.25)).save(tmp_path)
    assert json.loads((tmp_path / "compare.json").read_text())["margin"] == 0.25
