"""No save removes or overwrites a file that the product did not write, on a disk or in a bucket."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import onnx
import pytest
from PIL import Image

import ovl_audit as oa
from ovl_audit.cli.app import main
from ovl_audit.data.export import export_rows
from ovl_audit.storage.ownership import MANIFEST
from tests.model.graphs import noise, tiny_classifier
from tests.released.names import FOLDER as RELEASED

MINE = b"the user's own"


class Destination:
    """One folder, which a test fills and reads in the same way wherever it lies."""

    def __init__(self, local, bucket):
        self.bucket = bucket
        self.place = oa.as_location(f"{bucket.url}/out") if bucket else local

    def put(self, name, content=MINE):
        if self.bucket:
            self.bucket.put(f"out/{name}", content)
        else:
            (self.place / name).parent.mkdir(parents=True, exist_ok=True)
            (self.place / name).write_bytes(content)

    def put_folder(self, folder):
        for name, content in files_in(folder).items():
            self.put(name, content)

    def files(self):
        if self.bucket:
            return {name: self.bucket.get(f"out/{name}") for name in self.bucket.files("out/")}
        return files_in(self.place)

    def mine(self):
        return sorted(name for name, content in self.files().items() if content == MINE)

    def assert_refused(self, save, name):
        before = self.files()
        with pytest.raises(oa.InputError, match="not from an earlier") as caught:
            save(self.place)
        assert str(self.place / name) in str(caught.value)
        assert self.files() == before


def files_in(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def without_ids(names):
    """A monitor's store gives its files random names."""
    return {re.sub(r"\b[0-9a-f]{32}\b", "id", name) for name in names}


@pytest.fixture(params=["disk", pytest.param("bucket", marks=pytest.mark.slow)])
def out(request, tmp_path):
    bucket = request.getfixturevalue("bucket") if request.param == "bucket" else None
    return Destination(tmp_path / "out", bucket)


@pytest.fixture(scope="module")
def saveable(tmp_path_factory):
    """One of each thing that can be saved. The model has external weights."""
    model = tmp_path_factory.mktemp("model") / "net.onnx"
    (model.parent / "w").mkdir()
    options = {"location": "w/weights.bin", "size_threshold": 0}
    onnx.save(tiny_classifier(), model, save_as_external_data=True, **options)
    baseline = oa.Baseline.fit(model, noise(100, 4))
    monitor = oa.Monitor(baseline)
    return {
        "baseline": baseline,
        "monitor": monitor,
        "audit": monitor.audit(noise(50, 4, seed=2), name="1"),
        "scan": oa.ScanResult.restore((RELEASED / "scans/trigger/scan.bin").read_bytes()),
        "empty scan": oa.ScanResult.restore((RELEASED / "scans/out_of_time/scan.bin").read_bytes()),
    }


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("audit", "summary.md"),
        ("audit", "rows.csv"),
        ("audit", "audit.json"),
        ("scan", "report.html"),
        ("scan", "scan-trigger-1.png"),
        ("baseline", "arrays.npz"),
        ("baseline", "baseline.json"),
        ("baseline", "baseline-model/model.onnx"),
        ("monitor", "monitor.json"),
        ("monitor", "windows"),
        ("monitor", "baseline/arrays.npz"),
    ],
)
def test_a_file_in_the_way_is_named_and_nothing_changes(saveable, out, kind, name):
    out.put(name)
    out.assert_refused(saveable[kind].save, name)


def test_a_monitor_shares_its_folders(saveable, out):
    mine = ["baseline/baseline-model/notes", "baseline/reference.csv", "scan.bin", "windows/1.csv"]
    for name in mine:
        out.put(name)
    saveable["monitor"].save(out.place)
    monitor = oa.Monitor.load(out.place)
    monitor.audit(noise(50, 4, seed=3), name="1")
    monitor.save(out.place)
    assert out.mine() == mine
    assert sum(name.endswith("/window.bin") for name in out.files()) == 1
    assert oa.Monitor.load(out.place).windows == monitor.windows


def test_a_baseline_takes_away_only_its_own_model_and_weights(saveable, out):
    baseline = saveable["baseline"]
    baseline.save(out.place)
    out.put("baseline-model/tokenizer.json")
    baseline.save(out.place, include_model=False)
    assert sorted(out.files()) == ["arrays.npz", "baseline-model/tokenizer.json", "baseline.json"]
    assert not (out.place / "baseline-model/w").exists()

    out.put("baseline-model/model.onnx")
    baseline.save(out.place, include_model=False)
    out.assert_refused(baseline.save, "baseline-model/model.onnx")


def test_a_result_takes_away_only_the_files_of_the_last(saveable, out):
    saveable["scan"].save(out.place)
    mine = ["rows.csv", "scan-lead-1.png", "scan-trigger-2.npz", "trigger.npz", "trigger.png"]
    for name in mine:
        out.put(name)
    for _ in range(2):
        saveable["audit"].save(out.place, rows=False)
    saveable["empty scan"].save(out.place)
    assert out.mine() == mine
    assert out.files().keys() - mine == {"audit.json", "scan.json", "summary.md", "report.html"}
    out.assert_refused(saveable["audit"].save, "rows.csv")


@pytest.mark.parametrize("include_data", [True, False])
def test_an_audit_with_a_trigger_is_replaced_whole(saveable, tmp_path, include_data):
    folder = RELEASED / "1/classifier"
    result = oa.Baseline.load(folder).audit(folder / "current.csv", include_data=include_data)
    result.save(result.save(tmp_path))
    assert (tmp_path / "trigger.npz").exists() == include_data
    saveable["audit"].save(tmp_path, rows=False)
    assert sorted(files_in(tmp_path)) == ["audit.json", "report.html", "summary.md"]


@pytest.mark.parametrize(
    ("kind", "earlier"),
    [("baseline", "1/regressor"), ("baseline", "2/windows"), ("monitor", "monitor/saved")],
)
def test_what_an_earlier_release_saved_is_replaced(saveable, out, tmp_path, kind, earlier):
    out.put_folder(RELEASED / earlier)
    saveable[kind].save(out.place)
    fresh = files_in(saveable[kind].save(tmp_path / "fresh"))
    beside = {"audit.json", "current.csv", "current.npz", "scores.csv"}
    assert without_ids(out.files()) - beside == without_ids(fresh)


def test_the_first_releases_audit_is_replaced(saveable, out):
    out.put("audit.json", (RELEASED / "1/classifier/audit.json").read_bytes())
    out.put("rows.csv", b"row,predicted,score,row_score,p_value,flagged\n")
    for name in ("summary.md", "report.html", "trigger.npz", "trigger.png"):
        out.put(name, b"old")
    saveable["audit"].save(out.place)
    assert sorted(out.files()) == ["audit.json", "report.html", "rows.csv", "summary.md"]


@pytest.fixture(scope="module")
def with_trigger():
    folder = RELEASED / "1/classifier"
    return oa.Baseline.load(folder).audit(folder / "current.csv")


def test_a_trigger_is_replaced_though_its_picture_was_taken_away(saveable, with_trigger, tmp_path):
    for result in (with_trigger, saveable["audit"]):
        (with_trigger.save(tmp_path) / "trigger.png").unlink()
        result.save(tmp_path)
    assert not (tmp_path / "trigger.npz").exists()


@pytest.mark.parametrize("kind", ["audit", "scan", "baseline", "monitor"])
def test_a_save_that_is_killed_at_any_step_can_be_made_again(
    saveable, with_trigger, tmp_path, monkeypatch, kind
):
    save = (with_trigger if kind == "audit" else saveable[kind]).save
    folder = save(tmp_path / "out")
    whole = files_in(folder).keys()
    if kind == "monitor":
        # Only its first save moves files. Its own tests kill the later ones.
        shutil.rmtree(folder)
    left_behind = []
    move = shutil.move

    def move_and_copy(source, target):
        move(source, target)
        if target.is_relative_to(folder):
            copy = tmp_path / str(len(left_behind))
            left_behind.append(shutil.copytree(folder, copy, ignore=shutil.ignore_patterns(".*")))

    with monkeypatch.context() as patch:
        patch.setattr(shutil, "move", move_and_copy)
        save(folder)
    assert len(left_behind) >= (1 if kind == "monitor" else 2) * len(whole)
    for copy in left_behind:
        assert without_ids(files_in(save(copy))) == without_ids(whole)


def test_a_damaged_baseline_is_replaced(saveable, tmp_path):
    index = saveable["baseline"].save(tmp_path) / "baseline.json"
    index.write_bytes(index.read_bytes()[:200])
    assert oa.Baseline.load(saveable["baseline"].save(tmp_path)).model == saveable["baseline"].model


def test_a_failed_upload_does_not_adopt_other_files(saveable, bucket):
    out = Destination(None, bucket)
    bucket.fault = lambda line: line == f"PUT /{bucket.name}/out/summary.md" and "refuse"
    with pytest.raises(oa.InputError, match="again"):
        saveable["audit"].save(out.place, rows=False)
    bucket.fault = lambda line: None
    out.put("rows.csv")
    out.assert_refused(saveable["audit"].save, "rows.csv")
    saveable["audit"].save(out.place, rows=False)
    assert out.mine() == ["rows.csv"]
    assert {"audit.json", "report.html", "summary.md"} <= out.files().keys()


def test_a_folder_that_is_replaced_keeps_what_was_added(out):
    def write(*names):
        with oa.replacing(out.place) as folder:
            (folder / "sub").mkdir(parents=True)
            for name in names:
                (folder / name).write_text("ours")

    out.put("sub/notes")
    write("a", "sub/b")
    write("sub/c")
    assert sorted(out.files()) == [MANIFEST, "sub/c", "sub/notes"]
    out.assert_refused(lambda _: write("sub/notes"), "sub/notes")


def pictures(folder, *names):
    for shade, name in enumerate(names):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        Image.new("L", (4, 4), shade).save(folder / name)
    return folder


def test_an_export_replaces_an_export_and_never_other_pictures(out, tmp_path):
    def export(source):
        return lambda place: export_rows(source, np.array([True, False]), place)

    monday = pictures(tmp_path / "monday", "cat/1.png", "dog/2.png")
    tuesday = pictures(tmp_path / "tuesday", "cat/3.png", "fox/4.png")
    # As an earlier release exported them, with no manifest.
    out.put("cat/1.png", (monday / "cat/1.png").read_bytes())
    out.put(".git/config")
    out.assert_refused(export(tuesday), "cat/1.png")
    export(monday)(out.place)
    assert sorted(out.files()) == [".git/config", MANIFEST, "cat/1.png"]
    export(tuesday)(out.place)
    assert sorted(out.files()) == [".git/config", MANIFEST, "cat/3.png"]
    assert [(out.place / name).exists() for name in ("dog", "fox")] == [False, True]
    out.put("fox/4.png")
    out.assert_refused(export(tuesday), "fox/4.png")


def test_an_export_takes_no_picture_from_a_copy_of_its_source(out, tmp_path):
    source = pictures(tmp_path / "source", "cat/1.png", "dog/2.png")
    out.put_folder(source)
    keep = np.array([True, False])
    out.assert_refused(lambda place: export_rows(source, keep, place), "dog/2.png")


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ("run --reference absent.csv --current absent.csv", "summary.md"),
        ("scan --reference absent.csv --model absent.onnx", "report.html"),
        ("fit --reference absent.csv", "arrays.npz"),
        ("demo", "model.onnx"),
        ("demo", "clean/rows.csv"),
    ],
)
def test_a_command_refuses_before_it_does_any_work(tmp_path, capsys, arguments, name):
    out = Destination(tmp_path, None)
    out.put(name)
    assert main([*arguments.split(), "--out", str(tmp_path)]) == 2
    assert str(tmp_path / name) in capsys.readouterr().err
    assert out.files() == {name: MINE}


@pytest.mark.parametrize("has_manifest", [True, False])
def test_the_demo_may_run_again(saveable, tmp_path, has_manifest):
    from ovl_audit.cli.demo import _claim_folder

    if has_manifest:
        _claim_folder(tmp_path)
    else:
        index = Path(saveable["audit"].save(tmp_path / "poisoned"), "audit.json")
        findings = json.loads(index.read_text())
        findings["provenance"]["current"]["name"] = "demo-output/poisoned.npz"
        index.write_text(json.dumps(findings))
    shutil.copy(RELEASED / "schedule_with_labels/tiny.onnx", tmp_path / "model.onnx")
    _claim_folder(tmp_path)
    assert "model.onnx" in json.loads((tmp_path / MANIFEST).read_text())
