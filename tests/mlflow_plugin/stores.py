"""Puts models and data where the tests need them, and reads runs back."""

from pathlib import Path
from uuid import uuid4

import mlflow
import onnx

from tests.model.graphs import tiny_classifier
from tests.scheduling.jobs import COLUMNS, arrive, labelled, table, write_config

__all__ = ["COLUMNS", "arrive", "labelled", "table", "write_config"]


def log_onnx(graph=None, *, name="model", register_as=None):
    """Log a model in a run of its own. The graph is copied, since MLflow strips its weights."""
    copy = onnx.ModelProto()
    copy.CopyFrom(graph or tiny_classifier())
    with mlflow.start_run(nested=True):
        return mlflow.onnx.log_model(
            copy, name=name, pip_requirements=[], registered_model_name=register_as
        )


def register(client, graph=None, *, name=None):
    """Register a new version, give it the alias "champion", and return its name and info."""
    name = name or f"model-{uuid4().hex[:8]}"
    info = log_onnx(graph, register_as=name)
    client.set_registered_model_alias(name, "champion", info.registered_model_version)
    return name, info


def evaluate(model, data, reference, *, model_type="ovl_audit", config=None, **arguments):
    """Evaluate in a new run, and give the result and the run."""
    with mlflow.start_run(nested=True) as run:
        result = mlflow.models.evaluate(
            model,
            data,
            model_type=model_type,
            evaluators="ovl_audit",
            evaluator_config={"ovl_reference": reference, **(config or {})},
            **arguments,
        )
    return result, mlflow.get_run(run.info.run_id)


def findings(result):
    return result.artifacts["ovl_audit"].content


def artifact(run, path):
    file = mlflow.artifacts.download_artifacts(run_id=run.info.run_id, artifact_path=path)
    return Path(file).read_text(encoding="utf-8")


def runs(client, kind="window", job="job"):
    """Give a job's runs that are not deleted, by window."""
    query = f"tags.`ovl.kind` = '{kind}' and tags.`ovl.audit` = '{job}'"
    found = client.search_runs([client.experiment_id], query)
    return sorted(found, key=lambda run: (run.info.run_name, run.info.start_time))


def states(client, job="job"):
    return [
        (run.data.tags["ovl.window"], run.info.status, run.data.tags.get("ovl.verdict"))
        for run in runs(client, job=job)
    ]


def history(client, key="ovl/verdict_level", job="job"):
    (run,) = runs(client, "history", job)
    return sorted((m.step, m.value) for m in client.get_metric_history(run.info.run_id, key))
