"""A schedule against MLflow on PostgreSQL, and against SeaweedFS as an S3 server.

``.ci/run`` installs both programs.
"""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest

import ovl_audit as oa
from ovl_audit_mlflow.hooks import tick
from tests.bucket import point_at_s3
from tests.mlflow_plugin.servers import mlflow_command
from tests.mlflow_plugin.stores import artifact, history, runs, states
from tests.model.graphs import tiny_classifier
from tests.programs import free_port, program, running
from tests.scheduling.jobs import day, with_labels

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def database():
    psycopg2 = pytest.importorskip("psycopg2")
    port = free_port()
    address = f"postgresql://audits@127.0.0.1:{port}/postgres"

    def is_up():
        with suppress(psycopg2.OperationalError):
            psycopg2.connect(address).close()
            return True
        return False

    # The server must be of the same version as the program that sets up its folder.
    programs = Path(program("initdb")).resolve().parent
    # PostgreSQL refuses to run as root, and pytest's folders are closed to other users.
    user = {"user": "nobody"} if os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, "nobody")
        setup = [
            programs / "initdb",
            "-D",
            "data",
            "-U",
            "audits",
            "-A",
            "trust",
            "-E",
            "UTF8",
            "--no-sync",
        ]
        subprocess.run(setup, cwd=folder, check=True, capture_output=True, **user)
        command = [
            programs / "postgres",
            "-D",
            "data",
            "-h",
            "127.0.0.1",
            "-p",
            str(port),
            "-k",
            "",
            "-F",
        ]
        with running(command, Path(folder), is_up, stop=signal.SIGQUIT, **user):
            yield address.replace("postgresql:", "postgresql+psycopg2:")


@pytest.fixture(scope="module")
def s3(tmp_path_factory):
    """A client of a server that has the bucket "lake", with the environment pointed at it."""
    import boto3
    from botocore.config import Config
    from botocore.exceptions import BotoCoreError, ClientError

    folder = tmp_path_factory.mktemp("seaweed")
    parts = ("master", "volume", "filer", "s3")
    ports = {f"{part}.port{kind}": free_port() for part in parts for kind in ("", ".grpc")}
    endpoint = f"http://127.0.0.1:{ports['s3.port']}"
    command = [program("weed"), "server", "-dir=.", "-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-s3"]
    command += ["-master.volumeSizeLimitMB=64", "-volume.max=100", "-volume.minFreeSpace=0"]
    command += [f"-{name}={port}" for name, port in ports.items()]
    usage = subprocess.run(["weed", "server", "-h"], capture_output=True, text=True).stderr
    unwanted = {"master.telemetry": "false", "s3.port.iceberg": "0"}
    command += [f"-{name}={value}" for name, value in unwanted.items() if f"-{name}" in usage]

    def is_up():
        with suppress(BotoCoreError, ClientError):
            with suppress(client.exceptions.BucketAlreadyOwnedByYou):
                client.create_bucket(Bucket="lake")
            client.put_object(Bucket="lake", Key="ready", Body=b"yes")
            return True
        return False

    with pytest.MonkeyPatch.context() as patch:
        point_at_s3(endpoint, patch)
        patch.setenv("MLFLOW_S3_ENDPOINT_URL", endpoint)
        once = Config(retries={"max_attempts": 0})
        client = boto3.Session().client("s3", endpoint_url=endpoint, config=once)
        with running(command, folder, is_up):
            yield client


@pytest.fixture(scope="module")
def server(database, s3, tmp_path_factory):
    with mlflow_command(
        "server",
        f"--backend-store-uri={database}",
        "--artifacts-destination=s3://lake/mlflow",
        folder=tmp_path_factory.mktemp("server"),
        MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false",
    ) as address:
        yield address


def late_labels_prove_a_fall(s3, inbox, folder, prefix, **top):
    """Run a job whose data and labels are in the bucket, through a refused post and a rewrite."""

    def put(key, rows):
        s3.put_object(Bucket="lake", Key=f"{prefix}/{key}", Body=rows.to_csv(index=False).encode())

    job = {"current": f"s3://lake/{prefix}/in/*.csv", "labels": f"s3://lake/{prefix}/labels/*.csv"}
    config = with_labels(folder, job, fail_on="performance", **top)
    put("in/1.csv", day(1).drop(columns="target"))
    assert tick(config) == 0
    put("labels/all.csv", day(1, right=0.5)[["id", "target"]])
    inbox.status = 503
    assert tick(config) == 3
    s3.delete_object(Bucket="lake", Key=f"{prefix}/labels/all.csv")
    put("in/1.csv", day(1)[20:].drop(columns="target"))
    inbox.status = 200
    assert [tick(config), tick(config)] == [1, 1]
    assert [post["reason"] for post in inbox.posts] == ["performance"]


def test_mlflow_on_postgresql_with_its_artifacts_in_s3(client, s3, inbox, tmp_path):
    late_labels_prove_a_fall(s3, inbox, tmp_path, "tracked")
    assert states(client) == [("1.csv", "KILLED", "drift"), ("1.csv", "FINISHED", "drift")]
    latest = runs(client)[-1]
    assert latest.data.metrics["ovl/performance_labelled_rows"] == 180
    assert "Performance worse" in artifact(latest, "ovl/report.html")
    assert history(client) == [(0, 1)]


def test_a_bucket_as_the_store_of_a_schedule_and_a_monitor(s3, inbox, tmp_path):
    late_labels_prove_a_fall(s3, inbox, tmp_path, "plain", out="s3://lake/audits")
    report = s3.get_object(Bucket="lake", Key="audits/job/windows/1.csv/report.html")
    assert b"Performance worse" in report["Body"].read()
    assert report["ContentType"].startswith("text/html")

    baseline = oa.Baseline.fit(tiny_classifier(), tmp_path / "reference.parquet", label="target")
    oa.Monitor(baseline, id_column="id").save("s3://lake/monitor")
    writers = [oa.Monitor.load("s3://lake/monitor") for _ in range(2)]
    for number, monitor in enumerate(writers, start=1):
        monitor.audit(day(number), name=str(number))
        monitor.save("s3://lake/monitor")
    assert [window.name for window in oa.Monitor.load("s3://lake/monitor").windows] == ["1", "2"]
