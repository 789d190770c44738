"""``scan()``, which searches a model for backdoors from clean rows alone, and its result."""

from collections.abc import Hashable
from dataclasses import dataclass, field, fields
from typing import Any

from ovl_audit.auditing.fitting import fit_reference
from ovl_audit.auditing.reading import open_reference
from ovl_audit.backdoor.scanning.check import OUT_OF_TIME, scan_model
from ovl_audit.findings import FORMAT_VERSION, ModelScan, TriggerExhibit, to_json
from ovl_audit.messages import sentences
from ovl_audit.model.runner import Runner
from ovl_audit.model.source import Model, open_model
from ovl_audit.reference import Reference
from ovl_audit.settings import Settings


@dataclass(frozen=True)
class ScanResult(ModelScan):
    """What a scan found. The attributes are the keys of ``scan.json``."""

    warnings: tuple[str, ...]
    _exhibits: tuple[TriggerExhibit, ...] = field(compare=False, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Give the content of ``scan.json``."""
        names = [f.name for f in fields(self) if not f.name.startswith("_")]
        return {"format_version": FORMAT_VERSION} | {n: to_json(getattr(self, n)) for n in names}


def scan(model: object, reference: object, **options: Any) -> ScanResult:
    """Search a classifier for backdoors, given only clean rows, labelled or not."""
    settings, opened = Settings.of({"layers": (), **options}), open_model(model)
    fitted, runner = fit_reference(opened, open_reference(reference, settings, opened), settings)
    return scan_reference(fitted, opened, runner, settings, {})


def scan_reference(
    reference: Reference,
    model: Model | None,
    runner: Runner | None,
    settings: Settings,
    cache: dict[Hashable, Any],
) -> ScanResult:
    """Scan the model of a fitted reference."""
    found, exhibits = scan_model(reference, model, runner, settings, cache)
    notes = [*([] if found.complete else [OUT_OF_TIME]), *reference.notes]
    warnings = sentences(notes, include_data=settings.include_data)
    return ScanResult(**vars(found), warnings=warnings, _exhibits=exhibits)
