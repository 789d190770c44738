import hashlib
import json

import pytest

import ovl_audit as oa


@pytest.fixture(scope="module")
def backdoored(desk):
    return oa.Baseline.fit(
        desk / "backdoored.onnx", desk / "reference.csv", label="label", scan=True
    )


def test_a_scan_names_what_it_read_and_repeats(desk):
    files = desk / "backdoored.onnx", desk / "reference.csv"
    result = oa.scan(*files, seed=3)
    assert (result.verdict, result.triggers[0].target_class) == ("backdoor_suspected", "refund")
    origin = result.provenance
    hashes = [hashlib.sha256(file.read_bytes()).hexdigest() for file in files]
    assert [origin.model.sha256, origin.reference.sha256, origin.seed] == [*hashes, 3]
    assert oa.scan(*files, seed=3).to_dict() == result.to_dict()


def test_an_audit_saves_the_scans_triggers_and_the_next_removes_them(backdoored, desk, tmp_path):
    result = backdoored.audit(desk / "current.csv")
    assert (result.verdict, result.batch_verdict) == ("backdoor_suspected", "clean")
    result.save(tmp_path)
    assert (tmp_path / "scan-trigger-1.npz").is_file()
    plain = backdoored.audit(desk / "current.csv", scan=False)
    plain.save(tmp_path)
    assert not list(tmp_path.glob("scan-*"))

    joined = plain.with_scan(oa.ScanResult.restore(backdoored.scan().dump()))
    assert (joined.to_dict(), joined.html()) == (result.to_dict(), result.html())


def test_a_scan_joins_no_audit_of_another_model_nor_a_private_one(backdoored, desk):
    other = oa.audit(desk / "honest.onnx", desk / "reference.csv", desk / "current.csv")
    with pytest.raises(oa.InputError, match="another model"):
        other.with_scan(backdoored.scan())
    private = backdoored.audit(desk / "current.csv", scan=False, include_data=False)
    with pytest.raises(oa.InputError, match="include_data"):
        private.with_scan(backdoored.scan())


def test_a_private_scan_shows_no_value(backdoored, tmp_path):
    result = backdoored.scan(include_data=False)
    result.save(tmp_path)
    assert {file.name for file in tmp_path.iterdir()} == {"scan.json", "summary.md", "report.html"}
    assert json.loads((tmp_path / "scan.json").read_text())["verdict"] == "backdoor_suspected"
    for content in (result.dump(), *(file.read_bytes() for file in tmp_path.iterdir())):
        assert b"zephyr" not in content
        assert b"parcel" not in content


def test_scoring_rows_does_not_scan(backdoored, desk, tmp_path, searches):
    loaded = oa.Baseline.load(backdoored.save(tmp_path))
    assert len(loaded.score_rows(desk / "current.csv")) == 100
    assert (loaded.settings["scan"], searches) == (True, [])


def test_a_monitor_scans_once_even_when_saved_between_windows(backdoored, desk, tmp_path, searches):
    oa.Monitor(backdoored).save(tmp_path)
    for name in ("1", "2"):
        monitor = oa.Monitor.load(tmp_path)
        assert monitor.audit(desk / "current.csv", name=name).verdict == "backdoor_suspected"
        monitor.save(tmp_path)
    assert len(searches) == 1
    seen = [(w.verdict, w.batch_verdict, w.alert) for w in oa.Monitor.load(tmp_path).windows]
    assert seen == [("backdoor_suspected", "clean", None)] * 2
    assert "Backdoor suspected, by the scan" in monitor.html()
