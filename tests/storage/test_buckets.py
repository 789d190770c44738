"""Models, data, baselines and reports in an S3 bucket."""

import gc
import io
import json
import traceback
from pathlib import Path

import numpy as np
import onnx
import pandas as pd
import pytest
from PIL import Image

import ovl_audit as oa
from ovl_audit.cli.app import main
from ovl_audit.model.source import open_model
from ovl_audit.storage import transfer
from ovl_audit.storage.ownership import MANIFEST
from tests.bucket import SECRET
from tests.model.graphs import tiny_classifier
from tests.model.texts import encoder, write_tokenizer


def table(seed, rows=200):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(rows, 4)), columns=list("abcd"))


def csv(frame):
    return frame.to_csv(index=False).encode()


def failure(kind, action, *arguments):
    """Give an error's message, having checked that no traceback would show a secret."""
    with pytest.raises(kind) as caught:
        action(*arguments)
    shown = "".join(traceback.format_exception(caught.value))
    assert SECRET not in shown
    assert "abc123" not in shown
    return str(caught.value)


@pytest.fixture(scope="module")
def fitted():
    return oa.Baseline.fit(tiny_classifier(), table(0).assign(y=np.arange(200) % 3), label="y")


@pytest.fixture(scope="module")
def result(fitted):
    return fitted.audit(table(1))


@pytest.fixture
def split_model(tmp_path):
    path = tmp_path / "model/net.onnx"
    (path.parent / "w").mkdir(parents=True)
    options = {"location": "w/weights.bin", "size_threshold": 0}
    onnx.save(tiny_classifier(), path, save_as_external_data=True, **options)
    return path


@pytest.mark.slow
def test_the_commands_give_from_a_bucket_what_they_give_from_disk(
    bucket, split_model, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    table(0).to_parquet("reference.parquet")
    Path("new day.csv").write_bytes(csv(table(1)))
    expected = oa.audit(split_model, "reference.parquet", "new day.csv")
    model = bucket.put("model", split_model.parent) + "/net.onnx"
    reference, current = (bucket.put(n, Path(n)) for n in ("reference.parquet", "new day.csv"))
    saved, out = f"{bucket.url}/baseline", f"{bucket.url}/out"

    assert main(["fit", "--model", model, "--reference", reference, "--out", saved]) == 0
    extras = ["--export-passed", f"{out}/passed.csv.gz", "--rows-to-label", f"{out}/ask.csv"]
    assert main(["run", "--baseline", saved, "--current", current, "--out", out, *extras]) == 0

    document = json.loads(bucket.get("out/audit.json"))
    assert document["drift"] == expected.to_dict()["drift"]
    for side, address in {"model": model, "reference": reference, "current": current}.items():
        assert document["provenance"][side]["name"] == address
        assert document["provenance"][side]["sha256"] == getattr(expected.provenance, side).sha256
    passed = pd.read_csv(io.BytesIO(bucket.get("out/passed.csv.gz")), compression="gzip")
    assert len(passed) == 200 - expected.poison.flagged
    written = ["ask.csv", "audit.json", "passed.csv.gz", "report.html", "rows.csv", "summary.md"]
    assert bucket.files("out/") == written
    assert f"Wrote {out}/report.html" in capsys.readouterr().out
    assert not any(str(bucket.scratch).encode() in bucket.get(key) for key in bucket.files())
    assert not list(tmp_path.glob("s3*"))
    gc.collect()
    assert not bucket.copies()


def test_a_model_brings_its_weights_and_tokenizer_and_nothing_else(bucket, split_model):
    address = bucket.put("hub/onnx", split_model.parent) + "/net.onnx"
    bucket.put("hub/tokenizer.json", b"{}")
    bucket.put("hub/onnx/other.onnx", b"large")
    model = open_model(address)
    hub = model.file.folder.parent
    found = sorted(path.relative_to(hub).as_posix() for path in hub.rglob("*.*"))
    assert found == ["onnx/net.onnx", "onnx/w/weights.bin", "tokenizer.json"]
    del model
    assert not bucket.copies()

    alone = bucket.put("alone/net.onnx", split_model)
    assert f"missing from '{bucket.url}/alone'" in failure(oa.InputError, open_model, alone)
    assert not bucket.copies()


def test_the_option_tokenizer_takes_an_address(bucket, tmp_path):
    address = bucket.put("words/tokenizer.json", write_tokenizer(tmp_path))
    rows = pd.DataFrame({"text": [f"w{n} w{n + 1}" for n in range(30)]})
    assert len(oa.Baseline.fit(encoder(), rows, tokenizer=address).score_rows(rows)) == 30
    assert not bucket.copies()


def test_a_folder_is_read_through_every_page_of_its_listing(bucket, tmp_path):
    for day in range(7):
        (folder := tmp_path / f"day={day}").mkdir()
        table(day, 5).to_parquet(folder / "part-0.parquet")
    address, bucket.page_size = bucket.put("table", tmp_path), 2
    bucket.put("table-old/part-0.parquet", b"not in the folder")
    pd.testing.assert_frame_equal(oa.read_frame(address + "/"), oa.read_frame(tmp_path))
    assert sum("continuation-token" in line for line in bucket.requests) >= 3
    assert not bucket.copies()


@pytest.mark.slow
def test_a_monitor_and_its_labels(bucket, fitted):
    monitor = oa.Monitor(fitted, id_column="id")
    rows = table(1).assign(id=range(200))
    predicted = monitor.audit(bucket.put("1.csv", csv(rows)), name="1").rows["predicted"]
    address = monitor.save(f"{bucket.url}/monitor")
    assert str(address) == f"{bucket.url}/monitor"
    again = oa.Monitor.load(address)
    labels = pd.DataFrame({"id": range(200), "y": predicted})[::-1]
    from_bucket = again.add_labels("1", bucket.put("labels.csv", csv(labels)))
    assert from_bucket == monitor.add_labels("1", labels)
    again.save(address, include_model=False)
    assert sum(key.endswith("window.bin") for key in bucket.files("monitor/windows/")) == 1
    assert bucket.files("monitor/baseline/") == ["arrays.npz", "baseline.json"]


def test_exported_pictures_replace_the_last_export_and_nothing_else(bucket, tmp_path):
    from ovl_audit.data.export import export_rows

    for name in ("cat/1.png", "cat/2.png", "dog/1.png"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        Image.new("L", (4, 4)).save(tmp_path / name)
    source, target = bucket.put("pictures", tmp_path), oa.as_location(f"{bucket.url}/passed")
    export_rows(source, [True, True, True], target)
    export_rows(source, [False, True, False], target)
    assert bucket.files("passed/") == [MANIFEST, "cat/2.png"]
    assert (target / "dog").is_dir()
    keep = [True] * 3
    assert "the data itself" in failure(oa.InputError, export_rows, source, keep, f"{source}/a")
    bucket.put("passed/notes.txt", b"mine")
    assert "would be lost" in failure(oa.InputError, export_rows, source, keep, target)


def test_an_address_that_pathlib_has_mangled_is_no_local_folder(bucket, result):
    result.save(Path(f"{bucket.url}/out"))
    assert "audit.json" in bucket.files("out/")


@pytest.mark.parametrize("name", ["a.csv", "a.parquet", "folder"])
def test_a_missing_object_or_bucket(bucket, fitted, name):
    for address in (f"{bucket.url}/{name}", f"{bucket.url}-not/{name}"):
        for action in (fitted.audit, oa.Baseline.load, oa.Monitor.load, open_model):
            message = failure(oa.InputError, action, address)
            assert address in message
            assert "does not exist" in message
    assert not bucket.copies()


def test_damage_is_reported_under_the_address(bucket, fitted):
    address = fitted.save(f"{bucket.url}/baseline")
    bucket.put("baseline/arrays.npz", b"other")
    assert f"{address}/baseline.json is damaged" in failure(
        oa.InputError, oa.Baseline.load, address
    )


def test_refused_access(bucket, fitted, result):
    address = bucket.put("a.csv", csv(table(1)))
    for methods in (("HEAD", "GET"), "GET"):
        bucket.fault = lambda line, methods=methods: line.startswith(methods) and "refuse"
        assert f"{address}: access was refused" in failure(oa.InputError, fitted.audit, address)
    bucket.fault = lambda line: line.startswith(("PUT", "POST")) and "refuse"
    assert "access was refused" in failure(oa.InputError, result.save, f"{bucket.url}/out")
    assert bucket.files() == ["a.csv"]


def test_a_folder_that_takes_no_files_fails_before_the_data_is_read(bucket, capsys):
    bucket.fault = lambda line: line.startswith(("PUT", "POST")) and "refuse"
    assert main(["fit", "--reference", "absent.csv", "--out", f"{bucket.url}/out"]) == 2
    assert f"Cannot write to {bucket.url}/out: access was refused" in capsys.readouterr().err


def test_a_connection_lost_in_mid_read_gives_no_result(bucket, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("ovl_audit.storage.address.BLOCK_BYTES", 4096)
    address = bucket.put("a.csv", csv(table(1)))

    def cut_after_two_blocks(line):
        return sum(seen.startswith("GET") for seen in bucket.requests) > 2 and "cut"

    bucket.fault = cut_after_two_blocks
    assert main(["fit", "--reference", address, "--out", str(tmp_path / "out")]) == 3
    assert f"{address}: the store failed, or the connection" in capsys.readouterr().err
    assert not bucket.copies()
    assert not (tmp_path / "out").exists()


def test_a_connection_lost_once_is_tried_again(bucket):
    address, faults = bucket.put("a.csv", csv(table(1))), ["cut"]
    bucket.fault = lambda line: line.startswith("GET") and faults and faults.pop()
    pd.testing.assert_frame_equal(oa.read_frame(address), table(1))
    assert not faults


def test_an_object_that_is_replaced_in_mid_read_is_not_spliced(bucket, monkeypatch):
    monkeypatch.setattr("ovl_audit.storage.address.BLOCK_BYTES", 4096)
    address = bucket.put("a.csv", csv(table(1)))

    def replace_after_two_blocks(line):
        if sum(seen.startswith("GET") for seen in bucket.requests) == 3:
            bucket.put("a.csv", csv(table(2, 300)))

    bucket.fault = replace_after_two_blocks
    assert "changed while it was read" in failure(oa.StoreError, oa.read_frame, address)


def test_a_key_cannot_lead_out_of_the_copy(bucket):
    bucket.put(r"table/x\..\..\a.csv", csv(table(1)))
    assert "cannot be a file's name" in failure(oa.InputError, oa.read_frame, f"{bucket.url}/table")


def test_a_failed_upload_leaves_the_old_files_whole(bucket, fitted):
    address = fitted.save(f"{bucket.url}/baseline")
    before = {key: bucket.get(key) for key in bucket.files()}
    bucket.fault = lambda line: line.startswith(("PUT", "POST")) and ".npz" in line and "drop"
    failure(oa.StoreError, oa.Baseline.fit(None, table(5)).save, address)
    assert {key: bucket.get(key) for key in bucket.files()} == before


def test_a_folder_that_is_half_replaced_does_not_open(bucket, fitted, result):
    address = fitted.save(f"{bucket.url}/both")
    result.save(address)
    bucket.fault = lambda line: line == f"PUT /{bucket.name}/both/rows.csv" and "refuse"
    assert f"Write {address} again" in failure(oa.InputError, result.save, address)
    assert "audit.json" not in bucket.files("both/")
    assert "a write to it failed" in failure(oa.InputError, oa.Baseline.load, address)
    bucket.fault = lambda line: None
    result.save(address, rows=False)
    assert "rows.csv" not in bucket.files("both/")
    assert oa.Baseline.load(address).model == fitted.model


@pytest.mark.parametrize("largest_copy", [10**9, 0])
def test_a_file_whose_writing_fails_keeps_its_content(bucket, monkeypatch, largest_copy):
    monkeypatch.setattr(transfer, "_MAX_COPY_BYTES", largest_copy)

    def write(content):
        with oa.replacing(f"{bucket.url}/a.txt") as path:
            path.write_bytes(content)

    write(b"old")
    bucket.fault = lambda line: line.startswith(("PUT", "POST")) and "refuse"
    failure(oa.InputError, write, b"new")
    assert (bucket.files(), bucket.get("a.txt")) == (["a.txt"], b"old")
    assert not bucket.copies()


def test_an_object_comes_a_block_at_a_time(bucket, monkeypatch):
    monkeypatch.setattr("ovl_audit.storage.address.BLOCK_BYTES", 1 << 16)
    content = np.random.default_rng(0).bytes(5 << 16)
    with oa.local_copy(bucket.put("a.bin", content)) as path:
        assert path.read_bytes() == content
    assert sum(line.startswith("GET") for line in bucket.requests) == 5
    assert not bucket.copies()


@pytest.mark.parametrize(
    "form",
    [
        "s3://id:{}@lake/a.csv",
        "s3://id:with/slash{}@lake/a.csv",
        "s3://{}@lake/a.csv",
        "s3://lake/a.csv?X-Amz-Signature={}",
        "https://127.0.0.1/a.csv?sig={}",
    ],
)
def test_a_credential_in_an_address_is_refused_and_not_repeated(
    bucket, fitted, result, tmp_path, capsys, form
):
    address = form.format("abc123")
    actions = [fitted.audit, fitted.save, result.save, open_model, oa.Baseline.load, oa.read_frame]
    for action in actions:
        failure(oa.InputError, action, address)
        failure(oa.InputError, action, Path(address))
    failure(oa.InputError, oa.read_frame, [address])
    usual = {"--reference": "a.csv", "--current": "b.csv", "--out": str(tmp_path)}
    for flag in [*usual, "--model", "--export-passed", "--evidently", "--rows-to-label"]:
        arguments = usual | {"--current": bucket.put("b.csv", b"a\n1\n"), flag: address}
        assert main(["run", *(word for pair in arguments.items() for word in pair)]) == 2
    assert "abc123" not in "".join(capsys.readouterr())
    assert not any("lake" in line for line in bucket.requests)
