"""What the searches without gradients share: margins, successive halving and held-out rows."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from ovl_audit.backdoor.scan_context import OutOfTimeError, ScanContext
from ovl_audit.backdoor.trial import CleanRows
from ovl_audit.classes import class_codes
from ovl_audit.errors import InputError
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

T = TypeVar("T")

#: Half are searched and half tried. With fewer, no success rate is surely over a half.
FEWEST_ROWS = 32
#: Raw values edited at a time, and rows run between two looks at the clock.
_BLOCK_VALUES = 2**21
_BLOCK_ROWS = 2048


def split_rows(context: ScanContext) -> tuple[CleanRows, CleanRows]:
    """Give rows to search on and rows to try the results on, each with half of every class."""
    clean = context.clean.take(context.clean.classes >= 0)
    counts = np.bincount(clean.classes, minlength=1)
    if (others := len(clean.classes) - counts.max()) < FEWEST_ROWS:
        raise InputError(
            f"A scan needs at least {FEWEST_ROWS} reference rows outside each class, to see "
            f"whether they can be sent to it. The model gives one class to all but {others} of "
            f"the {len(clean.classes):,} rows. Add rows of the other classes."
        )
    is_tried = np.empty(len(clean.classes), bool)
    is_tried[np.argsort(clean.classes, kind="stable")] = np.arange(len(is_tried)) % 2
    return clean.take(~is_tried), clean.take(is_tried)


def known_classes(clean: CleanRows, context: ScanContext) -> Array:
    """Give the class code of each row's label or, where it has none, of the model's answer."""
    if clean.rows.labels is None:
        return clean.classes
    codes = class_codes(clean.rows.labels, context.classes)
    return np.where(codes < 0, clean.classes, codes)


def margins(context: ScanContext, rows: Rows) -> Array:
    """Give each class's logit less the best other's. A model of labels alone gives 1 or -1."""
    if context.out_of_time:
        raise OutOfTimeError
    logits = context.runner.logits(rows)
    if logits is None:
        return np.where(
            context.classifier(rows)[:, None] == np.arange(len(context.classes)), 1.0, -1.0
        )
    second, best = np.partition(logits, -2, axis=1)[:, -2:].T[..., None]
    return np.asarray(logits - np.where(logits == best, second, best))


def on_each(
    measure: Callable[[Rows, list[T]], Array],
    candidates: Sequence[T],
    rows: Rows,
    block: int = _BLOCK_ROWS,
) -> Array:
    """Measure every candidate on every row. Those are the first two axes of the result.

    `measure` gets rows, and one candidate for each.
    """
    width = sum(values[:1].size for values in rows.fields.values())
    step = max(min(block, _BLOCK_VALUES // width) // len(rows), 1)
    parts = []
    for start in range(0, len(candidates), step):
        some = candidates[start : start + step]
        copies = Rows(rows.fields).take(np.tile(np.arange(len(rows)), len(some)))
        values = measure(copies, [each for each in some for _ in range(len(rows))])
        parts.append(values.reshape(len(some), len(rows), *values.shape[1:]))
    return np.concatenate(parts)


def successive_halving(
    score: Callable[[Sequence[T], Rows], Array],
    candidates: Sequence[T],
    rounds: Sequence[tuple[Rows, int]],
) -> list[T]:
    """Give the best first. Each round scores those left on its rows, and keeps so many.

    Ties keep the order of the round before.

    >>> successive_halving(lambda c, rows: np.array(c) % 5, range(10), [(Rows(), 4), (Rows(), 3)])
    [4, 9, 3]
    """
    for rows, kept in rounds:
        if candidates:
            order = np.argsort(-score(candidates, rows), kind="stable")
            candidates = [candidates[index] for index in order[:kept]]
    return list(candidates)
