"""Finds the triggers' carriers among all the current rows, and the share that they misled."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from scipy import stats

from ovl_audit.backdoor.search import Found, Search
from ovl_audit.classes import class_codes
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

#: Of the limits on the shares. The ceiling adds its own margin for the accuracy of other rows.
_CONFIDENCE = 0.95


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
    def of(cls, search: Search, found: Sequence[Found]) -> Self:
        """Read the data again if a trigger is an accusation and some rows were not kept."""
        current, kept = search.context.current, search.rows
        match = partial(_first_carried, [each.trial.trigger.carries for each in found])
        complete = len(kept) == current.rows
        accuses = any(each.judgement.status != "explained" for each in found)
        if accuses and not complete and current.search and (matched := current.search(match)):
            return cls(*matched, np.ones(len(matched[1])), complete=True)
        triggers = match(kept)
        held = triggers >= 0
        rows = Rows(positions=kept.positions, predicted=kept.predicted, p_value=kept.p_value)
        return cls(rows.take(held), triggers[held], search.weights[held], complete)

    def count(self, trigger: int) -> int:
        """Count the rows that hold one trigger."""
        return round(float(self.weights[self.triggers == trigger].sum()))


def _first_carried(tests: Sequence[Callable[[Rows], Array]], rows: Rows) -> Array:
    first = np.full(len(rows), -1)
    for index, carries in enumerate(tests):
        first[(first < 0) & carries(rows)] = index
    return first


def misled_shares(
    search: Search, found: Sequence[Found], carriers: Carriers, unrecovered: int | None
) -> tuple[float, float]:
    """Give lower limits of the shares of rows on which a trigger worked, and that it made wrong.

    The first counts the carriers that got their target. The second is the rise in the targets'
    predictions, which assumes that the true classes have kept their shares.
    """
    current, clean = search.context.current, search.clean
    predicted = class_codes(carriers.rows.require("predicted"), search.classes)
    targeted, all_to_all, targets = 0.0, 0.0, [] if unrecovered is None else [unrecovered]
    is_exact = carriers.complete and unrecovered is None
    for index, each in enumerate(found):
        trigger, flips, own = each.trial.trigger, each.trial.flips, carriers.triggers == index
        if each.judgement.status == "explained":
            continue
        usual = trigger.carries(clean.rows)
        if flips.target is None:
            share = carriers.weights[own].sum() / current.rows - usual.mean()
            all_to_all += max(share, 0) * flips.rate.value
            continue
        share = carriers.weights[own & (predicted == flips.target)].sum() / current.rows
        targeted += max(share - np.mean(usual & (clean.classes == flips.target)), 0)
        targets.append(flips.target)
        is_exact &= not trigger.whole_image

    sample = current.sample
    before = np.isin(search.usual, targets)
    now = np.isin(class_codes(sample.require("predicted"), search.classes), targets)
    error = np.sqrt(before.var() * (1 / len(before) + 1 / len(now)))
    flipped = max(0.0, now.mean() - before.mean() - stats.norm.ppf(_CONFIDENCE) * error)
    if not is_exact:
        # Where carriers were missed, the flags and the predictions still give them away. False
        # alarms may all fall on a target, and harmless drift gives it its share.
        flagged = sample.require("flagged")
        alarms = stats.binom.ppf(_CONFIDENCE, len(now), current.threshold) / len(now)
        drifted = np.mean(flagged & ~now) * before.mean() / max(1 - before.mean(), 1e-9)
        targeted = max(targeted, flipped, np.mean(flagged & now) - max(alarms, drifted))
    return float(targeted + all_to_all), float(min(flipped, targeted) + all_to_all)
