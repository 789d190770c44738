import json
import socket
import subprocess
import sys
import time
from urllib.error import URLError
from urllib.request import ProxyHandler, build_opener

import pytest
from evidently.core.report import Snapshot
from evidently.metrics import ValueDrift
from evidently.metrics.group_by import GroupBy
from evidently.ui.workspace import Workspace

import ovl_audit as oa
from ovl_audit_evidently import OverlapAuditPreset, OverlapDrift
from ovl_audit_evidently.hooks import publish
from tests.browser import chromium, visit
from tests.evidently_plugin import loans
from tests.evidently_plugin.runs import run, statuses, values

HOSTILE = "</script><img src=x onerror=alert(1)><!--<script> ![a](b.png)"
UI_WITHOUT_THE_PLUGIN = """
import sys
sys.modules["ovl_audit_evidently"] = sys.modules["ovl_audit"] = None
from evidently.cli import app
app()
"""


@pytest.fixture(scope="module")
def snapshot(loan_baseline):
    metrics = [
        OverlapAuditPreset(baseline=loan_baseline),
        ValueDrift(column="fee", method="overlap_bound"),
    ]
    return run(metrics, loans.clean(0), loans.poisoned(1))


def test_a_snapshot_survives_the_round_trip(snapshot):
    restored = Snapshot.loads(snapshot.dumps())
    assert values(restored) == values(snapshot)
    assert statuses(restored) == statuses(snapshot)


def fetch(url, server):
    while True:
        try:
            with build_opener(ProxyHandler({})).open(url, timeout=120) as response:
                return json.load(response)
        except URLError as error:
            if server.poll() is not None or not isinstance(error.reason, ConnectionRefusedError):
                raise
            time.sleep(0.3)


@pytest.mark.slow
def test_the_ui_serves_a_snapshot_without_the_plugin(snapshot, tmp_path):
    workspace = Workspace.create(str(tmp_path / "workspace"))
    project = workspace.create_project("loans")
    stored = workspace.add_run(project.id, snapshot)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    options = ["ui", "--workspace", "workspace", "--host", "127.0.0.1", "--port", str(port)]
    command = [sys.executable, "-c", UI_WITHOUT_THE_PLUGIN, *options]
    with subprocess.Popen(command, cwd=tmp_path) as server:
        try:
            url = f"http://127.0.0.1:{port}/api/projects/{project.id}/{stored.id}/data"
            page = json.dumps(fetch(url, server))
        finally:
            server.terminate()
    assert "Overlap with the reference" in page
    assert "No backdoor" in page


@pytest.mark.slow
def test_reports_load_quietly_and_a_hostile_name_runs_nothing(loan_model, tmp_path):
    frames = [f.rename(columns={"fee": HOSTILE}) for f in (loans.clean(0), loans.poisoned(1))]
    run([OverlapDrift(columns=[HOSTILE])], *frames).save_html(str(tmp_path / "metric.html"))
    groups = [frame[[HOSTILE]].assign(town=HOSTILE) for frame in frames]
    run([GroupBy(OverlapDrift(), "town")], *groups).save_html(str(tmp_path / "groups.html"))
    for frame in frames:
        frame["label"] = frame.label.map({0: "no", 1: HOSTILE})
    result = oa.audit(loan_model, *frames, label="label", classes=["no", HOSTILE])
    published = tmp_path / "new" / "audit.html"
    assert publish(result, target=str(published), name=HOSTILE) == str(published)
    with chromium() as browser:
        for path in (tmp_path / "metric.html", tmp_path / "groups.html", published):
            with visit(browser, path) as seen:
                seen.page.get_by_text("Features that moved").wait_for()
                assert HOSTILE in seen.text.replace("\N{WORD JOINER}", "")
                seen.page.get_by_role("tab", name="Tests").click()
                seen.page.get_by_text("Drift was detected").wait_for()
            assert seen.incidents == []


def test_publishing_where_no_file_can_be_written_names_the_path(tmp_path):
    result = oa.audit(None, loans.clean(0, rows=100), loans.clean(1, rows=100))
    with pytest.raises(oa.InputError, match=tmp_path.name):
        publish(result, target=str(tmp_path), name="audit")
