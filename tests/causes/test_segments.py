"""Segments through the public interface: causes, named columns, late labels and split rows."""

import json
import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from sklearn import metrics
from sklearn.linear_model import LogisticRegression

import ovl_audit as oa
from tests.auditing.test_stages import in_parts


def model(frame):
    chance = 1 / (1 + np.exp(-5 * frame["use"].to_numpy(float)))
    return np.column_stack([1 - chance, chance])


def customers(seed, count=2000):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "use": rng.normal(size=count),
            "age": np.where(rng.random(count) < 0.1, np.nan, rng.integers(18, 90, count)),
            "payment": rng.choice(["card", "transfer", "cash", "voucher"], count),
            "member": rng.random(count) < 0.3,
            "shop": rng.choice([f"shop {number}" for number in range(45)], count),
        }
    )
    return frame.assign(left=(rng.random(count) < model(frame)[:, 1]).astype(int))


def flipped(frame, rows):
    return frame.assign(left=frame["left"].where(~rows, 1 - frame["left"]))


def segment_causes(result):
    return [cause for cause in result.causes if cause.kind == "segment"]


def accuracy(frame):
    return np.mean(model(frame).argmax(axis=1) == frame["left"])


REFERENCE = customers(0)
FINE = customers(1)
VOUCHERS = FINE["payment"] == "voucher"
HURT = flipped(FINE, VOUCHERS)


@pytest.fixture(scope="module")
def baseline():
    return oa.Baseline.fit(model, REFERENCE, label="left", segments=["payment", "age", "shop"])


@pytest.fixture(scope="module")
def plain():
    return oa.Baseline.fit(model, REFERENCE, label="left")


def test_a_cause_has_the_figures_of_its_segment(baseline):
    (cause,) = segment_causes(baseline.audit(HURT))
    before = accuracy(REFERENCE[REFERENCE["payment"] == "voucher"])
    after = accuracy(HURT[VOUCHERS])
    assert cause.description == "The degradation is in the rows where “payment” is “voucher”."
    assert (cause.columns, cause.rows, cause.is_harmful) == (["payment"], VOUCHERS.sum(), True)
    assert (cause.before, cause.after) == pytest.approx((before, after))
    assert cause.harm == pytest.approx(VOUCHERS.mean() * (before - after))


@pytest.mark.parametrize(
    ("rows", "where"),
    [
        (FINE["age"].isna(), "“age” is missing"),
        (FINE["age"] >= 70, "“age” is 70 or more"),
        (FINE["member"], "“member” is “True”"),
        (FINE["payment"] != "card", "“payment” is not “card”"),
        (FINE["member"] & VOUCHERS, "“payment” is “voucher” and “member” is “True”"),
    ],
)
def test_each_kind_of_condition_is_found_and_worded(plain, rows, where):
    (cause,) = segment_causes(plain.audit(flipped(FINE, rows)))
    assert cause.description == f"The degradation is in the rows where {where}."


def test_a_value_that_the_reference_never_had_is_named(baseline):
    current = HURT.assign(payment=HURT["payment"].mask(VOUCHERS & FINE["member"], "crypto"))
    current["left"] = FINE["left"].mask(current["payment"] == "crypto", HURT["left"])
    (cause,) = segment_causes(baseline.audit(current))
    assert "“payment” is “crypto”. The reference has few or no such rows" in cause.description
    assert cause.before is None


def test_two_falls_are_ranked_by_harm(baseline):
    causes = segment_causes(baseline.audit(flipped(FINE, VOUCHERS | FINE["age"].isna())))
    assert [cause.columns for cause in causes] == [["payment"], ["age"]]


def test_the_same_fall_is_harmful_only_if_it_costs_the_batch_enough(baseline):
    (cause,) = segment_causes(baseline.audit(flipped(FINE, FINE["shop"] == "shop 7")))
    assert (cause.columns, cause.is_harmful) == (["shop"], True)
    more = pd.concat(
        [flipped(FINE, FINE["shop"] == "shop 7"), *[FINE[FINE["shop"] != "shop 7"]] * 2]
    )
    (cause,) = segment_causes(baseline.audit(more))
    assert (cause.columns, cause.is_harmful) == (["shop"], False)


def test_a_few_labels_find_it_and_price_the_whole_batch(baseline):
    some = HURT.assign(left=HURT["left"].where(HURT.index % 8 == 0))
    (cause,) = segment_causes(baseline.audit(some))
    assert (cause.columns, cause.rows) == (["payment"], VOUCHERS.sum())


def test_unchanged_rows_and_unusable_labels_name_none(baseline):
    assert segment_causes(baseline.audit(FINE)) == []
    result = baseline.audit(FINE.assign(left="pending"))
    assert segment_causes(result) == []
    assert {segment.status for segment in result.segments} == {"unknown"}


def test_named_segments_have_every_metric_as_scikit_learn_has_it(baseline):
    result = baseline.audit(HURT)
    payments = {s.value: s for s in result.segments if s.column == "payment"}
    assert {value: s.status == "worse" for value, s in payments.items()} == {
        "card": False,
        "cash": False,
        "transfer": False,
        "voucher": True,
    }
    for value, segment in payments.items():
        for frame, side in ((HURT, "current"), (REFERENCE, "reference")):
            rows = frame[frame["payment"] == value]
            scores = model(rows)
            answers = (rows["left"], scores.argmax(axis=1))
            expected = {
                "accuracy": metrics.accuracy_score(*answers),
                "precision": metrics.precision_score(*answers),
                "recall": metrics.recall_score(*answers),
                "f1": metrics.f1_score(*answers),
                "roc_auc": metrics.roc_auc_score(rows["left"], scores[:, 1]),
                "average_precision": metrics.average_precision_score(rows["left"], scores[:, 1]),
                "balanced_accuracy": metrics.balanced_accuracy_score(*answers),
                "log_loss": metrics.log_loss(rows["left"], scores.astype(np.float32)),
            }
            found = {name: getattr(metric, side) for name, metric in segment.metrics.items()}
            assert found == pytest.approx(expected, abs=1e-3)
            assert len(rows) == (segment.rows if side == "current" else segment.reference_rows)
    written = json.loads(json.dumps(result.to_dict(), allow_nan=False))["segments"]
    assert [(s["column"], s["value"]) for s in written[:2]] == [
        ("payment", "card"),
        ("payment", "cash"),
    ]


def test_numbers_become_ranges_and_many_values_are_grouped(baseline):
    result = baseline.audit(FINE)
    ages, shops = ([s for s in result.segments if s.column == name] for name in ("age", "shop"))
    assert (len(ages), ages[-1].value, ages[-1].rows) == (6, "(missing)", FINE["age"].isna().sum())
    assert ages[0].rows == np.sum(FINE["age"] < float(ages[0].value.removeprefix("under ")))
    assert (len(shops), shops[-1].value) == (31, "(other values)")
    assert sum(s.rows for s in ages) == sum(s.rows for s in shops) == len(FINE)
    assert any("the rest are grouped: 'shop'" in warning for warning in result.warnings)


def test_unchanged_segments_are_not_called_worse_nor_are_two_rows(baseline):
    assert "worse" not in {segment.status for segment in baseline.audit(FINE).segments}
    assert {segment.status for segment in baseline.audit(HURT[VOUCHERS][:2]).segments} == {
        "unknown"
    }


def test_a_boolean_keeps_its_spelling():
    reference, current = (
        f.assign(member=np.where(f["member"], "Yes", "No")) for f in (REFERENCE, FINE)
    )
    baseline = oa.Baseline.fit(model, reference, label="left")
    result = baseline.audit(flipped(current, FINE["member"]), segments=["member"])
    assert [segment.value for segment in result.segments] == ["No", "Yes"]
    assert segment_causes(result)[0].description.endswith("“member” is “Yes”.")


def test_without_labels_only_the_rows_and_the_reference_are_known(baseline):
    result = baseline.audit(HURT.drop(columns="left"))
    metric = result.segments[0].metrics["accuracy"]
    assert metric.reference == pytest.approx(accuracy(REFERENCE[REFERENCE["payment"] == "card"]))
    assert (metric.current, metric.status, result.segments[0].labelled) == (None, "unknown", 0)
    assert any(
        "the performance of the segments is unknown" in warning for warning in result.warnings
    )
    assert baseline.audit(HURT, segments=[]).segments == ()


def test_a_column_that_the_baseline_lacks_gets_current_figures_and_a_warning(baseline):
    current = HURT.assign(team=np.where(VOUCHERS, "red", "blue"))
    result = baseline.audit(current, segments=["team", "member"])
    blue, _, others, _ = result.segments
    assert blue.metrics["accuracy"].current == pytest.approx(accuracy(HURT[~VOUCHERS]))
    assert (blue.metrics["accuracy"].reference, blue.reference_rows) == (None, None)
    assert (others.value, others.reference_rows) == ("False", np.sum(~REFERENCE["member"]))
    assert any("have no reference: 'team'." in warning for warning in result.warnings)


def test_a_named_column_that_the_model_does_not_read_is_searched():
    fitted = LogisticRegression().fit(REFERENCE[["use"]], REFERENCE["left"])
    result = oa.audit(fitted, REFERENCE, HURT, label="left", segments=["payment"])
    assert [cause.columns for cause in segment_causes(result)] == [["payment"]]


def test_segments_need_neither_a_model_nor_reference_labels():
    counts = FINE["payment"].value_counts().to_dict()
    unlabelled = REFERENCE.drop(columns="left")
    for given in (None, model):
        result = oa.audit(given, unlabelled, FINE.drop(columns="left"), segments=["payment"])
        assert {segment.value: segment.rows for segment in result.segments} == counts


def test_no_value_is_quoted_or_kept_without_include_data(baseline):
    monitor = oa.Monitor(baseline)
    current = flipped(FINE, VOUCHERS & (FINE["age"] >= 50))
    result = monitor.audit(current, name="day", include_data=False)
    (cause,) = segment_causes(result)
    assert cause.description == (
        "The degradation is in the rows where “payment” has one particular value and “age” is in "
        "one particular range."
    )
    assert all(segment.value.startswith("(") for segment in result.segments)
    assert "voucher" not in json.dumps(result.to_dict())
    assert b"voucher" not in monitor.dump("day")


@pytest.mark.parametrize("sample_rows", [20_000, 600])
def test_late_labels_agree_with_labels_at_once_after_saving(sample_rows, tmp_path):
    options = {"label": "left", "segments": ["payment"], "sample_rows": sample_rows}
    monitor = oa.Monitor(oa.Baseline.fit(model, REFERENCE, **options))
    at_once = monitor.baseline.audit(HURT)
    assert segment_causes(monitor.audit(HURT.drop(columns="left"), name="day")) == []
    history = oa.History()
    history.restore(monitor.dump("day"))
    for opened in (oa.Monitor.load(monitor.save(tmp_path), model=model), history):
        opened.add_labels("day", HURT["left"].where(HURT.index < 700))
        window = opened.add_labels("day", HURT["left"])
        assert (window.causes, window.segments) == (at_once.causes, at_once.segments)
        assert segment_causes(window)[0].columns == ["payment"]
    history.restore(history.dump("day", rows=False))
    assert history["day"].segments == at_once.segments


def test_a_baseline_saved_without_the_check_finds_segments(plain, tmp_path):
    others = [check for check in plain._checks if check.name != "segments"]
    older = oa.Baseline(plain._reference, others, plain._model, plain._runner)
    loaded = oa.Baseline.load(older.save(tmp_path), model=model)
    assert segment_causes(loaded.audit(HURT))[0].columns == ["payment"]


def test_corrected_labels_withdraw_a_cause(baseline):
    monitor = oa.Monitor(baseline)
    assert segment_causes(monitor.audit(HURT, name="day"))
    assert segment_causes(monitor.add_labels("day", FINE["left"])) == []


def test_the_result_is_the_same_however_the_rows_are_split():
    options = {"label": "left", "segments": ["payment", "member"], "sample_rows": 400}
    small = oa.Baseline.fit(model, REFERENCE, **options)
    some = HURT.assign(left=HURT["left"].where(HURT.index % 3 > 0))
    whole = small.audit(some)
    parts = in_parts(small.stages(), pa.Table.from_pandas(some), [0, 3, 900, 1990, 2000])
    assert (segment_causes(parts), parts.segments) == (segment_causes(whole), whole.segments)
    assert segment_causes(whole)[0].columns == ["payment"]
    assert {s.value: s.rows for s in whole.segments}["voucher"] == VOUCHERS.sum()


def test_a_regressors_segment_is_priced_in_its_error():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(2, 2000, 4))
    noise = rng.standard_t(2.5, size=(2, 2000))
    hurt = x[1, :, 2] > 1
    noise[1, hurt] *= 4
    y = x[:, :, 0] + noise
    result = oa.audit(lambda rows: rows[:, 0] * 1.0, (x[0], y[0]), (x[1], y[1]))
    (cause,) = segment_causes(result)
    assert cause.columns == ["2"]
    assert cause.after == pytest.approx(np.abs(noise[1, hurt]).mean(), rel=0.1)
    assert cause.harm == pytest.approx(np.abs(noise[1]).mean() - np.abs(noise[0]).mean(), rel=0.25)


def pictures(seed, count=1200):
    """The class is the brightest of three stripes, and the light varies."""
    rng = np.random.default_rng(seed)
    classes = rng.integers(3, size=count)
    light = rng.uniform(0.1, 0.7, count)
    images = light[:, None, None] + rng.normal(0, 0.1, (count, 6, 6))
    images[np.arange(count), 2 * classes] += 0.2
    return images.astype(np.float32), classes, light


def stripes(images):
    scores = np.exp(20 * images[:, ::2].mean(axis=2))
    return scores / scores.sum(axis=1, keepdims=True)


def test_images_are_searched_by_class_and_brightness_with_late_labels_too():
    monitor = oa.Monitor(oa.Baseline.fit(stripes, pictures(0)[:2]))
    images, classes, light = pictures(1)
    dark = np.where(light < 0.25, (classes + 1) % 3, classes)
    monitor.audit(images, name="dark")
    (cause,) = segment_causes(monitor.add_labels("dark", dark))
    assert "“brightness” is under 0.2" in cause.description
    assert [cause] == segment_causes(monitor.baseline.audit((images, dark)))
    images[classes == 2, 4] -= 0.2
    (cause,) = segment_causes(monitor.baseline.audit((images, classes)))
    assert cause.description == "The degradation is in the rows where the true class is “2”."


def reviews(seed, count=1000):
    rng = np.random.default_rng(seed)
    liked = rng.integers(2, size=count)
    words = ["film", "plot", "cast", "song", "view", "idea"]
    texts = [
        " ".join([("poor", "good")[like], *rng.choice(words, rng.integers(5, 40))])
        for like in liked
    ]
    return pd.DataFrame({"text": texts, "left": liked ^ (rng.random(count) < 0.1)})


def sentiment(rows):
    good = np.array(["good" in text for text in np.ravel(rows)])
    return np.column_stack([0.9 - 0.8 * good, 0.1 + 0.8 * good])


def test_text_is_searched_by_length():
    current = reviews(1)
    current = flipped(current, current["text"].str.len() > 160)
    (cause,) = segment_causes(oa.audit(sentiment, reviews(0), current, label="left"))
    bound = re.fullmatch(r".* where “length” is (\d+) or more\.", cause.description)[1]
    assert int(bound) == pytest.approx(160, abs=5)
