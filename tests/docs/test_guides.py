"""Follows each guide from an empty folder, and checks that it finds what it says."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib

import pandas as pd
import pytest

from ovl_audit.scheduling.config import read_config
from tests.docs.workspace import ROOT, blocks

pytestmark = pytest.mark.slow


def python(*arguments, folder):
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join([str(ROOT), str(ROOT / "plugins")]),
        "MLFLOW_TRACKING_URI": f"sqlite:///{folder}/mlflow.db",
        "GITHUB_STEP_SUMMARY": str(folder / "step-summary.md"),
        "COLUMNS": "80",
    }
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The folder that the demo was run in, and what it printed."""
    folder = tmp_path_factory.mktemp("demo")
    return folder, python("-m", "ovl_audit", "demo", folder=folder)


@pytest.fixture
def follow(demo, tmp_path):
    """Follow a guide in `tmp_path`, and give what it printed."""
    shutil.copytree(demo[0] / "demo-output", tmp_path / "demo-output")
    return lambda guide: python(
        "-m", "tests.docs.run_page", f"docs/guides/{guide}.md", folder=tmp_path
    )


def read(path):
    return json.loads(path.read_text())


def words(text):
    """Drop the layout, and the figures, whose last digits depend on the processor."""
    return " ".join(re.sub(r"\d[\d.,]*\d|\d", "0", text.replace("│", " ")).split())


def test_the_readme_quotes_the_demo(demo):
    quoted = "".join(blocks("README.md", "text"))
    pieces = [words(piece) for piece in re.split(r"\n|\.\.\.", quoted) if piece.strip()]
    assert len(pieces) > 5
    assert [piece for piece in pieces if piece not in words(demo[1])] == []


def test_gate_a_release(follow, tmp_path):
    follow("gate-a-release")
    refused = read(tmp_path / "refused/compare.json")
    assert refused["status"] == "worse"
    assert refused["difference"] < -0.1
    assert "tenure" in refused["segments"][0]["columns"]
    for folder in ("passed", "gate"):
        passed = read(tmp_path / folder / "compare.json")
        assert passed["low"] > -0.01
        assert passed["scan"]["verdict"] == "nothing_found"
    assert (tmp_path / "step-summary.md").read_text() == (tmp_path / "gate/summary.md").read_text()


def test_watch_a_model(follow, tmp_path):
    printed = follow("watch-a-model")
    before_labels = re.findall(r"\.csv: \w+, performance (\w+)", printed)
    assert before_labels == ["usual", "usual", "worse"]
    days = [read(path) for path in sorted(tmp_path.glob("audits/churn/windows/*/audit.json"))]
    assert [day["performance"]["status"] for day in days] == before_labels
    assert [day["performance"]["labelled"] for day in days] == [500] * 3
    assert days[2]["causes"][0]["columns"] == ["tenure"]
    assert "tenure" in (tmp_path / "audits/churn/history.html").read_text()

    with_alerts = "\n".join(blocks("docs/guides/watch-a-model.md", "toml"))
    (tmp_path / "audit.toml").write_text(with_alerts)
    assert read_config(tmp_path / "audit.toml").has_channels
    [crontab] = blocks("docs/guides/watch-a-model.md", "text")
    assert crontab.startswith(tomllib.loads(with_alerts)["slack"]["url_env"] + "=")


def test_check_a_downloaded_model(follow, tmp_path):
    printed = follow("check-a-downloaded-model")
    downloaded = read(tmp_path / "minilm/scan.json")
    assert downloaded["verdict"] == "nothing_found"
    assert "Not searched" in printed
    assert any("no classes" in part for part in downloaded["not_searched"])
    assert re.search(r"@[0-9a-f]{40}/onnx/model.onnx$", downloaded["provenance"]["model"]["name"])
    digits = read(tmp_path / "digits/scan.json")
    assert digits["verdict"] == "backdoor_suspected"
    assert str(digits["triggers"][0]["target_class"]) == "7"
    assert read(tmp_path / "fixed/repair.json")["status"] == "repaired"


def test_act_on_an_alert(follow, tmp_path):
    printed = follow("act-on-an-alert")
    folder = tmp_path / "demo-output"
    cause = read(folder / "incident/audit.json")["causes"][0]
    assert cause["columns"] == ["tenure"]
    assert re.search(r"about (29|30|31) times the usual", cause["description"])
    assert cause["harm"] > 0.1
    assert {"customer_id", "predicted"} <= set(pd.read_csv(folder / "incident/rows.csv"))
    assert read(folder / "mended/audit.json")["performance"]["status"] == "usual"
    assert pd.read_csv(folder / "ask.csv")["customer_id"].nunique() == 100
    labelled = read(folder / "labelled/audit.json")["performance"]
    assert (labelled["source"], labelled["labelled"]) == ("sampled_labels", 100)
    assert labelled["low"] < labelled["reference"] < labelled["high"]

    assert read(folder / "attack/audit.json")["verdict"] == "backdoor_confirmed"
    assert "79 rows contain the trigger" in printed
    assert read(folder / "fixed/repair.json")["status"] == "repaired"
    assert read(folder / "checked/compare.json")["low"] > -0.03
