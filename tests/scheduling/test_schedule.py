import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import ovl_audit as oa
from ovl_audit import run_schedule as tick
from ovl_audit.cli.app import main
from ovl_audit.scheduling.config import read_config
from ovl_audit.scheduling.files import find_files, settled_stamps
from tests.model.graphs import tiny_classifier
from tests.scheduling.jobs import (
    WEBHOOK,
    arrive,
    entries,
    folder_config,
    table,
    verdicts,
    write_config,
)


def test_unfinished_files_are_passed_over(tmp_path):
    folder = tmp_path / "odd [name]"
    folder.mkdir()
    [job] = read_config(folder_config(folder)).audit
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


def test_an_empty_file_is_reported_once_and_audited_when_it_has_rows(tmp_path, capsys):
    config = folder_config(tmp_path)
    (tmp_path / "incoming/1.csv").write_text("a,b,c,d\n")
    assert [tick(config), tick(config)] == [0, 0]
    assert capsys.readouterr().err.count("job 1.csv: the file is empty") == 1
    table(seed=1).to_csv(tmp_path / "incoming/1.csv", index=False)
    assert tick(config) == 0
    assert verdicts(tmp_path) == {"1.csv": "clean"}


def test_a_file_that_grows_while_the_tick_waits_is_not_settled(tmp_path):
    still, growing = tmp_path / "still", tmp_path / "growing"

    def files():
        yield from (still, growing)
        growing.write_text("half, and the rest")

    still.write_text("all")
    growing.write_text("half")
    assert list(settled_stamps(files(), 0.01)) == [still]


def test_the_gate_fails_once_for_an_old_window_and_while_the_latest_is_bad(tmp_path):
    config = folder_config(tmp_path, fail_on="drift")
    arrive(tmp_path, "1.parquet", shift=2)
    arrive(tmp_path, "2.parquet")
    assert [main(["schedule", str(config)]), tick(config)] == [1, 0]
    arrive(tmp_path, "3.parquet", shift=2)
    assert [tick(config), tick(config)] == [1, 1]
    assert tick(folder_config(tmp_path, fail_on="backdoor")) == 0


def test_a_private_job_uploads_no_baseline_and_a_saved_one_can_be_used(tmp_path):
    oa.Baseline.fit(tiny_classifier(), table(seed=0)).save(tmp_path / "fitted")
    saved = {"name": "saved", "reference": None, "baseline": "fitted"}
    config = folder_config(tmp_path, {"options": {"include_data": False}}, saved)
    arrive(tmp_path, "1.parquet")
    assert tick(config) == 0
    assert verdicts(tmp_path) == verdicts(tmp_path, "saved") == {"1.parquet": "clean"}
    assert entries(tmp_path, "baseline") == []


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
        ([{}], {"webhook": {"url": "http://127.0.0.1:1/hunter22"}}, "webhook.url_env"),
    ],
)
def test_a_bad_config_is_explained_without_its_secrets(tmp_path, capsys, jobs, top, message):
    assert tick(folder_config(tmp_path, *jobs, **top)) == 2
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


def files_of(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def test_each_file_is_audited_once_and_a_replaced_report_is_kept(tmp_path):
    config = folder_config(tmp_path)
    arrive(tmp_path, "day #9.parquet")
    arrive(tmp_path, "day #10.parquet", shift=2)
    assert tick(config) == 0
    before = files_of(tmp_path / "out")
    os.utime(tmp_path / "incoming/day #9.parquet", (0, 0))
    assert (tick(config), files_of(tmp_path / "out")) == (0, before)

    arrive(tmp_path, "day #10.parquet")
    assert tick(config) == 0
    assert verdicts(tmp_path) == {"day #9.parquet": "clean", "day #10.parquet": "clean"}
    assert len(entries(tmp_path, "baseline")) == 1
    [replaced] = (tmp_path / "out/job/replaced").rglob("*.html")
    assert "drifted" in replaced.read_text(encoding="utf-8")
    page = (tmp_path / "out/job/history.html").read_text(encoding="utf-8")
    assert 'href="windows/day%20%239.parquet/report.html"' in page


def test_a_window_whose_entry_is_deleted_is_audited_again(tmp_path):
    config = folder_config(tmp_path)
    arrive(tmp_path, "1.parquet")
    assert tick(config) == 0
    [first] = entries(tmp_path)
    shutil.rmtree(tmp_path / "out/job/state" / first.id)
    assert tick(config) == 0
    assert [entry.id == first.id for entry in entries(tmp_path)] == [False]


@pytest.mark.parametrize("name", ["history.html", "windows/1.parquet/report.html"])
def test_a_users_file_in_the_folder_is_never_replaced(tmp_path, capsys, name):
    config = folder_config(tmp_path)
    arrive(tmp_path, "1.parquet")
    (own := tmp_path / "out/job" / name).parent.mkdir(parents=True)
    own.write_text("mine")
    assert (tick(config), own.read_text()) == (2, "mine")
    assert "would be lost" in capsys.readouterr().err


@pytest.mark.parametrize("cut", [{}, {"timestamp": "when", "window": "day"}])
def test_required_data_that_has_never_come_fails_every_tick(inbox, tmp_path, cut):
    config = folder_config(tmp_path, {"require_data": True, **cut}, webhook=WEBHOOK)
    assert [tick(config), tick(config)] == [1, 1]
    assert [(post["reason"], post["report"]) for post in inbox.posts] == [("no_data", None)]


def test_a_new_reference_has_the_model_scanned_again(desk, tmp_path, searches):
    rows = pd.read_csv(desk / "reference.csv")
    job = {"model": str(desk / "honest.onnx"), "reference": "clean.csv", "scan": True}
    config = folder_config(tmp_path, job | {"options": {"label": "label"}}, fail_on="backdoor")
    for reference, scans in ((rows[:200], 1), (rows[:200], 1), (rows[200:], 2)):
        reference.to_csv(tmp_path / "clean.csv", index=False)
        assert (tick(config), len(searches)) == (0, scans)
    assert len(entries(tmp_path, "scan")) == 1


@pytest.mark.slow
def test_a_bucket_can_be_the_store(bucket, tmp_path):
    config = write_config(tmp_path, out=f"{bucket.url}/audits", fail_on="drift")
    arrive(tmp_path, "1.parquet", shift=2)
    arrive(tmp_path, "2.parquet")
    assert [tick(config), tick(config)] == [1, 0]
    assert {"history.html", "windows/1.parquet/audit.json"} <= set(bucket.files("audits/job/"))


@pytest.mark.slow
def test_the_command_needs_no_mlflow(tmp_path):
    config = folder_config(tmp_path)
    arrive(tmp_path, "1.parquet")
    program = (
        "import sys; sys.modules['mlflow'] = None; from ovl_audit.cli.app import main;"
        "sys.exit(main(sys.argv[1:]))"
    )
    subprocess.run([sys.executable, "-c", program, "schedule", config], check=True)
    assert verdicts(tmp_path) == {"1.parquet": "clean"}
