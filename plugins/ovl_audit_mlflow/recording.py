"""Writes an audit into a run."""

import csv
import json
import time
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from mlflow import MlflowClient
from mlflow.entities import Dataset, DatasetInput, InputTag, LoggedModelInput, Metric, RunTag
from mlflow.exceptions import MlflowException

from ovl_audit import PinnedModel, describe_cause, escape_markdown
from ovl_audit_mlflow.metrics import audit_metrics, audit_tags
from ovl_audit_mlflow.tracking import redact

if TYPE_CHECKING:
    from ovl_audit import AuditResult

FOLDER = "ovl"
#: Of a description, before it is escaped.
LONGEST_NOTE = 2000
#: The lists of ``audit.json`` that are logged as tables too.
_TABLES = ("spaces", "causes")
_DIGEST_LENGTH = 16


def record(
    client: MlflowClient,
    run_id: str,
    result: "AuditResult",
    *,
    name: str,
    model: PinnedModel | None,
) -> None:
    """Log all of an audit to a run of its own, with `name` as the data set's."""
    origins = result.provenance
    current = _dataset(name, origins.current.name, origins.current.sha256, "eval")
    reference = _dataset("reference", origins.reference.name, origins.reference.sha256, "reference")
    model_id = model.model_id if model else None
    models = [LoggedModelInput(model_id)] if model_id else None
    try:
        client.log_inputs(run_id, [current, reference], models)
    except MlflowException:
        # Two runs that bring in the same new data set at once collide on its key.
        client.log_inputs(run_id, [current, reference], models)
    log_files(client, run_id, result, FOLDER)
    causes = [describe_cause(cause, result.performance) for cause in result.causes[:1]]
    # MLflow renders a note as Markdown, and this one can name users' columns and classes.
    note = escape_markdown(" ".join([result.headline, *causes, result.scope])[:LONGEST_NOTE])
    tags = {"mlflow.note.content": note, "mlflow.source.name": "ovl-audit"}
    tags |= model.tags if model else {}
    log_tags(client, run_id, result, folder=FOLDER, model_id=model_id, extra=tags)
    log_metrics(client, run_id, audit_metrics(result), model_id, name, current.dataset.digest)


def free_folder(client: MlflowClient, run_id: str) -> str:
    """Name an artifact folder that no earlier audit in the run has used."""
    taken = {entry.path for entry in client.list_artifacts(run_id)}
    names = (FOLDER if n == 1 else f"{FOLDER}_{n}" for n in count(1))
    return next(name for name in names if name not in taken)


def log_files(client: MlflowClient, run_id: str, result: "AuditResult", folder: str) -> None:
    """Log the audit's own files, its flagged rows, its figures and its tables."""
    with TemporaryDirectory() as scratch:
        result.save(stage := Path(scratch) / folder)
        _write_flagged_rows(stage)
        found = result.to_dict()
        tables = {f"{key}.json": table_of(found[key]) for key in _TABLES if found[key]}
        for file_name, table in tables.items():
            (stage / file_name).write_text(json.dumps(table), encoding="utf-8")
        (stage / "figures").mkdir()
        for file_name, svg in result.figures().items():
            (stage / "figures" / file_name).write_text(svg, encoding="utf-8")
        client.log_artifacts(run_id, str(stage), folder)
    # This tag makes the UI show a table. log_table would set it too, but rounds small numbers to 0.
    key = "mlflow.loggedArtifacts"
    listed = json.loads(client.get_run(run_id).data.tags.get(key, "[]"))
    listed += [{"path": f"{folder}/{file_name}", "type": "table"} for file_name in tables]
    client.set_tag(run_id, key, json.dumps(listed), synchronous=True)


def log_tags(
    client: MlflowClient,
    run_id: str,
    result: "AuditResult",
    *,
    folder: str,
    model_id: str | None,
    extra: Mapping[str, str] | None = None,
) -> None:
    """Tag the run and the logged model. Params would clash with a second audit in the run."""
    tags = audit_tags(result) | {"ovl.report": f"runs:/{run_id}/{folder}/report.html"}
    every = [RunTag(key, value) for key, value in {**tags, **(extra or {})}.items()]
    client.log_batch(run_id, tags=every, synchronous=True)
    if model_id:
        client.set_logged_model_tags(model_id, tags)


def log_metrics(
    client: MlflowClient,
    run_id: str,
    figures: Mapping[str, float],
    model_id: str | None,
    dataset_name: str | None,
    dataset_digest: str | None,
) -> None:
    """Log figures to a run, linked to their logged model and data set."""
    now = int(time.time() * 1000)
    rows = [
        Metric(key, value, now, 0, model_id, dataset_name, dataset_digest)
        for key, value in figures.items()
    ]
    client.log_batch(run_id, metrics=rows, synchronous=True)


def spaces_table(result: "AuditResult") -> dict[str, list[Any]]:
    """Give one row for each space and norm, in the layout of MLflow's tables."""
    return table_of(result.to_dict()["spaces"])


def table_of(records: list[dict[str, Any]]) -> dict[str, list[Any]]:
    """Lay out records as MLflow's tables are."""
    columns = list(records[0]) if records else []
    return {"columns": columns, "data": [list(record.values()) for record in records]}


def _write_flagged_rows(stage: Path) -> None:
    """Copy from ``rows.csv``, whose cells are already safe to open in a spreadsheet."""
    with (
        (stage / "rows.csv").open(encoding="utf-8", newline="") as every,
        (stage / "flagged_rows.csv").open("w", encoding="utf-8", newline="") as flagged,
    ):
        rows = csv.reader(every)
        writer = csv.writer(flagged, lineterminator="\n")
        writer.writerow(header := next(rows))
        column = header.index("flagged")
        writer.writerows(row for row in rows if row[column] == "1")


def _dataset(name: str, source: str, sha256: str, context: str) -> DatasetInput:
    place = json.dumps({"uri": redact(source)})
    dataset = Dataset(name, sha256[:_DIGEST_LENGTH], "local", place)
    return DatasetInput(dataset, [InputTag("mlflow.data.context", context)])
