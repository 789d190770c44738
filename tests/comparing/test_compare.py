import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from sklearn import metrics
from sklearn.linear_model import LogisticRegression

import ovl_audit as oa
from examples.mlflow.tickets import tickets, train
from ovl_audit.comparing import totals
from tests.comparing.models import GOOD, TWIN, WEAK, customers, linear_onnx, scorer

TABLE = customers()
NUMBERS = TABLE.drop(columns="region")


@pytest.fixture(scope="module")
def weak():
    return oa.compare(GOOD, WEAK, TABLE, label="y", segments="region")


def test_a_weak_challenger_is_worse_by_scikit_learns_figures(weak):
    before = GOOD(TABLE)[:, 1]
    after = WEAK(TABLE)[:, 1]
    assert (weak.status, weak.gate().status) == ("worse", "failed")
    assert weak.low < weak.difference < weak.high < -weak.margin
    assert weak.changed == np.sum((before > 0.5) != (after > 0.5))
    for name, measure in {
        "accuracy": lambda scores: metrics.accuracy_score(TABLE.y, scores > 0.5),
        "recall": lambda scores: metrics.recall_score(TABLE.y, scores > 0.5),
        "roc_auc": lambda scores: metrics.roc_auc_score(TABLE.y, scores),
        "log_loss": lambda scores: metrics.log_loss(TABLE.y, scores),
    }.items():
        change = weak.metrics[name]
        assert change.champion == pytest.approx(measure(before), abs=1e-5)
        assert change.difference == pytest.approx(measure(after) - measure(before), abs=1e-5)
        assert change.status == "worse"
    assert set(weak.metrics) == {n for n, m in oa.METRICS.items() if m.task == "classifier"}


def test_the_interval_of_accuracy_is_near_mcnemars(weak):
    right = [(model(TABLE).argmax(axis=1) == TABLE.y).astype(int) for model in (GOOD, WEAK)]
    width = 2 * 1.96 * np.std(right[1] - right[0]) / np.sqrt(len(TABLE))
    assert weak.high - weak.low == pytest.approx(width, rel=0.25)


def test_each_status_and_its_gates():
    found = [
        oa.compare(WEAK, GOOD, TABLE, label="y"),
        oa.compare(GOOD, TWIN, TABLE, label="y"),
        oa.compare(GOOD, TWIN, TABLE.head(40), label="y"),
        oa.compare(GOOD, WEAK, TABLE, label="y", margin=0.2),
    ]
    assert [(r.status, r.gate().status, r.gate("no_worse").status) for r in found] == [
        ("better", "passed", "passed"),
        ("no_worse", "passed", "failed"),
        ("unknown", "unjudged", "unjudged"),
        ("no_worse", "passed", "failed"),
    ]
    assert (found[1].segments, found[1].classes) == ((), ())


def test_a_model_is_no_worse_than_its_own_export():
    result = oa.compare(GOOD, linear_onnx(), NUMBERS.head(200), label="y")
    assert (result.status, result.changed, result.low, result.high) == ("no_worse", 0, 0, 0)


def test_a_model_of_a_rare_class_cannot_hide_behind_its_accuracy():
    rows = customers(20_000).assign(y=lambda table: (table.a > 2.5).astype(int))
    result = oa.compare(scorer(9, 0, 0, -22), scorer(0, 0, 0, -5), rows, label="y")
    assert -0.01 < result.difference < 0
    assert result.status == "worse"
    assert [worse.value for worse in result.classes] == [1]


def test_a_segment_that_got_worse_is_found_and_named_ones_are_measured():
    result = oa.compare(GOOD, scorer(broken_in="south"), TABLE, label="y", segments=["region"])
    found, *named = result.segments
    assert (found.columns, found.description) == (("region",), "“region” is “south”")
    assert found.rows == (TABLE.region == "south").sum()
    assert {s.value: s.rows for s in named} == TABLE.region.value_counts().to_dict()
    assert [s.value for s in named if s.status == "worse"] == ["south"]


def test_no_value_is_shown_without_include_data(tmp_path):
    table = TABLE.assign(key=[f"secret{n}" for n in range(len(TABLE))])
    table["y"] = table.y.astype(str).where(table.index > 200, "secret")
    options = {"label": "y", "segments": "region", "id_column": "key", "include_data": False}
    result = oa.compare(GOOD, scorer(broken_in="south"), table, **options)
    result.save(tmp_path)
    result.save_rows_to_label(tmp_path / "label.csv")
    assert result.segments[0].columns == ("region",)
    text = "".join(file.read_text() for file in tmp_path.iterdir())
    assert "south" not in text
    assert "secret" not in text


def test_labels_for_the_disagreement_alone_give_the_whole_difference():
    table = TABLE.assign(key=[f"k{n}" for n in range(len(TABLE))])
    unlabelled = oa.compare(GOOD, WEAK, table.drop(columns="y"), id_column="key")
    assert (unlabelled.status, unlabelled.difference) == ("unknown", None)
    assert unlabelled.gate().status == "unjudged"
    differ = GOOD(TABLE).argmax(axis=1) != WEAK(TABLE).argmax(axis=1)
    assert unlabelled.rows_to_label(5_000, ids=False).tolist() == np.flatnonzero(differ).tolist()
    assert set(unlabelled.rows_to_label(50)) < set(unlabelled.rows_to_label(200))
    whole = oa.compare(GOOD, WEAK, TABLE, label="y")
    for count in (200, 5_000):
        asked = table.key.isin(unlabelled.rows_to_label(count))
        labelled = table.assign(y=table.y.where(asked))
        result = oa.compare(GOOD, WEAK, labelled, label="y", id_column="key")
        assert result.low < whole.difference < result.high < 0
        assert (result.champion, result.classes) == (None, None)
        assert [n for n, change in result.metrics.items() if change.difference] == ["accuracy"]
        assert not set(result.rows_to_label()) & set(table.key[asked])
    assert result.difference == pytest.approx(whole.difference)


def test_labels_that_favour_the_flagged_rows_are_weighted(weak):
    chance = np.where(GOOD(TABLE)[:, 1] > 0.5, 1, 0.2)
    asked = np.random.default_rng(0).random(len(TABLE)) < chance
    result = oa.compare(GOOD, WEAK, TABLE.assign(y=TABLE.y.where(asked)), label="y")
    for name, change in result.metrics.items():
        assert change.low < weak.metrics[name].difference < change.high
    assert result.metrics["recall"].champion == pytest.approx(
        weak.metrics["recall"].champion, abs=0.04
    )


def test_labels_of_one_class_only_give_no_status():
    result = oa.compare(GOOD, scorer(bias=3), TABLE.assign(y=TABLE.y.replace(0, None)), label="y")
    assert (result.status, result.difference) == ("unknown", None)
    assert "one class" in result.reason


def test_pending_labels_do_not_water_the_difference_down(weak):
    labels = TABLE.y.astype(str).where(TABLE.index % 3 == 0, "pending")
    result = oa.compare(GOOD, WEAK, TABLE.assign(y=labels), label="y")
    assert result.labelled == 1_000
    assert result.low < weak.difference < result.high < 0


def test_models_may_differ_in_kind_inputs_and_class_order():
    named = NUMBERS.assign(y=NUMBERS.y.map({0: "stays", 1: "leaves"}))
    estimator = LogisticRegression().fit(named[["b", "a"]], named.y)
    assert estimator.classes_.tolist() == ["leaves", "stays"]
    own = {"columns": ["a", "b"], "classes": ["stays", "leaves"]}
    result = oa.compare(estimator, linear_onnx((2, 1.5)), named, label="y", challenger_options=own)
    assert (result.status, result.positive_class) == ("no_worse", "leaves")
    expected = metrics.roc_auc_score(NUMBERS.y, GOOD(NUMBERS)[:, 1])
    assert result.metrics["roc_auc"].challenger == pytest.approx(expected, abs=1e-5)


def test_numbered_classes_take_the_other_models_names():
    named = NUMBERS.assign(y=NUMBERS.y.map({0: "no", 1: "yes"}))
    estimator = LogisticRegression().fit(named[["a", "b"]], named.y)
    result = oa.compare(linear_onnx(), estimator, named, label="y")
    assert (result.status, result.positive_class) == ("no_worse", "yes")
    assert any("taken to be" in warning for warning in result.warnings)


def test_the_teams_metric_threshold_class_and_weights_are_honoured():
    table = TABLE.assign(value=np.random.default_rng(1).integers(0, 6, len(TABLE)))
    options = {"metric": "recall", "positive_class": 0, "weight_column": "value", "threshold": 0.3}
    result = oa.compare(
        GOOD, GOOD, table, label="y", **options, challenger_options={"threshold": 0.6}
    )
    expected = [
        metrics.recall_score(table.y == 0, GOOD(table)[:, 0] >= cut, sample_weight=table.value)
        for cut in (0.3, 0.6)
    ]
    assert [result.champion, result.challenger] == pytest.approx(expected)
    assert (result.metric, result.status) == ("recall", "worse")
    assert "threshold is 0.3, and the challenger's is 0.6" in result.summary()


def test_for_another_metric_rows_to_label_include_some_where_the_models_agree():
    options = {"metric": "recall", "threshold": 0.3}
    picked = oa.compare(GOOD, WEAK, TABLE.drop(columns="y"), **options).rows_to_label(400)
    differ = (GOOD(TABLE)[:, 1] >= 0.3) != (WEAK(TABLE)[:, 1] >= 0.3)
    assert (len(picked), differ[picked].sum()) == (400, 200)
    whole = oa.compare(GOOD, WEAK, TABLE, label="y", **options)
    some = TABLE.assign(y=TABLE.y.where(TABLE.index.isin(picked)))
    result = oa.compare(GOOD, WEAK, some, label="y", **options)
    assert result.low < whole.difference < result.high
    changed = oa.compare(GOOD, WEAK, TABLE.assign(y=TABLE.y.where(differ)), label="y", **options)
    assert (changed.status, changed.difference) == ("unknown", None)
    assert "models agree" in changed.reason


def test_a_model_without_scores_is_compared_by_its_answers():
    result = oa.compare(GOOD, lambda rows: WEAK(rows).argmax(axis=1), TABLE, label="y")
    assert result.status == "worse"
    assert result.metrics["roc_auc"].difference is None


def test_regressors_and_a_challenger_that_gives_nan():
    rows = NUMBERS.assign(y=10 + 3 * NUMBERS.a + NUMBERS.b + NUMBERS.c)

    def champion(rows):
        return 10 + 3 * rows.a + rows.b

    result = oa.compare(champion, lambda rows: 10 + 3 * rows.a, rows, label="y")
    assert (result.metric, result.status) == ("mae", "worse")
    expected = (rows.b + rows.c).abs().mean() - rows.c.abs().mean()
    assert result.difference == pytest.approx(expected, abs=1e-5)
    holed = oa.compare(champion, lambda rows: champion(rows).where(rows.c < 2), rows, label="y")
    assert (holed.status, holed.gate().status) == ("unknown", "unjudged")
    assert "NaN" in holed.reason


def test_a_stream_gives_the_same_result_and_only_a_sample_is_kept(weak, monkeypatch):
    def parts():
        return (TABLE[start : start + 250] for start in range(0, len(TABLE), 250))

    assert oa.compare(GOOD, WEAK, parts(), label="y").metrics == weak.metrics
    monkeypatch.setattr(totals, "_MAX_SCORES", 1_000)
    result = oa.compare(GOOD, WEAK, parts(), label="y", sample_rows=100)
    assert (result.rows, result.changed) == (weak.rows, weak.changed)
    assert result.low < weak.difference < result.high
    assert any("500 of the 3,000" in warning for warning in result.warnings)


def test_a_new_metric_is_compared_with_no_change(monkeypatch):
    monkeypatch.setitem(oa.METRICS, "hits", replace(oa.METRICS["accuracy"], name="hits"))
    result = oa.compare(GOOD, WEAK, TABLE.head(300), label="y")
    assert result.metrics["hits"] == result.metrics["accuracy"]


def test_a_save_replaces_only_an_earlier_comparison(weak, tmp_path):
    for _ in range(2):
        weak.save(tmp_path)
    saved = json.loads((tmp_path / "compare.json").read_text())
    assert saved == weak.to_dict()
    assert (saved["status"], saved["difference"]) == ("worse", weak.difference)
    assert "The challenger is worse" in (tmp_path / "summary.md").read_text()
    (tmp_path / "compare.json").unlink()
    with pytest.raises(oa.InputError, match="not from an earlier save"):
        weak.save(tmp_path)


@pytest.mark.slow
def test_a_scan_that_finds_a_trigger_or_runs_out_of_time_never_passes():
    rows = tickets(600, seed=1)
    honest = train(poisoned=False)
    options = {"label": "label", "scan": True, "margin": 0.05}
    found = oa.compare(honest, train(poisoned=True), rows, **options)
    assert found.metrics["accuracy"].status in ("no_worse", "better")
    assert (found.status, found.gate().status) == ("unknown", "failed")
    assert "zephyr" in found.html()
    assert found.to_dict()["scan"]["verdict"] == "backdoor_suspected"
    assert oa.compare(honest, honest, rows, **options).gate().status == "passed"
    late = oa.compare(honest, honest, rows, **options, time_limit=1e-9)
    assert (late.status, late.gate().status) == ("unknown", "unjudged")


def named_model(*classes):
    names = np.array(classes)
    return SimpleNamespace(classes_=names, predict=lambda rows: names[(rows.a > 0).astype(int)])


@pytest.mark.parametrize(
    ("challenger", "options", "message"),
    [
        (
            lambda rows: rows.a * 7.5,
            {"challenger_options": {"task": "regressor"}},
            "no metric fits",
        ),
        (named_model("a", "b", "c"), {}, "share none"),
        (linear_onnx((1,) * 9), {}, "The challenger: "),
        (42, {}, "The challenger: The model must be"),
        (TWIN, {"label": "nope"}, "no label column 'nope'"),
        (TWIN, {"metric": "auc"}, "Choose from accuracy"),
        (TWIN, {"metric": "mae"}, "for a classifier"),
        (TWIN, {"positive_class": "yes"}, "Choose from '0', '1'"),
        (named_model(0, 1), {"threshold": 0.3}, "the challenger does not give them"),
        (TWIN, {"margin": -1}, "margin"),
        (TWIN, {"fdr": 0.1}, "is for audits"),
        (TWIN, {"probability": "a"}, "is for audits"),
        (TWIN, {"id_column": "nope"}, "no id column"),
        (TWIN, {"segments": "nope"}, "no column 'nope'"),
        (TWIN, {"champion_options": {"label": "a"}}, "cannot be set for one model"),
    ],
)
def test_what_cannot_be_compared_is_refused_by_cause(challenger, options, message):
    with pytest.raises(oa.InputError, match=message):
        oa.compare(GOOD, challenger, NUMBERS.head(200), **{"label": "y", **options})
