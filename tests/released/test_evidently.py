"""The Evidently plugin keeps the names that programs and stored snapshots refer to."""

import pandas as pd
import pytest

from tests.released import names
from tests.released.names import FOLDER

evidently = pytest.importorskip("evidently")
plugin = pytest.importorskip("ovl_audit_evidently")


def test_the_classes_their_type_aliases_and_their_fields():
    names.assert_package_kept(plugin)
    found = {}
    for name in plugin.__all__:
        cls = getattr(plugin, name)
        found[name] = cls.__get_type__()
        fields = {key: field for key, field in cls.__fields__.items() if key != "type"}
        found |= {f"{name}.{key}": repr(field.default) for key, field in fields.items()}
    names.assert_kept("evidently classes", found)


def test_the_metrics_and_tests_of_a_report():
    from evidently.metrics import ValueDrift

    rows = pd.read_csv(FOLDER / "1/labels_only/current.csv")
    metrics = [
        plugin.OverlapAuditPreset(baseline=FOLDER / "1/labels_only"),
        ValueDrift(column="a", method="overlap_bound"),
    ]
    report = evidently.Report(metrics, include_tests=True).run(rows, rows).dict()
    found = [metric["config"]["type"] for metric in report["metrics"]]
    found += [test["id"] for test in report["tests"]]
    names.assert_kept("evidently report", [name for name in found if "ValueDrift" not in name])


def test_the_metrics_and_tests_of_a_report_with_performance_and_a_scan():
    rows = pd.read_csv(FOLDER / "schedule_with_labels/reference.csv")
    preset = plugin.OverlapAuditPreset(baseline=FOLDER / "monitor/saved/baseline")
    report = evidently.Report([preset], include_tests=True).run(rows, rows).dict()
    places = {metric["config"]["type"]: place for place, metric in enumerate(report["metrics"])}
    names.assert_kept("evidently preset", places)
    names.assert_kept("evidently preset tests", [test["id"] for test in report["tests"]])
