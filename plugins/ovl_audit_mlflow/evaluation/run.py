"""One evaluation: audit, log, and hand the result to MLflow."""

# MLflow leaves its result classes unannotated.
# mypy: allow-untyped-calls

from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mlflow import MlflowClient
from mlflow.entities import LoggedModelInput, Run
from mlflow.models.evaluation import EvaluationArtifact, EvaluationResult
from mlflow.models.evaluation.artifacts import CsvEvaluationArtifact, JsonEvaluationArtifact

from ovl_audit import AuditResult, Baseline, Settings, audit
from ovl_audit_mlflow import recording
from ovl_audit_mlflow.addresses import known_model_id
from ovl_audit_mlflow.evaluation.inputs import (
    auditable,
    current_rows,
    logged_columns,
    matched_sides,
)
from ovl_audit_mlflow.metrics import audit_metrics


class PageArtifact(EvaluationArtifact):
    """A page of HTML. MLflow's text artifact would write it in the platform's encoding.

    ``EvaluationResult.save`` stores this class's path, so it must stay in this module.
    """

    def _save(self, output_artifact_path: str) -> None:
        Path(output_artifact_path).write_text(self.content, encoding="utf-8")

    def _load_content_from_file(self, local_artifact_path: str) -> str:
        return Path(local_artifact_path).read_text(encoding="utf-8")


def run_evaluation(
    model: Any,
    dataset: Any,
    options: dict[str, Any],
    run_id: str,
    linked_id: str | None,
    predictions: str | None,
) -> EvaluationResult:
    """Audit a data set. MLflow itself logs the returned metrics if it has a `linked_id`."""
    reference = options.pop("reference")
    Settings.of(options)
    client = MlflowClient()
    run = client.get_run(run_id)
    own_id = known_model_id(client, getattr(model, "model_id", None))
    with TemporaryDirectory() as scratch:
        opened = auditable(model, own_id, dataset.features_data, Path(scratch))
        result = _audit(opened, reference, dataset, options, predictions, run, Path(scratch))

    figures, folder = audit_metrics(result), recording.free_folder(client, run_id)
    recording.log_files(client, run_id, result, folder)
    recording.log_tags(client, run_id, result, folder=folder, model_id=own_id or linked_id)
    # The two ids differ for most kinds of address, and when another model is the active one.
    if own_id and own_id != linked_id:
        client.log_inputs(run_id, models=[LoggedModelInput(own_id)])
    if linked_id is None or own_id not in (None, linked_id):
        recording.log_metrics(client, run_id, figures, own_id, dataset.name, dataset.digest)
    root = f"{run.info.artifact_uri}/{folder}"
    return EvaluationResult(figures, _artifacts(result, root), run_id)


def _audit(
    model: object,
    reference: object,
    dataset: Any,
    options: dict[str, Any],
    predictions: str | None,
    run: Run,
    scratch: Path,
) -> AuditResult:
    if isinstance(reference, Baseline):
        if model is not None:
            # Loading checks the hash, so that no model is credited with another's audit.
            saved = reference.save(scratch / "baseline", include_model=False)
            reference = Baseline.load(saved, model=model)
        return reference.audit(current_rows(dataset, predictions), **options)
    if isinstance(reference, str | PathLike) and _is_baseline(Path(reference)):
        baseline = Baseline.load(reference, model=model, **options)
        return baseline.audit(current_rows(dataset, predictions))
    columns = logged_columns(run, dataset)
    reference, current, label = matched_sides(reference, dataset, options, predictions, columns)
    return audit(model, reference, current, **{**options, "label": label})


def _is_baseline(path: Path) -> bool:
    return (path.expanduser() / "baseline.json").is_file()


def _artifacts(result: AuditResult, root: str) -> dict[str, EvaluationArtifact]:
    """Give each its content, without which ``EvaluationResult.save`` writes null."""
    flagged = result.rows[result.rows["flagged"] == 1].reset_index(drop=True)
    return {
        "ovl_report": PageArtifact(f"{root}/report.html", result.html()),
        "ovl_audit": JsonEvaluationArtifact(f"{root}/audit.json", result.to_dict()),
        "ovl_spaces": JsonEvaluationArtifact(f"{root}/spaces.json", recording.spaces_table(result)),
        "ovl_flagged_rows": CsvEvaluationArtifact(f"{root}/flagged_rows.csv", flagged),
    }
