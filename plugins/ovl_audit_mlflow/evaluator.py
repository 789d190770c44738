"""The evaluator that ``mlflow.models.evaluate`` knows as ``ovl_audit``."""

from collections.abc import Mapping
from typing import Any

from mlflow.models.evaluation import EvaluationResult, ModelEvaluator

from ovl_audit import InputError

NAME = "ovl_audit"
_PREFIX = "ovl_"
#: The settings of MLflow's own evaluators that say how a metric is measured.
_SHARED = ("pos_label", "sample_weights")


class OverlapEvaluator(ModelEvaluator):
    """Audits the evaluation data against ``evaluator_config["ovl_reference"]``.

    Any option of :func:`ovl_audit.audit` can be given as ``ovl_<option>``. MLflow's own
    ``pos_label`` and ``sample_weights`` are read too.
    """

    name = NAME

    @classmethod
    def can_evaluate(cls, *, model_type: Any, evaluator_config: Any, **kwargs: Any) -> bool:
        """Say yes only when asked: MLflow puts this question on everyone's evaluations."""
        is_our_type = isinstance(model_type, str) and model_type == NAME
        return is_our_type or bool(_our_keys(evaluator_config))

    def evaluate(
        self,
        *,
        dataset: Any,
        run_id: str,
        evaluator_config: Any,
        model: Any = None,
        model_type: str | None = None,
        model_id: str | None = None,
        predictions: str | None = None,
        **kwargs: Any,
    ) -> EvaluationResult:
        """Run the audit and log it."""
        from ovl_audit_mlflow.evaluation.run import run_evaluation

        options = _options(evaluator_config)
        return run_evaluation(model, dataset, options, run_id, model_id, predictions, model_type)


def _our_keys(config: Any) -> list[str]:
    keys = config if isinstance(config, Mapping) else ()
    return [key for key in keys if isinstance(key, str) and key.startswith(_PREFIX)]


def _options(config: Any) -> dict[str, Any]:
    """Take our options, without their prefix. Most other keys belong to other evaluators."""
    options = {key.removeprefix(_PREFIX): config[key] for key in _our_keys(config)}
    # MLflow does not unwrap a nested config for an evaluator that is named alone.
    if isinstance(options.get("audit"), Mapping):
        nested = options.pop("audit")
        options |= {str(key).removeprefix(_PREFIX): value for key, value in nested.items()}
    if options:
        options = {key: config[key] for key in _SHARED if key in config} | options
    if options.get("reference") is None:
        raise InputError(
            "The ovl_audit evaluator needs evaluator_config={'ovl_reference': ...}: clean rows, "
            f"their path, or a baseline. It was given {sorted(_our_keys(config)) or 'no ovl_ key'}."
        )
    return options
