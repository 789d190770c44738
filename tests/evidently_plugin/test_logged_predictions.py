import pytest
from evidently import (
    BinaryClassification,
    DataDefinition,
    Dataset,
    MulticlassClassification,
    Regression,
)

import ovl_audit as oa
from ovl_audit_evidently import (
    EstimatedPerformance,
    OverlapAuditPreset,
    OverlapDrift,
    OverlapScore,
    PoisonedShare,
)
from tests.auditing.logs import ANIMALS, CHURN, animals, churn, prices
from tests.evidently_plugin.runs import run, statuses, values


def binary(**columns):
    task = BinaryClassification(target="y", pos_label="churned", **columns)
    return DataDefinition(classification=[task])


BOTH = binary(prediction_labels="predicted", prediction_probas="score")
MANY = MulticlassClassification(target="y", prediction_probas=ANIMALS[::-1])


@pytest.mark.parametrize(
    ("log", "definition"),
    [
        (churn, BOTH),
        (churn, binary(prediction_probas="score")),
        (animals, DataDefinition(classification=[MANY])),
        (prices, DataDefinition(regression=[Regression(target="y", prediction="predicted")])),
    ],
)
def test_the_definitions_predictions_stand_in_for_the_model(log, definition):
    current = log(1).assign(y=log(2).y)
    snapshot = run([OverlapAuditPreset()], log(0), current, definition=definition)

    _, _, *added = values(snapshot).values()
    if log is prices:
        assert added == [pytest.approx((current.y - current.predicted).abs().mean())]
    else:
        assert added[1:] == [pytest.approx((current.y == current.predicted).mean())]
    assert statuses(snapshot)[-1] == "FAIL"
    assert "No backdoor" not in [test.name for test in snapshot.tests_results]


def test_backdoors_are_not_reported_as_checked():
    with pytest.raises(oa.InputError, match="needs a classifier, as model="):
        run([PoisonedShare()], churn(0), churn(1), definition=BOTH)


def test_unusable_predictions_are_left_out_unless_they_were_asked_for():
    reference, current = (churn(seed).eval("score = 100 * score") for seed in (0, 1))
    snapshot = run([OverlapDrift()], reference, current, definition=BOTH)
    assert statuses(snapshot) == ["SUCCESS"]
    assert "outside 0 to 1" in snapshot.dumps()
    with pytest.raises(oa.InputError, match="outside 0 to 1"):
        run([OverlapDrift(probability="score")], reference, current, definition=BOTH)


def test_a_baseline_of_logs_serves_metrics_and_the_descriptor(tmp_path):
    baseline = oa.Baseline.fit(None, churn(0), **CHURN)
    current = churn(1)
    metric = EstimatedPerformance(baseline=baseline.save(tmp_path))
    (accuracy,) = values(run([metric], None, current, definition=BOTH)).values()
    assert accuracy == pytest.approx((current.y == current.predicted).mean())

    scored = Dataset.from_pandas(current, BOTH, [OverlapScore(baseline)]).as_dataframe()
    assert scored["Overlap score"].tolist() == baseline.score_rows(current)["row_score"].tolist()
