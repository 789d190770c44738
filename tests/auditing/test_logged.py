import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn import metrics

import ovl_audit as oa
from ovl_audit.cli.app import main
from tests.auditing.logs import ANIMALS, CHURN, animals, churn, prices


@pytest.fixture(scope="module")
def logged():
    return oa.Baseline.fit(None, churn(0), **CHURN)


def actual(result, metric):
    return result.performance.metrics[metric].actual


def warned(result, text):
    return sum(text in warning for warning in result.warnings)


def test_logs_give_what_the_model_itself_gives():
    def model(rows):
        return expit(4 * rows.a + rows.b - 1).to_numpy()

    reference, current = (churn(seed, classes=(0, 1)).drop(columns="predicted") for seed in (0, 1))
    current = current[current.a > -0.5].drop(columns="y")
    read = oa.audit(None, reference, current, label="y", probability="score")
    run = oa.audit(model, reference.drop(columns="score"), current, label="y", task="classifier")

    for key in ("drift", "spaces", "accuracy", "performance", "predictions"):
        assert read.to_dict()[key] == run.to_dict()[key]
    pd.testing.assert_frame_equal(read.rows, run.rows)


@pytest.mark.parametrize("classes", [("stayed", "churned"), ("no", "yes"), (0, 1), (False, True)])
@pytest.mark.parametrize("unlogged", ["predicted", "score", None])
def test_two_classes_are_measured_as_by_scikit_learn(classes, unlogged):
    reference, current = churn(0, classes=classes), churn(1, classes=classes)
    options = {option: name for option, name in CHURN.items() if name != unlogged}
    kept = [name for name in reference if name != unlogged]
    result = oa.audit(None, reference[kept], current[kept], **options)

    true = current.y == classes[1]
    assert actual(result, "recall") == pytest.approx(
        metrics.recall_score(true, current.score > 0.5)
    )
    if unlogged != "score":
        assert actual(result, "roc_auc") == pytest.approx(
            metrics.roc_auc_score(true, current.score)
        )
    assert [column.name for column in result.columns] == ["a", "b"]
    assert result.verdict == "clean"


@pytest.mark.parametrize(
    ("names", "options"),
    [
        (["p_ant", "p_bee", "p_cat"], {"probability": ["p_cat", "p_ant", "p_bee"]}),
        (["u", "v", "w"], {"probability": ["u", "v", "w"], "prediction": "predicted"}),
        (["u", "v", "w"], {"probability": ["w", "u", "v"], "classes": ["cat", "ant", "bee"]}),
    ],
)
def test_each_probability_finds_its_class(names, options):
    current = animals(1)
    sides = (
        log.rename(columns=dict(zip(ANIMALS, names, strict=True))) for log in (animals(0), current)
    )
    result = oa.audit(None, *sides, label="y", **options)

    auc = metrics.roc_auc_score(current.y, current[ANIMALS], multi_class="ovr")
    assert actual(result, "roc_auc") == pytest.approx(auc)
    assert result.rows["predicted"].tolist() == current.predicted.tolist()


@pytest.mark.parametrize(
    ("classes", "is_for_first", "options"),
    [
        (("stayed", "churned"), False, {"prediction": "predicted"}),
        (("stayed", "churned"), True, {}),
        (("stayed", "churned"), True, {"positive_class": "stayed"}),
        ((0, 1), True, {"positive_class": 0}),
        ((0, 1), False, {"positive_class": 0}),
        ((0, 1), False, {}),
    ],
)
def test_a_threshold_cuts_the_positive_class_s_probability(classes, is_for_first, options):
    reference, current = churn(0, classes=classes), churn(1, classes=classes)
    is_first_positive = is_for_first or "positive_class" in options
    chance = 1 - current.score if is_first_positive else current.score
    sides = (log.eval("score = 1 - score") if is_for_first else log for log in (reference, current))
    result = oa.audit(None, *sides, label="y", probability="score", threshold=0.3, **options)

    positive = classes[not is_first_positive]
    assert result.performance.positive_class == positive
    recall = metrics.recall_score(current.y == positive, chance >= 0.3)
    assert actual(result, "recall") == pytest.approx(recall)


@pytest.mark.parametrize(
    ("log", "options", "metric"),
    [
        (churn(0, classes=(0, 1)), {"probability": "score"}, "accuracy"),
        (churn(0), {"prediction": "predicted"}, "accuracy"),
        (prices(0).round(), {"prediction": "predicted"}, "mae"),
    ],
)
def test_a_pending_label_is_no_class(log, options, metric):
    pending = log.assign(y=log.y.astype(str).mask(log.index % 3 == 0, "pending"))
    result = oa.audit(None, pending, log, label="y", **options)
    assert result.performance.metric == metric
    assert result.performance.status != "worse"
    assert not warned(result, "never predicted")


def test_weights_apply_to_logs_and_are_no_input():
    reference, current = (churn(seed).eval("value = abs(a)") for seed in (0, 1))
    result = oa.audit(None, reference, current, **CHURN, weight_column="value")
    accuracy = metrics.accuracy_score(current.y, current.predicted, sample_weight=current.value)
    assert actual(result, "accuracy") == pytest.approx(accuracy)
    assert [column.name for column in result.columns] == ["a", "b"]


def test_one_column_may_hold_a_list_of_probabilities():
    def listed(log):
        return log.assign(scores=log[ANIMALS].to_numpy().tolist()).drop(columns=ANIMALS)

    current = animals(1)
    options = {"label": "y", "prediction": "predicted", "probability": "scores"}
    result = oa.audit(None, listed(animals(0)), listed(current), **options)
    auc = metrics.roc_auc_score(current.y, current[ANIMALS], multi_class="ovr")
    assert actual(result, "roc_auc") == pytest.approx(auc)


@pytest.mark.parametrize("decimals", [0, 3])
def test_a_regressor_that_is_off_is_worse(decimals):
    current = prices(1).round(decimals).assign(predicted=lambda log: log.predicted + 10)
    result = oa.audit(None, prices(0).round(decimals), current, label="y", prediction="predicted")

    mae = metrics.mean_absolute_error(current.y, current.predicted)
    assert actual(result, "mae") == pytest.approx(mae)
    assert result.performance.status == "worse"
    assert warned(result, "taken to be a regressor's") == (decimals == 0)
    assert not warned(result, "There is no model")


@pytest.mark.parametrize("others", [[], ["request_id"]])
def test_the_logged_columns_and_a_label_are_enough(others):
    def bare(log, start):
        return log.assign(request_id=start + log.index)[[*others, "score", "predicted", "y"]]

    baseline = oa.Baseline.fit(None, bare(churn(0), 0), **CHURN)
    current = bare(churn(1), 1000)
    assert baseline.audit(current).verdict == "clean"
    result = baseline.audit(current.assign(predicted="churned"))
    assert result.performance.status == "worse"
    assert warned(result, "no inputs to compare")


def test_stuck_predictions_show_without_labels(logged):
    result = logged.audit(churn(1).drop(columns="y").assign(predicted="churned"))
    assert result.predictions.collapsed
    assert result.verdict == "drift"
    assert result.performance.status != "usual"


def test_what_needs_the_model_is_said_once_and_never_passes(logged):
    result = logged.audit(churn(1))

    assert "backdoor" not in result.verdicts
    assert result.gate("backdoor").status == "unjudged"
    assert result.gate("performance").status == "passed"
    assert result.summary().count("backdoor") == warned(result, "what needs the model") == 1
    assert "sign of a backdoor" not in result.html()
    assert result.provenance.model is None
    for scan in (logged.scan, lambda: logged.audit(churn(1), scan=True)):
        with pytest.raises(oa.InputError, match="logged predictions cannot stand in"):
            scan()


def test_a_broken_column_is_not_cleared_by_logged_answers():
    baseline = oa.Baseline.fit(None, churn(0, 4000), **CHURN)
    current = churn(1, 4000).drop(columns="y")
    assert baseline.audit(current).performance.status == "usual"

    result = baseline.audit(current.assign(b=current.b.round()))
    (found,) = result.broken_columns.found
    assert (found.status, found.changed_share) == ("unsettled", None)
    assert [(cause.columns, cause.harm) for cause in result.causes] == [(["b"], None)]
    assert result.performance.status == "unknown"


def test_a_segment_that_fell_is_named():
    def regional(log):
        return log.assign(region=np.where(log.index % 4 == 0, "north", "south"))

    current = regional(churn(1))
    current["y"] = current.y.mask(current.region == "north", churn(2).y)
    result = oa.audit(None, regional(churn(0)), current, **CHURN, segments=["region"])
    assert result.causes[0].kind == "segment"
    assert "region" in result.causes[0].columns
    assert len(result.segments) == 2


def test_a_saved_baseline_scores_and_audits_alike(logged, tmp_path):
    loaded = oa.Baseline.load(logged.save(tmp_path))
    current = churn(1)
    assert loaded.audit(current).to_dict() == logged.audit(current).to_dict()
    assert loaded.score_rows(current[:1])["predicted"].tolist() == [current.predicted[0]]
    with pytest.raises(oa.InputError, match="fitted with prediction='predicted'"):
        loaded.audit(current, prediction="a")


def test_a_saved_monitor_takes_late_labels(logged, tmp_path):
    current = churn(1).rename_axis("id").reset_index()
    monitor = oa.Monitor(logged, id_column="id")
    monitor.audit(current.drop(columns="y"), name="week-1")
    monitor = oa.Monitor.load(monitor.save(tmp_path))
    monitor.add_labels("week-1", current[["id"]].assign(y="churned"))

    performance = monitor.windows[0].performance
    assert performance.actual == pytest.approx((current.predicted == "churned").mean())
    assert performance.status == "worse"


def test_the_command_gates_on_logs(tmp_path, capsys):
    animals(0).to_csv(tmp_path / "reference.csv", index=False)
    animals(1).assign(y="ant").to_csv(tmp_path / "current.csv", index=False)
    command = ["run", "--label", "y", "--prediction", "predicted", "--probability", "ant,bee,cat"]
    command += [f"--{side}={tmp_path / side}.csv" for side in ("reference", "current")]
    command += ["--out", str(tmp_path / "out")]

    assert main([*command, "--fail-on", "performance"]) == 1
    assert json.loads((tmp_path / "out/audit.json").read_text())["performance"]["actual"] < 0.5
    assert main([*command, "--fail-on", "backdoor"]) == 2
    assert "cannot be checked for backdoors" in " ".join(capsys.readouterr().err.split())


BAD_CELLS = [
    ({"score": lambda log: 100 * log.score}, "'score' has values outside 0 to 1"),
    ({"score": lambda log: log.score.mask(log.index == 7)}, "'score' has missing values"),
    ({"predicted": lambda log: log.predicted.mask(log.index == 7)}, "'predicted' has missing"),
    ({"score": "high"}, "'score'.* text"),
]


@pytest.mark.parametrize(("change", "message"), BAD_CELLS)
def test_bad_cells_are_refused_on_either_side(logged, change, message):
    with pytest.raises(oa.InputError, match=message):
        logged.audit(churn(1).assign(**change))
    with pytest.raises(oa.InputError, match=message):
        oa.Baseline.fit(None, churn(0).assign(**change), **CHURN)


@pytest.mark.parametrize(
    ("log", "options", "message"),
    [
        (churn(0), {"prediction": "answer"}, "'prediction' names the column 'answer'"),
        (churn(0), {"prediction": "y"}, "label and prediction both name"),
        (churn(0), {"probability": "score", "task": "regressor"}, "is for classifiers"),
        (churn(0), {**CHURN, "classes": ["churned", "stayed"]}, "not the probability of"),
        (churn(0).eval("score = abs(score - 0.5) + 0.5"), CHURN, "confidence"),
        (prices(0), {"prediction": "predicted", "task": "classifier"}, "must hold classes"),
        (animals(0), {"probability": "ant"}, "scores for 2 classes.*shows 3"),
        (animals(0), {"probability": ["ant", "bee"]}, "one column for each class"),
        (animals(0), {"probability": ANIMALS, "classes": ["a", "b"]}, "'classes' names 2"),
        (
            animals(0).rename(columns={"ant": "u", "bee": "v"}),
            {"probability": ["v", "u", "cat"], "prediction": "predicted"},
            "do not go with the predictions",
        ),
    ],
)
def test_options_that_do_not_fit_the_log_are_refused(log, options, message):
    with pytest.raises(oa.InputError, match=message):
        oa.Baseline.fit(None, log, **{"label": "y"} | options)


def test_a_model_as_well_or_an_absent_column_is_refused(logged):
    with pytest.raises(oa.InputError, match="stand in for a model"):
        oa.Baseline.fit(lambda rows: rows.a, churn(0), **CHURN)
    with pytest.raises(oa.InputError, match="'score' is missing"):
        logged.audit(churn(1).drop(columns="score"))


def test_what_had_to_be_assumed_is_warned_of():
    log = animals(0).rename(columns={"ant": "u", "bee": "v"})
    result = oa.audit(None, log, log, label="y", probability=["v", "u", "cat"])
    assert warned(result, "fit the labels better in another order")

    result = oa.audit(None, churn(0), churn(1), label="y", prediction="score")
    assert warned(result, "read as a probability")
    assert warned(result, "probability of the class 'churned'")
    assert result.performance.metric == "accuracy"
