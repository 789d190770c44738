"""Which model, data and options gave the findings."""

from dataclasses import dataclass, field
from typing import Any

from ovl_audit.stored_keys import stored_as


@stored_as("name sha256 rows rows_sampled")
@dataclass(frozen=True)
class DataOrigin:
    """Which rows were read. ``rows_sampled`` of them served the steps that need a sample."""

    name: str
    sha256: str
    rows: int
    rows_sampled: int


@stored_as("name sha256 layers")
@dataclass(frozen=True)
class ModelOrigin:
    """Which model ran. Only an ONNX model has a hash; it covers external weights too."""

    name: str
    sha256: str | None
    layers: tuple[str, ...]


@dataclass(frozen=True)
class Provenance:
    """What is needed to repeat the audit."""

    model: ModelOrigin | None
    reference: DataOrigin
    current: DataOrigin
    seed: int
    settings: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)

    @property
    def is_logged(self) -> bool:
        """Whether the predictions came from columns of the data, and no model ran."""
        return bool(self.settings.get("prediction") or self.settings.get("probability"))

    @property
    def has_predictions(self) -> bool:
        """Whether there were a model's answers to judge, be they logged or its own."""
        return self.model is not None or self.is_logged


@stored_as("model reference seed settings versions")
@dataclass(frozen=True)
class ScanProvenance:
    """What is needed to repeat a scan."""

    model: ModelOrigin
    reference: DataOrigin
    seed: int
    settings: dict[str, Any]
    versions: dict[str, str]
