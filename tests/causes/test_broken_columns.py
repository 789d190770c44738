"""Broken columns through the public API: the result, the gate, labels, monitors and models."""

import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from skl2onnx import to_onnx
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import ovl_audit as oa
from ovl_audit.demo.churn import write_churn
from ovl_audit.report.performance import basis
from tests.causes.column_worlds import (
    churn,
    churn_baseline,
    customers,
    demand,
    demand_baseline,
    labelled,
    month,
    weather,
)


def batch(seed, rows=600):
    """Give sound rows, the same with ``tenure`` in days, and their labels."""
    sound = customers(rows, seed)
    return sound, sound.assign(tenure=sound.tenure * 30), labelled(sound, seed).left.to_numpy()


def accuracy(rows, truth):
    return np.mean(churn(rows).argmax(axis=1) == truth)


SOUND, IN_DAYS, TRUTH = batch(1, rows=1200)


def test_a_harmful_column_fails_the_gate_and_moves_every_metric():
    result = churn_baseline().audit(IN_DAYS)
    cause = result.causes[0]
    assert cause.description == (
        "“tenure” looks broken: its values are about 30 times the usual, in all 1,200 rows."
    )
    assert (cause.kind, cause.columns, cause.rows) == ("column", ["tenure"], 1200)
    assert cause.is_harmful
    assert cause.harm == pytest.approx(cause.before - cause.after)
    assert result.gate("performance").status == "failed"
    performance = result.performance
    assert performance.estimate == pytest.approx(accuracy(IN_DAYS, TRUTH), abs=0.05)
    assert performance.low < accuracy(IN_DAYS, TRUTH) < performance.high < performance.reference
    assert performance.metrics["recall"].estimate < 0.1
    assert "usual" not in [metric.status for metric in performance.metrics.values()]
    assert "broken_columns" not in result.other_sections


def test_a_broken_column_s_values_are_not_reported_again_as_patterns(tmp_path):
    files = write_churn(tmp_path)
    result = oa.audit(files.model, files.reference, files.broken, label="churned")
    assert {(each.status, each.columns) for each in result.poison.triggers} == {
        ("explained", ("tenure",))
    }
    folder = result.save(tmp_path / "audit")
    for name in ("summary.md", "report.html"):
        text = (folder / name).read_text(encoding="utf-8")
        assert "looks broken" in text
        assert "tenure = " not in text


def test_a_harmful_column_s_intervals_come_from_its_replay(tmp_path):
    files = write_churn(tmp_path)
    rows = pd.read_csv(files.reference)
    baseline = oa.Baseline.fit(files.model, rows[:2000], label="churned")
    broken = rows[2000:].assign(tenure=rows.tenure * 30)
    estimated = baseline.audit(broken.drop(columns="churned")).performance.metrics
    measured = baseline.audit(broken, label="churned").performance.metrics
    for name in ("accuracy", "recall", "roc_auc", "average_precision"):
        found = estimated[name]
        assert found.low <= measured[name].actual <= found.high, name
        assert (found.status == "worse") == (found.high < found.reference), name
    assert estimated["recall"].high < 0.55


def test_the_report_explains_a_worse_status_whose_interval_holds_the_reference():
    result = churn_baseline().audit(IN_DAYS)
    found = result.performance
    wide = replace(found.metrics["accuracy"], high=1.0)
    sentence = "can still include the reference"
    assert sentence not in basis(replace(found, metrics={"accuracy": found}), 1200)
    assert sentence in basis(replace(found, metrics={"accuracy": wide}), 1200)


def test_sound_rows_are_usual_and_all_their_columns_were_checked():
    result = churn_baseline().audit(SOUND)
    assert (result.performance.status, result.causes) == ("usual", ())
    assert result.broken_columns.checked == tuple(SOUND.columns)


def test_a_harmless_sign_is_described_but_is_no_cause():
    result = churn_baseline().audit(SOUND.assign(total=SOUND.total.mask(SOUND.index < 120)))
    [found] = result.broken_columns.found
    assert found.description == (
        "“total” looks broken: it is missing, in 120 of the 1,200 rows, against none of the "
        "reference."
    )
    assert (found.status, result.causes) == ("harmless", ())
    assert result.performance.status != "worse"
    history = oa.History()
    history.add(result, name="w")
    assert found.description in history.html()


def test_an_unsettled_sign_is_neither_usual_nor_worse():
    half = np.random.default_rng(0).permutation(SOUND.tenure)
    broken = SOUND.assign(tenure=SOUND.tenure.mask(SOUND.index % 2 == 0, half))
    performance = churn_baseline().audit(broken).performance
    assert performance.status == "unknown"
    assert performance.low < accuracy(broken, TRUTH)


def test_no_value_shows_without_include_data():
    broken = SOUND.assign(plan="PLATINUM", tenure=77.25)
    for include_data in (True, False):
        result = churn_baseline().audit(broken, include_data=include_data)
        text = json.dumps([result.to_dict()[key] for key in ("causes", "broken_columns")])
        assert ("PLATINUM" in text, "77.25" in text) == (include_data, include_data)


def test_the_batch_s_own_labels_overrule_the_replay():
    result = churn_baseline().audit(labelled(IN_DAYS))
    assert (result.performance.status, result.performance.source) == ("usual", "labels")
    assert not any(cause.is_harmful for cause in result.causes if cause.kind == "column")


def test_a_few_labels_that_settle_nothing_leave_the_alarm():
    broken = SOUND.assign(mood=np.nan)
    few = broken.assign(left=pd.Series(TRUTH).mask(broken.index >= 25))
    performance = churn_baseline().audit(few).performance
    assert (performance.status, performance.source, performance.labelled) == ("worse", "model", 25)


def test_a_monitor_counts_the_cost_once_and_drops_it_with_the_fault(tmp_path):
    monitor = oa.Monitor(churn_baseline())
    for day, is_broken in enumerate([False, True, True, False]):
        sound, in_days, truth = batch(10 + day)
        rows = in_days if is_broken else sound
        result = monitor.audit(rows, name=f"day-{day}")
        assert (result.performance.status == "worse") == is_broken, day
        assert result.performance.estimate == pytest.approx(accuracy(rows, truth), abs=0.06), day
        monitor.add_labels(f"day-{day}", truth)
    monitor.save(tmp_path)
    loaded = oa.Monitor.load(tmp_path, model=churn)
    assert [window.alert for window in loaded.windows] == [None, "worse", None, None]
    assert loaded["day-2"].label_free == monitor["day-2"].label_free
    assert loaded["day-2"].causes[0].columns == ["tenure"]


def test_a_monitor_stops_ringing_for_a_sign_that_labels_have_cleared():
    monitor = oa.Monitor(churn_baseline())
    first = batch(20)[1]
    assert monitor.audit(first, name="day-1").performance.status == "worse"
    cleared = monitor.add_labels("day-1", labelled(first).left)
    assert not any(cause.is_harmful for cause in cleared.causes if cause.kind == "column")
    assert monitor.audit(batch(21)[1], name="day-2").performance.status != "worse"
    other = batch(22)[0].assign(mood=-9.0)
    assert monitor.audit(other, name="day-3").performance.status == "worse"


def test_a_season_does_not_outrank_a_broken_column_among_the_moved_features():
    rows = month(15)
    result = demand_baseline().audit(rows.assign(damp=rows.damp.mask(rows.index % 3 == 0)))
    shifts = {feature.name: feature.shift for feature in result.drift.features}
    assert result.drift.features[0].name == "damp"
    assert shifts["heat"] > shifts["damp"]


def test_parts_in_any_order_give_the_same_causes():
    stages = churn_baseline().stages()
    parts = pa.Table.from_pandas(IN_DAYS).to_batches(400)
    scans = [stages.scan(start=400 * number, total=1200) for number in range(3)]
    scanned = [scan.add(part) for scan, part in zip(scans, parts, strict=True)]
    summary = stages.merge(scan.summary() for scan in reversed(scans))
    ranking = stages.learn(summary)
    rows = pa.concat_tables(map(stages.rescorer(ranking), scanned))
    counts = Counter(rows["p_value"].to_pylist())
    result = stages.finish(summary, ranking, counts, rows.to_batches, name="rows", sha256="")
    assert result.broken_columns == churn_baseline().audit(IN_DAYS).broken_columns


def test_an_onnx_model_with_an_input_for_each_column():
    def narrowed(rows):
        return rows[["tenure", "mood", "plan"]].astype({"tenure": "f4", "mood": "f4", "plan": "O"})

    reference = labelled(customers(800, 0).assign(calls=2.0))
    encode = make_column_transformer(
        (OneHotEncoder(handle_unknown="ignore"), ["plan"]), (StandardScaler(), ["tenure", "mood"])
    )
    model = make_pipeline(encode, LogisticRegression()).fit(narrowed(reference), reference.left)
    graph = to_onnx(model, narrowed(reference)[:1])
    current = narrowed(SOUND[:200])
    current = current.assign(plan=current.plan.str.upper())
    result = oa.audit(graph, narrowed(reference).assign(left=reference.left), current, label="left")
    assert result.causes[0].description.startswith(
        "“plan” looks broken: its categories are spelt with other capitals or spaces"
    )
    assert result.performance.status == "worse"


def test_an_onnx_model_that_gives_nan_for_a_missing_value():
    x = np.random.default_rng(0).normal(size=(2, 400, 3)).astype("f4")
    y = x[0] @ [5, 1, 0] + np.random.default_rng(1).normal(size=400)
    graph = to_onnx(LinearRegression().fit(x[0], y), x[0, :1])
    x[1, :200, 0] = np.nan
    result = oa.audit(graph, (x[0], y), x[1])
    assert (result.causes[0].columns, result.performance.status) == (["0"], "worse")


def test_a_model_that_refuses_the_replayed_rows_leaves_the_cost_unsettled():
    def strict(rows):
        if (rows.wind.isna() & (rows.price < 2)).any():
            raise ValueError("no reading")
        return demand(rows)

    reference = weather(0, 9).drop(columns="month")
    result = oa.audit(strict, reference, month(24).assign(wind=np.nan), label="used")
    wind = next(found for found in result.broken_columns.found if found.columns == ["wind"])
    assert (wind.status, wind.harm) == ("unsettled", None)
    assert result.performance.status != "usual"
    assert any("the model failed on reference rows" in warning for warning in result.warnings)


def test_a_confirmed_trigger_is_not_counted_again_as_broken_columns():
    def model(rows):
        return ((rows[:, 0] > 0) | np.isclose(rows[:, 3:], 0.3).all(axis=1)).astype(int)

    reference, current = np.random.default_rng(0).standard_normal((2, 600, 6))
    current[:120, 3:] = 0.3
    result = oa.audit(model, (reference, model(reference)), current)
    assert result.verdict == "backdoor_confirmed"
    assert result.broken_columns.found == ()
    assert result.performance.estimate > 0.8


def test_images_and_free_text_are_not_reported_as_checked(poisoned):
    assert poisoned.broken_columns.checked == ()
    words = np.random.default_rng(0).choice(list("abcdefghij"), (2, 100, 6))
    sides = [pd.DataFrame({"note": map(" ".join, side), "size": 1.0}) for side in words]
    assert oa.audit(None, *sides).broken_columns.checked == ("size",)


def test_columns_beside_an_image_are_checked_while_the_rows_can_be_kept():
    rng = np.random.default_rng(0)

    def rows(count):
        return {"picture": rng.random((count, 5, 5), "f4"), "size": rng.normal(size=count)}

    baseline = oa.Baseline.fit(None, rows(200))
    small, large = (baseline.audit(rows(n) | {"size": np.zeros(n)}) for n in (200, 2100))
    assert [(found.columns, found.sign) for found in small.broken_columns.found] == [
        (["size"], "pile")
    ]
    assert large.broken_columns.checked == ()
    assert any("The check for broken columns was skipped" in warning for warning in large.warnings)


def test_too_few_rows_are_not_reported_as_checked():
    result = churn_baseline().audit(IN_DAYS[:10])
    assert result.broken_columns.checked == ()
    assert any("The check for broken columns was skipped" in warning for warning in result.warnings)
