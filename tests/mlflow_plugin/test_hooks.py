import logging
import os
import traceback
from pathlib import Path

import mlflow
import pytest
from sklearn.dummy import DummyClassifier

import ovl_audit as oa
from ovl_audit.cli.app import main
from ovl_audit_mlflow.hooks import fetch_model, publish
from ovl_audit_mlflow.tracking import TrackingError, connect, open_experiment, redact
from tests.mlflow_plugin.stores import artifact, register, table
from tests.model.graphs import tiny_classifier

pytestmark = pytest.mark.slow


def run_command(model, *more):
    table(seed=0).to_csv("reference.csv", index=False)
    table(seed=1, shift=2).to_csv("current.csv", index=False)
    data = ["--reference", "reference.csv", "--current", "current.csv", "--out", "out"]
    return main(["run", "--model", model, *data, *more])


@pytest.mark.parametrize("form", ["run", "id", "latest", "alias", "folder"])
def test_the_command_fetches_a_model_and_links_its_run(client, server, monkeypatch, capsys, form):
    name, info = register(client)
    address = {
        "run": f"runs:/{info.run_id}/model",
        "id": info.model_uri,
        "latest": f"models:/{name}/latest",
        "alias": f"models:/{name}@champion",
    }.get(form) or mlflow.artifacts.download_artifacts(info.model_uri, dst_path="copy")
    with monkeypatch.context() as patch:
        patch.delenv("MLFLOW_TRACKING_URI")
        assert run_command(address, "--tracking-uri", server) == 0
        assert "MLFLOW_TRACKING_URI" not in os.environ

    (run,) = client.search_runs([client.experiment_id], "tags.`ovl.verdict` = 'drift'")
    assert (run.info.run_name, run.info.status) == ("current.csv", "FINISHED")
    assert f"/runs/{run.info.run_id}" in capsys.readouterr().out
    assert {
        m.key: m.value for m in client.get_logged_model(info.model_id).metrics
    } == run.data.metrics
    assert artifact(run, "ovl/audit.json") == Path("out/audit.json").read_text()
    assert not Path("mlflow.db").exists()


def test_the_run_is_linked_to_the_version_audited_though_the_alias_moves(client, server):
    name, first = register(client)
    address = f"models:/{name}@champion"
    with fetch_model(address, tracking_uri=server) as model:
        result = oa.audit(model, table(seed=0), table(seed=1))
    register(client, tiny_classifier(hidden=5), name=name)

    place = publish(result, target=server, name="batch", model=address)

    run = client.get_run(place.rpartition("/")[2])
    assert [entry.model_id for entry in run.inputs.model_inputs] == [first.model_id]


def test_a_model_whose_weights_are_joined_keeps_the_files_beside_it(tmp_path):
    mlflow.onnx.save_model(tiny_classifier(hidden=64), tmp_path / "model", pip_requirements=[])
    (tmp_path / "model" / "config.json").write_text('{"id2label": ["c", "a", "b"]}')
    with fetch_model(str(tmp_path / "model"), tracking_uri=None) as file:
        assert not file.is_relative_to(tmp_path)
        assert '"c", "a", "b"' in (file.parent / "config.json").read_text()


def test_a_model_that_is_not_there_is_bad_input(client, capsys):
    name, info = register(client)
    for address in (
        "models:/absent/1",
        "models:/m-0",
        f"models:/{name}/9",
        f"models:/{name}@nobody",
        f"models:/{name}/Production",
        f"runs:/{info.run_id}/other",
        "runs:/absent/model",
        "models:/",
        ".",
    ):
        assert run_command(address) == 2, capsys.readouterr().err


def test_the_command_refuses_a_pickled_model_without_loading_it(client, capsys):
    model = DummyClassifier().fit([[0]], [0])
    mlflow.sklearn.save_model(model, "pickled", serialization_format="pickle", pip_requirements=[])
    Path("pickled/model.pkl").write_bytes(b"loading this would fail with another message")
    assert run_command("pickled") == 2
    assert "has no ONNX flavor" in capsys.readouterr().err


def test_a_local_store_keeps_artifacts_beside_it(client, server, poisoned, tmp_path):
    # A folder logged elsewhere, whose model id this store does not know.
    copy = mlflow.artifacts.download_artifacts(register(client)[1].model_uri)
    (tmp_path / "a store").mkdir()
    store = f"sqlite:///{tmp_path}/a store/mlflow.db"

    assert store in publish(poisoned, target=store, name="batch", experiment="local", model=copy)

    assert len(list((tmp_path / "a store").rglob("report.html"))) == 1
    assert [path.name for path in tmp_path.iterdir()] == ["a store"]
    assert mlflow.get_tracking_uri() == server


def test_a_password_in_the_address_is_never_shown(client, relay, poisoned, monkeypatch, capfd):
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    secret = "hunter" + "22"
    target = relay.address.replace("://", f"://me:{secret}@")
    place = publish(poisoned, target=target, name="batch")
    assert place.startswith(relay.address)
    relay.is_down = True
    with pytest.raises(TrackingError) as failure:
        publish(poisoned, target=target, name="batch")
    run = client.get_run(place.rpartition("/")[2])
    shown = [*traceback.format_exception(failure.value), *capfd.readouterr(), repr(run)]
    assert secret not in "".join(shown)


def test_mlflows_own_log_lines_are_redacted(server, monkeypatch, caplog):
    monkeypatch.setenv("MLFLOW_TRACKING_TOKEN", "t0ken-value")
    with connect(server):
        logging.getLogger("urllib3").warning("sent %s", "t0ken-value")
    assert caplog.messages == ["sent ***"]


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("postgresql://me:p@ss@db/x failed", "postgresql://db/x failed"),
        ("GET /o?X-Amz-Signature=abc&part=1", "GET /o?X-Amz-Signature=***&part=1"),
        ("models:/fraud@champion", "models:/fraud@champion"),
        ("bad key a%2Fb%2Bcdef", "bad key ***"),
    ],
)
def test_redaction(text, shown, monkeypatch):
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "a/b+cdef")
    assert redact(text) == shown


def test_the_environment_may_give_the_experiment_by_its_id(client, monkeypatch):
    name = f"other than {client.experiment_id}"
    other = client.create_experiment(name)
    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", other)
    assert open_experiment(client, None) == client.experiment_id

    monkeypatch.delenv("MLFLOW_EXPERIMENT_NAME")
    assert open_experiment(client, None) == other
    assert open_experiment(client, f"{name} too") != other
    client.delete_experiment(other)
    with pytest.raises(oa.InputError, match="is deleted"):
        open_experiment(client, None)
    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", "987654321")
    with pytest.raises(oa.InputError, match="no experiment has that id"):
        open_experiment(client, None)
