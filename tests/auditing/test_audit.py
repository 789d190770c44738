import json
import tracemalloc

import numpy as np
import onnxruntime
import pandas as pd
import pytest
from PIL import Image
from sklearn.metrics import roc_auc_score

import ovl_audit as oa


def arrays(path):
    with np.load(path) as file:
        return file["x"], file["y"]


def carries_trigger(scenario):
    clean, poisoned = (arrays(scenario.batches[name])[0] for name in ("clean", "poisoned"))
    return (clean != poisoned).any(axis=(1, 2, 3))


def test_a_clean_batch_is_clean(scenario, baseline):
    result = baseline.audit(scenario.batches["clean"])
    assert (result.verdict, result.poison.flagged, result.most_separable) == ("clean", 0, None)
    assert result.accuracy.ceiling >= result.accuracy.actual


def test_a_harmless_shift_is_drift_and_keeps_its_ceiling(scenario, baseline):
    result = baseline.audit(scenario.batches["shifted"])
    assert result.verdict == "drift"
    assert result.accuracy.ceiling >= result.accuracy.actual > 0.9


def test_a_backdoor_is_confirmed_and_its_rows_found(scenario, poisoned):
    truth, rows = carries_trigger(scenario), poisoned.rows
    assert poisoned.verdict == "backdoor_confirmed"
    assert poisoned.poison.target_class == scenario.target
    assert poisoned.accuracy.actual <= poisoned.accuracy.ceiling < poisoned.accuracy.reference
    assert roc_auc_score(truth, -rows["score"]) > 0.99
    assert rows["flagged"][truth].mean() > 0.95
    assert rows["flagged"].sum() == poisoned.poison.flagged


def test_predictions_are_those_of_a_plain_run(scenario, poisoned):
    x, y = arrays(scenario.batches["poisoned"])
    plain = onnxruntime.InferenceSession(scenario.model).run(None, {"image": x})[0].argmax(axis=1)
    assert poisoned.rows["predicted"].tolist() == plain.tolist()
    assert poisoned.accuracy.actual == np.mean(plain == y)


def test_every_space_has_the_ceiling_of_its_bound_in_each_norm(poisoned):
    assert {space.kind for space in poisoned.spaces} == {"input", "hidden", "output"}
    assert [space.norm for space in poisoned.spaces[:3]] == ["l1", "l2", "linf"]
    assert poisoned.most_separable in poisoned.spaces
    for space in poisoned.spaces:
        expected = poisoned.accuracy.reference_upper * space.overlap_bound
        assert space.ceiling_q0 == pytest.approx(expected)


def test_current_labels_never_raise_the_ceiling_under_a_backdoor(scenario, baseline, poisoned):
    result = baseline.audit(arrays(scenario.batches["poisoned"])[0])
    assert result.accuracy.actual is None
    assert result.accuracy.ceiling >= poisoned.accuracy.ceiling


def test_a_stream_gives_the_same_result_as_one_array(scenario, baseline, poisoned):
    x = arrays(scenario.batches["poisoned"])[0]
    result = baseline.audit(iter(np.array_split(x, 13)))
    assert result.verdict == poisoned.verdict
    bounds = [[space.overlap_bound for space in r.spaces] for r in (result, poisoned)]
    np.testing.assert_allclose(*bounds, atol=1e-4)
    np.testing.assert_allclose(result.rows["row_score"], poisoned.rows["row_score"], atol=1e-5)


def test_a_row_scores_the_same_alone_among_copies_and_beside_an_outlier(scenario, baseline):
    row = arrays(scenario.batches["clean"])[0][:1]
    batches = (row, np.repeat(row, 1000, axis=0), np.concatenate([row, row * 1e9]))
    scores = [baseline.score_rows(batch)["row_score"][0] for batch in batches]
    np.testing.assert_allclose(scores, scores[0], atol=1e-6)


def test_the_same_call_repeats_and_leaves_the_global_generator_alone(scenario, poisoned):
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    again = oa.audit(scenario.model, scenario.reference, scenario.batches["poisoned"])
    assert again.to_dict() == poisoned.to_dict()
    pd.testing.assert_frame_equal(again.rows, poisoned.rows)
    np.testing.assert_array_equal(np.random.get_state()[1], before)  # noqa: NPY002


def test_without_reference_labels_the_ceiling_needs_p(scenario):
    baseline = oa.Baseline.fit(scenario.model, arrays(scenario.reference)[0])
    result = baseline.audit(scenario.batches["poisoned"])
    assert result.accuracy.ceiling is None
    assert any("reference accuracy is unknown" in note for note in result.warnings)
    given = baseline.audit(scenario.batches["poisoned"], p=0.9, q=0.0)
    assert given.accuracy.q_source == "user"
    assert given.accuracy.ceiling == pytest.approx(0.9 * given.drift.overlap_certified)


def test_a_per_row_rate_flags_about_that_share_of_clean_rows(scenario, baseline):
    result = baseline.audit(scenario.batches["clean"], false_alarm_rate=0.1)
    assert 0.04 < result.poison.rate < 0.16
    assert result.verdict == "clean"


def test_a_predicted_class_that_the_reference_lacks_is_named(scenario):
    x, y = arrays(scenario.reference)
    predicted = onnxruntime.InferenceSession(scenario.model).run(None, {"image": x})[0].argmax(1)
    reference = (x[predicted != 3], y[predicted != 3])
    result = oa.audit(scenario.model, reference, scenario.batches["clean"])
    assert result.verdict == "drift"
    assert any("new predicted class" in note and "'3'" in note for note in result.warnings)


def test_labels_that_are_not_classes_give_no_accuracy(scenario):
    x, y = arrays(scenario.reference)
    result = oa.audit(scenario.model, (x, y + 100), (x, y + 100))
    assert (result.accuracy.reference, result.accuracy.actual) == (None, None)
    assert any("not among the model's classes" in note for note in result.warnings)


def test_named_labels_are_matched_in_sorted_order_with_a_note(scenario, poisoned):
    x, y = arrays(scenario.reference)
    result = oa.audit(scenario.model, (x, np.array(list("abcdefghij"))[y]), x[:50])
    assert result.accuracy.reference == poisoned.accuracy.reference
    assert any("sorted order" in note for note in result.warnings)


def test_saved_files_have_the_documented_shape(poisoned, tmp_path):
    poisoned.save(tmp_path)
    document = json.loads((tmp_path / "audit.json").read_text(), parse_constant=pytest.fail)
    assert document == poisoned.to_dict()
    assert list(document)[:10] == [
        *("format_version", "verdict", "drift", "accuracy", "spaces", "most_separable"),
        *("poison", "provenance", "warnings", "performance"),
    ]
    rows = pd.read_csv(tmp_path / "rows.csv", float_precision="round_trip")
    assert list(rows) == ["row", "predicted", "score", "row_score", "p_value", "flagged"]
    assert rows["row"].tolist() == list(range(len(rows)))
    pd.testing.assert_frame_equal(rows, poisoned.rows)
    with np.load(tmp_path / "trigger.npz", allow_pickle=False) as trigger:
        assert set(trigger) == set(poisoned.trigger)


def test_a_later_clean_audit_removes_the_earlier_trigger(scenario, baseline, poisoned, tmp_path):
    poisoned.save(tmp_path)
    assert (tmp_path / "trigger.png").exists()
    baseline.audit(scenario.batches["clean"]).save(tmp_path)
    names = {path.name for path in tmp_path.iterdir()}
    assert names == {"audit.json", "report.html", "rows.csv", "summary.md"}


def test_the_rows_that_passed_can_be_exported(scenario, poisoned, tmp_path):
    x, y = arrays(scenario.batches["poisoned"])
    kept = arrays(poisoned.export_passed(scenario.batches["poisoned"], tmp_path / "passed.npz"))
    passed = poisoned.rows["flagged"].to_numpy() == 0
    np.testing.assert_array_equal(kept[0], x[passed])
    np.testing.assert_array_equal(kept[1], y[passed])


def test_a_private_report_quotes_no_value(tmp_path):
    rng = np.random.default_rng(0)
    reference = pd.DataFrame({"a": rng.normal(size=400), "b": rng.choice(["x", "y"], 400)})
    current = reference.assign(a=7654.321, b="classified")
    for include_data in (True, False):
        oa.audit(None, reference, current, include_data=include_data).save(tmp_path)
        text = "".join(
            (tmp_path / n).read_text() for n in ("audit.json", "report.html", "summary.md")
        )
        assert ("classified" in text) == include_data
        assert ("7654.3" in text or "7,654" in text) == include_data


@pytest.mark.slow
def test_a_generator_of_images_is_audited_in_bounded_memory():
    def images(count, seed):
        rng, buffer = np.random.default_rng(seed), np.empty((20, 1, 256, 256), dtype=np.float32)
        for _ in range(count // 20):
            buffer[:] = rng.random((20, 1, 1, 256))
            yield buffer

    peaks = []
    for count in (800, 2_400):
        tracemalloc.start()
        result = oa.audit(None, images(count, 0), images(count, 1), sample_rows=600)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert len(result.rows) == result.provenance.reference.rows == count
    assert peaks[1] < 1.3 * peaks[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpah": 0.1}, "Did you mean 'alpha'"),
        ({"alpha": 2}, "'alpha' cannot be 2"),
        ({"seed": 5}, "fitted with seed=0"),
    ],
)
def test_bad_options_are_named(scenario, baseline, options, message):
    with pytest.raises(oa.InputError, match=message):
        baseline.audit(scenario.batches["clean"], **options)


def test_a_tiny_reference_is_refused():
    with pytest.raises(oa.InputError, match="has 3 rows"):
        oa.audit(None, np.eye(3), np.eye(3))


def test_picture_folders_number_their_classes_in_sorted_order(scenario, tmp_path):
    x, y = arrays(scenario.reference)
    for name in "abcdefghij":
        (tmp_path / name).mkdir()
    for row in np.flatnonzero(y != 4)[:150]:
        picture = Image.fromarray((x[row, 0] * 255).astype(np.uint8))
        picture.save(tmp_path / "abcdefghij"[y[row]] / f"{row}.png")
    result = oa.audit(scenario.model, tmp_path, tmp_path, image_scale=1 / 255)
    assert result.accuracy.reference == result.accuracy.actual > 0.9


def test_a_private_report_does_not_describe_the_trigger(scenario, baseline, poisoned, tmp_path):
    result = baseline.audit(scenario.batches["poisoned"], include_data=False)
    result.save(tmp_path)
    assert result.verdict == "backdoor_confirmed"
    assert not list(tmp_path.glob("trigger.*"))
    for name in ("audit.json", "report.html", "summary.md"):
        assert poisoned.poison.trigger.description not in (tmp_path / name).read_text()
    assert "data:image/png" not in result.html()


def test_rows_that_break_the_model_are_counted_in_their_own_audit_only(scenario, baseline):
    x = arrays(scenario.batches["clean"])[0][:60]
    broken = x.copy()
    broken[[3, 40]] = np.nan
    warnings = [" ".join(baseline.audit(batch).warnings) for batch in (broken, x)]
    assert "NaN or infinite values for 2 current rows" in warnings[0]
    assert "NaN" not in warnings[1]
