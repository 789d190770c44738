"""Which model, data and options gave the findings."""

from dataclasses import dataclass, field
from typing import Any

from ovl_audit.stored_keys import stored_as


@stored_as("name sha256 rows rows_sampled")
@dataclass(frozen=True)
class DataOrigin:
    """Which data was read.

    Attributes
    ----------
    name
        The data's path, or a description of data that was in memory.
    sha256
        The hash of the data.
    rows
        The number of rows.
    rows_sampled
        How many of them were used by the steps that work on a sample.
    """

    name: str
    sha256: str
    rows: int
    rows_sampled: int


@stored_as("name sha256 layers")
@dataclass(frozen=True)
class ModelOrigin:
    """Which model ran.

    Attributes
    ----------
    name
        The model's name.
    sha256
        The hash of an ONNX model, including its external weights. It is None for a Python model.
    layers
        The names of the hidden tensors that were audited.
    """

    name: str
    sha256: str | None
    layers: tuple[str, ...]


@dataclass(frozen=True)
class Provenance:
    """What is needed to repeat an audit.

    Attributes
    ----------
    model
        The model, or None if there was none.
    reference
        The reference data.
    current
        The data that was audited.
    seed
        The seed of every random choice.
    settings
        Every option, by name.
    versions
        The versions of ovl-audit and its main libraries, by name.
    """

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
        """Whether there were predictions to judge, either from a model or from a log."""
        return self.model is not None or self.is_logged


@stored_as("model reference seed settings versions")
@dataclass(frozen=True)
class ScanProvenance:
    """What is needed to repeat a scan.

    Attributes
    ----------
    model
        The model that was scanned.
    reference
        The clean rows that the scan used.
    seed
        The seed of every random choice.
    settings
        Every option, by name.
    versions
        The versions of ovl-audit and its main libraries, by name.
    """

    model: ModelOrigin
    reference: DataOrigin
    seed: int
    settings: dict[str, Any]
    versions: dict[str, str]
