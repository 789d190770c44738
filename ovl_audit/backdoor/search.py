"""An audit's search: it finds one trigger, sets its carriers aside, and looks for the next."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from ovl_audit.backdoor.batch import AuditedBatch
from ovl_audit.backdoor.kind import DataKind
from ovl_audit.backdoor.rule import CARRIERS
from ovl_audit.backdoor.suspects import SUSPECTS, top_share, unusual_groups
from ovl_audit.backdoor.trial import Trial, run_trial, screen, shrink, unscreened, with_controls
from ovl_audit.backdoor.trigger import Rate, Trigger
from ovl_audit.spaces import Array

#: These bound the cost: the triggers listed, those of them that are explained, and for each
#: group of rows, the candidates screened and tried.
_MAX_TRIGGERS = 20
_MAX_EXPLAINED = 6
_MAX_SCREENED = 20
_MAX_TRIALS = 2
_RANKS = ("confirmed", "suspected", "explained")


def find_triggers(batch: AuditedBatch, kinds: Sequence[DataKind]) -> list[Trial]:
    """List the judged trials of the triggers that current rows carry, the strongest first."""
    found: list[Trial] = []
    examined: set[bytes] = set()
    while len(found) < _MAX_TRIGGERS:
        best = next(filter(None, _best_of_each_group(batch, kinds, examined)), None)
        if best is None:
            break
        found.append(best)
        # A stuck column may be in every row, and must not hide a trigger to another class.
        batch.left &= ~(best.carriers & (best.target is None or batch.predicted == best.target))
        if sum(each.status == "explained" for each in found) == _MAX_EXPLAINED:
            break
    return sorted(found, key=lambda each: (_RANKS.index(each.status), -each.strength))


def _best_of_each_group(
    batch: AuditedBatch, kinds: Sequence[DataKind], examined: set[bytes]
) -> Iterator[Trial | None]:
    """Examine the batch as a whole, and then each group of suspects that is new."""
    whole = ((kind, trigger) for kind in kinds for trigger in kind.propose(batch))
    yield _best(batch, whole, np.empty(0, int))
    unusual = unusual_groups(batch.rows, batch.predicted, batch.left, batch.context.current.rows)
    for group in chain(*(kind.suspects(batch) for kind in kinds), unusual):
        if (key := np.sort(group).tobytes()) not in examined:
            examined.add(key)
            shared = ((kind, trigger) for kind in kinds for trigger in kind.shared_by(batch, group))
            yield _best(batch, shared, group)


def _best(
    batch: AuditedBatch, candidates: Iterable[tuple[DataKind, Trigger]], group: Array
) -> Trial | None:
    """Try candidates until one is confirmed, and give the strongest."""
    judged = []
    for kind, trigger in islice(candidates, _MAX_SCREENED):
        if trial := _try(batch, trigger, group):
            judged.append(kind.judge(batch, trial))
            if judged[-1].status == "confirmed" or len(judged) == _MAX_TRIALS:
                break
    return min(judged, key=lambda each: _RANKS.index(each.status), default=None)


def _try(batch: AuditedBatch, trigger: Trigger, group: Array) -> Trial | None:
    """Give a trial if the trigger works on clean rows, is new, and decides its carriers' class."""
    classifier = batch.classifier
    clean = batch.sure if trigger.on_sure_rows else batch.clean
    source = None
    if not screen(classifier, clean, trigger):
        if (source := _source(batch, trigger)) is None:
            return None
        clean = clean.take(clean.classes == source)
        if not screen(classifier, clean, trigger):
            return None
    trigger = shrink(classifier, clean, trigger)
    carriers = trigger.carries(batch.rows)
    share = batch.weights[carriers].sum() / batch.context.current.rows
    is_new = np.count_nonzero(carriers & batch.left) >= max(
        CARRIERS.min_carriers, carriers.sum() / 2
    )
    if not is_new or share < 2 * trigger.carries(batch.clean.rows).mean():
        return None
    trial = run_trial(classifier, unscreened(clean), trigger)
    target = trial.target
    # A class without a code is one that no current row was given.
    if not trial.works or target == -1:
        return None
    trial = with_controls(trial)
    carriers &= batch.left
    # Suspects are chosen by their class, so what they share may be just that class's looks.
    if (
        target is not None
        and Rate.of(batch.predicted[carriers] == target).high < CARRIERS.min_obeyed
    ):
        return None
    if trigger.whole_image:
        carriers[group] = True
    strength = trial.success.value * carriers.sum()
    return replace(trial, source=source, carriers=carriers, strength=strength)


def _source(batch: AuditedBatch, trigger: Trigger) -> int | None:
    """Give the class that the carriers return to without the trigger, if there is just one."""
    if not trigger.reveals_source:
        return None
    carriers = trigger.carries(batch.rows) & batch.left
    if (
        carriers.sum() < CARRIERS.min_carriers
        or top_share(batch.predicted[carriers]) < SUSPECTS.one_group
    ):
        return None
    given, own = batch.unmasked(trigger, carriers)
    moved = own[(own != given) & (own >= 0)]
    return int(np.bincount(moved).argmax()) if len(moved) > len(own) / 2 else None
