"""ovl-audit for MLflow: an evaluator, promotion thresholds, a model flavor and scheduled audits.

MLflow imports this package on anyone's first evaluation, so it loads nothing heavy until used.
"""

from ovl_audit import MissingExtraError

try:
    import mlflow  # noqa: F401
except ImportError as error:
    raise MissingExtraError("mlflow") from error

from ovl_audit_mlflow.comparison import compare_models
from ovl_audit_mlflow.flavor import load_model, log_model, save_model
from ovl_audit_mlflow.metrics import audit_thresholds
from ovl_audit_mlflow.repair import repair_model

__all__ = [
    "audit_thresholds",
    "compare_models",
    "load_model",
    "log_model",
    "repair_model",
    "save_model",
]
