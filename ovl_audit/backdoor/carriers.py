"""Finds the triggers' carriers among all the current rows, and the share that they misled."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from scipy import stats

from ovl_audit.backdoor.batch import AuditedBatch
from ovl_audit.backdoor.prevalence import TAIL, target_prevalence
from ovl_audit.backdoor.trial import Trial
from ovl_audit.classes import class_codes
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array, Label


@dataclass(frozen=True)
class Carriers:
    """Current rows with their positions, predictions and p-values, and the trigger that each holds.

    Unless they are ``complete``, they are only those of the kept rows, and each stands for
    ``weights`` rows.
    """

    rows: Rows
    triggers: Array
    weights: Array
    complete: bool

    @classmethod
    def of(cls, batch: AuditedBatch, found: Sequence[Trial]) -> Self:
        """Read the data again if a trigger is an accusation and some rows were not kept."""
        current = batch.context.current
        kept = batch.rows
        # Only the tests go to Spark's executors, since a whole trigger holds many rows.
        match = partial(_first_carried, [each.trigger.recognise for each in found])
        complete = len(kept) == current.rows
        accuses = any(each.accuses for each in found)
        if accuses and not complete and current.search and (matched := current.search(match)):
            return cls(*matched, np.ones(len(matched[1])), complete=True)
        triggers = match(kept)
        held = triggers >= 0
        rows = Rows(positions=kept.positions, predicted=kept.predicted, p_value=kept.p_value)
        return cls(rows.take(held), triggers[held], batch.weights[held], complete)

    def count(self, trigger: int) -> int:
        """Count the rows that hold one trigger."""
        return round(float(self.weights[self.triggers == trigger].sum()))


def _first_carried(tests: Sequence[Callable[[Rows], Array] | None], rows: Rows) -> Array:
    first = np.full(len(rows), -1)
    for index, carries in enumerate(tests):
        assert carries is not None
        first[(first < 0) & carries(rows)] = index
    return first


def misled_shares(
    batch: AuditedBatch, found: Sequence[Trial], carriers: Carriers, suspected: Label | None
) -> tuple[float, float]:
    """Give lower limits of the shares of rows on which a trigger worked, and that it made wrong.

    The first counts the carriers that got their target. The second leaves out those that may
    belong to it. If no trigger accuses, they count the flagged rows of the ``suspected`` class.
    """
    current = batch.context.current
    clean = batch.clean
    sample = batch.context.current.sample
    predicted = class_codes(carriers.rows.require("predicted"), batch.classes)
    flagged = sample.require("flagged")
    is_free = ~np.isin(sample.require("positions"), carriers.rows.require("positions"))
    # Each part is a target, a share of the current rows, and the share of those that may be right.
    parts: list[tuple[int | None, float, float]] = []
    # The same for carriers that may have been missed, at most.
    unseen: dict[int, tuple[float, float]] = {}
    for index, each in enumerate(found):
        trigger = each.trigger
        target = each.target
        if not each.accuses:
            continue
        own = carriers.triggers == index
        usual = trigger.carries(clean.rows)
        if target is None:
            share = carriers.weights[own].sum() / current.rows - usual.mean()
            parts.append((None, max(share, 0) * each.success.value, 0))
            continue
        share = carriers.weights[own & (predicted == target)].sum() / current.rows
        share -= np.mean(usual & (clean.classes == target))
        misled = trigger.carries(batch.rows) & (batch.predicted == target)
        free = is_free if carriers.complete else is_free & ~flagged
        right = target_prevalence(batch, trigger, target, misled, free)
        parts.append((target, max(share, 0), right))
        if not carriers.complete:
            unseen.setdefault(target, (1, right))
        elif trigger.whole_image:
            recall = trigger.carries(trigger.apply(each.tried.rows)).mean()
            unseen.setdefault(target, (share * (1 - recall) / recall if recall else 1, right))

    if not parts:
        unrecovered = batch.classes.index(suspected)
        misled = batch.rows.require("flagged") & (batch.predicted == unrecovered)
        unseen[unrecovered] = 1, target_prevalence(batch, None, unrecovered, misled, ~flagged)
    # Their flags still give them away.
    for code, (most, right) in unseen.items():
        counted = sum(share for target, share, _ in parts if target == code)
        parts.append((code, max(min(_flagged_excess(batch, code) - counted, most), 0), right))
    poisoned = float(sum(share for _, share, _ in parts))
    return poisoned, poisoned - float(sum(share * right for _, share, right in parts))


def _flagged_excess(batch: AuditedBatch, target: int) -> float:
    """Give the share of sampled rows that are flagged and got a target, beyond the innocent ones.

    False alarms may all fall on the target, and then grow with it. Harmless drift gives it its
    share of the others.
    """
    current = batch.context.current
    flagged = current.sample.require("flagged")
    is_target = current.sample.require("predicted") == batch.classes[target]
    usual = max(np.sum(batch.usual == target), 1) / len(batch.usual)
    rate = min(current.threshold * max(np.mean(is_target & ~flagged) / usual, 1), 1)
    alarms = stats.binom.ppf(1 - TAIL, len(flagged), rate) / len(flagged)
    odds = np.sum(~flagged & is_target) / max(np.sum(~flagged & ~is_target), 1)
    return float(np.mean(flagged & is_target) - max(alarms, np.mean(flagged & ~is_target) * odds))
