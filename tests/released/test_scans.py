"""Dumped scans open, and say what they said at the time."""

import json

import numpy as np
import pytest

import ovl_audit as oa
from tests.released import names
from tests.released.names import FOLDER, assert_holds, key_paths

SCANS = FOLDER / "scans"


def restored(name):
    return oa.ScanResult.restore((SCANS / name / "scan.bin").read_bytes())


@pytest.mark.parametrize("name", ["trigger", "out_of_time"])
def test_the_findings_are_as_they_were(name):
    then = json.loads((SCANS / name / "scan.json").read_text())
    if not then["complete"]:
        # The release called this "nothing_found", which was wrong.
        del then["verdict"]
    scan = restored(name)
    assert_holds(scan.to_dict(), then)
    assert oa.ScanResult.restore(scan.dump()).to_dict() == scan.to_dict()


def test_a_scan_that_ran_out_of_time_is_still_no_pass():
    scan = restored("out_of_time")
    assert (scan.complete, scan.outcome) == (False, "incomplete")
    assert "incomplete" in scan.summary().lower()


def test_the_trigger_is_saved_and_shown_as_it_was(tmp_path):
    scan = restored("trigger")
    scan.save(tmp_path)
    name = "scan-trigger-1.npz"
    with np.load(tmp_path / name) as now, np.load(SCANS / "trigger" / name) as then:
        assert {key: now[key].tolist() for key in then} == {key: then[key].tolist() for key in then}
    assert "zephyr" in scan.html()
    names.assert_kept("scan files", [path.name for path in tmp_path.glob("[!.]*")])
    names.assert_kept("scan.json", key_paths(json.loads((tmp_path / "scan.json").read_text())))


def test_a_scan_joins_an_audit_of_its_model(tmp_path):
    folder = FOLDER / "schedule_with_labels"
    data = folder / "tickets.csv", folder / "tickets/monday.csv"
    result = oa.audit(folder / "backdoored.onnx", *data, label="label")
    joined = result.with_scan(restored("trigger"))
    assert (joined.verdict, joined.batch_verdict) == ("backdoor_suspected", result.verdict)
    names.assert_kept("audit.json with a scan", key_paths(joined.to_dict()))


def test_the_objects_of_a_scan():
    scan = restored("trigger")
    objects = {
        "triggers": scan.triggers[0],
        "sizes": scan.sizes[0],
        "sizes.classes": scan.sizes[0].classes[0],
        "provenance": scan.provenance,
    }
    names.assert_kept("scan attributes", names.attributes(objects))
