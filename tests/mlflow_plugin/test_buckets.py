"""The plugin's paths and a schedule's patterns as addresses in a bucket."""

import mlflow
import pytest

import ovl_audit as oa
import ovl_audit_mlflow
from ovl_audit.model.source import open_model
from ovl_audit.scheduling import files
from ovl_audit_mlflow.hooks import fetch_model, tick
from tests.mlflow_plugin.stores import evaluate, findings, labelled, states, table, write_config
from tests.model.graphs import tiny_classifier

pytestmark = pytest.mark.slow

TREE = [
    "2024-01.csv",
    "2024-02.csv",
    "2024-03.csv.tmp",
    "_SUCCESS",
    "day=1/a.parquet",
    "day=1/b.parquet",
    "day=2/hour=1/a.parquet",
    "spark.parquet/part-0.parquet",
    "spark.parquet/_temporary/part-1.parquet",
]


def test_a_pattern_finds_in_a_bucket_what_it_finds_on_disk(bucket, tmp_path):
    for name in TREE:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(name)
    address, bucket.page_size = bucket.put("in", tmp_path), 3
    patterns = ["*", "**", "**/*.parquet", "2024-0?.csv", "day=[12]", "day=*/*", "day=1", "*.npy"]
    for pattern in patterns:
        found = files.find_files(f"{address}/{pattern}")
        assert found.keys() == files.find_files(f"{tmp_path}/{pattern}").keys(), pattern
        assert found or pattern == "*.npy"
    found = files.find_files(f"{address}/*")
    assert files.settled_stamps(found.values(), 0) == {p: files.stamp(p) for p in found.values()}
    for name, place in found.items():
        assert files.content_hash(place) == files.content_hash(tmp_path / name)

    assert not files.find_files(f"{bucket.url}/not-yet/*")
    for missing in (f"{bucket.url}-not/*", f"{address}/absent.csv"):
        with pytest.raises(oa.InputError, match="does not exist"):
            files.find_files(missing)


def test_a_tick_resumes_after_an_outage_and_reads_no_old_window(client, bucket, tmp_path, capsys):
    model = bucket.put("net.onnx", tiny_classifier().SerializeToString())
    saved = oa.Baseline.fit(model, table(seed=0)).save(f"{bucket.url}/base", include_model=False)
    job = {"model": model, "reference": None, "baseline": str(saved)}
    config = write_config(tmp_path, job | {"current": f"{bucket.url}/in/*.parquet"})
    bucket.put("in/1.parquet", table(seed=1).to_parquet())
    bucket.fault = lambda line: line.startswith("GET") and "/in/1" in line and "cut"
    assert tick(config) == 3
    assert "the connection to it was lost" in capsys.readouterr().err
    bucket.fault = lambda line: None
    assert tick(config) == 0

    bucket.requests.clear()
    bucket.put("in/2.parquet", table(seed=2, shift=2).to_parquet())
    assert tick(config) == 0
    assert states(client) == [
        ("1.parquet", "FINISHED", "clean"),
        ("2.parquet", "FINISHED", "drift"),
    ]
    assert not any(line.startswith("GET") and "/in/1" in line for line in bucket.requests)


def test_the_evaluator_takes_a_reference_or_a_baseline(client, bucket):
    rows = bucket.put("reference/part-0.parquet", labelled(seed=0).to_parquet()).rpartition("/")[0]
    saved = oa.Baseline.fit(None, rows, label="target").save(f"{bucket.url}/baseline")
    for reference in (rows, str(saved)):
        result, _ = evaluate(None, labelled(seed=1, shift=2), reference, targets="target")
        assert findings(result)["verdict"] == "drift"
        assert findings(result)["provenance"]["settings"]["label"] == "target"


def test_models_in_mlflows_format(bucket, tmp_path):
    mlflow.onnx.save_model(tiny_classifier(), tmp_path / "model", pip_requirements=[])
    with fetch_model(bucket.put("model", tmp_path / "model"), tracking_uri=None) as file:
        assert open_model(file).sha256 == open_model(tiny_classifier()).sha256

    baseline, address = oa.Baseline.fit(None, table(seed=0)), f"{bucket.url}/detector"
    ovl_audit_mlflow.save_model(baseline, address)
    assert ovl_audit_mlflow.load_model(address).reference == baseline.reference
    with pytest.raises(oa.InputError, match="already holds files"):
        ovl_audit_mlflow.save_model(baseline, address)
