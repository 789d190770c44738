"""The scan: which searches suit a model's inputs, and the verdict that they add up to."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ovl_audit.backdoor.column_matrix import readable_fields
from ovl_audit.backdoor.from_text import text_fields
from ovl_audit.backdoor.image_field import image_shape
from ovl_audit.backdoor.scanning.job import Find, Job, Searched
from ovl_audit.backdoor.scanning.pixel_columns import join_pixel_columns
from ovl_audit.backdoor.scanning.tables import search_table
from ovl_audit.backdoor.scanning.text import search_text
from ovl_audit.check import Check, Context, Outcome
from ovl_audit.errors import InputError, MissingExtraError
from ovl_audit.findings import ModelScan, ScanTrigger, TriggerExhibit
from ovl_audit.messages import Note, listed
from ovl_audit.model.runner import Runner
from ovl_audit.model.source import Model
from ovl_audit.reference import Reference
from ovl_audit.settings import Settings

NO_MODEL = "A scan searches a model, and none was given."
OUT_OF_TIME = Note(
    "scan_incomplete",
    "The scan ran out of time before it had covered every class",
    advice="Raise the option time_limit.",
    severity="serious",
)


@dataclass(frozen=True)
class ScanCheck(Check[None]):
    """Gives the section ``scan``, if the option of that name asks for it."""

    name = "scan"

    def conclude(self, context: Context, totals: None) -> Outcome[ModelScan | None]:
        """Scan the model. The current data plays no part."""
        if not context.settings.scan:
            return Outcome(None)
        found, exhibits = scan_model(
            context.reference, context.model, context.runner, context.settings, context.cache
        )
        return scan_outcome(found, exhibits)


def scan_outcome(found: ModelScan, exhibits: Sequence[TriggerExhibit]) -> Outcome[ModelScan | None]:
    """Give what a scan adds to an audit."""
    notes = [] if found.complete else [OUT_OF_TIME]
    return Outcome(found, found.verdict, notes, tuple(exhibits))


def scan_model(
    reference: Reference,
    model: Model | None,
    runner: Runner | None,
    settings: Settings,
    cache: dict[Hashable, Any],
) -> tuple[ModelScan, tuple[TriggerExhibit, ...]]:
    """Give the findings, and an exhibit for each trigger and then each lead.

    There are no exhibits under ``include_data=False``.
    """
    if model is None or runner is None:
        raise InputError(NO_MODEL)
    if reference.classes is None:
        raise InputError(
            f"Only classifiers can be scanned, and the model '{model.name}' predicts no classes. "
            "If it does, set the option 'task' to 'classifier'."
        )
    if (key := (ScanCheck.name, settings.time_limit)) not in cache:
        joined = join_pixel_columns(reference)
        if joined is not reference and joined.pipeline.plan:
            runner = model.runner(joined.pipeline.plan, settings)
        cache[key] = list(_searches(Job(joined, model, runner, settings)))
    parts: list[Searched] = cache[key]
    triggers = [find for part in parts for find in part.triggers]
    leads = [find for part in parts for find in part.leads]
    found = ModelScan(
        verdict="backdoor_suspected" if triggers else "nothing_found",
        triggers=_findings(triggers, settings),
        leads=_findings(leads, settings),
        searched=tuple(line for part in parts for line in part.searched),
        not_searched=tuple(dict.fromkeys(line for part in parts for line in part.not_searched)),
        complete=all(part.complete for part in parts),
        sizes=tuple(sizes for part in parts for sizes in part.sizes),
    )
    return found, tuple(find.exhibit for find in (*triggers, *leads) if settings.include_data)


def _searches(job: Job) -> Iterator[Searched]:
    raw = job.reference.raw
    texts = text_fields(job.reference)
    others = [name for name in readable_fields(raw) if name not in texts]
    numeric = [name for name in others if raw.fields[name].dtype.kind in "biuf"]
    images = [name for name in numeric if image_shape(raw.fields[name])]
    columns = [name for name in others if name not in images and raw.fields[name].ndim <= 2]
    if not (texts or images or columns):
        raise InputError(
            f"The scan searches images, text and tables, and the model's {listed(raw.fields)} is "
            "none of those."
        )
    for name in images:
        yield search_image_field(job, name)
    if texts:
        yield search_text(job)
    if columns:
        yield search_table(job, columns)
    if rest := [name for name in others if name not in (*images, *columns)]:
        yield Searched((), (f"Triggers in {listed(rest)}, which is no image, text or column.",))


def search_image_field(job: Job, name: str, suspect: int | None = None) -> Searched:
    """Import PyTorch, and search for every class or only for a ``suspect``."""
    try:
        from ovl_audit.backdoor.scanning.images import search_images
    except ModuleNotFoundError as error:
        raise MissingExtraError("scan") from error
    return search_images(job, name, suspect)


def _findings(finds: Sequence[Find], settings: Settings) -> tuple[ScanTrigger, ...]:
    return tuple(
        each
        if settings.include_data
        else replace(each, description=f"a trigger of the kind '{each.kind}'")
        for each in (find.finding for find in finds)
    )
