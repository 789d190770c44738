"""One evaluation: audit, log, and hand the result to MLflow."""

# MLflow leaves its result classes unannotated.
# mypy: allow-untyped-calls

from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
from mlflow import MlflowClient
from mlflow.entities import LoggedModelInput
from mlflow.models.evaluation import EvaluationArtifact, EvaluationResult
from mlflow.models.evaluation.artifacts import CsvEvaluationArtifact, JsonEvaluationArtifact

from ovl_audit import AuditResult, Baseline, InputError, Settings, as_location, audit
from ovl_audit_mlflow import recording
from ovl_audit_mlflow.addresses import known_model_id
from ovl_audit_mlflow.evaluation.dtypes import without_columns
from ovl_audit_mlflow.evaluation.inputs import (
    check_extra_columns,
    current_features,
    logged_columns,
    matched_reference,
    paired,
)
from ovl_audit_mlflow.evaluation.logged import audit_predictions, with_logged
from ovl_audit_mlflow.evaluation.models import (
    Signature,
    onnx_file,
    onnx_options,
    python_model,
)
from ovl_audit_mlflow.evaluation.weights import (
    checked_weights,
    with_weight_column,
    with_weighted_actuals,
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
    model_type: str | None,
) -> EvaluationResult:
    """Audit a data set. MLflow itself logs the returned metrics if it has a `linked_id`."""
    reference = options.pop("reference")
    if (weights := options.pop("sample_weights", None)) is not None:
        weights = checked_weights(weights, len(dataset.features_data))
    positive = options.pop("pos_label", None)
    has_answers = any(each is not None for each in (model, predictions, dataset.predictions_name))
    has_answers |= isinstance(reference, Baseline) or _is_saved_baseline(reference)
    # MLflow's default is 1, which is ours too, and which it ignores unless there are two classes.
    if positive not in (None, 1) and has_answers and model_type != "regressor":
        options.setdefault("positive_class", positive)
    settings = Settings.of(options)
    client = MlflowClient()
    run = client.get_run(run_id)
    given_columns = logged_columns(run, dataset)
    check_extra_columns(dataset.features_data, settings, given_columns, dataset.predictions_name)
    own_id = known_model_id(client, getattr(model, "model_id", None))
    with TemporaryDirectory() as scratch:
        file = onnx_file(model, own_id, Path(scratch))
        call = _Call(model, file, model_type, dataset, predictions, weights)
        if isinstance(reference, Baseline) or _is_saved_baseline(reference):
            result = call.audit_with_baseline(reference, options, Path(scratch))
        elif model is None:
            audit_with = partial(call.audit_with_rows, reference, given_columns=given_columns)
            result = audit_predictions(audit_with, reference, dataset, options, model_type)
        else:
            result = call.audit_with_rows(reference, options, given_columns)

    result, weighted = with_weighted_actuals(result, weights)
    figures = audit_metrics(result) | weighted
    folder = recording.free_folder(client, run_id)
    recording.log_files(client, run_id, result, folder)
    recording.log_tags(client, run_id, result, folder=folder, model_id=own_id or linked_id)
    # The two ids differ for most kinds of address, and when another model is the active one.
    if own_id and own_id != linked_id:
        client.log_inputs(run_id, models=[LoggedModelInput(own_id)])
    if result.scan and (gate := result.gate("backdoor")).status == "unjudged":
        model_id = own_id or linked_id
        recording.log_metrics(client, run_id, figures, model_id, dataset.name, dataset.digest)
        advice = gate.advice(lambda option: f"ovl_{option}")
        raise InputError(
            f"No gate can pass this model, as {gate.reason}. {advice} The report is in "
            f"runs:/{run_id}/{folder}."
        )
    if linked_id is None or own_id not in (None, linked_id):
        recording.log_metrics(client, run_id, figures, own_id, dataset.name, dataset.digest)
    root = f"{run.info.artifact_uri}/{folder}"
    return EvaluationResult(figures, _artifacts(result, root), run_id)


@dataclass(frozen=True)
class _Call:
    """What ``mlflow.models.evaluate`` was called with, and the model's ONNX file if it has one."""

    model: Any
    file: Path | None
    model_type: str | None
    dataset: Any
    predictions: str | None
    weights: Any

    def audit_with_baseline(
        self, baseline: Baseline | str | PathLike[str], options: dict[str, Any], scratch: Path
    ) -> AuditResult:
        features = current_features(self.dataset, self.predictions)
        features = Signature(self.model, features).ordered(features)
        if not isinstance(baseline, Baseline):
            folder = baseline
            model = self._auditable(features, options, to_fit=False)
            baseline = Baseline.load(folder, model=model, **options)
            if self.file is None and any(
                map(baseline.settings.get, ("segments", "id_column", "weight_column"))
            ):
                # Only now is it known which of the features the model may not read.
                model = self._auditable(features, baseline.settings, to_fit=False)
                baseline = Baseline.load(folder, model=model, **options)
        elif self.model is not None:
            model = self._auditable(features, baseline.settings | options, to_fit=False)
            # Loading checks the hash, so that no model is credited with another's audit.
            saved = baseline.save(scratch / "baseline", include_model=False)
            baseline = Baseline.load(saved, model=model)
        features = with_logged(features, self.dataset, baseline.settings)
        features = with_weight_column(features, self.weights, baseline.settings["weight_column"])
        return baseline.audit(paired(features, self.dataset.labels_data), **options)

    def audit_with_rows(
        self, reference: object, options: dict[str, Any], given_columns: set[str]
    ) -> AuditResult:
        dataset = self.dataset
        predictions = self.predictions
        features = with_logged(current_features(dataset, predictions), dataset, options)
        features = with_weight_column(features, self.weights, options.get("weight_column"))
        given = given_columns | {str(n) for n in (predictions, dataset.predictions_name) if n}
        unkeyed = without_columns(features, [Settings.of(options).id_column])
        reference, label, is_table = matched_reference(reference, dataset, unkeyed, options, given)
        implied: dict[str, Any] = {}
        if self.model is not None and self.model_type in ("classifier", "regressor"):
            implied["task"] = self.model_type
        signature = Signature(self.model, features)
        features = signature.ordered(features)
        if self.file is not None:
            implied |= onnx_options(self.file, signature.columns if is_table else [], predictions)
        model = self._auditable(features, options, to_fit=True)
        current = paired(features, dataset.labels_data)
        return audit(model, reference, current, **implied | options | {"label": label})

    def _auditable(self, features: object, options: dict[str, Any], *, to_fit: bool) -> object:
        if self.model is None or self.file is not None:
            return self.file
        settings = Settings.of(options)
        return python_model(self.model, features, self.predictions, settings, to_fit=to_fit)


def _is_saved_baseline(reference: object) -> bool:
    if not isinstance(reference, str | PathLike):
        return False
    return (as_location(reference) / "baseline.json").is_file()


def _artifacts(result: AuditResult, root: str) -> dict[str, EvaluationArtifact]:
    """Give each its content, without which ``EvaluationResult.save`` writes null."""
    pieces = (piece[piece["flagged"] == 1] for piece in result.iter_rows())
    flagged = pd.concat(pieces, ignore_index=True)
    return {
        "ovl_report": PageArtifact(f"{root}/report.html", result.html()),
        "ovl_audit": JsonEvaluationArtifact(f"{root}/audit.json", result.to_dict()),
        "ovl_spaces": JsonEvaluationArtifact(f"{root}/spaces.json", recording.spaces_table(result)),
        "ovl_flagged_rows": CsvEvaluationArtifact(f"{root}/flagged_rows.csv", flagged),
    }
