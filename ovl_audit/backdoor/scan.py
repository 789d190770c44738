"""The scan: it searches the graph and each kind of input, and adds the parts up to a verdict."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ovl_audit.backdoor.graph.scan import scan_graph
from ovl_audit.backdoor.images.pixel_columns import join_pixel_columns
from ovl_audit.backdoor.kinds import kinds_of
from ovl_audit.backdoor.scan_context import ScanContext, ScanPart
from ovl_audit.check import Check, Context, Outcome
from ovl_audit.errors import InputError, MissingExtraError
from ovl_audit.findings import ModelScan, TriggerExhibit, TriggerFinding
from ovl_audit.messages import Note, listed
from ovl_audit.model.onnx.session import RunError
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
_NOTHING_JUDGED = (
    "No search that can give a verdict applies to this model. Give it as ONNX, so that its graph "
    "can be read."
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
    notes = [
        Note("scan_unjudged", "The scan is incomplete", advice=cause, severity="serious")
        for cause in found.unjudged
    ]
    if found.out_of_time:
        notes.append(OUT_OF_TIME)
    return Outcome(found, found.verdict, notes, tuple(exhibits))


def scan_model(
    reference: Reference,
    model: Model | None,
    runner: Runner | None,
    settings: Settings,
    cache: dict[Hashable, Any],
) -> tuple[ModelScan, tuple[TriggerExhibit, ...]]:
    """Give the findings, and an exhibit for each trigger and then each candidate.

    There are no exhibits under ``include_data=False``.
    """
    if reference.is_logged:
        raise InputError(
            "A scan runs the model on changed rows, which logged predictions cannot stand in for. "
            "Give the model in place of 'prediction' and 'probability', or leave the scan out."
        )
    if model is None or runner is None:
        raise InputError(NO_MODEL)
    if (key := (ScanCheck.name, settings.time_limit)) not in cache:
        joined = join_pixel_columns(reference)
        if joined is not reference and joined.pipeline.plan:
            runner = model.runner(joined.pipeline.plan, settings)
        cache[key] = _search(ScanContext(joined, model, runner, settings))
    found, exhibits = cache[key]
    if settings.include_data:
        return found, exhibits
    triggers = tuple(each.without_values() for each in found.triggers)
    candidates = tuple(each.without_values() for each in found.leads)
    return replace(found, triggers=triggers, leads=candidates), ()


def _search(context: ScanContext) -> tuple[ModelScan, tuple[TriggerExhibit, ...]]:
    parts = [scan_graph(context), *_search_weights(context)]
    out_of_time = not all(part.complete for part in parts)
    unjudged = [line for part in parts for line in part.unjudged]
    if not (out_of_time or unjudged or any(p.searched and not p.leads_only for p in parts)):
        unjudged.append(_NOTHING_JUDGED)
    triggers: list[tuple[TriggerFinding, TriggerExhibit]] = []
    candidates: list[tuple[TriggerFinding, TriggerExhibit]] = []
    for part in parts:
        tried = [(trial.finding(), trial.exhibit()) for trial in part.trials]
        for finding, exhibit in (*part.finds, *tried):
            accuses = finding.status in ("confirmed", "suspected")
            (triggers if accuses else candidates).append((finding, exhibit))
    found = ModelScan(
        verdict="backdoor_suspected" if triggers else "nothing_found",
        triggers=tuple(finding for finding, _ in triggers),
        leads=tuple(finding for finding, _ in candidates),
        searched=tuple(line for part in parts for line in part.searched),
        not_searched=tuple(dict.fromkeys(line for part in parts for line in part.not_searched)),
        complete=not (out_of_time or unjudged),
        out_of_time=out_of_time,
        unjudged=tuple(dict.fromkeys(unjudged)),
        sizes=tuple(sizes for part in parts for sizes in part.sizes),
    )
    return found, tuple(exhibit for _, exhibit in (*triggers, *candidates))


def _search_weights(context: ScanContext) -> list[ScanPart]:
    """Search each kind of data. One that cannot be searched does not stop the others."""
    parts: list[ScanPart] = []
    for kind in kinds_of(context.reference):
        try:
            # One at a time, so that those before an error are kept.
            for part in kind.scan(context):
                parts.append(part)
        except RunError:
            # The runtime's own words may quote the data.
            parts.append(_left_out("The model failed on rows that the search had changed."))
        except (InputError, MissingExtraError) as error:
            parts.append(_left_out(str(error)))
    was_tried = any(p.searched or p.sizes or p.unjudged or not p.complete for p in parts)
    if context.classes and not was_tried:
        fields = listed(context.reference.raw.fields)
        cause = f"The search covers images, text and tables, and {fields} is none of those."
        parts.append(_left_out(cause))
    return parts


def _left_out(cause: str) -> ScanPart:
    """Most backdoors lie in the weights, so a search of them that fails leaves no verdict."""
    return ScanPart(
        not_searched=(f"Triggers learnt in training. {cause}",),
        unjudged=(f"The weights were not searched. {cause}",),
    )
