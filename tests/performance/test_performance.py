import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import ovl_audit as oa
from tests.auditing.test_stages import in_parts
from tests.performance.streams import (
    Classifier,
    classes,
    classifier_baseline,
    numbers,
    only,
    regressor,
    regressor_baseline,
)


def accuracy(rows):
    return np.mean(Classifier().predict(rows) == rows["y"])


def test_rows_like_the_reference_are_usual():
    rows = classes(1500, 1)
    result = classifier_baseline().audit(rows[["a", "b"]])
    found = result.performance
    assert (found.metric, found.source, found.status) == ("accuracy", "model", "usual")
    assert found.low < accuracy(rows) < found.high < found.low + 0.06
    assert found.actual is None
    assert set(found.metrics) == {name for name, m in oa.METRICS.items() if m.task == "classifier"}
    assert json.loads(json.dumps(result.to_dict()))["performance"]["estimate"] == found.estimate
    assert not result.accuracy.is_bound
    assert result.accuracy.ceiling >= max(found.high, found.reference)


def test_harder_rows_are_seen_to_hurt_without_labels():
    rows = classes(1500, 1, scale=0.2)
    result = classifier_baseline().audit(rows[["a", "b"]])
    assert result.performance.status == "worse"
    assert result.performance.estimate == pytest.approx(accuracy(rows), abs=0.04)
    assert result.accuracy.ceiling >= result.performance.high


def test_harmless_drift_claims_no_fall():
    result = classifier_baseline().audit(classes(1500, 1, b=2.0)[["a", "b"]])
    assert result.verdict == "drift"
    assert result.performance.status != "worse"
    assert result.accuracy.ceiling >= result.accuracy.reference


def test_inverted_labels_fail_every_gate():
    rows = classes(800, 1, flip=1.0)
    result = classifier_baseline().audit(rows)
    found = result.performance
    assert (result.verdict, result.drift.detected) == ("drift", False)
    assert (found.source, found.status) == ("labels", "worse")
    assert found.actual == found.estimate == pytest.approx(accuracy(rows))
    assert (result.accuracy.ceiling, result.accuracy.is_bound) == (found.high, True)


@pytest.mark.parametrize(("flip", "status"), [(0.0, "usual"), (0.3, "worse")])
def test_a_sample_of_labels_settles_it(flip, status):
    rows = classes(2000, 2, flip=flip)
    baseline = classifier_baseline()
    asked = baseline.audit(rows[["a", "b"]]).rows_to_label(100 if flip else 600)
    result = baseline.audit(rows.assign(y=only(rows["y"], asked)))
    found = result.performance
    assert (found.source, found.status, found.actual) == ("sampled_labels", status, None)
    assert found.low < accuracy(rows) < found.high
    assert not any("not like the rest" in note for note in result.warnings)


def test_rows_to_label_are_distinct_and_nested(poisoned):
    few, more, rows = poisoned.rows_to_label(20), poisoned.rows_to_label(50), len(poisoned.rows)
    assert set(few) < set(more)
    assert len(set(more)) == 50
    assert poisoned.rows_to_label(10**9).tolist() == list(range(rows))
    with pytest.raises(oa.InputError, match="count"):
        poisoned.rows_to_label(0)


def test_labels_on_the_hardest_rows_prove_nothing_of_the_rest():
    rows = classes(2000, 2)
    result = classifier_baseline().audit(rows.assign(y=rows["y"].where(rows["a"].abs() < 0.1)))
    assert any("not like the rest" in note for note in result.warnings)
    assert (result.verdict, result.performance.status) == ("clean", "unknown")
    assert result.performance.low < accuracy(rows) < result.performance.high


def test_three_labels_do_not_replace_a_sharper_estimate():
    rows = classes(1500, 1)
    found = classifier_baseline().audit(rows.assign(y=only(rows["y"], [3, 4, 5]))).performance
    assert (found.source, found.labelled, found.status) == ("model", 3, "usual")


@pytest.mark.parametrize("rare", [0, 1])
def test_a_rare_class_does_not_hide_behind_accuracy(rare):
    def rows(seed, hidden):
        rng = np.random.default_rng(seed)
        is_rare = rng.random(6000) < 0.015
        a = np.where(is_rare & (not hidden), 2, -2) + rng.normal(size=6000)
        return pd.DataFrame(
            {"a": a if rare else -a, "b": rng.normal(size=6000), "y": is_rare == rare}
        )

    found = oa.audit(Classifier(), rows(0, False), rows(1, True), label="y").performance
    assert found.actual > 0.95
    assert (found.status, found.worse_classes) == ("worse", (rare,))
    assert (found.metrics["recall"].status == "worse") == (rare == 1)


def test_a_regressors_error_is_estimated_and_then_measured():
    rows = numbers(1500, 1, noisy=0.9)
    errors = regressor(rows) - rows["y"]
    guessed = regressor_baseline().audit(rows[["a", "b"]])
    assert (guessed.performance.metric, guessed.performance.status) == ("mae", "worse")
    assert guessed.performance.estimate == pytest.approx(errors.abs().mean(), rel=0.15)
    assert guessed.accuracy.ceiling is None
    metrics = regressor_baseline().audit(rows).performance.metrics
    assert metrics["mae"].actual == pytest.approx(errors.abs().mean(), rel=1e-5)
    assert metrics["rmse"].actual == pytest.approx(np.sqrt(np.mean(errors**2)), rel=1e-5)


def test_a_backdoors_confidence_is_not_believed(scenario, baseline, poisoned):
    with np.load(scenario.batches["poisoned"]) as file:
        found = baseline.audit(file["x"]).performance
    assert found.status == "worse"
    assert found.low <= poisoned.accuracy.actual <= found.high


def test_noisy_images_are_not_called_usual(scenario, baseline):
    with np.load(scenario.batches["clean"]) as file:
        x, y = file["x"], file["y"]
    noisy = (x + np.random.default_rng(0).normal(0, 0.8, x.shape)).astype(x.dtype)
    result = baseline.audit(noisy)
    assert np.mean(result.rows["predicted"] == y) < result.performance.reference - 0.15
    assert result.performance.status != "usual"
    assert result.performance.estimate < result.performance.reference - 0.03


@pytest.mark.parametrize("model", [None, Classifier()])
def test_there_is_none_without_a_model_or_reference_labels(model):
    result = oa.audit(model, classes(200, 0)[["a", "b"]], classes(200, 1)[["a", "b"]])
    assert result.performance is None
    assert result.to_dict()["performance"] is None


@pytest.mark.parametrize("rows", [1, 2, 7])
@pytest.mark.parametrize("kind", ["classifier", "regressor"])
def test_a_tiny_batch_proves_nothing(kind, rows):
    baseline, data = (
        (classifier_baseline(), classes(rows, 1))
        if kind == "classifier"
        else (regressor_baseline(), numbers(rows, 1))
    )
    for current in (data, data[["a", "b"]]):
        assert baseline.audit(current).performance.status != "worse"


def test_parts_and_a_saved_baseline_give_the_same(tmp_path):
    rows = classes(3000, 1, flip=0.2)
    table = pa.Table.from_pandas(rows.assign(y=only(rows["y"], np.arange(0, 3000, 9))))
    loaded = oa.Baseline.load(classifier_baseline().save(tmp_path), model=Classifier())
    whole = classifier_baseline().audit(table).performance
    assert in_parts(loaded.stages(), table, [0, 5, 1700, 3000]).performance == whole


def test_a_handful_of_reference_labels_give_a_ceiling_but_no_estimate():
    reference = classes(300, 0)
    result = oa.audit(
        Classifier(), reference.assign(y=only(reference["y"], range(5))), classes(99, 1), label="y"
    )
    assert result.performance is None
    assert result.accuracy.ceiling > 0.95
    assert any("fewer than 10 usable labels" in note for note in result.warnings)


def test_five_complaints_prove_nothing():
    rows = classes(2000, 2)
    wrong = np.flatnonzero(Classifier().predict(rows) != rows["y"])[:5]
    result = classifier_baseline().audit(rows.assign(y=only(rows["y"], wrong)))
    assert (result.verdict, result.performance.status) == ("clean", "unknown")
    assert result.accuracy.ceiling > accuracy(rows)
    assert any("too few" in note for note in result.warnings)


def test_confidence_on_rows_unlike_any_seen_is_not_believed(scenario, baseline):
    with np.load(scenario.batches["clean"]) as file:
        x, y = file["x"], file["y"]
    result = baseline.audit(x.max() - x)
    assert result.performance.low <= max(np.mean(result.rows["predicted"] == y), 0.15) < 0.5
