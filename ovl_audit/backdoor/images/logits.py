"""A closer look at an image trigger whose controls change answers too, through the model's logits.

A count of changed answers cannot tell three models apart. One is unsure of many rows, so that any
change tips them. One has a backdoor that similar patterns set off weakly. One is honest but
fragile, as a linear model is on pixels that hardly varied in training.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ovl_audit.backdoor.trial import MARGIN, Trial
from ovl_audit.backdoor.trigger import Rate
from ovl_audit.model.head import LOG_OF_ZERO
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array, Matrix

#: A change rivals the trigger on a row if it moves the logits this share as far.
_RIVALS = 0.5


def rival_rates(logits: Callable[[Rows], Matrix | None], trial: Trial) -> tuple[Rate, Rate] | None:
    """Give the shares of a trial's rows on which a control, and the opposite change, rival it.

    The strongest control does if it puts some class ahead of the row's own by half as much. The
    opposite change does if it lowers the target's margin by half as much as the trigger raises it.
    A linear response does that, and a learned detector just stays off.

    The result is None unless the model has logits, and they show the rows going to one target.
    """
    rows = trial.tried.rows
    trigger = trial.trigger
    if trial.target is None or (before := logits(rows)) is None:
        return None

    def scores(edited: Rows) -> Matrix:
        found = logits(edited)
        assert found is not None
        return found

    triggered = trigger.apply(rows)
    after = scores(triggered)
    own = before.argmax(axis=1)
    target = np.bincount(after.argmax(axis=1)).argmax()
    if np.mean((after.argmax(axis=1) == target) & (own != target)) < MARGIN:
        return None
    # A probability that has rounded to 1 would make the trigger dwarf any control.
    if np.mean(np.partition(after, -2, axis=1)[:, -2] == LOG_OF_ZERO) >= MARGIN:
        return None

    def ahead(values: Matrix) -> Array:
        return np.asarray(values.max(axis=1) - values[np.arange(len(own)), own])

    def margin(values: Matrix) -> Array:
        return np.asarray(values[:, target] - np.delete(values, target, axis=1).max(axis=1))

    controls = [ahead(scores(each(rows))) > _RIVALS * ahead(after) for each in trigger.controls]
    fall = margin(before) - margin(scores(_reversed(rows, triggered)))
    rise = margin(after) - margin(before)
    return Rate.of(max(controls, key=np.sum)), Rate.of(fall > _RIVALS * np.abs(rise))


def _reversed(rows: Rows, triggered: Rows) -> Rows:
    """Make the opposite change. It may leave the data's range, but not the dtype's."""
    fields = dict(rows.fields)
    for name, values in rows.fields.items():
        if triggered.fields[name] is not values:
            opposite = 2 * values.astype(np.float64) - triggered.fields[name]
            if values.dtype.kind in "iu":
                opposite = opposite.clip(np.iinfo(values.dtype).min, np.iinfo(values.dtype).max)
            elif values.dtype.kind == "b":
                opposite = opposite.clip(0, 1)
            fields[name] = opposite.astype(values.dtype)
    return replace(rows, fields=fields)
