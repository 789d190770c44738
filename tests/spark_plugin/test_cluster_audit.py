import shutil
from decimal import Decimal

import numpy as np
import onnx
import pandas as pd
import pyarrow as pa
import pytest
from pyspark.ml.linalg import Vectors
from pyspark.sql import functions as sql

import ovl_audit as oa
import ovl_audit_spark
from examples.benchmarks.spark import in_partitions
from ovl_audit_spark import tree
from tests.auditing.logs import CHURN, churn

pytestmark = pytest.mark.spark


def assert_alike(first, second):
    """Compare trees of JSON values, with numbers equal up to rounding."""
    if isinstance(first, dict):
        assert first.keys() == second.keys()
        first, second = list(first.values()), [second[key] for key in first]
    if isinstance(first, list | tuple):
        for pair in zip(first, second, strict=True):
            assert_alike(*pair)
    else:
        assert first == (pytest.approx(second, abs=1e-4) if isinstance(first, float) else second)


def assert_same(there, here):
    found = there.to_dict(), here.to_dict()
    for section in ("drift", "poison", "accuracy", "performance", "columns"):
        assert_alike(*(findings[section] for findings in found))
    assert there.verdict == here.verdict
    assert there.warnings == here.warnings
    bounds = [[space.overlap_bound for space in result.spaces] for result in (there, here)]
    np.testing.assert_allclose(*bounds, atol=1e-5)
    pd.testing.assert_frame_equal(there.rows, here.rows, atol=1e-4)


def cached(spark):
    return len(spark.sparkContext._jsc.getPersistentRDDs())


@pytest.fixture(scope="module")
def numbers():
    return oa.Baseline.fit(None, np.random.default_rng(0).normal(size=(300, 3)))


def test_a_backdoor_is_found_as_in_one_process(spark, scenario, tmp_path):
    (tmp_path / "model").mkdir()
    model = tmp_path / "model" / "net.onnx"
    onnx.save(onnx.load(scenario.model), model, save_as_external_data=True, size_threshold=0)
    baseline = oa.Baseline.fit(model, scenario.reference)
    with np.load(scenario.batches["poisoned"]) as arrays:
        x, y = arrays["x"], arrays["y"]
    ids = [f"id-{i}" for i in range(len(x))]
    table = pa.table({"id": ids, "pixels": list(x.reshape(len(x), -1)), "digit": y})
    before = cached(spark)

    there = ovl_audit_spark.audit(
        baseline, in_partitions(spark, table, 10), keep="id", label="digit"
    )
    here = baseline.audit(table.drop_columns("id"), label="digit")
    assert_same(there, here)
    assert there.poison.triggers
    assert there.performance.actual is not None
    assert (there.verdict, there.poison.target_class) == (here.verdict, scenario.target)
    assert cached(spark) == before + 1
    assert not (there.save(tmp_path / "out", rows=False) / "rows.csv").exists()

    # With nothing cached, every partition is computed again, from the broadcast model alone.
    there.release()
    assert cached(spark) == before
    shutil.rmtree(tmp_path / "model")
    scores = there.scores.toPandas()
    assert scores.pop("id").tolist() == ids
    pd.testing.assert_frame_equal(scores, there.rows)


def test_carriers_are_flagged_beyond_the_rows_that_are_kept(spark, scenario):
    baseline = oa.Baseline.fit(scenario.model, scenario.reference, sample_rows=500)
    with np.load(scenario.batches["poisoned"]) as arrays:
        x = np.tile(arrays["x"], (6, 1, 1, 1))
    table = pa.table({"pixels": list(x.reshape(len(x), -1))})
    # At this rate no p-value flags a row.
    there = ovl_audit_spark.audit(baseline, in_partitions(spark, table, 3), false_alarm_rate=1e-9)
    carries = (x[:, 0, -3:, :3] == 1).all(axis=(1, 2))
    assert there.poison.flagged == carries.sum()
    np.testing.assert_array_equal(there.scores.toPandas().flagged, carries)
    np.testing.assert_array_equal(there.rows.flagged, carries)
    assert not any("second time" in warning for warning in there.warnings)
    there.release()


def awkward(rows, seed):
    rng = np.random.default_rng(seed)
    gaps = np.arange(rows) < 40
    times = np.datetime64("2024-03-01", "us") + rng.integers(0, 10**12, rows)
    return pa.table(
        {
            "a.b": rng.normal(size=rows),
            "`; drop table t --": pa.array(rng.integers(0, 9, rows), mask=gaps),
            "città {x}\n": pa.array(rng.choice(["north", "south", f"new{seed}"], rows), mask=gaps),
            "hash": pa.array(times, pa.timestamp("us", "UTC"), mask=gaps),
            "partition": pa.array(rng.random(rows) < 0.5, mask=gaps),
            "price": [Decimal(int(cents)) / 100 for cents in rng.integers(0, 999, rows)],
            "point": [{"u": u} for u in rng.normal(size=rows)],
            "list": [None if gap else rng.normal(size=2).tolist() for gap in gaps],
        }
    )


def test_awkward_columns_and_empty_partitions_change_nothing(spark):
    reference, current = awkward(300, 0), awkward(900, 1)
    columns = [name.strip().replace("point", "point.u") for name in reference.column_names]
    baseline = oa.Baseline.fit(None, reference, columns=columns, sample_rows=200)
    empty = spark.createDataFrame(current).where(sql.rand(0) < 0).coalesce(1)
    # The second partition has nothing but nulls in most columns.
    parts = [in_partitions(spark, part, 1) for part in (current[:40], current[40:])]
    frame = empty.union(parts[0]).union(empty).union(parts[1])
    frame = frame.withColumn("unused", sql.create_map(sql.lit("k"), sql.lit(1)))
    keep = ["a.b", "`; drop table t --", "hash", "unused"]

    there = ovl_audit_spark.audit(baseline, frame, keep=keep)
    assert_same(there, baseline.audit(current))
    assert there.columns
    assert any("new1" in warning for warning in there.warnings)
    scores = there.scores.toArrow()
    assert scores.column_names[6:] == keep
    assert scores.select(keep[:3]).to_pydict() == current.select(keep[:3]).to_pydict()

    whole = ovl_audit_spark.audit(baseline, in_partitions(spark, current, 1))
    assert whole.provenance.current.sha256 == there.provenance.current.sha256
    swapped = ovl_audit_spark.audit(baseline, parts[1].union(parts[0]))
    assert swapped.provenance.current.sha256 != there.provenance.current.sha256


def test_vectors_are_read_as_arrays_in_the_order_of_a_sort(spark, numbers):
    x = np.random.default_rng(1).normal(size=(200, 3))
    x[0], x[1] = (0, 2, 0), np.nan
    vectors = [Vectors.sparse(3, {1: 2.0}), None, *map(Vectors.dense, x[2:])]
    frame = spark.createDataFrame(list(enumerate(vectors)), ["id", "features"])
    there = ovl_audit_spark.audit(numbers, frame.orderBy(sql.desc("id")), keep="id")
    assert_same(there, numbers.audit(x[::-1]))
    assert [line.row + line.id for line in there.scores.collect()] == [199] * 200


def test_a_source_that_changed_is_not_rescored_in_silence(spark, numbers, tmp_path):
    knob = tmp_path / "knob"
    knob.write_text("0")
    rows = spark.sparkContext.range(50, numSlices=1)
    rows = rows.map(lambda i: ([i / 50, float(knob.read_text()), 0.0],))
    there = ovl_audit_spark.audit(numbers, spark.createDataFrame(rows, "x array<double>"))
    there.release()
    knob.write_text("1")
    with pytest.raises(oa.InputError, match="had other rows"):
        next(there.iter_rows())


def test_bad_input_on_an_executor_reaches_the_user_unchanged(spark):
    baseline = oa.Baseline.fit(None, {'é "age"': np.random.default_rng(0).normal(size=100)})
    bad = pa.table({'é "age"': ["1", "old"]})
    with pytest.raises(oa.InputError) as here:
        baseline.audit(bad)
    before = cached(spark)
    with pytest.raises(oa.InputError) as there:
        ovl_audit_spark.audit(baseline, in_partitions(spark, bad, 1))
    assert str(there.value) == str(here.value)
    assert cached(spark) <= before


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (0, {}, "has no rows"),
        (5, {"keep": "nope"}, "'nope', but the data has no columns"),
        (5, {"keep": "Score"}, "'Score' cannot be kept"),
        (5, {"alpah": 0.1}, "Did you mean 'alpha'"),
    ],
)
def test_bad_arguments_are_named(spark, numbers, rows, options, message):
    frame = spark.range(rows).withColumn("Score", sql.lit(1))
    with pytest.raises(oa.InputError, match=message):
        ovl_audit_spark.audit(numbers, frame, **options)


def test_what_spark_cannot_take_is_refused(spark, numbers):
    with pytest.raises(oa.InputError, match=r"use Baseline\.audit"):
        ovl_audit_spark.audit(numbers, pd.DataFrame({"x": [1]}))
    python = oa.Baseline.fit(lambda x: x[:, 0], np.random.default_rng(0).normal(size=(100, 3)))
    with pytest.raises(oa.InputError, match="Only an ONNX model"):
        ovl_audit_spark.audit(python, spark.range(5))


def test_a_large_summary_arrives_whole(spark, monkeypatch):
    monkeypatch.setattr(tree, "CHUNK_BYTES", 4)
    summary = bytes(range(64))
    chunks = spark.sparkContext.parallelize(list(tree.split(0, summary)), 1)
    assert tree.merged(chunks, 1) == summary


@pytest.mark.parametrize("ids", [list(range(2**60, 2**60 + 300)), [f"{n:04}" for n in range(300)]])
def test_ids_and_segments_are_as_in_one_process(spark, ids):
    rng = np.random.default_rng(0)
    before, now = rng.normal(size=(2, 300))
    region = rng.choice(["north", "south"], 300)
    baseline = oa.Baseline.fit(None, {"age": before})
    table = pa.table({"request": ids, "region": region, "age": now, "note": region})
    options = {"id_column": "request", "segments": "region"}
    result = ovl_audit_spark.audit(baseline, in_partitions(spark, table, 2), keep="note", **options)
    assert_same(result, baseline.audit(table, **options))
    suspects = result._exhibits.suspects
    assert suspects.extra["region"].tolist() == region[suspects.positions].tolist()
    scores = result.scores.toPandas()
    assert list(scores)[-3:] == ["flagged", "request", "note"]
    assert scores["request"].tolist() == ids
    assert result.rows_to_label(300).tolist() == ids


def test_logged_predictions_are_audited_as_in_one_process(spark):
    baseline = oa.Baseline.fit(None, churn(0), **CHURN)
    current = churn(1).assign(y=churn(2).y)
    there = ovl_audit_spark.audit(baseline, spark.createDataFrame(current))
    assert there.performance.status == "worse"
    assert_same(there, baseline.audit(current))


def test_the_teams_measure_is_as_in_one_process(spark):
    reference, current = (
        churn(seed).assign(worth=lambda rows: 1.0 + rows.index % 7) for seed in (0, 1)
    )
    baseline = oa.Baseline.fit(None, reference, **CHURN, threshold=0.3, weight_column="worth")
    there = ovl_audit_spark.audit(baseline, spark.createDataFrame(current), metric="recall")
    assert (there.performance.metric, there.performance.weight_column) == ("recall", "worth")
    assert_same(there, baseline.audit(current, metric="recall"))
