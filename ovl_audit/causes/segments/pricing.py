"""What a segment costs in a metric that is not the plain mean of the rows' losses."""

import math
from dataclasses import replace

from ovl_audit.causes.segments.tuning import TUNING
from ovl_audit.findings import Cause
from ovl_audit.performance.estimate import Z
from ovl_audit.performance.metrics import METRICS, as_loss, measure
from ovl_audit.performance.task import Task, weights_of
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array


def needs_repricing(task: Task, rows: Rows) -> bool:
    """Tell whether the headline differs from the mean loss, by which segments are found."""
    return task.headline != task.loss_metric or rows.weights is not None


def repriced(cause: Cause, task: Task, past: Rows, current: Rows, inside: Array) -> Cause:
    """Price a segment by how much better the headline would be if it did as it used to.

    Parameters
    ----------
    past
        The labelled reference rows that the segment is compared with. They take the place of its
        own rows, with the same weight in all.
    current, inside
        The labelled current rows, and which of them are in the segment.
    """
    name = task.headline
    current = replace(current, weights=weights_of(current))
    own = current.take(inside)
    scale = weights_of(own).sum() / (weights_of(past).sum() or 1.0)
    restored = Rows.concat([current.take(~inside), replace(past, weights=weights_of(past) * scale)])
    before, after, whole, mended = (
        measure(task, rows).get(name) for rows in (past, own, current, restored)
    )
    if whole is None or mended is None:
        return replace(cause, harm=None, before=None, after=None, is_harmful=False)
    is_sure = cause.is_harmful
    if before and after:
        rise = as_loss(name, after.value) - as_loss(name, before.value)
        is_sure = rise > Z * math.hypot(before.error, after.error)
    matters = TUNING.harmful_points if METRICS[name].is_share else TUNING.harmful_error
    cost = as_loss(name, whole.value) - as_loss(name, mended.value)
    return replace(
        cause,
        harm=(whole.value - mended.value) * (1 if METRICS[name].is_error else -1),
        before=before.value if before and after and cause.before is not None else None,
        after=after.value if after else None,
        is_harmful=is_sure and cost > matters,
    )
