"""What must hold alike on a disk, in S3, in Google Cloud Storage and in Azure."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from pyarrow import fs

import ovl_audit as oa
from ovl_audit.cli.app import main
from ovl_audit.data.export import export_rows
from ovl_audit.scheduling.files import _find_objects
from ovl_audit.storage import single_files
from ovl_audit.storage.ownership import MANIFEST, read_start
from tests.data.reading import notes, opened

ROWS = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 2)).round(2), columns=["a", "b"])
CSV = ROWS.to_csv(index=False).encode()


def png(level, mode="L"):
    Image.new("L", (6, 6), level).convert(mode).save(content := io.BytesIO(), "PNG")
    return content.getvalue()


def test_files_and_folders_are_told_apart(store):
    for key in ("top/a/deep/1.txt", "top/b/2.txt", "top/c.txt", "top/d e=é%20+.txt", "top-2/x"):
        store.put(key, b"text")
    store.put("top/empty.txt", b"")
    kinds = {"top": "folder", "top/a": "folder", "top/c.txt": "file", "top/empty.txt": "file"}
    for key, kind in (kinds | {"to": None, "top/c": None}).items():
        place = store / key
        found = (place.exists(), place.is_file(), place.is_dir())
        assert found == (kind is not None, kind == "file", kind == "folder"), key
    names = ["a", "b", "c.txt", "d e=é%20+.txt", "empty.txt"]
    assert sorted(single_files.names_in(store / "top")) == names
    assert sorted(single_files.names_in(store / "")) == ["top", "top-2"]
    assert single_files.names_in(store / "top/a") == ["deep"]
    assert single_files.names_in(store / "absent") == []
    assert read_start(store / "top/d e=é%20+.txt", 2) == b"te"
    assert read_start(store / "top/empty.txt") == b""


def test_a_file_is_written_replaced_and_removed(store):
    place = store / "a/b/state.gz"
    assert single_files.read_bytes(place) is None
    for content in (b"the first content", b"second"):
        single_files.write_bytes(place, content)
        assert single_files.read_bytes(place) == content
    assert store.files() == ["a/b/state.gz"]
    for _ in range(2):
        single_files.remove(place)
    assert store.files() == []


def test_a_folder_is_removed_without_its_neighbours(store):
    for key in ("a/1", "a/b/2", "a-b/3", "ab"):
        store.put(key, b"x")
    single_files.remove_if_empty(store / "a")
    assert len(store.files()) == 4
    single_files.remove(store / "a")
    assert store.files() == ["a-b/3", "ab"]
    assert not (store / "a").exists()


def test_an_object_of_several_blocks_comes_whole(store, monkeypatch):
    monkeypatch.setattr("ovl_audit.storage.address.BLOCK_BYTES", 1 << 16)
    content = np.random.default_rng(0).bytes((5 << 16) + 1)
    single_files.write_bytes(store / "a.bin", content)
    with oa.local_copy(store / "a.bin") as path:
        assert path.read_bytes() == content


def test_a_save_replaces_the_last_and_spares_other_files(store):
    def save(*names):
        with oa.replacing(store / "out") as folder:
            for name in names:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_text(name)

    save("a/b/1.txt", "c/2.txt")
    store.put("out/mine/notes.txt", b"mine")
    save("c/3.txt")
    assert store.files() == [f"out/{MANIFEST}", "out/c/3.txt", "out/mine/notes.txt"]
    assert not (store / "out/a").exists()
    with pytest.raises(oa.InputError, match="would be lost"):
        save("mine/notes.txt")
    assert read_start(store / "out/mine/notes.txt") == b"mine"


@pytest.mark.parametrize("marker", [None, "_$folder$", "/_$folder$"])
def test_a_partitioned_table_is_read_whole(store, marker):
    for day in range(1, 5):
        store.put(f"table/{day}/day={day}/part-0.parquet", ROWS[:day].to_parquet())
        if marker:
            store.put(f"table/{day}{marker}", b"")
    frame = oa.read_frame(store / "table")
    assert frame["day"].tolist() == [1, 2, 2, 3, 3, 3, 4, 4, 4, 4]
    assert notes(store / "table") == ""


def test_an_empty_object_with_the_name_of_a_folder_only_marks_it(store):
    if "://" not in store.url:
        pytest.skip("On a disk, a file and a folder cannot have one name.")
    for key in ("table", "table/day=1"):
        store.put(key, b"")
    store.put("table/day=1/part-0.csv", CSV)
    assert (store / "table").is_dir()
    assert len(oa.read_frame(store / "table")) == 200


def test_what_is_missing_is_bad_input(store):
    for address in (f"{store.url}/a.csv", f"{store.url}/folder", f"{store.url}-not/folder"):
        assert not oa.as_location(address).exists()
        with pytest.raises(oa.InputError, match="does not exist"):
            oa.read_frame(address)


def test_an_export_of_pictures_keeps_none_of_the_last(store):
    for level, key in enumerate(("cat/1.png", "cat/2.png", "dog/1.png")):
        store.put(f"in/{key}", png(level))
    export_rows(store / "in", [True, True, True], store / "out")
    export_rows(store / "in", [False, True, False], store / "out")
    assert [key for key in store.files() if "out/" in key] == [f"out/{MANIFEST}", "out/cat/2.png"]
    assert opened(store / "out").classes == ("cat", "dog")


def test_pictures_are_read_in_the_mode_of_the_reference(store):
    store.put("in/1.png", png(7, "RGB"))
    reference = np.random.default_rng(0).integers(0, 256, (40, 1, 6, 6), np.uint8)
    baseline = oa.Baseline.fit(None, reference)
    expected = baseline.score_rows(np.full((1, 1, 6, 6), 7, np.uint8))
    assert baseline.score_rows(store / "in").equals(expected)


@pytest.mark.slow
def test_a_monitor_loads_with_its_windows(store):
    monitor = oa.Monitor(oa.Baseline.fit(None, ROWS))
    monitor.audit(ROWS[:50], name="1")
    monitor.save(store / "monitor")
    assert [window.name for window in oa.Monitor.load(store / "monitor").windows] == ["1"]


@pytest.mark.slow
def test_a_schedule_sees_each_partition_once(store, tmp_path, capsys):
    store.put("reference.csv", CSV)
    store.put("in/dt=2026-03-01/part-0.parquet", (ROWS + 3).to_parquet())
    store.put("in/dt=2026-03-01_$folder$", b"")
    (config := tmp_path / "audit.toml").write_text(f"""
        out = "{store / "audits"}"
        fail_on = "drift"
        [[audit]]
        name = "job"
        reference = "{store / "reference.csv"}"
        current = "{store / "in/dt=*/*.parquet"}"
    """)
    assert main(["schedule", str(config)]) == 1, capsys.readouterr().err
    reports = [key for key in store.files() if "/windows/" in key and key.endswith("report.html")]
    assert len(reports) == 1


@pytest.mark.slow
def test_routine_calls_do_not_list_a_whole_gcs_bucket(gcs, monkeypatch):
    gcs.put("lake/of/others.csv", CSV)
    gcs.put("table/part-0.csv", CSV)
    walked, select = set(), fs.FileSelector

    def recorded(path, allow_not_found=False, recursive=False):
        if recursive:
            walked.add(f"gs://{path}")
        return select(path, allow_not_found, recursive)

    monkeypatch.setattr(fs, "FileSelector", recorded)
    baseline = oa.Baseline.fit(None, gcs / "table")
    for place in (gcs / "", gcs / "baseline") * 2:
        baseline.save(place)
        assert place.exists()
        assert oa.Baseline.load(place).score_rows(ROWS).equals(baseline.score_rows(ROWS))
    single_files.write_bytes(gcs / "state", b"1")
    assert list(_find_objects(gcs / "table")) == ["table"]
    assert f"{gcs.url}/table" in walked
    assert not walked & {gcs.url, f"{gcs.url}/lake"}


def test_text_that_was_uploaded_packed_is_read_whole(store):
    store.put("a.csv", gzip.compress(CSV))
    pd.testing.assert_frame_equal(oa.read_frame(store / "a.csv"), ROWS)


@pytest.mark.slow
def test_what_gcs_unpacks_on_the_way_is_read_whole(gcs):
    files = {"a.csv": CSV, "a.csv.gz": CSV, "a.parquet": ROWS.to_parquet(), "tiny": b"1"}
    for key, content in files.items():
        gcs.put(key, gzip.compress(content), contentEncoding="gzip")
        assert read_start(gcs / key) == content
        if key != "tiny":
            pd.testing.assert_frame_equal(oa.read_frame(gcs / key), ROWS)
