"""Asks the scan about one class that the current images cast suspicion on."""

from ovl_audit.backdoor.scan import search_image_field
from ovl_audit.backdoor.scanning.job import Find, Job, Searched
from ovl_audit.check import Context
from ovl_audit.errors import InputError, MissingExtraError
from ovl_audit.messages import Note, quoted
from ovl_audit.spaces import Label

#: Nobody asked for this search, so it may not hold up an audit for long.
_SECONDS = 120.0


def search_class(context: Context, field: str, target: Label) -> tuple[Find | None, list[Note]]:
    """Give the trigger to a class, if it stands out in the model, or why none was sought."""
    assert context.model is not None
    assert context.runner is not None
    seconds = min(context.settings.time_limit, _SECONDS)
    searches = context.cache.setdefault(("suspects", field, seconds), {})
    # A model that was too slow for one class is too slow for the next.
    if target not in searches and all(each.complete for each in searches.values()):
        settings = context.settings.model_copy(update={"time_limit": seconds})
        job = Job(context.reference, context.model, context.runner, settings)
        try:
            searches[target] = search_image_field(job, field, job.classes.index(target))
        except (InputError, MissingExtraError) as error:
            return None, [_not_searched(target, str(error))]
    searched = searches.get(target, Searched((), (), complete=False))
    find = next((f for f in searched.triggers if f.finding.target_class == target), None)
    if find or searched.complete:
        return find, []
    return None, [_not_searched(target, "That takes too long for an audit, so run a scan.")]


def _not_searched(target: Label, why: str) -> Note:
    text = (
        f"Unusual rows point to class {quoted(target)}, and the model was not searched for a "
        "trigger to it"
    )
    return Note("class_not_searched", text, advice=why)
