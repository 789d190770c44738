"""The predictions check: does the model still give the answers that it gave on the reference?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ovl_audit.binomial import binomial_limits
from ovl_audit.check import Check, Context, Outcome
from ovl_audit.findings import Cause, ClassShare, PredictionShift
from ovl_audit.formatting import percent, quantity, quoted_name
from ovl_audit.reference import Reference
from ovl_audit.sampling import number_stretches
from ovl_audit.spaces import Array

_MAX_CLASSES = 10


@dataclass(frozen=True)
class CollapseRule:
    """When predictions count as collapsed. All values were chosen by judgement.

    Attributes
    ----------
    remaining
        A share or a spread must fall below this part of the lowest in any reference window.
    level
        The chance that sampling alone takes it there.
    least_share
        Rarer classes are left to the drift test, as one of them hardly changes the answers.
    least_rows
        Fewer values say too little of their spread.
    """

    remaining: float = 1 / 3
    level: float = 0.001
    least_share: float = 0.02
    least_rows: int = 30


RULE = CollapseRule()


@dataclass(frozen=True)
class PredictionsCheck(Check[None]):
    """Gives the section ``predictions``, and a cause if they have collapsed."""

    name = "predictions"

    def conclude(self, context: Context, totals: None) -> Outcome[PredictionShift | None]:
        """Compare the two samples' predictions."""
        reference = context.reference
        before = reference.sample.predicted
        now = context.current.sample.predicted
        if before is None or now is None:
            return Outcome(None)
        windows = _windows(reference)
        if reference.classes is None:
            shift = _compare_values(before, now, windows, quote=context.settings.include_data)
        else:
            shift = _compare_classes(before, now, windows)
        cause = Cause("predictions", [], shift.description, context.current.rows, None)
        return Outcome(shift, causes=[cause] if shift.collapsed else [])


def _windows(reference: Reference) -> list[Array]:
    """Give a mask of the sample for each window of time, or one for all if it has no order."""
    numbers = np.zeros(len(reference.sample))
    if reference.in_time_order:
        numbers = number_stretches(reference.sample)
    return [numbers == number for number in np.unique(numbers) if number >= 0]


def _compare_classes(before: Array, now: Array, windows: list[Array]) -> PredictionShift:
    codes, labels = pd.factorize(np.concatenate([before, now]), sort=True, use_na_sentinel=False)
    past = codes[: len(before)]
    counts = np.bincount(codes[len(before) :], minlength=len(labels))
    old = np.bincount(past, minlength=len(labels)) / len(before)
    new = counts / len(now)
    by_window = np.array([np.bincount(past[w], minlength=len(labels)) / w.sum() for w in windows])

    # Many classes can vanish together, each too rare to show it, so the rest count as one too.
    commonest = int(new.argmax())
    tests = 1 + int(np.sum(old >= RULE.least_share))
    vanished = _has_vanished(counts, len(now), by_window.min(axis=0), tests)
    rest_lowest = 1 - by_window[:, commonest].max()
    takes_all = bool(_has_vanished(len(now) - counts[commonest], len(now), rest_lowest, tests))

    # Of two classes, people speak of the rarer.
    order = np.lexsort((old, -np.abs(new - old).round(9)))
    named = int(order[0])
    if takes_all and len(labels) > 2:
        named = commonest
    elif vanished.any():
        named = int(np.argmax(np.where(vanished, old, 0)))
    names = labels.tolist()
    description = (
        f"Class {quoted_name(names[named])} went from {percent(float(old[named]))} of the "
        f"predictions on the reference to {percent(float(new[named]))} now."
    )
    shares = (ClassShare(names[k], float(old[k]), float(new[k])) for k in order[:_MAX_CLASSES])
    return PredictionShift(takes_all or bool(vanished.any()), description, tuple(shares))


def _has_vanished(counts: Array, rows: int, lowest: Array, tests: int) -> Array:
    """Tell whether shares are far below their lowest usual ones, and by more than chance."""
    highest = binomial_limits(counts, rows, RULE.level / tests)[1]
    is_small = counts / rows < RULE.remaining * lowest
    return np.asarray(is_small & (highest < lowest) & (lowest >= RULE.least_share))


def _compare_values(
    before: Array, now: Array, windows: list[Array], *, quote: bool
) -> PredictionShift:
    if not (np.isfinite(before).any() and np.isfinite(now).any()):
        return PredictionShift(bool(np.isfinite(before).any()), "The model gave no finite value.")
    old = _middle(before)
    new = _middle(now)
    narrowest = min(np.ptp(_middle(before[window])) for window in windows)
    collapsed = len(now) >= RULE.least_rows and np.ptp(new) < RULE.remaining * narrowest
    if quote:
        description = (
            f"The middle 80% of the predictions went from between {quantity(old[0])} and "
            f"{quantity(old[1])} on the reference to between {quantity(new[0])} and "
            f"{quantity(new[1])} now."
        )
    elif np.ptp(old):
        ratio = float(np.ptp(new) / np.ptp(old))
        description = f"The spread of the predictions is {ratio:.0%} of that on the reference."
    else:
        description = "The predictions on the reference have no spread to compare with."
    return PredictionShift(bool(collapsed), description)


def _middle(values: Array) -> Array:
    finite = values[np.isfinite(values)].astype(float)
    return np.quantile(finite, [0.1, 0.9]) if len(finite) else np.zeros(2)
