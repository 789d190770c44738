import mlflow
import pytest
from sklearn.linear_model import LogisticRegression

from examples.mlflow.promote import promote
from ovl_audit.cli.app import main
from ovl_audit_mlflow import compare_models
from tests.comparing.models import customers, linear_onnx

pytestmark = [pytest.mark.filterwarnings("ignore:Hint. Inferred schema"), pytest.mark.slow]
TABLE = customers(1_500).drop(columns="region")


@pytest.fixture
def name(client):
    """A registered model whose champion is version 1, and whose version 2 is weak."""
    name = f"churn{client.experiment_id}"
    for weights in ((2, 1.5, 0), (2, 0, 0.5)):
        with mlflow.start_run():
            mlflow.onnx.log_model(
                linear_onnx(weights), name="model", registered_model_name=name, pip_requirements=[]
            )
    client.set_registered_model_alias(name, "champion", "1")
    TABLE.to_csv("rows.csv", index=False)
    return name


def comparisons(client):
    return client.search_runs([client.experiment_id], "tags.`ovl.compare.status` != ''")


def test_a_weak_version_passes_its_audit_but_is_not_promoted(client, name):
    customers(1_500, seed=1).drop(columns="region").to_csv("reference.csv", index=False)
    assert not promote(name, "2", "reference.csv", "rows.csv", label="y")
    assert client.get_model_version_by_alias(name, "champion").version == "1"
    (run,) = comparisons(client)
    assert run.data.tags["ovl.compare.status"] == "worse"
    assert run.data.metrics["ovl/compare_high"] < 0
    files = {file.path for file in client.list_artifacts(run.info.run_id, "ovl_compare")}
    assert "ovl_compare/report.html" in files


def test_the_command_takes_addresses_and_other_flavors_load_in_python(client, name):
    flags = f"--champion models:/{name}@champion --challenger models:/{name}/2 --data rows.csv"
    flags += f" --label y --out out --fail-on worse --tracking-uri {client.tracking_uri}"
    assert main(["compare", *flags.split()]) == 1
    (run,) = comparisons(client)
    assert run.data.tags["ovl.compare.champion"] == f"models:/{name}/1"

    estimator = LogisticRegression().fit(TABLE[["b", "a"]], TABLE.y)
    with mlflow.start_run():
        logged = mlflow.sklearn.log_model(estimator, name="model", pip_requirements=[])
    for data in (TABLE, "rows.csv"):
        result = compare_models(f"models:/{name}/2", logged.model_uri, data, label="y")
        assert result.status == "better"
    assert client.get_logged_model(logged.model_id).tags["ovl.compare.status"] == "better"
