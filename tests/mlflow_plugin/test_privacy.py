"""With ``include_data=False``, no value of the data reaches MLflow or a webhook.

Each test also runs with the data included, to show that the search finds what is there.
"""

import json
from pathlib import Path

import pytest

from ovl_audit.cli.app import main
from ovl_audit_mlflow.hooks import tick
from tests.mlflow_plugin.stores import evaluate, log_onnx, table, write_config

pytestmark = pytest.mark.slow

NUMBER, TOWN, NEW_TOWN = "7654.3", "Besan", "Zanzibar"
both_ways = pytest.mark.parametrize("include_data", [True, False])


def with_a_repeated_number():
    rows = table(300, seed=1)
    rows.loc[:60, "a"] = 7654.321
    return rows


def write_towns(folder, **columns):
    """Write a reference, and a current file in an encoding that has to be guessed."""
    reference = table(300, seed=0).assign(town=["Besançon", "Málaga", "York"] * 100, **columns)
    reference.to_parquet(folder / "reference.parquet")
    current = with_a_repeated_number().assign(town=["Besançon", NEW_TOWN, "York"] * 100, **columns)
    current.to_csv(folder / "incoming/day.csv", index=False, encoding="cp1252")


def stored_values(client, folder, *also):
    """Search every run's tags, params, inputs and artifacts, and the logged models' tags."""
    runs = client.search_runs([client.experiment_id])
    assert any("ovl.verdict" in run.data.tags for run in runs)
    texts = [*also, *(repr(m.tags) for m in client.search_logged_models([client.experiment_id]))]
    for run in runs:
        texts += [repr(run.data.tags), repr(run.data.params), str(run.inputs.to_proto())]
        if client.list_artifacts(run.info.run_id):
            (place := folder / run.info.run_id).mkdir()
            files = Path(client.download_artifacts(run.info.run_id, "", str(place))).rglob("*")
            texts += [file.read_text(errors="replace") for file in files if file.is_file()]
    return {value for value in (NUMBER, TOWN, NEW_TOWN) if any(value in text for text in texts)}


@both_ways
def test_the_evaluator(client, tmp_path, include_data):
    config = {"ovl_include_data": include_data}
    evaluate(log_onnx().model_uri, with_a_repeated_number(), table(300, seed=0), config=config)
    assert stored_values(client, tmp_path) == ({NUMBER} if include_data else set())


@both_ways
def test_the_command(client, server, tmp_path, include_data):
    (tmp_path / "incoming").mkdir()
    write_towns(tmp_path)
    data = ["--reference", "reference.parquet", "--current", "incoming/day.csv"]
    flag = "--include-data" if include_data else "--no-include-data"
    assert main(["run", *data, "--out", "out", "--tracking-uri", server, flag]) == 0
    assert stored_values(client, tmp_path) == ({NUMBER, TOWN, NEW_TOWN} if include_data else set())


@both_ways
@pytest.mark.parametrize(
    "cut", [{}, {"timestamp": "when", "window": "month"}], ids=["file", "time"]
)
def test_a_schedule_and_its_webhook(client, inbox, tmp_path, include_data, cut):
    job = {**cut, "options": {"include_data": include_data}}
    config = write_config(tmp_path, job, webhook={"url_env": "ALERT_ADDRESS"})
    write_towns(tmp_path, **({"when": "2020-01-05"} if cut else {}))
    assert tick(config) == 0
    (post,) = inbox.posts
    found = stored_values(client, tmp_path, json.dumps(post))
    assert found == ({NUMBER, TOWN, NEW_TOWN} if include_data else set())
