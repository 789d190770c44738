"""A schedule from a bucket to a server with basic auth, under the documented permissions."""

import time
from uuid import uuid4

import mlflow
import pandas as pd
import pytest

from ovl_audit_mlflow.hooks import tick
from tests.bucket import SECRET
from tests.mlflow_plugin.servers import mlflow_command
from tests.mlflow_plugin.stores import artifact, labelled, register, runs, states, write_config

pytestmark = pytest.mark.slow

pytest.importorskip("flask_wtf")

PASSWORDS = {"admin": uuid4().hex, "audits": uuid4().hex}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guarded")
    (folder / "auth.ini").write_text(
        "[mlflow]\ndefault_permission = NO_PERMISSIONS\ndatabase_uri = sqlite:///auth.db\n"
        # Without the cache, every request hashes the password.
        "admin_username = admin\nauth_cache_ttl_seconds = 600\n"
        "authorization_function = mlflow.server.auth:authenticate_request_basic_auth\n"
    )
    with mlflow_command(
        "server",
        "--app-name=basic-auth",
        "--backend-store-uri=sqlite:///mlflow.db",
        folder=folder,
        MLFLOW_AUTH_CONFIG_PATH=str(folder / "auth.ini"),
        MLFLOW_AUTH_ADMIN_PASSWORD=PASSWORDS["admin"],
        MLFLOW_FLASK_SERVER_SECRET_KEY=uuid4().hex,
        MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false",
    ) as address:
        yield address


def test_reading_the_model_and_editing_one_experiment_is_enough(
    server, bucket, inbox, tmp_path, monkeypatch, capsys
):
    from mlflow.server.auth.client import AuthServiceClient

    def sign_in(user):
        monkeypatch.setenv("MLFLOW_TRACKING_USERNAME", user)
        monkeypatch.setenv("MLFLOW_TRACKING_PASSWORD", PASSWORDS[user])

    monkeypatch.setenv("MLFLOW_TRACKING_URI", server)
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "training")
    sign_in("admin")
    client, accounts = mlflow.MlflowClient(), AuthServiceClient(server)
    training, client.experiment_id = map(client.create_experiment, ("training", "audits"))
    name, _ = register(client)
    accounts.create_user("audits", PASSWORDS["audits"])
    accounts.grant_user_permission("audits", "experiment", client.experiment_id, "EDIT")
    accounts.grant_user_permission("audits", "experiment", training, "READ")
    accounts.grant_user_permission("audits", "registered_model", name, "READ")
    abandoned = {"ovl.audit": "job", "ovl.kind": "window", "ovl.window": "2023-12"}
    client.create_run(client.experiment_id, int(1000 * (time.time() - 25 * 3600)), abandoned)

    sign_in("audits")
    reference = bucket.put("reference.parquet", labelled(seed=0).to_parquet())
    job = {"model": f"models:/{name}@champion", "timestamp": "when", "window": "month"}
    job |= {"reference": reference, "current": f"{bucket.url}/incoming/*.parquet"}
    job |= {"labels": f"{bucket.url}/labels/*.csv", "rows_folder": f"{bucket.url}/rows"}
    job |= {"id_column": "id", "options": {"label": "target"}}
    config = write_config(tmp_path, job, experiment="audits", webhook={"url_env": "ALERT_ADDRESS"})
    rows = labelled(seed=1).assign(when=pd.Timestamp("2024-01-05"), id=range(200))
    bucket.put("incoming/1.parquet", rows[:150].drop(columns="target").to_parquet())
    assert tick(config) == 0
    bucket.put("incoming/2.parquet", rows[150:].drop(columns="target").to_parquet())
    wrong = rows.assign(target=(rows["target"] + 1) % 3)
    bucket.put("labels/1.csv", wrong[["id", "target"]].to_csv(index=False).encode())
    assert tick(config) == 0

    assert sorted(states(client)) == [
        ("2023-12", "KILLED", None),
        ("2024-01", "FINISHED", "drift"),
        ("2024-01", "KILLED", "clean"),
    ]
    assert [run.info.status for run in runs(client, "history")] == ["KILLED", "FINISHED"]
    assert [post["reason"] for post in inbox.posts] == ["performance"]
    shown = "".join(capsys.readouterr())
    assert f"may not tag the model version {name}/1" in shown
    assert PASSWORDS["audits"] not in shown
    assert bucket.files("rows/")
    every_run = client.search_runs([client.experiment_id])
    written = f"{shown} {inbox.posts} {[run.to_dictionary() for run in every_run]}"
    (finished,) = (run for run in runs(client) if run.info.status == "FINISHED")
    written += artifact(finished, "ovl/audit.json")
    assert SECRET not in written
    assert str(bucket.scratch) not in written
