import pytest

from ovl_audit_mlflow.hooks import tick
from tests.mlflow_plugin.stores import arrive, runs, states, write_config

WEBHOOK = {"url_env": "ALERT_ADDRESS"}


def test_only_a_worsening_is_posted_and_only_once(client, inbox, tmp_path, monkeypatch):
    write_config(tmp_path)
    arrive(tmp_path, "0.parquet", shift=2)
    assert tick(tmp_path / "audit.toml") == 0
    monkeypatch.setenv("BEARER", "b3arer-value")
    config = write_config(tmp_path, webhook={**WEBHOOK, "token_env": "BEARER"})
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
def test_a_failed_post_is_made_by_the_next_tick(client, inbox, tmp_path, capfd, status):
    config = write_config(tmp_path, webhook=WEBHOOK)
    arrive(tmp_path, "1.parquet", shift=2)
    inbox.status = status
    assert tick(config) == 3
    inbox.status = 200
    assert [tick(config), tick(config)] == [0, 0]

    assert (len(inbox.headers), len(inbox.posts)) == (2, 1)
    shown = "".join(capfd.readouterr())
    assert f"status {status}" in shown
    assert "s3cret" not in shown + repr(runs(client))


def test_a_missing_secret_is_reported_and_the_audit_goes_on(client, tmp_path, capsys):
    config = write_config(tmp_path, webhook=WEBHOOK)
    arrive(tmp_path, "1.parquet")
    assert tick(config) == 2
    assert "ALERT_ADDRESS is unset" in capsys.readouterr().err
    assert states(client) == [("1.parquet", "FINISHED", "clean")]


def test_a_file_that_is_overwritten_alerts_each_time_it_turns_bad(client, inbox, tmp_path):
    config = write_config(tmp_path, webhook=WEBHOOK)
    for shift in (2, 0, 2):
        arrive(tmp_path, "latest.parquet", shift=shift)
        assert tick(config) == 0
    assert [(p["previous_verdict"], p["verdict"]) for p in inbox.posts] == [("clean", "drift")] * 2
    assert inbox.posts[0]["id"] != inbox.posts[1]["id"]


def test_an_alert_outlives_the_window_that_it_is_about(client, inbox, tmp_path):
    config, inbox.status = write_config(tmp_path, webhook=WEBHOOK), 503
    for seed, shift in enumerate([2, 0], start=1):
        arrive(tmp_path, "latest.parquet", seed=seed, shift=shift)
        assert tick(config) == 3
    inbox.status = 200
    assert [tick(config), tick(config)] == [0, 0]
    [post] = inbox.posts
    assert (post["verdict"], post["run_id"]) == ("drift", runs(client)[0].info.run_id)


def test_an_alert_that_is_always_refused_holds_up_no_other(client, inbox, tmp_path):
    config = write_config(tmp_path, webhook=WEBHOOK)
    inbox.refuses = lambda post: post["window"] == "1.parquet"
    for day, shift in enumerate([2, 0, 2], start=1):
        arrive(tmp_path, f"{day}.parquet", shift=shift)
    assert tick(config) == 3
    refused = runs(client)[0]
    [due] = [key for key in refused.data.tags if key.startswith("ovl.alert_due.")]
    client.delete_tag(refused.info.run_id, due)
    assert tick(config) == 0
    assert [post["window"] for post in inbox.posts] == ["3.parquet"]
