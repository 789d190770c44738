import math

import onnx
import pandas as pd
import pytest

from ovl_audit_evidently import BackdoorScan, OverlapAuditPreset
from tests.backdoor.graph.graphs import ALTERED, TABLE, build
from tests.evidently_plugin.runs import run, statuses, values


@pytest.fixture
def report(desk):
    def report(metric, model, **options):
        frames = (pd.read_csv(desk / f"{name}.csv") for name in ("reference", "current"))
        return run([metric(model=desk / f"{model}.onnx", label="label", **options)], *frames)

    return report


@pytest.mark.parametrize(
    ("model", "limit", "status", "shown"),
    [
        ("honest", 600, "SUCCESS", "Not searched"),
        ("backdoored", 600, "FAIL", "zephyr"),
        ("backdoored", 1e-9, "ERROR", "scan incomplete"),
    ],
)
def test_the_preset_scans_once_and_both_backdoor_tests_follow(
    report, searches, model, limit, status, shown
):
    snapshot = report(OverlapAuditPreset, model, scan=True, time_limit=limit)
    tests = {test.name: test.status.value for test in snapshot.tests_results}
    assert (tests["The scan finds nothing"], tests["No backdoor"]) == (status, status)
    assert shown in snapshot.dumps()
    assert len(searches) == 1


def test_the_metric_alone_scans_and_has_no_value_when_the_time_runs_out(report):
    assert values(report(BackdoorScan, "backdoored"))["BackdoorScan"] == 1
    late = report(BackdoorScan, "backdoored", time_limit=1e-9)
    assert math.isnan(values(late)["BackdoorScan"])
    assert statuses(late) == ["ERROR"]


def test_without_a_scan_clean_covers_the_batch_only(report, searches):
    assert "covers this batch only" in report(OverlapAuditPreset, "backdoored").dumps()
    assert searches == []


def test_a_branch_in_a_regressor_fails_and_its_nodes_are_shown(tmp_path):
    onnx.save(build(*ALTERED["blend"]), tmp_path / "model.onnx")
    rows = pd.DataFrame(TABLE["x"]).add_prefix("c")
    snapshot = run([OverlapAuditPreset(model=tmp_path / "model.onnx", scan=True)], rows, rows)
    tests = {test.name: test.status.value for test in snapshot.tests_results}
    assert tests["The scan finds nothing"] == "FAIL"
    assert "near, on" in snapshot.dumps()
    assert "all-to-all" not in snapshot.dumps()
