import json
import os
from pathlib import Path

import pytest

import ovl_audit as oa
from ovl_audit.cli.app import main
from ovl_audit_mlflow.hooks import tick
from ovl_audit_mlflow.schedule.config import read_config
from ovl_audit_mlflow.schedule.files import find_files, settled_stamps
from tests.browser import chromium, visit
from tests.mlflow_plugin.stores import (
    arrive,
    artifact,
    history,
    register,
    runs,
    states,
    table,
    write_config,
)
from tests.model.graphs import tiny_classifier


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


def test_unfinished_files_are_passed_over(tmp_path):
    folder = tmp_path / "odd [name]"
    folder.mkdir()
    [job] = read_config(write_config(folder)).audit
    for name in ("done.csv", "next.csv.part", ".hidden.csv", "_SUCCESS"):
        (folder / "incoming" / name).write_text("a\n1\n")
    assert list(find_files(job.current)) == ["done.csv"]
    with pytest.raises(oa.InputError, match="does not exist"):
        find_files(f"{tmp_path}/unmounted/*.csv")


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("**/*.parquet", ["2024/b.parquet", "a.parquet"]),
        ("**", ["2024/b.parquet", "a.parquet"]),
        ("*", ["2024", "a.parquet"]),
    ],
)
def test_rows_that_a_pattern_matches_twice_count_once(tmp_path, pattern, names):
    for name in ("a.parquet/part-0.parquet", "a.parquet/part-1.parquet", "2024/b.parquet"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(name)
    (tmp_path / "latest.parquet").symlink_to("2024/b.parquet")
    assert sorted(find_files(f"{tmp_path}/{pattern}")) == names


def test_an_empty_file_is_reported_once_and_audited_when_it_has_rows(client, tmp_path, capsys):
    config = write_config(tmp_path)
    (tmp_path / "incoming/1.csv").write_text("a,b,c,d\n")
    assert [tick(config), tick(config)] == [0, 0]
    assert capsys.readouterr().err.count("job 1.csv: the file is empty") == 1
    table(seed=1).to_csv(tmp_path / "incoming/1.csv", index=False)
    assert tick(config) == 0
    assert states(client) == [("1.csv", "FINISHED", "clean")]


def test_a_file_that_grows_while_the_tick_waits_is_not_settled(tmp_path):
    still, growing = tmp_path / "still", tmp_path / "growing"

    def files():
        yield from (still, growing)
        growing.write_text("half, and the rest")

    still.write_text("all")
    growing.write_text("half")
    assert list(settled_stamps(files(), 0.01)) == [still]


def test_a_bad_window_or_model_stops_nothing_else(client, tmp_path, capsys):
    config = write_config(tmp_path, {"name": "lost", "model": "models:/absent@champion"}, {})
    (tmp_path / "incoming/1.parquet").write_text("torn")
    arrive(tmp_path, "2.parquet")
    assert main(["schedule", str(config)]) == 2
    complaints = capsys.readouterr().err
    assert "lost: MLflow has no model at models:/absent@champion" in complaints
    assert "job 1.parquet: " in complaints
    assert states(client) == [("2.parquet", "FINISHED", "clean")]


def test_the_gate_fails_once_for_an_old_window_and_while_the_latest_is_bad(client, tmp_path):
    config = write_config(tmp_path, fail_on="drift")
    arrive(tmp_path, "1.parquet", shift=2)
    arrive(tmp_path, "2.parquet")
    assert [main(["schedule", str(config)]), tick(config)] == [1, 0]
    arrive(tmp_path, "3.parquet", shift=2)
    assert [tick(config), tick(config)] == [1, 1]
    assert tick(write_config(tmp_path, fail_on="backdoor")) == 0


def test_a_private_job_uploads_no_baseline_and_a_saved_one_can_be_used(client, tmp_path):
    oa.Baseline.fit(tiny_classifier(), table(seed=0)).save(tmp_path / "fitted")
    saved = {"name": "saved", "reference": None, "baseline": "fitted"}
    config = write_config(tmp_path, {"options": {"include_data": False}}, saved)
    arrive(tmp_path, "1.parquet")
    assert tick(config) == 0
    assert states(client) == states(client, "saved") == [("1.parquet", "FINISHED", "clean")]
    assert runs(client, "baseline") == []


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


@pytest.mark.parametrize(
    ("jobs", "top", "message"),
    [
        ([{"windw": "day"}], {}, "audit[1].windw: there is no such key"),
        ([{"window": "day"}], {}, "both timestamp and window"),
        ([{"min_rows": 5}], {}, "min_rows needs timestamp"),
        ([{"baseline": "b"}], {}, "either reference or baseline"),
        ([{"options": {"alpah": 0.1}}], {}, "Did you mean 'alpha'"),
        ([{"current": "https://127.0.0.1:1/*?sig=hunter22"}], {}, "local path"),
        ([{"labels": "labels/*"}], {}, "labels needs id_column"),
        ([{"id_column": "id", "options": {"include_data": False}}], {}, "Set rows_folder"),
        ([{}, {}], {}, "two audits are named 'job'"),
        ([{}], {"tracking_uri": "http://me:hunter22@127.0.0.1:1"}, "holds a credential"),
        ([{}], {"webhook": {"url": "http://127.0.0.1:1/hunter22"}}, "webhook.url_env"),
    ],
)
def test_a_bad_config_is_explained_without_its_secrets(tmp_path, capsys, jobs, top, message):
    assert tick(write_config(tmp_path, *jobs, **top)) == 2
    complaint = capsys.readouterr().err
    assert message in complaint
    assert "hunter22" not in complaint


def test_a_config_that_is_absent_or_not_toml_is_bad_input(tmp_path):
    assert tick(tmp_path / "audit.toml") == 2
    (tmp_path / "audit.toml").write_text("[[audit")
    assert tick(tmp_path / "audit.toml") == 2


def test_the_example_config_is_valid():
    config = read_config(Path(__file__).parents[2] / "examples/scheduling/audit.toml")
    assert [job.window for job in config.audit] == [None, "week"]
