"""Limits the share of a trigger's carriers that belong to its target class, and so are right.

The predictions alone cannot show it, since a class that has truly grown raises them as poison does.
So a classifier that the trigger does not fool reads the carriers, and its count is corrected for
its errors on triggered reference rows (the adjusted count of quantification).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from ovl_audit.backdoor.batch import AuditedBatch
from ovl_audit.backdoor.probe import LinearProbe
from ovl_audit.backdoor.trigger import Trigger
from ovl_audit.binomial import binomial_limits
from ovl_audit.spaces import INPUT, Array

#: The chance beyond each limit. The ceiling adds its own margin for the accuracy of other rows.
TAIL = 0.05
#: The class was not spared if the carriers show this part of its share. Under half, to err upwards.
_NOT_SPARED = 1 / 3
#: These bound the cost: the carriers that the model reads, and the reference rows, of the target
#: class and of others, that measure its errors.
_READ_ROWS = 256
_TARGET_ROWS = 64
_OTHER_ROWS = 192


class Share(NamedTuple):
    """An estimate between its limits."""

    low: float
    value: float
    high: float


_UNKNOWN = Share(0, 0, 1)


def target_prevalence(
    batch: AuditedBatch, trigger: Trigger | None, target: int, carriers: Array, is_free: Array
) -> float:
    """Give an upper limit for the kept rows marked as ``carriers``.

    An attacker either spares the target class, or takes rows as they come. The carriers show which,
    and the rows of the current sample that are marked as free of triggers narrow the limit.
    """
    read = _read(batch, trigger, target, carriers)
    count = max(carriers.sum(), 1)
    before = batch.usual == target
    now = batch.context.current.sample.require("predicted") == batch.classes[target]
    as_they_come = float(stats.binom.ppf(1 - TAIL, count, _share(now[is_free]).high) / count)
    if read.low > as_they_come:
        return read.high
    if read.value > as_they_come * _NOT_SPARED:
        # A change to the whole image is fitted to the carriers' looks, and takes some off with it.
        is_fair = trigger and not trigger.whole_image
        return min(read.high, as_they_come) if is_fair else as_they_come
    # If the free rows alone give the class just its usual share, the carriers add none to it.
    # Growth would have to match the poison exactly to look the same.
    missing = before.mean() - np.mean(now & is_free)
    held = np.mean(now & ~is_free)
    error = stats.norm.isf(TAIL) * math.sqrt(before.var() * (1 / len(before) + 1 / len(now)))
    spared = float((missing + error) / held) if held and abs(missing) <= error else 1.0
    return min(read.high, as_they_come, max(spared, read.value))


def _read(batch: AuditedBatch, trigger: Trigger | None, target: int, carriers: Array) -> Share:
    """Estimate the target class's share of the marked rows, from those rows alone."""
    places = batch.rng.permutation(np.flatnonzero(carriers))
    read = _UNKNOWN
    if not len(places):
        return read
    if trigger and trigger.remove:
        read = _by_model(batch, trigger, target, places[:_READ_ROWS])
    return _by_probe(batch, trigger, target, places) if read is _UNKNOWN else read


def adjusted_count(now: Array, positives: Array, negatives: Array) -> Share:
    """Estimate a class's share from a classifier's hits on some rows, its members and others.

    In rates, it is ``(now - negatives) / (positives - negatives)``, with Newcombe's limits for each
    difference. A classifier that may be at chance tells nothing.

    Examples
    --------
    >>> rates = [np.arange(1000) < hits for hits in (300, 900, 100)]
    >>> [round(share, 2) for share in adjusted_count(*rates)]
    [0.21, 0.25, 0.3]
    """
    excess = _difference(now, negatives)
    power = _difference(positives, negatives)
    if power.low <= 0:
        return _UNKNOWN
    return Share(*np.divide(excess, power[::-1]).clip(0, 1).tolist())


def _by_model(batch: AuditedBatch, trigger: Trigger, target: int, places: Array) -> Share:
    """Take the trigger off, and ask the model."""
    remove = trigger.remove
    raw = batch.context.reference.raw
    assert remove is not None
    members = batch.true_classes(raw, batch.usual[: len(raw)]) == target
    known = np.flatnonzero(members)[:_TARGET_ROWS], np.flatnonzero(~members)[:_OTHER_ROWS]
    if not all(map(len, known)):
        return _UNKNOWN
    sides = batch.raw(places), *(trigger.apply(raw.take(k)) for k in known)
    return adjusted_count(*(batch.classifier(remove(side)) == target for side in sides))


def _by_probe(batch: AuditedBatch, trigger: Trigger | None, target: int, places: Array) -> Share:
    """Fit a linear probe to every other reference row, and measure its errors on the rest."""
    reference = batch.context.reference
    features = reference.sample.features[INPUT]
    usual = batch.usual
    classes = batch.true_classes(reference.sample, usual)
    if trigger and reference.pipeline.compared is None:
        features = reference.pipeline.encoder.encode(trigger.apply(reference.raw))
        classes = classes[: len(features)]
    # Classes that the model never gave share one more code.
    count = len(batch.classes)
    probe = LinearProbe.fit(features[::2], classes[::2] % (count + 1), count + 1, batch.rng)
    hits = probe.predict(features[1::2]) == target
    members = classes[1::2] == target
    now = probe.predict(batch.rows.features[INPUT][places]) == target
    return adjusted_count(now, hits[members], hits[~members])


def _difference(first: Array, second: Array) -> Share:
    one = _share(first)
    other = _share(second)
    value = one.value - other.value
    below = math.hypot(one.value - one.low, other.high - other.value)
    above = math.hypot(one.high - one.value, other.value - other.low)
    return Share(value - below, value, value + above)


def _share(hits: Array) -> Share:
    low, high = binomial_limits(hits.sum(), len(hits), TAIL)
    return Share(float(low), float(hits.sum() / max(len(hits), 1)), float(high))
