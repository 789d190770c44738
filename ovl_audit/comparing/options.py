"""Which of an audit's options a comparison takes, and which may differ between its two models."""

from collections.abc import Mapping
from typing import Any

from ovl_audit.data.options import ReadOptions
from ovl_audit.errors import InputError
from ovl_audit.messages import listed
from ovl_audit.model.options import ModelOptions
from ovl_audit.performance.choice import check_metric_name
from ovl_audit.settings import Settings

_UNUSED = ("layers", "prediction", "probability")
_MODEL_OPTIONS = tuple(name for name in ModelOptions.model_fields if name not in _UNUSED)
_FOR_ONE_MODEL = (*_MODEL_OPTIONS, "columns", "threshold")
_FOR_A_SCAN = ("column_types", "time_limit", "seed", "include_data", "progress")
OPTIONS = frozenset(
    {"label", "segments", "id_column", "scan", "sample_rows"}
    | {"metric", "positive_class", "weight_column"}
    | {*_FOR_ONE_MODEL, *_FOR_A_SCAN, *ReadOptions.model_fields}
)


def comparison_settings(options: Mapping[str, Any]) -> Settings:
    """Check the options that hold for both models. One that would be ignored is refused."""
    settings = Settings.of({**options, "layers": ()})
    if unused := [name for name in options if name not in OPTIONS]:
        raise InputError(
            f"The option {listed(unused)} is for audits. A comparison has no use for it."
        )
    check_metric_name(settings)
    return settings


def model_settings(options: Mapping[str, Any], own: Mapping[str, Any] | None) -> Settings:
    """Put one model's ``own`` options over the shared ones."""
    if own is not None and not isinstance(own, Mapping):
        raise InputError(f"Its options must be a dict, but are {own!r}.")
    if shared := [name for name in own or () if name not in _FOR_ONE_MODEL]:
        raise InputError(
            f"{listed(shared)} cannot be set for one model alone. The options that can are "
            f"{listed(_FOR_ONE_MODEL, len(_FOR_ONE_MODEL))}."
        )
    return comparison_settings({**options, **(own or {})})


def scan_options(settings: Settings) -> dict[str, Any]:
    """Give the options that scan a model on rows which are already read."""
    return {name: getattr(settings, name) for name in (*ModelOptions.model_fields, *_FOR_A_SCAN)}
