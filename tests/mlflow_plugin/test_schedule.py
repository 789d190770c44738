import json
import os

import pytest

from ovl_audit.cli.app import main
from ovl_audit_mlflow.hooks import tick
from tests.browser import chromium, visit
from tests.mlflow_plugin.stores import (
    arrive,
    artifact,
    history,
    register,
    runs,
    states,
    write_config,
)
from tests.model.graphs import tiny_classifier

pytestmark = pytest.mark.slow


def test_each_file_is_audited_once_with_one_baseline(client, relay, tmp_path):
    config = write_config(tmp_path, tracking_uri=relay.address)
    arrive(tmp_path, "day-9.parquet")
    assert tick(config) == 0
    arrive(tmp_path, "day-10.parquet", shift=2)
    assert tick(config) == 0
    writes = []
    relay.before_write = lambda path, body: writes.append(path)
    os.utime(tmp_path / "incoming/day-9.parquet", (0, 0))
    assert tick(config) == 0

    assert writes == []
    assert states(client) == [
        ("day-10.parquet", "FINISHED", "drift"),
        ("day-9.parquet", "FINISHED", "clean"),
    ]
    assert len(runs(client, "baseline")) == 1
    assert history(client) == [(0, 0), (1, 1)]


def test_a_moved_alias_or_changed_options_apply_to_new_windows_only(client, tmp_path):
    name, _ = register(client)
    job = {"model": f"models:/{name}@champion"}
    for day, (options, shift) in enumerate([({}, 2), ({}, 0), ({"seed": 3}, 0)]):
        config = write_config(tmp_path, {**job, "options": options})
        arrive(tmp_path, f"{day}.parquet", shift=shift)
        assert tick(config) == 0
        if day == 0:
            register(client, tiny_classifier(hidden=5), name=name)

    found = runs(client)
    assert [run.data.tags["ovl.model_version"] for run in found] == ["1", "2", "2"]
    seeds = [json.loads(artifact(run, "ovl/audit.json"))["provenance"]["seed"] for run in found]
    assert seeds == [0, 0, 3]
    assert len(runs(client, "baseline")) == 3
    tags = [client.get_model_version(name, version).tags for version in "12"]
    assert [entry["ovl.verdict"] for entry in tags] == ["drift", "clean"]
    assert tags[1]["ovl.run.job"] == found[2].info.run_id


def test_a_clean_job_does_not_hide_anothers_verdict_on_the_version(client, tmp_path):
    name, _ = register(client)
    client.set_model_version_tag(name, "1", "ovl.verdict.reviewed", "yes")
    jobs = [{"name": n, "model": f"models:/{name}/1", "current": f"incoming/{n}*"} for n in "ab"]
    config = write_config(tmp_path, *jobs)
    arrive(tmp_path, "a.parquet", shift=2)
    arrive(tmp_path, "b.parquet")
    assert tick(config) == 0
    tags = client.get_model_version(name, "1").tags
    assert (tags["ovl.verdict.b"], tags["ovl.verdict"]) == ("clean", "drift")


def test_replaced_and_late_files_are_audited_and_the_history_is_redrawn(client, tmp_path):
    config = write_config(tmp_path)
    arrive(tmp_path, "b's.parquet")
    assert tick(config) == 0
    arrive(tmp_path, "b's.parquet", shift=2)
    arrive(tmp_path, "a.parquet")
    assert tick(config) == 0
    assert states(client) == [
        ("a.parquet", "FINISHED", "clean"),
        ("b's.parquet", "KILLED", "clean"),
        ("b's.parquet", "FINISHED", "drift"),
    ]
    assert history(client) == [(0, 0), (1, 1)]


def test_a_bad_window_or_model_stops_nothing_else(client, tmp_path, capsys):
    config = write_config(tmp_path, {"name": "lost", "model": "models:/absent@champion"}, {})
    (tmp_path / "incoming/1.parquet").write_text("torn")
    arrive(tmp_path, "2.parquet")
    assert main(["schedule", str(config)]) == 2
    complaints = capsys.readouterr().err
    assert "lost: MLflow has no model at models:/absent@champion" in complaints
    assert "job 1.parquet: " in complaints
    assert states(client) == [("2.parquet", "FINISHED", "clean")]


def test_the_history_page_shows_names_as_text_and_fetches_nothing(client, tmp_path):
    config, name = write_config(tmp_path), "<img src=x onerror=alert(1)>.parquet"
    arrive(tmp_path, name, shift=2)
    assert tick(config) == 0
    page = tmp_path / "history.html"
    page.write_text(artifact(runs(client, "history")[0], page.name), encoding="utf-8")
    overlap = runs(client)[0].data.metrics["ovl/overlap_certified"]
    with chromium() as browser, visit(browser, page) as seen:
        assert name in seen.text
        assert f"{overlap:.1%}" in seen.text
        assert seen.incidents == []


def test_a_credential_in_the_config_is_refused_and_not_repeated(tmp_path, capsys):
    assert tick(write_config(tmp_path, tracking_uri="http://me:hunter22@127.0.0.1:1")) == 2
    complaint = capsys.readouterr().err
    assert "holds a credential" in complaint
    assert "hunter22" not in complaint


def test_out_beside_a_tracking_uri_gets_the_reports_and_no_state(client, server, tmp_path):
    config = write_config(tmp_path, tracking_uri=server, out="out")
    arrive(tmp_path, "1.parquet")
    assert main(["schedule", str(config)]) == 0
    assert states(client) == [("1.parquet", "FINISHED", "clean")]
    assert {path.name for path in (tmp_path / "out/job").iterdir()} == {"history.html", "windows"}
