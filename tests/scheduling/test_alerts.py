import json
from pathlib import Path

import pytest

from ovl_audit import run_schedule as tick
from ovl_audit.monitoring.folder_store import FolderStore
from ovl_audit.scheduling import delivery
from tests.mlflow_plugin.servers import Inbox
from tests.scheduling.jobs import (
    WEBHOOK,
    arrive,
    entries,
    folder_config,
    verdicts,
)


def test_only_a_worsening_is_posted_and_only_once(inbox, tmp_path, monkeypatch):
    folder_config(tmp_path)
    arrive(tmp_path, "0.parquet", shift=2)
    assert tick(tmp_path / "audit.toml") == 0
    monkeypatch.setenv("BEARER", "b3arer-value")
    config = folder_config(tmp_path, webhook={**WEBHOOK, "token_env": "BEARER"})
    for day, shift in enumerate([0, 2, 2], start=1):
        arrive(tmp_path, f"{day}.parquet", shift=shift)
    assert tick(config) == 0
    # The window is audited again, and is no worse than was reported.
    arrive(tmp_path, "2.parquet", seed=2, shift=2)
    assert tick(config) == 0

    (post,) = inbox.posts
    assert (post["window"], post["previous_verdict"], post["verdict"]) == (
        "2.parquet",
        "clean",
        "drift",
    )
    assert inbox.headers[0]["Authorization"] == "Bearer b3arer-value"
    assert inbox.headers[0]["Idempotency-Key"] == post["id"]


@pytest.mark.parametrize("status", [500, 302])
def test_a_failed_post_is_made_by_the_next_tick(inbox, tmp_path, capfd, status):
    config = folder_config(tmp_path, webhook=WEBHOOK)
    arrive(tmp_path, "1.parquet", shift=2)
    inbox.status = status
    assert tick(config) == 3
    inbox.status = 200
    assert [tick(config), tick(config)] == [0, 0]

    assert (len(inbox.headers), len(inbox.posts)) == (2, 1)
    shown = "".join(capfd.readouterr())
    assert f"status {status}" in shown
    assert "s3cret" not in shown + repr(entries(tmp_path))


def test_failed_posts_leave_a_bounded_record(inbox, tmp_path, monkeypatch):
    monkeypatch.setattr(delivery, "_MOST_CLAIMS", 2)
    config = folder_config(tmp_path, webhook=WEBHOOK)
    arrive(tmp_path, "1.parquet", shift=2)
    inbox.status = 500
    assert [tick(config) for _ in range(4)] == [3] * 4
    inbox.status = 200
    assert [tick(config), tick(config)] == [0, 0]
    [entry] = FolderStore.of_schedule(tmp_path / "out", "job").finished("window")
    assert len(entry.claims) == sum("attempt" in key for key in entry.tags) == 2
    assert (len(inbox.headers), len(inbox.posts)) == (5, 1)


def test_a_missing_secret_is_reported_and_the_audit_goes_on(tmp_path, capsys):
    config = folder_config(tmp_path, webhook=WEBHOOK)
    arrive(tmp_path, "1.parquet")
    assert tick(config) == 2
    assert "ALERT_ADDRESS is unset" in capsys.readouterr().err
    assert verdicts(tmp_path) == {"1.parquet": "clean"}


def test_a_file_that_is_overwritten_alerts_each_time_it_turns_bad(inbox, tmp_path):
    config = folder_config(tmp_path, webhook=WEBHOOK)
    for shift in (2, 0, 2):
        arrive(tmp_path, "latest.parquet", shift=shift)
        assert tick(config) == 0
    assert [(p["previous_verdict"], p["verdict"]) for p in inbox.posts] == [("clean", "drift")] * 2
    assert inbox.posts[0]["id"] != inbox.posts[1]["id"]


def test_an_alert_outlives_the_window_that_it_is_about(inbox, tmp_path):
    config, inbox.status = folder_config(tmp_path, webhook=WEBHOOK), 503
    made = []
    for seed, shift in enumerate([2, 0], start=1):
        arrive(tmp_path, "latest.parquet", seed=seed, shift=shift)
        assert tick(config) == 3
        made += entries(tmp_path)
    inbox.status = 200
    assert [tick(config), tick(config)] == [0, 0]
    [post] = inbox.posts
    assert (post["verdict"], post["run_id"]) == ("drift", made[0].id)


def test_an_alert_that_is_always_refused_holds_up_no_other(inbox, tmp_path):
    config = folder_config(tmp_path, webhook=WEBHOOK)
    inbox.refuses = lambda post: post["window"] == "1.parquet"
    for day, shift in enumerate([2, 0, 2], start=1):
        arrive(tmp_path, f"{day}.parquet", shift=shift)
    assert tick(config) == 3
    assert tick(config) == 3
    assert [post["window"] for post in inbox.posts] == ["3.parquet"]
    [due] = [key for key in entries(tmp_path)[0].tags if key.startswith("ovl.alert_due.")]
    (tmp_path / "out/job/state" / entries(tmp_path)[0].id / entries(tmp_path)[0].tags[due]).unlink()
    assert [tick(config), tick(config)] == [0, 0]


def test_each_channel_gets_an_alert_once_however_often_another_fails(inbox, tmp_path, monkeypatch):
    with Inbox() as slack:
        monkeypatch.setenv("SLACK_ADDRESS", slack.address)
        config = folder_config(tmp_path, webhook=WEBHOOK, slack={"url_env": "SLACK_ADDRESS"})
        arrive(tmp_path, "1.parquet", shift=2)
        slack.status = 503
        assert [tick(config), tick(config)] == [3, 3]
        slack.status = 200
        assert [tick(config), tick(config)] == [0, 0]
    assert (len(inbox.posts), len(slack.posts)) == (1, 1)
    assert inbox.posts[0]["report"] == str(tmp_path / "out/job/windows/1.parquet/report.html")


def test_a_scans_alert_outlives_the_model_that_it_is_about(desk, inbox, tmp_path):
    job = {"reference": str(desk / "reference.csv"), "scan": True, "options": {"label": "label"}}
    for model, status, expected in (("backdoored", 503, 3), ("honest", 200, 0)):
        inbox.status = status
        job["model"] = str(desk / f"{model}.onnx")
        assert tick(folder_config(tmp_path, job, webhook=WEBHOOK)) == expected
    assert [(p["reason"], p["verdict"]) for p in inbox.posts] == [("scan", "backdoor_suspected")]
    report = Path(inbox.posts[0]["report"])
    assert json.loads(report.with_name("scan.json").read_text())["verdict"] == "backdoor_suspected"
    assert len({page.read_bytes() for page in tmp_path.glob("out/job/scan/*/report.html")}) == 2


@pytest.mark.parametrize(("working", "broken"), [("webhook", "slack"), ("slack", "webhook")])
def test_a_missing_secret_holds_up_no_other_channel(
    inbox, tmp_path, monkeypatch, capsys, working, broken
):
    config = folder_config(tmp_path, **{working: WEBHOOK, broken: {"url_env": "OTHER_ADDRESS"}})
    arrive(tmp_path, "1.parquet", shift=2)
    assert tick(config) == 2
    tags = entries(tmp_path)[0].tags
    assert (tick(config), len(inbox.posts), entries(tmp_path)[0].tags) == (2, 1, tags)
    assert capsys.readouterr().err.count("OTHER_ADDRESS is unset") == 2
    with Inbox() as other:
        monkeypatch.setenv("OTHER_ADDRESS", other.address)
        assert [tick(config), tick(config)] == [0, 0]
    assert (len(inbox.posts), len(other.posts)) == (1, 1)
