"""The check for broken columns: which of them broke, and what does that cost?"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ovl_audit.causes.columns.neighbours import Neighbours
from ovl_audit.causes.columns.periods import ReferencePeriods
from ovl_audit.causes.columns.pricing import Price, Pricing
from ovl_audit.causes.columns.replay import PARTS, Replay
from ovl_audit.causes.columns.search import find_suspects
from ovl_audit.causes.columns.suspect import SuspectColumn
from ovl_audit.causes.columns.table import ColumnPair, ColumnPlace, places_in
from ovl_audit.causes.columns.tuning import COLUMN_TUNING
from ovl_audit.causes.columns.wording import affected_rows, describe
from ovl_audit.check import Check, Context, Outcome
from ovl_audit.findings import (
    BrokenColumn,
    BrokenColumns,
    Cause,
    ColumnCost,
    ColumnStatus,
    Poison,
    Sign,
)
from ovl_audit.messages import Note, quoted
from ovl_audit.performance.choice import task_of
from ovl_audit.performance.estimate import Z
from ovl_audit.performance.labels import code_labels
from ovl_audit.rows import Rows
from ovl_audit.sampling import sampling_key
from ovl_audit.stored_keys import stored_as

#: With fewer rows on either side, no sign can be told from chance.
_MIN_ROWS = 30
#: Bounds on the time: the rows and the values of each side, unless too few rows would be left.
_MAX_ROWS = 5_000
_MAX_VALUES = 200_000
_FEWEST_KEPT = 1_000


@stored_as("")
@dataclass(frozen=True)
class BrokenColumnsCheck(Check[None]):
    """Gives the section ``broken_columns``, and a cause for each column with a measurable cost.

    It stores nothing, since what is usual depends on the length of the batch.
    """

    name = "broken_columns"

    def conclude(self, context: Context, totals: None) -> Outcome[BrokenColumns]:
        """Look for signs in a sample of the rows, and price them."""
        if (key := (self.name, "places")) not in context.cache:
            context.cache[key] = places_in(context.reference)
        places: list[ColumnPlace] = context.cache[key]
        if not places:
            return Outcome(BrokenColumns())
        before, now = _sides(context, len(places))
        if not now.fields:
            text = (
                "The check for broken columns was skipped, as the rows are too large to keep a "
                "sample of"
            )
            advice = "Audit a smaller batch."
            return Outcome(BrokenColumns(), notes=[Note("heavy_for_columns", text, advice=advice)])
        if min(len(before), len(now)) < _MIN_ROWS:
            text = (
                f"The check for broken columns was skipped, as it needs {_MIN_ROWS} reference "
                "rows and as many current rows"
            )
            return Outcome(BrokenColumns(), notes=[Note("few_for_columns", text, severity="info")])

        with np.errstate(all="ignore"):
            columns = [ColumnPair.of(place.read(before), place.read(now)) for place in places]
            suspects = _suspects(context, columns, before, now)
            pricing = _pricing(context, places, columns, suspects, (before, now))
            priced = _priced(suspects, pricing)
            cost = _cost(priced, pricing, places)
        names = [place.name for place in places]
        found = [(_finding(context, own, price, names, columns), price) for own, price in priced]
        found.sort(key=lambda each: (each[0].status == "harmful", each[1].size), reverse=True)
        listed = tuple(finding for finding, _ in found)
        causes = [_cause(finding) for finding, price in found if _is_cause(finding, price)]
        if listed and context.reference.is_logged:
            # Logged answers cannot be replayed, so no sign is cleared, and only labels settle it.
            unsettled = tuple(sorted(name for each in listed for name in each.columns))
            cost = ColumnCost(unsettled, {}, {}, {}, is_harmful=False)
            causes = [_cause(each) for each in listed if each.is_sure]
        notes = _unpriced_notes(listed) if pricing else []
        return Outcome(BrokenColumns(tuple(names), listed, cost), notes=notes, causes=causes)


def _sides(context: Context, width: int) -> tuple[Rows, Rows]:
    """Give uniform samples of both sides, with their raw values."""
    most = int(np.clip(_MAX_VALUES // width, _FEWEST_KEPT, _MAX_ROWS))
    reference = context.reference
    raw = reference.raw.take(slice(most))
    sample = reference.sample.take(slice(len(raw)))
    before = Rows(
        raw.fields, sample.labels, sample.positions, sample.window, weights=sample.weights
    )
    current = context.current
    if current.sample.fields or len(current.lowest) < current.rows:
        return before, current.sample.take(slice(most))
    # Large rows are sampled without their raw values, but here the lowest-scoring are all of them.
    keys = sampling_key(current.lowest.require("positions"), context.settings.seed)
    return before, current.lowest.take(np.argsort(keys)[:most])


def _suspects(
    context: Context, columns: Sequence[ColumnPair], before: Rows, now: Rows
) -> list[SuspectColumn]:
    rows = context.current.rows
    periods = ReferencePeriods.of(
        before,
        in_time_order=context.reference.in_time_order,
        total=context.reference.origin.rows,
        batch=rows,
        sampled=len(now),
        columns=len(columns),
    )
    found = find_suspects(
        columns, periods, Neighbours.of(before.positions), Neighbours.of(now.positions), rows
    )
    return [suspect for suspect in found if not _is_trigger(suspect, context, now)]


def _is_trigger(suspect: SuspectColumn, context: Context, now: Rows) -> bool:
    """Tell whether a sign is only the carriers of a confirmed trigger, whose cost is counted."""
    for trigger in context.section(Poison).triggers:
        if trigger.status != "confirmed":
            continue
        whole = COLUMN_TUNING.whole_share
        is_as_many = (trigger.rows or 0) >= whole * suspect.share * context.current.rows
        misled = np.mean(now.require("predicted")[suspect.marked] == trigger.target_class)
        needed = whole * suspect.share / suspect.marked.mean()
        if is_as_many and (trigger.target_class is None or misled >= needed):
            return True
    return False


def _pricing(
    context: Context,
    places: Sequence[ColumnPlace],
    columns: Sequence[ColumnPair],
    suspects: Sequence[SuspectColumn],
    sides: tuple[Rows, Rows],
) -> Pricing | None:
    reference = context.reference
    if not suspects or context.runner is None or reference.sample.predicted is None:
        return None
    before = sides[0]
    task = task_of(reference)
    pool = np.arange(len(before))
    labels = None
    if before.labels is not None and before.labels.ndim == 1:
        codes, _ = code_labels(task, reference.label_classes, before.labels)
        if (known := np.isfinite(codes)).sum() >= 2 * PARTS:
            pool = pool[known]
            labels = np.where(known, codes, 0).astype(np.int64 if task.classes else float)
    seed = context.settings.seed
    replay = Replay(places, columns, suspects, sides, pool, context.runner, seed)
    return Pricing(replay, task, labels, before.weights)


def _priced(
    suspects: Sequence[SuspectColumn], pricing: Pricing | None
) -> list[tuple[list[SuspectColumn], Price]]:
    """Price each suspect, and each swapped pair as one."""
    groups: dict[tuple[Sign, frozenset[int | None]], list[SuspectColumn]] = {}
    for each in suspects:
        groups.setdefault((each.sign, frozenset([each.column, each.other])), []).append(each)
    sure = [group for group in groups.values() if group[0].is_sure]
    unsure = [group for group in groups.values() if not group[0].is_sure]
    if pricing is None:
        return [(group, Price()) for group in (*sure, *unsure)]
    priced = list(pricing.each(sure))
    if len(priced) > 1 and not any(price.is_harmful for _, price in priced):
        # Columns that each cost little can be harmful together.
        everyone = [suspect for group in sure for suspect in group]
        if (together := pricing.price(everyone)).is_harmful:
            priced = [(everyone, together)]
    return [*priced, *pricing.each(unsure)]


def _cost(
    priced: Sequence[tuple[list[SuspectColumn], Price]],
    pricing: Pricing | None,
    places: Sequence[ColumnPlace],
) -> ColumnCost | None:
    """Replay the suspects together, since their costs do not add up."""
    kept = [each for own, price in priced if _status(own, price) != "harmless" for each in own]
    if pricing is None or not kept:
        return None
    sure = [suspect for own, _ in priced for suspect in own if suspect.is_sure]
    likely = pricing.price(sure) if sure else Price()
    if not likely.is_measurable:
        # Two faults may hide each other in the replay, which is no reason to trust the model.
        likely = max((p for own, p in priced if own[0].is_sure), key=_size, default=Price())
    worst = pricing.price([*sure, *(suspect for suspect in kept if not suspect.is_sure)])
    losses = likely.losses if likely.is_measurable else {}
    return ColumnCost(
        tuple(sorted({places[suspect.column].name for suspect in kept})),
        losses,
        {name: likely.true_error(name) for name in losses},
        {name: loss + Z * worst.true_error(name) for name, loss in worst.losses.items()},
        any(_status(own, price) == "harmful" for own, price in priced),
    )


def _size(price: Price) -> float:
    return price.size


def _status(suspects: Sequence[SuspectColumn], price: Price) -> ColumnStatus:
    if price.is_harmful and suspects[0].is_sure:
        return "harmful"
    changes_many = (price.changed_share or 0.0) >= COLUMN_TUNING.harmful_changes
    is_open = not price.is_harmless or (changes_many and suspects[0].is_sure)
    return "unsettled" if is_open else "harmless"


def _finding(
    context: Context,
    suspects: Sequence[SuspectColumn],
    price: Price,
    names: Sequence[str],
    columns: Sequence[ColumnPair],
) -> BrokenColumn:
    rows = context.current.rows
    return BrokenColumn(
        list(dict.fromkeys(names[suspect.column] for suspect in suspects)),
        suspects[0].sign,
        describe(suspects, names, columns, rows, include_data=context.settings.include_data),
        affected_rows(suspects, rows),
        _status(suspects, price),
        is_sure=suspects[0].is_sure,
        harm=price.harm,
        before=price.before,
        after=price.after,
        changed_share=price.changed_share,
    )


def _is_cause(finding: BrokenColumn, price: Price) -> bool:
    """Accept a sure sign that is not harmless, or an unsure one whose cost is surely large."""
    if finding.is_sure:
        return finding.status != "harmless" and bool(finding.changed_share or price.is_measurable)
    return price.size - Z * price.error >= 1


def _cause(found: BrokenColumn) -> Cause:
    return Cause(
        "column",
        found.columns,
        found.description,
        found.rows,
        found.harm,
        before=found.before,
        after=found.after,
        changed_share=found.changed_share,
        is_harmful=found.status == "harmful",
    )


def _unpriced_notes(found: Sequence[BrokenColumn]) -> list[Note]:
    text = "Columns look broken, but the model failed on reference rows with their values"
    advice = "Their cost is not known. Check where they come from."
    return [
        Note(
            "replay_failed",
            text,
            tuple(map(quoted, each.columns)),
            advice=advice,
            severity="serious",
        )
        for each in found
        if each.changed_share is None
    ]
