"""Starts a scan of images: for every class, or for one that an audit casts suspicion on."""

from ovl_audit.backdoor.batch import AuditedBatch
from ovl_audit.backdoor.scan_context import ScanContext, ScanPart
from ovl_audit.backdoor.trial import Trial
from ovl_audit.errors import InputError, MissingExtraError
from ovl_audit.messages import Note, quoted
from ovl_audit.spaces import Label

#: Nobody asked for an audit's scan of one class, so it may not hold the audit up for long.
_SECONDS = 120.0


def scan_images(context: ScanContext, name: str, suspect: int | None = None) -> ScanPart:
    """Import PyTorch, and search a field for every class or only for a ``suspect``."""
    try:
        from ovl_audit.backdoor.images.scan import search_images
    except ModuleNotFoundError as error:
        raise MissingExtraError("scan") from error
    return search_images(context, name, suspect)


def scan_class(batch: AuditedBatch, name: str, code: int) -> Trial | None:
    """Give the trigger to a class if it stands out in the model. Note why, if none was sought."""
    audit = batch.context
    assert audit.model is not None
    assert audit.runner is not None
    target = batch.classes[code]
    seconds = min(audit.settings.time_limit, _SECONDS)
    parts: dict[Label, ScanPart] = audit.cache.setdefault(("suspects", name, seconds), {})
    # A model that was too slow for one class is too slow for the next.
    if target not in parts and all(each.complete for each in parts.values()):
        settings = audit.settings.model_copy(update={"time_limit": seconds})
        context = ScanContext(audit.reference, audit.model, audit.runner, settings)
        try:
            parts[target] = scan_images(context, name, context.classes.index(target))
        except (InputError, MissingExtraError) as error:
            batch.notes.append(_not_searched(target, str(error)))
            return None
    part = parts.get(target, ScanPart(complete=False))
    for trial in part.trials:
        if trial.accuses and trial.classifier.label(trial.target) == target:
            return trial
    if not part.complete:
        why = "That takes too long for an audit, so run a scan."
        batch.notes.append(_not_searched(target, why))
    return None


def _not_searched(target: Label, why: str) -> Note:
    text = (
        f"Unusual rows point to class {quoted(target)}, and the model was not searched for a "
        "trigger to it"
    )
    return Note("class_not_searched", text, advice=why)
